//! A model that a translation is writing: the user's variables, new ones after them, and a graph for its formulas.
//!
//! An event is written as a test, which is at most 0 exactly where it happens, as a margin is where it fails.

use std::sync::Arc;

use crate::Result;
use crate::formula::{Builder, Expr, Id, Op, Total};
use crate::model::{Marginal, Model, Variable};
use crate::numeric::Function;
use crate::numeric::normal::MAX_SCORE;
use crate::rigorous::Interval;

pub(super) struct Draft {
    /// Its margin is not yet the translation's.
    pub(super) model: Model,
    pub(super) builder: Builder,
}

impl Draft {
    pub(super) fn new(model: Model) -> Self {
        Self { model, builder: Builder::default() }
    }

    /// A new variable. Its name is for messages.
    pub(super) fn variable(&mut self, name: &str, marginal: impl Into<Arc<Marginal>>) -> Id {
        self.model.names = self.model.names.iter().cloned().chain([name.to_owned()]).collect();
        self.model.variables.push(Variable::of_marginal(marginal.into()));
        self.builder.variable(self.model.variables.len() - 1)
    }

    pub(super) fn with_margin(&self, margin: Id) -> Result<Model> {
        let margin = self.builder.finish(self.builder.check_limits(margin)?);
        Ok(Model { margin, sides: None, ..self.model.clone() })
    }

    /// A node's values, but for tails whose probabilities underflow.
    pub(super) fn range(&self, id: Id) -> Interval {
        self.range_within(MAX_SCORE, id)
    }

    /// Its values while every variable is within the normal scores ±`reach`.
    fn range_within(&self, reach: f64, id: Id) -> Interval {
        self.builder
            .finish(id)
            .enclose(|index| self.model.marginal(index).range(reach), &mut Vec::new())
    }

    /// Adds a formula, made defined everywhere.
    pub(super) fn total(&mut self, expr: &Expr) -> Total {
        self.total_but_for(expr, |_| false)
    }

    /// The same, but for the nodes that are `exempt`.
    pub(super) fn total_but_for(&mut self, expr: &Expr, exempt: impl Fn(Id) -> bool) -> Total {
        let model = &self.model;
        let range = |index: usize| model.marginal(index).range(MAX_SCORE);
        self.builder.total(expr, range, |index| model.marginal(index).kind(), exempt)
    }

    /// The test that `value` is below 0.
    pub(super) fn below_zero(&mut self, value: Id) -> Id {
        let expr = self.builder.finish(value);
        if expr.almost_surely(|index| self.model.marginal(index).kind())[expr.root()].nonzero {
            return value;
        }
        let (size, one) = (self.builder.apply(Function::Abs, value), self.builder.constant(1.0));
        self.builder.node(Op::If { strict: false }, [size, one, value])
    }

    /// The test that a margin is defined and above 0.
    pub(super) fn survives(&mut self, margin: &Expr) -> Id {
        let Total { value, violation } = self.total(margin);
        let negated = self.builder.scaled(-1.0, value);
        let tests: Vec<Id> = violation.into_iter().chain([self.below_zero(negated)]).collect();
        self.builder.largest(&tests)
    }

    /// A margin that fails where this one does and `test` holds too. Past the normal scores ±`reach` it may also fail
    /// where only this one is undefined, which spares it a branch.
    pub(super) fn fails_while(&mut self, margin: Id, test: Id, reach: f64) -> Id {
        if self.range_within(reach, margin).may_be_undefined {
            self.builder.node(Op::If { strict: false }, [test, margin, test])
        } else {
            self.builder.largest(&[margin, test])
        }
    }
}
