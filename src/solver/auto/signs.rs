//! Conditions on the sign of one variable, where that takes it out of a core too large to integrate.
//!
//! A factor can be moved out of `X - M * g` only if its sign is known, and a normal load with a large spread
//! has a tail below zero. The two halves are models of their own, and their bounds mix by total probability.

use super::context::Context;
use super::reduce::Reduced;
use super::whole;
use crate::Result;
use crate::model::Model;
use crate::numeric::{Chance, sort_by_number};
use crate::rigorous::allowance::SIGN_MASS;
use crate::solver::tuning::{
    MAJOR_TOLERANCE_SHARE, MINOR_NEGLIGIBLE, MINOR_SHARE, SIGN_CORE, SIGN_TAIL, SIGN_VARIABLES,
};
use crate::solver::{Enclosure, Memory, Options, Solution};

/// The models given each sign, the likelier first, each with its probability.
pub(super) type Halves = [(Model, f64); 2];

fn dimensions(model: &Model, memory: &Memory) -> usize {
    let context = Context::new(model, memory);
    let reach = context.reach(SIGN_TAIL);
    Reduced::new(&context, &context.plan(&model.margin, reach), reach, 1)
        .inputs
        .iter()
        .filter(|input| input.is_smooth())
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
            Some((model.with_variable(index, distribution.truncate(from, to).ok()?.into()), mass))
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
) -> Result<Solution> {
    let mut first = whole::solve(
        major,
        &options.clone().tolerance(MAJOR_TOLERANCE_SHARE * options.tolerance),
        memory,
        0.0,
    )?;
    // The lesser half needs only the digits that reach the total.
    let floor = MINOR_SHARE * first.failure.yes.min(first.failure.no) * most / least;
    let second = if floor > MINOR_NEGLIGIBLE {
        None
    } else {
        Some(whole::solve(minor, options, memory, floor.min(1.0))?)
    };
    let mixed = |part: &dyn Fn(&Solution) -> Option<f64>, unknown: f64| {
        Some(most * part(&first)? + least * second.as_ref().map_or(Some(unknown), part)?)
    };
    // The slack covers the error in the two halves' masses.
    let lower = mixed(&|solution| Some(solution.enclosure?.lower), 0.0)
        .map(|lower| lower * (1.0 - SIGN_MASS));
    let upper = mixed(&|solution| Some(solution.enclosure?.upper), 1.0)
        .map(|upper| (upper * (1.0 + SIGN_MASS)).min(1.0));
    first.undefined = mixed(&|solution| solution.undefined, 0.0);
    first.enclosure = lower.zip(upper).map(|(lower, upper)| Enclosure { lower, upper });
    first.failure = Chance::mixed([
        (first.failure, *most),
        (second.map_or(first.failure, |second| second.failure), *least),
    ]);
    Ok(first)
}
