//! Continuous distributions, accurate in both tails.
//!
//! statrs' distributions are not used: they miss 1e-10 on narrow Weibulls, large gamma shapes and far
//! quantiles, and have no inverse survival function.

mod beta;
mod bounds;
mod copula;
mod counts;
mod custom;
mod extreme_value;
mod family;
mod gamma;
mod gumbel;
mod histogram;
mod logistic;
mod lognormal;
mod loguniform;
mod named;
mod normal;
mod power_tail;
mod repeats;
mod shifted;
mod student_t;
mod tabulated;
mod triangular;
mod truncated;
mod uniform;
mod weibull;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use rand_pcg::Pcg64Mcg;

pub(crate) use counts::Counts;
pub use custom::Continuous;
use family::Family;
pub(crate) use family::hazard;
pub(crate) use lognormal::ERROR_FACTOR_SCORE;
pub(crate) use named::{Named, is_family, positional};
pub(crate) use repeats::Repeats;
pub(crate) use weibull::shifted as shifted_weibull;

use crate::error::probability;
use crate::numeric::Chance;
use crate::numeric::normal::MAX_SCORE;
use crate::numeric::random::generator;
use crate::{Error, Result, text};

/// A continuous distribution. Cloning is cheap.
///
/// The density, both tails and both quantile functions are accurate to 1e-10 of their own size, down to
/// probabilities of 1e-300. Make one with a family's constructor, or parse it:
///
/// ```
/// use ugf::Distribution;
///
/// let strength: Distribution = "weibull(shape = 2, scale = 10)".parse()?;
/// assert!((strength.sf(100.0) / (-100.0_f64).exp() - 1.0).abs() < 1e-12);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone)]
pub struct Distribution(Arc<Inner<dyn Family>>);

struct Inner<F: ?Sized> {
    name: &'static str,
    parameters: Vec<(&'static str, f64)>,
    /// Tells custom distributions apart; 0 for the built-in families.
    serial: u64,
    support: (f64, f64),
    accuracy: f64,
    moments: OnceLock<(f64, f64)>,
    family: F,
}

impl Distribution {
    fn new(
        name: &'static str,
        parameters: &[(&'static str, f64)],
        family: impl Family + 'static,
    ) -> Result<Self> {
        Self::with_serial(name, parameters, family, 0)
    }

    /// A number that tells apart distributions which their parameters do not.
    fn next_serial() -> u64 {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        SERIAL.fetch_add(1, Ordering::Relaxed)
    }

    fn unchecked(
        name: &'static str,
        parameters: &[(&'static str, f64)],
        family: impl Family + 'static,
        serial: u64,
    ) -> Self {
        let (parameters, support) = (parameters.to_vec(), family.support());
        Self(Arc::new(Inner {
            name,
            parameters,
            serial,
            support,
            accuracy: family.accuracy(),
            moments: OnceLock::new(),
            family,
        }))
    }

    fn with_serial(
        name: &'static str,
        parameters: &[(&'static str, f64)],
        family: impl Family + 'static,
        serial: u64,
    ) -> Result<Self> {
        let made = Self::unchecked(name, parameters, family, serial);
        let (low, high) = (made.at_score(-4.0), made.at_score(4.0));
        if high - low < 1e300 && high - low > 1e-300_f64.max(1e-13 * high.abs()) {
            return Ok(made);
        }
        Err(Error::invalid(format!(
            "{made} is too wide or too narrow for double precision; rescale it, or use a number"
        )))
    }

    /// The family's name, as a model file writes it, or `histogram` or `custom`.
    pub fn family(&self) -> &'static str {
        self.0.name
    }

    /// The parameters by name, in the family's own form, then `lower` and `upper` if it is truncated, and
    /// `largest_of` or `smallest_of` if it is repeated.
    pub fn parameters(&self) -> &[(&'static str, f64)] {
        &self.0.parameters
    }

    /// The least and greatest values, which may be infinite.
    pub fn support(&self) -> (f64, f64) {
        self.0.support
    }

    /// The density.
    pub fn pdf(&self, x: f64) -> f64 {
        let (least, greatest) = self.support();
        match x {
            _ if x < least || x > greatest || x.is_infinite() => 0.0,
            _ if x.is_nan() => x,
            _ => self.0.family.pdf(x),
        }
    }

    /// P(X ≤ x).
    pub fn cdf(&self, x: f64) -> f64 {
        self.below(x).yes
    }

    /// P(X > x), computed from its own side.
    pub fn sf(&self, x: f64) -> f64 {
        self.below(x).no
    }

    /// The value whose [`cdf`](Self::cdf) is `p`.
    ///
    /// # Errors
    /// Unless `0 <= p <= 1`.
    pub fn quantile(&self, p: f64) -> Result<f64> {
        Ok(self.locate(Chance::small(probability("p", p)?)))
    }

    /// The value whose [`sf`](Self::sf) is `p`.
    ///
    /// # Errors
    /// Unless `0 <= p <= 1`.
    pub fn inverse_sf(&self, p: f64) -> Result<f64> {
        Ok(self.locate(Chance::small(probability("p", p)?).not()))
    }

    /// The mean, if it is finite.
    pub fn mean(&self) -> Option<f64> {
        Some(self.moments().0).filter(|mean| mean.is_finite())
    }

    /// The standard deviation, if it is finite.
    pub fn sd(&self) -> Option<f64> {
        Some(self.moments().1).filter(|sd| sd.is_finite())
    }

    /// The variance, if it is finite.
    pub fn variance(&self) -> Option<f64> {
        Some(self.moments().1.powi(2)).filter(|variance| variance.is_finite())
    }

    /// An endless run of independent draws. The same seed gives the same ones, on one machine and in one release.
    ///
    /// ```
    /// let load = ugf::Distribution::normal(10.0, 2.0)?;
    /// let mean = load.samples(7).take(10_000).sum::<f64>() / 1e4;
    /// assert!((mean - 10.0).abs() < 0.1);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn samples(&self, seed: u64) -> impl Iterator<Item = f64> + use<> {
        let (distribution, mut rng) = (self.clone(), generator(seed, 0));
        let next = move || {
            let mut block = [0.0; 64];
            distribution.fill(&mut rng, &mut block);
            block
        };
        std::iter::repeat_with(next).flatten()
    }

    fn moments(&self) -> (f64, f64) {
        *self.0.moments.get_or_init(|| self.0.family.moments())
    }

    /// The mean and standard deviation, for a method that cannot do without them.
    pub(crate) fn finite_moments(&self) -> Result<(f64, f64)> {
        self.mean()
            .zip(self.sd())
            .ok_or_else(|| Error::not_applicable(format!("{self} has no finite variance")))
    }

    /// The two parameters, if this is an untruncated member of the two-parameter `family`.
    pub(crate) fn as_pair(&self, family: &str) -> Option<(f64, f64)> {
        match self.parameters() {
            &[(_, first), (_, second)] if self.family() == family => Some((first, second)),
            _ => None,
        }
    }

    pub(crate) fn below(&self, x: f64) -> Chance {
        let (least, greatest) = self.support();
        match x {
            _ if least < x && x < greatest => self.0.family.below(x),
            _ if x.is_nan() => Chance { yes: x, no: x },
            _ => Chance::of(x >= greatest),
        }
    }

    pub(crate) fn locate(&self, chance: Chance) -> f64 {
        match chance {
            Chance { yes: 0.0, .. } => self.support().0,
            Chance { no: 0.0, .. } => self.support().1,
            _ => self.0.family.locate(chance),
        }
    }

    /// The value whose cdf is that of a standard normal variable at `z`. Always finite.
    pub(crate) fn at_score(&self, z: f64) -> f64 {
        self.0.family.at_score(z.clamp(-MAX_SCORE, MAX_SCORE)).clamp(-f64::MAX, f64::MAX)
    }

    /// The relative error of [`Self::below`], at a point within 64 ulps of the one asked for.
    pub(crate) fn accuracy(&self) -> f64 {
        self.0.accuracy
    }

    /// Its absolute error, where a tail underflows.
    pub(crate) fn absolute_accuracy(&self) -> f64 {
        self.0.family.absolute_accuracy()
    }

    /// A value on either side of which the density is monotone, if one is known.
    pub(crate) fn turning_point(&self) -> Option<f64> {
        self.0.family.turning_point()
    }

    /// The values at which the density jumps.
    pub(crate) fn corners(&self) -> Vec<f64> {
        self.0.family.corners()
    }

    /// Whether the cdf and the quantiles have closed forms.
    pub(crate) fn is_quick(&self) -> bool {
        let is_cut = |name: &str| name.ends_with("lower") || name.ends_with("upper");
        let truncated = self.parameters().iter().any(|parameter| is_cut(parameter.0));
        !truncated && !matches!(self.family(), "gamma" | "beta" | "student_t" | "custom")
    }

    pub(crate) fn fill(&self, rng: &mut Pcg64Mcg, samples: &mut [f64]) {
        self.0.family.fill(rng, samples);
    }

    /// Feeds `state` the same bytes for the same distribution, and for no other.
    pub(crate) fn identify(&self, state: &mut impl Hasher) {
        (self.family(), self.0.serial).hash(state);
        self.parameters().iter().for_each(|(name, value)| (name, value.to_bits()).hash(state));
    }
}

/// Prints the form that [`parse`](str::parse) reads. A precision, as in `{:.4}`, gives significant digits.
impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |value| {
            f.precision()
                .map_or_else(|| text::exact(value), |digits| text::rounded(value, digits.min(17)))
        };
        let parameters: Vec<String> = self
            .parameters()
            .iter()
            .map(|&(name, value)| format!("{name} = {}", shown(value)))
            .collect();
        write!(f, "{}({})", self.family(), parameters.join(", "))
    }
}

impl fmt::Debug for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
