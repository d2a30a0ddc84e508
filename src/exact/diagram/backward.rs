//! The loss as a function of each input of a diagram, from one pass down it and one pass up, as for Birnbaum's
//! importance on a binary decision diagram.
//!
//! An input's step is a sum over its nodes, of the chance of reaching one times the difference in expected loss between
//! two of its children. Where that difference would cancel, the two children are walked down together until they are
//! one node or plainly apart, so that only the part in which they differ is summed.

use foldhash::HashMap;

use super::Diagram;
use crate::exact::loss::{Loss, Requirement};
use crate::numeric::{Chance, sum};

/// An expected loss is taken to be good to this share of itself: a few roundings. It chooses a method, and is in no
/// bound.
const LOSS_ERROR: f64 = 1e-15;
/// A difference is taken as it stands if that leaves it good to this, which is past the digits that are printed.
const ACCURACY: f64 = 1e-10;
/// The pairs of nodes that may be walked: a second or two.
const MOST_PAIRS: usize = 6_000_000;

/// Amounts that are added to ranges of levels. Nothing is taken off again, so a small total keeps its digits.
struct RangeSums(Vec<f64>);

impl RangeSums {
    fn add(&mut self, from: usize, to: usize, amount: f64) {
        let (mut from, mut to) = (from + self.0.len() / 2, to + self.0.len() / 2);
        while from < to {
            for end in [from, to].into_iter().enumerate().filter(|end| end.1 % 2 == 1) {
                self.0[end.1 - end.0] += amount;
            }
            (from, to) = (from.div_ceil(2), to / 2);
        }
    }

    fn at(&self, level: usize) -> f64 {
        std::iter::successors(Some(level + self.0.len() / 2), |&place| {
            (place > 1).then_some(place / 2)
        })
        .map(|place| self.0[place])
        .sum()
    }
}

struct BackwardPass<'a> {
    diagram: &'a Diagram,
    masses: &'a [Vec<f64>],
    requirement: &'a Requirement,
    /// For each node, the expected mass of the requirement's levels that it misses, and of those that it meets.
    unmet: Vec<Chance>,
    differences: HashMap<(usize, usize), f64>,
}

impl BackwardPass<'_> {
    /// The loss of `a` less that of `b`, from whichever side is smaller, and its error.
    fn plain(&self, a: usize, b: usize) -> (f64, f64) {
        let (first, second) = (self.unmet[a], self.unmet[b]);
        match (first.yes + second.yes, first.no + second.no) {
            _ if a == b => (0.0, 0.0),
            (missed, met) if missed <= met => (first.yes - second.yes, LOSS_ERROR * missed),
            (_, met) => (second.no - first.no, LOSS_ERROR * met),
        }
    }

    fn known(&self, a: usize, b: usize) -> Option<f64> {
        let (difference, error) = self.plain(a, b);
        if error <= ACCURACY * difference.abs() || difference.is_nan() {
            return Some(difference);
        }
        let results = &self.diagram.results;
        match results.get(a).zip(results.get(b)) {
            Some((&first, &second)) => Some(self.requirement.between(first, second)),
            None => self.differences.get(&(a, b)).copied(),
        }
    }

    /// The same with its digits. `None` past the budget.
    fn difference(&mut self, a: usize, b: usize) -> Option<f64> {
        let Diagram { nodes, children, order, .. } = self.diagram;
        let mut stack = vec![(a, b)];
        while let Some(&(a, b)) = stack.last() {
            if self.known(a, b).is_some() {
                stack.pop();
                continue;
            }
            let (level, waiting, mut total) =
                (nodes[a].level.min(nodes[b].level), stack.len(), 0.0);
            for (value, &chance) in
                self.masses[order[level as usize]].iter().enumerate().filter(|entry| *entry.1 > 0.0)
            {
                let [a, b] = [a, b].map(|own| {
                    if nodes[own].level == level {
                        children[nodes[own].first as usize + value] as usize
                    } else {
                        own
                    }
                });
                match self.known(a, b) {
                    Some(difference) => total += chance * difference,
                    None => stack.push((a, b)),
                }
            }
            if stack.len() == waiting {
                self.differences.insert((a, b), total);
                (self.differences.len() <= MOST_PAIRS).then_some(())?;
            }
        }
        self.known(a, b)
    }
}

impl Diagram {
    /// Each input's loss, given the `requirement` of the result. An input's last value may be NaN, which is left out.
    /// `None` past the budget.
    pub(in crate::exact) fn losses(
        &self,
        values: &[Vec<f64>],
        masses: &[Vec<f64>],
        requirement: &Requirement,
    ) -> Option<Vec<Loss>> {
        let mut unmet = requirement.at_each(&self.results);
        for place in self.results.len()..self.nodes.len() {
            let likely = self.branches(place, masses).filter(|branch| branch.1 > 0.0);
            unmet.push(Chance::mixed(likely.map(|(child, chance)| (unmet[child], chance))));
        }
        // A path that passes a level by has the same loss whatever that level's input is.
        let (visit_chances, count) = (self.visit_chances(masses), self.order.len());
        let level_of = |place: usize| (self.nodes[place].level as usize).min(count);
        let (mut passing, mut by_level) =
            (RangeSums(vec![0.0; 2 * count]), vec![Vec::new(); count]);
        passing.add(0, level_of(self.root as usize), unmet[self.root as usize].yes);
        for place in
            (self.results.len()..self.nodes.len()).filter(|&place| visit_chances[place] > 0.0)
        {
            by_level[level_of(place)].push(place);
            for (child, chance) in self.branches(place, masses).filter(|branch| branch.1 > 0.0) {
                passing.add(
                    level_of(place) + 1,
                    level_of(child),
                    visit_chances[place] * chance * unmet[child].yes,
                );
            }
        }

        let mut pass = BackwardPass {
            diagram: self,
            masses,
            requirement,
            unmet,
            differences: HashMap::default(),
        };
        let mut losses = vec![Loss::default(); count];
        for (level, (&input, places)) in self.order.iter().zip(by_level).enumerate() {
            let child = |place: usize, value: usize| {
                self.children[self.nodes[place].first as usize + value] as usize
            };
            let defined = values[input].iter().filter(|value| !value.is_nan()).count();
            let at_best = places.iter().map(|&place| {
                visit_chances[place] * pass.unmet[child(place, defined.max(1) - 1)].yes
            });
            losses[input].at_best = requirement.fails_regardless + passing.at(level) + sum(at_best);
            for (value, &level) in values[input].iter().enumerate().take(defined).skip(1) {
                let pairs = || {
                    places.iter().map(|&place| {
                        (visit_chances[place], child(place, value - 1), child(place, value))
                    })
                };
                let (mut step, error) = pairs().fold((0.0, 0.0), |total, (visit_chances, a, b)| {
                    let (difference, error) = pass.plain(a, b);
                    (total.0 + visit_chances * difference, total.1 + visit_chances * error)
                });
                if error > ACCURACY * f64::abs(step) {
                    step = pairs()
                        .map(|(visit_chances, a, b)| Some(visit_chances * pass.difference(a, b)?))
                        .sum::<Option<f64>>()?;
                }
                losses[input].steps.extend((step != 0.0).then_some((level, step)));
            }
        }
        Some(losses)
    }
}
