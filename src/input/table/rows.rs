//! Rows of cells, before anything is known of what they mean.

use std::borrow::Cow;

use super::merged::Merge;
use crate::{Error, Location, text};

/// Titles and the header must be among this many rows.
pub(super) const HEAD: usize = 1000;

/// Starts the text of a workbook's numeric cell, which no convention for typed numbers applies to.
pub(super) const NATIVE: char = '\0';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Delimiter {
    Byte(u8),
    Spaces,
    /// Each line is one cell.
    None,
}

/// All the rows of a sheet, or the first rows of a text. Blank rows are left out.
#[derive(Default)]
pub(super) struct Table<'a> {
    pub(super) file: String,
    pub(super) sheet: Option<String>,
    /// `None` for a workbook.
    pub(super) delimiter: Option<Delimiter>,
    /// The file's text, and how many lines at its start are no part of the table.
    pub(super) source: Cow<'a, str>,
    pub(super) skipped: usize,
    /// Whether the text has more rows than are held here.
    pub(super) has_more: bool,
    /// The lines of a sheet that are hidden, ascending.
    pub(super) hidden: Vec<usize>,
    /// The cells of a sheet that span several lines, by their first.
    pub(super) merged: Vec<Merge>,
    /// What is doubtful about the sheet as a whole.
    pub(super) warnings: Vec<String>,
    /// The cells' text, back to back, and where each ends.
    text: String,
    ends: Vec<u32>,
    /// For each row, the number of cells up to its end, and its line.
    rows: Vec<(u32, u32)>,
}

/// A row that is not blank. Its cells are trimmed, and empty ones at its end are left out.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) line: usize,
    pub(super) cells: &'a [&'a str],
}

impl<'a> Row<'a> {
    pub(super) fn new<'b: 'a>(line: usize, cells: &'a mut [&'b str]) -> Option<Self> {
        for cell in cells.iter_mut() {
            *cell = cell
                .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
        }
        let last = cells.iter().rposition(|cell| !cell.is_empty())?;
        Some(Self { line, cells: &cells[..=last] })
    }

    pub(super) fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).copied().unwrap_or_default()
    }
}

impl Table<'_> {
    pub(super) fn empty(file: &str, delimiter: Option<Delimiter>) -> Self {
        Self { file: file.to_owned(), delimiter, ..Self::default() }
    }

    pub(super) fn push(&mut self, row: Row<'_>) {
        for cell in row.cells {
            self.text += cell;
            self.ends.push(self.text.len() as u32);
        }
        self.rows.push((self.ends.len() as u32, row.line as u32));
    }

    /// The number of cells that are held, and their bytes.
    pub(super) fn size(&self) -> (usize, usize) {
        (self.ends.len(), self.text.len())
    }

    /// The number of rows that are held.
    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn line(&self, row: usize) -> usize {
        self.rows[row].1 as usize
    }

    pub(super) fn row_at(&self, line: usize) -> Option<usize> {
        self.rows.binary_search_by_key(&line, |row| row.1 as usize).ok()
    }

    /// Whether no blank line lies between a row and the next.
    pub(super) fn touches(&self, row: usize) -> bool {
        self.line(row) + 1 == self.line(row + 1)
    }

    pub(super) fn cells(&self, row: usize) -> impl ExactSizeIterator<Item = &str> + Clone {
        let first = row.checked_sub(1).map_or(0, |before| self.rows[before].0 as usize);
        (first..self.rows[row].0 as usize).map(|cell| self.nth(cell))
    }

    fn nth(&self, cell: usize) -> &str {
        &self.text[cell.checked_sub(1).map_or(0, |before| self.ends[before] as usize)
            ..self.ends[cell] as usize]
    }

    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        let cell = row.checked_sub(1).map_or(0, |before| self.rows[before].0 as usize) + column;
        if cell < self.rows[row].0 as usize { self.nth(cell) } else { "" }
    }

    /// A line as the file has it, or a sheet's row with bars between its cells.
    pub(super) fn text_of(&self, line: usize) -> String {
        let joined = || {
            let row = self.row_at(line)?;
            Some(self.cells(row).map(shown).collect::<Vec<_>>().join(" | "))
        };
        self.source.lines().nth(line - 1).map(str::to_owned).or_else(joined).unwrap_or_default()
    }

    /// The place of `cell` in a line.
    pub(super) fn locate(&self, line: usize, cell: &str) -> Location {
        Location::row(&self.file, line, &self.text_of(line), cell.trim_start_matches(NATIVE))
    }

    /// An error at a line, which shows `cell`.
    pub(super) fn error(&self, line: usize, cell: &str, message: impl Into<String>) -> Error {
        Error::syntax(message).located(self.locate(line, cell))
    }
}

/// A cell as a message shows it.
pub(super) fn shown(cell: &str) -> String {
    text::shorten(cell.trim_start_matches(NATIVE))
}

/// Whether a header is the name that was asked for, without regard to case, spacing or how accents are stored.
pub(super) fn is_named(header: &str, name: &str) -> bool {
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
