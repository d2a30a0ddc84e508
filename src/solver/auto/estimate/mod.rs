//! The estimate: factors are folded into tables, and the core that is left is integrated or sampled.
//!
//! Its error is estimated, not proved. `passes` follows the tails ever further until they cover the answer. Each pass
//! tries the `trapezoid` rule, then adaptive `quadrature`, then `line_sampling`, and takes the first that converges.

mod accuracy;
mod boundary;
mod cdf_table;
mod distribution;
mod failure_points;
mod fold_laws;
mod function_law;
mod inspect;
mod integrand;
mod interpolated_sum;
mod law;
mod line_sampling;
mod moments;
mod passes;
mod quadrature;
mod roots;
mod rounding;
mod sobol;
mod strata;
#[cfg(test)]
mod tests;
mod trapezoid;

pub(in crate::solver) use boundary::{Boundary, Root};
pub(super) use distribution::{distribution, folded_below, folded_law};
pub(in crate::solver) use failure_points::{FailureScores, failure_points, failure_scores};
pub(in crate::solver) use law::Law;
pub(super) use moments::moments;
pub(crate) use moments::{MomentRequest, Moments, Scale};

use super::context::Context;
use super::sampling::{Proposal, ScoreSpace};
use crate::formula::Op;
use crate::interference::Interference;
use crate::numeric::Chance;
use crate::rigorous::Bounds;
use crate::rigorous::allowance::UNDERFLOW;
use crate::solver::{Options, Problem};
use crate::text;
use line_sampling::Budget;

/// The relative error that is reported for one distribution against another, whose integral aims a hundred times
/// closer.
const PAIR_ERROR: f64 = 1e-8;
/// If rounding hides this share of an even chance, tables would follow only noise, and the margin is sampled instead.
const NOISY_SHARE: f64 = 0.05;
/// With more variables than this, folding them first is quicker even for a short sample.
const MOST_SCREENED_VARIABLES: usize = 50;
/// Undefined values are not looked for in tails lighter than this share of the failure probability.
const UNDEFINED_TAIL_SHARE: f64 = 1e-4;
/// Their probability keeps its digits down to this share of it, since it is printed beside that.
const UNDEFINED_FLOOR_SHARE: f64 = 1e-2;

/// How an estimate was made, from the most reliable way to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Source {
    /// A sum over discrete values, or a proof that one outcome is certain.
    Exact,
    Integrated,
    /// Integrated, from a table that fell short of its tolerance or dropped terms.
    RoughTables,
    Sampled,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) failure: Chance,
    /// The absolute error of either probability. It is 0 only for an outcome that is proved certain.
    pub(super) error: f64,
    /// The share of the rarer outcome for which doubles cannot resolve the margin's sign. The error includes it.
    pub(super) unresolved: f64,
    /// The most that a sampled estimate may lack, in regions that its proposal density seldom reaches. These do not
    /// show in its scatter, so the error leaves them out.
    pub(super) unexamined: f64,
    pub(super) source: Source,
    /// The part of the failure probability where the margin is undefined.
    pub(super) undefined: f64,
}

impl Estimate {
    pub(super) fn exact(failure: Chance, undefined: f64) -> Self {
        Self {
            failure,
            error: 0.0,
            unresolved: 0.0,
            unexamined: 0.0,
            source: Source::Exact,
            undefined,
        }
    }

    fn new(failure: Chance, relative_error: f64, source: Source) -> Self {
        let error = relative_error * failure.rarer() + UNDERFLOW;
        let unexamined = if source == Source::Sampled { failure.no } else { 0.0 };
        Self { failure, error, unresolved: 0.0, unexamined, source, undefined: 0.0 }
    }

    /// The error over the rarer outcome's probability, to three digits, and at most 1.
    pub(super) fn relative_error(&self) -> f64 {
        let share =
            if self.error > 0.0 { (self.error / self.failure.rarer()).min(1.0) } else { 0.0 };
        text::rounded(share, 3).parse().unwrap_or(share)
    }

    /// Whether it is within its own error of the bounds.
    pub(super) fn agrees_with(&self, bounds: Bounds) -> bool {
        bounds.lo <= self.failure.yes + self.error && self.failure.yes - self.error <= bounds.hi
    }

    /// A sampled estimate of the same problem, which keeps what this one knows of rounding and of undefined values.
    pub(super) fn replaced_by(self, sampled: Self) -> Self {
        Self { undefined: self.undefined, ..sampled }.with_unresolved(self.unresolved)
    }

    fn with_unresolved(self, unresolved: f64) -> Self {
        Self { unresolved, error: self.error.max(unresolved * self.failure.rarer()), ..self }
    }
}

/// The usual estimate. A probability below `floor` need only be accurate relative to that.
pub(super) fn first(context: &Context<'_>, options: &Options, floor: f64) -> Estimate {
    let budget = if options.is_rough { Budget::CHECK } else { Budget::FULL };
    match of_pair(context.problem) {
        Some(failure) => Estimate::new(failure, PAIR_ERROR, Source::Integrated)
            .with_unresolved(rounding::unresolved_share(context, failure)),
        None if options.is_screening && is_quicker_to_sample(context) => line_sampling::of_space(
            ScoreSpace::flattened(context.problem),
            options.seed,
            Budget::SCREENING,
        ),
        None => by_passes(context, options.seed, floor, budget, false),
    }
}

/// Quadrature over a core of two or more dimensions can take a second far out in a tail. A short sample takes milliseconds
/// wherever it is.
fn is_quicker_to_sample(context: &Context<'_>) -> bool {
    context.problem.used().count() <= MOST_SCREENED_VARIABLES
        && super::reduce::dimensions(context) >= 2
}

/// One that looks closely for narrow features, at many times the cost.
pub(super) fn thorough(context: &Context<'_>, seed: u64) -> Estimate {
    by_passes(context, seed, 0.0, Budget::FULL, true)
}

/// A quick one that shares no rewrite and no table with the others, and so can check them.
pub(super) fn by_short_sample(context: &Context<'_>, seed: u64) -> Estimate {
    line_sampling::of_space(ScoreSpace::as_written(context.problem), seed, Budget::CHECK)
}

/// One from a proposal density that has been fitted already.
pub(super) fn from_proposal(proposal: &Proposal, seed: u64) -> Estimate {
    line_sampling::estimate(proposal, seed, Budget::SECOND)
}

/// The probability that the margin is undefined, where that could matter beside that of `failure`.
pub(super) fn undefined(context: &Context<'_>, seed: u64, failure: f64) -> f64 {
    let reach = context.reach(UNDEFINED_TAIL_SHARE * failure);
    if failure == 0.0 || !context.problem.range(reach).may_be_undefined {
        return 0.0;
    }
    let problem = context.problem.undefined_part();
    passes::roughly(&Context::new(&problem, context.cache), seed, UNDEFINED_FLOOR_SHARE * failure)
}

fn by_passes(
    context: &Context<'_>,
    seed: u64,
    floor: f64,
    budget: Budget,
    is_thorough: bool,
) -> Estimate {
    let (estimate, known_undefined) =
        if rounding::unresolved_share(context, Chance::small(0.5)) > NOISY_SHARE {
            // Sampling it as written would lose the constants that planning cancels.
            let planned = context.plan(&context.problem.margin, 0.0).formula.plan.expr.clone();
            let space = ScoreSpace::as_written(&context.problem.with_margin(planned));
            (line_sampling::of_space(space, seed, Budget::NOISY), None)
        } else {
            let last = passes::until_covered(context, seed, floor, budget, is_thorough);
            (last.estimate, last.undefined)
        };
    let undefined =
        known_undefined.unwrap_or_else(|| undefined(context, seed, estimate.failure.yes));
    Estimate { undefined, ..estimate }
        .with_unresolved(rounding::unresolved_share(context, estimate.failure))
}

/// The failure chance of a margin that is one variable less another, to the accuracy of [`Interference`].
fn of_pair(problem: &Problem) -> Option<Chance> {
    let nodes = &problem.margin.nodes;
    let variable = |id: usize| match nodes[id].op {
        Op::Variable(index) => problem.variables[index].distribution(),
        _ => None,
    };
    let negated = |id: usize| match (&nodes[id].op, &nodes[id].args[..]) {
        (Op::Product, &[sign, arg]) if nodes[sign].op == Op::Constant((-1.0).into()) => {
            variable(arg)
        }
        _ => None,
    };
    let root = &nodes[problem.margin.root()];
    let (&Op::Sum, &[a, b], 2) = (&root.op, &root.args[..], problem.used().count()) else {
        return None;
    };
    let (strength, stress) = variable(a).zip(negated(b)).or_else(|| variable(b).zip(negated(a)))?;
    Some(Interference::new(strength, stress).ok()?.success().not())
}
