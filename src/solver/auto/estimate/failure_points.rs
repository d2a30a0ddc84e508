//! Where the failures of the margin as it was written lie, which tells how far failure moves each of the user's
//! variables.
//!
//! The points are those of the last importance sample that fitted a [`Proposal`].

use crate::solver::auto::context::Context;
use crate::solver::auto::sampling::{Proposal, WeightedPoint, WeightedSample};
use crate::solver::{Problem, SolverCache};

/// The variables' normal scores, given the rarer outcome.
pub(in crate::solver) struct FailureScores {
    /// For each variable, its index, mean and mean square.
    pub(in crate::solver) moments: Vec<(usize, f64, f64)>,
    /// The effective sample size.
    pub(in crate::solver) effective: f64,
}

/// `None` if the rarer outcome was not found.
pub(in crate::solver) fn failure_scores(
    problem: &Problem,
    cache: &SolverCache,
    seed: u64,
) -> Option<FailureScores> {
    problem.used().next()?;
    let points = &Proposal::shared(&Context::new(problem, cache), seed).points;
    let sample = WeightedSample::new(
        points.iter().map(|point| (&point.scores[..], point.weight)).collect(),
    )?;
    let moments = problem.used().enumerate().map(|(axis, index)| {
        (
            index,
            sample.mean_of(|scores| scores[axis]),
            sample.mean_of(|scores| scores[axis].powi(2)),
        )
    });
    Some(FailureScores { moments: moments.collect(), effective: sample.effective() })
}

/// Up to `most` points that have the rarer outcome, each as every variable's value, with its weight.
pub(in crate::solver) fn failure_points(
    problem: &Problem,
    cache: &SolverCache,
    seed: u64,
    most: usize,
) -> Vec<(Vec<f64>, f64)> {
    let (points, medians) =
        (&Proposal::shared(&Context::new(problem, cache), seed).points, problem.medians());
    let in_values = |point: &WeightedPoint| {
        let mut values = medians.clone();
        for (index, &score) in problem.used().zip(&point.scores) {
            values[index] = problem.variables[index].at_score(score);
        }
        (values, point.weight)
    };
    points.iter().step_by(points.len().div_ceil(most).max(1)).map(in_values).collect()
}
