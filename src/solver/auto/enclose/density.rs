//! Bounds the density of a sum or a product of independent terms over a window, by the convolution formula.
//!
//! Cells place a sum to within their width, which says little of a window narrower than they are. But its density there
//! is the mean, over the cells of the other terms, of one term's own density. In a product that is divided by their size.

use super::Encloser;
use super::arithmetic::Arithmetic;
use super::effort::Effort;
use super::fold_cells::{CellFolder, count_factors};
use super::quantile_grid::QuantileGrid;
use super::scaled::ScaledVariable;
use crate::formula::{Builder, Id, Op};
use crate::numeric::Function;
use crate::rigorous::allowance::SUMMATION;
use crate::rigorous::{Interval, compound};
use crate::solver::auto::context::Factor;

/// The cells for the other terms, over the steps that fold them. One term then gives the density to about 0.2%.
const CELLS: Effort<f64> = Effort::new(32_768.0, &[1.0]);

/// The width of a range, or if `whole` is a product its width over its size.
pub(in crate::solver::auto) fn spread(whole: &Factor, range: Interval) -> f64 {
    (range.hi - range.lo) / if *whole.op() == Op::Product { range.magnitude() } else { 1.0 }
}

impl Encloser<'_> {
    /// The term of `sum` whose density is the flattest, among those that are one scaled variable.
    pub(in crate::solver::auto) fn widest_variable_term(&self, sum: &Factor) -> Option<Factor> {
        let width = |term: &Factor| spread(sum, term.range());
        let terms =
            sum.args().into_iter().filter(|term| ScaledVariable::new(self.context, term).is_some());
        terms.max_by(|a, b| width(a).total_cmp(&width(b)))
    }

    /// Bounds on the density of `sum` throughout the window, by way of that of one such `term`.
    pub(in crate::solver::auto) fn density_of_sum(
        &self,
        sum: &Factor,
        term: &Factor,
        window: Interval,
    ) -> Option<Interval> {
        let (context, variable) = (self.context, ScaledVariable::new(self.context, term)?);
        let others: Vec<Id> =
            sum.args().iter().map(|arg| arg.id).filter(|&id| id != term.id).collect();
        let mut builder = Builder::default();
        let copies = builder.import(&sum.formula.plan.expr, &others, |_, _| None);
        let rest = builder.node(sum.op().clone(), copies);
        let rest = context.plan(&builder.finish(rest), self.reach);
        (context.foldable(&rest, 1)[rest.id] && rest.range().is_bounded()).then_some(())?;

        let steps = count_factors(context, std::slice::from_ref(&rest)).1;
        let arithmetic =
            Arithmetic::new(QuantileGrid::of_about(self.reach, CELLS.get() / steps), steps);
        let cells =
            CellFolder::new(context, arithmetic, self.aim.tolerance).cells(&rest, f64::INFINITY);
        (cells.undefined.hi == 0.0).then_some(())?;
        let (mut least, mut most) = (0.0, 0.0);
        for cell in &cells.cells {
            let own = if *sum.op() == Op::Product {
                let inverse = Some(cell.range().apply(Function::Reciprocal))
                    .filter(|own| own.is_bounded())?;
                variable.density(window.times(inverse))?.times(inverse.apply(Function::Abs))
            } else {
                variable.density(window.plus(cell.range().negated()))?
            };
            (least, most) = (least + cell.mass * own.lo, most + cell.mass * own.hi);
        }
        let error = compound(cells.error, SUMMATION);
        Some(Interval::new(least * (1.0 - error).max(0.0), most * (1.0 + error)))
            .filter(|own| own.is_bounded() && own.hi > 0.0)
    }
}
