//! The operators `+ - * /`, and sums of many operands.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::atomic::{AtomicBool, Ordering};

use super::compose::undefined_at;
use super::kernel::lattice;
use super::{Scalar, Summing, Ugf, like};
use crate::Result;

impl<V: Scalar> Ugf<V> {
    fn arithmetic(&self, other: &Self, op: impl Fn(V, V) -> Option<V> + Sync) -> Result<Self> {
        let failed = AtomicBool::new(false);
        let lenient = |a, b| {
            op(a, b).unwrap_or_else(|| {
                failed.store(true, Ordering::Relaxed);
                a
            })
        };
        let result = self.pairs(other, lenient, None)?.with_mass()?;
        if !failed.into_inner() && result.non_finite().is_none() {
            return Ok(result);
        }
        let operands =
            self.find_pair(other, |a, b| !op(a, b).is_some_and(|x| x.real().is_finite()));
        Err(undefined_at("undefined or out of range", operands))
    }

    fn lattice_sum(addends: &[lattice::Addend<'_, V>], summing: Summing) -> Option<Self> {
        lattice::sum(addends, summing).map(|terms| Self { terms })
    }

    /// The sum of independent operands, if they share a lattice and fill enough of it.
    pub(crate) fn sum_on_lattice(operands: &[&Self], summing: Summing) -> Option<Self> {
        Self::lattice_sum(&operands.iter().map(|x| (x.terms(), false)).collect::<Vec<_>>(), summing)
    }

    /// The sum of two independent variables. Whole numbers and decimals add exactly.
    ///
    /// # Errors
    /// On overflow, past the [limits](Self#limits), or if the mass of partial operands underflows.
    pub fn checked_add(&self, other: &Self) -> Result<Self> {
        let exact =
            Self::lattice_sum(&[(&self.terms, false), (&other.terms, false)], Summing::Fast);
        exact.map_or_else(|| self.arithmetic(other, V::plus), Self::with_mass)
    }

    /// The difference of two independent variables.
    ///
    /// # Errors
    /// On overflow, or past the [limits](Self#limits).
    pub fn checked_sub(&self, other: &Self) -> Result<Self> {
        let exact = Self::lattice_sum(&[(&self.terms, false), (&other.terms, true)], Summing::Fast);
        exact.map_or_else(|| self.arithmetic(other, V::minus), Self::with_mass)
    }

    /// The variable with its sign changed.
    ///
    /// # Errors
    /// If the type cannot hold a result, as for most unsigned integers.
    pub fn checked_neg(&self) -> Result<Self> {
        Self::constant(V::zero())?.arithmetic(self, V::minus)
    }

    /// The product of two independent variables.
    ///
    /// # Errors
    /// On overflow, or past the [limits](Self#limits).
    pub fn checked_mul(&self, other: &Self) -> Result<Self> {
        self.arithmetic(other, V::times)
    }

    /// The quotient of two independent variables. Integers divide as Rust's do.
    ///
    /// # Errors
    /// If `other` can be zero, on overflow, or past the [limits](Self#limits).
    pub fn checked_div(&self, other: &Self) -> Result<Self> {
        self.arithmetic(other, V::over)
    }
}

impl Ugf {
    /// The sum of independent operands. Keeps infinities and NaN.
    ///
    /// Off a lattice, each step's number of pairs is first put to `allow`, which may refuse.
    pub(crate) fn sum_all(
        operands: &[&Self],
        summing: Summing,
        allow: impl Fn(f64) -> Result<()>,
    ) -> Result<Self> {
        let exact = |operands: &[&Self]| Self::sum_on_lattice(operands, summing);
        let add = |total: Self, next: &&Self| match exact(&[&total, next]) {
            Some(sum) => Ok(sum),
            None => allow(total.len() as f64 * next.len() as f64)
                .and_then(|()| total.pairs(next, like::add, None)),
        };
        exact(operands).map_or_else(|| operands.iter().try_fold(Self::certain(0.0), add), Ok)
    }
}

#[track_caller]
pub(super) fn or_panic<V>(result: Result<Ugf<V>>) -> Ugf<V> {
    match result {
        Ok(ugf) => ugf,
        Err(error) => panic!("{error}"),
    }
}

impl<V: Scalar + Neg> Neg for &Ugf<V> {
    type Output = Ugf<V>;

    #[track_caller]
    fn neg(self) -> Ugf<V> {
        or_panic(self.checked_neg())
    }
}

impl<V: Scalar + Neg> Neg for Ugf<V> {
    type Output = Self;

    #[track_caller]
    fn neg(self) -> Self {
        -&self
    }
}

macro_rules! operator {
    ($name:ident $method:ident [$($generics:tt)*] $value:ty, $left:ty, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl<$($generics)*> $name<$right> for $left {
            type Output = Ugf<$value>;

            // Without this, the library would compile the kernels for every type of number, used or not.
            #[inline]
            #[track_caller]
            fn $method(self, $b: $right) -> Ugf<$value> {
                let $a = self;
                or_panic($body)
            }
        }
    };
}

macro_rules! operators {
    ($($name:ident $method:ident $checked:ident),*) => {$(
        operator!($name $method [V: Scalar] V, &Ugf<V>, &Ugf<V>, |a, b| a.$checked(b));
        operator!($name $method [V: Scalar] V, &Ugf<V>, Ugf<V>, |a, b| a.$checked(&b));
        operator!($name $method [V: Scalar] V, Ugf<V>, &Ugf<V>, |a, b| a.$checked(b));
        operator!($name $method [V: Scalar] V, Ugf<V>, Ugf<V>, |a, b| a.$checked(&b));
        operator!($name $method [V: Scalar] V, &Ugf<V>, V, |a, b| Ugf::constant(b).and_then(|b| a.$checked(&b)));
        operator!($name $method [V: Scalar] V, Ugf<V>, V, |a, b| Ugf::constant(b).and_then(|b| a.$checked(&b)));
        operators!(@left $name $method $checked: f64 f32 i8 i16 i32 i64 isize u8 u16 u32 u64 usize);
    )*};
    (@left $name:ident $method:ident $checked:ident: $($value:ty)*) => {$(
        operator!($name $method [] $value, $value, &Ugf<$value>, |a, b| Ugf::constant(a).and_then(|a| a.$checked(b)));
        operator!($name $method [] $value, $value, Ugf<$value>, |a, b| Ugf::constant(a).and_then(|a| a.$checked(&b)));
    )*};
}
operators!(Add add checked_add, Sub sub checked_sub, Mul mul checked_mul, Div div checked_div);
