//! A margin that is a costly function: its calls, and a budget of them.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use ugf::{Dependence, Loads, Method, Model, ModelBuilder, Options, Solution, Ugf};

use crate::support::{assert_close, model, normal_mean, phi, with_threads, with_variables};

/// The points of each batch.
type Log = Arc<Mutex<Vec<Vec<Vec<u64>>>>>;

fn logged(
    variables: &[&str],
    margin: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
) -> (ModelBuilder, Log) {
    let names = variables.iter().flat_map(|entry| entry.split_once(": ").unwrap().0.split(' '));
    let log = Log::default();
    let written = log.clone();
    let builder = with_variables(variables).margin_in_blocks(names, move |columns, margins| {
        let point = |i: usize| columns.iter().map(|column| column[i]).collect::<Vec<f64>>();
        margins.iter_mut().enumerate().for_each(|(i, own)| *own = margin(&point(i)));
        let bits = |i: usize| point(i).iter().map(|x| x.to_bits()).collect();
        written.lock().unwrap().push((0..margins.len()).map(bits).collect());
    });
    (builder, log)
}

/// Solves within the budget, in batches and at distinct points, to `accuracy` and to the error that it claims.
#[track_caller]
fn check((builder, log): (ModelBuilder, Log), budget: u64, truth: f64, accuracy: f64) -> Solution {
    let assessment = builder.build().unwrap().assess(Options::new().max_calls(budget)).unwrap();
    #[cfg(feature = "report")]
    ugf::report::Report::assessment(&assessment).to_html();
    let (solution, batches) = (assessment.solution().clone(), log.lock().unwrap());
    let (points, distinct) =
        (batches.concat().len(), batches.iter().flatten().collect::<HashSet<_>>());
    assert!(points as u64 <= budget && distinct.len() == points && 3 * batches.len() < points);
    assert_eq!((solution.calls(), solution.guarantee()), (Some(points as u64), None));
    assert_close(
        solution.failure_probability(),
        truth,
        accuracy.min(solution.relative_error().unwrap()),
    );
    solution
}

#[test]
fn a_beam_is_solved_through_rounded_output() {
    let variables = [
        "fy: lognormal(mean = 300, cv = 0.08)",
        "P: gumbel_max(mean = 11000, cv = 0.2)",
        "L: normal(4000, 40)",
        "b: normal(50, 1)",
        "h: normal(100, 2)",
    ];
    let truth =
        model("fy - 1.5 * P * L / (b * h^2)", &variables).solve().unwrap().failure_probability();
    let stress = |x: &[f64]| 1.5 * x[1] * x[2] / (x[3] * x[4] * x[4]);
    let four_digits = |x: f64| format!("{x:.3e}").parse::<f64>().unwrap();
    check(logged(&variables, move |x| x[0] - four_digits(stress(x))), 300, truth, 0.01);
    check(logged(&variables, move |x| f64::from(x[0] as f32 - stress(x) as f32)), 100, truth, 0.02);
}

#[test]
fn a_second_mode_is_found_though_the_first_hides_it() {
    let opposite =
        |x: &[f64]| (4.0 - x[0] + 0.05 * x[1] * x[1]).min(4.0 + x[0] - 0.03 * x[1] * x[1]);
    let truth = normal_mean(|y| phi(-4.0 - 0.05 * y * y) + phi(0.03 * y * y - 4.0));
    check(logged(&["x y: normal(0, 1)"], opposite), 300, truth, 0.01);
    // On the safe side, the function is the first mode alone.
    let unlike = |x: &[f64]| (4.2 - x[0]).min(1e5 * (3.8 - 0.6 * x[1] + 0.8 * x[2]));
    check(logged(&["x y z: normal(0, 1)"], unlike), 200, phi(-4.2) + phi(-3.8), 0.02);
}

#[test]
fn dependent_and_discrete_variables_and_a_likely_failure_are_allowed_for() {
    let (builder, log) = logged(&["x y: normal(0, 1)"], |x| 6.0 - x[0] - x[1]);
    let dependent = builder.dependence(Dependence::between(["x", "y"]).correlation(0.5));
    check((dependent, log), 80, phi(-6.0 / 3_f64.sqrt()), 0.01);
    let coin = ["x: normal(0, 1)", "n: binomial(trials = 2, probability = 0.5)"];
    let truth = (phi(-5.0) + 2.0 * phi(-4.5) + phi(-4.0)) / 4.0;
    check(logged(&coin, |x| 5.0 - x[0] - x[1] / 2.0), 80, truth, 0.01);
    let likely = check(
        logged(&["x y: normal(0, 1)"], |x| 0.6 * x[0] + 0.8 * x[1] - 3.0),
        80,
        phi(3.0),
        1e-4,
    );
    assert_close(likely.reliability(), phi(-3.0), 0.01);
}

#[test]
fn a_region_that_the_last_fit_made_up_is_not_counted() {
    let variables = [
        "limit: lognormal(mean = 900, cv = 0.1)",
        "unbalance: lognormal(mean = 0.02, cv = 0.3)",
        "speed: normal(100, 4)",
        "k: lognormal(mean = 500000, cv = 0.15)",
        "m: normal(200, 8)",
        "damping: lognormal(mean = 0.06, cv = 0.25)",
    ];
    // A fan near resonance, which a smooth fit follows poorly. The probability is by importance sampling.
    let fan = |x: &[f64]| {
        let ratio = x[2] / (x[3] / x[4]).sqrt();
        let damped = (2.0 * x[5] * ratio).powi(2);
        x[0] - x[1]
            * x[2]
            * x[2]
            * ((1.0 + damped) / ((1.0 - ratio * ratio).powi(2) + damped)).sqrt()
    };
    let model = logged(&variables, fan).0.build().unwrap();
    for seed in 0..3 {
        let solution = model.solve_with(Options::new().max_calls(300).seed(seed)).unwrap();
        assert_close(solution.failure_probability(), 3.43e-11, 0.5);
    }
}

#[test]
fn a_few_combinations_are_solved_exactly() {
    let die = Ugf::from_samples([1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
    let dice =
        Model::builder().variable("a", &die).variable("b", die).margin_fn(|x| x[0] + x[1] - 3.0);
    let solution = dice.build().unwrap().solve_with(Options::new().max_calls(36)).unwrap();
    assert_close(solution.failure_probability(), 3.0 / 36.0, 1e-12);
    assert!(solution.calls() == Some(36) && solution.guarantee().is_some());
}

#[test]
fn failures_that_no_surrogate_can_follow_are_reported() {
    let (builder, _) =
        logged(&["x y: normal(0, 1)"], |x| if x[1] > 3.0 { f64::NAN } else { 4.0 - x[0] });
    let solution = builder.build().unwrap().solve_with(Options::new().max_calls(100)).unwrap();
    assert!(solution.relative_error() == Some(1.0) && solution.warnings()[1].contains("undefined"));
    for value in [1.0, -1.0] {
        let level = logged(&["x y: normal(0, 1)"], move |_| value).0.build().unwrap();
        assert_eq!(
            level.solve_with(Options::new().max_calls(40)).unwrap().relative_error(),
            Some(1.0)
        );
    }
}

#[test]
fn every_call_is_counted_whatever_the_method_and_the_threads() {
    for options in
        [Method::Form.into(), Options::from(Method::MonteCarlo).samples(5000), Options::new()]
    {
        let calls = [1, 3].map(|threads| {
            let (builder, log) = logged(&["x y: normal(0, 1)"], |x| 1.5 - x[0] - x[1]);
            let assessment =
                with_threads(threads, || builder.build().unwrap().assess(&options).unwrap());
            let made: usize = log.lock().unwrap().iter().map(Vec::len).sum();
            assert_eq!(assessment.solution().calls(), Some(made as u64));
            made
        });
        assert_eq!(calls[0], calls[1]);
    }
    assert_eq!(model("x", &["x: normal(0, 1)"]).solve().unwrap().calls(), None);
    let costly =
        logged(&["x y: normal(0, 1)"], |x| 4.0 - x[0] - x[1] * x[1] / 10.0).0.build().unwrap();
    let [one, three] = [1, 3]
        .map(|threads| with_threads(threads, || costly.solve_with(Options::new().max_calls(50))));
    assert_eq!(one.unwrap(), three.unwrap());
}

#[test]
fn a_budget_is_kept_or_refused_by_name() {
    let (builder, log) = logged(&["x y: normal(0, 1)"], |x| 4.0 - x[0] - x[1]);
    let (builder, within) =
        (builder.constant("k", 1.0), |most: u64| Options::new().max_calls(most));
    let costly = builder.clone().build().unwrap();
    let errors = [
        costly.solve_with(within(5)).unwrap_err(),
        costly.solve_with(within(4).method(Method::Form)).unwrap_err(),
        costly.solve_with(within(50).method(Method::MonteCarlo).samples(60)).unwrap_err(),
        costly.sweep("k", &[1.0], within(50)).unwrap_err(),
        costly.design("k", 0.99, within(50)).unwrap_err(),
        costly.assure("k", 0.99, within(50)).unwrap_err(),
        costly.sensitivity(within(50)).unwrap_err(),
        costly.margin_ugf(within(50)).unwrap_err(),
        builder.clone().given("x > 0").build().unwrap().solve_with(within(50)).unwrap_err(),
        builder
            .loads(Loads::periodic(["x"], 1, 3))
            .build()
            .unwrap()
            .solve_with(within(50))
            .unwrap_err(),
        model("x", &["x: normal(0, 1)"]).solve_with(within(50)).unwrap_err(),
    ];
    errors.iter().for_each(|error| assert!(error.message().contains("max_calls"), "{error}"));
    assert!(log.lock().unwrap().concat().len() <= 4);
    assert_eq!(costly.solve_with(within(50).method(Method::MonteCarlo)).unwrap().calls(), Some(50));

    let rounded =
        logged(&["x y: normal(0, 1)"], |x| (4.0 - x[0] - x[1]).round()).0.build().unwrap();
    let advice = rounded.solve_with(Method::Form).unwrap_err();
    assert!(
        advice.message().contains("max_calls") && !advice.message().contains("default"),
        "{advice}"
    );
}

#[test]
fn a_value_of_zero_fails_and_a_surrogate_that_contradicts_its_calls_is_refused() {
    let solve = |variables: &[&str], margin: fn(&[f64]) -> f64, most: u64| {
        logged(variables, margin).0.build().unwrap().solve_with(Options::new().max_calls(most))
    };
    let tenths =
        solve(&["x y: normal(0, 1)"], |x| (10.0 * (4.0 - x[0] - x[1])).round() / 10.0, 200)
            .unwrap();
    assert_close(tenths.failure_probability(), phi(-3.95 / 2_f64.sqrt()), 0.05);
    let counts = solve(&["x y: poisson(mean = 3)"], |x| 15.0 - x[0] - x[1], 300);
    assert!(counts.unwrap_err().message().contains("discrete"));
    let verdicts = solve(&["x y: normal(0, 1)"], |x| (4.0 - x[0] - x[1]).signum(), 100);
    assert!(
        verdicts.as_ref().map_or(true, |own| own.failure_probability() < 0.5
            && own.relative_error() == Some(1.0)),
        "{verdicts:?}"
    );
}
