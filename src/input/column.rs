//! A column of a file, and the measurements in it.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::decode;
use super::table::{Layout, Table};
use crate::inference::{Bins, Estimator, Family, Histogram, Sample};
use crate::{Error, Result, Variable, text};

const MAX_MEGABYTES: u64 = 256;

/// The decimal mark. The other of the two may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        text::choose(
            "decimal mark",
            name,
            &[
                ("point", Self::Point),
                ("comma", Self::Comma),
                (".", Self::Point),
                (",", Self::Comma),
            ],
        )
    }
}

/// A column of a CSV, TSV, text or xlsx file of up to 256 MiB.
///
/// The encoding, the delimiter, the decimal mark and the header are detected. What is truly ambiguous is an
/// error that names the setting to use, and so is any cell that is not a number: none is ever dropped.
///
/// ```
/// let bytes = "Test 7;\n\nLoad;MPa\n1;412,5\n2;1.398,0\n".as_bytes();
/// let read = ugf::input::Column::new("lab.csv").named("mpa").read_bytes(bytes)?;
/// assert_eq!(read.sample().observations(), [(412.5, false), (1398.0, false)]);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Column {
    pub(super) path: PathBuf,
    pub(super) name: Option<String>,
    censored: Option<String>,
    pub(super) delimiter: Option<String>,
    pub(super) decimal: Option<Decimal>,
    pub(super) sheet: Option<String>,
    pub(super) encoding: Option<String>,
    /// Whether some other column of the file is being read by number, which shows that it has several.
    pub(super) has_sibling: bool,
}

impl Column {
    /// The file's only column of numbers.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            name: None,
            censored: None,
            delimiter: None,
            decimal: None,
            sheet: None,
            encoding: None,
            has_sibling: false,
        }
    }

    /// Reads `FILE` or `FILE#COLUMN`. Either may itself contain `#`.
    pub fn from_spec(spec: &str) -> Self {
        let mut splits = spec.match_indices('#').map(|(at, _)| (&spec[..at], &spec[at + 1..]));
        let existing = splits.clone().find(|split| Path::new(split.0).is_file());
        match existing.or_else(|| splits.next_back()).filter(|_| !Path::new(spec).is_file()) {
            Some((path, name)) => Self::new(path).named(name),
            None => Self::new(spec),
        }
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Picks the column by its header, without regard to case or outer spaces, or by its number from 1.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The column that marks right-censored values: `1`, `true` or `S` (suspended), against `0`, `false` or
    /// `F` (failed).
    pub fn censored(self, name: impl Into<String>) -> Self {
        Self { censored: Some(name.into()), ..self }
    }

    /// The delimiter: one character, or `comma`, `semicolon`, `tab` or `space`.
    pub fn delimiter(self, delimiter: impl Into<String>) -> Self {
        Self { delimiter: Some(delimiter.into()), ..self }
    }

    /// The decimal mark.
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// The sheet of a workbook, by name or by number from 1.
    pub fn sheet(self, sheet: impl Into<String>) -> Self {
        Self { sheet: Some(sheet.into()), ..self }
    }

    /// The encoding, such as `windows-1251`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Says that `other` is read too. If that is column 2 of the same file, a line such as `412,398` has
    /// two cells.
    pub fn beside(self, other: &Self) -> Self {
        Self {
            has_sibling: self.has_sibling
                || self.path == other.path && other.number().is_some_and(|number| number > 1),
            ..self
        }
    }

    pub(super) fn number(&self) -> Option<usize> {
        self.name.as_ref()?.trim().parse().ok()
    }

    /// Reads the file.
    ///
    /// # Errors
    /// If it cannot be read, is too large or ambiguous, lacks the column, or has a cell there that is not a number.
    pub fn read(&self) -> Result<Measurements> {
        self.read_bytes(&decode::read(&self.path, MAX_MEGABYTES)?)
    }

    /// Reads the file's contents from memory. The path only names it.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn read_bytes(&self, bytes: &[u8]) -> Result<Measurements> {
        let flags_by_number =
            self.censored.as_ref().map(|flags| Self::new(&self.path).named(flags));
        let table = Table::new(
            bytes,
            &flags_by_number.map_or_else(|| self.clone(), |flags| self.clone().beside(&flags)),
        )?;
        let layout = Layout::new(&table, self.name.as_deref().or(self.censored.as_deref()))?;
        let flags = self.censored.as_deref().map(|name| layout.find(name)).transpose()?;
        let column = self
            .name
            .as_deref()
            .map_or_else(|| layout.only_numbers(flags), |name| layout.find(name))?;
        let (numbers, mark) = layout.numbers(column, self.decimal)?;
        let observations = numbers.iter().map(|&(row, value)| {
            Ok((value, flags.map_or(Ok(false), |flags| layout.flag(row, flags))?))
        });
        let sample = Sample::from_censored(observations.collect::<Result<Vec<_>>>()?)?;

        let mut note = format!("{} values from {}", sample.specimens(), layout.describe(column));
        if flags.is_some() {
            note += &format!(
                " ({} failed, {} censored)",
                sample.failures(),
                sample.specimens() - sample.failures()
            );
        }
        if mark == Decimal::Comma {
            note += ", with decimal commas";
        }
        Ok(Measurements { sample, note })
    }

    /// Reads a table of classes. This column has their lower edges and `to` their upper ones; without `to`,
    /// its cells are ranges such as `710-740`. Returns the histogram and a note of what was read.
    pub(super) fn read_classes(
        &self,
        to: Option<&str>,
        counts: &str,
    ) -> Result<(Histogram, String)> {
        let table = Table::new(
            &decode::read(&self.path, MAX_MEGABYTES)?,
            &Self { has_sibling: true, ..self.clone() },
        )?;
        let layout = Layout::new(&table, Some(counts))?;
        let (first, counts) =
            (layout.find(self.name.as_deref().unwrap_or("1"))?, layout.find(counts)?);
        let numbers = |column| layout.numbers(column, self.decimal).map(|numbers| numbers.0);
        let ranges = match to {
            Some(to) => layout.pair_up(numbers(first)?, numbers(layout.find(to)?)?)?,
            None => layout.ranges(first, self.decimal)?,
        };
        let classes = layout.pair_up(ranges, numbers(counts)?)?;
        let note = format!("{} classes from {}", classes.len(), layout.describe(first));
        Ok((
            Histogram::from_classes(
                classes.into_iter().map(|(_, ((from, to), count))| (from, to, count)),
            )?,
            note,
        ))
    }
}

/// The values that were read from a [`Column`].
#[derive(Clone, Debug)]
pub struct Measurements {
    sample: Sample,
    note: String,
}

impl Measurements {
    /// The values.
    pub fn sample(&self) -> &Sample {
        &self.sample
    }

    /// How many values were read, and from which column of which file.
    pub fn note(&self) -> &str {
        &self.note
    }

    /// The values' own distribution, as a variable.
    ///
    /// # Errors
    /// If some are censored.
    pub fn raw(&self) -> Result<Variable> {
        Ok(Variable::from_samples(self.sample.complete("a raw sample")?)?.with_note(&self.note))
    }

    /// A histogram of the values, as a variable.
    ///
    /// # Errors
    /// As for [`Sample::histogram`].
    pub fn binned(&self, bins: impl Into<Bins>) -> Result<Variable> {
        let histogram = self.sample.histogram(bins)?;
        let note = format!("{} classes of {}", histogram.counts().len(), self.note);
        Ok(Variable::from(histogram).with_note(note))
    }

    /// A distribution fitted to the values, as a variable.
    ///
    /// # Errors
    /// As for [`Sample::fit_with`].
    pub fn fitted(&self, family: Family, estimator: Estimator) -> Result<Variable> {
        let fit =
            self.sample.fit_with(family, estimator).map_err(|error| error.about(&self.note))?;
        Ok(Variable::from(fit).with_note(format!("fitted by {estimator} to {}", self.note)))
    }
}
