//! Sequential stopping: how many draws of each kind one attempt takes. Its bounds hold after any number, so this only
//! sets effort.
//!
//! After each round, the draws so far forecast the bounds from any larger numbers of both kinds. The next round goes
//! towards the cheapest numbers that would do.

use super::draws::{DrawKind, Draws};
use super::{HEAVY_SHARE, Request};
use crate::rigorous::Bounds;
use crate::solver::auto::ACCEPTED_EXCESS;

/// The first round of either kind of draws takes this share of the work: enough to forecast the rest.
const FIRST_SHARE: f64 = 0.001;
/// It has this many pieces at least, one for each of two threads.
const LEAST_FIRST_PIECES: usize = 2;
/// And this many at most, since a loose tolerance may need no more.
const MOST_FIRST_PIECES: usize = 16;
/// The factors by which a sample may be forecast to grow. They are close near 1, so as not to overshoot.
const GROWTHS: [f64; 16] =
    [1.0, 1.04, 1.1, 1.2, 1.35, 1.6, 2.0, 2.7, 4.0, 6.0, 10.0, 20.0, 50.0, 150.0, 500.0, 2000.0];
/// One round enlarges a sample by this factor at most, since a small one forecasts poorly.
const MOST_GROWTH: f64 = 12.0;
/// A goal within this factor is reached in one round.
const NEAR_GROWTH: f64 = 2.0;
/// A round goes this share of the way to a farther one, whose forecast is coarse.
const FAR_SHARE: f64 = 0.6;
/// Once the bounds are within the accepted width, the tolerance itself is worth only this share of the work.
const AIM_SHARE: f64 = 0.3;
/// Draws that cannot reach an accepted width may still take this share of the work, if they narrow the bounds.
const CHEAP_SHARE: f64 = 0.015;
/// They may take all of it if they promise bounds within this ratio.
const USEFUL_RATIO: f64 = 1.5;
/// They do not narrow the bounds if they would leave this share of the width.
const FUTILE_SHARE: f64 = 0.8;
/// The proposal is refitted only on this many missed failures or more, since one or two may be chance.
const LEAST_FAILURES_TO_REFIT: usize = 3;
/// If the tolerance is out of reach, it is refitted once those take this share of it, and not only at their full share.
const MISSED_SHARE_IF_SHORT: f64 = 0.05;
/// In that decision the tolerance counts as at least this. The draws can seldom reach a finer one anyway.
const LEAST_TOLERANCE: f64 = 0.005;

const KINDS: [DrawKind; 2] = [DrawKind::Light, DrawKind::Heavy];

/// An attempt as it goes on.
pub(super) struct Attempt<'a> {
    pub(super) draws: Draws<'a>,
    pub(super) request: &'a Request,
    /// The bounds and the work before it.
    pub(super) known: Bounds,
    pub(super) spent: f64,
}

/// What to expect once the light and the heavy draws have grown by these factors.
struct Forecast {
    growths: [f64; 2],
    bounds: Bounds,
    /// All that will then have been spent.
    work: f64,
}

impl Attempt<'_> {
    pub(super) fn work(&self) -> f64 {
        self.forecast([1.0; 2]).work
    }

    pub(super) fn bounds(&self) -> Bounds {
        self.forecast([1.0; 2]).bounds
    }

    fn forecast(&self, growths: [f64; 2]) -> Forecast {
        let (sampled, Bounds { lo, hi }) = (self.draws.bounds(growths), self.known);
        let works =
            KINDS.iter().zip(growths).map(|(&kind, growth)| growth * self.draws.tally(kind).work);
        // Bounds that leave the known ones, or each other, have missed, and must still be an interval.
        let (lo, hi) =
            (sampled.lo.min(sampled.hi).clamp(lo, hi), sampled.hi.max(sampled.lo).clamp(lo, hi));
        Forecast { growths, bounds: Bounds { lo, hi }, work: self.spent + works.sum::<f64>() }
    }

    /// Draws until more would not pay. Returns whether it stopped because the proposal has missed some failures, which
    /// it does only if that `may_refit`.
    pub(super) fn finish(&mut self, may_refit: bool, progress: &dyn Fn(f64)) -> bool {
        let first = FIRST_SHARE * self.request.work / self.draws.cost_of_a_piece();
        let first = (first as usize).clamp(LEAST_FIRST_PIECES, MOST_FIRST_PIECES);
        self.draws.extend(DrawKind::Light, first);
        if self.draws.may_be_heavy() {
            self.draws.extend(DrawKind::Heavy, first);
        }
        loop {
            let (goal, tolerance) = (self.goal(), self.request.tolerance);
            let falls_short =
                !goal.as_ref().map_or_else(|| self.bounds(), |own| own.bounds).is_within(tolerance);
            let (found, missed) = self.draws.found_and_missed();
            let allowed = if falls_short { MISSED_SHARE_IF_SHORT } else { HEAVY_SHARE };
            let would_refit =
                may_refit && missed > allowed * tolerance.max(LEAST_TOLERANCE) * found;
            if would_refit
                && self.draws.tally(DrawKind::Heavy).missed.len() >= LEAST_FAILURES_TO_REFIT
            {
                return true;
            }
            let Some(goal) = goal.or_else(|| self.search_for_misses().filter(|_| would_refit))
            else {
                return false;
            };
            progress(self.work() / goal.work);
            // Both samples go the same share of their way.
            let most = goal.growths[0].max(goal.growths[1]);
            let share = if most > NEAR_GROWTH { (MOST_GROWTH / most).min(FAR_SHARE) } else { 1.0 };
            for (kind, growth) in KINDS.into_iter().zip(goal.growths) {
                let pieces = (share * growth - 1.0).max(0.0) * self.draws.tally(kind).pieces as f64;
                self.draws.extend(kind, pieces.ceil() as usize);
            }
        }
    }

    /// More of the cover's draws while they are cheap, to meet enough missed failures for a refit.
    fn search_for_misses(&self) -> Option<Forecast> {
        let more = self.forecast([1.0, LEAST_FAILURES_TO_REFIT as f64]);
        let is_cheap = more.work - self.work() <= CHEAP_SHARE * self.request.work;
        (is_cheap && !self.bounds().is_within(self.request.tolerance)).then_some(more)
    }

    /// The draws to work towards, if any more are worth it.
    fn goal(&self) -> Option<Forecast> {
        let (&Request { tolerance, work, .. }, now) = (self.request, self.bounds());
        (!now.is_within(tolerance)).then_some(())?;
        let pairs = GROWTHS.iter().flat_map(|&light| GROWTHS.map(|heavy| [light, heavy]));
        let forecasts = || pairs.clone().map(|growths| self.forecast(growths));
        let cheapest = |width: f64, most_work: f64| {
            let enough =
                forecasts().filter(|own| own.work <= most_work && own.bounds.is_within(width));
            enough.min_by(|a, b| a.work.total_cmp(&b.work))
        };
        let narrowest = |most_work: f64| {
            let affordable = forecasts().filter(|own| own.work <= most_work);
            let best = affordable.min_by(|a, b| a.bounds.gap().total_cmp(&b.bounds.gap()));
            best.filter(|own| own.bounds.gap() < FUTILE_SHARE * now.gap())
        };
        let aimed = cheapest(tolerance, AIM_SHARE * work);
        if aimed.is_some() || now.is_within(ACCEPTED_EXCESS * tolerance) {
            return aimed;
        }
        cheapest(ACCEPTED_EXCESS * tolerance, work)
            .or_else(|| narrowest(work).filter(|own| own.bounds.hi < USEFUL_RATIO * own.bounds.lo))
            .or_else(|| narrowest(CHEAP_SHARE * work))
    }
}
