//! The distribution of a whole formula, by the product trapezoid rule over the laws of its factors.

use std::sync::Arc;

use super::accuracy::Accuracy;
use super::fold_laws::LawFolder;
use super::law::{Law, Precision};
use crate::formula::{Program, Rounding};
use crate::numeric::Chance;
use crate::solver::auto::context::Context;
use crate::{Compression, Result, Ugf};

/// The terms of the result: enough for a smooth plot.
const TERMS: usize = 4096;
/// The probability down to which a distribution's tails are tabulated, which covers any quantile that is usually asked
/// for.
pub(super) const DISTRIBUTION_FLOOR: f64 = 1e-10;
/// The steps on each of 0, 1, 2 and 3 entangled factors: a million combinations at most.
const STEPS_BY_FACTORS: [usize; 4] = [0, TERMS, 1000, 100];
/// A coarse grid reaches less far, so that it has this many steps for each unit of reach, or half as many for each of
/// score.
const STEPS_PER_REACH: f64 = 15.0;

/// The distribution of the margin, with NaN for its undefined mass. `None` if too many parts are entangled.
pub(in crate::solver::auto) fn distribution(context: &Context<'_>) -> Option<Result<Arc<Ugf>>> {
    let accuracy = Accuracy::new(context, DISTRIBUTION_FLOOR, false);
    let root = context.plan(&context.problem.margin, accuracy.reach);
    if let Some(folded) = context.folded(&root) {
        return Some(Ok(folded.ugf.clone()));
    }
    let foldable = context.foldable(&root, 1);
    let (outer, _, inputs) = root.formula.plan.expr.extract(&[root.id], |id| foldable[id]);
    let steps = *STEPS_BY_FACTORS.get(inputs.len())?;
    let folder = LawFolder { context, accuracy };
    let laws: Vec<Arc<Law>> = inputs.iter().map(|&id| folder.law(&root.at(id))).collect();
    let points = |law: &Arc<Law>| match law.atoms() {
        Some(ugf) if ugf.non_finite().is_none() => ugf.compress(steps, Compression::Moments),
        Some(ugf) => Ok((**ugf).clone()),
        None => Ok(law.on_grid(accuracy.reach.min(steps as f64 / STEPS_PER_REACH), steps)),
    };
    let compose = || {
        let operands: Vec<Ugf> = laws.iter().map(points).collect::<Result<_>>()?;
        let on = |x: &[f64]| outer.eval(x, Rounding::Decimal, &mut Vec::new());
        let mut on_block = |columns: &[&[f64]], results: &mut [f64]| {
            let mut fill =
                |input: usize, values: &mut [f64]| values.copy_from_slice(columns[input]);
            let program = Program::new(&outer, Rounding::Decimal);
            results.copy_from_slice(program.values(results.len(), &mut fill, &mut Vec::new()));
        };
        let operands: Vec<&Ugf> = operands.iter().collect();
        let mut whole = if outer.wants_blocks() {
            Ugf::tuples_in_blocks(&operands, &mut on_block)
        } else {
            Ugf::tabulate(&operands, &on)
        }?;
        if whole.non_finite().is_none() && inputs.len() > 1 {
            whole = whole.compress(TERMS, Compression::Moments)?;
        }
        let undefined = laws.iter().fold(Chance::NEVER, |any, law| any.or(law.undefined));
        Ok(Arc::new(Ugf::blend([(&whole, undefined.no), (&Ugf::certain(f64::NAN), undefined.yes)])))
    };
    Some(compose())
}

/// The chance that the margin is at most `level`, with its error, if it folds whole and that chance is within its
/// table.
pub(in crate::solver::auto) fn folded_below(
    context: &Context<'_>,
    level: f64,
) -> Option<(Chance, f64)> {
    let chance = law_down_to(context, DISTRIBUTION_FLOOR)?.below(level);
    (chance.rarer() > DISTRIBUTION_FLOOR).then_some((chance, Precision::Tabulated.relative_error()))
}

/// The margin's law, if it folds whole into a close table, out to about the normal scores ±`reach`.
pub(in crate::solver::auto) fn folded_law(context: &Context<'_>, reach: f64) -> Option<Arc<Law>> {
    // A table follows its variables this much score past the probability whose digits it keeps.
    const BEYOND_FLOOR: f64 = 1.5;
    law_down_to(context, Chance::from_score(BEYOND_FLOOR - reach).yes)
}

fn law_down_to(context: &Context<'_>, floor: f64) -> Option<Arc<Law>> {
    let accuracy = Accuracy::new(context, floor, false);
    let root = context.plan(&context.problem.margin, accuracy.reach);
    context.foldable(&root, 1)[root.id].then_some(())?;
    Some(LawFolder { context, accuracy }.law(&root)).filter(|law| law.precision != Precision::Rough)
}
