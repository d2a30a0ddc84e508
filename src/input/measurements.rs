//! The measurements in a column, and the variables that they can become.

use super::Column;
use super::table::{self, Record};
use crate::inference::{
    Bins, Estimates, Estimator, Family, Fit, FitOptions, Histogram, OUTSIDE_SUPPORT, Observation,
    Ranking, Sample, Tally, Within,
};
use crate::model::Provenance;
use crate::{ConfidenceLevel, Error, Reading, Result, Ugf, Variable};

/// The values that were read from a [`Column`]. Its methods do what those of a [`Sample`] do, with errors that name the
/// file, and the line where one is at fault.
#[derive(Clone, Debug)]
pub struct Measurements {
    sample: Sample,
    record: Box<Record>,
    note: String,
}

impl Column {
    /// Reads the file's contents from memory. The path only names it.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn read_bytes(&self, bytes: &[u8]) -> Result<Measurements> {
        self.read_watched(bytes, &mut |_| ())
    }

    /// Reads the file, and gives the values in their order too, unless rows have counts or are very many.
    pub(super) fn read_in_order(
        &self,
        files: &mut super::Files,
    ) -> Result<(Measurements, Option<Vec<f64>>)> {
        // Thirty years of minutes.
        const MOST_ROWS: usize = 1 << 24;
        let mut values = Some(Vec::new());
        let read =
            self.read_watched(files.bytes(self.path())?, &mut |observation| match &mut values {
                Some(values) if observation.count == 1.0 && values.len() < MOST_ROWS => {
                    values.push(observation.to)
                }
                _ => values = None,
            })?;
        Ok((read, values))
    }

    fn read_watched(
        &self,
        bytes: &[u8],
        watch: &mut dyn FnMut(&Observation),
    ) -> Result<Measurements> {
        let mut tally = Tally::default();
        let mut record = table::read(bytes, self, &mut |observation| {
            watch(&observation);
            tally.add(observation)
        })?;
        let sample = tally.finish().map_err(|error| error.about(&record.source))?;
        let note = record.note(sample.specimens(), sample.failures());
        if record.reading.status_column.is_some() && may_be_detection_limits(&sample) {
            let warning = "the censored values are among the smallest, and were read as suspensions; if they lie below a detection limit, write them as in <5";
            record.reading.warnings.push(warning.to_owned());
        }
        Ok(Measurements { sample, record: Box::new(record), note })
    }

    /// Reads a table of classes, as intervals or as cells such as `710-740`. `None` if the cells are single values.
    pub(super) fn read_classes(
        &self,
        bytes: &[u8],
        within: Within,
        are_counted: bool,
    ) -> Result<Option<Variable>> {
        // Past this many they are refused, so that they fit in memory.
        const MAX_CLASSES: usize = 1 << 22;
        let mut classes: Vec<(f64, f64, f64)> = Vec::new();
        let (mut column, mut are_values) = (self.clone(), true);
        (column.takes_fractions, column.is_alone) = (true, self.counts.is_some());
        let record = table::read(bytes, &column, &mut |class| {
            are_values &= !class.is_interval();
            classes.extend((classes.len() <= MAX_CLASSES).then_some((
                class.from,
                class.to,
                class.count,
            )));
            Ok(())
        })?;
        if are_values && are_counted && self.to.is_none() {
            return Ok(None);
        }
        if classes.len() > MAX_CLASSES {
            return Err(Error::too_large(format!(
                "{} has more than the limit of {MAX_CLASSES} classes",
                record.source
            )));
        }
        if let Some(place) = record.unclassed {
            let message = "a class needs two different edges, as in 710-740; for exact values and open intervals, add a `fit`";
            return Err(Error::syntax(message).located(place));
        }
        let note =
            format!("{} classes from {}{}", classes.len(), record.source, record.reading.remarks);
        classes.retain(|class| class.0.is_finite() && class.1.is_finite() && class.0 < class.1);
        let variable =
            Histogram::from_classes(classes).and_then(|histogram| histogram.variable(within));
        Ok(Some(
            variable
                .map_err(|error| error.about(&record.source))?
                .with_note(note)
                .with_reading(record.reading),
        ))
    }
}

/// Whether the suspensions lie as values below detection limits do: under every failure, or low and at a few levels.
/// In a life test, some specimens are still running when the last has failed.
fn may_be_detection_limits(sample: &Sample) -> bool {
    // Limits are shared: there are at least this many values to each.
    const VALUES_AT_A_LIMIT: f64 = 1.5;
    // The least share of the pairs of a suspension and a failure in which the failure is the greater.
    const LOW: f64 = 0.6;
    let (mut suspensions, mut failures, mut limits, mut low_pairs, mut highest) =
        (0.0, 0.0, 0.0, 0.0, 0.0);
    for group in sample.groups() {
        if group.is_suspension() {
            (suspensions, limits, highest) =
                (suspensions + group.count, limits + 1.0, group.last_seen());
        } else {
            (failures, low_pairs) = (failures + group.count, low_pairs + suspensions * group.count);
        }
    }
    let failed_at = || {
        sample.groups().iter().filter(|group| !group.is_suspension()).map(Observation::last_seen)
    };
    let are_shared_and_low =
        suspensions >= VALUES_AT_A_LIMIT * limits && low_pairs >= LOW * suspensions * failures;
    highest > 0.0
        && failed_at().any(|value| value >= highest)
        && (are_shared_and_low || failed_at().all(|value| value >= highest))
}

impl Measurements {
    /// The values.
    pub fn sample(&self) -> &Sample {
        &self.sample
    }

    /// How many values were read, from which column of which file, and what was decided or skipped on the way.
    pub fn note(&self) -> &str {
        &self.note
    }

    /// The whole record of how the file was read, with its warnings.
    pub fn reading(&self) -> &Reading {
        &self.record.reading
    }

    fn described(&self, variable: Variable, how: &str) -> Variable {
        variable.with_note(format!("{how}{}", self.note)).with_reading(self.reading().clone())
    }

    /// Places an error of a fit: at the first value that the family excludes, if that is its cause.
    fn blame(&self, family: Family, error: Error) -> Error {
        let record = &self.record;
        let at_zero = record.at_zero.as_ref().filter(|_| family != Family::Exponential);
        match record.negative.as_ref().or(record.by_zero.as_ref()).or(at_zero) {
            Some(place) if error.origin().0 == Some(OUTSIDE_SUPPORT) => {
                let cause =
                    if record.negative.is_some() { "is negative" } else { "has a failure at 0" };
                let message =
                    format!("cannot fit {family}: it needs positive values, but this row {cause}");
                Error::new(error.kind(), message).located(place.clone())
            }
            _ => error.about(&record.source),
        }
    }

    /// Places an error of a use that has no place for censoring.
    fn blame_censoring(&self, error: Error) -> Error {
        let error = match &self.record.reading.status_column {
            Some(name) => error.about(format_args!(
                "column `{name}` was read as the status (`none` for `censored` turns that off)"
            )),
            None => error,
        };
        match &self.record.censored {
            Some(place) => error.located(place.clone()),
            None => error.about(&self.record.source),
        }
    }

    /// The values with their counts.
    pub(super) fn complete(&self, purpose: &str) -> Result<impl Iterator<Item = (f64, f64)>> {
        self.sample.complete(purpose).map_err(|error| self.blame_censoring(error))
    }

    /// The values' own distribution, as a variable.
    ///
    /// # Errors
    /// If some are censored.
    pub fn raw(&self) -> Result<Variable> {
        let variable = Variable::from(Ugf::from_weights(self.complete("a raw sample")?)?);
        Ok(self.described(
            variable.with_provenance(Provenance::Specimens(self.sample.specimens())),
            "",
        ))
    }

    /// A histogram of the values, as a variable with each class at its midpoint.
    ///
    /// # Errors
    /// As for [`Sample::histogram`].
    pub fn binned(&self, bins: impl Into<Bins>) -> Result<Variable> {
        self.binned_within(bins, Within::Midpoint)
    }

    /// The same, with the values at any places within their classes.
    ///
    /// # Errors
    /// As for [`Sample::histogram`].
    pub fn binned_within(&self, bins: impl Into<Bins>, within: Within) -> Result<Variable> {
        let histogram = self.sample.histogram(bins).map_err(|error| self.blame_censoring(error))?;
        Ok(self.described(
            histogram.variable(within)?,
            &format!("{} classes of ", histogram.counts().len()),
        ))
    }

    /// A distribution fitted to the values, as a variable.
    ///
    /// # Errors
    /// As for [`Sample::fit_with`].
    pub fn fitted(&self, family: Family, estimator: Estimator) -> Result<Variable> {
        self.fitted_as(FitOptions::new(family).estimator(estimator))
    }

    /// The same, with any options.
    ///
    /// # Errors
    /// As for [`Sample::fit_as`].
    pub fn fitted_as(&self, options: impl Into<FitOptions>) -> Result<Variable> {
        let options = options.into();
        let fit: Fit =
            self.sample.fit_as(&options).map_err(|error| self.blame(options.family, error))?;
        Ok(self.described(Variable::from(&fit), &format!("fitted by {} to ", fit.estimator())))
    }

    /// Fits a family, and bounds its parameters and its quantiles.
    ///
    /// # Errors
    /// As for [`Sample::estimates`].
    pub fn estimates(
        &self,
        options: impl Into<FitOptions>,
        probabilities: &[f64],
        level: impl Into<ConfidenceLevel>,
    ) -> Result<Estimates> {
        let options = options.into();
        self.sample
            .estimates(&options, probabilities, level)
            .map_err(|error| self.blame(options.family, error))
    }

    /// Fits every family, and ranks them.
    ///
    /// # Errors
    /// As for [`Sample::rank_families`].
    pub fn rank_families(&self) -> Result<Ranking> {
        self.sample.rank_families().map_err(|error| error.about(&self.record.source))
    }
}
