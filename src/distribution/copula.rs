//! Distributions that occur only within the formulas of copulas.

use super::Distribution;
use super::family::{Family, from_hazard, invert};
use crate::Result;
use crate::numeric::{Chance, gamma, softplus};

/// The sum of a standard logistic variable and one that is uniform on 0 to θ.
struct FrankSum(f64);

/// A gamma variable of scale 1, whose shape is 2 with the chance 1 / θ, and else 1.
struct GumbelRadius(f64);

impl Distribution {
    /// For θ > 0.
    pub(crate) fn frank_sum(theta: f64) -> Result<Self> {
        Self::new("frank_sum", &[("theta", theta)], FrankSum(theta))
    }

    /// For θ > 1.
    pub(crate) fn gumbel_radius(theta: f64) -> Result<Self> {
        Self::new("gumbel_radius", &[("theta", theta)], GumbelRadius(theta))
    }
}

impl FrankSum {
    /// ln(1 − exp(−θ)).
    fn ln_spread(&self) -> f64 {
        (-(-self.0).exp_m1()).ln()
    }
}

impl Family for FrankSum {
    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.0 / 2.0)
    }

    fn pdf(&self, x: f64) -> f64 {
        (self.ln_spread() - self.0.ln() - softplus(-x) - softplus(x - self.0)).exp()
    }

    /// It is (softplus(x) − softplus(x − θ)) / θ, written so that nothing cancels or overflows.
    fn below(&self, x: f64) -> Chance {
        let near = x.min(self.0 - x);
        Chance::small(softplus(near + self.ln_spread() - softplus(near - self.0)) / self.0)
            .not_if(near < x)
    }

    fn locate(&self, chance: Chance) -> f64 {
        let ln_rise = |share: f64| (-(-self.0 * share).exp_m1()).ln();
        self.0 * chance.yes + ln_rise(chance.yes) - ln_rise(chance.no)
    }

    fn absolute_accuracy(&self) -> f64 {
        f64::MIN_POSITIVE / self.0.min(1.0)
    }
}

impl Family for GumbelRadius {
    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some((2.0 - self.0).max(0.0))
    }

    fn pdf(&self, x: f64) -> f64 {
        (-x).exp() * (self.0 - 1.0 + x) / self.0
    }

    fn below(&self, x: f64) -> Chance {
        Chance::mixed([
            (from_hazard(x), (self.0 - 1.0) / self.0),
            (gamma::below(2.0, x), self.0.recip()),
        ])
    }

    fn locate(&self, chance: Chance) -> f64 {
        invert(self, chance, super::hazard(chance))
    }

    fn accuracy(&self) -> f64 {
        3e-11
    }
}
