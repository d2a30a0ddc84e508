//! The order in which a network's links are taken, and the frontier at each.

use std::collections::HashMap;

use smallvec::SmallVec;

use super::Ends;
use crate::{Error, Result};

/// With the source and the sink, so many nodes fill a [`Nodes`].
pub(super) const MAX_FRONTIER: usize = 14;

/// A set of nodes: a bit for each place in the frontier, and the two below.
pub(super) type Nodes = u16;
pub(super) const SOURCE: Nodes = 1 << MAX_FRONTIER;
pub(super) const SINK: Nodes = 2 << MAX_FRONTIER;

/// One link's turn. Its ends join the frontier at the end, if they are new to it.
pub(super) struct Step {
    pub(super) link: usize,
    pub(super) from: Nodes,
    pub(super) to: Nodes,
    pub(super) both_ways: bool,
    /// The frontier's size with the link's ends.
    pub(super) width: usize,
    /// The places of the nodes that have no link to come, in descending order.
    pub(super) leaving: SmallVec<[usize; 2]>,
    /// Whether the source has no link to come, and likewise the sink.
    pub(super) is_source_done: bool,
    pub(super) is_sink_done: bool,
}

impl Step {
    pub(super) fn width_after(&self) -> usize {
        self.width - self.leaving.len()
    }

    /// Nodes of the frontier by their places after this step.
    #[inline]
    pub(super) fn staying(&self, nodes: Nodes) -> Nodes {
        self.leaving
            .iter()
            .fold(nodes, |nodes, &place| nodes & ((1 << place) - 1) | nodes >> (place + 1) << place)
    }
}

pub(super) fn steps(links: &[Ends], source: usize, sink: usize) -> Result<Vec<Step>> {
    let mut left: HashMap<usize, usize> = HashMap::new();
    links
        .iter()
        .flat_map(|ends| [ends.from, ends.to])
        .for_each(|node| *left.entry(node).or_default() += 1);
    let (mut waiting, mut frontier, mut steps): (Vec<usize>, Vec<usize>, _) =
        ((0..links.len()).collect(), Vec::new(), Vec::new());
    while !waiting.is_empty() {
        // Take the link that widens the frontier least, and among those the one at its oldest node.
        let rank = |&at: &usize| {
            let ends = links[waiting[at]];
            let inner =
                [ends.from, ends.to].into_iter().filter(|&node| node != source && node != sink);
            let growth: i32 = inner
                .map(|node| i32::from(!frontier.contains(&node)) - i32::from(left[&node] == 1))
                .sum();
            let age = frontier
                .iter()
                .position(|&node| ends.touches(node))
                .or(ends.touches(source).then_some(MAX_FRONTIER));
            (age.is_none(), growth, age)
        };
        let link = waiting.remove((0..waiting.len()).min_by_key(rank).unwrap_or(0));
        let ends = links[link];
        for node in [ends.from, ends.to] {
            left.entry(node).and_modify(|count| *count -= 1);
            if node != source && node != sink && !frontier.contains(&node) {
                frontier.push(node);
            }
        }
        if frontier.len() > MAX_FRONTIER {
            return Err(Error::entangled(format!(
                "the network is too entangled to solve exactly: it is more than {MAX_FRONTIER} nodes wide, the limit"
            )));
        }
        let [from, to] = [ends.from, ends.to].map(|node| {
            match frontier.iter().position(|&other| other == node) {
                Some(place) => 1 << place,
                None if node == source => SOURCE,
                None => SINK,
            }
        });
        steps.push(Step {
            link,
            from,
            to,
            both_ways: ends.both_ways,
            width: frontier.len(),
            leaving: (0..frontier.len())
                .rev()
                .filter(|&place| left[&frontier[place]] == 0)
                .collect(),
            is_source_done: left[&source] == 0,
            is_sink_done: left[&sink] == 0,
        });
        frontier.retain(|node| left[node] > 0);
    }
    Ok(steps)
}
