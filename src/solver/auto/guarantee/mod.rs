//! The sampled guarantee: bounds that miss with a stated probability at most, for any model whatever.
//!
//! In: a model, and a proof that is too wide. Out: narrower bounds. A mixture is fitted to the failures that a search
//! finds, and a `cover` is proved to hold them all. `draws` from both are put to the `judge`, and give the bounds.
//!
//! The `run` chooses how many draws to take, and whether to start again. The bounds hold at every number of
//! draws at once, and each attempt has its own share of the miss probability, so no such choice can void them.

mod brackets;
mod cover;
mod draws;
mod judge;
mod run;
mod span;
#[cfg(test)]
mod tests;
mod tilt;

use super::context::reach;
use super::estimate::{Estimate, plain};
use super::sampling::{Mixture, Space, Survey, point_cost};
use crate::model::Model;
use crate::rigorous::Bounds;
use crate::solver::tuning::{FAIR_EXCESS, estimate as estimating, guarantee as tuning};
use cover::Cover;
use draws::{Draws, Kind, Plan};
use judge::Judge;
use run::Run;

/// What is asked of a guarantee.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    /// Bounds that are proved already.
    pub(super) proved: Bounds,
    /// A guess of the probability.
    pub(super) guess: f64,
    pub(super) tolerance: f64,
    pub(super) miss: f64,
    pub(super) seed: u64,
    /// In evaluations of one node in a block.
    pub(super) work: f64,
    /// Is told the share of that work which has been spent.
    pub(super) progress: &'a (dyn Fn(f64) + Sync),
}

pub(super) struct Sampled {
    /// The proof that was given, with the cover's bound added.
    pub(super) proved: Bounds,
    /// Within those.
    pub(super) bounds: Bounds,
    /// The failure probability that may lie where the mixture seldom draws, at about 95% confidence.
    pub(super) unexamined: f64,
    /// A new estimate, if the old one is overturned or failures were found that a search had missed.
    pub(super) estimate: Option<Estimate>,
}

impl Request<'_> {
    fn is_within(&self, bounds: Bounds, tolerances: f64) -> bool {
        bounds.gap() <= tolerances * self.tolerance * bounds.lo
    }

    /// The work that bounds which are `known` are worth, in all.
    fn worth(&self, known: Bounds) -> f64 {
        self.work * if self.is_within(known, FAIR_EXCESS) { tuning::CHEAP_SHARE } else { 1.0 }
    }

    /// Whether the draws that are worth it could narrow the proof, if each cost so much and the mixture were a good one.
    pub(super) fn could_pay(&self, model: &Model) -> bool {
        let cost = point_cost(&model.margin, model.used().count());
        self.proved.gap()
            > tuning::WIDTH_OF_ONE_DRAW * (cost / self.worth(self.proved)).sqrt() * self.proved.lo
    }
}

/// A model, made ready for draws.
pub(super) struct Sampler {
    space: Space,
    judge: Judge,
}

impl Sampler {
    /// The margin must have a variable.
    pub(super) fn new(model: &Model) -> Self {
        Self { space: plain::space(model), judge: Judge::new(model) }
    }

    /// `is_overturned` says whether bounds rule out the estimate so far.
    pub(super) fn sample(
        &self,
        mut request: Request<'_>,
        is_overturned: impl Fn(Bounds) -> bool,
    ) -> Sampled {
        let Self { space, judge } = self;
        let mut survey = Survey::new(space, request.seed, tuning::SURVEY_SHARE * request.work);
        request.guess = request.guess.clamp(request.proved.lo, request.proved.hi);
        let (cover, mut spent) = cover(judge, &request, space.cost(), survey.safe);
        request.proved = request.proved.within(Bounds { lo: 0.0, hi: cover.bound() });

        let (mut bounds, mut unexamined, mut was_mended) = (request.proved, f64::INFINITY, false);
        for (attempt, share) in tuning::ATTEMPTS.into_iter().enumerate() {
            let (mixture, cap, guess) = proposal(&survey, &request);
            let (cost, seed, miss) = (space.cost(), request.seed, share * request.miss);
            let plan =
                Plan { judge, cover: &cover, mixture, cap, guess, cost, seed, attempt, miss };
            let may_mend = attempt + 1 < tuning::ATTEMPTS.len();
            let mut run = Run { draws: Draws::new(plan), request: &request, known: bounds, spent };
            let has_missed = run.finish(may_mend);
            (bounds, unexamined, spent) = (run.bounds(), run.draws.unexamined(), run.work());
            if !has_missed {
                break;
            }
            survey.take_in(&run.draws.tally(Kind::Heavy).failures);
            was_mended = true;
        }
        let estimate = (was_mended || is_overturned(bounds)).then(|| {
            plain::of_survey(
                &survey,
                request.seed,
                tuning::ESTIMATE_SHARE * request.work,
                estimating::STANDARD_ERROR,
            )
        });
        Sampled { proved: request.proved, bounds, unexamined, estimate }
    }
}

/// The cover, and the work that it took. `is_likely` is for a failure that plain draws will measure.
fn cover(judge: &Judge, request: &Request<'_>, cost: f64, is_likely: bool) -> (Cover, f64) {
    if is_likely || judge.margin.is_opaque() {
        return (Cover::whole(), 0.0);
    }
    let (guess, share) = match request.guess {
        0.0 => (tuning::UNSEEN_PROBABILITY, tuning::COVER_SHARE_IF_UNSEEN),
        guess => (guess, tuning::COVER_SHARE),
    };
    let width = request.tolerance * guess;
    let reach = reach(judge.dimensions(), tuning::TAIL_SHARE * width);
    Cover::new(judge, reach, |mass| {
        let draws = tuning::DRAWS_PER_MASS * mass / (tuning::HEAVY_SHARE * width);
        let slack = tuning::DRAWS_PER_MASS * mass * cost / request.work;
        let is_hopeless = slack > tuning::HOPELESS_SLACK * guess.min(request.proved.gap());
        let share = if is_hopeless { share.min(tuning::HOPELESS_SHARE) } else { share };
        (tuning::CUTTING_SHARE * draws * cost).min(share * request.worth(request.proved))
    })
}

/// The mixture to draw from, the cap on light weights, and a guess of the probability that is under the cap.
fn proposal(survey: &Survey<'_>, request: &Request<'_>) -> (Mixture, f64, f64) {
    let found = if survey.safe { 1.0 - survey.probability() } else { survey.probability() };
    let guess = if found > 0.0 { found } else { request.guess.max(tuning::UNSEEN_PROBABILITY) };
    let mixture = if survey.safe { Mixture::standard() } else { survey.mixture.for_draws() };
    let heaviest = survey.hits.iter().map(|hit| mixture.weight(&hit.scores)).fold(0.0, f64::max);
    let cap =
        (tuning::CAP_OVER_SEEN * heaviest).clamp(tuning::CAP * guess, tuning::MOST_CAP * guess);
    let cap = cap.min(mixture.greatest_weight());
    (mixture, cap, guess.min(cap / 2.0))
}
