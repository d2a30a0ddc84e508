//! The operator ⊗ for any function.

use std::ops::Range;

use super::kernel::{self, Grid, Product};
use super::like::Residue;
use super::{Ugf, Value};
use crate::{Error, ErrorKind, Result};

struct Pairs<'a, A, B, F> {
    rows: &'a [(A, f64)],
    columns: &'a [(B, f64)],
    f: F,
}

impl<A: Value, B: Value, V: Value, F: Fn(A, B) -> V + Sync> Product<V> for Pairs<'_, A, B, F> {
    fn len(&self) -> usize {
        self.rows.len() * self.columns.len()
    }

    #[inline]
    fn visit(&self, range: Range<usize>, mut sink: impl FnMut(V, f64)) {
        let mut at = range.start;
        while at < range.end {
            let (a, p) = self.rows[at / self.columns.len()].clone();
            let columns = &self.columns[at % self.columns.len()..];
            let columns = &columns[..columns.len().min(range.end - at)];
            for (b, q) in columns {
                sink((self.f)(a.clone(), b.clone()), p * q);
            }
            at += columns.len();
        }
    }

    fn is_one_line(&self) -> bool {
        self.rows.len() == 1 || self.columns.len() == 1
    }

    fn by_ranges(&self, sample: &[V]) -> Option<Vec<(V, f64)>> {
        // Lines run along the longer operand, so that they are few.
        kernel::by_ranges(
            &Lines { pairs: self, along_columns: self.columns.len() >= self.rows.len() },
            sample,
        )
    }
}

struct Lines<'a, A, B, F> {
    pairs: &'a Pairs<'a, A, B, F>,
    along_columns: bool,
}

impl<A: Value, B: Value, V, F: Fn(A, B) -> V + Sync> Grid<V> for Lines<'_, A, B, F> {
    fn lines(&self) -> usize {
        self.pairs.rows.len().min(self.pairs.columns.len())
    }

    fn length(&self, _line: usize) -> usize {
        self.pairs.rows.len().max(self.pairs.columns.len())
    }

    #[inline]
    fn at(&self, line: usize, place: usize) -> (V, f64) {
        let (row, column) = if self.along_columns { (line, place) } else { (place, line) };
        let ((a, p), (b, q)) = (&self.pairs.rows[row], &self.pairs.columns[column]);
        ((self.pairs.f)(a.clone(), b.clone()), p * q)
    }
}

struct Tuples<'a, A, F> {
    operands: &'a [&'a Ugf<A>],
    count: usize,
    f: F,
}

impl<A: Value, V, F: Fn(&[A]) -> V + Sync> Product<V> for Tuples<'_, A, F> {
    fn len(&self) -> usize {
        self.count
    }

    fn is_one_line(&self) -> bool {
        self.operands.iter().any(|operand| operand.len() == self.count)
    }

    fn visit(&self, range: Range<usize>, mut sink: impl FnMut(V, f64)) {
        if range.is_empty() {
            return;
        }
        let arity = self.operands.len();
        let (mut digits, mut rest) = (vec![0; arity], range.start);
        for (digit, operand) in digits.iter_mut().zip(self.operands).rev() {
            (*digit, rest) = (rest % operand.len(), rest / operand.len());
        }
        let (mut values, mut masses) = (
            self.operands.iter().map(|operand| operand.terms[0].0.clone()).collect::<Vec<A>>(),
            vec![1.0; arity + 1],
        );
        let mut changed = 0;
        for _ in range {
            for i in changed..arity {
                let (value, p) = &self.operands[i].terms[digits[i]];
                (values[i], masses[i + 1]) = (value.clone(), masses[i] * p);
            }
            sink((self.f)(&values), masses[arity]);
            for i in (0..arity).rev() {
                changed = i;
                digits[i] += 1;
                if digits[i] < self.operands[i].len() {
                    break;
                }
                digits[i] = 0;
            }
        }
    }
}

pub(super) fn undefined_at(
    result: impl std::fmt::Display,
    operands: impl std::fmt::Display,
) -> Error {
    Error::new(ErrorKind::Undefined, format!("the result is {result} for the operands {operands}"))
}

impl<V: Value> Ugf<V> {
    /// The operator ⊗: the UGF of `f(X, Y)` for independent `X` and `Y`.
    ///
    /// `f` must be a pure function: it may be called in any order, on several threads, and more than once
    /// for a pair. For sums, minima and maxima the operators and their methods are faster.
    ///
    /// # Errors
    /// If `f` returns NaN or an infinity (the message names the operands), or past the [limits](Self#limits).
    ///
    /// ```
    /// use ugf::Ugf;
    ///
    /// let stress = Ugf::from_histogram(&[710.0, 740.0, 770.0], &[30.0, 70.0])?;
    /// let strength = Ugf::new([(750.0, 0.1), (800.0, 0.9)])?;
    /// let margin = strength.compose(&stress, |s, l| s - l)?;
    /// assert!((margin.reliability() - 0.93).abs() < 1e-15);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn compose<W: Value, U: Value>(
        &self,
        other: &Ugf<W>,
        f: impl Fn(V, W) -> U + Sync,
    ) -> Result<Ugf<U>> {
        let mut floats = Vec::new();
        self.add_floats_to(&mut floats);
        other.add_floats_to(&mut floats);
        let residue = Residue::of(floats.iter().copied(), 2);
        let mut result = self.pairs(other, &f, residue)?.with_mass()?;
        if residue.is_none() && !U::SCALAR {
            result =
                result.without_residue_by_coordinate(&[self.coordinates(), other.coordinates()]);
        }
        let Some(value) = result.non_finite() else { return Ok(result) };
        let operands = self.find_pair(other, |a, b| f(a, b).key() == value.key());
        Err(undefined_at(format_args!("{value:?}"), operands))
    }

    /// The operator ⊗ over any number of independent operands. `f` gets their values in order.
    ///
    /// The cost is the product of the operands' sizes, so where `f` can be applied two at a time,
    /// [`fold`](Self::fold) is far cheaper.
    ///
    /// # Errors
    /// As for [`compose`](Self::compose).
    ///
    /// ```
    /// use ugf::Ugf;
    ///
    /// let coin = Ugf::from_samples([1.0, 2.0])?;
    /// let y = Ugf::compose_all([&coin; 3], |x| x[0] * x[1] / x[2])?;
    /// assert_eq!(y.terms(), [(0.5, 0.125), (1.0, 0.375), (2.0, 0.375), (4.0, 0.125)]);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn compose_all<U: Value>(
        operands: impl IntoIterator<Item: AsRef<Self>>,
        f: impl Fn(&[V]) -> U + Sync,
    ) -> Result<Ugf<U>> {
        let operands: Vec<_> = operands.into_iter().collect();
        let operands = &operands.iter().map(AsRef::as_ref).collect::<Vec<&Self>>()[..];
        let result = Self::collected_from(operands, |residue| Self::tuples(operands, &f, residue))?;
        let Some(value) = result.non_finite() else { return Ok(result) };
        let mut culprit = String::new();
        let count = kernel::combinations(operands.iter().map(|operand| operand.len()))?;
        let name = |x: &[V]| (f(x).key() == value.key()).then(|| format!("{x:?}"));
        for start in (0..count).step_by(1024) {
            let search = Tuples { operands, count, f: &name };
            search.visit(start..count.min(start + 1024), |found, _| {
                culprit = found.unwrap_or(culprit.clone())
            });
            if !culprit.is_empty() {
                break;
            }
        }
        Err(undefined_at(format_args!("{value:?}"), culprit))
    }

    /// ⊗ that keeps infinite and NaN results, the latter as the last term.
    pub(crate) fn pairs<W: Value, U: Value>(
        &self,
        other: &Ugf<W>,
        f: impl Fn(V, W) -> U + Sync,
        residue: Option<Residue>,
    ) -> Result<Ugf<U>> {
        kernel::combinations([self.len(), other.len()].into_iter())?;
        let terms = kernel::gather(&Pairs { rows: &self.terms, columns: &other.terms, f })?;
        Ok(Ugf { terms: kernel::collect_like(terms, residue) })
    }

    /// The n-ary form of [`Self::pairs`].
    pub(crate) fn tuples<U: Value>(
        operands: &[&Self],
        f: impl Fn(&[V]) -> U + Sync,
        residue: Option<Residue>,
    ) -> Result<Ugf<U>> {
        let count = kernel::combinations(operands.iter().map(|operand| operand.len()))?;
        let terms = kernel::gather(&Tuples { operands, count, f })?;
        Ok(Ugf { terms: kernel::collect_like(terms, residue) })
    }

    /// What rounding a closure of these operands can leave.
    pub(crate) fn residue_of(operands: &[&Self]) -> Option<Residue> {
        let mut floats = Vec::new();
        operands.iter().for_each(|operand| operand.add_floats_to(&mut floats));
        Residue::of(floats.iter().copied(), operands.len())
    }

    /// The result of a closure of these operands, which `collect` gives for a residue.
    pub(super) fn collected_from<U: Value>(
        operands: &[&Self],
        collect: impl FnOnce(Option<Residue>) -> Result<Ugf<U>>,
    ) -> Result<Ugf<U>> {
        let residue = Self::residue_of(operands);
        let result = collect(residue)?;
        if residue.is_some() || U::SCALAR {
            return result.with_mass();
        }
        let coordinates: Vec<_> = operands.iter().map(|operand| operand.coordinates()).collect();
        result.without_residue_by_coordinate(&coordinates).with_mass()
    }

    /// For each place in a value, the floats that stand there.
    fn coordinates(&self) -> Vec<Vec<f64>> {
        let mut columns: Vec<Vec<f64>> = Vec::new();
        for (value, _) in &self.terms {
            let mut place = 0;
            value.floats(&mut |x| {
                columns.resize(columns.len().max(place + 1), Vec::new());
                columns[place].push(x);
                place += 1;
            });
        }
        columns
    }

    /// Where the operands' floats are not all short decimals, those of one coordinate still may be, and add exactly.
    fn without_residue_by_coordinate(mut self, operands: &[Vec<Vec<f64>>]) -> Self {
        // A single number beside vectors stands for every coordinate.
        let of_coordinate = |place: usize| {
            let columns = operands
                .iter()
                .filter_map(move |own| own.get(if own.len() == 1 { 0 } else { place }));
            Residue::of(columns.flatten().copied(), operands.len())
        };
        let residues: Vec<_> =
            (0..operands.iter().map(Vec::len).max().unwrap_or(0)).map(of_coordinate).collect();
        if residues.iter().all(Option::is_none) {
            return self;
        }
        for (value, _) in &mut self.terms {
            let mut residues = residues.iter();
            value.rewrite(&mut |x, _| {
                residues.next().copied().flatten().map_or(x, |residue| residue.remove(x))
            });
        }
        Self::from_terms(self.terms)
    }

    fn add_floats_to(&self, floats: &mut Vec<f64>) {
        floats.reserve(self.len());
        self.terms.iter().for_each(|term| term.0.floats(&mut |x| floats.push(x)));
    }

    pub(crate) fn non_finite(&self) -> Option<&V> {
        let mut values = self.terms.iter().map(|term| &term.0);
        let bad = |value: &&V| !value.all_floats(f64::is_finite);
        if V::SCALAR {
            values.next_back().into_iter().chain(values.next()).find(bad)
        } else {
            values.find(bad)
        }
    }

    /// The first pair of values that `test` picks, for a message.
    pub(super) fn find_pair<W: Value>(
        &self,
        other: &Ugf<W>,
        test: impl Fn(V, W) -> bool,
    ) -> String {
        let mut pairs =
            self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| (&a.0, &b.0)));
        pairs
            .find(|&(a, b)| test(a.clone(), b.clone()))
            .map_or(String::new(), |(a, b)| format!("{a:?} and {b:?}"))
    }
}

impl Ugf {
    /// [`Self::tuples`] through a trait object, so that the kernels are compiled once for all such callers.
    pub(crate) fn tabulate(operands: &[&Self], f: &(dyn Fn(&[f64]) -> f64 + Sync)) -> Result<Self> {
        Self::tuples(operands, f, None)
    }
}
