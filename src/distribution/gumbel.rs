//! The Gumbel families, of maxima and of minima.

use std::f64::consts::PI;

use statrs::consts::EULER_MASCHERONI;

use super::family::{Family, FarTail, from_hazard, hazard};
use super::{Distribution, Repeats};
use crate::Result;
use crate::error::{finite, positive};
use crate::numeric::Chance;

/// The distribution of minima; a negative `scale` mirrors it into that of maxima.
struct Gumbel {
    location: f64,
    scale: f64,
}

impl Distribution {
    /// A Gumbel distribution of maxima, with `cdf(x) = exp(-exp(-(x - location) / scale))`.
    ///
    /// # Errors
    /// Unless `location` is finite and `scale` is positive.
    pub fn gumbel_max(location: f64, scale: f64) -> Result<Self> {
        new(true, location, scale)
    }

    /// A Gumbel distribution of minima, with `sf(x) = exp(-exp((x - location) / scale))`.
    ///
    /// # Errors
    /// Unless `location` is finite and `scale` is positive.
    pub fn gumbel_min(location: f64, scale: f64) -> Result<Self> {
        new(false, location, scale)
    }
}

fn new(maxima: bool, location: f64, scale: f64) -> Result<Distribution> {
    let (name, sign) = if maxima { ("gumbel_max", -1.0) } else { ("gumbel_min", 1.0) };
    let family =
        Gumbel { location: finite("location", location)?, scale: sign * positive("scale", scale)? };
    Distribution::new(name, &[("location", location), ("scale", scale)], family)
}

pub(super) fn from_moments(maxima: bool, mean: f64, sd: f64) -> Result<Distribution> {
    let scale = sd * 6_f64.sqrt() / PI;
    new(maxima, mean + EULER_MASCHERONI * if maxima { -scale } else { scale }, scale)
}

impl Family for Gumbel {
    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.location)
    }

    fn turning_point_of(&self, repeats: Repeats) -> Option<f64> {
        (repeats.is_largest == (self.scale < 0.0))
            .then(|| self.location - self.scale * repeats.count.ln())
    }

    fn far_tail(&self, x: f64, upper: bool) -> Option<FarTail> {
        let hazard = ((x - self.location) / self.scale).exp();
        (upper == (self.scale > 0.0)).then(|| FarTail { hazard, rate: hazard / self.scale.abs() })
    }

    fn pdf(&self, x: f64) -> f64 {
        let t = ((x - self.location) / self.scale).min(700.0);
        (t - t.exp()).exp() / self.scale.abs()
    }

    fn below(&self, x: f64) -> Chance {
        from_hazard(((x - self.location) / self.scale).exp()).not_if(self.scale < 0.0)
    }

    fn locate(&self, chance: Chance) -> f64 {
        self.location + self.scale * hazard(chance.not_if(self.scale < 0.0)).ln()
    }

    fn moments(&self) -> (f64, f64) {
        (self.location - EULER_MASCHERONI * self.scale, self.scale.abs() * PI / 6_f64.sqrt())
    }

    fn accuracy(&self) -> f64 {
        3e-12
    }
}
