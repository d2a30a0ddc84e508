//! The laws by which a two-state unit fails and is repaired.

mod constant_rate;
mod curve;
mod density;
mod renewal;
mod schedule;
mod standby;

use std::sync::Arc;

pub(super) use constant_rate::ConstantRate;
#[cfg(feature = "input")]
pub(crate) use constant_rate::{after_repair, ended};
pub(super) use curve::Curve;
pub(super) use renewal::Renewal;
pub(super) use schedule::Schedule;
pub(super) use standby::ColdStandby;

use super::time::Moment;
use crate::numeric::Chance;
use crate::{Distribution, Error, Result};

#[derive(Clone, Debug)]
pub(super) enum Law {
    ConstantRate(ConstantRate),
    /// It is never repaired, and has this share of the life's hazard rate.
    Life {
        life: Distribution,
        share: f64,
    },
    Renewal(Arc<Renewal>),
    ColdStandby(Arc<ColdStandby>),
    #[cfg_attr(not(feature = "input"), allow(dead_code))]
    Curve(Arc<Curve>),
}

/// The rate of a life that is exponential from 0.
pub(super) fn constant_hazard(life: &Distribution) -> Option<f64> {
    match (life.family(), life.parameters()) {
        ("exponential", &[("rate", rate)]) if life.support() == (0.0, f64::INFINITY) => Some(rate),
        _ => None,
    }
}

/// Whether a life has ended by an age, at a share of its hazard rate.
pub(super) fn ended_at_share(life: &Distribution, share: f64, age: f64) -> Chance {
    let whole = life.below(age);
    match () {
        () if share == 1.0 => whole,
        () if share == 0.0 => Chance::NEVER,
        () => constant_rate::ended(
            -share * if whole.yes < 0.5 { (-whole.yes).ln_1p() } else { whole.no.ln() },
        ),
    }
}

impl Law {
    pub(super) fn failed(&self, moment: Moment) -> Result<Chance> {
        match (self, moment.age()) {
            (Self::ConstantRate(own), _) => own.failed(moment),
            (Self::Curve(own), _) => own.failed(moment),
            (Self::Renewal(own), age) => own.failed(age),
            (Self::Life { share, .. }, None) => Ok(Chance::of(*share > 0.0)),
            (Self::Life { life, share }, Some(age)) => Ok(ended_at_share(life, *share, age)),
            (Self::ColdStandby(_), None) => Ok(Chance::ALWAYS),
            (Self::ColdStandby(own), Some(age)) => own.failed(age),
        }
    }

    /// The failures and the repairs in a unit of time. The repairs that follow tests are not counted.
    pub(super) fn intensities(&self, moment: Moment) -> Result<[f64; 2]> {
        Ok(match (self, moment.age()) {
            (Self::ConstantRate(own), _) => {
                let (failed, repair) =
                    (own.failed(moment)?, own.repair.filter(|_| own.tests.is_empty()));
                [own.failure * failed.no, repair.unwrap_or(0.0) * failed.yes]
            }
            (Self::Curve(_), _) => {
                return Err(Error::not_applicable(
                    "an event has only a probability at each time, and no rates",
                ));
            }
            (Self::Renewal(own), age) => own.intensities(age)?,
            (Self::Life { .. } | Self::ColdStandby(_), None) => [0.0; 2],
            (Self::Life { life, share }, Some(age)) => {
                let (left, alive) = (life.sf(age), ended_at_share(life, *share, age).no);
                [if left > 0.0 { share * life.pdf(age) * (alive / left) } else { 0.0 }, 0.0]
            }
            (Self::ColdStandby(own), Some(age)) => [own.density(age)?, 0.0],
        })
    }

    pub(super) fn is_repaired(&self) -> bool {
        match self {
            Self::ConstantRate(own) => own.repair.is_some() || !own.tests.is_empty(),
            Self::Renewal(_) | Self::Curve(_) => true,
            Self::Life { .. } | Self::ColdStandby(_) => false,
        }
    }

    /// The median life of a unit that is never repaired.
    pub(super) fn typical_life(&self) -> Option<f64> {
        match self {
            Self::ConstantRate(own) => Some(std::f64::consts::LN_2 / own.failure),
            Self::Life { life, .. } => life.quantile(0.5).ok(),
            Self::ColdStandby(own) => own.life.quantile(0.5).ok(),
            Self::Renewal(_) | Self::Curve(_) => None,
        }
    }

    /// The times about which its unavailability has a peak, which an integral might step over.
    pub(super) fn peaks(&self) -> Vec<f64> {
        // A life with less scatter than this allows is refused for its work.
        const MOST_PEAKS: usize = 300;
        if let Self::Renewal(own) = self { own.peaks(MOST_PEAKS) } else { Vec::new() }
    }

    /// The times about which a unit that is never repaired fails.
    pub(super) fn times_of_failure(&self) -> Vec<f64> {
        // The middle of a life, its shoulders, and where a tail has under 1e-6 left.
        const SCORES: [f64; 5] = [-5.0, -2.0, 0.0, 2.0, 5.0];
        let (life, most_lives) = match self {
            Self::Life { life, .. } => (life, 1),
            Self::ColdStandby(own) => (&own.life, own.most_lives()),
            _ => return Vec::new(),
        };
        // A sum of n lives is about n times as long, and √n times as scattered.
        let median = life.at_score(0.0);
        let of_sum = |lives: f64| {
            SCORES.map(|z| lives * median + lives.sqrt() * (life.at_score(z) - median))
        };
        (1..=most_lives).flat_map(|lives| of_sum(lives as f64)).collect()
    }
}
