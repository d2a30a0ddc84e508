//! The source's own cdf and sf, which show where the table of its density has missed some mass.
//!
//! They only guide and check. The table's digits still come from the density, since an sf is often 1 − cdf.

use super::{LEAST_MASS, OfValues};
use crate::numeric::Chance;

/// A tail that is computed as 1 minus the other is good to this, after a few roundings.
const COMPLEMENT_NOISE: f64 = 16.0 * f64::EPSILON;
/// The table may differ from a stated tail by this share of it, which allows for special functions of eight digits.
pub(super) const AGREEMENT: f64 = 1e-6;

pub(super) struct StatedTails<'a>(pub(super) [OfValues<'a>; 2]);

impl StatedTails<'_> {
    /// The chance of being below each value. It is NaN where a formula fails, and no comparison with that holds.
    pub(super) fn below(&mut self, values: &[f64]) -> Vec<Chance> {
        let [below, above] = self.0.each_mut().map(|tail| {
            let mut found = vec![f64::NAN; values.len()];
            if !values.is_empty() {
                tail(values, &mut found);
            }
            found
        });
        below.into_iter().zip(above).map(|(yes, no)| Chance { yes, no }).collect()
    }
}

/// The absolute error of a stated tail. One that is a whole number of the ulps of 1 may be a complement.
pub(super) fn noise(tail: f64) -> f64 {
    if 1.0 - (1.0 - tail) == tail { COMPLEMENT_NOISE } else { LEAST_MASS }
}

/// Whether the stated mass between two values is plainly more than the `mass` that was found there.
pub(super) fn has_more(from: Chance, to: Chance, mass: f64) -> bool {
    let (inner, outer) = if from.no < to.yes { (from.no, to.no) } else { (to.yes, from.yes) };
    // The same mass may be missing from several panels, so each is held to a small share of the final check.
    inner - outer - mass > AGREEMENT / 100.0 * inner + noise(inner)
}
