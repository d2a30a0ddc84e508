//! Bounds one reduced problem, with finer cells each round until the bounds are narrow.
//!
//! A round folds the inputs and the offsets, has the boxes bound the core, and adds the undefined mass and the tails
//! left out.
//! Invariant: each round's bounds are true by themselves, so `best` is their intersection.

use super::arithmetic::Arithmetic;
use super::axis::SpanTree;
use super::boxes::Subdivision;
use super::effort::Effort;
use super::fold_cells::{CellFolder, count_factors};
use super::offset::OffsetCdf;
use super::quantile_grid::QuantileGrid;
use super::scaled::ScaledVariable;
use super::stopping::Stop;
use super::{Encloser, FEW_INPUTS};
use crate::formula::Op;
use crate::numeric::normal;
use crate::rigorous::allowance::UNDERFLOW;
use crate::rigorous::{Bounds, Interval};
use crate::solver::auto::context::Factor;
use crate::solver::auto::reduce::{Offset, Reduced, Test};
use crate::{Distribution, parallel};

/// The most cells for one factor: 16 MB.
const MOST_CELLS: Effort<f64> = Effort::new((1 << 19) as f64, &[1.0, 300.0]).in_trials(2048.0);
/// The most for all factors and steps together, which keeps a round to about a second.
const MOST_TOTAL_CELLS: Effort<f64> = Effort::new(1.5e7, &[1.0, 3e3]);
/// The most at first where no narrow enclosure can be had anyway: they give a ratio of 1.1 or so.
const ROUGH_CELLS: Effort<f64> = Effort::new(4096.0, &[1.0]);
/// The share of the width aimed for that the cells may take, where boxes in several dimensions need the rest.
const CELL_SHARE_BESIDE_BOXES: Effort<f64> = Effort::new(0.5, &[1e3, 0.1]);
/// The same with one input or none, whose boxes can be made fine at little cost.
const CELL_SHARE_ALONE: Effort<f64> = Effort::new(0.85, &[1e3, 0.1]);
/// Another round is tried only if the last one left less than this share of the gap. Otherwise the cells are not its
/// cause.
const REFINABLE_GAP: Effort<f64> = Effort::new(0.8, &[0.0, 0.99]);
/// It takes this many times the cells that a width falling in proportion would need, so that one more round is usually
/// enough.
const REFINEMENT_MARGIN: Effort<f64> = Effort::new(1.6, &[0.01, 100.0]);
/// The cells grow by this factor at least, so that all the rounds cost under twice the last.
const LEAST_GROWTH: Effort<f64> = Effort::new(2.0, &[1.5, 1e3]);
/// And by this at most, since very wide bounds forecast nothing.
const MOST_GROWTH: Effort<f64> = Effort::new(64.0, &[1.5, 1e3]);
/// Past this share of the most cells it takes them all: one round at the limit costs less than two near it.
const LEAP_TO_MOST_CELLS: Effort<f64> = Effort::new(0.4, &[0.0, 1.0]);
/// Discrete inputs with up to this many combinations are followed to the end, which takes milliseconds, for an exact
/// answer.
const EXHAUSTIVE_BOXES: Effort<f64> = Effort::new(1e4, &[0.0, 1e300]);
/// A probability whose index is about 1. A likelier failure is no less sensitive than that.
const LIKELY: f64 = 0.15;

pub(super) struct Refinement<'a> {
    pub(super) encloser: &'a Encloser<'a>,
    pub(super) reduced: &'a Reduced,
    pub(super) best: Bounds,
    /// What is left for boxes, in evaluations of one node.
    pub(super) work: f64,
}

impl Refinement<'_> {
    /// Narrows `best` as far as this form of the problem allows, and says why no further.
    pub(super) fn run(mut self) -> (Bounds, Stop) {
        let &Encloser { context, aim, reach, .. } = self.encloser;
        let offsets = self.reduced.tests.iter().filter_map(|test| match &test.offset {
            Offset::Random(factor) => Some(factor),
            Offset::Fixed(_) => None,
        });
        let all: Vec<Factor> = self.reduced.inputs.iter().chain(offsets).cloned().collect();
        let (factors, steps) = count_factors(context, &all);
        let most_cells = (MOST_TOTAL_CELLS.get() / (factors as f64 + steps)).min(MOST_CELLS.get());
        let (mut cells, mut gap) = (self.first_cells(), f64::INFINITY);
        loop {
            let arithmetic =
                Arithmetic::new(QuantileGrid::of_about(reach, cells.min(most_cells)), steps);
            let folder = CellFolder::new(context, arithmetic, aim.tolerance);
            let (bounds, stop, rests_on_cells) = self.round(&folder);
            self.best = self.best.within(bounds);
            if aim.is_met_by(self.best) {
                return (self.best, Stop::Narrow);
            }
            let can_refine =
                rests_on_cells && cells < most_cells && !folder.arithmetic.is_at_limit();
            let would_help = stop == Stop::Cells
                && bounds.gap() <= REFINABLE_GAP.get() * gap
                && aim.size() > 0.0;
            if !(can_refine && would_help) {
                return (self.best, stop);
            }
            gap = bounds.gap();
            let growth =
                REFINEMENT_MARGIN.get() * (bounds.hi / bounds.lo).ln() / aim.tolerance.ln_1p();
            cells *= growth.max(LEAST_GROWTH.get()).min(MOST_GROWTH.get());
            if cells > LEAP_TO_MOST_CELLS.get() * most_cells {
                cells = most_cells;
            }
        }
    }

    /// The cells that should be enough. A shift of one standard deviation changes the probability by about
    /// its index times itself, and the cells of n variables widen a result by about 2 + 2√n of their width.
    fn first_cells(&self) -> f64 {
        let (&Encloser { context, aim, reach, .. }, reduced) = (self.encloser, self.reduced);
        let index = (-normal::quantile(aim.size().clamp(UNDERFLOW, LIKELY))).max(1.0);
        let widths = 2.0 + 2.0 * (context.problem.continuous_count() as f64).sqrt();

        let share =
            if reduced.inputs.len() > 1 { CELL_SHARE_BESIDE_BOXES } else { CELL_SHARE_ALONE };
        let cells = index * 2.0 * reach * widths / (share.get() * aim.tolerance);
        let is_rough = reduced.inputs.len() > FEW_INPUTS.get() || aim.size() == 0.0;
        if is_rough { cells.min(ROUGH_CELLS.get()) } else { cells }
    }

    fn distribution(&self, factor: &Factor) -> Option<&Distribution> {
        let Op::Variable(index) = *factor.op() else { return None };
        self.encloser.context.variable(index).distribution()
    }

    /// The bounds at one level of detail, why they are no narrower, and whether they rest on cells.
    fn round(&mut self, folder: &CellFolder<'_>) -> (Bounds, Stop, bool) {
        let (&Encloser { context, aim, outside, .. }, reduced) = (self.encloser, self.reduced);
        let axes = parallel::map(&reduced.inputs, |input| {
            let own =
                self.distribution(input).and_then(|own| SpanTree::of_variable(own, input.range()));
            own.unwrap_or_else(|| SpanTree::of_cells(folder.cells(input, f64::INFINITY)))
        });
        let ranges = reduced.node_ranges(|input| axes[input].span(0).range());
        let continuous = reduced.inputs.iter().filter(|input| input.has_continuous()).count();
        let offset = |test: &Test| match &test.offset {
            Offset::Fixed(shift) => OffsetCdf::Fixed(shift.range()),
            Offset::Random(factor) => {
                ScaledVariable::new(context, factor)
                    .filter(|_| continuous <= 1)
                    .map(OffsetCdf::Exact)
                    .unwrap_or_else(|| {
                        // An offset above this fails nowhere, whatever its exact value.
                        let ceiling = test
                            .node
                            .map_or(0.0, |node| Interval::point(-test.sign).times(ranges[node]).hi);
                        let cells = folder.cells(
                            factor,
                            if ceiling.is_finite() { ceiling } else { f64::INFINITY },
                        );
                        OffsetCdf::table(cells, continuous <= 1)
                    })
            }
        };
        let offsets = parallel::map(&reduced.tests, offset);

        let tables = || {
            offsets.iter().filter_map(|offset| {
                if let OffsetCdf::Table(table) = offset {
                    Some(table.cells.undefined)
                } else {
                    None
                }
            })
        };
        let folded = axes.iter().any(SpanTree::is_folded) || tables().next().is_some();
        let undefined = axes
            .iter()
            .map(|axis| axis.undefined)
            .chain(tables())
            .fold(Bounds::default(), Bounds::or);
        let finish = |core: Bounds| {
            let held = undefined.or(core);
            Bounds {
                lo: (held.lo - outside).clamp(0.0, 1.0 - f64::EPSILON),
                hi: (held.hi + outside).min(1.0),
            }
        };

        let exhaustive = continuous == 0
            && axes.iter().map(|axis| axis.cells() as f64).product::<f64>()
                <= EXHAUSTIVE_BOXES.get();
        let best = self.best;
        let excess = |core: Bounds| {
            if exhaustive { f64::INFINITY } else { aim.excess(finish(core).within(best)) }
        };
        let (core, stop) = Subdivision { reduced, axes, offsets: &offsets }.subdivide(
            excess,
            aim.tolerance,
            &mut self.work,
            context.progress,
        );
        (finish(core), stop, folded)
    }
}
