//! Evaluation over numbers: at one point, or vectorised over a block of them.

use smallvec::SmallVec;

use super::expr::{Expr, Node, Op};
use crate::algebra::like;
use crate::numeric::{Function, power};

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

    /// The cost of one point in a block, where a sum or a product of two counts as 1 and a function from the system's
    /// library as `library`.
    pub(crate) fn block_cost(&self, library: usize) -> usize {
        let cost = |node: &Node| match node.op {
            Op::Apply(Function::Reciprocal | Function::Sqrt | Function::Abs) => 1,
            Op::Apply(Function::Power(p)) if p == 2.0 || p == 3.0 || p == 4.0 => 1,
            Op::Apply(_) | Op::Map(_) | Op::Power => library,
            _ => node.args.len().saturating_sub(1).max(1),
        };
        self.nodes.iter().map(cost).sum()
    }

    /// A number of points whose values at every node fit in a processor's cache, and that still vectorise.
    pub(crate) fn block_size(&self) -> usize {
        // 256 kB.
        const VALUES: usize = 1 << 15;
        if self.wants_blocks() { VALUES } else { (VALUES / self.nodes.len()).clamp(16, 128) }
    }

    /// The root's values at `size` points. `fill` writes one variable's values.
    pub(crate) fn eval_block<'a>(
        &self,
        size: usize,
        rounding: Rounding,
        mut fill: impl FnMut(usize, &mut [f64]),
        values: &'a mut Vec<f64>,
    ) -> &'a [f64] {
        values.resize(self.nodes.len() * size, 0.0);
        for (id, node) in self.nodes.iter().enumerate() {
            let (done, rest) = values.split_at_mut(id * size);
            let (out, column) = (&mut rest[..size], |arg: usize| &done[arg * size..][..size]);
            let columns = node.args.iter().map(|&arg| column(arg));
            match (&node.op, rounding) {
                (Op::Variable(index), _) => fill(*index, out),
                (Op::Constant(constant), _) => out.fill(constant.value()),
                (Op::Sum, Rounding::Binary) => columnwise(out, columns, |sum, x| sum + x),
                (Op::Product, Rounding::Binary) => {
                    columnwise(out, columns, |product, x| product * x)
                }
                (Op::Gap, Rounding::Binary) => {
                    columnwise(out, columns, |a, b| if a == b { 0.0 } else { a - b })
                }
                (&Op::Largest(k), Rounding::Binary) if node.is_associative() => {
                    let sign = if k == 1 { 1.0 } else { -1.0 };
                    let beats = |x: f64, best: f64| sign * x > sign * best || x.is_nan();
                    columnwise(out, columns, |best, x| if beats(x, best) { x } else { best })
                }
                (Op::Custom(custom), _) if custom.operator.wants_blocks() => {
                    let columns: Vec<&[f64]> = columns.collect();
                    custom.operator.apply_to_block(&columns, out);
                    for (i, out) in out.iter_mut().enumerate() {
                        *out =
                            closure_result(*out, columns.iter().map(|column| column[i]), rounding);
                    }
                }
                (&Op::Apply(function), Rounding::Binary) => {
                    apply_all(function, column(node.args[0]), out)
                }
                (op, _) => {
                    for (i, out) in out.iter_mut().enumerate() {
                        *out = op.on_numbers(
                            node.args.iter().map(|&arg| done[arg * size + i]),
                            rounding,
                        );
                    }
                }
            }
        }
        &values[self.root() * size..]
    }
}

/// What the `value` that a closure gave for these arguments stands for.
pub(super) fn closure_result(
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

fn columnwise<'a>(
    out: &mut [f64],
    mut columns: impl Iterator<Item = &'a [f64]>,
    op: impl Fn(f64, f64) -> f64,
) {
    columns.next().into_iter().for_each(|first| out.copy_from_slice(first));
    columns.for_each(|column| out.iter_mut().zip(column).for_each(|(out, &x)| *out = op(*out, x)));
}

/// The cheap functions get loops of their own, which vectorise.
fn apply_all(function: Function, column: &[f64], out: &mut [f64]) {
    let pairs = out.iter_mut().zip(column);
    match function {
        Function::Reciprocal => pairs.for_each(|(out, &x)| *out = Function::Reciprocal.value(x)),
        Function::Sqrt => pairs.for_each(|(out, &x)| *out = x.sqrt()),
        Function::Power(exponent) if exponent == 2.0 => {
            pairs.for_each(|(out, &x)| *out = power(x, 2.0))
        }
        Function::Power(exponent) if exponent == 3.0 => {
            pairs.for_each(|(out, &x)| *out = power(x, 3.0))
        }
        Function::Power(exponent) if exponent == 4.0 => {
            pairs.for_each(|(out, &x)| *out = power(x, 4.0))
        }
        _ => pairs.for_each(|(out, &x)| *out = function.value(x)),
    }
}
