//! Solves one model as it stands: exactly if it can, and else by an estimate and an enclosure.

use super::context::Context;
use super::draft::{Draft, agrees};
use super::enclose::Aim;
use super::estimate::Estimate;
use super::{enclose, estimate, verdict};
use crate::Result;
use crate::formula::{Builder, Op};
use crate::interference::Interference;
use crate::model::Model;
use crate::numeric::{Chance, Function, relative_to_least};
use crate::rigorous::Bounds;
use crate::rigorous::allowance::{SUMMATION, TAIL_FACTOR, UNDERFLOW};
use crate::solver::tuning::estimate::{EXACT_ERROR, PAIR_ERROR, UNDEFINED_FLOOR, UNDEFINED_TAIL};
use crate::solver::tuning::{Tuning, VERDICT_BOXES};
use crate::solver::{Memory, Options};

/// A probability below `floor` need only be accurate relative to that.
pub(super) fn solve(
    model: &Model,
    options: &Options,
    memory: &Memory,
    floor: f64,
) -> Result<Draft> {
    let context = Context::new(model, memory);
    let (mut warnings, mut known) = (Vec::new(), Bounds::UNKNOWN);
    let mut estimate = match (context.continuous_count() == 0).then(|| discrete(&context)) {
        Some(Ok((estimate, bounds))) if estimate.relative_error <= EXACT_ERROR => {
            return Ok(Draft::settled(estimate, bounds));
        }
        Some(Ok((estimate, bounds))) => {
            known = bounds;
            estimate
        }
        Some(Err(error)) if model.margin.is_opaque() => return Err(error),
        refused => {
            let warning = "the variables have too many combinations for an exact answer";
            warnings.extend(refused.map(|_| warning.to_owned()));
            first_estimate(&context, options.seed, floor)
        }
    };
    let one_sided = estimate.failure.yes.min(estimate.failure.no) == 0.0;
    if let Some(fails) = one_sided.then(|| verdict::verdict(&context, VERDICT_BOXES)).flatten() {
        let undefined = Some(if fails { undefined(&context, options, 1.0) } else { 0.0 });
        let proved = Estimate {
            failure: Chance::of(fails),
            relative_error: 0.0,
            undefined,
            ..Estimate::none()
        };
        return Ok(Draft::settled(proved, Bounds::certain(fails)));
    }
    let unresolved = match context.continuous_count() {
        0 if known != Bounds::UNKNOWN => estimate.relative_error,
        _ => estimate::unresolved_share(&context, estimate.failure),
    };
    estimate.relative_error = if one_sided { 1.0 } else { estimate.relative_error.max(unresolved) };

    let mut draft = Draft { unresolved, warnings, ..Draft::new(estimate) };
    if options.enclosure && model.margin.is_opaque() {
        let warning = "a closure cannot be enclosed, so its guarantee rests on sampling alone; give a formula for a proof";
        draft.warnings.push(warning.into());
        draft.shortfall = Some(
            "only plain draws can bound the failures of a closure that no search found".into(),
        );
    } else if options.enclosure {
        let aim = Aim { estimate: estimate.failure.yes, tolerance: options.tolerance, floor };
        let found = enclose::enclose(&context, aim, known, &Tuning::DEFAULT);
        // An integral outside the enclosure has missed some narrow feature.
        if !agrees(&estimate, found.bounds, floor) && !estimate.sampled {
            draft.estimate = estimate::estimate(&context, options.seed, floor, true);
            draft.estimate.relative_error = draft.estimate.relative_error.max(unresolved);
            draft.was_overturned = true;
        }
        (draft.enclosure, draft.shortfall) = (Some(found.bounds), found.shortfall);
    }
    let Estimate { undefined: known, failure, .. } = draft.estimate;
    draft.estimate.undefined = known.or_else(|| Some(undefined(&context, options, failure.yes)));
    Ok(draft)
}

fn first_estimate(context: &Context<'_>, seed: u64, floor: f64) -> Estimate {
    match pair(context.model) {
        Some(failure) => {
            Estimate { failure, relative_error: PAIR_ERROR, sampled: false, undefined: Some(0.0) }
        }
        None if verdict::verdict(context, 1).is_some() => Estimate::none(),
        None => estimate::estimate(context, seed, floor, false),
    }
}

/// A model of discrete variables. The answer is exact unless rounding leaves the side of some value in doubt.
fn discrete(context: &Context<'_>) -> Result<(Estimate, Bounds)> {
    let outcome = context.outcome(&context.plan(&context.model.margin, 0.0))?;
    let verdict = (outcome.undecided == 0.0)
        .then(|| verdict::discrete_verdict(context, outcome.failure()))
        .flatten();
    let failure = verdict.map_or(outcome.failure(), Chance::of);
    // Every mass is a sum of products of positive numbers, so its rounding errors stay relative.
    let (mass, undecided) = (failure.yes.min(1.0), outcome.undecided * TAIL_FACTOR);
    let rounded = Bounds::around(mass, mass, SUMMATION);
    let bounds = Bounds {
        lo: (rounded.lo - undecided).max(0.0),
        hi: (rounded.hi + undecided + UNDERFLOW).min(1.0),
    };
    let unresolved = relative_to_least(undecided, failure.yes.min(failure.no));
    let estimate = Estimate {
        failure,
        relative_error: EXACT_ERROR.max(unresolved),
        sampled: false,
        undefined: Some(outcome.undefined.yes),
    };
    Ok((estimate, verdict.map_or(bounds, Bounds::certain)))
}

/// The failure chance of a margin that is one variable less another, to the accuracy of [`Interference`].
fn pair(model: &Model) -> Option<Chance> {
    let nodes = &model.margin.nodes;
    let variable = |id: usize| {
        if let Op::Variable(index) = nodes[id].op {
            model.variables[index].distribution()
        } else {
            None
        }
    };
    let negated = |id: usize| match nodes[id].args[..] {
        [sign, arg]
            if nodes[id].op == Op::Product && nodes[sign].op == Op::Constant((-1.0).into()) =>
        {
            variable(arg)
        }
        _ => None,
    };
    let root = &nodes[model.margin.root()];
    let (&Op::Sum, &[a, b], 2) = (&root.op, &root.args[..], model.used().count()) else {
        return None;
    };
    let (strength, stress) = variable(a).zip(negated(b)).or_else(|| variable(b).zip(negated(a)))?;
    Some(Interference::new(strength, stress).ok()?.success().not())
}

/// The probability that the margin is undefined, where that could matter beside `failure`.
fn undefined(context: &Context<'_>, options: &Options, failure: f64) -> f64 {
    let (margin, reach) = (&context.model.margin, context.reach(UNDEFINED_TAIL * failure));
    if !margin
        .enclose(|index| context.variable(index).range(reach), &mut Vec::new())
        .may_be_undefined
    {
        return 0.0;
    }
    let mut builder = Builder::default();
    let root = margin.copy_into(&mut builder);
    let defined = builder.apply(Function::Defined, root);
    estimate::roughly(context, &builder.finish(defined), options.seed, UNDEFINED_FLOOR * failure)
}
