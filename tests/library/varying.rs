//! Variables whose parameters depend on other variables.

use ugf::study::DistributionOptions;
use ugf::{Dependence, Method, Model, Options, Ugf, Variable};

use crate::support::{assert_close, model, normal_mean, phi, with_variables};

/// Every family in every form, with k in each kind of place. Each is valid for k from 2 to 3.
const SPECS: [&str; 38] = [
    "normal(mean = 10 * k, cv = 0.1 * k)",
    "normal(mean = -k, cv = 0.1)",
    "lognormal(mean = 5 * k, sd = k, location = k)",
    "lognormal(log_mean = k, log_sd = 1 / k)",
    "lognormal(median = k, log_sd = 0.3, location = 1)",
    "weibull(shape = k, scale = 1 + k)",
    "weibull(mean = 10, sd = k)",
    "frechet(mean = k, cv = 0.1 * k)",
    "frechet(shape = k, scale = 2, location = -k)",
    "loglogistic(shape = k, scale = k)",
    "gamma(shape = k, rate = k)",
    "gamma(mean = 4 * k, sd = 3)",
    "gamma(shape = 2.5, scale = k, largest_of = 7)",
    "exponential(mean = k, location = 1)",
    "exponential(rate = k)",
    "rayleigh(scale = k)",
    "gumbel_max(mean = k, sd = k)",
    "gumbel_min(location = k, scale = k)",
    "logistic(location = k, scale = 2)",
    "uniform(k, k^2)",
    "uniform(mean = k, sd = k)",
    "loguniform(min = 1, max = k)",
    "triangular(min = 0, mode = k, max = 3)",
    "beta(alpha = k, beta = 6 - k, max = k)",
    "beta(mean = k, sd = 0.5, min = 1, max = 5)",
    "student_t(dof = k, scale = k)",
    "gev(location = 1, scale = 2, shape = 0.2 * (k - 2.6))",
    "generalized_pareto(location = k, scale = 1, shape = 0.1 * (k - 2))",
    "normal(0, 1, lower = 3 * k)",
    "weibull(shape = 2, scale = k, lower = 1, upper = 2 * k)",
    "gamma(shape = k, rate = 1, upper = 2, smallest_of = k)",
    "normal(5, 1, largest_of = 100 * k)",
    "normal(k, 1, lower = 0, smallest_of = 3)",
    "poisson(mean = 20 * k)",
    "poisson(mean = k, lower = 2, largest_of = k)",
    "binomial(trials = 10 * k, probability = 0.5)",
    "binomial(trials = 40, probability = 1 / k, upper = 30)",
    "binomial(trials = 10 * k, probability = 0.3 * k)",
];

fn chance(variable: &Variable, level: f64, is_upper: bool) -> f64 {
    match (variable.ugf(), is_upper) {
        (Some(ugf), true) => ugf.at_least(level),
        (Some(ugf), false) => ugf.cdf(level),
        (None, true) => variable.distribution().unwrap().sf(level),
        (None, false) => variable.distribution().unwrap().cdf(level),
    }
}

#[test]
fn a_discrete_parent_gives_the_mixture_of_fixed_distributions() {
    let parent = Ugf::new([(2.0, 0.3), (3.0, 0.7)]).unwrap();
    for spec in SPECS {
        let fixed = |k: f64| {
            let model = Model::builder().constant("k", k).variable("x", spec).build_any().unwrap();
            model.variables().next().unwrap().1.clone()
        };
        // Beside a cut, a tail is a difference of scores, and has fewer digits.
        let tail = if spec.contains("lower") || spec.contains("upper") { 1e-3 } else { 1e-5 };
        for (p, is_upper) in [(tail, false), (1.0 - tail, true)] {
            let first = fixed(2.0);
            let level = first
                .ugf()
                .map_or_else(|| first.distribution().unwrap().quantile(p), |ugf| ugf.quantile(p));
            let level = level.unwrap();
            let truth = parent.expectation(|k| chance(&fixed(k), level, is_upper));
            let margin = if is_upper { "level - x" } else { "x - level" };
            let builder = Model::builder().margin(margin).constant("level", level);
            let solution = builder
                .variable("x", spec)
                .variable("k", &parent)
                .build()
                .unwrap()
                .solve()
                .unwrap();
            let bounds = solution.guarantee().unwrap();
            let is_true =
                bounds.lower() <= truth * (1.0 + 1e-9) && truth * (1.0 - 1e-9) <= bounds.upper();
            let is_close = (solution.failure_probability() / truth - 1.0).abs() < 1e-3;
            assert!(
                is_true && is_close && bounds.upper() < 1.05 * bounds.lower(),
                "{spec}, {truth:e}: {solution:?}"
            );
        }
    }
}

#[track_caller]
pub(crate) fn check(model: &Model, truth: f64) -> ugf::Solution {
    let solution = model.solve().unwrap();
    let bounds = solution.guarantee().unwrap();
    let is_true = [bounds.lower(), truth, bounds.upper()].is_sorted();
    assert!(is_true && bounds.upper() < 1.05 * bounds.lower(), "{truth:e}: {solution:?}");
    assert_close(solution.failure_probability(), truth, 1e-3);
    solution
}

#[test]
fn continuous_parents_give_the_known_compounds() {
    // A Poisson count with an exponential mean is geometric.
    check(
        &model("19.5 - n", &["n: poisson(mean = m)", "m: exponential(mean = 2)"]),
        (2.0_f64 / 3.0).powi(20),
    );
    // An exponential with a gamma rate is Lomax.
    check(
        &model("50 - x", &["x: exponential(rate = r)", "r: gamma(shape = 3, rate = 2)"]),
        26_f64.powi(-3),
    );
    // A binomial with a uniform probability is uniform.
    check(
        &model("n - 2", &["n: binomial(trials = 99, probability = p)", "p: uniform(0, 1)"]),
        0.03,
    );
    // Two of one batch share its mean.
    let pair = model("max(a, b) + 4", &["a b: normal(m, 1)", "m: normal(0, 1)"]);
    check(&pair, normal_mean(|m| phi(-4.0 - m).powi(2)));
}

#[test]
fn invalid_parameters_are_undefined_and_fail() {
    let solution = check(&model("x + 1000", &["x: normal(0, s)", "s: normal(3, 1)"]), phi(-3.0));
    assert_close(solution.undefined_probability().unwrap(), phi(-3.0), 1e-3);
    let shape = Ugf::new([(0.0, 0.01), (2.0, 0.99)]).unwrap();
    let builder = with_variables(&["x: weibull(shape = k, scale = 1)"]).variable("k", shape);
    check(&builder.margin("x + 1").build().unwrap(), 0.01);
}

#[test]
fn they_combine_with_copulas_closures_form_and_distributions() {
    let builder =
        with_variables(&["x: normal(total, 1)", "a b: normal(3, 1)"]).definition("total", "a + b");
    let builder = builder.dependence(Dependence::between(["a", "b"]).correlation(0.5));
    let written = builder.clone().margin("x").build().unwrap();
    check(&written, phi(-3.0));
    let form = written.solve_with(Method::Form).unwrap();
    assert!(
        form.design_point().unwrap()[0].abs() < 1e-6
            && (form.reliability_index() - 3.0).abs() < 1e-6
    );
    let closure = builder.margin_fn(|values| values[0]).build().unwrap();
    let estimate = closure.solve_with(Options::new().enclosure(false)).unwrap();
    assert_close(estimate.failure_probability(), phi(-3.0), 2e-3);
    let spread = written.distribution(DistributionOptions::new().of("x")).unwrap();
    assert_close(spread.sd().unwrap(), 2.0, 1e-4);

    // The variable has no distribution of its own, and is read again in another model.
    let variable = written.variables().next().unwrap().1;
    assert!(variable.distribution().is_none() && variable.mean().is_none());
    let other = Model::builder().margin("x").variable("x", variable.clone()).constant("total", 2.0);
    check(&other.build().unwrap(), phi(-2.0));
}

#[test]
fn faults_are_refused_by_name() {
    let refusal =
        |variables: &[&str]| with_variables(variables).margin("x").build().unwrap_err().to_string();
    for (variables, cause) in [
        (["x: normal(y, 1)", "y: normal(x, 1)"], "circle: x, y"),
        (["x: normal(x, 1)", "y: 1"], "circle: x"),
        (["x: normal(y, -1)", "y: normal(0, 1)"], "sd must be a positive number"),
        (["x: normal(0, -y)", "y: exponential(mean = 1)"], "never is"),
        (["x: weibull(shape = y)", "y: uniform(1, 2)"], "do not define it"),
        (["x: gamma(shape = y, rate = 1, mode = 2)", "y: uniform(1, 2)"], "no parameter `mode`"),
        (["x: binomial(trials = y, probability = 0.5)", "y: uniform(1, 9)"], "whole number"),
    ] {
        assert!(refusal(&variables).contains(cause), "{}", refusal(&variables));
    }
    let joined = with_variables(&["x: normal(y, 1)", "y z: normal(0, 1)"]).margin("x - z");
    let error =
        joined.dependence(Dependence::between(["x", "z"]).correlation(0.5)).build().unwrap_err();
    assert!(error.message().contains("parameters of x vary"), "{error}");
}

#[test]
fn a_cv_of_a_mean_that_is_zero_is_undefined() {
    let variables = ["n: binomial(trials = 1, probability = 0.5)", "x: normal(mean = n, cv = 1)"];
    assert_close(
        model("6 - x", &variables).solve().unwrap().undefined_probability().unwrap(),
        0.5,
        1e-6,
    );
}
