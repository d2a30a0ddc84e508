//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::Range;
use std::sync::LazyLock;

use super::columns::{floor_and_value, polynomial};

/// Beyond this score the tail is not a normal `f64`.
pub(crate) const MAX_SCORE: f64 = 37.5;
pub(crate) const SQRT_TAU: f64 = 2.506_628_274_631_000_7;
/// The sizes of score at which Mills' ratio is tabulated. Nearly all tails that are asked for lie there.
const TABULATED: Range<f64> = 1.75..12.0;
const STEPS_PER_SCORE: f64 = 8.0;
/// The terms of each step's series. The first that is left out is under 1e-17 of the sum.
const SERIES_TERMS: usize = 10;
/// The continued fraction for Mills' ratio has converged from this score on.
const FRACTION_START: f64 = 6.0;

/// Taylor's series of Mills' ratio m about the middle of each step. It follows from m′ = z m − 1.
static MILLS_SERIES: LazyLock<Vec<[f64; SERIES_TERMS]>> = LazyLock::new(|| {
    let series = |step: usize| {
        let z = TABULATED.start + (step as f64 + 0.5) / STEPS_PER_SCORE;
        let mut terms =
            [if z < FRACTION_START { plain_cdf(-z) / pdf(z) } else { mills(z) }; SERIES_TERMS];
        terms[1] = z * terms[0] - 1.0;
        (2..SERIES_TERMS).for_each(|k| terms[k] = (z * terms[k - 1] + terms[k - 2]) / k as f64);
        terms
    };
    (0..=((TABULATED.end - TABULATED.start) * STEPS_PER_SCORE) as usize).map(series).collect()
});

pub(crate) fn pdf(z: f64) -> f64 {
    (-0.5 * z * z).exp() / SQRT_TAU
}

/// Uses libm because statrs' `erfc` has only ten digits. In the tails libm takes two exponentials and a division, and a
/// table is three times as quick.
pub(crate) fn cdf(z: f64) -> f64 {
    if !TABULATED.contains(&z.abs()) {
        return plain_cdf(z);
    }
    let (step, start) = floor_and_value((z.abs() - TABULATED.start) * STEPS_PER_SCORE);
    let offset = z.abs() - (TABULATED.start + (start + 0.5) / STEPS_PER_SCORE);
    let tail = pdf(z) * polynomial(&MILLS_SERIES[step], offset);
    if z < 0.0 { tail } else { 1.0 - tail }
}

fn plain_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// The mass between two scores, from the tails that hold its digits.
pub(crate) fn mass(from: f64, to: f64) -> f64 {
    super::Chance::from_score(to).since(super::Chance::from_score(from))
}

pub(crate) fn quantile(p: f64) -> f64 {
    -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * p) + 0.0
}

/// Mills' ratio `sf(z) / pdf(z)`, finite where both underflow.
pub(crate) fn mills(z: f64) -> f64 {
    if z < FRACTION_START { cdf(-z) / pdf(z) } else { 1.0 / (z + mills_fraction(z)) }
}

/// `1 - z * mills(z)` for `z >= 0`, without cancellation.
pub(crate) fn mills_complement(z: f64) -> f64 {
    if z < FRACTION_START { 1.0 - z * mills(z) } else { mills_fraction(z) * mills(z) }
}

/// The continued fraction 1/(z + 2/(z + 3/(z + …))).
fn mills_fraction(z: f64) -> f64 {
    (1..=40).rev().fold(0.0, |rest, k| f64::from(k) / (z + rest))
}

/// `ln sf(z)`.
pub(crate) fn ln_sf(z: f64) -> f64 {
    if z < 0.0 { (-cdf(z)).ln_1p() } else { (mills(z) / SQRT_TAU).ln() - 0.5 * z * z }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_agrees_with_libm() {
        // Rounding the argument moves either by z² ε.
        for z in crate::numeric::grid(-13.0, 13.0, 104_000) {
            assert!(
                (cdf(z) / plain_cdf(z) - 1.0).abs() <= (8.0 + 2.0 * z * z) * f64::EPSILON,
                "{z}"
            );
        }
    }
}
