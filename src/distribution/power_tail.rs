//! The Fréchet and loglogistic families, whose logarithms are Gumbel and logistic variables.

use std::f64::consts::PI;

use super::Distribution;
use super::family::{Family, FarTail};
use crate::error::positive;
use crate::numeric::gamma::{ln_gamma_1p, log_moment_ratio};
use crate::numeric::{Chance, roots};
use crate::{Error, Result};

/// `scale × exp(standard / shape)`.
struct PowerTail {
    standard: Distribution,
    shape: f64,
    scale: f64,
    /// The mode, the mean and the standard deviation, in units of the scale.
    mode: f64,
    moments: (f64, f64),
}

impl Distribution {
    /// A Fréchet distribution, with `cdf(x) = exp(-(x / scale)^(-shape))`.
    ///
    /// # Errors
    /// Unless both parameters are positive.
    pub fn frechet(shape: f64, scale: f64) -> Result<Self> {
        let power = positive("shape", shape)?.recip();
        let mean = if shape > 1.0 { ln_gamma_1p(-power).exp() } else { f64::NAN };
        let cv = if shape > 2.0 { log_moment_ratio(-power).exp_m1().sqrt() } else { f64::NAN };
        let (standard, mode) = (Self::gumbel_max(0.0, 1.0)?, (1.0 + power).powf(-power));
        PowerTail { standard, shape, scale, mode, moments: (mean, mean * cv) }.named("frechet")
    }

    /// A loglogistic distribution, with `cdf(x) = 1 / (1 + (x / scale)^(-shape))`.
    ///
    /// # Errors
    /// Unless both parameters are positive.
    pub fn loglogistic(shape: f64, scale: f64) -> Result<Self> {
        let power = positive("shape", shape)?.recip();
        let mean = if shape > 1.0 { PI * power / (PI * power).sin() } else { f64::NAN };
        // It is a Weibull variable times a Fréchet one.
        let log_ratio = log_moment_ratio(power) + log_moment_ratio(-power);
        let cv = if shape > 2.0 { log_ratio.exp_m1().sqrt() } else { f64::NAN };
        let mode = ((shape - 1.0) / (shape + 1.0)).max(0.0).powf(power);
        let standard = Self::logistic(0.0, 1.0)?;
        PowerTail { standard, shape, scale, mode, moments: (mean, mean * cv) }.named("loglogistic")
    }
}

pub(super) fn frechet_from_moments(mean: f64, sd: f64) -> Result<Distribution> {
    let cv = sd / positive("mean", mean)?;
    // The search is on ln(shape − 2), since the variance is infinite from 2 down.
    let shape_at = |log_excess: f64| 2.0 + log_excess.exp();
    let miss = |at: f64| (cv * cv).ln_1p().ln() - log_moment_ratio(-shape_at(at).recip()).ln();
    let shape = roots::rising(miss, -cv.ln(), 0.3, 1e-16)
        .filter(|&at| miss(at).abs() < 1e-9)
        .map(shape_at)
        .ok_or_else(|| Error::parameter_must("sd", sd, "closer in size to the mean"))?;
    Distribution::frechet(shape, mean / ln_gamma_1p(-shape.recip()).exp())
}

impl PowerTail {
    fn named(self, name: &'static str) -> Result<Distribution> {
        Distribution::new(
            name,
            &[("shape", self.shape), ("scale", positive("scale", self.scale)?)],
            self,
        )
    }

    fn reduced(&self, x: f64) -> f64 {
        let ratio = x / self.scale;
        self.shape * if ratio.is_normal() { ratio.ln() } else { x.ln() - self.scale.ln() }
    }
}

impl Family for PowerTail {
    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.scale * self.mode)
    }

    fn far_tail(&self, x: f64, upper: bool) -> Option<FarTail> {
        let tail = self.standard.0.family.far_tail(self.reduced(x), upper)?;
        Some(FarTail { rate: tail.rate * self.shape / x, ..tail })
    }

    fn pdf(&self, x: f64) -> f64 {
        // A loglogistic density starts as a power, and a Fréchet one more flatly than any.
        if x == 0.0 && self.mode == 0.0 {
            return 0_f64.powf(self.shape - 1.0) / self.scale;
        }
        if x > 0.0 { self.standard.pdf(self.reduced(x)) * self.shape / x } else { 0.0 }
    }

    fn below(&self, x: f64) -> Chance {
        self.standard.below(self.reduced(x))
    }

    fn locate(&self, chance: Chance) -> f64 {
        let log_ratio = self.standard.locate(chance) / self.shape;
        match log_ratio.exp() {
            ratio if ratio.is_normal() => self.scale * ratio,
            _ => (self.scale.ln() + log_ratio).exp(),
        }
    }

    fn moments(&self) -> (f64, f64) {
        (self.scale * self.moments.0, self.scale * self.moments.1)
    }

    fn accuracy(&self) -> f64 {
        // The standard variable's cdf is that of a point 64 ulps off. Its tails then move by 700 × 6.6 × 64 ε at most.
        1e-10
    }
}
