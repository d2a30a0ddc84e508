//! What the rows and the neighbouring columns of a lab's file mean.

use rand::RngExt;
use ugf::inference::{Family, Observation};
use ugf::input::{Column, Files, Measurements, parse_model};

use crate::support::{assert_close, path, seeds};

fn column(name: &str) -> Column {
    if name.is_empty() { Column::new("t.csv") } else { Column::new("t.csv").named(name) }
}

fn read(text: &str, column: &Column) -> Measurements {
    column.read_bytes(text.as_bytes()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The observations, as in `5 7+ <3 2..4 9*2`.
pub(crate) fn written(values: &Measurements) -> String {
    let one = |group: &Observation| {
        let value = match group.limits() {
            (from, to) if from == to => to.to_string(),
            (from, f64::INFINITY) => format!("{from}+"),
            (f64::NEG_INFINITY, to) => format!("<{to}"),
            (from, to) => format!("{from}..{to}"),
        };
        if group.count() > 1 { format!("{value}*{}", group.count()) } else { value }
    };
    values.sample().groups().iter().map(one).collect::<Vec<_>>().join(" ")
}

/// Each case is a text, a column, its observations, and a word that the note or a warning must have. Without a
/// word there must be no warning.
fn assert_read(cases: &[(&str, Column, &str, &str)]) {
    for (text, column, expected, word) in cases {
        let values = read(text, column);
        let said = format!("{} {}", values.note(), values.reading().warnings.join(" "));
        assert_eq!(written(&values), *expected, "{text}");
        assert!(
            said.contains(word) && (!word.is_empty() || values.reading().warnings.is_empty()),
            "{text}: {said}"
        );
    }
}

#[test]
fn statuses_and_quantities() {
    assert_read(&[
        ("hours,State\n5,F\n7,S\n", column(""), "5 7+", "status from column `State`"),
        ("t,Event,qty\n5,1,2\n7,0,30\n", column(""), "5*2 7+*30", "quantities from column `qty`"),
        ("t,is_censored\n5,no\n7,yes\n", column(""), "5 7+", ""),
        ("t,broke\n5,T\n7,F\n", column(""), "5 7+", ""),
        ("Zeit;Bemerkung\n5,5;\n7,5;Durchläufer\n", column(""), "5.5 7.5+", "`Bemerkung`"),
        ("a,state,b,state\n5,F,1,S\n7,S,2,F\n", column("b"), "1+ 2", "detection limit"),
        ("t,d\n5,1\n7,0\n", column("t").failed("d"), "5 7+", ""),
        ("t,d\n5,F\n7,Runout\n", column("t").failed("d"), "5 7+", ""),
        ("t,event,qty\n5,1,2\n7,0,3\n", column("t").censored("none").counts("none"), "5 7", ""),
        ("t,event\n5,0\n7,1\n", column("t").censored("event"), "5 7+", "says the opposite"),
        (
            "t,Failures,Suspensions\n5,2,\n7,1,3\n",
            column("t"),
            "5*2 7 7+*3",
            "suspensions from column",
        ),
        ("t,failed,suspended\n5,200,300\n7,100,300\n", column("t"), "5 7", "`suspended`"),
        ("t,Qty failed\n5,2\n7,1\n", column("t"), "5 7", "`counts`"),
        ("t,Count\n5,1502\n7,1488\n", column("t"), "5*1502 7*1488", "something else"),
        ("Schicht,t\nF,5\nS,7\n", column("t"), "5 7+", "does not say that it is one"),
        ("a,state,b\n1,F,5\n2,S,7\n", column("b"), "5 7+", "another column"),
        ("Last Inspected,t\n1,5\n5,7\n", column("t"), "5 7", "`from`"),
        ("lot,t\n1.1,5\n1.10,7\n", column("t").only_where("lot", "1.1"), "5 7", "1.1, 1.10"),
        ("t,status\n5,1\n7,0\n", column("t"), "5 7", "`status` may be a status"),
        ("t,censored (0 = yes)\n5,1\n7,0\n", column("t"), "5 7", "may be a status"),
        ("t,unit\n5,s\n7,s\n", column("t"), "5 7", ""),
        ("t,lot\n5,C\n7,F\n", column("t"), "5 7", "`lot` may be a status"),
        ("t,freq\n5,10\n7,30\n", column("t"), "5 7", "may be a quantity"),
        ("n,t\n1,5\n2,7\n3,8\n", column("t"), "5 7 8", ""),
        ("load,life,broke\n1,5,1\n2,7,0\n", column("load"), "1 2", "may be a status"),
        ("broke,running\n5,7\n,8\n", column("broke"), "5", "`suspended`"),
        ("broke,running\n5,7\n,8\n", column("broke").suspended("running"), "5 7+ 8+", ""),
        (
            "a,b,k\n,2,1\n2,4,3\n5,5,1\n6,,2\n7,Inf,1\n",
            column("").between("a", "b").counts("k"),
            "<2 2..4*3 5 6+*2 7+",
            "",
        ),
        ("lot,x\nA,1\nA,2\nB,3\nB,4\n", column("x"), "1 2 3 4", "`lot` splits"),
        (
            "lot,x\nA,1\nA,2\nB,3\nB,4\n",
            column("").only_where("LOT", "b"),
            "3 4",
            "rows without `lot = b` (2 rows",
        ),
        (
            "lot,x\nA,1\n,2\nB,3\n",
            column("x").only_where("lot", "A"),
            "1",
            "line 3 has a value but no `lot`",
        ),
    ]);
}

#[test]
fn marks_units_and_headers() {
    assert_read(&[
        ("id,x\nA,≥ 9\nB,<2\nC,8+\nD,>7\nE,5\n", column(""), "<2 5 7+ 8+ 9+", ""),
        ("≥ 9\n5\n6\n", column(""), "5 6 9+", ""),
        ("x\nNA\n5\n-\n#N/A\n6\n", column(""), "5 6", "missing `NA` (line 2)"),
        ("x\n5\n-999\n6\n", column(""), "5 6", "-999 on line 3"),
        ("x\n-800\n-999\n6\n", column(""), "-999 -800 6", ""),
        ("x\n5 MPa\n6MPa\n", column(""), "5 6", "in MPa"),
        ("No;x\n1;5,5 %\n2;6 %\n3;7%\n", column(""), "5.5 6 7", "in %"),
        ("x (h)\n5 h\n6\n", column(""), "5 6", "in h"),
        ("id,x (mm:ss)\na,1:30\nb,2:45\n", column(""), "1.5 2.75", "minutes"),
        ("id,x\na,120:30\nb,1:15:00\n", column(""), "1.25 120.5", "hours"),
        ("id,x\na,5\n\nid,x\nb,6\n", column("x"), "5 6", "repeated header"),
        ("\"a\" \"b\"\n\"1\" 10 5\n\"2\" 20 6\n", column("b"), "5 6", "one cell short"),
        ("a\tb\n1\t10\t5\n2\t20\t6\n", column("a"), "10 20", "one cell short"),
        (",0\n0,5.5\n1,6.5\n", column(""), "5.5 6.5", "taken as the header"),
        (
            "20,50,150\n412,398,371\n409,401,365\n415,396,369\n",
            column("50"),
            "396 398 401",
            "taken as the header",
        ),
        ("1,412\n2,409.5\n3,415.5\n4,411.5\n", column("2"), "409.5 411.5 412 415.5", ""),
        ("id,A,,B,\n,Re,Rm,Re,Rm\na,1,2,3,4\nb,5,6,7,8\n", column("B Rm"), "4 8", ""),
        ("Nr;Rm\n;MPa\n1;5\n2;6\n3;8\n", column(""), "5 6 8", "`Rm`"),
    ]);
}

#[test]
fn summaries_are_told_from_specimens() {
    const VALUES: &str = "401.5 407.2 412.3 420.9";
    let (numbered, bare) =
        ("id,x\n1,401.5\n2,420.9\n3,412.3\n4,407.2\n", "x\n401.5\n420.9\n412.3\n407.2\n");
    let footed = [
        (format!("{numbered}Std. Dev.,8.2\nMin,401.5\nCoV (%),2\nSpec limit,380\n"), "`Std. Dev.`"),
        (format!("{numbered}Keskiarvo,410.5\nHajonta,8.2\n"), "`Keskiarvo`"),
        (format!("{numbered},410.48\n"), "line 6"),
        (format!("{bare}\n410.5\n\n4\n"), "line 7"),
        (format!("{bare}410.475\n8.23\n"), "line 6"),
        (format!("{bare}Mean\n410.5\n=STDEV(A2:A5)\n"), "`Mean`"),
        (
            "who,x\nAna,401.5\nMax,420.9\nMin,412.3\nMax,407.2\nAverage,410.5\n".to_owned(),
            "`Average`",
        ),
        (
            "id,x\nA1,401.5\nA2,420.9\nTotal,822.4\nB1,412.3\nB2,407.2\nTotal,819.5\n".to_owned(),
            "`Total` (2 rows",
        ),
        (
            "id,x\nS1,401.5\nS2,420.9\nS3,412.3\nS4,407.2\nMean + 3s,435.2\n95% CI,8.1\n"
                .to_owned(),
            "`95% CI`",
        ),
        ("id,x\nA,401.5\nB,420.9\nM,412.3\nN,407.2\ns,8.2\n".to_owned(), "`s`"),
        (format!("{numbered}mean,410.5\n25%,405.8\n50%,409.8\n"), "`50%`"),
        (format!("{numbered}Mean,410.5\nQ1,405.8\n75%,414.4\n"), "`75%`"),
        (format!("{numbered}\n,401.5\n,420.9\n"), "line 7"),
        ("id,x\nTotal-1,401.5\nTotal-2,420.9\nAvg-1,412.3\nAvg-2,407.2\n".to_owned(), ""),
        ("No,Ratio,x\n1,R=-1,401.5\n2,R=-1,420.9\n3,R=-1,412.3\n4,R=-1,407.2\n".to_owned(), ""),
        ("x,,\n401.5,Mean,410.5\n420.9,SD,8.2\n412.3\n407.2\n".to_owned(), "x"),
        ("id,grade,x\n1,Good,401.5\n2,Average,420.9\n3,Poor,412.3\n4,Fair,407.2\n".to_owned(), ""),
        ("x\n401.5\n420.9\n412.3\n\n407.2\n".to_owned(), ""),
    ];
    footed.iter().for_each(|(text, word)| assert_read(&[(text, column("x"), VALUES, word)]));
    assert_read(&[
        (
            "who,x\nAna,401.5\nBob,420.9\nEve,412.3\n平均,411.6\n",
            column(""),
            "401.5 411.6 412.3 420.9",
            "equals a statistic",
        ),
        ("x\n10\n20\n30\n20\n", column(""), "10 20*2 30", ""),
        ("id,x\n1,1.5\n2,2.5\n3,3.5\n\n4,2.5\n", column("x"), "1.5 2.5*2 3.5", ""),
    ]);
}

#[test]
fn coarse_specimens_are_not_taken_for_statistics() {
    assert_eq!(
        read("3.5\n2.3\n3.7\n0.6\n2.7\n2.4\n3.0\n0.6\n4.7\n2.3\n2.5\n0.2\n", &column(""))
            .sample()
            .specimens(),
        12
    );
    assert_eq!(
        read(&"5 2 11 2 4 5 2 5 4 5 9 9 4 2".replace(' ', "\n"), &column("")).sample().specimens(),
        14
    );
    for (seed, mut rng) in seeds(500) {
        let (count, decimals, scale) =
            (rng.random_range(4..16), rng.random_range(0..3), rng.random_range(2.0..30.0));
        let power = rng.random_range(0.05..1.5);
        let rows: String = (0..count)
            .map(|_| {
                format!(
                    "{:.decimals$}\n",
                    scale * (-rng.random_range(1e-9..1.0_f64).ln()).powf(power)
                )
            })
            .collect();
        assert_eq!(
            read(&format!("x\n{rows}"), &column("")).sample().specimens(),
            count,
            "{seed}: {rows}"
        );
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_its_line() {
    let cases = [
        ("id,x\nA,runout\nB,5\nC,6\n", column(""), "t.csv:2", ">1000"),
        ("id,x\nA,runout\nB,5\nC,6\n", column("x"), "t.csv:2", ">1000"),
        ("x\nabout 5\n6\n7\n", column(""), "t.csv:2", "about 5"),
        ("x\n5\nND\n6\n", column(""), "t.csv:3", "<5"),
        ("x\n5 MPa\n6 MPa\n0.4 GPa\n", column(""), "t.csv:4", "GPa"),
        ("x\n5\n6\n7 kN\n", column(""), "t.csv:4", "unit"),
        ("x,s\n5,F\n,S\n", column("x").censored("s"), "t.csv:3", "no value"),
        ("x,state\n1,F\n2,F\n3,S\n4,S\n5,G\n", column("x"), "t.csv:6", "`G`"),
        ("x,state\n1,S\n>2,F\n", column("x"), "t.csv:3", "status"),
        ("x,k\n5,2\n6,1.5\n", column("x").counts("k"), "t.csv:3", "whole"),
        ("a,b\n1,2\n4,3\n", column("").between("a", "b"), "t.csv:3", "backwards"),
        ("lot,x\nA,1\nB,2\n", column("x").only_where("lot", "Z"), "t.csv:1", "A, B"),
        ("id,A,,B,\n,Re,Rm,Re,Rm\na,1,2,3,4\nb,5,6,7,8\n", column("B"), "t.csv:1", "B Re"),
        ("load\tx\nfirst\t1\t5\nsecond\t2\t6\n", column("x"), "t.csv:1", "header"),
    ];
    for (text, column, place, word) in cases {
        let message = column.read_bytes(text.as_bytes()).expect_err(text).to_string();
        assert!(message.starts_with(place) && message.contains(word), "{text}: {message}");
    }
    let fit = |text: &str| {
        read(text, &column(""))
            .estimates(Family::Weibull, &[], 0.9)
            .map(drop)
            .map_err(|error| error.to_string())
    };
    assert!(
        fit("x\n5\n-2\n6\n").unwrap_err().starts_with("t.csv:3")
            && fit("x\n5\n6\n0\n").unwrap_err().starts_with("t.csv:4")
    );
    assert!(fit("x\n5\n>0\n6\n").is_ok() && fit("x\n5\n5\n").unwrap_err().contains("t.csv"));
    assert!(read("x\n5\n>6\n", &column("")).raw().unwrap_err().to_string().starts_with("t.csv:3"));
}

#[test]
fn a_long_file_keeps_its_runouts_and_its_footer_for_last() {
    let rows: String = (1..=5000)
        .map(|i| if i <= 4990 { format!("{i};F\n") } else { format!("{i},5;S\n") })
        .collect();
    let values = read(&format!("t;end\n{rows}\n5000;\n"), &column(""));
    assert_eq!((values.sample().specimens(), values.sample().failures()), (5000, 4990));
    assert_eq!(values.sample().groups()[4999].limits().0, 5000.5);
    assert_eq!(
        (values.reading().header_line, values.reading().skipped[0].first_line),
        (Some(1), 5003)
    );
}

#[test]
fn every_format_of_workbook_gives_the_same() {
    for format in ["xlsx", "xls", "ods"] {
        let column =
            |name: &str| Column::new(path(&format!("tests/fixtures/tabs.{format}"))).named(name);
        let values = column("hours").sheet("1").read().unwrap();
        assert_eq!(
            (&*written(&values), values.reading().hidden_rows),
            ("1.5 26.25 30+", 1),
            "{format}"
        );
        assert!(values.reading().warnings.iter().any(|warning| warning.contains("hidden")));
        assert_eq!(written(&column("R&D load").read().unwrap()), "4 5 9", "{format}");
        assert!(column("old").read().unwrap_err().message().contains("hidden sheet `Draft`"));
        assert_eq!(written(&column("old").sheet("draft").read().unwrap()), "7*2");
    }
}

#[test]
fn tables_take_a_model_file_s_keys() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("t.csv");
    std::fs::write(&file, "lot,x,k\n1,5,2\n1,7,1\n2,9,1\n").unwrap();
    let mut files = Files::new();
    let mut variable = |keys: &str| {
        files.variable(&format!("{{ file = '{}', column = 'x', {keys} }}", file.display()))
    };
    assert_close(
        variable("where = { lot = 1 }, counts = 'k'").unwrap().mean().unwrap(),
        17.0 / 3.0,
        1e-12,
    );
    // The file is not read again.
    std::fs::remove_file(&file).unwrap();
    assert_close(
        variable("fit = 'normal', fix = { mean = 7 }").unwrap().sd().unwrap(),
        (8.0_f64 / 3.0).sqrt(),
        1e-7,
    );
    assert!(variable("bins = 2, within = 'uniform'").unwrap().distribution().is_some());
    for (keys, word) in [
        ("fix = { sd = 1 }", "needs `fit`"),
        ("within = 'uniform'", "histogram"),
        ("failed = 'k', censored = 'k'", "not both"),
    ] {
        assert!(variable(keys).unwrap_err().message().contains(word), "{keys}");
    }
}

#[test]
fn long_lists_are_read_as_the_parser_reads_them() {
    let list = |item: &str| (0..2000).map(|i| format!("{i}{item}")).collect::<String>();
    let model = |title: &str, values: &str| {
        parse_model(
            &format!(
                "title = '{title}'\nmargin = 'x'\n[variables]\nx = {{ weights = [{}], values = [{values}] }}",
                "1, ".repeat(2000)
            ),
            "m.toml",
        )
    };
    let title = format!("a = [{}]", list(", "));
    for (title, values) in [("", list(".5, ")), ("", list(".5e0, # note\n")), (&title, list(".5,"))]
    {
        let model = model(title, &values).unwrap();
        assert_eq!(model.title(), Some(title));
        assert_close(model.variables().next().unwrap().1.mean().unwrap(), 1000.0, 1e-12);
    }
    assert!([list("., "), list(" "), list(",,")].iter().all(|values| model("", values).is_err()));
}

#[test]
fn a_listed_weight_too_small_for_a_probability_is_still_possible() {
    let text =
        "margin = 'x - 0.5'\n[variables]\nx = { values = [0, 1], weights = [1e-200, 1e200] }";
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.toml"), text).unwrap();
    let solution = ugf::input::read_model(folder.path().join("m.toml")).unwrap().solve().unwrap();
    assert!(solution.enclosure().unwrap().upper() > 0.0);
}

#[test]
fn columns_that_change_the_meaning_are_named() {
    let warnings = |text: &str, name: &str| read(text, &column(name)).reading().warnings.join("\n");
    let life =
        "volts,width,t\n90,3,11\n80,1,19\n71,8,17\n65,5,40\n52,2,66\n47,9,90\n40,4,210\n33,6,400\n";
    assert!(warnings(life, "t").contains("`volts`") && !warnings(life, "t").contains("`width`"));
    let rising = "1,11\n3,19\n4,27\n7,40\n9,66\n12,90\n";
    assert!(warnings(&format!("thickness,t\n{rising}"), "t").contains("`thickness`"));
    assert_eq!(warnings(&format!("elongation,t\n{rising}10,95\n"), "t"), "");
    assert_eq!(warnings("entry,t\n1,50\n2,20\n3,40\n", "t"), "");
    assert_eq!(written(&read("id,2024-05-01\n1,50\n2,20\n", &column("2"))), "20 50");
    assert!(
        warnings("start,stop\n4,5\n22,56\n0,42\n", "stop").contains("column `start` was not used")
    );
    assert!(warnings("age_in,age_out\n4,5\n22,56\n0,42\n", "age_out").contains("`age_in`"));
    assert!(
        warnings("stress,n\n100,673\n120,247\n140,91\n160,33\n180,12\n", "n").contains("`stress`")
    );
    assert_eq!(warnings("start,stop\n40,5\n220,56\n90,42\n", "stop"), "");

    let limits = "x,censored\n2,1\n2,1\n5,1\n5,1\n5,1\n3,0\n4,0\n6,0\n9,0\n14,0\n30,0\n";
    assert!(warnings(limits, "x").contains("detection limit"));
    assert_eq!(warnings(&format!("{limits}31,1\n"), "x"), "");

    let wide = warnings("t,sex,race,treated,status\n5,m,a,1,2\n7,w,b,0,1\n", "t");
    assert!(
        wide.starts_with("column `status` may be a status") && wide.lines().count() == 1,
        "{wide}"
    );
}

#[test]
fn aligned_cells_may_hold_spaces() {
    let named = "id     condition  MPa\n 0     as rolled  611\n 1  heat treated  588\n 2      annealed  658\n";
    let of_pandas = "      condition  MPa\n0     as rolled  611\n1  heat treated  588\n";
    assert_read(&[
        (named, column("MPa"), "588 611 658", ""),
        (named, column("MPa").only_where("condition", "as rolled"), "611", ""),
        (
            "specimen   yield MPa   UTS\nBar 1      410         602\nBar 2      520         655\n",
            column("2"),
            "410 520",
            "",
        ),
        (of_pandas, column("MPa"), "588 611", "rows' names"),
    ]);
}

#[test]
fn a_file_that_is_no_model_is_told_for_what_it_is() {
    let many_tables = format!("{} = 1", vec!["a"; 1_600_000].join("."));
    let cases = [
        ("<?xml version=\"1.0\"?>\n<opsa-mef/>", "XML"),
        ("hours,status\n5,F\n", "CSV"),
        ("{\"margin\": \"x\"}", "JSON"),
        ("margin: x\n", "YAML"),
        ("[variables]\nx = { samples = 1 }", "smallest_of"),
        (&many_tables, "limit of 1500000"),
    ];
    for (text, word) in cases {
        let error = ugf::input::parse_model(text, "m.toml").unwrap_err();
        assert!(error.message().contains(word), "{error}");
    }
    let workbook = ugf::input::read_model(crate::support::path("tests/fixtures/shown.xlsx"));
    assert!(workbook.unwrap_err().message().contains("looks like a workbook"));
}
