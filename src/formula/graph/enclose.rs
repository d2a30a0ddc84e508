//! The natural interval extension of a formula.
//!
//! Invariant: a node's interval contains its value in real arithmetic, and its value under the like-term rule.
//! Where a node has one single value, the interval carries the latter too, as its [atom](Interval::atom). It
//! stays a point only while the arithmetic is provably exact, and loses the atom in a sum that absorbs a term.

use smallvec::SmallVec;

use super::eval::Rounding;
use super::expr::{Expr, Op};
use crate::Ugf;
use crate::algebra::like;
use crate::numeric::Function;
use crate::rigorous::{Interval, is_exact_product, is_exact_sum, is_lost_in};

impl Interval {
    /// The range of a UGF that may hold NaN.
    pub(crate) fn of(ugf: &Ugf) -> Self {
        let terms = ugf.terms();
        let ends = terms.iter().take(1).chain(terms.iter().rev().take(2));
        ends.map(|term| Self::point(term.0)).reduce(Self::hull).unwrap_or(Self::UNDEFINED)
    }

    fn is_infinity(self) -> bool {
        self.is_point() && self.lo.is_infinite()
    }
}

#[inline]
fn sum(a: Interval, b: Interval) -> Interval {
    let may_be_undefined = a.may_be_undefined || b.may_be_undefined;
    match (a.atom(), b.atom()) {
        (None, None) => a.plus(b),
        _ if a.is_infinity() && b.is_infinity() => {
            Interval::point(a.lo + b.lo).or_undefined_if(may_be_undefined)
        }
        _ if a.is_exactly(0.0) || b.is_infinity() && !a.may_be_infinite() => {
            b.or_undefined_if(may_be_undefined)
        }
        _ if b.is_exactly(0.0) || a.is_infinity() && !b.may_be_infinite() => {
            a.or_undefined_if(may_be_undefined)
        }
        (Some(x), Some(y)) => {
            let value = like::add(x, y);
            if a.is_point() && b.is_point() && (x == -y || is_exact_sum(x, y, value)) {
                Interval::point(value).or_undefined_if(may_be_undefined)
            } else if value != 0.0
                && (is_lost_in(x, a.is_point(), y.abs()) || is_lost_in(y, b.is_point(), x.abs()))
            {
                a.plus(b)
            } else {
                a.plus(b).with_atom(value)
            }
        }
        _ => a.plus(b),
    }
}

#[inline]
fn product(a: Interval, b: Interval) -> Interval {
    let may_be_undefined = a.may_be_undefined || b.may_be_undefined;
    let signed_infinity = |infinity: Interval, other: Interval| {
        Interval::point(infinity.lo * other.lo.signum()).or_undefined_if(may_be_undefined)
    };
    match (a.atom(), b.atom()) {
        (None, None) => a.times(b),
        _ if a.is_exactly(1.0) => b,
        _ if a.is_exactly(-1.0) => b.negated(),
        _ if a.is_infinity() && !b.contains(0.0) => signed_infinity(a, b),
        _ if b.is_infinity() && !a.contains(0.0) => signed_infinity(b, a),
        (Some(x), Some(y)) if a.is_point() && b.is_point() && (x * y).is_nan() => {
            Interval::UNDEFINED
        }
        (Some(0.0), _) | (_, Some(0.0)) if !a.may_be_infinite() && !b.may_be_infinite() => {
            a.times(b).with_atom(0.0)
        }
        // A product that underflows is not a tie with 0.
        (Some(x), Some(y)) if (x * y).is_normal() => {
            let value = like::snap(x * y);
            if a.is_point() && b.is_point() && is_exact_product(x, y, value) {
                Interval::point(value).or_undefined_if(may_be_undefined)
            } else {
                a.times(b).with_atom(value)
            }
        }
        _ => a.times(b),
    }
}

/// Whether `value` is exactly `function` of the decimal `x`.
fn is_exact_value(function: Function, x: f64, value: f64) -> bool {
    let is_landmark = |x: f64| x == 0.0 || x.abs() == 1.0 || !x.is_finite();
    match function {
        _ if is_landmark(x) && is_landmark(value) => true,
        Function::Reciprocal => is_exact_product(x, value, 1.0),
        Function::Sqrt => is_exact_product(value, value, x),
        Function::Power(p) if p == 2.0 => is_exact_product(x, x, value),
        _ => false,
    }
}

#[inline]
fn applied(function: Function, arg: Interval) -> Interval {
    let Some(x) = arg.atom() else { return arg.apply(function) };
    let value = like::snap(function.value(x));
    if arg.is_point() && is_exact_value(function, x, value) {
        return Interval::point(value).or_undefined_if(arg.may_be_undefined);
    }
    let shrinks = matches!(
        function,
        Function::Exp
            | Function::Reciprocal
            | Function::Power(_)
            | Function::Erfc
            | Function::NormalCdf
            | Function::Gamma
    );
    let underflows = shrinks && x != 0.0 && !value.is_normal();
    if underflows { arg.apply(function) } else { arg.apply(function).with_atom(value) }
}

fn powered(base: Interval, exponent: Interval) -> Interval {
    if let Some(function) = exponent.as_exponent() {
        return applied(function, base);
    }
    let range = base.power(exponent);
    let atoms = base.atom().zip(exponent.atom());
    let value = atoms.map(|(x, y)| Op::Power.on_numbers([x, y].into_iter(), Rounding::Decimal));
    value.filter(|value| value.is_normal()).map_or(range, |value| range.with_atom(value))
}

fn gap(a: Interval, b: Interval) -> Interval {
    let may_be_undefined = a.may_be_undefined || b.may_be_undefined;
    if a.is_infinity() && b.is_infinity() && a.lo == b.lo {
        return Interval::point(0.0).or_undefined_if(may_be_undefined);
    }
    // Where a difference may be undefined for two like infinities, the gap is 0 instead.
    let difference = sum(a.defined(), b.defined().negated());
    let tie = if difference.may_be_undefined { Interval::point(0.0) } else { difference };
    difference.defined().hull(tie).or_undefined_if(may_be_undefined)
}

impl Op {
    /// Encloses the result for any arguments within these.
    pub(crate) fn on_intervals(&self, args: impl Iterator<Item = Interval> + Clone) -> Interval {
        let mut rest = args.clone();
        let mut next = || rest.next().unwrap_or(Interval::UNDEFINED);
        let may_be_undefined = args.clone().any(|arg| arg.may_be_undefined);
        let unless_undefined = |op: fn(Interval, Interval) -> Interval| {
            move |a: Interval, b: Interval| if a.is_undefined() { a } else { op(a, b) }
        };
        match *self {
            Op::Constant(ref constant) => constant.range(),
            Op::If { strict } => {
                let (test, then, otherwise) = (next(), next(), next());
                match test.below_zero(strict) {
                    _ if test.is_undefined() => Interval::UNDEFINED,
                    Some(below) => {
                        if below { then } else { otherwise }.or_undefined_if(test.may_be_undefined)
                    }
                    None => then.hull(otherwise).or_undefined_if(test.may_be_undefined),
                }
            }
            _ if may_be_undefined && args.clone().any(Interval::is_undefined) => {
                Interval::UNDEFINED
            }
            Op::Sum => args.skip(1).fold(next(), unless_undefined(sum)),
            Op::Product => args.skip(1).fold(next(), unless_undefined(product)),
            Op::Gap => gap(next(), next()),
            Op::Power => powered(next(), next()),
            Op::Apply(function) => applied(function, next()),
            Op::Map(ref map) => map.image(next().defined()).or_undefined_if(may_be_undefined),
            Op::Largest(_) => self.on_ordered(args).or_undefined_if(may_be_undefined),
            Op::Custom(ref custom) if !custom.operator.is_opaque() => {
                let args: SmallVec<[Interval; 3]> = args.map(Interval::defined).collect();
                custom.operator.image(&args).or_undefined_if(may_be_undefined)
            }
            // A closure's value is, by definition, what it returns.
            Op::Custom(_) if args.clone().all(Interval::is_point) => {
                Interval::point(self.on_numbers(args.map(|arg| arg.lo), Rounding::Decimal))
                    .or_undefined_if(may_be_undefined)
            }
            Op::Variable(_) | Op::Custom(_) => Interval::ANY.or_undefined_if(true),
        }
    }

    /// An order statistic rises with each argument. It is an atom if it is the same at both ends of those
    /// arguments that are not.
    fn on_ordered(&self, args: impl Iterator<Item = Interval> + Clone) -> Interval {
        let at =
            |end: fn(Interval) -> f64| self.on_numbers(args.clone().map(end), Rounding::Binary);
        let range = Interval::new(at(|arg| arg.lo), at(|arg| arg.hi))
            .known_finite(!args.clone().any(Interval::may_be_infinite));
        if range.is_point() || args.clone().all(|arg| arg.atom().is_none()) {
            return range;
        }
        let least = at(|arg| arg.atom().unwrap_or(arg.lo));
        if least == at(|arg| arg.atom().unwrap_or(arg.hi)) { range.with_atom(least) } else { range }
    }
}

impl Expr {
    /// Encloses the root over a box, leaving every node's enclosure in `ranges`.
    pub(crate) fn enclose(
        &self,
        variable: impl Fn(usize) -> Interval,
        ranges: &mut Vec<Interval>,
    ) -> Interval {
        self.over_box(&variable, false, ranges)
    }

    /// The same for the values under the like-term rule alone, which is quicker, and **proves nothing**.
    pub(crate) fn enclose_as_computed(
        &self,
        variable: impl Fn(usize) -> Interval,
        ranges: &mut Vec<Interval>,
    ) -> Interval {
        self.over_box(&variable, true, ranges)
    }

    fn over_box(
        &self,
        variable: &dyn Fn(usize) -> Interval,
        as_computed: bool,
        ranges: &mut Vec<Interval>,
    ) -> Interval {
        ranges.clear();
        for node in &self.nodes {
            let args: SmallVec<[Interval; 4]> = node.args.iter().map(|&arg| ranges[arg]).collect();
            ranges.push(match node.op {
                Op::Variable(index) => variable(index),
                ref op
                    if as_computed
                        && args.iter().all(|arg| arg.is_point() && !arg.may_be_undefined) =>
                {
                    Interval::point(op.on_numbers(args.iter().map(|arg| arg.lo), Rounding::Decimal))
                }
                ref op => op.on_intervals(args.iter().copied()),
            });
        }
        ranges[self.root()]
    }
}

#[cfg(test)]
mod tests;
