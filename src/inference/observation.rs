//! What is known of one specimen's value, or of several alike.

use crate::error::{finite, require};
use crate::{Error, Result, text};

/// Where a specimen's value lies: exactly, above or below a limit, or between two inspections.
///
/// ```
/// use ugf::inference::{Observation, Sample};
///
/// let cracks = Sample::from_observations([
///     Observation::below(250.0).times(2),
///     Observation::between(250.0, 500.0).times(6),
///     Observation::exact(640.0),
///     Observation::above(1000.0).times(28),
/// ])?;
/// assert_eq!((cracks.specimens(), cracks.failures()), (37, 9));
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Observation {
    pub(crate) from: f64,
    pub(crate) to: f64,
    pub(crate) count: f64,
}

impl Observation {
    /// A failure at this value.
    pub fn exact(value: f64) -> Self {
        Self::between(value, value)
    }

    /// A suspension, or runout: the specimen had not failed by this value.
    pub fn above(value: f64) -> Self {
        Self::between(value, f64::INFINITY)
    }

    /// The specimen had failed already, or its value lay below a detection limit.
    pub fn below(value: f64) -> Self {
        Self::between(f64::NEG_INFINITY, value)
    }

    /// A failure after `from`, and by `to`. One of them may be infinite.
    pub fn between(from: f64, to: f64) -> Self {
        Self { from: from + 0.0, to: to + 0.0, count: 1.0 }
    }

    /// The same, for this many specimens.
    pub fn times(self, count: u64) -> Self {
        Self { count: count as f64, ..self }
    }

    /// The least and greatest value that the specimens can have.
    pub fn limits(&self) -> (f64, f64) {
        (self.from, self.to)
    }

    /// The number of specimens.
    pub fn count(&self) -> u64 {
        self.count as u64
    }

    pub(crate) fn is_exact(&self) -> bool {
        self.from == self.to
    }

    pub(crate) fn is_suspension(&self) -> bool {
        self.to == f64::INFINITY
    }

    /// Whether it is a failure whose value is known only to lie in some range.
    pub(crate) fn is_interval(&self) -> bool {
        !self.is_exact() && !self.is_suspension()
    }

    /// The value by which the specimens had failed, or at which they were suspended.
    pub(crate) fn last_seen(&self) -> f64 {
        if self.is_suspension() { self.from } else { self.to }
    }

    /// The least of its finite limits.
    pub(crate) fn first_seen(&self) -> f64 {
        if self.from.is_finite() { self.from } else { self.to }
    }

    pub(crate) fn check(&self) -> Result<()> {
        finite("it", self.last_seen())?;
        require(!self.from.is_nan(), "it", self.from, "a number")?;
        if self.from > self.to {
            let (from, to) = (text::exact(self.from), text::exact(self.to));
            return Err(Error::invalid(format!("the interval from {from} to {to} runs backwards")));
        }
        Ok(())
    }
}
