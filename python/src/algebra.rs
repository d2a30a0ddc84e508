//! A UGF of numbers.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use ugf::report::Report;
use ugf::{Compression, Discretization, Discretizer, Ugf};

use crate::Error;
use crate::run::{Numbers, brief, long, of_columns, parsed, sized, timed};
use crate::variable::Variable;

#[pyclass(frozen, eq, module = "ugf._native")]
#[derive(PartialEq)]
pub(crate) struct Terms(pub(crate) Arc<Ugf>);

impl From<Ugf> for Terms {
    fn from(ugf: Ugf) -> Self {
        Self(Arc::new(ugf))
    }
}

fn make(
    py: Python<'_>,
    size: usize,
    work: impl FnOnce() -> ugf::Result<Ugf> + Send + 'static,
) -> PyResult<Terms> {
    sized(py, size, || timed(work)).map(Terms::from)
}

/// The options of `ugf discretize`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Discretizing {
    method: Option<String>,
    points: Option<usize>,
    range: Option<(f64, f64)>,
    tails: Option<String>,
    reach: Option<f64>,
    moments: Option<usize>,
}

impl Discretizing {
    fn how(&self) -> PyResult<Discretization> {
        let method = self.method.as_deref().map_or(Ok(Discretizer::DreznerZerom), parsed)?;
        let mut how = self.points.map_or(method.into(), |points| method.points(points));
        how = self.range.iter().fold(how, |how, &(from, to)| how.range(from, to));
        how = self
            .tails
            .as_deref()
            .map(parsed)
            .transpose()?
            .into_iter()
            .fold(how, Discretization::tails);
        how = self.reach.into_iter().fold(how, Discretization::reach);
        Ok(self.moments.into_iter().fold(how, Discretization::moments))
    }
}

#[pymethods]
impl Terms {
    #[new]
    fn new(
        py: Python<'_>,
        values: Numbers<'_>,
        masses: Numbers<'_>,
        are_weights: bool,
    ) -> PyResult<Self> {
        let terms: Vec<(f64, f64)> =
            values.as_slice()?.iter().copied().zip(masses.as_slice()?.iter().copied()).collect();
        make(
            py,
            terms.len(),
            move || if are_weights { Ugf::from_weights(terms) } else { Ugf::new(terms) },
        )
    }

    #[staticmethod]
    fn from_histogram(py: Python<'_>, edges: Numbers<'_>, counts: Numbers<'_>) -> PyResult<Self> {
        let (edges, counts) = (edges.as_slice()?.to_vec(), counts.as_slice()?.to_vec());
        make(py, edges.len(), move || Ugf::from_histogram(&edges, &counts))
    }

    #[staticmethod]
    fn from_samples(py: Python<'_>, samples: Numbers<'_>) -> PyResult<Self> {
        let samples = samples.as_slice()?.to_vec();
        make(py, samples.len(), move || Ugf::from_samples(samples))
    }

    #[staticmethod]
    fn discretize(py: Python<'_>, variable: &Variable, options: Discretizing) -> PyResult<Self> {
        let (variable, how) = (variable.resolved(py)?, options.how()?);
        if let Some(distribution) = variable.distribution().cloned() {
            return long(py, move || Ugf::discretize(&distribution, how)).map(Self::from);
        }
        match (variable.ugf().cloned().map(Self::from), options) {
            (
                Some(terms),
                Discretizing {
                    method: None,
                    range: None,
                    tails: None,
                    reach: None,
                    moments: None,
                    points,
                },
            ) => terms.compress(py, points.unwrap_or(usize::MAX), "moments"),
            _ => Err(Error::new_err(
                "these values are discrete already; give `points` alone, or fit them to use a method",
            )),
        }
    }

    /// From the library's stored form.
    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        serde_json::from_str::<Ugf>(text)
            .map(Self::from)
            .map_err(|error| Error::new_err(error.to_string()))
    }

    fn to_json(&self) -> PyResult<String> {
        serde_json::to_string(&*self.0).map_err(|error| Error::new_err(error.to_string()))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_vec(py, self.0.values().collect())
    }

    fn probabilities<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_vec(py, self.0.probabilities().collect())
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
        brief(py, || Ok(timed(|| measure(&self.0))))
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
        let (ugf, points) = (self.0.clone(), points.as_slice()?.to_vec());
        let size = ugf.len().saturating_mul(points.len());
        let found = sized(py, size, move || {
            points.into_iter().map(|point| function(&ugf, point)).collect()
        })?;
        Ok(PyArray1::from_vec(py, found))
    }

    fn combine(&self, py: Python<'_>, name: &str, other: &Self) -> PyResult<Self> {
        let operation: fn(&Ugf, &Ugf) -> ugf::Result<Ugf> = match name {
            "+" => Ugf::checked_add,
            "-" => Ugf::checked_sub,
            "*" => Ugf::checked_mul,
            "/" => Ugf::checked_div,
            "min" => |a, b| Ok(a.min(b)),
            "max" => |a, b| Ok(a.max(b)),
            _ => return Err(unknown(name)),
        };
        let (first, second) = (self.0.clone(), other.0.clone());
        make(py, first.len().saturating_mul(second.len()), move || operation(&first, &second))
    }

    fn compose(
        &self,
        py: Python<'_>,
        others: Vec<PyRef<'_, Self>>,
        function: Py<PyAny>,
    ) -> PyResult<Self> {
        let operands: Vec<Arc<Ugf>> = [self]
            .into_iter()
            .chain(others.iter().map(|other| &**other))
            .map(|own| own.0.clone())
            .collect();
        let size =
            operands.iter().fold(1_usize, |size, operand| size.saturating_mul(operand.len()));
        make(py, size, move || Ugf::compose_in_blocks(operands, of_columns(function)))
    }

    fn sum_of_copies(&self, py: Python<'_>, count: usize) -> PyResult<Self> {
        let ugf = self.0.clone();
        make(py, usize::MAX, move || ugf.sum_of_copies(count))
    }

    fn compress(&self, py: Python<'_>, points: usize, keep: &str) -> PyResult<Self> {
        let (ugf, kind) = (self.0.clone(), parsed::<Compression>(keep)?);
        make(py, ugf.len(), move || ugf.compress(points, kind))
    }

    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        let ugf = self.0.clone();
        sized(py, ugf.len(), move || Ok(Report::ugf(&ugf).to_string()))
    }

    fn html(&self, py: Python<'_>) -> PyResult<String> {
        let ugf = self.0.clone();
        sized(py, ugf.len(), move || Ok(Report::ugf(&ugf).to_html()))
    }
}

fn unknown(name: &str) -> PyErr {
    Error::new_err(format!("a UGF has no operation `{name}`"))
}
