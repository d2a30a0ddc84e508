//! Moves terms, factors and monotone functions across the inequality `sign × node + offset <= 0`.
//!
//! Invariant: while every variable is within its range, each move gives an equivalent inequality in real arithmetic.
//! The offset is a formula, whose constants carry their rounding.

use super::context::PlannedFormula;
use crate::formula::{Builder, Constant, Expr, Id, Op};
use crate::numeric::Function;
use crate::rigorous::Interval;

/// The most that the root of a power may be. Past it every double is a whole number, or nearly so.
const LARGEST_ROOT: f64 = 1e15;

/// The sign and the offset. The caller keeps track of the node, which is one of `formula`.
pub(super) struct Inequality<'a> {
    formula: &'a PlannedFormula,
    pub(super) sign: f64,
    builder: Builder,
    offset: Id,
    offset_range: Interval,
    /// Whether the offset may have an atom, as a constant does.
    may_have_atom: bool,
}

impl<'a> Inequality<'a> {
    pub(super) fn new(formula: &'a PlannedFormula, sign: f64, offset: &Constant) -> Self {
        let (mut builder, offset_range) = (Builder::default(), offset.range());
        let offset = builder.constant(offset.clone());
        Self { formula, sign, builder, offset, offset_range, may_have_atom: true }
    }

    pub(super) fn fixed_offset(&self) -> Option<&Constant> {
        self.builder.as_constant(self.offset)
    }

    pub(super) fn offset(&self) -> Expr {
        self.builder.finish(self.offset)
    }

    /// Whether both sides can be divided by a factor, since its sign is known and it is neither 0 nor infinite.
    pub(super) fn can_divide_by(&self, factor: Id) -> bool {
        let range = self.formula.ranges[factor];
        range.is_bounded() && !range.contains(0.0)
    }

    /// Whether taking `node` apart would round the two sides of a possible tie differently.
    pub(super) fn would_lose_a_tie(&self, node: Id) -> bool {
        let PlannedFormula { plan, may_have_atom, .. } = self.formula;
        if !(self.may_have_atom && may_have_atom[node]) || self.builder.is_exactly(self.offset, 0.0)
        {
            return false;
        }
        let (args, constant) = (plan.args(node), plan.expr.leading_constant(node));
        match plan.op(node) {
            Op::Sum => constant.is_some_and(|own| {
                !(own.is_rational() && self.fixed_offset().is_some_and(Constant::is_rational))
            }),
            // With a factor that has no atom, the product's only one is at 0, which no division moves.
            Op::Product => {
                let is_negation =
                    args.len() == 2 && constant.is_some_and(|own| own.range().is_exactly(-1.0));
                !is_negation && args.iter().all(|&arg| may_have_atom[arg])
            }
            _ => true,
        }
    }

    /// A copy of `op` on some nodes of the formula, and its range.
    fn import(&mut self, op: Op, nodes: &[Id]) -> (Id, Interval) {
        let copies = self.builder.import(&self.formula.plan.expr, nodes, |_, _| None);
        let range = op.on_intervals(nodes.iter().map(|&node| self.formula.ranges[node]));
        (self.builder.node(op, copies), range)
    }

    /// Adds a term of the node to the offset: the sum or the product, as `op` says, of some `nodes`.
    pub(super) fn move_term(&mut self, op: Op, nodes: &[Id]) {
        let has_atom = |&node: &Id| self.formula.may_have_atom[node];
        self.may_have_atom &= op != Op::Sum || nodes.iter().all(has_atom);
        let (term, range) = self.import(op, nodes);
        let signed = self.builder.scaled(self.sign, term);
        self.offset = self.builder.node(Op::Sum, [self.offset, signed]);
        self.offset_range = self.offset_range.plus(Interval::point(self.sign).times(range));
    }

    /// Divides both sides by some factors of the node, each of which it [can be](Self::can_divide_by).
    pub(super) fn move_factors(&mut self, factors: &[Id]) {
        let sign: f64 = factors.iter().map(|&id| self.formula.ranges[id].lo.signum()).product();
        self.sign *= sign;
        if self.builder.is_exactly(self.offset, 0.0) {
            return;
        }
        // A random offset may have an atom at 0, which stays.
        self.may_have_atom &= self.fixed_offset().is_none()
            || factors.iter().all(|&factor| self.formula.may_have_atom[factor]);
        let (product, range) = self.import(Op::Product, factors);
        let (sign_node, inverse) =
            (self.builder.constant(sign), self.builder.apply(Function::Reciprocal, product));
        self.offset = self.builder.node(Op::Product, [sign_node, self.offset, inverse]);
        let divisor = Interval::point(sign).times(range);
        self.offset_range = self.offset_range.times(divisor.apply(Function::Reciprocal));
    }

    /// Applies the inverse of a monotone `node` to both sides, if it can, and returns the node's argument.
    pub(super) fn invert(&mut self, node: Id) -> Option<Id> {
        let arg = *self.formula.plan.args(node).first()?;
        let range = self.formula.ranges[arg];
        // The values of the node at which the two sides are equal.
        let level = Interval::point(-self.sign).times(self.offset_range);
        let (inverse, direction) = match *self.formula.plan.op(node) {
            Op::Map(ref map) => (Op::Map(map.inverse()?), 1.0),
            Op::Apply(function) if level.lo > 0.0 => {
                let (inverse, direction) = inverse_on(function, range)?;
                (Op::Apply(inverse), direction)
            }
            _ => return None,
        };
        let image = inverse.on_intervals([level].into_iter());
        (image.is_bounded() && self.formula.has_continuous[arg]).then_some(())?;
        let level = self.builder.scaled(-self.sign, self.offset);
        let inverted = self.builder.node(inverse, [level]);
        self.sign *= direction;
        self.offset = self.builder.scaled(-self.sign, inverted);
        self.offset_range = Interval::point(-self.sign).times(image);
        Some(arg)
    }
}

/// The inverse of a function with positive values, over arguments in `range`, and 1 if it rises or −1 if it falls.
fn inverse_on(function: Function, range: Interval) -> Option<(Function, f64)> {
    Some(match function {
        Function::Exp => (Function::Ln, 1.0),
        Function::Sqrt if range.lo >= 0.0 => (Function::Power(2.0.into()), 1.0),
        Function::Reciprocal if range.lo > 0.0 => (Function::Reciprocal, -1.0),
        Function::Power(p) if range.lo > 0.0 && p.recip().abs() < LARGEST_ROOT => {
            // Intervals take a whole exponent as exact, and 1 / p may only have been rounded to one, so it is moved
            // off.
            let root = p.recip();
            let root = if root.fract() == 0.0 { root.next_up() } else { root };
            (Function::Power(root.into()), p.signum())
        }
        _ => return None,
    })
}
