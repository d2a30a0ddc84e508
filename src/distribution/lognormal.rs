//! The lognormal family.

use rand_pcg::Pcg64Mcg;

use super::Distribution;
use super::family::{Family, FarTail};
use super::normal::Normal;
use crate::Result;
use crate::error::{finite, positive};
use crate::numeric::Chance;

/// Holds the distribution of the logarithm.
struct LogNormal(Normal);

impl Distribution {
    /// A lognormal distribution, by the mean and standard deviation **of its natural logarithm**.
    /// For those of the variable itself, use [`from_moments`](Self::from_moments).
    ///
    /// # Errors
    /// Unless `log_mean` is finite and `log_sd` is positive.
    pub fn lognormal(log_mean: f64, log_sd: f64) -> Result<Self> {
        let family = LogNormal(Normal {
            mean: finite("log_mean", log_mean)?,
            sd: positive("log_sd", log_sd)?,
        });
        Self::new("lognormal", &[("log_mean", log_mean), ("log_sd", log_sd)], family)
    }
}

/// The normal score of the 95% point, which an error factor is the ratio of to the median.
pub(crate) const ERROR_FACTOR_SCORE: f64 = 1.644_853_626_951_472_2;

pub(super) fn log_sd_of_error_factor(factor: f64) -> Result<f64> {
    Ok(crate::error::require(factor > 1.0, "error_factor", factor, "above 1")?.ln()
        / ERROR_FACTOR_SCORE)
}

pub(super) fn from_moments(mean: f64, sd: f64) -> Result<Distribution> {
    let log_variance = (sd / positive("mean", mean)?).powi(2).ln_1p();
    Distribution::lognormal(mean.ln() - log_variance / 2.0, log_variance.sqrt())
}

impl Family for LogNormal {
    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    fn turning_point(&self) -> Option<f64> {
        Some((self.0.mean - self.0.sd * self.0.sd).exp())
    }

    fn far_tail(&self, x: f64, upper: bool) -> Option<FarTail> {
        self.0.far_tail(x.ln(), upper).map(|tail| FarTail { rate: tail.rate / x, ..tail })
    }

    fn pdf(&self, x: f64) -> f64 {
        if x > 0.0 { self.0.pdf(x.ln()) / x } else { 0.0 }
    }

    fn below(&self, x: f64) -> Chance {
        self.0.below(x.ln())
    }

    fn locate(&self, chance: Chance) -> f64 {
        self.0.locate(chance).exp()
    }

    fn moments(&self) -> (f64, f64) {
        let log_variance = self.0.sd.powi(2);
        let mean = (self.0.mean + log_variance / 2.0).exp();
        (mean, mean * log_variance.exp_m1().sqrt())
    }

    fn accuracy(&self) -> f64 {
        // Past 32, the rounding of the logarithm is worth more than 64 ulps of the value.
        1e-12
            + if self.0.mean.abs() < 32.0 {
                0.0
            } else {
                40.0 * f64::EPSILON * self.0.mean.abs() / self.0.sd
            }
    }

    fn at_score(&self, z: f64) -> f64 {
        self.0.at_score(z).exp()
    }

    fn fill(&self, rng: &mut Pcg64Mcg, samples: &mut [f64]) {
        self.0.fill(rng, samples);
        samples.iter_mut().for_each(|sample| *sample = sample.exp());
    }
}
