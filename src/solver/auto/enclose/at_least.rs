//! Bounds on the chance that at least k of several events happen within a box, by Markov's and Fréchet's inequalities.

use super::offset::BoxChance;
use crate::numeric::Chance;
use crate::rigorous::Bounds;
use crate::rigorous::allowance::{FRECHET, SUMMATION};

/// At each point the events are independent, since their offsets are. Over the box, only Fréchet's bounds hold:
/// the count N of n events has k P(N ≥ k) ≤ E(N) ≤ k − 1 + (n − k + 1) P(N ≥ k).
pub(super) fn at_least(k: usize, events: &mut [BoxChance]) -> BoxChance {
    let side = |end: fn(&BoxChance) -> f64| {
        Chance::at_least(k, events.iter().map(|event| Chance::small(end(event)))).yes
    };
    let exact = events
        .iter()
        .all(|event| [event.point.lo, event.point.hi].iter().all(|end| end.fract() == 0.0));
    let point = Bounds::around(
        side(|event| event.point.lo),
        side(|event| event.point.hi),
        if exact { 0.0 } else { SUMMATION },
    );
    let (lows, highs) =
        (events.iter().map(|event| event.mean.lo), events.iter().map(|event| event.mean.hi));
    let (count, k_real) = (events.len() as f64, k as f64);
    let lo = if k == 1 {
        lows.fold(0.0, f64::max)
    } else {
        (lows.sum::<f64>() - (k_real - 1.0) - FRECHET * count) / (count - k_real + 1.0)
    };
    let hi = if k == events.len() {
        highs.fold(1.0, f64::min)
    } else {
        highs.sum::<f64>() * (1.0 + SUMMATION) / k_real
    };
    BoxChance { mean: Bounds { lo, hi }.within(point), point }
}
