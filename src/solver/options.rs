//! The methods, and their settings.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::ConfidenceLevel;
use crate::error::require;
use crate::rigorous::allowance::{LEAST_MISS_PROBABILITY, MISS_PROBABILITY};
use crate::{Discretization, Discretizer, Error, Result, text};

/// A way to solve a [`Model`](crate::Model).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// The default solver: an estimate, and a [`Guarantee`](crate::Guarantee) on the true failure probability.
    #[default]
    Auto,
    /// The first-order reliability method. An approximation, for continuous variables.
    Form,
    /// FORM with Hohenbichler's correction for curvature. An approximation, for smooth margins.
    Sorm,
    /// The first-order expansion at the means, taken as normal. A rough approximation.
    Taylor,
    /// Plain sampling, with an exact binomial interval.
    MonteCarlo,
    /// Sampling about FORM's design point, with an approximate interval.
    Importance,
    /// Each continuous variable replaced by a few points, then solved exactly. An approximation.
    Discretize(Discretization),
}

const NAMED: [(&str, Method); 6] = [
    ("auto", Method::Auto),
    ("form", Method::Form),
    ("sorm", Method::Sorm),
    ("taylor", Method::Taylor),
    ("monte-carlo", Method::MonteCarlo),
    ("importance", Method::Importance),
];

/// Prints the name that the command line takes.
impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Discretize(how) => how.discretizer().fmt(f),
            _ => f.pad(text::name_of(self, &NAMED)),
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let discretizers = Discretizer::ALL.iter().map(|&method| (method.name(), method.into()));
        crate::error::choose(
            "method",
            name,
            &NAMED.into_iter().chain(discretizers).collect::<Vec<_>>(),
        )
    }
}

impl From<Discretization> for Method {
    fn from(how: Discretization) -> Self {
        Self::Discretize(how)
    }
}

impl From<Discretizer> for Method {
    fn from(method: Discretizer) -> Self {
        Self::Discretize(method.into())
    }
}

/// The long parts of the default solver, in order.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Proof,
    Draws,
}

/// A [`Method`] and its settings. A method, a [`Discretizer`] or a [`Discretization`] converts into it.
///
/// ```
/// use ugf::{Method, Model, Options};
///
/// let model = Model::pair("normal(4, 1)", "normal(2, 1)")?;
/// let sampled = model.solve_with(Options::new().method(Method::MonteCarlo).samples(100_000).seed(7))?;
/// assert!((sampled.failure_probability() - 0.0786).abs() < 0.005);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    /// A discretizer's points, kept until a method is given that takes them.
    points: Option<usize>,
    pub(crate) samples: Option<u64>,
    pub(crate) seed: u64,
    pub(crate) tolerance: f64,
    pub(crate) enclosure: bool,
    /// At 0, a proof that is too wide is not narrowed by sampling.
    pub(crate) miss_probability: f64,
    /// Whether a sampled estimate needs only two or three digits.
    pub(crate) is_rough: bool,
    /// Whether an estimate is one of a great many, and needs only two digits, from whichever way is quickest.
    pub(crate) is_screening: bool,
    /// Whether a model with loads is to give its hazard too, which takes another estimate.
    pub(crate) gives_hazard: bool,
    pub(crate) proved_points: usize,
    pub(crate) max_calls: Option<u64>,
    confidence: f64,
    one_sided: bool,
    progress: Option<Arc<dyn Fn(u64, u64) + Send + Sync>>,
}

impl Options {
    /// The default solver, with its default settings.
    pub fn new() -> Self {
        Self {
            method: Method::Auto,
            points: None,
            samples: None,
            seed: 0,
            tolerance: 0.02,
            enclosure: true,
            miss_probability: MISS_PROBABILITY,
            is_rough: false,
            is_screening: false,
            gives_hazard: false,
            proved_points: 0,
            max_calls: None,
            confidence: 0.95,
            one_sided: false,
            progress: None,
        }
    }

    /// The method.
    pub fn method(self, method: impl Into<Method>) -> Self {
        let options = Self { method: method.into(), points: None, ..self };
        self.points.into_iter().fold(options, Self::points)
    }

    /// How many points the method has, which must be a discretizer.
    pub fn points(self, points: usize) -> Self {
        match self.method {
            Method::Discretize(how) => Self { method: how.with_points(points).into(), ..self },
            _ => Self { points: Some(points), ..self },
        }
    }

    /// How many samples to draw, up to 10¹². By default 10⁶ for Monte Carlo and 10⁵ for importance sampling.
    pub fn samples(self, samples: u64) -> Self {
        Self { samples: Some(samples), ..self }
    }

    /// The seed for any sampling. 0 by default.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The guarantee aims for `upper <= (1 + tolerance) × lower`. 0.02 by default. A number over 1 is that ratio
    /// itself.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            tolerance: if tolerance > 1.0 && tolerance <= 2.0 {
                tolerance - 1.0
            } else {
                tolerance
            },
            ..self
        }
    }

    /// The most that a sampled [`Guarantee`](crate::Guarantee) may miss with: 10⁻⁹ by default, and from 10⁻³⁰ to 0.5.
    /// The draws grow only as its logarithm. At 0 there are none, and the guarantee is the proof, however wide.
    pub fn miss_probability(self, probability: f64) -> Self {
        Self { miss_probability: probability, ..self }
    }

    /// Whether the default solver proves an enclosure, and gives a guarantee. The estimate alone is much faster, but
    /// nothing checks it. It is all that a comparison gives.
    pub fn enclosure(self, enclosure: bool) -> Self {
        Self { enclosure, ..self }
    }

    /// How many points of a [sweep](crate::Model::sweep) get a guarantee: so many at most, evenly spread, with the
    /// ends among them. If one of those overturns its estimate, every point gets one. None do by default.
    pub fn proved_points(self, most: usize) -> Self {
        Self { proved_points: most, ..self }
    }

    /// For a margin that is a costly function, such as a finite-element run: the most points at which
    /// [`solve_with`](crate::Model::solve_with) or [`assess`](crate::Model::assess) may evaluate it. None is evaluated twice.
    ///
    /// The default method then solves a surrogate that it fits near the limit state, with at most 1,000 calls. It asks for
    /// them in batches, and bears output that is rounded. Its answer has a
    /// [`relative_error`](crate::Solution::relative_error), but no guarantee. Another method is an error if it needs more calls.
    ///
    /// ```
    /// use ugf::{Model, Options};
    ///
    /// let model = Model::builder()
    ///     .margin_of(["R", "S"], |[strength, stress]| strength - stress)
    ///     .variable("R", "normal(5, 0.6)")
    ///     .variable("S", "normal(1, 0.8)")
    ///     .build()?;
    /// let solution = model.solve_with(Options::new().max_calls(60))?;
    /// assert!((solution.reliability_index() - 4.0).abs() < 0.01 && solution.calls() <= Some(60));
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn max_calls(self, most: u64) -> Self {
        Self { max_calls: Some(most), ..self }
    }

    /// The level of a sampling method's interval, and of the bounds from [`assess`](crate::Model::assess).
    /// 0.95 by default.
    pub fn confidence(self, level: f64) -> Self {
        Self { confidence: level, ..self }
    }

    /// Whether each confidence bound holds at that level by itself. By default both hold together.
    pub fn one_sided(self, one_sided: bool) -> Self {
        Self { one_sided, ..self }
    }

    pub(crate) fn level(&self) -> ConfidenceLevel {
        let level =
            if self.one_sided { ConfidenceLevel::one_sided } else { ConfidenceLevel::two_sided };
        level(self.confidence)
    }

    /// Calls `report(done, total)` from any thread as a proof, sampling or a study advances.
    pub fn progress(self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(report)), ..self }
    }

    pub(crate) fn report(&self, done: u64, total: u64) {
        if let Some(report) = &self.progress {
            report(done, total);
        }
    }

    /// Reports that the default solver has done a `share` of one stage. Each stage has half of the whole.
    pub(super) fn report_stage(&self, stage: Stage, share: f64) {
        // Finer than any bar.
        const STEPS: u64 = 500;
        self.report(stage as u64 * STEPS + (share.min(1.0) * STEPS as f64) as u64, 2 * STEPS);
    }

    /// These options for one step of a study, which reports its own progress.
    pub(crate) fn unreported(&self) -> Self {
        Self { progress: None, ..self.clone() }
    }

    /// The same, for an estimate alone.
    pub(crate) fn quiet(&self) -> Self {
        self.unreported().enclosure(false)
    }

    /// The same, for an estimate of two or three digits.
    pub(crate) fn rough(&self) -> Self {
        Self { is_rough: true, ..self.quiet() }
    }

    /// The same, for one of a great many such estimates.
    pub(crate) fn screening(&self) -> Self {
        Self { is_screening: true, ..self.rough() }
    }

    /// The same, for a solution that the user will see.
    pub(crate) fn with_hazard(&self) -> Self {
        Self { gives_hazard: true, ..self.clone() }
    }

    /// The same, for bounds whose estimate is not wanted.
    pub(super) fn for_bounds(&self) -> Self {
        Self { is_rough: true, ..self.clone() }
    }

    /// These options for a step that needs a proof, and has no use for a sampled guarantee.
    pub(crate) fn proof_only(&self) -> Self {
        Self { miss_probability: 0.0, ..self.clone() }
    }

    /// These options, if their own method has a use for each. A solve ignores `samples` where it draws none, so that
    /// one set of options can serve a [comparison](crate::Model::compare); a front end should tell its user.
    ///
    /// # Errors
    /// If a setting is for another method. One that is out of range is left to the solve.
    #[doc(hidden)]
    pub fn checked(self) -> Result<Self> {
        let method = self.method;
        if self.samples.is_some() && !matches!(method, Method::MonteCarlo | Method::Importance) {
            return Err(Error::invalid(format!(
                "`samples` is for monte-carlo and importance, not for the method {method}"
            )));
        }
        self.check_points().map(|()| self)
    }

    fn check_points(&self) -> Result<()> {
        self.points.map_or(Ok(()), |_| {
            Err(Error::invalid(format!(
                "`points` is for a discretizer, not for the method {}",
                self.method
            )))
        })
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.check_points()?;
        if self.max_calls.is_some() {
            return Err(Error::not_applicable(
                "`max_calls` is the budget of one solve, and a study takes many; solve each case by itself",
            ));
        }
        let samples = self.samples.unwrap_or(1) as f64;
        require(
            (1.0..=1e12).contains(&samples),
            "samples",
            samples,
            "from 1 to the limit of 1e12",
        )?;
        require(
            self.tolerance > 0.0 && self.tolerance <= 1.0,
            "tolerance",
            self.tolerance,
            "above 0 and at most 1",
        )?;
        let miss = self.miss_probability;
        let is_allowed = miss == 0.0 || (LEAST_MISS_PROBABILITY..=0.5).contains(&miss);
        require(is_allowed, "the miss probability", miss, "0, or from 1e-30 to 0.5")?;
        self.level().small_tail()?;
        if let Method::Discretize(how) = self.method { how.check() } else { Ok(()) }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl<M: Into<Method>> From<M> for Options {
    fn from(method: M) -> Self {
        Self::new().method(method)
    }
}

impl From<&Self> for Options {
    fn from(options: &Self) -> Self {
        options.clone()
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").field("method", &self.method).finish_non_exhaustive()
    }
}
