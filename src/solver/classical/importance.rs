//! Importance sampling from a unit normal centred on the design point.

use super::form::Linearization;
use crate::numeric::random::{gaussian, generator};
use crate::numeric::{Chance, dot, normal};
use crate::solver::{Confidence, Method, Options, Problem, Solution, Warning};
use crate::{Error, Result, parallel};

/// The samples by default, which give about 1% at a plane limit state.
const SAMPLES: u64 = 100_000;
/// Samples that share a generator, and that a thread takes at a time.
const PIECE: u64 = 1 << 12;
/// Pieces whose totals are held at once, between reports of progress.
const PIECES_PER_ROUND: u64 = 1 << 10;
/// With a smaller effective sample size, the scatter of the weights says nothing of the error.
const LEAST_EFFECTIVE_SAMPLES: f64 = 10.0;
/// At a plane limit state the effective size is a tenth of the samples or more. Under this share there is a warning.
const WARNED_EFFECTIVE_SHARE: f64 = 0.01;

pub(in crate::solver) fn solve(problem: &Problem, options: &Options) -> Result<Solution> {
    let design = Linearization::new(problem, Method::Importance)?;
    let (samples, centre, rounding) =
        (options.samples.unwrap_or(SAMPLES), &design.point.scores, problem.rounding());
    // The side away from the origin is the one sampled. Weights leave out their common factor, so that
    // their squares cannot underflow.
    let far_is_safe = design.point.index() < 0.0;
    let run = |piece: u64| {
        let (mut rng, mut values, mut totals) =
            (generator(options.seed, piece), Vec::new(), [0.0; 3]);
        for _ in 0..PIECE.min(samples - piece * PIECE) {
            let scores: Vec<f64> =
                centre.iter().map(|centre| centre + gaussian(&mut rng)).collect();
            let margin =
                problem.margin.eval(&design.limit_state.values(&scores), rounding, &mut values);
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
    for first in (0..pieces).step_by(PIECES_PER_ROUND as usize) {
        let parts: Vec<[f64; 3]> =
            parallel::tabulate(PIECES_PER_ROUND.min(pieces - first) as usize, |i| {
                run(first + i as u64)
            });
        totals = parts.iter().fold(totals, |sum, part| std::array::from_fn(|i| sum[i] + part[i]));
        options.report(samples.min((first + PIECES_PER_ROUND) * PIECE), samples);
    }
    let [weights, squares, undefined] = totals;
    let effective = weights * weights / squares;
    if weights == 0.0 || effective < LEAST_EFFECTIVE_SAMPLES {
        return Err(Error::no_solution(
            "importance did not converge: too few samples carry the estimate; draw more, or use the default method",
        ));
    }
    let scale = (-dot(centre, centre) / 2.0).exp() / samples as f64;
    let relative = (1.0 / effective - 1.0 / samples as f64).max(0.0).sqrt();
    let half_width = -normal::quantile(options.level().tail()?) * relative;
    let failure =
        |factor: f64| Chance::small((weights * scale * factor).min(1.0)).not_if(far_is_safe);
    let (low, high) = (failure((-half_width).exp()), failure(half_width.exp()));
    let (best, worst) = if far_is_safe { (high, low) } else { (low, high) };
    let mut solution = Solution {
        sampling_interval: Some(Confidence { level: options.level(), worst, best }),
        undefined: Some((undefined * scale).min(1.0)),
        relative_error: Some(2.0 * relative),
        ..design.solution(Method::Importance, failure(1.0))
    };
    let is_uneven = effective < WARNED_EFFECTIVE_SHARE * samples as f64;
    solution.warn(is_uneven.then_some(Warning::FewEffectiveSamples));
    Ok(solution)
}
