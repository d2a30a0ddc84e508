//! The methods of a UGF.

use std::sync::Arc;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use ugf::report::Report;
use ugf::{Compression, Ugf, Value};

use crate::Error;
use crate::discretizing::Discretizing;
use crate::run::{Numbers, brief, of_columns, parsed, sized, timed};
use crate::values::{Values, by_coordinate, of_either, of_rows, rows_of};
use crate::variable::Variable;

/// The size of work whose time cannot be told beforehand.
const UNKNOWN_SIZE: usize = usize::MAX;

#[pyclass(frozen, eq, module = "ugf._native")]
#[derive(PartialEq)]
pub(crate) struct Terms(pub(crate) Values);

impl From<Ugf> for Terms {
    fn from(ugf: Ugf) -> Self {
        Self(ugf.into())
    }
}

type Operands<'py> = Vec<PyRef<'py, Terms>>;

fn make<V: Value>(
    py: Python<'_>,
    size: usize,
    work: impl FnOnce() -> ugf::Result<Ugf<V>> + Send + 'static,
) -> PyResult<Terms>
where
    Values: From<Ugf<V>>,
{
    sized(py, size, || timed(work)).map(|ugf| Terms(ugf.into()))
}

/// A UGF by the constructor for `masses` of this name.
fn construct<V: Value>(name: &str, values: Vec<V>, masses: Vec<f64>) -> ugf::Result<Ugf<V>> {
    let terms = values.into_iter().zip(masses);
    match name {
        "weights" => Ugf::from_weights(terms),
        "partial" => Ugf::partial(terms),
        _ => Ugf::new(terms),
    }
}

fn all_numbers(operands: &Operands<'_>, purpose: &str) -> PyResult<Vec<Arc<Ugf>>> {
    operands.iter().map(|operand| operand.0.numbers(purpose)).collect()
}

fn combinations(operands: &Operands<'_>) -> usize {
    operands.iter().fold(1_usize, |size, operand| size.saturating_mul(operand.0.len()))
}

/// A function for the library to call on each term in turn, which gives what Python has found for that term.
fn in_turn<V, T: Copy + Default>(found: &[T]) -> impl FnMut(V) -> T {
    let mut found = found.iter().copied();
    move |_| found.next().unwrap_or_default()
}

fn unknown(name: &str) -> PyErr {
    Error::new_err(format!("a UGF has no operation `{name}`"))
}

#[pymethods]
impl Terms {
    // Constructors

    #[new]
    fn new(
        py: Python<'_>,
        values: Numbers<'_>,
        masses: Numbers<'_>,
        name: String,
    ) -> PyResult<Self> {
        let (values, masses) = (values.to_vec()?, masses.to_vec()?);
        make(py, values.len(), move || construct(&name, values, masses))
    }

    #[staticmethod]
    fn from_rows(
        py: Python<'_>,
        values: PyReadonlyArray2<'_, f64>,
        masses: Numbers<'_>,
        name: String,
    ) -> PyResult<Self> {
        let (values, masses) = (rows_of(&values)?, masses.to_vec()?);
        make(py, values.len(), move || construct(&name, values, masses))
    }

    #[staticmethod]
    fn from_histogram(py: Python<'_>, edges: Numbers<'_>, counts: Numbers<'_>) -> PyResult<Self> {
        let (edges, counts) = (edges.to_vec()?, counts.to_vec()?);
        make(py, edges.len(), move || Ugf::from_histogram(&edges, &counts))
    }

    #[staticmethod]
    fn poisson(py: Python<'_>, mean: f64) -> PyResult<Self> {
        make(py, mean.sqrt() as usize, move || Ugf::poisson(mean))
    }

    #[staticmethod]
    fn binomial(py: Python<'_>, trials: usize, probability: f64) -> PyResult<Self> {
        make(py, trials.isqrt(), move || Ugf::binomial(trials, probability))
    }

    #[staticmethod]
    fn discretize(py: Python<'_>, variable: &Variable, options: Discretizing) -> PyResult<Self> {
        options.apply(py, variable).map(Self::from)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        Values::from_json(text).map(Self)
    }

    // Queries

    fn to_json(&self) -> PyResult<String> {
        of_either!(&self.0, ugf => serde_json::to_string(&**ugf))
            .map_err(|error| Error::new_err(error.to_string()))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn width(&self) -> Option<usize> {
        self.0.width()
    }

    /// With the coordinates of vectors one after another.
    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        match &self.0 {
            Values::Numbers(ugf) => PyArray1::from_iter(py, ugf.values()),
            Values::Vectors(ugf) => PyArray1::from_iter(py, ugf.values().flatten()),
        }
    }

    fn probabilities<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        of_either!(&self.0, ugf => PyArray1::from_iter(py, ugf.probabilities()))
    }

    fn mass(&self) -> f64 {
        of_either!(&self.0, ugf => ugf.mass())
    }

    fn measure(&self, py: Python<'_>, name: &str) -> PyResult<f64> {
        let measure = match name {
            "reliability" => Ugf::reliability,
            "failure_probability" => Ugf::failure_probability,
            "mean" => Ugf::mean,
            "variance" => Ugf::variance,
            "sd" => Ugf::sd,
            _ => return Err(unknown(name)),
        };
        let ugf = self.0.numbers(name)?;
        brief(py, || Ok(timed(|| measure(&ugf))))
    }

    fn at_each<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        points: Numbers<'_>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let function: fn(&Ugf, f64) -> ugf::Result<f64> = match name {
            "cdf" => |ugf, x| Ok(ugf.cdf(x)),
            "sf" => |ugf, x| Ok(ugf.sf(x)),
            "at_least" => |ugf, x| Ok(ugf.at_least(x)),
            "quantile" => Ugf::quantile,
            _ => return Err(unknown(name)),
        };
        let (ugf, points) = (self.0.numbers(name)?, points.to_vec()?);
        let size = ugf.len().saturating_mul(points.len());
        let found = sized(py, size, move || {
            points.into_iter().map(|point| function(&ugf, point)).collect()
        })?;
        Ok(PyArray1::from_vec(py, found))
    }

    fn probability(&self, holds: PyReadonlyArray1<'_, bool>) -> PyResult<f64> {
        let holds = holds.as_slice()?;
        Ok(of_either!(&self.0, ugf => ugf.probability(in_turn(holds))))
    }

    fn expectation(&self, results: Numbers<'_>) -> PyResult<f64> {
        let results = results.as_slice()?;
        Ok(of_either!(&self.0, ugf => ugf.expectation(in_turn(results))))
    }

    /// With the coordinates of vectors one after another.
    fn samples<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        seed: u64,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let values = self.0.clone();
        let draws = sized(py, count, move || {
            Ok(match values {
                Values::Numbers(ugf) => ugf.samples(seed).take(count).collect(),
                Values::Vectors(ugf) => ugf.samples(seed).take(count).flatten().collect(),
            })
        })?;
        Ok(PyArray1::from_vec(py, draws))
    }

    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        let ugf = self.0.numbers("a summary")?;
        sized(py, ugf.len(), move || Ok(Report::ugf(&ugf).to_string()))
    }

    fn html(&self, py: Python<'_>) -> PyResult<String> {
        let ugf = self.0.numbers("a report")?;
        sized(py, ugf.len(), move || Ok(Report::ugf(&ugf).to_html()))
    }

    // Operations

    fn combine(&self, py: Python<'_>, name: &str, other: &Self) -> PyResult<Self> {
        type OfUgfs = fn(&Ugf, &Ugf) -> ugf::Result<Ugf>;
        let (of_ugfs, of_numbers): (OfUgfs, fn(f64, f64) -> f64) = match name {
            "+" => (Ugf::checked_add, |a, b| a + b),
            "-" => (Ugf::checked_sub, |a, b| a - b),
            "*" => (Ugf::checked_mul, |a, b| a * b),
            "/" => (Ugf::checked_div, |a, b| a / b),
            "min" => (|a, b| Ok(a.min(b)), f64::min),
            "max" => (|a, b| Ok(a.max(b)), f64::max),
            _ => return Err(unknown(name)),
        };
        let size = self.0.len().saturating_mul(other.0.len());
        let (first, second) = match (self.0.clone(), other.0.clone()) {
            (Values::Numbers(a), Values::Numbers(b)) => {
                return make(py, size, move || of_ugfs(&a, &b));
            }
            operands => operands,
        };
        // A random number may scale a vector. Added to one, it might be meant as one draw or as one for each coordinate.
        let is_for_all =
            |own: &Values| own.width().is_none() && (own.len() == 1 || matches!(name, "*" | "/"));
        if !is_for_all(&first) && !is_for_all(&second) {
            first.check_like(&second, &format!("`{name}`"))?;
        }
        make(py, size, move || {
            first.vectors()?.compose(&*second.vectors()?, |a, b| by_coordinate(&a, &b, of_numbers))
        })
    }

    #[staticmethod]
    fn compose(py: Python<'_>, operands: Operands<'_>, function: Py<PyAny>) -> PyResult<Self> {
        let (size, operands) = (combinations(&operands), all_numbers(&operands, "compose")?);
        make(py, size, move || Ugf::compose_in_blocks(operands, of_columns(function)))
    }

    /// The same with every operand and the result as vectors.
    #[staticmethod]
    fn compose_rows(py: Python<'_>, operands: Operands<'_>, function: Py<PyAny>) -> PyResult<Self> {
        let values: Vec<Values> = operands.iter().map(|operand| operand.0.clone()).collect();
        make(py, combinations(&operands), move || {
            let operands: ugf::Result<Vec<_>> = values.iter().map(Values::vectors).collect();
            Ugf::compose_all_in_blocks(operands?, of_rows(function))
        })
    }

    fn coordinate(&self, py: Python<'_>, index: usize) -> PyResult<Self> {
        let values = self.0.clone();
        make(py, values.len(), move || values.vectors()?.map(|row| row[index]))
    }

    fn fold_copies(&self, py: Python<'_>, count: usize, function: Py<PyAny>) -> PyResult<Self> {
        match self.0.clone() {
            Values::Numbers(ugf) => make(py, UNKNOWN_SIZE, move || {
                ugf.fold_copies_in_blocks(count, of_columns(function))
            }),
            Values::Vectors(ugf) => {
                make(py, UNKNOWN_SIZE, move || ugf.fold_copies_in_blocks(count, of_rows(function)))
            }
        }
    }

    fn of_copies(&self, py: Python<'_>, name: &str, count: usize) -> PyResult<Self> {
        let operation = match name {
            "sum_of_copies" => Ugf::sum_of_copies,
            "largest_of" => Ugf::largest_of,
            "smallest_of" => Ugf::smallest_of,
            _ => return Err(unknown(name)),
        };
        let ugf = self.0.numbers(name)?;
        make(py, UNKNOWN_SIZE, move || operation(&ugf, count))
    }

    fn sum_of(&self, py: Python<'_>, count: &Self) -> PyResult<Self> {
        let (ugf, count) = (self.0.numbers("sum_of")?, count.0.numbers("a count")?);
        make(py, UNKNOWN_SIZE, move || ugf.sum_of(&*count))
    }

    #[staticmethod]
    fn kth_largest(py: Python<'_>, k: usize, operands: Operands<'_>) -> PyResult<Self> {
        let operands = all_numbers(&operands, "kth_largest")?;
        make(py, UNKNOWN_SIZE, move || Ugf::kth_largest(k, operands))
    }

    #[staticmethod]
    fn mixture(py: Python<'_>, parts: Operands<'_>, weights: Numbers<'_>) -> PyResult<Self> {
        parts.windows(2).try_for_each(|pair| pair[0].0.check_like(&pair[1].0, "a mixture"))?;
        let (size, weights) = (parts.iter().map(|part| part.0.len()).sum(), weights.to_vec()?);
        let choice = move || Ugf::from_weights(weights.into_iter().enumerate());
        if let Ok(parts) = all_numbers(&parts, "a mixture") {
            return make(py, size, move || choice()?.and_then(|i| Ok((*parts[i]).clone())));
        }
        let parts: Vec<Values> = parts.iter().map(|part| part.0.clone()).collect();
        make(py, size, move || choice()?.and_then(|i| Ok((*parts[i].vectors()?).clone())))
    }

    fn condition(&self, py: Python<'_>, holds: PyReadonlyArray1<'_, bool>) -> PyResult<Self> {
        let holds = holds.to_vec()?;
        of_either!(self.0.clone(), ugf => make(py, ugf.len(), move || ugf.condition(in_turn(&holds))))
    }

    fn compress(&self, py: Python<'_>, points: usize, keep: &str) -> PyResult<Self> {
        let (ugf, kind) = (self.0.numbers("compress")?, parsed::<Compression>(keep)?);
        make(py, ugf.len(), move || ugf.compress(points, kind))
    }
}
