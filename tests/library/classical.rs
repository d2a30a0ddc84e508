//! FORM, SORM, sampling and the studies.

use ugf::study::Target;
use ugf::{Discretizer, ErrorKind, Method, Model, Options, Ugf};

use crate::closeness_study::cylinder;
use crate::support::{assert_close, combinations, model, normal_mean, phi, with_threads};

/// By quadrature, and by OpenTURNS' FORM.
const CYLINDER_FAILURE: f64 = 0.063_595_528_951_012_48;
const CYLINDER_INDEX: f64 = 1.543_255_133_753_020_7;

fn margin(x: &[f64]) -> f64 {
    x[3] - 16.0 * x[2] * x[0] / (std::f64::consts::PI * (x[0].powi(4) - x[1].powi(4)))
}

#[test]
fn every_method_takes_a_formula_or_a_closure() {
    let formula = cylinder("normal").unwrap();
    let closure = formula
        .variables()
        .fold(Model::builder().margin_fn(margin), |builder, (name, variable)| {
            builder.variable(name, variable.clone())
        })
        .build()
        .unwrap();
    let points: Vec<_> = formula
        .variables()
        .map(|entry| {
            Ugf::discretize(entry.1.distribution().unwrap(), Discretizer::Kennan)
                .unwrap()
                .terms()
                .to_vec()
        })
        .collect();
    let enumerated: f64 = combinations(&points)
        .iter()
        .filter(|point| margin(&point.0) <= 0.0)
        .map(|point| point.1)
        .sum();
    for model in [&formula, &closure] {
        let failure = |method: Method| model.solve_with(method).unwrap().failure_probability();
        let form = model.solve_with(Method::Form).unwrap();
        assert_close(form.reliability_index(), CYLINDER_INDEX, 1e-6);
        assert!(margin(form.design_point().unwrap()).abs() < 1e-6);
        let assessed = model.assess(Method::Form).unwrap();
        assert_close(assessed.importance_factors().unwrap().iter().sum(), 1.0, 1e-12);
        assert_close(failure(Discretizer::Kennan.into()), enumerated, 1e-12);
        for (method, tolerance) in [
            (Method::Sorm, 0.01),
            (Method::MonteCarlo, 0.015),
            (Method::Importance, 0.02),
            (Method::Auto, 0.01),
            (Method::Taylor, 0.3),
        ] {
            assert_close(failure(method), CYLINDER_FAILURE, tolerance);
        }
    }
}

#[test]
fn first_order_methods_are_exact_where_they_should_be() {
    let linear = model("2 * x - y - 30", &["x: normal(10, 1.5)", "y: normal(0, 4)"]);
    for method in [Method::Taylor, Method::Form, Method::Sorm] {
        assert_close(linear.solve_with(method).unwrap().reliability(), phi(-2.0), 1e-7);
    }
    let logs = model("x * y - 0.001", &["x y: lognormal(log_mean = 0, log_sd = 0.5)"]);
    assert_close(
        logs.solve_with(Method::Form).unwrap().reliability_index(),
        1000_f64.ln() * 2_f64.sqrt(),
        1e-8,
    );
    let bowl = model("4 - x + 0.1 * y^2", &["x y: normal(0, 1)"]);
    assert_close(
        bowl.solve_with(Method::Sorm).unwrap().failure_probability(),
        normal_mean(|y| phi(-4.0 - 0.1 * y * y)),
        0.01,
    );
}

#[test]
fn methods_say_when_they_fail() {
    let kind = |model: &Model, method: Method| model.solve_with(method).unwrap_err().kind();
    assert_eq!(kind(&model("1 + x^2", &["x: normal(0, 1)"]), Method::Form), ErrorKind::NoSolution);
    assert_eq!(
        kind(&model("9 - x^2", &["x: normal(0, 1)"]), Method::Taylor),
        ErrorKind::NotApplicable
    );
    assert_eq!(
        kind(&model("3 - x - 0.16 * y^2", &["x y: normal(0, 1)"]), Method::Sorm),
        ErrorKind::NotApplicable
    );
    assert_eq!(
        kind(
            &Model::pair(Ugf::from_samples([1.0, 2.0]).unwrap(), "normal(0, 1)").unwrap(),
            Method::Importance
        ),
        ErrorKind::NotApplicable
    );
}

#[test]
fn form_finds_the_nearer_design_point_and_warns_of_a_second() {
    let solution = model("min(8 - x^2 - y, 6 - x / 5 - y)", &["x y: normal(0, 1)"])
        .solve_with(Method::Form)
        .unwrap();
    assert_close(solution.reliability_index(), 7.75_f64.sqrt(), 1e-6);
    assert!(solution.warnings()[0].contains("more than one design point"));
}

#[test]
fn no_hits_is_not_certainty() {
    let solution = Model::pair(9.0, "normal(0, 1)")
        .unwrap()
        .solve_with(Options::from(Method::MonteCarlo).samples(10_000))
        .unwrap();
    assert_close(solution.sampling_interval().unwrap().lower(), 0.025_f64.powf(1e-4), 1e-12);
    assert_eq!((solution.failure_probability(), solution.warnings().len()), (0.0, 1));
}

#[test]
fn seeds_and_not_threads_decide_the_bits() {
    let model = cylinder("weibull").unwrap();
    for method in [Method::MonteCarlo, Method::Importance, Method::Auto] {
        let solve = |threads, seed| {
            with_threads(threads, || {
                model.solve_with(Options::from(method).samples(100_000).seed(seed)).unwrap()
            })
        };
        assert_eq!(solve(1, 3), solve(4, 3));
        assert!(method == Method::Auto || solve(2, 3) != solve(2, 4));
    }
}

#[test]
fn a_sweep_equals_separate_solves() {
    let model = cylinder("weibull").unwrap();
    for method in [Method::Auto, Discretizer::Gauss.into()] {
        for (mu, solution) in model.sweep("mu", &[700.0, 1000.0, 1700.0], method).unwrap().points()
        {
            assert_eq!(
                *solution,
                model
                    .with_constant("mu", *mu)
                    .unwrap()
                    .solve_with(Options::from(method).enclosure(false))
                    .unwrap()
            );
        }
    }
}

#[test]
fn design_meets_its_target_or_says_why_not() {
    let with = |margin: &str, start: f64| {
        Model::builder()
            .margin(margin)
            .constant("k", start)
            .variable("x", "normal(0, 1)")
            .build()
            .unwrap()
    };
    for (margin, start, value) in [
        ("k - x", 1.0, 7.0),
        ("k - x", -2.0, 7.0),
        ("k - x", 0.0, 7.0),
        ("8 - 1e15 * k - x", 0.0, 1e-15),
        ("1 / k - x", 5.0, 1.0 / 7.0),
        ("7.01 - (k - 3.6)^2 - x", 1.0, 3.5),
    ] {
        assert_close(
            with(margin, start)
                .design("k", Target::from_failure_probability(phi(-7.0)), Method::Auto)
                .unwrap()
                .value(),
            value,
            1e-7,
        );
    }
    assert_close(
        with("k - x", 1.0)
            .design("k", 0.999_999_999_999, Method::Auto)
            .unwrap()
            .solution()
            .failure_probability(),
        1e-12,
        1e-7,
    );
    let error = with("atan(k) - x", 1.0).design("k", 0.99, Method::Auto).unwrap_err();
    assert!(error.kind() == ErrorKind::NoSolution && error.message().contains("0.058"), "{error}");
    assert!(with("k - x", 1.0).design("k", 1.0, Method::Auto).is_err());
}

#[test]
fn a_rounded_margin_is_refused_or_right() {
    let variables = ["R: normal(400, 30)", "S: normal(200, 30)"];
    let single = |offset: f32| {
        let margin = move |x: &[f64]| x[0] - f64::from((x[1] as f32 + offset) - offset);
        crate::support::with_variables(&variables).margin_fn(margin).build().unwrap()
    };
    let truth = crate::support::phi(-200.0 / 30.0 / 2_f64.sqrt());
    let formulas = ["R - floor(100 * S + 0.5) / 100", "R - 5 * ceil(S / 5 - 0.5)"];
    let models = formulas.map(|margin| model(margin, &variables));
    for model in models.into_iter().chain([0.0, 1e4, 1e6].map(single)) {
        for method in [Method::Form, Method::Sorm] {
            match model.solve_with(method) {
                Ok(solution) => assert_close(solution.failure_probability(), truth, 0.06),
                Err(error) => assert!(error.message().contains("smooth"), "{error}"),
            }
        }
        let taylor = model.solve_with(Method::Taylor).unwrap();
        let is_close = (taylor.reliability_index() / 4.714 - 1.0).abs() < 0.1;
        assert!(is_close || taylor.warnings()[0].contains("not smooth"), "{model:?}");
    }
    // The steps that matter lie far from where the derivatives lead.
    let far_steps = [
        (
            "R - floor(100 * S + 0.5) / 100",
            ["R: normal(400, 60)", "S: lognormal(log_mean = 0, log_sd = 1.3)"],
        ),
        ("R - ceil(S)", ["R: normal(5, 0.5)", "S: normal(1.5, 0.3)"]),
        ("R - floor(S)", ["R: normal(6, 0.8)", "S: normal(1.5, 0.45)"]),
    ];
    for (margin, variables) in far_steps {
        let model = model(margin, &variables);
        let truth = model.solve().unwrap().failure_probability();
        match model.solve_with(Method::Form) {
            Ok(form) => assert!(
                !form.warnings().is_empty()
                    || (form.failure_probability() / truth).ln().abs() < 1.0,
                "{margin}: {form:?}"
            ),
            Err(error) => assert!(error.message().contains("smooth"), "{error}"),
        }
    }
    // Rounding that cannot matter is no reason to refuse.
    let minor = model("R - S - floor(T) / 1000", &[variables[0], variables[1], "T: normal(0, 1)"]);
    assert_close(minor.solve_with(Method::Form).unwrap().failure_probability(), truth, 1e-3);
}

#[test]
fn a_design_point_method_names_the_modes_that_it_passes_over() {
    let warnings = |margin: &str, method: Method| {
        let builder = crate::support::with_variables(&["x y: normal(0, 1)"]).margin(margin);
        let model = builder.definition("yielding", "3 - x").build().unwrap();
        model.solve_with(method).unwrap().warnings().join("; ")
    };
    for method in [Method::Form, Method::Sorm, Method::Importance] {
        // The second mode lies too near the first for a probe to find it. Φ(−3.2) is 6.9e-4.
        let found = warnings("min(yielding, 32 - 8 * x - 6 * y)", method);
        assert!(
            found.contains("mode yielding, and passes over 32 - 8 * x - 6 * y (about 0.00069)"),
            "{found}"
        );
        assert_eq!(warnings("min(yielding, 50 - 8 * x - 6 * y)", method), "");
    }
    let found = warnings("3 - max(x, 0.8 * x + 0.6 * y - 0.1)", Method::Form);
    assert!(found.contains("passes over 0.8 * x + 0.6 * y - 0.1"), "{found}");
    assert_eq!(warnings("min(yielding, 1000 * (y^2 - y + 1))", Method::Form), "");
}
