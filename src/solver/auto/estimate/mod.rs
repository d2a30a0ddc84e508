//! The estimate: factors are folded into tables, and the core that is left is integrated or sampled.
//!
//! In: a model. Out: its chance of failure, and an error that is estimated and not proved. Each pass tries the
//! `trapezoid` rule, then adaptive `quadrature`, then sampling along `lines`, and takes the first that converges.

mod core;
mod curve;
mod detail;
mod distribution;
mod fold_laws;
mod law;
mod line;
mod lines;
mod map;
mod moments;
pub(super) mod plain;
mod quadrature;
mod resolution;
mod sobol;
mod survey;
mod trapezoid;

pub(super) use distribution::{distribution, folded_below};
pub(in crate::solver) use law::Law;
pub(super) use moments::moments;
pub(crate) use moments::{Moments, Scale};
pub(in crate::solver) use plain::{Scores, failure_points, failure_scores};
pub(super) use resolution::unresolved_share;

use self::core::Core;
use super::context::Context;
use super::reduce::Reduced;
use super::sampling::Survey;
use crate::formula::{Expr, Op};
use crate::solver::tuning::estimate as tuning;

use crate::numeric::Chance;
use detail::Detail;
use fold_laws::LawFolder;

use quadrature::Nest;

#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) failure: Chance,
    pub(super) relative_error: f64,
    pub(super) sampled: bool,
    /// The chance that the margin is undefined, if that came out along the way.
    pub(super) undefined: Option<f64>,
}

impl Estimate {
    pub(super) fn none() -> Self {
        Self { failure: Chance::NEVER, relative_error: 1.0, sampled: false, undefined: None }
    }
}

/// Estimates the chance that the model fails. Tails are followed further until they cover the answer,
/// or reach `least`.
pub(super) fn estimate(context: &Context<'_>, seed: u64, least: f64, thorough: bool) -> Estimate {
    let mut floor = tuning::FIRST_FLOOR;
    // Quadrature would ask for one point at a time.
    if context.model.margin.wants_blocks() {
        return plain::sample(
            &plain::space(context.model),
            seed,
            tuning::SAMPLING_WORK,
            tuning::STANDARD_ERROR,
        );
    }
    if unresolved_share(context, Chance::small(0.5)) > tuning::NOISY_SHARE {
        return plainly(context, seed);
    }
    loop {
        let (estimate, costly) = pass(
            context,
            &context.model.margin,
            Detail::new(context, floor, thorough),
            seed,
            (tuning::SAMPLING_WORK, tuning::STANDARD_ERROR),
        );
        let rarer = estimate.failure.yes.min(estimate.failure.no);
        if rarer > floor / tuning::FLOOR_SLACK
            || floor <= least.max(tuning::LAST_FLOOR)
            || costly && rarer == 0.0 && floor < tuning::COSTLY_FLOOR_IF_UNSEEN
            || costly && floor < tuning::COSTLY_FLOOR
        {
            return if estimate.relative_error == tuning::ROUGH_ERROR {
                checked(context, estimate, seed)
            } else {
                estimate
            };
        }
        // A power of ten, so that the scenarios of a sweep share their tables.
        floor = if rarer > tuning::TELLING_SHARE * floor {
            10_f64.powf(rarer.log10().floor())
        } else {
            floor.powi(3)
        }
        .max(tuning::LAST_FLOOR);
    }
}

/// For a margin that is largely noise. Sampling it as written would lose the constants that planning cancels.
fn plainly(context: &Context<'_>, seed: u64) -> Estimate {
    let planned = context.plan(&context.model.margin, 0.0).part.plan.expr.clone();
    let model = context.model.with_margin(planned);
    plain::sample(&plain::space(&model), seed, tuning::NOISY_WORK, tuning::NOISY_STANDARD_ERROR)
}

/// A rough estimate, or a sampled one if the two disagree.
fn checked(context: &Context<'_>, rough: Estimate, seed: u64) -> Estimate {
    let work = tuning::SAMPLING_WORK / tuning::CHECK_WORK_DIVISOR;
    let sampled =
        plain::sample(&plain::space(context.model), seed, work, tuning::CHECK_STANDARD_ERROR);
    let Estimate { failure, relative_error, .. } = sampled;
    let flip = failure.yes > failure.no;
    let miss = (rough.failure.not_if(flip).yes / failure.not_if(flip).yes - 1.0).abs();
    if relative_error < tuning::USABLE_SAMPLING_ERROR
        && miss > tuning::ROUGH_ERROR + 2.0 * relative_error
    {
        return Estimate { undefined: rough.undefined, ..sampled };
    }
    rough
}

/// The chance that `margin` fails, to a few digits if it is above `floor`.
pub(super) fn roughly(context: &Context<'_>, margin: &Expr, seed: u64, floor: f64) -> f64 {
    let (work, standard_error) =
        (tuning::SAMPLING_WORK / tuning::SIDE_WORK_DIVISOR, tuning::SIDE_STANDARD_ERROR);
    if margin.wants_blocks() {
        let model = context.model.with_margin(margin.clone());
        return plain::sample(&plain::space(&model), seed, work, standard_error).failure.yes;
    }
    pass(
        context,
        margin,
        Detail::new(context, floor.clamp(tuning::LAST_FLOOR, tuning::FIRST_FLOOR), false),
        seed,
        (work, standard_error),
    )
    .0
    .failure
    .yes
}

/// Sampling keeps within `work`, and stops at `standard_error`. Also says whether another pass would be costly.
fn pass(
    context: &Context<'_>,
    margin: &Expr,
    detail: Detail,
    seed: u64,
    (work, standard_error): (f64, f64),
) -> (Estimate, bool) {
    let root = context.plan(margin, detail.reach);
    let reduced = Reduced::new(context, &root, detail.reach, 1);
    let core = Core::new(&reduced, &LawFolder { context, detail });
    let nest = Nest::new(&core, detail);
    let costly = nest.as_ref().is_none_or(|nest| nest.dimensions() > 1)
        || core.laws.iter().any(|law| law.rough);
    let even = (!detail.thorough).then(|| trapezoid::integrate(&core, detail.reach)).flatten();
    let adaptive = || {
        Some(nest.as_ref()?.integrate(even.map(|found| found.0)))
            .filter(|found| found.1 < tuning::QUADRATURE_ERROR)
    };
    let integrated = even
        .filter(|found| {
            found.1
                < if nest.is_some() {
                    tuning::TRAPEZOID_ERROR
                } else {
                    tuning::LAST_RESORT_TRAPEZOID_ERROR
                }
        })
        .or_else(adaptive);
    let (shortfall, error) = integrated.unwrap_or_else(|| {
        let space = core.space();
        let survey = Survey::new(&space, seed, work);
        // A result far under the floor only sets the floor of the next pass.
        let is_kept = survey.probability() > detail.floor / tuning::FLOOR_SLACK / 2.0
            || detail.floor < tuning::COSTLY_FLOOR;
        lines::estimate(&survey, seed, work, if is_kept { standard_error } else { 1.0 })
    });
    let undefined = core.laws.iter().fold(Chance::NEVER, |any, law| any.or(law.undefined));
    let tabulated = context.continuous_count() > 1
        || margin
            .nodes
            .iter()
            .any(|node| matches!(node.op, Op::Apply(_) | Op::Map(_) | Op::Largest(_)));
    let folding = if core.laws.iter().any(|law| law.rough) {
        tuning::ROUGH_ERROR
    } else if tabulated {
        tuning::TABLE_ERROR
    } else {
        tuning::DIRECT_ERROR
    };
    let mut ranges = Vec::new();
    if !reduced.core.nodes.is_empty() {
        reduced.core.enclose(|input| reduced.inputs[input].range().defined(), &mut ranges);
    }
    let settled = reduced
        .tests
        .iter()
        .filter_map(|test| test.node)
        .all(|node| !ranges[node].may_be_undefined);
    // A variable that is narrow beside its size has few digits of its own in a double.
    let spans = context.model.used().filter_map(|index| {
        context.variable(index).distribution().map(|_| context.variable(index).range(1.0))
    });
    let rounding = spans
        .map(|span| {
            tuning::VARIABLE_ROUNDINGS * f64::EPSILON * span.magnitude() / (span.hi - span.lo)
        })
        .fold(0.0, f64::max);
    let (relative_error, sampled) =
        (error.max(folding).max(rounding.min(1.0)), integrated.is_none());
    (
        Estimate {
            failure: undefined.or(shortfall),
            relative_error,
            sampled,
            undefined: settled.then_some(undefined.yes),
        },
        costly,
    )
}

#[cfg(test)]
mod tests;
