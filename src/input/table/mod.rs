//! A file as rows of cells, before anything is known of what they mean.

mod delimiter;
mod layout;
mod number;
mod split;
mod values;
mod workbook;

pub(super) use layout::Layout;

use super::{Column, decode};
use crate::{Error, Location, Result, text};
use split::Delimiter;

pub(super) struct Table {
    file: String,
    sheet: Option<String>,
    /// `None` for a workbook.
    delimiter: Option<Delimiter>,
    /// The cells' text, back to back, and where each ends.
    text: String,
    ends: Vec<u32>,
    rows: Vec<Row>,
    /// The file's text, for showing a line.
    source: String,
}

#[derive(Clone, Copy)]
struct Row {
    /// The number of cells up to the end of this row. Empty cells at its end are left out.
    end: u32,
    line: u32,
}

/// Starts the text of a workbook's numeric cell, which no convention for typed numbers applies to.
const NATIVE: char = '\0';

impl Table {
    pub(super) fn new(bytes: &[u8], column: &Column) -> Result<Self> {
        let file = column.path.display().to_string();
        if bytes.starts_with(b"PK\x03\x04") {
            return workbook::read(bytes, &file, column);
        }
        if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err(Error::syntax(format!(
                "{file} is an old or password-protected Excel file; save it as xlsx or CSV"
            )));
        }
        if column.sheet.is_some() {
            return Err(Error::invalid(format!("{file} is text, and has no sheets")));
        }
        let source = decode::decode(bytes, &file, column.encoding.as_deref())?;
        let (delimiter, skipped) = delimiter::choose(&source, &file, column)?;
        let table = split::split(&source, skipped, &file, delimiter)?;
        Ok(Self { source, ..table })
    }

    fn empty(file: &str, delimiter: Option<Delimiter>) -> Self {
        Self {
            file: file.to_owned(),
            sheet: None,
            delimiter,
            text: String::new(),
            ends: Vec::new(),
            rows: Vec::new(),
            source: String::new(),
        }
    }

    /// Adds a row, unless it is blank.
    fn push<'a>(&mut self, line: usize, cells: impl IntoIterator<Item = &'a str>) {
        let (first, mut kept) = (self.ends.len(), self.ends.len());
        for cell in cells {
            let cell = cell
                .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
            self.text += cell;
            self.ends.push(self.text.len() as u32);
            kept = if cell.is_empty() { kept } else { self.ends.len() };
        }
        self.ends.truncate(kept);
        if kept > first {
            self.rows.push(Row { end: kept as u32, line: line as u32 });
        }
    }

    fn cells(&self, row: usize) -> impl ExactSizeIterator<Item = &str> + Clone {
        let first = row.checked_sub(1).map_or(0, |before| self.rows[before].end as usize);
        (first..self.rows[row].end as usize).map(|cell| self.nth(cell))
    }

    fn nth(&self, cell: usize) -> &str {
        &self.text[cell.checked_sub(1).map_or(0, |before| self.ends[before] as usize)
            ..self.ends[cell] as usize]
    }

    fn cell(&self, row: usize, column: usize) -> &str {
        let cell = row.checked_sub(1).map_or(0, |before| self.rows[before].end as usize) + column;
        if cell < self.rows[row].end as usize { self.nth(cell) } else { "" }
    }

    /// An error at a row, which shows `cell`.
    fn error(&self, row: usize, cell: &str, message: impl Into<String>) -> Error {
        let line = self.rows[row].line as usize;
        let joined = || self.cells(row).map(shown).collect::<Vec<_>>().join(" | ");
        let text = self.source.lines().nth(line - 1).map_or_else(joined, str::to_owned);
        Error::syntax(message).located(Location::row(
            &self.file,
            line,
            &text,
            cell.trim_start_matches(NATIVE),
        ))
    }
}

/// A cell as a message shows it.
fn shown(cell: &str) -> String {
    text::shorten(cell.trim_start_matches(NATIVE))
}

/// Whether a header is the name that was asked for, without regard to case, spacing or how accents are stored.
fn is_named(header: &str, name: &str) -> bool {
    use unicode_normalization::UnicodeNormalization;
    let plain = |text: &str| {
        text.trim_start_matches(NATIVE)
            .nfkc()
            .collect::<String>()
            .to_lowercase()
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    };
    !header.is_empty() && header.len() <= 64 + 4 * name.len() && plain(header) == plain(name)
}
