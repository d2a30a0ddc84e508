//! Folds laws up the plan: sums, products and order statistics of independent factors.

use std::convert::Infallible;
use std::sync::Arc;

use super::curve::{Curve, Detail};
use super::law::Law;
use super::map::map;
use crate::cache::fingerprint;
use crate::exact::combine;
use crate::formula::Op;
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::{Chance, grid, normal};
use crate::solver::auto::context::{Context, Factor};
use crate::solver::auto::join::joined;
use crate::{Compression, Distribution, Ugf, parallel};

/// Discrete operands are compressed to this many terms before they meet a continuous one, or too many others.
const MOST_ATOMS: usize = 2000;

pub(super) struct Folder<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) detail: Detail,
}

impl Folder<'_> {
    pub(super) fn law(&self, factor: &Factor) -> Arc<Law> {
        let Detail { floor, reach, thorough } = self.detail;
        // With one continuous variable there is no inner loop, so its own functions are fast enough.
        let tabulate = self.context.continuous_count() > 1;
        let print =
            factor.print() ^ fingerprint(&(floor.to_bits(), reach.to_bits(), thorough, tabulate));
        let make = || Ok::<_, Infallible>(Arc::new(self.make(factor, tabulate)));
        let Ok(law) = self.context.memory.laws.get_or(print, Law::size, make);
        law
    }

    fn make(&self, factor: &Factor, tabulate: bool) -> Law {
        if let Some(ugf) = self.context.exact(factor) {
            return Law::discrete(&ugf);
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
        if !factor.is_combination()
            || factor.constant().is_some_and(|c| !c.is_finite() || c == 0.0)
                && factor.args().len() == 2
        {
            let (expr, inputs) = factor.group();
            return map(&expr, &self.law(&inputs[0]), self.detail);
        }
        if let Op::Largest(k) = *op {
            return self.largest(k, &parallel::map(&factor.args(), |arg| self.law(arg)));
        }
        // Discrete terms go side by side, so that they are joined exactly.
        let (mut terms, smooth): (Vec<_>, Vec<_>) =
            factor.counted_args().into_iter().partition(|term| !term.0.is_smooth());
        terms.extend(smooth);
        let law = joined(&terms, &|arg| (*self.law(arg)).clone(), &|a, b| self.join(op, a, b));
        match factor.constant() {
            None => law,
            Some(c) if law.atoms().is_some() || !c.is_finite() || c == 0.0 => {
                self.join(op, &Law::discrete(&Arc::new(Ugf::certain(c))), &law)
            }
            Some(c) if *op == Op::Sum => law.affine(1.0, c),
            Some(c) => law.affine(c, 0.0),
        }
    }

    pub(super) fn table(&self, distribution: &Distribution) -> Law {
        let seeds = grid(-self.detail.reach, self.detail.reach, 16)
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
        let seeds = grid(-self.detail.reach, self.detail.reach, 32).map(at).collect();
        Law::table(Curve::new(score, seeds, self.detail)).made_of(laws.iter().map(Arc::as_ref))
    }

    /// The sum or the product of two independent laws.
    fn join(&self, op: &Op, a: &Law, b: &Law) -> Law {
        let few = |law: &Law| {
            let ugf = law.atoms()?;
            let small = ugf.len() <= MOST_ATOMS || ugf.non_finite().is_some();
            Some(if small {
                ugf.clone()
            } else {
                ugf.compress(MOST_ATOMS, Compression::Moments).map_or(ugf.clone(), Arc::new)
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
        if let Some(Ok(ugf)) =
            atoms.clone().zip(few(inner)).map(|(a, b)| combine(op, &[a, b], f64::INFINITY))
        {
            let rough =
                [a, b].iter().any(|law| law.atoms().is_some_and(|ugf| ugf.len() > MOST_ATOMS));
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
        let breaks = quadrature::breaks(-self.detail.reach, self.detail.reach, 3.0, []);
        let score = |t: f64| {
            if let Some(ugf) = &atoms {
                return Chance::mixed(ugf.terms().iter().map(|&(x, p)| (given(x, t), p))).score();
            }
            let side = |upper: bool| {
                let goal = Goal { relative: 1e-5, absolute: 1e-5 * self.detail.floor, splits: 60 };
                let integrand =
                    |z: f64| normal::pdf(z) * given(outer.at_score(z), t).not_if(upper).yes;
                Chance::small(quadrature::integrate(integrand, &breaks, goal).value.min(1.0))
                    .not_if(upper)
            };
            let upper = t > median;
            let first = side(upper);
            if first.not_if(upper).yes < 0.8 { first } else { side(!upper) }.score()
        };
        Law::table(Curve::new(score, cloud.clone(), self.detail)).made_of([a, b])
    }

    /// Rough quantiles of the result, from a coarse grid of pairs. The first and last are its extremes.
    fn cloud(&self, is_sum: bool, a: &Law, b: &Law) -> Vec<f64> {
        let [a, b] = [a, b].map(|law| law.on_grid(self.detail.reach, 14));
        let on = |x: f64, y: f64| if is_sum { x + y } else { x * y };
        let pairs = a.terms().iter().flat_map(|&(x, p)| {
            b.terms().iter().map(move |&(y, q)| (on(x, y), (p * q).max(1e-300)))
        });
        seeds(Ugf::from_terms(pairs.collect()), self.detail.reach)
    }
}

/// Quantiles of `cloud` at a dozen scores, with its extremes.
pub(super) fn seeds(cloud: Ugf, reach: f64) -> Vec<f64> {
    let law = Law::discrete(&Arc::new(cloud));
    let scores =
        [f64::NEG_INFINITY].into_iter().chain(grid(-reach, reach, 10)).chain([f64::INFINITY]);
    scores.map(|z| law.at_score(z)).collect()
}
