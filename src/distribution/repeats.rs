//! The largest or the smallest of several independent repeats.
//!
//! The largest of n is below x with the chance F(x)ⁿ, which is exp(−n H) for the hazard H = −ln F. That keeps the digits
//! of both sides, and needs no whole n. The smallest is its mirror image.

use super::Distribution;
use super::family::{Family, FarTail, from_hazard, hazard, invert};
use crate::error::{positive, require};
use crate::numeric::normal::MAX_SCORE;
use crate::numeric::{Chance, remaining, running};
use crate::{Error, Result, Scalar, Ugf};

/// Past this hazard a tail is about to underflow.
const FAR_HAZARD: f64 = 690.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Repeats {
    pub(crate) count: f64,
    pub(crate) is_largest: bool,
}

struct Extreme {
    one: Distribution,
    repeats: Repeats,
}

impl Distribution {
    /// The largest of `count` independent repeats, such as 50 yearly maxima. The count need not be whole: that of
    /// 1/50 turns a 50-year maximum into a yearly one.
    ///
    /// A tail's error grows with the count, to 2,000 times that of one repeat at most.
    ///
    /// # Errors
    /// Unless `count` is positive.
    ///
    /// ```
    /// let year = ugf::Distribution::gumbel_max(22.0, 2.0)?;
    /// assert!((year.largest_of(50.0)?.cdf(30.0) / year.cdf(30.0).powi(50) - 1.0).abs() < 1e-12);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn largest_of(&self, count: f64) -> Result<Self> {
        self.repeated(Repeats::new(true, count)?)
    }

    /// The smallest of `count` independent repeats, such as the links of a chain.
    ///
    /// # Errors
    /// Unless `count` is positive.
    pub fn smallest_of(&self, count: f64) -> Result<Self> {
        self.repeated(Repeats::new(false, count)?)
    }

    pub(crate) fn repeated(&self, repeats: Repeats) -> Result<Self> {
        if repeats.count == 1.0 {
            return Ok(self.clone());
        }
        let parameters = [self.parameters(), &[(repeats.key(), repeats.count)]].concat();
        Self::with_serial(
            self.family(),
            &parameters,
            Extreme { one: self.clone(), repeats },
            self.0.serial,
        )
    }

    pub(crate) fn is_repeated(&self) -> bool {
        self.parameters().iter().any(|parameter| Repeats::KEYS.contains(&parameter.0))
    }
}

impl<V: Scalar> Ugf<V> {
    /// The largest of `count` independent copies, such as the worst of many loads.
    ///
    /// # Errors
    /// If `count` is 0, or the UGF is [partial](Self::partial).
    ///
    /// ```
    /// let load = ugf::Ugf::new([(100.0, 0.999), (150.0, 0.001)])?;
    /// assert!((load.largest_of(1000)?.cdf(100.0) / 0.999_f64.powi(1000) - 1.0).abs() < 1e-12);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn largest_of(&self, count: usize) -> Result<Self> {
        self.extreme_of(true, count)
    }

    /// The smallest of `count` independent copies, such as the weakest link of a chain.
    ///
    /// # Errors
    /// If `count` is 0, or the UGF is [partial](Self::partial).
    ///
    /// ```
    /// let link = ugf::Ugf::new([(0.0, 1e-20), (900.0, 1.0)])?;
    /// assert!((link.smallest_of(40)?.cdf(0.0) / 4e-19 - 1.0).abs() < 1e-12);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn smallest_of(&self, count: usize) -> Result<Self> {
        self.extreme_of(false, count)
    }

    fn extreme_of(&self, is_largest: bool, count: usize) -> Result<Self> {
        self.check_whole()?;
        let count = require(count > 0, "count", count as f64, "at least 1")?;
        let masses =
            Repeats { count, is_largest }.of_masses(&self.probabilities().collect::<Vec<_>>());
        Ok(Self::from_terms(self.values().zip(masses).collect()))
    }
}

impl Repeats {
    pub(crate) const KEYS: [&str; 2] = ["largest_of", "smallest_of"];

    pub(crate) fn new(is_largest: bool, count: f64) -> Result<Self> {
        let repeats = Self { count, is_largest };
        positive(repeats.key(), count).map(|_| repeats)
    }

    /// The repeats that a distribution's parameters ask for.
    pub(super) fn among(parameters: &[(&str, f64)]) -> Result<Option<Self>> {
        let mut given = parameters.iter().filter(|parameter| Self::KEYS.contains(&parameter.0));
        match (given.next(), given.next()) {
            (_, Some(_)) => Err(Error::syntax("give `largest_of` or `smallest_of`, not both")),
            (first, None) => {
                first.map(|&(key, count)| Self::new(key == Self::KEYS[0], count)).transpose()
            }
        }
    }

    pub(crate) fn key(self) -> &'static str {
        Self::KEYS[usize::from(!self.is_largest)]
    }

    /// The masses of the extreme, given those of one repeat in ascending order of value.
    pub(crate) fn of_masses(self, masses: &[f64]) -> Vec<f64> {
        let mut masses = masses.to_vec();
        if !self.is_largest {
            masses.reverse();
        }
        let (below, above) = (running(masses.iter().copied()), remaining(masses.iter().copied()));
        // Fⁿ less the one before is Fⁿ (1 − (1 + mass / F before)⁻ⁿ), in which nothing cancels.
        for (i, mass) in masses.iter_mut().enumerate().filter(|entry| *entry.1 > 0.0) {
            let beyond = Chance { yes: above[i + 1] / above[0], no: below[i + 1] / above[0] };
            let step = (*mass / below[i]).ln_1p();
            *mass = (-self.count * hazard(beyond)).exp() * -(-self.count * step).exp_m1();
        }
        if !self.is_largest {
            masses.reverse();
        }
        masses
    }
}

impl Extreme {
    /// Whether the tail that all the repeats must be in is the upper one.
    fn is_upper(&self) -> bool {
        !self.repeats.is_largest
    }

    fn far_tail_of_one(&self, x: f64) -> Option<FarTail> {
        self.one.0.family.far_tail(x, self.is_upper())
    }

    fn has_far_tail(&self) -> bool {
        self.far_tail_of_one(self.one.at_score(0.0)).is_some()
    }

    /// The hazard of one repeat, and its far tail where that is needed and known.
    fn hazard_of_one(&self, x: f64) -> (f64, Option<FarTail>) {
        let plain = hazard(self.one.below(x).not_if(!self.is_upper()));
        let far = (plain > FAR_HAZARD).then(|| self.far_tail_of_one(x)).flatten();
        (far.map_or(plain, |far| far.hazard), far)
    }
}

impl Family for Extreme {
    fn support(&self) -> (f64, f64) {
        self.one.support()
    }

    fn turning_point(&self) -> Option<f64> {
        self.one.0.family.turning_point_of(self.repeats)
    }

    fn corners(&self) -> Vec<f64> {
        self.one.corners()
    }

    fn pdf(&self, x: f64) -> f64 {
        let ((hazard, far), count) = (self.hazard_of_one(x), self.repeats.count);
        let density = match far {
            Some(far) => count * far.rate * (-count * hazard).exp(),
            None => count * self.one.pdf(x) * ((1.0 - count) * hazard).exp(),
        };
        // That is 0 × ∞ only where the tail has run out.
        if density.is_nan() { 0.0 } else { density }
    }

    fn below(&self, x: f64) -> Chance {
        from_hazard(self.repeats.count * self.hazard_of_one(x).0).not_if(!self.is_upper())
    }

    fn locate(&self, chance: Chance) -> f64 {
        let of_one = hazard(chance.not_if(!self.is_upper())) / self.repeats.count;
        if of_one > FAR_HAZARD && self.has_far_tail() {
            let start = self.one.at_score(if self.is_upper() { MAX_SCORE } else { -MAX_SCORE });
            return invert(self, chance, start);
        }
        let reachable = of_one.clamp(f64::MIN_POSITIVE, -f64::MIN_POSITIVE.ln());
        self.one.locate(from_hazard(reachable).not_if(!self.is_upper()))
    }

    fn accuracy(&self) -> f64 {
        // A relative error δ of a tail is one of up to 2 δ in its hazard, absolute or relative, whichever is less. So
        // n H is off by 2 δ times the lesser of n and itself, and it is under 1,000 wherever the result is not 0.
        2.0 * self.repeats.count.clamp(1.0, 1000.0) * self.one.accuracy()
    }

    fn absolute_accuracy(&self) -> f64 {
        let (lost, count) = (self.one.absolute_accuracy(), self.repeats.count);
        if count >= 1.0 || self.has_far_tail() { lost * count.max(1.0) } else { lost.powf(count) }
    }
}
