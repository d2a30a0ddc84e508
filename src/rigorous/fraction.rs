//! Exact rational arithmetic, for a formula's constants. An operation gives up on a result too long to be quick.

use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use super::interval::Interval;

/// The most bits in a numerator and a denominator together. The smallest double has 1,075.
const MOST_BITS: u64 = 4096;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Fraction(BigRational);

impl Interval {
    /// Holds any real number whose nearest double is `value`, which is finite.
    pub(crate) fn around(value: f64) -> Self {
        Self::new(value.next_down(), value.next_up()).known_finite(true).with_atom(value)
    }
}

impl Fraction {
    fn short(ratio: BigRational) -> Option<Self> {
        Some(Self(ratio)).filter(|fraction| fraction.bits() <= MOST_BITS)
    }

    fn bits(&self) -> u64 {
        self.0.numer().bits() + self.0.denom().bits()
    }

    /// A decimal such as `-1.25e-3`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
        (digits.len() as u64 <= MOST_BITS).then_some(())?;
        let exponent = exponent.parse::<i32>().ok()?.checked_sub(decimals.len() as i32)?;
        (u64::from(exponent.unsigned_abs()) <= MOST_BITS).then_some(())?;
        let units: BigInt = format!("{whole}{decimals}").parse().ok()?;
        let scale = BigInt::from(10).pow(exponent.unsigned_abs());
        Self::short(if exponent < 0 {
            BigRational::new(units, scale)
        } else {
            (units * scale).into()
        })
    }

    /// The number that a finite double stands for as the end of an [`Interval`].
    pub(crate) fn of(x: f64) -> Option<Self> {
        if x.is_normal() {
            Self::parse(&format!("{x:e}"))
        } else {
            BigRational::from_float(x).map(Self)
        }
    }

    /// The nearest double, which is 0 or infinite past their range.
    pub(crate) fn nearest(&self) -> f64 {
        self.0.to_f64().unwrap_or(f64::NAN)
    }

    /// Encloses this fraction, given its [`nearest`](Self::nearest) double.
    pub(crate) fn range(&self, nearest: f64) -> Interval {
        let size = match nearest.abs() {
            size if size.is_normal() => Interval::around(size),
            f64::INFINITY => Interval::new(f64::MAX.next_down(), f64::INFINITY).known_finite(true),
            _ => Interval::new(0.0, f64::MIN_POSITIVE.next_up()),
        };
        if self.0.numer().sign() == Sign::Minus { size.negated() } else { size }
    }

    pub(crate) fn as_whole(&self) -> Option<i32> {
        self.0.is_integer().then(|| self.0.numer().to_i32())?
    }

    pub(crate) fn negated(&self) -> Self {
        Self(-&self.0)
    }

    pub(crate) fn floor(&self) -> Self {
        Self(self.0.floor())
    }

    pub(crate) fn plus(&self, other: &Self) -> Option<Self> {
        Self::short(&self.0 + &other.0)
    }

    pub(crate) fn times(&self, other: &Self) -> Option<Self> {
        Self::short(&self.0 * &other.0)
    }

    pub(crate) fn power(&self, exponent: i32) -> Option<Self> {
        let fits = self.bits() * u64::from(exponent.unsigned_abs()) <= MOST_BITS;
        (fits && !self.0.is_zero()).then(|| Self(self.0.pow(exponent)))
    }
}
