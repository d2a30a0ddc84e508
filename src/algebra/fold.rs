//! Many UGFs joined into one.

use std::iter::{Product, Sum};

use super::arithmetic::or_panic;
use super::{Compression, Scalar, Summing, Ugf, Value};
use crate::error::count_within;
use crate::{Error, Result};

/// Lets a call that takes many UGFs take them owned or borrowed.
impl<V> AsRef<Self> for Ugf<V> {
    fn as_ref(&self) -> &Self {
        self
    }
}

/// Joins `operands` from the left. An error names the operand at which it arose.
fn from_the_left<V: Value>(
    operands: impl IntoIterator<Item: AsRef<Ugf<V>>>,
    start: impl FnOnce(&Ugf<V>) -> Result<Ugf<V>>,
    join: impl Fn(&Ugf<V>, &Ugf<V>) -> Result<Ugf<V>>,
) -> Result<Ugf<V>> {
    let mut operands = operands.into_iter();
    let first =
        operands.next().ok_or_else(|| Error::invalid("there must be at least one operand"))?;
    (2_usize..).zip(operands).try_fold(start(first.as_ref())?, |so_far, (place, next)| {
        join(&so_far, next.as_ref()).map_err(|error| error.about(format_args!("operand {place}")))
    })
}

impl<V: Value> Ugf<V> {
    /// ⊗ over independent operands, two at a time from the left: `f(f(x₁, x₂), x₃)` and so on.
    ///
    /// Like terms are collected at each step, but where few coincide their number multiplies. Then use
    /// [`fold_compressed`](Ugf::fold_compressed).
    ///
    /// # Errors
    /// If there is no operand, or as for [`compose`](Self::compose).
    ///
    /// ```
    /// use ugf::Ugf;
    ///
    /// let factors = vec![Ugf::from_samples([1.0, 2.0])?; 3];
    /// let product = Ugf::fold(&factors, |a, b| a * b)?;
    /// assert_eq!(product.terms(), [(1.0, 0.125), (2.0, 0.375), (4.0, 0.375), (8.0, 0.125)]);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn fold(
        operands: impl IntoIterator<Item: AsRef<Self>>,
        f: impl Fn(V, V) -> V + Sync,
    ) -> Result<Self> {
        from_the_left(operands, |first| Ok(first.clone()), |so_far, next| so_far.compose(next, &f))
    }
}

impl Ugf {
    /// [`fold`](Self::fold), with the result so far [compressed](Self::compress) to at most `terms` at every step.
    ///
    /// **Rounding down and up brackets the true result** if `f` never falls as its first argument, the value so far,
    /// rises: as in a sum, or a product of factors that are not negative. The true mean, each quantile and each
    /// [`at_least`](Self::at_least) then lie between those of the two results. For another `f`, and for
    /// [`Compression::Moments`], the result is only an approximation.
    ///
    /// # Errors
    /// If `terms` is 0, or as for [`fold`](Self::fold).
    ///
    /// ```
    /// use ugf::{Compression, Ugf};
    ///
    /// let factors = vec![Ugf::from_samples((1..=50).map(|i| f64::from(i).sqrt()))?; 8];
    /// let low = Ugf::fold_compressed(&factors, |a, b| a * b, 500, Compression::RoundDown)?;
    /// let high = Ugf::fold_compressed(&factors, |a, b| a * b, 500, Compression::RoundUp)?;
    /// assert!((low.mean()..high.mean()).contains(&factors[0].mean().powi(8)));
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn fold_compressed(
        operands: impl IntoIterator<Item: AsRef<Self>>,
        f: impl Fn(f64, f64) -> f64 + Sync,
        terms: usize,
        kind: Compression,
    ) -> Result<Self> {
        let compressed = |ugf: &Self| ugf.compress(terms, kind);
        from_the_left(operands, compressed, |so_far, next| compressed(&so_far.compose(next, &f)?))
    }
}

impl<V: Scalar> Ugf<V> {
    /// The sum of independent operands, which is 0 if there are none. Whole numbers and decimals add exactly.
    /// [`Iterator::sum`] does the same, and panics where this fails.
    ///
    /// # Errors
    /// As for [`checked_add`](Self::checked_add).
    ///
    /// ```
    /// use ugf::Ugf;
    ///
    /// let units = [Ugf::new([(0.0, 0.1), (0.1, 0.9)])?, Ugf::new([(0.0, 0.5), (0.2, 0.5)])?];
    /// assert_eq!(Ugf::checked_sum(&units)?, units.iter().sum());
    /// assert_eq!(Ugf::checked_sum(&units)?.at_least(0.1 + 0.2), 0.45);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn checked_sum(operands: impl IntoIterator<Item: AsRef<Self>>) -> Result<Self> {
        let operands: Vec<_> = operands.into_iter().collect();
        let operands: Vec<&Self> = operands.iter().map(AsRef::as_ref).collect();
        match Self::sum_on_lattice(&operands, Summing::Fast) {
            _ if operands.is_empty() => Self::constant(V::zero()),
            Some(sum) => sum.with_mass(),
            None => from_the_left(&operands, |first| Ok(first.clone()), Self::checked_add),
        }
    }

    /// The product of independent operands, which is 1 if there are none. [`Iterator::product`] does the same, and
    /// panics where this fails.
    ///
    /// # Errors
    /// As for [`checked_mul`](Self::checked_mul).
    pub fn checked_product(operands: impl IntoIterator<Item: AsRef<Self>>) -> Result<Self> {
        let mut operands = operands.into_iter().peekable();
        if operands.peek().is_none() {
            return Self::constant(V::one());
        }
        from_the_left(operands, |first| Ok(first.clone()), Self::checked_mul)
    }

    /// The least of independent operands: flow in series, or the weakest link.
    ///
    /// # Errors
    /// If there is no operand.
    pub fn minimum(operands: impl IntoIterator<Item: AsRef<Self>>) -> Result<Self> {
        Self::extreme(operands, Self::min)
    }

    /// The greatest of independent operands.
    ///
    /// # Errors
    /// If there is no operand.
    pub fn maximum(operands: impl IntoIterator<Item: AsRef<Self>>) -> Result<Self> {
        Self::extreme(operands, Self::max)
    }

    fn extreme(
        operands: impl IntoIterator<Item: AsRef<Self>>,
        op: fn(&Self, &Self) -> Self,
    ) -> Result<Self> {
        let operands: Vec<_> = operands.into_iter().collect();
        count_within("the number of operands", operands.len(), 1, usize::MAX)?;
        Ok(Self::balanced(&operands.iter().map(AsRef::as_ref).collect::<Vec<_>>(), op))
    }

    /// The `k`-th largest of operands that are whole and without NaN, for `k` from 1 to their number.
    pub(crate) fn of_rank(k: usize, operands: &[&Self]) -> Self {
        match k {
            1 => Self::balanced(operands, Self::max),
            _ if k == operands.len() => Self::balanced(operands, Self::min),
            _ => Self::order_statistic(k, operands),
        }
    }

    /// Joins operands, of which there is at least one, in a balanced tree.
    fn balanced(operands: &[&Self], op: fn(&Self, &Self) -> Self) -> Self {
        // Each merge is too quick to be worth a thread.
        match operands.split_at(operands.len() / 2) {
            ([], [only]) => (*only).clone(),
            ([first], [second]) => op(first, second),
            (first, second) => op(&Self::balanced(first, op), &Self::balanced(second, op)),
        }
    }

    /// The `k`-th largest of independent operands, where 1 is the greatest: the level that `k` out of n reach.
    ///
    /// # Errors
    /// Unless `k` is from 1 to the number of operands, and none of them is [partial](Self::partial).
    ///
    /// ```
    /// use ugf::Ugf;
    ///
    /// let sensors = vec![Ugf::new([(0, 0.1), (1, 0.9)])?; 3];
    /// assert!((Ugf::kth_largest(2, &sensors)?.at_least(1) - 0.972).abs() < 1e-15);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn kth_largest(k: usize, operands: impl IntoIterator<Item: AsRef<Self>>) -> Result<Self> {
        let operands: Vec<_> = operands.into_iter().collect();
        let operands: Vec<&Self> = operands.iter().map(AsRef::as_ref).collect();
        count_within("the number of operands", operands.len(), 1, usize::MAX)?;
        operands.iter().try_for_each(|operand| operand.check_whole())?;
        Ok(Self::of_rank(count_within("k", k, 1, operands.len())?, &operands))
    }
}

macro_rules! from_iterators {
    ($($name:ident $method:ident $checked:ident),*) => {$(
        impl<V: Scalar> $name for Ugf<V> {
            #[track_caller]
            fn $method<I: Iterator<Item = Self>>(operands: I) -> Self {
                or_panic(Self::$checked(operands))
            }
        }

        impl<'a, V: Scalar> $name<&'a Self> for Ugf<V> {
            #[track_caller]
            fn $method<I: Iterator<Item = &'a Self>>(operands: I) -> Self {
                or_panic(Self::$checked(operands))
            }
        }
    )*};
}
from_iterators!(Sum sum checked_sum, Product product checked_product);
