//! Adaptive importance sampling in standard normal space, for cores of many dimensions.
//!
//! Failure points are found by subset simulation on each branch of a union, and by wide random probes that
//! no misleading slope can divert. A mixture of normals is fitted to them, and refined on its own samples.
//!
//! Out: an unbiased estimate, from fresh samples, with an error from their variance. A region that no search
//! found shows in neither. Each piece of samples has its own generator, so threads cannot change the result.

use rand_pcg::Pcg64Mcg;

use super::mixture::{Mixture, Weighted};
use crate::distribution::{gaussian, generator};
use crate::numeric::{Chance, sort_by_number};
use crate::parallel;
use crate::solver::tuning::estimate as tuning;
use crate::solver::tuning::estimate::{PIECE, THINNING};

/// A function of normal scores that is at most 0 where the model fails.
pub(super) trait Landscape: Sync {
    type Scratch;

    fn dimensions(&self) -> usize;
    /// The number of events that failure is the union of, or 0.
    fn branches(&self) -> usize;
    /// The cost of one evaluation, in nodes.
    fn cost(&self) -> usize;
    fn scratch(&self) -> Self::Scratch;
    fn margin(&self, scores: &[f64], branch: Option<usize>, scratch: &mut Self::Scratch) -> f64;
}

pub(super) struct Sampler<'a, L> {
    landscape: &'a L,
    seed: u64,
    /// Whether it is the chance of success that is sampled, as the rarer outcome.
    safe: bool,
    /// The samples that the final stage may draw.
    budget: usize,
}

/// A point and its margin.
type Particle = (Vec<f64>, f64);

impl<'a, L: Landscape> Sampler<'a, L> {
    /// `effort` is the work allowed, in evaluations of one node.
    pub(super) fn new(landscape: &'a L, seed: u64, effort: f64) -> Self {
        let budget = (effort
            / (landscape.cost()
                + tuning::DIMENSION_COST * landscape.dimensions()
                + tuning::SAMPLE_COST) as f64) as usize;
        let mut sampler =
            Self { landscape, seed, safe: false, budget: budget.max(tuning::BATCHES * PIECE) };
        let failing = sampler
            .scatter(1.0, tuning::PILOT_SAMPLES, None, &mut generator(seed, 0))
            .iter()
            .filter(|particle| particle.1 <= 0.0)
            .count();
        sampler.safe = failing > tuning::PILOT_SAMPLES / 2;
        sampler
    }

    /// At most 0 on the side being sampled.
    fn height(&self, scores: &[f64], branch: Option<usize>, scratch: &mut L::Scratch) -> f64 {
        let margin = self.landscape.margin(scores, branch, scratch);
        if self.safe { (-margin).next_up() } else { margin }
    }

    fn scatter(
        &self,
        scale: f64,
        count: usize,
        branch: Option<usize>,
        rng: &mut Pcg64Mcg,
    ) -> Vec<Particle> {
        let mut scratch = self.landscape.scratch();
        let mut draw = || {
            let scores: Vec<f64> =
                (0..self.landscape.dimensions()).map(|_| scale * gaussian(rng)).collect();
            let height = self.height(&scores, branch, &mut scratch);
            (scores, height)
        };
        (0..count).map(|_| draw()).collect()
    }

    /// Moves each particle once by a Crank–Nicolson step that keeps it at or below `level`, and tunes the step.
    fn shake(
        &self,
        particles: &mut [Particle],
        level: f64,
        branch: Option<usize>,
        step: &mut f64,
        rng: &mut Pcg64Mcg,
    ) {
        let (mut scratch, keep, mut moved) =
            (self.landscape.scratch(), (1.0 - *step * *step).sqrt(), 0.0);
        for particle in particles.iter_mut() {
            let scores: Vec<f64> =
                particle.0.iter().map(|z| keep * z + *step * gaussian(rng)).collect();
            let height = self.height(&scores, branch, &mut scratch);
            if height <= level {
                (*particle, moved) = ((scores, height), moved + 1.0);
            }
        }
        *step = (*step * (moved / particles.len().max(1) as f64 - tuning::ACCEPTANCE).exp())
            .clamp(tuning::LEAST_STEP, 1.0);
    }

    /// Subset simulation: keeps the lowest tenth and regrows it, until a tenth fails.
    fn descend(&self, count: usize, branch: Option<usize>, rng: &mut Pcg64Mcg) -> Vec<Particle> {
        let (mut particles, mut step, mut last) =
            (self.scatter(1.0, count, branch, rng), tuning::FIRST_SUBSET_STEP, f64::INFINITY);
        for _ in 0..tuning::MOST_LEVELS {
            sort_by_number(&mut particles, |particle| particle.1);
            let level = particles[count / THINNING].1;
            if level <= 0.0 || level >= last && particles[0].1 >= level {
                break;
            }
            // On a plateau the tenth is no lower than before, so keep only what is strictly below.
            let kept = if level < last {
                count / THINNING
            } else {
                particles.partition_point(|particle| particle.1 < level)
            };
            last = if level < last { level } else { particles[kept - 1].1 };
            let mut chains: Vec<Particle> =
                particles[..kept].iter().cycle().take(count / THINNING).cloned().collect();
            particles.clear();
            while particles.len() < count {
                self.shake(&mut chains, last, branch, &mut step, rng);
                particles.extend_from_slice(&chains);
            }
        }
        particles.retain(|particle| particle.1 <= 0.0);
        particles
    }

    /// Failing points from wide probes, each let drift to the likeliest part of its region.
    fn probe(&self, count: usize, rng: &mut Pcg64Mcg) -> Vec<Particle> {
        let found = tuning::PROBE_SPREADS.map(|scale| {
            self.scatter(scale, count, None, rng)
                .into_iter()
                .filter(|p| p.1 <= 0.0)
                .take(count / tuning::PROBE_THINNING)
        });
        let (mut particles, mut step): (Vec<Particle>, f64) =
            (found.into_iter().flatten().collect(), tuning::FIRST_PROBE_STEP);
        (0..tuning::PROBE_STEPS)
            .for_each(|_| self.shake(&mut particles, 0.0, None, &mut step, rng));
        particles
    }

    /// What `keep` makes of each failing sample of pieces `first..first + count`, given its scores and weight.
    fn draw<T: Send>(
        &self,
        mixture: &Mixture,
        first: u64,
        count: usize,
        keep: fn(&[f64], f64) -> T,
    ) -> Vec<T> {
        let pieces = parallel::tabulate(count, |piece| {
            let (mut rng, mut scratch, mut hits) =
                (generator(self.seed, first + piece as u64), self.landscape.scratch(), Vec::new());
            let mut scores = vec![0.0; self.landscape.dimensions()];
            for _ in 0..PIECE {
                mixture.draw(&mut rng, &mut scores);
                if self.height(&scores, None, &mut scratch) <= 0.0 {
                    hits.push(keep(&scores, mixture.weight(&scores)));
                }
            }
            hits
        });
        pieces.into_iter().flatten().collect()
    }

    /// A mixture fitted to the failure region, and the last samples drawn from it. `None` if none was found.
    pub(super) fn adapt(&self) -> Option<(Mixture, Vec<Weighted>)> {
        let count = (self.budget / tuning::SAMPLES_PER_PARTICLE)
            .clamp(tuning::LEAST_PARTICLES, tuning::MOST_PARTICLES)
            / THINNING
            * THINNING;
        let branches =
            if self.safe { 0 } else { self.landscape.branches().min(tuning::MOST_BRANCHES) };
        let search = |search: usize| {
            let rng = &mut generator(self.seed, 1 + search as u64);
            match search {
                0 => self.descend(count, None, rng),
                1 => self.probe(2 * count, rng),
                _ => self.descend(
                    count / tuning::BRANCH_PARTICLE_DIVISOR / THINNING * THINNING,
                    Some(search - 2),
                    rng,
                ),
            }
        };
        let found: Vec<Vec<f64>> = parallel::tabulate(2 + branches, search)
            .into_iter()
            .flatten()
            .map(|particle| particle.0)
            .collect();
        let pieces = (self.budget / tuning::REFIT_DIVISOR / PIECE)
            .clamp(tuning::LEAST_REFIT_PIECES, tuning::MOST_REFIT_PIECES);
        let components = (pieces * PIECE
            / (tuning::SAMPLES_PER_DIMENSION * self.landscape.dimensions()))
        .clamp(1, tuning::MOST_COMPONENTS + branches);
        let (mut mixture, mut hits) = (Mixture::around(&found, components)?, Vec::new());
        for round in 1..=tuning::REFITS {
            hits = self
                .draw(&mixture, round << 32, pieces, |scores, weight| (scores.to_vec(), weight));
            mixture.refit(&hits);
        }
        Some((mixture, hits))
    }

    /// The chance of failure, and the relative error of its smaller side at about 95% confidence.
    pub(super) fn estimate(&self, standard_error: f64) -> (Chance, f64) {
        let Some((mixture, _)) = self.adapt() else { return (Chance::of(self.safe), 1.0) };
        let (mut pieces, mut unit, mut total, mut squares, mut relative) = (0, 0.0, 0.0, 0.0, 1.0);
        while pieces * PIECE < self.budget && relative > standard_error {
            let count = (self.budget / PIECE / tuning::BATCHES).max(1);
            let weights = self.draw(
                &mixture,
                (tuning::REFITS + 1) << 32 | pieces as u64,
                count,
                |_, weight| weight,
            );
            pieces += count;
            // Weights are summed in units of a typical one, so that their squares cannot underflow.
            unit = if unit > 0.0 {
                unit
            } else {
                weights.iter().fold(0.0, |most, weight| weight.max(most))
            };
            for weight in weights.into_iter().filter(|&weight| weight > 0.0) {
                (total, squares) = (total + weight / unit, squares + (weight / unit).powi(2));
            }
            relative = if total > 0.0 {
                (squares / (total * total) - 1.0 / (pieces * PIECE) as f64).max(0.0).sqrt()
            } else {
                1.0
            };
        }
        (
            Chance::small((unit * total / (pieces * PIECE) as f64).min(1.0)).not_if(self.safe),
            (2.0 * relative).clamp(tuning::LEAST_SAMPLED_ERROR, 1.0),
        )
    }
}
