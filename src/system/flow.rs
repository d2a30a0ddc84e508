//! The distribution of a network's maximum flow, which is its minimum cut.
//!
//! Links are taken in turn. The nodes that have links both taken and to come form the frontier. The state
//! is a vector: for each way of putting the frontier on the source's or the sink's side, the cheapest cut
//! of the links taken. The cost grows with the frontier's size, not with the number of links.

use std::collections::HashMap;

use super::window::{State, sweep};
use crate::algebra::like;
use crate::formula::Operator;
use crate::{Error, Result, Ugf};

const MAX_FRONTIER: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Ends {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) both_ways: bool,
}

impl Ends {
    fn touches(self, node: usize) -> bool {
        self.from == node || self.to == node
    }

    pub(super) fn canonical(self) -> Self {
        if self.both_ways && self.from > self.to {
            Self { from: self.to, to: self.from, ..self }
        } else {
            self
        }
    }

    /// This link and `other` in series through `node`, unless nothing can pass.
    pub(super) fn through(self, other: Self, node: usize) -> Option<Self> {
        let far = |ends: Self| ends.from + ends.to - node;
        let passes =
            |a: Self, b: Self| (a.both_ways || a.to == node) && (b.both_ways || b.from == node);
        let (first, second) = [(self, other), (other, self)]
            .into_iter()
            .find(|&(a, b)| passes(a, b) && far(a) != far(b))?;
        Some(Self {
            from: far(first),
            to: far(second),
            both_ways: self.both_ways && other.both_ways,
        })
    }
}

/// One link's turn. Bit `i` of a state's index says that frontier node `i` is on the sink's side.
struct Step {
    link: usize,
    /// For each arrangement of the widened frontier: its index before, whether it cuts the link, and its index after.
    moves: Vec<(usize, bool, usize)>,
    size_after: usize,
    /// Whether the source has no links to come, so that all the rest may be put on the sink's side for free.
    source_done: bool,
}

pub(super) struct Flow {
    steps: Vec<Step>,
}

impl Flow {
    pub(super) fn new(links: &[Ends], source: usize, sink: usize) -> Result<Self> {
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
            let (ends, before) = (links[link], frontier.len());
            for node in [ends.from, ends.to] {
                left.entry(node).and_modify(|count| *count -= 1);
                if node != source && node != sink && !frontier.contains(&node) {
                    frontier.push(node);
                }
            }
            if frontier.len() > MAX_FRONTIER {
                return Err(Error::too_large(format!(
                    "the network is too entangled to solve exactly: it is more than {MAX_FRONTIER} nodes wide, the limit"
                )));
            }
            let staying: Vec<usize> =
                (0..frontier.len()).filter(|&bit| left[&frontier[bit]] > 0).collect();
            let arrange = |sides: usize| {
                let sunk = |node: usize| {
                    node == sink
                        || frontier
                            .iter()
                            .position(|&other| other == node)
                            .is_some_and(|bit| sides >> bit & 1 == 1)
                };
                let cut = sunk(ends.from) != sunk(ends.to) && (ends.both_ways || sunk(ends.to));
                (
                    sides % (1 << before),
                    cut,
                    staying.iter().enumerate().map(|(to, from)| (sides >> from & 1) << to).sum(),
                )
            };
            let moves = (0..1 << frontier.len()).map(arrange).collect();
            steps.push(Step {
                link,
                moves,
                size_after: 1 << staying.len(),
                source_done: left[&source] == 0,
            });
            frontier.retain(|node| left[node] > 0);
        }
        Ok(Self { steps })
    }

    /// The flow is at most `most`. Cuts above it are all alike, and capping them lets states merge.
    fn step(step: &Step, state: &[f64], capacity: f64, most: f64) -> State {
        let mut next = State::from_elem(most, step.size_after);
        for &(before, cut, after) in &step.moves {
            let cost = if cut && capacity > 0.0 && state[before] < next[after] {
                like::add(state[before], capacity)
            } else {
                state[before]
            };
            next[after] = next[after].min(cost);
        }
        if let (true, Some(&whole_cut)) = (step.source_done, next.last()) {
            next.iter_mut().for_each(|cost| *cost = cost.min(whole_cut));
        }
        next
    }
}

impl Operator for Flow {
    fn apply(&self, args: &[f64]) -> f64 {
        self.steps.iter().fold(State::from_elem(0.0, 1), |state, step| {
            Self::step(step, &state, args[step.link], f64::INFINITY)
        })[0]
    }

    fn fold(&self, args: &[&Ugf]) -> Result<Ugf> {
        if args.iter().any(|arg| arg.terms()[0].0 < 0.0) {
            return Err(Error::invalid("a link has a negative capacity"));
        }
        let most =
            self.apply(&args.iter().map(|arg| arg.terms()[arg.len() - 1].0).collect::<Vec<_>>());
        let parts: Vec<&Ugf> = self.steps.iter().map(|step| args[step.link]).collect();
        let step = |i: usize, state: &State, capacity: f64| {
            Self::step(&self.steps[i], state, capacity, most)
        };
        Ok(sweep(State::from_elem(0.0, 1), &parts, |i| self.steps[i].size_after, step, "network")?
            .relabel(|state| state[0]))
    }
}
