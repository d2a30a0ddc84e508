//! Chernoff's bound on the failures within a box, and the exponentially tilted draws that go with it.
//!
//! Failure needs some linear functions ℓ of the scores z to be at most 0. For any multipliers λ ≥ 0, their weighted
//! sum, `level − μ·z`, is then at most 0 too. Draw each score from a unit normal about its μ, within its span. The
//! standard density over that one is
//!
//! ```text
//! mass × exp(level − μ·z),   where   mass = exp(−level) Π exp(μ²/2) P(the normal about μ is in the span).
//! ```
//!
//! So the weight of a failing draw is at most `mass`, which therefore bounds the failures in the box too.

use std::sync::Arc;

use super::span::ScoreSpan;
use crate::numeric::normal;
use crate::rigorous::Affine;
use crate::rigorous::allowance::{HALF_SPACE, UNDERFLOW};

/// The most of Newton's steps for one multiplier. The bound's logarithm is convex, so three or four are usual.
const TILT_STEPS: usize = 12;
/// They stop when a step promises less than this fall in that logarithm: 2% of the box's mass.
const TILT_GAIN: f64 = 0.02;

/// Where `level + slopes · z` is at most 0. Scores past the last slope do not matter.
pub(super) struct HalfSpace {
    level: f64,
    slopes: Vec<f64>,
}

impl HalfSpace {
    /// It holds wherever `form`, over a box of these spans, is at most 0.
    pub(super) fn new<const D: usize>(form: &Affine<D>, spans: &[Arc<ScoreSpan>]) -> Self {
        let slopes: Vec<f64> =
            form.slopes.iter().zip(spans).map(|(slope, span)| slope / span.half_width()).collect();
        let (mut level, mut size) =
            (form.centre - form.remainder, form.centre.abs() + form.remainder);
        for (slope, span) in slopes.iter().zip(spans) {
            level -= slope * span.middle();
            size += slope.abs() * span.from.abs().max(span.to.abs());
        }
        Self { level: level - HALF_SPACE * size, slopes }
    }
}

#[derive(Clone)]
pub(super) struct Tilt {
    pub(super) means: Vec<f64>,
    level: f64,
    ln_mass: f64,
    /// The mean and the variance of each score's draws. They guide the multipliers, and prove nothing.
    moments: Vec<(f64, f64)>,
}

impl Tilt {
    /// The box as it is, with every multiplier 0.
    pub(super) fn none(spans: &[Arc<ScoreSpan>]) -> Self {
        Self::new(vec![0.0; spans.len()], 0.0, spans)
    }

    fn new(means: Vec<f64>, level: f64, spans: &[Arc<ScoreSpan>]) -> Self {
        // The formula for a variance cancels in a far tail, or in a narrow span.
        const LEAST_VARIANCE: f64 = 1e-5;
        let (mut ln_mass, mut moments) = (-level, Vec::with_capacity(spans.len()));
        for (&mean, span) in means.iter().zip(spans) {
            // A mass that would lose its digits is raised, which can only overstate the weights.
            let (mass, from, to) =
                (span.mass(mean).max(UNDERFLOW), span.from - mean, span.to - mean);
            ln_mass += mean * mean / 2.0 + mass.ln();
            let (first, last) = (normal::pdf(from) / mass, normal::pdf(to) / mass);
            let variance = 1.0 + from * first - to * last - (first - last).powi(2);
            moments.push((mean + first - last, variance.max(LEAST_VARIANCE)));
        }
        Self { means, level, ln_mass, moments }
    }

    pub(super) fn mass(&self) -> f64 {
        self.ln_mass.exp().max(UNDERFLOW)
    }

    /// A draw's weight over the mass. Past 1, the draw cannot fail in this box's mode.
    #[inline]
    pub(super) fn share(&self, scores: impl Iterator<Item = f64>) -> f64 {
        (self.level - self.means.iter().zip(scores).map(|(mean, z)| mean * z).sum::<f64>()).exp()
    }

    /// The variance of a half-space's linear function over the draws.
    pub(super) fn variance(&self, half: &HalfSpace) -> f64 {
        half.slopes.iter().zip(&self.moments).map(|(slope, own)| slope * slope * own.1).sum()
    }

    /// Moves the `multiplier` of one half-space towards the least mass, by Newton's method.
    pub(super) fn improved(
        mut self,
        half: &HalfSpace,
        multiplier: &mut f64,
        spans: &[Arc<ScoreSpan>],
    ) -> Self {
        let mut damping = 1.0;
        for _ in 0..TILT_STEPS {
            let parts = half.slopes.iter().zip(&self.moments);
            let clearance = half.level + parts.map(|(slope, own)| slope * own.0).sum::<f64>();
            let step = (damping * clearance / self.variance(half)).max(-*multiplier);
            if !(step * clearance).is_finite() || step * clearance < TILT_GAIN {
                break;
            }
            let mut means = self.means.clone();
            means.iter_mut().zip(&half.slopes).for_each(|(mean, slope)| *mean -= step * slope);
            // The sums round, whichever way the step goes.
            let size: f64 = self.means.iter().map(|mean| mean.abs()).sum();
            let rounding = HALF_SPACE * (self.level.abs() + normal::MAX_SCORE * size);
            let next = Self::new(means, self.level + step * half.level - rounding, spans);
            let is_sane = next.means.iter().all(|mean| mean.abs() < 2.0 * normal::MAX_SCORE);
            if next.ln_mass < self.ln_mass && is_sane {
                (self, *multiplier) = (next, *multiplier + step);
            } else {
                damping /= 4.0;
            }
        }
        self
    }
}
