//! The time to a repaired system's first failure.
//!
//! That depends on the path, and not only on the state at each time. So the components make one Markov chain, in which all states that
//! miss the demand are one that is never left. `units` lumps the components, `explore` builds the chain, and a large one is solved by
//! `sparse`. A small one is solved as a component's is, however stiff.

mod explore;
mod sparse;
mod units;

use nalgebra::DMatrix;

use super::law::Schedule;
use super::markov::{AgeingTransition, Propagator, Trajectory, sojourns};
use super::time::Stretch;
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::{Chance, sum};
use crate::{Error, Result};
use sparse::Sparse;
use units::Rate;

/// The number of every state that misses the demand.
const FAILED: u32 = u32::MAX;
/// Up to so many states, a dense matrix is as quick as iteration.
const FEW_STATES: usize = 200;
/// Up to so many it takes seconds, and serves where iteration does not.
const MOST_DENSE_STATES: usize = 1200;
/// The share of a mean life that may be left out of its integral, or be in error.
const NEGLIGIBLE: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    /// Some hundredths of a second, for a result that was not asked for.
    Brief,
    /// Some seconds and under a gigabyte.
    Full,
}

impl Effort {
    fn most_states(self) -> usize {
        if self == Self::Brief { 20_000 } else { 1_100_000 }
    }

    /// Of a rate and a probability, in iteration.
    fn most_products(self) -> usize {
        if self == Self::Brief { 50_000_000 } else { 30_000_000_000 }
    }

    /// Of a life that is integrated from test to test.
    fn most_stretches(self) -> usize {
        if self == Self::Brief { 200 } else { 2000 }
    }
}

/// A transition, as one of its two states has it.
#[derive(Clone, Copy)]
struct Edge {
    other: u32,
    /// Its place among the rates.
    rate: u32,
}

pub(super) struct JointChain {
    /// Here, as in every list of probabilities, the last is that of having failed.
    initial: Vec<f64>,
    rates: Vec<Rate>,
    /// Those from each state in turn, and where each state's begin and end.
    edges: Vec<Edge>,
    ends: Vec<usize>,
    /// Each series of proof tests, and the state that one leaves each state in.
    tests: Vec<(Schedule, Vec<u32>)>,
    effort: Effort,
}

/// The probabilities at any time within one stretch.
type Course<'a> = Box<dyn Fn(f64) -> Result<Vec<f64>> + 'a>;

/// The chain as a matrix.
struct Dense {
    constant: DMatrix<f64>,
    ageing: Vec<AgeingTransition>,
    propagator: Propagator,
}

impl Dense {
    fn course(&self, from: f64, start: Vec<f64>) -> Course<'_> {
        if self.ageing.is_empty() {
            return Box::new(move |time| self.propagator.advance(&start, (time - from).max(0.0)));
        }
        let trajectory = Trajectory::new(self.constant.clone(), self.ageing.clone(), (from, start));
        Box::new(move |time| trajectory.at(time))
    }
}

impl JointChain {
    /// The number of states that meet the demand.
    fn size(&self) -> usize {
        self.ends.len() - 1
    }

    fn transitions(&self) -> impl Iterator<Item = (usize, Edge)> {
        self.ends.windows(2).enumerate().flat_map(|(from, ends)| {
            self.edges[ends[0]..ends[1]].iter().map(move |&edge| (from, edge))
        })
    }

    fn ages(&self) -> bool {
        self.rates.iter().any(|rate| rate.ageing.is_some())
    }

    fn schedule(&self) -> Schedule {
        Schedule::union(self.tests.iter().map(|own| &own.0))
    }

    fn dense(&self, most_states: usize) -> Result<Dense> {
        let size = self.size();
        if size > most_states {
            return Err(Error::too_large(format!(
                "the joint chain has {size} states, and with tests or rates that change with time the limit is {most_states}"
            )));
        }
        let (mut constant, mut ageing) = (DMatrix::zeros(size + 1, size + 1), Vec::new());
        for (from, edge) in self.transitions() {
            let (to, rate) = ((edge.other as usize).min(size), &self.rates[edge.rate as usize]);
            match &rate.ageing {
                Some(own) => ageing.push((from, to, rate.multiple, own.clone())),
                None => constant[(from, to)] += rate.multiple,
            }
        }
        Ok(Dense { propagator: Propagator::new(&constant), constant, ageing })
    }

    /// The probabilities after the tests that are due at a time.
    fn tested(&self, mut chances: Vec<f64>, time: f64) -> Vec<f64> {
        for (_, after) in self.tests.iter().filter(|own| own.0.is_due(time)) {
            let mut moved = vec![0.0; chances.len()];
            let ends = after.iter().map(|&to| (to as usize).min(self.size())).chain([self.size()]);
            ends.zip(chances).for_each(|(to, chance)| moved[to] += chance);
            chances = moved;
        }
        chances
    }

    /// The chance of a shortfall at some time up to `end`.
    pub(super) fn shortfall_by(&self, end: f64) -> Result<Chance> {
        let stretches = Stretch::all(end, self.schedule().between(0.0, end, false)?, false);
        let through = |advance: &mut dyn FnMut(Vec<f64>, Stretch) -> Result<Vec<f64>>| {
            stretches.iter().try_fold(self.initial.clone(), |chances, &own| {
                advance(self.tested(chances, own.from), own)
            })
        };
        let by_matrix =
            |dense: Dense| through(&mut |start, own| dense.course(own.from, start)(own.to));
        let chances = if self.size() <= FEW_STATES || self.ages() {
            by_matrix(self.dense(FEW_STATES)?)?
        } else {
            let mut sparse = Sparse::new(self);
            through(&mut |start, own| sparse.advance(&start, own.length()))
                .or_else(|slow| by_matrix(self.dense(MOST_DENSE_STATES).map_err(|_| slow)?))?
        };
        Ok(Chance { yes: chances[self.size()], no: sum(chances[..self.size()].iter().copied()) })
    }

    /// The mean time to the first shortfall. `None` if that is infinite.
    pub(super) fn mean_life(&self) -> Result<Option<f64>> {
        let (size, mut sparse) = (self.size(), Sparse::new(self));
        let by_matrix = |dense: Dense| {
            let (rates, leaks) = (
                dense.constant.view((0, 0), (size, size)),
                dense.constant.view((0, size), (size, 1)),
            );
            sum(sojourns(
                rates.into(),
                leaks.iter().copied().collect(),
                self.initial[..size].to_vec(),
            )
            .0)
        };
        let most_dense =
            if self.effort == Effort::Full { MOST_DENSE_STATES } else { 2 * FEW_STATES };
        let mean = match () {
            () if !sparse.always_fails() => return Ok(None),
            () if self.ages() || !self.tests.is_empty() => self.integrated_life()?,
            () if size <= most_dense => by_matrix(self.dense(most_dense)?),
            () => sparse.mean_life(&self.initial[..size])?,
        };
        Ok(Some(mean).filter(|mean| mean.is_finite()))
    }

    /// The integral of the reliability, over one span after another: the periods of the tests, or else times that double.
    ///
    /// With constant rates, the survivors come to be alike at the start of every period. Each period then adds the same share of the
    /// last one's integral, and the rest is a geometric series.
    fn integrated_life(&self) -> Result<f64> {
        // The survivors are alike once no state's share of them changes by more than this in a period.
        const ALIKE: f64 = 1e-10;
        // Each stretch takes some tens of solves, so a brief effort is for a smaller chain.
        const BRIEF_STATES: usize = 64;
        let most_states = if self.effort == Effort::Full { FEW_STATES } else { BRIEF_STATES };
        let (dense, schedule, size) = (self.dense(most_states)?, self.schedule(), self.size());
        let period = (!schedule.is_empty()).then(|| schedule.period()).transpose()?;
        let (mut chances, mut total, mut stretches) = (self.initial.clone(), 0.0, 0);
        let mut span = (0.0, period.map_or(1.0, |period| schedule.lead_in() + period));
        while stretches < self.effort.most_stretches() && span.1.is_finite() {
            let survivors = sum(chances[..size].iter().copied());
            if survivors * span.0 <= NEGLIGIBLE * NEGLIGIBLE.sqrt() * total
                && (span.0 > 0.0 || survivors == 0.0)
            {
                return Ok(total);
            }
            // Only those that fail in this span are counted, so that a small share keeps its digits.
            chances[size] = 0.0;
            let shares: Vec<f64> = chances.iter().map(|own| own / survivors).collect();
            let (mut own, mut area) = (shares.clone(), 0.0);
            let all = Stretch::all(
                span.1,
                [schedule.between(span.0, span.1, false)?, vec![span.0]].concat(),
                false,
            );
            for stretch in all.into_iter().filter(|own| own.from.midpoint(own.to) > span.0) {
                let course = dense.course(stretch.from, self.tested(own, stretch.from));
                own = course(stretch.to)?;
                let alive =
                    |time: f64| course(time).map_or(f64::NAN, |own| own[..size].iter().sum());
                area += quadrature::integrate(
                    alive,
                    &[stretch.from, stretch.to],
                    Goal::relative(NEGLIGIBLE),
                )
                .value;
                stretches += 1;
            }
            let left = sum(own[..size].iter().copied());
            let is_alike = |(old, new): (&f64, &f64)| (new / left - old).abs() <= ALIKE * old;
            if span.0 > 0.0 && !self.ages() && shares.iter().zip(&own[..size]).all(is_alike) {
                return Ok(total + survivors * area / own[size]);
            }
            (total, chances) =
                (total + survivors * area, own.iter().map(|own| own * survivors).collect());
            span = (span.1, span.1 + period.unwrap_or(span.1));
        }
        Err(Error::too_large("it spans too many tests, or too long a time, for the limit on work"))
    }
}
