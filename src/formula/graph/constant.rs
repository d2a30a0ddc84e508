//! A subformula without variables: its real value, held exactly where it can be and enclosed where it cannot.
//!
//! Every rewrite combines constants through [`Constant::of`], so no rewrite changes a formula's real value.

use std::f64::consts::PI;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use foldhash::quality::FixedState;
use ordered_float::OrderedFloat;

use super::eval::Rounding;
use super::expr::Op;
use crate::numeric::Function;
use crate::rigorous::{Fraction, Interval, last_digit};

/// A number with at most this many digits is the shortest decimal of its double.
const SHORT_DIGITS: usize = 15;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Constant {
    /// What evaluation over numbers uses. NaN if it is undefined.
    value: OrderedFloat<f64>,
    real: RealValue,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum RealValue {
    /// It is the decimal that `value` stands for.
    Decimal,
    /// Likewise, but as a value of a discrete variable: there are too many of those to combine as fractions.
    Term,
    /// With whether it may tie, which it may not if a sum has hidden one of its terms in it.
    Fraction(Arc<Fraction>, bool),
    Enclosed(Arc<Enclosed>),
}

/// A number that is known only to lie in `range`.
#[derive(Debug)]
struct Enclosed {
    range: Interval,
    /// A hash of how it was made. Two numbers with one range may differ, and must not become one node.
    origin: u64,
}

impl Enclosed {
    fn key(&self) -> (u64, u64, u64) {
        (self.origin, self.range.lo.to_bits(), self.range.hi.to_bits())
    }
}

impl PartialEq for Enclosed {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Enclosed {}

impl Hash for Enclosed {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

impl From<f64> for Constant {
    fn from(value: f64) -> Self {
        Self { value: (value + 0.0).into(), real: RealValue::Decimal }
    }
}

impl Constant {
    pub(crate) fn pi() -> Self {
        Self::within(Interval::around(PI), PI, "pi")
    }

    /// The number written as `text`, whose nearest double is `value`.
    pub(crate) fn written(text: &str, value: f64) -> Self {
        let digits =
            text.bytes().take_while(|byte| !byte.is_ascii_alphabetic()).filter(u8::is_ascii_digit);
        if value == 0.0 || value.is_normal() && digits.count() <= SHORT_DIGITS {
            return value.into();
        }
        Fraction::parse(text).map_or_else(
            || Self::within(Interval::around(value), value, text),
            |fraction| Self::of_fraction(fraction, true),
        )
    }

    fn of_fraction(fraction: Fraction, may_tie: bool) -> Self {
        let value = fraction.nearest();
        if (may_tie || last_digit(value).is_some())
            && Fraction::of(value).is_some_and(|decimal| decimal == fraction)
        {
            return value.into();
        }
        Self { value: (value + 0.0).into(), real: RealValue::Fraction(Arc::new(fraction), may_tie) }
    }

    /// A number in `range` that is computed as `value`. Equal `origin`s must mean equal numbers.
    pub(crate) fn within(range: Interval, value: f64, origin: impl Hash) -> Self {
        if range.is_undefined() || range.is_exactly(range.lo) {
            let value = if range.is_undefined() { f64::NAN } else { range.lo + 0.0 };
            return Self { value: value.into(), real: RealValue::Term };
        }
        let origin = FixedState::default().hash_one(origin);
        Self {
            value: (value + 0.0).into(),
            real: RealValue::Enclosed(Arc::new(Enclosed { range, origin })),
        }
    }

    /// The result of an operation on constants.
    pub(crate) fn of(op: &Op, args: &[&Self]) -> Self {
        let range = op.on_intervals(args.iter().map(|arg| arg.range()));
        let is_written = args.iter().all(|arg| arg.real != RealValue::Term);
        if is_written
            && range.is_exactly(range.lo)
            && args.iter().all(|arg| arg.real == RealValue::Decimal)
        {
            return range.lo.into();
        }
        if let Some(fraction) = is_written.then(|| exactly(op, args)).flatten() {
            return Self::of_fraction(fraction, range.atom().is_some());
        }
        let value = op.on_numbers(args.iter().map(|arg| arg.value()), Rounding::Decimal);
        Self::within(range, value, (op, args))
    }

    #[inline]
    pub(crate) fn value(&self) -> f64 {
        self.value.0
    }

    /// Contains the real value.
    #[inline]
    pub(crate) fn range(&self) -> Interval {
        match &self.real {
            RealValue::Decimal | RealValue::Term => Interval::point(self.value.0),
            RealValue::Fraction(fraction, may_tie) => {
                let range = fraction.range(self.value.0);
                if *may_tie { range } else { range.with_ends(range.lo, range.hi) }
            }
            RealValue::Enclosed(enclosed) => enclosed.range,
        }
    }

    /// Whether the real value is known exactly, so that combining it with another such loses nothing.
    pub(crate) fn is_rational(&self) -> bool {
        !matches!(self.real, RealValue::Enclosed(_))
    }

    fn fraction(&self) -> Option<Fraction> {
        match &self.real {
            RealValue::Decimal => Fraction::of(self.value.0),
            RealValue::Fraction(fraction, _) => Some((**fraction).clone()),
            RealValue::Term | RealValue::Enclosed(_) => None,
        }
    }
}

/// The result as a fraction, if the arguments are, the operation keeps them so, and it is not too long.
fn exactly(op: &Op, args: &[&Constant]) -> Option<Fraction> {
    let mut args: Vec<Fraction> = args.iter().map(|arg| arg.fraction()).collect::<Option<_>>()?;
    let (first, rest) = args.split_first()?;
    match *op {
        Op::Sum => rest.iter().try_fold(first.clone(), |sum, term| sum.plus(term)),
        Op::Product => rest.iter().try_fold(first.clone(), |product, factor| product.times(factor)),
        Op::Gap => first.plus(&rest[0].negated()),
        Op::Power => first.power(rest[0].as_whole()?),
        Op::Apply(Function::Reciprocal) => first.power(-1),
        Op::Apply(Function::Abs) => Some(first.clone().max(first.negated())),
        Op::Apply(Function::Floor) => Some(first.floor()),
        Op::Apply(Function::Ceil) => Some(first.negated().floor().negated()),
        Op::Largest(k) => {
            args.sort_unstable();
            args.into_iter().nth_back(k - 1)
        }
        _ => None,
    }
}
