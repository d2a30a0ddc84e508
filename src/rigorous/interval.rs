//! Interval arithmetic with outward rounding: sums and products. Functions are in `elementary`.
//!
//! **An end stands for the shortest decimal that reads back as it.** So a typed 0.1 is an exact point, and so
//! is a measured value. That decimal is within ε/2 of the double and keeps its order and its sign, so ends are
//! compared as they are, and each operation allows for the difference. A subnormal end stands for itself.
//!
//! Arithmetic is on the reals with ±∞, which arise only from `1 / 0` and the like. An overflow is not one of
//! them: it gives an interval that is unbounded, and still known to be finite.

use super::allowance::{NEARBY, OPERATION};
use crate::numeric::extent;

const INFINITY: f64 = f64::INFINITY;

/// The values that an expression takes where it is defined.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval {
    pub(crate) lo: f64,
    pub(crate) hi: f64,
    /// Whether it may also be undefined.
    pub(crate) may_be_undefined: bool,
    /// Whether it is known never to be ±∞, even if an end is.
    finite: bool,
    /// See [`Self::atom`]. NaN if there is none.
    atom: f64,
}

impl Interval {
    pub(crate) const UNDEFINED: Self =
        Self { lo: INFINITY, hi: -INFINITY, may_be_undefined: true, finite: true, atom: f64::NAN };
    pub(crate) const ANY: Self = Self {
        lo: -INFINITY,
        hi: INFINITY,
        may_be_undefined: false,
        finite: false,
        atom: f64::NAN,
    };

    /// An infinite end is itself among the values.
    #[inline]
    pub(crate) fn new(lo: f64, hi: f64) -> Self {
        Self {
            lo,
            hi,
            may_be_undefined: false,
            finite: lo > -INFINITY && hi < INFINITY,
            atom: f64::NAN,
        }
    }

    #[inline]
    pub(crate) fn point(x: f64) -> Self {
        if x.is_nan() { Self::UNDEFINED } else { Self::new(x, x) }
    }

    /// Other ends for values of the same kind: as possibly undefined, and as finite.
    #[inline]
    pub(crate) fn with_ends(self, lo: f64, hi: f64) -> Self {
        Self { lo, hi, atom: f64::NAN, ..self }
    }

    /// These values, and undefined ones too if `condition`.
    #[inline]
    pub(crate) fn or_undefined_if(self, condition: bool) -> Self {
        Self { may_be_undefined: self.may_be_undefined || condition, ..self }
    }

    /// These values, given that they are defined.
    pub(crate) fn defined(self) -> Self {
        Self { may_be_undefined: false, ..self }
    }

    /// States whether an infinite end means only that the values are unbounded.
    #[inline]
    pub(crate) fn known_finite(self, finite: bool) -> Self {
        Self { finite: finite || self.magnitude() < INFINITY, ..self }
    }

    /// Marks these as the bounds of one single value, which the like-term rule computes as `value`.
    #[inline]
    pub(crate) fn with_atom(self, value: f64) -> Self {
        Self { atom: if value.is_finite() { value } else { f64::NAN }, ..self }
    }

    /// If the expression has one single value, that value under the like-term rule. It decides ties, and
    /// nothing else: the real value may be anywhere between the ends.
    #[inline]
    pub(crate) fn atom(self) -> Option<f64> {
        if self.is_point() { Some(self.lo) } else { (!self.atom.is_nan()).then_some(self.atom) }
    }

    #[inline]
    pub(crate) fn is_point(self) -> bool {
        self.lo == self.hi
    }

    /// Whether this is `x` and nothing else.
    #[inline]
    pub(crate) fn is_exactly(self, x: f64) -> bool {
        self.lo == x && self.hi == x && !self.may_be_undefined
    }

    #[inline]
    pub(crate) fn is_undefined(self) -> bool {
        self.lo > self.hi
    }

    /// Defined everywhere, and bounded.
    #[inline]
    pub(crate) fn is_bounded(self) -> bool {
        !self.may_be_undefined && (self.hi - self.lo).is_finite()
    }

    #[inline]
    pub(crate) fn may_be_infinite(self) -> bool {
        !self.finite && self.magnitude() == INFINITY
    }

    #[inline]
    pub(crate) fn contains(self, x: f64) -> bool {
        self.lo <= x && x <= self.hi
    }

    #[inline]
    pub(crate) fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        Self {
            lo: self.lo.min(other.lo),
            hi: self.hi.max(other.hi),
            may_be_undefined: self.may_be_undefined || other.may_be_undefined,
            finite: self.finite && other.finite,
            atom: self.atom().filter(|_| self.atom() == other.atom()).unwrap_or(f64::NAN),
        }
    }

    /// The part within `other`, which must hold the same values.
    #[inline]
    pub(crate) fn within(self, other: Self) -> Self {
        let (lo, hi) = (self.lo.max(other.lo).min(other.hi), self.hi.min(other.hi).max(other.lo));
        self.with_ends(lo, hi)
    }

    /// Moves each end out by this share of its size. Zero stays zero, and an end that overflowed comes back
    /// below the largest double.
    #[inline]
    pub(crate) fn widened(self, share: f64) -> Self {
        let out = |x: f64| x - x.abs().min(f64::MAX) * share;
        self.with_ends(out(self.lo.min(f64::MAX)), -out(-self.hi.max(f64::MIN)))
    }

    /// Holds the points whose true cdf is the one computed at these ends. Among the subnormal numbers, where a
    /// share of the size is nothing, that is one step.
    pub(crate) fn nearby(self) -> Self {
        let wide = self.widened(NEARBY);
        let down = |x: f64| if x.is_subnormal() { x.next_down() } else { x };
        self.with_ends(down(wide.lo), -down(-wide.hi))
    }

    /// [`Self::widened`], for a result that may have underflowed, and is known to lie in `bounds`.
    #[inline]
    pub(crate) fn rounded(self, share: f64, bounds: (f64, f64)) -> Self {
        let wide = self.widened(share);
        let (lo, hi) = (wide.lo - f64::MIN_POSITIVE, wide.hi + f64::MIN_POSITIVE);
        self.with_ends(lo.max(bounds.0), hi.min(bounds.1))
    }

    #[inline]
    pub(crate) fn negated(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo, atom: -self.atom, ..self }
    }

    #[inline]
    pub(crate) fn plus(self, other: Self) -> Self {
        // The operands' own errors count at their size, not the sum's. Opposite doubles are opposite decimals.
        let below = |a: f64, b: f64| match (a + b).min(f64::MAX) {
            _ if (a + b).is_nan() => -INFINITY,
            0.0 => 0.0,
            sum => sum - OPERATION * sum.abs().max(a.abs().max(b.abs())).min(f64::MAX),
        };
        let opposite_infinities = !self.finite
            && !other.finite
            && ((self.lo + other.hi).is_nan() || (self.hi + other.lo).is_nan());
        Self {
            lo: below(self.lo, other.lo),
            hi: -below(-self.hi, -other.hi),
            may_be_undefined: self.may_be_undefined
                || other.may_be_undefined
                || opposite_infinities,
            finite: self.finite && other.finite,
            atom: f64::NAN,
        }
    }

    #[inline]
    pub(crate) fn times(self, other: Self) -> Self {
        let both = Self {
            may_be_undefined: self.may_be_undefined || other.may_be_undefined,
            finite: self.finite && other.finite,
            ..self
        };
        if self.lo > 0.0 && other.lo > 0.0 {
            let product = both.with_ends(self.lo * other.lo, self.hi * other.hi);
            return product.rounded(OPERATION, (0.0, INFINITY));
        }
        if self.lo == -1.0 && self.hi == -1.0 {
            return other.negated().or_undefined_if(self.may_be_undefined);
        }
        // A product is extreme at the corners. Near a corner 0 × ∞ it is 0, or else covered by another corner.
        let corners =
            [self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi];
        let (lo, hi) = extent(corners.map(|corner| if corner.is_nan() { 0.0 } else { corner }));
        // Rounding must not give it a sign that it cannot have.
        let negative = self.lo < 0.0 && other.hi > 0.0 || self.hi > 0.0 && other.lo < 0.0;
        let positive = self.lo < 0.0 && other.lo < 0.0 || self.hi > 0.0 && other.hi > 0.0;
        let bounds =
            (if negative { -INFINITY } else { 0.0 }, if positive { INFINITY } else { 0.0 });
        let zero_by_infinity = |a: Self, b: Self| b.may_be_infinite() && a.contains(0.0);
        both.with_ends(lo, hi)
            .or_undefined_if(zero_by_infinity(self, other) || zero_by_infinity(other, self))
            .rounded(OPERATION, bounds)
    }

    /// Whether every value is below zero (or at it, unless `strict`), if they all agree. An atom that the
    /// like-term rule makes 0 is a tie, and counts as zero itself.
    #[inline]
    pub(crate) fn below_zero(self, strict: bool) -> Option<bool> {
        if self.atom == 0.0 {
            return Some(!strict);
        }
        let below = |x: f64| x < 0.0 || x == 0.0 && !strict;
        (below(self.lo) == below(self.hi)).then(|| below(self.lo))
    }

    /// Whether a margin with these values fails, if they all agree. An undefined margin does.
    pub(crate) fn fails(self) -> Option<bool> {
        if self.is_undefined() {
            return Some(true);
        }
        self.below_zero(false).filter(|&fails| fails || !self.may_be_undefined)
    }
}
