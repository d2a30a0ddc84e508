//! Shows by range analysis, as for fixed-point numbers, that arithmetic on short decimals will be exact.
//!
//! The like-term rule restores a sum or a product to its exact decimal if that has at most 12 digits, and whole numbers
//! are exact up to 2⁵³.

use crate::Ugf;
use crate::algebra::like;
use crate::formula::{Expr, Op};
use crate::numeric::{Function, POWERS_OF_TEN};

/// Values that are whole multiples of 10 to the minus `places`, and at most `size`.
#[derive(Clone, Copy)]
pub(super) struct FixedPoint {
    places: usize,
    size: f64,
}

impl FixedPoint {
    /// Half of 12 digits, which covers the rounding of the sizes themselves.
    const MOST_UNITS: f64 = 0.5e12;
    /// Likewise half of 2⁵³.
    const MOST_WHOLE: f64 = (1_u64 << 52) as f64;

    fn of_values(values: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        values.clone().all(f64::is_finite).then_some(())?;
        let size = values.clone().fold(0.0, |most, value| value.abs().max(most));
        Self { places: like::places(values)?, size }.if_exact()
    }

    pub(super) fn of(ugf: &Ugf) -> Option<Self> {
        Self::of_values(ugf.terms().iter().map(|term| term.0))
    }

    fn if_exact(self) -> Option<Self> {
        let most = if self.places == 0 { Self::MOST_WHOLE } else { Self::MOST_UNITS };
        (self.size * POWERS_OF_TEN.get(self.places)? <= most).then_some(self)
    }

    /// The result's format, if the operation is exact on all such arguments.
    pub(super) fn of_operation(op: &Op, args: &[Self]) -> Option<Self> {
        let finest = args.iter().map(|arg| arg.places).max().unwrap_or(0);
        let sizes = args.iter().map(|arg| arg.size);
        let (places, size) = match *op {
            Op::Constant(ref constant) => {
                let is_exact = constant.range().is_exactly(constant.value());
                return Self::of_values(is_exact.then_some([constant.value()])?.into_iter());
            }
            Op::Sum | Op::Gap => (finest, sizes.sum()),
            // A factor that is always 0 must not hide how large the others' product is.
            Op::Product => {
                let sizes = args.iter().map(|arg| if arg.size == 0.0 { 1.0 } else { arg.size });
                (args.iter().map(|arg| arg.places).sum(), sizes.product())
            }
            Op::Apply(Function::Power(p)) if [2.0, 3.0, 4.0].contains(&p.0) => {
                (finest * p.0 as usize, args[0].size.powi(p.0 as i32))
            }
            Op::Apply(Function::Floor | Function::Ceil) => (0, args[0].size + 1.0),
            Op::Apply(Function::Abs) | Op::Largest(_) | Op::If { .. } => {
                (finest, sizes.fold(0.0, f64::max))
            }
            _ => return None,
        };
        Self { places, size }.if_exact()
    }

    /// Whether all of `expr` is exact on these exact inputs, in any order and with any of them fixed.
    pub(super) fn is_exact(expr: &Expr, inputs: &[&Ugf]) -> bool {
        let mut formats: Vec<Self> = Vec::with_capacity(expr.nodes.len());
        expr.nodes.iter().all(|node| {
            let format = match node.op {
                Op::Variable(index) => Self::of(inputs[index]),
                ref op => Self::of_operation(
                    op,
                    &node.args.iter().map(|&arg| formats[arg]).collect::<Vec<_>>(),
                ),
            };
            formats.extend(format);
            format.is_some()
        })
    }
}
