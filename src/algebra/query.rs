//! Probabilities, moments, draws and the printed polynomial.

use std::fmt;

use super::{Scalar, Ugf, Value};
use crate::error::probability;
use crate::numeric::random::{generator, open_unit};
use crate::{Result, numeric, text};

impl<V: Value> Ugf<V> {
    /// The `(value, probability)` terms, in ascending order of value.
    pub fn terms(&self) -> &[(V, f64)] {
        &self.terms
    }

    /// The values, in ascending order.
    pub fn values(&self) -> impl DoubleEndedIterator<Item = V> + ExactSizeIterator + Clone {
        self.terms.iter().map(|term| term.0.clone())
    }

    /// The probabilities, in the order of their values.
    pub fn probabilities(
        &self,
    ) -> impl DoubleEndedIterator<Item = f64> + ExactSizeIterator + Clone {
        self.terms.iter().map(|term| term.1)
    }

    /// The number of terms, at least 1.
    #[expect(clippy::len_without_is_empty, reason = "a UGF always has a term")]
    pub fn len(&self) -> usize {
        self.terms.len()
    }

    /// The mass of the values that satisfy `predicate`.
    ///
    /// A comparison in it knows nothing of [like terms](Self#like-terms), so `x >= 0.1 + 0.2` misses a term at 0.3.
    /// [`at_least`](Self::at_least), [`cdf`](Self::cdf) and [`sf`](Self::sf) do not.
    pub fn probability(&self, mut predicate: impl FnMut(V) -> bool) -> f64 {
        mass_of(self.terms.iter().filter(|term| predicate(term.0.clone())))
    }

    /// The expected value of `f(X)`. A partial UGF is normalised first.
    pub fn expectation(&self, mut f: impl FnMut(V) -> f64) -> f64 {
        numeric::sum(self.terms.iter().map(|(value, p)| p * f(value.clone()))) / self.mass()
    }

    /// An endless run of independent draws. A partial UGF is normalised first.
    ///
    /// The same seed gives the same draws, on one machine and in one release. Give each variable a seed of its own, or
    /// their draws will rise and fall together.
    ///
    /// ```
    /// let pump = ugf::Ugf::new([(0, 0.1), (400, 0.9)])?;
    /// let down = pump.samples(7).take(10_000).filter(|&flow| flow == 0).count();
    /// assert!((900..1100).contains(&down));
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn samples(&self, seed: u64) -> impl Iterator<Item = V> + use<V> {
        let (values, cumulative) =
            (self.values().collect::<Vec<V>>(), numeric::running(self.probabilities()));
        let (mut rng, count) = (generator(seed, 0), values.len());
        std::iter::repeat_with(move || {
            let level = open_unit(&mut rng) * cumulative[count];
            values[cumulative[1..count].partition_point(|&up_to| up_to < level)].clone()
        })
    }
}

fn mass_of<'a, V: Value>(terms: impl IntoIterator<Item = &'a (V, f64)>) -> f64 {
    crate::interrupt::check();
    numeric::sum(terms.into_iter().map(|term| term.1)).min(1.0)
}

impl<V: Scalar> Ugf<V> {
    /// The number of terms that are at most `x`, a like value included.
    pub(crate) fn count_up_to(&self, x: V) -> usize {
        self.terms.partition_point(|term| term.0 <= x || term.0.alike(&x))
    }

    /// The number of terms that are below `x`, a like value excluded.
    pub(crate) fn count_below(&self, x: V) -> usize {
        self.terms.partition_point(|term| term.0 < x && !term.0.alike(&x))
    }

    /// P(X ≤ x); NaN if `x` is.
    pub fn cdf(&self, x: V) -> f64 {
        if x.real().is_nan() { f64::NAN } else { mass_of(&self.terms[..self.count_up_to(x)]) }
    }

    /// P(X > x), summed from its own side; NaN if `x` is.
    pub fn sf(&self, x: V) -> f64 {
        if x.real().is_nan() { f64::NAN } else { mass_of(&self.terms[self.count_up_to(x)..]) }
    }

    /// P(X ≥ x), a like value included: the availability against a demand of `x`. NaN if `x` is.
    ///
    /// ```
    /// let flow = ugf::Ugf::new([(0.0, 0.1), (0.3, 0.9)])?;
    /// assert_eq!((flow.at_least(0.1 + 0.2), flow.sf(0.3)), (0.9, 0.0));
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn at_least(&self, x: V) -> f64 {
        if x.real().is_nan() { f64::NAN } else { mass_of(&self.terms[self.count_below(x)..]) }
    }

    /// For the UGF of a margin, the mass strictly above zero: Eq. (11) of An, Huang and Liu.
    pub fn reliability(&self) -> f64 {
        self.sf(V::zero())
    }

    /// For the UGF of a margin, the mass at or below zero.
    pub fn failure_probability(&self) -> f64 {
        self.cdf(V::zero())
    }

    /// The smallest value whose cdf reaches `p`. A partial UGF is normalised first.
    ///
    /// # Errors
    /// Unless `0 <= p <= 1`.
    pub fn quantile(&self, p: f64) -> Result<V> {
        probability("p", p)?;
        let (masses, mass) = (self.terms.iter().map(|term| term.1), self.mass());
        // The slack lets 0.1 + 0.7 reach 0.8.
        let index = if p <= 0.5 {
            numeric::running(masses)[1..].partition_point(|&below| below < p * mass * (1.0 - 1e-12))
        } else {
            let slack = if p < 1.0 { f64::EPSILON / 2.0 } else { 0.0 };
            numeric::remaining(masses)[1..]
                .partition_point(|&above| above > (1.0 - p + slack) * mass * (1.0 + 1e-12))
        };
        Ok(self.terms[index.min(self.len() - 1)].0)
    }

    /// The mean. A partial UGF is normalised first.
    pub fn mean(&self) -> f64 {
        self.expectation(V::real)
    }

    /// The variance. A partial UGF is normalised first.
    pub fn variance(&self) -> f64 {
        let mean = self.mean();
        // The probability goes in first, since the square of a huge, rare value may overflow.
        let share = |(x, p): &(V, f64)| p * (x.real() - mean) * (x.real() - mean);
        numeric::sum(self.terms.iter().map(share)) / self.mass()
    }

    /// The standard deviation.
    pub fn sd(&self) -> f64 {
        self.variance().sqrt()
    }
}

/// The `(value, probability)` terms, in ascending order of value.
impl<V> IntoIterator for Ugf<V> {
    type Item = (V, f64);
    type IntoIter = std::vec::IntoIter<(V, f64)>;

    fn into_iter(self) -> Self::IntoIter {
        self.terms.into_iter()
    }
}

/// The same, from a borrowed UGF.
impl<'a, V: Clone> IntoIterator for &'a Ugf<V> {
    type Item = (V, f64);
    type IntoIter = std::iter::Cloned<std::slice::Iter<'a, (V, f64)>>;

    fn into_iter(self) -> Self::IntoIter {
        self.terms.iter().cloned()
    }
}

/// Prints the polynomial. A precision, as in `{:.3}`, gives the significant digits of the probabilities;
/// the default is 12.
impl<V: Value> fmt::Display for Ugf<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = f.precision().unwrap_or(12).min(17);
        for (i, (value, p)) in self.terms.iter().enumerate() {
            write!(f, "{}{} z^", if i == 0 { "" } else { " + " }, text::rounded(*p, digits))?;
            value.write(f)?;
        }
        Ok(())
    }
}
