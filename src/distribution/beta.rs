//! The beta family.

use rand_distr::Distribution as _;
use rand_pcg::Pcg64Mcg;

use super::Distribution;
use super::family::{Family, fill_with, invert};
use super::uniform::Uniform;
use crate::error::require;
use crate::numeric::{Chance, beta};
use crate::{Error, Result, text};

struct Beta {
    a: f64,
    b: f64,
    range: Uniform,
    sampler: rand_distr::Beta<f64>,
}

impl Distribution {
    /// A beta distribution on `min..max`.
    ///
    /// # Errors
    /// Unless both shapes are from 0.001 to 1e7, and `min` is below `max`.
    pub fn beta(alpha: f64, beta: f64, min: f64, max: f64) -> Result<Self> {
        let shape =
            |name, value| require((1e-3..=1e7).contains(&value), name, value, "from 0.001 to 1e7");
        let (a, b) = (shape("alpha", alpha)?, shape("beta", beta)?);
        let sampler =
            rand_distr::Beta::new(a, b).map_err(|error| Error::invalid(error.to_string()))?;
        let family = Beta { a, b, range: Uniform::new(min, max)?, sampler };
        Self::new("beta", &[("alpha", a), ("beta", b), ("min", min), ("max", max)], family)
    }
}

pub(super) fn from_moments(mean: f64, sd: f64, min: f64, max: f64) -> Result<Distribution> {
    let range = Uniform::new(min, max)?;
    require(min < mean && mean < max, "mean", mean, "between min and max")?;
    let widest = ((mean - min) * (max - mean)).sqrt();
    let limit = format!("below {} for this mean and range", text::rounded(widest, 6));
    let total = (widest / require(sd < widest, "sd", sd, &limit)?).powi(2) - 1.0;
    let share = range.below(mean);
    Distribution::beta(share.yes * total, share.no * total, min, max)
}

impl Beta {
    /// Within this share of an end, the tail is a pure power to far more digits than a double has.
    const NEAR: f64 = 1e-100;

    /// The chance of being within `distance` of the end whose shape is `own`. The distance as a share of the
    /// width may underflow, while at a small shape the chance is far from 0.
    fn power_tail(&self, own: f64, other: f64, distance: f64) -> Chance {
        let ln_ratio = distance.ln() - self.range.width().ln() - Self::NEAR.ln();
        Chance::small(beta::below(own, other, Self::NEAR, 1.0).yes * (own * ln_ratio).exp())
    }
}

impl Family for Beta {
    fn support(&self) -> (f64, f64) {
        self.range.support()
    }

    fn turning_point(&self) -> Option<f64> {
        // Unless both shapes are on one side of 1, the density is monotone throughout.
        let share = if (self.a - 1.0) * (self.b - 1.0) > 0.0 {
            (self.a - 1.0) / (self.a + self.b - 2.0)
        } else {
            0.0
        };
        Some(self.support().0 + share * self.range.width())
    }

    fn pdf(&self, x: f64) -> f64 {
        let Chance { yes: t, no: rest } = self.range.below(x);
        let density = match (t, rest) {
            (0.0, _) => self.b * t.powf(self.a - 1.0),
            (_, 0.0) => self.a * rest.powf(self.b - 1.0),
            _ => (beta::ln_kernel(self.a, self.b, t, rest) - (t * rest).ln()).exp(),
        };
        density / self.range.width()
    }

    fn below(&self, x: f64) -> Chance {
        let t = self.range.below(x);
        let (min, max) = self.support();
        match () {
            () if t.yes < Self::NEAR => self.power_tail(self.a, self.b, x - min),
            () if t.no < Self::NEAR => self.power_tail(self.b, self.a, max - x).not(),
            () => beta::below(self.a, self.b, t.yes, t.no),
        }
    }

    fn locate(&self, chance: Chance) -> f64 {
        // The logit of a beta variable is roughly normal.
        let odds = self.a / self.b
            * (chance.score() * (1.0 / self.a + 1.0 / self.b).min(4.0).sqrt()).exp();
        invert(
            self,
            chance,
            self.range.locate(Chance { yes: odds / (1.0 + odds), no: 1.0 / (1.0 + odds) }),
        )
    }

    fn moments(&self) -> (f64, f64) {
        let n = self.a + self.b;
        let mean = self.range.locate(Chance { yes: self.a / n, no: self.b / n });
        (mean, self.range.width() * (self.a * self.b / (n + 1.0)).sqrt() / n)
    }

    fn accuracy(&self) -> f64 {
        1e-10
    }

    fn fill(&self, rng: &mut Pcg64Mcg, samples: &mut [f64]) {
        fill_with(samples, || self.range.locate(Chance::small(self.sampler.sample(rng))));
    }
}
