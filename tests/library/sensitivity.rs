//! Derivatives of the failure probability, against closed forms.

use ugf::study::Sensitivity;
use ugf::{Dependence, Distribution, Loads, Method, Model, ModelBuilder, Options, Ugf};

use crate::support::{assert_close, model, normal_mean, phi, with_threads, with_variables};

/// Compares each derivative with a central difference of the `truth`, which takes the inputs in their order.
#[track_caller]
fn check(builder: ModelBuilder, truth: impl Fn(&[f64]) -> f64) -> Sensitivity {
    let found = builder.build().unwrap().sensitivity(Options::new().enclosure(false)).unwrap();
    let values: Vec<f64> = found.influences().iter().map(|own| own.value()).collect();
    let derivative = |input: usize| {
        let step = 1e-5 * values[input].abs().max(0.1);
        let [down, up] = [-step, step].map(|step| {
            let mut moved = values.clone();
            moved[input] += step;
            truth(&moved)
        });
        (up - down) / (2.0 * step)
    };
    let expected: Vec<f64> = (0..values.len()).map(derivative).collect();
    let largest = expected.iter().zip(&values).map(|(a, b)| (a * b).abs()).fold(0.0, f64::max);
    for (own, expected) in found.influences().iter().zip(expected) {
        let miss = (own.derivative().unwrap() - expected).abs();
        let is_near =
            miss <= 0.01 * expected.abs() || miss * own.value().abs().max(1.0) <= 0.002 * largest;
        assert!(is_near, "{own:?}, expected {expected:e}");
        assert_close(
            own.elasticity().unwrap() * truth(&values),
            own.derivative().unwrap() * own.value(),
            2e-3,
        );
    }
    assert!(!found.warnings().iter().any(|own| own.contains("derivative")), "{found:?}");
    found
}

#[test]
fn constants_and_parameters_are_taken_as_written() {
    // k, mu; then R's mean and cv, and S's mean and sd.
    let builder = with_variables(&["R: normal(mean = 2 * mu, cv = 0.1)", "S: normal(4, 1)"]);
    let found = check(builder.margin("k * R - S").constant("k", 1.1).constant("mu", 5.0), |p| {
        let mean = p[2] + 2.0 * (p[1] - 5.0);
        phi((p[4] - p[0] * mean) / (p[0] * p[3] * mean).hypot(p[5]))
    });
    assert_eq!(found.parameter("S", "sd").unwrap().value(), 1.0);
    assert!(found.parameter("R", "sd").is_none() && found.modes().is_empty());

    let objects = Model::builder()
        .variable("R", Distribution::weibull(3.0, 10.0).unwrap())
        .variable("S", 1.0);
    let found = check(objects.margin("R - S"), |p| -(-(p[2] / p[1]).powf(p[0])).exp_m1());
    assert!(found.parameter("S", "value").is_some());
}

#[test]
fn an_edge_a_correlation_and_a_count_move_the_probability() {
    let edge = with_variables(&["R: uniform(1, 3)", "S: uniform(0, 1.1)"]).margin("R - S");
    check(edge, |p| (p[3] - p[0]).powi(2) / 2.0 / (p[1] - p[0]) / (p[3] - p[2]));
    for rho in [0.0, 0.4] {
        let pair = with_variables(&["R: normal(9, 1)", "S: normal(3, 1.5)"]).margin("R - S");
        let joined = pair
            .constant("rho", rho)
            .dependence(Dependence::between(["R", "S"]).correlation("rho"));
        check(joined, |p| {
            phi((p[3] - p[1]) / (p[2] * p[2] + p[4] * p[4] - 2.0 * p[0] * p[2] * p[4]).sqrt())
        });
    }
    let count = with_variables(&["n: poisson(mean = 0.01)"]).margin("1.5 - n");
    check(count, |p| 1.0 - (-p[0]).exp() * (1.0 + p[0]));
}

#[test]
fn a_likely_failure_keeps_its_digits() {
    let found = model("R - S", &["R: normal(0, 0.6)", "S: normal(10, 0.8)"])
        .sensitivity(Method::Auto)
        .unwrap();
    let density = (-50.0_f64).exp() / std::f64::consts::TAU.sqrt();
    assert_close(found.parameter("S", "mean").unwrap().derivative().unwrap(), density, 0.01);
}

#[test]
fn modes_of_unlike_units_have_their_own_probabilities() {
    let builder =
        with_variables(&["a b c d e f: normal(1, 1)"]).constant("u", 10.0).constant("v", 10.5);
    let builder = builder.margin("both").definition("both", "(min(first, 1e6 * (v - d - e - f)))");
    let mode = |limit: f64, p: &[f64]| {
        phi((p[0] + p[2] + p[4] - limit) / (p[1] * p[1] + p[3] * p[3] + p[5] * p[5]).sqrt())
    };
    let found = check(builder.definition("first", "u - a - b - c"), |p| {
        let (first, second) = (mode(p[0], &p[2..]), mode(p[1], &p[8..]));
        first + second - first * second
    });
    let names: Vec<&str> = found.modes().iter().map(|mode| mode.0.as_str()).collect();
    assert_eq!(names, ["first", "1e6 * (v - d - e - f)"]);
    assert_close(found.modes()[1].1.failure_probability(), phi(-7.5 / 3_f64.sqrt()), 1e-4);
    let sum = model("min(x, 2) + min(x, 3)", &["x: normal(3, 1)"]);
    assert!(sum.sensitivity(Method::Auto).unwrap().modes().is_empty());
}

#[test]
fn parts_in_service_have_derivatives() {
    let varying =
        with_variables(&["m: normal(10, 1)", "R: normal(mean = m, sd = 2)"]).margin("R - 1");
    check(varying, |p| phi((1.0 - p[0]) / p[1].hypot(p[2])));

    let pair = || with_variables(&["R: normal(10, 1)", "S: normal(5, 1)"]);
    let measured =
        pair().margin("R - S").constant("read", 9.0).measurement("R", "read", "normal(0, 0.5)");
    check(measured, |p| {
        let share = p[2] * p[2] / (p[2] * p[2] + 0.25);
        phi((p[3] - p[1] - share * (p[0] - p[1])) / (0.25 * share + p[4] * p[4]).sqrt())
    });

    let ageing = pair().margin("R - c * t - S").constant("c", 0.05).constant("rate", 0.5);
    check(ageing.loads(Loads::poisson(["S"], "rate", 10)), |p| {
        // The integral of Φ is z Φ(z) + φ(z).
        let integral = |z: f64| z * phi(z) + (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt();
        normal_mean(|z| {
            let start = (p[4] - p[2] - p[3] * z) / p[5];
            -(-p[1] * p[5] / p[0] * (integral(start + 10.0 * p[0] / p[5]) - integral(start)))
                .exp_m1()
        })
    });
}

#[test]
fn a_jump_in_the_margin_is_not_passed_over() {
    let builder = with_variables(&["a b c d e f: normal(0, 1)"]).constant("u", 3.0);
    check(builder.margin("if(a > u, -1, 8 - b - c - d - e - f)"), |p| {
        let (mean, variance) =
            p[3..].chunks(2).fold((0.0, 0.0), |sum, own| (sum.0 + own[0], sum.1 + own[1] * own[1]));
        let (jump, rest) = (phi((p[1] - p[0]) / p[2]), phi((mean - 8.0) / variance.sqrt()));
        jump + rest - jump * rest
    });
}

#[test]
fn a_step_function_is_named_and_has_no_derivative() {
    let die = || Model::builder().variable("d", Ugf::from_samples([1.0, 2.0, 3.0, 4.0]).unwrap());
    let normal = || die().variable("x", "normal(0, 1)");
    let cases = [
        (die().margin("d - c"), 1.5),
        (die().margin("d - c"), 2.0),
        (normal().margin("min(d - c, 2 - x)"), 1.5),
        (normal().margin("floor(c) - x"), 3.5),
        (
            normal().margin("6 - x - n").variable("n", "binomial(trials = c, probability = 0.3)"),
            5.0,
        ),
    ];
    for (builder, value) in cases {
        let model = builder.constant("c", value).constant("idle", 1.0).build().unwrap();
        let found = model.sensitivity(Method::Auto).unwrap();
        assert_eq!(found.constant("c").unwrap().derivative(), None, "{found:?}");
        assert_eq!(found.constant("idle").unwrap().derivative(), Some(0.0));
        assert!(found.warnings().iter().any(|own| own.contains("step function of c")));
    }
    // A mode that is far off is smooth, and its derivative is as good as 0.
    let far =
        normal().variable("y", "normal(0, 1)").margin("min(d + 1 - x, c - y)").constant("c", 12.0);
    let found = far.build().unwrap().sensitivity(Method::Auto).unwrap();
    assert!(found.constant("c").unwrap().elasticity().unwrap().abs() < 1e-3);
}

#[test]
fn what_cannot_be_given_is_said() {
    let kinked = with_variables(&["x: normal(0, 1)"])
        .margin("max(c, 3) - x")
        .constant("c", 3.0)
        .build()
        .unwrap();
    let found = kinked.sensitivity(Method::Auto).unwrap();
    assert!(
        found.warnings().iter().any(|own| own.contains("could not be found to 1%")),
        "{found:?}"
    );
    assert!(kinked.sensitivity(Method::Form).unwrap_err().message().contains("form"));
    let safe = model("2 - x", &["x: uniform(0, 1)"]).sensitivity(Method::Auto).unwrap();
    assert!(
        safe.influences()[0].derivative().is_none()
            && safe.warnings()[0].contains("no derivatives")
    );
}

#[test]
fn threads_do_not_change_the_bits() {
    let model = model("9 - a * b - c * d - a * e - b * d", &["a b c d e: normal(0.5, 0.4)"]);
    let [one, three] = [1, 3].map(|threads| {
        with_threads(threads, || model.sensitivity(Options::new().enclosure(false)).unwrap())
    });
    assert_eq!(one.influences(), three.influences());
}

#[test]
fn an_input_that_is_as_good_as_zero_keeps_its_derivative() {
    let density = (-4.5_f64).exp() / std::f64::consts::TAU.sqrt();
    for (offset, unit) in [(1e-12, 1.0), (5.5e-17, 1.0), (0.0, 1e11), (0.0, 1e-8)] {
        let builder =
            Model::builder().margin(format!("3 * {unit:e} + c - x")).constant("c", offset);
        let model =
            builder.variable("x", format!("normal({:e}, {unit:e})", 1e-13 * unit)).build().unwrap();
        let found = model.sensitivity(Method::Auto).unwrap();
        assert_close(found.constant("c").unwrap().derivative().unwrap(), -density / unit, 0.01);
        assert_close(
            found.parameter("x", "mean").unwrap().derivative().unwrap(),
            density / unit,
            0.01,
        );
    }
}

#[test]
fn the_length_of_a_service_of_many_periodic_events_has_no_derivative() {
    let builder =
        Model::builder().margin("R - S").constant("years", 1000.5).variable("R", "normal(6, 0.5)");
    let model = builder
        .variable("S", "normal(0, 1)")
        .loads(Loads::periodic(["S"], 1.0, "years"))
        .build()
        .unwrap();
    let found = model.sensitivity(Options::new().enclosure(false)).unwrap();
    assert!(
        found.constant("years").unwrap().derivative().is_none()
            && found.warnings().concat().contains("step")
    );
    assert!(found.parameter("R", "mean").unwrap().derivative().is_some());
}
