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
//!
//! A test may also have a [`QuadraticForm`] of other scores added to its ℓ. That is tilted by the same λ, and its moment
//! generating function is one more factor of the mass.

use std::sync::Arc;

use super::quadratic::{Cumulants, QuadraticForm};
use super::span::ScoreSpan;
use crate::numeric::normal;
use crate::rigorous::Affine;
use crate::rigorous::allowance::{HALF_SPACE, UNDERFLOW};

/// The most of Newton's steps for one multiplier. The bound's logarithm is convex, so three or four are usual.
const TILT_STEPS: usize = 12;
/// They stop when a step promises less than this fall in that logarithm: 2% of the box's mass.
const TILT_GAIN: f64 = 0.02;

/// Where `level + slopes · z`, with any quadratic form added, is at most 0. Scores past the last slope do not matter.
pub(super) struct HalfSpace<'a> {
    level: f64,
    slopes: Vec<f64>,
    quadratic: Option<&'a QuadraticForm>,
}

impl<'a> HalfSpace<'a> {
    /// It holds wherever `form`, over a box of these spans, and the `quadratic` one add up to 0 or less.
    pub(super) fn new<const D: usize>(
        form: &Affine<D>,
        spans: &[Arc<ScoreSpan>],
        quadratic: Option<&'a QuadraticForm>,
    ) -> Self {
        let slopes: Vec<f64> =
            form.slopes.iter().zip(spans).map(|(slope, span)| slope / span.half_width()).collect();
        let (mut level, mut size) =
            (form.centre - form.remainder, form.centre.abs() + form.remainder);
        for (slope, span) in slopes.iter().zip(spans) {
            level -= slope * span.middle();
            size += slope.abs() * span.from.abs().max(span.to.abs());
        }
        Self { level: level - HALF_SPACE * size, slopes, quadratic }
    }
}

#[derive(Clone)]
pub(super) struct Tilt {
    pub(super) means: Vec<f64>,
    /// A draw's weight over the mass is exp(`level` − μ·z). Past 1, the draw cannot fail in this box's mode.
    pub(super) level: f64,
    ln_mass: f64,
    /// The mean and the variance of each score's draws. They guide the multipliers, and prove nothing.
    moments: Vec<(f64, f64)>,
    /// The multiplier of the quadratic form, and what it makes of that. All 0 without one.
    pub(super) quadratic: (f64, Cumulants),
}

impl Tilt {
    /// The box as it is, with every multiplier 0.
    pub(super) fn none(spans: &[Arc<ScoreSpan>], quadratic: Option<&QuadraticForm>) -> Self {
        let cumulants = quadratic.and_then(|own| own.cumulants(0.0)).unwrap_or_default();
        Self::new(vec![0.0; spans.len()], 0.0, spans, (0.0, cumulants))
    }

    fn new(
        means: Vec<f64>,
        level: f64,
        spans: &[Arc<ScoreSpan>],
        quadratic: (f64, Cumulants),
    ) -> Self {
        // The formula for a variance cancels in a far tail, or in a narrow span.
        const LEAST_VARIANCE: f64 = 1e-5;
        let (mut ln_mass, mut moments) =
            (quadratic.1.ln_mass - level, Vec::with_capacity(spans.len()));
        for (&mean, span) in means.iter().zip(spans) {
            // A mass that would lose its digits is raised, which can only overstate the weights.
            let (mass, from, to) =
                (span.mass(mean).max(UNDERFLOW), span.from - mean, span.to - mean);
            ln_mass += mean * mean / 2.0 + mass.ln();
            let (first, last) = (normal::pdf(from) / mass, normal::pdf(to) / mass);
            let variance = 1.0 + from * first - to * last - (first - last).powi(2);
            moments.push((mean + first - last, variance.max(LEAST_VARIANCE)));
        }
        Self { means, level, ln_mass, moments, quadratic }
    }

    pub(super) fn mass(&self) -> f64 {
        self.ln_mass.exp().max(UNDERFLOW)
    }

    /// The variance of a half-space's linear function over the draws.
    pub(super) fn variance(&self, half: &HalfSpace<'_>) -> f64 {
        let parts = half.slopes.iter().zip(&self.moments).map(|(slope, own)| slope * slope * own.1);
        parts.sum::<f64>() + self.quadratic.1.variance
    }

    /// Moves the `multiplier` of one half-space towards the least mass, by Newton's method.
    pub(super) fn improved(
        mut self,
        half: &HalfSpace<'_>,
        multiplier: &mut f64,
        spans: &[Arc<ScoreSpan>],
    ) -> Self {
        let mut damping = 1.0_f64;
        for _ in 0..TILT_STEPS {
            let parts = half.slopes.iter().zip(&self.moments);
            let clearance = half.level
                + self.quadratic.1.mean
                + parts.map(|(slope, own)| slope * own.0).sum::<f64>();
            let step = (damping * clearance / self.variance(half)).max(-*multiplier);
            if !(step * clearance).is_finite() || step * clearance < TILT_GAIN {
                break;
            }
            let mut means = self.means.clone();
            means.iter_mut().zip(&half.slopes).for_each(|(mean, slope)| *mean -= step * slope);
            // The sums round, whichever way the step goes.
            let size: f64 = self.means.iter().map(|mean| mean.abs()).sum();
            let rounding = HALF_SPACE * (self.level.abs() + normal::MAX_SCORE * size);
            let tilted = |own: &QuadraticForm| {
                Some((*multiplier + step, own.cumulants(*multiplier + step)?))
            };
            let is_sane = means.iter().all(|mean| mean.abs() < 2.0 * normal::MAX_SCORE);
            let quadratic = half.quadratic.map_or(Some(self.quadratic), tilted).filter(|_| is_sane);
            let next = quadratic
                .map(|own| Self::new(means, self.level + step * half.level - rounding, spans, own));
            if let Some(next) = next.filter(|next| next.ln_mass < self.ln_mass) {
                (self, *multiplier) = (next, *multiplier + step);
                damping = (2.0 * damping).min(1.0);
            } else {
                damping /= 4.0;
            }
        }
        self
    }
}
