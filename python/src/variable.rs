//! A variable of a model, in any of the ways to give one.

use pyo3::prelude::*;
use ugf::Distribution;
use ugf::input::Column;

use crate::algebra::Terms;
use crate::files::Files;
use crate::run::{Numbers, brief, long, of_columns, sized};

#[pyclass(frozen, module = "ugf._native")]
pub(crate) struct Variable(pub(crate) ugf::Variable);

impl Variable {
    /// With its text read, as a model would read it.
    pub(crate) fn resolved(&self, py: Python<'_>) -> PyResult<ugf::Variable> {
        let alone = ugf::Model::builder().variable("spec", self.0.clone());
        long(py, || {
            Ok(alone
                .build_any()?
                .variables()
                .map(|own| own.1.clone())
                .next()
                .expect("it has the variable"))
        })
    }
}

#[pyfunction]
pub(crate) fn names_a_file(spec: &str) -> bool {
    Column::is_spec(spec)
}

#[pymethods]
impl Variable {
    #[staticmethod]
    fn from_spec(py: Python<'_>, spec: String, files: Files) -> PyResult<Self> {
        long(py, move || match &*spec {
            table if table.trim_start().starts_with('{') => files.lock().variable(table),
            file if Column::is_spec(file) => files.lock().read(&Column::from_spec(file))?.raw(),
            text => Ok(text.into()),
        })
        .map(Self)
    }

    /// Its distribution as text, with every digit.
    fn spec(&self) -> Option<String> {
        self.0.distribution().map(Distribution::to_string)
    }

    #[staticmethod]
    fn from_terms(terms: &Terms) -> PyResult<Self> {
        Ok(Self((&*terms.0.numbers("a variable")?).into()))
    }

    #[staticmethod]
    fn from_samples(py: Python<'_>, samples: Numbers<'_>) -> PyResult<Self> {
        let samples = samples.as_slice()?.to_vec();
        sized(py, samples.len(), || ugf::Variable::from_samples(samples)).map(Self)
    }

    /// It stays on this thread, where the density's own calls see Ctrl-C.
    #[staticmethod]
    fn from_density(
        py: Python<'_>,
        density: Py<PyAny>,
        tails: Option<[Py<PyAny>; 2]>,
        support: (f64, f64),
        quartiles: [f64; 3],
    ) -> PyResult<Self> {
        let density = of_columns(density);
        let density = |values: &[f64], densities: &mut [f64]| density(&[values], densities);
        let made = brief(py, || match tails.map(|tails| tails.map(of_columns)) {
            Some([cdf, sf]) => Distribution::from_density_and_tails(
                density,
                |values, below| cdf(&[values], below),
                |values, above| sf(&[values], above),
                support,
                quartiles,
            ),
            None => Distribution::from_density(density, support, quartiles),
        });
        Ok(Self(made?.into()))
    }
}
