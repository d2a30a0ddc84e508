//! The distribution of a linear function over a box: a sum of independent uniform variables (the generalized
//! Irwin–Hall distribution).
//!
//! For widths w₁ … wₙ, the mass within a depth t of the lowest corner is Σ ± (t − c)₊ⁿ / (n! Π wᵢ), where c
//! runs over the corners' own depths, with the sign of the number of widths in each.

use super::allowance::LEAST_WIDTH_SHARE;

/// The sum of up to four independent uniform variables, each on ± its width.
pub(crate) struct UniformSum {
    /// For each corner of the box, how far along the sum it is and its sign. Lengths are scaled by `unit`.
    corners: [(f64, f64); 16],
    pub(crate) unit: f64,
    volume: f64,
    count: usize,
    pub(crate) reach: f64,
    /// The least width kept, and the total of those left out. Tiny ones would make the formula cancel.
    pub(crate) least: f64,
    pub(crate) dropped: f64,
}

impl UniformSum {
    pub(crate) fn new<const D: usize>(slopes: [f64; D]) -> Self {
        let mut sizes = slopes.map(f64::abs);
        sizes.sort_unstable_by(|a, b| b.total_cmp(a));
        let count =
            sizes.iter().take(4).take_while(|&&size| size > sizes[0] * LEAST_WIDTH_SHARE).count();
        let (mut corners, mut volume, unit) = ([(0.0, 1.0); 16], 1.0, 0.5 / sizes[0]);
        for (i, size) in sizes[..count].iter().enumerate() {
            (0..1 << i).for_each(|corner| {
                corners[corner + (1 << i)] =
                    (corners[corner].0 + 2.0 * size * unit, -corners[corner].1)
            });
            volume *= (i + 1) as f64 * 2.0 * size * unit;
        }
        let least = count.checked_sub(1).map_or(0.0, |last| sizes[last]);
        Self {
            corners,
            unit,
            volume,
            count,
            reach: sizes[..count].iter().sum(),
            least,
            dropped: sizes[count..].iter().sum(),
        }
    }

    /// The cdf, by inclusion and exclusion over the corners of the box, within a relative
    /// [`UNIFORM_SUM`](super::allowance::UNIFORM_SUM).
    pub(crate) fn cdf(&self, t: f64) -> f64 {
        if t > 0.0 {
            return 1.0 - self.cdf(-t);
        }
        let depth = (t + self.reach) * self.unit;
        let corners = self.corners[..1 << self.count].iter().map(|&(passed, sign)| {
            let side = (depth - passed).max(0.0);
            sign * [side, side * side, side * side * side, (side * side) * (side * side)]
                [self.count - 1]
        });
        (corners.sum::<f64>() / self.volume).clamp(0.0, 0.5)
    }
}
