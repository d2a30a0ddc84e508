//! One attempt's draws, and the bounds that they give.
//!
//! A failure is *light* if its weight under the mixture is at most a cap, and else *heavy*. Draws from the mixture
//! measure the light ones, with terms that the cap bounds. Draws from the cover bound the heavy ones, with terms that
//! its mass bounds. The mixture, the cap and the cover are fixed before the first draw, and every draw is fresh.

use super::cover::Cover;
use super::judge::Judge;
use crate::distribution::open_unit;
use crate::parallel;
use crate::rigorous::{BoundedSample, Bounds};
use crate::solver::auto::sampling::{Mixture, Purpose, Streams};
use crate::solver::tuning::guarantee as tuning;
use crate::solver::tuning::sampling::PIECE;

/// Which of the two kinds of draws.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Light,
    Heavy,
}

/// What is fixed before the first draw.
pub(super) struct Plan<'a> {
    pub(super) judge: &'a Judge,
    pub(super) cover: &'a Cover,
    pub(super) mixture: Mixture,
    pub(super) cap: f64,
    /// A guess of the probability, under the cap. A poor one costs width only.
    pub(super) guess: f64,
    /// What one draw costs, beside its weight.
    pub(super) cost: f64,
    pub(super) seed: u64,
    pub(super) attempt: usize,
    /// The chance of a miss, which the three bounds share.
    pub(super) miss: f64,
}

/// Terms in 0..1 from some pieces of draws.
#[derive(Clone, Default)]
pub(super) struct Tally {
    /// With draws in doubt taken as safe, and as failing.
    sure: BoundedSample,
    possible: BoundedSample,
    pub(super) pieces: usize,
    pub(super) work: f64,
    /// Some heavy failures.
    pub(super) failures: Vec<Vec<f64>>,
}

impl Tally {
    fn absorb(&mut self, other: Self) {
        (self.sure, self.possible) =
            (self.sure.plus(other.sure), self.possible.plus(other.possible));
        (self.pieces, self.work) = (self.pieces + other.pieces, self.work + other.work);
        self.failures.extend(other.failures);
        self.failures.truncate(tuning::KEPT_FAILURES);
    }
}

/// A probability as the draws have it, and how much lower or higher it could be.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    /// The two differ by the draws in doubt.
    pub(super) mean: Bounds,
    pub(super) bounds: Bounds,
}

impl Measured {
    /// The bounds if their distance from the mean were this share of what it is.
    pub(super) fn narrowed(self, share: f64) -> Bounds {
        let towards = |mean: f64, end: f64| mean + share * (end - mean);
        Bounds {
            lo: towards(self.mean.lo, self.bounds.lo),
            hi: towards(self.mean.hi, self.bounds.hi),
        }
    }
}

pub(super) struct Draws<'a> {
    plan: Plan<'a>,
    light: Tally,
    heavy: Tally,
}

impl<'a> Draws<'a> {
    pub(super) fn new(plan: Plan<'a>) -> Self {
        Self { plan, light: Tally::default(), heavy: Tally::default() }
    }

    pub(super) fn tally(&self, kind: Kind) -> &Tally {
        if kind == Kind::Light { &self.light } else { &self.heavy }
    }

    /// Whether any weight can pass the cap.
    pub(super) fn may_be_heavy(&self) -> bool {
        self.plan.cap < self.plan.mixture.greatest_weight()
    }

    pub(super) fn cost_of_a_piece(&self) -> f64 {
        PIECE as f64 * (self.plan.cost + self.plan.mixture.cost())
    }

    pub(super) fn extend(&mut self, kind: Kind, pieces: usize) {
        let (plan, first) = (&self.plan, self.tally(kind).pieces);
        let more =
            parallel::tabulate(pieces, |piece| plan.piece(kind, first + piece, (piece, pieces)));
        let tally = if kind == Kind::Light { &mut self.light } else { &mut self.heavy };
        more.into_iter().for_each(|piece| tally.absorb(piece));
    }

    pub(super) fn measured(&self, kind: Kind) -> Measured {
        let (Plan { cap, guess, cover, miss, .. }, Tally { sure, possible, .. }) =
            (&self.plan, self.tally(kind));
        let miss = miss / 3.0;
        match kind {
            Kind::Light => Measured {
                mean: Bounds { lo: cap * sure.mean(), hi: cap * possible.mean() },
                bounds: Bounds {
                    lo: cap * sure.lower(guess / cap, miss),
                    hi: cap * possible.upper(guess / cap, miss),
                },
            },
            Kind::Heavy if !self.may_be_heavy() => {
                Measured { mean: Bounds::default(), bounds: Bounds::default() }
            }
            // Modes may overlap, so these draws give no lower bound.
            Kind::Heavy => Measured {
                mean: Bounds { lo: 0.0, hi: cover.mass() * possible.mean() },
                bounds: Bounds {
                    lo: 0.0,
                    hi: cover.mass() * possible.upper(0.0, miss) + cover.outside,
                },
            },
        }
    }

    /// The heavy failures that were seen, and those that could have gone unseen one time in twenty: three draws' worth.
    pub(super) fn unexamined(&self) -> f64 {
        let unseen = 3.0 * self.plan.cover.mass() / self.heavy.possible.count().max(1.0);
        if self.may_be_heavy() { self.measured(Kind::Heavy).mean.hi + unseen } else { 0.0 }
    }
}

impl Plan<'_> {
    /// The piece `index` of all, which is at `place` in a round of so many `pieces`.
    ///
    /// A round's heavy draws each have an equal slice of the cover's mass, in order, which keeps the boxes in the
    /// processor's cache. They are still independent, and over a whole round have the mean of a draw from all of it.
    fn piece(&self, kind: Kind, index: usize, (place, pieces): (usize, usize)) -> Tally {
        let purpose = if kind == Kind::Light { Purpose::Light } else { Purpose::Heavy };
        let mut rng = Streams::new(self.seed, purpose, self.attempt).piece(index);
        // The points that may fail, each with its term if it does and is heavy.
        let dimensions = self.judge.dimensions();
        let (mut points, mut shares) = (vec![0.0; PIECE * dimensions], Vec::with_capacity(PIECE));
        for slice in place * PIECE..(place + 1) * PIECE {
            let scores = &mut points[shares.len() * dimensions..][..dimensions];
            shares.extend(match kind {
                Kind::Light => {
                    self.mixture.draw(&mut rng, scores);
                    Some(1.0)
                }
                Kind::Heavy => {
                    let place = (slice as f64 + open_unit(&mut rng)) / (pieces * PIECE) as f64;
                    self.cover.draw(place, &mut rng, scores)
                }
            });
        }
        points.truncate(shares.len() * dimensions);
        let (outcomes, mut work) = self.judge.outcomes(&points);
        let (mut terms, mut failures) = (Vec::with_capacity(PIECE), Vec::new());
        let all = points.chunks_exact(dimensions).zip(shares).zip(outcomes);
        for ((scores, share), outcome) in all.filter(|draw| draw.1 != Some(false)) {
            let weight = self.mixture.weight(scores);
            work += self.mixture.cost();
            match (kind, weight <= self.cap) {
                (Kind::Light, true) => terms.push((weight / self.cap, outcome.is_some())),
                (Kind::Heavy, false) => {
                    terms.push((share, outcome.is_some()));
                    failures.extend(outcome.map(|_| scores.to_vec()));
                }
                _ => {}
            }
        }
        let spans = if kind == Kind::Heavy { dimensions as f64 } else { 0.0 };
        Tally {
            sure: BoundedSample::new(PIECE, terms.iter().filter(|term| term.1).map(|term| term.0)),
            possible: BoundedSample::new(PIECE, terms.iter().map(|term| term.0)),
            pieces: 1,
            work: work + PIECE as f64 * (self.cost + spans * tuning::SPAN_COST),
            failures,
        }
    }
}
