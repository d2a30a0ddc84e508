//! A workbook is read as its user sees it, in every format.
//!
//! XlsxWriter made `shown.xlsx` and `uncalculated.xlsx`. LibreOffice saved the first as xls and ods.

use ugf::input::{Column, Files};

use crate::lab_files::written;
use crate::support::path;

const FORMATS: [&str; 3] = ["xlsx", "xls", "ods"];

fn sheet(format: &str, name: &str) -> Column {
    Column::new(path(&format!("tests/fixtures/shown.{format}"))).sheet(name)
}

#[test]
fn cells_are_read_as_they_are_shown() {
    for format in FORMATS {
        let merged = || sheet(format, "merged").named("hours");
        let dated = |day: &str| sheet(format, "dated").named("MPa").only_where("tested", day);
        let cases = [
            (sheet(format, "durations"), "1.5 5.25 30.5 52", "hours"),
            (sheet(format, "marks"), "<5 611 700 900+ 1000+", "number format"),
            (merged(), "11 17+ 25 31+ 40+ 56", ""),
            (merged().only_where("lot", "B"), "31+ 40+ 56", ""),
            (sheet(format, "tall").named("hours"), "11 17 25", "counted once"),
            (sheet(format, "total"), "11 17 25 56", "summary"),
            (dated("2024-05-01"), "588 611", ""),
            (dated("2024-05-01 14:00"), "588", ""),
        ];
        for (column, expected, word) in cases {
            let values = column.read().unwrap();
            let said = format!("{} {}", values.note(), values.reading().warnings.join(" "));
            assert!(
                written(&values) == expected && said.contains(word),
                "{said}: {}",
                written(&values)
            );
        }
    }
}

#[test]
fn a_leading_cell_that_is_no_number_does_not_pass_for_a_header() {
    for format in FORMATS {
        let error = sheet(format, "slips").read().unwrap_err();
        assert!(error.message().contains("`2024-05-01` is a date"), "{error}");
    }
    let error = Column::new(path("tests/fixtures/uncalculated.xlsx")).read().unwrap_err();
    assert!(
        error.message().contains("recalculate") && error.location().unwrap().line() == 2,
        "{error}"
    );
}

#[test]
fn a_model_s_where_takes_a_date() {
    let file = path("tests/fixtures/shown.xlsx");
    let table = format!(
        "{{ file = '{}', sheet = 'dated', column = 'MPa', where = {{ tested = 2024-05-02 }} }}",
        file
    );
    assert_eq!(Files::new().variable(&table).unwrap().mean(), Some(658.0));
}

#[test]
fn a_formula_of_a_row_is_a_specimen_whatever_its_value() {
    for format in FORMATS {
        assert_eq!(
            written(&sheet(format, "formulas").named("hours").read().unwrap()),
            "22 36+ 67",
            "{format}"
        );
    }
}
