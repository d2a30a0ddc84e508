//! Functions of one variable, and conditioning.

use super::compose::undefined_at;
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
        // With an operand of one term before it, this one is read in a single plain loop.
        let result = Self::collected_from(&[self], |residue| {
            Ugf::certain(true).pairs(self, |_, x| f(x), residue)
        })?;
        let Some(value) = result.non_finite() else { return Ok(result) };
        let operand = self.values().find(|x| f(x.clone()).key() == value.key());
        Err(undefined_at(format_args!("{value:?}"), format_args!("{:?}", operand.as_slice())))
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
