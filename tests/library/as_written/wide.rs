//! Real numbers of about 31 digits and almost any size: two doubles, times a power of two.

use std::f64::consts::{LN_2, PI};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `(high + low) × 2^exponent`, where `high` is 0 or from a half to 1 in size.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wide {
    high: f64,
    low: f64,
    exponent: i32,
}

/// A sum and its rounding error, by Knuth's six operations.
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part = sum - a;
    (sum, (a - (sum - part)) + (b - part))
}

/// The rounding error of a product, from halves of 26 bits whose own products are exact.
fn product_error(a: f64, b: f64) -> f64 {
    let halves = |x: f64| {
        let high = x * 134_217_729.0 - (x * 134_217_729.0 - x);
        (high, x - high)
    };
    let ((a_high, a_low), (b_high, b_low)) = (halves(a), halves(b));
    (a_high * b_high - a * b) + a_high * b_low + a_low * b_high + a_low * b_low
}

/// A power of two, or 0 below the normal doubles.
fn two_to(power: i32) -> f64 {
    f64::from_bits(((power + 1023).clamp(0, 2046) as u64) << 52)
}

impl From<f64> for Wide {
    fn from(x: f64) -> Self {
        Self::new(x, 0.0, 0)
    }
}

impl Wide {
    fn new(high: f64, low: f64, exponent: i32) -> Self {
        let (high, low) = two_sum(high, low);
        let shift = (high.abs().to_bits() >> 52) as i32 - 1022;
        Self {
            high: high * two_to(-shift),
            low: low * two_to(-shift),
            exponent: if high == 0.0 { 0 } else { exponent + shift },
        }
    }

    pub(super) fn pi() -> Self {
        Self::new(PI, 1.224_646_799_147_353_2e-16, 0)
    }

    fn ln_2() -> Self {
        Self::new(LN_2, 2.319_046_813_846_299_6e-17, 0)
    }

    /// A decimal such as `1.25e-3`.
    pub(super) fn parse(text: &str) -> Self {
        let (digits, exponent) = text.split_once('e').unwrap_or((text, "0"));
        let places = digits.split_once('.').map_or(0, |parts| parts.1.len() as i32);
        let digit = |units: Self, digit: u32| units * 10.0.into() + f64::from(digit).into();
        let units = digits.chars().filter_map(|c| c.to_digit(10)).fold(0.0.into(), digit);
        let (units, exponent) = (
            if digits.starts_with('-') { -units } else { units },
            exponent.parse::<i32>().unwrap() - places,
        );
        let scale = Self::from(10.0).powi(exponent.unsigned_abs());
        if exponent < 0 { units / scale } else { units * scale }
    }

    /// The nearest double, which may be 0 or infinite.
    pub(super) fn double(self) -> f64 {
        libm::ldexp(self.high, self.exponent)
    }

    pub(super) fn is_zero(self) -> bool {
        self.high == 0.0
    }

    pub(super) fn is_negative(self) -> bool {
        self.high < 0.0
    }

    pub(super) fn abs(self) -> Self {
        if self.is_negative() { -self } else { self }
    }

    /// Whether this is no larger in size than `other`.
    pub(super) fn is_within(self, other: Self) -> bool {
        !(other.abs() - self.abs()).is_negative()
    }

    pub(super) fn powi(self, power: u32) -> Self {
        match power {
            0 => 1.0.into(),
            _ if power % 2 == 1 => self * self.powi(power - 1),
            _ => (self * self).powi(power / 2),
        }
    }

    /// For a size under 2⁵².
    pub(super) fn floor(self) -> Self {
        let whole = Self::from(self.double().floor());
        if (self - whole).is_negative() { whole - 1.0.into() } else { whole }
    }

    /// The sum of a series whose term `n` is the one before times `self`, over `divisor(n)`.
    fn series(self, divisor: fn(f64) -> f64) -> Self {
        let (mut sum, mut term, mut n) = (Self::from(1.0), Self::from(1.0), 1.0);
        while !term.is_zero() && term.exponent > -112 {
            term = term * self / divisor(n).into();
            (sum, n) = (sum + term, n + 1.0);
        }
        sum
    }

    /// For a size under 1e6.
    pub(super) fn exp(self) -> Self {
        let doublings = (self.double() / LN_2).round();
        let near = (self - Self::ln_2() * doublings.into()).series(|n| n);
        Self { exponent: near.exponent + doublings as i32, ..near }
    }

    /// For a positive number. A step of Newton's method doubles the digits of the mantissa's logarithm.
    pub(super) fn ln(self) -> Self {
        let (mantissa, guess) = (Self { exponent: 0, ..self }, Self::from(self.high.ln()));
        guess
            + (mantissa * (-guess).exp() - 1.0.into())
            + Self::ln_2() * f64::from(self.exponent).into()
    }

    /// The sine and the cosine, for a size under 1e6.
    pub(super) fn sin_cos(self) -> (Self, Self) {
        let half_turns = (self.double() / PI).round();
        let angle = self - Self::pi() * half_turns.into();
        let (square, sign) =
            (-(angle * angle), Self::from(if half_turns % 2.0 == 0.0 { 1.0 } else { -1.0 }));
        let sin = angle * square.series(|n| 2.0 * n * (2.0 * n + 1.0));
        (sign * sin, sign * square.series(|n| 2.0 * n * (2.0 * n - 1.0)))
    }

    pub(super) fn atan(self) -> Self {
        if !self.is_within(1.0.into()) {
            return Self::pi() * 0.5_f64.copysign(self.high).into()
                - (Self::from(1.0) / self).atan();
        }
        let guess = Self::from(self.double().atan());
        let (sin, cos) = guess.sin_cos();
        guess + cos * (self * cos - sin)
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low, ..self }
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let first_leads = other.is_zero() || !self.is_zero() && self.exponent >= other.exponent;
        let (large, small) = if first_leads { (self, other) } else { (other, self) };
        let [high, low] =
            [small.high, small.low].map(|part| part * two_to(small.exponent - large.exponent));
        let (sum, error) = two_sum(large.high, high);
        Self::new(sum, error + (large.low + low), large.exponent)
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let low =
            product_error(self.high, other.high) + (self.high * other.low + self.low * other.high);
        Self::new(high, low, self.exponent + other.exponent)
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let rough =
            |rest: Self| Self::new(rest.high / other.high, 0.0, rest.exponent - other.exponent);
        let first = rough(self);
        first + rough(self - first * other)
    }
}

#[test]
fn wide_numbers_have_thirty_digits() {
    // From mpmath.
    let x = Wide::parse("2.7");
    let cases = [
        (x.exp(), "14.879731724872834111868993019468396"),
        (x.ln(), "0.99325177301028339016774425608321291"),
        (x.sin_cos().0, "0.42737988023382993455605308585788065"),
        (x.sin_cos().1, "-0.90407214201706114798252728194333013"),
        (x.atan(), "1.2160906747839563028589263213411378"),
        (Wide::parse("1e-400").ln() / Wide::from(10.0).ln(), "-400"),
    ];
    for (found, digits) in cases {
        assert!(
            (found / Wide::parse(digits) - 1.0.into()).is_within(1e-30.into()),
            "{digits}: {found:?}"
        );
    }
}
