//! What a method returns.

use std::fmt;

use super::{ConfidenceLevel, Method, Warning};
use crate::numeric::Chance;

/// Bounds that contain the true failure probability of a model, or the true unavailability of a system.
///
/// They cover the computation: rounding, the distribution functions' error, the far tails and undefined
/// points. They do not cover the choice of distributions; for that see [`Confidence`].
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Enclosure {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Enclosure {
    /// The failure probability is at least this. It is 1 only if failure is certain.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The failure probability is at most this. It is 0 only if failure is impossible.
    pub fn upper(&self) -> f64 {
        self.upper
    }
}

/// The narrowest bounds on the failure probability that the default solver can stand behind.
///
/// They are the [`Enclosure`] where that is narrow enough. Elsewhere they lie within it, and rest on seeded draws
/// too, by a bound that holds for any model and any number of draws. Like the enclosure, they cover the computation
/// and not the choice of distributions.
///
/// ```
/// let guarantee = ugf::Model::pair("normal(5, 0.6)", "normal(2, 0.8)")?.solve()?.guarantee().unwrap();
/// assert!(guarantee.lower() <= 0.001_349_898 && 0.001_349_898 <= guarantee.upper());
/// assert_eq!(guarantee.miss_probability(), 0.0);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Guarantee {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) miss_probability: f64,
}

impl Guarantee {
    /// The failure probability is at least this.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The failure probability is at most this.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    /// 0 if the bounds are proved. If they are sampled, the most chance that the draws made them false: 10⁻⁹, unless
    /// [another](crate::Options::miss_probability) was asked for.
    pub fn miss_probability(&self) -> f64 {
        self.miss_probability
    }
}

/// Confidence bounds on the reliability.
#[derive(Clone, Copy, PartialEq)]
pub struct Confidence {
    pub(crate) level: ConfidenceLevel,
    /// The chance of failure at the lower and the upper bound of the reliability.
    pub(crate) worst: Chance,
    pub(crate) best: Chance,
}

impl Confidence {
    /// The level, such as 0.95.
    pub fn level(&self) -> f64 {
        self.level.value()
    }

    /// Whether each bound holds at that level by itself, rather than both together.
    pub fn is_one_sided(&self) -> bool {
        self.level.is_one_sided()
    }

    /// The lower bound on the reliability.
    pub fn lower(&self) -> f64 {
        self.worst.no
    }

    /// The upper bound on the reliability.
    pub fn upper(&self) -> f64 {
        self.best.no
    }

    /// The same interval for the failure probability, lower bound first, with its own digits.
    pub fn failure_probability(&self) -> (f64, f64) {
        (self.best.yes, self.worst.yes)
    }
}

impl fmt::Debug for Confidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Confidence")
            .field("level", &self.level())
            .field("lower", &self.lower())
            .field("upper", &self.upper())
            .finish()
    }
}

/// A model's reliability, and how far it can be trusted.
#[derive(Clone, PartialEq)]
pub struct Solution {
    pub(crate) failure: Chance,
    /// FORM's index stays finite where its probability underflows.
    pub(crate) index: Option<f64>,
    pub(crate) method: Method,
    pub(crate) enclosure: Option<Enclosure>,
    pub(crate) guarantee: Option<Guarantee>,
    /// Whether the bounds ruled out the estimate that would have been given without them.
    pub(crate) was_overturned: bool,
    pub(crate) class_bounds: Option<Enclosure>,
    pub(crate) sampling_interval: Option<Confidence>,
    pub(crate) undefined: Option<f64>,
    pub(crate) evidence_probability: Option<f64>,
    pub(crate) hazard: Option<f64>,
    pub(crate) calls: Option<u64>,
    /// Whether it had a budget of calls, so that nothing more may evaluate the margin.
    pub(crate) is_budgeted: bool,
    pub(crate) relative_error: Option<f64>,
    /// The default solver's error before it allows for failures that the estimate may not have met.
    pub(crate) estimate_error: Option<f64>,
    pub(crate) design_point: Option<Vec<f64>>,
    pub(crate) importance_factors: Option<Vec<f64>>,
    pub(crate) warnings: Vec<String>,
}

impl Solution {
    pub(crate) fn new(method: Method, failure: Chance) -> Self {
        Self {
            failure: Chance { yes: failure.yes.min(1.0), no: failure.no.min(1.0) },
            index: None,
            method,
            enclosure: None,
            guarantee: None,
            was_overturned: false,
            class_bounds: None,
            sampling_interval: None,
            undefined: None,
            evidence_probability: None,
            hazard: None,
            calls: None,
            is_budgeted: false,
            relative_error: None,
            estimate_error: None,
            design_point: None,
            importance_factors: None,
            warnings: Vec::new(),
        }
    }

    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        self.warnings.extend(warnings.into_iter().map(|warning| warning.to_string()));
    }

    /// P(margin > 0).
    pub fn reliability(&self) -> f64 {
        self.failure.no
    }

    /// P(margin ≤ 0 or undefined), computed from its own side.
    pub fn failure_probability(&self) -> f64 {
        self.failure.yes
    }

    /// β = −Φ⁻¹(failure probability). Infinite if either probability is 0.
    pub fn reliability_index(&self) -> f64 {
        self.index.unwrap_or_else(|| -self.failure.score() + 0.0)
    }

    /// The method that was used.
    pub fn method(&self) -> Method {
        self.method
    }

    /// From the default solver, unless the [enclosure](crate::Options::enclosure) was switched off. The estimate is
    /// always within it.
    pub fn guarantee(&self) -> Option<Guarantee> {
        self.guarantee
    }

    /// The part of the [guarantee](Self::guarantee) that is proved, and so contains it. A closure has none.
    pub fn enclosure(&self) -> Option<Enclosure> {
        self.enclosure
    }

    /// If a variable is a histogram's midpoints: proved bounds on the failure probability, wherever the values lie
    /// within their classes. They come with the [enclosure](Self::enclosure), which is that of the midpoints.
    ///
    /// They are the best possible where the margin is monotone in each such variable and the rest is discrete.
    pub fn class_bounds(&self) -> Option<Enclosure> {
        self.class_bounds
    }

    /// From a sampling method, the interval for its sampling error. For the uncertainty of the data behind
    /// a model, see [`Model::confidence`](crate::Model::confidence).
    pub fn sampling_interval(&self) -> Option<Confidence> {
        self.sampling_interval
    }

    /// The part of the failure probability where the margin is undefined. FORM, SORM and the Taylor
    /// expansion cannot tell.
    pub fn undefined_probability(&self) -> Option<f64> {
        self.undefined
    }

    /// The probability of the model's [conditions](crate::ModelBuilder::given), before they were known to hold. There
    /// is none without them, or beside a measurement.
    pub fn evidence_probability(&self) -> Option<f64> {
        self.evidence_probability
    }

    /// For a model with [`Loads`](crate::Loads), an estimate of the hazard at the end of service. That is the rate of
    /// failure among survivors, or for periodic events their chance of failing at the last one.
    pub fn hazard(&self) -> Option<f64> {
        self.hazard
    }

    /// Where the margin is a function, the number of points at which this solve evaluated it. See
    /// [`Options::max_calls`](crate::Options::max_calls).
    pub fn calls(&self) -> Option<u64> {
        self.calls
    }

    /// The method's own estimate of the error in the smaller of the two probabilities, relative to it.
    /// Unlike the guarantee it is no bound, but it allows for failures that the estimate may not have met. An
    /// approximation such as FORM has none.
    pub fn relative_error(&self) -> Option<f64> {
        self.relative_error
    }

    /// From FORM, SORM and importance sampling, the most likely failure point: a value for each variable.
    pub fn design_point(&self) -> Option<&[f64]> {
        self.design_point.as_deref()
    }

    /// What the user should know before relying on the result.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("reliability", &self.reliability())
            .field("failure_probability", &self.failure_probability())
            .field("method", &self.method)
            .field("guarantee", &self.guarantee)
            .field("enclosure", &self.enclosure)
            .field("sampling_interval", &self.sampling_interval)
            .field("warnings", &self.warnings)
            .finish_non_exhaustive()
    }
}
