//! Compares the estimate with the bounds, which were computed apart from it, and makes the solution.
//!
//! This is the only place that estimates again. The estimate that is returned always lies within the guarantee, and
//! every shortfall has a warning.

use super::ACCEPTED_EXCESS;
use super::context::Context;
use super::estimate::{self, Estimate, Source};
use super::finding::Finding;
use super::guarantee::SampledBounds;
use crate::numeric::{Chance, relative_to_least};
use crate::rigorous::Bounds;
use crate::solver::warning::Limit;
use crate::solver::{Enclosure, Guarantee, Method, Options, Solution, Warning};

/// A relative error past this gets a warning: the estimate then has under three digits.
const WARNED_ERROR: f64 = 1e-3;
/// A proof with a wider ratio than this does not even fix the power of ten, and a warning says so.
const WARNED_PROOF_RATIO: f64 = 10.0;
/// Sampling overrules rough tables only if its own relative error is under this.
const USABLE_SAMPLING_ERROR: f64 = 0.5;

pub(super) fn reconcile(
    context: &Context<'_>,
    Finding { estimate, proof, mut warnings }: Finding,
    sampled: Option<SampledBounds>,
    options: &Options,
) -> Solution {
    let (proved, mut limit) = proof.map_or((None, None), |own| (Some(own.bounds), own.limit));
    if options.enclosure && proved.is_none() {
        warnings.push(Warning::NoProofOfClosure);
        limit = Some(Limit::Opaque);
    }
    let enclosure = proved.map(|proved| sampled.as_ref().map_or(proved, |own| own.proved));
    // A proof is worth more than a sample, so one that is narrow enough stays.
    let is_proof_enough = proved.is_some_and(|own| own.is_within(options.tolerance));
    let bounds = sampled.as_ref().filter(|_| !is_proof_enough).map(|own| own.bounds).or(enclosure);

    let first = confirmed(context, estimate, options.seed);
    let mut estimate = estimated_again(context, first, proved, sampled.as_ref(), options.seed);
    let own_error = estimate.relative_error();
    let mut was_overturned = false;
    if let Some(bounds) = bounds.filter(|_| estimate.source != Source::Exact) {
        was_overturned = !first.agrees_with(bounds);
        let unexamined = (estimate.unexamined.min(bounds.hi - estimate.failure.yes))
            .min(sampled.as_ref().map_or(1.0, |own| own.unexamined));
        estimate.error = estimate.error.max(unexamined.min(estimate.failure.rarer()));
        if !estimate.agrees_with(bounds) {
            warnings.push(Warning::EstimateIsMidpoint);
        }
        estimate = held_within(estimate, bounds);
        let limit = limit.filter(|_| estimate.failure.yes > 0.0);
        warnings.extend(limit.and_then(|own| width_warning(bounds, enclosure, options, own)));
    }
    warnings.extend(accuracy_warning(&estimate, bounds, options.tolerance));

    let guarantee = |own: Bounds| Guarantee {
        lower: own.lo,
        upper: own.hi,
        miss_probability: if Some(own) == enclosure { 0.0 } else { options.miss_probability },
    };
    let mut solution = Solution {
        enclosure: enclosure.map(|own| Enclosure { lower: own.lo, upper: own.hi }),
        guarantee: bounds.map(guarantee),
        was_overturned,
        estimate_error: Some(own_error),
        undefined: Some(estimate.undefined.min(estimate.failure.yes)),
        relative_error: Some(estimate.relative_error()),
        ..Solution::new(Method::Auto, estimate.failure)
    };
    solution.warn(warnings);
    solution
}

/// An estimate from tables that fell short of their tolerance stands only if sampling bears it out.
fn confirmed(context: &Context<'_>, estimate: Estimate, seed: u64) -> Estimate {
    if estimate.source != Source::RoughTables {
        return estimate;
    }
    let check = estimate::by_short_sample(context, seed);
    let is_likely = check.failure.yes > check.failure.no;
    let gap = (estimate.failure.not_if(is_likely).yes - check.failure.rarer()).abs();
    let is_refuted =
        check.relative_error() < USABLE_SAMPLING_ERROR && gap > estimate.error + 2.0 * check.error;
    if is_refuted { estimate.replaced_by(check) } else { estimate }
}

/// A better estimate, where the bounds or the draws show that this one has missed something.
fn estimated_again(
    context: &Context<'_>,
    mut estimate: Estimate,
    proved: Option<Bounds>,
    sampled: Option<&SampledBounds>,
    seed: u64,
) -> Estimate {
    // An integral outside the proof has passed over some narrow feature.
    let is_integral = matches!(estimate.source, Source::Integrated | Source::RoughTables);
    if is_integral && proved.is_some_and(|proved| !estimate.agrees_with(proved)) {
        estimate = estimate::thorough(context, seed);
    }
    // The guarantee's proposal density knows of every failure that its draws met.
    if let Some(sampled) = sampled
        && (!estimate.agrees_with(sampled.bounds)
            || estimate.source == Source::Sampled && sampled.found_new_failures)
    {
        estimate = estimate.replaced_by(estimate::from_proposal(&sampled.proposal, seed));
    }
    estimate
}

/// The nearest value within the bounds, or their midpoint if they rule the estimate out.
fn held_within(mut estimate: Estimate, bounds: Bounds) -> Estimate {
    let Bounds { lo, hi } = bounds;
    let mut farthest = hi - lo;
    if !estimate.agrees_with(bounds) {
        (estimate.failure, estimate.error) = (Chance::small(bounds.middle()), f64::INFINITY);
        farthest /= 2.0;
    } else if !(lo..=hi).contains(&estimate.failure.yes) {
        estimate.failure = Chance::small(estimate.failure.yes.clamp(lo, hi));
    }
    let rarer = estimate.failure.rarer();
    if rarer > 0.0 {
        estimate.error = estimate.error.min(relative_to_least(farthest, rarer) * rarer);
    }
    estimate
}

fn width_warning(
    bounds: Bounds,
    enclosure: Option<Bounds>,
    &Options { tolerance, miss_probability, .. }: &Options,
    limit: Limit,
) -> Option<Warning> {
    if !bounds.is_within(ACCEPTED_EXCESS * tolerance) {
        let is_proof_only = miss_probability == 0.0 && matches!(limit, Limit::Entangled(_));
        return Some(Warning::WideGuarantee { bounds, tolerance, limit, is_proof_only });
    }
    let proof = enclosure.filter(|own| own.hi > WARNED_PROOF_RATIO * own.lo && *own != bounds)?;
    Some(Warning::WideProof { bounds: proof, tolerance, limit })
}

/// What limits the estimate, if anything does. A sampling error within the tolerance is not mentioned beside bounds.
fn accuracy_warning(
    estimate: &Estimate,
    bounds: Option<Bounds>,
    tolerance: f64,
) -> Option<Warning> {
    let (error, is_sampled) = (estimate.relative_error(), estimate.source == Source::Sampled);
    if error == 0.0 {
        None
    } else if estimate.unresolved.min(error) > WARNED_ERROR {
        Some(Warning::UnresolvedInDoubles { error })
    } else if estimate.failure.yes == 0.0 {
        Some(Warning::NoFailureFound)
    } else if estimate.failure.no == 0.0 {
        Some(Warning::OnlyFailureFound)
    } else if is_sampled && bounds.is_none() {
        Some(Warning::UncheckedSample { error })
    } else {
        let warned = if is_sampled { tolerance } else { WARNED_ERROR };
        (error > warned).then_some(Warning::RoughEstimate { error, is_sampled })
    }
}
