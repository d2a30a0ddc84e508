//! Reads one row's cells as an observation.

use smallvec::SmallVec;

use super::cell::{Bound, DURATION, Flag, UNCALCULATED, Written, is_date, is_infinity, is_missing};
use super::layout::Layout;
use super::number::ends;
use super::record::Percent;
use super::roles::{Roles, Status, Values};
use super::rows::{Row, shown};
use crate::inference::Observation;
use crate::input::column::Sense;
use crate::input::{Column, Decimal};
use crate::{Error, Result};

/// Reads the numbers of one or two columns, which share a decimal mark and a unit.
pub(super) struct Numbers<'a> {
    layout: &'a Layout<'a>,
    columns: Vec<usize>,
    /// Worked out at the first cell that depends on it.
    pub(super) mark: Option<Decimal>,
    /// The unit of the first cell that had one, and whether any had none.
    pub(super) unit: Option<String>,
    has_bare: bool,
}

impl<'a> Numbers<'a> {
    pub(super) fn new(layout: &'a Layout<'a>, columns: Vec<usize>, mark: Option<Decimal>) -> Self {
        Self { layout, columns, mark, unit: None, has_bare: false }
    }

    fn error(&self, line: usize, cell: &str, complaint: &str) -> Error {
        self.layout.table.error(line, cell, format!("`{}` {complaint}", shown(cell)))
    }

    /// `None` if the cell is not a number under the decimal mark.
    pub(super) fn value(&mut self, written: Written<'_>) -> Result<Option<f64>> {
        if written.readings.point == written.readings.comma {
            return Ok(written.readings.point);
        }
        let mark = self.mark.map_or_else(|| self.layout.mark(&self.columns), Ok)?;
        Ok(written.readings.under(*self.mark.insert(mark)))
    }

    fn read(
        &mut self,
        line: usize,
        cell: &str,
        written: Option<Written<'_>>,
    ) -> Result<(f64, Bound)> {
        let Some(written) = written else { return Err(self.error(line, cell, advice(cell))) };
        let value = self.value(written)?.ok_or_else(|| {
            let mark = if self.mark == Some(Decimal::Comma) { "comma" } else { "point" };
            self.error(
                line,
                cell,
                &format!("is not a number with a decimal {mark}, like the others; correct it"),
            )
        })?;
        self.check_unit(line, cell, written.unit)?;
        Ok((value, written.bound))
    }

    /// All cells must have one unit. It may be left out of some if the header has it.
    fn check_unit(&mut self, line: usize, cell: &str, unit: &str) -> Result<()> {
        if unit.is_empty() && self.unit.is_none() || Some(unit) == self.unit.as_deref() {
            self.has_bare |= unit.is_empty();
            return Ok(());
        }
        let known = self.unit.get_or_insert_with(|| unit.to_owned()).clone();
        let is_in_header = |text: &str| {
            text.split(|c: char| c.is_whitespace() || "()[],_".contains(c))
                .any(|word| word == known)
        };
        let is_declared =
            self.columns.iter().any(|&column| self.layout.header.texts(column).any(is_in_header));
        let complaint = match unit {
            "" if is_declared => return Ok(()),
            "" => format!("has no unit, but others are in {known}"),
            _ if unit != known => format!("is in {unit}, but others are in {known}"),
            _ if self.has_bare && !is_declared => "has a unit, but others have none".to_owned(),
            _ => return Ok(()),
        };
        Err(self.error(
            line,
            cell,
            &format!("{complaint}; units are not converted, so write them all in one"),
        ))
    }

    fn percent(&self) -> Percent {
        let says_so = |text: &str| {
            ["%", "percent", "per cent"].iter().any(|mark| text.to_lowercase().contains(mark))
        };
        match self.unit.as_deref() {
            Some("%") => Percent::InCells,
            _ if self.layout.header.texts(self.columns[0]).any(says_so) => Percent::InHeaderAlone,
            _ => Percent::None,
        }
    }

    /// The unit as a note gives it.
    pub(super) fn unit_in_words(&self) -> Option<String> {
        let says_minutes = |text: &str| {
            text.to_lowercase().split(['(', '[', ' ']).any(|word| {
                word.starts_with("mm:ss") || word.starts_with("m:ss") || word.starts_with("min:s")
            })
        };
        // A workbook holds the duration itself, however it is shown.
        let in_minutes = self.layout.table.sheet.is_none()
            && self.layout.header.texts(self.columns[0]).any(says_minutes);
        let duration = if in_minutes { "minutes, from mm:ss" } else { "hours, from h:mm" };
        self.unit.as_deref().map(|unit| if unit == DURATION { duration } else { unit }.to_owned())
    }
}

/// What to do about a cell that is no number. Emptying it would drop a specimen, so that is never the advice.
fn advice(cell: &str) -> &'static str {
    let word = cell.to_lowercase().replace('.', "");
    match Flag::of(cell) {
        Some(Flag::Suspended) => {
            "gives no value; write the one that the specimen reached, as in >1000"
        }
        _ if ["nd", "bdl", "lod", "<lod", "loq", "<loq", "<dl"].contains(&&*word) => {
            "gives no value; write the detection limit, as in <5"
        }
        _ if cell == UNCALCULATED => {
            "has no value; open the workbook in a spreadsheet program, recalculate it and save it"
        }
        _ if is_date(cell) => {
            "is a date; if a spreadsheet made it of a typed number, type that again in a cell formatted as a number. If it is a header, name the column by it"
        }
        _ if is_infinity(cell) => {
            "is not finite; if the specimen had not failed, write the value that it reached, as in >1000"
        }
        _ => {
            "is not a number; correct it. A specimen that had not failed is written as in >1000, and one that was not measured as NA"
        }
    }
}

pub(super) struct Observer<'a> {
    layout: &'a Layout<'a>,
    values: Values,
    status: Option<Status>,
    /// Whether the values are those of suspensions.
    are_suspended: bool,
    /// Whether a cell may be a class, such as `710-740`.
    takes_classes: bool,
    takes_fractions: bool,
    pub(super) numbers: Numbers<'a>,
    /// The column that counts a row's specimens, and in a life table the one that counts its suspensions.
    counts: [Option<(usize, Numbers<'a>)>; 2],
    conditions: Vec<(usize, Numbers<'a>)>,
}

impl<'a> Observer<'a> {
    pub(super) fn new(
        layout: &'a Layout<'a>,
        asked: &Column,
        roles: &Roles,
        values: Values,
        are_suspended: bool,
    ) -> Self {
        Self {
            layout,
            values,
            status: roles.status.filter(|_| !are_suspended),
            are_suspended,
            takes_classes: roles.counts.is_some(),
            takes_fractions: asked.takes_fractions,
            numbers: Numbers::new(layout, values.columns(), asked.decimal),
            conditions: roles
                .conditions
                .iter()
                .map(|&column| (column, Numbers::new(layout, vec![column], asked.decimal)))
                .collect(),
            counts: [roles.counts, roles.suspension_counts].map(|column| {
                column.map(|column| (column, Numbers::new(layout, vec![column], asked.decimal)))
            }),
        }
    }

    /// `written` is the row's first cell of values, if that is a number. Beside the observation comes a life table's
    /// number of suspensions.
    pub(super) fn observe(
        &mut self,
        row: Row<'_>,
        written: Option<Written<'_>>,
    ) -> Result<(Observation, f64)> {
        let marked = match self.values {
            Values::One(column) => self.single(row.line, row.cell(column), written)?,
            Values::Between(from, to) => self.interval(row.line, [row.cell(from), row.cell(to)])?,
        };
        let fault = |message: &str| self.layout.table.error(row.line, "", message);
        marked.check().map_err(|error| fault(error.message()))?;
        let is_suspended =
            self.status.map_or(Ok(self.are_suspended.then_some(true)), |status| {
                self.is_suspended(row, status).map(Some)
            })?;
        let observation = match is_suspended {
            Some(false) if marked.is_suspension() => {
                return Err(fault(
                    "the status is a failure, but the value is that of a specimen that had not failed",
                ));
            }
            // A flag beside `<5` only says that it is censored.
            Some(true) if marked.from.is_finite() || matches!(self.values, Values::Between(..)) => {
                Observation::above(marked.last_seen())
            }
            _ => marked,
        };
        Ok((
            Observation { count: self.count(row, 0)?.unwrap_or(1.0), ..observation },
            self.count(row, 1)?.unwrap_or(0.0),
        ))
    }

    /// That of the values, and of each column beside them.
    pub(super) fn percents(&self) -> Vec<Percent> {
        [&self.numbers]
            .into_iter()
            .chain(self.conditions.iter().map(|own| &own.1))
            .map(Numbers::percent)
            .collect()
    }

    /// The row's number in each column beside the values.
    pub(super) fn conditions(&mut self, row: Row<'_>) -> Result<SmallVec<[f64; 4]>> {
        let layout = self.layout;
        let number = |(column, numbers): &mut (usize, Numbers<'_>)| {
            let cell = row.cell(*column);
            match Written::of(cell).filter(|written| written.bound == Bound::Exact) {
                Some(written) => Ok(numbers.read(row.line, cell, Some(written))?.0),
                None => {
                    let found = if cell.is_empty() {
                        "nothing".to_owned()
                    } else {
                        format!("`{}`", shown(cell))
                    };
                    let message = format!(
                        "column {} needs a number in each row, but has {found}",
                        layout.quoted(*column)
                    );
                    Err(layout.table.error(row.line, cell, message))
                }
            }
        };
        self.conditions.iter_mut().map(number).collect()
    }

    fn single(
        &mut self,
        line: usize,
        cell: &str,
        written: Option<Written<'_>>,
    ) -> Result<Observation> {
        if let Some((from, to)) =
            (self.takes_classes && written.is_none()).then(|| ends(cell)).flatten()
        {
            return self.interval(line, [from, to]);
        }
        Ok(match self.numbers.read(line, cell, written)? {
            (value, Bound::Exact) => Observation::exact(value),
            (value, Bound::Above) => Observation::above(value),
            (value, Bound::Below) => Observation::below(value),
        })
    }

    fn interval(&mut self, line: usize, cells: [&str; 2]) -> Result<Observation> {
        let mut limits = [f64::NEG_INFINITY, f64::INFINITY];
        for (i, cell) in cells.into_iter().enumerate() {
            let is_open = cell.is_empty()
                || is_missing(cell)
                || is_infinity(cell) && cell.starts_with(['-', '−']) == (i == 0);
            if !is_open {
                let (value, bound) = self.numbers.read(line, cell, Written::of(cell))?;
                match (i, bound) {
                    (0, Bound::Below) => return Ok(Observation::below(value)),
                    (1, Bound::Above) => return Ok(Observation::above(value)),
                    _ => limits[i] = value,
                }
            }
        }
        Ok(Observation::between(limits[0], limits[1]))
    }

    fn is_suspended(&self, row: Row<'_>, status: Status) -> Result<bool> {
        let cell = row.cell(status.column);
        let flag = Flag::of(cell).map(|flag| {
            if flag == Flag::LetterF && status.is_logical { Flag::False } else { flag }
        });
        let complaint = match (flag, status.sense) {
            (Some(Flag::Failed | Flag::LetterF), _) => return Ok(false),
            (Some(Flag::Suspended), _) => return Ok(true),
            (Some(Flag::True), Some(Sense::Failed)) if !status.is_logical => {
                "follows rows where F was read as failed, which makes F ambiguous"
            }
            (Some(flag), Some(sense)) => {
                return Ok((flag == Flag::True) == (sense == Sense::Censored));
            }
            (None, _) if cell.is_empty() && status.blank_is_failure => return Ok(false),
            _ => {
                "does not say whether the specimen had failed; write F if it had, and S if it had not"
            }
        };
        let subject =
            if cell.is_empty() { "an empty cell".to_owned() } else { format!("`{}`", shown(cell)) };
        let way_out = if status.is_named {
            ""
        } else {
            ". If the column is no status, give `none` for `censored`"
        };
        let message = format!(
            "{subject} in column {} {complaint}{way_out}",
            self.layout.quoted(status.column)
        );
        Err(self.layout.table.error(row.line, cell, message))
    }

    fn count(&mut self, row: Row<'_>, which: usize) -> Result<Option<f64>> {
        let is_life_table = self.counts[1].is_some();
        let Some((column, numbers)) = &mut self.counts[which] else { return Ok(None) };
        let cell = row.cell(*column);
        if is_life_table && cell.is_empty() {
            return Ok(Some(0.0));
        }
        let written = Written::of(cell).filter(|written| {
            written.bound == Bound::Exact && (written.unit.is_empty() || self.takes_fractions)
        });
        let count = written.map_or(Ok(None), |written| numbers.value(written))?;
        count.filter(|count| *count >= 0.0 && (count.fract() == 0.0 || self.takes_fractions)).map(Some).ok_or_else(|| {
            let (found, column) = (if cell.is_empty() { "nothing".to_owned() } else { format!("`{}`", shown(cell)) }, self.layout.quoted(*column));
            let kind = if self.takes_fractions { "number" } else { "whole number" };
            self.layout.table.error(row.line, cell, format!("column {column} counts the specimens, and needs a {kind}, 0 or more, but has {found}"))
        })
    }
}
