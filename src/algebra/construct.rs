//! Constructors.

use super::{Ugf, Value, kernel};
use crate::error::{finite, non_negative};
use crate::{Error, Result, numeric, text};

/// How far from 1 typed probabilities may sum.
const MASS_TOLERANCE: f64 = 1e-6;

impl<V: Value> Ugf<V> {
    /// A UGF from `(value, probability)` terms, in any order. The mass is normalised to 1.
    ///
    /// # Errors
    /// If a value is not finite, a probability is negative, or the probabilities do not sum to 1 within 1e-6.
    ///
    /// ```
    /// let strength = ugf::Ugf::new([(800.0, 0.9), (750.0, 0.1)])?;
    /// assert_eq!(strength.to_string(), "0.1 z^750 + 0.9 z^800");
    /// assert!(ugf::Ugf::new([(1.0, 0.5), (2.0, 0.4)]).is_err());
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn new(terms: impl IntoIterator<Item = (V, f64)>) -> Result<Self> {
        let ugf = Self::checked(terms, "probability")?;
        if (ugf.mass() - 1.0).abs() > MASS_TOLERANCE {
            let sum = text::rounded(ugf.mass(), 10);
            return Err(Error::invalid(format!(
                "the probabilities sum to {sum}, not 1; give weights to have them scaled"
            )));
        }
        Ok(ugf.normalized())
    }

    /// A UGF from `(value, weight)` terms: each probability is its weight's share of the total.
    ///
    /// # Errors
    /// If a value is not finite, a weight is negative, or the total is zero or overflows.
    pub fn from_weights(terms: impl IntoIterator<Item = (V, f64)>) -> Result<Self> {
        Ok(Self::checked(terms, "weight")?.normalized())
    }

    /// A UGF whose mass may be less than 1, and is kept as it is.
    ///
    /// # Errors
    /// If a value is not finite, a probability is negative, or the mass is zero or above 1.
    pub fn partial(terms: impl IntoIterator<Item = (V, f64)>) -> Result<Self> {
        let ugf = Self::checked(terms, "probability")?;
        match ugf.mass() {
            mass if mass > 1.0 + MASS_TOLERANCE => Err(Error::invalid(format!(
                "the probabilities sum to {}, more than 1",
                text::rounded(mass, 10)
            ))),
            mass if mass > 1.0 => Ok(ugf.normalized()),
            _ => Ok(ugf),
        }
    }

    /// A value that is certain.
    ///
    /// # Errors
    /// If the value is not finite.
    pub fn constant(value: V) -> Result<Self> {
        Self::new([(value, 1.0)])
    }

    /// The empirical distribution of `samples`.
    ///
    /// # Errors
    /// If there is no sample, or one is not finite.
    pub fn from_samples(samples: impl IntoIterator<Item = V>) -> Result<Self> {
        Self::from_weights(samples.into_iter().map(|value| (value, 1.0)))
    }

    fn checked(terms: impl IntoIterator<Item = (V, f64)>, what: &str) -> Result<Self> {
        let terms: Vec<(V, f64)> = terms.into_iter().take(kernel::MAX_TERMS + 1).collect();
        if terms.len() > kernel::MAX_TERMS {
            return Err(kernel::too_many_terms());
        }
        for (i, (value, p)) in terms.iter().enumerate() {
            if !value.all_floats(f64::is_finite) {
                return Err(Error::invalid(format!(
                    "term {}: the value {value:?} is not finite",
                    i + 1
                )));
            }
            non_negative(what, *p).map_err(|error| error.about(format_args!("term {}", i + 1)))?;
        }
        let ugf = Self::from_terms(terms);
        if ugf.terms.is_empty() {
            return Err(Error::invalid(format!(
                "a UGF needs at least one term with a positive {what}"
            )));
        }
        if !ugf.mass().is_finite() {
            finite(&format!("the total {what}"), ugf.mass())?;
        }
        Ok(ugf)
    }

    /// Sorts and collects terms without checking them. The result may be empty, or not finite.
    pub(crate) fn from_terms(terms: Vec<(V, f64)>) -> Self {
        Self { terms: kernel::collect_like(kernel::sorted(terms), None) }
    }

    pub(crate) fn certain(value: V) -> Self {
        Self::from_terms(vec![(value, 1.0)])
    }

    pub(crate) fn normalized(mut self) -> Self {
        let mass = self.mass();
        // Scaling by less than the sum's own rounding would only spoil typed probabilities.
        if (mass - 1.0).abs() > 2.0 * f64::EPSILON {
            self.terms.iter_mut().for_each(|term| term.1 /= mass);
            self.terms.retain(|term| term.1 > 0.0);
        }
        self
    }

    /// Refuses a result of partial UGFs whose masses have multiplied to nothing.
    pub(super) fn with_mass(self) -> Result<Self> {
        if self.terms.iter().any(|term| term.1.is_normal()) {
            return Ok(self);
        }
        Err(Error::new(
            crate::ErrorKind::Undefined,
            "the partial UGFs' masses multiply to less than double precision can hold; condition them first",
        ))
    }

    /// Refuses a partial UGF, where the missing mass would have no meaning.
    pub(crate) fn check_whole(&self) -> Result<()> {
        match self.mass() {
            mass if mass > 1.0 - 1e-10 => Ok(()),
            mass => Err(Error::invalid(format!(
                "the UGF is partial, with a mass of {}; it must be 1",
                text::rounded(mass, 12)
            ))),
        }
    }

    /// The sum of the probabilities: 1 up to rounding, unless the UGF is [partial](Self::partial).
    pub fn mass(&self) -> f64 {
        numeric::sum(self.terms.iter().map(|term| term.1))
    }
}

impl Ugf {
    /// A UGF from a histogram: each class gives its midpoint its share of the counts.
    ///
    /// Classes may differ in width, and `counts` may be relative frequencies.
    ///
    /// # Errors
    /// Unless the edges ascend and are one more than the counts, which must not be negative or all zero.
    pub fn from_histogram(edges: &[f64], counts: &[f64]) -> Result<Self> {
        if edges.len() != counts.len() + 1 {
            let (edges, counts) = (edges.len(), counts.len());
            return Err(Error::invalid(format!(
                "{counts} counts need {} edges, but there are {edges}",
                counts + 1
            )));
        }
        Self::check_edges(edges)?;
        let terms =
            edges.windows(2).map(|class| class[0].midpoint(class[1])).zip(counts.iter().copied());
        Ok(Self::checked(terms, "count")?.normalized())
    }

    pub(crate) fn check_edges(edges: &[f64]) -> Result<()> {
        edges.iter().try_for_each(|&edge| finite("an edge", edge).map(drop))?;
        match edges.windows(2).find(|class| class[0] >= class[1]) {
            Some(class) => Err(Error::invalid(format!(
                "the edges must ascend, but {} follows {}",
                class[1], class[0]
            ))),
            None => Ok(()),
        }
    }
}
