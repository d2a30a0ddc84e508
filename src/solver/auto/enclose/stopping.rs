//! The stopping rule of the branch and bound. Whenever it stops, the bounds so far are true.

use super::FEW_INPUTS;
use super::effort::Effort;
use crate::rigorous::Bounds;
use crate::solver::auto::ACCEPTED_EXCESS;

/// Progress is first measured from this many boxes. Before that, a gap that stays says nothing.
const FIRST_CHECKPOINT: Effort<usize> = Effort::new(64, &[1, 1 << 30]);
/// It is measured each time that their number has grown by this factor, which in four dimensions takes 40% off the gap.
const CHECKPOINT_GROWTH: Effort<usize> = Effort::new(3, &[1, 1000]);
/// Cutting has stalled if this share of the gap outlasts a checkpoint, so that the cells must be its cause.
const STALLED_GAP: Effort<f64> = Effort::new(0.85, &[0.0, 10.0]);
/// That is not concluded while the bounds are further apart than this ratio, where progress comes in leaps.
const STALLED_RATIO: Effort<f64> = Effort::new(2.0, &[0.0, 1e300]);
/// Cutting is futile if this share of the gap outlasts a checkpoint, as where rounding hides the margin's sign.
const FUTILE_GAP: Effort<f64> = Effort::new(0.995, &[0.0, 10.0]);
/// That is concluded only after this many boxes, times the next setting for each axis.
const FUTILE_BOXES: Effort<f64> = Effort::new(100.0, &[0.0, 1e300]);
/// With a dozen cuts along every axis, any slope would have shown.
const FUTILE_BOXES_PER_AXIS: Effort<f64> = Effort::new(12.0, &[1.0]);
/// The share of the work that is always spent, since a narrower proof also spares draws.
const CHEAP_SHARE: Effort<f64> = Effort::new(0.3, &[0.0, 1.0]);
/// The share that may be spent to reach the aim from a width that is accepted already, in many dimensions.
const SHARE_FOR_AIM: Effort<f64> = Effort::new(0.6, &[0.0, 2.0]);
/// The share that may be spent to reach an accepted width. It is over 1, since that spares the draws altogether.
const EXTENDED_SHARE: Effort<f64> = Effort::new(1.7, &[1.0, 3.0]);
/// In few dimensions that share is given to a width of up to this many times the aim, which it usually makes
/// acceptable.
const NEAR_AIM: Effort<f64> = Effort::new(5.0, &[0.0, 1e300]);
/// Work towards the accepted width goes on to this share of it, so as not to stop at its very edge.
const ACCEPTED_SHARE: Effort<f64> = Effort::new(0.95, &[0.0, 10.0]);
/// A proof whose width is under this share of its lower bound fixes the first digit, and so is worth working for too.
const USEFUL_WIDTH: Effort<f64> = Effort::new(0.85, &[1e-9, 1e9]);

/// Why subdivision ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stop {
    Narrow,
    /// More boxes no longer help: the cells are too coarse.
    Cells,
    /// They have not helped at all.
    Futile,
    Work,
}

pub(super) struct StoppingRule<'a> {
    axes: usize,
    tolerance: f64,
    /// The work that was allowed, and what has been spent, in evaluations of one node.
    budget: f64,
    pub(super) spent: f64,
    /// The boxes visited so far.
    visited: usize,
    /// Their number, and the gap, when progress was last measured.
    checkpoint: (usize, f64),
    /// Is told the share of the work worth spending that has been.
    progress: &'a dyn Fn(f64),
}

impl<'a> StoppingRule<'a> {
    pub(super) fn new(axes: usize, tolerance: f64, work: f64, progress: &'a dyn Fn(f64)) -> Self {
        let checkpoint = (FIRST_CHECKPOINT.get(), f64::INFINITY);
        Self {
            axes,
            tolerance,
            budget: work.max(0.0),
            spent: 0.0,
            visited: 1,
            checkpoint,
            progress,
        }
    }

    pub(super) fn spend(&mut self, boxes: usize, work: f64) {
        (self.visited, self.spent) = (self.visited + boxes, self.spent + work);
    }

    /// The work that may yet be spent, or why none may. `total` is what the boxes show, and `excess` the width of all
    /// that is known over the one aimed for.
    pub(super) fn allowance(
        &mut self,
        total: Bounds,
        excess: f64,
        can_cut: bool,
    ) -> Result<f64, Stop> {
        let outlasting = self.outlasting(total.gap());
        let has_stalled = outlasting > STALLED_GAP.get()
            && total.hi < STALLED_RATIO.get() * total.lo
            && self.axes <= FEW_INPUTS.get();
        let enough_boxes = FUTILE_BOXES.get() * FUTILE_BOXES_PER_AXIS.get().powi(self.axes as i32);
        if excess <= 1.0 {
            Err(Stop::Narrow)
        } else if has_stalled || !can_cut {
            Err(Stop::Cells)
        } else if outlasting > FUTILE_GAP.get() && self.visited as f64 > enough_boxes {
            Err(Stop::Futile)
        } else {
            let left = self.share_worth(excess) * self.budget - self.spent;
            (self.progress)(self.spent / (self.spent + left.max(0.0)));
            if left > 0.0 { Ok(left) } else { Err(Stop::Work) }
        }
    }

    /// At a checkpoint, the share of the gap that has outlasted it. Between them, 0.
    fn outlasting(&mut self, gap: f64) -> f64 {
        if self.visited < CHECKPOINT_GROWTH.get() * self.checkpoint.0 {
            return 0.0;
        }
        gap / std::mem::replace(&mut self.checkpoint, (self.visited, gap)).1
    }

    /// The share of the budget that bounds of this `excess` are worth.
    ///
    /// In few dimensions progress can come in leaps, so all of it is used on wide bounds. Otherwise progress is slow
    /// and steady, and draws are cheaper. So past the cheap share, work goes on only if it is forecast to reach the
    /// next width that matters.
    fn share_worth(&self, excess: f64) -> f64 {
        let has_few_axes = self.axes < FEW_INPUTS.get();
        let accepted = ACCEPTED_SHARE.get() * ACCEPTED_EXCESS;
        if has_few_axes && excess > accepted {
            return if excess < NEAR_AIM.get() { EXTENDED_SHARE.get() } else { 1.0 };
        }
        let width = excess * self.tolerance;
        let targets = [USEFUL_WIDTH.get(), accepted * self.tolerance];
        let target = targets.into_iter().filter(|&own| own < width).fold(self.tolerance, f64::max);
        // The bounds are of second order, so the logarithm of their ratio falls as the work to the power 2 / axes.
        let needed = self.spent * (width.ln_1p() / target.ln_1p()).powf(self.axes as f64 / 2.0);
        let share = match (target == self.tolerance, has_few_axes) {
            (true, true) => 1.0,
            (true, false) => SHARE_FOR_AIM.get(),
            (false, _) => EXTENDED_SHARE.get(),
        };
        if needed < share * self.budget { share.max(CHEAP_SHARE.get()) } else { CHEAP_SHARE.get() }
    }
}
