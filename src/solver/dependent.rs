//! Each method on a model whose variables are dependent: it allows for that, or refuses by name.

use super::classical::form;
use super::{Method, Options, Problem, Solution, SolverCache, auto};
use crate::formula::Expr;
use crate::model::{Layout, Model};
use crate::{Copula, Error, Result, text};

/// The error of a `method` that cannot allow for the dependence of these variables.
pub(super) fn refusal(model: &Model, method: Method, dependent: &[(usize, Copula)]) -> Error {
    let names = text::list(dependent.iter().map(|entry| &model.names[entry.0]));
    Error::not_applicable(format!(
        "{method} cannot allow for the dependence of {names} (a {} copula); use the default method",
        dependent[0].1
    ))
}

/// A problem whose margin is distributed as `expr`, in the layout of the copulas that leaves the smaller core.
pub(super) fn smallest_problem(model: &Model, expr: &Expr, cache: &SolverCache) -> Result<Problem> {
    if model.dependent(expr).is_empty() {
        return Ok(Problem::of_marginals(model, expr));
    }
    let fewest = Problem::from(&model.independent(expr, Layout::Fewest)?);
    if !model.joint.may_have_common_factor() {
        return Ok(fewest);
    }
    let common = Problem::from(&model.independent(expr, Layout::CommonFactor)?);
    let is_smaller = common.margin != fewest.margin
        && auto::core_dimensions(&common, cache) < auto::core_dimensions(&fewest, cache);
    Ok(if is_smaller { common } else { fewest })
}

pub(super) fn solve(
    model: &Model,
    dependent: &[(usize, Copula)],
    options: &Options,
    cache: &SolverCache,
) -> Result<Solution> {
    let method = options.method;
    let is_beyond = |entry: &&(usize, Copula)| match method {
        // Points are chosen for each variable by itself.
        Method::Discretize(_) => true,
        Method::Taylor => entry.1 != Copula::Gaussian,
        // This copula is not written by Rosenblatt's transformation, so even a level of one variable would be curved.
        Method::Form | Method::Sorm => entry.1 == Copula::Gumbel,
        Method::Auto | Method::MonteCarlo | Method::Importance => false,
    };
    if let Some(first) = dependent.iter().find(is_beyond) {
        let alike: Vec<_> = dependent.iter().copied().filter(|entry| entry.1 == first.1).collect();
        return Err(refusal(model, method, &alike));
    }
    let marginals = Problem::of_marginals(model, &model.margin);
    match method {
        Method::Auto => {
            return auto::solve(&smallest_problem(model, &model.margin, cache)?, options, cache);
        }
        Method::Taylor => return model.solve_problem(&marginals, options, cache),
        Method::MonteCarlo => {}
        _ => form::check_continuous(&marginals, method)?,
    }
    let independent = model.independent(&model.margin, Layout::Whole)?;
    let solution = model.solve_problem(&Problem::from(&independent), options, cache)?;
    let design_point = solution.design_point.as_deref().map(|point| independent.original(point));
    let importance_factors = design_point.as_deref().and_then(|point| model.shares_at(point));
    Ok(Solution { design_point, importance_factors, ..solution })
}
