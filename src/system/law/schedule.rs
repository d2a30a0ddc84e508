//! The times of proof tests.

use crate::numeric::sort;
use crate::system::time::SAME_TIME;
use crate::{Error, Result, text};

/// The most tests in a mission, or in a common period.
const MOST_TESTS: f64 = 10_000.0;

/// One series of tests, or several together.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::system) struct Schedule(Vec<Series>);

#[derive(Clone, Copy, Debug, PartialEq)]
struct Series {
    first: f64,
    interval: f64,
}

impl Series {
    /// The number of its tests before a time. In the long run the series has no start, so this may be negative.
    fn count_before(self, time: f64, is_long_run: bool) -> f64 {
        let count = ((time - self.first) / self.interval).ceil();
        if is_long_run { count } else { count.max(0.0) }
    }

    fn test(self, count: f64) -> f64 {
        self.first + count * self.interval
    }
}

impl Schedule {
    pub(in crate::system) fn new(first: f64, interval: f64) -> Self {
        Self(vec![Series { first, interval }])
    }

    /// The tests of all of them.
    pub(in crate::system) fn union<'a>(all: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut series: Vec<Series> = all.into_iter().flat_map(|own| &own.0).copied().collect();
        series.sort_by(|a, b| a.interval.total_cmp(&b.interval).then(a.first.total_cmp(&b.first)));
        series.dedup();
        Self(series)
    }

    pub(in crate::system) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The time from which every series has begun.
    pub(in crate::system) fn lead_in(&self) -> f64 {
        self.0.iter().map(|series| series.first).fold(0.0, f64::max)
    }

    pub(in crate::system) fn last_before(&self, time: f64, is_long_run: bool) -> Option<f64> {
        let last = |series: &Series| {
            let count = series.count_before(time, is_long_run);
            (is_long_run || count > 0.0).then(|| series.test(count - 1.0))
        };
        self.0.iter().filter_map(last).reduce(f64::max)
    }

    /// Whether a test is due at this time.
    pub(in crate::system) fn is_due(&self, time: f64) -> bool {
        let slack = 2.0 * SAME_TIME * time;
        self.last_before(time + slack, false).is_some_and(|last| last >= time - slack)
    }

    /// The tests between two times, in order. One at either end may or may not be among them.
    pub(in crate::system) fn between(
        &self,
        from: f64,
        to: f64,
        is_long_run: bool,
    ) -> Result<Vec<f64>> {
        let counts =
            |series: &Series| [from, to].map(|time| series.count_before(time, is_long_run));
        let total: f64 = self.0.iter().map(|series| counts(series)[1] - counts(series)[0]).sum();
        if total > MOST_TESTS {
            return Err(Error::too_large(format!(
                "there are {} proof tests in that time, and the limit is {MOST_TESTS}",
                text::rounded(total, 6)
            )));
        }
        let mut times = Vec::new();
        for series in &self.0 {
            let [first, end] = counts(series);
            times.extend((0..(end - first) as usize).map(|more| series.test(first + more as f64)));
        }
        sort(&mut times);
        Ok(times)
    }

    /// The least time after which the tests repeat.
    pub(in crate::system) fn period(&self) -> Result<f64> {
        // An interval such as 8760 / 7 is a whole share of a year only to its rounding.
        const WHOLE: f64 = 1e-13;
        let shortest = self.0[0].interval;
        let joined = |period: f64, series: &Series| {
            let multiples = (1..).map(|times| f64::from(times) * period);
            multiples.take_while(|multiple| multiple / shortest <= MOST_TESTS).find(|multiple| {
                let tests = multiple / series.interval;
                (tests - tests.round()).abs() <= WHOLE * tests
            })
        };
        self.0.iter().try_fold(shortest, joined).ok_or_else(|| {
            let mut intervals: Vec<String> = self.0.iter().map(|own| text::exact(own.interval)).collect();
            intervals.dedup();
            Error::not_applicable(format!(
                "the test intervals {} have no common period within {MOST_TESTS} tests, over which to take a long-run mean; \
                 solve over a mission, or make each a whole share of one period",
                text::list(intervals)
            ))
        })
    }
}
