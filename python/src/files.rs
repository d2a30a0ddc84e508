//! The files that a model or a system was read from, which its pickle keeps.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyBytes;

#[pyclass(frozen, from_py_object, module = "ugf._native")]
#[derive(Clone)]
pub(crate) struct Files(Arc<Mutex<ugf::input::Files>>);

impl Files {
    pub(crate) fn lock(&self) -> MutexGuard<'_, ugf::input::Files> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Files {
    /// With these contents by their paths. Any other file is read from disk.
    #[new]
    fn new(contents: BTreeMap<String, Bound<'_, PyBytes>>) -> Self {
        let mut files = ugf::input::Files::new();
        contents.into_iter().for_each(|(path, bytes)| files.insert(path, bytes.as_bytes()));
        Self(Arc::new(Mutex::new(files)))
    }

    fn contents<'py>(&self, py: Python<'py>) -> BTreeMap<String, Bound<'py, PyBytes>> {
        self.lock()
            .contents()
            .map(|(path, bytes)| (path.to_string_lossy().into_owned(), PyBytes::new(py, bytes)))
            .collect()
    }
}
