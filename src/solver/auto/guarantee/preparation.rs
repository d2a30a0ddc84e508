//! What the draws of a guarantee need beforehand: a proposal density, and a cover that is worth its cutting.
//!
//! None of it depends on the proof. So where a proof is unlikely to be enough, it is made side by side with that.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::classify::Classifier;
use super::cover::Cover;
use super::{HEAVY_SHARE, Request, UNSEEN_PROBABILITY, is_allowed, is_needed};
use crate::solver::auto::context::{Context, reach};
use crate::solver::auto::finding::Finding;
use crate::solver::auto::reduce;
use crate::solver::auto::sampling::Proposal;
use crate::solver::{Options, Problem};
use crate::{Result, parallel};

/// The proof of a core with this many inputs seldom reaches the usual tolerance.
const LARGE_CORE: usize = 4;
/// The share of the width aimed for that is given up to the tails beyond the cover: too little to show.
const TAIL_SHARE: f64 = 1e-3;
/// The share of the work that cutting the cover may take, which leaves most for the draws.
const COVER_SHARE: f64 = 0.3;
/// The same where no width can be aimed for, since no failure was found, or the cover is far too large.
const POOR_COVER_SHARE: f64 = 0.03;
/// It is far too large while all the draws would leave this many times the probability unexamined.
const POOR_COVER_SLACK: f64 = 3.0;
/// The draws that bound heavy failures to a mass m, for each m in the cover: about ln(1e12).
const DRAWS_PER_MASS: f64 = 27.0;
/// Cutting goes on until it has cost this share of what those draws would. Past that it saves less than it costs.
const CUTTING_SHARE: f64 = 0.2;

pub(in crate::solver::auto) struct Preparation {
    pub(super) classifier: Classifier,
    pub(super) proposal: Arc<Proposal>,
    /// `None` for a closure, of which nothing can be proved, and for a likely failure, which plain draws measure.
    pub(super) cover: Option<Cover>,
    /// The work that the cover took.
    pub(super) spent: f64,
}

/// Runs `find`, and prepares the draws meanwhile if they will probably be needed.
pub(in crate::solver::auto) fn prepare_beside(
    context: &Context<'_>,
    options: &Options,
    find: impl Fn() -> Result<Finding> + Sync,
) -> Result<(Finding, Option<Preparation>)> {
    let is_likely = is_allowed(context.problem, options)
        && !context.problem.margin.is_opaque()
        && context.problem.continuous_count() >= LARGE_CORE
        && reduce::dimensions(context) >= LARGE_CORE;
    let proposal = is_likely.then(|| Proposal::shared(context, options.seed));
    let Some(proposal) = proposal.filter(|own| own.probability() > 0.0) else {
        return Ok((find()?, None));
    };

    // A preparation that is abandoned is never used, so the timing cannot change a result.
    let is_abandoned = AtomicBool::new(false);
    let find = || {
        let finding = find();
        is_abandoned
            .store(!finding.as_ref().is_ok_and(|own| is_needed(own, options)), Ordering::Relaxed);
        finding
    };
    let request = Request::new(options, proposal.probability());
    let prepare = || Preparation::new(context.problem, proposal.clone(), &request, &is_abandoned);
    let (finding, preparation) = parallel::join(find, prepare);
    Ok((finding?, (!is_abandoned.into_inner()).then_some(preparation)))
}

impl Preparation {
    /// The margin must have a variable.
    pub(super) fn new(
        problem: &Problem,
        proposal: Arc<Proposal>,
        request: &Request,
        is_abandoned: &AtomicBool,
    ) -> Self {
        let classifier = Classifier::new(problem);
        if proposal.seeks_success || problem.margin.is_opaque() {
            return Self { classifier, proposal, cover: None, spent: 0.0 };
        }
        let guess = if request.guess > 0.0 { request.guess } else { UNSEEN_PROBABILITY };
        let (width, cost) = (request.tolerance * guess, proposal.space.cost());
        let worth = |mass: f64| {
            let draws_needed = DRAWS_PER_MASS * mass / (HEAVY_SHARE * width);
            let left_by_all_draws = DRAWS_PER_MASS * mass * cost / request.work;
            let share = match request.guess == 0.0 || left_by_all_draws > POOR_COVER_SLACK * guess {
                _ if is_abandoned.load(Ordering::Relaxed) => 0.0,
                true => POOR_COVER_SHARE,
                false => COVER_SHARE,
            };
            (CUTTING_SHARE * draws_needed * cost).min(share * request.work)
        };
        let (cover, spent) = Cover::new(
            &classifier,
            reach(classifier.dimensions(), TAIL_SHARE * width),
            &proposal.centre(),
            worth,
        );
        Self { classifier, proposal, cover: Some(cover), spent }
    }
}
