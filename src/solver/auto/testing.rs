//! Random problems for the tests of the solver's pieces, and the plain answers that those are held to.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::formula::Rounding;
use crate::numeric::{Chance, grid, normal};
use crate::solver::Problem;
use crate::{Model, Ugf};

pub(super) fn seeded(count: u64) -> impl Iterator<Item = Pcg64Mcg> {
    (0..count).map(Pcg64Mcg::seed_from_u64)
}

pub(super) fn pick<T: Copy>(rng: &mut Pcg64Mcg, choices: &[T]) -> T {
    *choices.choose(rng).unwrap()
}

/// A problem of the standard normals `x`, `y`, `z` and `w`, the lognormals `a`, `b` and `c`, and the discrete `d`.
pub(super) fn problem(margin: &str) -> Problem {
    let builder = Model::builder()
        .margin(margin)
        .variable("d", Ugf::from_samples([-1.0, 0.0, 0.5, 2.0]).unwrap());
    let builder = ["x", "y", "z", "w"]
        .iter()
        .fold(builder, |builder, name| builder.variable(*name, "normal(0, 1)"));
    let lognormal = "lognormal(log_mean = 0, log_sd = 0.5)";
    let model = ["a", "b", "c"]
        .iter()
        .fold(builder, |builder, name| builder.variable(*name, lognormal))
        .build()
        .unwrap();
    Problem::of_marginals(&model, &model.margin)
}

/// A formula of those variables, with every operation that is rewritten.
pub(super) fn formula(rng: &mut Pcg64Mcg, depth: u32) -> String {
    if depth == 0 {
        return pick(rng, &["x", "y", "z", "w", "a", "b", "c", "d", "a", "3", "0.7", "pi"])
            .to_owned();
    }
    let forms = [
        "(@ + #)",
        "(@ - #)",
        "(@ * #)",
        "(@ / #)",
        "(2 - 3 * @)",
        "(@ / 7 - #)",
        "min(@, #)",
        "max(@, #)",
        "abs(@)",
        "exp(@ / 9)",
        "sqrt(@)",
        "(@)^3",
        "(@)^-1.5",
        "floor(@)",
        "if(@ < #, 1.3, x)",
        "kth_largest(2, @, #, y)",
        "@",
    ];
    pick(rng, &forms).replace('@', &formula(rng, depth - 1)).replace('#', &formula(rng, depth - 1))
}

/// A value for each variable, within three normal scores.
pub(super) fn point(rng: &mut Pcg64Mcg, problem: &Problem) -> Vec<f64> {
    problem
        .variables
        .iter()
        .map(|variable| variable.near_score(rng.random_range(-3.0..3.0), f64::MAX).hi)
        .collect()
}

pub(super) fn value(expr: &crate::formula::Expr, point: &[f64]) -> f64 {
    expr.eval(point, Rounding::Binary, &mut Vec::new())
}

/// The mean of `f` at a standard normal variable, by the trapezoid rule.
fn mean(f: impl Fn(f64) -> f64) -> f64 {
    grid(-10.0, 10.0, 20_000).map(|z| 1e-3 * normal::pdf(z) * f(z)).sum()
}

/// A margin with a random level, and its chance of failure from a closed form or a single integral. Between
/// them they reach every kernel of the enclosure and of the estimate.
pub(super) fn solved(rng: &mut Pcg64Mcg) -> (String, f64) {
    let t = f64::from(rng.random_range(10..40)) / 10.0;
    let phi = normal::cdf;
    let (text, truth) = match rng.random_range(0..17) {
        0 => ("@ - x".to_owned(), phi(-t)),
        1 => ("2 * @ - x - y - z - w".into(), phi(-t)),
        2 => ("exp(@) - a * b * c^2 / exp(x / 2 + y / 2)".into(), phi(-t / 2_f64.sqrt())),
        3 => ("@^2 - x^2 - y^2".into(), (-t * t / 2.0).exp()),
        4 => ("@^2 - (x + y)^2 / 2 - (x - y)^2 / 2".into(), (-t * t / 2.0).exp()),
        5 => ("@ - x * y - z".into(), mean(|x| phi(-t / x.hypot(1.0)))),
        6 => ("@ - max(x, y, z)".into(), 1.0 - phi(t).powi(3)),
        7 => ("min(@ + x - w, @ + y - w)".into(), mean(|w| 1.0 - phi(t - w).powi(2))),
        8 => ("9 * @ - x / y".into(), (1.0 / (9.0 * t)).atan() / std::f64::consts::PI),
        9 => (
            "abs(x - y) - @ / 100".into(),
            Chance::from_score(t / 100.0 / 2_f64.sqrt()).yes * 2.0 - 1.0,
        ),
        10 => ("@ - d - x".into(), [-1.0, 0.0, 0.5, 2.0].map(|d| phi(d - t) / 4.0).iter().sum()),
        11 => ("(floor(x + @) + 363) / 365 - 1".into(), phi(3.0 - t)),
        12 => ("sqrt(x + @) + a - 0".into(), phi(-t)),
        13 => (
            "1 / (x - y - @) + 1000".into(),
            normal::mass((t - 1e-3) / 2_f64.sqrt(), t / 2_f64.sqrt()),
        ),
        14 => ("min(2 * @ - x - y - z - w, 2 * @ - x + y - z + w)".into(), 1.0 - phi(t).powi(2)),
        15 => ("(2 * @ - x - y - z) * a * b - w * a * b + 0 * x * y * z".into(), phi(-t)),
        _ => ("2 * @ - (x + y) * (1 + 0 * x * y) - z - w".into(), phi(-t)),
    };
    (text.replace('@', &t.to_string()), truth)
}
