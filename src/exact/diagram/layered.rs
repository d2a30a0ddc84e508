//! Builds the diagram of an operation that has been taken in layers, by minimizing its acyclic automaton from the last
//! layer back.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::{BOTTOM, Diagram, Node, NodeId};
use crate::formula::Layers;
use crate::numeric::sort_by_number;

impl Diagram {
    /// States with the same future become one node, from the last step back. Only those of one step are compared, so
    /// the table stays in the processor's cache.
    pub(in crate::exact) fn of_layers(
        Layers { order, moves, results: found, effort }: Layers,
        values: &[Vec<f64>],
    ) -> Self {
        let mut ascending: Vec<usize> = (0..found.len()).collect();
        sort_by_number(&mut ascending, |&result| found[result]);
        let mut places = vec![0; found.len()];
        ascending.iter().zip(0..).for_each(|(&result, place)| places[result] = place);
        let mut nodes = vec![Node { level: BOTTOM, first: 0 }; found.len()];

        let (mut children, mut later) = (Vec::<NodeId>::new(), Vec::<NodeId>::new());
        let (mut unique, mut own) = (HashTable::<NodeId>::new(), Vec::new());
        let hash = |children: &[NodeId]| FixedState::default().hash_one(children);
        for (level, table) in moves.iter().enumerate().rev() {
            let size = values[order[level]].len();
            let place_of = |&next: &u32| {
                next.checked_sub(Layers::SETTLED)
                    .map_or_else(|| later[next as usize], |result| places[result as usize])
            };
            let node = |row: &[u32]| {
                own.clear();
                own.extend(row.iter().map(place_of));
                if own.iter().all(|&child| child == own[0]) {
                    return own[0];
                }
                let below =
                    |place: &NodeId| &children[nodes[*place as usize].first as usize..][..size];
                let entry = unique.entry(
                    hash(&own),
                    |place| below(place) == own,
                    |place| hash(below(place)),
                );
                let place = *entry.or_insert(nodes.len() as NodeId).get();
                if place as usize == nodes.len() {
                    nodes.push(Node { level: level as u32, first: children.len() as u32 });
                    children.extend(&own);
                }
                place
            };
            later = table.chunks(size).map(node).collect();
            unique.clear();
        }
        let results = ascending.into_iter().map(|result| found[result]).collect();
        Self { order, results, nodes, children, root: later[0], effort }
    }
}
