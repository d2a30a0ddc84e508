//! Evaluation over numbers, at one point.

use smallvec::SmallVec;

use super::expr::{Expr, Op};
use crate::algebra::like;
use crate::numeric::power;

/// How to round each operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rounding {
    /// As the processor does. For continuous values, where ties have no probability.
    Binary,
    /// Under the like-term rule.
    Decimal,
}

impl Rounding {
    pub(crate) fn for_ties(possible: bool) -> Self {
        if possible { Self::Decimal } else { Self::Binary }
    }
}

impl Op {
    /// The result for these arguments. A variable has none, and gives NaN.
    #[inline]
    pub(crate) fn on_numbers(
        &self,
        mut args: impl Iterator<Item = f64>,
        rounding: Rounding,
    ) -> f64 {
        let mut next = || args.next().unwrap_or(f64::NAN);
        let value = match *self {
            Op::Constant(ref constant) => return constant.value(),
            Op::Variable(_) => f64::NAN,
            Op::Sum if rounding == Rounding::Decimal => return args.fold(0.0, like::add),
            Op::Sum => args.sum(),
            Op::Product if rounding == Rounding::Decimal => {
                return args.fold(1.0, |a, b| like::snap(a * b));
            }
            Op::Product => args.product(),
            Op::Gap => match (next(), next()) {
                (a, b) if a == b => 0.0,
                (a, b) if rounding == Rounding::Decimal => return like::add(a, -b),
                (a, b) => a - b,
            },
            Op::Power => power(next(), next()),
            Op::Apply(function) => function.value(next()),
            Op::Map(ref map) => match next() {
                x if x.is_nan() => x,
                x => map.value(x, rounding),
            },
            Op::If { strict } => match (next(), next(), next()) {
                (test, ..) if test.is_nan() => test,
                (test, then, _) if test < 0.0 || test == 0.0 && !strict => then,
                (.., otherwise) => otherwise,
            },
            Op::Largest(_) | Op::Custom(_) => {
                self.on_list(&mut args.collect::<SmallVec<[f64; 8]>>(), rounding)
            }
        };
        if rounding == Rounding::Decimal { like::snap(value) } else { value }
    }

    fn on_list(&self, args: &mut [f64], rounding: Rounding) -> f64 {
        match *self {
            _ if args.iter().any(|arg| arg.is_nan()) => f64::NAN,
            Op::Largest(k) => *args.select_nth_unstable_by(k - 1, |a, b| b.total_cmp(a)).1,
            Op::Custom(ref custom) => {
                closure_result(custom.operator.apply(args), args.iter().copied(), rounding)
            }
            _ => f64::NAN,
        }
    }
}

impl Expr {
    /// The root's value at the point `x`. Every node's value is left in `values`.
    #[inline]
    pub(crate) fn eval(&self, x: &[f64], rounding: Rounding, values: &mut Vec<f64>) -> f64 {
        values.resize(self.nodes.len(), 0.0);
        for (id, node) in self.nodes.iter().enumerate() {
            values[id] = match node.op {
                Op::Variable(index) => x[index],
                ref op => op.on_numbers(node.args.iter().map(|&arg| values[arg]), rounding),
            };
        }
        values[self.root()]
    }
}

/// What the `value` that a closure gave for these arguments stands for.
pub(in crate::formula) fn closure_result(
    value: f64,
    args: impl ExactSizeIterator<Item = f64> + Clone,
    rounding: Rounding,
) -> f64 {
    match rounding {
        _ if args.clone().any(f64::is_nan) => f64::NAN,
        Rounding::Binary => value,
        Rounding::Decimal => {
            let residue = like::Residue::of(args.clone(), args.len());
            like::snap(residue.map_or(value, |residue| residue.remove(value)))
        }
    }
}
