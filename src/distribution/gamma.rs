//! The gamma family.

use rand_distr::Distribution as _;
use rand_pcg::Pcg64Mcg;

use super::Distribution;
use super::family::{Family, fill_with, invert};
use crate::error::{positive, require};
use crate::numeric::{Chance, gamma};
use crate::{Error, Result};

struct Gamma {
    shape: f64,
    rate: f64,
    sampler: rand_distr::Gamma<f64>,
}

impl Distribution {
    /// A gamma distribution with mean `shape / rate`.
    ///
    /// # Errors
    /// Unless `shape` is at least 0.001 and `rate` is positive.
    pub fn gamma(shape: f64, rate: f64) -> Result<Self> {
        require(positive("shape", shape)? >= 1e-3, "shape", shape, "at least 0.001")?;
        let sampler = rand_distr::Gamma::new(shape, positive("rate", rate)?.recip())
            .map_err(|_| Error::parameter_must("rate", rate, "larger"))?;
        Self::new("gamma", &[("shape", shape), ("rate", rate)], Gamma { shape, rate, sampler })
    }
}

pub(super) fn from_moments(mean: f64, sd: f64) -> Result<Distribution> {
    Distribution::gamma((positive("mean", mean)? / sd).powi(2), mean / sd / sd)
}

impl Gamma {
    /// The logarithm of `(rate x)^shape / Γ(shape + 1)`, which is the cdf where `rate x` is tiny.
    fn ln_leading_term(&self, x: f64) -> f64 {
        self.shape * (x.ln() + self.rate.ln()) - libm::lgamma(self.shape + 1.0)
    }
}

impl Family for Gamma {
    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some((self.shape - 1.0).max(0.0) / self.rate)
    }

    fn pdf(&self, x: f64) -> f64 {
        match x * self.rate {
            ..f64::MIN_POSITIVE if x > 0.0 => self.shape * (self.ln_leading_term(x) - x.ln()).exp(),
            0.0 => self.rate * 0_f64.powf(self.shape - 1.0),
            f64::INFINITY => 0.0,
            t => (gamma::ln_kernel(self.shape, t) - x.ln()).exp(),
        }
    }

    fn below(&self, x: f64) -> Chance {
        match x * self.rate {
            // The tail is a pure power there, and at a small shape it is far from 0.
            t if t < f64::MIN_POSITIVE => Chance::small(self.ln_leading_term(x).exp()),
            t => gamma::below(self.shape, t),
        }
    }

    fn locate(&self, chance: Chance) -> f64 {
        let a = self.shape;
        // Wilson and Hilferty's cube, or the leading power of the lower tail where that fails.
        let cube = a * (1.0 - 1.0 / (9.0 * a) + chance.score() / (9.0 * a).sqrt()).powi(3);
        let power = ((chance.yes.ln() + libm::lgamma(a + 1.0)) / a).exp();
        invert(self, chance, cube.max(power) / self.rate)
    }

    fn moments(&self) -> (f64, f64) {
        (self.shape / self.rate, self.shape.sqrt() / self.rate)
    }

    fn accuracy(&self) -> f64 {
        3e-11
    }

    fn fill(&self, rng: &mut Pcg64Mcg, samples: &mut [f64]) {
        fill_with(samples, || self.sampler.sample(rng));
    }
}
