//! Each method on a model whose variables are dependent: it allows for that, or refuses by name.

use super::classical::{form, taylor};
use super::{Memory, Method, Options, Solution, auto};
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

pub(super) fn solve(
    model: &Model,
    dependent: &[(usize, Copula)],
    options: &Options,
    memory: &Memory,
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
    match method {
        Method::Auto => {
            return auto::solve(&auto::independent(model, &model.margin, memory)?, options, memory);
        }
        Method::Taylor => return taylor::solve(model),
        Method::MonteCarlo => {}
        _ => form::check_continuous(model, method)?,
    }
    let independent = model.independent(&model.margin, Layout::Whole)?;
    let solution = independent.model.solve_as_independent(options, memory)?;
    let design_point = solution.design_point.as_deref().map(|point| independent.original(point));
    let importance_factors = design_point.as_deref().and_then(|point| model.shares_at(point));
    Ok(Solution { design_point, importance_factors, ..solution })
}
