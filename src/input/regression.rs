//! A column of lives or strengths with the conditions beside it, fitted as a regression.

use super::table::{self, Record};
use super::{Column, Files};
use crate::inference::regression::{Blame, fitted_variable};
use crate::inference::{Regression, RegressionOptions, TestData};
use crate::{Error, Reading, Result, Variable};

/// The most rows, which with three terms take about 2 GB.
const MOST_ROWS: usize = 1 << 23;

impl Files {
    /// Reads a column, with the others that the `options` name, and fits it against them. With the result come a note on the
    /// data and the record of their reading.
    ///
    /// # Errors
    /// As for [`Column::read`] and [`TestData::regress`], with the file and the line.
    pub fn regress(
        &mut self,
        column: &Column,
        options: &RegressionOptions,
    ) -> Result<(Regression, String, Reading)> {
        self.with_test_data(column, options, &|data, blame| Regression::new(data, options, blame))
    }

    /// The same as a model's variable, where each column is a formula of the model's names.
    pub(super) fn relation(
        &mut self,
        column: &Column,
        options: &RegressionOptions,
        at: &[(String, String)],
    ) -> Result<Variable> {
        let (variable, note, reading) = self.with_test_data(column, options, &|data, blame| {
            fitted_variable(data, options, at, blame)
        })?;
        Ok(variable.with_note(format!("fitted by mle to {note}")).with_reading(reading))
    }

    fn with_test_data<T>(
        &mut self,
        column: &Column,
        options: &RegressionOptions,
        fit: &dyn Fn(&TestData, Blame<'_>) -> Result<T>,
    ) -> Result<(T, String, Reading)> {
        let mut column = column.clone();
        column.conditions = options.columns()?;
        let (bytes, mut observations) = (self.bytes(column.path())?, Vec::new());
        let mut record: Record = table::read(bytes, &column, &mut |observation| {
            observations.push(observation);
            match observations.len() > MOST_ROWS {
                true => {
                    Err(Error::too_large(format!("a regression is limited to {MOST_ROWS} rows")))
                }
                false => Ok(()),
            }
        })?;
        let count = |only_failures: bool| {
            let counted = observations.iter().filter(|own| !(only_failures && own.is_suspension()));
            counted.map(|own| own.count).sum::<f64>() as usize
        };
        let note = record.note(count(false), count(true));
        let columns = column.conditions.iter().zip(std::mem::take(&mut record.conditions));
        let data = columns
            .fold(TestData::new(observations), |data, (name, values)| data.column(name, values));
        let blame =
            |row: usize, error: Error| match table::locate(bytes, &column, record.lines[row]) {
                Some(place) => error.located(place),
                None => error,
            };
        let placed = |error: Error| {
            if error.location().is_some() { error } else { error.about(&record.source) }
        };
        Ok((fit(&data, &blame).map_err(placed)?, note, record.reading))
    }
}
