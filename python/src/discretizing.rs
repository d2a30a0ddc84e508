//! A variable as a UGF of a few points.

use pyo3::prelude::*;
use ugf::{Compression, Discretization, Discretizer, Ugf};

use crate::Error;
use crate::run::{long, parsed, sized};
use crate::variable::Variable;

/// The options of `ugf discretize`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Discretizing {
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

    pub(crate) fn apply(&self, py: Python<'_>, variable: &Variable) -> PyResult<Ugf> {
        let (variable, how) = (variable.resolved(py)?, self.how()?);
        if let Some(distribution) = variable.distribution().cloned() {
            return long(py, move || Ugf::discretize(&distribution, how));
        }
        match (variable.ugf().cloned(), self) {
            (
                Some(ugf),
                &Self {
                    method: None,
                    range: None,
                    tails: None,
                    reach: None,
                    moments: None,
                    points,
                },
            ) => sized(py, ugf.len(), move || {
                ugf.compress(points.unwrap_or(usize::MAX), Compression::Moments)
            }),
            _ => Err(Error::new_err(
                "these values are discrete already; give `points` alone, or fit them to use a method",
            )),
        }
    }
}
