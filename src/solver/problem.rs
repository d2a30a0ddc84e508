//! What the solvers are given: a margin over independent random variables.
//!
//! A problem has no file text, data records or copulas. Whatever a model has beyond this is translated into one.

use std::collections::HashMap;
use std::sync::Arc;

use crate::formula::{Builder, Expr, Kind, Rounding};
use crate::model::{Independent, Marginal, Model};
use crate::numeric::Function;
use crate::rigorous::Interval;

#[derive(Clone)]
pub(super) struct Problem {
    /// Fails where it is at most 0, or undefined.
    pub(super) margin: Expr,
    /// The margin need not use them all.
    pub(super) variables: Arc<[Arc<Marginal>]>,
    /// For messages.
    pub(super) names: Arc<[String]>,
}

impl From<&Independent> for Problem {
    fn from(Independent { margin, variables, names, .. }: &Independent) -> Self {
        Self { margin: margin.clone(), variables: variables.clone(), names: names.clone() }
    }
}

#[cfg(test)]
impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.margin.fmt(f)
    }
}

impl Problem {
    /// A formula of a model's variables, **without any dependence** that they have.
    pub(super) fn of_marginals(model: &Model, margin: &Expr) -> Self {
        let variables = model.variables.iter().map(|own| own.marginal().clone()).collect();
        Self { margin: margin.clone(), variables, names: model.names.clone() }
    }

    pub(super) fn with_margin(&self, margin: Expr) -> Self {
        Self { margin, variables: self.variables.clone(), names: self.names.clone() }
    }

    pub(super) fn with_variable(&self, index: usize, marginal: impl Into<Marginal>) -> Self {
        let mut variables = self.variables.to_vec();
        variables[index] = Arc::new(marginal.into());
        Self { variables: variables.into(), ..self.clone() }
    }

    /// The problem that fails exactly where this one's margin is undefined.
    pub(super) fn undefined_part(&self) -> Self {
        let mut builder = Builder::default();
        let margin = self.margin.copy_into(&mut builder);
        let defined = builder.apply(Function::Defined, margin);
        self.with_margin(builder.finish(defined))
    }

    /// The indices of the variables that the margin depends on.
    pub(super) fn used(&self) -> impl Iterator<Item = usize> {
        self.margin.variables()
    }

    /// Those variables themselves.
    pub(super) fn used_variables(&self) -> impl Iterator<Item = &Arc<Marginal>> {
        self.used().map(|index| &self.variables[index])
    }

    /// The same, with one marginal for all that have the same distribution, so that they share its tables.
    pub(super) fn shared_variables(&self) -> Vec<Arc<Marginal>> {
        let mut first = HashMap::new();
        let shared =
            |own: &Arc<Marginal>| first.entry(own.fingerprint()).or_insert(own.clone()).clone();
        self.used_variables().map(shared).collect()
    }

    pub(super) fn continuous_count(&self) -> usize {
        self.used_variables().filter(|own| own.distribution().is_some()).count()
    }

    /// Whether a discrete variable can take values that are too unlikely to be among its terms.
    pub(super) fn omits_terms(&self) -> bool {
        self.used_variables().any(|own| own.omits_terms)
    }

    pub(super) fn kind(&self, index: usize) -> Kind {
        self.variables[index].kind()
    }

    pub(super) fn medians(&self) -> Vec<f64> {
        self.variables.iter().map(|own| own.median()).collect()
    }

    /// Holds the margin while every variable is within the normal scores ±`reach`.
    pub(super) fn range(&self, reach: f64) -> Interval {
        self.margin.enclose(|index| self.variables[index].range(reach), &mut Vec::new())
    }

    /// The rounding that keeps the margin's ties, if it can have any.
    pub(super) fn rounding(&self) -> Rounding {
        let may_have_atom = self.margin.may_have_atom(|index| self.kind(index));
        let has_discrete = self.used_variables().any(|own| own.ugf().is_some());
        Rounding::for_ties(has_discrete || self.margin.may_tie(&may_have_atom))
    }
}
