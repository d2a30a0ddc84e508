//! A distribution fitted to a sample, and how well it fits.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::fitted::Fitted;
use super::{Estimator, Family, FitOptions, Sample, ranks};
use crate::model::{Likelihood, Provenance};
use crate::numeric::sort_by_number;
use crate::{Distribution, Error, Result, Variable, parallel};

/// A distribution fitted to a [`Sample`]. As a [`Variable`], it carries its parameters' uncertainty.
#[derive(Clone)]
pub struct Fit {
    estimator: Estimator,
    distribution: Distribution,
    parameters: Vec<(&'static str, f64)>,
    log_likelihood: f64,
    /// Found when it is first asked for, since it costs half as much as the fit.
    anderson_darling: Arc<OnceLock<f64>>,
    pub(super) fitted: Arc<Fitted>,
}

/// Every family fitted to one sample by maximum likelihood.
#[derive(Clone, Debug)]
pub struct Ranking {
    fits: Vec<Fit>,
    skipped: Vec<(Family, Error)>,
}

impl Ranking {
    /// The fits, best (lowest AICc) first. There is at least one.
    pub fn fits(&self) -> &[Fit] {
        &self.fits
    }

    /// The families that could not be fitted, each with the reason.
    pub fn skipped(&self) -> &[(Family, Error)] {
        &self.skipped
    }
}

/// The warning that the two best families, each with its AICc, are too near to choose between.
pub(crate) fn rivalry([best, next]: [(Family, Option<f64>); 2]) -> Option<String> {
    // The usual line, under which two models have about equal support.
    const SLIGHT_DIFFERENCE: f64 = 2.0;
    best.1.zip(next.1).is_none_or(|(best, next)| next - best < SLIGHT_DIFFERENCE).then(|| {
        format!(
            "the data hardly tell {} from {}, though their far tails may differ widely",
            best.0, next.0
        )
    })
}

impl Sample {
    /// Fits a family by maximum likelihood.
    ///
    /// # Errors
    /// If the data cannot determine the parameters, or lie outside the family's support.
    ///
    /// ```
    /// use ugf::inference::{Family, Sample};
    ///
    /// let hours = Sample::from_censored([(10.0, false), (20.0, false), (30.0, true)])?;
    /// assert!((hours.fit(Family::Exponential)?.distribution().mean().unwrap() - 30.0).abs() < 1e-12);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn fit(&self, family: Family) -> Result<Fit> {
        self.fit_with(family, Estimator::Mle)
    }

    /// Fits a family by any estimator.
    ///
    /// # Errors
    /// As for [`fit`](Self::fit), or if the estimator is not for this family or for censored data.
    pub fn fit_with(&self, family: Family, estimator: Estimator) -> Result<Fit> {
        self.fit_as(FitOptions::new(family).estimator(estimator))
    }

    /// Fits a family by any estimator, or with some of its parameters fixed.
    ///
    /// # Errors
    /// As for [`fit_with`](Self::fit_with), or if the family has no such parameter, or none is left to fit.
    pub fn fit_as(&self, options: impl Into<FitOptions>) -> Result<Fit> {
        let options = options.into();
        Fit::new(self, &options)
            .map_err(|error| error.about(format_args!("cannot fit {}", options.family)))
    }

    /// Fits every family but [`Weibull3`](Family::Weibull3), and ranks them.
    ///
    /// # Errors
    /// If none can be fitted.
    pub fn rank_families(&self) -> Result<Ranking> {
        let (mut fits, mut skipped) = (Vec::new(), Vec::new());
        let families: Vec<Family> = Family::ranked().collect();
        for (family, fit) in parallel::map(&families, |&family| (family, self.fit(family))) {
            match fit {
                Ok(fit) => fits.push(fit),
                Err(error) => skipped.push((family, error)),
            }
        }
        // Too few specimens for AICc leave the plain AIC, for all families alike.
        let corrected = fits.iter().all(|fit| fit.aicc().is_some());
        let score = |fit: &Fit| fit.aicc().filter(|_| corrected).unwrap_or(fit.aic());
        sort_by_number(&mut fits, score);
        if fits.is_empty() { Err(skipped.swap_remove(0).1) } else { Ok(Ranking { fits, skipped }) }
    }
}

impl Fit {
    fn new(sample: &Sample, options: &FitOptions) -> Result<Self> {
        let (family, estimator) = (options.family, options.estimator);
        let fitted = Arc::new(Fitted::new(sample, family, options.known()?)?);
        let peak = fitted.peak();
        let (values, log_likelihood) = if estimator == Estimator::Mle {
            (peak.values(&peak.top), peak.height)
        } else {
            let (shape, scale) = ranks::weibull(sample, estimator)?;
            (vec![shape, scale], peak.surface.at(&[scale.ln(), -shape.ln()].into()))
        };
        let distribution = family.distribution(&values)?;
        let names = family.parameters().iter().map(|entry| entry.0).chain(["location"]);
        Ok(Self {
            anderson_darling: Arc::default(),
            estimator,
            distribution,
            parameters: names.zip(values).collect(),
            log_likelihood,
            fitted,
        })
    }

    /// The family's parameters in order, whether estimated or fixed.
    pub fn parameters(&self) -> &[(&'static str, f64)] {
        &self.parameters
    }

    /// What the user should know before relying on the fit.
    pub fn warnings(&self) -> Vec<String> {
        const FEW_FAILURES: usize = 5;
        let failures = self.sample().failures();
        let few = (failures < FEW_FAILURES)
            .then(|| format!("with so few failures ({failures}) the estimates are very uncertain"));
        few.into_iter().chain(self.fitted.warnings()).collect()
    }

    /// The fitted distribution.
    pub fn distribution(&self) -> &Distribution {
        &self.distribution
    }

    /// The family.
    pub fn family(&self) -> Family {
        self.fitted.peak().surface.family
    }

    /// The estimator.
    pub fn estimator(&self) -> Estimator {
        self.estimator
    }

    /// The data.
    pub fn sample(&self) -> &Sample {
        &self.fitted.sample
    }

    /// The log-likelihood at the estimates.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// Each parameter's standard error, in order, from the observed information. A fixed one has 0.
    /// For maximum likelihood only.
    pub fn standard_errors(&self) -> Option<Vec<f64>> {
        const STEP: f64 = 1e-4;
        (self.estimator == Estimator::Mle).then_some(())?;
        let (mut errors, size) = (vec![0.0_f64; self.parameters.len()], self.fitted.parameters());
        for axis in 0..size {
            let moved = |step: f64| {
                self.fitted.values(
                    &(0..size).map(|i| if i == axis { step } else { 0.0 }).collect::<Vec<_>>(),
                )
            };
            let (below, above) = (moved(-STEP)?, moved(STEP)?);
            for (error, (below, above)) in errors.iter_mut().zip(below.iter().zip(above)) {
                *error = error.hypot((above - below) / (2.0 * STEP));
            }
        }
        Some(errors)
    }

    fn aic(&self) -> f64 {
        2.0 * (self.fitted.parameters() as f64 - self.log_likelihood)
    }

    /// Akaike's criterion, corrected for small samples. Lower is better. `None` with too few specimens.
    pub fn aicc(&self) -> Option<f64> {
        let (k, n) = (self.fitted.parameters() as f64, self.sample().specimens() as f64);
        (n > k + 1.0).then(|| self.aic() + 2.0 * k * (k + 1.0) / (n - k - 1.0))
    }

    /// The Anderson–Darling statistic A². Lower is better.
    ///
    /// For censored data it is the same integral with Kaplan and Meier's curve, or Turnbull's, up to the last
    /// observation. That ranks fits to one sample, but does not follow the usual tables.
    pub fn anderson_darling(&self) -> f64 {
        // Not within `get_or_init`, which could deadlock if a waiting thread stole a job that asks too.
        let known = self.anderson_darling.get().copied();
        let found = known.unwrap_or_else(|| self.sample().anderson_darling(&self.distribution));
        *self.anderson_darling.get_or_init(|| found)
    }
}

impl From<Fit> for Variable {
    fn from(fit: Fit) -> Self {
        Self::from(fit.distribution).with_provenance(Provenance::Fitted(fit.fitted))
    }
}

impl From<&Fit> for Variable {
    fn from(fit: &Fit) -> Self {
        fit.clone().into()
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} by {} from {} specimens",
            self.distribution,
            self.estimator,
            self.sample().specimens()
        )
    }
}
