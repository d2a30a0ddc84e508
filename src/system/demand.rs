//! What a system is asked for.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::sync::Arc;

use crate::interference::{Kind, Quantity};
use crate::numeric::normal::{self, MAX_SCORE};
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::{Chance, sum};
use crate::{Distribution, Result, Ugf, Variable, text};

/// The performance that is required, independent of the system. A number, a [`Ugf`] or a
/// [`Distribution`] converts into it.
#[derive(Clone, Debug)]
pub struct Demand {
    level: Quantity<'static>,
    duration: Option<f64>,
    periods: Option<Arc<[f64]>>,
}

impl Demand {
    /// A load-duration table of `(level, duration)` rows.
    ///
    /// # Errors
    /// If a level is not finite, or the durations are negative or all zero.
    pub fn from_durations(rows: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        let rows: Vec<(f64, f64)> = rows.into_iter().collect();
        Ok(Self {
            duration: Some(sum(rows.iter().map(|row| row.1))),
            level: Ugf::from_weights(rows)?.into(),
            periods: None,
        })
    }

    /// One level for each period, such as each hour of a year, in order.
    ///
    /// # Errors
    /// If there is no level, or one is not finite.
    pub fn from_periods(levels: impl IntoIterator<Item: Borrow<f64>>) -> Result<Self> {
        let periods: Arc<[f64]> = levels.into_iter().map(|level| *level.borrow()).collect();
        let table = Self::from_durations(periods.iter().map(|&level| (level, 1.0)))?;
        Ok(Self { periods: Some(periods), ..table })
    }

    pub(crate) fn checked(self) -> Result<Load> {
        let level = self.level.checked("the demand")?;
        match &level {
            Kind::Discrete(ugf) => ugf.check_whole()?,
            Kind::Continuous(distribution) => drop(distribution.finite_moments()?),
        }
        Ok(Load { level, duration: self.duration, periods: self.periods })
    }
}

macro_rules! demand_from {
    ($($level:ty),*) => {$(
        impl From<$level> for Demand {
            fn from(level: $level) -> Self {
                Self { level: level.into(), duration: None, periods: None }
            }
        }
    )*};
}
demand_from!(f64, Ugf, Distribution);

impl From<&Ugf> for Demand {
    fn from(level: &Ugf) -> Self {
        level.clone().into()
    }
}

/// A demand that has been checked.
#[derive(Clone, Debug)]
pub(crate) struct Load {
    pub(crate) level: Kind<'static>,
    pub(super) duration: Option<f64>,
    /// The levels in order, if each has one unit of time.
    pub(super) periods: Option<Arc<[f64]>>,
}

impl Load {
    pub(super) fn greatest(&self) -> f64 {
        match &self.level {
            Kind::Discrete(demand) => demand.terms()[demand.len() - 1].0,
            Kind::Continuous(demand) => demand.support().1,
        }
    }

    pub(super) fn is_constant(&self) -> bool {
        matches!(&self.level, Kind::Discrete(demand) if demand.len() == 1)
    }

    /// The chance that the demand exceeds `performance`.
    pub(super) fn unmet(&self, performance: &Ugf) -> Chance {
        match &self.level {
            Kind::Discrete(demand) => demand.exceeds(performance),
            Kind::Continuous(demand) => {
                Chance::mixed(performance.terms().iter().map(|&(x, p)| (demand.below(x).not(), p)))
            }
        }
    }

    /// One value for all the performances that meet the same levels of the demand as this one.
    pub(super) fn class_of(&self, performance: f64) -> f64 {
        let Kind::Discrete(demand) = &self.level else { return performance };
        let least = demand.terms()[0].0;
        match demand.count_up_to(performance) {
            0 => least - least.abs().max(1.0),
            met => demand.terms()[met - 1].0,
        }
    }

    /// E[max(demand − performance, 0)], as a sum of positive terms.
    pub(super) fn deficit(&self, performance: &Ugf) -> f64 {
        // Higher terms leave no deficit, and may be most of a long distribution.
        let greatest = self.greatest();
        let performance = &performance.filter(|&value| value <= greatest);
        let (terms, table) = (performance.terms(), performance.cumulative());
        // The deficit against a demand at each term's own value.
        let at_terms = crate::numeric::running(
            terms
                .windows(2)
                .zip(&table[1..])
                .map(|(pair, below)| (pair[1].0 - pair[0].0) * below.yes),
        );
        let against = |demand: f64| match performance.count_below(demand) {
            0 => 0.0,
            count => at_terms[count - 1] + (demand - terms[count - 1].0) * table[count].yes,
        };
        match &self.level {
            Kind::Discrete(demand) => demand.expectation(against),
            Kind::Continuous(demand) => {
                let kinks = terms
                    .iter()
                    .step_by(terms.len().div_ceil(2000).max(1))
                    .map(|term| demand.below(term.0).score());
                let breaks = quadrature::breaks(-MAX_SCORE, MAX_SCORE, 2.0, kinks);
                quadrature::integrate(
                    |z| normal::pdf(z) * against(demand.at_score(z)),
                    &breaks,
                    Goal::relative(1e-11),
                )
                .value
            }
        }
    }

    /// The demand raised to the next value of `performance`, or to ∞. Against those values it acts the same.
    pub(super) fn raised(&self, performance: &Ugf) -> Ugf {
        let next =
            |count: usize| performance.terms().get(count).map_or(f64::INFINITY, |term| term.0);
        match &self.level {
            Kind::Discrete(demand) => demand.relabel(|level| next(performance.count_below(level))),
            Kind::Continuous(demand) => {
                let masses = crate::discretize::cell_masses(
                    performance.terms().iter().map(|term| demand.below(term.0)),
                );
                Ugf::from_terms(
                    masses.enumerate().map(|(count, mass)| (next(count), mass)).collect(),
                )
            }
        }
    }
}

impl fmt::Display for Load {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.level {
            Kind::Discrete(ugf) => Variable::from(Cow::clone(ugf).into_owned()).fmt(f)?,
            Kind::Continuous(distribution) => write!(f, "{distribution:.6}")?,
        }
        self.duration.map_or(Ok(()), |duration| {
            write!(f, ", over a duration of {}", text::rounded(duration, 10))
        })
    }
}
