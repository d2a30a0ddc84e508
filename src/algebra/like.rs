//! The like-term rule, as stated on [`Ugf`](super::Ugf). Everything that compares or rounds a discrete
//! value does it here.

use num_traits::Float;

use crate::numeric::POWERS_OF_TEN;
use crate::numeric::columns::greatest;

/// A float type that the rule applies to. The rule's own arithmetic is done in `f64`.
pub(crate) trait Real: Float {
    /// How far apart, relatively, like values may be.
    const TOLERANCE: f64;
    /// The significant digits of the decimals that values snap to.
    const DIGITS: i32;
    /// Every whole number up to this is held exactly.
    const WHOLE: f64;
    /// Decimals with at most this many units of their last place are far from alike.
    const UNITS: f64;

    fn widen(self) -> f64;
    fn narrow(x: f64) -> Self;
}

macro_rules! real {
    ($float:ty, $digits:expr, $units:expr) => {
        impl Real for $float {
            const TOLERANCE: f64 = 4.0 * <$float>::EPSILON as f64;
            const DIGITS: i32 = $digits;
            const WHOLE: f64 = (1_u64 << <$float>::MANTISSA_DIGITS) as f64;
            const UNITS: f64 = $units;

            #[inline]
            fn widen(self) -> f64 {
                self as f64
            }

            #[inline]
            fn narrow(x: f64) -> Self {
                x as $float
            }
        }
    };
}
real!(f64, 12, 1e14);
real!(f32, 5, 1e6);

/// Rounds `|x| < 2^51` to a whole number, without the library call that `round` is on baseline x86-64.
#[inline]
pub(super) fn nearest(x: f64) -> f64 {
    const SHIFT: f64 = 1.5 * (1_u64 << 52) as f64;
    x + SHIFT - SHIFT
}

/// Whether `a` and `b` differ only by rounding.
#[inline]
pub(crate) fn alike<F: Real>(a: F, b: F) -> bool {
    let (a, b) = (a.widen(), b.widen());
    let size = a.abs().max(b.abs());
    let whole = |x: f64| x as i64 as f64 == x;
    a == b
        || (a - b).abs() <= F::TOLERANCE * size
            && size.is_finite()
            && !(size <= F::WHOLE && whole(a) && whole(b))
}

/// `x` as a short decimal, if it is one up to the rounding of a number as large as `size`.
#[inline]
fn snap_at<F: Real>(x: f64, size: f64) -> F {
    let binary = (size.to_bits() >> 52) as i32 - 1023;
    // 1233 / 4096 is log10(2).
    let places = F::DIGITS - 1 - ((binary * 1233) >> 12);
    if let Some(&scale) = POWERS_OF_TEN.get(places as usize) {
        let units = nearest(x * scale);
        if (x * scale - units).abs() <= F::TOLERANCE * size * scale {
            return F::narrow(units / scale + 0.0);
        }
    }
    F::narrow(x + 0.0)
}

/// The short decimal that `x` is alike to, or else `x`. Never returns `-0.0`.
#[inline]
pub(crate) fn snap<F: Real>(x: F) -> F {
    snap_at(x.widen(), x.widen().abs())
}

/// `a + b`, exact for short decimals however much they cancel.
#[inline]
pub(crate) fn add<F: Real>(a: F, b: F) -> F {
    if alike(a, -b) && a.is_finite() {
        return F::zero();
    }
    let sum = (a + b).widen();
    snap_at(sum, sum.abs().max(a.abs().max(b.abs()).widen()))
}

/// The fewest decimal places that write all `values` exactly, if they are short decimals.
pub(crate) fn places<F: Real>(mut values: impl Iterator<Item = F>) -> Option<usize> {
    let (mut places, mut largest) = (0, 0.0_f64);
    // A `for` loop would be several times slower over chained lists.
    values.try_for_each(|value| {
        let size = value.abs().widen();
        largest = greatest(size, largest);
        let is_whole = places == 0 && nearest(size) == size;
        while !is_whole
            && F::narrow((value.widen() * POWERS_OF_TEN[places]).round() / POWERS_OF_TEN[places])
                != value
        {
            places += 1;
            if largest * POWERS_OF_TEN.get(places)? > F::UNITS {
                return None;
            }
        }
        Some(())
    })?;
    (largest * POWERS_OF_TEN[places] <= if places == 0 { F::WHOLE } else { F::UNITS })
        .then_some(places)
}

/// What rounding a closure's decimal operands can leave in its result.
///
/// A closure hides its additions, so [`add`] cannot mend them. Cancellation leaves a mark instead: the
/// result ends in as many zero bits as were lost.
#[derive(Clone, Copy, Debug)]
pub struct Residue {
    scale: f64,
    largest: f64,
    roundings: f64,
}

impl Residue {
    /// For `arity` operands with these values. Whole numbers and binary fractions leave none.
    pub(crate) fn of(values: impl Iterator<Item = f64> + Clone, arity: usize) -> Option<Self> {
        values.clone().any(|x| nearest(x * 1024.0) != x * 1024.0).then_some(())?;
        let scale = POWERS_OF_TEN[places(values.clone())?];
        let largest = values.fold(0.0, |largest, x| x.abs().max(largest));
        (largest * scale <= 1e12).then_some(Self { scale, largest, roundings: 2.0 + arity as f64 })
    }

    /// `x` without the residue.
    #[inline]
    pub(crate) fn remove(&self, x: f64) -> f64 {
        let decimal = nearest(x * self.scale) / self.scale;
        let bits = x.abs().to_bits();
        let last_bit =
            if bits << 12 == 0 { x.abs() } else { x.abs() - f64::from_bits(bits & (bits - 1)) };
        let unit = last_bit.min(f64::EPSILON * self.largest.max(x.abs()));
        // A sum of the operands has no bits finer than those of their last decimal place.
        let coarse = last_bit * self.scale >= f64::EPSILON / 4.0;
        let exact =
            x.abs() * self.scale < 1e13 && coarse && (x - decimal).abs() <= self.roundings * unit;
        if exact { decimal + 0.0 } else { x }
    }
}
