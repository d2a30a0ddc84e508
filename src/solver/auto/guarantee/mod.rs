//! The sampled guarantee: bounds that miss with a stated probability at most, for any problem whatever.
//!
//! It is importance sampling with a confidence sequence in place of a normal approximation. A proposal density is
//! fitted to the failures that a search finds, and a `cover` is proved to hold them all. Samples from both densities
//! are classified by interval arithmetic, and give the bounds.
//!
//! An `attempt` chooses how many draws to take, and whether to start again. The bounds hold at every number of draws at
//! once, and each attempt has its own share of the miss probability, so no such choice can void them.

mod attempt;
mod classify;
mod cover;
mod draws;
mod span;
#[cfg(test)]
mod tests;
mod tilt;

use super::ACCEPTED_EXCESS;
use super::context::reach;
use super::estimate::Source;
use super::finding::Finding;
use super::prove::intersection;
use super::sampling::{Mixture, Proposal, ScoreSpace, point_cost};
use crate::Result;
use crate::rigorous::Bounds;
use crate::rigorous::allowance::{ATTEMPTS, MISS_PROBABILITY};
use crate::solver::{Options, Problem};
use attempt::Attempt;
use classify::Classifier;
use cover::Cover;
use draws::{DrawKind, Draws, SamplingPlan};

/// The work that may be spent, in evaluations of one node in a block: about three seconds.
const WORK: f64 = 3.5e9;
/// Bounds that are accepted already are worth only this share of it, which is about what the estimate took.
const CHEAP_SHARE: f64 = 0.015;
/// The share of it that sizes the search for failures, and the fit of the proposal.
const PROPOSAL_SHARE: f64 = 0.03;
/// Progress is reported in this many steps of the work allowed, which is finer than any bar.
const PROGRESS_STEPS: u64 = 1000;
/// The relative width from n draws is seldom under this over √n: twice seven standard errors of a unit variance.
const WIDTH_OF_ONE_DRAW: f64 = 14.0;
/// A weight is heavy past this many times the probability. A higher cap widens the bounds on light failures, and leaves
/// fewer heavy ones.
const LEAST_CAP: f64 = 100.0;
/// The cap is raised to this many times the heaviest weight that the fit met, so that such failures stay light.
const CAP_OVER_SEEN: f64 = 4.0;
/// It is never past this many times the probability, where the light draws' bounds would need all the work.
const MOST_CAP: f64 = 2000.0;
/// Heavy failures may take this share of the width aimed for, and light ones the rest.
const HEAVY_SHARE: f64 = 0.25;
/// The share of that width which is given up to the tails beyond the cover: too little to show.
const TAIL_SHARE: f64 = 1e-3;
/// The probability that is assumed where no failure was found: about the least that the estimate looks for.
const UNSEEN_PROBABILITY: f64 = 1e-25;
/// The share of the work that cutting the cover may take, which leaves most for the draws.
const COVER_SHARE: f64 = 0.4;
/// The same where no width can be aimed for, since no failure was found, or the cover is far too large.
const POOR_COVER_SHARE: f64 = 0.03;
/// It is far too large while all the draws would leave this many times the probability unexamined.
const POOR_COVER_SLACK: f64 = 3.0;
/// The draws that bound heavy failures to a mass m, for each m in the cover: about ln(1e11).
const DRAWS_PER_MASS: f64 = 27.0;
/// Cutting goes on until it has cost this share of what those draws would. Past that it saves less than it costs.
const CUTTING_SHARE: f64 = 0.3;

pub(super) struct SampledBounds {
    /// The proof that was given, with the cover's bound added.
    pub(super) proved: Bounds,
    /// Within those.
    pub(super) bounds: Bounds,
    /// The failure probability that may lie where the proposal seldom draws, at about 95% confidence.
    pub(super) unexamined: f64,
    pub(super) proposal: Proposal,
    /// Whether the draws met failures that the search had missed. The proposal now has those too.
    pub(super) found_new_failures: bool,
}

/// What is asked of the draws.
#[derive(Clone, Copy)]
struct Request<'a> {
    proved: Bounds,
    /// A guess of the probability, within those bounds.
    guess: f64,
    tolerance: f64,
    miss: f64,
    seed: u64,
    work: f64,
    /// Is told the share of that work which has been spent.
    progress: &'a (dyn Fn(f64) + Sync),
}

/// Samples bounds where the proof is too wide, or rules out a sampled estimate. `None` if no draws are worth taking.
pub(super) fn narrow(
    problem: &Problem,
    Finding { estimate, proof, .. }: &Finding,
    options: &Options,
) -> Result<Option<SampledBounds>> {
    if !(options.enclosure && options.sampled_guarantee)
        || estimate.source == Source::Exact
        || problem.used().next().is_none()
    {
        return Ok(None);
    }
    let proved = proof.as_ref().map_or(Bounds::UNKNOWN, |proof| proof.bounds);
    let request = Request {
        proved,
        guess: estimate.failure.yes.clamp(proved.lo, proved.hi),
        tolerance: options.tolerance,
        miss: MISS_PROBABILITY,
        seed: options.seed,
        work: WORK,
        progress: &|share| {
            options.report((share.min(1.0) * PROGRESS_STEPS as f64) as u64, PROGRESS_STEPS)
        },
    };
    // The cover's draws can find the region that such an estimate has missed.
    let is_ruled_out = estimate.source == Source::Sampled && !estimate.agrees_with(proved);
    let is_wanted =
        is_ruled_out || !proved.is_within(options.tolerance) && request.could_pay(problem);
    is_wanted.then(|| sample(problem, request)).transpose()
}

impl Request<'_> {
    /// The work that bounds which are `known` are worth, in all.
    fn worth(&self, known: Bounds) -> f64 {
        self.work
            * if known.is_within(ACCEPTED_EXCESS * self.tolerance) { CHEAP_SHARE } else { 1.0 }
    }

    /// Whether the draws that the proof is worth could narrow it, even with a good proposal.
    fn could_pay(&self, problem: &Problem) -> bool {
        let draws = self.worth(self.proved) / point_cost(&problem.margin, problem.used().count());
        !self.proved.is_within(WIDTH_OF_ONE_DRAW / draws.sqrt())
    }
}

/// The margin must have a variable.
fn sample(problem: &Problem, mut request: Request<'_>) -> Result<SampledBounds> {
    let (classifier, space) = (&Classifier::new(problem), ScoreSpace::as_written(problem));
    let (cost, seed) = (space.cost(), request.seed);
    let mut proposal = Proposal::new(space, seed, PROPOSAL_SHARE * request.work);
    // A likely failure is measured by plain draws.
    let (cover, mut spent) = match proposal.seeks_success || problem.margin.is_opaque() {
        true => (Cover::whole(), 0.0),
        false => cover(classifier, &request, cost),
    };
    request.proved = intersection(request.proved, Bounds { lo: 0.0, hi: cover.bound() })?;

    let (mut bounds, mut unexamined, mut found_new_failures) =
        (request.proved, f64::INFINITY, false);
    for (number, share) in ATTEMPTS.into_iter().enumerate() {
        let ((mixture, cap, guess), miss) =
            (light_draws(&proposal, &request), share * request.miss);
        let plan = SamplingPlan {
            classifier,
            cover: &cover,
            mixture,
            cap,
            guess,
            cost,
            seed,
            attempt: number,
            miss,
        };
        let mut attempt =
            Attempt { draws: Draws::new(plan), request: &request, known: bounds, spent };
        let needs_refit = attempt.finish(number + 1 < ATTEMPTS.len());
        (bounds, unexamined, spent) =
            (attempt.bounds(), attempt.draws.unexamined(), attempt.work());
        if !needs_refit {
            break;
        }
        proposal.add_components_for(&attempt.draws.tally(DrawKind::Heavy).failures);
        found_new_failures = true;
    }
    Ok(SampledBounds { proved: request.proved, bounds, unexamined, proposal, found_new_failures })
}

/// The cover, and the work that it took. One draw takes `cost`.
fn cover(classifier: &Classifier, request: &Request<'_>, cost: f64) -> (Cover, f64) {
    let guess = if request.guess > 0.0 { request.guess } else { UNSEEN_PROBABILITY };
    let width = request.tolerance * guess;
    Cover::new(classifier, reach(classifier.dimensions(), TAIL_SHARE * width), |mass| {
        let draws_needed = DRAWS_PER_MASS * mass / (HEAVY_SHARE * width);
        let left_by_all_draws = DRAWS_PER_MASS * mass * cost / request.work;
        let is_poor = request.guess == 0.0
            || left_by_all_draws > POOR_COVER_SLACK * guess.min(request.proved.gap());
        let share = if is_poor { POOR_COVER_SHARE } else { COVER_SHARE };
        (CUTTING_SHARE * draws_needed * cost).min(share * request.worth(request.proved))
    })
}

/// The mixture to draw from, the cap on light weights, and a guess of the probability that is under the cap.
fn light_draws(proposal: &Proposal, request: &Request<'_>) -> (Mixture, f64, f64) {
    let (mixture, found) = match proposal.seeks_success {
        true => (Mixture::standard(), 1.0 - proposal.probability()),
        false => (proposal.mixture.for_draws(), proposal.probability()),
    };
    let guess = if found > 0.0 { found } else { request.guess.max(UNSEEN_PROBABILITY) };
    let heaviest =
        proposal.points.iter().map(|own| mixture.weight(&own.scores)).fold(0.0, f64::max);
    let cap = (CAP_OVER_SEEN * heaviest).clamp(LEAST_CAP * guess, MOST_CAP * guess);
    let cap = cap.min(mixture.greatest_weight());
    (mixture, cap, guess.min(cap / 2.0))
}
