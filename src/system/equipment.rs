//! Two-state units in service: proof tests, repairs, spares and crews.

use std::sync::Arc;

use super::Block;
use super::component::{Component, States, negative_life};
use super::law::{ColdStandby, ConstantRate, Law, Renewal, Schedule, constant_hazard};
use super::pool::Pool;
use crate::algebra::like;
use crate::error::{count_within, finite, non_negative, positive, probability};
use crate::numeric::Chance;
use crate::{Distribution, Error, Result};

/// Each spare with a life that is not exponential takes a convolution, of about a tenth of a second.
const MOST_WEARING_SPARES: usize = 20;

/// Like two-state units, with the way that they are tested, repaired and backed up. All are new at time 0.
///
/// ```
/// use ugf::system::{Equipment, System};
///
/// // A valve's failure stays hidden until its yearly test. The mean unavailability is about λ T / 2.
/// let valve = Equipment::with_failure_rate("valve", 1.0, 2e-6).test_interval(8760.0).build()?;
/// assert!((System::new(valve, 1.0)?.solve()?.unavailability() - 0.008709).abs() < 1e-6);
///
/// // Three fans run and two wait, with one crew to repair them.
/// let fans = Equipment::with_failure_rate("fans", 10.0, 5e-4).mttr(100.0).count(3).spares(2).crews(1);
/// assert!(System::new(fans.build()?, 30.0)?.solve()?.availability() > 0.99);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Equipment {
    name: String,
    capacity: f64,
    life: Life,
    count: usize,
    mttr: Option<f64>,
    test_interval: Option<f64>,
    first_test: Option<f64>,
    coverage: Option<f64>,
    spares: Option<usize>,
    switch: Option<f64>,
    idle: Option<f64>,
    crews: Option<usize>,
}

#[derive(Clone, Debug)]
enum Life {
    Rate(f64),
    Other(Distribution),
}

impl Equipment {
    fn new(name: String, capacity: f64, life: Life) -> Self {
        Self {
            name,
            capacity,
            life,
            count: 1,
            mttr: None,
            test_interval: None,
            first_test: None,
            coverage: None,
            spares: None,
            switch: None,
            idle: None,
            crews: None,
        }
    }

    /// One unit that gives `capacity` until it fails, at a constant rate: 1 over its mean time to failure.
    pub fn with_failure_rate(name: impl Into<String>, capacity: f64, failure_rate: f64) -> Self {
        Self::new(name.into(), capacity, Life::Rate(failure_rate))
    }

    /// One unit with any life. Unless that is exponential, it may have an [`mttr`](Self::mttr) or cold
    /// [`spares`](Self::spares), and nothing more.
    pub fn with_life(name: impl Into<String>, capacity: f64, life: Distribution) -> Self {
        Self::new(
            name.into(),
            capacity,
            constant_hazard(&life).map_or(Life::Other(life), Life::Rate),
        )
    }

    /// The number of units that run. The performance is their sum.
    pub fn count(self, count: usize) -> Self {
        Self { count, ..self }
    }

    /// A unit is repaired as new, in an exponential time with this mean.
    pub fn mttr(self, mttr: f64) -> Self {
        Self { mttr: Some(mttr), ..self }
    }

    /// A failure stays hidden until a proof test, which comes this often and takes no time. What it finds is mended at once, or
    /// with an [`mttr`](Self::mttr) by a repair that begins then.
    pub fn test_interval(self, interval: f64) -> Self {
        Self { test_interval: Some(interval), ..self }
    }

    /// The time of the first test, which is otherwise one interval.
    pub fn first_test(self, time: f64) -> Self {
        Self { first_test: Some(time), ..self }
    }

    /// The share of the failure rate that tests find. The rest is never found.
    pub fn coverage(self, share: f64) -> Self {
        Self { coverage: Some(share), ..self }
    }

    /// So many more units wait, and one starts when a running unit fails. A repaired unit runs if there is room, and else waits.
    pub fn spares(self, spares: usize) -> Self {
        Self { spares: Some(spares), ..self }
    }

    /// The probability that a spare starts, which is otherwise 1. One that does not has failed, and the next is tried.
    pub fn switch(self, probability: f64) -> Self {
        Self { switch: Some(probability), ..self }
    }

    /// A waiting spare fails at this multiple of the rate, which is otherwise 0.
    pub fn idle(self, multiple: f64) -> Self {
        Self { idle: Some(multiple), ..self }
    }

    /// At most so many units are in repair at once.
    pub fn crews(self, crews: usize) -> Self {
        Self { crews: Some(crews), ..self }
    }

    /// The units as one component.
    ///
    /// # Errors
    /// If a number is out of range, or an option lacks another that it needs. Proof tests cannot go with spares or crews. Units
    /// that share spares or crews are limited to 500.
    pub fn build(&self) -> Result<Block> {
        self.check_needs()?;
        let capacity = non_negative("capacity", self.capacity)?;
        let count = count_within("count", self.count, 1, 1_000_000)?;
        let (spares, mttr) =
            (self.spares.unwrap_or(0), self.mttr.map(|own| positive("mttr", own)).transpose()?);
        let repair = mttr.map(|own| finite("1 / mttr", own.recip())).transpose()?;
        let (switch, idle) = (
            probability("switch", self.switch.unwrap_or(1.0))?,
            non_negative("idle", self.idle.unwrap_or(0.0))?,
        );
        let crews = count_within("crews", self.crews.unwrap_or(usize::MAX), 1, usize::MAX)?;
        let is_pooled = spares > 0 || crews < count;
        if is_pooled && self.test_interval.is_some() {
            return Err(Error::not_applicable(
                "`test_interval` cannot go with `spares` or `crews`",
            ));
        }
        let law = match &self.life {
            Life::Rate(rate) if is_pooled => {
                let (failure, switch) =
                    (non_negative("failure_rate", *rate)?, Chance::from_decimal(switch));
                let pool = Pool {
                    capacity,
                    running: count,
                    spares,
                    crews,
                    failure,
                    repair: repair.unwrap_or(0.0),
                    switch,
                    idle,
                };
                return Ok(Block::markov(&self.name, pool.chain()?));
            }
            Life::Rate(rate) => {
                Law::ConstantRate(self.tested(non_negative("failure_rate", *rate)?, repair)?)
            }
            Life::Other(life) => {
                self.check_wearing(is_pooled)?;
                let from_zero = || life.truncate(0.0, f64::INFINITY);
                match mttr {
                    Some(mttr) => Law::Renewal(Arc::new(Renewal::new(from_zero()?, mttr))),
                    None if is_pooled => {
                        Law::ColdStandby(Arc::new(ColdStandby::new(from_zero()?, spares, switch)?))
                    }
                    None => Law::Life { life: life.clone(), share: 1.0 },
                }
            }
        };
        let treatment = if matches!(law, Law::Life { .. }) {
            "counts as failed at time 0"
        } else {
            "is left out of its distribution"
        };
        let warning = if let Life::Other(life) = &self.life {
            negative_life(&self.name, life, treatment)
        } else {
            None
        };
        let warnings = warning.into_iter().collect();
        Block::of(Component {
            name: self.name.clone(),
            states: States::TwoState(law),
            limits: (0.0, like::snap(capacity)),
            count: 1,
            warnings,
        })
        .count(count)
    }

    fn check_needs(&self) -> Result<()> {
        let needs = [
            (
                "first_test",
                self.first_test.is_some(),
                "test_interval",
                self.test_interval.is_some(),
            ),
            ("coverage", self.coverage.is_some(), "test_interval", self.test_interval.is_some()),
            ("switch", self.switch.is_some(), "spares", self.spares.is_some()),
            ("idle", self.idle.is_some(), "spares", self.spares.is_some()),
            ("crews", self.crews.is_some(), "mttr", self.mttr.is_some()),
        ];
        match needs.into_iter().find(|need| need.1 && !need.3) {
            Some((key, _, needed, _)) => Err(Error::invalid(format!("`{key}` needs `{needed}`"))),
            None => Ok(()),
        }
    }

    /// Refuses what would need the age of each unit.
    fn check_wearing(&self, is_pooled: bool) -> Result<()> {
        let spares = count_within("spares", self.spares.unwrap_or(0), 0, MOST_WEARING_SPARES)?;
        let option = match () {
            () if self.test_interval.is_some() => "`test_interval`",
            () if !is_pooled => return Ok(()),
            () if spares == 0 => "`crews`",
            () if self.mttr.is_some() => "`spares` that are repaired",
            () if self.idle.is_some_and(|idle| idle > 0.0) => "`idle`",
            () if self.count > 1 => "`spares` that a `count` of units share",
            () => return Ok(()),
        };
        Err(Error::not_applicable(format!(
            "a `life` that is not exponential cannot go with {option}"
        )))
    }

    fn tested(&self, failure: f64, repair: Option<f64>) -> Result<ConstantRate> {
        let untested = ConstantRate::untested(failure, repair);
        finite("the total rate", 2.0 * (failure + repair.unwrap_or(0.0)))?;
        let Some(interval) = self.test_interval else { return Ok(untested) };
        let interval = positive("test_interval", interval)?;
        Ok(ConstantRate {
            tests: Schedule::new(
                non_negative("first_test", self.first_test.unwrap_or(interval))?,
                interval,
            ),
            coverage: Chance::from_decimal(probability("coverage", self.coverage.unwrap_or(1.0))?),
            ..untested
        })
    }
}
