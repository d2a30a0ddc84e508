//! The default solver: an estimate, and a guarantee that is computed apart from it.
//!
//! `whole` runs the steps: `verdict` tries to prove one outcome; `reduce` cuts the model down to a small core;
//! `estimate` and `enclose` then each solve that. `signs` may first split the model in two. Where the proof is too wide,
//! the `draft` has a `guarantee` sampled, and its estimate is held to that.

mod context;
mod draft;
mod enclose;
mod estimate;
mod guarantee;
mod join;
mod reduce;
mod sampling;
mod signs;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod verdict;
mod whole;

use std::sync::Arc;

use context::Context;
pub(super) use estimate::{Law, Scores, failure_points, failure_scores};

pub(crate) use estimate::{Moments, Scale};

use super::{Memory, Options, Solution};
use crate::formula::Expr;
use crate::model::{Layout, Model};
use crate::numeric::Chance;
use crate::{Result, Ugf};

pub(super) fn solve(model: &Model, options: &Options, memory: &Memory) -> Result<Solution> {
    let context = Context::new(model, memory);
    let draft = match signs::halves(&context).filter(|_| verdict::verdict(&context, 1).is_none()) {
        Some(halves) => signs::solve(&halves, options, memory),
        None => whole::solve(model, options, memory, 0.0),
    };
    Ok(draft?.finish(&context, options))
}

/// A model of independent variables whose margin is distributed as `expr`, in the layout that leaves the smaller core.
pub(super) fn independent(model: &Model, expr: &Expr, memory: &Memory) -> Result<Model> {
    let fewest = model.independent(expr, Layout::Fewest)?.model;
    if !model.joint.may_have_common_factor() {
        return Ok(fewest);
    }
    let common = model.independent(expr, Layout::CommonFactor)?.model;
    let is_smaller = common.margin != fewest.margin
        && signs::dimensions(&common, memory) < signs::dimensions(&fewest, memory);
    Ok(if is_smaller { common } else { fewest })
}

/// The distribution of `expr`, with NaN for its undefined mass.
pub(super) fn distribution(
    model: &Model,
    expr: &Expr,
    options: &Options,
    memory: &Memory,
) -> Result<Arc<Ugf>> {
    match estimate::distribution(&Context::new(model, memory), expr) {
        Some(ugf) => ugf,
        None => super::classical::monte_carlo::distribution(model, expr, options).map(Arc::new),
    }
}

/// The margin's exact distribution, if its variables are discrete and their combinations few enough.
pub(super) fn exact(model: &Model, memory: &Memory) -> Option<Arc<Ugf>> {
    let context = Context::new(model, memory);
    context.folded(&context.plan(&model.margin, 0.0)).map(|folded| folded.ugf.clone())
}

/// The margin's first `wanted` moments.
pub(super) fn moments(
    model: &Model,
    memory: &Memory,
    scale: Scale,
    wanted: usize,
    seed: u64,
) -> Moments {
    estimate::moments(&Context::new(model, memory), scale, wanted, seed)
}

/// Where the margin is defined, the chance that it is at most `level` and its error, if one table gives every level.
pub(super) fn folded_below(model: &Model, memory: &Memory, level: f64) -> Option<(Chance, f64)> {
    estimate::folded_below(&Context::new(model, memory), level)
}
