//! An operation that takes its arguments in turn, as the transition tables of a finite automaton (frontier-based
//! search).

use std::hash::Hash;
use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use crate::{Error, Result};

/// The work that one operation may take, in entries of states that are computed: two or three seconds.
const BUDGET: f64 = 4e8;
/// What looking a state up costs, in the same unit.
const LOOKUP_COST: f64 = 20.0;
/// What a move costs in a table that an earlier step has made: it still becomes a branch of the diagram.
const REUSE_COST: f64 = 8.0;
/// The entries that the states of one step may hold together, which bounds the memory.
const MOST_ENTRIES: f64 = 3e7;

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
    type State: Hash + Eq;

    /// What it stands for, in a message.
    const NAME: &str;
    /// What computing an entry of a state costs.
    const ENTRY: f64 = 1.0;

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
        // For each step, how many in a row from it on repeat the one before.
        let mut runs = vec![0; order.len() + 1];
        for step in (1..order.len()).rev() {
            if automaton.repeats(step) && values[order[step]] == values[order[step - 1]] {
                runs[step] = 1 + runs[step + 1];
            }
        }
        states.insert(automaton.start());
        for (step, &argument) in order.iter().enumerate() {
            crate::interrupt::check();
            // A step that repeats leaves its states in their places, so the next like one needs only the new states'
            // moves.
            let keeps_states = runs[step] > 0;
            let known: &[u32] =
                if keeps_states && runs[step - 1] > 0 { &moves[step - 1] } else { &[] };
            let (size, width) = (values[argument].len(), automaton.width(step) as f64);
            let count = states.len() * size;
            work += REUSE_COST * known.len() as f64
                + (LOOKUP_COST + A::ENTRY * width) * (count - known.len()) as f64;
            let later_reuse = REUSE_COST * (count * usize::saturating_sub(runs[step], 1)) as f64;
            if work + later_reuse > BUDGET || count as f64 * width > MOST_ENTRIES {
                return Err(Error::entangled(format!(
                    "the {} is too entangled to solve exactly within the limit on work: it has {} distinct partial states after {step} of its {} parts",
                    A::NAME,
                    states.len(),
                    order.len()
                )));
            }
            if known.len() == count {
                moves.push(moves[step - 1].clone());
                continue;
            }
            let mut table = Vec::with_capacity(count);
            table.extend(known);
            let earlier = (!keeps_states).then(|| std::mem::take(&mut states));
            for place in known.len() / size..count / size {
                for &value in &values[argument] {
                    table.push(
                        match automaton.next(
                            step,
                            &earlier.as_ref().unwrap_or(&states)[place],
                            value,
                        ) {
                            Next::State(next) => states.insert_full(next).0 as u32,
                            Next::Settled(result) => {
                                results.insert_full(result.to_bits()).0 as u32 + Self::SETTLED
                            }
                        },
                    );
                }
            }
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
