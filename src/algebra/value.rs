//! The types that a term's value can have.

use std::fmt::{self, Debug};
use std::hash::Hash;

use num_traits::{One, ToPrimitive, Zero};
use ordered_float::OrderedFloat;
use smallvec::SmallVec;

use super::like::{self, Real, Residue};
use crate::numeric::POWERS_OF_TEN;

/// A type that a [`Ugf`](crate::Ugf) can range over: `f64`, `f32`, an integer of up to 64 bits, a [`Label`] such as
/// `bool` or your own enum, or a tuple (of 2 to 4), array, `Vec` or `SmallVec` of such types. Sealed: implement
/// [`Label`] instead.
pub trait Value: Term {}

/// A [`Value`] that is no number. Equal labels are like terms, and terms are in the labels' own order.
///
/// ```
/// use ugf::Ugf;
///
/// #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
/// enum Valve { Stuck, Leaking, Tight }
/// impl ugf::Label for Valve {}
///
/// let valve = Ugf::new([(Valve::Stuck, 0.1), (Valve::Leaking, 0.2), (Valve::Tight, 0.7)])?;
/// let better_of_two = valve.compose(&valve, Valve::max)?;
/// assert_eq!(better_of_two.to_string(), "0.01 z^Stuck + 0.08 z^Leaking + 0.91 z^Tight");
/// # Ok::<(), ugf::Error>(())
/// ```
pub trait Label: Clone + Debug + Ord + Hash + Send + Sync + 'static {}

impl Label for bool {}
impl Label for char {}
impl Label for String {}
impl Label for &'static str {}

impl<L: Label> Value for L {}

impl<L: Label> Term for L {
    type Key = Self;

    fn key(&self) -> Self {
        self.clone()
    }
    fn write(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:?}")
    }
}

/// A [`Value`] that is one number, and so has arithmetic and an order. Sealed.
pub trait Scalar: Value + Copy + PartialOrd + Zero + One + ToPrimitive + Number {}

/// What the kernels need of a value.
#[doc(hidden)]
#[allow(unreachable_pub, reason = "seals `Value`")]
pub trait Term: Clone + Debug + Send + Sync + 'static {
    type Key: Hash + Ord + Send + Sync;
    /// Whether like values are always neighbours in key order.
    const SCALAR: bool = false;

    fn key(&self) -> Self::Key;
    /// For scalars, a value whose bits are all 0, with which a long list costs nothing to fill.
    fn blank() -> Option<Self> {
        None
    }
    fn write(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;
    /// Visits every float, always in the same order.
    fn floats(&self, _visit: &mut impl FnMut(f64)) {}
    /// Rewrites every float. The flag tells `f32` from `f64`.
    fn rewrite(&mut self, _change: &mut impl FnMut(f64, bool) -> f64) {}
    /// Applies the parts of the like-term rule that concern one value.
    fn snap(&mut self, _residue: Option<&Residue>) {}
    fn alike(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
    /// For scalars, an integer in key order.
    fn rank(&self) -> u64 {
        0
    }
    /// For scalars, true only if this is below `other` and not alike. It may be false where that is not plain.
    #[inline]
    fn is_well_below(&self, other: &Self) -> bool {
        self.rank() < other.rank()
    }
    /// For scalars that are whole numbers, that number.
    fn whole(&self) -> Option<i64> {
        None
    }
    /// The inverse of `whole`.
    fn from_whole(_whole: i64) -> Option<Self> {
        None
    }

    fn all_floats(&self, test: impl Fn(f64) -> bool) -> bool {
        let mut all = true;
        self.floats(&mut |x| all &= test(x));
        all
    }
}

/// Arithmetic under the like-term rule. `None` is an integer overflow or division by zero.
#[doc(hidden)]
#[allow(unreachable_pub, reason = "seals `Scalar`")]
pub trait Number: Sized {
    fn plus(self, other: Self) -> Option<Self>;
    fn minus(self, other: Self) -> Option<Self>;
    fn times(self, other: Self) -> Option<Self>;
    fn over(self, other: Self) -> Option<Self>;
    fn real(self) -> f64;
    /// The decimal places of a lattice that holds all `values`.
    fn places(values: impl Iterator<Item = Self>) -> Option<usize>;
    fn to_units(self, places: usize) -> i64;
    /// `None` if the type cannot hold the result exactly.
    fn from_units(units: i64, places: usize) -> Option<Self>;
}

macro_rules! floats {
    ($($float:ty),*) => {$(
        impl Value for $float {}
        impl Scalar for $float {}

        impl Term for $float {
            type Key = OrderedFloat<$float>;
            const SCALAR: bool = true;

            #[inline]
            fn key(&self) -> Self::Key {
                OrderedFloat(*self)
            }
            fn blank() -> Option<Self> {
                Some(0.0)
            }
            fn write(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let plain = *self == 0.0 || (1e-5..1e16).contains(&self.abs());
                if plain { write!(f, "{self}") } else { write!(f, "{self:e}") }
            }
            #[inline]
            fn floats(&self, visit: &mut impl FnMut(f64)) {
                visit(self.widen());
            }
            fn rewrite(&mut self, change: &mut impl FnMut(f64, bool) -> f64) {
                *self = Self::narrow(change(self.widen(), size_of::<Self>() == 4));
            }
            #[inline]
            fn snap(&mut self, residue: Option<&Residue>) {
                *self = like::snap(residue.map_or(*self, |r| Self::narrow(r.remove(self.widen()))));
            }
            #[inline]
            fn alike(&self, other: &Self) -> bool {
                like::alike(*self, *other)
            }
            #[inline]
            fn rank(&self) -> u64 {
                if self.is_nan() { u64::MAX } else { crate::numeric::rank(self.widen() + 0.0) }
            }
            #[inline]
            fn is_well_below(&self, other: &Self) -> bool {
                let (own, other) = (self.widen(), other.widen());
                other - own > Self::TOLERANCE * (own.abs() + other.abs())
            }
            #[inline]
            fn whole(&self) -> Option<i64> {
                // Adding 1.5 × 2^52 leaves a small whole number in the low bits.
                const SHIFT: f64 = 1.5 * (1_u64 << 52) as f64;
                let shifted = self.widen() + SHIFT;
                let whole = shifted.to_bits().wrapping_sub(SHIFT.to_bits()) as i64;
                (shifted - SHIFT == self.widen() && whole.unsigned_abs() < 10_u64.pow(15)).then_some(whole)
            }
            fn from_whole(whole: i64) -> Option<Self> {
                Some(whole as $float)
            }
        }

        impl Number for $float {
            #[inline]
            fn plus(self, other: Self) -> Option<Self> {
                Some(like::add(self, other))
            }
            #[inline]
            fn minus(self, other: Self) -> Option<Self> {
                Some(like::add(self, -other))
            }
            #[inline]
            fn times(self, other: Self) -> Option<Self> {
                Some(self * other)
            }
            #[inline]
            fn over(self, other: Self) -> Option<Self> {
                Some(self / other)
            }
            #[inline]
            fn real(self) -> f64 {
                self.widen()
            }
            fn places(values: impl Iterator<Item = Self>) -> Option<usize> {
                like::places(values)
            }
            #[inline]
            fn to_units(self, places: usize) -> i64 {
                let units = self.widen() * POWERS_OF_TEN[places];
                (if places == 0 { units } else { like::nearest(units) }) as i64
            }
            #[inline]
            fn from_units(units: i64, places: usize) -> Option<Self> {
                let most = if places == 0 { Self::WHOLE } else { Self::UNITS };
                (units.unsigned_abs() <= most as u64).then(|| Self::narrow(units as f64 / POWERS_OF_TEN[places]))
            }
        }
    )*};
}
floats!(f64, f32);

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Value for $integer {}
        impl Scalar for $integer {}

        impl Term for $integer {
            type Key = Self;
            const SCALAR: bool = true;

            #[inline]
            fn key(&self) -> Self {
                *self
            }
            fn blank() -> Option<Self> {
                Some(0)
            }
            fn write(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{self}")
            }
            #[inline]
            fn rank(&self) -> u64 {
                (*self as i128 - Self::MIN as i128) as u64
            }
            #[inline]
            fn whole(&self) -> Option<i64> {
                self.to_i64()
            }
            fn from_whole(whole: i64) -> Option<Self> {
                Some(whole as Self)
            }
        }

        impl Number for $integer {
            fn plus(self, other: Self) -> Option<Self> {
                self.checked_add(other)
            }
            fn minus(self, other: Self) -> Option<Self> {
                self.checked_sub(other)
            }
            fn times(self, other: Self) -> Option<Self> {
                self.checked_mul(other)
            }
            fn over(self, other: Self) -> Option<Self> {
                self.checked_div(other)
            }
            fn real(self) -> f64 {
                self as f64
            }
            fn places(mut values: impl Iterator<Item = Self>) -> Option<usize> {
                values.all(|value| (value as f64).abs() <= f64::WHOLE).then_some(0)
            }
            fn to_units(self, _: usize) -> i64 {
                self as i64
            }
            fn from_units(units: i64, _: usize) -> Option<Self> {
                num_traits::cast(units)
            }
        }
    )*};
}
integers!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

macro_rules! tuples {
    ($(($($part:ident $index:tt),*)),*) => {$(
        impl<$($part: Value),*> Value for ($($part,)*) {}

        impl<$($part: Value),*> Term for ($($part,)*) {
            type Key = ($($part::Key,)*);

            fn key(&self) -> Self::Key {
                ($(self.$index.key(),)*)
            }
            fn write(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                $(f.write_str(if $index == 0 { "(" } else { ", " })?; self.$index.write(f)?;)*
                f.write_str(")")
            }
            fn floats(&self, visit: &mut impl FnMut(f64)) {
                $(self.$index.floats(visit);)*
            }
            fn rewrite(&mut self, change: &mut impl FnMut(f64, bool) -> f64) {
                $(self.$index.rewrite(change);)*
            }
            fn snap(&mut self, residue: Option<&Residue>) {
                $(self.$index.snap(residue);)*
            }
        }
    )*};
}
tuples!((A 0, B 1), (A 0, B 1, C 2), (A 0, B 1, C 2, D 3));

macro_rules! sequence {
    ([$($generics:tt)*] $sequence:ty) => {
        impl<$($generics)*> Value for $sequence {}

        impl<$($generics)*> Term for $sequence {
            type Key = SmallVec<[V::Key; 4]>;

            fn key(&self) -> Self::Key {
                self.iter().map(V::key).collect()
            }
            fn write(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("(")?;
                for (i, part) in self.iter().enumerate() {
                    f.write_str(if i == 0 { "" } else { ", " })?;
                    part.write(f)?;
                }
                f.write_str(")")
            }
            fn floats(&self, visit: &mut impl FnMut(f64)) {
                self.iter().for_each(|part| part.floats(visit));
            }
            fn rewrite(&mut self, change: &mut impl FnMut(f64, bool) -> f64) {
                self.iter_mut().for_each(|part| part.rewrite(change));
            }
            fn snap(&mut self, residue: Option<&Residue>) {
                self.iter_mut().for_each(|part| part.snap(residue));
            }
        }
    };
}
sequence!([V: Value, const N: usize] [V; N]);
sequence!([V: Value] Vec<V>);
sequence!([V: Value, const N: usize] SmallVec<[V; N]>);
