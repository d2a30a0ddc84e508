//! Tells a table's rows of data from the titles and headers above them.

use super::cell::{Flag, Written, is_botched, is_date, is_measurement, is_unit, is_value};
use super::header::Header;
use super::number::{Readings, is_number};
use super::rows::{Delimiter, HEAD, Table, is_named};
use super::words::ID_HEADERS;
use crate::numeric::extent;

/// The rows from which a table's width, or a column's nature, is judged.
pub(super) const GLANCE: usize = 20;

/// Which columns hold numbers, and so which rows look like data.
pub(super) struct Shape<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) numeric: Vec<bool>,
    /// Whether a cell of those columns is a number. It may have a unit only if no column does without.
    is_number: fn(&str) -> bool,
    /// The most cells in the first rows of data.
    pub(super) width: usize,
}

pub(super) fn is_comment(table: &Table<'_>, row: usize) -> bool {
    let first = table.cell(row, 0);
    first.starts_with('#')
        && !is_botched(first)
        && !first[1..].starts_with(|c: char| c.is_ascii_digit() || c == '#' && first.len() > 3)
}

pub(super) fn number(cell: &str) -> Option<f64> {
    Readings::of(cell).either()
}

impl<'a> Shape<'a> {
    pub(super) fn new(table: &'a Table<'a>) -> Self {
        // For each column, its cells that are bare numbers, that have a unit, and that are neither.
        let mut tallies: Vec<[usize; 3]> = Vec::new();
        let mut shape = Self { table, numeric: Vec::new(), is_number: is_value, width: 1 };
        for row in shape.head().filter(|&row| table.cells(row).any(is_measurement)) {
            tallies.resize(tallies.len().max(table.cells(row).len()), [0; 3]);
            for (tally, cell) in tallies.iter_mut().zip(table.cells(row)) {
                match Written::of(cell) {
                    Some(written) => tally[usize::from(!written.unit.is_empty())] += 1,
                    None => tally[2] += usize::from(!cell.is_empty() && !is_botched(cell)),
                }
            }
        }
        shape.numeric = tallies
            .iter()
            .map(|[bare, units, other]| bare + units > *other && bare >= units)
            .collect();
        if !shape.numeric.contains(&true) {
            shape.numeric =
                tallies.iter().map(|[bare, units, other]| bare + units > *other).collect();
            shape.is_number = is_measurement;
        }
        let widths =
            shape.head().filter(|&row| shape.is_data(row)).map(|row| table.cells(row).len());
        shape.width = widths.take(GLANCE).max().unwrap_or(1);
        shape
    }

    fn head(&self) -> impl Iterator<Item = usize> + use<'a> {
        let table = self.table;
        (0..table.len().min(HEAD)).filter(move |&row| !is_comment(table, row))
    }

    fn in_numeric(&self, row: usize) -> impl Iterator<Item = &'a str> {
        let cells = self.table.cells(row).zip(&self.numeric);
        cells.filter(|entry| *entry.1 && !entry.0.is_empty()).map(|entry| entry.0)
    }

    fn is_data(&self, row: usize) -> bool {
        self.in_numeric(row).next().is_some() && self.in_numeric(row).all(self.is_number)
    }

    fn is_near_data(&self, row: usize) -> bool {
        // Dates may head columns too, in the first row or beside a word.
        let is_word = |cell: &str| !(self.is_number)(cell) && !is_botched(cell);
        let may_be_header = || {
            row == 0 && self.table.cells(row).len() > 1 && self.in_numeric(row).all(is_date)
                || self.in_numeric(row).any(is_word)
        };
        self.in_numeric(row).any(|cell| !(is_word(cell) || is_date(cell) && may_be_header()))
    }

    /// Whether a row has `runout` or `about 400` in place of a number, below another row that could be its header.
    fn stands_for_data(&self, row: usize) -> bool {
        let table = self.table;
        let below = (0..self.numeric.len())
            .filter(|&column| self.numeric[column])
            .flat_map(|column| self.glance(row + 1, column));
        let (least, greatest) = extent(below);
        // A header such as `Lot 7` has a number too, but not one of the values' size.
        let is_like_them = |word: &str| {
            number(word).is_some_and(|value| least / 2.0 <= value && value <= 2.0 * greatest)
        };
        let is_hedged = |cell: &str| {
            cell.split_once(' ').is_some_and(|(word, rest)| {
                !ID_HEADERS.names(word)
                    && word.starts_with(char::is_lowercase)
                    && is_like_them(rest)
            })
        };
        let is_word = |cell: &str| {
            cell.len() > 2 && Flag::of(cell) == Some(Flag::Suspended) || is_hedged(cell)
        };
        row > 0
            && table.touches(row - 1)
            && table.cells(row - 1).len() >= table.cells(row).len()
            && self.in_numeric(row).next().is_some()
            && self.in_numeric(row).all(is_word)
    }

    /// The first clean row of data, or else the first with any number.
    pub(super) fn first_row(&self) -> Option<usize> {
        let table = self.table;
        // A lone number in a title, such as a year, does not start the body of a wider table.
        let is_lone = |row: usize| {
            self.width > 1
                && table.cells(row).len() == 1
                && row + 1 < table.len()
                && !self.is_near_data(row + 1)
        };
        // Nor do labelled numbers such as `Specimens,20`, above a blank line and a header of their own.
        let opens = |&row: &usize| {
            row > 0
                && !table.touches(row - 1)
                && table.cells(row).len() >= self.width.max(2)
                && !self.is_near_data(row)
        };
        let is_new = |&row: &usize| {
            (0..row).all(|above| {
                !is_number(table.cell(above, 0))
                    && table.cells(above).len() <= 2
                    && !table.cells(above).eq(table.cells(row))
            })
        };
        let preamble = (self.head().take(GLANCE).filter(opens).find(is_new))
            .filter(|&row| row + 1 < table.len() && self.is_data(row + 1))
            .unwrap_or(0);
        (self.head().find(|&row| row >= preamble && self.is_data(row) && !is_lone(row)))
            .or_else(|| self.head().find(|&row| self.is_near_data(row)))
    }

    pub(super) fn names(&self, row: usize) -> Vec<&'a str> {
        let cells: Vec<&str> = self.table.cells(row).collect();
        // `# load strength` is how NumPy writes a header.
        match cells[0].strip_prefix('#').map(str::trim).filter(|_| is_comment(self.table, row)) {
            Some("") if self.table.delimiter == Some(Delimiter::Spaces) => cells[1..].to_vec(),
            Some(name) if !name.is_empty() => [&[name], &cells[1..]].concat(),
            _ => cells,
        }
    }

    /// The last row, down to the `first` of data, that has a cell of this name.
    pub(super) fn named_row(&self, name: &str, first: usize) -> Option<usize> {
        // A number such as `2024` that cannot count a column can only name one.
        let number = name.trim().parse::<usize>().ok();
        let is_year = number.is_some_and(|number| number > self.numeric.len().max(99));
        (number.is_none() || is_year).then_some(())?;
        (0..=first).rev().find(|&row| {
            row + 1 < self.table.len()
                && (row < first || !is_number(name) || is_year)
                && self.names(row).iter().any(|cell| is_named(cell, name))
        })
    }

    /// The start of the body, where no name marks the header. Rows with a slip in them, just above the `first`
    /// clean one, are still part of it.
    pub(super) fn start_above(&self, first: usize) -> usize {
        let (table, mut start) = (self.table, first);
        let joins = |row: usize| table.touches(row) && !is_comment(table, row);
        while start > 0
            && joins(start - 1)
            && (self.is_near_data(start - 1) || self.stands_for_data(start - 1))
        {
            start -= 1;
        }
        // So is a cell such as `412 MPa` between a header and a lone column of numbers.
        let follows_header =
            self.width == 1 && start > 1 && joins(start - 2) && table.touches(start - 1);
        start
            - usize::from(
                follows_header
                    && self.in_numeric(start - 1).any(|cell| cell.starts_with(char::is_numeric)),
            )
    }

    /// The row above the body that can be its header.
    pub(super) fn row_above(&self, start: usize) -> Option<usize> {
        let table = self.table;
        let last = (0..start).rev().find(|&row| !is_comment(table, row)).or(start.checked_sub(1))?;
        let fits = match self.names(last).len() {
            count if is_comment(table, last) => {
                count == self.width && count > 1 && !table.cells(last).any(is_number)
            }
            count => count > 1 || self.width == 1 || self.is_quoted(last),
        };
        fits.then_some(last)
    }

    /// Whether a row can be a header's second: it has words, and none in place of a value.
    pub(super) fn continues_header(&self, row: usize) -> bool {
        let cells = || self.table.cells(row);
        !cells().any(|cell| is_value(cell) || is_botched(cell) && !is_unit(cell))
            && !self.stands_for_data(row)
            && (cells().len() > 1 || cells().all(is_unit))
    }

    pub(super) fn is_quoted(&self, row: usize) -> bool {
        self.table.delimiter.is_some() && self.table.text_of(self.table.line(row)).starts_with('"')
    }

    /// The first numbers of a column, from a row on.
    pub(super) fn glance(&self, start: usize, column: usize) -> Vec<f64> {
        (start..self.table.len())
            .take(GLANCE)
            .filter_map(|row| number(self.table.cell(row, column)))
            .collect()
    }

    /// The header at a row, with the row above or below it if the two belong together.
    pub(super) fn header(&self, row: usize, start: usize, is_named: bool) -> Header {
        let table = self.table;
        if row + 1 < start && !is_comment(table, start - 1) {
            return Header::of_two(
                table,
                [row, start - 1],
                [&self.names(row), &self.names(start - 1)],
                0,
                is_named,
            );
        }
        let above = row.checked_sub(1).filter(|&above| {
            table.touches(above) && !is_comment(table, above) && !self.is_near_data(above)
        });
        match above {
            Some(above) => Header::of_two(
                table,
                [above, row],
                [&self.names(above), &self.names(row)],
                1,
                is_named,
            ),
            None => Header::new(table.line(row), &self.names(row)),
        }
    }
}
