//! Rewrites a formula of dependent variables as one of independent variables.
//!
//! Invariant: the new formula has the distribution of the old one. The user's variables keep their places, and the new
//! ones follow them. A variable that the formula does not use is left out of its copula, which is exact.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::archimedean::neutral;
use super::coupling::Coupling;
use super::entry::Copula;
use super::joint::Joint;
use crate::cache::Fingerprint;
use crate::formula::{Builder, Expr, Id, Map, Op, Rounding, flatten};
use crate::model::{Marginal, Model, Variable};
use crate::{Distribution, Result};

/// How correlated normal scores are made from independent ones. All have the same distribution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Every variable has a value, so that a point can be given in the user's terms.
    Whole,
    /// From as few as possible. A sum of normal variables, or a product of lognormal ones, takes one.
    Fewest,
    /// Equally correlated variables have one factor in common, and one each of their own.
    CommonFactor,
}

/// A formula rewritten over independent variables: the user's, and then the new ones.
pub(crate) struct Independent {
    pub(crate) margin: Expr,
    pub(crate) variables: Arc<[Arc<Marginal>]>,
    pub(crate) names: Arc<[String]>,
    /// Formulas for those of the user's variables that have been replaced, with their places among the variables and in
    /// it.
    values: (Expr, Vec<(usize, Id)>),
    users: usize,
}

impl Independent {
    /// The user's variables, given a value for each of these. The layout must be [`Layout::Whole`].
    pub(crate) fn original(&self, point: &[f64]) -> Vec<f64> {
        let (mut original, mut nodes) = (point[..self.users].to_vec(), Vec::new());
        if !self.values.1.is_empty() {
            self.values.0.eval(point, Rounding::Binary, &mut nodes);
        }
        self.values.1.iter().for_each(|&(index, id)| original[index] = nodes[id]);
        original
    }
}

/// Some arguments of a node, and one new node that stands for them together.
pub(super) struct Gathered {
    pub(super) args: HashSet<Id>,
    pub(super) replacement: Id,
}

pub(super) struct Rewrite<'a> {
    pub(super) old: &'a Model,
    pub(super) expr: &'a Expr,
    pub(super) builder: Builder,
    /// What stands for each dependent variable, by its index.
    pub(super) values: HashMap<usize, Id>,
    /// By the node of `expr` that they belong to.
    pub(super) gathered: HashMap<Id, Vec<Gathered>>,
    latents: Vec<(String, Variable)>,
    /// Variables of one distribution share their tables.
    marginals: HashMap<Fingerprint, Arc<Marginal>>,
    pub(super) scores: HashMap<Fingerprint, Map>,
}

impl Joint {
    /// The linked sets of Gaussian members that `expr` uses, as places in the matrix.
    pub(super) fn groups(&self, model: &Model, expr: &Expr) -> Vec<Vec<usize>> {
        let random =
            expr.variables().filter(|&index| model.variables[index].marginal().is_random());
        self.matrix.groups(random.filter_map(|index| self.members.get_index_of(&index)).collect())
    }

    /// The other copulas that `expr` uses both variables of, each with its θ.
    fn pairs(&self, model: &Model, expr: &Expr) -> Vec<(&Coupling, f64)> {
        let used: HashSet<usize> = expr
            .variables()
            .filter(|&index| model.variables[index].marginal().is_random())
            .collect();
        let all = self.couplings.iter().filter_map(|coupling| Some((coupling, coupling.theta()?)));
        all.filter(|(coupling, theta)| {
            *theta != neutral(coupling.copula)
                && coupling.indices.iter().all(|index| used.contains(index))
        })
        .collect()
    }
}

impl Model {
    /// The variables of `expr` that depend on others of them, each with its copula.
    pub(crate) fn dependent(&self, expr: &Expr) -> Vec<(usize, Copula)> {
        if self.joint.couplings.is_empty() {
            return Vec::new();
        }
        let gaussian = self
            .joint
            .groups(self, expr)
            .into_iter()
            .flatten()
            .map(|place| (self.joint.members[place], Copula::Gaussian));
        let others = self
            .joint
            .pairs(self, expr)
            .into_iter()
            .flat_map(|(pair, _)| pair.indices.iter().map(|&index| (index, pair.copula)));
        gaussian.chain(others).collect()
    }

    /// A model of independent variables whose margin is distributed as `expr`.
    pub(crate) fn independent(&self, expr: &Expr, layout: Layout) -> Result<Independent> {
        let flat = (layout != Layout::Whole)
            .then(|| flatten(expr, &|index| self.variables[index].marginal().kind()));
        let expr = flat.as_ref().unwrap_or(expr);
        let mut rewrite = Rewrite {
            old: self,
            expr,
            builder: Builder::default(),
            values: HashMap::default(),
            gathered: HashMap::default(),
            latents: Vec::new(),
            marginals: HashMap::default(),
            scores: HashMap::default(),
        };
        for group in self.joint.groups(self, expr) {
            rewrite.gaussian(group, layout)?;
        }
        for (pair, theta) in self.joint.pairs(self, expr) {
            let scores = rewrite.archimedean(
                pair.copula,
                theta,
                [&pair.variables[0], &pair.variables[1]],
            )?;
            pair.indices
                .iter()
                .zip(scores)
                .for_each(|(&index, score)| rewrite.set_score(index, score));
        }
        rewrite.finish()
    }
}

impl Rewrite<'_> {
    /// A new variable. Its name is for messages.
    pub(super) fn latent(&mut self, name: &str, variable: impl Into<Variable>) -> Id {
        self.latents.push((name.to_owned(), variable.into()));
        self.builder.variable(self.old.variables.len() + self.latents.len() - 1)
    }

    pub(super) fn standard_normal(&mut self, name: &str) -> Id {
        self.latent(name, Distribution::standard_normal())
    }

    pub(super) fn set_score(&mut self, index: usize, score: Id) {
        let value = self.at_score(&self.old.variables[index], score);
        self.values.insert(index, value);
    }

    /// A variable's value at a normal score.
    pub(super) fn at_score(&mut self, variable: &Variable, score: Id) -> Id {
        let marginal = variable.marginal();
        let shared =
            self.marginals.entry(marginal.fingerprint()).or_insert_with(|| marginal.clone());
        shared.at_score_in(&mut self.builder, score)
    }

    fn finish(mut self) -> Result<Independent> {
        let mut copies: Vec<Id> = Vec::with_capacity(self.expr.nodes.len());
        for (id, node) in self.expr.nodes.iter().enumerate() {
            let gathered = self.gathered.get(&id).map_or(&[][..], Vec::as_slice);
            let kept =
                node.args.iter().filter(|arg| gathered.iter().all(|part| !part.args.contains(arg)));
            let args: Vec<Id> = kept
                .map(|&arg| copies[arg])
                .chain(gathered.iter().map(|part| part.replacement))
                .collect();
            copies.push(match node.op {
                Op::Variable(index) if let Some(&value) = self.values.get(&index) => value,
                _ if !gathered.is_empty() => self.builder.regrouped(node, args),
                ref op => self.builder.node(op.clone(), args),
            });
        }
        let root = self
            .builder
            .check_limits(copies[self.expr.root()])
            .map_err(|error| error.about("with its dependence written out"))?;
        let (indices, roots): (Vec<usize>, Vec<Id>) = self.values.into_iter().unzip();
        let (values, places) = self.builder.finish_all(&roots);
        let (names, latents): (Vec<String>, Vec<Variable>) = self.latents.into_iter().unzip();
        let variables = self.old.variables.iter().chain(&latents);
        Ok(Independent {
            margin: self.builder.finish(root),
            variables: variables.map(|variable| variable.marginal().clone()).collect(),
            names: self.old.names.iter().cloned().chain(names).collect(),
            values: (values, indices.into_iter().zip(places).collect()),
            users: self.old.variables.len(),
        })
    }
}
