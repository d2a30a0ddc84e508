//! Folds cells up the plan.

use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::cells::{Cell, Cells, Ends, Levels, SUMMATION, compound, normalized_error};
use super::combinations;
use super::lattice::{Layout, Term};
use super::scaled::Scaled;
use crate::parallel;

use crate::formula::{Cache, Function, Interval, Op, Print};
use crate::model::auto::context::{Context, Factor};
use crate::model::auto::joined;
use crate::numeric::{Chance, sum};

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
    steps: f64,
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

    fn whole(&self, factor: &Factor) -> Arc<Cells> {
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

    /// The product of a factor's random arguments, which needs detail only up to `bound`, or if `falling`
    /// only down to it.
    fn product_of(&self, factor: &Factor, falling: bool, bound: f64) -> Cells {
        let args = factor.counted_args();
        combined(&args, &parallel::map(&args, |arg| self.whole(&arg.0)), |terms| {
            if terms.iter().all(is_positive) && bound.is_normal() && bound > 0.0 {
                self.positive_product(
                    terms,
                    falling,
                    if falling { -bound.ln() } else { bound.ln() },
                )
            } else {
                self.product(terms)
            }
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
    fn pairwise(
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
    fn in_pairs(terms: &[Term<'_>], join: impl Fn(&Cells, &Cells) -> Cells + Sync) -> Cells {
        let defined = |cells: &&Cells| Cells { undefined: Default::default(), ..(*cells).clone() };
        joined(terms, &defined, &|a, b| join(a, b).made_of([a, b]))
    }

    /// A sum, unless its terms are too unlike in scale for one lattice.
    fn on_lattice(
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

    fn sum_in_pairs(&self, terms: &[Term<'_>]) -> Cells {
        Self::in_pairs(terms, |a, b| self.pairwise(a, b, Interval::plus, self.combinations()))
    }

    /// Positive factors multiply as the sum of their logarithms, which needs detail only up to `ceiling`.
    /// If `falling`, they are summed negated, so that it is the large products that get the detail.
    fn positive_product(&self, terms: &[Term<'_>], falling: bool, ceiling: f64) -> Cells {
        let signed = |range: Interval| if falling { range.negated() } else { range };
        let logs = parallel::map(terms, |term| Cells {
            undefined: Default::default(),
            ..term.0.map(|range| signed(range.apply(Function::Ln))).sorted(&self.levels)
        });
        let terms: Vec<Term<'_>> =
            logs.iter().zip(terms).map(|(log, term)| (log, term.1)).collect();
        let sum =
            self.on_lattice(&terms, &[], ceiling).unwrap_or_else(|| self.sum_in_pairs(&terms));
        sum.map(|range| signed(range).apply(Function::Exp))
    }

    fn product(&self, terms: &[Term<'_>]) -> Cells {
        let (positive, mut mixed): (Vec<Term<'_>>, Vec<Term<'_>>) =
            terms.iter().partition(|term| is_positive(term));
        let together;
        if positive.iter().map(|term| term.1).sum::<usize>() > 1 {
            together = self.positive_product(&positive, false, f64::INFINITY);
            mixed.push((&together, 1));
        } else {
            mixed.extend(positive);
        }
        Self::in_pairs(&mixed, |a, b| self.signed_product(a, b))
    }

    /// Multiplies the negative and the positive part of one factor by each part of the other.
    fn signed_product(&self, a: &Cells, b: &Cells) -> Cells {
        let mut product = Cells::default();
        let (a_parts, b_parts) = (by_sign(a), by_sign(b));
        for ((a_sign, a_mass, a), (b_sign, b_mass, b)) in
            a_parts.iter().flat_map(|a| b_parts.iter().map(move |b| (a, b)))
        {
            let (sign, mass) = (a_sign * b_sign, a_mass * b_mass);
            let part = match (a_sign, b_sign) {
                _ if sign != 0.0 && mass > 1e3 * self.levels.tail() => {
                    self.positive_product(&[(a, 1), (b, 1)], false, f64::INFINITY)
                }
                _ => self.pairwise(a, b, Interval::times, 1e5),
            };
            // A part that touches 0 kept its own signs.
            let flip = (*a_sign < 0.0) != (*b_sign < 0.0);
            let signed = |cell: &Cell| {
                Cell::new(
                    if flip { cell.range().negated() } else { cell.range() },
                    cell.mass * mass,
                )
            };
            product.cells.extend(part.cells.iter().map(signed));
            product.error = product.error.max(part.error);
            product.fringe += mass * part.fringe;
            product.undefined.hi += 1.01 * mass * part.undefined.hi;
        }
        product.error = compound(product.error, compound(a.error, b.error)) + SUMMATION;
        product.sorted(&self.levels)
    }

    /// The `k`-th largest is below a value unless `k` of the arguments reach it.
    fn largest(&self, k: usize, args: &[Arc<Cells>]) -> Cells {
        let count = args.len();
        if count > 3 && (k == 1 || k == count) {
            return (*parallel::balanced(args, &Arc::clone, &|a, b| {
                Arc::new(self.largest(k.min(2), &[a.clone(), b.clone()]))
            }))
            .clone();
        }
        let error =
            args.iter().fold(SUMMATION, |error, arg| compound(error, arg.error + SUMMATION));
        let ends = |negated: bool| {
            let points = |arg: &Arc<Cells>| {
                let mut points: Vec<(f64, f64)> = arg
                    .cells
                    .iter()
                    .map(|cell| (if negated { -cell.hi } else { cell.lo }, cell.mass))
                    .collect();
                if negated {
                    points.reverse();
                }
                Ends::of_points(&points, -SUMMATION)
            };
            let tables: Vec<Ends> = args.iter().map(points).collect();
            let mut values: Vec<f64> =
                tables.iter().flat_map(|table| table.values.iter().copied()).collect();
            values.sort_by(f64::total_cmp);
            values.dedup();
            let work = (values.len() * count * k.min(count + 1 - k)) as f64;
            values = values
                .into_iter()
                .step_by((work * self.steps / count as f64 / 2e8).ceil() as usize)
                .collect();
            let mut passed = vec![0; count];
            let chance = |&value: &f64| {
                let reaches = tables.iter().zip(&mut passed).map(|(table, passed)| {
                    *passed += table.values[*passed..].iter().take_while(|&&x| x < value).count();
                    table.chances.get(*passed).map_or(Chance::NEVER, |below| below.not())
                });
                let below =
                    Chance::at_least(if negated { count + 1 - k } else { k }, reaches).not();
                Chance { yes: below.yes * (1.0 + error), no: below.no * (1.0 - error) }
            };
            Ends { chances: values.iter().map(chance).collect(), values, is_cut: false }
        };
        let range = Op::Largest(k).on_intervals(args.iter().map(|arg| span(arg)));
        let cells = self.levels.pair(&ends(false), &ends(true), range);
        let fringe = cells.fringe + args.iter().map(|arg| arg.fringe).sum::<f64>();
        Cells { fringe, ..cells }.made_of(args.iter().map(Arc::as_ref))
    }
}

fn counted<'a>(args: &[(Factor, usize)], cells: &'a [Arc<Cells>]) -> Vec<Term<'a>> {
    cells.iter().zip(args).map(|(cells, arg)| (&**cells, arg.1)).collect()
}

/// Joins the `cells` of independent `args`, and adds their undefined mass.
fn combined(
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

fn is_positive(term: &Term<'_>) -> bool {
    term.0.cells[0].lo > 0.0
}

/// The range of sorted cells.
fn span(cells: &Cells) -> Interval {
    Interval::new(cells.cells[0].lo, cells.cells[cells.cells.len() - 1].hi)
}

/// The negative cells, those that touch 0 and the positive ones: each with its sign, its mass, and its own
/// distribution, negated for the first.
fn by_sign(whole: &Cells) -> Vec<(f64, f64, Cells)> {
    let sign = |cell: &Cell| f64::from(i8::from(cell.lo > 0.0) - i8::from(cell.hi < 0.0));
    let part = |run: &[Cell]| {
        let (sign, mass) = (sign(&run[0]), sum(run.iter().map(|cell| cell.mass)));
        let scaled = |cell: &Cell| {
            Cell::new(
                if sign < 0.0 { cell.range().negated() } else { cell.range() },
                cell.mass / mass,
            )
        };
        let cells = if sign < 0.0 {
            run.iter().rev().map(scaled).collect()
        } else {
            run.iter().map(scaled).collect()
        };
        let fringe = (whole.fringe / mass).min(1e-4);
        (
            sign,
            mass,
            Cells {
                cells,
                error: normalized_error(whole.error),
                fringe,
                undefined: Default::default(),
            },
        )
    };
    whole.cells.chunk_by(|a, b| sign(a) == sign(b)).map(part).filter(|part| part.1 > 0.0).collect()
}
