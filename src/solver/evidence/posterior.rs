//! A posterior distribution, from solves of its cdf at levels that are chosen as it takes shape.
//!
//! The levels first step outwards until both tails are negligible, and stretches between them are then halved. Within
//! one, the cdf's normal score is a monotone cubic (Fritsch and Carlson), since that score is straight for a normal
//! posterior and bends little for most others. The error of a stretch is judged by how well its parent foretold it.

use crate::numeric::{Chance, sort_by_number};
use crate::{Result, Ugf, parallel};

/// A tail under this is not followed.
const LEAST_TAIL: f64 = 1e-10;
/// Each step outwards is this many times the last, and there are at most so many: enough for 1e18 widths of the prior.
const STEP_GROWTH: f64 = 2.0;
const MOST_STEPS: usize = 60;
/// The most levels in all, at a solve or two each.
const MOST_LEVELS: usize = 300;
/// A stretch is halved while it may move the mean or the sd by more than this share of the sd …
const STRETCH_ERROR: f64 = 3e-6;
/// … or while the score rises by more than this along it, within [`CENTRAL_SCORE`].
const LARGEST_RISE: f64 = 0.7;
const CENTRAL_SCORE: f64 = 4.0;
/// One that is narrower than this share of its place holds an atom.
const NARROWEST: f64 = 1e-9;
/// Halving a stretch divides a cubic's error by 16 in the limit. This much is assumed.
const CONVERGENCE: f64 = 4.0;
/// The terms for each stretch. Their spacing then adds under 1e-5 to the variance.
const TERMS_PER_STRETCH: usize = 64;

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
        while levels.len() < MOST_STEPS
            && levels.last().is_none_or(|last: &Level| last.below.not_if(is_upper).yes > LEAST_TAIL)
        {
            levels.push(level(median + step)?);
            step *= STEP_GROWTH;
        }
        Ok(levels)
    });
    let mut table = Table(sides.into_iter().collect::<Result<Vec<_>>>()?.concat());
    loop {
        sort_by_number(&mut table.0, |level| level.value);
        let ugf = table.ugf()?;
        let (mean, sd) = (ugf.mean(), ugf.sd());
        let stretches = 0..table.0.len() - 1;
        let rough: Vec<usize> =
            stretches.clone().filter(|&i| table.is_rough(i, mean, sd)).collect();
        if rough.is_empty() || table.0.len() + rough.len() > MOST_LEVELS {
            let error = stretches
                .map(|i| table.effect(i, table.0[i].error.max(table.0[i].noise), mean, sd));
            return Ok((ugf, error.sum()));
        }
        let foretold: Vec<Chance> = rough.iter().map(|&i| table.within(i, 0.5)).collect();
        let middles =
            parallel::map(&rough, |&i| level(table.0[i].value.midpoint(table.0[i + 1].value)));
        for ((i, foretold), middle) in rough.into_iter().zip(foretold).zip(middles) {
            let middle = middle?;
            let error =
                middle.below.since(foretold).max(foretold.since(middle.below)) / CONVERGENCE;
            table.0[i].error = error;
            table.0.push(Level { error, ..middle });
        }
    }
}

impl Table {
    fn mass(&self, stretch: usize) -> f64 {
        self.0[stretch + 1].below.since(self.0[stretch].below)
    }

    /// How far an `error` of the cdf along a stretch moves the mean or the sd, as a share of the sd.
    fn effect(&self, stretch: usize, error: f64, mean: f64, sd: f64) -> f64 {
        let [from, to] = [stretch, stretch + 1].map(|i| (self.0[i].value - mean) / sd);
        let effect =
            error.min(self.mass(stretch)) * (to - from) * from.abs().max(to.abs()).max(1.0);
        if effect.is_nan() { 0.0 } else { effect }
    }

    fn is_rough(&self, stretch: usize, mean: f64, sd: f64) -> bool {
        let (from, to) = (self.0[stretch], self.0[stretch + 1]);
        let [first, last] =
            [from, to].map(|own| own.below.score().clamp(-CENTRAL_SCORE, CENTRAL_SCORE));
        let error =
            if last - first > LARGEST_RISE { 1.0 } else { (from.error - from.noise).max(0.0) };
        to.value - from.value > NARROWEST * to.value.abs().max(from.value.abs())
            && self.effect(stretch, error, mean, sd) > STRETCH_ERROR
    }

    /// The score's slope along a stretch, and its width.
    fn secant(&self, stretch: usize) -> Option<(f64, f64)> {
        let (from, to) = (self.0.get(stretch)?, self.0.get(stretch + 1)?);
        let slope = (to.below.score() - from.below.score()) / (to.value - from.value);
        slope.is_finite().then_some((slope.max(0.0), to.value - from.value))
    }

    /// The cdf at a share of the way along a stretch.
    fn within(&self, stretch: usize, share: f64) -> Chance {
        let (from, to) = (self.0[stretch].below, self.0[stretch + 1].below);
        let Some((slope, width)) = self.secant(stretch) else {
            return Chance::mixed([(from, 1.0 - share), (to, share)]);
        };
        // The slope at an end is that of the parabola through three levels. Up to thrice the secant, the cubic is monotone.
        let [start, end] = [stretch.checked_sub(1), Some(stretch + 1)].map(|next| {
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
        for (stretch, ends) in self.0.windows(2).enumerate() {
            let (step, mut before) =
                ((ends[1].value - ends[0].value) / TERMS_PER_STRETCH as f64, ends[0].below);
            for term in 1..=TERMS_PER_STRETCH {
                let below = self.within(stretch, term as f64 / TERMS_PER_STRETCH as f64);
                terms.push((ends[0].value + (term as f64 - 0.5) * step, below.since(before)));
                before = below;
            }
        }
        Ugf::from_weights(terms)
    }
}
