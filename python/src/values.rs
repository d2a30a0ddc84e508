//! The two kinds of UGF that Python has: of numbers, and of vectors.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use smallvec::{SmallVec, smallvec};
use ugf::Ugf;

use crate::Error;
use crate::run::call_back;

/// A vector. One of up to four coordinates needs no allocation.
pub(crate) type Row = SmallVec<[f64; 4]>;

#[derive(Clone, PartialEq)]
pub(crate) enum Values {
    Numbers(Arc<Ugf>),
    /// All of one length, which is at least 1.
    Vectors(Arc<Ugf<Row>>),
}

impl From<Ugf> for Values {
    fn from(ugf: Ugf) -> Self {
        Self::Numbers(Arc::new(ugf))
    }
}

impl From<Ugf<Row>> for Values {
    fn from(ugf: Ugf<Row>) -> Self {
        Self::Vectors(Arc::new(ugf))
    }
}

/// Evaluates `$body` with `$ugf` as the UGF of whichever kind `$values` has.
macro_rules! of_either {
    ($values:expr, $ugf:ident => $body:expr) => {
        match $values {
            $crate::values::Values::Numbers($ugf) => $body,
            $crate::values::Values::Vectors($ugf) => $body,
        }
    };
}
pub(crate) use of_either;

impl Values {
    pub(crate) fn len(&self) -> usize {
        of_either!(self, ugf => ugf.len())
    }

    /// The number of coordinates, for vectors.
    pub(crate) fn width(&self) -> Option<usize> {
        match self {
            Self::Numbers(_) => None,
            Self::Vectors(ugf) => Some(ugf.terms()[0].0.len()),
        }
    }

    fn kind(&self) -> String {
        self.width().map_or("numbers".into(), |width| format!("vectors of length {width}"))
    }

    /// The UGF, for a `purpose` that vectors cannot serve.
    pub(crate) fn numbers(&self, purpose: &str) -> PyResult<Arc<Ugf>> {
        match self {
            Self::Numbers(ugf) => Ok(ugf.clone()),
            Self::Vectors(_) => Err(Error::new_err(format!(
                "{purpose} needs a UGF of numbers, but this one has {}; make numbers of them with `map`",
                self.kind()
            ))),
        }
    }

    /// The UGF, with a number as a vector of length 1.
    pub(crate) fn vectors(&self) -> ugf::Result<Arc<Ugf<Row>>> {
        match self {
            Self::Numbers(ugf) => ugf.map(|x| smallvec![x]).map(Arc::new),
            Self::Vectors(ugf) => Ok(ugf.clone()),
        }
    }

    pub(crate) fn check_like(&self, other: &Self, purpose: &str) -> PyResult<()> {
        if self.width() == other.width() {
            return Ok(());
        }
        let kinds = (self.kind(), other.kind());
        Err(Error::new_err(format!("{purpose} cannot join {} with {}", kinds.0, kinds.1)))
    }

    /// From the library's stored form.
    pub(crate) fn from_json(text: &str) -> PyResult<Self> {
        let refused = |error: serde_json::Error| Error::new_err(error.to_string());
        // A second bracket opens the first value, and only a vector has one.
        if !text.contains("[[") {
            return serde_json::from_str::<Ugf>(text).map(Self::from).map_err(refused);
        }
        let ugf: Ugf<Row> = serde_json::from_str(text).map_err(refused)?;
        let width = ugf.terms()[0].0.len();
        if width == 0 || ugf.terms().iter().any(|term| term.0.len() != width) {
            return Err(Error::new_err("the stored vectors are empty, or differ in length"));
        }
        Ok(ugf.into())
    }
}

/// `f` of each pair of coordinates. A vector of length 1 stands for every coordinate.
pub(crate) fn by_coordinate(a: &Row, b: &Row, f: fn(f64, f64) -> f64) -> Row {
    let pairs = a.iter().cycle().zip(b.iter().cycle());
    pairs.take(a.len().max(b.len())).map(|(&a, &b)| f(a, b)).collect()
}

pub(crate) fn rows_of(array: &PyReadonlyArray2<'_, f64>) -> PyResult<Vec<Row>> {
    Ok(array.as_slice()?.chunks(array.shape()[1].max(1)).map(Row::from_slice).collect())
}

/// A Python function as the library's function of columns of vectors. It gets each column as one flat array, and returns
/// an array with a row for each point.
pub(crate) fn of_rows(function: Py<PyAny>) -> impl Fn(&[&[Row]], &mut [Row]) + Send + 'static {
    move |columns, results| {
        call_back(|py| {
            let flat = |column: &&[Row]| PyArray1::from_iter(py, column.iter().flatten().copied());
            let arrays = pyo3::types::PyTuple::new(py, columns.iter().map(flat))?;
            results.clone_from_slice(&rows_of(&function.bind(py).call1(arrays)?.extract()?)?);
            Ok(())
        });
    }
}
