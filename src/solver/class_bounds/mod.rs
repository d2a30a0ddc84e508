//! Bounds on the failure probability, wherever histograms' values lie within their classes.
//!
//! In: a model with variables at their classes' midpoints. Out: bounds that hold for every distribution with the
//! same mass in each closed class. Where the margin is monotone in a variable, its worst case puts each class at one
//! edge and its best case at the other, and those two models are enclosed as any other. For the remaining
//! variables, `search` bounds the margin over whole classes.

mod search;

use super::tuning::CLASS_TAIL;
use super::{Enclosure, Memory, Options};
use crate::formula::Trend;
use crate::model::{Classes, Layout, Model};
use crate::numeric::Chance;
use crate::rigorous::Interval;
use crate::rigorous::allowance::{TAIL_FACTOR, UNDERFLOW};
use crate::{Error, Result, Ugf, text};

/// `None` if no variable of the margin is a histogram's midpoints. `failure` is that of the midpoints.
pub(super) fn bounds(
    model: &Model,
    failure: Chance,
    options: &Options,
    memory: &Memory,
) -> Result<Option<Enclosure>> {
    let binned: Vec<(usize, &Classes)> = model
        .used()
        .filter_map(|index| Some((index, model.variables[index].midpoints_of()?)))
        .collect();
    if binned.is_empty() || model.margin.is_opaque() {
        return Ok(None);
    }
    // A trend that fails only in the far tails of other variables is used, and their mass is added to the bounds.
    let negligible = CLASS_TAIL * failure.yes.max(CLASS_TAIL.powi(3)) / model.used().count() as f64;
    let proved = |trends: &[Option<Trend>]| trends.iter().flatten().count();
    let everywhere = trends(model, &binned, f64::INFINITY);
    let mostly = (proved(&everywhere.0) < binned.len())
        .then(|| trends(model, &binned, -Chance::small(negligible).score()));
    let (trends, outside) =
        mostly.filter(|mostly| proved(&mostly.0) > proved(&everywhere.0)).unwrap_or(everywhere);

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
            moved.solve_reusing(&options.proof_only(), memory)?.enclosure
        } else {
            None
        };
        enclosed.map_or_else(|| searched(moved, options.tolerance), Ok)
    };
    let (best, worst): (Enclosure, Enclosure) = (extreme(false)?, extreme(true)?);
    Ok(Some(Enclosure {
        lower: (best.lower - outside).max(0.0),
        upper: (worst.upper + outside).min(1.0),
    }))
}

/// The bounds over whole classes. The search takes each class's mass to be independent of the other variables.
fn searched(model: Model, tolerance: f64) -> Result<Enclosure> {
    let dependent = model.dependent(&model.margin);
    if dependent.is_empty() {
        return Ok(search::bounds(&model, tolerance));
    }
    match dependent.iter().find(|entry| model.variables[entry.0].midpoints_of().is_some()) {
        Some(&(index, _)) => Err(Error::not_applicable(format!(
            "there are no class bounds: they cannot allow for the dependence of {}, since the margin is not shown to be monotone in it",
            text::shorten(&model.names[index])
        ))),
        None => {
            Ok(search::bounds(&model.independent(&model.margin, Layout::Whole)?.model, tolerance))
        }
    }
}

/// Each histogram's trend while the continuous variables stay within the normal scores ±`reach`, and a bound on the
/// chance that one does not.
fn trends(model: &Model, binned: &[(usize, &Classes)], reach: f64) -> (Vec<Option<Trend>>, f64) {
    let range = |index: usize| {
        let variable = &model.variables[index];
        variable.midpoints_of().map_or_else(
            || variable.range(reach).nearby(),
            |classes| Interval::new(classes.edges[0], classes.edges[classes.edges.len() - 1]),
        )
    };
    let mut ranges = Vec::new();
    model.margin.enclose(range, &mut ranges);
    let tails = model.used().filter(|_| reach.is_finite()).filter_map(|index| {
        let (distribution, range) =
            (model.variables[index].distribution()?, model.variables[index].range(reach));
        let mass = distribution.below(range.lo).yes + distribution.below(range.hi).no;
        Some(mass * TAIL_FACTOR + UNDERFLOW)
    });
    (
        binned.iter().map(|entry| model.margin.trend(entry.0, &ranges)).collect(),
        tails.sum::<f64>() + 0.0,
    )
}
