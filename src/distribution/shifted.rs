//! A distribution that starts at 0, moved to start elsewhere.

use rand_pcg::Pcg64Mcg;

use super::family::{Family, FarTail};
use super::{Distribution, Repeats};
use crate::Result;
use crate::numeric::normal::MAX_SCORE;
use crate::numeric::{Chance, grid};
use crate::rigorous::allowance::NEARBY;

struct Shifted {
    unshifted: Distribution,
    location: f64,
}

impl Distribution {
    pub(super) fn shifted(self, location: f64) -> Result<Self> {
        if location == 0.0 {
            return Ok(self);
        }
        let parameters = [self.parameters(), &[("location", location)]].concat();
        Self::new(self.family(), &parameters, Shifted { unshifted: self, location })
    }
}

impl Family for Shifted {
    fn support(&self) -> (f64, f64) {
        (self.location, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.location + self.unshifted.turning_point()?)
    }

    fn turning_point_of(&self, repeats: Repeats) -> Option<f64> {
        Some(self.location + self.unshifted.0.family.turning_point_of(repeats)?)
    }

    fn far_tail(&self, x: f64, upper: bool) -> Option<FarTail> {
        self.unshifted.0.family.far_tail(x - self.location, upper)
    }

    fn pdf(&self, x: f64) -> f64 {
        self.unshifted.pdf(x - self.location)
    }

    fn below(&self, x: f64) -> Chance {
        self.unshifted.below(x - self.location)
    }

    fn locate(&self, chance: Chance) -> f64 {
        self.location + self.unshifted.locate(chance)
    }

    fn moments(&self) -> (f64, f64) {
        let (mean, sd) = self.unshifted.moments();
        (self.location + mean, sd)
    }

    fn accuracy(&self) -> f64 {
        if self.location > 0.0 {
            return self.unshifted.accuracy();
        }
        // The distance from the start can be far larger than x, so its ulps count as an error of the tail. The factor
        // between them is d × density / tail, which in these families is greatest in one far tail or the other.
        let factor = |z: f64| {
            let distance = self.unshifted.at_score(z);
            let factor = distance * self.unshifted.pdf(distance) / Chance::from_score(-z.abs()).yes;
            if factor.is_finite() { factor } else { 0.0 }
        };
        let greatest = grid(-MAX_SCORE, MAX_SCORE, 10).map(factor).fold(0.0, f64::max);
        self.unshifted.accuracy() + 2.0 * NEARBY * greatest
    }

    fn at_score(&self, z: f64) -> f64 {
        self.location + self.unshifted.at_score(z)
    }

    fn fill(&self, rng: &mut Pcg64Mcg, samples: &mut [f64]) {
        self.unshifted.fill(rng, samples);
        samples.iter_mut().for_each(|sample| *sample += self.location);
    }
}
