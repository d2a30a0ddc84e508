//! Splits off a narrow window of some sum, outside which nothing fails: beside a pole, or in a thin band.
//!
//! This is a change of measure. If the sum's density is between f and F on a window of width w, the failure probability
//! is between f w and F w times that of the case in which the sum is uniform on the window. That case has nothing
//! narrow in it.

use super::{Case, Combination, Split};
use crate::Distribution;
use crate::formula::Op;
use crate::numeric::roots::last_float;
use crate::rigorous::{Bounds, Interval};
use crate::solver::auto::context::Factor;
use crate::solver::auto::enclose::Encloser;

/// The sums that are tried, from the root down. Each try evaluates the margin some 130 times.
const MOST_SUMS: usize = 4;
/// A window must be under this share of its widest term's range, which is about a tenth of a standard deviation. Across
/// a wider one the density varies by more than the tolerance.
const WIDEST_WINDOW: f64 = 5e-3;
/// The window is widened by this share on each side, so that the edges of failure lie within it.
const PADDING: f64 = 0.01;

/// `None` unless such a sum is found.
pub(in crate::solver::auto) fn by_window(encloser: &Encloser<'_>) -> Option<Split> {
    let is_sum = |sum: &Factor| {
        *sum.op() == Op::Sum
            && sum.is_combination()
            && sum.formula.plan.random_args(sum.id).count() > 1
            && sum.range().is_bounded()
    };
    let sums = (0..encloser.root.id).rev().map(|id| encloser.root.at(id)).filter(is_sum);
    let case = sums.take(MOST_SUMS).find_map(|sum| within_window(encloser, &sum))?;
    // The tails count twice: they may fail outside the window, and the bounds on the density leave them out.
    let left_out = 2.0 * encloser.outside;
    Some(Split { cases: vec![case], combination: Combination::Exclusive, left_out })
}

fn within_window(encloser: &Encloser<'_>, sum: &Factor) -> Option<Case> {
    let (problem, plan) = (encloser.context.problem, &sum.formula.plan);
    let term = encloser.widest_variable_term(sum)?;

    // One of the sum's own variables, which occur nowhere else, stands for it.
    let index = *plan.variables_under(term.id).first()?;
    let margin = plan.expr.replaced(sum.id, |builder| builder.variable(index));
    let is_safe = |from: f64, to: f64| {
        let range = |other: usize| match other == index {
            true => Interval::new(from, to),
            false => problem.variables[other].range(encloser.reach),
        };
        margin.enclose(range, &mut Vec::new()).fails() == Some(false)
    };
    let Interval { lo, hi, .. } = sum.range();
    (is_safe(lo, lo) && is_safe(hi, hi)).then_some(())?;
    let from = last_float(|x| is_safe(lo, x), lo, hi).0;
    let to = last_float(|x| !is_safe(x, hi), lo, hi).1;
    (from < to && to - from < WIDEST_WINDOW * (term.range().hi - term.range().lo)).then_some(())?;
    let window = Interval::new(from - PADDING * (to - from), to + PADDING * (to - from));

    let density = encloser.density_of_sum(sum, &term, window)?;
    let mass = density.times(Interval::point(window.hi).plus(Interval::point(-window.lo)));
    let uniform = Distribution::uniform(window.lo, window.hi).ok()?;
    Some(Case {
        weight: Bounds { lo: mass.lo.max(0.0), hi: mass.hi },
        problem: problem.with_margin(margin).with_variable(index, uniform),
    })
}
