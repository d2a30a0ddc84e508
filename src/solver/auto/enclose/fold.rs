//! Folds cells up the plan.

use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::cells::Cells;
use super::combinations;
use super::lattice::{Layout, Term};
use super::levels::Levels;
use super::scaled::Scaled;
use crate::parallel;

use crate::cache::{Cache, Print};
use crate::formula::Op;
use crate::rigorous::Interval;
use crate::solver::auto::context::{Context, Factor};
use crate::solver::auto::joined;

/// The multiplications that all the convolutions of one bound may take together.
const CONVOLUTION_WORK: f64 = 3e9;
/// For each cell, the multiplications that one convolution may take: about what its other work costs.
const WORK_PER_CELL: f64 = 2000.0;
/// The combinations of cells that all other operations may visit together.
const COMBINATION_WORK: f64 = 6e7;

pub(super) struct Folder<'a> {
    context: &'a Context<'a>,
    pub(super) levels: Levels,
    tolerance: f64,
    /// The number of two-operand steps that the work is shared among.
    pub(super) steps: f64,
    cache: Cache<Cells>,
    /// Whether some step spent its whole share of the work.
    at_limit: AtomicBool,
}

/// The number of distinct factors under `factors` that need cells, and of two-operand steps that folding them takes.
pub(super) fn census(context: &Context<'_>, factors: &[Factor]) -> (usize, f64) {
    let (mut seen, mut stack, mut steps) = (HashSet::<Print>::new(), factors.to_vec(), 0.0);
    while let Some(factor) = stack.pop() {
        if !seen.insert(factor.print()) || matches!(factor.op(), Op::Variable(_)) {
            continue;
        }
        let inputs = if factor.is_combination() {
            factor.counted_args()
        } else {
            factor.group().1.into_iter().map(|input| (input, 1)).collect()
        };
        steps += inputs.iter().map(|input| 1.0 + 1.5 * (input.1 as f64).log2()).sum::<f64>() - 1.0;
        let needs_cells =
            |input: &Factor| *factor.op() != Op::Sum || Scaled::term(context, input).is_none();
        stack.extend(inputs.into_iter().map(|input| input.0).filter(needs_cells));
    }
    (seen.len(), steps.max(1.0))
}

impl<'a> Folder<'a> {
    pub(super) fn new(
        context: &'a Context<'a>,
        levels: Levels,
        tolerance: f64,
        steps: f64,
    ) -> Self {
        Self {
            context,
            levels,
            tolerance,
            steps,
            cache: Cache::default(),
            at_limit: AtomicBool::new(false),
        }
    }

    /// Whether finer cells would gain little for their cost.
    pub(super) fn is_at_limit(&self) -> bool {
        self.at_limit.load(Ordering::Relaxed)
    }

    /// The factor's cells, sorted. They need be narrow only up to `ceiling`.
    pub(super) fn cells(&self, factor: &Factor, ceiling: f64) -> Arc<Cells> {
        let make =
            || Ok::<_, Infallible>(Arc::new(self.make(factor, ceiling).sorted(&self.levels)));
        let Ok(cells) = self.cache.get_or(
            factor.print() ^ Print::from(ceiling.to_bits()),
            |cells| cells.cells.len(),
            make,
        );
        cells
    }

    pub(super) fn whole(&self, factor: &Factor) -> Arc<Cells> {
        self.cells(factor, f64::INFINITY)
    }

    fn make(&self, factor: &Factor, ceiling: f64) -> Cells {
        if let Some(ugf) = self.context.exact(factor) {
            return Cells::discrete(&ugf);
        }
        let op = factor.op();
        if let Op::Variable(index) = *op
            && let Some(distribution) = self.context.variable(index).distribution()
        {
            let limit = (self.tolerance / (20 * self.context.continuous_count()) as f64)
                .clamp(100.0 * distribution.accuracy(), 1.0)
                .min(1e-3);
            return Cells::continuous(distribution, factor.range(), &self.levels, limit);
        }
        if !factor.is_combination() {
            return self.group(factor);
        }
        if let Op::Largest(k) = *op {
            return self.largest(k, &parallel::map(&factor.args(), |arg| self.whole(arg)));
        }
        let constant = factor.constant().unwrap_or(if *op == Op::Sum { 0.0 } else { 1.0 });
        let whole = match op {
            Op::Sum => self.sum_of(factor, ceiling - constant),
            _ => self.product_of(factor, constant < 0.0, ceiling / constant),
        };
        match factor.constant() {
            Some(c) => whole.map(|range| op.on_intervals([Interval::point(c), range].into_iter())),
            None => whole,
        }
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
        let own: Vec<_> = args.iter().map(|arg| Scaled::term(self.context, &arg.0)).collect();
        let few = Levels::new(self.levels.reach, 256);
        let first = parallel::tabulate(args.len(), |i| match &own[i] {
            Some(term) if !matches!(args[..], [(_, 1)]) => {
                let cells = Cells::continuous(&term.distribution, term.range, &few, 1e-3);
                Arc::new(cells.map(|range| term.image(range)).sorted(&few))
            }
            _ => cells(&args[i].0),
        });
        combined(&args, &first, |terms| {
            self.on_lattice(terms, &own, ceiling).unwrap_or_else(|| {
                let all = parallel::map(&args, |arg| cells(&arg.0));
                self.sum_in_pairs(&counted(&args, &all))
            })
        })
    }

    fn group(&self, factor: &Factor) -> Cells {
        let (expr, inputs) = factor.group();
        let inputs: Vec<Arc<Cells>> = inputs.iter().map(|input| self.whole(input)).collect();
        let f = |args: &[Interval], scratch: &mut Vec<Interval>| expr.enclose(|i| args[i], scratch);
        if let [only] = &inputs[..] {
            let mut scratch = Vec::new();
            return only.map(|range| f(&[range], &mut scratch));
        }
        let inputs: Vec<&Cells> = inputs.iter().map(Arc::as_ref).collect();
        let most = self.combinations() / expr.nodes.len() as f64;
        combinations::apply(&inputs, f, most, &self.levels, factor.range()).made_of(inputs)
    }

    fn combinations(&self) -> f64 {
        (COMBINATION_WORK / self.steps).min((self.levels.count() as f64).powi(2)).max(1e4)
    }

    /// The width, in units of a factor's spread, of one cell.
    fn cell(&self) -> f64 {
        2.0 * self.levels.reach / self.levels.count() as f64
    }

    /// Two operands through [`combinations::apply`]. Their own undefined mass is left to the caller.
    pub(super) fn pairwise(
        &self,
        a: &Cells,
        b: &Cells,
        op: impl Fn(Interval, Interval) -> Interval + Sync,
        most: f64,
    ) -> Cells {
        combinations::apply(
            &[a, b],
            |args, _| op(args[0], args[1]),
            most,
            &self.levels,
            op(span(a), span(b)),
        )
    }

    /// Joins the terms two at a time, keeping only the undefined mass that arises on the way.
    pub(super) fn in_pairs(
        terms: &[Term<'_>],
        join: impl Fn(&Cells, &Cells) -> Cells + Sync,
    ) -> Cells {
        let defined = |cells: &&Cells| Cells { undefined: Default::default(), ..(*cells).clone() };
        joined(terms, &defined, &|a, b| join(a, b).made_of([a, b]))
    }

    /// A sum, unless its terms are too unlike in scale for one lattice.
    pub(super) fn on_lattice(
        &self,
        terms: &[Term<'_>],
        own: &[Option<Scaled>],
        ceiling: f64,
    ) -> Option<Cells> {
        let count = terms.iter().map(|term| term.1).sum::<usize>() as f64;
        let blur = self.cell() * count.sqrt().max(2.0);
        let work = (CONVOLUTION_WORK / self.steps).min(WORK_PER_CELL * self.levels.count() as f64);
        let layout = Layout::new(terms, &self.levels, blur, work, ceiling);
        let blur_in_pairs =
            2.0 * self.levels.reach / self.combinations().sqrt() * 3.0 * count.sqrt();
        let spans =
            terms.iter().flat_map(|&(cells, copies)| std::iter::repeat_n(span(cells), copies));
        let range = spans.fold(Interval::point(0.0), Interval::plus);
        self.at_limit.fetch_or(
            layout.as_ref().is_none_or(|layout| layout.blur > 3.0 * blur),
            Ordering::Relaxed,
        );
        let layout = layout
            .filter(|layout| layout.blur <= blur_in_pairs.max(2.0 * blur) && !range.doubtful)?;
        Some(layout.sum(terms, own, &self.levels, range))
    }

    pub(super) fn sum_in_pairs(&self, terms: &[Term<'_>]) -> Cells {
        Self::in_pairs(terms, |a, b| self.pairwise(a, b, Interval::plus, self.combinations()))
    }
}

fn counted<'a>(args: &[(Factor, usize)], cells: &'a [Arc<Cells>]) -> Vec<Term<'a>> {
    cells.iter().zip(args).map(|(cells, arg)| (&**cells, arg.1)).collect()
}

/// Joins the `cells` of independent `args`, and adds their undefined mass.
pub(super) fn combined(
    args: &[(Factor, usize)],
    cells: &[Arc<Cells>],
    join: impl FnOnce(&[Term<'_>]) -> Cells,
) -> Cells {
    let terms = counted(args, cells);
    match terms[..] {
        [(only, 1)] => only.clone(),
        _ => join(&terms)
            .made_of(terms.iter().flat_map(|&(cells, copies)| std::iter::repeat_n(cells, copies))),
    }
}

/// The range of sorted cells.
pub(super) fn span(cells: &Cells) -> Interval {
    Interval::new(cells.cells[0].lo, cells.cells[cells.cells.len() - 1].hi)
}
