//! When a system is looked at.

/// What a system's results are of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Time {
    /// The steady state, or with proof tests the mean over their period.
    LongRun,
    Instant(f64),
    /// The instant at its end, and the means up to that.
    Mission(f64),
}

/// An instant at which every component has one distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moment {
    /// The time since the start. In the long run, it is the time since the start of some late period of the tests.
    pub(super) time: f64,
    /// The tests before this time have been made. So a moment can be on either side of a test at its own time.
    pub(super) tested_until: f64,
    pub(super) is_long_run: bool,
}

/// Two times that differ by less than this share are one, computed in two ways.
pub(super) const SAME_TIME: f64 = 16.0 * f64::EPSILON;

impl Moment {
    /// The long run of a system without tests.
    pub(super) const STEADY: Self = Self { time: 0.0, tested_until: 0.0, is_long_run: true };

    /// Just before any test at that time.
    pub(crate) fn at(time: f64) -> Self {
        Self { time, tested_until: time * (1.0 - SAME_TIME), is_long_run: false }
    }

    /// The time since the start, unless this is the long run.
    pub(super) fn age(self) -> Option<f64> {
        (!self.is_long_run).then_some(self.time)
    }
}

impl Time {
    pub(crate) fn moment(self) -> Moment {
        match self {
            Self::LongRun => Moment::STEADY,
            Self::Instant(time) | Self::Mission(time) => Moment::at(time),
        }
    }
}

/// A span of time with no test inside it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    pub(super) from: f64,
    pub(super) to: f64,
    pub(super) is_long_run: bool,
}

impl Stretch {
    /// The stretches from 0 to `end`, cut at each of `cuts` in between.
    pub(super) fn all(end: f64, cuts: Vec<f64>, is_long_run: bool) -> Vec<Self> {
        let mut ends: Vec<f64> = cuts.into_iter().filter(|&cut| 0.0 < cut && cut < end).collect();
        ends.extend([0.0, end]);
        crate::numeric::sort(&mut ends);
        ends.dedup_by(|later, earlier| *later - *earlier <= SAME_TIME * *later);
        ends.windows(2).map(|pair| Self { from: pair[0], to: pair[1], is_long_run }).collect()
    }

    pub(super) fn length(self) -> f64 {
        self.to - self.from
    }

    /// Its start is after a test there, and its end before one.
    pub(super) fn at(self, time: f64) -> Moment {
        Moment { time, tested_until: self.from.midpoint(self.to), is_long_run: self.is_long_run }
    }
}
