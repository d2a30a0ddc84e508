//! Student's t family.

use std::f64::consts::LN_2;

use rand_distr::Distribution as _;
use rand_pcg::Pcg64Mcg;

use super::Distribution;
use super::family::{Family, fill_with, invert};
use crate::error::{finite, positive, require};
use crate::numeric::{Chance, beta};
use crate::{Error, Result};

struct StudentT {
    dof: f64,
    location: f64,
    scale: f64,
    /// The logarithm of the standard density at 0.
    ln_peak: f64,
    sampler: rand_distr::StudentT<f64>,
}

impl Distribution {
    /// Student's t distribution, shifted by `location` and stretched by `scale`.
    ///
    /// # Errors
    /// Unless `dof` is from 0.1 to 1e7, `location` is finite and `scale` is positive.
    pub fn student_t(dof: f64, location: f64, scale: f64) -> Result<Self> {
        require((0.1..=1e7).contains(&dof), "dof", dof, "from 0.1 to 1e7")?;
        let (x, y) = (dof / (dof + 1.0), 1.0 / (dof + 1.0));
        let family = StudentT {
            dof,
            location: finite("location", location)?,
            scale: positive("scale", scale)?,
            ln_peak: beta::ln_kernel(dof / 2.0, 0.5, x, y)
                + (dof + 1.0) / 2.0 * dof.recip().ln_1p(),
            sampler: rand_distr::StudentT::new(dof)
                .map_err(|error| Error::invalid(error.to_string()))?,
        };
        Self::new("student_t", &[("dof", dof), ("location", location), ("scale", scale)], family)
    }
}

impl StudentT {
    /// Past this, squares overflow and the tail is a pure power.
    const FAR: f64 = 1e100;

    fn reduced(&self, x: f64) -> f64 {
        ((x - self.location) / self.scale).abs() / self.dof.sqrt()
    }

    /// Its logarithm, which is finite even where the distance or the quotient overflows.
    fn ln_reduced(&self, x: f64) -> f64 {
        match self.reduced(x) {
            f64::INFINITY => {
                (x / 2.0 - self.location / 2.0).abs().ln() + LN_2
                    - self.scale.ln()
                    - self.dof.ln() / 2.0
            }
            t => t.ln(),
        }
    }
}

impl Family for StudentT {
    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.location)
    }

    fn pdf(&self, x: f64) -> f64 {
        let t = self.reduced(x);
        let ln_base = if t > Self::FAR { self.ln_reduced(x) } else { (t * t).ln_1p() / 2.0 };
        (self.ln_peak - (self.dof + 1.0) * ln_base).exp() / self.scale
    }

    fn below(&self, x: f64) -> Chance {
        let t = self.reduced(x);
        let tail = if t > Self::FAR {
            (self.ln_peak - self.dof * self.ln_reduced(x)).exp() / self.dof.sqrt()
        } else {
            beta::below(self.dof / 2.0, 0.5, 1.0 / (1.0 + t * t), t * t / (1.0 + t * t)).yes / 2.0
        };
        Chance::small(tail).not_if(x > self.location)
    }

    fn locate(&self, chance: Chance) -> f64 {
        let (z, excess) =
            (chance.score(), if chance.yes < 0.5 { chance.yes - 0.5 } else { 0.5 - chance.no });
        // Beside the median the tails are too near ½ to give the value's own digits, but two terms of its series do.
        if excess.abs() < 2e-5 {
            let linear = excess / self.ln_peak.exp();
            return self.location
                + self.scale * linear * (1.0 + (1.0 + 1.0 / self.dof) * linear * linear / 6.0);
        }
        // The power tail's quantile is an upper bound, and the other guess is good for many degrees of freedom.
        let power = (self.ln_peak.exp() / self.dof.sqrt() / chance.yes.min(chance.no))
            .powf(self.dof.recip());
        let guess = power.min((z * z / self.dof.max(0.5)).exp_m1().sqrt() * 1.1) * self.dof.sqrt();
        invert(self, chance, self.location + self.scale * guess.copysign(z))
    }

    fn moments(&self) -> (f64, f64) {
        let mean = if self.dof > 1.0 { self.location } else { f64::NAN };
        (mean, self.scale * (self.dof / (self.dof - 2.0)).sqrt())
    }

    fn accuracy(&self) -> f64 {
        1e-10
    }

    fn fill(&self, rng: &mut Pcg64Mcg, samples: &mut [f64]) {
        fill_with(samples, || self.location + self.scale * self.sampler.sample(rng));
    }
}
