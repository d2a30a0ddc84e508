//! The first-order expansion at the means.

use crate::model::Model;
use crate::numeric::{Chance, norm};
use crate::solver::{Method, Solution};
use crate::{Error, Result};

pub(in crate::solver) fn solve(model: &Model) -> Result<Solution> {
    let (mut means, mut sds) = (vec![0.0; model.names.len()], vec![0.0; model.names.len()]);
    for index in model.used() {
        let variable = &model.variables[index];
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
    Ok(Solution {
        index: Some(mean / sd),
        importance_factors: Some(parts.iter().map(|part| (part / length).powi(2)).collect()),
        ..Solution::new(Method::Taylor, Chance::from_score(-mean / sd))
    })
}
