//! A system's performance, and the indices that follow from it.

use std::sync::Arc;

use super::demand::Load;
use crate::Ugf;
use crate::numeric::Chance;

/// A system's performance distribution, measured against its demand.
#[derive(Clone, Debug)]
pub struct Performance {
    distribution: Arc<Ugf>,
    unmet: Chance,
    deficit: f64,
    duration: Option<f64>,
    pub(super) time: Option<f64>,
}

impl Performance {
    pub(super) fn new(distribution: Arc<Ugf>, demand: &Load, time: Option<f64>) -> Self {
        Self {
            unmet: demand.unmet(&distribution),
            deficit: demand.deficit(&distribution),
            duration: demand.duration,
            distribution,
            time,
        }
    }

    /// The indices alone. Its distribution is only a placeholder, so it is never given out.
    pub(super) fn estimated(unmet: Chance, deficit: f64, demand: &Load, time: Option<f64>) -> Self {
        Self {
            distribution: Arc::new(Ugf::certain(0.0)),
            unmet,
            deficit,
            duration: demand.duration,
            time,
        }
    }

    /// The distribution of the performance. States less likely than 10⁻³⁰⁸ may be left out.
    pub fn distribution(&self) -> &Ugf {
        &self.distribution
    }

    /// P(performance ≥ demand).
    pub fn availability(&self) -> f64 {
        self.unmet.no.min(1.0)
    }

    /// P(performance < demand), computed from its own side: the loss-of-load probability.
    pub fn unavailability(&self) -> f64 {
        self.unmet.yes.min(1.0)
    }

    /// The availability against another, constant demand; NaN if that is.
    pub fn availability_at(&self, demand: f64) -> f64 {
        self.distribution.at_least(demand)
    }

    /// The mean performance.
    pub fn expected_performance(&self) -> f64 {
        self.distribution.mean()
    }

    /// The mean of the demand that is not met.
    pub fn expected_deficit(&self) -> f64 {
        self.deficit
    }

    /// The loss-of-load expectation (LOLE), in the demand's unit of time, if it has durations or periods.
    ///
    /// At a time, it is that instant's unavailability times the whole duration, and not a mission's total.
    pub fn loss_duration(&self) -> Option<f64> {
        Some(self.duration? * self.unavailability())
    }

    /// The expected energy not supplied (EENS): the deficit over the same duration.
    pub fn unserved(&self) -> Option<f64> {
        Some(self.duration? * self.deficit)
    }
}
