//! The log-likelihood of a censored sample.
//!
//! Parameters are held in a form without bounds: a location and the logarithm of a scale, of the values
//! or of their logarithms. For the gamma they are the logarithms of the mean and of the shape, and the
//! exponential is the Weibull with its second parameter held at 0.

use nalgebra::{Matrix2, Vector2};

use super::{Family, Sample};
use crate::numeric::{gamma, normal, sum};
use crate::{Distribution, Result};

pub(super) type Parameters = Vector2<f64>;

/// Equal observations, counted.
#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The value, or its logarithm for a family that is location–scale in that.
    pub(super) y: f64,
    pub(super) censored: bool,
    pub(super) count: f64,
}

pub(super) struct Surface {
    pub(super) family: Family,
    pub(super) rows: Vec<Row>,
}

impl Surface {
    pub(super) fn new(sample: &Sample, family: Family) -> Self {
        let logged = family.is_positive() && family != Family::Gamma;
        let row = |run: &[(f64, bool)]| Row {
            y: if logged { run[0].0.max(f64::MIN_POSITIVE).ln() } else { run[0].0 },
            censored: run[0].1,
            count: run.len() as f64,
        };
        Self { family, rows: sample.observations().chunk_by(|a, b| a == b).map(row).collect() }
    }

    /// For a location–scale family, the logarithm of the standard density (or survival function, if
    /// censored) at `z`, and its first two derivatives.
    pub(super) fn standard(&self, z: f64, censored: bool) -> [f64; 3] {
        match (self.family, censored) {
            (Family::Normal | Family::Lognormal, false) => {
                [-0.5 * z * z - normal::SQRT_TAU.ln(), -z, -1.0]
            }
            (Family::Normal | Family::Lognormal, true) => {
                let hazard = normal::mills(z).recip();
                [normal::ln_sf(z), -hazard, -hazard * (hazard - z)]
            }
            (Family::GumbelMax, false) => [-z - (-z).exp(), (-z).exp_m1(), -(-z).exp()],
            (Family::GumbelMax, true) if z > 30.0 => [-z, -1.0, 0.0],
            (Family::GumbelMax, true) => {
                let t = (-z).exp().min(1e3);
                let hazard = t / t.exp_m1();
                [(-(-t).exp_m1()).ln(), -hazard, -hazard * (hazard + t - 1.0)]
            }
            (_, false) => [z - z.exp(), -z.exp_m1(), -z.exp()],
            (_, true) => [-z.exp(); 3],
        }
    }

    pub(super) fn at(&self, theta: &Parameters) -> f64 {
        let (first, second) = (theta[0].exp(), theta[1].exp());
        let term = |row: &Row| match (self.family, row.censored) {
            (Family::Gamma, true) => gamma::ln_sf(second, row.y / first * second),
            (Family::Gamma, false) => gamma::ln_kernel(second, row.y / first * second) - row.y.ln(),
            (family, censored) => {
                let stretch = if censored {
                    0.0
                } else {
                    theta[1] + if family.is_positive() { row.y } else { 0.0 }
                };
                self.standard((row.y - theta[0]) / second, censored)[0] - stretch
            }
        };
        let total = sum(self.rows.iter().map(|row| row.count * term(row)));
        if total.is_nan() { f64::NEG_INFINITY } else { total }
    }

    pub(super) fn distribution(&self, theta: &Parameters) -> Result<Distribution> {
        let (location, scale) = (theta[0], theta[1].exp());
        match self.family {
            Family::Normal => Distribution::normal(location, scale),
            Family::Lognormal => Distribution::lognormal(location, scale),
            Family::Weibull => Distribution::weibull(scale.recip(), location.exp()),
            Family::Gamma => Distribution::gamma(scale, scale / location.exp()),
            Family::Exponential => Distribution::exponential((-location).exp()),
            Family::GumbelMax => Distribution::gumbel_max(location, scale),
            Family::GumbelMin => Distribution::gumbel_min(location, scale),
        }
    }

    pub(super) fn failures(&self) -> f64 {
        self.rows.iter().filter(|row| !row.censored).map(|row| row.count).sum()
    }

    /// Columns that are each about one standard error long, before the curvature is known.
    pub(super) fn rough_axes(&self, theta: &Parameters) -> Matrix2<f64> {
        let spread = (if self.family == Family::Gamma { -theta[1] / 2.0 } else { theta[1] }).exp();
        Matrix2::from_diagonal(&Vector2::new(spread, 1.0)) / self.failures().sqrt()
    }

    /// The gradient and the information along `axes`, by central differences.
    pub(super) fn curvature(
        &self,
        theta: &Parameters,
        axes: &Matrix2<f64>,
    ) -> (Vector2<f64>, Matrix2<f64>) {
        let step = 3e-4 * self.failures().sqrt().min(30.0);
        let at = |a: f64, b: f64| self.at(&(theta + axes * Vector2::new(a, b) * step));
        let (centre, first, second) =
            (at(0.0, 0.0), [at(1.0, 0.0), at(-1.0, 0.0)], [at(0.0, 1.0), at(0.0, -1.0)]);
        let bend = |ends: [f64; 2]| (2.0 * centre - ends[0] - ends[1]) / (step * step);
        let mixed = (bend([at(1.0, 1.0), at(-1.0, -1.0)]) - bend(first) - bend(second)) / 2.0;
        (
            Vector2::new(first[0] - first[1], second[0] - second[1]) / (2.0 * step),
            Matrix2::new(bend(first), mixed, mixed, bend(second)),
        )
    }

    /// At the maximum, uncorrelated directions that are each one standard error long.
    pub(super) fn axes(&self, theta: &Parameters) -> Option<Matrix2<f64>> {
        let rough = self.rough_axes(theta);
        if self.family == Family::Exponential {
            return Some(rough);
        }
        let whiten = |axes: Matrix2<f64>| {
            Some(axes * self.curvature(theta, &axes).1.cholesky()?.l().transpose().try_inverse()?)
        };
        whiten(whiten(rough)?)
    }
}
