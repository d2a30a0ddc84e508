//! Proves bounds on a failure probability: by the enclosure, and by splitting where that gives narrower ones.
//!
//! Every attempt's bounds are true by themselves, so the proof is their intersection.

use super::context::Context;
use super::enclose::{Aim, Encloser};
use super::split::{self, Split};
use super::{ACCEPTED_EXCESS, mix};
use crate::rigorous::Bounds;
use crate::solver::warning::Limit;
use crate::{Error, Result, parallel, text};

/// The least share of the tolerance for each failure mode. The rest is for their overlap.
const MODE_TOLERANCE_SHARE: f64 = 0.7;
/// The share grows by this much for each distinct test, since many modes overlap by more than the tolerance anyway.
const MODE_TOLERANCE_PER_TEST: f64 = 0.5;
/// The share of the tolerance for the case within a window. The rest is for the window's own probability.
const WINDOW_TOLERANCE_SHARE: f64 = 0.4;

/// Bounds that hold whatever the estimate says.
pub(super) struct Proof {
    pub(super) bounds: Bounds,
    /// Why they are wider than was asked for, if they are.
    pub(super) limit: Option<Limit>,
}

/// Narrows the bounds that are already `known`.
pub(super) fn prove(context: &Context<'_>, aim: Aim, known: Bounds) -> Result<Proof> {
    let encloser = Encloser::new(context, aim);
    if encloser.has_large_core() {
        return without_modes(&encloser, intersection(known, by_modes(&encloser)?)?);
    }
    // A small core is usually bounded closely as it is, so there the modes are the last resort.
    let proof = without_modes(&encloser, known)?;
    if proof.limit.is_none() || proof.bounds.is_within(ACCEPTED_EXCESS * aim.tolerance) {
        return Ok(proof);
    }
    Ok(Proof { bounds: intersection(proof.bounds, by_modes(&encloser)?)?, ..proof })
}

/// What two proofs allow together.
///
/// # Errors
/// If that is nothing, since an assumption of one of them must then be false.
pub(super) fn intersection(one: Bounds, other: Bounds) -> Result<Bounds> {
    let both = one.within(other);
    if both.lo <= both.hi {
        return Ok(both);
    }
    Err(Error::no_solution(format!(
        "two proofs contradict each other: the failure probability is at least {} and at most {}. A distribution of \
         your own may be less accurate than it states; otherwise this is a fault in ugf",
        text::exact(both.lo),
        text::exact(both.hi)
    )))
}

fn without_modes(encloser: &Encloser<'_>, known: Bounds) -> Result<Proof> {
    let (bounds, limit) = encloser.narrow(intersection(known, by_window(encloser)?)?);
    Ok(Proof { bounds: intersection(known, bounds)?, limit })
}

fn by_modes(encloser: &Encloser<'_>) -> Result<Bounds> {
    let Some(split) = split::by_modes(encloser) else { return Ok(Bounds::UNKNOWN) };
    let share = MODE_TOLERANCE_SHARE.max(MODE_TOLERANCE_PER_TEST * split.cases.len() as f64);
    let aim = Aim {
        tolerance: (share * encloser.aim.tolerance).min(1.0),
        floor: encloser.aim.size() / split.parts() as f64,
        ..encloser.aim
    };
    by_cases(encloser, &split, aim)
}

fn by_window(encloser: &Encloser<'_>) -> Result<Bounds> {
    let Some(split) = split::by_window(encloser) else { return Ok(Bounds::UNKNOWN) };
    let size = encloser.aim.size();
    // Where no failure was found, the window is probably why.
    let guess = if size > 0.0 { (size / split.cases[0].weight.hi).min(1.0) } else { 1.0 };
    let tolerance = WINDOW_TOLERANCE_SHARE * encloser.aim.tolerance;
    by_cases(encloser, &split, Aim { guess, tolerance, floor: 0.0 })
}

fn by_cases(encloser: &Encloser<'_>, split: &Split, aim: Aim) -> Result<Bounds> {
    let bounds = parallel::map(&split.cases, |case| {
        let context = Context::new(&case.problem, encloser.context.cache);
        Ok(without_modes(&Encloser::new(&context, aim), Bounds::UNKNOWN)?.bounds)
    });
    Ok(mix::bounds(split, &bounds.into_iter().collect::<Result<Vec<_>>>()?))
}
