//! Folds cells up the plan, by probabilistic arithmetic.
//!
//! A factor must be one that `Context::foldable` allows. Its sorted cells keep the invariant of [`Cells`] while every
//! variable is within the range that the factor was planned for. Equal factors are folded once.

use super::effort::Effort;
use std::collections::HashSet;
use std::sync::Arc;

use super::arithmetic::Arithmetic;
use super::cells::{Cells, RepeatedCells};
use super::combinations;
use super::image::Image;
use super::quantile_grid::QuantileGrid;
use super::scaled::ScaledVariable;
use crate::cache::{Cache, Fingerprint};
use crate::formula::{Constant, Op};
use crate::parallel;
use crate::solver::auto::context::{Context, Factor};

/// A variable's cells are merged until the cdf's error in their masses is under the tolerance over this, for all the
/// variables together. That leaves nearly all of the tolerance for their widths.
const MASS_ERROR_DIVISOR: Effort<usize> = Effort::new(20, &[1, 1 << 40]);
/// They are not merged for an error under this many times the cdf's accuracy, which would merge them all.
const LEAST_MASS_ERROR: Effort<f64> = Effort::new(100.0, &[0.0, 1e4]);
/// They are always merged for an error over this, so that a loose tolerance still gives masses with digits.
const MOST_MASS_ERROR: Effort<f64> = Effort::new(1e-3, &[1e-13, 0.1]);

pub(super) struct CellFolder<'a> {
    context: &'a Context<'a>,
    pub(super) arithmetic: Arithmetic,
    tolerance: f64,
    cache: Cache<Cells>,
}

/// The number of distinct factors under `factors` that need cells, and of two-operand steps that folding them takes.
pub(super) fn count_factors(context: &Context<'_>, factors: &[Factor]) -> (usize, f64) {
    let (mut seen, mut stack, mut steps) = (HashSet::<Fingerprint>::new(), factors.to_vec(), 0.0);
    while let Some(factor) = stack.pop() {
        if !seen.insert(factor.fingerprint()) || matches!(factor.op(), Op::Variable(_)) {
            continue;
        }
        let inputs = if factor.is_combination() {
            factor.counted_args()
        } else {
            factor.group().1.into_iter().map(|input| (input, 1)).collect()
        };
        // Repeated squaring takes between one and two steps for each doubling.
        steps += inputs.iter().map(|input| 1.0 + 1.5 * (input.1 as f64).log2()).sum::<f64>() - 1.0;
        let needs_cells = |input: &Factor| {
            *factor.op() != Op::Sum || ScaledVariable::term(context, input).is_none()
        };
        stack.extend(inputs.into_iter().map(|input| input.0).filter(needs_cells));
    }
    (seen.len(), steps.max(1.0))
}

impl<'a> CellFolder<'a> {
    pub(super) fn new(context: &'a Context<'a>, arithmetic: Arithmetic, tolerance: f64) -> Self {
        Self { context, arithmetic, tolerance, cache: Cache::default() }
    }

    /// The factor's cells, sorted. They need be narrow only up to `ceiling`.
    pub(super) fn cells(&self, factor: &Factor, ceiling: f64) -> Arc<Cells> {
        let key = factor.fingerprint() ^ Fingerprint::from(ceiling.to_bits());
        let make = || self.arithmetic.quantiles.sorted(self.make(factor, ceiling));
        self.cache.get_or(key, |cells| cells.cells.len(), make)
    }

    fn whole(&self, factor: &Factor) -> Arc<Cells> {
        self.cells(factor, f64::INFINITY)
    }

    fn make(&self, factor: &Factor, ceiling: f64) -> Cells {
        let op = factor.op();
        if let Op::Constant(constant) = op {
            return Cells::constant(constant.range());
        }
        if let Some(folded) = self.context.exact(factor) {
            return Cells::discrete(&folded);
        }
        if let Op::Variable(index) = *op
            && let Some(distribution) = self.context.variable(index).distribution()
        {
            let limit = (self.tolerance
                / (MASS_ERROR_DIVISOR.get() * self.context.problem.continuous_count()) as f64)
                .max(LEAST_MASS_ERROR.get() * distribution.accuracy())
                .min(MOST_MASS_ERROR.get());
            return self.arithmetic.quantiles.of_variable(distribution, factor.range(), limit);
        }
        // A clipped factor is mapped cell by cell, which keeps the atom at the clip.
        let is_clipped =
            matches!(op, Op::Largest(_)) && factor.formula.plan.random_args(factor.id).count() == 1;
        if !factor.is_combination() || is_clipped {
            return self.group(factor);
        }
        if let Op::Largest(k) = *op {
            return self
                .arithmetic
                .largest(k, &parallel::map(&factor.args(), |arg| self.whole(arg)));
        }
        let constant =
            factor.constant().map_or(if *op == Op::Sum { 0.0 } else { 1.0 }, Constant::value);
        let whole = match op {
            Op::Sum => self.sum_of(factor, ceiling - constant),
            _ => self.product_of(factor, constant < 0.0, ceiling / constant),
        };
        match factor.constant() {
            Some(c) => whole.map(|range| op.on_intervals([c.range(), range].into_iter())),
            None => whole,
        }
    }

    /// The product of a factor's random arguments, which needs detail only up to `bound`, or if `falling`
    /// only down to it.
    fn product_of(&self, factor: &Factor, falling: bool, bound: f64) -> Cells {
        let args = factor.counted_args();
        let cells = parallel::map(&args, |arg| self.whole(&arg.0));
        combined(&args, &cells, |terms| self.arithmetic.product(terms, falling, bound))
    }

    /// The sum of a factor's random arguments, which needs detail only up to `ceiling`.
    fn sum_of(&self, factor: &Factor, ceiling: f64) -> Cells {
        let args = factor.counted_args();
        let least: f64 = args.iter().map(|(arg, copies)| arg.range().lo * *copies as f64).sum();
        // A product matters only while the other terms, at their least, leave it under the ceiling.
        let cells = |arg: &Factor| {
            let own = arg.range().lo + (ceiling - least);
            self.cells(
                arg,
                if *arg.op() == Op::Product && own.is_finite() { own } else { f64::INFINITY },
            )
        };
        // A variable's cells serve only to lay out the lattice, so a few will do.
        let own: Vec<_> =
            args.iter().map(|arg| ScaledVariable::term(self.context, &arg.0)).collect();
        let few = QuantileGrid::new(self.arithmetic.quantiles.reach, QuantileGrid::KNOTS);
        let first = parallel::tabulate(args.len(), |i| match &own[i] {
            Some(term) if !matches!(args[..], [(_, 1)]) => {
                let cells = few.of_variable(&term.distribution, term.range, MOST_MASS_ERROR.get());
                Arc::new(few.sorted(cells.map(|range| term.image(range))))
            }
            _ => cells(&args[i].0),
        });
        combined(&args, &first, |terms| {
            self.arithmetic.on_lattice(terms, &own, ceiling).unwrap_or_else(|| {
                let all = parallel::map(&args, |arg| cells(&arg.0));
                self.arithmetic.sum_in_pairs(&counted(&args, &all))
            })
        })
    }

    fn group(&self, factor: &Factor) -> Cells {
        let (expr, inputs) = factor.group();
        let inputs: Vec<Arc<Cells>> = parallel::map(&inputs, |input| self.whole(input));
        let (most, image) =
            (self.arithmetic.combinations() / expr.nodes.len() as f64, Image::new(expr));
        if let [only] = &inputs[..] {
            return image.of_cells(only);
        }
        let inputs: Vec<&Cells> = inputs.iter().map(Arc::as_ref).collect();
        let quantiles = &self.arithmetic.quantiles;
        combinations::apply(
            &inputs,
            &|fixed, cells, images| image.of_each(fixed, cells, images),
            most,
            quantiles,
            factor.range(),
        )
        .function_of(inputs)
    }
}

fn counted<'a>(args: &[(Factor, usize)], cells: &'a [Arc<Cells>]) -> Vec<RepeatedCells<'a>> {
    cells.iter().zip(args).map(|(cells, arg)| (&**cells, arg.1)).collect()
}

/// Joins the `cells` of independent `args`, and adds their undefined mass.
fn combined(
    args: &[(Factor, usize)],
    cells: &[Arc<Cells>],
    join: impl FnOnce(&[RepeatedCells<'_>]) -> Cells,
) -> Cells {
    let terms = counted(args, cells);
    match terms[..] {
        [(only, 1)] => only.clone(),
        _ => join(&terms).function_of(
            terms.iter().flat_map(|&(cells, copies)| std::iter::repeat_n(cells, copies)),
        ),
    }
}
