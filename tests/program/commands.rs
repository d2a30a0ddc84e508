//! JSON fields, exit statuses and files: what scripts rely on.

use std::io::Write;
use std::process::Stdio;

use crate::{program, run};

const CYLINDER: &str = "examples/models/hollow-cylinder.toml";

#[test]
fn json_has_its_fields_and_the_right_values() {
    let printer = "examples/data/printer.csv";
    let cases = [
        (
            format!("solve {CYLINDER}"),
            "/failure_probability",
            0.063_595_529,
            "/reliability /reliability_index /method /enclosure/lower /enclosure/upper /confidence /undefined_probability /variables/a/mean /variables/a/sd /variables/a/importance_factor",
        ),
        (
            format!("solve {CYLINDER} --method form"),
            "/reliability_index",
            1.543_255_134,
            "/variables/X/design_point",
        ),
        (
            format!("solve --strength {printer}#2 --stress '{printer}# USED'"),
            "/reliability",
            0.9725,
            "/confidence/level /confidence/lower /confidence/upper /confidence/source /outlook/0/multiple /variables/stress/specimens /variables/stress/note",
        ),
        (
            format!("sensitivity {CYLINDER}"),
            "/failure_probability",
            0.063_595_529,
            "/constants/mu/value /constants/mu/derivative /parameters/a/sd/elasticity /modes /calls",
        ),
        (
            format!("design {CYLINDER} --for mu=1000:1400 --minimize -mu --target 0.99"),
            "/failure_probability",
            5.052_937e-7,
            "/values/mu /objective /binding/0/name /binding/0/limit /modes /note /guarantee/upper",
        ),
        ("solve --strength -1 --stress 'normal(-3, 1)'".into(), "/reliability_index", 2.0, ""),
        (
            "discretize 'normal(5, 2)' --method gauss --points 3".into(),
            "/probabilities/1",
            2.0 / 3.0,
            "/values /mean /variance",
        ),
        (
            format!("sweep {CYLINDER} --over mu=1000:1400:400"),
            "/points/1/failure_probability",
            5.052_937e-7,
            "/constant /points/0/value",
        ),
        (
            format!("compare {CYLINDER} --method kennan,roy-dasgupta --points 9"),
            "/scores/0/mean_deviation",
            0.012_078_992,
            "/reference /skipped /scores/0/mean_absolute_deviation /scores/0/largest_deviation /scores/0/correlation /scores/0/seconds /scores/0/points",
        ),
        (
            format!("fit {printer}#failed_at --family weibull"),
            "/parameters/shape",
            4.366_275_55,
            "/family /log_likelihood /standard_errors/scale /aicc /anderson_darling /specimens /failures /fits/0",
        ),
        (
            format!("design {CYLINDER} --for mu --target 1-5.052936992e-7"),
            "/value",
            1400.0,
            "/reliability /enclosure/upper",
        ),
        (
            "system tests/fixtures/v1/network.toml".into(),
            "/importance/a/birnbaum",
            0.4,
            "/availability /unavailability /expected_performance /expected_deficit /loss_duration /unserved /distribution/values /distribution/probabilities /importance/a/fussell_vesely /importance/a/achievement_worth /importance/a/reduction_worth",
        ),
    ];
    for (command, field, expected, others) in cases {
        let (status, out, error) = run(&format!("{command} --json"));
        assert_eq!(status, 0, "{error}");
        let json: serde_json::Value = serde_json::from_str(&out).unwrap();
        assert!(
            (json.pointer(field).unwrap().as_f64().unwrap() / expected - 1.0).abs() < 1e-5,
            "{command}: {out}"
        );
        others
            .split_whitespace()
            .chain(["/warnings"])
            .for_each(|field| assert!(json.pointer(field).is_some(), "{command}: {field}"));
    }
}

#[test]
fn bad_input_exits_with_1_and_bad_usage_with_2() {
    let cases = [
        ("solve missing.toml".to_owned(), 1, "missing.toml"),
        ("solve --strength 'normal(1, -2)' --stress 0".into(), 1, "^^"),
        ("solve --strength gone.csv --stress 0".into(), 1, "cannot read gone.csv"),
        (format!("solve {CYLINDER} --set nu=3"), 1, "mu"),
        (format!("system {CYLINDER}"), 1, "hollow-cylinder.toml:8"),
        (format!("solve {CYLINDER} --points 9"), 2, "discretizer"),
        (format!("solve {CYLINDER} --method froM"), 2, "`form`"),
        (format!("solve {CYLINDER} --report Cargo.lock"), 2, "not replaced"),
        ("solve --strength 1".into(), 2, "--stress"),
    ];
    for (command, expected, word) in cases {
        let (status, out, error) = run(&command);
        assert!(
            status == expected && out.is_empty() && error.contains(word),
            "{command}: {status} {error}"
        );
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let mut child = program("discretize 'normal(0, 1)' --method kennan --points 50000")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
#[cfg(unix)]
fn a_failed_write_leaves_the_old_report_whole() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("report.html");
    std::fs::write(&page, "the old report").unwrap();
    // The shell lets files grow to one block, and ignores the signal for going past it.
    let script = "trap '' XFSZ; ulimit -f 1; exec \"$0\" discretize 'normal(0, 1)' --report \"$1\"";
    let output = std::process::Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_ugf")])
        .arg(&page)
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("cannot write")
    );
    assert_eq!(std::fs::read_to_string(&page).unwrap(), "the old report");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn help_has_examples_and_completions_know_the_commands() {
    for command in ["", "solve", "discretize", "sweep", "compare", "fit", "design", "system"] {
        assert!(run(&format!("{command} --help")).1.contains("Examples:"));
        assert!(run("completions bash").1.contains(command));
    }
    assert!(
        run(&format!("sweep {CYLINDER} --over mu=900,1000 --csv"))
            .1
            .starts_with("mu,reliability,failure_probability,reliability_index,guarantee_lower,guarantee_upper,miss_probability\n900.0,0.")
    );
}

#[test]
fn numbers_may_be_negative_or_written_any_way() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("d.csv", "a,b\n1,-7\n1,-2\n1,1\n1,3\n1,4\n");
    for (name, keys) in [("base", "column = 0b10"), ("float", "column = 2.0, bins = 1.1e1")] {
        write(
            &format!("{name}.toml"),
            &format!("margin = 'x'\n[variables]\nx = {{ file = 'd.csv', {keys} }}"),
        );
    }
    let pair = "solve --strength d.csv#b --stress 0";
    let cases = [
        (format!("{pair} --bins -10,0,10"), 0, "0.4"),
        (format!("{pair} --bins 1e9"), 1, "number of bins"),
        (format!("{pair} --bins 2.5"), 2, "whole number"),
        (format!("{pair} --confidence -1e-3"), 1, "confidence must"),
        (format!("{pair} --method monte-carlo --seed 1e3 --samples 1e4"), 0, "sampling"),
        ("solve base.toml".into(), 0, "0.4"),
        ("solve float.toml".into(), 0, "0.4"),
        (
            "discretize 'normal(0, 1)' --method tanaka-toda --points 1e1 --moments 2.0".into(),
            0,
            "10 points",
        ),
        ("discretize 'normal(0, 1)' --method barbiero-cdf --reach -.5".into(), 1, "reach must"),
    ];
    for (command, status, words) in cases {
        let output = program(&command).current_dir(folder.path()).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.code() == Some(status) && text.contains(words), "{command}: {text}");
    }
}

#[test]
fn text_cannot_steer_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    let name = "a\u{7f}\u{9b}\u{202e}b";
    std::fs::write(folder.path().join("d.csv"), format!("{name}\n1\n2\n4\n")).unwrap();
    for command in [
        "fit d.csv".to_owned(),
        "fit d.csv --json".into(),
        "fit d.csv#c".into(),
        format!("fit d.csv --{name}"),
    ] {
        let output = program(&command).current_dir(folder.path()).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(
            text.contains("202e") && !text.contains(['\u{7f}', '\u{9b}', '\u{202e}']),
            "{command}: {text}"
        );
    }
}

#[test]
#[cfg(unix)]
fn a_report_is_written_through_a_dangling_link() {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink("page.html", folder.path().join("link.html")).unwrap();
    let mut command = program("discretize 'normal(0, 1)' --report link.html");
    assert!(command.current_dir(folder.path()).output().unwrap().status.success());
    assert!(
        folder.path().join("link.html").is_symlink() && folder.path().join("page.html").is_file()
    );
}

#[test]
fn without_threads_the_answer_is_the_same() {
    let command = format!("solve {CYLINDER} --json");
    // No system grants a thread so large a stack.
    let alone =
        program(&command).env("RUST_MIN_STACK", (1_u64 << 60).to_string()).output().unwrap();
    assert_eq!(String::from_utf8(alone.stdout).unwrap(), run(&command).1);
}

#[test]
fn standard_input_serves_two_columns() {
    let mut command = program("solve --strength=-#held --stress=-#applied --json");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"held,applied\n5,1\n7,6\nNA,2\n").unwrap();
    let answer: serde_json::Value =
        serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
    assert!((answer["failure_probability"].as_f64().unwrap() - 1.0 / 6.0).abs() < 1e-12);
    assert_eq!(answer["variables"]["strength"]["reading"]["skipped"][0]["label"], "NA");
}

#[test]
fn life_data_and_histograms_have_their_fields() {
    let cases = [
        (
            "fit examples/data/printer-test.csv --quantile 0.1 --one-sided",
            "/quantiles/0/lower /parameter_bounds /confidence/one_sided /reading/status_column",
        ),
        (
            "fit tests/fixtures/v1/life-data.csv#running --censored broke --where lot=A --where qty=2 --family weibull --fix shape=2",
            "/parameter_bounds/scale/lower",
        ),
        (
            "design examples/models/printer.toml --for k --target beta=2 --assure",
            "/value /confidence/lower",
        ),
        (
            "solve --strength examples/data/printer.csv#failed_at --stress 3e4 --bins 4",
            "/class_bounds/upper",
        ),
        (
            "system examples/systems/safety-loop.toml --mission 9e4 --set beta=0.1",
            "/mission/unreliability /mean_time_to_first_failure",
        ),
        ("discretize examples/data/printer.csv#used --points 4", "/values/3 /reading/rows_used"),
        (
            "discretize examples/data/printer-test.csv --fit weibull --method gauss",
            "/values/8 /note",
        ),
    ];
    for (command, fields) in cases {
        let (_, out, error) = run(&format!("{command} --json"));
        let answer: serde_json::Value = serde_json::from_str(&out).expect(&error);
        fields.split(' ').for_each(|field| {
            assert!(
                answer.pointer(field).is_some_and(|value| !value.is_null()),
                "{command}: {field}"
            )
        });
    }
}

#[test]
fn a_system_s_csv_keeps_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let (table, system) = (folder.path().join("u.csv"), folder.path().join("s.toml"));
    std::fs::write(table, "Unit,MTTF\n=cmd(),1\n007,2\n\"a,\"\"b\",3\n").unwrap();
    let units = "g = { file = 'u.csv', name = 'Unit', capacity = 1, mttf = 'MTTF', mttr = 1 }";
    std::fs::write(&system, format!("structure = 'g'\ndemand = 3\n[components]\n{units}")).unwrap();
    let rows = |options: &str| {
        let (_, out, _) = run(&format!("system {} --csv {options}", system.display()));
        csv::Reader::from_reader(out.as_bytes())
            .records()
            .map(|row| row.unwrap()[0].to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(rows(""), ["'=cmd()", "'007", "a,\"b"]);
    assert_eq!(rows("--time 0:2:1"), ["0.0", "1.0", "2.0"]);
    assert_eq!(run(&format!("system {} --time 1 --mission 2", system.display())).0, 2);
    assert!(run(&format!("system {} --set k=2", system.display())).2.contains("constant `k`"));
}

#[test]
fn a_tree_s_names_and_labels_stay_text() {
    let folder = tempfile::tempdir().unwrap();
    let (tree, page) = (folder.path().join("t.xml"), folder.path().join("t.html"));
    let gate = "<define-gate name='g'><label>&lt;script&gt;&#27;[2J</label><event name='=&lt;b&gt;'/></define-gate>";
    let event = "<define-basic-event name='=&lt;b&gt;'><float value='0.5'/></define-basic-event>";
    std::fs::write(&tree, format!("<opsa-mef>{gate}{event}</opsa-mef>")).unwrap();
    let command = format!("system {} --cut-sets 1", tree.display());
    let (status, summary, _) = run(&format!("{command} --report {}", page.display()));
    let html = std::fs::read_to_string(page).unwrap();
    assert!(status == 0 && summary.contains("<script>") && !summary.contains('\u{1b}'));
    assert!(html.contains("The fault tree") && !html.contains("<script>") && !html.contains("<b>"));
    assert!(run(&format!("{command} --csv")).1.starts_with("probability,order,components\n0.5,1,"));
    assert!(run(&format!("{command} --csv")).1.contains("'=<b>"));
    let answer: serde_json::Value =
        serde_json::from_str(&run(&format!("{command} --json")).1).unwrap();
    assert_eq!(answer["cut_sets"]["by_order"].to_string(), "[1]");
}
