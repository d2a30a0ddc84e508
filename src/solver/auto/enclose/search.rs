//! Bounds one reduced model, with finer cells each round until the bounds are narrow.

use super::FEW;
use super::axis::Axis;
use super::boxes::{Problem, Stop};
use super::cells::Bounds;
use super::fold::{Folder, census};
use super::levels::Levels;
use super::scaled::Scaled;
use super::threshold::Threshold;
use crate::formula::Op;
use crate::numeric::normal;
use crate::rigorous::Interval;
use crate::solver::auto::context::{Context, Factor};
use crate::solver::auto::reduce::{Offset, Reduced, Test};
use crate::{Distribution, parallel};

/// The most cells that one factor may have, and that all together may.
const MAX_CELLS: f64 = (1 << 19) as f64;
const MAX_TOTAL_CELLS: f64 = 1e7;

pub(super) struct Search<'a> {
    pub(super) context: &'a Context<'a>,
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
        let most_cells = (MAX_TOTAL_CELLS / (factors as f64 + steps)).min(MAX_CELLS);

        // A shift of one standard deviation changes the probability by about its index times itself.
        let index = (-normal::quantile(self.estimate.clamp(1e-300, 0.15))).max(1.0);
        let widths = 2.0 + 2.0 * (self.context.continuous_count() as f64).sqrt();
        let share = if reduced.inputs.len() > 1 { 0.5 } else { 0.85 };
        let mut cells = index * 2.0 * self.reach * widths / (share * self.tolerance);
        if reduced.inputs.len() > FEW || self.estimate == 0.0 {
            cells = cells.min(4096.0);
        }
        let mut gap = f64::INFINITY;
        loop {
            let count = (cells.min(most_cells).max(1024.0) as usize).next_multiple_of(256);
            let folder =
                Folder::new(self.context, Levels::new(self.reach, count), self.tolerance, steps);
            let (bounds, stop, folded) = self.round(reduced, &folder);
            self.best = self.best.within(bounds);
            if self.is_narrow(self.best) {
                return Stop::Narrow;
            }
            let refinable = folded && cells < 0.7 * most_cells && !folder.is_at_limit();
            if stop != Stop::Cells || !refinable || bounds.gap() > 0.8 * gap || self.estimate == 0.0
            {
                return stop;
            }
            gap = bounds.gap();
            cells *= (1.6 * (bounds.hi / bounds.lo).ln() / self.tolerance.ln_1p()).clamp(2.0, 64.0);
            // One round at the limit costs less than one near it and then another.
            cells = if cells > 0.4 * most_cells { most_cells } else { cells };
        }
    }

    fn distribution(&self, factor: &Factor) -> Option<&Distribution> {
        let Op::Variable(index) = *factor.op() else { return None };
        self.context.variable(index).distribution()
    }

    /// The bounds at one level of detail, why they are no narrower, and whether they rest on cells.
    fn round(&mut self, reduced: &Reduced, folder: &Folder<'_>) -> (Bounds, Stop, bool) {
        let axes = parallel::map(&reduced.inputs, |input| {
            let own =
                self.distribution(input).and_then(|own| Axis::of_variable(own, input.range()));
            own.unwrap_or_else(|| Axis::of_cells(&folder.cells(input, f64::INFINITY)))
        });
        let mut ranges = Vec::new();
        if !axes.is_empty() {
            reduced.core.enclose(|input| axes[input].span(0).range(), &mut ranges);
        }
        let smooth = reduced.inputs.iter().filter(|input| input.is_smooth()).count();
        let threshold = |test: &Test| match &test.offset {
            Offset::Fixed(shift) => Threshold::Fixed(*shift),
            Offset::Random(factor) => {
                Scaled::new(self.context, factor)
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
                        Threshold::table(cells, smooth <= 1)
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
        let exhaustive =
            smooth == 0 && axes.iter().map(|axis| axis.cells() as f64).product::<f64>() <= 1e4;
        let mut work = self.work;
        let (core, stop) = Problem { reduced, axes, thresholds: &thresholds }.subdivide(
            |core| {
                if exhaustive { f64::INFINITY } else { self.excess(finish(core).within(self.best)) }
            },
            &mut work,
        );
        let bounds = finish(core);
        self.work = work;
        (bounds, stop, folded)
    }
}
