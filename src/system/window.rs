//! Rows judged by their runs of neighbours, taken from one end.

use ordered_float::OrderedFloat;
use smallvec::SmallVec;

use crate::Result;
use crate::algebra::like;
use crate::formula::{Automaton, Custom, Layers, Next, Operator};

/// How performances are joined.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Join {
    Least,
    Greatest,
    Sum,
}

impl Join {
    fn of(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Least => a.min(b),
            Self::Greatest => a.max(b),
            Self::Sum => like::add(a, b),
        }
    }
}

/// `across` all runs of `width` neighbours, of their performances joined by `within`.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) width: usize,
    pub(super) within: Join,
    pub(super) across: Join,
    /// Performances above it count as it. Unless it is infinite, no part is negative.
    pub(super) cap: f64,
}

/// The joins of the last 1, 2, … `width - 1` parts, then the result so far. Keeping joins rather than the parts
/// themselves lets states that will act alike merge.
type Runs = SmallVec<[OrderedFloat<f64>; 6]>;

impl Window {
    /// If `only_rises`, a run never falls as it grows, so one that has reached the least so far is as good as any.
    fn step(&self, state: &Runs, performance: f64, only_rises: bool) -> Runs {
        let longer =
            state.iter().take(self.width - 1).map(|run| self.within.of(run.0, performance));
        let mut next: Runs =
            [performance].into_iter().chain(longer).map(|run| run.min(self.cap).into()).collect();
        if let Some(so_far) = state.get(self.width - 1) {
            let so_far = OrderedFloat(self.across.of(so_far.0, next[self.width - 1].0));
            next[self.width - 1] = so_far;
            if only_rises && self.across == Join::Least {
                next.iter_mut().for_each(|run| *run = so_far.min(*run));
            }
        }
        next
    }
}

struct Row {
    window: Window,
    length: usize,
    only_rises: bool,
}

impl Automaton for Row {
    type State = Runs;

    const NAME: &'static str = "row";
    /// A sum of decimals costs several plain steps.
    const ENTRY: f64 = 3.0;

    fn start(&self) -> Runs {
        Runs::new()
    }

    fn width(&self, _: usize) -> usize {
        self.window.width
    }

    fn next(&self, step: usize, state: &Runs, value: f64) -> Next<Runs> {
        let next = self.window.step(state, value, self.only_rises);
        if step + 1 < self.length {
            Next::State(next)
        } else {
            Next::Settled(next[self.window.width - 1].0)
        }
    }

    fn repeats(&self, step: usize) -> bool {
        step > self.window.width && step + 1 < self.length
    }
}

impl Operator for Window {
    fn apply(&self, args: &[f64]) -> f64 {
        args.iter().fold(Runs::new(), |state, &arg| self.step(&state, arg, false))[self.width - 1].0
    }

    fn is_layered(&self) -> bool {
        true
    }

    fn layers(&self, values: &[Vec<f64>]) -> Result<Layers> {
        let only_rises = self.within == Join::Greatest
            || self.within == Join::Sum && values.iter().all(|own| own[0] >= 0.0);
        Layers::new(
            &Row { window: *self, length: values.len(), only_rises },
            (0..values.len()).collect(),
            values,
        )
    }

    fn rises(&self) -> bool {
        true
    }

    fn capped(&self, cap: f64) -> Option<Custom> {
        Some(Custom::new(Self { cap, ..*self }))
    }
}
