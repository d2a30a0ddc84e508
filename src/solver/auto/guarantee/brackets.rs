//! A table of intervals that hold a variable's value at a normal score.

use std::sync::Arc;

use crate::model::{Marginal, Variable};
use crate::rigorous::Interval;
use crate::solver::tuning::guarantee::BRACKET_REACH;

pub(super) struct Brackets {
    marginal: Arc<Marginal>,
    /// For each step of score, bounds on the values within it.
    steps: Vec<[f64; 2]>,
    per_score: f64,
}

impl Brackets {
    pub(super) fn new(variable: &Variable, per_score: f64) -> Self {
        let mut brackets = Self { marginal: variable.marginal(), steps: Vec::new(), per_score };
        let knots = (0..=(2.0 * BRACKET_REACH * per_score) as usize)
            .map(|knot| brackets.at(knot as f64 / per_score - BRACKET_REACH));
        let knots: Vec<Interval> = knots.collect();
        brackets.steps = knots.windows(2).map(|ends| [ends[0].lo, ends[1].hi]).collect();
        brackets
    }

    /// The value at a score, closely, and at any other within the rounding of that score.
    pub(super) fn at(&self, score: f64) -> Interval {
        self.marginal.bracket(score)
    }

    /// Wider bounds on that value, from the table. NaN outside it.
    #[inline]
    pub(super) fn near(&self, score: f64) -> [f64; 2] {
        let place = (score + BRACKET_REACH) * self.per_score;
        let step = self.steps.get(place as i32 as usize).filter(|_| place >= 0.0);
        step.copied().unwrap_or([f64::NAN; 2])
    }

    /// The values between two scores.
    pub(super) fn between(&self, from: f64, to: f64) -> Interval {
        let end = |score: f64| match self.near(score) {
            [lo, hi] if lo <= hi => Interval::new(lo, hi),
            _ => self.at(score),
        };
        let is_doubtful = self.marginal.support.may_be_undefined;
        Interval::new(end(from).lo, end(to).hi).known_finite(true).or_undefined_if(is_doubtful)
    }

    /// A value that is computed for a score, with no claim to hold the true one.
    pub(super) fn computed(&self, score: f64) -> f64 {
        self.marginal.at_score(score)
    }
}
