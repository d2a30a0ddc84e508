//! A formula of a model as a random variable of its own, of which many tails can be asked.

use super::auto::{self, MomentRequest, Moments};
use super::evidence::{self, Conditioned};
use super::{Options, Problem, Solution, SolverCache, dependent};
use crate::formula::{Builder, Expr, Id, Node, Op};
use crate::model::Model;
use crate::numeric::{Chance, Function, relative_to_least};
use crate::rigorous::Interval;
use crate::{Compression, Error, ErrorKind, Result, Ugf, parallel};

/// Undefined mass past this share of a tail is not subtracted from it, since too much would cancel.
const MOST_UNDEFINED_SHARE: f64 = 0.1;
/// An estimate with a guarantee that is within this ratio above it is taken to have met every region of failure.
const CONFIRMING_RATIO: f64 = 2.0;
/// Undefined values are looked for within these normal scores, which leave out 1e-15.
const UNDEFINED_REACH: f64 = 8.0;
/// A distribution that is not exact is cut down to so many terms, which is enough for a smooth plot.
const MOST_TERMS: usize = 4096;
/// The posterior of a discrete formula of up to so many values is found for each of them, at a solve each.
const MOST_POSTERIOR_VALUES: usize = 2000;

pub(crate) struct Quantity {
    /// With the formula as its margin.
    problem: Problem,
    cache: SolverCache,
    /// The model's evidence, if it has any, and the formula in the model's own variables.
    given: Option<(Conditioned, Expr)>,
    /// For a posterior, the error of the UGF's mean and sd, as a share of that sd.
    pub(crate) posterior_error: Option<f64>,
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

/// A function of a formula.
fn of_formula(expr: &Expr, function: impl FnOnce(&mut Builder, Id) -> Id) -> Expr {
    let mut builder = Builder::default();
    let value = expr.copy_into(&mut builder);
    let root = function(&mut builder, value);
    builder.finish(root)
}

/// The margin that fails where a formula is at `level` or beyond it.
fn beyond(expr: &Expr, level: f64, upper: bool) -> Expr {
    of_formula(expr, |builder, value| {
        let level = builder.constant(level);
        if upper { builder.difference(level, value) } else { builder.difference(value, level) }
    })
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
        let mut quantity =
            Self { problem, cache, given: None, posterior_error: None, ugf, is_exact, undefined };
        if !model.evidence.is_empty() {
            return quantity.conditioned(model, expr, &options.quiet());
        }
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

    /// The posterior of this prior.
    fn conditioned(mut self, model: &Model, expr: &Expr, options: &Options) -> Result<Self> {
        let given = Conditioned::new(model, options, &self.cache)?;
        let solve = |margin: Expr| given.solve(&margin, options, &self.cache);
        if self.undefined > 0.0 || self.range(UNDEFINED_REACH).may_be_undefined && !expr.is_opaque()
        {
            self.undefined =
                solve(of_formula(expr, |builder, value| builder.apply(Function::Defined, value)))?
                    .failure
                    .yes;
        }
        let defined = 1.0 - self.undefined;
        if defined <= 0.0 {
            return Err(Error::new(
                ErrorKind::Undefined,
                "given the evidence, the formula is nowhere defined",
            ));
        }
        let error_of =
            |solution: &Solution| solution.relative_error.unwrap_or(0.0) * solution.failure.rarer();
        let (ugf, error) = if self.is_exact && self.ugf.len() <= MOST_POSTERIOR_VALUES {
            let solutions = parallel::map(self.ugf.terms(), |&(level, _)| {
                solve(of_formula(expr, |builder, value| {
                    let gap = builder.shifted(-level, value);
                    builder.apply(Function::Abs, gap)
                }))
            });
            let solutions: Vec<Solution> = solutions.into_iter().collect::<Result<_>>()?;
            let masses = solutions.iter().map(|own| (own.failure.yes - self.undefined).max(0.0));
            (
                Ugf::from_weights(self.ugf.values().zip(masses))?,
                solutions.iter().map(error_of).sum(),
            )
        } else {
            self.is_exact = false;
            evidence::tabulate(&self.ugf, &|level| {
                let solution = solve(beyond(expr, level, false))?;
                let Chance { yes, no } = solution.failure;
                Ok((
                    Chance {
                        yes: (yes - self.undefined).max(0.0) / defined,
                        no: (no / defined).min(1.0),
                    },
                    error_of(&solution),
                ))
            })?
        };
        let is_discrete = |index: usize| model.marginal(index).ugf().is_some();
        let is_exact = self.is_exact
            && model.evidence.measurements.is_empty()
            && model.evidence.variables().all(is_discrete);
        Ok(Self {
            ugf,
            is_exact,
            posterior_error: Some(error),
            given: Some((given, expr.clone())),
            ..self
        })
    }

    /// The distribution, less the mass at which the formula is undefined.
    pub(super) fn partial_ugf(&self) -> Result<Ugf> {
        Ugf::partial((&self.ugf).into_iter().map(|(value, p)| (value, p * (1.0 - self.undefined))))
    }

    /// Solves the problem that fails at `level` and beyond it, on the `upper` or the lower side.
    fn solve(&self, level: f64, upper: bool, options: &Options) -> Result<Solution> {
        match &self.given {
            Some((given, expr)) => given.solve(&beyond(expr, level, upper), options, &self.cache),
            None => {
                let margin = beyond(&self.problem.margin, level, upper);
                auto::solve(&self.problem.with_margin(margin), options, &self.cache)
            }
        }
    }

    /// The probability of a value beyond `level`. One at that level may count or not.
    pub(crate) fn tail(&self, level: f64, upper: bool, options: &Options) -> Result<Tail> {
        if !options.enclosure
            && self.given.is_none()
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
