//! The operator ⊗ for a function that takes many points at once.

use std::ops::Range;

use super::compose::undefined_at;
use super::kernel::{self, Product};
use super::{Ugf, Value};
use crate::{Error, Result, interrupt};

/// The combinations in one call: enough to repay an interpreter's overhead, and few enough to stay in the cache.
const CALL: usize = 1 << 15;
/// The combinations whose like terms are collected together.
const BATCH: usize = 1 << 21;

type OfBlocks<'a, V> = dyn FnMut(&[&[V]], &mut [V]) + 'a;

struct Batch<V> {
    values: Vec<V>,
    masses: Vec<f64>,
}

impl<V: Value> Product<V> for Batch<V> {
    fn len(&self) -> usize {
        self.values.len()
    }

    #[inline]
    fn visit(&self, range: Range<usize>, mut sink: impl FnMut(V, f64)) {
        self.values[range.clone()]
            .iter()
            .zip(&self.masses[range])
            .for_each(|(value, &mass)| sink(value.clone(), mass));
    }
}

/// Sets `columns` to the values of the combinations in `range`, and adds their masses to `masses`. They are numbered with
/// the last operand changing fastest.
fn lay_out<V: Value>(
    operands: &[&Ugf<V>],
    range: Range<usize>,
    columns: &mut [Vec<V>],
    masses: &mut Vec<f64>,
) {
    columns.iter_mut().for_each(Vec::clear);
    let Some((last, leading)) = operands.split_last() else { return masses.push(1.0) };
    let mut at = range.start;
    while at < range.end {
        let run = &last.terms[at % last.len()..];
        let (run, mut rest, mut mass) =
            (&run[..run.len().min(range.end - at)], at / last.len(), 1.0);
        for (operand, column) in leading.iter().zip(&mut *columns).rev() {
            let term = &operand.terms[rest % operand.len()];
            column.extend(std::iter::repeat_n(term.0.clone(), run.len()));
            (rest, mass) = (rest / operand.len(), mass * term.1);
        }
        columns[leading.len()].extend(run.iter().map(|term| term.0.clone()));
        masses.extend(run.iter().map(|term| mass * term.1));
        at += run.len();
    }
}

/// A value that stands for a result not yet written: one like `sample`, with NaN for each float.
fn unwritten<V: Value>(mut sample: V) -> V {
    sample.rewrite(&mut |_, _| f64::NAN);
    sample
}

impl Ugf {
    /// [`compose_all`](Self::compose_all) for a function that takes many points at once, as vectorised or interpreted code
    /// should. It gets a column of values for each operand, and writes a result for each point.
    ///
    /// # Errors
    /// As for `compose_all`. A result that the function leaves alone is NaN.
    ///
    /// ```
    /// let x = ugf::Ugf::from_samples([1.0, 2.0])?;
    /// let distance = ugf::Ugf::compose_in_blocks([&x, &x], |columns, results| {
    ///     for ((result, a), b) in results.iter_mut().zip(columns[0]).zip(columns[1]) {
    ///         *result = (a - b).abs();
    ///     }
    /// })?;
    /// assert_eq!(distance.terms(), [(0.0, 0.5), (1.0, 0.5)]);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn compose_in_blocks(
        operands: impl IntoIterator<Item: AsRef<Self>>,
        f: impl FnMut(&[&[f64]], &mut [f64]),
    ) -> Result<Self> {
        Self::compose_all_in_blocks(operands, f)
    }
}

impl<V: Value> Ugf<V> {
    /// [`compose_in_blocks`](Ugf::compose_in_blocks) for any type of value, such as a vector.
    ///
    /// # Errors
    /// As for [`compose_all`](Self::compose_all). A float that the function leaves alone is NaN.
    ///
    /// ```
    /// let step = ugf::Ugf::new([([0, 1], 0.5), ([1, 0], 0.5)])?;
    /// let position = ugf::Ugf::compose_all_in_blocks([&step, &step], |columns, results| {
    ///     for ((result, a), b) in results.iter_mut().zip(columns[0]).zip(columns[1]) {
    ///         *result = [a[0] + b[0], a[1] + b[1]];
    ///     }
    /// })?;
    /// assert_eq!(position.terms(), [([0, 2], 0.25), ([1, 1], 0.5), ([2, 0], 0.25)]);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    #[doc(hidden)]
    pub fn compose_all_in_blocks(
        operands: impl IntoIterator<Item: AsRef<Self>>,
        mut f: impl FnMut(&[&[V]], &mut [V]),
    ) -> Result<Self> {
        let operands: Vec<_> = operands.into_iter().collect();
        let mut undefined = None;
        let mut watched = |columns: &[&[V]], results: &mut [V]| {
            f(columns, results);
            if undefined.is_none()
                && let Some(point) =
                    results.iter().position(|result| !result.all_floats(f64::is_finite))
            {
                let values: Vec<&V> = columns.iter().map(|column| &column[point]).collect();
                let result = &results[point];
                undefined =
                    Some(undefined_at(format_args!("{result:?}"), format_args!("{values:?}")));
            }
        };
        let composed = Self::tuples_in_blocks(
            &operands.iter().map(AsRef::as_ref).collect::<Vec<_>>(),
            &mut watched,
        )?;
        undefined.map_or(Ok(composed), Err)
    }

    /// [`fold_copies`](Self::fold_copies) for a function that takes many pairs at once, as that of
    /// `compose_all_in_blocks` does.
    ///
    /// # Errors
    /// As for `fold_copies`.
    ///
    /// ```
    /// let step = ugf::Ugf::new([(0, 0.5), (1, 0.5)])?;
    /// let position = step.fold_copies_in_blocks(1000, |columns, results| {
    ///     for ((result, a), b) in results.iter_mut().zip(columns[0]).zip(columns[1]) {
    ///         *result = (a + b) % 4;
    ///     }
    /// })?;
    /// assert!((position.cdf(0) - 0.25).abs() < 1e-15);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    #[doc(hidden)]
    pub fn fold_copies_in_blocks(
        &self,
        count: usize,
        mut f: impl FnMut(&[&[V]], &mut [V]),
    ) -> Result<Self> {
        self.check_associative(count, |left, right| {
            let mut results = vec![unwritten(left[0].clone()); left.len()];
            f(&[left, right], &mut results);
            results
        })?;
        self.join_copies(count, |a, b| Self::compose_all_in_blocks([a, b], &mut f))
    }

    /// [`Self::compose_all_in_blocks`], keeping infinities and NaN.
    pub(crate) fn tuples_in_blocks(operands: &[&Self], f: &mut OfBlocks<'_, V>) -> Result<Self> {
        let sample = operands.first().map(|first| first.terms[0].0.clone()).or_else(V::blank);
        let blank = sample.map(unwritten);
        let blank = blank.ok_or_else(|| Error::invalid("there must be at least one operand"))?;
        let count = kernel::combinations(operands.iter().map(|operand| operand.len()))?;
        let (mut columns, mut total) = (vec![Vec::new(); operands.len()], Vec::new());
        let mut batch = Batch {
            values: Vec::with_capacity(count.min(BATCH)),
            masses: Vec::with_capacity(count.min(BATCH)),
        };
        for start in (0..count).step_by(CALL) {
            interrupt::check();
            let (end, filled) = (count.min(start + CALL), batch.len());
            lay_out(operands, start..end, &mut columns, &mut batch.masses);
            batch.values.resize(batch.masses.len(), blank.clone());
            f(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut batch.values[filled..]);
            if batch.len() >= BATCH || end == count {
                total = kernel::merge(total, kernel::gather(&batch)?);
                batch.values.clear();
                batch.masses.clear();
            }
            if total.len() > kernel::MAX_TERMS {
                return Err(kernel::too_many_terms());
            }
        }
        Self::collected_from(operands, |residue| {
            Ok(Self { terms: kernel::collect_like(total, residue) })
        })
    }
}
