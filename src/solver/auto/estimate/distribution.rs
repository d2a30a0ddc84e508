//! The distribution of a whole formula, from the laws of its factors on a grid.

use std::sync::Arc;

use super::detail::Detail;
use super::fold_laws::LawFolder;
use super::law::Law;
use crate::formula::{Expr, Rounding};
use crate::numeric::Chance;
use crate::solver::auto::context::Context;
use crate::solver::tuning::estimate as tuning;
use crate::{Compression, Result, Ugf};

/// The distribution of `expr`, with NaN for its undefined mass. `None` if too many parts are entangled.
pub(in crate::solver::auto) fn distribution(
    context: &Context<'_>,
    expr: &Expr,
) -> Option<Result<Arc<Ugf>>> {
    let detail = Detail::new(context, tuning::DISTRIBUTION_FLOOR, false);
    let root = context.plan(expr, detail.reach);
    if let Some(folded) = context.folded(&root) {
        return Some(Ok(folded.ugf.clone()));
    }
    let foldable = context.foldable(&root, 1);
    let (outer, _, inputs) = root.part.plan.expr.extract(&[root.id], |id| foldable[id]);
    let steps = *tuning::DISTRIBUTION_STEPS.get(inputs.len())?;
    let folder = LawFolder { context, detail };
    let laws: Vec<Arc<Law>> = inputs.iter().map(|&id| folder.law(&root.at(id))).collect();
    let points = |law: &Arc<Law>| match law.atoms() {
        Some(ugf) if ugf.non_finite().is_none() => ugf.compress(steps, Compression::Moments),
        Some(ugf) => Ok((**ugf).clone()),
        None => Ok(law.on_grid(detail.reach.min(steps as f64 / tuning::STEPS_PER_REACH), steps)),
    };
    let compose = || {
        let operands: Vec<Ugf> = laws.iter().map(points).collect::<Result<_>>()?;
        let on = |x: &[f64]| outer.eval(x, Rounding::Decimal, &mut Vec::new());
        let mut on_block = |columns: &[&[f64]], results: &mut [f64]| {
            let fill = |input: usize, values: &mut [f64]| values.copy_from_slice(columns[input]);
            results.copy_from_slice(outer.eval_block(
                results.len(),
                Rounding::Decimal,
                fill,
                &mut Vec::new(),
            ));
        };
        let operands: Vec<&Ugf> = operands.iter().collect();
        let mut whole = if outer.wants_blocks() {
            Ugf::tuples_in_blocks(&operands, &mut on_block)
        } else {
            Ugf::tabulate(&operands, &on)
        }?;
        if whole.non_finite().is_none() && inputs.len() > 1 {
            whole = whole.compress(tuning::DISTRIBUTION_TERMS, Compression::Moments)?;
        }
        let undefined = laws.iter().fold(Chance::NEVER, |any, law| any.or(law.undefined));
        Ok(Arc::new(Ugf::blend([(&whole, undefined.no), (&Ugf::certain(f64::NAN), undefined.yes)])))
    };
    Some(compose())
}

/// The chance that the margin is at most `level`, with its error, if it folds whole and that chance is within its table.
pub(in crate::solver::auto) fn folded_below(
    context: &Context<'_>,
    level: f64,
) -> Option<(Chance, f64)> {
    let detail = Detail::new(context, tuning::DISTRIBUTION_FLOOR, false);
    let root = context.plan(&context.model.margin, detail.reach);
    context.foldable(&root, 1)[root.id].then_some(())?;
    let law = LawFolder { context, detail }.law(&root);
    let chance = law.below(level);
    (!law.rough && chance.yes.min(chance.no) > detail.floor)
        .then_some((chance, tuning::TABLE_ERROR))
}
