//! Margins where a rewrite or a rounding could move the answer, against closed forms.

use std::f64::consts::PI;

use ugf::{Method, Model, Options, Solution, Ugf};

use crate::support::{assert_close, model, normal_mean, phi, with_threads};

#[track_caller]
fn encloses(model: &Model, truth: f64) -> Solution {
    let solution = model.solve().unwrap();
    let enclosure = solution.enclosure().unwrap();
    let holds =
        enclosure.lower() <= truth * (1.0 + 1e-9) && truth * (1.0 - 1e-9) <= enclosure.upper();
    assert!(holds, "{model:?} should be {truth:e}: {solution:?}");
    solution
}

#[track_caller]
fn is_narrow_about(model: &Model, truth: f64) {
    let solution = encloses(model, truth);
    let enclosure = solution.enclosure().unwrap();
    assert!(enclosure.upper() <= 1.05 * enclosure.lower(), "{model:?}: {solution:?}");
    assert_close(solution.failure_probability(), truth, 1e-4);
}

/// The estimate alone is within its own error, and warns if that is large.
#[track_caller]
fn is_honest_about(model: &Model, truth: f64) {
    encloses(model, truth);
    let solution = model.solve_with(Options::new().enclosure(false)).unwrap();
    let (miss, claimed) =
        ((solution.failure_probability() / truth).ln().abs(), solution.relative_error().unwrap());
    assert!(
        claimed >= 1.0 || miss <= 2.0 * claimed,
        "{model:?} is off by {miss}, and claims {claimed}"
    );
    assert!(miss < 1e-3 || !solution.warnings().is_empty(), "{model:?}");
}

fn of_samples(margin: &str, variables: &[(&str, &[f64])]) -> Model {
    let builder = Model::builder().margin(margin).variable("x", "normal(0, 1)");
    let add = |builder: ugf::ModelBuilder, (name, values): &(&str, &[f64])| {
        builder.variable(*name, Ugf::from_samples(values.to_vec()).unwrap())
    };
    variables.iter().fold(builder, add).build().unwrap()
}

#[test]
fn ordinary_ties_fail_and_stay_narrow() {
    let entangled = normal_mean(|y| phi(0.01 / (1.0 + phi(y)) - 1.0));
    let cases = [
        ("(floor(x + 3) + 363) / 365 - 1", phi(-1.0)),
        ("(floor(x + 3) + 20) / 22 - 1", phi(-1.0)),
        ("(max(x, 0.3) + 100) / 7 - 100.3 / 7", phi(-0.7)),
        ("(max(x, 1 / 3) + pi) / 7 - (1 / 3 + pi) / 7", phi(-2.0 / 3.0)),
        ("sqrt(max(x, 0.3) * 3) - sqrt(0.9)", phi(-0.7)),
        ("max(x, 0.7)^(1 / 3) / 0.7^(1 / 3) - 1", phi(-0.3)),
        ("exp(max(x + x * y, 0.01)) - exp(0.01)", entangled),
        ("if((ceil(x) + 0.1) / 3 <= 1.1 / 3, -1, 1)", 0.5),
        ("floor((floor(x) + 364) / 365) - 0.5", 0.5),
    ];
    for (margin, truth) in cases {
        let model = model(margin, &["x: normal(1, 1)", "y: uniform(0, 1)"]);
        is_narrow_about(&model, truth);
        let sampled =
            model.solve_with(Options::new().method(Method::MonteCarlo).samples(20_000)).unwrap();
        assert_close(sampled.failure_probability(), truth, 0.08);
    }
}

#[test]
fn constants_cancel_exactly() {
    let clock = |margin: &str| model(margin, &["x: normal(0, 2e-7)"]);
    is_narrow_about(&clock("1e-6 - ((1.7e9 + x) - 1.7e9)"), phi(-5.0));
    is_narrow_about(&clock("1e-6 - (x / 3 + 1e17 / 3 - 1e17 / 3) * 3"), phi(-5.0));
    is_narrow_about(&clock("1.00000000000000000001e14 - 1e14 - x"), phi(-5.0));
    is_honest_about(&clock("1e-6 + pi * 1e10 - (pi * 1e10 + x)"), phi(-5.0));
    // These two constants have one double and one range, and differ all the same.
    encloses(&clock("x * exp(1e-17) - x * exp(2e-17)"), 0.5);
    let refusal = Model::pair("normal(1e-6 + pi * 1e9 - pi * 1e9 + 1e-6, 1)", 0.0).unwrap_err();
    assert!(refusal.message().contains("cancels"), "{refusal}");
}

#[test]
fn zero_on_a_whole_range_is_not_impossible() {
    let cases = [
        ("(x - asin(sin(x)))^2", PI / 10.0),
        ("(x - acos(cos(x)))^2", PI / 5.0),
        ("(x - atan(tan(x)))^2", PI / 10.0),
        ("(atan(x - 1) + atan(1 / (x - 1)) + pi / 2)^2", 0.2),
        ("-1 / ((abs(x - 1) + 1 - x) * (0.5 - x))", 0.9),
    ];
    for (margin, truth) in cases {
        encloses(&model(margin, &["x: uniform(0, 5)"]), truth);
    }
    for margin in ["x - 0.1", "(x - 0.1) * (5 - x)", "(x - 0.1) + (x - 0.1)^2"] {
        assert_eq!(
            encloses(&model(margin, &["x: uniform(0.1, 5)"]), 0.0).enclosure().unwrap().upper(),
            0.0,
            "{margin}"
        );
    }
}

#[test]
fn mass_lies_beyond_the_doubles_at_both_ends() {
    is_honest_about(
        &model("800 - ln(x)", &["x: lognormal(log_mean = 0, log_sd = 150)"]),
        phi(-800.0 / 150.0),
    );
    is_honest_about(
        &model("ln(x) + 1000", &["x: gamma(shape = 0.001, rate = 1)"]),
        (-1_f64).exp() / libm::tgamma(1.001),
    );
    let tiny = |spec: &str| model("x - 1e-300", &[&format!("x: {spec}")]);
    is_narrow_about(
        &tiny("gamma(shape = 0.01, scale = 1e30)"),
        10_f64.powf(-3.3) / libm::tgamma(1.01),
    );
    is_narrow_about(&tiny("weibull(shape = 0.03, scale = 1e30)"), 10_f64.powf(-9.9));
    is_narrow_about(&tiny("beta(alpha = 0.01, beta = 1, max = 1e30)"), 10_f64.powf(-3.3));
    // Cauchy's tail is scale / (π x).
    let cauchy: ugf::Distribution = "student_t(dof = 1, scale = 1e-20)".parse().unwrap();
    assert_close(cauchy.sf(1e289), 1e-309 / PI, 1e-9);
}

#[test]
fn the_estimate_owns_up_to_rounding() {
    let rate = |margin: &str, log_mean: f64| {
        model(margin, &[&format!("r: lognormal(log_mean = {log_mean}, log_sd = 0.5)")])
    };
    is_honest_about(&rate("1e-13 - (1 - exp(-r))", -32.0), phi(-2.0 * (1e-13_f64.ln() + 32.0)));
    is_honest_about(&rate("1e-17 - (1 - exp(-r))", -40.0), phi(-2.0 * (1e-17_f64.ln() + 40.0)));
    is_honest_about(&rate("ln(1 + r) - 1e-15", -33.0), phi(2.0 * (1e-15_f64.ln() + 33.0)));
}

#[test]
fn discrete_values_are_exact_only_where_rounding_cannot_matter() {
    let tiny: &[f64] = &[1e-17, 1e-19, 1.0, 1e-20];
    for margin in [
        "1e-18 - (1 - exp(-d))",
        "1e-18 - (1 - exp(-d)) + 0 * x",
        "1e-18 - ((d + e) - e * (1 + 0 * d))",
    ] {
        let solution = encloses(&of_samples(margin, &[("d", tiny), ("e", &[1.0, 2.0])]), 0.5);
        assert!(solution.warnings().len() > usize::from(margin.contains('x')), "{margin}");
    }
    let roots: Vec<f64> = (1..=400).map(|i| f64::from(i).sqrt()).collect();
    let fails = |d: f64, e: f64| d / 3.0 + e / (d + 1.0) <= 3.1;
    let truth = roots.iter().flat_map(|&d| roots.iter().filter(move |&&e| fails(d, e))).count()
        as f64
        / 160_000.0;
    let solution =
        encloses(&of_samples("d / 3 + e / (d + 1) - 3.1", &[("d", &roots), ("e", &roots)]), truth);
    assert!(solution.relative_error().unwrap() <= 1e-12);
}

#[test]
fn regrouping_makes_no_tie_of_a_near_miss() {
    let sizes: &[f64] = &[1e7, 1e7 + 0.5];
    let cases = [
        ("d - e + 1e-12", 0.25),
        ("1e-12 + (d - e)", 0.25),
        ("d - 1e7 + 1e-10", 0.0),
        ("d - e - 0.4999999999", 0.75),
        ("(d / 3 - e / 3) * 3 + d - e - 0.9999999999", 0.75),
        ("min(d - e + 1e-12, 9 - x)", 0.25),
        ("floor(x) + d - e + 1e-12", 0.5 + 0.25 * (phi(1.0) - 0.5)),
    ];
    for (margin, truth) in cases {
        encloses(&of_samples(margin, &[("d", sizes), ("e", sizes)]), truth);
    }
    is_narrow_about(&of_samples("d - e + 1e-12", &[("d", sizes), ("e", sizes)]), 0.25);
}

#[test]
fn a_branch_may_be_a_constant() {
    is_narrow_about(
        &model("max(min(1, x + y), min(-1, z + z^2)) + 0.5", &["x y z: normal(0, 1)"]),
        phi(-0.5 / 2_f64.sqrt()),
    );
    // Here the constant branch is positive by less than its own rounding.
    encloses(&model("min(pi - pi + 1e-20, 3 - x)", &["x: normal(0, 1)"]), phi(-3.0));
}

#[test]
fn a_comparison_takes_infinities() {
    let values: &[f64] = &[0.0, 2.0];
    for (margin, truth) in [
        ("if(1 / d <= 1 / e, 1, -1)", 0.25),
        ("if(1 / d < 1 / e, 1, -1)", 0.75),
        ("if(1 / d <= 1 / e, 3 - x, -1)", 0.25 + 0.75 * phi(-3.0)),
    ] {
        let model = of_samples(margin, &[("d", values), ("e", values)]);
        is_narrow_about(&model, truth);
        assert_eq!(model.solve().unwrap().undefined_probability(), Some(0.0));
    }
}

#[test]
fn a_difference_of_infinities_is_undefined_within_a_maximum() {
    let values: &[f64] = &[0.0, 2.0];
    let model =
        of_samples("max(c + 1, 1 / d - 1 / e)", &[("c", values), ("d", values), ("e", values)]);
    is_narrow_about(&model, 0.25);
    assert_eq!(model.solve().unwrap().undefined_probability(), Some(0.25));
}

#[test]
fn a_sweep_does_not_depend_on_what_its_points_share() {
    let values =
        |start: f64| Ugf::from_samples((0..2000).map(|i| start + f64::from(i) / 1000.0)).unwrap();
    let builder = Model::builder().margin(
        "if(x * y < 6, if(x < y, 0, 1), 2) + if(mu * u * v < 10, if(u < v, 0, 1), 2) - 2.5",
    );
    let named = [("x", 1.0), ("y", 2.0), ("u", 2.0), ("v", 2.0)];
    let model = named.iter().fold(builder.constant("mu", 1.0), |builder, (name, start)| {
        builder.variable(*name, values(*start))
    });
    let model = model.build().unwrap();
    let alone = model
        .with_constant("mu", 1.2)
        .unwrap()
        .solve_with(Options::new().enclosure(false))
        .unwrap();
    let sweep = with_threads(1, || model.sweep("mu", &[1.1, 1.2], Method::Auto).unwrap());
    assert_eq!(sweep.points()[1].1, alone);
}

#[test]
fn seeded_draws_stay_the_same() {
    // These counts pin the generators and the samplers, which a dependency could change. Each is checked
    // against its closed form too.
    let cases = [
        ("normal(0, 1)", phi(0.5), 69165),
        ("gamma(shape = 1, rate = 1)", -(-0.5_f64).exp_m1(), 39425),
        ("beta(alpha = 2, beta = 1)", 0.25, 24896),
        ("student_t(dof = 1)", 0.5 + 0.5_f64.atan() / PI, 64479),
        ("weibull(shape = 2, scale = 1)", -(-0.25_f64).exp_m1(), 21938),
    ];
    for (spec, truth, count) in cases {
        let options = Options::new().method(Method::MonteCarlo).samples(100_000).seed(7);
        let found =
            Model::pair(spec, 0.5).unwrap().solve_with(options).unwrap().failure_probability();
        assert_close(found, truth, 0.03);
        assert_eq!((found * 1e5).round(), f64::from(count), "{spec}");
    }
}

#[test]
fn a_mass_that_has_underflowed_does_not_make_an_outcome_impossible() {
    let coin =
        ugf::Variable::from(Ugf::from_samples([1.0, 2.0]).unwrap()).largest_of(2000.0).unwrap();
    let count = ugf::Variable::from("poisson(mean = 1, smallest_of = 1000)");
    let solve = |margin: &str, variable: &ugf::Variable| {
        Model::builder()
            .margin(margin)
            .variable("x", variable.clone())
            .build()
            .unwrap()
            .solve()
            .unwrap()
    };
    for (margin, variable) in [("x - 1.5", &coin), ("1.5 - x", &count)] {
        let solution = solve(margin, variable);
        let upper = solution.enclosure().unwrap().upper();
        assert!(
            0.0 < upper && upper < 1e-290 && solution.warnings()[0].contains("not proved"),
            "{solution:?}"
        );
        assert!(solve(&format!("-({margin})"), variable).enclosure().unwrap().lower() < 1.0);
    }
    assert_eq!(solve("x - 0.5", &coin).enclosure().unwrap().upper(), 0.0);

    let classes = ugf::inference::Histogram::new(&[0.0, 1.0, 2.0, 3.0], &[1.0, 1.0, 1.0]).unwrap();
    let largest = ugf::Variable::from(classes).largest_of(2000.0).unwrap();
    for margin in ["x - 0.2", "abs(x - 0.2) - 0.1"] {
        assert!(solve(margin, &largest).class_bounds().unwrap().upper() > 0.0, "{margin}");
    }
    let lopsided = ugf::inference::Histogram::new(&[1.0, 2.0, 3.0], &[1e-300, 1e300]).unwrap();
    assert!(solve("x - 1.9", &lopsided.into()).class_bounds().unwrap().upper() > 0.0);
}
