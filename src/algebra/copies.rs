//! Many independent copies of one variable, joined by doubling.

use super::{Scalar, Ugf, Value};
use crate::{Error, Result};

/// A mass this close to 1 differs from it only by rounding.
const ROUNDED_MASS: f64 = 1e-12;
/// An operator is tried for associativity on every triple of this many values.
const TRIED_VALUES: usize = 4;
/// The two groupings may differ by this share of the largest number in sight, in `f64` and in `f32`. That is tens of
/// thousands of roundings, and hundreds.
const GROUPING_TOLERANCE: f64 = 1e-11;
const SINGLE_GROUPING_TOLERANCE: f64 = 5e-5;
/// Up to this many copies, doubling joins them from the left, and so suits any operator.
const JOINED_FROM_THE_LEFT: usize = 3;

/// Combines `count >= 1` copies of `item` by repeated squaring.
pub(crate) fn repeat<T: Clone, E>(
    item: &T,
    count: usize,
    mut combine: impl FnMut(&T, &T) -> Result<T, E>,
) -> Result<T, E> {
    let mut so_far = item.clone();
    for bit in (0..count.max(1).ilog2()).rev() {
        so_far = combine(&so_far, &so_far)?;
        if count >> bit & 1 == 1 {
            so_far = combine(&so_far, item)?;
        }
    }
    Ok(so_far)
}

impl<V: Value> Ugf<V> {
    /// ⊗ over `count` independent copies, by doubling: a million copies take 25 steps.
    ///
    /// `f` must be associative: `f(f(a, b), c)` equals `f(a, f(b, c))`. It need not be commutative. For any other
    /// function, give the copies to [`fold`](Self::fold).
    ///
    /// # Errors
    /// If `count` is 0, if a trial on a few values shows that `f` is not associative, or as for
    /// [`compose`](Self::compose).
    ///
    /// ```
    /// // Is a bit inverted after a million stages, each of which inverts it with a chance of 1e-7?
    /// let inverts = ugf::Ugf::new([(false, 1.0 - 1e-7), (true, 1e-7)])?;
    /// let inverted = inverts.fold_copies(1_000_000, |a, b| a ^ b)?.probability(|odd| odd);
    /// assert!((inverted - (1.0 - (1.0 - 2e-7_f64).powi(1_000_000)) / 2.0).abs() < 1e-10);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn fold_copies(&self, count: usize, f: impl Fn(V, V) -> V + Sync) -> Result<Self> {
        self.check_associative(count, |left, right| {
            left.iter().zip(right).map(|(a, b)| f(a.clone(), b.clone())).collect()
        })?;
        self.join_copies(count, |a, b| a.compose(b, &f))
    }

    /// Joins `count` copies by doubling.
    ///
    /// Each doubling also doubles the error of the total mass, so the mass is put back to 1 at every step.
    pub(super) fn join_copies(
        &self,
        count: usize,
        mut join: impl FnMut(&Self, &Self) -> Result<Self>,
    ) -> Result<Self> {
        if count == 0 {
            return Err(Error::parameter_must("count", 0.0, "at least 1"));
        }
        let is_whole = self.mass() > 1.0 - ROUNDED_MASS;
        repeat(self, count, |a, b| {
            join(a, b).map(|joined| if is_whole { joined.normalized() } else { joined })
        })
    }

    /// Refuses an operator whose grouping plainly matters. `apply` gives its result for each pair from two lists.
    pub(super) fn check_associative(
        &self,
        count: usize,
        mut apply: impl FnMut(&[V], &[V]) -> Vec<V>,
    ) -> Result<()> {
        if count <= JOINED_FROM_THE_LEFT {
            return Ok(());
        }
        let tried = TRIED_VALUES.min(self.len());
        let value = |i: usize| self.terms[i * (self.len() - 1) / (tried - 1).max(1)].0.clone();
        let [a, b, c] = [tried * tried, tried, 1]
            .map(|stride| (0..tried.pow(3)).map(|i| value(i / stride % tried)).collect::<Vec<V>>());
        let (first_pairs, last_pairs) = (apply(&a, &b), apply(&b, &c));
        // Composing reports such a result better, with its operands.
        if !first_pairs.iter().all(|value| value.all_floats(f64::is_finite)) {
            return Ok(());
        }
        let (from_left, from_right) = (apply(&first_pairs, &c), apply(&a, &last_pairs));
        let differs = |&i: &usize| !agree(&from_left[i], &from_right[i], [&a[i], &b[i], &c[i]]);
        let Some(i) = (0..a.len()).find(differs) else { return Ok(()) };
        Err(Error::invalid(format!(
            "the function is not associative: {:?}, {:?} and {:?} give {:?} from the left but {:?} from the right; \
             `fold` takes any function",
            a[i], b[i], c[i], from_left[i], from_right[i]
        )))
    }
}

/// Whether two results of these `operands` differ only by rounding.
fn agree<V: Value>(one: &V, other: &V, operands: [&V; 3]) -> bool {
    let mut size = 0.0_f64;
    for value in operands.into_iter().chain([one, other]) {
        value.floats(&mut |x| size = size.max(x.abs()));
    }
    let mut floats = Vec::new();
    one.floats(&mut |x| floats.push(x));
    let (mut floats, mut rounded) = (floats.into_iter(), other.clone());
    rounded.rewrite(&mut |x, is_single| {
        let tolerance = if is_single { SINGLE_GROUPING_TOLERANCE } else { GROUPING_TOLERANCE };
        floats.next().filter(|own| (own - x).abs() <= tolerance * size).unwrap_or(x)
    });
    rounded.key() == one.key()
}

impl<V: Scalar> Ugf<V> {
    /// The sum of `count` independent copies, by doubling. No copies sum to zero.
    ///
    /// # Errors
    /// As for [`checked_add`](Self::checked_add).
    ///
    /// ```
    /// let pump = ugf::Ugf::new([(0.0, 0.01), (0.1, 0.99)])?;
    /// let ten = pump.sum_of_copies(10)?;
    /// assert_eq!(ten.terms()[10].0, 1.0);
    /// assert!((ten.cdf(0.0) / 1e-20 - 1.0).abs() < 1e-12);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn sum_of_copies(&self, count: usize) -> Result<Self> {
        if count == 0 {
            return Self::constant(V::zero());
        }
        self.join_copies(count, Self::checked_add)
    }
}
