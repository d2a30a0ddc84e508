//! A formula of a model as a random variable of its own, of which many tails can be asked.

use super::auto::{self, MomentRequest, Moments};
use super::{Options, Problem, Solution, SolverCache, dependent};
use crate::formula::{Builder, Expr, Node, Op};
use crate::model::Model;
use crate::numeric::{Function, relative_to_least};
use crate::rigorous::Interval;
use crate::{Compression, Error, ErrorKind, Result, Ugf};

/// Undefined mass past this share of a tail is not subtracted from it, since too much would cancel.
const MOST_UNDEFINED_SHARE: f64 = 0.1;
/// An estimate with a guarantee that is within this ratio above it is taken to have met every region of failure.
const CONFIRMING_RATIO: f64 = 2.0;
/// Undefined values are looked for within these normal scores, which leave out 1e-15.
const UNDEFINED_REACH: f64 = 8.0;
/// A distribution that is not exact is cut down to so many terms, which is enough for a smooth plot.
const MOST_TERMS: usize = 4096;

pub(crate) struct Quantity {
    /// With the formula as its margin.
    problem: Problem,
    cache: SolverCache,
    /// Where the formula is defined.
    pub(crate) ugf: Ugf,
    pub(crate) is_exact: bool,
    pub(crate) undefined: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tail {
    pub(crate) probability: f64,
    pub(crate) relative_error: f64,
    /// What it is guaranteed not to exceed, or 1.
    pub(crate) ceiling: f64,
}

impl Quantity {
    pub(crate) fn new(model: &Model, expr: &Expr, options: &Options) -> Result<Self> {
        let cache = SolverCache::default();
        let problem = dependent::smallest_problem(model, expr, &cache)?;
        let exact = auto::exact(&problem, &cache);
        let is_exact = exact.is_some();
        let whole = exact.map_or_else(|| auto::distribution(&problem, options, &cache), Ok)?;
        let (undefined, finite) =
            (whole.probability(f64::is_nan), whole.filter(|value| value.is_finite()));
        // A grid may meet a pole that has no mass of its own.
        if finite.terms().is_empty() || is_exact && whole.probability(f64::is_infinite) > 0.0 {
            return Err(Error::new(
                ErrorKind::Undefined,
                "the formula is nowhere defined, or can be infinite",
            ));
        }
        let mut ugf = if finite.len() < whole.len() { finite.normalized() } else { finite };
        if !is_exact && ugf.len() > 2 * MOST_TERMS {
            ugf = ugf.compress(MOST_TERMS, Compression::Moments).unwrap_or(ugf);
        }
        let mut quantity = Self { problem, cache, ugf, is_exact, undefined };
        if !is_exact
            && (undefined > 0.0
                || quantity.range(UNDEFINED_REACH).may_be_undefined
                    && !quantity.problem.margin.is_opaque())
        {
            let undefined = quantity.problem.undefined_part();
            quantity.undefined =
                auto::solve(&undefined, &options.quiet(), &quantity.cache)?.failure.yes;
        }
        Ok(quantity)
    }

    /// Solves the problem that fails at `level` and beyond it, on the `upper` or the lower side.
    fn solve(&self, level: f64, upper: bool, options: &Options) -> Result<Solution> {
        let mut builder = Builder::default();
        let (value, level) = (self.problem.margin.copy_into(&mut builder), builder.constant(level));
        let margin =
            if upper { builder.difference(level, value) } else { builder.difference(value, level) };
        auto::solve(&self.problem.with_margin(builder.finish(margin)), options, &self.cache)
    }

    /// The probability of a value beyond `level`. One at that level may count or not.
    pub(crate) fn tail(&self, level: f64, upper: bool, options: &Options) -> Result<Tail> {
        if !options.enclosure
            && let Some((below, relative_error)) =
                auto::folded_below(&self.problem, &self.cache, level)
        {
            return Ok(Tail {
                probability: (1.0 - self.undefined) * below.not_if(upper).yes,
                relative_error,
                ceiling: 1.0,
            });
        }
        let solution = self.solve(level, upper, options)?;
        let (undefined, ceiling) =
            (solution.undefined.unwrap_or(0.0), solution.guarantee.map_or(1.0, |own| own.upper));
        let (solution, probability) = if undefined > MOST_UNDEFINED_SHARE * solution.failure.yes {
            // The safe side of the opposite model leaves the undefined mass out.
            let opposite = self.solve(level, !upper, &options.quiet())?;
            let safe = opposite.failure.no;
            (opposite, safe)
        } else {
            let defined = solution.failure.yes - undefined;
            (solution, defined)
        };
        let is_confirmed =
            !solution.was_overturned && ceiling < CONFIRMING_RATIO * solution.failure.yes;
        let own = solution.estimate_error.filter(|_| is_confirmed);
        let error = own.into_iter().chain(solution.relative_error).fold(1.0, f64::min);
        let rarer = solution.failure.rarer();
        let relative_error =
            if probability > rarer { relative_to_least(error * rarer, probability) } else { error };
        Ok(Tail { probability, relative_error, ceiling })
    }

    /// Holds its values while every variable is within the normal scores ±`reach`.
    pub(crate) fn range(&self, reach: f64) -> Interval {
        self.problem.range(reach)
    }

    /// Whether a divisor, or the cosine under a tangent, may be 0 while every variable is within the normal scores ±`reach`.
    pub(crate) fn may_have_pole(&self, reach: f64) -> bool {
        let (margin, mut ranges) = (&self.problem.margin, Vec::new());
        let is_bounded = margin
            .enclose(|index| self.problem.variables[index].range(reach), &mut ranges)
            .magnitude()
            .is_finite();
        let meets_pole = |(node, values): (&Node, &Interval)| match node.op {
            Op::Apply(Function::Tan) => ranges[node.args[0]].is_bounded() && !values.is_bounded(),
            Op::Apply(own @ (Function::Reciprocal | Function::Power(_))) => {
                let divisor = ranges[node.args[0]];
                own.has_pole_at_zero() && divisor.lo < 0.0 && divisor.hi > 0.0
            }
            _ => false,
        };
        !is_bounded && margin.nodes.iter().zip(&ranges).any(meets_pole)
    }

    /// Whether its form proves that no single value has a probability of its own.
    pub(crate) fn is_atomless(&self) -> bool {
        let margin = &self.problem.margin;
        margin.almost_surely(|index| self.problem.variables[index].kind())[margin.root()].atomless
    }

    /// Whether a step or a discrete variable can give it one.
    pub(crate) fn may_have_atom(&self) -> bool {
        self.problem.margin.may_have_atom(|index| self.problem.variables[index].kind())
            [self.problem.margin.root()]
    }

    /// The mean and the standard deviation. Those that are wanted must exist.
    pub(crate) fn moments(&self, request: MomentRequest<'_>) -> Moments {
        auto::moments(&self.problem, &self.cache, request)
    }
}
