//! Importance sampling: a unit normal centred on the design point.

use super::form::design_point;
use crate::distribution::{gaussian, generator};
use crate::model::Model;
use crate::numeric::{Chance, dot, normal};
use crate::solver::{Confidence, Method, Options, Solution};
use crate::{Error, Result, parallel};

const SAMPLES: u64 = 100_000;
const PIECE: u64 = 1 << 12;
/// Pieces whose totals are held at once.
const WAVE: u64 = 1 << 10;

pub(in crate::solver) fn solve(model: &Model, options: &Options) -> Result<Solution> {
    let design = design_point(model, Method::Importance)?;
    let (samples, centre, rounding) =
        (options.samples.unwrap_or(SAMPLES), &design.scores, model.rounding());
    // The side away from the origin is the one sampled. Weights leave out their common factor, so that
    // their squares cannot underflow.
    let far_is_safe = design.index < 0.0;
    let run = |piece: u64| {
        let (mut rng, mut values, mut totals) =
            (generator(options.seed, piece), Vec::new(), [0.0; 3]);
        for _ in 0..PIECE.min(samples - piece * PIECE) {
            let scores: Vec<f64> =
                centre.iter().map(|centre| centre + gaussian(&mut rng)).collect();
            let margin = model.margin.eval(&design.space.point(&scores), rounding, &mut values);
            let weight = (dot(centre, centre) - dot(centre, &scores)).exp();
            if (margin > 0.0) == far_is_safe {
                totals[0] += weight;
                totals[1] += weight * weight;
            }
            totals[2] += if margin.is_nan() { weight } else { 0.0 };
        }
        totals
    };
    let (pieces, mut totals) = (samples.div_ceil(PIECE), [0.0; 3]);
    for first in (0..pieces).step_by(WAVE as usize) {
        let parts: Vec<[f64; 3]> =
            parallel::tabulate(WAVE.min(pieces - first) as usize, |i| run(first + i as u64));
        totals = parts.iter().fold(totals, |sum, part| std::array::from_fn(|i| sum[i] + part[i]));
        options.report(samples.min((first + WAVE) * PIECE), samples);
    }
    let [weights, squares, undefined] = totals;
    let effective = weights * weights / squares;
    if weights == 0.0 || effective < 10.0 {
        return Err(Error::no_solution(
            "importance did not converge: too few samples carry the estimate; draw more, or use the default method",
        ));
    }
    let scale = (-dot(centre, centre) / 2.0).exp() / samples as f64;
    let relative = (1.0 / effective - 1.0 / samples as f64).max(0.0).sqrt();
    let reach = -normal::quantile(options.level().tail()?) * relative;
    let failure =
        |factor: f64| Chance::small((weights * scale * factor).min(1.0)).not_if(far_is_safe);
    let (low, high) = (failure((-reach).exp()), failure(reach.exp()));
    let (best, worst) = if far_is_safe { (high, low) } else { (low, high) };
    let mut solution = Solution {
        sampling_interval: Some(Confidence { level: options.level(), worst, best }),
        undefined: Some((undefined * scale).min(1.0)),
        relative_error: Some(2.0 * relative),
        ..design.solution(Method::Importance, failure(1.0))
    };
    if effective < 0.01 * samples as f64 {
        solution.warnings.push(
            "a few samples carry most of the weight: the design point misses a failure region"
                .into(),
        );
    }
    Ok(solution)
}
