//! The normal family.

use rand_pcg::Pcg64Mcg;

use super::Distribution;
use super::family::{Family, FarTail};
use crate::Result;
use crate::error::{finite, positive};
use crate::numeric::random::gaussian;
use crate::numeric::{Chance, normal};

#[derive(Clone, Copy)]
pub(super) struct Normal {
    pub(super) mean: f64,
    pub(super) sd: f64,
}

impl Distribution {
    /// A normal distribution.
    ///
    /// # Errors
    /// Unless `mean` is finite and `sd` is positive.
    pub fn normal(mean: f64, sd: f64) -> Result<Self> {
        let family = Normal { mean: finite("mean", mean)?, sd: positive("sd", sd)? };
        Self::new("normal", &[("mean", mean), ("sd", sd)], family)
    }

    pub(crate) fn standard_normal() -> Self {
        Self::unchecked("normal", &[("mean", 0.0), ("sd", 1.0)], Normal { mean: 0.0, sd: 1.0 }, 0)
    }
}

impl Family for Normal {
    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.mean)
    }

    fn far_tail(&self, x: f64, upper: bool) -> Option<FarTail> {
        let depth = (x - self.mean) / if upper { self.sd } else { -self.sd };
        Some(FarTail {
            hazard: -normal::ln_sf(depth),
            rate: (normal::mills(depth) * self.sd).recip(),
        })
    }

    fn pdf(&self, x: f64) -> f64 {
        normal::pdf((x - self.mean) / self.sd) / self.sd
    }

    fn below(&self, x: f64) -> Chance {
        Chance::from_score((x - self.mean) / self.sd)
    }

    fn locate(&self, chance: Chance) -> f64 {
        self.at_score(chance.score())
    }

    fn moments(&self) -> (f64, f64) {
        (self.mean, self.sd)
    }

    #[inline]
    fn at_score(&self, z: f64) -> f64 {
        self.mean + self.sd * z
    }

    fn fill(&self, rng: &mut Pcg64Mcg, samples: &mut [f64]) {
        // A local copy of the generator stays in registers.
        let (mut local, Self { mean, sd }) = (rng.clone(), *self);
        for sample in samples {
            *sample = mean + sd * gaussian(&mut local);
        }
        *rng = local;
    }
}
