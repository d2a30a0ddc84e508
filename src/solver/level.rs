//! The level of confidence bounds.

use crate::error::{fraction, require};
use crate::{Result, text};

/// How sure confidence bounds are. A plain `f64`, such as 0.95, converts into a two-sided level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ConfidenceLevel {
    value: f64,
    one_sided: bool,
}

impl ConfidenceLevel {
    /// Both bounds hold together with this chance.
    pub fn two_sided(value: f64) -> Self {
        Self { value, one_sided: false }
    }

    /// Each bound holds with this chance by itself.
    pub fn one_sided(value: f64) -> Self {
        Self { value, one_sided: true }
    }

    /// The chance, such as 0.95.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Whether it is that of each bound by itself.
    pub fn is_one_sided(&self) -> bool {
        self.one_sided
    }

    /// The chance that one bound fails.
    pub(crate) fn tail(&self) -> Result<f64> {
        Ok((1.0 - fraction("confidence", self.value)?) / if self.one_sided { 1.0 } else { 2.0 })
    }

    /// The same, for bounds that must lie on either side of an estimate.
    pub(crate) fn small_tail(&self) -> Result<f64> {
        let tail = self.tail()?;
        require(!self.one_sided || tail < 0.5, "a one-sided confidence", self.value, "above 0.5")
            .map(|_| tail)
    }
}

impl From<f64> for ConfidenceLevel {
    fn from(value: f64) -> Self {
        Self::two_sided(value)
    }
}

/// Prints `95%`, or `95% one-sided`.
impl std::fmt::Display for ConfidenceLevel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let sides = if self.one_sided { " one-sided" } else { "" };
        write!(f, "{}%{sides}", text::rounded(100.0 * self.value, 8))
    }
}
