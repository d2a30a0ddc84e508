//! Reads the cells of a column as numbers, classes or flags.

use super::layout::HEAD;
use super::number::{Readings, ends, is_number};
use super::split::Delimiter;
use super::{Layout, shown};
use crate::Result;
use crate::input::Decimal;

/// Values, each with its row.
type Rows<T> = Vec<(usize, T)>;

impl<'a> Layout<'a> {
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
