//! How closely one pass of the estimate looks.

use crate::numeric::normal;
use crate::solver::auto::context::Context;
use crate::solver::tuning::estimate as tuning;

/// How closely distributions are tabulated.
#[derive(Clone, Copy, Debug)]
pub(super) struct Detail {
    /// The smallest probability that must keep its digits.
    pub(super) floor: f64,
    /// The normal score at which distributions are cut off.
    pub(super) reach: f64,
    /// Whether to look closely for narrow features.
    pub(super) thorough: bool,
}

impl Detail {
    pub(super) fn new(context: &Context<'_>, floor: f64, thorough: bool) -> Self {
        Self { floor, reach: context.reach(tuning::TAIL_SHARE * floor), thorough }
    }

    /// The error allowed in a normal score near `z`. It grows where the tail is too light to matter.
    pub(super) fn tolerance(&self, z: f64) -> f64 {
        (tuning::SCORE_TOLERANCE * (self.floor / normal::cdf(-z.abs())).max(1.0))
            .min(tuning::LOOSEST_SCORE_TOLERANCE)
    }
}
