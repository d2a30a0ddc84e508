//! Splits a problem into cases that are easier than the whole: by the sign of a variable, by failure mode, or by
//! whether a sum is within a narrow window. [`mix`](super::mix) puts their results together again.

mod modes;
mod signs;
mod window;

pub(super) use modes::by_modes;
pub(super) use signs::by_sign;
pub(super) use window::by_window;

use crate::rigorous::Bounds;
use crate::solver::Problem;

/// A problem that stands for part of another.
pub(super) struct Case {
    /// The probability of the condition that it is given, or for a window the bounds on its density ratio.
    pub(super) weight: Bounds,
    pub(super) problem: Problem,
}

pub(super) struct Split {
    pub(super) cases: Vec<Case>,
    pub(super) combination: Combination,
    /// The probability, at most, of the far tails in which the cases do not stand for the whole.
    pub(super) left_out: f64,
}

/// How the whole fails, in terms of its cases.
pub(super) enum Combination {
    /// No two conditions hold together, and outside them nothing fails.
    Exclusive,
    /// It fails if any of these modes does. Every weight is 1.
    Series(Vec<ModeOfCases>),
}

/// A failure mode, which needs all of its tests to fail.
pub(super) struct ModeOfCases {
    /// For each test, the case that has its probability. `None` for one that is not worth solving.
    pub(super) tests: Vec<Option<usize>>,
    pub(super) variables: Vec<usize>,
}

impl Split {
    /// The number of probabilities that are added up.
    pub(super) fn parts(&self) -> usize {
        match &self.combination {
            Combination::Exclusive => self.cases.len(),
            Combination::Series(modes) => modes.len(),
        }
    }
}
