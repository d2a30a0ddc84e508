//! Any result, as its fields, its summary and its report.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use ugf::inference::{Assessment, Estimates, Fit, Observation, Ranking, Regression};
use ugf::input::Measurements;
use ugf::report::Report;
use ugf::study::{Design, Optimum, ResultDistribution, Sensitivity, Sweep, Target};
use ugf::system::{Allocation, Analysis};
use ugf::{Confidence, Reading};

use crate::Error;
use crate::algebra::Terms;
use crate::fields::json_of;
use crate::run::{long, raised, timed};
use crate::variable::Variable;

/// The fields that may have millions of numbers.
const LONG_FIELDS: [&str; 2] = ["distribution", "importance"];

#[expect(clippy::large_enum_variant, reason = "each is made once, and is behind a pointer")]
pub(crate) enum Subject {
    Assessment(Assessment),
    Sweep(Sweep, Option<Target>),
    Design(Design, Option<Confidence>),
    Optimum(Optimum),
    Sensitivity(Sensitivity),
    Distribution(ResultDistribution),
    /// With every family if none was named, and the data if they come from a file.
    Fit(Estimates, Option<Ranking>, Option<Measurements>),
    /// With the note on its file, and the record of that.
    Regression(Regression, Option<(String, Reading)>),
    Analysis(Analysis),
    Allocation(Allocation),
}

impl Subject {
    fn report(&self) -> Report<'_> {
        match self {
            Self::Assessment(assessment) => Report::assessment(assessment),
            Self::Sweep(sweep, target) => Report::sweep(sweep, *target),
            Self::Design(design, confidence) => Report::design(design, *confidence),
            Self::Optimum(optimum) => Report::optimum(optimum),
            Self::Sensitivity(sensitivity) => Report::sensitivity(sensitivity),
            Self::Distribution(distribution) => Report::distribution(distribution),
            Self::Fit(estimates, ranking, data) => {
                let report =
                    ranking.iter().fold(Report::estimates(estimates), |report, ranking| {
                        report.with_ranking(ranking, estimates.level())
                    });
                data.iter().fold(report, |report, data| {
                    report.with_data(data.note(), Some(data.reading()))
                })
            }
            Self::Regression(regression, file) => {
                file.iter().fold(Report::regression(regression), |report, (note, reading)| {
                    report.with_data(note, Some(reading))
                })
            }
            Self::Analysis(analysis) => Report::analysis(analysis),
            Self::Allocation(allocation) => Report::allocation(allocation),
        }
    }
}

#[pyclass(frozen, module = "ugf._native")]
pub(crate) struct Outcome {
    subject: Arc<Subject>,
    /// The JSON without its long fields.
    #[pyo3(get)]
    brief_json: String,
    #[pyo3(get)]
    warnings: Vec<String>,
}

impl From<Subject> for Outcome {
    fn from(subject: Subject) -> Self {
        let report = timed(|| subject.report());
        let brief_json =
            json_of(&report, &|field| !LONG_FIELDS.contains(&field)).expect("a report has fields");
        let warnings = report.warnings().to_vec();
        drop(report);
        Self { subject: Arc::new(subject), brief_json, warnings }
    }
}

impl Outcome {
    fn fit(&self) -> Option<&Fit> {
        if let Subject::Fit(estimates, ..) = &*self.subject { estimates.fit() } else { None }
    }

    fn read<T: Send + 'static>(
        &self,
        py: Python<'_>,
        read: impl FnOnce(Report<'_>) -> ugf::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let subject = self.subject.clone();
        long(py, move || read(subject.report()))
    }
}

#[pymethods]
impl Outcome {
    fn json(&self, py: Python<'_>) -> PyResult<String> {
        self.read(py, |report| Ok(serde_json::to_string(&report).expect("a report has fields")))
    }

    /// The JSON with one field alone.
    fn json_of(&self, py: Python<'_>, name: String) -> PyResult<String> {
        self.read(py, move |report| {
            Ok(json_of(&report, &|field| field == name).expect("a report has fields"))
        })
    }

    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        self.read(py, |report| Ok(report.to_string()))
    }

    fn html(&self, py: Python<'_>) -> PyResult<String> {
        self.read(py, |report| Ok(report.to_html()))
    }

    fn terms(&self) -> PyResult<Terms> {
        match &*self.subject {
            Subject::Distribution(distribution) => Ok(distribution.ugf().clone().into()),
            _ => Err(Error::new_err("this result has no UGF")),
        }
    }

    /// The limits and the counts of a fit's observations, from which a pickle fits it again.
    fn rows<'py>(&self, py: Python<'py>) -> [Bound<'py, PyArray1<f64>>; 3] {
        let rows = self.fit().map_or(&[][..], |fit| fit.sample().groups());
        let columns: [fn(&Observation) -> f64; 3] =
            [|row| row.limits().0, |row| row.limits().1, |row| row.count() as f64];
        columns.map(|column| PyArray1::from_iter(py, rows.iter().map(column)))
    }

    /// A regression as a variable, where each column is a formula.
    fn variable_at(&self, at: Vec<(String, String)>) -> PyResult<Variable> {
        let Subject::Regression(regression, _) = &*self.subject else {
            return Err(Error::new_err("this result is no regression"));
        };
        let at: Vec<(&str, &str)> =
            at.iter().map(|(column, formula)| (&**column, &**formula)).collect();
        regression.variable(&at).map(Variable).map_err(raised)
    }

    fn variable(&self) -> PyResult<Variable> {
        let fit = self.fit().ok_or_else(|| {
            Error::new_err(
                "with no failure there is no fitted distribution, only a bound on its scale",
            )
        })?;
        Ok(Variable(fit.into()))
    }
}
