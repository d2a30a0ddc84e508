//! The second-order reliability method (SORM), with Hohenbichler and Rackwitz's formula.

use nalgebra::{DMatrix, DVector};

use super::form::{Linearization, not_smooth};
use crate::numeric::{Chance, normal};
use crate::solver::{Method, Problem, Solution};
use crate::{Error, Result};

/// The Hessian's factorisation takes some seconds at this size.
const MOST_VARIABLES: usize = 2000;
/// The step in score over which the gradient is differenced. Its error is of the square of this.
const STEP: f64 = 1e-3;
/// A closure's gradient is a difference itself, and may be noise at that step. So it is tried at this one too.
const CHECKING_STEP: f64 = 0.03;
/// The two probabilities must agree to this share. For a smooth margin they agree to about 1e-3.
const MOST_DISAGREEMENT: f64 = 0.05;

pub(in crate::solver) fn solve(problem: &Problem) -> Result<Solution> {
    if problem.used().count() > MOST_VARIABLES {
        return Err(Error::too_large(format!("sorm has a limit of {MOST_VARIABLES} variables")));
    }
    let linear = Linearization::new(problem, Method::Sorm)?;
    let found = far_side(&linear, STEP);
    if problem.margin.is_opaque()
        && let Some(check) = far_side(&linear, CHECKING_STEP)
        && found.is_none_or(|found| (found - check).abs() > MOST_DISAGREEMENT * check)
    {
        return Err(not_smooth(Method::Sorm));
    }
    let found = found.ok_or_else(|| {
        Error::not_applicable(
            "sorm does not apply: the surface curves too sharply towards the origin",
        )
    })?;
    Ok(linear.solution(Method::Sorm, Chance::small(found).not_if(linear.point.index() < 0.0)))
}

/// The probability of the side away from the origin, which is the safe one if the index is negative. It is
/// Φ(−β) / √det(I + K φ(β) / Φ(−β)), where K is the curvature in the tangent plane.
fn far_side(
    Linearization { limit_state, point, .. }: &Linearization<'_>,
    step: f64,
) -> Option<f64> {
    let (size, index) = (point.scores.len(), point.index());
    let gradient = DVector::from_column_slice(&point.gradient);
    let (steepness, unit_normal) = (gradient.norm(), gradient.normalize());
    let column = |axis: usize| {
        let [below, above] = [-step, step].map(|step| {
            let mut scores = point.scores.clone();
            scores[axis] += step;
            DVector::from_vec(limit_state.gradient(&scores).1)
        });
        (above - below) / (2.0 * step * steepness)
    };
    let hessian = DMatrix::from_columns(&(0..size).map(column).collect::<Vec<_>>());
    let tangent = DMatrix::identity(size, size) - &unit_normal * unit_normal.transpose();
    let curvature = &tangent * (&hessian + hessian.transpose()) / 2.0 * &tangent;
    let stretched =
        DMatrix::identity(size, size) + curvature * index.signum() / normal::mills(index.abs());
    let root = stretched.cholesky()?;
    Some(normal::cdf(-index.abs()) / root.l().diagonal().product()).filter(|&p| p <= 1.0)
}
