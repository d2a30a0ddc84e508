//! What a regression is asked for.

use super::terms::Terms;
use crate::inference::FitOptions;
use crate::{ConfidenceLevel, Result};

/// The terms that a life or a strength depends on, and what to report of it.
///
/// The location of the family is an intercept plus a coefficient times each term. It is ln(scale) for the Weibull, `log_mean`
/// for the lognormal, ln(mean) for the exponential and the gamma, and the mean or location itself for the others. The shape or
/// scatter is common to all specimens.
#[derive(Clone, Debug)]
#[must_use]
pub struct RegressionOptions {
    pub(crate) family: Option<FitOptions>,
    pub(super) against: Vec<String>,
    pub(super) entry: Option<String>,
    pub(super) at: Vec<(String, f64)>,
    pub(super) quantiles: Vec<f64>,
    pub(super) level: ConfidenceLevel,
}

impl RegressionOptions {
    /// No terms yet, the best of all families, and 95% bounds.
    pub fn new() -> Self {
        let (against, at, quantiles) = Default::default();
        Self { family: None, against, entry: None, at, quantiles, level: 0.95.into() }
    }

    /// The family, whose shape or scatter may be fixed. Without one, all are ranked.
    pub fn family(self, family: impl Into<FitOptions>) -> Self {
        Self { family: Some(family.into()), ..self }
    }

    /// A term: a formula of columns, such as `ln(stress)`. Backquotes hold a name that is no identifier. There may be 20.
    pub fn against(mut self, term: impl Into<String>) -> Self {
        self.against.push(term.into());
        self
    }

    /// The column with the age from which each specimen was watched, so that it is in the data only because it had lasted so
    /// long. Its value is still its whole age.
    pub fn entry(self, column: impl Into<String>) -> Self {
        Self { entry: Some(column.into()), ..self }
    }

    /// A column's value at which the parameters and quantiles are wanted.
    pub fn at(mut self, column: impl Into<String>, value: f64) -> Self {
        self.at.push((column.into(), value));
        self
    }

    /// Asks for the value by which this share has failed, such as 0.1 for the B10 life.
    pub fn quantile(mut self, probability: f64) -> Self {
        self.quantiles.push(probability);
        self
    }

    /// The level of the bounds.
    pub fn confidence(self, level: impl Into<ConfidenceLevel>) -> Self {
        Self { level: level.into(), ..self }
    }

    /// The columns that the terms and the entry name.
    ///
    /// # Errors
    /// If a term cannot be read, or there are too many.
    #[doc(hidden)]
    pub fn columns(&self) -> Result<Vec<String>> {
        let mut columns = Terms::new(&self.against)?.columns;
        let entry =
            self.entry.iter().filter(|entry| super::terms::position(&columns, entry).is_none());
        columns.extend(entry.cloned().collect::<Vec<_>>());
        Ok(columns)
    }
}

impl Default for RegressionOptions {
    fn default() -> Self {
        Self::new()
    }
}
