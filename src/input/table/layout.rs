//! Finds where a table's body starts, and the header above it.

use super::cell::{Flag, Written, is_botched, is_measurement, is_unit, is_value};
use super::header::Header;
use super::number::{Readings, is_number};
use super::rows::{Delimiter, HEAD, Table, is_named};
use super::split::Visit;
use super::words::ID_HEADERS;
use crate::numeric::extent;
use crate::{Error, Result, text};

/// The rows from which a table's width, or a column's nature, is judged.
const GLANCE: usize = 20;

pub(super) struct Layout<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) header: Header,
    /// The first row of the body.
    pub(super) start: usize,
    /// The number of columns that have a header or a number.
    pub(super) width: usize,
}

/// Which columns hold numbers, and so which rows look like data.
struct Shape<'a> {
    table: &'a Table<'a>,
    numeric: Vec<bool>,
    /// Whether a cell of those columns is a number. It may have a unit only if no column does without.
    is_number: fn(&str) -> bool,
    /// The most cells in the first rows of data.
    width: usize,
}

fn is_comment(table: &Table<'_>, row: usize) -> bool {
    let first = table.cell(row, 0);
    first.starts_with('#')
        && !is_botched(first)
        && !first[1..].starts_with(|c: char| c.is_ascii_digit() || c == '#' && first.len() > 3)
}

fn number(cell: &str) -> Option<f64> {
    let readings = Readings::of(cell);
    readings.point.or(readings.comma)
}

impl<'a> Shape<'a> {
    fn new(table: &'a Table<'a>) -> Self {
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
        self.in_numeric(row).any(|cell| (self.is_number)(cell) || is_botched(cell))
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
    fn first_row(&self) -> Option<usize> {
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

    fn names(&self, row: usize) -> Vec<&'a str> {
        let cells: Vec<&str> = self.table.cells(row).collect();
        // `# load strength` is how NumPy writes a header.
        match cells[0].strip_prefix('#').map(str::trim).filter(|_| is_comment(self.table, row)) {
            Some("") if self.table.delimiter == Some(Delimiter::Spaces) => cells[1..].to_vec(),
            Some(name) if !name.is_empty() => [&[name], &cells[1..]].concat(),
            _ => cells,
        }
    }

    /// The last row, down to the `first` of data, that has a cell of this name.
    fn named_row(&self, name: &str, first: usize) -> Option<usize> {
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
    fn start_above(&self, first: usize) -> usize {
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
    fn row_above(&self, start: usize) -> Option<usize> {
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
    fn continues_header(&self, row: usize) -> bool {
        let cells = || self.table.cells(row);
        !cells().any(|cell| is_value(cell) || is_botched(cell) && !is_unit(cell))
            && !self.stands_for_data(row)
            && (cells().len() > 1 || cells().all(is_unit))
    }

    fn is_quoted(&self, row: usize) -> bool {
        self.table.delimiter.is_some() && self.table.text_of(self.table.line(row)).starts_with('"')
    }

    /// The first numbers of a column, from a row on.
    fn glance(&self, start: usize, column: usize) -> Vec<f64> {
        (start..self.table.len())
            .take(GLANCE)
            .filter_map(|row| number(self.table.cell(row, column)))
            .collect()
    }

    /// Whether the first column counts the rows, from 0 or 1.
    fn is_indexed(&self, start: usize) -> bool {
        let index = self.glance(start, 0);
        index.len() > 1 && index[0] <= 1.0 && index.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    }

    /// Whether a row of numbers names the columns below it, as temperatures or gauge lengths do. `Some(false)` if
    /// it only looks odd.
    fn is_numeric_header(&self, row: usize) -> Option<bool> {
        // A number this many times a column's range away from it is not one of its values.
        const FAR: f64 = 3.0;
        let table = self.table;
        (row + 2 < table.len()).then_some(())?;
        let corner = table.cell(row, 0);
        let numbers: Vec<(usize, f64)> = table
            .cells(row)
            .enumerate()
            .filter_map(|(column, cell)| Some((column, number(cell)?)))
            .collect();
        let are_whole = !numbers.is_empty() && numbers.iter().all(|entry| entry.1.fract() == 0.0);
        let heads_ids = ID_HEADERS.names(corner)
            || self.is_indexed(row + 1)
                && if corner.is_empty() {
                    are_whole
                } else {
                    !is_measurement(corner) && !is_botched(corner)
                };
        if heads_ids && !numbers.is_empty() {
            return Some(true);
        }
        are_whole.then_some(())?;
        let (mut all_odd, mut any_far) = (true, false);
        for &(column, value) in &numbers {
            let below = self.glance(row + 1, column);
            let (least, greatest) = extent(below.iter().copied());
            let is_far = below.len() > 2
                && (least - value).max(value - greatest) > FAR * (greatest - least)
                && least < greatest;
            let has_decimals =
                2 * below.iter().filter(|value| value.fract() != 0.0).count() > below.len();
            (all_odd, any_far) = (all_odd && (is_far || has_decimals), any_far || is_far);
        }
        let steps = || numbers.windows(2).map(|pair| pair[1].1 - pair[0].1);
        match numbers[..] {
            _ if !all_odd => None,
            // pandas heads a lone column with 0.
            [(_, only)] => any_far.then_some(only == 0.0),
            _ if steps().any(|step| step == 0.0) => None,
            _ => (any_far || numbers.len() > 2 && steps().all(|step| step == 1.0)).then_some(true),
        }
    }

    /// Whether the header is one cell short because the rows start with their names, as R writes them.
    fn has_row_names(&self, header: usize, start: usize) -> Result<bool> {
        let (table, names) = (self.table, self.names(header));
        let rows = || (start..table.len()).take(GLANCE);
        let text = table.text_of(table.line(header));
        let is_short = table.delimiter.is_some()
            && start < table.len()
            && self.width == names.len() + 1
            && !names[0].is_empty()
            && !text.trim_end_matches('"').ends_with([',', ';', '\t', '|'])
            && rows().all(|row| table.cells(row).len() == self.width)
            && rows()
                .all(|row| (start..row).all(|above| table.cell(above, 0) != table.cell(row, 0)));
        if !is_short || ID_HEADERS.occur_in(names[0]) && !self.is_quoted(header) {
            return Ok(false);
        }
        let ends_in_numbers = self.numeric.get(names.len()) == Some(&true);
        let is_comma = table.delimiter == Some(Delimiter::Byte(b','));
        if self.is_quoted(header) && self.is_quoted(start) && !self.quotes_numbers(start)
            || ends_in_numbers
                && !is_comma
                && !ID_HEADERS.occur_in(names[0])
                && self.is_indexed(start)
        {
            return Ok(true);
        }
        if ends_in_numbers && !self.numeric[0] && !is_comma {
            let message = "the header has one cell fewer than the rows, so it is not clear which column each name heads; add the missing name";
            return Err(table.error(table.line(header), "", message));
        }
        Ok(false)
    }

    /// Whether a row has every cell in quotes, which R does not do.
    fn quotes_numbers(&self, row: usize) -> bool {
        self.table.text_of(self.table.line(row)).matches('"').count()
            >= 2 * self.table.cells(row).len()
    }

    /// The header at a row, with the row above or below it if the two belong together.
    fn header(&self, row: usize, start: usize, is_named: bool) -> Header {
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

    /// Visits each row of the body.
    pub(super) fn each_row(&self, visit: Visit<'_>) -> Result<()> {
        self.table.each_row(self.start, visit)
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
        text::list((0..self.width).map(|column| self.header.label(column)))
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
