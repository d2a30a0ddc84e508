//! Special functions, interpolation, compound conditions, counts and repeats.

use std::f64::consts::PI;

use ugf::inference::{Family, Histogram, Sample};
use ugf::{Method, Model, Variable};

use crate::support::{assert_close, assert_solves, model, phi, reference, with_variables};

fn value(formula: &str) -> f64 {
    model(formula, &[]).margin_ugf(Method::Auto).unwrap().mean()
}

const NORMALS: [&str; 1] = ["A B C: normal(0, 1)"];

#[test]
fn special_functions_and_their_slopes_match_mpmath() {
    for row in reference("functions") {
        let (function, x, expected) = (row.text("function"), row.number("x"), row.number("value"));
        assert_close(value(&format!("{function}({x:e})")), expected, 5e-13);
        // Taylor's index is the value over the slope times the sd.
        let (sd, scale) = (1e-3 * x.abs(), expected.abs().recip());
        let scaled = model(
            &format!("{function}(X * {sd:e}) * {scale:e}"),
            &[&format!("X: normal({}, 1)", 1e3 * x.signum())],
        );
        let index = scaled.solve_with(Method::Taylor).unwrap().reliability_index();
        assert_close(index, expected / row.number("slope").abs() / sd, 1e-10);
    }
}

#[test]
fn angles_signs_and_tables_have_their_values() {
    let cases = [
        ("atan2(0, -1)", PI),
        ("atan2(-1, 0)", -PI / 2.0),
        ("atan2(0, 0)", 0.0),
        ("atan2(-3, -4)", (-3_f64).atan2(-4.0)),
        ("atan2(1e-30, 2)", 5e-31),
        ("degrees(pi / 3)", 60.0),
        ("radians(45)", PI / 4.0),
        ("sign(-0.2) + 3 * sign(7)", 2.0),
        ("sign(0.1 + 0.2 - 0.3)", 0.0),
        ("interpolate(2, [0, 1, 4], [5, 1, 10])", 4.0),
        ("interpolate(-9, [0, 1], [5, 1])", 5.0),
        ("interpolate(9, [0, 1], [5, 1])", 1.0),
    ];
    cases.into_iter().for_each(|(formula, expected)| assert_close(value(formula), expected, 1e-14));
}

#[test]
fn functions_are_enclosed() {
    let uniform = ["U: uniform(0, 1)"];
    assert_solves(&model("erfc(A + 3) - erfc(9)", &NORMALS), phi(-6.0));
    assert_solves(&model("normal_cdf(A + B) - normal_cdf(-7)", &NORMALS), phi(-7.0 / 2_f64.sqrt()));
    assert_solves(&model("normal_quantile(U) + 6", &uniform), phi(-6.0));
    // Γ is 1 at 1 and at 2, and less between.
    assert_solves(&model("gamma_function(4 * U) - 1", &uniform), 0.25);
    assert_solves(&model("135 - degrees(atan2(A, B))", &NORMALS), 0.125);
    assert_solves(&model("interpolate(U, [0.5, 0.50001, 0.50002], [1, -1, 1])", &uniform), 1e-5);
    // The level end is an atom at 0, and so fails.
    assert_solves(&model("interpolate(A, [0, 3], [1, 0.3]) - 0.3", &NORMALS), phi(-3.0));
    assert_solves(
        &model("interpolate(5, [0, 10], [A + 4, B + 4])", &NORMALS),
        phi(-8.0 / 2_f64.sqrt()),
    );
}

#[test]
fn conditions_bind_as_not_then_and_then_or() {
    let fails_if = |condition: &str| model(&format!("if({condition}, -1, 1)"), &NORMALS);
    let (a, b, c) = (phi(-3.0), phi(-2.0), phi(-1.0));
    assert_solves(&fails_if("A > 3 or B >= 2 and C < -1"), a + (1.0 - a) * b * c);
    assert_solves(&fails_if("(A > 3 or B >= 2) and C < -1"), (a + b - a * b) * c);
    assert_solves(&fails_if("not A < 3 and not (B + 1) * 2 <= 6"), a * b);
    assert_solves(&fails_if("not (A < 3 or (if(B < 2, 0, 1)) == 0)"), a * b);
    // The second comparison is undefined wherever the first has decided.
    assert_solves(&fails_if("A > 0 and ln(A) < -1"), phi((-1_f64).exp()) - 0.5);
    assert_solves(&fails_if("not (A <= 0 or sqrt(A) < 2)"), phi(-4.0));
}

#[test]
fn comparisons_keep_their_ties() {
    let tenths = Variable::from_samples([0.1, 0.2]).unwrap();
    for (condition, truth) in [
        ("A + B == 0.3", 0.5),
        ("A != B", 0.5),
        ("A + B <= 0.3 and A < 0.2", 0.5),
        ("A + B < 0.3 or B >= 0.2", 0.75),
        ("not A + B > 0.3", 0.75),
    ] {
        let builder = Model::builder().variable("A", tenths.clone()).variable("B", tenths.clone());
        assert_solves(&builder.margin(format!("if({condition}, -1, 1)")).build().unwrap(), truth);
    }
}

#[test]
fn new_words_are_still_free_as_names() {
    let builder =
        with_variables(&["not sign: normal(0, 1)"]).constant("or", 3.0).constant("erf", 0.0);
    let builder =
        builder.definition("and", "if(not - 1 > 1 and not not > or or sign > 90, sign(-2), 1)");
    assert_solves(&builder.margin("and + erf * erf(sign)").build().unwrap(), phi(-2.0) - phi(-3.0));
}

#[test]
fn mistakes_say_what_to_write() {
    let deep = format!("if({}A < 1{}, 1, 2)", "not (".repeat(200), ")".repeat(200));
    let cases = [
        ("if(1 < A < 2, 1, 2)", "a < x and x < b"),
        ("if(A = 1, 1, 2)", "=="),
        ("if(A < 1 && B < 1, 1, 2)", "and, or and not"),
        ("interpolate(A, [1, 3, 2], [1, 2, 3])", "2 follows 3"),
        ("interpolate(A, [1, 2], [1])", "one length"),
        ("interpolate(A, [1, B], [1, 2])", "constants"),
        ("interpolate(A, 1, 2)", "[x1"),
        ("[A + 1] * 2", "round brackets"),
        ("atan2(A)", "atan2(y, x)"),
        ("gamma(A)", "gamma_function"),
        (&deep, "limit"),
    ];
    for (margin, words) in cases {
        let message = with_variables(&NORMALS).margin(margin).build().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn counts_keep_their_tails() {
    assert_solves(&model("N", &["N: poisson(mean = 600)"]), (-600_f64).exp());
    // By mpmath.
    assert_solves(&model("1005000 - N", &["N: poisson(mean = 1e6)"]), 2.934_034_048_031_641e-7);
    assert_solves(
        &model("N - 1", &["N: binomial(trials = 400, probability = 0.3)"]),
        0.7_f64.powi(399) * (0.7 + 120.0),
    );
    assert_solves(
        &model("N - 1", &["N: poisson(mean = 2, lower = 1, largest_of = 3)"]),
        (2.0 / 2_f64.exp_m1()).powi(3),
    );
    // The last term is far below 500, but failure is not impossible.
    let beyond = model("500 - N", &["N: poisson(mean = 2)"]).solve().unwrap();
    assert!(beyond.enclosure().unwrap().upper() > 0.0);
}

#[test]
fn repeats_carry_the_record_of_the_data() {
    let values = [412.0, 398.0, 405.0, 431.0, 377.0, 420.0, 390.0, 415.0];
    let against = |strength: Variable, stress: f64| {
        Model::pair(strength, stress).unwrap().assess(Method::Auto).unwrap()
    };
    let fit = Variable::from(Sample::new(values).unwrap().fit(Family::Weibull).unwrap());
    let [one, chain] = [fit.clone(), fit.smallest_of(20.0).unwrap()]
        .map(|own| against(own, 300.0).confidence().unwrap());
    assert_close(chain.lower().ln(), 20.0 * one.lower().ln(), 1e-2);

    let raw = against(Variable::from_samples(values).unwrap().smallest_of(2.0).unwrap(), 380.0);
    assert_close(raw.solution().reliability(), 49.0 / 64.0, 1e-12);
    assert!(raw.confidence().is_none() && raw.warnings()[0].contains("repeats"));

    let classes = Variable::from(Histogram::new(&[0.0, 1.0, 2.0, 3.0], &[1.0, 1.0, 2.0]).unwrap());
    let bounds = against(classes.largest_of(2.0).unwrap(), 1.5).solution().class_bounds().unwrap();
    assert_close(bounds.lower(), 1.0 / 16.0, 1e-6);
    assert_close(bounds.upper(), 1.0 / 4.0, 1e-6);
}

#[test]
fn a_distribution_in_a_formula_is_sent_to_the_variables() {
    let error = ugf::Model::builder().margin("normal(100, 10) - 60").build().unwrap_err();
    assert!(error.message().contains("is a distribution"), "{error}");
}
