//! Importance sampling of one factor by strata, so that a rare value which matters to a moment is met.
//!
//! The strata are the factor's atoms, or slices of its normal score. A small share of the points is spread evenly over
//! them, and the rest by their probabilities. A point's weight is its stratum's probability over its share of the
//! points.

use super::law::Law;
use crate::numeric::{Chance, grid, running};

/// Plain points meet a value this likely often enough to see their own error.
pub(super) const LEAST_SAMPLED: f64 = 1e-5;
/// The slices of a continuous factor, about half a unit of score each. The density varies some twentyfold across an
/// outer one.
const SLICES: usize = 34;
/// A continuous factor is stratified if a rarer tail adds this much to its own variance, in units of its middle's. A
/// lognormal with a log_sd of 1 adds under a tenth of this, and does better without.
const HEAVY_TAIL: f64 = 1.0;

pub(super) struct Strata {
    /// The chance of being below each edge.
    edges: Vec<Chance>,
    /// The share of the points that fall below each edge.
    shares: Vec<f64>,
    is_discrete: bool,
}

impl Strata {
    /// The edges of a law's strata, if it has a rare value that could matter. Any rare atom could, through a
    /// comparison.
    pub(super) fn edges_for(law: &Law, reach: f64) -> Option<Vec<Chance>> {
        if let Some(ugf) = law.atoms() {
            return ugf.probabilities().any(|mass| mass < LEAST_SAMPLED).then(|| ugf.cumulative());
        }
        let (median, width) = (law.at_score(0.0), (law.at_score(1.0) - law.at_score(-1.0)) / 2.0);
        let scores = || grid(-reach, reach, SLICES);
        let is_heavy = |z: f64| {
            let tail = Chance::from_score(z).rarer();
            tail < LEAST_SAMPLED
                && tail * (law.at_score(z) - median).powi(2) > HEAVY_TAIL * width * width
        };
        scores().any(is_heavy).then(|| scores().map(Chance::from_score).collect())
    }

    /// `even_share` of the points are spread evenly over the strata.
    pub(super) fn new(law: &Law, edges: Vec<Chance>, even_share: f64) -> Self {
        let each = even_share / (edges.len() - 1) as f64;
        let shares = running(
            edges.windows(2).map(|ends| (1.0 - even_share) * ends[1].since(ends[0]) + each),
        );
        Self { edges, shares, is_discrete: law.atoms().is_some() }
    }

    /// The normal score for a uniform number, and its weight.
    pub(super) fn draw(&self, uniform: f64) -> (f64, f64) {
        let stratum =
            self.shares[1..self.shares.len() - 1].partition_point(|&share| share <= uniform);
        let (from, to) = (self.edges[stratum], self.edges[stratum + 1]);
        let share = self.shares[stratum + 1] - self.shares[stratum];
        let along = if self.is_discrete {
            0.5
        } else {
            ((uniform - self.shares[stratum]) / share).min(1.0)
        };
        (Chance::mixed([(from, 1.0 - along), (to, along)]).score(), to.since(from) / share)
    }
}
