//! Works out a column's decimal mark.

use super::cell::Written;
use super::layout::Layout;
use super::number::{Readings, ends};
use super::rows::{Delimiter, HEAD};
use crate::Result;
use crate::input::Decimal;

/// The cells that are heard. A later one that disagrees is refused where it stands.
const MOST_VOTES: usize = 100_000;

/// How many cells are numbers only with a decimal point, and only with a decimal comma.
#[derive(Clone, Copy, Default)]
struct Votes(usize, usize);

impl Votes {
    fn add(&mut self, readings: Readings) {
        match readings.proves() {
            Some(Decimal::Point) => self.0 += 1,
            Some(Decimal::Comma) => self.1 += 1,
            None => {}
        }
    }

    fn majority(self) -> Option<Decimal> {
        (self.0 + self.1 > 0).then_some(if self.0 >= self.1 {
            Decimal::Point
        } else {
            Decimal::Comma
        })
    }
}

/// What some columns' own cells say.
#[derive(Default)]
struct Evidence {
    all: Votes,
    /// Of cells with both marks, or one mark twice, which is no slip.
    firm: Votes,
    /// The cells that could be read either way: how many, the first with its line, and which marks they have.
    ambiguous: usize,
    first: Option<(usize, String)>,
    has_comma: bool,
    has_point: bool,
}

impl Evidence {
    fn add(&mut self, line: usize, written: Written<'_>) {
        self.all.add(written.readings);
        if written.digits.matches(['.', ',']).count() > 1 {
            self.firm.add(written.readings);
        }
        if written.readings.is_ambiguous() {
            self.ambiguous += 1;
            self.first.get_or_insert_with(|| (line, written.digits.to_owned()));
            self.has_comma |= written.digits.contains(',');
            self.has_point |= written.digits.contains('.');
        }
    }
}

impl Layout<'_> {
    /// The decimal mark: by the columns' own cells, else by the other columns', else by the delimiter.
    pub(super) fn mark(&self, columns: &[usize]) -> Result<Decimal> {
        let mut own = Evidence::default();
        self.each_row(&mut |row| {
            for cell in columns
                .iter()
                .map(|&column| row.cell(column))
                .filter(|cell| cell.contains(['.', ',']))
            {
                let numbers = Written::of(cell).map_or_else(
                    || ends(cell).map_or([None; 2], |(from, to)| [from, to].map(Written::of)),
                    |written| [Some(written), None],
                );
                numbers.into_iter().flatten().for_each(|written| own.add(row.line, written));
            }
            Ok(own.all.0 + own.all.1 + own.ambiguous < MOST_VOTES)
        })?;
        let majority = own.all.majority();
        let Some((line, cell)) = &own.first else { return Ok(majority.unwrap_or(Decimal::Point)) };

        let mut others = Votes::default();
        let head = self.start..self.table.len().min(self.start + HEAD);
        head.flat_map(|row| self.table.cells(row)).for_each(|cell| others.add(Readings::of(cell)));
        let others = others.majority();
        let is_split_by = |byte: u8| self.table.delimiter == Some(Delimiter::Byte(byte));
        // One slip such as `12.5` among `17,987` must not turn the rest into thousands.
        let agrees =
            |mark: &Decimal| !if *mark == Decimal::Point { own.has_comma } else { own.has_point };
        let by_context = || match (own.has_comma, own.has_point) {
            (true, _) if is_split_by(b';') => Some(Decimal::Comma),
            (true, false) if is_split_by(b',') && others != Some(Decimal::Comma) => {
                Some(Decimal::Point)
            }
            (true, false) if majority.is_none() => others,
            (true, _) => None,
            (false, _)
                if majority.is_none()
                    && (others == Some(Decimal::Point)
                        || others.is_none() && !is_split_by(b';')) =>
            {
                Some(Decimal::Point)
            }
            (false, _) => others.filter(|&mark| {
                is_split_by(b';') && mark == Decimal::Comma && own.all.0 + own.all.1 != 1
            }),
        };
        own.firm.majority().or(majority.filter(agrees)).or_else(by_context).ok_or_else(|| {
            let (name, other) = if cell.contains(',') { ("comma", "point") } else { ("point", "comma") };
            let message = format!(
                "the {name} in `{cell}` is ambiguous: it may be a decimal {name} (--decimal {name}) or separate thousands (--decimal {other})"
            );
            self.table.error(*line, cell, message)
        })
    }
}
