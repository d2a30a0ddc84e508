//! Specimens with the conditions under which each was tested, checked and made ready to fit.

use std::sync::Arc;

use super::design::Design;
use super::likelihood::Row;
use super::terms::{Terms, position};
use super::{Regression, RegressionOptions};
use crate::inference::{Family, Observation};
use crate::{Error, Result, text};

/// Places an error at a row, by its number from 0.
pub(crate) type Blame<'a> = &'a (dyn Fn(usize, Error) -> Error + Sync);

/// Observations in rows, with named columns beside them: each specimen's stress, its temperature, or its age at entry.
///
/// ```
/// use ugf::inference::{Family, Observation, RegressionOptions, TestData};
///
/// let cycles = [9.1e5, 1.2e6, 2.3e5, 3.4e5, 6.1e4, 9.5e4].map(Observation::exact);
/// let data = TestData::new(cycles).column("stress", [250.0, 250.0, 300.0, 300.0, 360.0, 360.0]);
/// let basquin = RegressionOptions::new().family(Family::Lognormal).against("ln(stress)");
/// let fit = data.regress(&basquin.at("stress", 280.0).quantile(0.1))?;
/// assert!((fit.coefficients()[0].estimate().value().unwrap() + 7.19).abs() < 0.01);
/// let b10 = fit.quantiles()[0].1;
/// assert!(b10.lower() < 0.7 * b10.value().unwrap());
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct TestData {
    observations: Arc<[Observation]>,
    columns: Vec<(String, Arc<[f64]>)>,
}

/// What the fits of all families share.
pub(crate) struct Prepared {
    pub(crate) terms: Terms,
    /// The values of the terms' columns.
    pub(crate) columns: Vec<Arc<[f64]>>,
    pub(crate) observations: Arc<[Observation]>,
    pub(crate) entries: Option<Arc<[f64]>>,
    pub(super) design: Arc<Design>,
    pub(crate) specimens: usize,
    pub(crate) failures: usize,
}

impl TestData {
    /// One row for each observation.
    pub fn new(observations: impl IntoIterator<Item = Observation>) -> Self {
        Self { observations: observations.into_iter().collect(), columns: Vec::new() }
    }

    /// Adds a column, with a value for each row.
    pub fn column(
        mut self,
        name: impl Into<String>,
        values: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.columns.push((name.into(), values.into_iter().collect()));
        self
    }

    /// Fits a life or a strength against its terms by maximum likelihood, with likelihood-ratio bounds.
    ///
    /// # Errors
    /// If a term is constant, undefined on a row or not to be told from the others, an entry comes after its value, there are
    /// too few failures, or the likelihood has no maximum.
    pub fn regress(&self, options: &RegressionOptions) -> Result<Regression> {
        Regression::new(self, options, &|row, error| error.about(format_args!("row {}", row + 1)))
    }

    fn values_of(&self, name: &str, blame: Blame<'_>) -> Result<Arc<[f64]>> {
        let names: Vec<&str> = self.columns.iter().map(|column| column.0.as_str()).collect();
        let unknown = || Error::invalid(text::unknown("column", name, names.iter().copied()));
        let (values, shown) =
            (&self.columns[position(&names, name).ok_or_else(unknown)?].1, text::shorten(name));
        if values.len() != self.observations.len() {
            let (count, rows) = (values.len(), self.observations.len());
            return Err(Error::invalid(format!(
                "there are {rows} observations, but {count} values of `{shown}`"
            )));
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(row) => {
                Err(blame(row, Error::invalid(format!("`{shown}` must be a finite number"))))
            }
            None => Ok(values.clone()),
        }
    }

    pub(super) fn prepared(
        &self,
        options: &RegressionOptions,
        blame: Blame<'_>,
    ) -> Result<Prepared> {
        let (terms, observations) = (Terms::new(&options.against)?, self.observations.clone());
        let columns: Vec<_> =
            terms.columns.iter().map(|name| self.values_of(name, blame)).collect::<Result<_>>()?;
        let entries = options.entry.as_ref().map(|name| self.values_of(name, blame)).transpose()?;
        for (row, observation) in observations.iter().enumerate() {
            observation.check().map_err(|error| blame(row, error))?;
            let (entry, end) = (
                entries.as_ref().map_or(f64::NEG_INFINITY, |own| own[row]),
                observation.last_seen(),
            );
            if entry > end || entry == end && observation.is_interval() {
                return Err(blame(
                    row,
                    Error::invalid(format!(
                        "the entry at {} is not before the end at {}; the value must be the whole age, not the time since entry",
                        text::exact(entry),
                        text::exact(end)
                    )),
                ));
            }
        }
        let counts: Vec<f64> = observations.iter().map(|own| own.count).collect();
        let failures = observations
            .iter()
            .filter(|own| !own.is_suspension())
            .map(|own| own.count)
            .sum::<f64>() as usize;
        if failures == 0 {
            return Err(Error::not_applicable("no failure was seen, so nothing can be fitted"));
        }
        let design = Design::new(
            &terms,
            &columns.iter().map(|own| &own[..]).collect::<Vec<_>>(),
            &counts,
            blame,
        )?;
        let specimens = counts.iter().sum::<f64>() as usize;
        Ok(Prepared {
            terms,
            columns,
            observations,
            entries,
            design: Arc::new(design),
            specimens,
            failures,
        })
    }
}

impl Prepared {
    /// The rows on the scale of a family's location.
    pub(super) fn rows(&self, family: Family, blame: Blame<'_>) -> Result<Vec<Row>> {
        let row = |(row, observation): (usize, &Observation)| {
            let entry = self.entries.as_ref().map_or(f64::NEG_INFINITY, |own| own[row]);
            let has_negative_entry = family.is_positive() && entry.is_finite() && entry < 0.0;
            if observation.count > 0.0 && (family.excludes(observation, 0.0) || has_negative_entry)
            {
                let message =
                    "it needs positive values, but this row is negative or has a failure at 0";
                return Err(blame(row, Error::not_applicable(message)));
            }
            Ok(Row::new(family, *observation, entry))
        };
        self.observations.iter().enumerate().map(row).collect()
    }

    /// The values of the terms' columns on one row.
    pub(crate) fn conditions(&self, row: usize) -> Vec<f64> {
        self.columns.iter().map(|column| column[row]).collect()
    }

    /// The least and the greatest value at which a column was tested.
    pub(crate) fn tested_range(&self, column: usize) -> (f64, f64) {
        let tested =
            self.columns[column].iter().zip(&*self.observations).filter(|own| own.1.count > 0.0);
        crate::numeric::extent(tested.map(|own| *own.0))
    }
}
