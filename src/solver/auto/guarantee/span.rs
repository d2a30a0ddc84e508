//! A range of one variable's normal score: affine forms of the variable and of its logarithm there, and draws of a
//! truncated normal within it, by Robert's rejection method.
//!
//! Invariant: for a score z in the span, the value is within `remainder` of `centre + slope × ε`, where ε is z's place
//! in the span, from −1 to 1. The same holds for the logarithm of its size.

use rand_distr::{Distribution as _, Exp1};
use rand_pcg::Pcg64Mcg;

use crate::formula::LogAffine;
use crate::model::Marginal;
use crate::numeric::columns::{greatest, least};
use crate::numeric::random::{gaussian, open_unit};
use crate::numeric::{Function, grid, normal};
use crate::rigorous::allowance::AFFINE;
use crate::rigorous::{Affine, Interval};

/// A span is drawn from evenly if the logarithm of the density drops by less than this across it, which keeps half the
/// tries.
const LEVEL_DROP: f64 = 1.5;
/// Otherwise it is drawn from an exponential if it starts this far from the mean, where that keeps more than a normal
/// would.
const TAIL_START: f64 = 0.5;
/// A long span is cut this far from where most of its draws fall, which leaves 1% of them in the far part.
const TAIL_CUT: f64 = 2.5;
/// Such a cut is rounded to this step, so that boxes share their spans.
const TAIL_CUT_STEP: f64 = 0.5;
/// A variable is compared with a straight line at this many steps to a unit of score. Each adds its own rise to the
/// remainder.
const STEPS_PER_SCORE: f64 = 48.0;
/// A narrow span has this many steps at least, which keeps that to a sixteenth of its whole rise.
const LEAST_STEPS: f64 = 16.0;

pub(super) struct ScoreSpan {
    pub(super) from: f64,
    pub(super) to: f64,
    value: Affine<1>,
    log: Option<(f64, Affine<1>)>,
}

impl ScoreSpan {
    pub(super) fn new(variable: &Marginal, from: f64, to: f64) -> Self {
        let count = (STEPS_PER_SCORE * (to - from)).max(LEAST_STEPS) as usize;
        let scores: Vec<f64> = grid(from, to, count).collect();
        let steps: Vec<Interval> =
            scores.windows(2).map(|z| variable.values_over(Interval::new(z[0], z[1]))).collect();
        let value = line(&steps);
        let log = (value.range.is_bounded() && !value.range.contains(0.0)).then(|| {
            let log = |step: &Interval| step.apply(Function::Abs).apply(Function::Ln);
            (value.range.lo.signum(), line(&steps.iter().map(log).collect::<Vec<_>>()))
        });
        Self { from, to, value, log }
    }

    pub(super) fn middle(&self) -> f64 {
        self.from.midpoint(self.to)
    }

    pub(super) fn half_width(&self) -> f64 {
        (self.to - self.from) / 2.0
    }

    /// This span as a coordinate of a box.
    pub(super) fn as_coordinate<const D: usize>(&self, coordinate: usize) -> LogAffine<D> {
        let placed = |own: Affine<1>| {
            Affine::along(coordinate, own.range, (own.centre, own.slopes[0], own.remainder))
        };
        LogAffine {
            value: placed(self.value),
            log: self.log.map(|(sign, log)| (sign, placed(log))),
        }
    }

    /// The mass that a unit normal about `mean` has here.
    pub(super) fn mass(&self, mean: f64) -> f64 {
        normal::mass(self.from - mean, self.to - mean)
    }

    /// Draws of that normal, given that they are here. Each way is exact, and keeps a third of its tries or more.
    #[inline]
    pub(super) fn fill(&self, mean: f64, rng: &mut Pcg64Mcg, scores: &mut [f64]) {
        // Mirrored, if need be, so that the span lies mostly above the mean.
        let sign = if self.middle() < mean { -1.0 } else { 1.0 };
        let (near, far) = if sign > 0.0 {
            (self.from - mean, self.to - mean)
        } else {
            (mean - self.to, mean - self.from)
        };
        let mode = near.max(0.0);
        let is_within = |z: f64| (near <= z) & (z <= far);
        if (far * far - mode * mode) / 2.0 < LEVEL_DROP {
            fill_by_rejection(scores, || {
                let z = near + (far - near) * open_unit(rng);
                (z, 2.0 * exponential(rng) >= z * z - mode * mode)
            });
        } else if near < TAIL_START {
            fill_by_rejection(scores, || {
                let z = if near >= 0.0 { gaussian(rng).abs() } else { gaussian(rng) };
                (z, is_within(z))
            });
        } else {
            let rate = tail_rate(near);
            fill_by_rejection(scores, || {
                let z = near + exponential(rng) / rate;
                (z, is_within(z) & (2.0 * exponential(rng) >= (z - rate).powi(2)))
            });
        }
        scores.iter_mut().for_each(|z| *z = greatest(least(mean + sign * *z, self.to), self.from));
    }

    /// Where to cut it, if most of its draws fall near `mean`.
    pub(super) fn cut(&self, mean: f64) -> f64 {
        let bulk = mean.clamp(self.from, self.to);
        let side = if self.to - bulk > bulk - self.from { 1.0 } else { -1.0 };
        let cut = ((bulk + side * TAIL_CUT) / TAIL_CUT_STEP).round() * TAIL_CUT_STEP;
        let is_inside = self.from + TAIL_CUT_STEP < cut && cut < self.to - TAIL_CUT_STEP;
        if is_inside { cut } else { self.middle() }
    }
}

/// `attempt` gives a try, and whether it is kept. One that is not is overwritten, which spares a branch.
#[inline(always)]
fn fill_by_rejection(scores: &mut [f64], mut attempt: impl FnMut() -> (f64, bool)) {
    let mut kept = 0;
    while let Some(score) = scores.get_mut(kept) {
        let is_kept;
        (*score, is_kept) = attempt();
        kept += usize::from(is_kept);
    }
}

/// Robert's rate for an exponential that stands for the normal tail past `start`.
#[inline]
pub(super) fn tail_rate(start: f64) -> f64 {
    0.5 * (start + (start * start + 4.0).sqrt())
}

#[inline]
pub(super) fn exponential(rng: &mut Pcg64Mcg) -> f64 {
    Exp1.sample(rng)
}

/// The form of a function whose values within even steps of ε are `steps`.
fn line(steps: &[Interval]) -> Affine<1> {
    let range = steps.iter().fold(steps[0], |all, step| all.hull(*step));
    let flat = Affine::flat(range, [1.0]);
    if !range.is_bounded() {
        return flat;
    }
    let middle = |step: Interval| step.lo.midpoint(step.hi);
    let slope = (middle(steps[steps.len() - 1]) - middle(steps[0])) / 2.0;
    let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
    for (i, step) in steps.iter().enumerate() {
        for end in [i, i + 1] {
            let on_line = slope * (2.0 * end as f64 / steps.len() as f64 - 1.0);
            (least, most) = (least.min(step.lo - on_line), most.max(step.hi - on_line));
        }
    }
    let remainder = (most - least) / 2.0 + AFFINE * range.magnitude();
    if remainder < flat.remainder {
        Affine::along(0, range, (least.midpoint(most), slope, remainder))
    } else {
        flat
    }
}
