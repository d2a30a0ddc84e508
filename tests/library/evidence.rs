//! Conditions that are known to hold, and measurements.

use ugf::inference::{Family, Histogram, Sample};
use ugf::study::DistributionOptions;
use ugf::{Dependence, Discretizer, Method, Model, ModelBuilder, Options, Ugf, Variable};

use crate::support::{assert_close, distribution, normal_mean, phi, with_threads, with_variables};
use crate::varying::check;

fn standard(margin: &str) -> ModelBuilder {
    with_variables(&["x y: normal(0, 1)"]).margin(margin)
}

/// The mean of f(x) weighted by a likelihood, for a standard normal x.
fn posterior_mean(likelihood: impl Fn(f64) -> f64, f: impl Fn(f64) -> f64) -> f64 {
    normal_mean(|x| likelihood(x) * f(x)) / normal_mean(likelihood)
}

#[test]
fn conditions_give_the_quotient_in_either_tail() {
    let tested = standard("4 - x").given("x > 1").build().unwrap();
    let solution = check(&tested, phi(-4.0) / phi(-1.0));
    assert_close(solution.evidence_probability().unwrap(), phi(-1.0), 1e-6);
    assert!(with_threads(3, || tested.solve().unwrap()) == solution);

    let rare = check(&standard("12 - x").given("x > 10").build().unwrap(), phi(-12.0) / phi(-10.0));
    assert!(rare.warnings().iter().any(|warning| warning.contains("may be wrong")));
    let failing = standard("x - 9").given("x > 1").build().unwrap().solve().unwrap();
    assert_close(failing.reliability(), phi(-9.0) / phi(-1.0), 1e-4);
    let ruled_out = standard("x - 1").given("x > 2").build().unwrap().solve().unwrap();
    assert_eq!(ruled_out.failure_probability(), 0.0);
}

#[test]
fn discrete_evidence_is_exact_and_keeps_its_ties() {
    let die = Ugf::from_samples([0.1, 0.2, 0.3, 0.4]).unwrap();
    let dice = |given: &str| {
        Model::builder()
            .margin("a - 0.1")
            .variable("a", &die)
            .variable("b", &die)
            .given(given)
            .build()
            .unwrap()
    };
    for (given, truth) in [
        ("a + b <= 0.3", 2.0 / 3.0),
        ("a + b < 0.5", 0.5),
        ("a + b == 0.4", 1.0 / 3.0),
        ("a != b", 0.25),
    ] {
        assert_close(dice(given).solve().unwrap().failure_probability(), truth, 1e-12);
    }
    let posterior = dice("a + b < 0.5").distribution(DistributionOptions::new().of("a")).unwrap();
    assert!(posterior.is_exact());
    assert_close(posterior.mean().unwrap(), 1.0 / 6.0, 1e-12);
}

#[test]
fn undefined_evidence_does_not_hold_and_an_undefined_margin_fails_only_within_it() {
    check(
        &standard("x - 0.5").given("sqrt(x) < 1").build().unwrap(),
        (phi(0.5) - 0.5) / (phi(1.0) - 0.5),
    );
    check(&standard("2 - sqrt(x)").given("x > 0").build().unwrap(), 2.0 * phi(-4.0));
    let partly = check(
        &standard("1 + sqrt(x)").given("x > -1").build().unwrap(),
        (0.5 - phi(-1.0)) / phi(1.0),
    );
    assert_close(partly.undefined_probability().unwrap(), partly.failure_probability(), 1e-3);
}

#[test]
fn a_measurement_weighs_the_prior_by_its_likelihood() {
    // Coarse and fine errors of several shapes, on a linear formula and on one that is not.
    let errors = [
        "normal(0.2, 2)",
        "normal(0, 0.2)",
        "logistic(location = 0, scale = 0.1)",
        "gumbel_max(mean = 0, sd = 3)",
        "student_t(dof = 3, scale = 0.2)",
    ];
    for error in errors {
        for (of, formula) in [
            ("3 - 2 * x", (|x| 3.0 - 2.0 * x) as fn(f64) -> f64),
            ("exp(x / 2)", |x| (x / 2.0).exp()),
        ] {
            let density = distribution(error);
            let truth = posterior_mean(|x| density.pdf(1.5 - formula(x)), |x| phi(x - 4.5));
            let solution =
                check(&standard("4.5 - x - y").measurement(of, 1.5, error).build().unwrap(), truth);
            assert!(solution.evidence_probability().is_none());
        }
    }
    let bounded = standard("x - 1.1").measurement("x", 1.2, "uniform(-0.3, 0.2)").build().unwrap();
    check(&bounded, (phi(1.1) - phi(1.0)) / (phi(1.5) - phi(1.0)));
}

#[test]
fn fine_readings_of_sums_give_the_normal_posterior() {
    let readings = [1.0, 1.002, 0.998].into_iter();
    let measured = readings.fold(standard("3 - x"), |model, value| {
        model.measurement("x + y", value, "normal(0, 0.001)")
    });
    let measured = measured.build().unwrap();
    let (mean, sd) = (1.0 / (2.0 + 1e-6 / 3.0), (1.0_f64 - 1.0 / (2.0 + 1e-6 / 3.0)).sqrt());
    check(&measured, phi((mean - 3.0) / sd));
    let posterior = measured
        .distribution(DistributionOptions::new().of("x").quantile(phi(2.0)).limits(-2.0, 9.0))
        .unwrap();
    assert_close(posterior.mean().unwrap(), mean, 1e-4);
    assert_close(posterior.sd().unwrap(), sd, 1e-4);
    assert_close(posterior.quantiles()[0].1, mean + 2.0 * sd, 1e-4);
    assert_close(posterior.below().unwrap(), phi((-2.0 - mean) / sd), 1e-3);
}

#[test]
fn a_posterior_may_be_cut_off_or_discrete() {
    let half = standard("x")
        .given("x > 0")
        .build()
        .unwrap()
        .distribution(DistributionOptions::new())
        .unwrap();
    assert_close(half.mean().unwrap(), (2.0 / std::f64::consts::PI).sqrt(), 1e-4);
    assert_close(half.sd().unwrap(), (1.0 - 2.0 / std::f64::consts::PI).sqrt(), 1e-4);

    let grades = Ugf::new([(1.0, 0.5), (3.0, 0.5)]).unwrap();
    let graded = with_variables(&["x: normal(grade, 1)"])
        .variable("grade", grades)
        .given("x > 3")
        .build_any()
        .unwrap();
    assert_close(
        graded.ugf_of("grade", Method::Auto).unwrap().cdf(1.0),
        phi(-2.0) / (phi(-2.0) + 0.5),
        1e-4,
    );
}

#[test]
fn evidence_reaches_through_copulas_and_into_closures() {
    let joined =
        |model: ModelBuilder| model.dependence(Dependence::between(["x", "y"]).correlation(0.6));
    // Given the reading, x has the mean 0.6 and the variance 0.82.
    let measured = joined(standard("3 - x")).measurement("y", 2.0, "normal(0, 1)");
    check(&measured.build().unwrap(), phi(-2.4 / 0.82_f64.sqrt()));

    let closure = with_variables(&["x: normal(0, 1)"])
        .margin_of(["x"], |[x]| 2.0 - x)
        .given("x > 1")
        .build()
        .unwrap();
    let estimate = closure.solve_with(Options::new().enclosure(false)).unwrap();
    assert_close(estimate.failure_probability(), phi(-2.0) / phi(-1.0), 1e-3);
}

#[test]
fn each_method_and_bound_allows_for_it_or_refuses_by_name() {
    let tested = standard("2 - x").given("x > 1").build().unwrap();
    let (lower, upper) = tested
        .solve_with(Method::MonteCarlo)
        .unwrap()
        .sampling_interval()
        .unwrap()
        .failure_probability();
    assert!([lower, phi(-2.0) / phi(-1.0), upper].is_sorted() && upper < 1.1 * lower);
    let others = [
        Method::Form,
        Method::Sorm,
        Method::Taylor,
        Method::Importance,
        Discretizer::DreznerZerom.into(),
    ];
    let comparison = tested.compare(&others, Options::new()).unwrap();
    assert!(comparison.skipped().iter().all(|own| own.1.message().contains("`given`")));
    assert_eq!(comparison.skipped().len(), others.len());

    let values = [4.1, 4.7, 5.0, 5.2, 5.6, 6.3];
    let of_data = |strength: Variable, given: &str| {
        let model = with_variables(&["S: normal(3, 0.7)"]).variable("R", strength).margin("R - S");
        model.given(given).build().unwrap().assess(Options::new()).unwrap()
    };
    let has = |warnings: &[String], part: &str| warnings.iter().any(|own| own.contains(part));
    let raw = of_data(Variable::from_samples(values).unwrap(), "R > 4.5");
    assert!(raw.confidence().is_none() && has(raw.warnings(), "evidence"));
    let fitted =
        of_data(Sample::new(values).unwrap().fit(Family::Normal).unwrap().into(), "R > 4.5");
    let bounds = fitted.confidence().unwrap();
    assert!([bounds.lower(), fitted.solution().reliability(), bounds.upper()].is_sorted());
    // No strength under the proof load is left, whatever the fit.
    assert!(bounds.lower() > phi(1.5 / 0.7));

    let classes = || Variable::from(Histogram::new(&[4.0, 5.0, 6.0], &[1.0, 1.0]).unwrap());
    assert!(has(of_data(classes(), "R > 4.2").warnings(), "no class bounds"));
    let apart = of_data(classes(), "S > 3").solution().class_bounds().unwrap();
    assert_close(apart.upper(), phi(-1.0 / 0.7) + phi(-2.0 / 0.7), 0.03);
}

#[test]
fn evidence_that_cannot_hold_is_refused() {
    let refusal = |model: ModelBuilder| {
        model.build().and_then(|model| model.solve()).unwrap_err().to_string()
    };
    assert!(refusal(standard("x").given("x == y")).contains("[[measurements]]"));
    assert!(refusal(standard("x").given("exp(x) < -1")).contains("cannot hold"));
    assert!(refusal(standard("x").given("x > 1").given("x < 0")).contains("probability of 0"));
    assert!(refusal(standard("x").given("x")).contains("a comparison"));
    assert!(
        refusal(standard("x").measurement("x", 1.0, "poisson(mean = 2)")).contains("continuous")
    );
    assert!(
        refusal(standard("x").measurement("x", 1.0, "normal(0, y)"))
            .contains("constant parameters")
    );
}

#[test]
fn conditions_that_only_touch_are_refused() {
    for [above, below] in [["x > 10", "x < 10"], ["x >= 10", "x <= 10"]] {
        let builder = with_variables(&["x: normal(10, 1)", "y: normal(4, 1)"]).margin("x - y");
        let model = builder.given(above).given(below).build().unwrap();
        for options in [Options::new(), Options::new().enclosure(false)] {
            assert!(model.solve_with(options).unwrap_err().message().contains("probability of 0"));
        }
    }
}

#[test]
fn a_posterior_with_a_long_tail_keeps_its_variance() {
    let model = with_variables(&["x: lognormal(log_mean = 0, log_sd = 3)"])
        .given("x > 1")
        .build_any()
        .unwrap();
    let moment = |order: f64| 2.0 * (4.5 * order * order).exp() * phi(3.0 * order);
    let found = model.distribution(DistributionOptions::new().of("x")).unwrap();
    assert_close(found.sd().unwrap(), (moment(2.0) - moment(1.0).powi(2)).sqrt(), 1e-3);
}
