//! One strength against one stress.
//!
//! ```
//! use ugf::Distribution;
//! use ugf::interference::Interference;
//!
//! let strength = Distribution::normal(100.0, 10.0)?;
//! let stress = Distribution::exponential(1.0 / 50.0)?;
//! let result = Interference::new(&strength, &stress)?;
//! assert!((result.reliability() - 0.861_930_762_7).abs() < 1e-10);
//! # Ok::<(), ugf::Error>(())
//! ```

mod closed_form;
mod integral;
mod quantity;
mod resistor;

pub(crate) use quantity::Kind;
pub use quantity::Quantity;
pub use resistor::ResistorBounds;

use serde::ser::SerializeMap;

use crate::fields::{Fields, entries, serialize_by_fields};
use crate::numeric::{Chance, sum};
use crate::{Distribution, Error, Result, Ugf};

/// Whether a strength exceeds an independent stress. A tie fails.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interference {
    success: Chance,
}

impl Interference {
    /// Compares any two of a number, a [`Ugf`] and a [`Distribution`].
    ///
    /// Two UGFs take one pass over their terms. Two distributions use a
    /// [closed form](Self::closed_form) if there is one, and are otherwise integrated to 1e-8 of the
    /// smaller of the two probabilities. With a partial UGF, the two sum to its mass.
    ///
    /// # Errors
    /// If a number is not finite, or the integral does not converge.
    pub fn new<'a>(
        strength: impl Into<Quantity<'a>>,
        stress: impl Into<Quantity<'a>>,
    ) -> Result<Self> {
        let (strength, stress) =
            (strength.into().checked("strength")?, stress.into().checked("stress")?);
        let over = |ugf: &Ugf, distribution: &Distribution| {
            let chances: Vec<_> =
                ugf.terms().iter().map(|&(x, p)| (distribution.below(x), p)).collect();
            let side =
                |flip| sum(chances.iter().map(|(chance, p)| p * chance.not_if(flip).yes)).min(1.0);
            Chance { yes: side(false), no: side(true) }
        };
        let success = match (&strength, &stress) {
            (Kind::Discrete(strength), Kind::Discrete(stress)) => strength.exceeds(stress),
            (Kind::Discrete(strength), Kind::Continuous(stress)) => over(strength, stress),
            (Kind::Continuous(strength), Kind::Discrete(stress)) => over(stress, strength).not(),
            (Kind::Continuous(strength), Kind::Continuous(stress)) => {
                match closed_form::success(strength, stress) {
                    Some(success) => success,
                    None => integral::success(strength, stress)?,
                }
            }
        };
        Ok(Self { success })
    }

    /// The closed form, for two normals, two lognormals, or two Weibulls (exponentials and Rayleighs
    /// included) whose shapes are equal or in the ratio 2:1.
    pub fn closed_form(strength: &Distribution, stress: &Distribution) -> Option<Self> {
        closed_form::success(strength, stress).map(|success| Self { success })
    }

    /// P(strength > stress).
    pub fn reliability(&self) -> f64 {
        self.success.yes
    }

    /// P(strength ≤ stress), computed from its own side.
    pub fn failure_probability(&self) -> f64 {
        self.success.no
    }

    /// The reliability index β = −Φ⁻¹(failure probability). Infinite if either probability is 0.
    pub fn reliability_index(&self) -> f64 {
        -self.success.not().score() + 0.0
    }

    pub(crate) fn success(&self) -> Chance {
        self.success
    }
}

/// The mean strength over the mean stress.
///
/// # Errors
/// If a mean does not exist, or the mean stress is not positive.
pub fn safety_factor<'a>(
    strength: impl Into<Quantity<'a>>,
    stress: impl Into<Quantity<'a>>,
) -> Result<f64> {
    let mean = |quantity: Quantity<'_>, name: &str| {
        quantity
            .checked(name)?
            .mean()
            .ok_or_else(|| Error::not_applicable(format!("the {name} has no mean")))
    };
    Ok(mean(strength.into(), "strength")?
        / crate::error::positive("the mean stress", mean(stress.into(), "stress")?)?)
}

/// The one shape that gives two Weibulls their reliability with their scales unchanged:
/// logit(R) / ln(strength scale / stress scale), after Baro-Tijerina et al.
///
/// # Errors
/// Unless both are two-parameter Weibulls for which such a shape exists. None does for equal scales.
pub fn common_weibull_shape(strength: &Distribution, stress: &Distribution) -> Result<f64> {
    let Some(((_, strength_scale), (_, stress_scale))) =
        strength.as_weibull().zip(stress.as_weibull())
    else {
        return Err(Error::not_applicable(
            "a common shape needs two Weibulls without location or truncation",
        ));
    };
    let success = Interference::new(strength, stress)?.success;
    let shape = (success.yes.ln() - success.no.ln()) / (strength_scale / stress_scale).ln();
    if shape > 0.0 && shape.is_finite() {
        return Ok(shape);
    }
    Err(Error::not_applicable(
        "no common shape gives this reliability: the scales are equal, too close or too far apart",
    ))
}

impl Fields for Interference {
    fn fields<M: SerializeMap>(&self, map: &mut M) -> std::result::Result<(), M::Error> {
        entries!(map;
            "reliability" => self.reliability(),
            "failure_probability" => self.failure_probability(),
            "reliability_index" => self.reliability_index(),
        )
    }
}

serialize_by_fields! {
    /// Writes `{ reliability, failure_probability, reliability_index }`.
    Interference;
}
