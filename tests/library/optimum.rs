//! Designs of several constants, against optima in closed form.

use ugf::study::{Binding, Goal, Optimum, Target};
use ugf::{Method, Model, Ugf};

use crate::support::{assert_close, phi, with_threads, with_variables};

fn sized(margin: &str, variables: &[&str]) -> Model {
    let builder = with_variables(variables).margin(margin);
    ["a", "b", "c"].into_iter().fold(builder, |own, name| own.constant(name, 1.0)).build().unwrap()
}

fn goal(objective: &str, names: &str, from: f64, to: f64) -> Goal {
    names.split(' ').fold(Goal::minimize(objective), |goal, name| goal.vary(name, from..=to))
}

fn index(beta: f64) -> Target {
    Target::from_failure_probability(phi(-beta))
}

#[track_caller]
fn check(model: &Model, goal: Goal, objective: f64) -> Optimum {
    let found = model.optimize(goal, Method::Auto).unwrap();
    assert_close(found.objective(), objective, 2e-4);
    assert!(
        found.solution().guarantee().is_some()
            && !found.warnings().iter().any(|own| own.contains("search"))
    );
    found
}

#[test]
fn a_target_on_the_whole_is_shared_among_the_modes() {
    // The probability is about the sum of the exp(-size), which Lagrange shares in proportion to the costs.
    let model = sized("min(a - x, b - y, c - z)", &["x y z: exponential(mean = 1)"]);
    let goal = goal("a + 2 * b + 5 * c", "a b c", 1.0, 40.0)
        .target(Target::from_failure_probability(1e-7));
    let least = [1.0_f64, 2.0, 5.0].map(|cost| -cost * (1e-7 * cost / 8.0).ln()).iter().sum();
    let found = check(&model, goal, least);
    assert!(found.solution().failure_probability() <= 1e-7);
    assert_eq!(found.binding(), [Binding::Target]);
}

#[test]
fn each_mode_meets_the_target_and_the_limits_that_bind_are_named() {
    let model =
        sized("min(a * b - x, 1e4 * (a - y), 50 - x)", &["x: normal(10, 2)", "y: normal(7, 1)"]);
    let goal = goal("a + 4 * b + c", "a b c", 0.5, 20.0).target(index(3.0)).each_mode(true);
    let found = check(&model, goal, 10.0 + 4.0 * 1.6 + 0.5);
    let modes = ["a * b - x", "1e4 * (a - y)"].map(|name| Binding::Mode(name.into()));
    assert_eq!(found.binding(), [&modes[..], &[Binding::Lower("c".into())]].concat());
    assert_close(found.modes()[1].1.failure_probability(), phi(-3.0), 1e-3);
}

#[test]
fn an_expected_cost_needs_no_target() {
    let model = sized("a - x", &["x: exponential(mean = 1)"]);
    let found =
        check(&model, goal("a + 1e6 * failure_probability", "a", 0.0, 100.0), 1e6_f64.ln() + 1.0);
    assert!(found.binding().is_empty());
}

#[test]
fn the_better_of_two_local_optima_is_found() {
    // Either size will do alone, and the model's own values lie nearer the dearer.
    let model = sized("hypot(a, b) - x", &["x: normal(5, 1)"]).with_constant("a", 9.0).unwrap();
    check(&model, goal("1.2 * a + b", "a b", 0.0, 10.0).target(index(3.0)), 8.0);
}

#[test]
fn a_narrow_window_is_found_where_failure_is_certain_around_it() {
    let model = sized("b - abs(a + x - 37)", &["x: normal(0, 0.01)"]);
    let goal = Goal::minimize("b").vary("a", 1.0..=100.0).vary("b", 0.001..=0.1);
    check(&model, goal.target(Target::from_failure_probability(2.0 * phi(-4.0))), 0.04);
}

#[test]
fn a_sampled_core_gives_the_same_design_on_any_threads() {
    let margin = "min(a * b - v - w - x - y - z, 1e3 - v * w - x * y - z * v - w * x)";
    let model = sized(margin, &["v w x y z: normal(2, 1)"]);
    let goal = goal("a + b", "a b", 1.0, 10.0).target(index(4.0));
    let least = 2.0 * (10.0 + 4.0 * 5_f64.sqrt()).sqrt();
    let [one, three] =
        [1, 3].map(|threads| with_threads(threads, || check(&model, goal.clone(), least)));
    assert!(one.values().eq(three.values()));
}

#[test]
fn a_bad_goal_is_refused_with_its_cause() {
    let model = sized("a * b - x", &["x: normal(10, 2)"]);
    let plain = |objective: &str| goal(objective, "a b", 1.0, 9.0).target(0.99);
    let cases = [
        (goal("a", "a b", 1.0, 3.0).target(0.99), "probability of 0.6915, at a = 3, b = 3"),
        (goal("a", "a b", 1.0, 9.0), "give a target"),
        (plain("a + x"), "random variable"),
        (plain("a + d"), "unknown"),
        (plain("ln(-a)"), "undefined"),
        (plain("a").vary("a", 1.0..=2.0), "two ranges"),
        (plain("a").vary("c", 2.0..=2.0), "must rise"),
        (plain("a").vary("c", 2.0..=f64::INFINITY), "range of c"),
        (plain("a").vary("x", 1.0..=2.0), "constant"),
        (plain("a").each_mode(true), "`min`"),
        (plain("a").target(1.0), "target"),
    ];
    for (goal, cause) in cases {
        let error = model.optimize(goal, Method::Auto).unwrap_err();
        assert!(error.message().contains(cause), "{error}");
    }
    let refusal = |model: Model, objective: &str| {
        model.optimize(plain(objective), Method::Auto).unwrap_err().to_string()
    };
    let discrete = model.with_variable("x", Ugf::from_samples([1.0, 9.0]).unwrap()).unwrap();
    assert!(refusal(discrete, "a").contains("discrete"));
    let counted =
        sized("b - n - x", &["x: normal(0, 1)", "n: binomial(trials = a, probability = 0.5)"]);
    assert!(refusal(counted, "b").contains("a gives a count"));
    let clashing = sized("a * b - failure_probability", &["failure_probability: normal(10, 2)"]);
    assert!(refusal(clashing, "failure_probability").contains("rename"));
}

#[test]
fn edges_cliffs_and_wide_ranges_do_not_stall_the_search() {
    let both =
        |objective: &str, from: f64, to: f64| goal(objective, "a b", from, to).target(index(3.0));
    let load = ["x: normal(10, 2)"];
    let cases = [
        (sized("a * b - x", &load), both("sqrt(a - 9) + 100 + b", 1.0, 20.0), 100.0 + 16.0 / 9.0),
        (
            sized("min(a * b - x, sqrt(a - 9) + 100 - x)", &load),
            both("a + b", 1.0, 20.0),
            9.0 + 16.0 / 9.0,
        ),
        (
            sized("a * b - x", &["x: normal(16, 0.005)"]),
            both("a + 4 * b", 1.0, 20.0),
            4.0 * 16.015_f64.sqrt(),
        ),
        (sized("a * b - x", &load), both("a + 4 * b", 0.0, 1e8), 16.0),
        (sized("a + b - x", &["x: normal(0, 1)"]), both("a^2 + 2 * b^2", -1e7, 1e7), 6.0),
        (
            sized("min(a * b - x, a - 9)", &load),
            both("a + b", 1.0, 20.0).each_mode(true),
            9.0 + 16.0 / 9.0,
        ),
    ];
    for (model, goal, least) in cases {
        assert_close(model.optimize(goal, Method::Auto).unwrap().objective(), least, 2e-4);
    }
    let stepped = sized("floor(a) * b - x", &load)
        .optimize(both("a + 4 * b", 1.0, 20.0), Method::Auto)
        .unwrap();
    assert!(
        stepped.objective() < 16.01
            || stepped.warnings().iter().any(|own| own.contains("could not confirm")),
        "{stepped:?}"
    );
}
