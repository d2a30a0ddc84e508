//! Parameters and quantiles, such as a B10 life, with their confidence bounds.

use super::family::Quantity;
use super::{Family, Fit, FitOptions, Sample};
use crate::error::{count_within, fraction};
use crate::model::Likelihood;
use crate::numeric::{Chance, normal, sum};
use crate::{ConfidenceLevel, Distribution, Error, Result};

/// Each quantile costs a search of the likelihood.
const MAX_QUANTILES: usize = 1000;

/// A value with its confidence bounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    value: Option<f64>,
    bounds: (f64, f64),
}

impl Estimate {
    pub(super) fn new(value: f64, bounds: (f64, f64)) -> Self {
        Self { value: Some(value), bounds }
    }

    /// The estimate. Without a failure there is none.
    pub fn value(&self) -> Option<f64> {
        self.value
    }

    /// The lower bound. It may be −∞, if the data set none.
    pub fn lower(&self) -> f64 {
        self.bounds.0
    }

    /// The upper bound. It may be infinite, if the data set none.
    pub fn upper(&self) -> f64 {
        self.bounds.1
    }
}

/// A family's parameters and some of its quantiles, each with its bounds. They assume that the family is right.
///
/// ```
/// use ugf::ConfidenceLevel;
/// use ugf::inference::{Family, FitOptions, Observation, Sample};
///
/// // Ten parts ran for 2,000 hours each, and none failed.
/// let test = Sample::from_observations([Observation::above(2000.0).times(10)])?;
/// let weibull = FitOptions::new(Family::Weibull).fix("shape", 2.0);
/// let estimates = test.estimates(weibull, &[0.1], ConfidenceLevel::one_sided(0.9))?;
/// let b10 = estimates.quantiles()[0].1;
/// assert_eq!((b10.value(), b10.lower().round()), (None, 1353.0));
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Estimates {
    family: Family,
    fit: Option<Fit>,
    level: ConfidenceLevel,
    parameters: Vec<(&'static str, Estimate)>,
    quantiles: Vec<(f64, Estimate)>,
    pub(super) specimens: usize,
}

impl Estimates {
    /// What the user should know before relying on them.
    pub fn warnings(&self) -> Vec<String> {
        let unfailed = "nothing failed, so there is no estimate, and the bounds rest wholly on the shape that was assumed";
        self.fit.as_ref().map_or_else(|| vec![unfailed.to_owned()], Fit::warnings)
    }

    /// The family.
    pub fn family(&self) -> Family {
        self.family
    }

    /// The fit. Without a failure there is none.
    pub fn fit(&self) -> Option<&Fit> {
        self.fit.as_ref()
    }

    /// The level of the bounds.
    pub fn level(&self) -> ConfidenceLevel {
        self.level
    }

    /// The parameters, in order. A fixed one is its own bounds.
    pub fn parameters(&self) -> &[(&'static str, Estimate)] {
        &self.parameters
    }

    /// Each probability that was asked for, and the value by which that share has failed.
    pub fn quantiles(&self) -> &[(f64, Estimate)] {
        &self.quantiles
    }
}

/// The deviance that leaves `tail` beyond a bound. It is exact for the mean of a normal sample of that many
/// `failures`, regressed on so many `terms`, and tends to the chi-squared limit.
pub(super) fn deviance_limit(failures: f64, terms: usize, tail: f64) -> Result<f64> {
    let fitted = 1.0 + terms as f64;
    let n = failures.clamp(fitted + 1.0, 1e7);
    let t = Distribution::student_t(n - fitted, 0.0, 1.0)?.inverse_sf(tail)?;
    Ok(n * (t * t / (n - fitted)).ln_1p())
}

pub(super) fn chances(probabilities: &[f64]) -> Result<Vec<Chance>> {
    count_within("the number of quantiles", probabilities.len(), 0, MAX_QUANTILES)?;
    let chance = |&p: &f64| fraction("a quantile's probability", p).map(Chance::from_decimal);
    probabilities.iter().map(chance).collect()
}

impl Fit {
    /// Likelihood-ratio bounds on the parameters, and on the quantiles at these `probabilities`. They are centred on
    /// maximum likelihood, whatever the estimator.
    ///
    /// # Errors
    /// Unless the level and the probabilities are between 0 and 1, and a one-sided level is above a half.
    pub fn estimates(
        &self,
        probabilities: &[f64],
        level: impl Into<ConfidenceLevel>,
    ) -> Result<Estimates> {
        let (level, chances) = (level.into(), chances(probabilities)?);
        let (tail, failures) = (level.small_tail()?, self.sample().failures() as f64);
        // With one parameter to fit, no degree of freedom goes to a second.
        let limit = match self.fitted.parameters() {
            1 => normal::quantile(tail).powi(2),
            _ => deviance_limit(failures, 0, tail)?,
        };
        let quantiles: Vec<Quantity> = chances.iter().copied().map(Quantity::Quantile).collect();
        let [on_parameters, on_quantiles] = self.fitted.bounds(&quantiles, limit);
        let estimate = |value: f64, bounds| Estimate { value: Some(value), bounds };
        let parameters = self.parameters().iter().zip(on_parameters);
        let quantiles = chances.iter().zip(on_quantiles);
        Ok(Estimates {
            family: self.family(),
            fit: Some(self.clone()),
            specimens: self.sample().specimens(),
            level,
            parameters: parameters
                .map(|(&(name, value), bounds)| (name, estimate(value, bounds)))
                .collect(),
            quantiles: quantiles
                .map(|(&chance, bounds)| {
                    (chance.yes, estimate(self.distribution().locate(chance), bounds))
                })
                .collect(),
        })
    }
}

impl Sample {
    /// Fits a family, and bounds its parameters and its quantiles at these `probabilities`.
    ///
    /// If nothing failed there is no fit, but a Weibull of fixed shape, or an exponential, still has exact bounds
    /// on one side.
    ///
    /// # Errors
    /// As for [`fit_as`](Self::fit_as) and [`Fit::estimates`].
    pub fn estimates(
        &self,
        options: impl Into<FitOptions>,
        probabilities: &[f64],
        level: impl Into<ConfidenceLevel>,
    ) -> Result<Estimates> {
        let options = options.into();
        let (family, about) = (options.family, |error: Error| {
            error.about(format_args!("cannot fit {}", options.family))
        });
        let known = options.known().map_err(about)?;
        let shape = match (family, known.parameter) {
            (Family::Exponential, _) => Some(1.0),
            (Family::Weibull, Some((Quantity::Spread, shape))) => Some(shape),
            _ => None,
        };
        match shape.filter(|_| self.failures() == 0 && self.range().1 > 0.0) {
            Some(shape) => {
                self.check_support(family, known).map_err(about)?;
                self.without_failures(family, shape, probabilities, level.into())
            }
            None => self.fit_as(&options)?.estimates(probabilities, level),
        }
    }

    /// All survive with the chance exp(−Σ (t / scale)^shape). The least scale is where that is the level's tail.
    fn without_failures(
        &self,
        family: Family,
        shape: f64,
        probabilities: &[f64],
        level: ConfidenceLevel,
    ) -> Result<Estimates> {
        let longest = self.range().1;
        let exposure =
            sum(self.groups().iter().map(|group| group.count * (group.from / longest).powf(shape)));
        let scale = longest * (exposure / -level.tail()?.ln()).powf(shape.recip());
        let at_least = |bound: f64| Estimate { value: None, bounds: (bound, f64::INFINITY) };
        let parameters = if family == Family::Exponential {
            vec![("rate", Estimate { value: None, bounds: (0.0, scale.recip()) })]
        } else {
            vec![
                ("shape", Estimate { value: Some(shape), bounds: (shape, shape) }),
                ("scale", at_least(scale)),
            ]
        };
        let worst = Distribution::weibull(shape, scale)?;
        let quantiles = chances(probabilities)?
            .into_iter()
            .map(|chance| (chance.yes, at_least(worst.locate(chance))));
        Ok(Estimates {
            family,
            fit: None,
            specimens: self.specimens(),
            level,
            parameters,
            quantiles: quantiles.collect(),
        })
    }
}
