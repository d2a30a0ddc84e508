//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// Beyond this score the tail is not a normal `f64`.
pub(crate) const MAX_SCORE: f64 = 37.5;
pub(crate) const SQRT_TAU: f64 = 2.506_628_274_631_000_7;

pub(crate) fn pdf(z: f64) -> f64 {
    (-0.5 * z * z).exp() / SQRT_TAU
}

/// Uses libm because statrs' `erfc` has only ten digits.
pub(crate) fn cdf(z: f64) -> f64 {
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
    if z < 6.0 { cdf(-z) / pdf(z) } else { 1.0 / (z + mills_fraction(z)) }
}

/// `1 - z * mills(z)` for `z >= 0`, without cancellation.
pub(crate) fn mills_complement(z: f64) -> f64 {
    if z < 6.0 { 1.0 - z * mills(z) } else { mills_fraction(z) * mills(z) }
}

/// The continued fraction 1/(z + 2/(z + 3/(z + …))).
fn mills_fraction(z: f64) -> f64 {
    (1..=40).rev().fold(0.0, |rest, k| f64::from(k) / (z + rest))
}

/// `ln sf(z)`.
pub(crate) fn ln_sf(z: f64) -> f64 {
    if z < 0.0 { (-cdf(z)).ln_1p() } else { (mills(z) / SQRT_TAU).ln() - 0.5 * z * z }
}
