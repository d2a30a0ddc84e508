//! An operation that takes its arguments in turn, as the tables of its states.

use std::hash::Hash;
use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use crate::{Error, Result};

/// The work that one operation may take, in entries of states that are computed: two or three seconds.
const BUDGET: f64 = 4e8;
/// What looking a state up costs, in the same unit.
const LOOKUP: f64 = 20.0;
/// What a move costs in a table that an earlier step has made: it still becomes a branch of the diagram.
const REUSE: f64 = 14.0;
/// The entries that the states of one step may hold together, which bounds the memory.
const MOST_HELD: f64 = 3e7;

/// Where a value leads.
pub(crate) enum Next<S> {
    State(S),
    /// The result, whatever the later arguments are.
    Settled(f64),
}

pub(crate) struct Layers {
    /// The argument of each step.
    pub(crate) order: Vec<usize>,
    /// For each step, each state and each value in turn, where it leads: a state of the next step, or with
    /// [`Self::SETTLED`] added, one of the results.
    pub(crate) moves: Vec<Arc<[u32]>>,
    pub(crate) results: Vec<f64>,
    /// The share of the budget that it took.
    pub(crate) effort: f64,
}

/// A rule for the states of a [`Layers`]. The last step must settle.
pub(crate) trait Automaton {
    type State: Clone + Hash + Eq;

    /// What it stands for, in a message.
    const NAME: &str;

    fn start(&self) -> Self::State;

    /// The entries of a state after `step`.
    fn width(&self, step: usize) -> usize;

    fn next(&self, step: usize, state: &Self::State, value: f64) -> Next<Self::State>;

    /// Whether `step` has the rule of the one before, and leads to states of the kind that it takes.
    fn repeats(&self, _step: usize) -> bool {
        false
    }
}

impl Layers {
    pub(crate) const SETTLED: u32 = 1 << 31;

    /// Follows every state that the arguments' `values` lead to. States that are equal are one.
    pub(crate) fn new<A: Automaton>(
        automaton: &A,
        order: Vec<usize>,
        values: &[Vec<f64>],
    ) -> Result<Self> {
        let (mut states, mut results) =
            (IndexSet::<_, FixedState>::default(), IndexSet::<u64, FixedState>::default());
        let (mut moves, mut work) = (Vec::<Arc<[u32]>>::new(), 0.0);
        // Whether the last step led only to states that it took, in their places.
        let mut is_steady = false;
        states.insert(automaton.start());
        for (step, &argument) in order.iter().enumerate() {
            let (count, width) =
                ((states.len() * values[argument].len()) as f64, automaton.width(step) as f64);
            crate::interrupt::check();
            let repeats = automaton.repeats(step) && values[argument] == values[order[step - 1]];
            let is_known = repeats && is_steady;
            work += count * if is_known { REUSE } else { LOOKUP + width };
            if work > BUDGET || count * width > MOST_HELD {
                return Err(Error::entangled(format!(
                    "the {} is too entangled to solve exactly within the limit on work: it has {} distinct partial states after {step} of its {} parts",
                    A::NAME,
                    states.len(),
                    order.len()
                )));
            }
            if is_known {
                moves.push(moves[step - 1].clone());
                continue;
            }
            let mut later = if repeats { states.clone() } else { IndexSet::default() };
            let mut table = Vec::with_capacity(count as usize);
            for state in &states {
                table.extend(values[argument].iter().map(|&value| {
                    match automaton.next(step, state, value) {
                        Next::State(next) => later.insert_full(next).0 as u32,
                        Next::Settled(result) => {
                            results.insert_full(result.to_bits()).0 as u32 + Self::SETTLED
                        }
                    }
                }));
            }
            is_steady = repeats && later.len() == states.len();
            states = later;
            moves.push(table.into());
        }
        Ok(Self {
            order,
            moves,
            results: results.into_iter().map(f64::from_bits).collect(),
            effort: work / BUDGET,
        })
    }
}
