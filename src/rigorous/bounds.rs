//! Interval probabilities: bounds on the probability of an event, and how relative errors of masses combine.

use super::allowance::{SUMMATION, UNION};

/// Bounds on a probability.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) lo: f64,
    pub(crate) hi: f64,
}

impl Bounds {
    pub(crate) const UNKNOWN: Self = Self { lo: 0.0, hi: 1.0 };

    /// For an event that always `holds`, or never does.
    pub(crate) fn certain(holds: bool) -> Self {
        let p = f64::from(u8::from(holds));
        Self { lo: p, hi: p }
    }

    /// For a probability computed to within a relative `error`.
    pub(crate) fn around(lo: f64, hi: f64, error: f64) -> Self {
        Self { lo: (lo * (1.0 - error)).clamp(0.0, 1.0), hi: (hi * (1.0 + error)).min(1.0) }
    }

    /// This event or an independent one. a + (1 − a) b rises with both, and 1 − a is at most `1 - self.lo`.
    pub(crate) fn or(self, other: Self) -> Self {
        Self::around(
            self.lo + (1.0 - self.lo) * other.lo,
            self.hi + (1.0 - self.lo) * other.hi,
            UNION,
        )
    }

    /// This event or one that it excludes. The caller allows for the rounding.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { lo: self.lo + other.lo, hi: self.hi + other.hi }
    }

    /// For an event that differs from this one with probability `mass` at most.
    pub(crate) fn widened(self, mass: f64) -> Self {
        Self::around((self.lo - mass).max(0.0), self.hi + mass, UNION)
    }

    /// What both these and `other` allow.
    pub(crate) fn within(self, other: Self) -> Self {
        Self { lo: self.lo.max(other.lo), hi: self.hi.min(other.hi) }
    }

    /// Whether the upper bound is within this share above the lower.
    pub(crate) fn is_within(self, tolerance: f64) -> bool {
        self.gap() <= tolerance * self.lo
    }

    pub(crate) fn middle(self) -> f64 {
        self.lo.midpoint(self.hi)
    }

    pub(crate) fn gap(self) -> f64 {
        (self.hi - self.lo).max(0.0)
    }
}

/// The relative error of a product of two numbers with these.
pub(crate) fn compound(a: f64, b: f64) -> f64 {
    a + b + a * b
}

/// The error of masses that were divided by their own total: (1 + e) / (1 − e) is 1 + 2e / (1 − e).
pub(crate) fn normalized_error(error: f64) -> f64 {
    2.0 * error / (1.0 - error).max(0.0) + SUMMATION
}
