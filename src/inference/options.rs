//! What to fit, and what is known beforehand.

use super::family::Quantity;
use super::likelihood::{Pin, Surface};
use super::{Estimator, Family};
use crate::error::{finite, require};
use crate::{Error, Result, text};

/// A [`Family`] to fit, with the estimator and any parameters that are known. A family converts into it.
///
/// ```
/// use ugf::inference::{Family, FitOptions, Sample};
///
/// let hours = Sample::from_censored([(30.0, false), (40.0, true)])?;
/// let fit = hours.fit_as(FitOptions::new(Family::Weibull).fix("shape", 2.0))?;
/// assert!((fit.parameters()[1].1 - 50.0).abs() < 1e-5);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct FitOptions {
    pub(crate) family: Family,
    pub(super) estimator: Estimator,
    fixed: Vec<(String, f64)>,
}

/// The fixed parameters, checked against the family.
#[derive(Clone, Copy, Default)]
pub(super) struct Known {
    /// One of the first two, with its value.
    pub(super) parameter: Option<(Quantity, f64)>,
    /// A `weibull3`'s threshold.
    pub(super) location: Option<f64>,
}

impl FitOptions {
    /// Every parameter of the family, by maximum likelihood.
    pub fn new(family: Family) -> Self {
        Self { family, estimator: Estimator::Mle, fixed: Vec::new() }
    }

    /// The estimator.
    pub fn estimator(self, estimator: Estimator) -> Self {
        Self { estimator, ..self }
    }

    /// Takes a parameter as known, such as a Weibull's `shape` from earlier tests. Bounds then allow nothing for
    /// an error in it.
    pub fn fix(mut self, parameter: impl Into<String>, value: f64) -> Self {
        self.fixed.push((parameter.into(), value));
        self
    }

    pub(super) fn known(&self) -> Result<Known> {
        let (family, estimator, mut known) = (self.family, self.estimator, Known::default());
        if estimator != Estimator::Mle && family != Family::Weibull {
            return Err(Error::not_applicable(format!("{estimator} is for the weibull only")));
        }
        if estimator != Estimator::Mle && !self.fixed.is_empty() {
            return Err(Error::not_applicable(format!(
                "{estimator} cannot fix a parameter; use mle"
            )));
        }
        let threshold = (family == Family::Weibull3).then_some("location");
        for (i, (name, value)) in self.fixed.iter().enumerate() {
            if self.fixed[..i].iter().any(|earlier| earlier.0 == *name) {
                return Err(Error::invalid(format!("{name} is fixed twice")));
            }
            match family.parameters().iter().find(|parameter| parameter.0 == name) {
                Some(_) if known.parameter.is_some() || family == Family::Exponential => {
                    let names = text::list(family.parameters().iter().map(|parameter| parameter.0));
                    return Err(Error::invalid(format!(
                        "one of these must be left to fit: {names}"
                    )));
                }
                Some(&(_, parameter)) => {
                    let measure = Surface::unbounded(family, parameter, finite(name, *value)?);
                    require(measure.is_finite(), name, *value, "positive")?;
                    known.parameter = Some((parameter, *value));
                }
                None if threshold == Some(name) => known.location = Some(finite(name, *value)?),
                None => {
                    let names = family.parameters().iter().map(|parameter| parameter.0);
                    return Err(Error::invalid(text::unknown(
                        "parameter",
                        name,
                        names.chain(threshold),
                    )));
                }
            }
        }
        Ok(known)
    }
}

impl Known {
    pub(super) fn pin(&self, family: Family) -> Option<Pin> {
        let pin = |(parameter, value)| (parameter, Surface::unbounded(family, parameter, value));
        self.parameter
            .map(pin)
            .or((family == Family::Exponential).then_some((Quantity::Spread, 0.0)))
    }
}

impl From<Family> for FitOptions {
    fn from(family: Family) -> Self {
        Self::new(family)
    }
}

impl From<&Self> for FitOptions {
    fn from(options: &Self) -> Self {
        options.clone()
    }
}
