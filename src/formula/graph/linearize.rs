//! Evaluation over a box, by affine arithmetic.

use super::expr::{Expr, Op};
use crate::numeric::Function;
use crate::rigorous::Affine;

/// An undecided `if` owes its width mostly to its test, so each branch has this weight to the test's 1.
const BRANCH_WEIGHT: f64 = 0.2;

impl<const D: usize> Affine<D> {
    /// The linear form of an operation on bounded arguments, where it has one.
    fn linear<'a>(op: &Op, mut args: impl ExactSizeIterator<Item = &'a Self>) -> Option<Self> {
        let (count, first) = (args.len(), *args.next()?);
        match *op {
            Op::Sum => Some(args.fold(first, |sum, arg| sum.plus(arg))),
            Op::Gap => Some(first.minus(args.next()?)),
            Op::Product => Some(args.fold(first, |product, arg| product.times(arg))),
            Op::Apply(function) => first.apply(function),
            Op::Map(ref map) => Some(first.along_line(map.line(first.range)?)),
            Op::Largest(k) if k == 1 || k == count => {
                args.try_fold(first, |best, arg| best.extreme(arg, if k == 1 { 1.0 } else { -1.0 }))
            }
            Op::Power if first.range.lo > 0.0 => {
                let (exponent, log_range) = (args.next()?, first.range.apply(Function::Ln));
                first
                    .apply(Function::Ln)?
                    .times(exponent)
                    .bounded(log_range.times(exponent.range))
                    .apply(Function::Exp)
            }
            _ => None,
        }
    }

    pub(in crate::formula) fn of<'a>(
        op: &Op,
        args: impl ExactSizeIterator<Item = &'a Self> + Clone,
    ) -> Self {
        let range = op.on_intervals(args.clone().map(|arg| arg.range));
        let arg = |i: usize| args.clone().nth(i);
        if let (&Op::If { strict }, Some(test)) = (op, arg(0)) {
            let branch = test.range.below_zero(strict).filter(|_| !test.range.may_be_undefined);
            let taken = branch.and_then(|below| arg(if below { 1 } else { 2 })).copied();
            return taken.unwrap_or_else(|| {
                Self::flat(
                    range,
                    Self::blend(args.clone(), |i, _| if i == 0 { 1.0 } else { BRANCH_WEIGHT }),
                )
            });
        }
        if range.is_bounded()
            && range.atom().is_none()
            && args.clone().all(|arg| arg.range.is_bounded())
        {
            let form = Self::linear(op, args.clone())
                .filter(|form| (form.centre + form.linear_radius() + form.remainder).is_finite());
            if let Some(form) = form {
                return form.bounded(range);
            }
        }
        let has_unbounded = args.clone().any(|arg| !arg.range.is_bounded());
        Self::flat(
            range,
            Self::blend(
                args,
                |_, arg| if has_unbounded && arg.range.is_bounded() { 0.0 } else { 1.0 },
            ),
        )
    }

    /// The arguments' shares, averaged under `weight`.
    pub(super) fn blend<'a>(
        args: impl Iterator<Item = &'a Self>,
        weight: impl Fn(usize, &Self) -> f64,
    ) -> [f64; D] {
        let mut total = [0.0; D];
        for (i, arg) in args.enumerate() {
            total
                .iter_mut()
                .zip(arg.shares())
                .for_each(|(total, share)| *total += weight(i, arg) * share);
        }
        let sum = total.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        total.map(|share| share / sum)
    }
}

impl Expr {
    /// Encloses every node over a box, in `forms`.
    pub(crate) fn linearize<const D: usize>(
        &self,
        variable: impl Fn(usize) -> Affine<D>,
        forms: &mut Vec<Affine<D>>,
    ) {
        forms.clear();
        for node in &self.nodes {
            let form = match node.op {
                Op::Variable(index) => variable(index),
                Op::Constant(ref constant) => Affine::flat(constant.range(), [0.0; D]),
                ref op => Affine::of(op, node.args.iter().map(|&arg| &forms[arg])),
            };
            forms.push(form);
        }
    }
}
