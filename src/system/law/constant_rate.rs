//! A unit with a constant failure rate, in closed form. Its failures are seen at once, or stay hidden until a proof test.

use nalgebra::{Matrix2, RowVector2};

use super::Schedule;
use crate::numeric::Chance;
use crate::system::time::Moment;
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::system) struct ConstantRate {
    pub(in crate::system) failure: f64,
    /// The rate of repair. Without one, what a test finds is mended at once, and nothing else ever.
    pub(in crate::system) repair: Option<f64>,
    /// Empty if a failure is seen at once.
    pub(in crate::system) tests: Schedule,
    /// The share of the failure rate that tests find. The rest is an independent way to fail.
    pub(in crate::system) coverage: Chance,
}

/// Whether an exponential time has ended, given its rate times the time that has passed.
pub(crate) fn ended(exposure: f64) -> Chance {
    Chance { yes: -(-exposure).exp_m1(), no: (-exposure).exp() }
}

/// For a unit in repair, the chances that a `time` later it has been repaired and works, and that it has been repaired and failed again.
pub(crate) fn after_repair(failure: f64, repair: f64, time: f64) -> (f64, f64) {
    // ∫ exp(−μ s) exp(−λ (time − s)) ds, with the slower rate taken out so that nothing cancels.
    let (slower, apart) = (failure.min(repair), (repair - failure).abs() * time);
    let overlap =
        time * (-slower * time).exp() * if apart > 0.0 { ended(apart).yes / apart } else { 1.0 };
    (repair * overlap, (ended(slower * time).yes - slower * overlap).max(0.0))
}

impl ConstantRate {
    pub(in crate::system) fn untested(failure: f64, repair: Option<f64>) -> Self {
        Self { failure, repair, tests: Schedule::default(), coverage: Chance::ALWAYS }
    }

    pub(super) fn failed(&self, moment: Moment) -> Result<Chance> {
        if !self.tests.is_empty() {
            let never_found = self.coverage.no * self.failure;
            if moment.is_long_run && never_found > 0.0 {
                return Err(Error::not_applicable(
                    "with a coverage under 1 it has failed in the long run; solve over a mission, or at a time",
                ));
            }
            return Ok(ended(never_found * moment.time).or(self.failed_findably(moment)?));
        }
        let repair = self.repair.unwrap_or(0.0);
        let total = self.failure + repair;
        if total == 0.0 {
            return Ok(Chance::NEVER);
        }
        let settled = moment.age().map_or(Chance::ALWAYS, |age| ended(total * age));
        let (down, up) = (self.failure / total, repair / total);
        Ok(Chance { yes: down * settled.yes, no: up + down * settled.no })
    }

    fn failed_findably(&self, moment: Moment) -> Result<Chance> {
        let rate = self.coverage.yes * self.failure;
        let last = self.tests.last_before(moment.tested_until, moment.is_long_run);
        let elapsed = (moment.time - last.unwrap_or(0.0)).max(0.0);
        let Some((repair, last)) = self.repair.zip(last) else { return Ok(ended(rate * elapsed)) };
        let cycle = RepairCycle {
            failure: rate,
            repair,
            tests: &self.tests,
            is_long_run: moment.is_long_run,
        };
        let state = cycle.after_test(last)? * cycle.over_gap(elapsed);
        Ok(Chance { yes: state[1], no: state[0] })
    }
}

/// A unit whose repair begins at the test that finds it failed. Just after a test it works (0) or is in repair (1), so those
/// states are a Markov chain in discrete time.
struct RepairCycle<'a> {
    failure: f64,
    repair: f64,
    tests: &'a Schedule,
    is_long_run: bool,
}

impl RepairCycle<'_> {
    /// From each of those states, the chances that it works and that it does not, a time later with no test in between.
    fn over_gap(&self, gap: f64) -> Matrix2<f64> {
        let (failed, repaired) = (ended(self.failure * gap), ended(self.repair * gap));
        let (working, failed_again) = after_repair(self.failure, self.repair, gap);
        Matrix2::new(failed.no, failed.yes, working, repaired.no + failed_again)
    }

    fn over(&self, from: f64, to: f64) -> Result<Matrix2<f64>> {
        let (mut matrix, mut time) = (Matrix2::identity(), from);
        for test in self.tests.between(from, to, self.is_long_run)?.into_iter().chain([to]) {
            (matrix, time) = (matrix * self.over_gap((test - time).max(0.0)), test);
        }
        Ok(matrix)
    }

    fn after_test(&self, test: f64) -> Result<RowVector2<f64>> {
        if self.is_long_run {
            let period = self.over(test - self.tests.period()?, test)?;
            let balance = RowVector2::new(period[(1, 0)], period[(0, 1)]);
            return Ok(balance / balance.sum());
        }
        let whole_periods = |period: f64| ((test - self.tests.lead_in()) / period).floor();
        let Some(period) = self.tests.period().ok().filter(|&period| whole_periods(period) >= 1.0)
        else {
            return Ok(self.over(0.0, test)?.row(0).into());
        };
        let mut left = whole_periods(period).min(f64::MAX);
        let start = (test - left * period).clamp(0.0, self.tests.lead_in() + period);
        let (mut state, mut power) =
            (self.over(0.0, start)?.row(0).into_owned(), self.over(start, start + period)?);
        while left > 0.0 {
            if left % 2.0 == 1.0 {
                state *= power;
            }
            (power, left) = (power * power, (left / 2.0).floor());
            power.row_iter_mut().for_each(|mut row| row /= row.sum());
        }
        Ok(state)
    }
}
