//! The normal and the lognormal variable, whose values at a normal score z are μ + σ z and its exponential. They need
//! no table, and their loops vectorise.

use multiversion::multiversion;

use crate::Distribution;
use crate::formula::Balls;
use crate::numeric::columns::exp_or_nan;
use crate::rigorous::allowance::{ELEMENTARY, OPERATION};

#[derive(Clone, Copy)]
pub(super) struct NormalFamily {
    mean: f64,
    sd: f64,
    /// Whether those are of the logarithm.
    is_lognormal: bool,
}

impl NormalFamily {
    pub(super) fn of(distribution: &Distribution) -> Option<Self> {
        let lognormal = distribution.as_pair("lognormal");
        let (mean, sd) = lognormal.or(distribution.as_pair("normal"))?;
        Some(Self { mean, sd, is_lognormal: lognormal.is_some() })
    }

    /// A value that is near overflow or underflow is NaN.
    pub(super) fn fill(self, scores: &[f64], values: &mut [f64]) {
        fill(self, scores, values);
    }

    /// The parameters' decimals, the product and the sum err by [`OPERATION`] of the terms' sizes. In an exponent that
    /// is a relative error, which is doubled for the curvature.
    pub(super) fn fill_balls(self, scores: &[f64], balls: &mut Balls) {
        fill(self, scores, &mut balls.midpoints);
        let errors = scores
            .iter()
            .map(|z| OPERATION * (self.mean.abs() + (self.sd * z).abs()) + f64::MIN_POSITIVE);
        for ((radius, value), error) in balls.radii.iter_mut().zip(&balls.midpoints).zip(errors) {
            *radius = if self.is_lognormal {
                (2.0 * error + ELEMENTARY) * value + f64::MIN_POSITIVE
            } else {
                error
            };
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn fill(NormalFamily { mean, sd, is_lognormal }: NormalFamily, scores: &[f64], values: &mut [f64]) {
    values.iter_mut().zip(scores).for_each(|(x, z)| *x = mean + sd * z);
    if is_lognormal {
        values.iter_mut().for_each(|x| *x = exp_or_nan(*x));
    }
}
