//! Fits, to arrays or to a file's column.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use ugf::inference::{
    Estimator, Family, FitOptions, Observation, RegressionOptions, Sample, TestData,
};
use ugf::input::{Column, Measurements};

use crate::Error;
use crate::files::Files;
use crate::model::level;
use crate::outcome::{Outcome, Subject};
use crate::run::{Numbers, long, parsed, raised, sized, timed};

/// The options of `ugf fit` that are not about the data.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Fitting {
    family: Option<String>,
    estimator: String,
    fix: Vec<(String, f64)>,
    quantile: Vec<f64>,
    confidence: f64,
    one_sided: bool,
}

/// The terms of a regression, its column of entries, and the values that it is wanted at.
#[derive(FromPyObject)]
pub(crate) struct Terms(Vec<String>, Option<String>, Vec<(String, f64)>);

impl Terms {
    fn options(self) -> RegressionOptions {
        let options = self.0.into_iter().fold(RegressionOptions::new(), RegressionOptions::against);
        let options = self.1.into_iter().fold(options, RegressionOptions::entry);
        self.2.into_iter().fold(options, |options, (column, value)| options.at(column, value))
    }
}

/// The columns that they name.
#[pyfunction]
pub(crate) fn columns_of(terms: Terms) -> PyResult<Vec<String>> {
    terms.options().columns().map_err(raised)
}

impl Fitting {
    fn regression(&self, terms: Terms) -> PyResult<RegressionOptions> {
        let options = terms.options().confidence(level(self.confidence, self.one_sided));
        let options = self.options()?.into_iter().fold(options, RegressionOptions::family);
        Ok(self.quantile.iter().copied().fold(options, RegressionOptions::quantile))
    }

    /// `None` ranks the families.
    fn options(&self) -> PyResult<Option<FitOptions>> {
        let estimator: Estimator = parsed(&self.estimator)?;
        let family = match &self.family {
            Some(family) => parsed(family)?,
            None if !self.fix.is_empty() => return Err(Error::new_err("`fix` needs `family`")),
            None if estimator == Estimator::Mle => return Ok(None),
            // The other estimators exist for one family only.
            None => Family::Weibull,
        };
        let options = FitOptions::new(family).estimator(estimator);
        Ok(Some(self.fix.iter().fold(options, |options, (name, value)| options.fix(name, *value))))
    }

    fn fit(
        &self,
        options: Option<FitOptions>,
        sample: &Sample,
        file: Option<&Measurements>,
    ) -> ugf::Result<Subject> {
        let level = level(self.confidence, self.one_sided);
        // A file's own methods name the row at fault.
        let (estimates, ranking) = match (options, file) {
            (Some(options), Some(file)) => (file.estimates(options, &self.quantile, level)?, None),
            (Some(options), None) => (sample.estimates(options, &self.quantile, level)?, None),
            (None, _) => {
                let ranking =
                    file.map_or_else(|| sample.rank_families(), Measurements::rank_families)?;
                (ranking.fits()[0].estimates(&self.quantile, level)?, Some(ranking))
            }
        };
        Ok(Subject::Fit(estimates, ranking, file.cloned()))
    }
}

/// Each row lies from its value `to` another, or above it if it is `censored`, or else at it. The arrays have one length.
/// A `regression` has its terms, and their columns by name.
#[pyfunction]
#[pyo3(signature = (values, censored, to, counts, fitting, regression = None))]
pub(crate) fn fit_arrays(
    py: Python<'_>,
    values: Numbers<'_>,
    censored: Option<PyReadonlyArray1<'_, bool>>,
    to: Option<Numbers<'_>>,
    counts: Option<Numbers<'_>>,
    fitting: Fitting,
    regression: Option<(Terms, Vec<(String, Numbers<'_>)>)>,
) -> PyResult<Outcome> {
    let (values, options) = (values.as_slice()?, fitting.options()?);
    let censored = censored.as_ref().map(|own| own.as_slice()).transpose()?;
    let [to, counts] = [&to, &counts].map(|own| own.as_ref().map(|own| own.as_slice()).transpose());
    let (to, counts) = (to?.unwrap_or(values), counts?);
    let row = |row: usize| {
        let is_censored = censored.is_some_and(|flags| flags[row]);
        let one = if is_censored {
            Observation::above(values[row])
        } else {
            Observation::between(values[row], to[row])
        };
        counts.map_or(one, |counts| one.times(counts[row] as u64))
    };
    let rows: Vec<Observation> = (0..values.len()).map(row).collect();
    if let Some((terms, columns)) = regression {
        let (options, mut data) = (fitting.regression(terms)?, TestData::new(rows));
        for (name, column) in columns {
            data = data.column(name, column.as_slice()?.iter().copied());
        }
        let subject = move || Ok(Subject::Regression(data.regress(&options)?, None));
        return long(py, || timed(subject).map(Outcome::from));
    }
    sized(py, rows.len(), move || {
        timed(|| fitting.fit(options, &Sample::from_observations(rows)?, None)).map(Outcome::from)
    })
}

/// `keys` are those of a model file that pick and read a column.
#[pyfunction]
pub(crate) fn fit_file(
    py: Python<'_>,
    source: (Files, String),
    keys: Vec<(String, String)>,
    between: Option<(String, String)>,
    conditions: Vec<(String, String)>,
    fitting: Fitting,
    terms: Option<Terms>,
) -> PyResult<Outcome> {
    let (files, spec) = source;
    let mut column = between
        .into_iter()
        .fold(Column::from_spec(&spec), |column, (from, to)| column.between(from, to));
    column =
        conditions.into_iter().fold(column, |column, (name, value)| column.only_where(name, value));
    for (key, value) in keys {
        column = match &*key {
            "column" => column.named(value),
            "censored" => column.censored(value),
            "failed" => column.failed(value),
            "counts" => column.counts(value),
            "suspended" => column.suspended(value),
            "delimiter" => column.delimiter(value),
            "decimal" => column.decimal(parsed(&value)?),
            "sheet" => column.sheet(value),
            "encoding" => column.encoding(value),
            _ => return Err(Error::new_err(format!("a column has no key `{key}`"))),
        };
    }
    if let Some(terms) = terms {
        let options = fitting.regression(terms)?;
        let subject = move || {
            let (regression, note, reading) = files.lock().regress(&column, &options)?;
            Ok(Subject::Regression(regression, Some((note, reading))))
        };
        return long(py, || timed(subject).map(Outcome::from));
    }
    let options = fitting.options()?;
    let fit = move || {
        files.lock().read(&column).and_then(|file| fitting.fit(options, file.sample(), Some(&file)))
    };
    long(py, || timed(fit).map(Outcome::from))
}
