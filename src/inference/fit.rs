//! A distribution fitted to a sample, and how well it fits.

use std::fmt;
use std::sync::Arc;

use nalgebra::{Matrix2, Vector2};

use super::family::FAMILIES;
use super::likelihood::{Parameters, Surface};
use super::{Estimator, Family, Sample, maximize, ranks};
use crate::model::{Evidence, Likelihood};
use crate::numeric::{Chance, sort_by_number};
use crate::{Distribution, Error, Result, Variable, parallel, text};

/// A distribution fitted to a [`Sample`]. As a [`Variable`], it carries its parameters' uncertainty.
#[derive(Clone)]
pub struct Fit {
    sample: Sample,
    estimator: Estimator,
    distribution: Distribution,
    log_likelihood: f64,
    peak: Arc<Peak>,
}

/// The likelihood about its maximum.
struct Peak {
    surface: Surface,
    top: Parameters,
    height: f64,
    axes: Matrix2<f64>,
    specimens: usize,
    failures: usize,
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
        let fit = || {
            self.check(family, estimator)?;
            let surface = Surface::new(self, family);
            let found =
                maximize::maximum(&surface, self).and_then(|top| Some((top, surface.axes(&top)?)));
            let (top, axes) = found.ok_or_else(|| {
                Error::no_solution("the likelihood has no maximum that could be found")
            })?;
            let height = surface.at(&top);
            let distribution = if estimator == Estimator::Mle {
                surface.distribution(&top)?
            } else {
                ranks::weibull(self, estimator)?
            };
            let other = distribution.as_weibull().filter(|_| estimator != Estimator::Mle);
            let log_likelihood = other.map_or(height, |(shape, scale)| {
                surface.at(&Vector2::new(scale.ln(), -shape.ln()))
            });
            let peak = Arc::new(Peak {
                surface,
                top,
                height,
                axes,
                specimens: self.specimens(),
                failures: self.failures(),
            });
            Ok(Fit { sample: self.clone(), estimator, distribution, log_likelihood, peak })
        };
        fit().map_err(|error: Error| error.about(format_args!("cannot fit {family}")))
    }

    fn check(&self, family: Family, estimator: Estimator) -> Result<()> {
        let (least, greatest) = self.range();
        let first_failure = self
            .observations()
            .iter()
            .find(|observation| !observation.1)
            .map(|observation| observation.0);
        // A suspension at 0 says nothing, and an exponential may fail there.
        let outside = least < 0.0
            || greatest == 0.0
            || first_failure == Some(0.0) && family != Family::Exponential;
        let reason = match first_failure {
            _ if estimator != Estimator::Mle && family != Family::Weibull => {
                format!("{estimator} is for the weibull only")
            }
            None => "every value is censored, so no failure was seen".to_owned(),
            _ if family.is_positive() && outside => {
                format!("it needs positive values, but there is {}", text::exact(least))
            }
            _ if self.specimens() == 1 => "there is only one value".to_owned(),
            _ if least == greatest && self.failures() == self.specimens() => {
                "all the values are equal".to_owned()
            }
            Some(first) if first == greatest && family != Family::Exponential => {
                "every failure is at the same, largest value, which leaves the spread unknown"
                    .to_owned()
            }
            _ => return Ok(()),
        };
        Err(Error::not_applicable(reason))
    }

    /// Fits every family, and ranks them.
    ///
    /// # Errors
    /// If none can be fitted.
    pub fn rank_families(&self) -> Result<Ranking> {
        let (mut fits, mut skipped) = (Vec::new(), Vec::new());
        for (family, fit) in parallel::map(&FAMILIES, |entry| (entry.1, self.fit(entry.1))) {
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
    /// The fitted distribution. Its [`parameters`](Distribution::parameters) are the estimates.
    pub fn distribution(&self) -> &Distribution {
        &self.distribution
    }

    /// The family.
    pub fn family(&self) -> Family {
        self.peak.surface.family
    }

    /// The estimator.
    pub fn estimator(&self) -> Estimator {
        self.estimator
    }

    /// The data.
    pub fn sample(&self) -> &Sample {
        &self.sample
    }

    /// The log-likelihood at the estimates.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// Each parameter's standard error, in order, from the observed information. For maximum likelihood only.
    pub fn standard_errors(&self) -> Option<Vec<f64>> {
        const STEP: f64 = 1e-4;
        (self.estimator == Estimator::Mle).then_some(())?;
        let mut errors = vec![0.0_f64; self.peak.parameters()];
        for axis in 0..errors.len() {
            let moved = |step: f64| {
                self.peak.distribution(&[0, 1].map(|i| if i == axis { step } else { 0.0 })).ok()
            };
            let (below, above) = (moved(-STEP)?, moved(STEP)?);
            for (error, (below, above)) in
                errors.iter_mut().zip(below.parameters().iter().zip(above.parameters()))
            {
                *error = error.hypot((above.1 - below.1) / (2.0 * STEP));
            }
        }
        Some(errors)
    }

    fn aic(&self) -> f64 {
        2.0 * (self.peak.parameters() as f64 - self.log_likelihood)
    }

    /// Akaike's criterion, corrected for small samples. Lower is better. `None` with too few specimens.
    pub fn aicc(&self) -> Option<f64> {
        let (k, n) = (self.peak.parameters() as f64, self.sample.specimens() as f64);
        (n > k + 1.0).then(|| self.aic() + 2.0 * k * (k + 1.0) / (n - k - 1.0))
    }

    /// The Anderson–Darling statistic A². Lower is better.
    ///
    /// For censored data it is the same integral with the Kaplan–Meier curve, up to the last observation,
    /// which ranks fits to one sample but does not follow the usual tables.
    pub fn anderson_darling(&self) -> f64 {
        let count = self.sample.specimens() as f64;
        // ∫ (c − u)² / (u (1 − u)) du, where c is the empirical cdf between two observations.
        let piece = |survival: f64, from: Chance, to: Chance| {
            let log_term = |weight: f64, a: f64, b: f64| {
                if weight == 0.0 {
                    0.0
                } else {
                    weight * weight * (a.max(1e-300) / b.max(1e-300)).ln()
                }
            };
            log_term(1.0 - survival, to.yes, from.yes) + log_term(survival, from.no, to.no)
                - to.since(from)
        };
        let (mut total, mut survival, mut last) = (0.0, 1.0, Chance::NEVER);
        for (before, &(value, censored)) in (0..).zip(self.sample.observations()) {
            let here = self.distribution.below(value);
            total += piece(survival, std::mem::replace(&mut last, here), here);
            survival *= if censored { 1.0 } else { 1.0 - 1.0 / (count - f64::from(before)) };
        }
        count * (total + if survival == 0.0 { piece(0.0, last, Chance::ALWAYS) } else { 0.0 })
    }
}

impl Peak {
    fn moved(&self, shift: &[f64]) -> Parameters {
        self.top
            + self.axes
                * Vector2::new(shift[0], if self.parameters() == 2 { shift[1] } else { 0.0 })
    }
}

impl Likelihood for Peak {
    fn parameters(&self) -> usize {
        if self.surface.family == Family::Exponential { 1 } else { 2 }
    }

    fn failures(&self) -> usize {
        self.failures
    }

    fn specimens(&self) -> usize {
        self.specimens
    }

    fn deviance(&self, shift: &[f64]) -> f64 {
        // With this many failures the likelihood is normal, and slow to evaluate.
        if self.failures > 5000 {
            crate::numeric::dot(shift, shift)
        } else {
            2.0 * (self.height - self.surface.at(&self.moved(shift)))
        }
    }

    fn distribution(&self, shift: &[f64]) -> Result<Distribution> {
        self.surface.distribution(&self.moved(shift))
    }
}

impl From<Fit> for Variable {
    fn from(fit: Fit) -> Self {
        Self::from(fit.distribution).with_evidence(Evidence::Fitted(fit.peak))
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
            self.sample.specimens()
        )
    }
}
