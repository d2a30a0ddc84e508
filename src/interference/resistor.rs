//! Nayak and Roy's (2015) bounds for a resistor.

use libm::tgamma;

use crate::{Distribution, Error, Result};

/// Nayak and Roy's bounds on P(strength > V² (1/R₁ + 1/R₂)), for four Weibulls of one shape.
///
/// The upper bound follows from Markov's inequality. The lower one is given as published, not as proved:
/// its derivation replaces E[1/√min] by 1/E[√min], which Jensen's inequality does not allow. Both are loose;
/// [`Model::solve`](crate::Model::solve) encloses the same probability tightly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ResistorBounds {
    lower: f64,
    upper: f64,
}

impl ResistorBounds {
    /// The bounds. For a shape of 2 or less the upper bound is 1.
    ///
    /// The paper's λ is a rate, so a variable's scale is λ^(−1/shape).
    ///
    /// # Errors
    /// Unless all four are two-parameter Weibulls with the same shape, above ½.
    pub fn new(
        strength: &Distribution,
        voltage: &Distribution,
        resistances: [&Distribution; 2],
    ) -> Result<Self> {
        let all = [strength, voltage, resistances[0], resistances[1]].map(Distribution::as_weibull);
        let [Some((shape, strength)), Some((_, voltage)), Some((_, first)), Some((_, second))] =
            all
        else {
            return Err(Error::not_applicable(
                "the bounds need four Weibulls without location or truncation",
            ));
        };
        if all.iter().flatten().any(|other| other.0 != shape) {
            return Err(Error::not_applicable("the bounds need four Weibulls of the same shape"));
        }
        let t = crate::error::require(shape > 0.5, "shape", shape, "above 0.5")?.recip();
        let (smaller, larger) = (first.min(second), first.max(second));
        let scale_of_minimum = smaller * (1.0 + (smaller / larger).powf(shape)).powf(-t);
        let shortfall =
            tgamma(1.0 - t / 2.0) * voltage * (2.0 / strength / scale_of_minimum).sqrt();
        let moments = tgamma(1.0 + t) * tgamma(1.0 - 2.0 * t) * tgamma(1.0 + t / 2.0).powi(2);
        let markov =
            moments * (strength / voltage) * (first.sqrt() * second.sqrt() / voltage) / 2.0;
        Ok(Self {
            lower: (1.0 - shortfall).max(0.0),
            upper: if shape > 2.0 { markov.min(1.0) } else { 1.0 },
        })
    }

    /// The lower bound on the reliability, as published.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The upper bound on the reliability.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    /// The paper's approximation: the midpoint of the bounds.
    pub fn midpoint(&self) -> f64 {
        self.lower.midpoint(self.upper)
    }

    /// The paper's extent of error: half the distance between the bounds.
    pub fn error(&self) -> f64 {
        (self.upper - self.lower).abs() / 2.0
    }
}
