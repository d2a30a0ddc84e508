//! Proves bounds on a failure probability: by the enclosure, and by splitting where that gives narrower ones.
//!
//! Every attempt's bounds are true by themselves, so the proof is their intersection.

use super::context::Context;
use super::enclose::{Aim, Encloser};
use super::split::{self, Case, Combination, Split};
use super::{ACCEPTED_EXCESS, mix};
use crate::rigorous::Bounds;
use crate::solver::warning::Limit;
use crate::{Error, Result, parallel, text};

/// A mode's test is quick to enclose if its core has at most this many inputs.
const QUICK_TEST_INPUTS: usize = 2;
/// A proof within this ratio fixes the probability's size. For a wider one, larger tests are tried too.
const USEFUL_RATIO: f64 = 2.0;
/// Those have up to this many inputs. Past that, boxes seldom reach that ratio.
const LARGE_TEST_INPUTS: usize = 5;
/// There may be this many of them, at about a tenth of a second each.
const MOST_LARGE_TESTS: usize = 8;
/// The tolerance for each, which leaves most of that ratio for the modes' overlap.
const LARGE_MODE_TOLERANCE: f64 = 0.1;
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
        let quick = by_modes(&encloser)?;
        let proof = without_modes(&encloser, intersection(known, quick)?)?;
        if quick != Bounds::UNKNOWN || proof.bounds.hi <= USEFUL_RATIO * proof.bounds.lo {
            return Ok(proof);
        }
        return Ok(Proof {
            bounds: intersection(proof.bounds, by_large_modes(&encloser)?)?,
            ..proof
        });
    }
    // A small core is usually bounded closely as it is, so there the modes are the last resort.
    let proof = without_modes(&encloser, known)?;
    if proof.limit.is_none() || proof.bounds.is_within(ACCEPTED_EXCESS * aim.tolerance) {
        return Ok(proof);
    }
    Ok(Proof { bounds: intersection(proof.bounds, by_modes(&encloser)?)?, ..proof })
}

/// Narrows the proof of a translated problem by that of the `original`, in which intervals may see what the translation
/// hides: that a maximum is never under the minimum, or that each has a failure mode which folds.
pub(super) fn with_original(original: &Context<'_>, aim: Aim, proof: Proof) -> Result<Proof> {
    let (encloser, known) = (Encloser::new(original, aim), proof.bounds);
    // Boxes on a large core take long, so they are spared where the size of the probability is known.
    let is_useful = known.hi <= USEFUL_RATIO * known.lo && aim.guess < 1.0;
    if is_useful && encloser.has_large_core() {
        let bounds = intersection(known, by_modes(&encloser)?)?;
        return Ok(Proof {
            bounds,
            limit: proof.limit.filter(|_| !bounds.is_within(aim.tolerance)),
        });
    }
    prove(original, aim, known)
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
    let Some(split) = split::by_modes(encloser, QUICK_TEST_INPUTS) else {
        return Ok(Bounds::UNKNOWN);
    };
    let share = MODE_TOLERANCE_SHARE.max(MODE_TOLERANCE_PER_TEST * split.cases.len() as f64);
    let aim = Aim {
        tolerance: (share * encloser.aim.tolerance).min(1.0),
        floor: encloser.aim.size() / split.parts() as f64,
        ..encloser.aim
    };
    by_cases(encloser, &split, |_| aim)
}

/// The same for a few modes whose own cores take boxes.
fn by_large_modes(encloser: &Encloser<'_>) -> Result<Bounds> {
    let split = split::by_modes(encloser, LARGE_TEST_INPUTS)
        .filter(|split| split.cases.len() <= MOST_LARGE_TESTS);
    let Some(split) = split else { return Ok(Bounds::UNKNOWN) };
    let aim = Aim {
        tolerance: LARGE_MODE_TOLERANCE,
        floor: encloser.aim.size() / split.parts() as f64,
        ..encloser.aim
    };
    by_cases(encloser, &split, |_| aim)
}

fn by_window(encloser: &Encloser<'_>) -> Result<Bounds> {
    let Some(split) = split::by_window(encloser) else { return Ok(Bounds::UNKNOWN) };
    let (size, tolerance) = (encloser.aim.size(), WINDOW_TOLERANCE_SHARE * encloser.aim.tolerance);
    by_cases(encloser, &split, |case| {
        // Where no failure was found, the window is probably why.
        let guess = if size > 0.0 { (size / case.weight.hi).min(1.0) } else { 1.0 };
        Aim {
            guess,
            tolerance,
            floor: if split.parts() > 1 { guess / split.parts() as f64 } else { 0.0 },
        }
    })
}

fn by_cases(
    encloser: &Encloser<'_>,
    split: &Split,
    aim: impl Fn(&Case) -> Aim + Sync,
) -> Result<Bounds> {
    let bounds = parallel::map(&split.cases, |case| {
        let context = Context::new(&case.problem, encloser.context.cache);
        let encloser = Encloser::new(&context, aim(case));
        // The cases of a window have none of their own.
        match split.combination {
            Combination::Exclusive => Ok(encloser.narrow(Bounds::UNKNOWN).0),
            Combination::Series(_) => Ok(without_modes(&encloser, Bounds::UNKNOWN)?.bounds),
        }
    });
    Ok(mix::bounds(split, &bounds.into_iter().collect::<Result<Vec<_>>>()?))
}
