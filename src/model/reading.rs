//! The record of how a table was read.

use serde::Serialize;

/// What a file's rows and columns were taken to be. It serialises as the program's JSON field `reading`.
///
/// A column is given by its header, or by its number from 1 if it has none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// The file, as it was named.
    pub file: String,
    /// The sheet of a workbook.
    pub sheet: Option<String>,
    /// The line or row of the header, if there is one.
    pub header_line: Option<usize>,
    /// The columns that the values come from.
    pub columns: Vec<String>,
    /// The column that tells failures from suspensions, or that counts the suspensions of a life table.
    pub status_column: Option<String>,
    /// The column with the number of specimens in each row.
    pub quantity_column: Option<String>,
    /// The unit that was written beside the values. They are not converted.
    pub unit: Option<String>,
    /// The number of rows that were used.
    pub rows_used: usize,
    /// How many of those are hidden in their sheet.
    pub hidden_rows: usize,
    /// The rows below the header that were not used, apart from those whose cell is empty.
    pub skipped: Vec<Skipped>,
    /// What may have been meant otherwise.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// How a note about these data ends: with whatever was decided without being asked for.
    #[serde(skip)]
    pub(crate) remarks: String,
}

/// Rows that were left out for one reason.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// `summary`, `missing`, `header`, `units`, `comment` or `where`.
    pub reason: &'static str,
    /// The rows' label or mark, as the file has it; empty if there is none.
    pub label: String,
    /// The number of rows.
    pub rows: usize,
    /// The line of the first.
    pub first_line: usize,
}

/// Prints, for one, ``summary `Mean` (line 12)``.
impl std::fmt::Display for Skipped {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self.reason {
            "where" => "rows without",
            "header" => "repeated header",
            reason => reason,
        })?;
        if !self.label.is_empty() {
            write!(f, " `{}`", self.label)?;
        }
        match self.rows {
            1 => write!(f, " (line {})", self.first_line),
            rows => write!(f, " ({rows} rows, from line {})", self.first_line),
        }
    }
}
