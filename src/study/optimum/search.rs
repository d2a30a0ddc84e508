//! Screens the ranges, descends from the most promising designs that lie apart, and polishes the best.

use std::rc::Rc;

use rand::seq::SliceRandom;

use super::descent::{Aim, Descent, distance};
use super::poll;
use super::trials::{Trial, Trials};
use crate::numeric::random::generator;
use crate::numeric::{Chance, sort_by_number};
use crate::{Error, Result, text};

/// The screening is a Latin hypercube of this many designs for each constant, and as many again.
const SCREENED_PER_CONSTANT: usize = 4;
/// The descents, beside one from the model's own values.
const STARTS: usize = 3;
/// Their starts differ by this share of some range at least.
const STARTS_APART: f64 = 0.25;
/// The first step of a descent, as a share of the ranges: from a start, and from an optimum that is being polished.
const FIRST_STRIDE: f64 = 0.15;
const POLISHING_STRIDE: f64 = 0.01;
/// The best design is settled once a new descent changes it by under this share. Over so short a way a descent converges to far
/// less.
const SETTLED_CHANGE: f64 = 1e-3;
/// The share of the objective to which an optimum is said to be found.
const STATED_ACCURACY: f64 = 2e-4;
/// A design this near the target, in index, is polished as it is. One further off is first brought to it.
const NEAR_TARGET: f64 = 0.3;
/// The most such descents. Each starts afresh, without the curvature that the last had learnt.
const MOST_POLISHES: usize = 6;

/// The best design, or else the nearest to the target.
pub(super) fn from_several_starts(trials: &Trials<'_>) -> Result<Rc<Trial>> {
    let size = trials.goal.ranges.len();
    let corners = [vec![0.0; size], vec![1.0; size]];
    let points =
        [&[trials.own_point()][..], &corners, &latin_hypercube(size, trials.seed())].concat();
    let screened = trials.at_each(&points);
    let mut ranked: Vec<Rc<Trial>> = screened.iter().flatten().cloned().collect();
    // Those that meet the target come first, the best first, and then the rest by their shortfall.
    sort_by_number(&mut ranked, |trial| trial.objective);
    ranked.sort_by(|a, b| b.least_excess().min(0.0).total_cmp(&a.least_excess().min(0.0)));
    let mut starts: Vec<Rc<Trial>> = Vec::new();
    for (candidate, most) in ranked
        .iter()
        .map(|own| (own, STARTS))
        .chain(screened[0].iter().map(|own| (own, STARTS + 1)))
    {
        if starts.len() < most && starts.iter().all(|own| distance(own, candidate) > STARTS_APART) {
            starts.push(candidate.clone());
        }
    }
    descend(trials, &starts);
    trials.best().or_else(|| trials.nearest()).ok_or_else(|| out_of_reach(trials))
}

/// The best design near a `start`, and whether it is settled.
pub(super) fn polished(trials: &Trials<'_>, start: &[f64]) -> Result<(Rc<Trial>, bool)> {
    let (best, is_settled) = by_slopes(trials, start)?;
    if Descent::new(trials).is_stationary(&best) {
        return Ok((best, is_settled));
    }
    // The slopes mislead, as at a step, at the edge of the valid designs, or where failure becomes impossible.
    let (polled, has_converged) = poll::search(trials, best.clone());
    let is_confirmed = has_converged
        && best.objective - polled.objective <= STATED_ACCURACY * best.objective.abs();
    let is_settled = is_confirmed || has_converged && Descent::new(trials).is_stationary(&polled);
    Ok((polled, is_settled))
}

fn by_slopes(trials: &Trials<'_>, start: &[f64]) -> Result<(Rc<Trial>, bool)> {
    let mut best = trials.at(start).ok_or_else(|| out_of_reach(trials))?;
    for _ in 0..MOST_POLISHES {
        if best.least_excess() > -NEAR_TARGET {
            Descent::new(trials).run(Aim::Objective, &best, POLISHING_STRIDE, &[]);
        }
        if trials.best().is_none() {
            descend(trials, std::slice::from_ref(&best));
        }
        let earlier = best.objective;
        best = trials.best().ok_or_else(|| out_of_reach(trials))?;
        if (earlier - best.objective).abs() <= SETTLED_CHANGE * earlier.abs() {
            return Ok((best, true));
        }
    }
    Ok((best, false))
}

/// From each start to the target, and then along it.
fn descend(trials: &Trials<'_>, starts: &[Rc<Trial>]) {
    let (mut optima, mut short_of_target) = (Vec::new(), Vec::new());
    for start in starts {
        let mut descent = Descent::new(trials);
        let reached = match start.meets_target() {
            true => Some(start.clone()),
            false => descent.run(Aim::Shortfall, start, FIRST_STRIDE, &short_of_target),
        };
        match reached {
            Some(own) if own.meets_target() => {
                optima.extend(descent.run(Aim::Objective, &own, FIRST_STRIDE, &optima));
            }
            nearest => short_of_target.extend(nearest),
        }
    }
}

fn latin_hypercube(size: usize, seed: u64) -> Vec<Vec<f64>> {
    let (count, mut rng) = (SCREENED_PER_CONSTANT * (size + 1), generator(seed, 0));
    let mut points = vec![Vec::new(); count];
    for _ in 0..size {
        points.shuffle(&mut rng);
        let all = points.iter_mut().enumerate();
        all.for_each(|(stratum, point)| point.push((stratum as f64 + 0.5) / count as f64));
    }
    points
}

/// Gives the nearest design, since the search cannot show that there is none.
fn out_of_reach(trials: &Trials<'_>) -> Error {
    let nearest = trials.nearest();
    let found =
        nearest.and_then(|own| Some((trials.model_at(&own.point).ok()?, own, trials.goal.target?)));
    let Some((model, nearest, target)) = found else {
        let error = trials.first_error().unwrap_or_else(|| Error::no_solution("none was tried"));
        return error.about("no design within the ranges is valid");
    };
    let values = trials.goal.ranges.iter().map(|(name, _)| {
        format!("{} = {}", text::shorten(name), text::rounded(model.constants[name], 6))
    });
    let failure = Chance::from_score(target.0.score() - nearest.least_excess());
    Error::no_solution(format!(
        "no design was found within the ranges that reaches the target: the best has a failure probability of {}{}, at {}",
        text::rounded(failure.yes, 4),
        if trials.goal.each_mode { " in its likeliest mode" } else { "" },
        text::list_in_full(values)
    ))
}
