//! A distribution of the user's own.

use super::Distribution;
use super::family::{Family, invert};
use crate::numeric::Chance;
use crate::{Error, Result};

/// A continuous distribution of your own, for [`Distribution::custom`].
///
/// Quantiles and moments are found numerically. An enclosure assumes that `cdf` and `sf` are each
/// accurate to 1e-10 of their own size, so do not write one as 1 minus the other. The three functions are
/// called only within the support.
///
/// ```
/// use ugf::{Continuous, Distribution};
///
/// struct Logistic;
///
/// impl Continuous for Logistic {
///     fn pdf(&self, x: f64) -> f64 { self.cdf(x) * self.sf(x) }
///     fn cdf(&self, x: f64) -> f64 { 1.0 / (1.0 + (-x).exp()) }
///     fn sf(&self, x: f64) -> f64 { 1.0 / (1.0 + x.exp()) }
/// }
///
/// let logistic = Distribution::custom(Logistic)?;
/// assert!((logistic.quantile(0.75)? - 3_f64.ln()).abs() < 1e-14);
/// # Ok::<(), ugf::Error>(())
/// ```
pub trait Continuous: Send + Sync + 'static {
    /// The density.
    fn pdf(&self, x: f64) -> f64;
    /// P(X ≤ x).
    fn cdf(&self, x: f64) -> f64;
    /// P(X > x).
    fn sf(&self, x: f64) -> f64;
    /// The least and greatest values. The whole line by default.
    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
}

struct Custom<C> {
    functions: C,
    /// Starting points for quantiles: the median, and the slope against the normal score.
    centre: f64,
    spread: f64,
}

impl Distribution {
    /// Wraps a [`Continuous`] of your own.
    ///
    /// # Errors
    /// If the support is empty, or a spot check finds that `cdf`, `sf` and `pdf` disagree.
    pub fn custom(functions: impl Continuous) -> Result<Self> {
        let (least, greatest) = functions.support();
        if least.partial_cmp(&greatest) != Some(std::cmp::Ordering::Less) {
            return Err(Error::invalid(format!("the support {least} to {greatest} is empty")));
        }
        let mut custom = Custom { functions, centre: 0.0, spread: 1.0 };
        let levels = [0.001, 0.16, 0.5, 0.84, 0.999];
        let points = levels.map(|p| custom.locate(Chance::small(p)));
        for (p, x) in levels.into_iter().zip(points) {
            let (Chance { yes, no }, pdf) = (custom.below(x), custom.pdf(x));
            if !((yes - p).abs() < 1e-6 && (yes + no - 1.0).abs() < 1e-9 && pdf >= 0.0) {
                return Err(Error::invalid(format!(
                    "not a continuous distribution: at {x}, where the cdf should be {p}, \
                     it is {yes}, sf is {no} and pdf is {pdf}"
                )));
            }
        }
        (custom.centre, custom.spread) = (points[2], (points[3] - points[1]) / 2.0);
        Self::with_serial("custom", &[], custom, Self::next_serial())
    }
}

impl<C: Continuous> Family for Custom<C> {
    fn support(&self) -> (f64, f64) {
        self.functions.support()
    }

    fn turning_point(&self) -> Option<f64> {
        None
    }

    fn pdf(&self, x: f64) -> f64 {
        self.functions.pdf(x)
    }

    fn below(&self, x: f64) -> Chance {
        let chance = Chance { yes: self.functions.cdf(x), no: self.functions.sf(x) };
        // Searches visit huge values, where a plain formula may give ∞/∞.
        let overflowed =
            (chance.yes + chance.no).is_nan() && (x - self.centre).abs() > 100.0 * self.spread;
        if overflowed { Chance::of(x > self.centre) } else { chance }
    }

    fn locate(&self, chance: Chance) -> f64 {
        invert(self, chance, self.centre + self.spread * chance.score())
    }

    fn accuracy(&self) -> f64 {
        1e-10
    }
}
