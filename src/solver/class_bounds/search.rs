//! Class bounds for any margin, by cutting the variables' ranges into boxes.
//!
//! Invariant: a box is never cut within a class, so its mass is known wherever the values lie. Boxes that fail
//! throughout give the lower bound, and those that may fail somewhere the upper.

use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;

use crate::model::{Form, Model, Variable};
use crate::numeric::{Chance, grid, remaining, running, sum};
use crate::rigorous::allowance::{SUMMATION, UNDERFLOW};
use crate::rigorous::{Bounds, Interval};
use crate::solver::Enclosure;
use crate::solver::tuning::{CLASS_CELLS, CLASS_PROBES, CLASS_REACH, CLASS_WORK};

/// A variable as a row of cells: classes, single values, or thin slices of a continuous one.
struct Axis {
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

impl Axis {
    fn new(index: usize, variable: &Variable) -> Self {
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
        let (below, accuracy, cells) = match (variable.midpoints_of(), variable.form()) {
            (Some(classes), _) => {
                let cells = classes.edges.windows(2).map(|ends| Interval::new(ends[0], ends[1]));
                counted(
                    cells
                        .zip(classes.weights.iter().copied())
                        .filter(|cell| cell.1 > 0.0)
                        .collect(),
                )
            }
            (None, Form::Discrete(ugf)) => {
                counted(ugf.terms().iter().map(|&(value, p)| (Interval::point(value), p)).collect())
            }
            (None, Form::Continuous(distribution)) => {
                let (least, greatest) = distribution.support();
                let inner = grid(-CLASS_REACH, CLASS_REACH, CLASS_CELLS)
                    .map(|score| distribution.at_score(score));
                let mut cuts: Vec<f64> =
                    [least].into_iter().chain(inner).chain([greatest]).collect();
                cuts.dedup_by(|next, kept| next <= kept);
                let cell = |ends: &[f64]| {
                    Interval::new(ends[0], ends[1])
                        .nearby()
                        .within(variable.range(f64::INFINITY))
                        .known_finite(true)
                };
                let below = cuts.iter().map(|&cut| distribution.below(cut)).collect();
                (below, distribution.accuracy(), cuts.windows(2).map(cell).collect())
            }
        };
        let (is_binned, is_continuous) =
            (variable.midpoints_of().is_some(), variable.distribution().is_some());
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

struct Search<'a> {
    model: &'a Model,
    axes: Vec<Axis>,
    /// Each variable's range in the box at hand.
    ranges: Vec<Interval>,
    nodes: Vec<Interval>,
    work: usize,
}

impl Search<'_> {
    fn margin(&mut self) -> Interval {
        self.work += self.model.margin.nodes.len();
        self.model.margin.enclose(|index| self.ranges[index], &mut self.nodes)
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
    fn outcome_in_parts(&mut self, turn: usize, probes: &mut usize) -> Option<bool> {
        if let Some(fails) = self.margin().fails() {
            return Some(fails);
        }
        *probes = probes.checked_sub(1)?;
        let binned: Vec<usize> =
            self.axes.iter().filter(|axis| axis.is_binned).map(|axis| axis.index).collect();
        let index = *binned.get(turn.checked_rem(binned.len())?)?;
        let (whole, middle) =
            (self.ranges[index], self.ranges[index].lo.midpoint(self.ranges[index].hi));
        let mut half = |lo: f64, hi: f64| {
            self.with(index, Interval::new(lo, hi), |search| {
                search.outcome_in_parts(turn + 1, probes)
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
pub(super) fn bounds(model: &Model, tolerance: f64) -> Enclosure {
    let axes: Vec<Axis> =
        model.used().map(|index| Axis::new(index, &model.variables[index])).collect();
    let tolerance = if axes.iter().any(|axis| axis.is_continuous) { tolerance } else { 0.0 };
    let mut fresh: Vec<Spans> = vec![axes.iter().map(|axis| (0, axis.cells.len())).collect()];
    let ranges = vec![Interval::ANY; model.variables.len()];
    let mut search = Search { model, axes, ranges, nodes: Vec::new(), work: 0 };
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
        let is_done = search.work > CLASS_WORK || left_at_most <= tolerance * lower;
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
            search.outcome_in_parts(0, &mut if tolerance > 0.0 { 0 } else { CLASS_PROBES });
        lower += if outcome == Some(true) { search.mass(&spans).lo } else { 0.0 };
        upper += if outcome == Some(false) { 0.0 } else { mass.0 };
    }
    upper += open.iter().map(|entry| entry.0.0).sum::<f64>();
    Enclosure { lower: lower * (1.0 - SUMMATION), upper: (upper * (1.0 + SUMMATION)).min(1.0) }
}
