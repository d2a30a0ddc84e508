//! Folds laws up the plan: sums and products by numerical convolution, and order statistics by counting independent
//! events.
//!
//! A factor must be one that `Context::foldable` allows. Its law depends only on the factor and the accuracy, so it may
//! come from the shared cache.

use std::sync::Arc;

use super::accuracy::Accuracy;
use super::cdf_table::{CdfTable, FIRST_STEPS};
use super::function_law::function_law;
use super::law::{Law, first_points};
use crate::cache::fingerprint;
use crate::exact::combine;
use crate::formula::{Constant, Op};
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::{Chance, grid, normal};
use crate::solver::auto::context::{Context, Factor};
use crate::solver::auto::join::joined;
use crate::{Compression, Distribution, Ugf, parallel};

/// Two discrete operands are each compressed to this many terms, which leaves four million pairs. The result is then
/// rough.
const MOST_ATOMS: usize = 2000;
/// The same for one beside a continuous operand. Each term is visited for every point of the table: a few tenths of a
/// second.
const MOST_ATOMS_BESIDE_CONTINUOUS: usize = 100_000;
/// The steps on each operand of the grid that finds a result's first points: about one to a unit of score.
const ROUGH_GRID_STEPS: usize = 14;
/// The width in scores of the first panels of a convolution integral, over which 17 nodes resolve the normal density.
const CONVOLUTION_PANEL: f64 = 3.0;
/// Its relative error, about that which the table allows.
const CONVOLUTION_ERROR: f64 = 1e-5;
/// Its most splits: enough to close in on three kinks or jumps.
const CONVOLUTION_SPLITS: usize = 60;
/// A tail that comes out above this was the larger one, and the other is integrated instead, which keeps its digits.
const LARGER_TAIL: f64 = 0.8;
/// Keeps the corners of a grid, whose masses would underflow, among its terms.
const LEAST_MASS: f64 = 1e-300;

pub(super) struct LawFolder<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) accuracy: Accuracy,
}

impl LawFolder<'_> {
    pub(super) fn law(&self, factor: &Factor) -> Arc<Law> {
        let Accuracy { floor, reach, is_thorough, .. } = self.accuracy;
        // With one continuous variable there is no inner loop, so its own functions are fast enough.
        let tabulate = self.context.problem.continuous_count() > 1;
        let key = factor.fingerprint()
            ^ fingerprint(&(floor.to_bits(), reach.to_bits(), is_thorough, tabulate));
        self.context.cache.laws.get_or(key, Law::size, || {
            self.make(factor, tabulate).with_atoms_if(factor.may_have_atom())
        })
    }

    fn make(&self, factor: &Factor, tabulate: bool) -> Law {
        if let Some(folded) = self.context.folded(factor) {
            return Law::discrete(&folded.ugf);
        }
        let op = factor.op();
        if let Op::Variable(index) = *op
            && let Some(distribution) = self.context.variable(index).distribution()
        {
            return if tabulate && !distribution.is_quick() {
                self.table(distribution)
            } else {
                Law::exact(distribution)
            };
        }
        let constant = factor.constant().map(Constant::value);
        if !factor.is_combination()
            || constant.is_some_and(|c| !c.is_finite() || c == 0.0) && factor.args().len() == 2
        {
            let (expr, inputs) = factor.group();
            return function_law(&expr, &self.law(&inputs[0]), self.accuracy);
        }
        if let Op::Largest(k) = *op {
            return self.largest(k, &parallel::map(&factor.args(), |arg| self.law(arg)));
        }
        // Discrete terms go side by side, so that they are joined exactly.
        let (mut terms, continuous): (Vec<_>, Vec<_>) =
            factor.counted_args().into_iter().partition(|term| !term.0.has_continuous());
        terms.extend(continuous);
        let law = joined(&terms, &|arg| (*self.law(arg)).clone(), &|a, b| self.join(op, a, b));
        match constant {
            None => law,
            Some(c) if law.atoms().is_some() || !c.is_finite() || c == 0.0 => {
                self.join(op, &Law::discrete(&Arc::new(Ugf::certain(c))), &law)
            }
            Some(c) if *op == Op::Sum => law.affine(1.0, c),
            Some(c) => law.affine(c, 0.0),
        }
    }

    pub(super) fn table(&self, distribution: &Distribution) -> Law {
        let first_points = grid(-self.accuracy.reach, self.accuracy.reach, FIRST_STEPS)
            .map(|z| distribution.at_score(z))
            .collect();
        Law::table(CdfTable::new(|x| distribution.below(x).score(), first_points, self.accuracy))
    }

    fn largest(&self, k: usize, laws: &[Arc<Law>]) -> Law {
        let at = |z: f64| {
            Op::Largest(k).on_numbers(
                laws.iter().map(|law| law.at_score(z)),
                crate::formula::Rounding::Binary,
            )
        };
        let score =
            |x: f64| Chance::at_least(k, laws.iter().map(|law| law.below(x).not())).not().score();
        let first_points =
            grid(-self.accuracy.reach, self.accuracy.reach, FIRST_STEPS).map(at).collect();
        Law::table(CdfTable::new(score, first_points, self.accuracy))
            .function_of(laws.iter().map(Arc::as_ref))
    }

    /// The sum or the product of two independent laws.
    fn join(&self, op: &Op, a: &Law, b: &Law) -> Law {
        let are_discrete = a.atoms().is_some() && b.atoms().is_some();
        let most = if are_discrete { MOST_ATOMS } else { MOST_ATOMS_BESIDE_CONTINUOUS };
        let is_too_long = |law: &Law| law.atoms().is_some_and(|ugf| ugf.len() > most);
        let is_rough = is_too_long(a) || is_too_long(b);
        let few = |law: &Law| {
            let ugf = law.atoms()?;
            let shorter = (is_too_long(law) && ugf.non_finite().is_none())
                .then(|| ugf.compress(most, Compression::Moments));
            Some(shorter.and_then(Result::ok).map_or_else(|| ugf.clone(), Arc::new))
        };
        let is_sum = *op == Op::Sum;
        let spread = |law: &Law| {
            let width = law.at_score(1.0) - law.at_score(-1.0);
            if law.atoms().is_some() {
                -1.0
            } else if is_sum {
                width
            } else {
                width / law.at_score(0.0).abs()
            }
        };
        // Integrating over the narrower one leaves the smoother integrand.
        let (outer, inner) = if spread(a) <= spread(b) { (a, b) } else { (b, a) };
        let atoms = few(outer);
        if let Some(Ok(ugf)) = atoms
            .clone()
            .zip(few(inner))
            .map(|(a, b)| combine(op, &[a, b], crate::algebra::Summing::Fast, f64::INFINITY))
        {
            return Law::discrete(&Arc::new(ugf)).rough_if(is_rough).function_of([a, b]);
        }
        let given = |x: f64, t: f64| match x {
            _ if is_sum => inner.below(t - x),
            0.0 => Chance::of(t >= 0.0),
            _ => inner.below(t / x).not_if(x < 0.0),
        };
        let rough_quantiles = self.rough_quantiles(is_sum, outer, inner);
        let median = rough_quantiles[rough_quantiles.len() / 2];
        let breaks =
            quadrature::breaks(-self.accuracy.reach, self.accuracy.reach, CONVOLUTION_PANEL, []);
        let score = |t: f64| {
            if let Some(ugf) = &atoms {
                return Chance::mixed(ugf.terms().iter().map(|&(x, p)| (given(x, t), p))).score();
            }
            let side = |upper: bool| {
                let goal = Goal {
                    relative: CONVOLUTION_ERROR,
                    absolute: CONVOLUTION_ERROR * self.accuracy.least_accepted(),
                    splits: CONVOLUTION_SPLITS,
                };
                let integrand =
                    |z: f64| normal::pdf(z) * given(outer.at_score(z), t).not_if(upper).yes;
                Chance::small(quadrature::integrate(integrand, &breaks, goal).value.min(1.0))
                    .not_if(upper)
            };
            let upper = t > median;
            let first = side(upper);
            if first.not_if(upper).yes < LARGER_TAIL { first } else { side(!upper) }.score()
        };
        Law::table(CdfTable::new(score, rough_quantiles.clone(), self.accuracy))
            .rough_if(is_rough)
            .function_of([a, b])
    }

    /// Rough quantiles of the result, from a coarse grid of pairs. The first and last are its extremes.
    fn rough_quantiles(&self, is_sum: bool, a: &Law, b: &Law) -> Vec<f64> {
        let [a, b] = [a, b].map(|law| law.on_grid(self.accuracy.reach, ROUGH_GRID_STEPS));
        let on = |x: f64, y: f64| if is_sum { x + y } else { x * y };
        let pairs = a.terms().iter().flat_map(|&(x, p)| {
            b.terms().iter().map(move |&(y, q)| (on(x, y), (p * q).max(LEAST_MASS)))
        });
        first_points(Ugf::from_terms(pairs.collect()), self.accuracy.reach)
    }
}
