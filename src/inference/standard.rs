//! The standard forms of the location–scale families, as logarithms with their first two derivatives.
//!
//! Each density is log-concave, and so is the mass of any interval under it.

use crate::distribution::hazard;
use crate::numeric::{Chance, normal};

/// Under this width, an interval's mass comes from the density. The difference of two tails would lose
/// more digits than the series leaves out.
pub(super) const NARROW: f64 = 1e-3;

/// A logarithm, its slope and its second derivative.
pub(super) type Jet = [f64; 3];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standard {
    Normal,
    /// The Gumbel distribution of minima, which is that of a Weibull variable's logarithm.
    Smallest,
    /// The Gumbel distribution of maxima.
    Largest,
}

impl Standard {
    /// The distribution of −z.
    fn mirrored(self) -> Self {
        match self {
            Self::Normal => Self::Normal,
            Self::Smallest => Self::Largest,
            Self::Largest => Self::Smallest,
        }
    }

    #[inline]
    pub(super) fn ln_density(self, z: f64) -> Jet {
        match self {
            Self::Normal => [-0.5 * z * z - normal::SQRT_TAU.ln(), -z, -1.0],
            Self::Smallest => {
                let hazard = z.exp();
                [z - hazard, 1.0 - hazard, -hazard]
            }
            Self::Largest => {
                let t = (-z).exp();
                [-z - t, t - 1.0, -t]
            }
        }
    }

    #[inline]
    pub(super) fn ln_above(self, z: f64) -> Jet {
        match self {
            Self::Normal => {
                let hazard = normal::mills(z).recip();
                [normal::ln_sf(z), -hazard, -hazard * (hazard - z)]
            }
            Self::Smallest => [-z.exp(); 3],
            // Out here the tail is e^−z to double precision.
            Self::Largest if z > 36.0 => [-z, -1.0, 0.0],
            Self::Largest => {
                // The cap keeps ∞/∞ out of the hazard, which is 0 by then.
                let t = (-z).exp().min(1e3);
                let hazard = t / t.exp_m1();
                [(-(-t).exp_m1()).ln(), -hazard, -hazard * (hazard + t - 1.0)]
            }
        }
    }

    pub(super) fn ln_below(self, z: f64) -> Jet {
        let [value, slope, bend] = self.mirrored().ln_above(-z);
        [value, -slope, bend]
    }

    /// The logarithm of the mass between two finite points, from the tail that holds the digits.
    pub(super) fn ln_between(self, from: f64, to: f64) -> f64 {
        let (width, middle) = (to - from, from.midpoint(to));
        if width < NARROW {
            // The mass is width × (f + f″ width² / 24), where f″ / f = slope² + bend.
            let [value, slope, bend] = self.ln_density(middle);
            return value + width.ln() + (width * width / 24.0 * (slope * slope + bend)).ln_1p();
        }
        let (larger, smaller) = if middle > 0.0 {
            (self.ln_above(from)[0], self.ln_above(to)[0])
        } else {
            (self.ln_below(to)[0], self.ln_below(from)[0])
        };
        larger + (-(smaller - larger).exp_m1()).ln()
    }

    pub(super) fn quantile(self, chance: Chance) -> f64 {
        match self {
            Self::Normal => chance.score(),
            Self::Smallest => hazard(chance).ln(),
            Self::Largest => -Self::Smallest.quantile(chance.not()),
        }
    }
}
