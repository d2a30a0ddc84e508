//! A component: its states, and how many units it has.

use std::sync::Arc;

use super::MarkovChain;
use super::choice::Stage;
use crate::algebra::like;
use crate::{Distribution, Error, Result, Ugf, text};

/// A life that is more likely than this to be negative is probably not what was meant.
const NEGLIGIBLE: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Component {
    pub(crate) name: String,
    pub(super) states: States,
    /// The worst and the best performance of one unit, however unlikely.
    pub(super) limits: (f64, f64),
    pub(crate) count: usize,
}

#[derive(Clone, Debug)]
pub(super) enum States {
    Fixed(Ugf),
    Markov(MarkovChain),
    /// It gives its best until its life ends, and then 0 for good.
    Life(Distribution),
    Choice(Arc<Stage>),
}

impl Component {
    /// One unit's performance at `time`, or in the steady state.
    pub(crate) fn unit(&self, time: Option<f64>) -> Result<Ugf> {
        match (&self.states, time) {
            (States::Fixed(ugf), _) => Ok(ugf.clone()),
            (States::Markov(chain), _) => time
                .map_or_else(|| chain.ugf(), |time| chain.ugf_at(time))
                .map_err(|error| error.about(&self.name)),
            (States::Choice(_), _) => Err(Error::not_applicable(format!(
                "the units of {} are still to be chosen, so the system has no availability yet; `allocate` chooses them",
                text::shorten(&self.name)
            ))),
            (States::Life(_), None) => Ok(Ugf::certain(0.0)),
            (States::Life(life), Some(time)) => {
                let failed = life.below(time);
                Ugf::new([(0.0, failed.yes), (self.limits.1, failed.no)])
            }
        }
    }

    /// The performances that one unit can have.
    pub(super) fn values(&self) -> Vec<f64> {
        match &self.states {
            States::Fixed(ugf) => ugf.values().collect(),
            States::Markov(chain) => chain.states.values().copied().collect(),
            States::Life(_) | States::Choice(_) => vec![0.0, self.limits.1],
        }
    }

    /// The worst and the best performance of all its units together.
    pub(super) fn total_limits(&self) -> (f64, f64) {
        let total = |limit: f64| like::snap(self.count as f64 * limit);
        (total(self.limits.0), total(self.limits.1))
    }

    /// Whether it changes with time.
    pub(super) fn changes(&self) -> bool {
        match &self.states {
            States::Fixed(_) => false,
            States::Markov(_) | States::Life(_) => true,
            States::Choice(stage) => stage.versions.iter().any(|version| version.0.changes()),
        }
    }

    /// What there is to choose from, if it is a stage.
    pub(super) fn stage(&self) -> Option<&Stage> {
        if let States::Choice(stage) = &self.states { Some(stage) } else { None }
    }

    /// Whether it is random, and has no rates or life to say how that comes about.
    pub(super) fn is_timeless(&self) -> bool {
        matches!(&self.states, States::Fixed(ugf) if ugf.len() > 1)
    }

    pub(super) fn has_life(&self) -> bool {
        matches!(self.states, States::Life(_))
    }

    /// Whether it changes from a known start, and only for the worse.
    pub(super) fn only_wears(&self) -> bool {
        match &self.states {
            States::Fixed(_) | States::Choice(_) => false,
            States::Markov(chain) => chain.only_wears(),
            States::Life(_) => true,
        }
    }

    pub(super) fn warning(&self) -> Option<String> {
        let States::Life(life) = &self.states else { return None };
        (life.cdf(0.0) > NEGLIGIBLE).then(|| {
            format!(
                "the life of {} is negative with probability {}, which counts as failed at time 0",
                text::shorten(&self.name),
                text::rounded(life.cdf(0.0), 3)
            )
        })
    }
}
