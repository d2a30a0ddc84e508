//! Excel's old binary format.
//!
//! calamine reads the cells. It allocates every sheet's whole rectangle on opening, and does not tell which rows are
//! hidden, so the records are first passed over for both.

use std::io::{Cursor, Read};

use calamine::{Data, DataRef, Reader, XlsError};

use super::sheet::{self, MAX_CELLS, MAX_TEXT, Sheet, Tab, Workbook};
use crate::input::table::rows::Table;
use crate::{Error, Result};

// The kinds of record, from Microsoft's [MS-XLS] section 2.3.
const BOUND_SHEET: usize = 0x0085;
const END: usize = 0x000A;
const ROW: usize = 0x0208;
const MULTIPLE_NUMBERS: usize = 0x00BD;
/// Formula, Number, Label, BoolErr, RK, LabelSst and RString. Each starts with its row and column.
const CELLS: [usize; 7] = [0x0006, 0x0203, 0x0204, 0x0205, 0x027E, 0x00FD, 0x00D6];
/// The flag of a hidden row, in the word at this place of its record.
const HIDDEN: (usize, usize) = (12, 0x20);

pub(super) struct Xls<'a> {
    file: &'a str,
    workbook: calamine::Xls<Cursor<&'a [u8]>>,
    hidden: Vec<Vec<usize>>,
}

fn word(bytes: &[u8], at: usize) -> usize {
    bytes.get(at..at + 2).map_or(0, |pair| usize::from(u16::from_le_bytes([pair[0], pair[1]])))
}

/// Each record's kind and contents, from an offset to the end of that substream.
fn records(stream: &[u8], mut at: usize) -> impl Iterator<Item = (usize, &[u8])> {
    std::iter::from_fn(move || {
        let (kind, contents) =
            (word(stream, at), stream.get(at + 4..at + 4 + word(stream, at + 2))?);
        at += 4 + contents.len();
        (kind != END).then_some((kind, contents))
    })
}

impl<'a> Xls<'a> {
    pub(super) fn open(bytes: &'a [u8], file: &'a str) -> Result<Self> {
        let broken = |error: &dyn std::fmt::Display| {
            Error::syntax(format!("{file} cannot be read as an xls workbook: {error}"))
        };
        let locked =
            || Error::syntax(format!("{file} is password-protected; save it without the password"));
        let mut container =
            cfb::CompoundFile::open(Cursor::new(bytes)).map_err(|error| broken(&error))?;
        if container.exists("EncryptedPackage") {
            return Err(locked());
        }
        let (mut stream, name) =
            (Vec::new(), if container.exists("Workbook") { "Workbook" } else { "Book" });
        let opened = container.open_stream(name).map_err(|error| broken(&error))?;
        opened.take(MAX_TEXT as u64).read_to_end(&mut stream).map_err(|error| broken(&error))?;

        let (mut hidden, mut cells) = (Vec::new(), 0);
        for (_, entry) in records(&stream, 0).filter(|record| record.0 == BOUND_SHEET) {
            let (mut lines, mut rows, mut columns) = (Vec::new(), 0, 0);
            for (kind, contents) in records(&stream, word(entry, 0) | word(entry, 2) << 16) {
                if kind == ROW && word(contents, HIDDEN.0) & HIDDEN.1 != 0 {
                    lines.push(word(contents, 0) + 1);
                } else if kind == MULTIPLE_NUMBERS || CELLS.contains(&kind) {
                    let more = if kind == MULTIPLE_NUMBERS { contents.len() / 6 } else { 1 };
                    (rows, columns) =
                        (rows.max(word(contents, 0) + 1), columns.max(word(contents, 2) + more));
                }
            }
            hidden.push(lines);
            cells += rows * columns;
            if cells > MAX_CELLS {
                return Err(Error::too_large(format!(
                    "{file} spans more than the limit of {MAX_CELLS} cells; save it as xlsx"
                )));
            }
        }
        // calamine indexes into some damaged records unchecked.
        let workbook = std::panic::catch_unwind(|| calamine::Xls::new(Cursor::new(bytes)))
            .map_err(|_| broken(&"it is damaged"))?;
        let workbook = workbook.map_err(|error| {
            if matches!(error, XlsError::Password) { locked() } else { broken(&error) }
        })?;
        Ok(Self { file, workbook, hidden })
    }
}

impl Workbook for Xls<'_> {
    fn tabs(&self) -> Vec<Tab> {
        self.workbook.sheets_metadata().iter().map(Tab::from).collect()
    }

    fn sheet(&mut self, index: usize) -> Result<Table<'static>> {
        let name = self.workbook.sheets_metadata()[index].name.clone();
        let mut sheet = Sheet::new(self.file, &name);
        sheet.table.hidden = self.hidden.get(index).cloned().unwrap_or_default();
        let (range, formulas) = (
            self.workbook.worksheet_range(&name).unwrap_or_default(),
            self.workbook.worksheet_formula(&name).unwrap_or_default(),
        );
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            let place = (top + row as u32, left + column as u32);
            let value = match value {
                Data::Int(whole) => DataRef::Int(*whole),
                Data::Float(number) => DataRef::Float(*number),
                Data::String(text) => DataRef::SharedString(text),
                Data::Bool(flag) => DataRef::Bool(*flag),
                Data::DateTime(days) => DataRef::DateTime(*days),
                Data::Error(error) => DataRef::Error(error.clone()),
                Data::DateTimeIso(_) | Data::DurationIso(_) => DataRef::SharedString(sheet::DATE),
                Data::Empty => DataRef::Empty,
            };
            let summary = formulas
                .get_value(place)
                .and_then(|formula| sheet::summary(formula, place.1 as usize));
            if let Some(text) = summary.or_else(|| sheet::text_of(&value)) {
                sheet.set(place.0 as usize + 1, place.1 as usize, text)?;
            }
        }
        Ok(sheet.finish())
    }
}
