//! Weighted sums of polynomials: mixtures, and a variable that depends on another.

use super::kernel::WeightedSum;
use super::{Ugf, Value};
use crate::{Result, interrupt, parallel};

/// Parts are made on several threads once they are expected to hold this many terms, which repays waking those.
const PARALLEL_TERMS: usize = 1 << 14;
/// Each round makes at most this many times the parts made so far, whose sizes are the only guide to theirs.
const ROUND_GROWTH: usize = 16;

impl<V: Value> Ugf<V> {
    /// A variable that depends on this one: Σ p(x) u(z | x), where `f(x)` gives the UGF u(z | x).
    ///
    /// The result is the second variable alone. To go on using the first with it, do so inside `f`, or have `f` put
    /// it in a tuple. `f` must be a pure function: it may be called in any order, and on several threads.
    ///
    /// # Errors
    /// The error of `f`, unchanged, for the least value at which it has one. Or past the [limits](Self#limits).
    ///
    /// ```
    /// use ugf::Ugf;
    ///
    /// // A hot part is both more loaded and weaker.
    /// let stress = Ugf::new([(300.0, 0.9), (400.0, 0.1)])?;
    /// let strength_at = |s: f64| Ugf::new([(500.0 - s / 2.0, 0.2), (600.0 - s / 2.0, 0.8)]);
    /// let margin = stress.and_then(|s| Ok(strength_at(s)? - s))?;
    /// assert!((margin.failure_probability() - 0.1).abs() < 1e-15);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn and_then<W: Value>(&self, f: impl Fn(V) -> Result<Ugf<W>> + Sync) -> Result<Ugf<W>> {
        let part = |term: &(V, f64)| f(term.0.clone());
        let (mut sum, mut made, mut largest) = (WeightedSum::default(), 0, 1);
        while made < self.len() {
            interrupt::check();
            let count = sum.room().div_ceil(largest).min(ROUND_GROWTH * made).max(1);
            let round = &self.terms[made..self.len().min(made + count)];
            let parts: Result<Vec<Ugf<W>>> = if round.len() * largest < PARALLEL_TERMS {
                round.iter().map(part).collect()
            } else {
                parallel::map(round, part).into_iter().collect()
            };
            for (part, term) in parts?.into_iter().zip(round) {
                largest = largest.max(part.len());
                sum.add(part.terms, term.1)?;
            }
            made += round.len();
        }
        Ugf { terms: sum.finish()? }.with_mass()
    }

    /// The variable that is each part with that part's probability.
    ///
    /// # Errors
    /// Unless the probabilities would do for [`new`](Self::new), or past the [limits](Self#limits).
    pub fn mixture<'a>(parts: impl IntoIterator<Item = (&'a Self, f64)>) -> Result<Self> {
        let parts: Vec<_> = parts.into_iter().collect();
        let choice = Ugf::new(parts.iter().map(|part| part.1).enumerate())?;
        choice.and_then(|i| Ok(parts[i].0.clone()))
    }

    /// The weighted sum of a few polynomials, unchecked. It keeps infinities and NaN.
    pub(crate) fn blend<'a>(parts: impl IntoIterator<Item = (&'a Self, f64)>) -> Self {
        let scaled = |(part, share): (&'a Self, f64)| {
            part.terms.iter().map(move |(x, p)| (x.clone(), p * share))
        };
        Self::from_terms(parts.into_iter().flat_map(scaled).collect())
    }
}
