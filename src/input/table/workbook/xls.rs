//! Excel's old binary format.
//!
//! calamine reads the cells. It allocates every sheet's whole rectangle on opening, and tells neither which rows
//! are hidden nor the cells' number formats, so the records are first passed over for those.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use calamine::{Data, DataRef, Reader, XlsError};

use super::format::Format;
use super::sheet::{self, MAX_CELLS, MAX_TEXT, Sheet, Tab, Workbook};
use crate::input::table::cell::UNCALCULATED;
use crate::{Error, Result};

// The kinds of record, from Microsoft's [MS-XLS] section 2.3.
const BOUND_SHEET: usize = 0x0085;
const END: usize = 0x000A;
const FORMAT: usize = 0x041E;
const CELL_STYLE: usize = 0x00E0;
const ROW: usize = 0x0208;
const MULTIPLE_NUMBERS: usize = 0x00BD;
/// Formula, Number, Label, BoolErr, RK, LabelSst and RString. Each starts with its row, column and style.
const CELLS: [usize; 7] = [0x0006, 0x0203, 0x0204, 0x0205, 0x027E, 0x00FD, 0x00D6];
/// The flag of a hidden row, in the word at this place of its record.
const HIDDEN: (usize, usize) = (12, 0x20);

pub(super) struct Xls<'a> {
    file: &'a str,
    workbook: calamine::Xls<Cursor<&'a [u8]>>,
    /// By the number of a cell's style.
    formats: Vec<Format>,
    details: Vec<SheetDetails>,
}

#[derive(Default)]
struct SheetDetails {
    hidden: Vec<usize>,
    /// By row and column, the styles of those cells whose format is not plain.
    styles: HashMap<(usize, usize), usize>,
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

/// The code in a Format record. Before Excel 97 it had a shorter head, and one byte a character.
fn format_code(contents: &[u8], is_old: bool) -> String {
    let characters = contents.get(if is_old { 3 } else { 5 }..).unwrap_or_default();
    if is_old || contents.get(4).is_some_and(|flags| flags & 1 == 0) {
        return characters.iter().copied().map(char::from).collect();
    }
    encoding_rs::UTF_16LE.decode_without_bom_handling(characters).0.into_owned()
}

/// The format of each cell style.
fn formats(stream: &[u8]) -> Vec<Format> {
    // The version that the first record gives from Excel 97 on.
    const BIFF8: usize = 0x0600;
    let of_kind = |kind: usize| {
        records(stream, 0).filter(move |record| record.0 == kind).map(|record| record.1)
    };
    let read = |contents| {
        (word(contents, 0), Format::new(&format_code(contents, word(stream, 4) < BIFF8)))
    };
    let custom: HashMap<usize, Format> = of_kind(FORMAT).map(read).collect();
    let ids = of_kind(CELL_STYLE).map(|contents| word(contents, 2));
    ids.map(|id| custom.get(&id).cloned().unwrap_or_else(|| Format::built_in(id))).collect()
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

        let (formats, mut details, mut cells) = (formats(&stream), Vec::new(), 0);
        for (_, entry) in records(&stream, 0).filter(|record| record.0 == BOUND_SHEET) {
            let (mut own, mut rows, mut columns) = (SheetDetails::default(), 0, 0);
            for (kind, contents) in records(&stream, word(entry, 0) | word(entry, 2) << 16) {
                if kind == ROW && word(contents, HIDDEN.0) & HIDDEN.1 != 0 {
                    own.hidden.push(word(contents, 0) + 1);
                } else if kind == MULTIPLE_NUMBERS || CELLS.contains(&kind) {
                    let more = if kind == MULTIPLE_NUMBERS {
                        contents.len().saturating_sub(6) / 6
                    } else {
                        1
                    };
                    (rows, columns) =
                        (rows.max(word(contents, 0) + 1), columns.max(word(contents, 2) + more));
                    for step in 0..more {
                        let style = word(contents, 4 + 6 * step);
                        if formats.get(style).is_some_and(|format| !format.is_plain()) {
                            own.styles.insert((word(contents, 0), word(contents, 2) + step), style);
                        }
                    }
                }
            }
            details.push(own);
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
        Ok(Self { file, workbook, formats, details })
    }
}

impl Workbook for Xls<'_> {
    fn tabs(&self) -> Vec<Tab> {
        self.workbook.sheets_metadata().iter().map(Tab::from).collect()
    }

    fn file(&self) -> &str {
        self.file
    }

    fn fill(&mut self, index: usize, sheet: &mut Sheet) -> Result<()> {
        let name = self.workbook.sheets_metadata()[index].name.clone();

        let (plain, no_details) = (Format::default(), SheetDetails::default());
        let details = self.details.get(index).unwrap_or(&no_details);
        sheet.table.hidden.clone_from(&details.hidden);
        for merged in self.workbook.merge_cells_by_sheet_name(&name).unwrap_or_default() {
            sheet.merge(
                merged.start.1 as usize,
                merged.start.0 as usize + 1,
                merged.end.0 as usize + 1,
            )?;
        }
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
                Data::DateTimeIso(iso) => DataRef::DateTimeIso(iso.clone()),
                Data::DurationIso(iso) => DataRef::DurationIso(iso.clone()),
                Data::Empty => DataRef::Empty,
            };
            let formula = formulas.get_value(place).filter(|formula| !formula.is_empty());
            let summary = formula.and_then(|formula| sheet::summary(formula, place.1 as usize));
            // A formula with empty quotes may well mean to give no text.
            let is_uncalculated = formula.is_some_and(|formula| {
                sheet.lacks_value(value == DataRef::SharedString("")) && !formula.contains(r#""""#)
            });
            let style = details.styles.get(&(place.0 as usize, place.1 as usize));
            let format = style.map_or(&plain, |&style| &self.formats[style]);
            let text = summary.or_else(|| is_uncalculated.then(|| UNCALCULATED.to_owned()));
            if let Some(text) =
                text.or_else(|| sheet::text_of(&value, format, self.workbook.has_1904_epoch()))
            {
                sheet.set(place.0 as usize + 1, place.1 as usize, text)?;
            }
        }
        Ok(())
    }
}
