//! The default solver: an estimate, and a guarantee that is computed apart from it.
//!
//! ```text
//! Problem ─ split ─► Case … ─┬─ estimate ─► Estimate ─┐
//!                            └─ prove ────► Proof ────┴─ mix ─► narrow by draws ─► reconcile ─► Solution
//! ```
//!
//! Each step takes values and returns values. The engines are `estimate`, `enclose`, `guarantee` and, for discrete
//! variables, [`crate::exact`]. The first two start from the same `reduce`d form of the margin.

mod certain;
mod context;
mod enclose;
mod estimate;
mod finding;
mod guarantee;
mod inequality;
mod join;
mod mix;
mod prove;
mod reconcile;
mod reduce;
mod sampling;
mod split;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use context::Context;
pub(super) use enclose::TailBounds;
pub(super) use estimate::{Boundary, FailureScores, Law, Root, failure_points, failure_scores};
pub(crate) use estimate::{MomentRequest, Moments, Scale};
use finding::Finding;
pub(super) use sampling::Proposal;
use split::Split;

use super::{Options, Problem, Solution, SolverCache};
use crate::numeric::Chance;
use crate::{Result, Ugf};

/// Bounds up to this many times wider than the tolerance are accepted without a warning, and narrowed only while that
/// is cheap. At the default tolerance that is a ratio of 1.05, which takes a fifth of the draws that 1.02 does.
pub(super) const ACCEPTED_EXCESS: f64 = 2.4;
/// The share of the tolerance for each of several cases. The rest is for those that are bounded only roughly.
const CASE_TOLERANCE_SHARE: f64 = 0.85;
/// A later case keeps its digits down to where it would add this share of the total so far.
const CASE_FLOOR_SHARE: f64 = 0.1;
/// A case that weighs under this share of the total so far is not solved: it cannot change the sixth digit.
const NEGLIGIBLE_CASE_SHARE: f64 = 1e-6;

pub(super) fn solve(problem: &Problem, options: &Options, cache: &SolverCache) -> Result<Solution> {
    let translated = super::order_statistics::translated(problem);
    let context = Context::new(translated.as_ref().unwrap_or(problem), cache);
    let find = || {
        let finding = match split::by_sign(&context) {
            Some(split) => mix::mix(&split, solve_cases(&split, options, cache)?),
            None => Finding::new(&context, options, 0.0)?,
        };
        match translated {
            Some(_) => finding.with_original(&Context::new(problem, cache), options),
            None => Ok(finding),
        }
    };
    let (finding, prepared) = guarantee::prepare_beside(&context, options, find)?;
    let sampled = guarantee::narrow(&context, &finding, prepared, options)?;
    Ok(reconcile::reconcile(&context, finding, sampled, options))
}

/// Solves exclusive cases in turn, the likeliest first. Each needs only the digits that reach the total.
fn solve_cases(split: &Split, options: &Options, cache: &SolverCache) -> Result<Vec<Finding>> {
    let options = options.clone().tolerance(CASE_TOLERANCE_SHARE * options.tolerance);
    let (mut findings, mut total) = (Vec::new(), Chance { yes: 0.0, no: 0.0 });
    for case in &split.cases {
        let weight = case.weight.middle();
        let finding = if weight < NEGLIGIBLE_CASE_SHARE * total.rarer() {
            Finding::unknown()
        } else {
            let floor = (CASE_FLOOR_SHARE * total.rarer() / weight).min(1.0);
            Finding::new(&Context::new(&case.problem, cache), &options, floor)?
        };
        total = Chance::mixed([(total, 1.0), (finding.estimate.failure, weight)]);
        findings.push(finding);
    }
    Ok(findings)
}

/// The continuous inputs that are left to integrate over, once all that can be is folded.
pub(super) fn core_dimensions(problem: &Problem, cache: &SolverCache) -> usize {
    reduce::dimensions(&Context::new(problem, cache))
}

/// The margin's distribution, with NaN for its undefined mass.
pub(super) fn distribution(
    problem: &Problem,
    options: &Options,
    cache: &SolverCache,
) -> Result<Arc<Ugf>> {
    estimate::distribution(&Context::new(problem, cache)).unwrap_or_else(|| {
        super::classical::monte_carlo::distribution(problem, options).map(Arc::new)
    })
}

/// The margin's exact distribution, if its variables are discrete and their combinations few enough.
pub(super) fn exact(problem: &Problem, cache: &SolverCache) -> Option<Arc<Ugf>> {
    let context = Context::new(problem, cache);
    context.folded(&context.plan(&problem.margin, 0.0)).map(|folded| folded.ugf.clone())
}

/// The margin's mean and standard deviation.
pub(super) fn moments(
    problem: &Problem,
    cache: &SolverCache,
    request: MomentRequest<'_>,
) -> Moments {
    estimate::moments(&Context::new(problem, cache), request)
}

/// Where the margin is defined, the chance that it is at most `level` and its error, if one table gives every level.
pub(super) fn folded_below(
    problem: &Problem,
    cache: &SolverCache,
    level: f64,
) -> Option<(Chance, f64)> {
    estimate::folded_below(&Context::new(problem, cache), level)
}

/// The margin's distribution as a table, if it folds whole. Its variables are followed to the normal scores ±`reach`.
pub(super) fn folded_law(problem: &Problem, cache: &SolverCache, reach: f64) -> Option<Arc<Law>> {
    estimate::folded_law(&Context::new(problem, cache), reach)
}

/// Proved bounds on its tails, likewise.
pub(super) fn tail_bounds(
    problem: &Problem,
    cache: &SolverCache,
    reach: f64,
) -> Option<TailBounds> {
    TailBounds::new(&Context::new(problem, cache), reach)
}
