//! The maximum flow for one set of capacities, by shortest augmenting paths (Edmonds and Karp).

use indexmap::IndexSet;

use super::Ends;
use crate::algebra::like;

/// Link i is the arcs 2 i, forwards, and 2 i + 1. The source is node 0, and the sink node 1.
pub(super) struct Arcs {
    heads: Vec<usize>,
    both_ways: Vec<bool>,
    /// The arcs that leave each node.
    leaving: Vec<Vec<usize>>,
}

const SOURCE: usize = 0;
const SINK: usize = 1;
const UNREACHED: usize = usize::MAX;

impl Arcs {
    pub(super) fn new(links: &[Ends], source: usize, sink: usize) -> Self {
        let mut nodes = IndexSet::from([source, sink]);
        let heads: Vec<usize> = links
            .iter()
            .flat_map(|ends| [ends.to, ends.from])
            .map(|node| nodes.insert_full(node).0)
            .collect();
        let mut leaving = vec![Vec::new(); nodes.len()];
        (0..heads.len()).for_each(|arc| leaving[heads[arc ^ 1]].push(arc));
        Self { heads, both_ways: links.iter().map(|ends| ends.both_ways).collect(), leaving }
    }

    /// The flow, or `most` if it is more. A negative capacity counts as 0.
    pub(super) fn maximum_flow(&self, capacities: &[f64], most: f64) -> f64 {
        let arcs = capacities.iter().zip(&self.both_ways);
        let mut residual: Vec<f64> = arcs
            .flat_map(|(&own, &both)| [own.max(0.0), if both { own.max(0.0) } else { 0.0 }])
            .collect();
        let (mut flow, mut entered_by, mut queue) =
            (0.0, vec![UNREACHED; self.leaving.len()], Vec::new());
        while flow < most {
            entered_by.fill(UNREACHED);
            queue.clear();
            queue.push(SOURCE);
            let mut next = 0;
            while entered_by[SINK] == UNREACHED {
                let Some(&node) = queue.get(next) else { return flow };
                for &arc in &self.leaving[node] {
                    let head = self.heads[arc];
                    if residual[arc] > 0.0 && entered_by[head] == UNREACHED && head != SOURCE {
                        entered_by[head] = arc;
                        queue.push(head);
                    }
                }
                next += 1;
            }
            let earlier = |&arc: &usize| {
                Some(entered_by[self.heads[arc ^ 1]]).filter(|&own| own != UNREACHED)
            };
            let path = std::iter::successors(Some(entered_by[SINK]), earlier);
            let added = path.clone().map(|arc| residual[arc]).fold(f64::INFINITY, f64::min);
            for arc in path {
                residual[arc] = like::add(residual[arc], -added);
                residual[arc ^ 1] = like::add(residual[arc ^ 1], added);
            }
            flow = like::add(flow, added);
        }
        most
    }
}
