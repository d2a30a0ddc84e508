//! Measurements, some of which may be right-censored.

use std::borrow::Borrow;
use std::sync::Arc;

use crate::error::finite;
use crate::{Error, Result};

/// Measured values. A censored one is a specimen that had not failed by that value. Cloning is cheap.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample {
    /// Ascending, with a failure before a suspension at the same value.
    observations: Arc<[(f64, bool)]>,
    failures: usize,
}

impl Sample {
    /// A complete sample.
    ///
    /// # Errors
    /// If there is no value, or one is not finite.
    pub fn new(values: impl IntoIterator<Item: Borrow<f64>>) -> Result<Self> {
        Self::from_censored(values.into_iter().map(|value| (*value.borrow(), false)))
    }

    /// A sample of `(value, censored)` pairs.
    ///
    /// # Errors
    /// If there is no value, or one is not finite.
    pub fn from_censored(observations: impl IntoIterator<Item = (f64, bool)>) -> Result<Self> {
        let checked = (1..).zip(observations).map(|(i, (value, censored)): (usize, _)| {
            Ok((
                finite("it", value).map_err(|error| error.about(format_args!("value {i}")))? + 0.0,
                censored,
            ))
        });
        let mut observations: Vec<(f64, bool)> = checked.collect::<Result<_>>()?;
        if observations.is_empty() {
            return Err(Error::invalid("a sample needs at least one value"));
        }
        observations.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let failures = observations.iter().filter(|observation| !observation.1).count();
        Ok(Self { observations: observations.into(), failures })
    }

    /// The `(value, censored)` pairs, in ascending order.
    pub fn observations(&self) -> &[(f64, bool)] {
        &self.observations
    }

    /// The number of specimens.
    pub fn specimens(&self) -> usize {
        self.observations.len()
    }

    /// The number that are not censored.
    pub fn failures(&self) -> usize {
        self.failures
    }

    /// The values, for a use that has no place for censoring.
    pub(crate) fn complete(&self, purpose: &str) -> Result<Vec<f64>> {
        if self.failures < self.specimens() {
            return Err(Error::not_applicable(format!(
                "censored values cannot be used for {purpose}; fit them by maximum likelihood"
            )));
        }
        Ok(self.observations.iter().map(|observation| observation.0).collect())
    }

    pub(crate) fn range(&self) -> (f64, f64) {
        (self.observations[0].0, self.observations[self.specimens() - 1].0)
    }
}
