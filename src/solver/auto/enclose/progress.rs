//! Decides when cutting boxes should end. Whenever that is, the bounds so far are true.

use crate::rigorous::Bounds;
use crate::solver::tuning::{FAIR_EXCESS, Tuning};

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

/// What the boxes show so far.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub(super) total: Bounds,
    /// The part of its gap that is in boxes which can still be cut.
    pub(super) open_gap: f64,
    /// The width of all that is known, over the one aimed for.
    pub(super) excess: f64,
}

pub(super) struct Progress<'a> {
    tuning: &'a Tuning,
    axes: usize,
    tolerance: f64,
    /// The work that was allowed, and what is left of it, in evaluations of one node.
    allowed: f64,
    pub(super) left: f64,
    /// The boxes after which a lack of progress means that there will be none.
    patience: f64,
    /// The boxes visited so far, and their number and the gap when progress was last judged.
    visited: usize,
    checkpoint: (usize, f64),
}

impl<'a> Progress<'a> {
    pub(super) fn new(
        tuning: &'a Tuning,
        axes: usize,
        tolerance: f64,
        work: f64,
        patience: f64,
    ) -> Self {
        let checkpoint = (tuning.first_checkpoint, f64::INFINITY);
        Self {
            tuning,
            axes,
            tolerance,
            allowed: work.max(0.0),
            left: work,
            patience,
            visited: 1,
            checkpoint,
        }
    }

    pub(super) fn spend(&mut self, boxes: usize, work: f64) {
        (self.visited, self.left) = (self.visited + boxes, self.left - work);
    }

    /// The work that may yet be spent, or why none may.
    pub(super) fn allowance(
        &mut self,
        Standing { total, open_gap, excess }: Standing,
    ) -> Result<f64, Stop> {
        let tuning = self.tuning;
        let outlasting = self.outlasting(total.gap());
        let has_stalled = outlasting > tuning.stalled_gap
            && total.hi < tuning.stalled_ratio * total.lo
            && self.axes <= tuning.few_inputs;
        if excess <= 1.0 {
            Err(Stop::Narrow)
        } else if has_stalled || open_gap <= tuning.least_open_gap * total.gap() {
            Err(Stop::Cells)
        } else if outlasting > tuning.futile_gap && self.visited as f64 > self.patience {
            Err(Stop::Futile)
        } else {
            Some(self.worth(excess) - (self.allowed - self.left))
                .filter(|&left| left > 0.0)
                .ok_or(Stop::Work)
        }
    }

    /// At a checkpoint, the share of the gap that has outlasted it. Between them, 0.
    fn outlasting(&mut self, gap: f64) -> f64 {
        if self.visited < self.tuning.checkpoint_growth * self.checkpoint.0 {
            return 0.0;
        }
        gap / std::mem::replace(&mut self.checkpoint, (self.visited, gap)).1
    }

    /// All the work that bounds of this `excess` are worth.
    ///
    /// In few dimensions progress can come in leaps, so the whole allowance is used on wide bounds. Otherwise it is slow and steady:
    /// the logarithm of the bounds' ratio falls about as the work to the power 2 / axes. Sampling then narrows them
    /// more cheaply, so past a part of the allowance, work goes on only towards a mark that it can reach.
    fn worth(&self, excess: f64) -> f64 {
        let tuning = self.tuning;
        let most = (1.0 + tuning.overdraft) * self.allowed;
        let is_few = self.axes < tuning.few_inputs;
        if is_few && excess > FAIR_EXCESS {
            return if excess < tuning.near_aim { most } else { self.allowed };
        }
        let (width, spent) = (excess * self.tolerance, self.allowed - self.left);
        let marks = [tuning.useful_width, FAIR_EXCESS * self.tolerance, self.tolerance];
        let mark = marks.into_iter().filter(|&mark| mark < width).fold(self.tolerance, f64::max);
        let needed = spent
            * (width.ln_1p() / mark.ln_1p())
                .powf((self.axes as f64 / 2.0).min(tuning.slowest_order));
        let for_aim = if is_few { 1.0 } else { tuning.work_for_aim };
        let reachable = if mark == self.tolerance { for_aim * self.allowed } else { most };
        let cheap = tuning.cheap_work * self.allowed;
        // Each round is then short, so that the forecast is soon made again.
        if needed < reachable {
            cheap.max(reachable.min(tuning.forecast_growth * spent))
        } else {
            cheap
        }
    }
}
