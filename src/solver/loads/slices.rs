//! Chooses the slices of a service, by what they would leave out at a sample of the failures.
//!
//! A pair of slices is halved where the chance of failure varies most within it. That is measured by interval arithmetic, so
//! a short, severe period cannot slip between the times that are read. The choice decides only the width of the bounds and the
//! estimate's error: the bounds hold for any slices.

use super::accumulate::{self, Service, Slicing};
use crate::Result;
use crate::formula::Rounding;
use crate::model::{Layout, Model, Pace};
use crate::numeric::grid;
use crate::rigorous::Interval;
use crate::solver::draft::Draft;
use crate::solver::{Options, Problem, SolverCache, auto};

/// The slices to begin with, and the most, past which a solve takes many seconds.
const FEWEST_SLICES: usize = 8;
const MOST_SLICES: usize = 512;
/// Each round halves the pairs that have at least this share of the worst one's variation.
const HALVED_SHARE: f64 = 0.4;
/// The share of the failure probability that an estimate may lose by them.
const LARGEST_BIAS: f64 = 2e-4;
/// What the readings do not show of the range of H may be this share of H. It lies between two offsets, so it holds under a
/// twelfth as much of H, and the solver reads far more offsets.
const LARGEST_UNSEEN: f64 = 0.5;
/// The share of the tolerance that their correction may take.
const TOLERANCE_SHARE: f64 = 0.3;
/// The failures that are looked at, and the offsets at each. Both figures are wanted to one digit.
const POINTS: usize = 64;
const OFFSETS: usize = 12;
/// A slice's cumulative hazard is cut off here, where failure is certain to every digit.
const CERTAIN: f64 = 40.0;

/// The edges of the slices, as shares of the service.
pub(super) struct Slices {
    pub(super) for_estimate: Vec<f64>,
    pub(super) for_bounds: Vec<f64>,
    /// The share of the failure probability that the estimate loses.
    pub(super) bias: f64,
}

impl Default for Slices {
    fn default() -> Self {
        let edges: Vec<f64> = grid(0.0, 1.0, FEWEST_SLICES).collect();
        Self { for_estimate: edges.clone(), for_bounds: edges, bias: 0.0 }
    }
}

/// The cumulative hazard of some slices, for one part.
#[derive(Clone, Copy, Default)]
struct Hazard {
    /// As it is read at each offset.
    read: [f64; OFFSETS],
    /// The least and the most that it can be at any.
    least: f64,
    most: f64,
    /// How much of that range the readings do not show.
    unseen: f64,
}

/// Two slices of equal width, with their hazard for each part of the sample.
struct Pair {
    ends: [f64; 2],
    hazards: Vec<Hazard>,
}

/// Shares of the failure probability.
#[derive(Default)]
struct LeftOut {
    /// What the estimate may lose.
    bias: f64,
    /// What the correction may add.
    width: f64,
    unseen: f64,
    /// For each part of the sample, what a unit of its cumulative hazard adds.
    leverages: Vec<f64>,
}

/// `model` has the service's variables.
pub(super) fn choose(
    service: &Service<'_>,
    model: &Model,
    options: &Options,
    cache: &SolverCache,
) -> Result<Slices> {
    let parts = failing_parts(service, model, options, cache)?;
    let pair = |from: f64, to: f64| Pair::new(service, [from, to], &parts);
    let first: Vec<f64> = grid(0.0, 1.0, FEWEST_SLICES / 2).collect();
    let mut pairs: Vec<Pair> = first.windows(2).map(|ends| pair(ends[0], ends[1])).collect();
    let mut for_estimate = None;
    loop {
        let LeftOut { bias, width, unseen, leverages } = LeftOut::by(&pairs, &parts);
        let variation = |pair: &Pair| -> f64 {
            let all = pair.hazards.iter().zip(&leverages);
            all.map(|(own, leverage)| leverage * (own.most - own.least)).sum()
        };
        let worst = pairs.iter().map(variation).fold(0.0, f64::max);
        let is_halved = |pair: &Pair| {
            worst > 0.0 && variation(pair) >= HALVED_SHARE * worst && pair.can_be_halved()
        };
        let halved = pairs.iter().filter(|pair| is_halved(pair)).count();
        let is_last = halved == 0 || 2 * (pairs.len() + halved) > MOST_SLICES;
        let edges =
            || pairs.iter().flat_map(|own| [own.ends[0], own.middle()]).chain([1.0]).collect();
        if for_estimate.is_none() && (is_last || bias <= LARGEST_BIAS && unseen <= LARGEST_UNSEEN) {
            let hidden = (unseen - LARGEST_UNSEEN).max(0.0) / OFFSETS as f64;
            for_estimate = Some((edges(), (bias + hidden).min(1.0)));
        }
        let is_narrow = !options.enclosure || width <= TOLERANCE_SHARE * options.tolerance;
        if let Some((for_estimate, bias)) = for_estimate.take_if(|_| is_narrow || is_last) {
            return Ok(Slices { for_estimate, for_bounds: edges(), bias });
        }
        let halves = |own: Pair| match is_halved(&own) {
            true => vec![pair(own.ends[0], own.middle()), pair(own.middle(), own.ends[1])],
            false => vec![own],
        };
        pairs = pairs.into_iter().flat_map(halves).collect();
    }
}

/// The variables' values at some failures of the coarsest slicing, with their weights. Without any, the medians.
fn failing_parts(
    service: &Service<'_>,
    model: &Model,
    options: &Options,
    cache: &SolverCache,
) -> Result<Vec<(Vec<f64>, f64)>> {
    let (mut draft, edges) = (Draft::new(model.clone()), Slices::default().for_estimate);
    let hazard =
        service.cumulative_hazard(Slicing { edges: &edges, is_corrected: false }, &mut draft)?;
    let margin = accumulate::margin(hazard, &mut draft)?;
    let coarse = draft.with_margin(margin)?;
    let independent = coarse.independent(&coarse.margin, Layout::Whole)?;
    let points = auto::failure_points(&Problem::from(&independent), cache, options.seed, POINTS);
    let points = points.into_iter().map(|(point, weight)| (independent.original(&point), weight));
    let points: Vec<_> = points.filter(|own| own.1 > 0.0).collect();
    Ok(if points.is_empty() { vec![(model.medians(), 1.0)] } else { points })
}

impl Pair {
    fn new(service: &Service<'_>, ends: [f64; 2], parts: &[(Vec<f64>, f64)]) -> Self {
        let [from, middle, to] =
            [ends[0], ends[0].midpoint(ends[1]), ends[1]].map(|own| service.events_by(own));
        let of_part = |(values, _): &(Vec<f64>, f64)| {
            let mut second = Hazard::of_slice(service, middle, to, values);
            second.read.reverse();
            Hazard::of_slice(service, from, middle, values).plus(&second)
        };
        Self { ends, hazards: parts.iter().map(of_part).collect() }
    }

    fn middle(&self) -> f64 {
        self.ends[0].midpoint(self.ends[1])
    }

    /// Whether its quarters would still be far wider than rounding.
    fn can_be_halved(&self) -> bool {
        self.ends[1] - self.ends[0] > 1e3 * f64::EPSILON
    }
}

impl Hazard {
    /// For the events after the first `from`, up to `to`, on a part with these `values`.
    fn of_slice(service: &Service<'_>, from: f64, to: f64, values: &[f64]) -> Self {
        if from == to {
            return Self::default();
        }
        let (interval, is_periodic) = match service.pace {
            Pace::Rate(rate) => (rate.recip(), false),
            Pace::Every(interval) => (interval, true),
        };
        // An undefined chance is a failure however the service is sliced.
        let hazard = |chance: f64| {
            let each = if is_periodic { -(-chance.min(1.0)).ln_1p() } else { chance };
            ((to - from) * each).clamp(0.0, CERTAIN).min(CERTAIN)
        };
        let (mut point, mut nodes) = (values.to_vec(), Vec::new());
        let read: [f64; OFFSETS] = std::array::from_fn(|offset| {
            let along = (to - from) * (offset as f64 + 0.5) / OFFSETS as f64;
            point[service.time] =
                interval * (from + if is_periodic { along.ceil() } else { along });
            hazard(service.chance.eval(&point, Rounding::Binary, &mut nodes))
        });
        let times = Interval::new(interval * (from + f64::from(is_periodic)), interval * to);
        let range = |index: usize| {
            if index == service.time { times } else { Interval::point(values[index]) }
        };
        let chances = service.chance.enclose(range, &mut Vec::new());
        let seen = crate::numeric::extent(read);
        let (least, most) = (hazard(chances.lo).min(seen.0), hazard(chances.hi).max(seen.1));
        Self { read, least, most, unseen: (most - least) - (seen.1 - seen.0) }
    }

    fn plus(self, other: &Self) -> Self {
        Self {
            read: std::array::from_fn(|offset| self.read[offset] + other.read[offset]),
            least: self.least + other.least,
            most: self.most + other.most,
            unseen: self.unseen + other.unseen,
        }
    }
}

impl LeftOut {
    fn by(pairs: &[Pair], parts: &[(Vec<f64>, f64)]) -> Self {
        let failure = |hazard: f64| -(-hazard).exp_m1();
        let mean = |values: [f64; OFFSETS]| values.iter().sum::<f64>() / OFFSETS as f64;
        let (mut left_out, total) = (Self::default(), parts.iter().map(|part| part.1).sum::<f64>());
        for (place, (_, weight)) in parts.iter().enumerate() {
            let whole =
                pairs.iter().fold(Hazard::default(), |sum, pair| sum.plus(&pair.hazards[place]));
            let hazard = mean(whole.read);
            // Where no reading fails at all, what may lie between them sets the scale.
            let read = mean(whole.read.map(failure)).max(f64::EPSILON * failure(whole.most));
            let share = if read > 0.0 { weight / total / read } else { 0.0 };
            // The most that c can be, as the bounds write it, and as Hoeffding's lemma gives it for the unseen range.
            let correction = (whole.most - hazard).max(hazard - whole.least).powi(2) / 2.0;
            left_out.width += share * (failure(hazard + correction) - read).max(0.0);
            left_out.bias += share * (failure(hazard + whole.unseen.powi(2) / 8.0) - read).max(0.0);
            left_out.unseen += share * (-hazard).exp() * whole.unseen;
            left_out.leverages.push(share * (-whole.least).exp());
        }
        left_out
    }
}
