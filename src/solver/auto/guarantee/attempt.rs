//! Sequential stopping: how many draws of each kind one attempt takes. Its bounds hold after any number, so this only
//! sets effort.

use super::draws::{DrawKind, Draws};
use super::{CHEAP_SHARE, HEAVY_SHARE, Request};
use crate::rigorous::Bounds;
use crate::solver::auto::ACCEPTED_EXCESS;

/// The first round of either kind of draws takes this share of the work: enough to forecast the rest.
const FIRST_SHARE: f64 = 0.002;
/// It has this many pieces at least, one for each of two threads.
const LEAST_FIRST_PIECES: usize = 2;
/// And this many at most, since a loose tolerance may need no more.
const MOST_FIRST_PIECES: usize = 128;
/// Each round enlarges the sample by 50%.
const GROWTH: f64 = 0.5;
/// Near the accepted width, by 15%, so as not to overshoot.
const GROWTH_NEAR_END: f64 = 0.15;
/// Bounds are near that width within this factor, which one ordinary round would about close.
const NEAR_END: f64 = 1.3;
/// Past the cheap share, the rest of the work is not spent unless it promises bounds within this ratio.
const USEFUL_RATIO: f64 = 1.5;
/// No more is spent at all once the whole of it would leave this share of the width.
const FUTILE_SHARE: f64 = 0.8;
/// The proposal is refitted only on this many heavy failures or more, since one or two may be chance.
const LEAST_FAILURES_TO_REFIT: usize = 3;
/// In that decision the tolerance counts as at least this. The draws cannot reach a finer one anyway.
const LEAST_TOLERANCE: f64 = 0.005;

/// An attempt as it goes on.
pub(super) struct Attempt<'a> {
    pub(super) draws: Draws<'a>,
    pub(super) request: &'a Request<'a>,
    /// The bounds and the work before it.
    pub(super) known: Bounds,
    pub(super) spent: f64,
}

impl Attempt<'_> {
    pub(super) fn work(&self) -> f64 {
        self.spent + self.draws.tally(DrawKind::Light).work + self.draws.tally(DrawKind::Heavy).work
    }

    pub(super) fn bounds(&self) -> Bounds {
        self.bounds_after(0.0, 0.0)
    }

    /// The bounds to expect once so much more work has gone to light and to heavy draws. The slack of the first falls
    /// as the root of their number, and that of the second, which seldom fail, as their number.
    fn bounds_after(&self, light: f64, heavy: f64) -> Bounds {
        let share = |kind: DrawKind, more: f64| {
            if more > 0.0 { 1.0 / (1.0 + more / self.draws.tally(kind).work) } else { 1.0 }
        };
        let after = |kind: DrawKind, share: f64| {
            let measured = self.draws.measured(kind);
            if share == 1.0 { measured.bounds } else { measured.narrowed(share) }
        };
        let light = after(DrawKind::Light, share(DrawKind::Light, light).sqrt());
        let sum = light.plus(after(DrawKind::Heavy, share(DrawKind::Heavy, heavy)));
        // Bounds that leave the known ones have missed, and must still be an interval.
        let Bounds { lo, hi } = self.known;
        Bounds { lo: sum.lo.clamp(lo, hi), hi: sum.hi.clamp(lo, hi) }
    }

    /// Draws until more would not pay. Returns whether it stopped because the mixture has missed some failures, which
    /// it does only if that `may_refit`.
    pub(super) fn finish(&mut self, may_refit: bool) -> bool {
        let first = FIRST_SHARE * self.request.work / self.draws.cost_of_a_piece();
        let first = (first as usize).clamp(LEAST_FIRST_PIECES, MOST_FIRST_PIECES);
        self.draws.extend(DrawKind::Light, first);
        if self.draws.may_be_heavy() {
            self.draws.extend(DrawKind::Heavy, first);
        }
        loop {
            (self.request.progress)(self.work() / self.request.work);
            let [light, heavy] =
                [DrawKind::Light, DrawKind::Heavy].map(|kind| self.draws.measured(kind).mean.hi);
            let has_missed =
                heavy > HEAVY_SHARE * self.request.tolerance.max(LEAST_TOLERANCE) * light;
            if may_refit
                && has_missed
                && self.draws.tally(DrawKind::Heavy).failures.len() >= LEAST_FAILURES_TO_REFIT
            {
                return true;
            }
            let Some(kind) = self.next() else { return false };

            let is_near =
                self.bounds().is_within(NEAR_END * ACCEPTED_EXCESS * self.request.tolerance);
            let growth = if is_near { GROWTH_NEAR_END } else { GROWTH };
            let pieces = growth * self.draws.tally(kind).pieces as f64;
            self.draws.extend(kind, pieces.ceil() as usize);
        }
    }

    /// The kind of draws that would narrow the bounds the most for their work, if more are worth it.
    fn next(&self) -> Option<DrawKind> {
        let bounds = self.bounds();
        let left = self.request.worth(bounds) - self.work();
        let prospect = self.bounds_after(left.max(0.0), left.max(0.0));
        let is_costly = self.work() > CHEAP_SHARE * self.request.work;
        let is_done = left <= 0.0
            || bounds.is_within(self.request.tolerance)
            || prospect.gap() >= FUTILE_SHARE * bounds.gap()
            || is_costly && prospect.hi > USEFUL_RATIO * prospect.lo;
        let slack = |kind: DrawKind| {
            let measured = self.draws.measured(kind);
            (measured.bounds.gap() - measured.mean.gap()) / self.draws.tally(kind).work
        };
        // Heavy draws help only the upper bound, and only if the light ones can come under the proved one.
        let [light, heavy] =
            [(left, 0.0), (left, left)].map(|(a, b)| self.bounds_after(a, b).gap());
        let is_heavy = self.draws.may_be_heavy()
            && heavy < light
            && slack(DrawKind::Heavy) > slack(DrawKind::Light) / 2.0;
        (!is_done).then_some(if is_heavy { DrawKind::Heavy } else { DrawKind::Light })
    }
}
