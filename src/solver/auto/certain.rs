//! Proves failure impossible or certain, by interval arithmetic and bisection on the formula as written.
//!
//! Invariant: the boxes cover every variable's whole support, past the largest double too, and all have the same
//! outcome.

use super::context::Context;
use crate::formula::Op;
use crate::numeric::Chance;
use crate::rigorous::Interval;
use crate::rigorous::allowance::UNDERFLOW;
/// The boxes to try once the estimate has met only one outcome: a few milliseconds for an ordinary formula.
const MOST_BOXES: usize = 2000;
/// The evaluations of one node that they may take, which keeps a long formula to a tenth of a second.
const MOST_WORK: usize = 2_000_000;

/// `Some(fails)` if one evaluation over the supports shows a single outcome.
pub(super) fn over_supports(context: &Context<'_>) -> Option<bool> {
    within_boxes(context, 1)
}

/// The same, with the supports cut into boxes, one variable after another.
pub(super) fn by_bisection(context: &Context<'_>) -> Option<bool> {
    within_boxes(context, MOST_BOXES)
}

fn within_boxes(context: &Context<'_>, most: usize) -> Option<bool> {
    let margin = &context.problem.margin;
    let used: Vec<usize> = margin.variables().collect();
    let whole: Vec<Interval> =
        context.problem.variables.iter().map(|variable| variable.support).collect();
    let mut ranges = Vec::new();

    let zero_is_safe = is_never_zero(context);

    let (mut boxes, mut outcome) = (vec![(whole, 0)], None);
    for _ in 0..most.min(1 + MOST_WORK / margin.nodes.len()) {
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
    let margin = &context.problem.margin;
    let is_analytic = margin.nodes.iter().all(|node| match node.op {
        Op::Variable(index) => {
            let variable = context.variable(index);
            variable.ugf().is_none() || variable.support.is_point()
        }
        Op::Constant(ref constant) => constant.range().is_bounded(),
        Op::Apply(function) => function.is_analytic(),
        Op::Sum | Op::Product => true,
        Op::Gap | Op::Power | Op::Map(_) | Op::Largest(_) | Op::If { .. } | Op::Custom(_) => false,
    });
    margin.almost_surely(|index| context.variable(index).kind())[margin.root()].nonzero
        || is_analytic
            && margin.enclose(|index| context.variable(index).range(0.0), &mut Vec::new()).lo > 0.0
}

/// The same for a problem of discrete variables whose computed chance is `failure`. A probability of 0 proves nothing
/// if a product of masses may have underflowed, or a variable has lost a term that way.
pub(super) fn of_discrete(context: &Context<'_>, failure: Chance) -> Option<bool> {
    (failure.rarer() == 0.0).then_some(())?;
    let ugfs = context.problem.used_variables().filter_map(|variable| variable.ugf());
    let least_mass: f64 = ugfs.map(|ugf| ugf.probabilities().fold(1.0, f64::min)).product();
    let is_complete = least_mass > UNDERFLOW && !context.problem.omits_terms();
    if is_complete { Some(failure.no == 0.0) } else { over_supports(context) }
}
