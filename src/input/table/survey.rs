//! What each column holds, judged from the first rows of the body.

use super::cell::{Flag, Label, Written, is_date, is_measurement, is_missing};
use super::layout::Layout;
use super::number::{Readings, ends, has_digit};
use super::rows::{HEAD, NATIVE, Row, is_named};
use super::words::SENTINELS;
use crate::Result;

/// A column with more different cells than this does not sort the rows into groups.
pub(super) const MOST_LEVELS: usize = 12;

/// What a column's cells have in common.
#[derive(Clone, Default)]
pub(super) struct Profile {
    /// Its cells that are neither empty nor marked as missing.
    pub(super) filled: usize,
    /// Those that are bare numbers, numbers with a unit, and any text with a digit.
    pub(super) numbers: usize,
    pub(super) with_units: usize,
    pub(super) with_digits: usize,
    /// The numbers that could count specimens, and those that are one more than the last.
    pub(super) whole: usize,
    successors: usize,
    last: Option<f64>,
    /// The least and greatest number, apart from any that may stand for a missing value.
    pub(super) range: Option<(f64, f64)>,
    /// Its different cells, up to one more than [`MOST_LEVELS`].
    pub(super) levels: Vec<String>,
    flags: [usize; 5],
    /// Its numbers in the first rows, each after its row's place among those.
    pub(super) first_numbers: Vec<(usize, f64)>,
}

impl Profile {
    fn add(&mut self, row: usize, cell: &str) {
        if cell.is_empty() || is_missing(cell) {
            return;
        }
        self.filled += 1;
        self.with_digits += usize::from(has_digit(cell));
        let text = cell.trim_start_matches(NATIVE);
        if self.levels.len() <= MOST_LEVELS && !self.levels.iter().any(|level| level == text) {
            self.levels.push(text.to_owned());
        }
        if let Some(flag) = Flag::of(cell) {
            self.flags[flag as usize] += 1;
        }
        let Some(written) = Written::of(cell) else { return };
        *(if written.unit.is_empty() { &mut self.numbers } else { &mut self.with_units }) += 1;
        let Readings { point, comma } = written.readings;
        let value = written.readings.either().unwrap_or_default();
        if written.unit.is_empty() {
            self.whole += usize::from(
                [point, comma]
                    .into_iter()
                    .flatten()
                    .any(|value| value >= 0.0 && value.fract() == 0.0),
            );
            self.successors += usize::from(self.last.replace(value) == Some(value - 1.0));
        }
        if !SENTINELS.contains(&value) {
            self.first_numbers.extend((row < HEAD).then_some((row, value)));
            self.range = Some(self.range.map_or((value, value), |(least, greatest)| {
                (least.min(value), greatest.max(value))
            }));
        }
    }

    /// The number of cells that are one of these flags.
    pub(super) fn count(&self, flags: &[Flag]) -> usize {
        flags.iter().map(|&flag| self.flags[flag as usize]).sum()
    }

    /// Whether `count` of its cells are nearly all. A slip or a footer must not hide what a column is.
    pub(super) fn is_mostly(&self, count: usize) -> bool {
        count > 0 && 5 * count >= 4 * self.filled
    }

    pub(super) fn is_numeric(&self) -> bool {
        2 * (self.numbers + self.with_units) > self.filled
    }

    /// Whether it numbers the rows.
    pub(super) fn is_running(&self) -> bool {
        self.numbers > 2
            && self.whole == self.numbers
            && 5 * self.successors >= 4 * (self.numbers - 1)
    }
}

/// A column, and the text that a row must have there.
pub(super) struct Filter {
    pub(super) column: usize,
    pub(super) wanted: String,
}

impl Filter {
    pub(super) fn passes(&self, row: Row<'_>) -> bool {
        let (cell, wanted) = (row.cell(self.column), self.wanted.trim());
        let number = wanted.parse::<f64>().ok();
        match () {
            () if cell.eq_ignore_ascii_case(wanted) => true,
            () if is_date(cell) && is_date(wanted) => cell.starts_with(&wanted.replace('T', " ")),
            () if number.is_some() => Written::of(cell).is_some_and(|written| {
                written.readings.point == number || written.readings.comma == number
            }),
            () => is_named(cell, wanted),
        }
    }
}

pub(super) struct Survey {
    /// The rows that were looked at.
    pub(super) rows: usize,
    pub(super) profiles: Vec<Profile>,
}

impl Survey {
    /// Looks at the first rows that pass the filters. A column that is blank or constant in those is followed to the
    /// end, since a sorted file keeps its runouts, or its second lot, for last.
    pub(super) fn new(layout: &Layout<'_>, filters: &[Filter]) -> Result<Self> {
        let mut survey = Self { rows: 0, profiles: vec![Profile::default(); layout.width] };
        let mut undecided: Vec<usize> = Vec::new();
        layout.each_row(&mut |row| {
            if !filters.iter().all(|filter| filter.passes(row)) {
                return Ok(true);
            }
            if survey.rows < HEAD {
                if is_specimen(row) && !layout.repeats_header(row) {
                    survey
                        .profiles
                        .iter_mut()
                        .zip(row.cells)
                        .for_each(|(profile, cell)| profile.add(survey.rows, cell));
                    survey.rows += 1;
                }
                if survey.rows == HEAD && layout.width > 1 {
                    undecided.extend(
                        (0..layout.width)
                            .filter(|&column| survey.profiles[column].levels.len() < 2),
                    );
                }
                return Ok(true);
            }
            undecided.retain(|&column| {
                let (profile, cell) = (&mut survey.profiles[column], row.cell(column));
                let is_new = !cell.is_empty()
                    && profile
                        .levels
                        .first()
                        .is_none_or(|level| level != cell.trim_start_matches(NATIVE));
                if is_new && is_specimen(row) && !layout.repeats_header(row) {
                    profile.add(HEAD, cell);
                }
                profile.levels.len() < 2
            });
            Ok(!undecided.is_empty())
        })?;
        Ok(survey)
    }
}

/// Whether a row has a number, and does not start with a plain label of a summary.
fn is_specimen(row: Row<'_>) -> bool {
    let first = row.cells.iter().find(|cell| !cell.is_empty());
    row.cells.iter().any(|cell| is_measurement(cell) || ends(cell).is_some())
        && !first.and_then(|cell| Label::of(cell)).is_some_and(|label| label.is_plain)
}

impl Layout<'_> {
    /// Whether a row is the header again, or its row of units.
    pub(super) fn repeats_header(&self, row: Row<'_>) -> bool {
        let repeats = |(column, cell): (usize, &&str)| {
            let cell = cell.trim_start_matches(NATIVE);
            self.header.texts(column).any(|text| text.eq_ignore_ascii_case(cell))
        };
        // A lone number under a header of that number is a value.
        row.cells.iter().enumerate().all(repeats)
            && (row.cells.len() > 1 || !is_measurement(row.cell(0)))
    }
}
