//! Files as people save them.

use proptest::prelude::*;
use ugf::input::{Column, Decimal, parse_model};

use crate::support::{path, seeded};

fn read(bytes: impl AsRef<[u8]>, name: &str) -> ugf::Result<Vec<f64>> {
    let column =
        if name.is_empty() { Column::new("t.csv") } else { Column::new("t.csv").named(name) };
    Ok(column
        .read_bytes(bytes.as_ref())?
        .sample()
        .observations()
        .iter()
        .map(|observation| observation.0)
        .collect())
}

#[test]
fn dialects_give_the_same_values() {
    let cases = [
        ("load,MPa\n1,398.5\n2,1412\n", "mpa"),
        ("sep=|\r\nload|MPa\r\n1|398.5\r\n\r\n2|1412\r\n", " MPa "),
        ("Test, series 3;\n\nload;MPa\n1;398,5\n2;1.412,0\n", "2"),
        ("# made today, by hand\nload\tMPa\n\t398.5\n2\t1 412\n3\t\n", "MPa"),
        ("load,MPa\nkN,N/mm2\n1,\"398.5\"\n2,\"1,412\"\n", "MPa"),
        ("1,398.5\n2,1412\n", "2"),
        ("10 mm    20 mm\n  1.5    398.5\n          1412\n", "20 mm"),
        ("# load MPa\n1 3.985e2\n2 1.412D+03\n", "MPa"),
        ("Strength, MPa\n398,5\n1412\n", ""),
        (",MPa\n0,'398.5\n1,=\"1412\"\n", ""),
        ("Specimens,2\n\nid,MPa\nA1,398.5\nA2,1412\n", "2"),
        ("398.5\r1412", ""),
        ("2023,2024\n1,398.5\n2,1412\n", "2024"),
        ("MPa\n３９８．５\n1412", ""),
    ];
    cases
        .iter()
        .for_each(|(text, name)| assert_eq!(read(text, name), Ok(vec![398.5, 1412.0]), "{text}"));
    let utf16: Vec<u8> =
        "\u{feff}Größe\tx\n398.5\t1\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [
        &utf16[..],
        &utf16[2..],
        b"Gr\xf6\xdfe;x\n398,5;1\n",
        "\u{feff}Gro\u{308}ße,x\n398.5,1\n".as_bytes(),
    ] {
        assert_eq!(read(bytes, "größe"), Ok(vec![398.5]));
    }
}

#[test]
fn nothing_is_dropped_or_guessed() {
    let cases = [
        ("17,987\n19,292\n", "", "t.csv:1", "--decimal"),
        ("a\tb\n17,987\t1\n", "a", "t.csv:2", "--decimal"),
        ("a;b\n17.987;1\n19.292;2\n", "a", "t.csv:2", "--decimal"),
        ("MPa\n412\n\n4o5\n401\n", "", "t.csv:4", "4o5"),
        ("MPa\n4o5\n412\n401\n", "", "t.csv:2", "4o5"),
        ("MPa\n405 kPa\n412\n401\n", "", "t.csv:3", "kPa"),
        ("a,b\n#DIV/0!,1\n2,3\n4,5\n", "a", "t.csv:2", "#DIV/0!"),
        ("a;b\n17,987;1\n19,292;2\n12.5;3\n", "a", "t.csv:4", "12.5"),
        ("a,b\n17,987,27,348\n", "a", "t.csv:2", "quotes"),
        ("a,b\n1,2\n3,4\n", "", "t.csv:1", "a, b"),
        ("a,b\n1,2\n3,4\n", "c", "t.csv:1", "a, b"),
        ("a,b\n1,x\n3,\"y\n4,z\n5,w\n", "a", "t.csv:3", "quote"),
    ];
    for (text, name, place, word) in cases {
        let message = read(text, name).expect_err(text).to_string();
        assert!(message.starts_with(place) && message.contains(word), "{text}: {message}");
    }
    let settled = |mark| {
        Column::new("t.csv")
            .decimal(mark)
            .read_bytes(b"17,987\n19,292\n")
            .unwrap()
            .sample()
            .observations()[0]
            .0
    };
    assert_eq!([settled(Decimal::Comma), settled(Decimal::Point)], [17.987, 17987.0]);
}

#[test]
fn censoring_flags_in_any_spelling() {
    for [failed, suspended] in [["0", "1"], ["FALSE", "true"], ["F", "s"]] {
        let values = Column::new("t.csv")
            .censored("state")
            .read_bytes(format!("hours,state\n5,{failed}\n7,{suspended}\n").as_bytes())
            .unwrap();
        assert_eq!(values.sample().observations(), [(5.0, false), (7.0, true)]);
        assert_eq!(values.note(), "2 values from column `hours` of t.csv (1 failed, 1 censored)");
    }
}

#[test]
fn workbooks_keep_their_row_numbers() {
    let column = |name| Column::new(path("tests/fixtures/lab.xlsx")).named(name).read();
    assert_eq!(
        column("MPa").unwrap().sample().observations(),
        [(1.234, false), (398.5, false), (1412.0, false)]
    );
    assert_eq!(column("dated").unwrap_err().location().unwrap().line(), 6);
    assert!(column("derived").unwrap_err().message().contains("never calculated"));
}

#[test]
fn large_files_are_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 36).unwrap();
    assert_eq!(Column::new(file.path()).read().unwrap_err().kind(), ugf::ErrorKind::TooLarge);
}

#[test]
fn tables_of_classes() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("h.csv"), "class,from,to,n\n-10-0,-10,0,1\n0 to 30,0,30,3\n")
        .unwrap();
    for (keys, specimens) in [
        ("from = 'from', to = 'to', counts = 'n'", Some(4)),
        ("column = 'class', frequencies = 4", None),
    ] {
        let model = parse_model(
            &format!("margin = 'x'\n[variables]\nx = {{ file = 'h.csv', {keys} }}"),
            folder.path().join("m.toml"),
        )
        .unwrap();
        let variable = model.variables().next().unwrap().1;
        assert_eq!(
            (variable.ugf().unwrap().terms(), variable.specimens()),
            (&[(-5.0, 0.25), (15.0, 0.75)][..], specimens)
        );
    }
}

fn written(hundredths: i64, mark: char, grouping: &str) -> String {
    let (sign, whole) = (if hundredths < 0 { "-" } else { "" }, hundredths.abs() / 100);
    let whole = if whole < 1000 {
        whole.to_string()
    } else {
        format!("{}{grouping}{:03}", whole / 1000, whole % 1000)
    };
    format!("{sign}{whole}{mark}{:02}", hundredths.abs() % 100)
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn what_is_written_is_read_back(
        columns in prop::array::uniform2(prop::collection::vec(-9_000_000..9_000_000_i64, 2..12)),
        (delimiter, mark, grouping, quote) in prop::sample::select(vec![(",", '.', "", ""), (",", '.', ",", "\""), (",", ',', "", "\""), (";", ',', ".", ""), (";", '.', "'", ""), ("\t", ',', "\u{a0}", ""), ("\t", '.', ",", ""), (" ", '.', "", "")]),
        above in prop::sample::select(vec!["", "# note, 1\n", "Tensile tests\n\n"]),
        (has_header, ending) in (any::<bool>(), prop::sample::select(vec!["\n", "\r\n", "\n\n"])),
    ) {
        let cell = |column: usize, row: usize| columns[column].get(row).map_or(String::new(), |&value| format!("{quote}{}{quote}", written(value, mark, grouping)));
        let rows: String = (0..columns[0].len().max(columns[1].len())).map(|row| format!("{}{delimiter}{}{ending}", cell(0, row), cell(1, row))).collect();
        let text = format!("{above}{}{rows}", if has_header { format!("load{delimiter}strength{ending}") } else { String::new() });
        for (column, name) in columns.iter().zip(if has_header { ["load", "strength"] } else { ["1", "2"] }) {
            let mut expected: Vec<f64> = column.iter().map(|&value| value as f64 / 100.0).collect();
            expected.sort_by(f64::total_cmp);
            prop_assert_eq!(read(&text, name), Ok(expected), "{}", text);
        }
    }

    #[test]
    fn any_text_is_read_or_refused_by_name(text in "[0-9a,;. \t\n\"#é-]{0,40}", name in prop::sample::select(vec!["", "1", "2", "a"])) {
        match read(&text, name) {
            Ok(values) => prop_assert!(!values.is_empty() && values.len() <= text.lines().count()),
            Err(error) => prop_assert!(error.to_string().starts_with("t.csv")),
        }
    }
}
