//! Chooses how many slices a service needs, by what they would leave out at a sample of the failures.
//!
//! This decides only the width and the estimate's error. The bounds hold for any number.

use super::accumulate::{self, Service};
use crate::Result;
use crate::formula::Rounding;
use crate::model::{Layout, Model};
use crate::rigorous::Interval;
use crate::solver::draft::Draft;
use crate::solver::{Options, Problem, SolverCache, auto};

/// The slices are doubled from the first number up to the second, past which a solve takes many seconds.
const FEWEST_SLICES: usize = 8;
const MOST_SLICES: usize = 512;
/// The share of the failure probability that an estimate may lose by them.
const LARGEST_BIAS: f64 = 2e-4;
/// The share of the tolerance that their correction may take.
const TOLERANCE_SHARE: f64 = 0.3;
/// The failures that are looked at, and the offsets at each. Both figures are wanted to one digit.
const POINTS: usize = 64;
const OFFSETS: usize = 12;

pub(super) struct Slices {
    pub(super) for_estimate: usize,
    pub(super) for_bounds: usize,
    /// The share of the failure probability that the estimate loses.
    pub(super) bias: f64,
}

/// `model` has the service's variables.
pub(super) fn choose(
    service: &Service<'_>,
    model: &Model,
    options: &Options,
    cache: &SolverCache,
) -> Result<Slices> {
    let mut draft = Draft::new(model.clone());
    let hazard = service.sliced(FEWEST_SLICES, &mut draft)?.hazard;
    let margin = accumulate::margin(hazard, &mut draft)?;
    let coarse = draft.with_margin(margin)?;
    let independent = coarse.independent(&coarse.margin, Layout::Whole)?;
    let points = auto::failure_points(&Problem::from(&independent), cache, options.seed, POINTS);
    let points: Vec<_> =
        points.into_iter().map(|(point, weight)| (independent.original(&point), weight)).collect();

    let (mut slices, mut for_estimate) = (FEWEST_SLICES, None);
    loop {
        let (bias, width) = left_out(service, slices, model, &points)?;
        let is_last = slices >= MOST_SLICES;
        for_estimate = for_estimate.or((bias <= LARGEST_BIAS || is_last).then_some((slices, bias)));
        let is_narrow = !options.enclosure || width <= TOLERANCE_SHARE * options.tolerance;
        if let Some((for_estimate, bias)) = for_estimate.filter(|_| is_narrow || is_last) {
            return Ok(Slices { for_estimate, for_bounds: slices, bias });
        }
        slices *= 2;
    }
}

/// The shares of the failure probability that the estimate loses, and that the correction may add.
fn left_out(
    service: &Service<'_>,
    slices: usize,
    model: &Model,
    points: &[(Vec<f64>, f64)],
) -> Result<(f64, f64)> {
    let mut draft = Draft::new(model.clone());
    let sliced = service.sliced(slices, &mut draft)?;
    let [hazard, correction] =
        [sliced.hazard, sliced.correction].map(|id| draft.builder.finish(id));
    let failure = |hazard: f64| -(-hazard).exp_m1();
    let (mut bias, mut width, mut total, mut values) = (0.0, 0.0, 0.0, Vec::new());
    for (point, weight) in points {
        let (mut moved, mut mean_hazard, mut mean_failure) = (point.clone(), 0.0, 0.0);
        for step in 0..OFFSETS {
            moved[sliced.offset] = (step as f64 + 0.5) / OFFSETS as f64;
            let own = hazard.eval(&moved, Rounding::Binary, &mut values);
            (mean_hazard, mean_failure) =
                (mean_hazard + own / OFFSETS as f64, mean_failure + failure(own) / OFFSETS as f64);
        }
        let most = correction.enclose(|index| Interval::point(point[index]), &mut Vec::new()).hi;
        if mean_failure > 0.0 {
            bias += weight * (failure(mean_hazard) / mean_failure - 1.0);
            width += weight * (failure(mean_hazard + most) / mean_failure - 1.0);
            total += weight;
        }
    }
    Ok(if total > 0.0 { (bias / total, width / total) } else { (0.0, 0.0) })
}
