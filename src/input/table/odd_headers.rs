//! Headers that do not look like headers: a row of numbers, or one that is a cell short.

use super::cell::{is_botched, is_measurement};
use super::rows::Delimiter;
use super::shape::{GLANCE, Shape, number};
use super::words::ID_HEADERS;
use crate::Result;
use crate::numeric::extent;

impl Shape<'_> {
    /// Whether the first column counts the rows, from 0 or 1.
    fn is_indexed(&self, start: usize) -> bool {
        let index = self.glance(start, 0);
        index.len() > 1 && index[0] <= 1.0 && index.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    }

    /// Whether a row of numbers names the columns below it, as temperatures or gauge lengths do. `Some(false)` if
    /// it only looks odd.
    pub(super) fn is_numeric_header(&self, row: usize) -> Option<bool> {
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
    pub(super) fn has_row_names(&self, header: usize, start: usize) -> Result<bool> {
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
}
