//! The enclosure: bounds on the failure probability that hold whatever the estimate says.
//!
//! It joins two known methods. Independent factors are folded by probability bounds analysis (Williamson and Downs'
//! probabilistic arithmetic), in `fold_cells`. The core that is left is bounded by branch and bound with affine
//! arithmetic, in `boxes`. `refine` repeats both with finer cells.
//!
//! Each continuous variable is held to a range so wide that leaving it is negligible, and the chance of leaving it
//! widens both bounds. Every step's bounds are true, and the result is their intersection.

mod arithmetic;
mod at_least;
mod axis;
mod blocks;
mod boxes;
mod cells;
mod combinations;
mod density;
mod effort;
mod envelope;
mod fold_cells;
mod image;
mod isolate;
mod largest;
mod lattice;
mod lookup;
mod offset;
mod product;
mod quantile_grid;
mod refine;
mod scaled;
mod stopping;
mod tails;

use super::context::{Context, Factor};
use super::reduce::{Offset, Reduced};
use crate::rigorous::allowance::{TAIL_FACTOR, UNDERFLOW};
use crate::rigorous::{Bounds, Interval};
use crate::solver::warning::Limit;
pub(super) use density::spread;
use effort::Effort;
use refine::Refinement;
use stopping::Stop;
pub(in crate::solver) use tails::TailBounds;

/// The share of the width aimed for that is given up to the tails beyond the variables' ranges: too little to show.
const TAIL_SHARE: Effort<f64> = Effort::new(2e-4, &[1e-40, 1e9]);
/// The same with one continuous variable, where the bounds can be far narrower than was asked.
const SINGLE_VARIABLE_TAIL_SHARE: Effort<f64> = Effort::new(1e-9, &[1e-40, 1e9]);
/// Boxes can reach a narrow enclosure in up to this many dimensions.
const FEW_INPUTS: Effort<usize> = Effort::new(4, &[0, 1, 12]);
/// A larger core is tried again with entangled groups of up to this many inputs folded, at 400 cells for each of three.
const GROUP_INPUTS: Effort<usize> = Effort::new(3, &[1, 2]);
/// All the work allowed on boxes, in evaluations of one node: about a second.
const BOX_WORK: Effort<f64> = Effort::new(1.8e7, &[0.0, 1e3]).in_trials(1e5);
/// The share of it for a core of 0, 1, 2, … inputs. Past four, more work buys less and less, and draws do better.
const WORK_BY_INPUTS: Effort<&[f64]> =
    Effort::new(&[1.0, 1.0, 1.0, 1.0, 0.8, 0.6, 0.6, 0.15, 0.15, 0.05], &[&[0.0], &[1e-3, 0.1]]);
/// The share where the estimate found no failure, so that no width can be aimed for.
const WORK_WITHOUT_FAILURE: Effort<f64> = Effort::new(0.1, &[0.0]);
/// The share for one of several cases, such as a failure mode, so that together they take not much longer than one.
const WORK_FOR_MINOR_CASE: Effort<f64> = Effort::new(0.3, &[0.0]);

/// A width of `tolerance` times the probability, or times `floor` if that is larger.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    /// A guess of the probability, which sets how much detail to try first.
    pub(super) guess: f64,
    pub(super) tolerance: f64,
    pub(super) floor: f64,
}

impl Aim {
    /// The probability that the width is likely to be measured against.
    pub(super) fn size(self) -> f64 {
        self.guess.max(self.floor)
    }

    /// The width of `bounds` over the one aimed for.
    fn excess(self, bounds: Bounds) -> f64 {
        bounds.gap() / (self.tolerance * bounds.lo.max(self.floor))
    }

    fn is_met_by(self, bounds: Bounds) -> bool {
        self.excess(bounds) <= 1.0
    }
}

/// A problem with its variables held to their ranges.
pub(super) struct Encloser<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) aim: Aim,
    /// The normal score that variables are held to.
    pub(super) reach: f64,
    /// The chance that one leaves it.
    pub(super) outside: f64,
    pub(super) root: Factor,
    reduced: Reduced,
}

impl<'a> Encloser<'a> {
    pub(super) fn new(context: &'a Context<'a>, aim: Aim) -> Self {
        let is_single = context.problem.continuous_count() == 1;
        let share = if is_single { SINGLE_VARIABLE_TAIL_SHARE } else { TAIL_SHARE };
        let reach = context.reach(share.get() * aim.tolerance * aim.size());
        let root = context.plan(&context.problem.margin, reach);
        let reduced = Reduced::new(context, &root, reach, 1);
        Self { context, aim, reach, outside: mass_outside(context, reach), root, reduced }
    }

    /// Whether boxes may well fall short of a narrow enclosure.
    pub(super) fn has_large_core(&self) -> bool {
        self.reduced.inputs.len() >= FEW_INPUTS.get()
    }

    /// Narrows the bounds that are `known`, and says what limited them if they miss the aim.
    pub(super) fn narrow(&self, known: Bounds) -> (Bounds, Option<Limit>) {
        let (context, aim, few) = (self.context, self.aim, FEW_INPUTS.get());
        let smaller = self.with_smaller_core();
        let reduced = smaller.as_ref().unwrap_or(&self.reduced);

        // Cells are too coarse for a narrow band or the side of a pole. The variables themselves have no such limit, so
        // they go first where they are few.
        let unfolded = (aim.size() > 0.0 && context.problem.continuous_count() < few)
            .then(|| Reduced::new(context, &self.root, self.reach, 0))
            .filter(|unfolded| unfolded.inputs.len() <= few && unfolded.core != reduced.core);
        let forms: Vec<&Reduced> = unfolded.iter().chain([reduced]).collect();

        let work = self.box_work(reduced.inputs.len()) / forms.len() as f64;
        let (mut bounds, mut stop) = (known, Stop::Work);
        for reduced in forms {
            if !aim.is_met_by(bounds) {
                (bounds, stop) = Refinement { encloser: self, reduced, best: bounds, work }.run();
            }
        }
        let limit = || match (stop, reduced.inputs.len()) {
            (Stop::Work, 2..) | (_, 3..) if reduced.is_entangled() => {
                let variables = self.reduced.entangled().into_iter();
                Limit::Entangled(
                    variables.map(|index| context.problem.names[index].clone()).collect(),
                )
            }
            (Stop::Futile, _) => Limit::UnresolvedSign,
            _ => Limit::CoarseCells,
        };
        (bounds, (!aim.is_met_by(bounds)).then(limit))
    }

    fn box_work(&self, inputs: usize) -> f64 {
        let by_inputs = WORK_BY_INPUTS.get();
        let share = if self.aim.size() == 0.0 {
            WORK_WITHOUT_FAILURE.get()
        } else if self.aim.floor > 0.0 {
            WORK_FOR_MINOR_CASE.get()
        } else {
            by_inputs[inputs.min(by_inputs.len() - 1)]
        };
        share * BOX_WORK.get()
    }

    /// Another form of the problem that leaves less for the boxes: with groups folded, or solved for one part, or both.
    fn with_smaller_core(&self) -> Option<Reduced> {
        let (context, reach, few) = (self.context, self.reach, FEW_INPUTS.get());
        let with_groups_folded = |root: &Factor, reduced: &Reduced| {
            let other = (reduced.inputs.len() > few)
                .then(|| Reduced::new(context, root, reach, GROUP_INPUTS.get()));
            other.filter(|other| other.inputs.len() <= few)
        };
        let grouped = with_groups_folded(&self.root, &self.reduced);
        let best = grouped.as_ref().unwrap_or(&self.reduced);
        let has_sharp_edge = best.tests.iter().any(|test| matches!(test.offset, Offset::Fixed(_)));
        let margin = (has_sharp_edge && best.inputs.len() >= few)
            .then(|| isolate::solved_for_parts(context, &self.root))
            .flatten();
        let solved = margin.map(|margin| {
            let root = context.plan(&margin, reach);
            let reduced = Reduced::new(context, &root, reach, 1);
            with_groups_folded(&root, &reduced).unwrap_or(reduced)
        });
        solved.filter(|solved| solved.inputs.len() < best.inputs.len()).or(grouped)
    }
}

/// The chance that some variable leaves the range that it is held to, or is where its cdf has underflowed.
fn mass_outside(context: &Context<'_>, reach: f64) -> f64 {
    let tails = |index: usize| {
        let (variable, distribution) =
            (context.variable(index), context.variable(index).distribution()?);
        let ((least, greatest), range) = (distribution.support(), variable.range(reach));
        let (first, last) =
            (Interval::point(range.lo).nearby().hi, Interval::point(range.hi).nearby().lo);
        let below = if range.lo > least { distribution.cdf(first) } else { 0.0 };
        let above = if range.hi < greatest { distribution.sf(last) } else { 0.0 };
        Some(
            (below + above) * (1.0 + 2.0 * distribution.accuracy())
                + distribution.absolute_accuracy(),
        )
    };
    TAIL_FACTOR * context.problem.used().filter_map(tails).sum::<f64>() + UNDERFLOW
}

#[cfg(test)]
mod tests;
