//! How far a folded value can be from the real one, by running error analysis.
//!
//! Folding computes in doubles under the like-term rule, which is exact for short decimals and rounds otherwise. A
//! [`RoundingError`] bounds that rounding for all the terms of a UGF at once. It lets a model's answer be called exact
//! only where no term is so near a threshold that its side is undecided.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::combine::split_undefined;
use super::fixed_point::FixedPoint;
use crate::algebra::like;
use crate::formula::{Constant, Op, Rounding};
use crate::numeric::{extent, sum};
use crate::rigorous::allowance::{DECIMAL, OPERATION};
use crate::rigorous::{Interval, compound, is_lost_in};
use crate::{Result, Ugf};

/// An error up to this share of its own value is kept as relative. Any share would be sound; this one is far above
/// rounding.
const RELATIVE_LIMIT: f64 = 1e-9;
/// Otherwise one up to this share of the largest value is kept as absolute. A larger one would widen every term, so its
/// own mass is counted as undecided instead.
const ABSOLUTE_LIMIT: f64 = 1e-6;

/// Outside an event of probability `undecided`, a term's real value is within `relative × |value| + absolute` of
/// its value, and one that is infinite or undefined really is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct RoundingError {
    relative: f64,
    absolute: f64,
    pub(crate) undecided: f64,
    /// Whether a sum may have absorbed a term, so that a tie cannot be trusted.
    may_have_absorbed: bool,
}

/// A folded UGF and its rounding error.
pub(super) type Operand<'a> = (&'a Arc<Ugf>, RoundingError);

/// A function's computed value at a point, and an interval that holds its real value near there.
pub(super) type ValueAndRange<'a> = &'a (dyn Fn(&[f64]) -> (f64, Interval) + Sync);

/// The finite terms.
fn finite(ugf: &Ugf) -> impl Iterator<Item = f64> {
    ugf.terms().iter().map(|term| term.0).filter(|value| value.is_finite())
}

fn magnitude(ugf: &Ugf) -> f64 {
    finite(ugf).fold(0.0, |most, value| value.abs().max(most))
}

impl RoundingError {
    const UNKNOWN: Self =
        Self { relative: 0.0, absolute: 0.0, undecided: 1.0, may_have_absorbed: true };

    /// Whether each value is the real one, outside the undecided mass.
    pub(crate) fn is_exact(self) -> bool {
        self.relative == 0.0 && self.absolute == 0.0
    }

    /// Holds the real value of a term.
    pub(crate) fn around(self, value: f64) -> Interval {
        let radius = self.relative * value.abs() + self.absolute;
        if radius == 0.0 || !value.is_finite() {
            return Interval::point(value);
        }
        let range = Interval::point(value).plus(Interval::new(-radius, radius));
        if self.may_have_absorbed { range } else { range.with_atom(value) }
    }

    /// Covers the terms of both, each of which keeps its own undecided mass.
    pub(super) fn either(self, other: Self) -> Self {
        Self {
            relative: self.relative.max(other.relative),
            absolute: self.absolute.max(other.absolute),
            undecided: self.undecided + other.undecided,
            may_have_absorbed: self.may_have_absorbed || other.may_have_absorbed,
        }
    }

    /// This error with `undecided` in place of its own.
    pub(super) fn with_undecided(self, undecided: f64) -> Self {
        Self { undecided, ..self }
    }

    /// Allows for the like-term rule, which may move a value that is not exact when terms are collected.
    pub(super) fn collected(self) -> Self {
        if self.is_exact() {
            self
        } else {
            Self { relative: compound(self.relative, OPERATION), ..self }
        }
    }

    /// For a constant that a UGF holds as `value`.
    pub(super) fn of_constant(constant: &Constant, value: f64) -> Self {
        let range = constant.range();
        Self {
            may_have_absorbed: has_lost_atom(range),
            ..Self::of_code(error_code(value, range, f64::INFINITY), 1.0)
        }
    }

    /// For the `result` of any function, from each combination of its independent `operands`.
    pub(super) fn of_each(
        operands: &[Operand<'_>],
        result: &Ugf,
        function: ValueAndRange<'_>,
    ) -> Result<Self> {
        let (ugfs, largest): (Vec<&Ugf>, f64) =
            (operands.iter().map(|operand| &**operand.0).collect(), magnitude(result));
        let may_have_absorbed = AtomicBool::new(false);
        let code = |point: &[f64]| {
            let (value, range) = function(point);
            let code = error_code(value, range, largest);
            if !code.is_nan() && has_lost_atom(range) {
                may_have_absorbed.store(true, Ordering::Relaxed);
            }
            code
        };
        let codes = Ugf::tabulate(&ugfs, &code)?;
        let undecided = operands.iter().map(|operand| operand.1.undecided).sum();
        let inherited = Self {
            undecided,
            may_have_absorbed: may_have_absorbed.into_inner(),
            ..Self::default()
        };
        let own = codes.terms().iter().map(|&(code, mass)| Self::of_code(code, mass));
        Ok(own.fold(inherited, Self::either).collected())
    }

    fn of_code(code: f64, mass: f64) -> Self {
        let undecided = if code.is_nan() { mass } else { 0.0 };
        Self {
            relative: code.max(0.0),
            absolute: (-code).max(0.0),
            undecided,
            may_have_absorbed: false,
        }
    }

    /// For the `result` of one operation on independent `operands`.
    pub(super) fn of_operation(op: &Op, operands: &[Operand<'_>], result: &Ugf) -> Result<Self> {
        let all = operands.iter().fold(Self::default(), |all, operand| all.either(operand.1));
        let is_negation = *op == Op::Product
            && matches!(operands, [(sign, rounding), _] if sign.terms() == [(-1.0, 1.0)] && rounding.is_exact());
        let is_exact = || {
            let formats: Option<Vec<FixedPoint>> =
                operands.iter().map(|operand| FixedPoint::of(operand.0)).collect();
            all.is_exact()
                && formats.and_then(|formats| FixedPoint::of_operation(op, &formats)).is_some()
        };
        Ok(match *op {
            // A closure's value is, by definition, what it returns.
            Op::Custom(_) => all,
            // The result is one of the arguments, and no further from it than the furthest of them.
            Op::Largest(_) => all.collected(),
            Op::If { .. } => {
                let zero = Arc::new(Ugf::certain(0.0));
                let undecided = near_misses(operands[0], (&zero, Self::default()));
                operands[1]
                    .1
                    .either(operands[2].1)
                    .collected()
                    .with_undecided(all.undecided + undecided)
            }
            _ if is_negation || is_exact() => all,
            Op::Sum => Self::of_sum(operands, all),
            Op::Product => Self::of_product(operands, all),
            _ => Self::of_each(operands, result, &|point| {
                let ranges =
                    point.iter().zip(operands).map(|(&value, operand)| operand.1.around(value));
                (op.on_numbers(point.iter().copied(), Rounding::Decimal), op.on_intervals(ranges))
            })?,
        })
    }

    /// Each addition errs by [`OPERATION`] of the sizes so far, and collecting its terms by as much again.
    /// Where no term cancels another, those sizes are at most the result's.
    fn of_sum(operands: &[Operand<'_>], all: Self) -> Self {
        let rounding = compound(all.relative, 2.0 * operands.len() as f64 * OPERATION);
        let absolute = (1.0 + rounding) * sum(operands.iter().map(|operand| operand.1.absolute));
        let size = sum(operands.iter().map(|operand| magnitude(operand.0)));
        let (least, greatest) = extent(operands.iter().flat_map(|operand| finite(operand.0)));
        // Among values that are not all decimals, one that looks short is so by chance.
        let loses_detail = |&(ugf, rounding): &Operand<'_>| {
            let is_exact = rounding.is_exact() && like::places(finite(ugf)).is_some();
            finite(ugf).any(|x| is_lost_in(x, is_exact, size))
        };
        let may_have_absorbed = all.may_have_absorbed || operands.iter().any(loses_detail);
        match () {
            () if !(2.0 * size).is_finite() => Self::UNKNOWN,
            () if least >= 0.0 || greatest <= 0.0 => {
                Self { relative: rounding, absolute, may_have_absorbed, ..all }
            }
            () => Self {
                relative: 0.0,
                absolute: absolute + rounding * size,
                may_have_absorbed,
                ..all
            },
        }
    }

    /// Relative errors compound. An absolute one is scaled by the largest size of the other factors.
    fn of_product(operands: &[Operand<'_>], all: Self) -> Self {
        let (mut rounding, mut largest, mut smallest) =
            (Self { relative: 0.0, absolute: 0.0, ..all }, 1.0, 1.0);
        for &(ugf, own) in operands {
            let size = magnitude(ugf) * (1.0 + own.relative);
            rounding.absolute = (rounding.absolute * (size + own.absolute)
                + largest * own.absolute)
                * (1.0 + OPERATION);
            rounding.relative =
                compound(compound(rounding.relative, own.relative), 2.0 * OPERATION);
            largest *= size * (1.0 + OPERATION);
            smallest *= finite(ugf)
                .filter(|&value| value != 0.0)
                .map(f64::abs)
                .reduce(f64::min)
                .unwrap_or(1.0);
            if !(largest + rounding.absolute).is_finite() || smallest < f64::MIN_POSITIVE {
                return Self::UNKNOWN;
            }
        }
        // ∞ times a factor of unknown sign is unknown.
        let infinite = operands.iter().map(|operand| operand.0.probability(f64::is_infinite));
        rounding.with_undecided(
            rounding.undecided + if all.absolute > 0.0 { sum(infinite) } else { 0.0 },
        )
    }
}

fn has_lost_atom(range: Interval) -> bool {
    range.atom().is_none() && !range.is_undefined()
}

/// The error of one `value` whose truth is in `range`, rounded up to a power of two so that there are few
/// kinds: positive if it is relative, negative if absolute, and NaN if the value is undecided.
fn error_code(value: f64, range: Interval, largest: f64) -> f64 {
    if range.is_exactly(value) || range.is_undefined() && value.is_nan() {
        return 0.0;
    }
    let underflowed = value == 0.0 && range.atom() != Some(0.0);
    if !range.is_bounded() || !value.is_finite() || underflowed {
        return f64::NAN;
    }
    let error = (value - range.lo).max(range.hi - value) + 2.0 * DECIMAL * range.magnitude();
    let rounded_up = |x: f64| f64::from_bits(((x.to_bits() >> 52) + 2) << 52);
    match () {
        () if error <= RELATIVE_LIMIT * value.abs() => rounded_up(error / value.abs()),
        () if error <= ABSOLUTE_LIMIT * largest => -rounded_up(error),
        () => f64::NAN,
    }
}

/// The chance that two independent operands do not tie, and yet are so near that the real ones could be in
/// the other order, or equal.
pub(super) fn near_misses(a: Operand<'_>, b: Operand<'_>) -> f64 {
    let (relative, absolute) = (a.1.relative + b.1.relative + DECIMAL, a.1.absolute + b.1.absolute);
    if a.1.is_exact() && b.1.is_exact() {
        return 0.0;
    } else if relative > 0.25 {
        return 1.0;
    }
    let may_tie = !a.1.may_have_absorbed && !b.1.may_have_absorbed;
    let (a, b) = (split_undefined(a.0).0, split_undefined(b.0).0);
    let below = b.cumulative();
    let near = |x: f64| {
        // With d = |x − y| ≤ relative (|x| + d) + absolute, d is under twice what it is at |x|.
        let radius = 2.0 * (relative * x.abs() + absolute);
        let from = b.terms().partition_point(|term| term.0 < x - radius);
        let to = b.terms().partition_point(|term| term.0 <= x + radius);
        let (tied_from, tied_to) = (b.count_below(x).max(from), b.count_up_to(x).min(to));
        let between = |from: usize, to: usize| match b.terms().get(from..to) {
            Some(terms) if terms.len() <= FEW_TERMS => sum(terms.iter().map(|term| term.1)),
            Some(_) => below[to].yes.min(below[from].no),
            None => 0.0,
        };
        if may_tie { between(from, tied_from) + between(tied_to, to) } else { between(from, to) }
    };
    sum(a.terms().iter().filter(|term| term.0.is_finite()).map(|&(x, mass)| mass * near(x)))
}

/// Up to this many near terms are added up. More are bounded by the whole tail that they are in, which is quick.
const FEW_TERMS: usize = 64;
