//! Finds where a table's body starts, and the header above it.

use super::header::Header;
use super::rows::{HEAD, Table};
use super::shape::{Shape, is_comment};

use crate::{Error, Result, text};

pub(super) struct Layout<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) header: Header,
    /// The first row of the body.
    pub(super) start: usize,
    /// The number of columns that have a header or a number.
    pub(super) width: usize,
}

impl<'a> Layout<'a> {
    /// `wanted` is a column's name, which marks the header if it is in one.
    pub(super) fn new(table: &'a Table<'a>, wanted: Option<&str>) -> Result<Self> {
        let shape = Shape::new(table);
        let Some(first) = shape.first_row() else {
            return Err(match table.len() {
                0 => Error::syntax(format!("{} is empty", table.file)),
                1 => table.error(table.line(0), "", "there are no numbers in the file"),
                count => table.error(
                    table.line(count.min(HEAD) - 1),
                    "",
                    "no column holds numbers that can be read; for a text file, try --delimiter",
                ),
            });
        };
        let named = wanted.and_then(|name| shape.named_row(name, first));
        let mut start = match named {
            Some(header) => {
                let next = (header + 1..table.len())
                    .find(|&row| !is_comment(table, row))
                    .unwrap_or(header + 1);
                next + usize::from(next < first && shape.continues_header(next))
            }
            None => shape.start_above(first),
        };
        let above = named.or_else(|| shape.row_above(start));
        let mut header =
            above.map(|row| shape.header(row, start, named.is_some())).unwrap_or_default();
        if above.map_or(Ok(false), |row| shape.has_row_names(row, start))? {
            header.shift();
        } else if named.is_none()
            && above.is_none_or(|row| header.names.len() < shape.width || !table.touches(row))
        {
            let (line, text) =
                (table.line(start), text::shorten(&table.text_of(table.line(start))));
            match shape.is_numeric_header(start) {
                Some(true) => {
                    header = Header::new(line, &shape.names(start));
                    header.warnings.push(format!("line {line}, `{text}`, was taken as the header; if it is data, put a header above it"));
                    start += 1;
                }
                Some(false) if above.is_none() => header.warnings.push(format!(
                    "line {line}, `{text}`, was taken as data, though it is far from the rest; if it is a header, make it a word"
                )),
                _ if header.names.len() == 1 && shape.width > 1 => header = Header::default(),
                _ => {}
            }
        }
        Ok(Self { table, start, width: shape.numeric.len().max(header.names.len()), header })
    }

    /// An error at the header, or else at the first row.
    pub(super) fn error(&self, message: String) -> Error {
        let line = self
            .header
            .line
            .unwrap_or_else(|| self.table.line(self.start.min(self.table.len() - 1)));
        self.table.error(line, "", message)
    }

    pub(super) fn columns(&self) -> String {
        text::choices((0..self.width).map(|column| self.header.label(column)))
    }

    /// The column with this header, or else with this number.
    pub(super) fn find(&self, name: &str) -> Result<usize> {
        let shown = text::shorten(name);
        match (&self.header.find(name)[..], name.trim().parse::<usize>()) {
            (&[column], _) => Ok(column),
            ([], Ok(number)) if (1..=self.width).contains(&number) => Ok(number - 1),
            ([], _) => Err(self.error(format!(
                "there is no column `{shown}`; the columns are: {}",
                self.columns()
            ))),
            (several, _) => {
                let choices = several
                    .iter()
                    .map(|&column| format!("{} ({})", column + 1, self.header.label(column)));
                Err(self.error(format!(
                    "{} columns are named `{shown}`; pick one by its number: {}",
                    several.len(),
                    text::list(choices)
                )))
            }
        }
    }

    /// A column as a message names it: its header in quotes, or its number.
    pub(super) fn quoted(&self, column: usize) -> String {
        let label = self.header.label(column);
        if self.header.name(column).is_empty() { label } else { format!("`{label}`") }
    }
}
