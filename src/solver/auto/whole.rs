//! Solves one model as it stands, and reconciles the estimate with the enclosure.
//!
//! The estimate that is returned always lies within the enclosure, and every shortfall has a warning.

use super::context::Context;
use super::enclose::Aim;
use super::estimate::Estimate;
use super::{enclose, estimate, verdict};
use crate::formula::{Builder, Op};
use crate::interference::Interference;
use crate::model::Model;
use crate::numeric::{Chance, Function, relative_to_least};
use crate::rigorous::Bounds;
use crate::rigorous::allowance::{SUMMATION, TAIL_FACTOR, UNDERFLOW};
use crate::solver::tuning::estimate::{
    EXACT_ERROR, PAIR_ERROR, UNDEFINED_FLOOR, UNDEFINED_TAIL, WARNED_ERROR,
};
use crate::solver::tuning::{Tuning, VERDICT_BOXES};
use crate::solver::{Enclosure, Memory, Method, Options, Solution};
use crate::{Result, text};

/// A probability below `floor` need only be accurate relative to that.
pub(super) fn solve(
    model: &Model,
    options: &Options,
    memory: &Memory,
    floor: f64,
) -> Result<Solution> {
    let context = Context::new(model, memory);
    let (mut warnings, mut known) = (Vec::new(), Bounds::UNKNOWN);
    let mut estimate = match (context.continuous_count() == 0).then(|| discrete(&context)) {
        Some(Ok((estimate, bounds))) if estimate.relative_error <= EXACT_ERROR => {
            return Ok(solution(estimate, Some(bounds), warnings));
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
        return Ok(solution(proved, Some(Bounds::certain(fails)), Vec::new()));
    }
    let unresolved = match context.continuous_count() {
        0 if known != Bounds::UNKNOWN => estimate.relative_error,
        _ => estimate::unresolved_share(&context, estimate.failure),
    };
    estimate.relative_error = if one_sided { 1.0 } else { estimate.relative_error.max(unresolved) };

    let mut enclosure = None;
    if options.enclosure && model.margin.is_opaque() {
        warnings.push("a closure cannot be enclosed, so this is an estimate only; give a formula for an enclosure".into());
    } else if options.enclosure {
        let aim = Aim { estimate: estimate.failure.yes, tolerance: options.tolerance, floor };
        let found = enclose::enclose(&context, aim, known, &Tuning::DEFAULT);
        // An estimate outside the enclosure has missed some narrow feature.
        if !agrees(&estimate, found.bounds, floor) {
            estimate = estimate::estimate(&context, options.seed, floor, true);
            estimate.relative_error = estimate.relative_error.max(unresolved);
        }
        warnings.extend(bring_within(&mut estimate, found.bounds, floor));
        warnings.extend(found.shortfall);
        enclosure = Some(found.bounds);
    }
    warnings.extend(caveat(&estimate, unresolved));
    estimate.undefined =
        estimate.undefined.or_else(|| Some(undefined(&context, options, estimate.failure.yes)));
    Ok(solution(estimate, enclosure, warnings))
}

fn solution(estimate: Estimate, bounds: Option<Bounds>, warnings: Vec<String>) -> Solution {
    Solution {
        enclosure: bounds.map(|bounds| Enclosure { lower: bounds.lo, upper: bounds.hi }),
        undefined: estimate.undefined.map(|undefined| undefined.min(estimate.failure.yes)),
        relative_error: Some(estimate.relative_error),
        warnings,
        ..Solution::new(Method::Auto, estimate.failure)
    }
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

/// Whether the estimate is within its own error of the bounds.
fn agrees(estimate: &Estimate, bounds: Bounds, floor: f64) -> bool {
    let error = estimate.relative_error * estimate.failure.yes.max(floor);
    bounds.lo <= estimate.failure.yes + error && estimate.failure.yes - error <= bounds.hi
}

/// Moves the estimate within the bounds, and returns a warning if it had to be given up.
fn bring_within(estimate: &mut Estimate, bounds: Bounds, floor: f64) -> Option<String> {
    let (Bounds { lo, hi }, is_near) = (bounds, agrees(estimate, bounds, floor));
    if !is_near {
        estimate.failure = Chance::small(lo.midpoint(hi));
        estimate.relative_error =
            relative_to_least((hi - lo) / 2.0, lo.midpoint(hi).min(1.0 - lo.midpoint(hi)));
    } else if !(lo..=hi).contains(&estimate.failure.yes) {
        estimate.failure = Chance::small(estimate.failure.yes.clamp(lo, hi));
    }
    let rarer = estimate.failure.yes.min(estimate.failure.no);
    estimate.relative_error = estimate.relative_error.min(relative_to_least(hi - lo, rarer));
    (!is_near).then(|| {
        "the estimate is only the middle of the enclosure: the margin has very narrow features"
            .into()
    })
}

/// What limits the estimate, if anything does. `unresolved` is the part of its error that is from rounding.
fn caveat(estimate: &Estimate, unresolved: f64) -> Option<String> {
    let percent = text::rounded(100.0 * estimate.relative_error, 1);
    if unresolved.min(estimate.relative_error) > WARNED_ERROR {
        let extent = if estimate.relative_error < 1.0 {
            format!("off by {percent}%")
        } else {
            "far off".into()
        };
        Some(format!(
            "double precision cannot resolve the margin near zero, so the estimate may be {extent}; \
             rescale the variables, or write the formula so that less cancels"
        ))
    } else if estimate.failure.yes == 0.0 {
        Some("no failure was found, but it was not proved impossible".into())
    } else if estimate.failure.no == 0.0 {
        Some("only failure was found, but it was not proved certain".into())
    } else if estimate.sampled || estimate.relative_error > WARNED_ERROR {
        let how = if estimate.sampled { "sampled" } else { "rough" };
        Some(format!("the estimate is {how}, and good to about {percent}%"))
    } else {
        None
    }
}

/// A model of discrete variables. The answer is exact unless rounding leaves the side of some value in doubt.
fn discrete(context: &Context<'_>) -> Result<(Estimate, Bounds)> {
    let outcome = context.outcome(&context.plan(&context.model.margin, 0.0))?;
    let verdict = (outcome.doubt == 0.0)
        .then(|| verdict::discrete_verdict(context, outcome.failure()))
        .flatten();
    let failure = verdict.map_or(outcome.failure(), Chance::of);
    // Every mass is a sum of products of positive numbers, so its rounding errors stay relative.
    let (mass, doubt) = (failure.yes.min(1.0), outcome.doubt * TAIL_FACTOR);
    let rounded = Bounds::around(mass, mass, SUMMATION);
    let bounds =
        Bounds { lo: (rounded.lo - doubt).max(0.0), hi: (rounded.hi + doubt + UNDERFLOW).min(1.0) };
    let unresolved = relative_to_least(doubt, failure.yes.min(failure.no));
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
    if !margin.enclose(|index| context.variable(index).range(reach), &mut Vec::new()).doubtful {
        return 0.0;
    }
    let mut builder = Builder::default();
    let root = builder.import(margin, &[margin.root()], |_, _| None)[0];
    let defined = builder.apply(Function::Defined, root);
    estimate::roughly(context, &builder.finish(defined), options.seed, UNDEFINED_FLOOR * failure)
}
