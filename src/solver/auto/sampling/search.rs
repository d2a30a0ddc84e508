//! Finds points at which a margin has the outcome sought: by subset simulation, and by wide probes that no
//! misleading slope can divert.

use rand_pcg::Pcg64Mcg;

use super::Space;
use crate::distribution::gaussian;
use crate::formula::Expr;
use crate::numeric::sort_by_number;
use crate::solver::tuning::sampling::{self as tuning, THINNING};

/// A point and its height.
type Particle = (Vec<f64>, f64);

/// A function of scores that is at most 0 where a margin has the outcome sought.
#[derive(Clone, Copy)]
pub(in crate::solver::auto) struct Terrain<'a> {
    pub(super) space: &'a Space,
    pub(super) margin: &'a Expr,
    /// Whether success is sought, as the rarer outcome.
    pub(super) safe: bool,
}

impl Terrain<'_> {
    /// The heights at `points`, whose scores follow each other.
    pub(in crate::solver::auto) fn heights(&self, points: &[f64], room: &mut Vec<f64>) -> Vec<f64> {
        let mut heights = self.space.evaluate(self.margin, points, room);
        if self.safe {
            heights.iter_mut().for_each(|height| *height = (-*height).next_up());
        }
        heights
    }

    /// The points of `count` normal draws with this `spread` that are at or below `level`.
    pub(super) fn scatter(
        &self,
        spread: f64,
        count: usize,
        level: f64,
        rng: &mut Pcg64Mcg,
    ) -> Vec<Particle> {
        let dimensions = self.space.dimensions();
        let points: Vec<f64> = (0..count * dimensions).map(|_| spread * gaussian(rng)).collect();
        let all = points.chunks(dimensions).zip(self.heights(&points, &mut Vec::new()));
        all.filter(|point| point.1 <= level)
            .map(|(scores, height)| (scores.to_vec(), height))
            .collect()
    }

    /// Moves each particle once by a Crank–Nicolson step that keeps it at or below `level`, and tunes the step.
    fn shake(&self, particles: &mut [Particle], level: f64, step: &mut f64, rng: &mut Pcg64Mcg) {
        let (keep, count, mut moved) = ((1.0 - *step * *step).sqrt(), particles.len(), 0.0);
        let scores = particles.iter().flat_map(|particle| &particle.0);
        let tried: Vec<f64> = scores.map(|z| keep * z + *step * gaussian(rng)).collect();
        let tried =
            tried.chunks(self.space.dimensions()).zip(self.heights(&tried, &mut Vec::new()));
        for (particle, (scores, height)) in particles.iter_mut().zip(tried) {
            if height <= level {
                particle.0.copy_from_slice(scores);
                (particle.1, moved) = (height, moved + 1.0);
            }
        }
        *step = (*step * (moved / count.max(1) as f64 - tuning::ACCEPTANCE).exp())
            .clamp(tuning::LEAST_STEP, 1.0);
    }

    /// Subset simulation: keeps the lowest tenth and regrows it, until a tenth is at or below 0.
    pub(super) fn descend(&self, count: usize, rng: &mut Pcg64Mcg) -> Vec<Vec<f64>> {
        let mut particles = self.scatter(1.0, count, f64::INFINITY, rng);
        let (mut step, mut last) = (tuning::FIRST_SUBSET_STEP, f64::INFINITY);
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
                self.shake(&mut chains, last, &mut step, rng);
                particles.extend_from_slice(&chains);
            }
        }
        particles.into_iter().filter(|particle| particle.1 <= 0.0).map(|own| own.0).collect()
    }

    /// Points from wide probes, each let drift to the likeliest part of its region.
    pub(super) fn probe(&self, count: usize, rng: &mut Pcg64Mcg) -> Vec<Vec<f64>> {
        let found = tuning::PROBE_SPREADS.map(|spread| {
            self.scatter(spread, count, 0.0, rng).into_iter().take(count / tuning::PROBE_THINNING)
        });
        let mut particles: Vec<Particle> = found.into_iter().flatten().collect();
        let mut step = tuning::FIRST_PROBE_STEP;
        (0..tuning::PROBE_STEPS).for_each(|_| self.shake(&mut particles, 0.0, &mut step, rng));
        particles.into_iter().map(|particle| particle.0).collect()
    }
}
