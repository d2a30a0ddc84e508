//! Functions of one variable, mixtures and conditioning.

use super::{Ugf, Value};
use crate::{Error, Result};

impl<V: Value> Ugf<V> {
    /// The UGF of `f(X)`.
    ///
    /// # Errors
    /// If `f` returns NaN or an infinity.
    ///
    /// ```
    /// let x = ugf::Ugf::new([(-1.0, 0.25), (0.0, 0.5), (1.0, 0.25)])?;
    /// assert_eq!(x.map(|x| x * x)?.terms(), [(0.0, 0.5), (1.0, 0.5)]);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn map<U: Value>(&self, f: impl Fn(V) -> U + Sync) -> Result<Ugf<U>> {
        Self::compose_all([self], |x| f(x[0].clone()))
    }

    /// The variable that is each part with that part's probability.
    ///
    /// # Errors
    /// Unless the probabilities would do for [`new`](Self::new).
    pub fn mixture<'a>(parts: impl IntoIterator<Item = (&'a Self, f64)>) -> Result<Self> {
        let parts: Vec<_> = parts.into_iter().collect();
        let shares = Ugf::new(parts.iter().map(|part| part.1).enumerate())?;
        Ok(Self::blend(shares.terms.iter().map(|&(i, share)| (parts[i].0, share))))
    }

    /// The weighted sum of polynomials.
    pub(crate) fn blend<'a>(parts: impl IntoIterator<Item = (&'a Self, f64)>) -> Self {
        let scaled = |(part, share): (&'a Self, f64)| {
            part.terms.iter().map(move |(x, p)| (x.clone(), p * share))
        };
        Self::from_terms(parts.into_iter().flat_map(scaled).collect())
    }

    /// The variable given that `predicate` holds.
    ///
    /// # Errors
    /// If it holds for no value.
    pub fn condition(&self, mut predicate: impl FnMut(V) -> bool) -> Result<Self> {
        let kept = self.filter(|value| predicate(value.clone()));
        if kept.terms.is_empty() {
            return Err(Error::invalid("the condition holds for no value"));
        }
        Ok(kept.normalized())
    }

    /// The terms that satisfy `predicate`, with their masses as they are. There may be none.
    pub(crate) fn filter(&self, mut predicate: impl FnMut(&V) -> bool) -> Self {
        Self { terms: self.terms.iter().filter(|term| predicate(&term.0)).cloned().collect() }
    }

    /// [`Self::map`] that keeps infinities and NaN.
    pub(crate) fn relabel<U: Value>(&self, mut f: impl FnMut(V) -> U) -> Ugf<U> {
        Ugf::from_terms(self.terms.iter().map(|(value, p)| (f(value.clone()), *p)).collect())
    }
}
