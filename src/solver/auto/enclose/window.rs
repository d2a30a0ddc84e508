//! Bounds a model that fails only while some sum is within a narrow window: beside a pole, or in a thin band.
//!
//! Cells place a sum to within their width, which says little of a window narrower than they are. But its density
//! there is the mean, over the cells of the other terms, of one term's own density. With the density between f and F
//! on a window of width w, the probability is between f w and F w times that of the model in which the sum is uniform
//! on the window. That model has nothing narrow in it.

use super::arithmetic::Arithmetic;
use super::fold_cells::{CellFolder, census};
use super::levels::Levels;
use super::scaled::ScaledVariable;
use super::{Aim, Encloser};
use crate::Distribution;
use crate::formula::{Builder, Id, Op};
use crate::model::Model;
use crate::numeric::middle_float;
use crate::rigorous::allowance::{FEW_PRODUCTS, SUMMATION};
use crate::rigorous::{Bounds, Interval, compound};
use crate::solver::auto::context::{Context, Factor};

/// The sums that are tried, from the root down.
const MOST_SUMS: usize = 4;
/// The window is widened by this share on each side, so that its ends are ordinary numbers.
const PADDING: f64 = 0.01;

impl Encloser<'_> {
    /// `None` unless such a sum is found.
    pub(super) fn by_window(&self, root: &Factor) -> Option<Bounds> {
        let is_sum = |sum: &Factor| {
            *sum.op() == Op::Sum
                && sum.is_combination()
                && sum.part.plan.random_args(sum.id).count() > 1
                && sum.range().is_bounded()
        };
        let sums = (0..root.id).rev().map(|id| root.at(id)).filter(is_sum);
        sums.take(MOST_SUMS).find_map(|sum| self.within_window(&sum))
    }

    fn within_window(&self, sum: &Factor) -> Option<Bounds> {
        let Self { context, tuning, aim, outside, .. } = *self;
        let spread = |term: &(Factor, ScaledVariable)| term.0.range().hi - term.0.range().lo;
        let terms = sum
            .args()
            .into_iter()
            .filter_map(|arg| Some((arg.clone(), ScaledVariable::new(context, &arg)?)));
        let smoothest = terms.max_by(|a, b| spread(a).total_cmp(&spread(b)))?;

        // One of the sum's own variables, which occur nowhere else, stands for it.
        let index = *sum.part.plan.variables_under(smoothest.0.id).first()?;
        let margin = sum.part.plan.expr.replaced(sum.id, |builder| builder.variable(index));
        let is_safe = |from: f64, to: f64| {
            let range = |other: usize| {
                if other == index {
                    Interval::new(from, to)
                } else {
                    context.variable(other).range(self.reach)
                }
            };
            margin.enclose(range, &mut Vec::new()).fails() == Some(false)
        };
        let Interval { lo, hi, .. } = sum.range();
        (is_safe(lo, lo) && is_safe(hi, hi)).then_some(())?;
        let (from, to) =
            (farthest(lo, hi, |x| is_safe(lo, x)), farthest(hi, lo, |x| is_safe(x, hi)));
        (from < to && to - from < tuning.widest_window * spread(&smoothest)).then_some(())?;
        let window = Interval::new(from - PADDING * (to - from), to + PADDING * (to - from));

        let density = self.density(sum, &smoothest, window)?;
        let width = Interval::point(window.hi).plus(Interval::point(-window.lo));
        let uniform = Distribution::uniform(window.lo, window.hi).ok()?;
        let model = Model { margin, ..context.model.with_variable_at(index, uniform.into()) };
        // Where no failure was found, the window is probably why.
        let estimate = if self.guess() > 0.0 {
            (self.guess() / (density.hi * width.hi)).min(1.0)
        } else {
            1.0
        };
        let aim = Aim { estimate, tolerance: tuning.window_tolerance * aim.tolerance, floor: 0.0 };
        let given = Encloser::new(&Context::new(&model, context.memory), aim, tuning)
            .as_one(Bounds::UNKNOWN)
            .bounds;
        let (lo, hi) = (density.lo * width.lo * given.lo, density.hi * width.hi * given.hi);
        // The tails count twice: they may fail outside the window, and the other terms' cells leave them out.
        Some(Bounds::around(lo, hi, FEW_PRODUCTS).widened(2.0 * outside))
    }

    /// Bounds on the density of `sum` throughout the window, by way of that of one `term`.
    fn density(
        &self,
        sum: &Factor,
        term: &(Factor, ScaledVariable),
        window: Interval,
    ) -> Option<Interval> {
        let Self { context, tuning, aim, reach, .. } = *self;
        let others: Vec<Id> =
            sum.args().iter().map(|arg| arg.id).filter(|&id| id != term.0.id).collect();
        let mut builder = Builder::default();
        let copies = builder.import(&sum.part.plan.expr, &others, |_, _| None);
        let rest = builder.node(Op::Sum, copies);
        let rest = context.plan(&builder.finish(rest), reach);
        (context.foldable(&rest, 1)[rest.id] && rest.range().is_bounded()).then_some(())?;

        let steps = census(context, std::slice::from_ref(&rest)).1;
        let count = (tuning.window_cells / steps).max(tuning.least_cells) as usize;
        let levels = Levels::new(reach, count.next_multiple_of(Levels::KNOTS), tuning);
        let cells = CellFolder::new(context, Arithmetic::new(levels, steps, tuning), aim.tolerance)
            .cells(&rest, f64::INFINITY);
        (cells.undefined.hi == 0.0).then_some(())?;
        let (mut least, mut most) = (0.0, 0.0);
        for cell in &cells.cells {
            let own = term.1.density(window.plus(cell.range().negated()))?;
            (least, most) = (least + cell.mass * own.lo, most + cell.mass * own.hi);
        }
        let error = compound(cells.error, SUMMATION);
        Some(Interval::new(least * (1.0 - error).max(0.0), most * (1.0 + error)))
            .filter(|own| own.is_bounded() && own.hi > 0.0)
    }
}

/// A value as near `end` as bisection finds that `holds`, given that `start` does.
fn farthest(mut start: f64, mut end: f64, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..u64::BITS {
        let middle = middle_float(start, end);
        *(if holds(middle) { &mut start } else { &mut end }) = middle;
    }
    start
}
