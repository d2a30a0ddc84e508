//! The second-order reliability method, with Hohenbichler and Rackwitz's formula.

use nalgebra::{DMatrix, DVector};

use super::form::Linearization;
use crate::numeric::{Chance, normal};
use crate::solver::{Method, Problem, Solution};
use crate::{Error, Result};

const MAX_VARIABLES: usize = 2000;

pub(in crate::solver) fn solve(problem: &Problem) -> Result<Solution> {
    if problem.used().count() > MAX_VARIABLES {
        return Err(Error::too_large(format!("sorm has a limit of {MAX_VARIABLES} variables")));
    }
    let design = Linearization::new(problem, Method::Sorm)?;
    let size = design.point.scores.len();
    let gradient = DVector::from_column_slice(&design.point.gradient);
    let (steepness, normal) = (gradient.norm(), gradient.normalize());

    const STEP: f64 = 1e-3;
    let column = |axis: usize| {
        let [below, above] = [-STEP, STEP].map(|step| {
            let mut scores = design.point.scores.clone();
            scores[axis] += step;
            DVector::from_vec(design.limit_state.gradient(&scores).1)
        });
        (above - below) / (2.0 * STEP * steepness)
    };
    let hessian = DMatrix::from_columns(&(0..size).map(column).collect::<Vec<_>>());
    let tangent = DMatrix::identity(size, size) - &normal * normal.transpose();
    let curvature = &tangent * (&hessian + hessian.transpose()) / 2.0 * &tangent;

    // The formula gives the side away from the origin, which is the safe one if the index is negative.
    let distance = design.point.index().abs();
    let stretched = DMatrix::identity(size, size)
        + curvature * design.point.index().signum() / normal::mills(distance);
    let far_side =
        stretched.cholesky().map(|root| normal::cdf(-distance) / root.l().diagonal().product());
    match far_side {
        Some(p) if p <= 1.0 => {
            Ok(design.solution(Method::Sorm, Chance::small(p).not_if(design.point.index() < 0.0)))
        }
        _ => Err(Error::not_applicable(
            "sorm does not apply: the surface curves too sharply towards the origin",
        )),
    }
}
