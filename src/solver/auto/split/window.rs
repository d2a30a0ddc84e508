//! Splits off the narrow windows of some sum in which the margin can fail: beside a pole, or in a thin band.
//!
//! This is a change of measure. If the sum's density is between f and F on a window of width w, the probability of
//! failing there is between f w and F w times that of the case in which the sum is uniform on the window. Each stretch
//! between windows is a case too, in which the sum is clipped to that stretch; the margin is safe at the clips. No case
//! has anything narrow in it. A product of independent factors is taken the same way, and counts as a sum here.

use super::{Case, Combination, Split};
use crate::Distribution;
use crate::formula::{Expr, Op};
use crate::numeric::roots::last_float;
use crate::rigorous::{Bounds, Interval};
use crate::solver::auto::context::Factor;
use crate::solver::auto::enclose::{Encloser, spread};

/// The sums that are tried, from the root down. Each try evaluates the margin up to a thousand times.
const MOST_SUMS: usize = 4;
/// A window must be under this share of its widest term's range, which is about a tenth of a standard deviation. Across
/// a wider one the density varies by more than the tolerance.
const WIDEST_WINDOW: f64 = 5e-3;
/// The window is widened by this share on each side, so that the edges of failure lie within it.
const PADDING: f64 = 0.01;
/// The most windows of one sum. Each adds two cases.
const MOST_WINDOWS: usize = 4;
/// The sum's range is halved up to this many times in looking for them, which leaves pieces under the widest window.
const HALVINGS: u32 = 9;
/// The most nodes of a margin that is searched so, which keeps that to some ten milliseconds.
const MOST_NODES: usize = 300;

/// `None` unless such a sum is found.
pub(in crate::solver::auto) fn by_window(encloser: &Encloser<'_>) -> Option<Split> {
    let is_sum = |sum: &Factor| {
        matches!(sum.op(), Op::Sum | Op::Product)
            && sum.is_combination()
            && sum.formula.plan.random_args(sum.id).count() > 1
            && sum.range().is_bounded()
    };
    let sums = (0..encloser.root.id).rev().map(|id| encloser.root.at(id)).filter(is_sum);
    let cases = sums.take(MOST_SUMS).find_map(|sum| MarginOfSum::new(encloser, sum)?.cases())?;
    // The tails count for the whole, and again for each case, whose weight or whose clips leave them out.
    let left_out = (1 + cases.len()) as f64 * encloser.outside;
    Some(Split { cases, combination: Combination::Exclusive, left_out })
}

/// The margin as a function of one of its sums.
struct MarginOfSum<'a> {
    encloser: &'a Encloser<'a>,
    sum: Factor,
    /// The term whose density is taken.
    term: Factor,
    /// One of the sum's own variables, which occur nowhere else, stands for it in this margin.
    index: usize,
    margin: Expr,
}

impl<'a> MarginOfSum<'a> {
    fn new(encloser: &'a Encloser<'a>, sum: Factor) -> Option<Self> {
        let (plan, term) = (&sum.formula.plan, encloser.widest_variable_term(&sum)?);
        let index = *plan.variables_under(term.id).first()?;
        let margin = plan.expr.replaced(sum.id, |builder| builder.variable(index));
        Some(Self { encloser, sum, term, index, margin })
    }

    /// Whether it fails throughout these values of the sum, if it has one outcome there whatever the other variables.
    fn outcome(&self, from: f64, to: f64) -> Option<bool> {
        let Encloser { context, reach, .. } = self.encloser;
        let range = |other: usize| match other == self.index {
            true => Interval::new(from, to),
            false => context.variable(other).range(*reach),
        };
        self.margin.enclose(range, &mut Vec::new()).fails()
    }

    fn is_safe(&self, from: f64, to: f64) -> bool {
        self.outcome(from, to) == Some(false)
    }

    /// Adds the pieces of a range that may fail to a list of such stretches, in order.
    fn bisect(&self, from: f64, to: f64, halvings: u32, stretches: &mut Vec<[f64; 2]>) {
        match (self.outcome(from, to), stretches.last_mut()) {
            (Some(false), _) => {}
            (None, _) if halvings > 0 => {
                self.bisect(from, from.midpoint(to), halvings - 1, stretches);
                self.bisect(from.midpoint(to), to, halvings - 1, stretches);
            }
            (_, Some(last)) if last[1] == from => last[1] = to,
            _ => stretches.push([from, to]),
        }
    }

    /// The narrow stretches that may fail, in order. The margin is safe at their ends.
    fn windows(&self) -> Vec<Interval> {
        let (Interval { lo, hi, .. }, mut stretches) = (self.sum.range(), Vec::new());
        self.bisect(
            lo,
            hi,
            if self.margin.nodes.len() <= MOST_NODES { HALVINGS } else { 0 },
            &mut stretches,
        );
        let widest = WIDEST_WINDOW * spread(&self.sum, self.term.range());
        let window = |[lo, hi]: [f64; 2]| {
            (self.is_safe(lo, lo) && self.is_safe(hi, hi)).then_some(())?;
            let from = last_float(|x| self.is_safe(lo, x), lo, hi).0;
            let to = last_float(|x| !self.is_safe(x, hi), lo, hi).1;
            let (from, to) = (from - PADDING * (to - from), to + PADDING * (to - from));
            let is_usable = from < to
                && spread(&self.sum, Interval::new(from, to)) < widest
                && self.is_safe(from, from)
                && self.is_safe(to, to);
            is_usable.then(|| Interval::new(from, to))
        };
        stretches.into_iter().take(2 * MOST_WINDOWS).filter_map(window).take(MOST_WINDOWS).collect()
    }

    fn cases(&self) -> Option<Vec<Case>> {
        let windows = self.windows();
        (!windows.is_empty() && windows.windows(2).all(|pair| pair[0].hi < pair[1].lo))
            .then_some(())?;
        let mut cases: Vec<Case> =
            windows.iter().map(|&window| self.within(window)).collect::<Option<_>>()?;
        let starts = [None].into_iter().chain(windows.iter().map(|own| Some(own.hi)));
        let ends = windows.iter().map(|own| Some(own.lo)).chain([None]);
        cases.extend(starts.zip(ends).filter_map(|(from, to)| self.clipped(from, to)));
        Some(cases)
    }

    fn within(&self, window: Interval) -> Option<Case> {
        let density = self.encloser.density_of_sum(&self.sum, &self.term, window)?;
        let mass = density.times(Interval::point(window.hi).plus(Interval::point(-window.lo)));
        let uniform = Distribution::uniform(window.lo, window.hi).ok()?;
        let problem = self.encloser.context.problem.with_margin(self.margin.clone());
        Some(Case {
            weight: Bounds { lo: mass.lo.max(0.0), hi: mass.hi },
            problem: problem.with_variable(self.index, uniform),
        })
    }

    /// The case of the stretch between two windows, or on one side of them all. `None` if it cannot fail.
    fn clipped(&self, from: Option<f64>, to: Option<f64>) -> Option<Case> {
        let (expr, range) = (&self.sum.formula.plan.expr, self.sum.range());
        (!self.is_safe(from.unwrap_or(range.lo), to.unwrap_or(range.hi))).then_some(())?;
        let margin = expr.replaced(self.sum.id, |builder| {
            let sum = builder.import(expr, &[self.sum.id], |_, _| None)[0];
            [(from, 1), (to, 2)].into_iter().fold(sum, |inner, (clip, k)| {
                let clip = clip.map(|clip| builder.constant(clip));
                clip.map_or(inner, |clip| builder.node(Op::Largest(k), [inner, clip]))
            })
        });
        Some(Case {
            weight: Bounds::certain(true),
            problem: self.encloser.context.problem.with_margin(margin),
        })
    }
}
