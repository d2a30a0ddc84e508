//! Interval arithmetic with outward rounding.
//!
//! An interval of one point is a discrete value, and operations on points alone follow the like-term rule,
//! so that ties stay ties.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::allowance::{ELEMENTARY, OPERATION, PHASE};
use crate::numeric::{Function, power};

const INFINITY: f64 = f64::INFINITY;
/// The values that an expression takes where it is defined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub(crate) lo: f64,
    pub(crate) hi: f64,
    /// Whether it may also be undefined.
    pub(crate) doubtful: bool,
}

impl Interval {
    pub(crate) const UNDEFINED: Self = Self { lo: INFINITY, hi: -INFINITY, doubtful: true };
    pub(crate) const ANY: Self = Self { lo: -INFINITY, hi: INFINITY, doubtful: false };

    pub(crate) fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi, doubtful: false }
    }

    pub(crate) fn point(x: f64) -> Self {
        if x.is_nan() { Self::UNDEFINED } else { Self::new(x, x) }
    }

    pub(crate) fn is_point(self) -> bool {
        self.lo == self.hi
    }

    pub(crate) fn is_undefined(self) -> bool {
        self.lo > self.hi
    }

    /// Defined everywhere, and bounded.
    pub(crate) fn is_tame(self) -> bool {
        !self.doubtful && (self.hi - self.lo).is_finite()
    }

    pub(crate) fn contains(self, x: f64) -> bool {
        self.lo <= x && x <= self.hi
    }

    pub(crate) fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        Self {
            lo: self.lo.min(other.lo),
            hi: self.hi.max(other.hi),
            doubtful: self.doubtful || other.doubtful,
        }
    }

    /// The part within `other`, which must hold the same values.
    pub(crate) fn within(self, other: Self) -> Self {
        Self {
            lo: self.lo.max(other.lo).min(other.hi),
            hi: self.hi.min(other.hi).max(other.lo),
            ..self
        }
    }

    pub(crate) fn doubted(self, doubt: bool) -> Self {
        Self { doubtful: self.doubtful || doubt, ..self }
    }

    /// Moves each end out by this share of its size. Zero stays zero.
    #[inline]
    pub(crate) fn widened(self, share: f64) -> Self {
        let out = |x: f64| x - x.abs().min(f64::MAX) * share;
        Self { lo: out(self.lo.min(f64::MAX)), hi: -out(-self.hi.max(f64::MIN)), ..self }
    }

    /// [`Self::widened`], for a result that may have underflowed, and is known to lie in `bounds`.
    #[inline]
    fn rounded(self, share: f64, bounds: (f64, f64)) -> Self {
        let wide = self.widened(share);
        Self {
            lo: (wide.lo - f64::MIN_POSITIVE).max(bounds.0),
            hi: (wide.hi + f64::MIN_POSITIVE).min(bounds.1),
            ..self
        }
    }

    pub(crate) fn negated(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo, ..self }
    }

    #[inline]
    pub(crate) fn plus(self, other: Self) -> Self {
        // The like-term rule moves a sum by the rounding of its larger operand, but never across an exact 0.
        let below = |a: f64, b: f64| match (a + b).min(f64::MAX) {
            _ if (a + b).is_nan() => -INFINITY,
            0.0 => 0.0,
            sum => sum - OPERATION * sum.abs().max(a.abs().max(b.abs())).min(f64::MAX),
        };
        let sum = Self {
            lo: below(self.lo, other.lo),
            hi: -below(-self.hi, -other.hi),
            doubtful: self.doubtful || other.doubtful,
        };
        sum.doubted((self.lo + other.hi).is_nan() || (self.hi + other.lo).is_nan())
    }

    #[inline]
    pub(crate) fn times(self, other: Self) -> Self {
        let doubtful = self.doubtful || other.doubtful;
        if self.lo > 0.0 && other.lo > 0.0 {
            return Self { lo: self.lo * other.lo, hi: self.hi * other.hi, doubtful }
                .rounded(OPERATION, (0.0, INFINITY));
        }
        if self.lo == -1.0 && self.hi == -1.0 {
            return other.negated().doubted(doubtful);
        }
        let corners =
            [self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi];
        let (lo, hi) = crate::numeric::extent(
            corners.map(|corner| if corner.is_nan() { 0.0 } else { corner }),
        );
        let negative = self.lo < 0.0 && other.hi > 0.0 || self.hi > 0.0 && other.lo < 0.0;
        let positive = self.lo < 0.0 && other.lo < 0.0 || self.hi > 0.0 && other.hi > 0.0;
        let bounds =
            (if negative { -INFINITY } else { 0.0 }, if positive { INFINITY } else { 0.0 });
        let zero_by_infinity = |a: Self, b: Self| a.contains(0.0) && b.magnitude() == INFINITY;
        let doubtful = doubtful || zero_by_infinity(self, other) || zero_by_infinity(other, self);
        Self { lo, hi, doubtful }.rounded(OPERATION, bounds)
    }

    fn abs(self) -> Self {
        Self { lo: self.lo.max(-self.hi).max(0.0), hi: self.magnitude(), ..self }
    }

    /// The image under a function that is monotone on `domain`, undefined outside it, and within `bounds`.
    #[inline]
    fn monotone(self, function: Function, domain: (f64, f64), bounds: (f64, f64)) -> Self {
        let (lo, hi) = (self.lo.max(domain.0), self.hi.min(domain.1));
        if lo > hi {
            return Self::UNDEFINED;
        }
        let (a, b) = (function.value(lo), function.value(hi));
        Self { lo: a.min(b), hi: a.max(b), doubtful: self.doubtful || lo > self.lo || hi < self.hi }
            .rounded(ELEMENTARY, bounds)
    }

    /// Whether some `phase + n × period` may lie inside.
    pub(crate) fn meets(self, phase: f64, period: f64) -> bool {
        let slack = PHASE * (1.0 + self.magnitude());
        ((self.lo - phase - slack) / period).ceil() <= ((self.hi - phase + slack) / period).floor()
    }

    /// The image under a function that is odd or even, and monotone on either side of 0.
    fn symmetric(self, function: Function, odd: bool, pole: bool) -> Self {
        let side = |half: Self| half.monotone(function, (0.0, INFINITY), (0.0, INFINITY));
        match self {
            _ if !odd || self.lo >= 0.0 => side(self.abs()),
            _ if self.hi < 0.0 => side(self.negated()).negated(),
            _ if pole => Self::ANY.doubted(self.doubtful),
            _ => side(Self { lo: 0.0, ..self })
                .hull(side(Self { hi: 0.0, ..self }.negated()).negated()),
        }
    }

    pub(crate) fn apply(self, function: Function) -> Self {
        const LINE: (f64, f64) = (-INFINITY, INFINITY);
        const POSITIVE: (f64, f64) = (0.0, INFINITY);
        const UNIT: (f64, f64) = (-1.0, 1.0);
        let unbounded = self.magnitude() == INFINITY;
        match function {
            Function::Reciprocal => self.symmetric(function, true, true),
            Function::Power(p) if p.fract() == 0.0 => {
                self.symmetric(function, p.0 % 2.0 != 0.0, p.0 < 0.0)
            }
            // A fractional power of -∞ is defined, as `powf` has it.
            Function::Power(_) if self.lo == -INFINITY => Self::new(0.0, INFINITY).doubted(true),
            Function::Power(_) | Function::Sqrt => self.monotone(function, POSITIVE, POSITIVE),
            Function::Abs => self.abs(),
            Function::Exp => self.monotone(function, LINE, POSITIVE),
            Function::Ln | Function::Log10 => self.monotone(function, POSITIVE, LINE),
            Function::Asin => self.monotone(function, UNIT, LINE),
            Function::Acos => self.monotone(function, UNIT, POSITIVE),
            Function::Atan | Function::Sinh => self.symmetric(function, true, false),
            Function::Tanh => self.symmetric(function, true, false).within(Self::new(-1.0, 1.0)),
            Function::Cosh => self.abs().monotone(function, LINE, (1.0, INFINITY)),
            Function::Sin | Function::Cos if unbounded => Self::new(-1.0, 1.0).doubted(true),
            Function::Sin | Function::Cos => {
                let peak = if function == Function::Sin { FRAC_PI_2 } else { 0.0 };
                let ends = self.monotone(function, LINE, UNIT);
                let lo = if self.meets(peak + PI, TAU) { -1.0 } else { ends.lo };
                Self { lo, hi: if self.meets(peak, TAU) { 1.0 } else { ends.hi }, ..ends }
            }
            Function::Tan if unbounded || self.meets(FRAC_PI_2, PI) => {
                Self::ANY.doubted(self.doubtful || unbounded)
            }
            Function::Tan => self.monotone(function, LINE, LINE),
            Function::Floor | Function::Ceil | Function::Defined => {
                Self { lo: function.value(self.lo), hi: function.value(self.hi), ..self }
            }
        }
    }

    pub(crate) fn power(self, exponent: Self) -> Self {
        let doubtful = self.doubtful || exponent.doubtful;
        if exponent.is_point() && exponent.lo.is_finite() {
            let fixed = if exponent.lo == 0.0 {
                Function::Defined
            } else {
                Function::Power(exponent.lo.into())
            };
            return self.apply(fixed).doubted(doubtful);
        }
        if self.lo < 0.0 {
            // A negative base has a power only at whole exponents.
            let none = self.hi < 0.0 && self.lo > -INFINITY && exponent.lo.ceil() > exponent.hi;
            return if none { Self::UNDEFINED } else { Self::ANY.doubted(true) };
        }
        let corners = [self.lo, self.hi]
            .into_iter()
            .flat_map(|base| [power(base, exponent.lo), power(base, exponent.hi)]);
        let (lo, hi) = crate::numeric::extent(corners);
        Self { lo, hi, doubtful }.rounded(ELEMENTARY, (0.0, INFINITY))
    }

    /// Whether every value is below zero (or at it, unless `strict`), if they all agree.
    pub(crate) fn below_zero(self, strict: bool) -> Option<bool> {
        let below = |x: f64| x < 0.0 || x == 0.0 && !strict;
        (below(self.lo) == below(self.hi)).then(|| below(self.lo))
    }
}
