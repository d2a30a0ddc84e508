//! Finds a table's header and body.

use super::number::{is_botched, is_number};
use super::split::Delimiter;
use super::{Table, is_named, shown};
use crate::{Error, Result, text};

/// Titles and the header must be among this many rows.
pub(super) const HEAD: usize = 1000;

pub(in crate::input) struct Layout<'a> {
    pub(super) table: &'a Table,
    /// The names of the columns; none if there is no header.
    pub(super) headers: Vec<&'a str>,
    /// The first row of the body.
    start: usize,
    /// For each column, whether most of its cells are numbers.
    numeric: Vec<bool>,
}

fn is_comment(table: &Table, row: usize) -> bool {
    let first = table.cell(row, 0);
    first.starts_with('#')
        && !is_botched(first)
        && !first[1..].starts_with(|c: char| c.is_ascii_digit() || c == '#' && first.len() > 3)
}

impl<'a> Layout<'a> {
    /// `wanted` is a column's name, which marks the header if it is in one.
    pub(in crate::input) fn new(table: &'a Table, wanted: Option<&str>) -> Result<Self> {
        let head = || (0..table.rows.len().min(HEAD)).filter(|&row| !is_comment(table, row));
        let mut tallies: Vec<(usize, usize)> = Vec::new();
        for row in head().filter(|&row| table.cells(row).any(is_number)) {
            tallies.resize(tallies.len().max(table.cells(row).len()), (0, 0));
            for (tally, cell) in
                tallies.iter_mut().zip(table.cells(row)).filter(|entry| !entry.1.is_empty())
            {
                *tally = (tally.0 + usize::from(is_number(cell)), tally.1 + 1);
            }
        }
        let numeric: Vec<bool> = tallies.iter().map(|tally| 2 * tally.0 > tally.1).collect();
        let in_numeric = |row: usize| {
            table
                .cells(row)
                .zip(&numeric)
                .filter(|entry| *entry.1 && !entry.0.is_empty())
                .map(|entry| entry.0)
        };
        let is_data =
            |row: usize| in_numeric(row).next().is_some() && in_numeric(row).all(is_number);
        let is_near_data =
            |row: usize| in_numeric(row).any(|cell| is_number(cell) || is_botched(cell));
        // A lone number in a title, such as a year, does not start the body of a wider table.
        let width = head()
            .filter(|&row| is_data(row))
            .map(|row| table.cells(row).len())
            .take(20)
            .max()
            .unwrap_or(1);
        let is_lone = |row: usize| {
            width > 1
                && table.cells(row).len() == 1
                && row + 1 < table.rows.len()
                && !is_near_data(row + 1)
        };
        // Nor do labelled numbers such as `Specimens,20`, above a blank line and a header of their own.
        let opens = |&row: &usize| {
            row > 0
                && table.rows[row].line > table.rows[row - 1].line + 1
                && table.cells(row).len() >= width.max(2)
                && !is_near_data(row)
        };
        let is_new = |&row: &usize| {
            (0..row).all(|above| {
                !is_number(table.cell(above, 0))
                    && table.cells(above).len() <= 2
                    && !table.cells(above).eq(table.cells(row))
            })
        };
        let preamble = head()
            .take(20)
            .filter(opens)
            .find(is_new)
            .filter(|&row| row + 1 < table.rows.len() && is_data(row + 1))
            .unwrap_or(0);
        let Some(first) = head()
            .find(|&row| row >= preamble && is_data(row) && !is_lone(row))
            .or_else(|| head().find(|&row| is_near_data(row)))
        else {
            return Err(match table.rows.len() {
                0 => Error::syntax(format!("{} is empty", table.file)),
                1 => table.error(0, "", "there are no numbers in the file"),
                count => table.error(count.min(HEAD) - 1, "", "no column holds plain numbers; remove any units or dates, or for a text file set --delimiter"),
            });
        };

        let names = |row: usize| {
            let cells: Vec<&str> = table.cells(row).collect();
            // `# load strength` is how NumPy writes a header.
            match cells[0].strip_prefix('#').map(str::trim).filter(|_| is_comment(table, row)) {
                Some("") if table.delimiter == Some(Delimiter::Spaces) => cells[1..].to_vec(),
                Some(name) if !name.is_empty() => [&[name], &cells[1..]].concat(),
                _ => cells,
            }
        };
        // A number such as `2024` that cannot count a column can only name one.
        let is_year = |name: &str| {
            name.trim().parse().is_ok_and(|number: usize| number > numeric.len().max(99))
        };
        let by_name = wanted.filter(|name| name.trim().parse::<usize>().is_err() || is_year(name));
        let named = by_name.and_then(|name| {
            (0..=first).rev().find(|&row| {
                row + 1 < table.rows.len()
                    && (row < first || !is_number(name) || is_year(name))
                    && names(row).iter().any(|cell| is_named(cell, name))
            })
        });
        // Rows with a slip in them, just above the first clean one, are still part of the body.
        let touches = |row: usize| table.rows[row].line + 1 == table.rows[row + 1].line;
        let mut start = first;
        while start > 0
            && is_near_data(start - 1)
            && touches(start - 1)
            && !is_comment(table, start - 1)
            && named != Some(start - 1)
        {
            start -= 1;
        }
        // So is a cell such as `412 MPa` between a header and a lone column of numbers.
        if width == 1
            && named.is_none()
            && start > 1
            && touches(start - 2)
            && touches(start - 1)
            && !is_comment(table, start - 2)
        {
            start -=
                usize::from(in_numeric(start - 1).any(|cell| cell.starts_with(char::is_numeric)));
        }
        let is_units = |row: usize| {
            let bracketed =
                table.cells(row).all(|cell| cell.is_empty() || cell.starts_with(['[', '(']));
            !table.cells(row).any(|cell| is_number(cell) || is_botched(cell) && cell != "-")
                && (bracketed || table.cells(row).len() > 1)
        };
        let header = named.or_else(|| {
            let fits = |&row: &usize| {
                !is_comment(table, row)
                    || names(row).len() == width && width > 1 && !table.cells(row).any(is_number)
            };
            let last = (0..start)
                .rev()
                .find(|&row| !is_comment(table, row))
                .or(start.checked_sub(1))
                .filter(fits)?;
            let above = last.checked_sub(1).filter(|&row| {
                is_units(last)
                    && touches(row)
                    && table.cells(row).len() >= table.cells(last).len()
                    && table.cells(last).all(|cell| cell.chars().count() <= 7)
            });
            Some(
                above
                    .filter(|&row| {
                        table.cell(last, 0).starts_with(['[', '(']) && !is_near_data(row)
                    })
                    .unwrap_or(last),
            )
        });
        if let Some(header) = named {
            start = (header + 1..table.rows.len())
                .find(|&row| !is_comment(table, row))
                .unwrap_or(header + 1);
            start += usize::from(start < first && is_units(start));
        }
        let headers = header
            .map(names)
            .filter(|names| named.is_some() || names.len() > 1 || width == 1)
            .unwrap_or_default();
        Ok(Self { table, headers, start, numeric })
    }

    pub(super) fn body(&self) -> impl Iterator<Item = usize> {
        (self.start..self.table.rows.len()).filter(|&row| {
            !self.table.cell(row, 0).starts_with("# ") || self.table.delimiter.is_none()
        })
    }

    fn columns(&self) -> String {
        let name = |column: usize| {
            self.headers
                .get(column)
                .filter(|name| !name.is_empty())
                .map_or_else(|| (column + 1).to_string(), |name| shown(name))
        };
        text::list((0..self.numeric.len().max(self.headers.len())).map(name))
    }

    pub(super) fn error(&self, message: String) -> Error {
        self.table.error(
            (self.start - usize::from(!self.headers.is_empty())).min(self.table.rows.len() - 1),
            "",
            message,
        )
    }

    /// The column with this header, or else with this number.
    pub(in crate::input) fn find(&self, name: &str) -> Result<usize> {
        let matches: Vec<usize> = (0..self.headers.len())
            .filter(|&column| is_named(self.headers[column], name))
            .collect();
        match (&matches[..], name.trim().parse::<usize>()) {
            (&[column], _) => Ok(column),
            ([], Ok(number))
                if (1..=self.numeric.len().max(self.headers.len())).contains(&number) =>
            {
                Ok(number - 1)
            }
            ([], _) => Err(self.error(format!(
                "there is no column `{}`; the columns are: {}",
                text::shorten(name),
                self.columns()
            ))),
            _ => Err(self.error(format!(
                "{} columns are named `{name}`; pick one by its number",
                matches.len()
            ))),
        }
    }

    /// The one column of numbers, apart from `except` and an index without a header.
    pub(in crate::input) fn only_numbers(&self, except: Option<usize>) -> Result<usize> {
        let is_index = |column: usize| column == 0 && self.headers.first() == Some(&"");
        let filled = |column: usize| {
            self.body().take(HEAD).any(|row| is_number(self.table.cell(row, column)))
        };
        match (0..self.numeric.len())
            .filter(|&column| filled(column) && Some(column) != except && !is_index(column))
            .collect::<Vec<_>>()[..]
        {
            [column] => Ok(column),
            _ => Err(self.error(format!(
                "name the column to read, as FILE#COLUMN; the columns are: {}",
                self.columns()
            ))),
        }
    }

    pub(in crate::input) fn describe(&self, column: usize) -> String {
        let name = self
            .headers
            .get(column)
            .filter(|name| !name.is_empty())
            .map_or_else(|| (column + 1).to_string(), |name| format!("`{}`", shown(name)));
        let sheet =
            self.table.sheet.as_ref().map_or(String::new(), |sheet| format!("sheet `{sheet}` of "));
        format!("column {name} of {sheet}{}", self.table.file)
    }
}
