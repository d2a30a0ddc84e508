//! Builds the diagram of a Boolean circuit, with complement edges (Brace, Rudell and Bryant).
//!
//! A node here takes a third of the room of one in `store`, and a negation is free, so far larger fault trees are within reach.
//!
//! Invariant: no two nodes are equal, none has two equal edges, and the edge for an input's higher value is never a complement. So
//! equal functions are one edge.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::build::Trial;
use super::store::Stopped;
use super::{BOTTOM, Diagram, Node, NodeId};
use crate::exact::circuit::{Circuit, Gate, Literal};

/// The slots of the unique table at first. It doubles when half full, and the computed table with it, up to 50 MB.
const FIRST_SLOTS: usize = 1 << 9;
const MOST_COMPUTED: usize = 1 << 22;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Decision {
    level: u32,
    /// For the input's lower value, and its higher.
    edges: [Literal; 2],
}

fn hash(key: impl std::hash::Hash) -> usize {
    FixedState::default().hash_one(key) as usize
}

pub(super) struct BinaryTrial<'a> {
    circuit: &'a Circuit,
    order: Vec<usize>,
    /// The first is the constant true.
    nodes: Vec<Decision>,
    /// The nodes' places by linear probing, with 0 for an empty slot. A general table would rehash through the nodes at random, where
    /// this is refilled in their order.
    unique: Vec<NodeId>,
    /// Two operands and their conjunction. A slot is simply overwritten.
    computed: Vec<[Literal; 3]>,
    /// The result of each conjunction that is done. A resumed attempt reads them back in turn.
    log: Vec<Literal>,
    replayed: usize,
    steps: u64,
    root: Literal,
}

impl<'a> BinaryTrial<'a> {
    pub(super) fn new(circuit: &'a Circuit, order: Vec<usize>) -> Self {
        Self {
            circuit,
            order,
            nodes: vec![Decision { level: BOTTOM, edges: [Literal::TRUE; 2] }],
            unique: vec![0; FIRST_SLOTS],
            computed: vec![[Literal::TRUE; 3]; FIRST_SLOTS / 2],
            log: Vec::new(),
            replayed: 0,
            steps: 0,
            root: Literal::TRUE,
        }
    }

    /// The slot that has this node, or else the empty one where it belongs.
    #[inline]
    fn slot_of(&self, node: Decision) -> usize {
        let (mask, mut slot) = (self.unique.len() - 1, hash(node));
        while self.unique[slot & mask] != 0 && self.nodes[self.unique[slot & mask] as usize] != node
        {
            slot = slot.wrapping_add(1);
        }
        slot & mask
    }

    fn grow(&mut self) {
        let mask = 2 * self.unique.len() - 1;
        self.unique = Vec::new();
        self.unique.resize(mask + 1, 0);
        for (place, &node) in (0..).zip(&self.nodes).skip(1) {
            let mut slot = hash(node) & mask;
            while self.unique[slot] != 0 {
                slot = (slot + 1) & mask;
            }
            self.unique[slot] = place;
        }
        if self.computed.len() < MOST_COMPUTED {
            // Each key is in one of its two possible slots, and a copy in the other does no harm.
            self.computed.extend_from_within(..);
        }
    }

    #[inline]
    fn node(&mut self, level: u32, [low, high]: [Literal; 2]) -> Literal {
        if low == high {
            return low;
        }
        let flip = high.is_complement();
        let node = Decision { level, edges: [low.not_if(flip), high.not_if(flip)] };
        let slot = self.slot_of(node);
        if self.unique[slot] == 0 {
            self.unique[slot] = self.nodes.len() as NodeId;
            self.nodes.push(node);
        }
        let edge = Literal::of(self.unique[slot] as usize).not_if(flip);
        if 2 * self.nodes.len() > self.unique.len() {
            self.grow();
        }
        edge
    }

    /// Bryant's apply, on a stack of its own, since a diagram may have thousands of levels.
    fn conjunction(&mut self, mut operands: [Literal; 2], most: u64) -> Result<Literal, Stopped> {
        // A frame has its operands and their level, the operands of its higher branch, and the result of its lower once that is done.
        let mut frames = smallvec::SmallVec::<[_; 32]>::new();
        loop {
            let (a, b) = (operands[0].min(operands[1]), operands[0].max(operands[1]));
            let mut result = if a == Literal::TRUE || a == b {
                b
            } else if a == Literal::FALSE || a == !b {
                Literal::FALSE
            } else if let [first, second, known] =
                self.computed[hash([a, b]) & (self.computed.len() - 1)]
                && [first, second] == [a, b]
            {
                known
            } else {
                // One for each branch, as in `store`.
                self.steps += 2;
                (self.steps <= most).then_some(()).ok_or(Stopped)?;
                let level = self.nodes[a.gate()].level.min(self.nodes[b.gate()].level);
                let [of_a, of_b] = [a, b].map(|edge| match self.nodes[edge.gate()] {
                    node if node.level == level => {
                        node.edges.map(|own| own.not_if(edge.is_complement()))
                    }
                    _ => [edge; 2],
                });
                frames.push(([a, b], level, [of_a[1], of_b[1]], None));
                operands = [of_a[0], of_b[0]];
                continue;
            };
            while let Some(&([a, b], level, _, Some(low))) = frames.last() {
                result = self.node(level, [low, result]);
                let slot = hash([a, b]) & (self.computed.len() - 1);
                self.computed[slot] = [a, b, result];
                frames.pop();
            }
            let Some((_, _, higher, low)) = frames.last_mut() else { return Ok(result) };
            (operands, *low) = (*higher, Some(result));
        }
    }

    fn and(&mut self, a: Literal, b: Literal, most: u64) -> Result<Literal, Stopped> {
        if self.replayed == self.log.len() {
            crate::interrupt::check();
            let result = self.conjunction([a, b], most)?;
            self.log.push(result);
        }
        self.replayed += 1;
        Ok(self.log[self.replayed - 1])
    }

    fn at_least(&mut self, k: usize, args: &[Literal], most: u64) -> Result<Literal, Stopped> {
        // `reached[j]` is whether at least j of the arguments so far are true. A count that the rest cannot bring to k is not kept up.
        let mut reached = vec![Literal::FALSE; k + 1];
        reached[0] = Literal::TRUE;
        for (done, &arg) in (1..).zip(args) {
            for j in (k.saturating_sub(args.len() - done).max(1)..=k.min(done)).rev() {
                let newly = self.and(reached[j - 1], arg, most)?;
                reached[j] = !self.and(!reached[j], !newly, most)?;
            }
        }
        Ok(reached[k])
    }
}

impl Trial for BinaryTrial<'_> {
    /// The last takes about ten seconds, and 700 MB.
    const ROUNDS: &'static [(usize, u64)] =
        &[(6, 150_000), (4, 600_000), (2, 7_000_000), (1, 64_000_000)];

    fn order(&self) -> &[usize] {
        &self.order
    }

    fn progress(&self) -> (usize, u64) {
        (self.log.len(), self.steps)
    }

    fn run(&mut self, most: u64) -> Result<(), Stopped> {
        let mut levels = vec![0; self.order.len()];
        self.order.iter().zip(0..).for_each(|(&input, level)| levels[input] = level);
        self.replayed = 0;
        let mut edges: Vec<Literal> = Vec::new();
        let edge_of =
            |edges: &[Literal], arg: Literal| edges[arg.gate()].not_if(arg.is_complement());
        for gate in self.circuit.gates() {
            let mut args: Vec<Literal> =
                gate.args().iter().map(|&arg| edge_of(&edges, arg)).collect();
            // The deepest go first. Each later one then only adds nodes near the top.
            args.sort_by_key(|arg| std::cmp::Reverse(self.nodes[arg.gate()].level));
            edges.push(match *gate {
                Gate::Input(input) => self.node(levels[input], [Literal::FALSE, Literal::TRUE]),
                Gate::True | Gate::And(_) => {
                    args.iter().try_fold(Literal::TRUE, |all, &arg| self.and(all, arg, most))?
                }
                Gate::AtLeast(k, _) => self.at_least(k, &args, most)?,
            });
        }
        self.root = edge_of(&edges, self.circuit.root);
        Ok(())
    }

    /// Each edge that the root leads to becomes a node.
    fn finish(self, effort: f64) -> Diagram {
        const UNUSED: NodeId = NodeId::MAX;
        let Self { circuit, order, nodes: decisions, root, .. } = { self };
        let edges =
            || (0..decisions.len()).flat_map(|place| [!Literal::of(place), Literal::of(place)]);
        let below = |edge: Literal| {
            decisions[edge.gate()].edges.map(|own| own.not_if(edge.is_complement()))
        };
        let mut places = vec![UNUSED; 2 * decisions.len()];
        places[root.index()] = 0;
        for edge in edges().rev().filter(|edge| edge.gate() > 0) {
            if places[edge.index()] != UNUSED {
                below(edge).iter().for_each(|own| places[own.index()] = 0);
            }
        }
        let (mut results, mut nodes, mut children) = (Vec::new(), Vec::new(), Vec::new());
        for edge in edges() {
            if places[edge.index()] != UNUSED {
                places[edge.index()] = nodes.len() as NodeId;
                nodes.push(Node {
                    level: decisions[edge.gate()].level,
                    first: children.len() as u32,
                });
                match edge {
                    Literal::FALSE => results.push(circuit.levels.0),
                    Literal::TRUE => results.push(circuit.levels.1),
                    _ => children.extend(below(edge).map(|own| places[own.index()])),
                }
            }
        }
        Diagram { order, results, nodes, children, root: places[root.index()], effort }
    }
}
