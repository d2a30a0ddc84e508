//! Bounds on the failure probability, wherever histograms' values lie within their classes.
//!
//! In: a model with variables at their classes' midpoints. Out: bounds that hold for every distribution with the
//! same mass in each closed class. Where the margin is monotone in a variable, its worst case puts each class at one
//! edge and its best case at the other, and those two models are enclosed as any other. For the remaining
//! variables, `search` bounds the margin over whole classes.

mod search;

use super::{Enclosure, Options, Problem, Solution, SolverCache, Warning};
use crate::formula::Trend;
use crate::model::{Classes, Layout, Model};
use crate::numeric::Chance;
use crate::rigorous::Interval;
use crate::rigorous::allowance::{TAIL_FACTOR, UNDERFLOW};
use crate::{Result, Ugf};

/// Tails that hold this share of the failure probability may be set aside to prove a trend. That is far under any
/// tolerance.
const TAIL_SHARE: f64 = 1e-4;
/// The midpoints may never fail though the classes can, so the probability is taken as at least this.
const LEAST_PROBABILITY: f64 = 1e-12;

/// Gives the midpoints' `solution` its class bounds, if a variable of the margin is a histogram's midpoints.
pub(super) fn add_to(
    solution: &mut Solution,
    model: &Model,
    options: &Options,
    cache: &SolverCache,
) -> Result<()> {
    let binned: Vec<(usize, &Classes)> = model
        .used()
        .filter_map(|index| Some((index, model.variables[index].midpoints_of()?)))
        .collect();
    if binned.is_empty() || model.margin.is_opaque() {
        return Ok(());
    }
    // A trend that fails only in the far tails of other variables is used, and their mass is added to the bounds.
    let negligible =
        TAIL_SHARE * solution.failure.yes.max(LEAST_PROBABILITY) / model.used().count() as f64;
    let proved = |trends: &[Option<Trend>]| trends.iter().flatten().count();
    let everywhere = trends(model, &binned, f64::INFINITY);
    let mostly = (proved(&everywhere.0) < binned.len() && !model.is_in_service())
        .then(|| trends(model, &binned, -Chance::small(negligible).score()));
    let (trends, outside) =
        mostly.filter(|mostly| proved(&mostly.0) > proved(&everywhere.0)).unwrap_or(everywhere);

    if let Some(warning) = obstacle_in_service(model, &binned, &trends) {
        solution.warn([warning]);
        return Ok(());
    }
    // The search takes each class's mass to be independent of the other variables.
    let is_searched = |index: usize| {
        binned.iter().zip(&trends).any(|(own, trend)| own.0 == index && trend.is_none())
    };
    if let Some((index, _)) =
        model.dependent(&model.margin).into_iter().find(|own| is_searched(own.0))
    {
        solution.warn([Warning::NoClassBounds { dependent: model.names[index].clone() }]);
        return Ok(());
    }

    let extreme = |worst: bool| {
        let mut moved = model.clone();
        for (&(index, classes), trend) in binned.iter().zip(&trends) {
            if let Some(trend) = trend {
                let edges = &classes.edges[usize::from(worst != (*trend == Trend::Rising))..];
                let terms = edges.iter().copied().zip(classes.weights.iter().copied());
                moved.variables[index] = Ugf::from_weights(terms)?.into();
            }
        }
        let enclosed = if proved(&trends) == binned.len() {
            moved.solve_reusing(&options.proof_only(), cache)?.enclosure
        } else {
            None
        };
        enclosed.map_or_else(|| searched(&moved, options.tolerance), Ok)
    };
    let (best, worst): (Enclosure, Enclosure) = (extreme(false)?, extreme(true)?);
    // A class or a term whose mass has underflowed is in neither extreme, and yet may fail.
    let omits_terms = Problem::of_marginals(model, &model.margin).omits_terms();
    let (lost, most) = if omits_terms { (UNDERFLOW, 1_f64.next_down()) } else { (0.0, 1.0) };
    solution.class_bounds = Some(Enclosure {
        lower: (best.lower - outside).clamp(0.0, most),
        upper: (worst.upper + outside + lost).min(1.0),
    });
    let loose =
        binned.iter().filter(|own| is_searched(own.0)).map(|own| model.names[own.0].clone());
    let loose = Some(loose.collect::<Vec<_>>()).filter(|names| !names.is_empty());
    solution.warn(
        loose
            .filter(|_| worst.upper > (1.0 + options.tolerance) * best.lower)
            .map(Warning::LooseClassBounds),
    );
    Ok(())
}

/// Moving a class to its edge bounds a service only if the margin is monotone at every time, and only if the evidence
/// says nothing of that variable, whose classes it would weigh anew.
fn obstacle_in_service(
    model: &Model,
    binned: &[(usize, &Classes)],
    trends: &[Option<Trend>],
) -> Option<Warning> {
    let is_coupled =
        |index: usize| model.dependence().iter().any(|own| own.indices.contains(&index));
    let is_informed = |index: usize| {
        model.evidence.variables().any(|own| own == index || is_coupled(own) && is_coupled(index))
    };
    let (own, _) = binned
        .iter()
        .zip(trends)
        .find(|(own, trend)| model.is_in_service() && (trend.is_none() || is_informed(own.0)))?;
    Some(Warning::NoClassBoundsInService {
        name: model.names[own.0].clone(),
        is_in_evidence: is_informed(own.0),
    })
}

/// The bounds over whole classes.
fn searched(model: &Model, tolerance: f64) -> Result<Enclosure> {
    let problem = Problem::from(&model.independent(&model.margin, Layout::Whole)?);
    let classes = |index: usize| model.variables.get(index)?.midpoints_of();
    Ok(search::bounds(&problem, &classes, tolerance))
}

/// Each histogram's trend while the continuous variables stay within the normal scores ±`reach`, and a bound on the
/// chance that one does not.
fn trends(model: &Model, binned: &[(usize, &Classes)], reach: f64) -> (Vec<Option<Trend>>, f64) {
    let range = |index: usize| {
        let Some(variable) = model.variables.get(index) else {
            return Interval::new(0.0, model.events.as_ref().map_or(0.0, |events| events.over))
                .nearby();
        };
        variable.midpoints_of().map_or_else(
            || variable.marginal().range(reach).nearby(),
            |classes| Interval::new(classes.edges[0], classes.edges[classes.edges.len() - 1]),
        )
    };
    let (margin, mut ranges) =
        (model.events.as_ref().map_or(&model.margin, |events| &events.margin), Vec::new());
    margin.enclose(range, &mut ranges);
    let tails = model.used().filter(|_| reach.is_finite()).filter_map(|index| {
        let (distribution, range) = (
            model.variables[index].marginal().distribution()?,
            model.variables[index].marginal().range(reach),
        );
        let mass = distribution.below(range.lo).yes + distribution.below(range.hi).no;
        Some(mass * TAIL_FACTOR + UNDERFLOW)
    });
    (binned.iter().map(|entry| margin.trend(entry.0, &ranges)).collect(), tails.sum::<f64>() + 0.0)
}
