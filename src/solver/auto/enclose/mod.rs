//! The enclosure: bounds on the failure probability that hold whatever the estimate says.
//!
//! In: a model, and a guess of the answer that sets how much detail to try first. Out: true bounds.
//!
//! Each continuous variable is held to a range so wide that leaving it is negligible, and the chance of
//! leaving it widens both bounds. The model is then reduced in one or two ways, and `search` bounds each:
//! `fold_cells` turns its factors into `cells`, and `boxes` cuts up the core that is left.

mod arithmetic;
mod at_least;
mod axis;
mod blocks;
mod boxes;
mod cells;
mod combinations;
mod envelope;
mod fold_cells;
mod largest;
mod lattice;
mod levels;
mod lookup;
mod product;
mod scaled;
mod search;
mod threshold;

use super::context::Context;
use super::reduce::Reduced;
use crate::rigorous::allowance::{TAIL_FACTOR, UNDERFLOW};
use crate::rigorous::{Bounds, Interval};
use crate::solver::tuning::Tuning;
use crate::text;
use boxes::Stop;
use search::Search;

/// A warning gives the ratio of the bounds up to this, and past it says only that they are wide.
const LARGEST_RATIO_SHOWN: f64 = 1e6;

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
pub(super) fn enclose(context: &Context<'_>, aim: Aim, known: Bounds, tuning: &Tuning) -> Found {
    let Aim { estimate, tolerance, floor } = aim;
    let (count, estimate, few) =
        (context.continuous_count(), estimate.max(floor), tuning.few_inputs);
    let share = if count == 1 { tuning.single_tail_share } else { tuning.tail_share };
    let reach = context.reach(share * tolerance * estimate);
    let root = context.plan(&context.model.margin, reach);
    let mut reduced = Reduced::new(context, &root, reach, 1);
    let entangled = reduced.entangled();
    if reduced.inputs.len() > few {
        reduced = Some(Reduced::new(context, &root, reach, tuning.group_inputs))
            .filter(|other| other.inputs.len() <= few)
            .unwrap_or(reduced);
    }
    let work = tuning.box_work
        * if estimate == 0.0 {
            tuning.work_without_failure
        } else if floor > 0.0 {
            tuning.work_for_minor_half
        } else {
            tuning.work_by_inputs[reduced.inputs.len().min(tuning.work_by_inputs.len() - 1)]
        };
    let (outside, best) = (mass_outside(context, reach), known);
    let mut search =
        Search { context, tuning, estimate, tolerance, floor, reach, outside, best, work };
    // Cells are too coarse for a narrow band or the side of a pole. The variables themselves have no such
    // limit, so they go first where they are few, and are the last resort where they are a few more.
    let is_small =
        count < few || count <= few + 1 && reduced.inputs.len() <= tuning.unfolding_inputs;
    let unfolded = (estimate > 0.0 && is_small)
        .then(|| Reduced::new(context, &root, reach, 0))
        .filter(|unfolded| unfolded.inputs.len() <= few && unfolded.core != reduced.core);
    let mut forms: Vec<&Reduced> = [&reduced].into_iter().chain(&unfolded).collect();
    if count < few {
        forms.reverse();
    }
    let mut stop = Stop::Work;
    for form in &forms {
        search.work = work / forms.len() as f64;
        stop = search.run(form);
        if stop == Stop::Narrow {
            break;
        }
    }

    let best = search.best;
    let shortfall = (!search.is_narrow(best) && estimate > 0.0).then(|| {
        let width = if best.hi < LARGEST_RATIO_SHOWN * best.lo {
            format!(
                "a ratio of {}",
                text::rounded(best.hi / best.lo, 3 + (-tolerance.log10()) as usize)
            )
        } else {
            "wide".into()
        };
        let names = text::list(entangled.iter().map(|&index| &context.model.names[index]));
        let cause = match (stop, reduced.inputs.len()) {
            (Stop::Work, 2..) | (_, 3..) if reduced.is_entangled() => {
                format!("the variables {names} are entangled, and the limit on work ran out")
            }
            (Stop::Futile, _) => {
                "no finer cut shows the margin's sign where it is nearest to zero".to_owned()
            }
            _ => "within the limit on work, the cells cannot be made fine enough for this model"
                .to_owned(),
        };
        format!(
            "the enclosure is true but {width}, short of the {} aimed for: {cause}",
            1.0 + tolerance
        )
    });
    Found { bounds: best, shortfall }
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
