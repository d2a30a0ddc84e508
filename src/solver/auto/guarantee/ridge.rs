//! Finds the terms of a test that are ridge functions, each a function of one linear form of the normal scores, and
//! bounds each from below by a parabola.
//!
//! A variable is such a function of its own score, and a member of a Gaussian copula of a weighted sum of scores.
//!
//! Invariant: while every score, and every such form, is within the reach, a term is at least its parabola.

use std::sync::Arc;

use crate::formula::{Builder, Expr, Id, Op, flatten};
use crate::model::Marginal;
use crate::numeric::{Function, dot, grid, norm};
use crate::rigorous::Interval;
use crate::rigorous::allowance::{HALF_SPACE, OPERATION};

/// A term is compared with its parabola at this many steps to a unit of score. Each lowers the parabola by its own rise.
const STEPS_PER_SCORE: f64 = 128.0;
/// The parabola takes the term's slope between this many scores on either side of the failures.
const SLOPE_REACH: f64 = 0.5;
/// The curvatures that are tried, as shares of the one that keeps the parabola under the term without lowering it.
const CURVATURE_SHARES: [f64; 8] = [1.0, 0.95, 0.9, 0.8, 0.7, 0.5, 0.25, 0.0];
/// That curvature is judged this many scores from the failures, or further. Nearer, the steps' own rise would decide it.
const CURVATURE_DISTANCE: f64 = 1.5;

/// `mean + weights · z`, give or take `error`.
#[derive(Clone)]
struct LinearForm {
    mean: f64,
    weights: Vec<f64>,
    error: f64,
}

/// What a node depends on.
#[derive(Clone, Copy, PartialEq)]
enum Argument {
    Nothing,
    /// This node alone, which is a linear form or a variable.
    One(Id),
    Several,
}

/// A term that is at least `coefficients` · (1, y, y²), where y is the scores' product with a unit `direction`.
pub(super) struct Parabola {
    pub(super) direction: Vec<f64>,
    pub(super) coefficients: [f64; 3],
}

/// The terms of a test, sorted into ridge functions and the rest. The two kinds have no variable in common.
pub(super) struct RidgeTerms<'a> {
    test: Expr,
    variables: &'a [Arc<Marginal>],
    reach: f64,
    forms: Vec<Option<LinearForm>>,
    /// Each with its argument.
    ridges: Vec<(Id, Id)>,
    others: Vec<Id>,
}

impl LinearForm {
    fn size(&self, reach: f64) -> f64 {
        self.mean.abs()
            + reach * self.weights.iter().map(|weight| weight.abs()).sum::<f64>()
            + self.error
    }

    /// Adds `scale` times `other`, for any real scale within those bounds.
    fn add(&mut self, scale: Interval, other: &Self, reach: f64) {
        self.mean += scale.lo * other.mean;
        self.weights
            .iter_mut()
            .zip(&other.weights)
            .for_each(|(own, weight)| *own += scale.lo * weight);
        let doubt = scale.hi - scale.lo + OPERATION * scale.magnitude();
        self.error += scale.magnitude() * other.error
            + doubt * other.size(reach)
            + OPERATION * self.size(reach);
    }
}

/// For each node, its linear form if it has one.
fn linear_forms(test: &Expr, variables: &[Arc<Marginal>], reach: f64) -> Vec<Option<LinearForm>> {
    let level = |mean: f64| LinearForm { mean, weights: vec![0.0; variables.len()], error: 0.0 };
    let bounded =
        |id: Id| Some(test.nodes[id].op.constant()?.range()).filter(|range| range.is_bounded());
    let mut forms: Vec<Option<LinearForm>> = Vec::with_capacity(test.nodes.len());
    for (id, node) in test.nodes.iter().enumerate() {
        let form = || {
            let (mut form, one) = (level(0.0), Interval::point(1.0));
            match (&node.op, &node.args[..]) {
                (Op::Constant(_), _) => form.add(bounded(id)?, &level(1.0), reach),
                (&Op::Variable(axis), _) => {
                    let (mean, sd) = variables[axis].distribution()?.as_pair("normal")?;
                    let mut own = level(mean);
                    own.weights[axis] = sd;
                    form.add(one, &own, reach);
                }
                (Op::Product, &[scale, inner]) => {
                    form.add(bounded(scale)?, forms[inner].as_ref()?, reach)
                }
                (Op::Sum, terms) => terms.iter().try_for_each(|&term| {
                    forms[term].as_ref().map(|own| form.add(one, own, reach))
                })?,
                _ => return None,
            }
            Some(form)
        };
        forms.push(form());
    }
    forms
}

/// The test over the size of the factors that multiply a long sum in it, so that the terms of that sum are its own.
fn divided_through(test: &Expr, variables: &[Arc<Marginal>], reach: f64) -> Option<Expr> {
    let (nodes, mut ranges) = (&test.nodes, Vec::new());
    let terms =
        Some(&nodes[test.root()]).filter(|root| root.op == Op::Sum).map(|root| &root.args)?;
    let products = terms.iter().filter(|&&term| nodes[term].op == Op::Product);
    let sums =
        products.flat_map(|&term| nodes[term].args.iter().map(move |&factor| (term, factor)));
    let (term, sum) =
        sums.filter(|own| nodes[own.1].op == Op::Sum).max_by_key(|own| nodes[own.1].args.len())?;
    (nodes[sum].args.len() > terms.len()).then_some(())?;

    test.enclose(|axis| variables[axis].values_over(Interval::new(-reach, reach)), &mut ranges);
    let mut factors = nodes[term].args.to_vec();
    factors.remove(factors.iter().position(|&factor| factor == sum)?);
    factors
        .iter()
        .all(|&factor| ranges[factor].is_bounded() && !ranges[factor].contains(0.0))
        .then_some(())?;
    let sign: f64 = factors.iter().map(|&factor| ranges[factor].lo.signum()).product();

    let (mut builder, mut others) = (Builder::default(), terms.to_vec());
    others.remove(others.iter().position(|&other| other == term)?);
    let [others, factors, sum] =
        [others, factors, vec![sum]].map(|ids| builder.import(test, &ids, |_, _| None));
    let (others, divisor) = (builder.node(Op::Sum, others), builder.node(Op::Product, factors));
    let inverse = builder.apply(Function::Reciprocal, divisor);
    let quotient = builder.node(Op::Product, [others, inverse]);
    let signed = [quotient, sum[0]].map(|own| builder.scaled(sign, own));
    let root = builder.node(Op::Sum, signed);
    Some(flatten(&builder.finish(root), &|axis| variables[axis].kind()))
}

impl<'a> RidgeTerms<'a> {
    /// `None` unless the test is a sum. Its variables are numbered as axes.
    pub(super) fn new(test: &Expr, variables: &'a [Arc<Marginal>], reach: f64) -> Option<Self> {
        let test = divided_through(test, variables, reach).unwrap_or_else(|| test.clone());
        let terms = Some(&test.nodes[test.root()]).filter(|root| root.op == Op::Sum)?.args.clone();
        let forms = linear_forms(&test, variables, reach);
        let mut arguments: Vec<Argument> = Vec::with_capacity(test.nodes.len());
        for (id, node) in test.nodes.iter().enumerate() {
            let joined = |all: Argument, &arg: &Id| match (all, arguments[arg]) {
                (Argument::Nothing, own) | (own, Argument::Nothing) => own,
                (one, other) => {
                    if one == other {
                        one
                    } else {
                        Argument::Several
                    }
                }
            };
            arguments.push(match node.op {
                Op::Constant(_) => Argument::Nothing,
                Op::Variable(_) => Argument::One(id),
                _ if forms[id].is_some() => Argument::One(id),
                _ => node.args.iter().fold(Argument::Nothing, joined),
            });
        }
        let (mut ridges, mut others) = (Vec::new(), Vec::new());
        for term in terms {
            match arguments[term] {
                Argument::One(argument) => ridges.push((term, argument)),
                _ => others.push(term),
            }
        }
        let mut sorted = Self { test, variables, reach, forms, ridges, others };
        sorted.separate();
        Some(sorted)
    }

    /// Which axes these terms depend on.
    fn axes_of(&self, terms: &[Id]) -> Vec<bool> {
        let mut axes = vec![false; self.variables.len()];
        self.sum_of(terms).variables().for_each(|axis| axes[axis] = true);
        axes
    }

    fn sum_of(&self, terms: &[Id]) -> Expr {
        let mut builder = Builder::default();
        let (zero, copies) =
            (builder.constant(0.0), builder.import(&self.test, terms, |_, _| None));
        let root = builder.node(Op::Sum, copies.into_iter().chain([zero]));
        builder.finish(root)
    }

    /// Counts among the others any ridge function that shares a variable with them.
    fn separate(&mut self) {
        loop {
            let taken = self.axes_of(&self.others);
            let shares =
                |own: &(Id, Id)| self.test.with_root(own.0).variables().any(|axis| taken[axis]);
            let (sharing, apart): (Vec<_>, Vec<_>) = self.ridges.iter().copied().partition(shares);
            if sharing.is_empty() {
                return;
            }
            self.others.extend(sharing.iter().map(|own| own.0));
            self.ridges = apart;
        }
    }

    /// How many of the ridge functions are not linear.
    pub(super) fn curved(&self) -> usize {
        self.ridges.iter().filter(|own| self.forms[own.0].is_none()).count()
    }

    /// The sum of the other terms.
    pub(super) fn rest(&self) -> Expr {
        self.sum_of(&self.others)
    }

    /// For each ridge function, a parabola that is close to it near the point `centre`. `None` if one is not bounded.
    pub(super) fn parabolas(&self, centre: &[f64]) -> Option<Vec<Parabola>> {
        crate::parallel::map(&self.ridges, |&(term, argument)| {
            self.parabola(term, argument, centre)
        })
        .into_iter()
        .collect()
    }

    fn parabola(&self, term: Id, argument: Id, centre: &[f64]) -> Option<Parabola> {
        let (form, reach) = (self.forms[argument].as_ref(), self.reach);
        let own_axis =
            if let Op::Variable(axis) = self.test.nodes[argument].op { Some(axis) } else { None };
        let sd = form.map_or(1.0, |form| norm(&form.weights));
        let direction: Vec<f64> = match form {
            Some(form) => form.weights.iter().map(|weight| weight / sd).collect(),
            None => {
                (0..centre.len()).map(|axis| f64::from(u8::from(Some(axis) == own_axis))).collect()
            }
        };
        let values_over = |scores: Interval| match form {
            Some(form) => {
                let error = form.error + HALF_SPACE * form.size(reach);
                Some(Interval::new(
                    form.mean + sd * scores.lo - error,
                    form.mean + sd * scores.hi + error,
                ))
            }
            None => Some(self.variables[own_axis?].values_over(scores)),
        };

        // The term's least value within each step.
        let (function, mut ranges) =
            (self.test.extract(&[term], |id| id == argument).0, Vec::new());
        let scores: Vec<f64> =
            grid(-reach, reach, (2.0 * reach * STEPS_PER_SCORE) as usize).collect();
        let least = |step: &[f64]| {
            let values = values_over(Interval::new(step[0], step[1]))?;
            Some(function.enclose(|_| values, &mut ranges))
                .filter(|range| range.is_bounded())
                .map(|range| range.lo)
        };
        let floors: Vec<f64> = scores.windows(2).map(least).collect::<Option<_>>()?;
        let middle = dot(&direction, centre).clamp(SLOPE_REACH - reach, reach - SLOPE_REACH);
        let coefficients = parabola_under(&scores, &floors, middle);
        (sd.is_normal() && coefficients.iter().all(|own| own.is_finite()))
            .then_some(Parabola { direction, coefficients })
    }
}

/// The coefficients of a parabola that is under each of `floors` between two of `scores`. Among those that are tried, it
/// has the highest mean for a unit normal about `middle`.
fn parabola_under(scores: &[f64], floors: &[f64], middle: f64) -> [f64; 3] {
    let floor_at =
        |y: f64| floors[scores.partition_point(|&own| own <= y).clamp(1, floors.len()) - 1];
    let slope =
        (floor_at(middle + SLOPE_REACH) - floor_at(middle - SLOPE_REACH)) / (2.0 * SLOPE_REACH);
    let steps = || {
        scores
            .windows(2)
            .zip(floors)
            .map(|(ends, &floor)| ([ends[0] - middle, ends[1] - middle], floor))
    };
    let (central, far) =
        (floor_at(middle), steps().filter(|(ends, _)| ends[0].abs() > CURVATURE_DISTANCE));
    let touching = far
        .map(|([t, _], floor)| (floor - central - slope * t) / (t * t))
        .fold(f64::INFINITY, f64::min);

    // Within a step of width h, a parabola is at most |curvature| h² / 4 above the higher of its ends.
    let with_curvature = |curvature: f64| {
        let clearance = |([from, to], floor): ([f64; 2], f64)| {
            let [first, last] = [from, to].map(|t| t * (slope + curvature * t));
            floor - first.max(last) - curvature.abs() * (to - from).powi(2) / 4.0
        };
        (steps().map(clearance).fold(f64::INFINITY, f64::min), curvature)
    };
    let tried = CURVATURE_SHARES.map(|share| with_curvature(share * touching));
    let (level, curvature) =
        tried.into_iter().fold(tried[0], |a, b| if b.0 + b.1 > a.0 + a.1 { b } else { a });
    let span = 2.0 * scores[scores.len() - 1];
    let rounding = HALF_SPACE * (level.abs() + span * (slope.abs() + span * curvature.abs()));
    [
        level - middle * (slope - curvature * middle) - rounding,
        slope - 2.0 * curvature * middle,
        curvature,
    ]
}
