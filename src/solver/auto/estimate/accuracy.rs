//! How far one pass of the estimate follows the tails, and how closely it tabulates them.

use crate::numeric::normal;
use crate::solver::auto::context::Context;

/// The lowest floor, near the end of the normal doubles.
pub(super) const LAST_FLOOR: f64 = 1e-290;
/// A result is accepted down to the floor over this, so that one near a power of ten does not take another pass.
const FLOOR_SLACK: f64 = 10.0;
/// The tails that a pass leaves out, as a share of its floor: well under the error of a table.
const TAIL_SHARE: f64 = 1e-7;
/// The same with one continuous variable, whose own cdf may give nine digits.
const SINGLE_VARIABLE_TAIL_SHARE: f64 = 1e-11;
/// The error allowed in a table's normal score. At an index of 5 that is 2e-5 of the probability.
const SCORE_TOLERANCE: f64 = 4e-6;
/// The most that it grows to in a tail too light to matter, which keeps the table's shape there.
const LOOSEST_SCORE_TOLERANCE: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub(super) struct Accuracy {
    /// About the smallest probability that the pass is for.
    pub(super) floor: f64,
    /// The normal score at which distributions are cut off.
    pub(super) reach: f64,
    /// The probability that some variable is beyond that.
    pub(super) left_out: f64,
    /// Whether to look closely for narrow features.
    pub(super) is_thorough: bool,
}

impl Accuracy {
    pub(super) fn new(context: &Context<'_>, floor: f64, is_thorough: bool) -> Self {
        let is_single = context.problem.continuous_count() == 1;
        let left_out = floor * if is_single { SINGLE_VARIABLE_TAIL_SHARE } else { TAIL_SHARE };
        Self { floor, reach: context.reach(left_out), left_out, is_thorough }
    }

    /// The smallest probability that keeps its digits.
    pub(super) fn least_accepted(&self) -> f64 {
        self.floor / FLOOR_SLACK
    }

    /// The error allowed in a normal score near `z`. It grows where the tail is too light to matter.
    pub(super) fn tolerance(&self, z: f64) -> f64 {
        (SCORE_TOLERANCE * (self.least_accepted() / normal::cdf(-z.abs())).max(1.0))
            .min(LOOSEST_SCORE_TOLERANCE)
    }
}
