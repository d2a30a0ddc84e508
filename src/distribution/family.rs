//! What every family provides, and the numerical fallbacks for those without closed forms.

use rand_pcg::Pcg64Mcg;

use super::Repeats;
use crate::numeric::normal::{self, MAX_SCORE};
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::random::open_unit;
use crate::numeric::{Chance, middle_float};
use crate::rigorous::allowance::TABLE_UNDERFLOW;

/// A tail where its probability may underflow.
#[derive(Clone, Copy)]
pub(super) struct FarTail {
    /// Minus the logarithm of its probability.
    pub(super) hazard: f64,
    /// The density over that probability.
    pub(super) rate: f64,
}

pub(super) trait Family: Send + Sync {
    /// The least and greatest values, which may be infinite.
    fn support(&self) -> (f64, f64);
    /// The density, within the support.
    fn pdf(&self, x: f64) -> f64;
    /// The chance of a value up to `x`, strictly within the support.
    fn below(&self, x: f64) -> Chance;
    /// The inverse of `below`, for a chance that is neither 0 nor 1.
    fn locate(&self, chance: Chance) -> f64;

    /// A value on either side of which the density is monotone, if one is known.
    fn turning_point(&self) -> Option<f64>;

    /// The same for the extreme of `repeats`.
    fn turning_point_of(&self, _repeats: Repeats) -> Option<f64> {
        None
    }

    /// The `upper` or the lower tail at `x`, if the family can follow that tail to any depth.
    fn far_tail(&self, _x: f64, _upper: bool) -> Option<FarTail> {
        None
    }

    /// The values at which the density jumps, where an integral must be cut.
    fn corners(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The mean and the standard deviation; not finite where they do not exist.
    fn moments(&self) -> (f64, f64) {
        let centre = self.at_score(0.0);
        let unit = self.at_score(1.0) - self.at_score(-1.0);
        let breaks = quadrature::breaks(-MAX_SCORE, MAX_SCORE, 12.0, [-8.0, -4.0, 0.0, 4.0, 8.0]);
        let moment = |about: f64, power| {
            let density = |z: f64| {
                let deviation = (self.at_score(z) - about) / unit;
                normal::pdf(z) * deviation * if power == 2 { deviation } else { 1.0 }
            };
            let goal = Goal { relative: 1e-11, absolute: 1e-11, splits: 60 };
            let value = quadrature::integrate(density, &breaks, goal).value;
            let converges =
                density(-MAX_SCORE).abs() + density(MAX_SCORE).abs() < 1e-9 * (1.0 + value.abs());
            if converges { value } else { f64::NAN }
        };
        let mean = centre + unit * moment(centre, 1);
        (mean, unit * moment(mean, 2).sqrt())
    }

    /// The relative error of either side of `below`, at a point within 64 ulps of the one asked for.
    fn accuracy(&self) -> f64 {
        1e-12
    }

    /// The absolute error of either side of `below`, from tails that underflow.
    fn absolute_accuracy(&self) -> f64 {
        TABLE_UNDERFLOW
    }

    /// The value whose cdf is that of a standard normal variable at `z`.
    fn at_score(&self, z: f64) -> f64 {
        self.locate(Chance::from_score(z))
    }

    fn fill(&self, rng: &mut Pcg64Mcg, samples: &mut [f64]) {
        fill_with(samples, || {
            let u = open_unit(rng);
            self.locate(Chance::small(u))
        });
    }
}

pub(super) fn fill_with(samples: &mut [f64], mut draw: impl FnMut() -> f64) {
    samples.iter_mut().for_each(|sample| *sample = draw());
}

/// `-ln(1 - p)`, from whichever side holds the digits.
pub(crate) fn hazard(chance: Chance) -> f64 {
    if chance.yes < 0.5 { -(-chance.yes).ln_1p() } else { -chance.no.ln() }
}

/// The inverse of [`hazard`].
pub(super) fn from_hazard(hazard: f64) -> Chance {
    if hazard < 0.7 {
        Chance::small(-(-hazard).exp_m1())
    } else {
        Chance::small((-hazard).exp()).not()
    }
}

/// Inverts a cdf by Newton's method on the logarithm of the smaller tail, kept within a bracket.
pub(super) fn invert(family: &(impl Family + ?Sized), chance: Chance, guess: f64) -> f64 {
    let (least, greatest) = family.support();
    let upper = chance.yes > chance.no;
    let (target, end, sign) =
        if upper { (chance.no, greatest, -1.0) } else { (chance.yes, least, 1.0) };
    let (mut lo, mut hi, mut x) = (least, greatest, guess);
    for round in 0.. {
        if !(lo < x && x < hi) || round > 40 {
            x = middle_float(lo, hi);
            if x <= lo || x >= hi {
                return if lo == least && lo.is_finite() { lo } else { hi.min(f64::MAX) };
            }
        }
        let tail = family.below(x).not_if(upper).yes;
        if (tail < target) != upper {
            lo = x
        } else {
            hi = x
        }
        let miss = (tail / target).ln();
        let step = -sign * miss * tail / family.pdf(x);
        // Near an end of the support a tail is a power of the distance, so step in its logarithm.
        let next = x + if end.is_finite() { (x - end) * (step / (x - end)).exp_m1() } else { step };
        if miss.abs() < 1e-9 || next == x && step != 0.0 {
            return if next.is_finite() { next.clamp(least, greatest) } else { x };
        }
        x = next;
    }
    x
}
