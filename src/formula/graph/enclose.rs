//! Evaluation over intervals.

use smallvec::SmallVec;

use super::eval::Rounding;
use super::expr::{Expr, Op};
use crate::Ugf;
use crate::rigorous::Interval;

impl Interval {
    /// The range of a UGF that may hold NaN.
    pub(crate) fn of(ugf: &Ugf) -> Self {
        let terms = ugf.terms();
        let ends = terms.iter().take(1).chain(terms.iter().rev().take(2));
        ends.fold(Self { doubtful: false, ..Self::UNDEFINED }, |range, term| {
            range.hull(Self::point(term.0))
        })
    }
}

impl Op {
    /// Encloses the result for any arguments within these.
    pub(crate) fn on_intervals(&self, args: impl Iterator<Item = Interval> + Clone) -> Interval {
        let mut rest = args.clone();
        let mut next = || rest.next().unwrap_or(Interval::UNDEFINED);
        let doubtful = args.clone().any(|arg| arg.doubtful);
        match *self {
            Op::If { strict } => {
                let (test, then, otherwise) = (next(), next(), next());
                match test.below_zero(strict) {
                    _ if test.is_undefined() => Interval::UNDEFINED,
                    Some(below) => if below { then } else { otherwise }.doubted(test.doubtful),
                    None => then.hull(otherwise).doubted(test.doubtful),
                }
            }
            _ if doubtful && args.clone().any(Interval::is_undefined) => Interval::UNDEFINED,
            _ if args.clone().all(Interval::is_point) => {
                Interval::point(self.on_numbers(args.map(|arg| arg.lo), Rounding::Decimal))
                    .doubted(doubtful)
            }
            Op::Sum => args.skip(1).fold(next(), Interval::plus),
            Op::Product => args.skip(1).fold(next(), Interval::times),
            Op::Power => next().power(next()),
            Op::Apply(function) => next().apply(function),
            Op::Largest(_) => {
                let end = |end: fn(Interval) -> f64| {
                    self.on_numbers(args.clone().map(end), Rounding::Binary)
                };
                Interval { lo: end(|arg| arg.lo), hi: end(|arg| arg.hi), doubtful }
            }
            Op::Constant(_) | Op::Variable(_) | Op::Custom(_) => Interval::ANY.doubted(true),
        }
    }
}

impl Expr {
    /// Encloses the root over a box, leaving every node's enclosure in `ranges`.
    pub(crate) fn enclose(
        &self,
        variable: impl Fn(usize) -> Interval,
        ranges: &mut Vec<Interval>,
    ) -> Interval {
        ranges.clear();
        for node in &self.nodes {
            let range = match node.op {
                Op::Variable(index) => variable(index),
                Op::Constant(value) => Interval::point(value.0),
                ref op => {
                    let args: SmallVec<[Interval; 4]> =
                        node.args.iter().map(|&arg| ranges[arg]).collect();
                    op.on_intervals(args.iter().copied())
                }
            };
            ranges.push(range);
        }
        ranges[self.root()]
    }
}

#[cfg(test)]
mod tests;
