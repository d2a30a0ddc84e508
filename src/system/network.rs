//! Capacitated networks, taken apart into series, parallel and irreducible pieces.

use std::borrow::Borrow;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::Block;
use super::block::Shape;
use super::flow::{Ends, Flow};
use crate::error::count_within;
use crate::formula::Custom;
use crate::{Error, Result, text};

const MAX_LINKS: usize = 10_000;

/// Nodes joined by links, each with a block's performance as its capacity. As a [`Block`], its performance
/// is the maximum flow from the source to the sink.
///
/// ```
/// use ugf::system::{Block, Network, System};
///
/// let link = |name| Block::two_state(name, 1.0, 0.9);
/// let bridge = Network::new("in", "out")
///     .link("in", "a", link("1")?)
///     .link("in", "b", link("2")?)
///     .link_both_ways("a", "b", link("3")?)
///     .link("a", "out", link("4")?)
///     .link("b", "out", link("5")?);
/// assert!((System::new(bridge, 1.0)?.solve()?.availability() - 0.97848).abs() < 1e-15);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Network {
    nodes: IndexSet<String>,
    sink: usize,
    links: Vec<Link>,
}

type Link = (Ends, Block);

/// A network as it is drawn.
#[derive(Debug)]
#[cfg_attr(not(feature = "report"), allow(dead_code))]
pub(crate) struct Topology {
    /// The source and the sink come first.
    pub(crate) nodes: Vec<String>,
    /// Each with its block's name.
    pub(crate) links: Vec<(Ends, Option<String>)>,
}

impl Network {
    /// A network without links.
    pub fn new(source: impl Into<String>, sink: impl Into<String>) -> Self {
        let nodes = IndexSet::from([source.into(), sink.into()]);
        Self { sink: nodes.len() - 1, nodes, links: Vec::new() }
    }

    /// Adds a link that carries flow one way.
    pub fn link(
        self,
        from: impl Into<String>,
        to: impl Into<String>,
        capacity: impl Borrow<Block>,
    ) -> Self {
        self.with(from.into(), to.into(), false, capacity.borrow())
    }

    /// Adds a link that carries flow either way.
    pub fn link_both_ways(
        self,
        a: impl Into<String>,
        b: impl Into<String>,
        capacity: impl Borrow<Block>,
    ) -> Self {
        self.with(a.into(), b.into(), true, capacity.borrow())
    }

    fn with(mut self, from: String, to: String, both_ways: bool, capacity: &Block) -> Self {
        let ends = Ends {
            from: self.nodes.insert_full(from).0,
            to: self.nodes.insert_full(to).0,
            both_ways,
        };
        self.links.push((ends, capacity.clone()));
        self
    }

    fn block(&self) -> Result<Block> {
        count_within("the number of links", self.links.len(), 1, MAX_LINKS)?;
        if self.sink == 0 {
            return Err(Error::invalid("the source and the sink are the same node"));
        }
        if let Some(name) = self.links.iter().find_map(|link| link.1.negative_component()) {
            return Err(Error::invalid(format!("the link `{name}` has a negative capacity")));
        }
        let flow = decompose(self.links.clone(), 0, self.sink).ok_or_else(|| {
            let (source, sink) = (&self.nodes[0], &self.nodes[self.sink]);
            Error::invalid(format!(
                "no path leads from `{source}` to `{sink}`; the nodes are {}",
                text::list(&self.nodes)
            ))
        })?;
        let links = self
            .links
            .iter()
            .map(|(ends, block)| (*ends, block.name().map(str::to_owned)))
            .collect();
        let topology = Topology { nodes: self.nodes.iter().cloned().collect(), links };
        Ok(Block::new(
            Shape::Network(Arc::new(topology)),
            [flow].into_iter().chain(self.links.iter().map(|link| link.1.clone())).collect(),
        ))
    }
}

impl From<Network> for Block {
    fn from(network: Network) -> Self {
        network.block().unwrap_or_else(Self::invalid)
    }
}

/// The nodes that `start` leads to without passing `barrier`, each with the node that it was reached from.
/// Links are followed forwards, `backwards`, or for `None` either way.
fn reach(
    links: &[Link],
    start: usize,
    barrier: usize,
    backwards: Option<bool>,
) -> IndexMap<usize, usize> {
    let mut next: HashMap<usize, Vec<usize>> = HashMap::new();
    for (ends, _) in links {
        for (from, to, reversed) in [(ends.from, ends.to, false), (ends.to, ends.from, true)] {
            if ends.both_ways || backwards.is_none_or(|backwards| backwards == reversed) {
                next.entry(from).or_default().push(to);
            }
        }
    }
    let (mut seen, mut queue) = (IndexMap::from([(start, start)]), VecDeque::from([start]));
    while let Some(node) = queue.pop_front() {
        for &to in next.get(&node).filter(|_| node != barrier).into_iter().flatten() {
            if !seen.contains_key(&to) {
                seen.insert(to, node);
                queue.push_back(to);
            }
        }
    }
    seen
}

/// The maximum flow as a block. `None` if there is no path.
fn decompose(mut links: Vec<Link>, source: usize, sink: usize) -> Option<Block> {
    // A maximum flow never needs to enter the source or leave the sink.
    for (ends, _) in &mut links {
        if ends.both_ways && (ends.to == source || ends.from == sink) {
            (ends.from, ends.to) = (ends.to, ends.from);
        }
        ends.both_ways &= ends.from != source && ends.to != sink;
    }
    let (ahead, behind) =
        (reach(&links, source, sink, Some(false)), reach(&links, sink, source, Some(true)));
    ahead.get(&sink)?;
    let useful = |node: usize| ahead.contains_key(&node) && behind.contains_key(&node);
    links.retain(|(ends, _)| {
        useful(ends.from)
            && useful(ends.to)
            && ends.to != source
            && ends.from != sink
            && ends.from != ends.to
    });
    let links = reduce(links, source, sink);
    if let [(_, only)] = &links[..] {
        return Some(only.clone());
    }
    let pieces = in_series(&links, source, sink);
    Some(if pieces.len() > 1 {
        let flows = pieces.into_iter().map(|(links, from, to)| decompose(links, from, to));
        Block::series(flows.collect::<Option<Vec<Block>>>()?)
    } else {
        let (ends, blocks): (Vec<Ends>, Vec<Block>) = links.into_iter().unzip();
        Block::new(Shape::Custom(Custom::new(Flow::new(&ends, source, sink))), blocks)
    })
}

/// Joins parallel links, and links in series through a node that has no other, until none is left.
fn reduce(mut links: Vec<Link>, source: usize, sink: usize) -> Vec<Link> {
    loop {
        let count = links.len();
        let mut bundles: IndexMap<Ends, Vec<Block>> = IndexMap::new();
        links
            .into_iter()
            .for_each(|(ends, block)| bundles.entry(ends.canonical()).or_default().push(block));
        let bundle = |(ends, mut blocks): (Ends, Vec<Block>)| {
            Some((ends, if blocks.len() > 1 { Block::parallel(blocks) } else { blocks.pop()? }))
        };
        let mut slots: Vec<Option<Link>> = bundles.into_iter().map(bundle).collect();
        let mut meeting: IndexMap<usize, Vec<usize>> = IndexMap::new();
        for (i, (ends, _)) in slots.iter().flatten().enumerate() {
            [ends.from, ends.to]
                .into_iter()
                .for_each(|node| meeting.entry(node).or_default().push(i));
        }
        for (node, at) in meeting.into_iter().filter(|entry| entry.0 != source && entry.0 != sink) {
            match at[..] {
                [dead_end] => slots[dead_end] = None,
                [i, j] if slots[i].is_some() && slots[j].is_some() => {
                    let joined = slots[i].take().zip(slots[j].take()).and_then(|(a, b)| {
                        Some((a.0.through(b.0, node)?, Block::series([a.1, b.1])))
                    });
                    slots.extend(joined.map(Some));
                }
                _ => {}
            }
        }
        links = slots.into_iter().flatten().collect();
        if links.len() == count {
            return links;
        }
    }
}

/// Cuts the network at each node that every path passes through.
fn in_series(links: &[Link], source: usize, sink: usize) -> Vec<(Vec<Link>, usize, usize)> {
    let parents = reach(links, source, sink, None);
    let mut path: Vec<usize> = std::iter::successors(Some(sink), |node| {
        parents.get(node).copied().filter(|_| *node != source)
    })
    .collect();
    path.reverse();
    // Off the path, each connected part bypasses the stretch between the first and last places that it touches.
    let mut place: HashMap<usize, usize> = path.iter().copied().zip(0..).collect();
    let mut neighbours: HashMap<usize, Vec<usize>> = HashMap::new();
    for (ends, _) in links {
        neighbours.entry(ends.from).or_default().push(ends.to);
        neighbours.entry(ends.to).or_default().push(ends.from);
    }
    let (on_path, mut farthest, mut cuts) = (place.clone(), 0, Vec::new());
    for (at, &node) in path.iter().enumerate() {
        cuts.extend((farthest <= at).then_some(at));
        let mut stack = neighbours.get(&node).cloned().unwrap_or_default();
        while let Some(next) = stack.pop() {
            farthest = farthest.max(on_path.get(&next).copied().unwrap_or(0));
            if let std::collections::hash_map::Entry::Vacant(slot) = place.entry(next) {
                slot.insert(at);
                stack.extend(&neighbours[&next]);
            }
        }
    }
    let mut pieces: Vec<_> =
        cuts.windows(2).map(|cut| (Vec::new(), path[cut[0]], path[cut[1]])).collect();
    for link in links {
        let first = [link.0.from, link.0.to]
            .map(|node| place.get(&node).copied().unwrap_or(usize::MAX))
            .into_iter()
            .min();
        if let Some(piece) = pieces.get_mut(cuts.partition_point(|&cut| Some(cut) <= first) - 1) {
            piece.0.push(link.clone());
        }
    }
    pieces
}
