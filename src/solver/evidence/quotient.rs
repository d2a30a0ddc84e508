//! A conditional probability from joint ones, with its error and its bounds.
//!
//! With F for failure, S for survival and E for the evidence, it is P(F, E) / P(E). Where failure is the likelier outcome it is
//! P(F, E) / (P(F, E) + P(S, E)), in which survival keeps its digits. Either rises with its first term and falls with the other, so
//! bounds on those give bounds on it. They miss only if one of those does.

use crate::numeric::Chance;
use crate::rigorous::Bounds;
use crate::rigorous::allowance::OPERATION;
use crate::solver::{Confidence, Enclosure, Guarantee, Options, Solution, Warning};

/// The error that a solution claims if it is exact but for rounding. It leaves room for that of a quotient.
const EXACT_ERROR: f64 = 1e-12;

/// The relative error of a solution's failure probability, which need not be its smaller one.
fn error_of(solution: &Solution, of_rarer: Option<f64>) -> Option<f64> {
    let Chance { yes, no } = solution.failure;
    Some(of_rarer? * if yes > no { no / yes } else { 1.0 })
}

/// `slack` is a mass by which each joint probability may have been overstated.
pub(super) fn of(
    failure: &Solution,
    survival: Option<&Solution>,
    evidence: &Solution,
    slack: f64,
    options: &Options,
) -> Solution {
    let other = survival.unwrap_or(evidence);
    let quotient = |own: f64, other: f64| match survival {
        _ if own == 0.0 => Chance::NEVER,
        Some(_) => Chance { yes: own / (own + other), no: other / (own + other) },
        None => Chance::small((own / other).min(1.0)),
    };
    let ends = |bounds: &dyn Fn(&Solution) -> Option<Bounds>| {
        let (own, other) = (bounds(failure)?, bounds(other)?);
        let least = |bound: f64| (bound - slack).max(0.0);
        // Survival that is impossible leaves failure certain, however little is known of that.
        let lower =
            if other.hi == 0.0 { Chance::ALWAYS } else { quotient(least(own.lo), other.hi) };
        let is_certain = other.hi == 0.0;
        let lower = if is_certain { lower } else { Chance::small(lower.yes * (1.0 - OPERATION)) };
        Some((lower.yes, (quotient(own.hi, least(other.lo)).yes * (1.0 + OPERATION)).min(1.0)))
    };
    let chance = quotient(failure.failure.yes, other.failure.yes);
    let error = |pick: fn(&Solution) -> Option<f64>| {
        let errors = [error_of(failure, pick(failure))?, error_of(other, pick(other))?];
        // Without survival's own solve, the reliability is a difference.
        let magnified =
            if survival.is_none() && chance.yes > chance.no { chance.yes / chance.no } else { 1.0 };
        let is_exact = errors.iter().all(|&own| own <= EXACT_ERROR);
        Some(
            (if is_exact { errors[0].max(errors[1]) } else { errors[0] + errors[1] } * magnified)
                .min(1.0),
        )
    };

    let is_sampled =
        |solution: &Solution| solution.guarantee.is_some_and(|own| own.miss_probability > 0.0);
    let miss_probability =
        if is_sampled(failure) || is_sampled(other) { options.miss_probability } else { 0.0 };
    let guarantee = ends(&|own| own.guarantee.map(|own| Bounds { lo: own.lower, hi: own.upper }));
    let enclosure = ends(&|own| own.enclosure.map(|own| Bounds { lo: own.lower, hi: own.upper }));
    let interval = ends(&|own| {
        own.sampling_interval.map(|own| Bounds { lo: own.best.yes, hi: own.worst.yes })
    });
    let mut solution = Solution {
        guarantee: guarantee.map(|(lower, upper)| Guarantee { lower, upper, miss_probability }),
        enclosure: enclosure.map(|(lower, upper)| Enclosure { lower, upper }),
        sampling_interval: interval.map(|(lower, upper)| Confidence {
            level: options.level(),
            best: Chance::small(lower),
            worst: Chance::small(upper),
        }),
        was_overturned: failure.was_overturned || other.was_overturned,
        undefined: failure.undefined.map(|mass| (mass / evidence.failure.yes).min(chance.yes)),
        relative_error: error(|own| own.relative_error),
        estimate_error: error(|own| own.estimate_error),
        ..Solution::new(failure.method, chance)
    };

    let other_part = if survival.is_some() {
        "survival together with the evidence"
    } else {
        "the evidence alone"
    };
    // Evidence that always holds is no cause for a warning.
    let of_other = other
        .warnings
        .iter()
        .filter(|own| other.failure.no > 0.0 && !failure.warnings.contains(own));
    let of_failure = failure.warnings.iter().map(|own| ("failure together with the evidence", own));
    let all = of_failure.chain(of_other.map(|own| (other_part, own)));
    solution.warn(all.map(|(part, warning)| Warning::OfPart { part, warning: warning.clone() }));
    solution
}
