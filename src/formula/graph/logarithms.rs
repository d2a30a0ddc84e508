//! Affine arithmetic on both a value and its logarithm, as in geometric programming.
//!
//! Products and powers are linear in logarithms, however wide the box, and sums of one sign nearly so. Each node
//! keeps the closer form of each kind, whichever way it was reached.
//!
//! Invariant: a node's value is within its `value` form, and has `sign`; the logarithm of its size is within `log`.

use super::expr::{Expr, Id, Op};
use crate::numeric::Function;
use crate::rigorous::allowance::{DECIMAL, EXPONENT, LOGARITHM};
use crate::rigorous::{Affine, Interval};

/// A difference is taken in logarithms only if its lesser side is at most e to this power of its greater one. Nearer
/// sides would magnify the remainders a thousandfold.
const NEAREST_SIDES: f64 = -1e-3;

/// A sign, and the form of the logarithm of a size.
type Signed<const D: usize> = (f64, Affine<D>);

#[derive(Clone, Copy)]
pub(crate) struct LogAffine<const D: usize> {
    pub(crate) value: Affine<D>,
    /// Only where the value is defined, finite and not 0 throughout the box.
    pub(crate) log: Option<Signed<D>>,
}

fn add<const D: usize>(a: Affine<D>, b: Affine<D>) -> Affine<D> {
    a.plus(&b).bounded(a.range.plus(b.range)).padded(LOGARITHM)
}

fn multiply<const D: usize>(a: &Affine<D>, b: &Affine<D>) -> Affine<D> {
    a.times(b).bounded(a.range.times(b.range))
}

fn scale<const D: usize>(form: &Affine<D>, factor: f64) -> Affine<D> {
    match factor {
        1.0 => *form,
        -1.0 => form.negated(),
        _ => multiply(form, &Affine::flat(Interval::point(factor), [0.0; D])),
    }
}

/// `None` where the function is not bounded and defined.
fn apply<const D: usize>(function: Function, form: &Affine<D>) -> Option<Affine<D>> {
    let range = Some(form.range.apply(function)).filter(|range| range.is_bounded())?;
    let image = form
        .apply(function)
        .filter(|image| (image.linear_radius() + image.remainder).is_finite())?;
    Some(image.bounded(range))
}

/// The form with the smaller remainder, within the range of both.
fn closer<const D: usize>(a: Affine<D>, b: Affine<D>) -> Affine<D> {
    let range = a.range.within(b.range);
    Affine { range, ..if b.remainder < a.remainder { b } else { a } }
}

fn log_of<const D: usize>(value: &Affine<D>) -> Option<Signed<D>> {
    (value.range.is_bounded() && !value.range.contains(0.0)).then_some(())?;
    let sign = value.range.lo.signum();
    Some((sign, apply(Function::Ln, &scale(value, sign))?))
}

impl<const D: usize> LogAffine<D> {
    fn new(op: &Op, args: &[&Self]) -> Self {
        let value = Affine::of(op, args.iter().map(|arg| &arg.value));
        let value = match (op, args) {
            (Op::Apply(Function::Ln), [Self { log: Some((1.0, log)), .. }])
                if value.range.is_bounded() && value.range.atom().is_none() =>
            {
                closer(value, log.padded(LOGARITHM * (1.0 + log.range.magnitude())))
            }
            _ => value,
        };
        // An atom may tie, which only its interval knows of.
        let is_plain = value.range.is_bounded() && value.range.atom().is_none();
        let composed = is_plain.then(|| Self::composed_log(op, args)).flatten();
        let Some((sign, log)) = composed.filter(|log| log.1.range.is_bounded()) else {
            return Self { value, log: log_of(&value) };
        };
        let log = log.padded(LOGARITHM);
        // The logarithm of a product or a power is as close as those of its arguments.
        let direct = matches!(op, Op::Sum | Op::Largest(_)).then(|| log_of(&value)).flatten();
        let by_log = apply(Function::Exp, &log).map(|size| scale(&size, sign));
        Self {
            value: by_log.map_or(value, |by_log| closer(value, by_log)),
            log: Some((sign, direct.map_or(log, |direct| closer(log, direct.1)))),
        }
    }

    /// The logarithm of an operation, from those of its arguments.
    fn composed_log(op: &Op, args: &[&Self]) -> Option<Signed<D>> {
        let first = args.first()?;
        let positive = || first.log.filter(|log| log.0 > 0.0).map(|log| log.1);
        match *op {
            Op::Product => args[1..].iter().try_fold(first.log?, |(sign, log), arg| {
                arg.log.map(|other| (sign * other.0, add(log, other.1)))
            }),
            Op::Sum => match Self::sides(args)? {
                [Some(only), None] => Some((1.0, only)),
                [None, Some(only)] => Some((-1.0, only)),
                [Some(more), Some(less)] => (log_of_difference(more, less).map(|log| (1.0, log)))
                    .or_else(|| log_of_difference(less, more).map(|log| (-1.0, log))),
                [None, None] => None,
            },
            Op::Apply(Function::Reciprocal) => {
                first.log.map(|(sign, log)| (sign, scale(&log, -1.0)))
            }
            Op::Apply(Function::Abs) => first.log.map(|log| (1.0, log.1)),
            Op::Apply(Function::Sqrt) => Some((1.0, scale(&positive()?, 0.5))),
            Op::Apply(Function::Power(power)) => {
                let (sign, log) = first.log.filter(|log| log.0 > 0.0 || power.fract() == 0.0)?;
                let exponent = Affine::flat(Interval::point(power.0).widened(EXPONENT), [0.0; D]);
                Some((if power.0 % 2.0 == 0.0 { 1.0 } else { sign }, multiply(&log, &exponent)))
            }
            Op::Apply(Function::Exp) => {
                let Affine { range, .. } = first.value;
                range.is_bounded().then(|| (1.0, first.value.padded(DECIMAL * range.magnitude())))
            }
            Op::Power => {
                let exponent =
                    Some(&args[1].value).filter(|exponent| exponent.range.is_bounded())?;
                Some((1.0, multiply(&positive()?, exponent)))
            }
            Op::Largest(k) if k == 1 || k == args.len() => {
                let (sign, log) = first.log?;
                let towards = if k == 1 { sign } else { -sign };
                let extreme = args[1..].iter().try_fold(log, |best, arg| {
                    best.extreme(&arg.log.filter(|log| log.0 == sign)?.1, towards)
                })?;
                Some((sign, extreme))
            }
            _ => None,
        }
    }

    /// Writes a sum as one positive side less another, and gives their logarithms. A side may have no terms.
    fn sides(terms: &[&Self]) -> Option<[Option<Affine<D>>; 2]> {
        terms.iter().all(|term| term.value.range.is_bounded()).then_some(())?;
        let side = |sign: f64| {
            let own = || terms.iter().filter(move |term| (term.value.centre < 0.0) == (sign < 0.0));
            let plain_sum = |a: Affine<D>, b: Affine<D>| a.plus(&b).bounded(a.range.plus(b.range));
            let Some(sum) = own().map(|term| term.value).reduce(plain_sum) else {
                return Some(None);
            };
            let of_sign = |log: Option<Signed<D>>| log.filter(|log| log.0 == sign).map(|log| log.1);
            let logs = own().filter_map(|term| of_sign(term.log));
            let others =
                own().filter(|term| of_sign(term.log).is_none()).map(|term| term.value.range);
            let composed = logs.reduce(|a, b| a.log_sum_exp(&b).padded(LOGARITHM));
            let composed = match others.reduce(Interval::plus) {
                Some(rest) => composed.and_then(|log| {
                    let unsigned = own().filter(|term| of_sign(term.log).is_none());
                    log_of_more(
                        log,
                        Interval::point(sign).times(rest),
                        Affine::blend(unsigned.map(|term| &term.value), |_, _| 1.0),
                    )
                }),
                None => composed,
            };
            let direct = own().nth(1).and_then(|_| of_sign(log_of(&sum)));
            composed.into_iter().chain(direct).reduce(closer).map(|log| Some(log.padded(LOGARITHM)))
        };
        Some([side(1.0)?, side(-1.0)?])
    }
}

/// ln(P + R) = ln P + ln(1 + R / P), for an R that may be 0 and so has no logarithm. The last term is taken as an
/// interval, whose width is attributed to the coordinates in proportion to `shares`.
fn log_of_more<const D: usize>(
    log: Affine<D>,
    more: Interval,
    shares: [f64; D],
) -> Option<Affine<D>> {
    let ratio = more.times(log.range.negated().apply(Function::Exp));
    let growth = Interval::point(1.0).plus(ratio).apply(Function::Ln);
    growth.is_bounded().then(|| add(log, Affine::flat(growth, shares)))
}

/// ln(P − N) = ln P + ln(1 − exp(ln N − ln P)), if N is below P throughout.
fn log_of_difference<const D: usize>(more: Affine<D>, less: Affine<D>) -> Option<Affine<D>> {
    let gap = Some(add(less, scale(&more, -1.0))).filter(|gap| gap.range.hi < NEAREST_SIDES)?;
    let one = Affine::flat(Interval::point(1.0), [0.0; D]);
    let share = add(one, scale(&apply(Function::Exp, &gap)?, -1.0));
    Some(add(more, apply(Function::Ln, &share)?))
}

impl Expr {
    /// Forms over a box that are at most 0 wherever the root is: its own, and for a sum the logarithm of the ratio of
    /// its sides. Every node's pair of forms is left in `forms`.
    pub(crate) fn failure_forms<const D: usize>(
        &self,
        variable: impl Fn(usize) -> LogAffine<D>,
        forms: &mut Vec<LogAffine<D>>,
    ) -> (Affine<D>, Option<Affine<D>>) {
        forms.clear();
        let of = |forms: &[LogAffine<D>], id: Id| match self.nodes[id].op {
            Op::Variable(index) => variable(index),
            Op::Constant(ref constant) => {
                let value = Affine::flat(constant.range(), [0.0; D]);
                LogAffine { value, log: log_of(&value) }
            }
            ref op => LogAffine::new(op, &self.forms_of_args(id, forms)),
        };
        (0..self.nodes.len()).for_each(|id| forms.push(of(forms, id)));
        let is_sum = matches!(self.nodes[self.root()].op, Op::Sum);
        let ratio = match is_sum.then(|| LogAffine::sides(&self.forms_of_args(self.root(), forms)))
        {
            Some(Some([Some(more), Some(less)])) => Some(add(more, scale(&less, -1.0))),
            _ => None,
        };
        (forms[self.root()].value, ratio.filter(|ratio| ratio.range.is_bounded()))
    }

    fn forms_of_args<'a, const D: usize>(
        &self,
        id: Id,
        forms: &'a [LogAffine<D>],
    ) -> smallvec::SmallVec<[&'a LogAffine<D>; 8]> {
        self.nodes[id].args.iter().map(|&arg| &forms[arg]).collect()
    }
}
