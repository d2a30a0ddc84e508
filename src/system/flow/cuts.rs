//! The maximum flow as the minimum cut, for links of any capacities.

use ordered_float::OrderedFloat;
use smallvec::SmallVec;

use super::frontier::{Nodes, SINK, Step};
use crate::algebra::like;
use crate::formula::{Automaton, Next};

/// For each set of frontier nodes, the cheapest cut of the links taken that puts just those on the sink's side.
type Costs = SmallVec<[OrderedFloat<f64>; 8]>;

pub(super) struct Cuts<'a> {
    pub(super) steps: &'a [Step],
    /// Cuts above this are all alike, and capping them lets states merge.
    pub(super) most: f64,
}

impl Cuts<'_> {
    fn step(&self, step: &Step, costs: &Costs, capacity: f64) -> Costs {
        let mut next = Costs::from_elem(self.most.into(), 1 << step.width_after());
        for sunk in 0..(1 as Nodes) << step.width {
            let [from, to] = [step.from, step.to].map(|end| (sunk | SINK) & end != 0);
            let (before, after) = (
                costs[usize::from(sunk) & (costs.len() - 1)].0,
                &mut next[usize::from(step.staying(sunk))].0,
            );
            if before < *after {
                let is_cut = from != to && (step.both_ways || to) && capacity > 0.0;
                *after = after.min(if is_cut { like::add(before, capacity) } else { before });
            }
        }
        // Once the source has no link to come, all the rest may go on the sink's side for free. Likewise the other way.
        for (is_done, whole_cut) in
            [(step.is_source_done, next[next.len() - 1]), (step.is_sink_done, next[0])]
        {
            if is_done {
                next.iter_mut().for_each(|cost| cost.0 = cost.0.min(whole_cut.0));
            }
        }
        next
    }

    /// The flow through links of these capacities.
    pub(super) fn least(&self, capacities: &[f64]) -> f64 {
        self.steps
            .iter()
            .fold(self.start(), |costs, step| self.step(step, &costs, capacities[step.link]))[0]
            .0
    }
}

impl Automaton for Cuts<'_> {
    type State = Costs;

    const NAME: &'static str = "network";

    fn start(&self) -> Costs {
        Costs::from_elem(0.0.into(), 1)
    }

    fn width(&self, step: usize) -> usize {
        // Each entry is computed, and then hashed.
        2 << self.steps[step].width
    }

    fn next(&self, step: usize, costs: &Costs, capacity: f64) -> Next<Costs> {
        let next = self.step(&self.steps[step], costs, capacity);
        if step + 1 < self.steps.len() { Next::State(next) } else { Next::Settled(next[0].0) }
    }
}
