//! The distribution of a result, against closed forms.

use std::f64::consts::PI;

use ugf::study::{DistributionOptions, ResultDistribution};
use ugf::{Dependence, Model, Ugf};

use crate::support::{assert_close, distribution, model, phi, with_variables};

const NORMALS: [&str; 1] = ["A B: normal(0, 1)"];

fn of(formula: &str, variables: &[&str], options: DistributionOptions) -> ResultDistribution {
    with_variables(variables).build_any().unwrap().distribution(options.of(formula)).unwrap()
}

fn at(probabilities: &[f64]) -> DistributionOptions {
    probabilities.iter().copied().fold(DistributionOptions::new(), DistributionOptions::quantile)
}

#[test]
fn folded_entangled_and_dependent_formulas_have_their_known_distributions() {
    let gammas = ["A B C: gamma(shape = 3, rate = 1)"];
    let correlated = with_variables(&["A B: lognormal(log_mean = 0, log_sd = 1)"])
        .dependence(Dependence::between(["A", "B"]).normal_correlation(0.125));
    let cases = [
        (model("A + B + C", &gammas), "gamma(shape = 9, rate = 1)"),
        (model("A / (A + B + C)", &gammas), "beta(alpha = 3, beta = 6)"),
        (model("A^2", &NORMALS), "gamma(shape = 0.5, scale = 2)"),
        (model("A + 5", &["A: student_t(dof = 2.5)"]), "student_t(dof = 2.5, location = 5)"),
        (correlated.margin("(A * B)^2").build().unwrap(), "lognormal(log_mean = 0, log_sd = 3)"),
    ];
    for (model, truth) in cases.map(|(model, spec)| (model, distribution(spec))) {
        let limits = (truth.quantile(1e-5).unwrap(), truth.inverse_sf(1e-3).unwrap());
        let found = model.distribution(at(&[1e-7, 0.5, 0.999]).limits(limits.0, limits.1)).unwrap();
        assert_close(found.mean().unwrap(), truth.mean().unwrap(), 1e-4);
        assert_close(found.sd().unwrap(), truth.sd().unwrap(), 1e-4);
        found
            .quantiles()
            .iter()
            .for_each(|&(p, value)| assert_close(value, truth.quantile(p).unwrap(), 1e-4));
        assert_close(found.below().unwrap(), 1e-5, 1e-3);
        assert_close(found.above().unwrap(), 1e-3, 1e-3);
        assert_close(found.ugf().quantile(0.5).unwrap(), truth.quantile(0.5).unwrap(), 0.02);
        assert!(found.warnings().is_empty(), "{:?}", found.warnings());
    }
}

#[test]
fn a_value_on_a_limit_is_inside_it() {
    let tenths = Ugf::from_samples([0.1, 0.2]).unwrap();
    let sum = Model::builder()
        .margin("A + B")
        .variable("A", &tenths)
        .variable("B", &tenths)
        .build()
        .unwrap();
    let exact = sum.distribution(at(&[0.25, 0.26]).limits(0.3, 0.3)).unwrap();
    assert_eq!(
        (exact.below(), exact.above(), exact.quantiles()),
        (Some(0.25), Some(0.25), &[(0.25, 0.2), (0.26, 0.3)][..])
    );

    // The second has an atom that its form does not show.
    for (formula, scale) in [("max(A, 0)", 1.0), ("abs(A) + A", 2.0)] {
        let clipped = of(formula, &NORMALS, at(&[0.2, 0.5, phi(1.0)]).limits(0.0, f64::INFINITY));
        assert_eq!(
            (clipped.below(), clipped.above(), clipped.quantiles()[0].1, clipped.quantiles()[1].1),
            (Some(0.0), None, 0.0, 0.0)
        );
        assert_close(clipped.quantiles()[2].1, scale, 1e-4);
        assert_close(clipped.cpk().unwrap(), 1.0 / (3.0 * (PI - 1.0).sqrt()), 1e-4);
    }
}

#[test]
fn a_moment_that_does_not_exist_is_not_given() {
    let cases = [
        ("A / B", NORMALS, false),
        ("A / (A + B)", NORMALS, false),
        ("A + B", ["A B: student_t(dof = 2)"], true),
        ("1 / A", ["A: normal(5, 1)"], false),
    ];
    for (formula, variables, has_mean) in cases {
        let found = of(formula, &variables, at(&[0.75]).limits(-9.0, 9.0));
        assert_eq!(
            (found.mean().is_some(), found.sd(), found.cpk(), found.undefined_probability() < 1e-9),
            (has_mean, None, None, true),
            "{formula}"
        );
        assert!(found.warnings()[0].contains("exist"), "{:?}", found.warnings());
    }
    // Ten standard deviations from its pole, the asymptotic series 1 + c² + 3 c⁴ + 15 c⁶ is what an engineer wants.
    let remote = of("1 / A", &["A: normal(1, 0.1)"], at(&[0.5]));
    assert_close(remote.mean().unwrap(), 1.010_315, 1e-5);
    assert!(remote.warnings()[0].contains("pole"));
}

#[test]
fn undefined_mass_is_on_neither_side() {
    let found = of("sqrt(A + 2)", &NORMALS, at(&[0.5]).limits(0.1, 2.5));
    assert_close(found.undefined_probability(), phi(-2.0), 1e-4);
    assert_close(found.below().unwrap(), phi(-1.99) - phi(-2.0), 1e-3);
    assert_close(found.above().unwrap(), phi(-4.25), 1e-3);
    assert_close(phi(2.0 - found.quantiles()[0].1.powi(2)), phi(2.0) / 2.0, 1e-4);
}

#[test]
fn bad_requests_are_refused() {
    let bare = with_variables(&NORMALS).build_any().unwrap();
    let asked = || DistributionOptions::new().of("A");
    for (options, word) in [
        (DistributionOptions::new(), "margin"),
        (asked().quantile(1.0), "below 1"),
        (asked().limits(2.0, 1.0), "upper limit"),
        (asked().limits(f64::NAN, 1.0), "lower limit"),
        (asked().of("sqrt(-1 - A^2)"), "nowhere defined"),
    ] {
        let message = bare.distribution(options).unwrap_err().to_string();
        assert!(message.contains(word), "{message}");
    }
    assert!(bare.solve().unwrap_err().message().contains("margin"));
}

fn moments_of(margin: &str, variables: &[&str]) -> (Option<f64>, Option<f64>) {
    let found =
        model(margin, variables).distribution(DistributionOptions::new().quantile(0.5)).unwrap();
    (found.mean(), found.sd())
}

#[test]
fn a_heavy_tail_that_ends_has_both_moments() {
    // With P(x > t) = 1 / t from 1 on, min(x, c) has the mean 1 + ln c and the mean square 2c − 1.
    let variables =
        ["x: generalized_pareto(location = 1, scale = 1, shape = 1)", "y: normal(0, 1)"];
    let (cap, mean) = (1e7, 1.0 + 1e7_f64.ln());
    for margin in ["min(x, 1e7)", "min(x, 1e7) + y"] {
        let (found, sd) = moments_of(margin, &variables);
        assert_close(found.unwrap(), mean, 1e-3);
        assert_close(sd.unwrap(), (2.0 * cap - 1.0 - mean * mean).sqrt(), 1e-3);
    }
    // Intervals cannot see this bound. The mean is ∫ c / (t (t + c)) dt = ln(1 + c).
    assert_close(moments_of("1e7 * x / (x + 1e7)", &variables).0.unwrap(), cap.ln_1p(), 1e-3);
}

#[test]
fn a_logarithm_beside_the_power_does_not_make_a_moment_exist() {
    let variables = ["x y: normal(0, 1)", "g: gamma(shape = 0.5, scale = 1)"];
    assert_eq!(moments_of("exp(x * y)", &variables), (None, None));
    assert_eq!(moments_of("exp(g)", &variables), (None, None));
    // E exp(t x y) is 1 / √(1 − t²), for t under 1.
    let (mean, sd) = moments_of("exp(x * y / 2)", &variables);
    assert_close(mean.unwrap(), 0.75_f64.powf(-0.5), 1e-3);
    assert_eq!(sd, None);
}

#[test]
fn a_sampled_mean_has_the_rare_large_value_of_a_variable() {
    let variables =
        ["x y: normal(0, 1)", "u: uniform(1, 3)", "B: binomial(trials = 1, probability = 2e-8)"];
    for margin in
        ["x * y + sin(x) + 1e9 * B * (1 + x / 9)", "x * y + sin(x) * (1 + y) + 5e8 * B * u"]
    {
        assert_close(moments_of(margin, &variables).0.unwrap(), 20.0, 0.01);
    }
}

#[test]
fn a_moment_that_lies_far_out_in_a_tail_is_right_or_warned_of() {
    let rare = Ugf::new([(0.0, 1.0), (1.0, 1e-20)]).unwrap();
    let scarce = Ugf::new([(0.0, 1.0 - 1e-12), (1.0, 1e-12)]).unwrap();
    let step = crate::support::phi(-8.0);
    let cases = [
        ("exp(6.5 * x)", (6.5_f64 * 6.5).exp()),
        ("x + 1e30 * rare", 1e20),
        ("x + if(y > 8, 1e18, 0)", 1e18 * step.sqrt()),
        // The rare value that is sought out must not hide the tail that is not.
        (
            "x + x*y + y*z + z*u + u*v + v*x + if(y > 5.7, 1e7, 0) + 1e7 * scarce * (1 + 0.01 * sin(x))",
            (106.0 + 1e14 * crate::support::phi(-5.7)).sqrt(),
        ),
    ];
    for (formula, sd) in cases {
        let builder = crate::support::with_variables(&["x y z u v: normal(0, 1)"]).margin(formula);
        let model = builder.variable("rare", &rare).variable("scarce", &scarce).build().unwrap();
        let found = model.distribution(DistributionOptions::new().quantile(0.5)).unwrap();
        let is_right = (found.sd().unwrap() / sd - 1.0).abs() < 1e-3;
        let is_warned = formula.contains("sin")
            && found.warnings().iter().any(|own| own.contains("standard deviation"));
        assert!(is_right || is_warned, "{formula}: {found:?}");
    }
}

#[test]
fn a_moment_that_only_the_farthest_tail_denies_is_not_given() {
    let variables = ["x y z: normal(0, 1)", "u: uniform(0, 2)", "w: lognormal(mean = 1, sd = 0.2)"];
    for margin in ["exp(w)", "exp(w^1.5)", "exp(0.1 * x * y * z)", "tan(u)"] {
        assert_eq!(moments_of(margin, &variables), (None, None), "{margin}");
    }
    // E exp(t N) is exp(20 (eᵗ − 1)), though the squares of the rarest values overflow.
    let moment = |t: f64| (20.0 * t.exp_m1()).exp();
    let sd = moments_of("exp(n)", &["n: poisson(mean = 20)"]).1.unwrap();
    assert_close(sd, (moment(2.0) - moment(1.0).powi(2)).sqrt(), 1e-6);
}

#[test]
fn a_sampled_mean_that_lacks_a_rare_large_value_is_called_far_off() {
    let margin = "x*y + y*z + z*u + u*v + v*x + if(x > 5.5, 1e9, 0)";
    let model = model(margin, &["x y z u v: normal(0, 1)"]);
    let found = model.distribution(DistributionOptions::new().quantile(0.5)).unwrap();
    let is_right = (found.mean().unwrap() / (1e9 * phi(-5.5)) - 1.0).abs() < 0.01;
    assert!(is_right || found.warnings()[0].contains("the mean may be far off"), "{found:?}");
}
