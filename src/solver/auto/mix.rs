//! Combines what was found for the cases of a [`Split`].
//!
//! Exclusive cases mix by the law of total probability. The modes of a series system get the first-order (Cornell)
//! bounds: at most the sum of their probabilities, and at least that of any set of independent ones.

use std::collections::HashSet;

use super::estimate::{Estimate, Source};
use super::finding::Finding;
use super::prove::Proof;
use super::split::{Combination, ModeOfCases, Split};
use crate::numeric::{Chance, sort_by_number};
use crate::rigorous::Bounds;
use crate::rigorous::allowance::{FEW_PRODUCTS, FRECHET, SUMMATION, UNDERFLOW};

/// The finding for the whole, from one for each of its exclusive cases.
pub(super) fn mix(split: &Split, findings: Vec<Finding>) -> Finding {
    let weights: Vec<f64> = split.cases.iter().map(|case| case.weight.middle()).collect();
    let proofs: Option<Vec<&Proof>> = findings.iter().map(|own| own.proof.as_ref()).collect();
    let proof = proofs.map(|proofs| {
        let limited = proofs.iter().zip(&weights).filter(|(proof, _)| proof.limit.is_some());
        let gap = |(proof, weight): &(&&Proof, &f64)| *weight * proof.bounds.gap();
        let widest = limited.max_by(|a, b| gap(a).total_cmp(&gap(b)));
        Proof {
            bounds: bounds(split, &proofs.iter().map(|proof| proof.bounds).collect::<Vec<_>>()),
            limit: widest.and_then(|(proof, _)| proof.limit.clone()),
        }
    });
    let estimate = estimate(&findings, &weights);
    let mut warnings: Vec<_> = findings.into_iter().flat_map(|own| own.warnings).collect();
    warnings.dedup();
    Finding { estimate, proof, warnings }
}

/// Chances and absolute errors are weighed alike. The source is the least reliable among the cases.
fn estimate(findings: &[Finding], weights: &[f64]) -> Estimate {
    let cases = || findings.iter().zip(weights.iter().copied());
    let total = |part: fn(&Estimate) -> f64| {
        cases().map(|(own, weight)| weight * part(&own.estimate)).sum::<f64>()
    };
    let failure = Chance::mixed(cases().map(|(own, weight)| (own.estimate.failure, weight)));
    // No case lacks more than its own proof leaves room for.
    let unexamined = |(own, weight): (&Finding, f64)| {
        let most = own.proof.as_ref().map_or(1.0, |proof| proof.bounds.hi);
        weight * own.estimate.unexamined.min(most - own.estimate.failure.yes).max(0.0)
    };
    let unresolved = total(|own| own.unresolved * own.failure.rarer());
    Estimate {
        failure,
        error: total(|own| own.error),
        unresolved: if unresolved > 0.0 { unresolved / failure.rarer() } else { 0.0 },
        unexamined: cases().map(unexamined).sum(),
        source: findings.iter().map(|own| own.estimate.source).fold(Source::Exact, Source::max),
        undefined: total(|own| own.undefined),
    }
}

/// Bounds for the whole, from those of each case.
pub(super) fn bounds(split: &Split, of_cases: &[Bounds]) -> Bounds {
    let combined = match &split.combination {
        Combination::Exclusive => {
            let weighted = split.cases.iter().zip(of_cases).map(|(case, own)| Bounds {
                lo: case.weight.lo * own.lo,
                // A product that underflows must not make failure impossible.
                hi: case.weight.hi * own.hi + if own.hi > 0.0 { UNDERFLOW } else { 0.0 },
            });
            let sum = weighted.fold(Bounds::default(), Bounds::plus);
            Bounds::around(sum.lo, sum.hi, FEW_PRODUCTS)
        }
        Combination::Series(modes) => {
            let test = |case: &Option<usize>| case.map_or(Bounds::UNKNOWN, |case| of_cases[case]);
            any_of(modes.iter().map(|mode| (mode, all_of(mode.tests.iter().map(test)))).collect())
        }
    };
    combined.widened(split.left_out)
}

/// Fréchet's bounds: at most the least likely test, and at least 1 less the chances that each is safe.
fn all_of(tests: impl Iterator<Item = Bounds>) -> Bounds {
    let both = |a: Bounds, b: Bounds| Bounds {
        lo: (a.lo + b.lo - 1.0 - FRECHET).max(0.0),
        hi: a.hi.min(b.hi),
    };
    tests.reduce(both).unwrap_or(Bounds::UNKNOWN)
}

/// The independent modes are picked greedily, the likeliest first.
fn any_of(mut modes: Vec<(&ModeOfCases, Bounds)>) -> Bounds {
    sort_by_number(&mut modes, |mode| -mode.1.lo);
    let (mut taken, mut independent) = (HashSet::<usize>::new(), Bounds::default());
    for (mode, bounds) in &modes {
        if mode.variables.iter().all(|index| !taken.contains(index)) {
            taken.extend(&mode.variables);
            independent = independent.or(*bounds);
        }
    }
    Bounds::around(independent.lo, modes.iter().map(|mode| mode.1.hi).sum(), SUMMATION)
}
