//! The mean-value first-order second-moment method: the Taylor expansion at the means, taken as normal.

use super::secant;
use crate::model::{Model, Variable};
use crate::numeric::{Chance, norm};
use crate::solver::{Method, Solution, Warning};
use crate::{Error, Result};

/// A margin that may have steps gets a warning if its secants differ from its slopes by this share. That changes the
/// index by about as much.
const WARNED_DIFFERENCE: f64 = 0.1;

pub(in crate::solver) fn solve(model: &Model) -> Result<Solution> {
    let (mut means, mut sds) = (vec![0.0; model.names.len()], vec![0.0; model.names.len()]);
    for index in model.used() {
        let variable = Variable::of_marginal(model.variables[index].marginal().clone());
        let missing = || {
            Error::not_applicable(format!(
                "taylor needs a finite variance, and {} has none",
                model.names[index]
            ))
        };
        (means[index], sds[index]) = variable.mean().zip(variable.sd()).ok_or_else(missing)?;
    }
    let (mean, gradient) = model.margin.gradient(&means, &sds);
    let parts: Vec<f64> = gradient
        .iter()
        .zip(&sds)
        .map(|(slope, &sd)| if sd > 0.0 { slope * sd } else { 0.0 })
        .collect();
    let (length, pairs) = (norm(&parts), model.joint.correlations(model)?);
    let covariance = |&(one, other, correlation): &(usize, usize, f64)| {
        correlation * (parts[one] / length) * (parts[other] / length)
    };
    let sd = length * (1.0 + 2.0 * pairs.iter().map(covariance).sum::<f64>()).sqrt();
    if !(mean.is_finite() && sd.is_finite() && sd > 0.0) {
        return Err(Error::not_applicable(
            "taylor does not apply: at the means the margin is flat or undefined",
        ));
    }
    let mut solution = Solution {
        index: Some(mean / sd),
        importance_factors: Some(parts.iter().map(|part| (part / length).powi(2)).collect()),
        ..Solution::new(Method::Taylor, Chance::from_score(-mean / sd))
    };
    let differs = |step: f64| {
        let ends = model.used().map(|i| (i, [-step, step].map(|step| means[i] + step * sds[i])));
        let rises = secant::half_rises(&model.margin, &means, &ends.collect::<Vec<_>>());
        let gaps: Vec<f64> =
            model.used().zip(rises).map(|(i, rise)| rise / step - parts[i]).collect();
        norm(&gaps) > WARNED_DIFFERENCE * length
    };
    let is_misled = model.margin.may_have_steps() && secant::STEPS.into_iter().any(differs);
    solution.warn(is_misled.then_some(Warning::NotSmooth));
    Ok(solution)
}
