//! Folds laws up the plan: sums, products and order statistics of independent factors.
//!
//! In: a factor that `Context::foldable` allows. Out: its law, good to the pass's tolerance or else marked rough.
//! A law depends only on the factor and the detail, so it may come from the shared memory.

use std::sync::Arc;

use super::curve::Curve;
use super::detail::Detail;
use super::law::{Law, seeds};
use super::map::map;
use crate::cache::fingerprint;
use crate::exact::combine;
use crate::formula::{Constant, Op};
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::{Chance, grid, normal};
use crate::solver::auto::context::{Context, Factor};
use crate::solver::auto::join::joined;
use crate::solver::tuning::estimate as tuning;
use crate::{Compression, Distribution, Ugf, parallel};

/// Keeps the corners of a grid, whose masses would underflow, among its terms.
const LEAST_MASS: f64 = 1e-300;

pub(super) struct LawFolder<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) detail: Detail,
}

impl LawFolder<'_> {
    pub(super) fn law(&self, factor: &Factor) -> Arc<Law> {
        let Detail { floor, reach, thorough } = self.detail;
        // With one continuous variable there is no inner loop, so its own functions are fast enough.
        let tabulate = self.context.continuous_count() > 1;
        let key = factor.fingerprint()
            ^ fingerprint(&(floor.to_bits(), reach.to_bits(), thorough, tabulate));
        self.context.memory.laws.get_or(key, Law::size, || {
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
            return map(&expr, &self.law(&inputs[0]), self.detail);
        }
        if let Op::Largest(k) = *op {
            return self.largest(k, &parallel::map(&factor.args(), |arg| self.law(arg)));
        }
        // Discrete terms go side by side, so that they are joined exactly.
        let (mut terms, smooth): (Vec<_>, Vec<_>) =
            factor.counted_args().into_iter().partition(|term| !term.0.has_continuous());
        terms.extend(smooth);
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
        let seeds = grid(-self.detail.reach, self.detail.reach, tuning::VARIABLE_SEEDS)
            .map(|z| distribution.at_score(z))
            .collect();
        Law::table(Curve::new(|x| distribution.below(x).score(), seeds, self.detail))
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
        let seeds =
            grid(-self.detail.reach, self.detail.reach, tuning::ORDER_SEEDS).map(at).collect();
        Law::table(Curve::new(score, seeds, self.detail)).made_of(laws.iter().map(Arc::as_ref))
    }

    /// The sum or the product of two independent laws.
    fn join(&self, op: &Op, a: &Law, b: &Law) -> Law {
        let few = |law: &Law| {
            let ugf = law.atoms()?;
            let small = ugf.len() <= tuning::MOST_ATOMS || ugf.non_finite().is_some();
            Some(if small {
                ugf.clone()
            } else {
                ugf.compress(tuning::MOST_ATOMS, Compression::Moments).map_or(ugf.clone(), Arc::new)
            })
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
            let rough = [a, b]
                .iter()
                .any(|law| law.atoms().is_some_and(|ugf| ugf.len() > tuning::MOST_ATOMS));
            let mut law = Law::discrete(&Arc::new(ugf));
            law.rough = rough;
            return law.made_of([a, b]);
        }
        let given = |x: f64, t: f64| match x {
            _ if is_sum => inner.below(t - x),
            0.0 => Chance::of(t >= 0.0),
            _ => inner.below(t / x).not_if(x < 0.0),
        };
        let cloud = self.cloud(is_sum, outer, inner);
        let median = cloud[cloud.len() / 2];
        let breaks =
            quadrature::breaks(-self.detail.reach, self.detail.reach, tuning::JOIN_PANEL, []);
        let score = |t: f64| {
            if let Some(ugf) = &atoms {
                return Chance::mixed(ugf.terms().iter().map(|&(x, p)| (given(x, t), p))).score();
            }
            let side = |upper: bool| {
                let goal = Goal {
                    relative: tuning::JOIN_ERROR,
                    absolute: tuning::JOIN_ERROR * self.detail.floor,
                    splits: tuning::JOIN_SPLITS,
                };
                let integrand =
                    |z: f64| normal::pdf(z) * given(outer.at_score(z), t).not_if(upper).yes;
                Chance::small(quadrature::integrate(integrand, &breaks, goal).value.min(1.0))
                    .not_if(upper)
            };
            let upper = t > median;
            let first = side(upper);
            if first.not_if(upper).yes < tuning::LARGER_TAIL { first } else { side(!upper) }.score()
        };
        Law::table(Curve::new(score, cloud.clone(), self.detail)).made_of([a, b])
    }

    /// Rough quantiles of the result, from a coarse grid of pairs. The first and last are its extremes.
    fn cloud(&self, is_sum: bool, a: &Law, b: &Law) -> Vec<f64> {
        let [a, b] = [a, b].map(|law| law.on_grid(self.detail.reach, tuning::CLOUD_STEPS));
        let on = |x: f64, y: f64| if is_sum { x + y } else { x * y };
        let pairs = a.terms().iter().flat_map(|&(x, p)| {
            b.terms().iter().map(move |&(y, q)| (on(x, y), (p * q).max(LEAST_MASS)))
        });
        seeds(Ugf::from_terms(pairs.collect()), self.detail.reach)
    }
}
