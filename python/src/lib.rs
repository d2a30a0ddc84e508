//! The compiled half of the Python package. The other half, in `package/ugf`, checks arguments and names the results.

mod algebra;
mod discretizing;
mod fields;
mod files;
mod fit;
mod model;
mod outcome;
mod run;
mod system;
mod values;
mod variable;

pyo3::create_exception!(
    ugf,
    Error,
    pyo3::exceptions::PyValueError,
    "Bad input, or a question that has no answer. The message names the cause."
);

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        Error,
        algebra::Terms,
        files::Files,
        fit::{columns_of, fit_arrays, fit_file},
        model::Model,
        outcome::Outcome,
        run::seconds_in_library,
        system::System,
        variable::{Variable, names_a_file},
    };

    #[pymodule_export]
    const KEYWORDS: &str = super::run::KEYWORDS;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
