//! Writes a linked group of a Gaussian copula in independent normal variables, keeping what structure it can.

use indexmap::IndexMap;

use super::factor::Matrix;
use super::independent::{Gathered, Layout, Rewrite};
use crate::formula::{Constant, Id, Op};
use crate::numeric::{Function, dot, norm};
use crate::rigorous::Interval;
use crate::rigorous::allowance::{EXPONENT, LOADING};
use crate::{Error, Result};

/// More scores than this are never integrated over, so a common factor's shorter formula is then always the better.
const MOST_TRIANGULAR: usize = 8;

/// An argument of a sum that is `weight` times a member of the group, or of a product that is a member to that power.
struct Term {
    arg: Id,
    member: usize,
    weight: Constant,
    /// Of the member, or of its logarithm.
    mean: f64,
    sd: f64,
}

/// The members' indices in the model, and their correlations.
struct Group {
    indices: Vec<usize>,
    matrix: Matrix,
}

/// A computed weight, which may be off by `error`.
fn loading(value: f64, error: f64) -> Constant {
    if error == 0.0 {
        return value.into();
    }
    Constant::within(
        Interval::new(value - error, value + error),
        value,
        [value, error].map(f64::to_bits),
    )
}

/// A weight in a standard normal score. Those of 0 and ±1 come only from such coefficients, and are exact.
fn unit_loading(value: f64) -> Constant {
    loading(value, if value.abs() == 1.0 { 0.0 } else { LOADING * value.abs() })
}

fn product(a: &Constant, b: f64) -> Constant {
    Constant::of(&Op::Product, &[a, &b.into()])
}

impl Rewrite<'_> {
    /// `places` are in the model's matrix.
    pub(super) fn gaussian(&mut self, mut places: Vec<usize>, layout: Layout) -> Result<()> {
        let (joint, old) = (&self.old.joint, self.old);
        // The first variable rests on one new one alone, which suits a step. The last has one to itself, which can
        // leave the core if the variable is linear in it.
        places.sort_by_key(|&place| {
            old.variables[joint.members[place]]
                .distribution()
                .map(|own| own.as_pair("normal").is_some())
        });
        let group = Group {
            indices: places.iter().map(|&place| joint.members[place]).collect(),
            matrix: joint.matrix.part(&places),
        };

        let mut forms = Vec::new();
        if layout == Layout::Fewest {
            forms.extend(self.terms(&group, &Op::Sum, "normal"));
            forms.extend(self.terms(&group, &Op::Product, "lognormal"));
        }
        let singles = self.singles(&group, &forms);
        let count = (singles.len() + forms.len()).min(places.len());
        let common = group
            .matrix
            .common()
            .filter(|&common| places.len() > 2 && common > 0.0 && common < 1.0);
        if let Some(common) =
            common.filter(|_| layout == Layout::CommonFactor || count > MOST_TRIANGULAR)
        {
            self.with_common_factor(&group, common, layout != Layout::Whole);
            return Ok(());
        }
        // The whole matrix has been checked, so only rounding could fail a part of it.
        let weights = group.matrix.factor().map_err(|_| {
            Error::invalid("the correlation matrix is too nearly singular to be factored")
        })?;
        if forms.is_empty() || singles.len() + forms.len() > places.len() {
            self.triangular(&group, &weights);
        } else {
            self.gathered_forms(&group, &weights, &singles, forms);
        }
        Ok(())
    }

    /// For each `op` node that has several, its terms in members of one `family`.
    fn terms(&self, group: &Group, op: &Op, family: &str) -> Vec<(Id, Vec<Term>)> {
        let nodes = &self.expr.nodes;
        let term = |&arg: &Id| {
            let (inner, weight) = match (op, &nodes[arg].op, &nodes[arg].args[..]) {
                (_, Op::Variable(_), _) => (arg, 1.0.into()),
                (Op::Sum, Op::Product, &[scale, inner]) => {
                    (inner, nodes[scale].op.constant()?.clone())
                }
                (Op::Product, Op::Apply(Function::Reciprocal), &[inner]) => (inner, (-1.0).into()),
                (Op::Product, Op::Apply(Function::Sqrt), &[inner]) => (inner, 0.5.into()),
                (Op::Product, Op::Apply(Function::Power(p)), &[inner]) => {
                    (inner, loading(p.0, 2.0 * EXPONENT * p.fract().abs().ceil() * p.abs()))
                }
                _ => return None,
            };
            let member = self.member(group, inner).filter(|_| weight.range().is_bounded())?;
            let (mean, sd) =
                self.old.variables[group.indices[member]].distribution()?.as_pair(family)?;
            Some(Term { arg, member, weight, mean, sd })
        };
        let all = nodes.iter().enumerate().filter(|node| node.1.op == *op);
        all.map(|(id, node)| (id, node.args.iter().filter_map(term).collect::<Vec<_>>()))
            .filter(|form| form.1.len() > 1)
            .collect()
    }

    fn member(&self, group: &Group, node: Id) -> Option<usize> {
        let Op::Variable(index) = self.expr.nodes[node].op else { return None };
        group.indices.iter().position(|&own| own == index)
    }

    /// The members that occur outside the `forms`.
    fn singles(&self, group: &Group, forms: &[(Id, Vec<Term>)]) -> Vec<usize> {
        let inside: foldhash::HashSet<(Id, Id)> =
            forms.iter().flat_map(|(id, terms)| terms.iter().map(|term| (*id, term.arg))).collect();
        let mut is_reached = vec![false; self.expr.nodes.len()];
        is_reached[self.expr.root()] = true;
        for (id, node) in self.expr.nodes.iter().enumerate().rev() {
            for &arg in node.args.iter().filter(|&&arg| !inside.contains(&(id, arg))) {
                is_reached[arg] |= is_reached[id];
            }
        }
        let mut singles: Vec<usize> = (0..is_reached.len())
            .filter(|&id| is_reached[id])
            .filter_map(|id| self.member(group, id))
            .collect();
        singles.sort_unstable();
        singles
    }

    fn weighted_sum(&mut self, terms: impl IntoIterator<Item = (Constant, Id)>) -> Id {
        let mut products = vec![self.builder.constant(0.0)];
        for (weight, node) in terms.into_iter().filter(|term| !term.0.range().is_exactly(0.0)) {
            let weight = self.builder.constant(weight);
            products.push(self.builder.node(Op::Product, [weight, node]));
        }
        self.builder.node(Op::Sum, products)
    }

    fn member_latent(&mut self, group: &Group, member: usize) -> Id {
        self.standard_normal(&self.old.names[group.indices[member]])
    }

    fn triangular(&mut self, group: &Group, weights: &[Vec<f64>]) {
        // Each new variable is named after the first member that ends with it.
        let owners = (1..).map_while(|length| weights.iter().position(|row| row.len() == length));
        let latents: Vec<Id> = owners.map(|member| self.member_latent(group, member)).collect();
        for (&index, row) in group.indices.iter().zip(weights) {
            let score = self.weighted_sum(
                row.iter().map(|&weight| unit_loading(weight)).zip(latents.iter().copied()),
            );
            self.set_score(index, score);
        }
    }

    /// Each form is one normal variable, a weighted sum of those that `weights` refer to. Gram and Schmidt's process
    /// turns those so that the singles and the forms together need only one each.
    fn gathered_forms(
        &mut self,
        group: &Group,
        weights: &[Vec<f64>],
        singles: &[usize],
        forms: Vec<(Id, Vec<Term>)>,
    ) {
        let rank = weights.iter().map(Vec::len).max().unwrap_or(0);
        let mut basis: Vec<(Vec<f64>, Id)> = Vec::new();
        let mut sum_of = |rewrite: &mut Self, parts: &[(usize, Constant)]| {
            if rank == 1 {
                // The weights are all ±1, so whatever cancels does so exactly.
                let latent = basis
                    .first()
                    .map(|axis| axis.1)
                    .unwrap_or_else(|| rewrite.member_latent(group, 0));
                basis = vec![(vec![1.0], latent)];
                let signed: Vec<Constant> = parts
                    .iter()
                    .map(|(member, weight)| product(weight, weights[*member][0]))
                    .collect();
                return rewrite.weighted_sum([(
                    Constant::of(&Op::Sum, &signed.iter().collect::<Vec<_>>()),
                    latent,
                )]);
            }
            let (mut rest, mut terms) = (vec![0.0; rank], Vec::new());
            for (member, weight) in parts {
                rest.iter_mut()
                    .zip(&weights[*member])
                    .for_each(|(total, own)| *total += weight.value() * own);
            }
            let error: f64 = parts
                .iter()
                .map(|part| part.1.range())
                .map(|own| LOADING * own.magnitude() + (own.hi - own.lo))
                .sum();
            for (axis, latent) in &basis {
                let along = dot(axis, &rest);
                rest.iter_mut().zip(axis).for_each(|(rest, part)| *rest -= along * part);
                terms.push((loading(along, error), *latent));
            }
            let (length, latent) = (norm(&rest), rewrite.member_latent(group, parts[0].0));
            terms.push((loading(length, error), latent));
            basis.extend(
                (length > error).then(|| (rest.iter().map(|part| part / length).collect(), latent)),
            );
            rewrite.weighted_sum(terms)
        };
        for &member in singles {
            let score = sum_of(self, &[(member, 1.0.into())]);
            self.set_score(group.indices[member], score);
        }
        for (id, terms) in forms {
            let spread = sum_of(
                self,
                &terms
                    .iter()
                    .map(|term| (term.member, product(&term.weight, term.sd)))
                    .collect::<Vec<_>>(),
            );
            let means: Vec<Id> = terms
                .iter()
                .map(|term| self.builder.constant(product(&term.weight, term.mean)))
                .collect();
            let normal = self.builder.node(Op::Sum, means.into_iter().chain([spread]));
            let is_sum = self.expr.nodes[id].op == Op::Sum;
            let replacement =
                if is_sum { normal } else { self.builder.apply(Function::Exp, normal) };
            self.gather(id, terms.iter().map(|term| term.arg), replacement);
        }
    }

    fn gather(&mut self, node: Id, args: impl Iterator<Item = Id>, replacement: Id) {
        self.gathered.entry(node).or_default().push(Gathered { args: args.collect(), replacement });
    }

    /// Each score is √ρ times the common factor, plus √(1 − ρ) times one of its own. If it `may_gather`, the factor is
    /// taken out of those operations that it passes through, whose other parts then fold.
    fn with_common_factor(&mut self, group: &Group, correlation: f64, may_gather: bool) {
        let factor = self.standard_normal("their common factor");
        let common = self.weighted_sum([(loading(correlation.sqrt(), LOADING), factor)]);
        let latents: Vec<Id> =
            (0..group.indices.len()).map(|member| self.member_latent(group, member)).collect();
        let own = |rewrite: &mut Self, latent: Id| {
            rewrite.weighted_sum([(unit_loading((1.0 - correlation).sqrt()), latent)])
        };
        let score = |rewrite: &mut Self, latent: Id| {
            let own = own(rewrite, latent);
            rewrite.builder.node(Op::Sum, [common, own])
        };
        for (&index, &latent) in group.indices.iter().zip(&latents) {
            let score = score(self, latent);
            self.set_score(index, score);
        }
        if !may_gather {
            return;
        }
        // An order statistic of like variables is that variable at the order statistic of their scores.
        for (id, node) in
            self.expr.nodes.iter().enumerate().filter(|node| matches!(node.1.op, Op::Largest(_)))
        {
            let mut alike = IndexMap::<_, Vec<(Id, usize)>>::new();
            for (arg, member) in
                node.args.iter().filter_map(|&arg| Some((arg, self.member(group, arg)?)))
            {
                alike
                    .entry(self.old.variables[group.indices[member]].marginal().fingerprint())
                    .or_default()
                    .push((arg, member));
            }
            for args in alike.into_values().filter(|args| args.len() > 1) {
                let all: Vec<Id> = args.iter().map(|arg| latents[arg.1]).collect();
                let ranked = match all.len() == node.args.len() {
                    true => self.builder.node(node.op.clone(), all),
                    false if node.is_associative() => self.builder.regrouped(node, all),
                    false => continue,
                };
                let score = score(self, ranked);
                let value = self.at_score(&self.old.variables[group.indices[args[0].1]], score);
                self.gather(id, args.iter().map(|arg| arg.0), value);
            }
        }
        // Lognormal terms with one log_sd have the same multiple of the factor in their exponents.
        for (id, terms) in self.terms(group, &Op::Sum, "lognormal") {
            let mut alike = IndexMap::<_, Vec<Term>>::new();
            terms
                .into_iter()
                .for_each(|term| alike.entry(term.sd.to_bits()).or_default().push(term));
            for terms in alike.into_values().filter(|terms| terms.len() > 1) {
                let apart = |term: &Term| {
                    let score = own(self, latents[term.member]);
                    (
                        term.weight.clone(),
                        self.at_score(&self.old.variables[group.indices[term.member]], score),
                    )
                };
                let parts: Vec<(Constant, Id)> = terms.iter().map(apart).collect();
                let (total, exponent) =
                    (self.weighted_sum(parts), self.builder.scaled(terms[0].sd, common));
                let shared = self.builder.apply(Function::Exp, exponent);
                let value = self.builder.node(Op::Product, [shared, total]);
                self.gather(id, terms.iter().map(|term| term.arg), value);
            }
        }
    }
}
