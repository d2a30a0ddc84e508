//! Chooses how many draws of each kind an attempt takes. Its bounds hold after any number, so this only sets effort.

use super::Request;
use super::draws::{Draws, Kind};
use crate::rigorous::Bounds;
use crate::solver::tuning::{FAIR_EXCESS, guarantee as tuning};

/// An attempt as it goes on.
pub(super) struct Run<'a> {
    pub(super) draws: Draws<'a>,
    pub(super) request: &'a Request<'a>,
    /// The bounds and the work before it.
    pub(super) known: Bounds,
    pub(super) spent: f64,
}

impl Run<'_> {
    pub(super) fn work(&self) -> f64 {
        self.spent + self.draws.tally(Kind::Light).work + self.draws.tally(Kind::Heavy).work
    }

    pub(super) fn bounds(&self) -> Bounds {
        self.bounds_after(0.0, 0.0)
    }

    /// The bounds to expect once so much more work has gone to light and to heavy draws. The slack of the first falls
    /// as the root of their number, and that of the second, which seldom fail, as their number.
    fn bounds_after(&self, light: f64, heavy: f64) -> Bounds {
        let share = |kind: Kind, more: f64| {
            if more > 0.0 { 1.0 / (1.0 + more / self.draws.tally(kind).work) } else { 1.0 }
        };
        let after = |kind: Kind, share: f64| {
            let measured = self.draws.measured(kind);
            if share == 1.0 { measured.bounds } else { measured.narrowed(share) }
        };
        let light = after(Kind::Light, share(Kind::Light, light).sqrt());
        let sum = light.plus(after(Kind::Heavy, share(Kind::Heavy, heavy)));
        // Bounds that leave the known ones have missed, and must still be an interval.
        let Bounds { lo, hi } = self.known;
        Bounds { lo: sum.lo.clamp(lo, hi), hi: sum.hi.clamp(lo, hi) }
    }

    /// Draws until more would not pay. Returns whether it stopped because the mixture has missed some failures, which
    /// it does only if that `may_mend`.
    pub(super) fn finish(&mut self, may_mend: bool) -> bool {
        let (least, most) = tuning::FIRST_PIECES;
        let first = tuning::FIRST_SHARE * self.request.work / self.draws.cost_of_a_piece();
        let first = (first as usize).clamp(least, most);
        self.draws.extend(Kind::Light, first);
        if self.draws.may_be_heavy() {
            self.draws.extend(Kind::Heavy, first);
        }
        loop {
            (self.request.progress)(self.work() / self.request.work);
            let [light, heavy] =
                [Kind::Light, Kind::Heavy].map(|kind| self.draws.measured(kind).mean.hi);
            let has_missed = heavy
                > tuning::HEAVY_SHARE * self.request.tolerance.max(tuning::LEAST_MENDED) * light;
            if may_mend
                && has_missed
                && self.draws.tally(Kind::Heavy).failures.len() >= tuning::MENDING_FAILURES
            {
                return true;
            }
            let Some(kind) = self.next() else { return false };
            // Rounds are shorter once the end is near.
            let is_near = self.request.is_within(self.bounds(), tuning::NEAR_END * FAIR_EXCESS);
            let growth = if is_near { tuning::GROWTH.1 } else { tuning::GROWTH.0 };
            let pieces = growth * self.draws.tally(kind).pieces as f64;
            self.draws.extend(kind, pieces.ceil() as usize);
        }
    }

    /// The kind of draws that would narrow the bounds the most for their work, if more are worth it.
    fn next(&self) -> Option<Kind> {
        let bounds = self.bounds();
        let left = self.request.worth(bounds) - self.work();
        let prospect = self.bounds_after(left.max(0.0), left.max(0.0));
        let is_costly = self.work() > tuning::CHEAP_SHARE * self.request.work;
        let is_done = left <= 0.0
            || self.request.is_within(bounds, 1.0)
            || prospect.gap() >= tuning::FUTILE_SHARE * bounds.gap()
            || is_costly && prospect.hi > tuning::USEFUL_RATIO * prospect.lo;
        let slack = |kind: Kind| {
            let measured = self.draws.measured(kind);
            (measured.bounds.gap() - measured.mean.gap()) / self.draws.tally(kind).work
        };
        // Heavy draws help only the upper bound, and only if the light ones can come under the proved one.
        let [light, heavy] =
            [(left, 0.0), (left, left)].map(|(a, b)| self.bounds_after(a, b).gap());
        let is_heavy = self.draws.may_be_heavy()
            && heavy < light
            && slack(Kind::Heavy) > slack(Kind::Light) / 2.0;
        (!is_done).then_some(if is_heavy { Kind::Heavy } else { Kind::Light })
    }
}
