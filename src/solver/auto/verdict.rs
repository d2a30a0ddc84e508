//! Proves failure impossible or certain, by interval arithmetic on the formula as written.
//!
//! Invariant: the boxes cover every variable's whole support, past the largest double too. A verdict needs the
//! same outcome in all of them.

use super::context::Context;
use crate::formula::Op;
use crate::numeric::Chance;
use crate::rigorous::Interval;
use crate::rigorous::allowance::UNDERFLOW;
use crate::solver::tuning::VERDICT_WORK;

/// `Some(fails)` if interval arithmetic shows one outcome on the whole support, within `most` boxes.
pub(super) fn verdict(context: &Context<'_>, most: usize) -> Option<bool> {
    let margin = &context.model.margin;
    let used: Vec<usize> = margin.variables().collect();
    let whole: Vec<Interval> =
        context.model.variables.iter().map(|variable| variable.range(f64::INFINITY)).collect();
    let mut ranges = Vec::new();

    let zero_is_safe = is_never_zero(context);

    let (mut boxes, mut outcome) = (vec![(whole, 0)], None);
    for _ in 0..most.min(1 + VERDICT_WORK / margin.nodes.len()) {
        let Some((mut sides, turn)) = boxes.pop() else { break };
        let range = margin.enclose(|index| sides[index], &mut ranges);
        let touches_zero =
            range.lo == 0.0 && range.hi > 0.0 && !range.may_be_undefined && zero_is_safe;
        if let Some(fails) = range.fails().or(touches_zero.then_some(false)) {
            (*outcome.get_or_insert(fails) == fails).then_some(())?;
            continue;
        }
        let splittable = |turn: &usize| !sides[used[turn % used.len()]].is_point();
        let turn = (turn..turn + used.len()).find(splittable)?;
        let index = used[turn % used.len()];
        let Interval { lo, hi, .. } = sides[index];
        let cut = match (lo > f64::MIN, hi < f64::MAX) {
            (true, true) => lo.midpoint(hi),
            (true, false) => lo + lo.abs() + 1.0,
            (false, true) => hi - hi.abs() - 1.0,
            (false, false) => 0.0,
        };
        (lo < cut && cut < hi).then_some(())?;
        let side = sides[index];
        sides[index] = side.with_ends(lo, cut);
        boxes.push((sides.clone(), turn + 1));
        sides[index] = side.with_ends(cut, hi);
        boxes.push((sides, turn + 1));
    }
    outcome.filter(|_| boxes.is_empty())
}

/// Whether the margin is 0 with probability 0, so that a range which starts there is safe.
///
/// Either its form shows that, or it is analytic in continuous variables and not 0 at their medians: the zeros
/// of such a function have no volume. It must be analytic everywhere, which `asin(sin(x))` is not.
fn is_never_zero(context: &Context<'_>) -> bool {
    let margin = &context.model.margin;
    let is_analytic = margin.nodes.iter().all(|node| match node.op {
        Op::Variable(index) => context.variable(index).ugf().is_none_or(|ugf| ugf.len() == 1),
        Op::Constant(ref constant) => constant.range().is_bounded(),
        Op::Apply(function) => function.is_analytic(),
        Op::Sum | Op::Product => true,
        Op::Gap | Op::Power | Op::Map(_) | Op::Largest(_) | Op::If { .. } | Op::Custom(_) => false,
    });
    margin.almost_surely(|index| context.variable(index).kind())[margin.root()].nonzero
        || is_analytic
            && margin.enclose(|index| context.variable(index).range(0.0), &mut Vec::new()).lo > 0.0
}

/// The verdict on a discrete model whose computed chance is `failure`. A mass of 0 may have underflowed.
pub(super) fn discrete_verdict(context: &Context<'_>, failure: Chance) -> Option<bool> {
    (failure.yes == 0.0 || failure.no == 0.0).then_some(())?;
    let ugfs = context.model.used().filter_map(|index| context.variable(index).ugf());
    let least: f64 =
        ugfs.map(|ugf| ugf.terms().iter().fold(1.0, |least, term| term.1.min(least))).product();
    if least > UNDERFLOW { Some(failure.no == 0.0) } else { verdict(context, 1) }
}
