//! The minimal sets of inputs that fail a formula, on a zero-suppressed decision diagram, by Rauzy's algorithm.
//!
//! Write f = x f₁ + ¬x f₀, where x says that an input is at its worst. The minimal sets of f are those of f₀, and those of f₁ that
//! contain none of them, each with x added. That holds whether or not f is monotone.

use std::collections::BinaryHeap;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use indexmap::IndexSet;
use ordered_float::OrderedFloat;

use super::{BOTTOM, Diagram, NodeId};
use crate::Result;
use crate::exact::fold::too_entangled;
use crate::exact::{Circuit, Levels};
use crate::formula::Expr;

/// The family with no set, and the one with only the empty set.
const NO_SET: NodeId = 0;
const EMPTY_SET: NodeId = 1;
/// The steps of all subtractions together: a few seconds.
const MOST_STEPS: u64 = 60_000_000;
/// With their table, so many nodes take some 300 MB.
const MOST_NODES: usize = 8_000_000;
/// The slots of the computed table for each node of the formula's diagram, and the most: 50 MB. A slot is simply overwritten.
const SLOTS_PER_NODE: usize = 32;
const MOST_SLOTS: usize = 1 << 22;
/// Stands for the logarithm of a probability of 0, so that such sets come last and sums stay finite.
const LOG_OF_ZERO: f64 = -1e6;

/// The sets of `without`, and those of `with`, each with this level's input added.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Family {
    level: u32,
    without: NodeId,
    with: NodeId,
}

/// A step of [`Families::subtract`], on its stack of results.
enum Task {
    Subtract(NodeId, NodeId),
    SubtractFromLast(NodeId),
    /// Joins the last two results at this level, and remembers that as the result for the operands.
    Join(u32, [NodeId; 2]),
}

struct Families {
    nodes: IndexSet<Family, FixedState>,
    computed: Vec<([NodeId; 2], NodeId)>,
    steps: u64,
}

impl Families {
    fn node(&mut self, family: Family) -> NodeId {
        match family.with {
            NO_SET => family.without,
            _ => self.nodes.insert_full(family).0 as NodeId,
        }
    }

    fn slot(&self, operands: [NodeId; 2]) -> usize {
        FixedState::default().hash_one(operands) as usize & (self.computed.len() - 1)
    }

    /// The sets of `from` that contain none of `sets`. In neither family does one set contain another.
    fn subtract(&mut self, from: NodeId, sets: NodeId) -> Result<NodeId> {
        let (mut tasks, mut results) = (vec![Task::Subtract(from, sets)], Vec::new());
        while let Some(task) = tasks.pop() {
            let mut last = || results.pop().unwrap_or(NO_SET);
            let (from, mut sets) = match task {
                Task::Subtract(from, sets) => (from, sets),
                Task::SubtractFromLast(sets) => (last(), sets),
                Task::Join(level, operands) => {
                    let (with, without) = (last(), last());
                    let (joined, slot) =
                        (self.node(Family { level, without, with }), self.slot(operands));
                    self.computed[slot] = (operands, joined);
                    results.push(joined);
                    continue;
                }
            };
            let own = self.nodes[from as usize];
            // A set with an input that is above all those of `from` is in none of them.
            while from > EMPTY_SET && self.nodes[sets as usize].level < own.level {
                (sets, self.steps) = (self.nodes[sets as usize].without, self.steps + 1);
            }
            self.steps += 1;
            if self.steps > MOST_STEPS || self.nodes.len() > MOST_NODES {
                return Err(too_entangled());
            }
            if sets == EMPTY_SET || sets == from {
                results.push(NO_SET);
            } else if sets == NO_SET || from <= EMPTY_SET {
                results.push(from);
            } else if let (operands, known) = self.computed[self.slot([from, sets])]
                && operands == [from, sets]
            {
                results.push(known);
            } else {
                tasks.push(Task::Join(own.level, [from, sets]));
                match self.nodes[sets as usize] {
                    other if other.level == own.level => tasks.extend([
                        Task::SubtractFromLast(other.without),
                        Task::Subtract(own.with, other.with),
                        Task::Subtract(own.without, other.without),
                    ]),
                    _ => {
                        tasks.extend([own.with, own.without].map(|part| Task::Subtract(part, sets)))
                    }
                }
            }
        }
        Ok(results[0])
    }
}

/// The minimal sets of inputs that make a formula 0 at their worst, while all the others are at their best.
pub(crate) struct MinimalSets {
    /// The input at each level.
    order: Vec<usize>,
    /// Each after its two parts.
    nodes: Vec<Family>,
    root: usize,
}

impl MinimalSets {
    /// `levels` has each input's worst value and its best.
    pub(crate) fn new(expr: &Expr, levels: &[Levels]) -> Result<Self> {
        let values =
            |&(worst, best): &Levels| if worst < best { vec![worst, best] } else { vec![best] };
        let values: &[Vec<f64>] = &levels.iter().map(values).collect::<Vec<_>>();
        let rewritten = Circuit::new(expr, levels).map(|own| own.rewritten().formula());
        let Diagram { order, results, nodes, children, root, .. } =
            Diagram::of_any_formula(rewritten.as_ref().unwrap_or(expr), values, true)?;
        let terminals =
            [NO_SET, EMPTY_SET].map(|own| Family { level: BOTTOM, without: own, with: own });
        let slots = (SLOTS_PER_NODE * nodes.len()).next_power_of_two().min(MOST_SLOTS);
        let mut families = Families {
            nodes: IndexSet::from_iter(terminals),
            computed: vec![Default::default(); slots],
            steps: 0,
        };
        let mut minimal: Vec<NodeId> =
            results.iter().map(|&result| if result > 0.0 { NO_SET } else { EMPTY_SET }).collect();
        for node in &nodes[results.len()..] {
            crate::interrupt::check();
            let [at_worst, at_best] =
                [0, 1].map(|value| minimal[children[node.first as usize + value] as usize]);
            let with = families.subtract(at_worst, at_best)?;
            minimal.push(families.node(Family { level: node.level, without: at_best, with }));
        }
        Ok(Self::below(&families, minimal[root as usize] as usize, order))
    }

    /// Keeps only the nodes that `root` uses.
    fn below(families: &Families, root: usize, order: Vec<usize>) -> Self {
        let mut is_kept = vec![false; families.nodes.len()];
        [NO_SET as usize, EMPTY_SET as usize, root]
            .into_iter()
            .for_each(|place| is_kept[place] = true);
        for (place, node) in families.nodes.iter().enumerate().rev() {
            if is_kept[place] {
                (is_kept[node.without as usize], is_kept[node.with as usize]) = (true, true);
            }
        }
        let (mut places, mut nodes) = (vec![0; is_kept.len()], Vec::new());
        for (place, node) in families.nodes.iter().enumerate().filter(|node| is_kept[node.0]) {
            places[place] = nodes.len() as NodeId;
            let [without, with] = [node.without, node.with].map(|part| places[part as usize]);
            nodes.push(Family { level: node.level, without, with });
        }
        Self { order, nodes, root: places[root] as usize }
    }

    /// The number of sets of each size, from 0 to the greatest that there is.
    pub(crate) fn by_size(&self) -> Vec<f64> {
        let (mut found, mut smaller) = (Vec::new(), vec![0.0; self.nodes.len()]);
        loop {
            crate::interrupt::check();
            let mut counts = vec![0.0, f64::from(found.is_empty())];
            for node in &self.nodes[counts.len()..] {
                counts.push(counts[node.without as usize] + smaller[node.with as usize]);
            }
            // Every node is below the root, so once none has a set of this size, the root has no larger one.
            if counts.iter().all(|&count| count == 0.0) {
                found.truncate(
                    found.iter().rposition(|&count| count > 0.0).map_or(0, |last| last + 1),
                );
                return found;
            }
            found.push(counts[self.root]);
            smaller = counts;
        }
    }

    /// The `wanted` sets with the greatest products of their inputs' `probabilities`.
    ///
    /// Each is the best path from some branch that an earlier one passed by (Lawler's method), so ties cost nothing.
    pub(crate) fn likeliest(&self, probabilities: &[f64], wanted: usize) -> Vec<Vec<usize>> {
        let input = |node: Family| self.order[node.level as usize];
        let log_of = |node: Family| probabilities[input(node)].ln().max(LOG_OF_ZERO);
        let mut best = vec![f64::NEG_INFINITY, 0.0];
        for &node in &self.nodes[best.len()..] {
            best.push(best[node.without as usize].max(log_of(node) + best[node.with as usize]));
        }
        // A branch is its best score, its node, and the set whose first so many inputs lead to it, with one more if it is a `with`.
        type Branch = (OrderedFloat<f64>, usize, (usize, usize, Option<usize>));
        let mut branches =
            BinaryHeap::<Branch>::from([(best[self.root].into(), self.root, (0, 0, None))]);
        let mut found: Vec<Vec<usize>> = Vec::new();
        while found.len() < wanted
            && let Some((score, mut place, (earlier, length, added))) = branches.pop()
            && place != NO_SET as usize
        {
            let mut set = found.get(earlier).map_or(Vec::new(), |own| own[..length].to_vec());
            set.extend(added);
            while place != EMPTY_SET as usize {
                let node = self.nodes[place];
                let (without, with) = (node.without as usize, node.with as usize);
                let gain = log_of(node) + best[with] - best[without];
                let (taken, passed) = if gain >= 0.0 { (with, without) } else { (without, with) };
                let start = (found.len(), set.len(), (gain < 0.0).then(|| input(node)));
                branches.extend((passed != NO_SET as usize).then_some((
                    score - gain.abs(),
                    passed,
                    start,
                )));
                set.extend((gain >= 0.0).then(|| input(node)));
                place = taken;
            }
            found.push(set);
            if branches.len() > 4 * wanted {
                branches = std::iter::from_fn(|| branches.pop()).take(wanted).collect();
            }
        }
        found
    }
}
