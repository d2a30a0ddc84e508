//! What the tests share.

use std::collections::HashMap;

use proptest::test_runner::{Config, RngSeed};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
use ugf::{Distribution, Model, ModelBuilder};

/// Seeded, and without files of past failures.
pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// `count` seeds and their generators, or `UGF_SCALE` times as many.
pub(crate) fn seeds(count: u64) -> impl Iterator<Item = (u64, Pcg64Mcg)> {
    let scale: u64 = std::env::var("UGF_SCALE").map_or(1, |scale| scale.parse().unwrap());
    (0..count * scale).map(|seed| (seed, Pcg64Mcg::seed_from_u64(seed)))
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        found == expected || (found / expected - 1.0).abs() <= relative,
        "found {found:e}, expected {expected:e}"
    );
}

pub(crate) struct Row(HashMap<String, String>);

impl Row {
    pub(crate) fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    pub(crate) fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap()
    }
}

pub(crate) fn path(relative: &str) -> String {
    format!("{}/{relative}", env!("CARGO_MANIFEST_DIR"))
}

pub(crate) fn reference(name: &str) -> Vec<Row> {
    let rows: Vec<Row> = csv::Reader::from_path(path(&format!("tests/data/{name}.csv")))
        .unwrap()
        .deserialize()
        .map(|row| Row(row.unwrap()))
        .collect();
    assert!(!rows.is_empty());
    rows
}

pub(crate) fn distribution(text: &str) -> Distribution {
    text.parse().unwrap()
}

/// Variables written as `names: spec`, with the names apart by spaces.
pub(crate) fn with_variables(variables: &[&str]) -> ModelBuilder {
    let named = variables
        .iter()
        .map(|entry| entry.split_once(": ").unwrap())
        .flat_map(|(names, spec)| names.split(' ').map(move |name| (name, spec)));
    named.fold(Model::builder(), |builder, (name, spec)| builder.variable(name, spec))
}

pub(crate) fn model(margin: &str, variables: &[&str]) -> Model {
    with_variables(variables).margin(margin).build().unwrap()
}

/// The default solver's estimate is within 1e-4 of `truth`, and its proof holds it within a ratio of 1.05.
#[track_caller]
pub(crate) fn assert_solves(model: &Model, truth: f64) {
    let solution = model.solve().unwrap();
    let (lower, upper) = solution.enclosure().map(|own| (own.lower(), own.upper())).unwrap();
    let holds = lower <= truth * (1.0 + 1e-8) && truth * (1.0 - 1e-8) <= upper;
    assert!(holds && upper <= 1.05 * lower, "{model:?}: {truth:e}, {solution:?}");
    assert_close(solution.failure_probability(), truth, 1e-4);
}

/// The standard normal cdf, by libm.
pub(crate) fn phi(z: f64) -> f64 {
    libm::erfc(-z / std::f64::consts::SQRT_2) / 2.0
}

/// E[f(Z)] for a standard normal Z, by the trapezoid rule.
pub(crate) fn normal_mean(f: impl Fn(f64) -> f64) -> f64 {
    (-12_000..=12_000)
        .map(|i| f64::from(i) / 1000.0)
        .map(|z| f(z) * (-z * z / 2.0).exp())
        .sum::<f64>()
        / 1000.0
        / std::f64::consts::TAU.sqrt()
}

/// Every combination of one term from each operand, with its probability.
pub(crate) fn combinations<V: Clone>(operands: &[Vec<(V, f64)>]) -> Vec<(Vec<V>, f64)> {
    operands.iter().fold(vec![(Vec::new(), 1.0)], |so_far, operand| {
        so_far
            .iter()
            .flat_map(|(values, p)| {
                operand.iter().map(move |(value, q)| {
                    ([&values[..], std::slice::from_ref(value)].concat(), p * q)
                })
            })
            .collect()
    })
}

pub(crate) fn with_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
