//! A posterior distribution, from solves of its cdf at levels that are chosen as it takes shape.
//!
//! The levels first step outwards until both tails are negligible, and segments between them are then halved. Within
//! one, the cdf's normal score is a monotone cubic (Fritsch and Carlson), since that score is straight for a normal
//! posterior and bends little for most others. The error of a segment is judged by how well its parent predicted it.

use crate::numeric::{Chance, sort_by_number};
use crate::{Result, Ugf, parallel};

/// A tail under this is not followed, once it adds nothing to the variance.
const LEAST_TAIL: f64 = 1e-10;
/// Each step outwards is this many times the last, and there are at most so many: enough for 1e18 widths of the prior.
const STEP_GROWTH: f64 = 2.0;
const MOST_STEPS: usize = 60;
/// The most levels in all, at a solve or two each.
const MOST_LEVELS: usize = 300;
/// A segment is halved while it may move the mean or the sd by more than this share of the sd …
const SEGMENT_ERROR: f64 = 3e-6;
/// … or while the score rises by more than this along it, within [`CENTRAL_SCORE`].
const LARGEST_RISE: f64 = 0.7;
const CENTRAL_SCORE: f64 = 4.0;
/// One that is narrower than this share of its place holds an atom.
const NARROWEST: f64 = 1e-9;
/// Halving a segment divides a cubic's error by 16 in the limit. This much is assumed.
const CONVERGENCE: f64 = 4.0;
/// The terms for each segment. Their spacing then adds under 1e-5 to the variance.
const TERMS_PER_SEGMENT: usize = 64;

/// The chance of being at most a level, and its absolute error.
pub(in crate::solver) type Below<'a> = &'a (dyn Fn(f64) -> Result<(Chance, f64)> + Sync);

#[derive(Clone, Copy)]
struct Level {
    value: f64,
    below: Chance,
    noise: f64,
    /// The error of the cdf from here to the next level.
    error: f64,
}

/// In ascending order.
struct Table(Vec<Level>);

/// The posterior, and the error of its mean and sd as a share of that sd. `prior` says where to begin.
pub(in crate::solver) fn tabulate(prior: &Ugf, below: Below<'_>) -> Result<(Ugf, f64)> {
    let level =
        |value: f64| below(value).map(|(below, noise)| Level { value, below, noise, error: 1.0 });
    let (median, spread) = (prior.quantile(0.5)?, prior.quantile(0.99)? - prior.quantile(0.01)?);
    let first_step = if spread > 0.0 { spread / 4.0 } else { median.abs().max(1.0) };
    let sides = parallel::both(|is_upper| {
        let (mut levels, mut step) = (Vec::new(), if is_upper { first_step } else { -first_step });
        // What each doubling of the distance adds to the variance is about its tail times the square of that distance.
        let (mut largest, mut remainder) = (0.0_f64, f64::INFINITY);
        let mut earlier = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            levels.push(level(median + step)?);
            let tail = levels[levels.len() - 1].below.not_if(is_upper).yes;
            let added = tail * step * step;
            largest = largest.max(added);
            // Those further out are taken to fall as a geometric series.
            remainder = if added > 0.0 { added / (1.0 - added / earlier).max(0.0) } else { 0.0 };
            if tail <= LEAST_TAIL && remainder <= SEGMENT_ERROR * largest {
                break;
            }
            (step, earlier) = (step * STEP_GROWTH, added);
        }
        Ok((levels, remainder))
    });
    let (levels, remainders): (Vec<Vec<Level>>, Vec<f64>) =
        sides.into_iter().collect::<Result<Vec<_>>>()?.into_iter().unzip();
    let mut table = Table(levels.concat());
    loop {
        sort_by_number(&mut table.0, |level| level.value);
        let ugf = table.ugf()?;
        let (mean, sd) = (ugf.mean(), ugf.sd());
        let segments = 0..table.0.len() - 1;
        let rough: Vec<usize> = segments.clone().filter(|&i| table.is_rough(i, mean, sd)).collect();
        if rough.is_empty() || table.0.len() + rough.len() > MOST_LEVELS {
            let error =
                segments.map(|i| table.effect(i, table.0[i].error.max(table.0[i].noise), mean, sd));
            let of_tails = if sd > 0.0 { remainders.iter().sum::<f64>() / (sd * sd) } else { 0.0 };
            return Ok((ugf, (error.sum::<f64>() + of_tails).min(1.0)));
        }
        let predicted: Vec<Chance> = rough.iter().map(|&i| table.within(i, 0.5)).collect();
        let middles =
            parallel::map(&rough, |&i| level(table.0[i].value.midpoint(table.0[i + 1].value)));
        for ((i, predicted), middle) in rough.into_iter().zip(predicted).zip(middles) {
            let middle = middle?;
            let error =
                middle.below.since(predicted).max(predicted.since(middle.below)) / CONVERGENCE;
            table.0[i].error = error;
            table.0.push(Level { error, ..middle });
        }
    }
}

impl Table {
    fn mass(&self, segment: usize) -> f64 {
        self.0[segment + 1].below.since(self.0[segment].below)
    }

    /// How far an `error` of the cdf along a segment moves the mean or the sd, as a share of the sd.
    fn effect(&self, segment: usize, error: f64, mean: f64, sd: f64) -> f64 {
        let [from, to] = [segment, segment + 1].map(|i| (self.0[i].value - mean) / sd);
        let effect =
            error.min(self.mass(segment)) * (to - from) * from.abs().max(to.abs()).max(1.0);
        if effect.is_nan() { 0.0 } else { effect }
    }

    fn is_rough(&self, segment: usize, mean: f64, sd: f64) -> bool {
        let (from, to) = (self.0[segment], self.0[segment + 1]);
        let [first, last] =
            [from, to].map(|own| own.below.score().clamp(-CENTRAL_SCORE, CENTRAL_SCORE));
        let error =
            if last - first > LARGEST_RISE { 1.0 } else { (from.error - from.noise).max(0.0) };
        to.value - from.value > NARROWEST * to.value.abs().max(from.value.abs())
            && self.effect(segment, error, mean, sd) > SEGMENT_ERROR
    }

    /// The score's slope along a segment, and its width.
    fn secant(&self, segment: usize) -> Option<(f64, f64)> {
        let (from, to) = (self.0.get(segment)?, self.0.get(segment + 1)?);
        let slope = (to.below.score() - from.below.score()) / (to.value - from.value);
        slope.is_finite().then_some((slope.max(0.0), to.value - from.value))
    }

    /// The cdf at a share of the way along a segment.
    fn within(&self, segment: usize, share: f64) -> Chance {
        let (from, to) = (self.0[segment].below, self.0[segment + 1].below);
        let Some((slope, width)) = self.secant(segment) else {
            return Chance::mixed([(from, 1.0 - share), (to, share)]);
        };
        // The slope at an end is that of the parabola through three levels. Up to thrice the secant, the cubic is monotone.
        let [start, end] = [segment.checked_sub(1), Some(segment + 1)].map(|next| {
            let (other, other_width) =
                next.and_then(|next| self.secant(next)).unwrap_or((slope, width));
            ((slope * other_width + other * width) / (width + other_width)).min(3.0 * slope)
        });
        let bend = (1.0 - share) * ((start - slope) * (1.0 - share) - (end - slope) * share);
        Chance::from_score(from.score() + width * share * (slope + bend))
    }

    fn ugf(&self) -> Result<Ugf> {
        let (first, last) = (self.0[0], self.0[self.0.len() - 1]);
        let mut terms = vec![(first.value, first.below.yes), (last.value, last.below.no)];
        for (segment, ends) in self.0.windows(2).enumerate() {
            let (step, mut before) =
                ((ends[1].value - ends[0].value) / TERMS_PER_SEGMENT as f64, ends[0].below);
            for term in 1..=TERMS_PER_SEGMENT {
                let below = self.within(segment, term as f64 / TERMS_PER_SEGMENT as f64);
                terms.push((ends[0].value + (term as f64 - 0.5) * step, below.since(before)));
                before = below;
            }
        }
        Ugf::from_weights(terms)
    }
}
