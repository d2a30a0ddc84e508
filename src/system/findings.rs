//! What is known of a system at a moment, or on average over some moments.

use std::sync::Arc;

use super::System;
use super::importance::Effect;
use super::lattice::Side;
use super::route::Solved;
use super::time::Time;
use crate::{Result, Ugf};

/// What is asked for beside the distribution of the performance. Both come from the same backward pass.
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted {
    pub(super) effects: bool,
    pub(super) frequency: bool,
}

/// Each of these is linear in the probabilities of the system's states, so its mean over time is the same result of the mean state.
#[derive(Clone)]
pub(super) struct Findings {
    pub(super) performance: Arc<Ugf>,
    /// That of each component on the unavailability; none unless they were wanted.
    pub(super) effects: Result<Vec<Effect>>,
    /// The failures in a unit of time; 0 unless they were wanted.
    pub(super) frequency: Result<f64>,
}

impl Findings {
    /// The weights sum to 1.
    pub(super) fn mean(parts: &[(&Self, f64)]) -> Self {
        let add_effects = |mut sums: Vec<Effect>, &(part, weight): &(&Self, f64)| {
            let effects = part.effects.as_ref().map_err(Clone::clone)?;
            sums.resize(effects.len(), Effect::default());
            sums.iter_mut().zip(effects).for_each(|(sum, own)| sum.add(own, weight));
            Ok(sums)
        };
        Self {
            performance: Arc::new(Ugf::blend(
                parts.iter().map(|(part, weight)| (&*part.performance, *weight)),
            )),
            effects: parts.iter().try_fold(Vec::new(), add_effects),
            frequency: parts
                .iter()
                .map(|(part, weight)| Ok(weight * part.frequency.clone()?))
                .sum(),
        }
    }
}

impl System {
    /// At the moment of one solve.
    pub(super) fn findings_of(&self, solved: &Solved, wanted: Wanted) -> Findings {
        let mut findings = Findings {
            performance: solved.whole.clone(),
            effects: Ok(Vec::new()),
            frequency: Ok(0.0),
        };
        if wanted.effects || wanted.frequency {
            let losses = self.losses(solved);
            if wanted.effects {
                findings.effects = losses
                    .as_ref()
                    .map(|losses| Effect::of_each(solved, losses))
                    .map_err(Clone::clone);
            }
            if wanted.frequency {
                findings.frequency =
                    losses.and_then(|losses| self.failure_frequency(solved, &losses));
            }
        }
        findings
    }

    /// Whether the results are a mean over the period of proof tests.
    pub(crate) fn is_periodic(&self) -> bool {
        self.time == Time::LongRun && self.components.iter().any(|own| own.tests().is_some())
    }

    /// At the system's own time. `solved` is a solve at the moment of that time, from that `side`.
    pub(super) fn findings(&self, solved: &Solved, side: Side, wanted: Wanted) -> Result<Findings> {
        match self.is_periodic() {
            true => self.mean_over(&self.period_of_tests()?, solved, side, wanted),
            false => Ok(self.findings_of(solved, wanted)),
        }
    }
}
