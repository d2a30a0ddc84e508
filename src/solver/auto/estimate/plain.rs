//! Samples the model as it was written, without folding anything.
//!
//! It shares no rewrite with the rest of the estimate, so it can check a rough table, and it can tell how far
//! failure moves each of the user's own variables.

use std::sync::Arc;

use super::law::Law;
use super::{Estimate, lines};
use crate::cache::Cache;
use crate::model::{Form, Model};
use crate::parallel;
use crate::solver::auto::sampling::{Hit, Quantiles, Space, Survey, Tally};
use crate::solver::tuning::estimate as tuning;

/// The margin as it was written. The axes are the variables that it uses, in that order.
pub(in crate::solver::auto) fn space(model: &Model) -> Space {
    let (used, tables): (Vec<usize>, Cache<Quantiles>) = (model.used().collect(), Cache::default());
    let axis = |&index: &usize| {
        let variable = &model.variables[index];
        let law = || match variable.form() {
            Form::Discrete(ugf) => Law::discrete(ugf),
            Form::Continuous(distribution) => Law::exact(distribution),
        };
        tables.get_or(variable.fingerprint(), |_| 1, || Arc::new(law()).quantiles())
    };
    Space::new(model.margin.numbered_by_use(), parallel::map(&used, axis), model.rounding())
}

/// Estimates the chance of failure to `standard_error`, within `work`.
pub(super) fn sample(space: &Space, seed: u64, work: f64, standard_error: f64) -> Estimate {
    of_survey(&Survey::new(space, seed, work), seed, work, standard_error)
}

pub(in crate::solver::auto) fn of_survey(
    survey: &Survey<'_>,
    seed: u64,
    work: f64,
    standard_error: f64,
) -> Estimate {
    let (failure, relative_error) = lines::estimate(survey, seed, work, standard_error);
    Estimate { failure, relative_error, sampled: true, undefined: None }
}

/// The variables' normal scores, given the rarer outcome.
pub(in crate::solver) struct Scores {
    /// For each variable, its index, mean and mean square.
    pub(in crate::solver) moments: Vec<(usize, f64, f64)>,
    /// The number of samples that these are worth.
    pub(in crate::solver) effective: f64,
}

/// `None` if the rarer outcome was not found.
pub(in crate::solver) fn failure_scores(model: &Model) -> Option<Scores> {
    model.used().next()?;
    let space = space(model);
    let survey = Survey::new(&space, 0, tuning::SAMPLING_WORK / tuning::SIDE_WORK_DIVISOR);
    let tally = Tally::new(survey.hits.iter().map(|hit| (&hit.scores[..], hit.weight)).collect())?;
    let moments = model.used().enumerate().map(|(axis, index)| {
        (index, tally.mean_of(|scores| scores[axis]), tally.mean_of(|scores| scores[axis].powi(2)))
    });
    Some(Scores { moments: moments.collect(), effective: tally.effective() })
}

/// Up to `most` points that have the rarer outcome, each as every variable's value, with its weight.
pub(in crate::solver) fn failure_points(model: &Model, most: usize) -> Vec<(Vec<f64>, f64)> {
    let space = space(model);
    let hits = Survey::new(&space, 0, tuning::SAMPLING_WORK / tuning::SIDE_WORK_DIVISOR).hits;
    let (medians, marginals): (_, Vec<_>) = (
        model.medians(),
        model.used().map(|index| (index, model.variables[index].marginal())).collect(),
    );
    let point = |hit: &Hit| {
        let mut values = medians.clone();
        marginals
            .iter()
            .zip(&hit.scores)
            .for_each(|((index, marginal), &score)| values[*index] = marginal.at_score(score));
        (values, hit.weight)
    };
    hits.iter().step_by(hits.len().div_ceil(most).max(1)).map(point).collect()
}
