//! Solves one model as it stands, and reconciles the estimate with the enclosure.
//!
//! The estimate that is returned always lies within the enclosure, and every shortfall has a warning.

use super::context::Context;
use super::{enclose, estimate, verdict};
use crate::formula::{Builder, Op};
use crate::interference::Interference;
use crate::model::Model;
use crate::numeric::{Chance, Function};
use crate::rigorous::allowance::{SUMMATION, UNDERFLOW};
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
    let mut warnings = Vec::new();
    if context.continuous_count() == 0 {
        match exact(&context) {
            Ok(solution) => return Ok(solution),
            Err(error) if model.margin.is_opaque() => return Err(error),
            Err(_) => warnings
                .push("the variables have too many combinations for an exact answer".to_owned()),
        }
    }
    let mut estimate = match pair(model) {
        Some(failure) => estimate::Estimate {
            failure,
            relative_error: PAIR_ERROR,
            sampled: false,
            undefined: Some(0.0),
        },
        None if verdict::verdict(&context, 1).is_some() => estimate::Estimate::none(),
        None => estimate::estimate(&context, options.seed, floor, false),
    };
    let one_sided = estimate.failure.yes.min(estimate.failure.no) == 0.0;
    if let Some(fails) = one_sided.then(|| verdict::verdict(&context, VERDICT_BOXES)).flatten() {
        let p = f64::from(u8::from(fails));
        let undefined = if fails { undefined(&context, options, 1.0) } else { 0.0 };
        let enclosure = Some(Enclosure { lower: p, upper: p });
        return Ok(Solution {
            enclosure,
            undefined: Some(undefined),
            relative_error: Some(0.0),
            ..Solution::new(Method::Auto, Chance::of(fails))
        });
    }

    let mut enclosure = None;
    if options.enclosure && model.margin.is_opaque() {
        warnings.push("a closure cannot be enclosed, so this is an estimate only; give a formula for an enclosure".into());
    } else if options.enclosure {
        let found = enclose::enclose(
            &context,
            estimate.failure.yes,
            options.tolerance,
            floor,
            &Tuning::DEFAULT,
        );
        let Enclosure { lower, upper } = found.enclosure;
        let inside = |p: f64, error: f64| {
            lower <= p + error * p.max(floor) && p - error * p.max(floor) <= upper
        };
        // An estimate outside the enclosure has missed some narrow feature.
        if !inside(estimate.failure.yes, estimate.relative_error) {
            estimate = estimate::estimate(&context, options.seed, floor, true);
        }
        if !inside(estimate.failure.yes, estimate.relative_error) {
            estimate.failure = Chance::small(lower.midpoint(upper));
            estimate.relative_error = (upper - lower) / (upper + lower);
            warnings.push("the estimate is only the middle of the enclosure: the margin has very narrow features".into());
        } else if !inside(estimate.failure.yes, 0.0) {
            estimate.failure = Chance::small(estimate.failure.yes.clamp(lower, upper));
        }
        estimate.relative_error = estimate
            .relative_error
            .min((upper - lower) / estimate.failure.yes.min(estimate.failure.no));
        warnings.extend(found.shortfall);
        enclosure = Some(found.enclosure);
    }
    if estimate.failure.yes == 0.0 {
        warnings.push("no failure was found, but it was not proved impossible".into());
    } else if estimate.sampled || estimate.relative_error > WARNED_ERROR {
        let (how, error) = (
            if estimate.sampled { "sampled" } else { "rough" },
            text::rounded(100.0 * estimate.relative_error, 1),
        );
        warnings.push(format!("the estimate is {how}, and good to about {error}%"));
    }
    let undefined =
        estimate.undefined.unwrap_or_else(|| undefined(&context, options, estimate.failure.yes));
    Ok(Solution {
        enclosure,
        undefined: Some(undefined.min(estimate.failure.yes)),
        relative_error: Some(estimate.relative_error),
        warnings,
        ..Solution::new(Method::Auto, estimate.failure)
    })
}

/// A model of discrete variables.
fn exact(context: &Context<'_>) -> Result<Solution> {
    let outcome = context.outcome(&context.plan(&context.model.margin, 0.0))?;
    let failure = outcome.failure();
    // Every mass is a sum of products of positive numbers, so its rounding errors stay relative.
    let verdict = verdict::discrete_verdict(context, failure);
    let failure = verdict.map_or(failure, Chance::of);
    let enclosure = match verdict {
        Some(_) => Enclosure { lower: failure.yes, upper: failure.yes },
        None => Enclosure {
            lower: failure.yes.min(1.0) * (1.0 - SUMMATION),
            upper: (failure.yes * (1.0 + SUMMATION) + UNDERFLOW).min(1.0),
        },
    };
    let undefined = Some(outcome.undefined.yes);
    Ok(Solution {
        enclosure: Some(enclosure),
        undefined,
        relative_error: Some(EXACT_ERROR),
        ..Solution::new(Method::Auto, failure)
    })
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
        [sign, arg] if nodes[id].op == Op::Product && model.margin.constant(sign) == Some(-1.0) => {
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
