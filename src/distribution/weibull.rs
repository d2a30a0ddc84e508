//! The Weibull family, with the exponential (shape 1) and the Rayleigh (shape 2).

use std::f64::consts::SQRT_2;

use super::family::{Family, FarTail, from_hazard, hazard};
use super::{Distribution, Repeats};
use crate::error::{finite, positive};
use crate::numeric::gamma::log_moment_ratio;
use crate::numeric::{Chance, roots};
use crate::{Error, Result};

struct Weibull {
    shape: f64,
    scale: f64,
    location: f64,
}

impl Distribution {
    /// A Weibull distribution, with `sf(x) = exp(-(x / scale)^shape)`.
    ///
    /// # Errors
    /// Unless both parameters are positive.
    pub fn weibull(shape: f64, scale: f64) -> Result<Self> {
        shifted(shape, scale, 0.0)
    }

    /// An exponential distribution with mean `1 / rate`.
    ///
    /// # Errors
    /// Unless `rate` is positive.
    pub fn exponential(rate: f64) -> Result<Self> {
        let family = Weibull { shape: 1.0, scale: positive("rate", rate)?.recip(), location: 0.0 };
        Self::new("exponential", &[("rate", rate)], family)
    }

    /// A Rayleigh distribution, with `sf(x) = exp(-x² / (2 scale²))`.
    ///
    /// # Errors
    /// Unless `scale` is positive.
    pub fn rayleigh(scale: f64) -> Result<Self> {
        let family =
            Weibull { shape: 2.0, scale: positive("scale", scale)? * SQRT_2, location: 0.0 };
        Self::new("rayleigh", &[("scale", scale)], family)
    }

    /// The shape and scale, if this is a Weibull, exponential or Rayleigh distribution that starts at 0.
    pub(crate) fn as_weibull(&self) -> Option<(f64, f64)> {
        match (self.family(), self.parameters()) {
            ("weibull", &[(_, shape), (_, scale)]) => Some((shape, scale)),
            ("exponential", &[(_, rate)]) => Some((1.0, rate.recip())),
            ("rayleigh", &[(_, scale)]) => Some((2.0, scale * SQRT_2)),
            _ => None,
        }
    }
}

pub(crate) fn shifted(shape: f64, scale: f64, location: f64) -> Result<Distribution> {
    let family = Weibull {
        shape: positive("shape", shape)?,
        scale: positive("scale", scale)?,
        location: finite("location", location)?,
    };
    let parameters = [("shape", shape), ("scale", scale), ("location", location)];
    Distribution::new("weibull", &parameters[..if location == 0.0 { 2 } else { 3 }], family)
}

pub(super) fn from_moments(mean: f64, sd: f64) -> Result<Distribution> {
    let cv = sd / positive("mean", mean)?;
    let miss = |log_shape: f64| (cv * cv).ln_1p().ln() - log_moment_ratio((-log_shape).exp()).ln();
    let shape = roots::rising(miss, -cv.ln(), 0.3, 1e-16)
        .ok_or_else(|| Error::parameter_must("sd", sd, "closer in size to the mean"))?
        .exp();
    Distribution::weibull(shape, mean / libm::tgamma(1.0 + 1.0 / shape))
}

impl Weibull {
    fn power(x: f64, exponent: f64) -> f64 {
        if exponent == 1.0 { x } else { x.powf(exponent) }
    }

    /// `((x - location) / scale)^shape`. At a small shape that is an ordinary number even where the quotient
    /// underflows or overflows.
    #[inline]
    fn hazard_at(&self, x: f64) -> f64 {
        let (distance, shape, scale) = (x - self.location, self.shape, self.scale);
        match distance / scale {
            ratio if ratio.is_normal() || shape > 1.0 => Self::power(ratio, shape),
            _ => distance.powf(shape) / scale.powf(shape),
        }
    }
}

impl Family for Weibull {
    fn support(&self) -> (f64, f64) {
        (self.location, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some(
            self.location
                + self.scale * (1.0 - self.shape.recip()).max(0.0).powf(self.shape.recip()),
        )
    }

    fn turning_point_of(&self, repeats: Repeats) -> Option<f64> {
        let scale = self.scale / repeats.count.powf(self.shape.recip());
        Self { scale, ..*self }.turning_point().filter(|_| !repeats.is_largest)
    }

    fn far_tail(&self, x: f64, upper: bool) -> Option<FarTail> {
        let hazard = self.hazard_at(x);
        upper.then(|| FarTail { hazard, rate: self.shape * hazard / (x - self.location) })
    }

    fn pdf(&self, x: f64) -> f64 {
        let t = (x - self.location) / self.scale;
        let survival = (-self.hazard_at(x)).exp();
        if survival == 0.0 {
            0.0
        } else if !t.is_normal() && x > self.location {
            self.shape * self.hazard_at(x) * survival / (x - self.location)
        } else {
            self.shape / self.scale * t.powf(self.shape - 1.0) * survival
        }
    }

    fn below(&self, x: f64) -> Chance {
        from_hazard(self.hazard_at(x))
    }

    fn locate(&self, chance: Chance) -> f64 {
        let hazard = hazard(chance);
        match Self::power(hazard, self.shape.recip()) {
            ratio if ratio.is_normal() => self.location + self.scale * ratio,
            _ => self.location + (self.scale.ln() + hazard.ln() / self.shape).exp(),
        }
    }

    fn moments(&self) -> (f64, f64) {
        let mean = self.scale * libm::tgamma(1.0 + 1.0 / self.shape);
        (self.location + mean, mean * log_moment_ratio(self.shape.recip()).exp_m1().sqrt())
    }

    fn accuracy(&self) -> f64 {
        // With a location, rounding `x - location` is not a small change to `x`.
        1e-12 * if self.location == 0.0 { 1.0 } else { self.shape.max(1.0) }
    }
}
