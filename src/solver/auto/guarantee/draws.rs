//! One attempt's draws, and the bounds that they give: truncated importance sampling, with the truncated part bounded
//! apart.
//!
//! A failure's term is *light* up to a cap, and what is over that is *heavy*. Draws from the proposal measure the light
//! part, with terms that the cap bounds. Draws from the cover bound the heavy part, with terms that its mass bounds.
//! Several caps are tallied side by side, each with its own share of the miss probability, so the best may be picked
//! afterwards. The proposal, the caps and the cover are fixed before the first draw, and every draw is fresh.

use super::classify::Classifier;
use super::cover::Cover;
use super::lines::{LineProposal, PartTerms};
use crate::numeric::random::open_unit;
use crate::parallel;
use crate::rigorous::{BoundedSample, Bounds};
use crate::solver::auto::sampling::{Purpose, Streams};

/// Draws that share a generator, and that a thread takes at a time. Each part of a mixture then has enough to
/// vectorise.
pub(super) const PIECE: usize = 1024;
/// The caps, as multiples of the probability. A higher one widens the bounds on the light part, and leaves less that is
/// heavy. The first suits a smooth margin, and at the last the light draws would need all the work.
const CAPS: [f64; 5] = [3.0, 8.0, 32.0, 128.0, 1024.0];
/// What is over the cap in this place has been missed by the proposal. About a plane's design point, no weight is over
/// 15 times the probability.
const CAP_OF_MISSES: usize = 3;
/// A failure counts as missed if this share of it is over that cap. Less comes of parts that hardly reach it.
const LEAST_MISSED_SHARE: f64 = 0.1;
/// The missed failures that are kept for refitting the proposal: enough for a dozen clusters.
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
    pub(super) proposal: LineProposal<'a>,
    /// A guess of the probability. A poor one costs width only.
    pub(super) guess: f64,
    /// What it costs to draw and classify one point, and to evaluate one that is drawn already.
    pub(super) point_cost: f64,
    pub(super) evaluation_cost: f64,
    pub(super) seed: u64,
    pub(super) attempt: usize,
    /// The chance of a miss, which the three bounds of each cap share.
    pub(super) miss: f64,
}

/// For each cap, terms in 0..1.
type ByCap = [BoundedSample; CAPS.len()];

/// The terms from some pieces of draws.
#[derive(Clone, Default)]
pub(super) struct DrawTally {
    /// With undecided draws taken as safe, and as failing.
    sure: ByCap,
    possible: ByCap,
    pub(super) pieces: usize,
    pub(super) work: f64,
    /// Some failures that the proposal has missed.
    pub(super) missed: Vec<Vec<f64>>,
}

impl DrawTally {
    fn absorb(&mut self, other: Self) {
        for cap in 0..CAPS.len() {
            self.sure[cap] = self.sure[cap].plus(other.sure[cap]);
            self.possible[cap] = self.possible[cap].plus(other.possible[cap]);
        }
        (self.pieces, self.work) = (self.pieces + other.pieces, self.work + other.work);
        self.missed.extend(other.missed);
        self.missed.truncate(KEPT_FAILURES);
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

    /// Whether any term can pass the lowest cap.
    pub(super) fn may_be_heavy(&self) -> bool {
        self.plan.may_be_heavy(0)
    }

    pub(super) fn cost_of_a_piece(&self) -> f64 {
        PIECE as f64 * self.plan.light_cost()
    }

    pub(super) fn extend(&mut self, kind: DrawKind, pieces: usize) {
        let (plan, first) = (&self.plan, self.tally(kind).pieces);
        let more = parallel::tabulate(pieces, |piece| match kind {
            DrawKind::Light => plan.light_piece(first + piece),
            DrawKind::Heavy => plan.heavy_piece(first + piece, (piece, pieces)),
        });
        let tally = if kind == DrawKind::Light { &mut self.light } else { &mut self.heavy };
        more.into_iter().for_each(|piece| tally.absorb(piece));
    }

    /// The bounds on the failure probability, if the light and the heavy draws were so many times as numerous and
    /// otherwise the same. At 1 and 1 they are those that hold.
    pub(super) fn bounds(&self, [light, heavy]: [f64; 2]) -> Bounds {
        let SamplingPlan { cover, guess, miss, .. } = self.plan;
        let miss = miss / (3 * CAPS.len()) as f64;
        let with_cap = |place: usize| {
            let cap = self.plan.cap(place);
            let centre = (guess / cap).min(0.5);
            // Modes may overlap, so the cover's draws give no lower bound.
            let over = match self.plan.may_be_heavy(place) {
                true => {
                    cover.mass() * self.heavy.possible[place].times(heavy).upper(0.0, miss)
                        + cover.outside
                }
                false => 0.0,
            };
            Bounds {
                lo: cap * self.light.sure[place].times(light).lower(centre, miss),
                hi: cap * self.light.possible[place].times(light).upper(centre, miss) + over,
            }
        };
        (0..CAPS.len()).map(with_cap).fold(Bounds::UNKNOWN, Bounds::within)
    }

    /// The probability of the failures that the proposal has found, and of those that it has missed, as the draws have
    /// them.
    pub(super) fn found_and_missed(&self) -> (f64, f64) {
        let [light, heavy] =
            [&self.light, &self.heavy].map(|own| own.possible[CAP_OF_MISSES].mean());
        (self.plan.cap(CAP_OF_MISSES) * light, self.plan.cover.mass() * heavy)
    }

    /// The missed failures that were seen, and those that could have gone unseen one time in twenty: by the rule of
    /// three, three draws' worth.
    pub(super) fn unexamined(&self) -> f64 {
        let unseen = 3.0 * self.plan.cover.mass() / (self.heavy.pieces * PIECE).max(1) as f64;
        if self.plan.may_be_heavy(CAP_OF_MISSES) { self.found_and_missed().1 + unseen } else { 0.0 }
    }
}

impl SamplingPlan<'_> {
    fn cap(&self, place: usize) -> f64 {
        (CAPS[place] * self.guess).min(self.proposal.greatest_term())
    }

    fn may_be_heavy(&self, place: usize) -> bool {
        self.cap(place) < self.proposal.greatest_term()
    }

    fn light_cost(&self) -> f64 {
        self.point_cost
            + self.proposal.mixture.cost()
            + self.proposal.evaluations() * self.evaluation_cost
    }

    fn light_piece(&self, index: usize) -> DrawTally {
        let rng = &mut Streams::new(self.seed, Purpose::Light, self.attempt).piece(index);
        let (mut sure, mut undecided) = (Vec::with_capacity(PIECE), Vec::new());
        let (mut work, registers, balls) =
            (PIECE as f64 * self.light_cost(), &mut Vec::new(), &mut Vec::new());
        for batch in self.proposal.mixture.batches(PIECE, rng) {
            let (points, terms) = self.proposal.draw(batch, rng, registers);
            let (outcomes, extra) = self.classifier.outcomes(&points, balls);
            for (term, outcome) in terms.into_iter().zip(outcomes) {
                match outcome {
                    Some(true) => sure.push(term),
                    Some(false) => {}
                    None => undecided.push(term),
                }
            }
            work += extra;
        }
        let capped = |count: usize, terms: &[f64], place: usize| {
            let scale = self.cap(place).recip();
            BoundedSample::new(count, terms.iter().map(|term| (scale * term).min(1.0)))
        };
        let sure: ByCap = std::array::from_fn(|place| capped(PIECE, &sure, place));
        let possible = std::array::from_fn(|place| sure[place].plus(capped(0, &undecided, place)));
        DrawTally { sure, possible, pieces: 1, work, missed: Vec::new() }
    }

    /// The piece `index` of all, which is at `place` in a round of so many `pieces`.
    ///
    /// A round's draws each have an equal slice of the cover's mass, in order, which keeps the boxes in the processor's
    /// cache. They are still independent, and over a whole round have the mean of a draw from all of it.
    fn heavy_piece(&self, index: usize, (place, pieces): (usize, usize)) -> DrawTally {
        let rng = &mut Streams::new(self.seed, Purpose::Heavy, self.attempt).piece(index);
        let place_in = |slice: usize| (slice as f64 + open_unit(rng)) / (pieces * PIECE) as f64;
        let places: Vec<f64> = (place * PIECE..(place + 1) * PIECE).map(place_in).collect();
        let points = self.cover.draws(&places, self.classifier.dimensions(), rng);
        let (outcomes, extra) = self.classifier.outcomes(&points, &mut Vec::new());
        let failing: Vec<usize> =
            (0..points.len()).filter(|&i| outcomes[i] != Some(false)).collect();

        let points = points.selected(&failing);
        let weights = self.proposal.mixture.weights(&points);
        let (parts, lines) = self.proposal.terms_by_part(&points, &weights, &mut Vec::new());
        let shares: [Vec<f64>; CAPS.len()] =
            std::array::from_fn(|place| shares_over(self.cap(place), &parts, points.len()));
        let possible = shares
            .each_ref()
            .map(|shares| BoundedSample::new(PIECE, shares.iter().map(|share| share.min(1.0))));
        let is_missed = |&i: &usize| {
            shares[CAP_OF_MISSES][i] > LEAST_MISSED_SHARE && outcomes[failing[i]].is_some()
        };
        let missed = (0..points.len()).filter(is_missed).map(|i| points.point(i)).collect();
        let work = PIECE as f64 * (self.point_cost - self.evaluation_cost)
            + outcomes.len() as f64 * self.evaluation_cost
            + points.len() as f64 * 2.0 * self.proposal.mixture.cost()
            + lines as f64 * self.proposal.evaluations() * self.evaluation_cost;
        DrawTally { sure: ByCap::default(), possible, pieces: 1, work: work + extra, missed }
    }
}

/// The share of each of `count` failures that the light draws leave out. A part that gives one the term x counts only
/// min(1, cap / x) of its own share of it.
fn shares_over(cap: f64, parts: &[PartTerms], count: usize) -> Vec<f64> {
    let mut totals = vec![0.0; count];
    for PartTerms { shares, terms } in parts {
        for (total, (share, &term)) in totals.iter_mut().zip(shares.iter().zip(terms)) {
            *total += if term <= cap { 0.0 } else { share * (1.0 - cap / term) };
        }
    }
    totals
}
