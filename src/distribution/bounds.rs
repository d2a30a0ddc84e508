//! Proved bounds on a distribution's density, normal scores and quantiles.
//!
//! Invariant: they assume only the stated accuracy of the cdf and the density. A computed quantile is used as an end
//! once the cdf, with its error, shows that it is on the right side.

use super::Distribution;
use crate::numeric::{Chance, extent};
use crate::rigorous::Interval;
use crate::rigorous::allowance::{DENSITY, NORMAL_TAIL, SCORE, SPECIAL};

impl Distribution {
    /// Bounds on the density over `range`, if its shape is known. It is monotone between its turning point and the ends
    /// of its support, so it is extreme at one of those or at an end of the range.
    pub(crate) fn density_over(&self, range: Interval) -> Option<Interval> {
        let (least, greatest) = self.support();
        let marks = [range.lo, range.hi, self.turning_point()?, least, greatest];
        let (lo, hi) =
            extent(marks.into_iter().filter(|&x| range.contains(x)).map(|x| self.pdf(x)));
        Some(Interval::new(lo, hi).rounded(DENSITY + self.accuracy(), (0.0, f64::INFINITY)))
    }

    /// Holds the normal scores of the cdf over `range`.
    pub(crate) fn scores_over(&self, range: Interval) -> Interval {
        let end = |x: f64, side: f64| {
            // The smaller tail is the one that has digits, and it is moved outwards.
            let chance = self.below(x);
            let flip = chance.yes > chance.no;
            let (tail, outwards) = (chance.not_if(flip).yes, if flip { -side } else { side });
            let moved = tail + outwards * (2.0 * self.accuracy() * tail + self.absolute_accuracy());
            Chance::small(moved.clamp(0.0, 1.0)).not_if(flip).score()
        };
        let near = range.nearby();
        Interval::new(end(near.lo, -1.0), end(near.hi, 1.0)).widened(SPECIAL)
    }

    /// Holds the value at `score`, and at any other within the rounding of that score.
    pub(crate) fn bracket(&self, score: f64) -> Interval {
        Interval::new(self.bound(score, -1.0), self.bound(score, 1.0)).known_finite(true)
    }

    /// The lower (`side` −1) or the upper (1) end of that.
    pub(crate) fn bound(&self, score: f64, side: f64) -> f64 {
        let (least, greatest) = self.support();
        match beyond(self, score, side).map(|value| Interval::new(value, value).nearby()) {
            None => {
                if side < 0.0 {
                    least
                } else {
                    greatest
                }
            }
            Some(near) => (if side < 0.0 { near.lo } else { near.hi }).clamp(least, greatest),
        }
    }
}

/// A value that is proved to be below (`side` −1) or above (1) the one at `score`, to within 64 ulps.
fn beyond(distribution: &Distribution, score: f64, side: f64) -> Option<f64> {
    // Each try moves this many times further out, for a distribution whose values or cdf have few digits.
    const WIDENING: f64 = 30.0;
    const TRIES: i32 = 5;
    let (relative, absolute) =
        (distribution.accuracy() + NORMAL_TAIL, distribution.absolute_accuracy());
    // Both are seen from the side that the value is to be on.
    let level = Chance::from_score(score + side * SCORE / 2.0).not_if(side > 0.0);
    let is_beyond = |&x: &f64| {
        let own = distribution.below(x).not_if(side > 0.0);
        if level.yes <= level.no {
            own.yes * (1.0 + 2.0 * relative) + absolute <= level.yes
        } else {
            own.no * (1.0 - 2.0 * relative) - absolute >= level.no
        }
    };
    let tries = (0..TRIES).map(|widenings| score + side * SCORE * WIDENING.powi(widenings));
    // Next to an end of the support, the nearest double may be on the wrong side.
    let outwards = |x: f64| if side > 0.0 { x.next_up() } else { x.next_down() };
    tries.map(|score| outwards(distribution.at_score(score))).find(is_beyond)
}
