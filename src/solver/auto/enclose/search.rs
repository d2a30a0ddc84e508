//! Bounds one reduced model, with finer cells each round until the bounds are narrow.
//!
//! A round folds the inputs and the offsets, has the boxes bound the core, and adds the undefined mass and the
//! tails left out. Invariant: each round's bounds are true by themselves, so `best` is their intersection.

use super::arithmetic::Arithmetic;
use super::axis::Axis;
use super::boxes::Subdivision;
use super::fold_cells::{CellFolder, census};
use super::levels::Levels;
use super::progress::Stop;
use super::scaled::ScaledVariable;
use super::threshold::Threshold;
use crate::formula::Op;
use crate::numeric::normal;
use crate::rigorous::allowance::UNDERFLOW;
use crate::rigorous::{Bounds, Interval};
use crate::solver::auto::context::{Context, Factor};
use crate::solver::auto::reduce::{Offset, Reduced, Test};
use crate::solver::tuning::Tuning;
use crate::{Distribution, parallel};

/// A probability whose index is about 1. A likelier failure is no less sensitive than that.
const LIKELY: f64 = 0.15;

pub(super) struct Search<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) tuning: &'a Tuning,
    pub(super) estimate: f64,
    /// The width aimed for is this share of the probability, or of `floor` if that is larger.
    pub(super) tolerance: f64,
    pub(super) floor: f64,
    /// The normal score that variables are held to, and the chance that one leaves it.
    pub(super) reach: f64,
    pub(super) outside: f64,
    pub(super) best: Bounds,
    /// What is left for boxes, in evaluations of one node.
    pub(super) work: f64,
}

impl Search<'_> {
    /// The width of `bounds` over the one aimed for.
    fn excess(&self, bounds: Bounds) -> f64 {
        bounds.gap() / (self.tolerance * bounds.lo.max(self.floor))
    }

    pub(super) fn is_narrow(&self, bounds: Bounds) -> bool {
        self.excess(bounds) <= 1.0
    }

    /// Narrows `best` as far as this form of the model allows.
    pub(super) fn run(&mut self, reduced: &Reduced) -> Stop {
        let offsets = reduced.tests.iter().filter_map(|test| {
            if let Offset::Random(factor) = &test.offset { Some(factor.clone()) } else { None }
        });
        let (factors, steps) = census(
            self.context,
            &reduced.inputs.iter().cloned().chain(offsets).collect::<Vec<_>>(),
        );
        let tuning = self.tuning;
        let most_cells =
            (tuning.most_total_cells / (factors as f64 + steps)).min(tuning.most_cells);
        let (mut cells, mut gap) = (self.first_cells(reduced), f64::INFINITY);
        loop {
            let count = (cells.min(most_cells).max(tuning.least_cells) as usize)
                .next_multiple_of(Levels::KNOTS);
            let arithmetic = Arithmetic::new(Levels::new(self.reach, count, tuning), steps, tuning);
            let folder = CellFolder::new(self.context, arithmetic, self.tolerance);
            let (bounds, stop, folded) = self.round(reduced, &folder);
            self.best = self.best.within(bounds);
            if self.is_narrow(self.best) {
                return Stop::Narrow;
            }
            let refinable = folded
                && cells < tuning.refinable_below * most_cells
                && !folder.arithmetic.is_at_limit();
            if stop != Stop::Cells
                || !refinable
                || bounds.gap() > tuning.refinable_gap * gap
                || self.estimate == 0.0
            {
                return stop;
            }
            gap = bounds.gap();
            let growth =
                tuning.refinement_margin * (bounds.hi / bounds.lo).ln() / self.tolerance.ln_1p();
            cells *= growth.clamp(tuning.refinement_range.0, tuning.refinement_range.1);
            cells = if cells > tuning.leap_to_most_cells * most_cells { most_cells } else { cells };
        }
    }

    /// The cells that should be enough. A shift of one standard deviation changes the probability by about
    /// its index times itself, and the cells of n variables blur a result by about 2 + 2√n of their width.
    fn first_cells(&self, reduced: &Reduced) -> f64 {
        let index = (-normal::quantile(self.estimate.clamp(UNDERFLOW, LIKELY))).max(1.0);
        let widths = 2.0 + 2.0 * (self.context.continuous_count() as f64).sqrt();
        let (beside_boxes, alone) = self.tuning.cell_share;
        let share = if reduced.inputs.len() > 1 { beside_boxes } else { alone };
        let cells = index * 2.0 * self.reach * widths / (share * self.tolerance);
        let is_rough = reduced.inputs.len() > self.tuning.few_inputs || self.estimate == 0.0;
        if is_rough { cells.min(self.tuning.rough_cells) } else { cells }
    }

    fn distribution(&self, factor: &Factor) -> Option<&Distribution> {
        let Op::Variable(index) = *factor.op() else { return None };
        self.context.variable(index).distribution()
    }

    /// The bounds at one level of detail, why they are no narrower, and whether they rest on cells.
    fn round(&mut self, reduced: &Reduced, folder: &CellFolder<'_>) -> (Bounds, Stop, bool) {
        let axes = parallel::map(&reduced.inputs, |input| {
            let own = self
                .distribution(input)
                .and_then(|own| Axis::of_variable(own, input.range(), self.tuning));
            own.unwrap_or_else(|| Axis::of_cells(&folder.cells(input, f64::INFINITY)))
        });
        let mut ranges = Vec::new();
        if !reduced.core.nodes.is_empty() {
            reduced.core.enclose(|input| axes[input].span(0).range(), &mut ranges);
        }
        let smooth = reduced.inputs.iter().filter(|input| input.has_continuous()).count();
        let threshold = |test: &Test| match &test.offset {
            Offset::Fixed(shift) => Threshold::Fixed(shift.range()),
            Offset::Random(factor) => {
                ScaledVariable::new(self.context, factor)
                    .filter(|_| smooth <= 1)
                    .map(Threshold::Exact)
                    .unwrap_or_else(|| {
                        // An offset above this fails nowhere, whatever its exact value.
                        let ceiling = test
                            .node
                            .map_or(0.0, |node| Interval::point(-test.sign).times(ranges[node]).hi);
                        let cells = folder.cells(
                            factor,
                            if ceiling.is_finite() { ceiling } else { f64::INFINITY },
                        );
                        Threshold::table(cells, smooth <= 1, self.tuning)
                    })
            }
        };
        let thresholds = parallel::map(&reduced.tests, threshold);

        let tables = || {
            thresholds.iter().filter_map(|threshold| {
                if let Threshold::Table(table) = threshold {
                    Some(table.cells.undefined)
                } else {
                    None
                }
            })
        };
        let folded = axes.iter().any(Axis::is_folded) || tables().next().is_some();
        let undefined = axes
            .iter()
            .map(|axis| axis.undefined)
            .chain(tables())
            .fold(Bounds::default(), Bounds::or);
        let finish = |core: Bounds| {
            let held = undefined.or(core);
            Bounds {
                lo: (held.lo - self.outside).clamp(0.0, 1.0 - f64::EPSILON),
                hi: (held.hi + self.outside).min(1.0),
            }
        };
        // Discrete inputs are few enough to follow to the end.
        let exhaustive = smooth == 0
            && axes.iter().map(|axis| axis.cells() as f64).product::<f64>()
                <= self.tuning.exhaustive_boxes;
        let mut work = self.work;
        let (core, stop) =
            Subdivision { reduced, axes, thresholds: &thresholds, tuning: self.tuning }.subdivide(
                |core| {
                    if exhaustive {
                        f64::INFINITY
                    } else {
                        self.excess(finish(core).within(self.best))
                    }
                },
                self.tolerance,
                &mut work,
            );
        let bounds = finish(core);
        self.work = work;
        (bounds, stop, folded)
    }
}
