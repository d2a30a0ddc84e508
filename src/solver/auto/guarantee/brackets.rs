//! Intervals that hold a variable's value at a normal score.
//!
//! Invariant: a computed quantile is used as an end only once the cdf, with its error, shows that it is on the right
//! side. So a bracket assumes no more than the enclosure does.

use crate::Distribution;
use crate::model::{Form, Variable};
use crate::numeric::{Chance, normal};
use crate::rigorous::Interval;
use crate::rigorous::allowance::{NORMAL_TAIL, SCORE};
use crate::solver::auto::estimate::Law;
use crate::solver::tuning::guarantee::BRACKET_REACH;

enum Source {
    Discrete(Law),
    Continuous(Distribution),
}

pub(super) struct Brackets {
    source: Source,
    /// All of its values.
    support: Interval,
    /// For each step of score, bounds on the values within it.
    steps: Vec<[f64; 2]>,
    per_score: f64,
}

impl Brackets {
    pub(super) fn new(variable: &Variable, per_score: f64) -> Self {
        let source = match variable.form() {
            Form::Discrete(ugf) => Source::Discrete(Law::discrete(ugf)),
            Form::Continuous(distribution) => Source::Continuous(distribution.clone()),
        };
        let support = variable.range(f64::INFINITY);
        let mut brackets = Self { source, support, steps: Vec::new(), per_score };
        let knots = (0..=(2.0 * BRACKET_REACH * per_score) as usize)
            .map(|knot| brackets.at(knot as f64 / per_score - BRACKET_REACH));
        let knots: Vec<Interval> = knots.collect();
        brackets.steps = knots.windows(2).map(|ends| [ends[0].lo, ends[1].hi]).collect();
        brackets
    }

    /// The value at a score, closely, and at any other within the rounding of that score.
    pub(super) fn at(&self, score: f64) -> Interval {
        match &self.source {
            _ if score.abs() > normal::MAX_SCORE - 1.0 => self.support,
            Source::Discrete(law) => {
                let [lo, hi] =
                    [-SCORE, SCORE].map(|off| Interval::point(law.at_score(score + off)));
                lo.hull(hi)
            }
            Source::Continuous(distribution) => {
                let [lo, hi] = [-1.0, 1.0].map(|side| beyond(distribution, score, side));
                let ends =
                    Interval::new(lo.unwrap_or(self.support.lo), hi.unwrap_or(self.support.hi));
                ends.nearby().within(self.support).known_finite(true)
            }
        }
    }

    /// Wider bounds on that value, from the table. NaN outside it.
    #[inline]
    pub(super) fn near(&self, score: f64) -> [f64; 2] {
        let place = (score + BRACKET_REACH) * self.per_score;
        let step = self.steps.get(place as i32 as usize).filter(|_| place >= 0.0);
        step.copied().unwrap_or([f64::NAN; 2])
    }

    /// The values between two scores.
    pub(super) fn between(&self, from: f64, to: f64) -> Interval {
        let end = |score: f64| match self.near(score) {
            [lo, hi] if lo <= hi => Interval::new(lo, hi),
            _ => self.at(score),
        };
        let is_doubtful = self.support.doubtful;
        Interval::new(end(from).lo, end(to).hi).known_finite(true).doubted(is_doubtful)
    }

    /// A value that is computed for a score, with no claim to hold the true one.
    pub(super) fn computed(&self, score: f64) -> f64 {
        match &self.source {
            Source::Discrete(law) => law.at_score(score),
            Source::Continuous(distribution) => distribution.at_score(score),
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
