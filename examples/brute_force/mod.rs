//! Checks the examples' answers without the algebra, by visiting every combination of states.

use ugf::{Ugf, Value};

/// The chance that `holds` is true of the units' states, which it gets in order.
pub(crate) fn probability<V: Value>(units: &[Ugf<V>], holds: impl Fn(&[V]) -> bool) -> f64 {
    let mut combinations = vec![(Vec::new(), 1.0)];
    for unit in units {
        let extended = |(states, p): (Vec<V>, f64)| {
            unit.into_iter().map(move |(state, q)| ([&states[..], &[state]].concat(), p * q))
        };
        combinations = combinations.into_iter().flat_map(extended).collect();
    }
    combinations.iter().filter(|(states, _)| holds(states)).map(|(_, p)| p).sum()
}

#[track_caller]
pub(crate) fn assert_agree(found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() < 1e-12, "{found} for {expected}");
}
