//! The UGF type, the operator ⊗ and its kernels.

mod arithmetic;
mod blocks;
mod compose;
mod compress;
mod construct;
mod copies;
mod fold;
pub(crate) mod kernel;
pub(crate) mod like;
mod mixture;
mod order;
mod query;
mod random_sum;
mod serialize;
mod transform;
mod value;

pub use compress::Compression;
pub(crate) use copies::repeat;
pub use value::{Label, Scalar, Value};

/// How long sums on a lattice are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Summing {
    /// By transforms where that is quicker, with each mass good to 1e-10 of itself.
    Fast,
    /// Directly, so that only rounding is lost. A proof allows for no more.
    Direct,
}

/// A universal generating function: a discrete random variable written as Σ pᵢ z^xᵢ.
///
/// A `Ugf` is immutable. Its terms are sorted by value, like terms are collected, every value is finite
/// and no probability is zero.
///
/// **Operands are independent.** `&x + &x` adds two independent copies, while `&x * 2.0` doubles one
/// variable. To use one variable twice, call [`map`](Self::map) or write a [`Model`](crate::Model).
///
/// ```
/// use ugf::Ugf;
///
/// let die = Ugf::from_samples([1, 2, 3, 4, 5, 6])?;
/// assert_eq!((&die + &die).len(), 11);
/// assert_eq!((&die * 2).len(), 6);
/// # Ok::<(), ugf::Error>(())
/// ```
///
/// # Like terms
///
/// Values that differ only by rounding are one term, and tie at a threshold.
///
/// - Two floats are alike when they differ by at most 4 × `EPSILON` of the larger. Two different whole
///   numbers that the type holds exactly are never alike.
/// - A float that is alike to a decimal of about 12 digits (5 for `f32`) becomes that decimal.
/// - Sums and differences of decimals are exact. In a closure, a result that has cancelled down to the
///   rounding of its decimal operands becomes the exact decimal too.
///
/// ```
/// use ugf::Ugf;
///
/// let sum = &Ugf::from_samples([0.1, 0.3])? + &Ugf::from_samples([0.0, 0.2])?;
/// assert_eq!(sum.terms(), [(0.1, 0.25), (0.3, 0.5), (0.5, 0.25)]);
/// assert_eq!(Ugf::from_samples([1e15, 1e15 + 1.0])?.len(), 2);
/// # Ok::<(), ugf::Error>(())
/// ```
///
/// # Accuracy
///
/// Each probability keeps its own digits, however small it is, down to about 10⁻³⁰⁸. Most operations lose only
/// rounding. A sum of whole numbers or decimals with thousands of terms on each side is made by FFT, and each of its
/// probabilities is then within 10⁻¹⁰ of itself. For a [random sum](Self::sum_of) that is 10⁻⁹.
///
/// # Limits
///
/// A result may have 2²⁵ (33,554,432) terms, and one operation may visit 10¹¹ combinations. Past either,
/// the operation returns [`ErrorKind::TooLarge`](crate::ErrorKind::TooLarge):
/// [`compress`](Self::compress) its operands first.
///
/// # Panics
///
/// The operators `+ - * /`, and an iterator's `sum` and `product`, panic where their `checked_` twins return an error, as integers do.
#[derive(Clone, Debug, PartialEq)]
pub struct Ugf<V = f64> {
    terms: Vec<(V, f64)>,
}
