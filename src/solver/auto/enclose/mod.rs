//! The enclosure: bounds on the failure probability that hold whatever the estimate says.
//!
//! In: a model, and a guess of the answer that sets how much detail to try first. Out: true bounds.
//!
//! Each continuous variable is held to a range so wide that leaving it is negligible, and the chance of
//! leaving it widens both bounds. A series system is first bounded `by_modes`, and a thin band by its `window`.
//! The model is then reduced in one or two ways, and `search` bounds each: `fold_cells` turns its factors into
//! `cells`, and `boxes` cuts up the core that is left. Every step's bounds are true, and the result is what all allow.

mod arithmetic;
mod at_least;
mod axis;
mod blocks;
mod boxes;
mod by_modes;
mod cells;
mod combinations;
mod envelope;
mod fold_cells;
mod isolate;
mod largest;
mod lattice;
mod levels;
mod lookup;
mod product;
mod progress;
mod scaled;
mod search;
mod threshold;
mod window;

use super::context::{Context, Factor};
use super::reduce::{Offset, Reduced};
use crate::rigorous::allowance::{TAIL_FACTOR, UNDERFLOW};
use crate::rigorous::{Bounds, Interval};
use crate::solver::tuning::{FAIR_EXCESS, Tuning};
use crate::text;
use progress::Stop;
use search::Search;

pub(super) struct Found {
    pub(super) bounds: Bounds,
    /// Why the enclosure is wider than was asked for, if it is.
    pub(super) shortfall: Option<String>,
}

/// A width of `tolerance` times the probability, or times `floor` if that is larger.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    /// A guess of the probability.
    pub(super) estimate: f64,
    pub(super) tolerance: f64,
    pub(super) floor: f64,
}

/// Narrows the bounds that are already `known`.
pub(super) fn enclose(
    context: &Context<'_>,
    aim: Aim,
    mut known: Bounds,
    tuning: &Tuning,
) -> Found {
    let encloser = Encloser::new(context, aim, tuning);
    let root = context.plan(&context.model.margin, encloser.reach);
    let reduced = Reduced::new(context, &root, encloser.reach, 1);
    // A small core is usually bounded closely as it is, so there the modes are the last resort.
    if reduced.inputs.len() >= tuning.few_inputs {
        known = known.within(encloser.by_modes().unwrap_or(known));
        return encloser.bound(&root, reduced, known);
    }
    let Found { bounds, shortfall } = encloser.bound(&root, reduced, known);
    let is_wide = shortfall.is_some() && bounds.gap() > FAIR_EXCESS * aim.tolerance * bounds.lo;
    let by_modes = is_wide.then(|| encloser.by_modes()).flatten();
    Found { bounds: bounds.within(by_modes.unwrap_or(bounds)), shortfall }
}

#[derive(Clone, Copy)]
struct Encloser<'a> {
    context: &'a Context<'a>,
    tuning: &'a Tuning,
    aim: Aim,
    /// The normal score that variables are held to, and the chance that one leaves it.
    reach: f64,
    outside: f64,
}

impl<'a> Encloser<'a> {
    fn new(context: &'a Context<'a>, aim: Aim, tuning: &'a Tuning) -> Self {
        let is_single = context.continuous_count() == 1;
        let share = if is_single { tuning.single_tail_share } else { tuning.tail_share };
        let reach = context.reach(share * aim.tolerance * aim.estimate.max(aim.floor));
        Self { context, tuning, aim, reach, outside: mass_outside(context, reach) }
    }

    fn guess(&self) -> f64 {
        self.aim.estimate.max(self.aim.floor)
    }

    /// Bounds the model without taking it apart into modes.
    fn as_one(&self, known: Bounds) -> Found {
        let root = self.context.plan(&self.context.model.margin, self.reach);
        self.bound(&root, Reduced::new(self.context, &root, self.reach, 1), known)
    }

    fn bound(&self, root: &Factor, reduced: Reduced, known: Bounds) -> Found {
        let Self { context, tuning, aim: Aim { tolerance, floor, .. }, reach, outside } = *self;
        let (count, estimate, few) = (context.continuous_count(), self.guess(), tuning.few_inputs);
        let entangled = reduced.entangled();
        let reduced = self.smallest(root, reduced);
        let work = tuning.box_work
            * if estimate == 0.0 {
                tuning.work_without_failure
            } else if floor > 0.0 {
                tuning.work_for_minor_part
            } else {
                tuning.work_by_inputs[reduced.inputs.len().min(tuning.work_by_inputs.len() - 1)]
            };
        let in_window = self.by_window(root);
        let best = known.within(in_window.unwrap_or(known));
        let mut search =
            Search { context, tuning, estimate, tolerance, floor, reach, outside, best, work };

        // Cells are too coarse for a narrow band or the side of a pole. The variables themselves have no such
        // limit, so they go first where they are few, and are the last resort where they are a few more.
        let is_small =
            count < few || count <= few + 1 && reduced.inputs.len() <= tuning.unfolding_inputs;
        let unfolded = (estimate > 0.0 && is_small)
            .then(|| Reduced::new(context, root, reach, 0))
            .filter(|unfolded| unfolded.inputs.len() <= few && unfolded.core != reduced.core);
        let mut forms: Vec<&Reduced> = [&reduced].into_iter().chain(&unfolded).collect();
        if count < few {
            forms.reverse();
        }
        let mut stop = Stop::Work;
        for form in &forms {
            if !search.is_narrow(search.best) {
                search.work = work / forms.len() as f64;
                stop = search.run(form);
            }
        }
        let cause = || match (stop, reduced.inputs.len()) {
            (Stop::Work, 2..) | (_, 3..) if reduced.is_entangled() => {
                let names = text::list(entangled.iter().map(|&index| &context.model.names[index]));
                format!("the variables {names} are entangled, and the limit on work ran out")
            }
            (Stop::Futile, _) => {
                "no finer cut shows the margin's sign where it is nearest to zero".into()
            }
            _ => "within the limit on work, the cells cannot be made fine enough for this model"
                .into(),
        };
        Found { bounds: search.best, shortfall: (!search.is_narrow(search.best)).then(cause) }
    }

    /// `reduced`, or another form of the model that leaves less for the boxes.
    fn smallest(&self, root: &Factor, reduced: Reduced) -> Reduced {
        let Self { context, tuning, reach, .. } = *self;
        let with_groups_folded = |root: &Factor, reduced: Reduced| {
            let is_large = reduced.inputs.len() > tuning.few_inputs;
            let other = is_large.then(|| Reduced::new(context, root, reach, tuning.group_inputs));
            other.filter(|other| other.inputs.len() <= tuning.few_inputs).unwrap_or(reduced)
        };
        let reduced = with_groups_folded(root, reduced);
        let is_sharp =
            matches!(&reduced.tests[..], [only] if matches!(only.offset, Offset::Fixed(_)));
        let solved = (is_sharp && reduced.inputs.len() >= tuning.few_inputs)
            .then(|| isolate::solved_for_a_part(context, root))
            .flatten();
        let other = solved.map(|margin| {
            let root = context.plan(&margin, reach);
            with_groups_folded(&root, Reduced::new(context, &root, reach, 1))
        });
        other.filter(|other| other.inputs.len() < reduced.inputs.len()).unwrap_or(reduced)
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
    TAIL_FACTOR * context.model.used().filter_map(tails).sum::<f64>() + UNDERFLOW
}

#[cfg(test)]
mod tests;
