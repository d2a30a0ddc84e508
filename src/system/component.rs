//! A component: its states, and how many units it has.

use super::MarkovChain;
use crate::{Result, Ugf};

#[derive(Clone, Debug)]
pub(super) struct Component {
    pub(super) name: String,
    pub(super) states: States,
    /// The worst and the best performance of one unit, however unlikely.
    pub(super) limits: (f64, f64),
    pub(super) count: usize,
}

#[derive(Clone, Debug)]
pub(super) enum States {
    Fixed(Ugf),
    Markov(MarkovChain),
}

impl Component {
    /// One unit's performance at `time`, or in the steady state.
    pub(super) fn unit(&self, time: Option<f64>) -> Result<Ugf> {
        match &self.states {
            States::Fixed(ugf) => Ok(ugf.clone()),
            States::Markov(chain) => time
                .map_or_else(|| chain.ugf(), |time| chain.ugf_at(time))
                .map_err(|error| error.about(&self.name)),
        }
    }

    /// `Some(true)` if it changes with time from a known start, `Some(false)` if from an unknown one.
    pub(super) fn starts(&self) -> Option<bool> {
        if let States::Markov(chain) = &self.states { Some(chain.has_initial()) } else { None }
    }
}
