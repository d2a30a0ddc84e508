//! Class bounds for any margin, by interval branch and bound over the variables' ranges.
//!
//! The classes are the focal elements of a random set, and the bounds are its belief and its plausibility.
//!
//! Invariant: a box is never cut within a class, so its mass is known wherever the values lie. Boxes that fail
//! throughout give the lower bound, and those that may fail somewhere the upper.

use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;

use crate::model::{Classes, Marginal, MarginalLaw};
use crate::numeric::{Chance, grid, remaining, running, sum};
use crate::rigorous::allowance::{SUMMATION, UNDERFLOW};
use crate::rigorous::{Bounds, Interval};
use crate::solver::{Enclosure, Problem};

/// A continuous variable is cut into this many cells. Each holds under 3% of the tail beyond it, at a score of 6.
const CELLS: usize = 4096;
/// They cover these normal scores, so the two last cells hold 1e-17.
const REACH: f64 = 8.5;
/// The operations over intervals in one search: about a tenth of a second.
const WORK: usize = 3_000_000;
/// How often the classes of one box are halved, in all, to decide it. A box that is truly mixed takes them all.
const CLASS_HALVINGS: usize = 24;

/// A variable as a row of cells: classes, single values, or thin slices of a continuous one.
struct ClassAxis {
    index: usize,
    cells: Vec<Interval>,
    /// The mass before each cell, and at the end.
    below: Vec<Chance>,
    /// The relative error of either side of those.
    accuracy: f64,
    is_binned: bool,
    is_continuous: bool,
}

/// For each axis, the cells from one up to another.
type Spans = Vec<(usize, usize)>;

impl ClassAxis {
    fn new(index: usize, variable: &Marginal, classes: Option<&Classes>) -> Self {
        let counted = |cells: Vec<(Interval, f64)>| {
            let total = sum(cells.iter().map(|cell| cell.1));
            let shares = || cells.iter().map(|cell| cell.1 / total);
            let below = running(shares())
                .into_iter()
                .zip(remaining(shares()))
                .map(|(yes, no)| Chance { yes, no });
            // A running sum has a rounding for each cell, and the shares have a few of their own.
            (
                below.collect(),
                (cells.len() + 8) as f64 * f64::EPSILON,
                cells.iter().map(|cell| cell.0).collect(),
            )
        };
        let (below, accuracy, cells) = match (classes, &variable.law) {
            (Some(classes), _) => {
                let cells = classes.edges.windows(2).map(|ends| Interval::new(ends[0], ends[1]));
                counted(
                    cells
                        .zip(classes.weights.iter().copied())
                        .filter(|cell| cell.1 > 0.0)
                        .collect(),
                )
            }
            (None, MarginalLaw::Discrete(ugf)) => {
                counted(ugf.terms().iter().map(|&(value, p)| (Interval::point(value), p)).collect())
            }
            (None, MarginalLaw::Continuous(distribution)) => {
                let (least, greatest) = distribution.support();
                let inner = grid(-REACH, REACH, CELLS).map(|score| distribution.at_score(score));
                let mut cuts: Vec<f64> =
                    [least].into_iter().chain(inner).chain([greatest]).collect();
                cuts.dedup_by(|next, kept| next <= kept);
                let cell = |ends: &[f64]| {
                    Interval::new(ends[0], ends[1])
                        .nearby()
                        .within(variable.support)
                        .known_finite(true)
                };
                let below = cuts.iter().map(|&cut| distribution.below(cut)).collect();
                (below, distribution.accuracy(), cuts.windows(2).map(cell).collect())
            }
        };
        let (is_binned, is_continuous) = (classes.is_some(), variable.distribution().is_some());
        Self { index, cells, below, accuracy, is_binned, is_continuous }
    }

    fn range(&self, (from, to): (usize, usize)) -> Interval {
        self.cells[from].hull(self.cells[to - 1])
    }

    /// The mass is a difference of two sides, neither larger than the smaller of the two tails that hold it.
    fn mass(&self, (from, to): (usize, usize)) -> Bounds {
        let (start, end) = (self.below[from], self.below[to]);
        let (mass, error) = (end.since(start), 2.0 * self.accuracy * end.yes.min(start.no));
        Bounds { lo: (mass - error).max(0.0), hi: mass + error }
    }
}

struct ClassSearch<'a> {
    problem: &'a Problem,
    axes: Vec<ClassAxis>,
    /// Each variable's range in the box at hand.
    ranges: Vec<Interval>,
    nodes: Vec<Interval>,
    work: usize,
}

impl ClassSearch<'_> {
    fn margin(&mut self) -> Interval {
        self.work += self.problem.margin.nodes.len();
        self.problem.margin.enclose(|index| self.ranges[index], &mut self.nodes)
    }

    fn enter(&mut self, spans: &Spans) {
        for (axis, &span) in self.axes.iter().zip(spans) {
            self.ranges[axis.index] = axis.range(span);
        }
    }

    /// The margin with one variable's range replaced.
    fn with<T>(
        &mut self,
        index: usize,
        range: Interval,
        evaluate: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let whole = std::mem::replace(&mut self.ranges[index], range);
        let result = evaluate(self);
        self.ranges[index] = whole;
        result
    }

    /// Of the axes that can be cut, the one that narrows the margin most when held to one cell; else the longest.
    fn axis_to_cut(&mut self, spans: &Spans) -> Option<usize> {
        let score = |i: usize| {
            let (from, to) = spans[i];
            let (index, middle) = (self.axes[i].index, self.axes[i].cells[from.midpoint(to)]);
            let margin = self.with(index, middle, Self::margin);
            (OrderedFloat(margin.hi - margin.lo), std::cmp::Reverse(to - from), i)
        };
        (0..spans.len())
            .filter(|&i| spans[i].1 - spans[i].0 > 1)
            .map(score)
            .min()
            .map(|best| best.2)
    }

    /// The outcome over the box at hand, if every part of its classes has the same. Halving them takes out what
    /// intervals overstate where a variable recurs.
    fn outcome_in_parts(&mut self, turn: usize, halvings: &mut usize) -> Option<bool> {
        if let Some(fails) = self.margin().fails() {
            return Some(fails);
        }
        *halvings = halvings.checked_sub(1)?;
        let binned: Vec<usize> =
            self.axes.iter().filter(|axis| axis.is_binned).map(|axis| axis.index).collect();
        let index = *binned.get(turn.checked_rem(binned.len())?)?;
        let (whole, middle) =
            (self.ranges[index], self.ranges[index].lo.midpoint(self.ranges[index].hi));
        let mut half = |lo: f64, hi: f64| {
            self.with(index, Interval::new(lo, hi), |search| {
                search.outcome_in_parts(turn + 1, halvings)
            })
        };
        let first = half(whole.lo, middle)?;
        half(middle, whole.hi).filter(|&second| second == first)
    }

    fn mass(&self, spans: &Spans) -> Bounds {
        let masses = self.axes.iter().zip(spans).map(|(axis, &span)| axis.mass(span));
        masses.fold(Bounds::certain(true), |all, one| Bounds {
            lo: all.lo * one.lo,
            hi: all.hi * one.hi,
        })
    }
}

/// Cuts the heaviest undecided box, until none is left, the work is spent, or (with continuous variables, which
/// never end) those left are within the tolerance.
pub(super) fn bounds<'a>(
    problem: &Problem,
    classes: &dyn Fn(usize) -> Option<&'a Classes>,
    tolerance: f64,
) -> Enclosure {
    let axes: Vec<ClassAxis> = problem
        .used()
        .map(|index| ClassAxis::new(index, &problem.variables[index], classes(index)))
        .collect();
    let tolerance = if axes.iter().any(|axis| axis.is_continuous) { tolerance } else { 0.0 };
    let mut fresh: Vec<Spans> = vec![axes.iter().map(|axis| (0, axis.cells.len())).collect()];
    let ranges = vec![Interval::ANY; problem.variables.len()];
    let mut search = ClassSearch { problem, axes, ranges, nodes: Vec::new(), work: 0 };
    let (mut open, mut lower, mut upper) = (BinaryHeap::new(), 0.0, 0.0);
    loop {
        for spans in fresh.drain(..) {
            search.enter(&spans);
            let mass = search.mass(&spans);
            match search.margin().fails() {
                Some(true) => (lower, upper) = (lower + mass.lo, upper + mass.hi + UNDERFLOW),
                Some(false) => {}
                None => open.push((OrderedFloat(mass.hi + UNDERFLOW), spans)),
            }
        }
        let left_at_most = open.peek().map_or(0.0, |heaviest| heaviest.0.0 * open.len() as f64);
        let is_done = search.work > WORK || left_at_most <= tolerance * lower;
        let Some((mass, spans)) = (!is_done).then(|| open.pop()).flatten() else { break };
        search.enter(&spans);
        if let Some(axis) = search.axis_to_cut(&spans) {
            let (from, to) = spans[axis];
            for half in [(from, from.midpoint(to)), (from.midpoint(to), to)] {
                let mut part = spans.clone();
                part[axis] = half;
                fresh.push(part);
            }
            continue;
        }
        let outcome =
            search.outcome_in_parts(0, &mut if tolerance > 0.0 { 0 } else { CLASS_HALVINGS });
        lower += if outcome == Some(true) { search.mass(&spans).lo } else { 0.0 };
        upper += if outcome == Some(false) { 0.0 } else { mass.0 };
    }
    upper += open.iter().map(|entry| entry.0.0).sum::<f64>();
    Enclosure { lower: lower * (1.0 - SUMMATION), upper: (upper * (1.0 + SUMMATION)).min(1.0) }
}
