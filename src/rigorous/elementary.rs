//! Interval extensions of the elementary and special functions. Each is monotone on known pieces, so its extremes are
//! at the pieces' ends.

use std::f64::consts::{FRAC_PI_2, LN_2, PI, TAU};

use super::allowance::{DECIMAL, ELEMENTARY, EXPONENT, PHASE, SPECIAL};
use super::interval::Interval;
use crate::numeric::{Function, extent, power};

const INFINITY: f64 = f64::INFINITY;

/// The least and the greatest value of a domain or a range.
type Ends = (f64, f64);

const LINE: Ends = (-INFINITY, INFINITY);
const POSITIVE: Ends = (0.0, INFINITY);
const UNIT: Ends = (-1.0, 1.0);
const PROBABILITY: Ends = (0.0, 1.0);

/// Holds the positive argument at which the gamma function is least.
const GAMMA_MINIMUM_AT: Ends = (1.461_632_144, 1.461_632_145);
/// A little under its value there.
const GAMMA_MINIMUM: f64 = 0.885_603_194_410_88;

/// A whole number is a tie for `floor` and `ceil` only if rounding has left the value within this of it. A wider
/// interval comes of cancellation, and either side of the step may be the true one.
const WHOLE_TIE_WIDTH: f64 = 1e-6;

/// The relative error of `function`'s computed `value`.
///
/// An exponent p that is not whole is known only to a relative δ, and xᵖ⁽¹⁺ᵟ⁾ is xᵖ exp(δ ln xᵖ). The binary
/// exponent of the value bounds that logarithm.
#[inline]
pub(super) fn relative_error(function: Function, value: f64) -> f64 {
    match function {
        Function::Power(p) if p.0 != (p.0 as i64) as f64 => {
            let binary = (value.abs().to_bits() >> 52) as f64 - 1023.0;
            ELEMENTARY + EXPONENT * LN_2 * (binary.abs() + 1.0)
        }
        _ if function.is_special() => SPECIAL,
        _ => ELEMENTARY,
    }
}

impl Interval {
    /// Doubles that enclose the decimals which the ends stand for, as far as they are within `domain`.
    #[inline]
    pub(super) fn in_doubles(self, domain: Ends) -> Ends {
        // 0, ±1 and ±∞ are their own decimals. Leaving them keeps `ln(1)` and the like at their exact values.
        let down =
            |x: f64| if x.abs() == 1.0 || x.is_infinite() { x } else { x - x.abs() * DECIMAL };
        (down(self.lo).max(domain.0), (-down(-self.hi)).min(domain.1))
    }

    fn abs(self) -> Self {
        self.with_ends(self.lo.max(-self.hi).max(0.0), self.magnitude())
    }

    /// The image under a function that is monotone on `domain`, undefined outside it, and within `bounds`.
    #[inline]
    fn monotone(self, function: Function, domain: Ends, bounds: Ends) -> Self {
        if self.hi < domain.0 || self.lo > domain.1 {
            return Self::UNDEFINED;
        }
        let (from, to) = self.in_doubles(domain);
        let (a, b) = (function.value(from), function.value(to));
        let (lo, hi) = (a.min(b), a.max(b));
        let lower = self.with_ends(lo, lo).rounded(relative_error(function, lo), bounds);
        let upper = self.with_ends(hi, hi).rounded(relative_error(function, hi), bounds);
        self.with_ends(lower.lo, upper.hi).or_undefined_if(self.lo < domain.0 || self.hi > domain.1)
    }

    /// Whether some `phase + n × period` may lie inside.
    pub(super) fn meets(self, phase: f64, period: f64) -> bool {
        let slack = PHASE * (1.0 + self.magnitude());
        ((self.lo - phase - slack) / period).ceil() <= ((self.hi - phase + slack) / period).floor()
    }

    /// The image under a function that is odd or even, and monotone on either side of 0.
    fn symmetric(self, function: Function, odd: bool, pole: bool) -> Self {
        let side = |half: Self| half.monotone(function, POSITIVE, POSITIVE);
        match self {
            _ if !odd || self.lo >= 0.0 => side(self.abs()),
            _ if self.hi < 0.0 => side(self.negated()).negated(),
            // Just below 0 it falls without bound, and at 0 it is +∞.
            _ if pole => Self::ANY.or_undefined_if(self.may_be_undefined),
            _ => side(self.with_ends(0.0, self.hi))
                .hull(side(self.with_ends(0.0, -self.lo)).negated()),
        }
    }

    /// The values of `function` here.
    pub(crate) fn apply(self, function: Function) -> Self {
        let image = self.tied_for(function).image(function);
        if image.magnitude() < INFINITY {
            return image.known_finite(true);
        }
        // No double and no decimal is a pole of the tangent, but a real number between the ends may be.
        let meets_pole = match function {
            Function::Tan => true,
            Function::NormalQuantile => self.lo <= 0.0 || self.hi >= 1.0,
            Function::Gamma => self.lo <= 0.0,
            _ => function.has_pole_at_zero() && self.contains(0.0),
        };
        image.known_finite(!self.may_be_infinite() && !meets_pole)
    }

    /// An atom that the like-term rule puts on a step of `function`, or on the edge of its domain, is tied
    /// there, and so is not on the other side.
    #[inline]
    fn tied_for(self, function: Function) -> Self {
        let Some(atom) = self.atom().filter(|_| !self.is_point()) else { return self };
        match function {
            Function::Floor | Function::Ceil => {
                let is_tie = atom.fract() == 0.0 && self.hi - self.lo < WHOLE_TIE_WIDTH;
                if is_tie { self.with_ends(atom, atom) } else { self }
            }
            Function::Asin | Function::Acos if atom.abs() == 1.0 => {
                self.within(Self::new(-1.0, 1.0))
            }
            Function::NormalQuantile if atom == 0.0 || atom == 1.0 => {
                self.within(Self::new(0.0, 1.0))
            }
            Function::Reciprocal
            | Function::Power(_)
            | Function::Sqrt
            | Function::Ln
            | Function::Log10
                if atom == 0.0 && !function.is_polynomial() =>
            {
                self.with_ends(0.0, self.magnitude())
            }
            _ => self,
        }
    }

    #[inline]
    fn image(self, function: Function) -> Self {
        let unbounded = self.magnitude() == INFINITY;
        match function {
            Function::Reciprocal => self.symmetric(function, true, true),
            Function::Power(p) if p.fract() == 0.0 => {
                self.symmetric(function, p.0 % 2.0 != 0.0, p.0 < 0.0)
            }
            // A fractional power of -∞ is defined, as `powf` has it.
            Function::Power(_) if self.lo == -INFINITY && self.may_be_infinite() => {
                Self::new(0.0, INFINITY).or_undefined_if(true)
            }
            Function::Power(_) | Function::Sqrt => self.monotone(function, POSITIVE, POSITIVE),
            Function::Abs => self.abs(),
            Function::Exp => self.monotone(function, LINE, POSITIVE),
            Function::Ln | Function::Log10 => self.monotone(function, POSITIVE, LINE),
            Function::Asin => self.monotone(function, UNIT, LINE),
            Function::Acos => self.monotone(function, UNIT, POSITIVE),
            Function::Atan | Function::Sinh => self.symmetric(function, true, false),
            Function::Tanh => self.symmetric(function, true, false).within(Self::new(-1.0, 1.0)),
            Function::Cosh => self.abs().monotone(function, LINE, (1.0, INFINITY)),
            Function::Sin | Function::Cos if unbounded => {
                self.with_ends(-1.0, 1.0).or_undefined_if(self.may_be_infinite())
            }
            // Between the ends it is extreme only at a peak or a trough.
            Function::Sin | Function::Cos => {
                let peak = if function == Function::Sin { FRAC_PI_2 } else { 0.0 };
                let ends = self.monotone(function, LINE, UNIT);
                let lo = if self.meets(peak + PI, TAU) { -1.0 } else { ends.lo };
                ends.with_ends(lo, if self.meets(peak, TAU) { 1.0 } else { ends.hi })
            }
            Function::Tan if unbounded || self.meets(FRAC_PI_2, PI) => {
                Self::ANY.or_undefined_if(self.may_be_undefined || self.may_be_infinite())
            }
            Function::Tan => self.monotone(function, LINE, LINE),
            Function::Erf => self.symmetric(function, true, false).within(Self::new(-1.0, 1.0)),
            Function::Erfc => self.monotone(function, LINE, (0.0, 2.0)),
            Function::NormalCdf => self.monotone(function, LINE, PROBABILITY),
            Function::NormalQuantile => self.monotone(function, PROBABILITY, LINE),
            Function::Gamma => self.gamma(),
            // A double and its decimal lie between the same whole numbers.
            Function::Floor | Function::Ceil | Function::Defined => {
                self.with_ends(function.value(self.lo), function.value(self.hi))
            }
        }
    }

    /// The gamma function falls to its trough and then rises. Below 0 it is π / (sin(π x) Γ(1 − x)).
    fn gamma(self) -> Self {
        if self.lo >= 0.0 {
            let (ends, (from, to)) =
                (self.monotone(Function::Gamma, POSITIVE, POSITIVE), GAMMA_MINIMUM_AT);
            return ends.with_ends(
                if self.lo <= to && from <= self.hi { GAMMA_MINIMUM } else { ends.lo },
                ends.hi,
            );
        }
        if self.lo.ceil() <= self.hi {
            return if self.is_point() { Self::UNDEFINED } else { Self::ANY.or_undefined_if(true) };
        }
        let (pi, mirrored) = (Self::around(PI), Self::point(1.0).plus(self.negated()));
        let divisor = pi.times(self).apply(Function::Sin).times(mirrored.gamma());
        pi.times(divisor.apply(Function::Reciprocal))
    }

    /// The function that this exponent stands for, if it is one finite number other than 0, known closely
    /// enough. One that the like-term rule makes whole is whole.
    pub(crate) fn as_exponent(self) -> Option<Function> {
        let exponent = self.atom().filter(|atom| atom.is_normal() && !self.may_be_undefined)?;
        let error = (self.hi - exponent).max(exponent - self.lo);
        (error <= EXPONENT / 2.0 * exponent.abs()).then_some(Function::Power(exponent.into()))
    }

    /// These values to the power of those.
    pub(crate) fn power(self, exponent: Self) -> Self {
        let may_be_undefined = self.may_be_undefined || exponent.may_be_undefined;
        if exponent.is_exactly(0.0) {
            return self.apply(Function::Defined);
        }
        if let Some(function) = exponent.as_exponent() {
            return self.apply(function);
        }
        if self.lo < 0.0 {
            // A negative base has a power only at whole exponents.
            let none = self.hi < 0.0 && self.lo > -INFINITY && exponent.lo.ceil() > exponent.hi;
            return if none { Self::UNDEFINED } else { Self::ANY.or_undefined_if(true) };
        }
        // exp(y ln x) is monotone in each of x and y, so it is extreme at the corners.
        let (bases, exponents) = (self.in_doubles(POSITIVE), exponent.in_doubles(LINE));
        // It rises with x where y > 0, and with y where x > 1. Where both trends are fixed, two corners are enough.
        let has_trends =
            (exponents.0 > 0.0 || exponents.1 < 0.0) && (bases.0 > 1.0 || bases.1 < 1.0);
        let are_alike = (exponents.0 > 0.0) == (bases.0 > 1.0);
        let (first, last) = if are_alike { exponents } else { (exponents.1, exponents.0) };
        let corners = [(bases.0, first), (bases.1, last), (bases.0, last), (bases.1, first)];
        let (lo, hi) =
            extent(corners[..if has_trends { 2 } else { 4 }].iter().map(|&(x, y)| power(x, y)));
        let finite = !self.may_be_infinite()
            && !exponent.may_be_infinite()
            && (self.lo > 0.0 || exponent.lo >= 0.0);
        Self::new(lo, hi)
            .or_undefined_if(may_be_undefined)
            .rounded(ELEMENTARY, POSITIVE)
            .known_finite(finite)
    }
}
