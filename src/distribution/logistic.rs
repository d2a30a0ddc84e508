//! The logistic family.

use std::f64::consts::PI;

use super::family::{Family, FarTail};
use super::{Distribution, Repeats};
use crate::Result;
use crate::error::{finite, positive};
use crate::numeric::{Chance, softplus};

struct Logistic {
    location: f64,
    scale: f64,
}

impl Distribution {
    /// A logistic distribution, with `cdf(x) = 1 / (1 + exp(-(x - location) / scale))`.
    ///
    /// # Errors
    /// Unless `location` is finite and `scale` is positive.
    pub fn logistic(location: f64, scale: f64) -> Result<Self> {
        let family =
            Logistic { location: finite("location", location)?, scale: positive("scale", scale)? };
        Self::new("logistic", &[("location", location), ("scale", scale)], family)
    }
}

impl Family for Logistic {
    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.location)
    }

    fn turning_point_of(&self, repeats: Repeats) -> Option<f64> {
        let offset = self.scale * repeats.count.ln();
        Some(self.location + if repeats.is_largest { offset } else { -offset })
    }

    fn far_tail(&self, x: f64, upper: bool) -> Option<FarTail> {
        let depth = (x - self.location) / if upper { self.scale } else { -self.scale };
        Some(FarTail { hazard: softplus(depth), rate: self.below(x).not_if(upper).no / self.scale })
    }

    fn pdf(&self, x: f64) -> f64 {
        let chance = self.below(x);
        chance.yes * chance.no / self.scale
    }

    fn below(&self, x: f64) -> Chance {
        let t = (x - self.location) / self.scale;
        let odds = (-t.abs()).exp();
        Chance::small(odds / (1.0 + odds)).not_if(t > 0.0)
    }

    fn locate(&self, chance: Chance) -> f64 {
        self.location + self.scale * (chance.yes.ln() - chance.no.ln())
    }

    fn moments(&self) -> (f64, f64) {
        (self.location, self.scale * PI / 3_f64.sqrt())
    }
}
