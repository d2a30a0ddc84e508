//! Like units that share spares or repair crews, as one Markov chain on the number that have failed.

use nalgebra::DMatrix;

use super::MarkovChain;
use crate::Result;
use crate::algebra::like;
use crate::error::{count_within, finite};
use crate::numeric::Chance;

/// A chain of this size is solved at any time within a second or so.
const MOST_UNITS: usize = 500;

pub(super) struct Pool {
    pub(super) capacity: f64,
    pub(super) running: usize,
    pub(super) spares: usize,
    pub(super) crews: usize,
    /// The rates of one running unit, and of one crew.
    pub(super) failure: f64,
    pub(super) repair: f64,
    /// That a spare starts.
    pub(super) switch: Chance,
    /// A waiting unit's rate of failure, over a running one's.
    pub(super) idle: f64,
}

impl Pool {
    pub(super) fn chain(&self) -> Result<MarkovChain> {
        let units = self.running.saturating_add(self.spares);
        let units =
            count_within("the number of units that share spares or crews", units, 1, MOST_UNITS)?;
        let running = |failed: usize| self.running.min(units - failed) as f64;
        let mut rates = DMatrix::zeros(units + 1, units + 1);
        for failed in 0..units {
            let waiting = self.spares.saturating_sub(failed);
            rates[(failed, failed + 1)] += waiting as f64 * self.idle * self.failure;
            // The rate at which a running unit fails, and the spares that have been tried so far do not start.
            let mut unmet = running(failed) * self.failure;
            for refused in 0..waiting {
                rates[(failed, failed + 1 + refused)] += unmet * self.switch.yes;
                unmet *= self.switch.no;
            }
            rates[(failed, failed + 1 + waiting)] += unmet;
            rates[(failed + 1, failed)] = self.crews.min(failed + 1) as f64 * self.repair;
        }
        finite("the total rate", 2.0 * rates.sum())?;
        finite("the total performance", running(0) * self.capacity)?;
        let states = (0..=units)
            .map(|failed| (failed.to_string(), like::snap(running(failed) * self.capacity)));
        MarkovChain::of_matrix(states.collect(), rates).with_initial("0")
    }
}
