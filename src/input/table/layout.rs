//! Finds a table's header and body, and reads columns from it.

use super::delimiter::Delimiter;
use super::number::{Readings, ends, is_botched, is_number};
use super::{Table, is_named, shown};
use crate::input::Decimal;
use crate::{Error, Result, text};

/// Titles and the header must be among this many rows.
const HEAD: usize = 1000;

pub(in crate::input) struct Layout<'a> {
    table: &'a Table,
    /// The names of the columns; none if there is no header.
    headers: Vec<&'a str>,
    /// The first row of the body.
    start: usize,
    /// For each column, whether most of its cells are numbers.
    numeric: Vec<bool>,
}

/// Values, each with its row.
type Rows<T> = Vec<(usize, T)>;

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
                count => table.error(count.min(HEAD) - 1, "", "no column holds plain numbers; remove any units, or name the delimiter with --delimiter"),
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
        let by_name = wanted.filter(|name| {
            name.trim().parse::<usize>().is_err() || is_text_header(table, first, name)
        });
        let named = by_name.and_then(|name| {
            (0..=first).rev().find(|&row| {
                row + 1 < table.rows.len()
                    && (row < first || !is_number(name))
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

    fn body(&self) -> impl Iterator<Item = usize> {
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

    fn error(&self, message: String) -> Error {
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

    /// A column's cells that are not empty, once each row has been checked to be one of data.
    fn cells(&self, column: usize) -> Result<Rows<&'a str>> {
        const SUMMARIES: [&str; 12] = [
            "total",
            "totals",
            "sum",
            "mean",
            "average",
            "avg",
            "median",
            "sd",
            "stdev",
            "summe",
            "mittelwert",
            "gesamt",
        ];
        let is_summary = |cell: &&str| {
            !cell.starts_with(|c: char| c.is_ascii_digit())
                && SUMMARIES
                    .iter()
                    .any(|word| cell.trim_end_matches(':').eq_ignore_ascii_case(word))
        };
        let mut cells = Vec::new();
        for row in self.body() {
            let (cell, count) = (self.table.cell(row, column), self.table.cells(row).len());
            let spills =
                matches!(self.table.delimiter, Some(Delimiter::Byte(b',') | Delimiter::Spaces))
                    && self.headers.len() > 1
                    && count > self.headers.len();
            if spills && is_number(self.table.cell(row, self.headers.len())) {
                let message = format!(
                    "this row has {count} cells, but the header has {}; a number with a comma or a space in it needs quotes",
                    self.headers.len()
                );
                return Err(self.table.error(row, "", message));
            }
            if let Some(label) = self.table.cells(row).find(is_summary).filter(|_| !cell.is_empty())
            {
                return Err(self.table.error(
                    row,
                    label,
                    format!("this `{label}` row is a summary, not a measurement; remove it"),
                ));
            }
            cells.extend((!cell.is_empty()).then_some((row, cell)));
        }
        if cells.is_empty() {
            Err(self.error(format!("{} has no values", self.describe(column))))
        } else {
            Ok(cells)
        }
    }

    /// A column's numbers, and the decimal mark that they were read with.
    pub(in crate::input) fn numbers(
        &self,
        column: usize,
        decimal: Option<Decimal>,
    ) -> Result<(Rows<f64>, Decimal)> {
        self.read(&self.cells(column)?, decimal)
    }

    fn read(
        &self,
        cells: &[(usize, &str)],
        decimal: Option<Decimal>,
    ) -> Result<(Rows<f64>, Decimal)> {
        let readings: Vec<Readings> = cells.iter().map(|cell| Readings::of(cell.1)).collect();
        let mark = decimal.map_or_else(|| self.mark(cells, &readings), Ok)?;
        let value = |(&(row, cell), reading): (&(usize, &str), &Readings)| {
            let other = if reading.is_number() {
                if mark == Decimal::Point {
                    " with a decimal point, like the others"
                } else {
                    " with a decimal comma, like the others"
                }
            } else {
                ""
            };
            let stray = || {
                self.table.error(
                    row,
                    cell,
                    format!(
                        "`{}` is not a number{other}; correct it, or leave the cell empty",
                        shown(cell)
                    ),
                )
            };
            reading.under(mark).map(|value| (row, value)).ok_or_else(stray)
        };
        Ok((cells.iter().zip(&readings).map(value).collect::<Result<_>>()?, mark))
    }

    /// The decimal mark: by the column's own cells, else by the other columns', else by the delimiter.
    fn mark(&self, cells: &[(usize, &str)], readings: &[Readings]) -> Result<Decimal> {
        let majority = |readings: &mut dyn Iterator<Item = Readings>| {
            let votes = readings.filter_map(Readings::proves).fold([0, 0], |votes, mark| {
                [
                    votes[0] + usize::from(mark == Decimal::Point),
                    votes[1] + usize::from(mark == Decimal::Comma),
                ]
            });
            (votes != [0, 0]).then_some(if votes[0] >= votes[1] {
                Decimal::Point
            } else {
                Decimal::Comma
            })
        };
        let own = majority(&mut readings.iter().copied());
        let Some(&(row, cell)) =
            readings.iter().position(|reading| reading.is_ambiguous()).map(|at| &cells[at])
        else {
            return Ok(own.unwrap_or(Decimal::Point));
        };
        let has = |mark: char| {
            cells
                .iter()
                .zip(readings)
                .any(|(cell, reading)| reading.is_ambiguous() && cell.1.contains(mark))
        };
        // One slip such as `12.5` among `17,987` must not turn the rest into thousands. Both marks in one
        // cell, or one mark twice, is no slip.
        let grouped = |cell: &(usize, &str)| cell.1.matches(['.', ',']).count() > 1;
        let firm = majority(
            &mut cells.iter().zip(readings).filter(|entry| grouped(entry.0)).map(|entry| *entry.1),
        );
        let agrees = |mark: &Decimal| !has(if *mark == Decimal::Point { ',' } else { '.' });
        let others = || {
            majority(
                &mut self.body().take(HEAD).flat_map(|row| self.table.cells(row)).map(Readings::of),
            )
        };
        let (semicolons, commas) = (
            self.table.delimiter == Some(Delimiter::Byte(b';')),
            self.table.delimiter == Some(Delimiter::Byte(b',')),
        );
        match (firm.or(own.filter(agrees)), has(','), has('.')) {
            (Some(mark), ..) => return Ok(mark),
            (None, true, _) if semicolons => return Ok(Decimal::Comma),
            (None, true, false) if commas && others() != Some(Decimal::Comma) => {
                return Ok(Decimal::Point);
            }
            (None, true, false) if own.is_none() && others().is_some() => {
                return Ok(others().unwrap_or(Decimal::Point));
            }
            (None, false, _)
                if own.is_none()
                    && (others() == Some(Decimal::Point) || others().is_none() && !semicolons) =>
            {
                return Ok(Decimal::Point);
            }
            (None, false, _)
                if semicolons
                    && others() == Some(Decimal::Comma)
                    && own.is_none_or(|_| {
                        readings.iter().filter(|reading| reading.proves().is_some()).count() > 1
                    }) =>
            {
                return Ok(Decimal::Comma);
            }
            _ => {}
        }
        let (name, as_decimal, as_thousands) = if cell.contains(',') {
            ("comma", "comma", "point")
        } else {
            ("point", "point", "comma")
        };
        Err(self.table.error(row, cell, format!("the {name} in `{cell}` is ambiguous: it may be a decimal {name} (--decimal {as_decimal}) or separate thousands (--decimal {as_thousands})")))
    }

    /// A column of classes such as `710-740`.
    pub(in crate::input) fn ranges(
        &self,
        column: usize,
        decimal: Option<Decimal>,
    ) -> Result<Rows<(f64, f64)>> {
        let mut edges = Vec::new();
        for (row, cell) in self.cells(column)? {
            let (from, to) = ends(cell).ok_or_else(|| {
                self.table.error(
                    row,
                    cell,
                    format!("`{}` is not a class such as 710-740", shown(cell)),
                )
            })?;
            edges.extend([(row, from), (row, to)]);
        }
        Ok(self
            .read(&edges, decimal)?
            .0
            .chunks(2)
            .map(|class| (class[0].0, (class[0].1, class[1].1)))
            .collect())
    }

    /// Joins two columns that must be filled in the same rows.
    pub(in crate::input) fn pair_up<A, B>(&self, a: Rows<A>, b: Rows<B>) -> Result<Rows<(A, B)>> {
        let rows = |i: usize| {
            (
                a.get(i).map_or(usize::MAX, |entry| entry.0),
                b.get(i).map_or(usize::MAX, |entry| entry.0),
            )
        };
        match (0..a.len().max(b.len())).map(rows).find(|rows| rows.0 != rows.1) {
            Some((a, b)) => {
                Err(self.table.error(a.min(b), "", "this class lacks an edge or its count"))
            }
            None => Ok(a.into_iter().zip(b).map(|(a, b)| (a.0, (a.1, b.1))).collect()),
        }
    }

    /// Whether a row is marked as censored.
    pub(in crate::input) fn flag(&self, row: usize, column: usize) -> Result<bool> {
        let cell = self.table.cell(row, column);
        match (Readings::of(cell).point.or(Readings::of(cell).comma), cell.to_lowercase().as_str()) {
            (Some(1.0), _) | (_, "true" | "t" | "s" | "suspended" | "suspension" | "censored" | "yes" | "wahr" | "vrai") => Ok(true),
            (Some(0.0), _) | (_, "false" | "f" | "failed" | "failure" | "no" | "falsch" | "faux") => Ok(false),
            _ => Err(self.table.error(row, cell, format!("`{}` is not a censoring flag: use 1, true or S for suspended, and 0, false or F for failed", shown(cell)))),
        }
    }
}

/// Whether a name that is a number, such as `2024`, stands in a row above `first` beside some text.
fn is_text_header(table: &Table, first: usize, name: &str) -> bool {
    first.checked_sub(1).is_some_and(|row| {
        table.cells(row).any(|cell| is_named(cell, name)) && name.trim().len() > 2
    })
}
