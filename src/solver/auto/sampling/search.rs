//! Finds points at which a margin has the outcome sought: by subset simulation (Au and Beck), and by draws with a
//! scaled standard deviation, which no misleading slope can divert. Both move their points by preconditioned
//! Crank–Nicolson steps.

use rand_pcg::Pcg64Mcg;

use super::{Points, ScoreSpace};
use crate::formula::Program;
use crate::numeric::random::gaussian;
use crate::numeric::sort_by_number;

/// Subset simulation keeps one particle in this many at each level, which is the usual conditional probability of 0.1.
pub(super) const THINNING: usize = 10;
/// The most levels, which reach a probability of 1e-60.
const MOST_LEVELS: usize = 60;
/// The first step of its chains, in standard deviations. The first level is broad, so a long one is often accepted.
const FIRST_SUBSET_STEP: f64 = 0.6;
/// Steps are tuned to be accepted this often, which mixes best.
const ACCEPTANCE: f64 = 0.4;
/// They are kept above this, so that they can grow again within a few levels.
const LEAST_STEP: f64 = 1e-4;
/// The scaled standard deviations, which suit indices of about 3, 5 and 8.
const SCALED_SDS: [f64; 3] = [1.5, 2.5, 4.0];
/// Of the draws at each, one in this many is kept at most, so that moving them costs about twice what drawing did.
const SCALED_THINNING: usize = 40;
/// The first step of their chains. It is shorter, since they start deep within failure.
const FIRST_SCALED_STEP: f64 = 0.3;
/// The steps that they take, which bring them to the likeliest part of their region.
const SCALED_STEPS: usize = 60;

/// A point, and the performance function there.
type Particle = (Vec<f64>, f64);

/// A performance function: a function of scores that is at most 0 where a margin has the outcome sought.
#[derive(Clone, Copy)]
pub(in crate::solver::auto) struct Performance<'a> {
    pub(super) space: &'a ScoreSpace,
    pub(super) program: &'a Program,
    /// Whether success is sought, as the rarer outcome.
    pub(super) seeks_success: bool,
}

impl Performance<'_> {
    pub(in crate::solver::auto) fn at(
        &self,
        points: &Points,
        registers: &mut Vec<Vec<f64>>,
    ) -> Vec<f64> {
        let mut values = self.space.evaluate(self.program, points, registers);
        if self.seeks_success {
            values.iter_mut().for_each(|value| *value = (-*value).next_up());
        }
        values
    }

    /// The points of `count` normal draws with this `sd` that are at or below `level`.
    pub(super) fn draws_below(
        &self,
        sd: f64,
        count: usize,
        level: f64,
        rng: &mut Pcg64Mcg,
    ) -> Vec<Particle> {
        let points = Points::normal(count, self.space.dimensions(), sd, rng);
        let values = self.at(&points, &mut Vec::new()).into_iter().enumerate();
        values.filter(|point| point.1 <= level).map(|(i, value)| (points.point(i), value)).collect()
    }

    /// Moves each particle once by a Crank–Nicolson step that keeps it at or below `level`, and tunes the step.
    fn markov_step(
        &self,
        particles: &mut [Particle],
        level: f64,
        step: &mut f64,
        rng: &mut Pcg64Mcg,
    ) {
        let (keep, count, mut moved) = ((1.0 - *step * *step).sqrt(), particles.len(), 0.0);
        let scores = particles.iter().flat_map(|particle| &particle.0);
        let tried: Vec<f64> = scores.map(|z| keep * z + *step * gaussian(rng)).collect();
        let values = self.at(&Points::of_rows(&tried, self.space.dimensions()), &mut Vec::new());
        let tried = tried.chunks(self.space.dimensions()).zip(values);
        for (particle, (scores, value)) in particles.iter_mut().zip(tried) {
            if value <= level {
                particle.0.copy_from_slice(scores);
                (particle.1, moved) = (value, moved + 1.0);
            }
        }
        *step = (*step * (moved / count.max(1) as f64 - ACCEPTANCE).exp()).clamp(LEAST_STEP, 1.0);
    }

    /// Keeps the lowest tenth and regrows it, until a tenth is at or below 0.
    pub(super) fn subset_simulation(&self, count: usize, rng: &mut Pcg64Mcg) -> Vec<Vec<f64>> {
        let mut particles = self.draws_below(1.0, count, f64::INFINITY, rng);
        let (mut step, mut last) = (FIRST_SUBSET_STEP, f64::INFINITY);
        for _ in 0..MOST_LEVELS {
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
                self.markov_step(&mut chains, last, &mut step, rng);
                particles.extend_from_slice(&chains);
            }
        }
        particles.into_iter().filter(|particle| particle.1 <= 0.0).map(|own| own.0).collect()
    }

    /// Points from draws with a scaled standard deviation, each then moved to the likeliest part of its region.
    pub(super) fn scaled_sigma_search(&self, count: usize, rng: &mut Pcg64Mcg) -> Vec<Vec<f64>> {
        let found = SCALED_SDS.map(|sd| {
            self.draws_below(sd, count, 0.0, rng).into_iter().take(count / SCALED_THINNING)
        });
        let mut particles: Vec<Particle> = found.into_iter().flatten().collect();
        let mut step = FIRST_SCALED_STEP;
        (0..SCALED_STEPS).for_each(|_| self.markov_step(&mut particles, 0.0, &mut step, rng));
        particles.into_iter().map(|particle| particle.0).collect()
    }
}
