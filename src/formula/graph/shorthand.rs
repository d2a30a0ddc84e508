//! Short ways to write formulas in code, for the translations that make them.

use super::{Builder, Id, Op};
use crate::numeric::Function;

impl Builder {
    pub(crate) fn plus(&mut self, a: Id, b: Id) -> Id {
        self.node(Op::Sum, [a, b])
    }

    pub(crate) fn shifted(&mut self, offset: f64, arg: Id) -> Id {
        let offset = self.constant(offset);
        self.plus(offset, arg)
    }

    pub(crate) fn times(&mut self, a: Id, b: Id) -> Id {
        self.node(Op::Product, [a, b])
    }

    pub(crate) fn over(&mut self, dividend: Id, divisor: Id) -> Id {
        let reciprocal = self.apply(Function::Reciprocal, divisor);
        self.times(dividend, reciprocal)
    }

    pub(crate) fn squared(&mut self, arg: Id) -> Id {
        self.apply(Function::Power(2.0.into()), arg)
    }

    pub(crate) fn largest(&mut self, args: &[Id]) -> Id {
        self.node(Op::Largest(1), args.iter().copied())
    }

    pub(crate) fn smallest(&mut self, args: &[Id]) -> Id {
        self.node(Op::Largest(args.len()), args.iter().copied())
    }

    pub(crate) fn at_least(&mut self, floor: f64, arg: Id) -> Id {
        let floor = self.constant(floor);
        self.largest(&[floor, arg])
    }

    pub(crate) fn at_most(&mut self, ceiling: f64, arg: Id) -> Id {
        let ceiling = self.constant(ceiling);
        self.smallest(&[ceiling, arg])
    }
}
