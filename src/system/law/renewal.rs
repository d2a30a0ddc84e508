//! A unit with any life, which is repaired as new: an alternating renewal process.
//!
//! With c the density of one cycle (a life and its repair), repairs end at the rate h = c + c∗c + c∗c∗c + …. A repair is exponential,
//! so h is also the unavailability times the rate of repair. The first 2n terms are the first n, and those delayed by n cycles, so
//! n cycles take log n convolutions.

use std::sync::OnceLock;

use super::density::{Density, marks_of_bell};
use crate::numeric::{Chance, grid};
use crate::{Distribution, Error, Result};

/// The series has up to 2 to this power of terms.
const MOST_DOUBLINGS: usize = 12;
/// It is cut where the last term that is kept has ended with this chance.
const LEFT_OUT: f64 = 1e-9;
/// The unit has reached its steady state once it stays within this share of that.
const SETTLED: f64 = 1e-7;

#[derive(Debug)]
pub(in crate::system) struct Renewal {
    life: Distribution,
    mttr: f64,
    /// Each is made when it is first needed.
    series: [OnceLock<Result<Series>>; MOST_DOUBLINGS + 1],
}

/// The series up to some number of cycles.
#[derive(Debug)]
struct Series {
    last_term: Density,
    /// `None` for one cycle.
    sum: Option<Density>,
}

impl Series {
    fn sum(&self) -> &Density {
        self.sum.as_ref().unwrap_or(&self.last_term)
    }
}

impl Renewal {
    pub(in crate::system) fn new(life: Distribution, mttr: f64) -> Self {
        Self { life, mttr, series: Default::default() }
    }

    fn mean_life(&self) -> f64 {
        self.life.mean().unwrap_or(f64::INFINITY)
    }

    fn series(&self, doublings: usize) -> Result<&Series> {
        let make = || {
            let Some(fewer) = doublings.checked_sub(1) else {
                let repair = Density::of(&Distribution::exponential(self.mttr.recip())?);
                return Ok(Series { last_term: Density::of(&self.life).plus(&repair)?, sum: None });
            };
            let Series { last_term: delay, .. } = self.series(fewer)?;
            let last_term = delay.plus(delay)?;
            let ends = marks_of_bell(last_term.centre, last_term.spread);
            let marks = self.peaks(1 << doublings).into_iter().chain(ends).collect();
            Ok(Series {
                sum: Some(self.series(fewer)?.sum().and_delayed(delay, marks)?),
                last_term,
            })
        };
        self.series[doublings].get_or_init(make).as_ref().map_err(Error::clone)
    }

    /// The times about which each of the first `cycles` ends, for as long as those stand apart.
    pub(super) fn peaks(&self, cycles: usize) -> Vec<f64> {
        // Bells that are this many standard deviations apart have no deep valley between them.
        const APART: f64 = 4.0;
        let life = Density::of(&self.life);
        let (mean, sd) = (life.centre + self.mttr, life.spread.hypot(self.mttr));
        let bells = (1..=cycles).map(|count| (count as f64 * mean, (count as f64).sqrt() * sd));
        let apart = bells.take_while(|bell| bell.0 == mean || APART * bell.1 < mean);
        apart
            .flat_map(|(centre, sd)| [centre - 2.0 * sd, centre, centre + 2.0 * sd])
            .filter(|&time| time > 0.0)
            .collect()
    }

    /// The rate at which repairs end, up to an age. `None` in the steady state.
    fn repairs(&self, age: Option<f64>) -> Result<Option<&Density>> {
        // A ripple that is left has the period of a cycle, and so many points in one show it.
        const PROBES: usize = 7;
        let Some(age) = age else { return Ok(None) };
        let cycle = self.mean_life() + self.mttr;
        for doublings in 0..=MOST_DOUBLINGS {
            let series = self.series(doublings)?;
            let is_covered = |time: f64| series.last_term.below(time).yes <= LEFT_OUT;
            if is_covered(age) {
                return Ok(Some(series.sum()));
            }
            let late = series.last_term.centre / 2.0;
            let is_steady = |time: f64| (series.sum().at(time) * cycle - 1.0).abs() <= SETTLED;
            if late <= age && grid(late - cycle, late, PROBES).all(is_steady) && is_covered(late) {
                return Ok(None);
            }
        }
        Err(Error::too_large(format!(
            "that time is past the limit of {} repairs, and its state has not settled by then; solve in the steady state",
            1 << MOST_DOUBLINGS
        )))
    }

    pub(super) fn failed(&self, age: Option<f64>) -> Result<Chance> {
        Ok(match self.repairs(age)?.zip(age) {
            Some((repairs, age)) => Chance::small((self.mttr * repairs.at(age)).min(1.0)),
            None => {
                let odds = self.mttr / self.mean_life();
                Chance { yes: odds / (1.0 + odds), no: 1.0 / (1.0 + odds) }
            }
        })
    }

    /// The failures and the repairs in a unit of time.
    pub(super) fn intensities(&self, age: Option<f64>) -> Result<[f64; 2]> {
        Ok(match self.repairs(age)?.zip(age) {
            Some((repairs, age)) => [
                self.life.pdf(age) + repairs.convolution_at(&Density::of(&self.life), age)?,
                repairs.at(age),
            ],
            None => [(self.mean_life() + self.mttr).recip(); 2],
        })
    }
}
