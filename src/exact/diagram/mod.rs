//! Reduced ordered multi-valued decision diagrams, whose terminals ("results") are numbers.
//!
//! A diagram depends on the inputs' values and not on their probabilities, so one serves for every time. `store` holds
//! the nodes while one is built, or `binary` if all has two values. `build` follows a formula, `order` proposes orders of the inputs, `layered` takes an
//! operation step by step, `backward` finds what each input contributes, and `minimal` the minimal cut sets.
//!
//! No crate is used, since a refusal must come from a count of steps that can stop an operation halfway, and
//! importance needs the nodes themselves.

mod backward;
mod binary;
mod build;
mod layered;
mod minimal;
mod operators;
mod order;
mod store;
mod table;

use crate::Ugf;

pub(super) use build::{is_buildable, is_ordinal};
pub(crate) use minimal::MinimalSets;
pub(crate) use table::Table;

/// A node's place. The results come first, in ascending order, and every other node after its children.
type NodeId = u32;

/// The level of a result, below every input's.
const BOTTOM: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct Node {
    level: u32,
    /// Where its children start: one for each value of its level's input.
    first: u32,
}

pub(super) struct Diagram {
    /// The input at each level, from the top.
    order: Vec<usize>,
    /// NaN, for what is undefined, is last.
    results: Vec<f64>,
    /// Those of the results have no level and no children.
    nodes: Vec<Node>,
    children: Vec<NodeId>,
    root: NodeId,
    /// The share of a whole budget that building it took.
    pub(super) effort: f64,
}

impl Diagram {
    pub(super) fn size(&self) -> usize {
        self.nodes.len() + self.children.len() / 2
    }

    /// The children of a node that is no result, each with its chance. `masses` are each input's.
    #[inline]
    fn branches<'a>(
        &'a self,
        place: usize,
        masses: &'a [Vec<f64>],
    ) -> impl Iterator<Item = (usize, f64)> {
        let Node { level, first } = self.nodes[place];
        let chances = &masses[self.order[level as usize]];
        self.children[first as usize..]
            .iter()
            .zip(chances)
            .map(|(&child, &chance)| (child as usize, chance))
    }

    /// The chance of passing through each node. Only products are added, so a tiny one keeps its digits.
    fn visit_chances(&self, masses: &[Vec<f64>]) -> Vec<f64> {
        let mut visit_chances = vec![0.0; self.nodes.len()];
        visit_chances[self.root as usize] = 1.0;
        for place in (self.results.len()..self.nodes.len()).rev() {
            let own = visit_chances[place];
            self.branches(place, masses)
                .for_each(|(child, chance)| visit_chances[child] += own * chance);
        }
        visit_chances
    }

    pub(super) fn distribution(&self, masses: &[Vec<f64>]) -> Ugf {
        Ugf::from_terms(
            self.results
                .iter()
                .copied()
                .zip(self.visit_chances(masses))
                .filter(|term| term.1 > 0.0)
                .collect(),
        )
    }
}
