//! The formula language, and model files.

use proptest::prelude::*;
use ugf::input::parse_model;
use ugf::{Discretizer, ErrorKind, Method, Model};

use crate::support::{assert_close, model, phi, seeded};

fn value(formula: &str) -> f64 {
    model("x", &["x: 3", "σ_1: 0.5"]).ugf_of(formula, Method::Auto).unwrap().mean()
}

#[test]
fn the_language() {
    let cases = [
        ("-x^2", -9.0),
        ("2^-x**2 * 512", 1.0),
        ("x - 1 - 1", 1.0),
        ("12 / x / 2", 2.0),
        ("hypot(x, 4) + σ_1", 5.5),
        ("kth_largest(2, x, 7, 1, σ_1)", 3.0),
        ("min(x, 2, 5) * max(x, 1)", 6.0),
        (
            "if(x <= 3, 1, 2) + if(x < 3, 10, 20) + if(x >= 3, 100, 200) + if(x > 3, 1000, 2000)",
            2121.0,
        ),
        ("floor(0.1 * x / 0.1) + ceil(σ_1)", 4.0),
        ("if(x > 0, x, sqrt(-x))", 3.0),
        ("ln(exp(x)) + log10(1e3) + cos(pi) + abs(-.5)", 5.5),
    ];
    cases.iter().for_each(|(formula, expected)| assert_eq!(value(formula), *expected, "{formula}"));
}

#[test]
fn errors_point_at_the_fault_and_suggest_the_cure() {
    let cases = [
        (
            "margin = 'strenght - 3'\n[variables]\nstrength = 5",
            1,
            "strenght",
            "did you mean `strength`",
        ),
        ("margin = 'log(x)'\n[variables]\nx = 5", 1, "log", "log10"),
        ("margin = 'x'\n\n[variables]\nx = 'normal(mean = 1, sd = -2)'", 4, "sd = -2", "positive"),
        ("margin = 'x'\n[variabels]\nx = 5", 2, "variabels", "`variables`"),
        (
            "margin = 'x'\n[variables]\nx = { values = [1], probabilites = [1] }",
            3,
            "probabilites",
            "`probabilities`",
        ),
        ("margin = '''\nx +\n2 y'''\n[variables]\nx = 5", 3, "y", "to multiply"),
        ("margin = 'a'\n[definitions]\na = 'b'\nb = 'a + 1'", 3, "'b'", "circle"),
        ("margin = 'x'\n[variables]\nx = '2 * y'\ny = 'normal(0, 1)'", 3, "2 * y", "constants"),
        ("margin = 'x'\n[variables]\nx = 'normal(x, 1)'", 3, "'normal(x, 1)'", "circle"),
        (
            "margin = 'x'\ngiven = ['x > 0',\n'x > 2']\n[variables]\nx = 1",
            3,
            "'x > 2'",
            "cannot hold",
        ),
        (
            "margin = '1'\n[[measurements]]\nof = 'z'\nvalue = 1\nerror = 'normal(0, 1)'",
            3,
            "z",
            "unknown",
        ),
        (
            "margin = 'x'\n[variables]\nx = 1\n[loads]\nvariables = ['x']\nrate = -1\nover = 1",
            6,
            "-1",
            "rate",
        ),
        ("version = 2\nmargin = '1'", 1, "2", "version 1"),
    ];
    for (text, line, culprit, advice) in cases {
        let error = parse_model(text, "m.toml").unwrap_err();
        let location = error.location().unwrap();
        assert_eq!(
            (location.file(), location.line(), &location.text()[location.span()]),
            (Some("m.toml"), line, culprit)
        );
        assert!(error.message().contains(advice), "{error}");
    }
}

#[test]
fn definitions_and_constants() {
    let text = "margin = 'b'\n[constants]\nk = 1\n[definitions]\nb = 'a + a'\na = 'x - k'\n[variables]\nx = 'normal(4 * k, 1)'";
    let model = parse_model(text, "m.toml").unwrap().with_constant("k", 2.0).unwrap();
    assert_close(model.solve().unwrap().failure_probability(), phi(-6.0), 1e-6);
}

#[test]
fn size_is_limited_but_a_long_flat_sum_is_ordinary() {
    let deep = format!("{}1{}", "(".repeat(20_000), ")".repeat(20_000));
    let chain = (1..2000)
        .fold(Model::builder().margin("d1999").variable("d0", "normal(0, 1)"), |builder, i| {
            builder.definition(format!("d{i}"), format!("sin(d{})", i - 1))
        });
    for builder in
        [Model::builder().margin(deep), Model::builder().margin("1+".repeat(600_000)), chain]
    {
        assert_eq!(builder.build().unwrap_err().kind(), ErrorKind::TooLarge);
    }
    let repeated = model(&format!("30000{}", " - x".repeat(10_000)), &["x: normal(0, 1)"]);
    assert_close(repeated.solve_with(Method::Form).unwrap().reliability_index(), 3.0, 1e-9);
    let names: Vec<String> = (0..10_000).map(|i| format!("x{i}")).collect();
    let wide = model(
        &format!("300 + {}", names.join(" + ")),
        &[&format!("{}: normal(0, 1)", names.join(" "))],
    );
    assert_close(
        wide.solve_with(ugf::Options::new().enclosure(false)).unwrap().failure_probability(),
        phi(-3.0),
        1e-4,
    );
    assert_close(
        wide.solve_with(Discretizer::Taguchi).unwrap().failure_probability(),
        phi(-3.0),
        0.05,
    );
}

fn pieces(all: &'static [&'static str]) -> impl Strategy<Value = String> {
    prop::collection::vec(prop::sample::select(all), 0..14).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_formula_is_solved_or_refused_with_a_place(text in pieces(&["x", "x", "2", "0", "1e308", "+", "-", "*", "/", "^", "(", ")", ",", "<", "if(", "min(", "sqrt(", "é", " ", "."])) {
        match Model::builder().margin(&text).variable("x", "uniform(-1, 2)").build() {
            Ok(model) => {
                let solution = model.solve_with(Discretizer::Kennan).unwrap();
                assert_close(solution.reliability() + solution.failure_probability(), 1.0, 1e-12);
            }
            Err(error) => assert!(text.get(error.location().unwrap().span()).is_some()),
        }
    }

    #[test]
    fn any_model_file_is_read_or_refused_with_a_place(text in pieces(&["margin = 'x'\n", "stress = 1\n", "[variables]\n", "[constants]\n", "x = ", "'normal(0, 1)'\n", "{ values = [1], weights = [2] }\n", "{ edges = [", "nan", "1\n", "]", "}", "\"é", "\n"])) {
        match parse_model(&text, "m.toml") {
            Ok(model) => assert!(model.solve().is_ok()),
            Err(error) => assert!(error.to_string().starts_with("m.toml:"), "{error}"),
        }
    }
}
