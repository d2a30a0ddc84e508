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

    /// A variable's values, but for tails whose probabilities underflow.
    fn range_of_variable(model: &Model, index: usize) -> Interval {
        model.marginal(index).range(MAX_SCORE)
    }

    /// The same for a node.
    pub(super) fn range(&self, id: Id) -> Interval {
        self.builder
            .finish(id)
            .enclose(|index| Self::range_of_variable(&self.model, index), &mut Vec::new())
    }

    /// Adds a formula, made defined everywhere.
    pub(super) fn total(&mut self, expr: &Expr) -> Total {
        let model = &self.model;
        self.builder.total(
            expr,
            |index| Self::range_of_variable(model, index),
            |index| model.marginal(index).kind(),
        )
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

    /// A margin that fails where this one does and `test` holds too.
    pub(super) fn fails_while(&mut self, margin: Id, test: Id) -> Id {
        if self.range(margin).may_be_undefined {
            self.builder.node(Op::If { strict: false }, [test, margin, test])
        } else {
            self.builder.largest(&[margin, test])
        }
    }
}
