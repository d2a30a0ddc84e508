//! A component: one of a system's independent variables, with its states and how many units it has.
//!
//! What a user calls a component may be several of these, such as a unit with its common events, or the rows of a table.

use std::sync::Arc;

use super::MarkovChain;
use super::choice::Stage;
use super::law::{Law, Schedule};
use super::time::Moment;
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
    /// What is doubtful about the way that it was given.
    pub(super) warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) enum States {
    Fixed(Ugf),
    Markov(MarkovChain),
    /// It gives its best while it works, and else 0.
    TwoState(Law),
    Choice(Arc<Stage>),
}

impl Component {
    /// One unit's performance.
    pub(crate) fn unit(&self, moment: Moment) -> Result<Ugf> {
        let unit = match &self.states {
            States::Fixed(ugf) => Ok(ugf.clone()),
            States::Markov(chain) => chain.performance(moment),
            States::TwoState(law) => law
                .failed(moment)
                .and_then(|failed| Ugf::new([(0.0, failed.yes), (self.limits.1, failed.no)])),
            States::Choice(_) => {
                return Err(Error::not_applicable(format!(
                    "the units of {} are still to be chosen, so the system has no availability yet; `allocate` chooses them",
                    text::shorten(&self.name)
                )));
            }
        };
        unit.map_err(
            |error| if error.location().is_some() { error } else { error.about(&self.name) },
        )
    }

    /// How often one unit's performance changes, and from which value to which.
    pub(super) fn changes_at(&self, moment: Moment) -> Result<Vec<(f64, f64, f64)>> {
        match &self.states {
            States::Fixed(_) | States::Choice(_) => Ok(Vec::new()),
            States::Markov(chain) => chain.changes(moment),
            States::TwoState(law) => {
                let ([failures, repairs], best) = (law.intensities(moment)?, self.limits.1);
                Ok([(failures, best, 0.0), (repairs, 0.0, best)]
                    .into_iter()
                    .filter(|own| own.0 > 0.0 && best > 0.0)
                    .collect())
            }
        }
    }

    /// The name of one of its units, from 0.
    pub(super) fn unit_name(&self, unit: usize) -> String {
        if self.count > 1 { format!("{}#{}", self.name, unit + 1) } else { self.name.clone() }
    }

    pub(super) fn tests(&self) -> Option<&Schedule> {
        match &self.states {
            States::TwoState(Law::ConstantRate(law)) => {
                Some(&law.tests).filter(|tests| !tests.is_empty())
            }
            _ => None,
        }
    }

    /// Times up to `end` at which to cut an integral, so that it misses nothing brief. Unless the structure `is_monotone`, one
    /// failure may begin a shortfall that the next ends.
    pub(super) fn landmarks(&self, end: f64, is_monotone: bool) -> Result<Vec<f64>> {
        match &self.states {
            States::Markov(chain) => chain.landmarks(end).map_err(|error| error.about(&self.name)),
            States::TwoState(Law::Curve(curve)) => curve.jumps.clone()?.between(0.0, end, false),
            States::TwoState(law) if is_monotone => Ok(law.peaks()),
            States::TwoState(law) => Ok([law.peaks(), law.times_of_failure()].concat()),
            States::Fixed(_) | States::Choice(_) => Ok(Vec::new()),
        }
    }

    pub(super) fn ages(&self) -> bool {
        matches!(&self.states, States::Markov(chain) if !chain.ageing.is_empty())
    }

    /// About what its first solve takes, in the steps of a fold.
    pub(super) fn work_to_solve(&self, moment: Moment) -> f64 {
        // A table of a convolution, or for each state the steps through a rate that ages.
        const TABLE: f64 = 5e7;
        const STEPS: f64 = 2e6;
        match &self.states {
            States::TwoState(Law::Renewal(_) | Law::ColdStandby(_)) if !moment.is_long_run => TABLE,
            States::Markov(chain) if self.ages() => STEPS * chain.states.len() as f64,
            States::Markov(chain) => {
                (chain.states.len() as f64).powi(if moment.is_long_run { 2 } else { 3 }) * 4.0
            }
            _ => 0.0,
        }
    }

    /// The performances that one unit can have.
    pub(super) fn values(&self) -> Vec<f64> {
        match &self.states {
            States::Fixed(ugf) => ugf.values().collect(),
            States::Markov(chain) => chain.states.values().copied().collect(),
            States::TwoState(_) | States::Choice(_) => vec![0.0, self.limits.1],
        }
    }

    /// Its worst and its best performance, if it is one unit with just those.
    pub(super) fn two_levels(&self) -> Option<(f64, f64)> {
        let (worst, best) = self.limits;
        let is_at_limits =
            || self.values().into_iter().map(like::snap).all(|own| own == worst || own == best);
        (self.count == 1 && self.stage().is_none() && worst < best && is_at_limits())
            .then_some(self.limits)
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
            States::Markov(_) | States::TwoState(_) => true,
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

    /// Whether it has two states, and is never repaired.
    pub(super) fn has_life(&self) -> bool {
        matches!(&self.states, States::TwoState(law) if !law.is_repaired())
    }

    /// Whether it changes from a known start, and only for the worse.
    pub(super) fn only_wears(&self) -> bool {
        match &self.states {
            States::Fixed(_) | States::Choice(_) => false,
            States::Markov(chain) => chain.only_wears(),
            States::TwoState(law) => !law.is_repaired(),
        }
    }
}

/// The warning for a life that may well be negative, with its `treatment`.
pub(super) fn negative_life(name: &str, life: &Distribution, treatment: &str) -> Option<String> {
    (life.cdf(0.0) > NEGLIGIBLE).then(|| {
        format!(
            "the life of {} is negative with probability {}, which {treatment}",
            text::shorten(name),
            text::rounded(life.cdf(0.0), 3)
        )
    })
}
