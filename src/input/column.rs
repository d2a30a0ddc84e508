//! Which column of which file to read, and how.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::decode;
use crate::{Error, Result};

/// The name that turns off the search for a status or a quantity.
pub(super) const NONE: &str = "none";

/// What 1, true and yes mean in a status column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sense {
    Censored,
    Failed,
}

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
        crate::error::choose(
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

/// A column of a CSV, TSV, text, xlsx, xls or ods file of up to 256 MiB. The file `-` is standard input.
///
/// The encoding, the delimiter, the decimal mark and the header are detected. What is truly ambiguous is an
/// error that names the setting to use, and so is a cell that cannot be read.
///
/// `>1000`, `≥ 1000` and `1000+` had not failed, and `<5` lies below 5. A neighbouring column that is plainly a status
/// or a quantity is used. Summary rows and marks for missing values are skipped. The result's
/// [reading](super::Measurements::reading) records all of that.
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
    /// If the values are intervals, the column of their ends. `name` is then that of their starts.
    pub(super) to: Option<String>,
    pub(super) status: Option<(Sense, String)>,
    pub(super) counts: Option<String>,
    pub(super) suspended: Option<String>,
    pub(super) filters: Vec<(String, String)>,
    /// Columns of numbers that are read beside each value, for a regression or a table of units.
    pub(super) conditions: Vec<String>,
    /// For a table of units, in which every row counts: the column of their names, if there is one.
    pub(super) row_names: Option<Option<String>>,
    pub(super) is_alone: bool,
    /// Whether the counts may be fractions, as a histogram's may.
    pub(super) takes_fractions: bool,
    pub(super) delimiter: Option<String>,
    pub(super) decimal: Option<Decimal>,
    pub(super) sheet: Option<String>,
    pub(super) encoding: Option<String>,
    /// Whether some other column of the file is being read by number, which shows that it has several.
    has_sibling: bool,
}

impl Column {
    /// The file's only column of numbers.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            name: None,
            to: None,
            status: None,
            counts: None,
            suspended: None,
            filters: Vec::new(),
            conditions: Vec::new(),
            row_names: None,
            is_alone: false,
            takes_fractions: false,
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
        let existing = splits.clone().find(|split| split.0 == "-" || Path::new(split.0).is_file());
        match existing.or_else(|| splits.next_back()).filter(|_| !Path::new(spec).is_file()) {
            Some((path, name)) => Self::new(path).named(name),
            None => Self::new(spec),
        }
    }

    /// Whether text is a spec for [`from_spec`](Self::from_spec), rather than a number, a distribution or an inline table.
    pub fn is_spec(text: &str) -> bool {
        let path = Self::from_spec(text).path;
        let has_extension = path.extension().is_some_and(|extension| {
            extension.to_string_lossy().chars().all(|c| c.is_ascii_alphabetic())
                && extension.len() > 1
        });
        !text.trim_start().starts_with('{')
            && text.trim().parse::<f64>().is_err()
            && (text == "-" || path.exists() || text.contains('#') || has_extension)
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Picks the column by its header, without regard to case or outer spaces, or by its number from 1.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The status column, where 1, true or yes means that the specimen had not failed. Words such as `F`, `S`, `Failed`
    /// and `Runout` mean what they say. The name `none` keeps any column from being used as a status.
    pub fn censored(self, name: impl Into<String>) -> Self {
        Self { status: Some((Sense::Censored, name.into())), ..self }
    }

    /// The status column, where 1, true or yes means that it had. This replaces [`censored`](Self::censored).
    pub fn failed(self, name: impl Into<String>) -> Self {
        Self { status: Some((Sense::Failed, name.into())), ..self }
    }

    /// The column with the number of specimens in each row, or `none`.
    pub fn counts(self, name: impl Into<String>) -> Self {
        Self { counts: Some(name.into()), ..self }
    }

    /// A second column of values, of specimens that had not failed.
    pub fn suspended(self, name: impl Into<String>) -> Self {
        Self { suspended: Some(name.into()), ..self }
    }

    /// Reads intervals, in place of one column of values. A row without `to` had not failed, and one without `from`
    /// had failed already.
    pub fn between(self, from: impl Into<String>, to: impl Into<String>) -> Self {
        Self { name: Some(from.into()), to: Some(to.into()), ..self }
    }

    /// Uses only the rows that have this text or number in a column. With several calls, a row must meet them all.
    pub fn only_where(mut self, column: impl Into<String>, value: impl Into<String>) -> Self {
        self.filters.push((column.into(), value.into()));
        self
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

    /// This column as it stands, with no status or quantity found beside it.
    pub(super) fn alone(self) -> Self {
        Self { is_alone: true, ..self }
    }

    pub(super) fn file_name(&self) -> String {
        decode::name(&self.path)
    }

    /// The column's number, if it is picked by one.
    pub(super) fn number(&self) -> Option<usize> {
        self.name.as_ref()?.trim().parse().ok()
    }

    /// The names of the other columns that are asked for.
    fn other_names(&self) -> impl Iterator<Item = &str> {
        let names = [
            self.status.as_ref().map(|status| &status.1),
            self.counts.as_ref(),
            self.suspended.as_ref(),
            self.to.as_ref(),
        ];
        let names = names.into_iter().flatten().filter(|name| !name.eq_ignore_ascii_case(NONE));
        names
            .chain(self.filters.iter().map(|filter| &filter.0))
            .chain(&self.conditions)
            .chain(self.row_names.iter().flatten())
            .map(String::as_str)
    }

    /// Whether the file must have several columns, since others are asked for.
    pub(super) fn has_others(&self) -> bool {
        self.has_sibling || self.other_names().next().is_some()
    }

    /// The name that best marks the header.
    pub(super) fn telling_name(&self) -> Option<&str> {
        let names = || self.name.as_deref().into_iter().chain(self.other_names());
        names().find(|name| name.trim().parse::<usize>().is_err()).or(names().next())
    }
}
