//! Rows judged by their runs of neighbours, folded from one end with a vector UGF.

use smallvec::SmallVec;

use crate::formula::Operator;
use crate::{Error, Result, Ugf};

pub(super) type State = SmallVec<[f64; 8]>;

/// The entries of state vectors that one structure may compute: about a second's work.
const BUDGET: f64 = 6e7;

/// Folds `parts` into a vector UGF. `step(i, state, performance)` gives the next state.
pub(super) fn sweep(
    start: State,
    parts: &[&Ugf],
    width: impl Fn(usize) -> usize,
    step: impl Fn(usize, &State, f64) -> State + Sync,
    what: &str,
) -> Result<Ugf<State>> {
    let (mut states, mut work) = (Ugf::certain(start), 0.0);
    for (i, part) in parts.iter().enumerate() {
        work += (states.len() * part.len()) as f64 * (8 + width(i)) as f64;
        if work > BUDGET {
            let (count, total) = (states.len(), parts.len());
            return Err(Error::too_large(format!(
                "the {what} is too entangled to solve exactly within the limit on work: \
                 it has {count} distinct partial states after {i} of its {total} parts"
            )));
        }
        states = states.pairs(part, |state, performance| step(i, &state, performance), None)?;
    }
    Ok(states)
}

/// `across` all runs of `width` neighbours, of their performances joined by `within`.
pub(super) struct Window {
    pub(super) width: usize,
    pub(super) within: fn(f64, f64) -> f64,
    pub(super) across: fn(f64, f64) -> f64,
}

impl Window {
    /// A state holds the joins of the last 1, 2, … `width - 1` parts, then the result so far. Keeping joins
    /// rather than the parts themselves lets states that will act alike merge.
    fn step(&self, state: &[f64], performance: f64) -> State {
        let longer = state.iter().take(self.width - 1).map(|&run| (self.within)(run, performance));
        let mut next: State = [performance].into_iter().chain(longer).collect();
        if let Some(&so_far) = state.get(self.width - 1) {
            next[self.width - 1] = (self.across)(so_far, next[self.width - 1]);
        }
        next
    }
}

impl Operator for Window {
    fn apply(&self, args: &[f64]) -> f64 {
        args.iter().fold(State::new(), |state, &arg| self.step(&state, arg))[self.width - 1]
    }

    fn fold(&self, args: &[&Ugf]) -> Result<Ugf> {
        let states = sweep(
            State::new(),
            args,
            |_| self.width,
            |_, state, performance| self.step(state, performance),
            "row",
        )?;
        Ok(states.relabel(|state| state[self.width - 1]))
    }
}
