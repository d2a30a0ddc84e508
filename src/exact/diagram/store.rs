//! The nodes of diagrams under construction, with their unique table and computed table, and Bryant's apply on them.
//!
//! Invariant: no two nodes are equal, and none has children that are all the same. So equal functions are one node.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::{BOTTOM, Diagram, Node, NodeId};
use crate::formula::{Op, Rounding};
use crate::numeric::sort_by_number;

/// Stands for an operand that an operation does not have. It is the result 0.
const NONE: NodeId = 0;
/// The slots of the computed table at first: 20 kB, so that a small diagram is quick to start. A slot is simply
/// overwritten.
const FIRST_SLOTS: usize = 1 << 10;
/// The most that it grows to: 40 MB.
const MOST_SLOTS: usize = 1 << 21;
/// With their children and their table, so many nodes take some 400 MB.
const MOST_NODES: usize = 8_000_000;

/// An operation on up to three diagrams.
#[derive(Clone, Copy)]
pub(super) enum Operation<'a> {
    Least,
    Greatest,
    Sum,
    Product,
    /// With a number that no other operation in the store has.
    Other(&'a Op, u32),
}

#[derive(Clone, Copy)]
struct StoredNode {
    node: Node,
    /// The least and the greatest result below it; both NaN if one is.
    lo: f64,
    hi: f64,
}

/// The limit on steps or on nodes was met.
pub(super) struct Stopped;

pub(super) struct Store {
    order: Vec<usize>,
    /// The number of values at each level.
    sizes: Vec<usize>,
    nodes: Vec<StoredNode>,
    children: Vec<NodeId>,
    unique: HashTable<NodeId>,
    results: std::collections::HashMap<u64, NodeId, FixedState>,
    /// An operation's code and operands, and its result.
    computed: Vec<([u32; 4], NodeId)>,
    pub(super) steps: u64,
}

fn hash(level: u32, children: &[NodeId]) -> u64 {
    FixedState::default().hash_one((level, children))
}

impl Operation<'_> {
    fn code(self) -> u32 {
        match self {
            Self::Least => 1,
            Self::Greatest => 2,
            Self::Sum => 3,
            Self::Product => 4,
            Self::Other(_, number) => 5 + number,
        }
    }
}

impl Store {
    pub(super) fn new(order: Vec<usize>, values: &[Vec<f64>]) -> Self {
        let sizes = order.iter().map(|&input| values[input].len()).collect();
        let (nodes, children, unique, results) = Default::default();
        let mut store = Self {
            order,
            sizes,
            nodes,
            children,
            unique,
            results,
            computed: vec![Default::default(); FIRST_SLOTS],
            steps: 0,
        };
        store.result(0.0);
        store
    }

    pub(super) fn order(&self) -> &[usize] {
        &self.order
    }

    pub(super) fn level(&self, place: NodeId) -> u32 {
        self.nodes[place as usize].node.level
    }

    pub(super) fn result(&mut self, value: f64) -> NodeId {
        let value = if value.is_nan() { f64::NAN } else { value + 0.0 };
        *self.results.entry(value.to_bits()).or_insert_with(|| {
            self.nodes.push(StoredNode {
                node: Node { level: BOTTOM, first: 0 },
                lo: value,
                hi: value,
            });
            self.nodes.len() as NodeId - 1
        })
    }

    pub(super) fn node(&mut self, level: u32, own: &[NodeId]) -> NodeId {
        if own.iter().all(|&child| child == own[0]) {
            return own[0];
        }
        let Self { nodes, children, sizes, unique, .. } = self;
        let parts = |place: &NodeId| {
            let Node { level, first } = nodes[*place as usize].node;
            (level, &children[first as usize..][..sizes[level as usize]])
        };
        let entry = unique.entry(
            hash(level, own),
            |place| parts(place) == (level, own),
            |place| hash(parts(place).0, parts(place).1),
        );
        let place = *entry.or_insert(nodes.len() as NodeId).get();
        if place as usize == nodes.len() {
            let ends =
                own.iter().map(|&child| (nodes[child as usize].lo, nodes[child as usize].hi));
            let both = |a: (f64, f64), b: (f64, f64)| {
                if a.0.is_nan() || b.0.is_nan() {
                    (f64::NAN, f64::NAN)
                } else {
                    (a.0.min(b.0), a.1.max(b.1))
                }
            };
            let (lo, hi) = ends.reduce(both).unwrap_or_default();
            nodes.push(StoredNode { node: Node { level, first: children.len() as u32 }, lo, hi });
            children.extend(own);
        }
        place
    }

    fn slot(&self, key: [u32; 4]) -> usize {
        FixedState::default().hash_one(key) as usize & (self.computed.len() - 1)
    }

    /// The result, if it follows without looking at any input.
    #[inline]
    fn settled(&mut self, operation: Operation<'_>, [a, b, c]: [NodeId; 3]) -> Option<NodeId> {
        let [first, second] = [a, b].map(|place| self.nodes[place as usize]);
        let (op, count) = match operation {
            Operation::Least | Operation::Greatest => {
                let (lesser, greater) = match () {
                    () if a == b || first.hi <= second.lo => (a, b),
                    () if second.hi <= first.lo => (b, a),
                    () => {
                        return [a, b].into_iter().find(|&own| {
                            self.level(own) == BOTTOM && self.nodes[own as usize].lo.is_nan()
                        });
                    }
                };
                return Some(if matches!(operation, Operation::Least) { lesser } else { greater });
            }
            Operation::Other(&Op::If { strict }, _) => {
                let holds = |test: f64| test < 0.0 || test == 0.0 && !strict;
                return match () {
                    () if first.lo.is_nan() => (first.node.level == BOTTOM).then_some(a),
                    () if b == c || holds(first.hi) => Some(b),
                    () => (!holds(first.lo)).then_some(c),
                };
            }
            Operation::Sum if a == NONE => return Some(b),
            Operation::Sum => (&Op::Sum, 2),
            Operation::Product => (&Op::Product, 2),
            Operation::Other(op, _) => (op, if matches!(op, Op::Gap | Op::Power) { 2 } else { 1 }),
        };
        (first.node.level == BOTTOM && second.node.level == BOTTOM).then(|| {
            self.result(
                op.on_numbers([first.lo, second.lo].into_iter().take(count), Rounding::Decimal),
            )
        })
    }

    /// The diagram of an operation, unless that takes the count of steps past `most`. It keeps a stack of its own,
    /// since there may be more levels than a thread's could hold.
    pub(super) fn apply(
        &mut self,
        operation: Operation<'_>,
        operands: &[NodeId],
        most: u64,
    ) -> Result<NodeId, Stopped> {
        /// Operands, the level at which they are taken apart, and the values that are done.
        type Frame = ([NodeId; 3], u32, usize);
        let (mut frames, mut done): (Vec<Frame>, Vec<NodeId>) = (Vec::new(), Vec::new());
        let key = |[a, b, c]: [NodeId; 3]| [operation.code(), a, b, c];
        let mut next: [NodeId; 3] =
            std::array::from_fn(|i| operands.get(i).copied().unwrap_or(NONE));
        loop {
            if !matches!(operation, Operation::Other(..)) && next[0] > next[1] {
                next.swap(0, 1);
            }
            let remembered = |store: &Self| {
                Some(store.computed[store.slot(key(next))]).filter(|slot| slot.0 == key(next))
            };
            match self.settled(operation, next).or_else(|| Some(remembered(self)?.1)) {
                Some(place) => done.push(place),
                None => {
                    let level =
                        next.map(|place| self.level(place)).into_iter().min().unwrap_or(BOTTOM);
                    self.steps += self.sizes[level as usize] as u64;
                    if self.steps > most || self.nodes.len() > MOST_NODES {
                        return Err(Stopped);
                    }
                    frames.push((next, level, 0));
                }
            }
            while let Some((operands, level, count)) =
                frames.pop_if(|frame| frame.2 == self.sizes[frame.1 as usize])
            {
                let place = self.node(level, &done[done.len() - count..]);
                done.truncate(done.len() - count);
                done.push(place);
                if self.computed.len() < MOST_SLOTS && self.steps > 4 * self.computed.len() as u64 {
                    // Each key is in one of its two possible slots, and a copy in the other does no harm.
                    self.computed.extend_from_within(..);
                }
                let slot = self.slot(key(operands));
                self.computed[slot] = (key(operands), place);
            }
            let Some((operands, level, value)) = frames.last_mut() else { return Ok(done[0]) };
            next = operands.map(|place| match self.nodes[place as usize].node {
                node if node.level == *level => self.children[node.first as usize + *value],
                _ => place,
            });
            *value += 1;
        }
    }

    /// The diagram below `root`, without the other nodes.
    pub(super) fn finish(self, root: NodeId, effort: f64) -> Diagram {
        let Self { order, sizes, nodes, children, .. } = self;
        let below = |place: usize| match nodes[place].node {
            Node { level: BOTTOM, .. } => &[][..],
            Node { level, first } => &children[first as usize..][..sizes[level as usize]],
        };
        let mut is_kept = vec![false; nodes.len()];
        is_kept[root as usize] = true;
        for place in (0..nodes.len()).rev() {
            if is_kept[place] {
                below(place).iter().for_each(|&child| is_kept[child as usize] = true);
            }
        }
        let (mut results, inner): (Vec<usize>, Vec<usize>) = (0..nodes.len())
            .filter(|&place| is_kept[place])
            .partition(|&place| nodes[place].node.level == BOTTOM);
        sort_by_number(&mut results, |&place| nodes[place].lo);
        let (mut places, mut kept, mut links) = (vec![0; nodes.len()], Vec::new(), Vec::new());
        for &place in results.iter().chain(&inner) {
            places[place] = kept.len() as NodeId;
            kept.push(Node { first: links.len() as u32, ..nodes[place].node });
            links.extend(below(place).iter().map(|&child| places[child as usize]));
        }
        let results = results.into_iter().map(|place| nodes[place].lo).collect();
        Diagram {
            order,
            results,
            nodes: kept,
            children: links,
            root: places[root as usize],
            effort,
        }
    }
}
