//! One attempt's draws, and the bounds that they give: truncated importance sampling, with the truncated part bounded
//! apart.
//!
//! A failure is *light* if its importance weight under the mixture is at most a cap, and else *heavy*. Draws from the
//! mixture measure the light ones, with terms that the cap bounds. Draws from the cover bound the heavy ones, with
//! terms that its mass bounds. The mixture, the cap and the cover are fixed before the first draw, and every draw is
//! fresh.

use super::classify::Classifier;
use super::cover::Cover;
use crate::distribution::open_unit;
use crate::parallel;
use crate::rigorous::{BoundedSample, Bounds};
use crate::solver::auto::sampling::{Mixture, PIECE, Purpose, Streams};

/// The heavy failures that are kept for refitting the mixture: enough for a dozen clusters.
const KEPT_FAILURES: usize = 400;

/// Which of the two kinds of draws.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DrawKind {
    Light,
    Heavy,
}

/// What is fixed before the first draw.
pub(super) struct SamplingPlan<'a> {
    pub(super) classifier: &'a Classifier,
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
pub(super) struct DrawTally {
    /// With undecided draws taken as safe, and as failing.
    sure: BoundedSample,
    possible: BoundedSample,
    pub(super) pieces: usize,
    pub(super) work: f64,
    /// Some heavy failures.
    pub(super) failures: Vec<Vec<f64>>,
}

impl DrawTally {
    fn absorb(&mut self, other: Self) {
        (self.sure, self.possible) =
            (self.sure.plus(other.sure), self.possible.plus(other.possible));
        (self.pieces, self.work) = (self.pieces + other.pieces, self.work + other.work);
        self.failures.extend(other.failures);
        self.failures.truncate(KEPT_FAILURES);
    }
}

/// A probability as the draws have it, and how much lower or higher it could be.
#[derive(Clone, Copy)]
pub(super) struct Measured {
    /// The two differ by the undecided draws.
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
    plan: SamplingPlan<'a>,
    light: DrawTally,
    heavy: DrawTally,
}

impl<'a> Draws<'a> {
    pub(super) fn new(plan: SamplingPlan<'a>) -> Self {
        Self { plan, light: DrawTally::default(), heavy: DrawTally::default() }
    }

    pub(super) fn tally(&self, kind: DrawKind) -> &DrawTally {
        if kind == DrawKind::Light { &self.light } else { &self.heavy }
    }

    /// Whether any weight can pass the cap.
    pub(super) fn may_be_heavy(&self) -> bool {
        self.plan.cap < self.plan.mixture.greatest_weight()
    }

    pub(super) fn cost_of_a_piece(&self) -> f64 {
        PIECE as f64 * (self.plan.cost + self.plan.mixture.cost())
    }

    pub(super) fn extend(&mut self, kind: DrawKind, pieces: usize) {
        let (plan, first) = (&self.plan, self.tally(kind).pieces);
        let more =
            parallel::tabulate(pieces, |piece| plan.piece(kind, first + piece, (piece, pieces)));
        let tally = if kind == DrawKind::Light { &mut self.light } else { &mut self.heavy };
        more.into_iter().for_each(|piece| tally.absorb(piece));
    }

    pub(super) fn measured(&self, kind: DrawKind) -> Measured {
        let (SamplingPlan { cap, guess, cover, miss, .. }, DrawTally { sure, possible, .. }) =
            (&self.plan, self.tally(kind));
        let miss = miss / 3.0;
        match kind {
            DrawKind::Light => Measured {
                mean: Bounds { lo: cap * sure.mean(), hi: cap * possible.mean() },
                bounds: Bounds {
                    lo: cap * sure.lower(guess / cap, miss),
                    hi: cap * possible.upper(guess / cap, miss),
                },
            },
            DrawKind::Heavy if !self.may_be_heavy() => {
                Measured { mean: Bounds::default(), bounds: Bounds::default() }
            }
            // Modes may overlap, so these draws give no lower bound.
            DrawKind::Heavy => Measured {
                mean: Bounds { lo: 0.0, hi: cover.mass() * possible.mean() },
                bounds: Bounds {
                    lo: 0.0,
                    hi: cover.mass() * possible.upper(0.0, miss) + cover.outside,
                },
            },
        }
    }

    /// The heavy failures that were seen, and those that could have gone unseen one time in twenty: by the rule of
    /// three, three draws' worth.
    pub(super) fn unexamined(&self) -> f64 {
        let unseen = 3.0 * self.plan.cover.mass() / self.heavy.possible.count().max(1.0);
        if self.may_be_heavy() { self.measured(DrawKind::Heavy).mean.hi + unseen } else { 0.0 }
    }
}

impl SamplingPlan<'_> {
    /// The piece `index` of all, which is at `place` in a round of so many `pieces`.
    ///
    /// A round's heavy draws each have an equal slice of the cover's mass, in order, which keeps the boxes in the
    /// processor's cache. They are still independent, and over a whole round have the mean of a draw from all of it.
    fn piece(&self, kind: DrawKind, index: usize, (place, pieces): (usize, usize)) -> DrawTally {
        let purpose = if kind == DrawKind::Light { Purpose::Light } else { Purpose::Heavy };
        let mut rng = Streams::new(self.seed, purpose, self.attempt).piece(index);
        // The points that may fail, each with its term if it does and is heavy.
        let dimensions = self.classifier.dimensions();
        let (mut points, mut shares) = (vec![0.0; PIECE * dimensions], Vec::with_capacity(PIECE));
        for slice in place * PIECE..(place + 1) * PIECE {
            let scores = &mut points[shares.len() * dimensions..][..dimensions];
            shares.extend(match kind {
                DrawKind::Light => {
                    self.mixture.draw(&mut rng, scores);
                    Some(1.0)
                }
                DrawKind::Heavy => {
                    let place = (slice as f64 + open_unit(&mut rng)) / (pieces * PIECE) as f64;
                    self.cover.draw(place, &mut rng, scores)
                }
            });
        }
        points.truncate(shares.len() * dimensions);
        let (outcomes, mut work) = self.classifier.outcomes(&points);
        let (mut terms, mut failures) = (Vec::with_capacity(PIECE), Vec::new());
        let all = points.chunks_exact(dimensions).zip(shares).zip(outcomes);
        for ((scores, share), outcome) in all.filter(|draw| draw.1 != Some(false)) {
            let weight = self.mixture.weight(scores);
            work += self.mixture.cost();
            match (kind, weight <= self.cap) {
                (DrawKind::Light, true) => terms.push((weight / self.cap, outcome.is_some())),
                (DrawKind::Heavy, false) => {
                    terms.push((share, outcome.is_some()));
                    failures.extend(outcome.map(|_| scores.to_vec()));
                }
                _ => {}
            }
        }

        DrawTally {
            sure: BoundedSample::new(PIECE, terms.iter().filter(|term| term.1).map(|term| term.0)),
            possible: BoundedSample::new(PIECE, terms.iter().map(|term| term.0)),
            pieces: 1,
            work: work + PIECE as f64 * self.cost,
            failures,
        }
    }
}
