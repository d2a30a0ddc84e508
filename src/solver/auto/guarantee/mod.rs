//! The sampled guarantee: bounds that miss with a stated probability at most, for any problem whatever.
//!
//! It is importance sampling with a confidence sequence in place of a normal approximation. A proposal density is
//! fitted to the failures that a search finds, and a `cover` is proved to hold them all. Samples from both densities
//! are classified with a bound on their rounding, and give the bounds.
//!
//! An `attempt` chooses how many draws to take, and whether to start again. The bounds hold at every number of draws at
//! once, and each attempt has its own share of the miss probability, so no such choice can void them.

mod attempt;
mod classify;
mod cover;
mod draws;
mod lines;
mod preparation;
mod quadratic;
mod ridge;
mod span;
#[cfg(test)]
mod tests;
mod tilt;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub(super) use preparation::prepare_beside;

use super::context::Context;
use super::estimate::Source;
use super::finding::Finding;
use super::prove::intersection;
use super::sampling::{DEFENSIVE_SHARE, Mixture, Proposal, Purpose, Streams};
use crate::Result;
use crate::rigorous::Bounds;
use crate::rigorous::allowance::ATTEMPTS;
use crate::solver::options::Stage;
use crate::solver::{Options, Problem};
use attempt::Attempt;
use cover::Cover;
use draws::{DrawKind, Draws, SamplingPlan};
use lines::LineProposal;
use preparation::Preparation;

/// The work that may be spent, in evaluations of one node in a block: about three seconds.
const WORK: f64 = 3.5e9;
/// The share of each defensive component where there is a cover, which finds what those would. They add as much to
/// the variance.
const DEFENSIVE_SHARE_WITH_COVER: f64 = 0.004;
/// In each attempt, the share of the draws along lines that ignore the root. It adds as much to the variance, so it is
/// small until an attempt has missed failures, which may lie before the roots.
const PLAIN_SHARES: [f64; ATTEMPTS.len()] = [0.025, 0.2, 0.4];
/// The heavy part is expected to take this share of the width aimed for, and the light part the rest.
const HEAVY_SHARE: f64 = 0.3;
/// The probability that is assumed where no failure was found: about the least that the estimate looks for.
const UNSEEN_PROBABILITY: f64 = 1e-25;

pub(super) struct SampledBounds {
    /// The proof that was given, with the cover's bound added.
    pub(super) proved: Bounds,
    /// Within those.
    pub(super) bounds: Bounds,
    /// The failure probability that may lie where the proposal seldom draws, at about 95% confidence.
    pub(super) unexamined: f64,
    pub(super) proposal: Arc<Proposal>,
    /// Whether the draws met failures that the search had missed. The proposal now has those too.
    pub(super) found_new_failures: bool,
}

/// What is asked of the draws.
#[derive(Clone, Copy)]
struct Request {
    /// A guess of the probability.
    guess: f64,
    tolerance: f64,
    miss: f64,
    seed: u64,
    work: f64,
}

impl Request {
    fn new(options: &Options, guess: f64) -> Self {
        Self {
            guess,
            tolerance: options.tolerance,
            miss: options.miss_probability,
            seed: options.seed,
            work: WORK,
        }
    }
}

fn is_allowed(problem: &Problem, options: &Options) -> bool {
    options.enclosure && options.miss_probability > 0.0 && problem.used().next().is_some()
}

fn proved(finding: &Finding) -> Bounds {
    finding.proof.as_ref().map_or(Bounds::UNKNOWN, |proof| proof.bounds)
}

/// Whether the proof is too wide, or rules out a sampled estimate, whose missing region the cover's draws can find.
fn is_needed(finding: &Finding, options: &Options) -> bool {
    let (estimate, proved) = (finding.estimate, proved(finding));
    match estimate.source {
        Source::Exact => false,
        Source::Sampled if !estimate.agrees_with(proved) => true,
        _ => !proved.is_within(options.tolerance),
    }
}

/// Samples bounds, if they are needed and allowed.
pub(super) fn narrow(
    context: &Context<'_>,
    finding: &Finding,
    prepared: Option<Preparation>,
    options: &Options,
) -> Result<Option<SampledBounds>> {
    if !(is_allowed(context.problem, options) && is_needed(finding, options)) {
        return Ok(None);
    }
    let proved = proved(finding);
    let request = Request::new(options, finding.estimate.failure.yes.clamp(proved.lo, proved.hi));
    let prepare = || {
        let proposal = Proposal::shared(context, options.seed);
        Preparation::new(context.problem, proposal, &request, &AtomicBool::new(false))
    };
    let progress = |share: f64| options.report_stage(Stage::Draws, share);
    sample(prepared.unwrap_or_else(prepare), proved, &request, &progress).map(Some)
}

/// `progress` is told the share of the draws that have been taken, by the last forecast.
fn sample(
    preparation: Preparation,
    proved: Bounds,
    request: &Request,
    progress: &dyn Fn(f64),
) -> Result<SampledBounds> {
    let Preparation { classifier, mut proposal, cover, mut spent } = preparation;
    let (has_cover, cover) = (cover.is_some(), cover.unwrap_or_else(Cover::whole));
    let proved = intersection(proved, Bounds { lo: 0.0, hi: cover.bound() })?;

    let (mut bounds, mut unexamined, mut found_new_failures) = (proved, f64::INFINITY, false);
    for (number, share) in ATTEMPTS.into_iter().enumerate() {
        let found = if proposal.seeks_success {
            1.0 - proposal.probability()
        } else {
            proposal.probability()
        };
        let plan = SamplingPlan {
            classifier: &classifier,
            cover: &cover,
            proposal: light_draws(&proposal, has_cover, request.seed, number),
            guess: if found > 0.0 { found } else { request.guess.max(UNSEEN_PROBABILITY) },
            point_cost: proposal.space.cost(),
            evaluation_cost: proposal.space.evaluation_cost(),
            seed: request.seed,
            attempt: number,
            miss: share * request.miss,
        };
        let mut attempt = Attempt { draws: Draws::new(plan), request, known: bounds, spent };
        let needs_refit = attempt.finish(number + 1 < ATTEMPTS.len(), progress);
        (bounds, unexamined, spent) =
            (attempt.bounds(), attempt.draws.unexamined(), attempt.work());
        if !needs_refit {
            break;
        }
        let missed = attempt.draws.tally(DrawKind::Heavy).missed.clone();
        Arc::make_mut(&mut proposal).add_components_for(&missed);
        found_new_failures = true;
    }
    Ok(SampledBounds { proved, bounds, unexamined, proposal, found_new_failures })
}

/// What the light draws follow. Without a cover only the defensive components bound the weights, and lines would
/// loosen that bound.
fn light_draws(
    proposal: &Proposal,
    has_cover: bool,
    seed: u64,
    attempt: usize,
) -> LineProposal<'_> {
    let performance = proposal.in_like_units();
    if has_cover {
        let (mixture, mut rng) = (
            proposal.mixture.for_draws(DEFENSIVE_SHARE_WITH_COVER),
            Streams::new(seed, Purpose::Trial, attempt).piece(0),
        );
        LineProposal::new(mixture, performance, PLAIN_SHARES[attempt], &mut rng)
    } else if proposal.seeks_success {
        LineProposal::plain(Mixture::standard(proposal.space.dimensions()), performance)
    } else {
        LineProposal::plain(proposal.mixture.for_draws(DEFENSIVE_SHARE), performance)
    }
}
