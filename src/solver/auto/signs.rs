//! Conditions on the sign of one variable, where that takes it out of a core too large to integrate.
//!
//! A factor can be moved out of `X - M * g` only if its sign is known, and a normal load with a large spread
//! has a tail below zero. The two halves are models of their own, and their bounds mix by total probability.

use super::context::Context;
use super::draft::Draft;
use super::estimate::Estimate;
use super::reduce::Reduced;
use super::whole;
use crate::Result;
use crate::model::Model;
use crate::numeric::{Chance, sort_by_number};
use crate::rigorous::Bounds;
use crate::rigorous::allowance::SIGN_MASS;
use crate::solver::tuning::{
    MAJOR_TOLERANCE_SHARE, MINOR_NEGLIGIBLE, MINOR_SHARE, SIGN_CORE, SIGN_TAIL, SIGN_VARIABLES,
};
use crate::solver::{Memory, Options};

/// The models given each sign, the likelier first, each with its probability.
pub(super) type Halves = [(Model, f64); 2];

/// The continuous inputs that are left to integrate over.
pub(super) fn dimensions(model: &Model, memory: &Memory) -> usize {
    let context = Context::new(model, memory);
    let reach = context.reach(SIGN_TAIL);
    Reduced::new(&context, &context.plan(&model.margin, reach), reach, 1)
        .inputs
        .iter()
        .filter(|input| input.has_continuous())
        .count()
}

pub(super) fn halves(context: &Context<'_>) -> Option<Halves> {
    let (model, memory) = (context.model, context.memory);
    ((SIGN_CORE..=SIGN_VARIABLES).contains(&context.continuous_count())
        && dimensions(model, memory) == SIGN_CORE)
        .then_some(())?;
    model.used().find_map(|index| {
        let distribution = context
            .variable(index)
            .distribution()
            .filter(|own| own.accuracy() < SIGN_MASS / 2.0)?;
        let negative = distribution.below(0.0);
        let half = |(from, to, mass)| {
            Some((
                model.with_variable_at(index, distribution.truncate(from, to).ok()?.into()),
                mass,
            ))
        };
        let mut halves = [
            half((0.0, f64::INFINITY, negative.no))?,
            half((f64::NEG_INFINITY, 0.0, negative.yes))?,
        ];
        sort_by_number(&mut halves, |half| -half.1);
        (dimensions(&halves[0].0, memory) < SIGN_CORE).then_some(halves)
    })
}

pub(super) fn solve(
    [(major, most), (minor, least)]: &Halves,
    options: &Options,
    memory: &Memory,
) -> Result<Draft> {
    let half = |model: &Model, options: &Options, floor: f64| {
        let mut draft = whole::solve(model, options, memory, floor)?;
        if let Some(bounds) = draft.enclosure.filter(|_| !draft.is_settled) {
            draft.bring_within(bounds, floor);
        }
        Ok(draft)
    };
    let mut first =
        half(major, &options.clone().tolerance(MAJOR_TOLERANCE_SHARE * options.tolerance), 0.0)?;
    // The lesser half needs only the digits that reach the total.
    let failure = first.estimate.failure;
    let floor = MINOR_SHARE * failure.yes.min(failure.no) * most / least;
    let second =
        (floor <= MINOR_NEGLIGIBLE).then(|| half(minor, options, floor.min(1.0))).transpose()?;
    let mixed = |part: &dyn Fn(&Draft) -> Option<f64>, unknown: f64| {
        Some(most * part(&first)? + least * second.as_ref().map_or(Some(unknown), part)?)
    };
    let lower = mixed(&|draft| Some(draft.enclosure?.lo), 0.0);
    let upper = mixed(&|draft| Some(draft.enclosure?.hi), 1.0);
    first.estimate.undefined = mixed(&|draft| draft.estimate.undefined, 0.0);
    // The slack covers the error in the two halves' masses.
    first.enclosure =
        lower.zip(upper).map(|(lower, upper)| Bounds::around(lower, upper, SIGN_MASS));
    first.estimate.failure = Chance::mixed([
        (failure, *most),
        (second.as_ref().map_or(failure, |second| second.estimate.failure), *least),
    ]);
    if let Some(second) = second {
        // Where one sign is safe for certain, all that is uncertain is the other's.
        if first.is_settled {
            first.estimate = Estimate {
                failure: first.estimate.failure,
                undefined: first.estimate.undefined,
                ..second.estimate
            };
            first.unresolved = second.unresolved;
        }
        first.is_settled &= second.is_settled;
        first.was_overturned |= second.was_overturned;
        first.shortfall = first.shortfall.or(second.shortfall);
    }
    Ok(first)
}
