//! Excel's xlsx.
//!
//! Cells are streamed, since a calamine range would allocate the whole rectangle between the first used cell and
//! the last.

use std::collections::HashMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, XlsxError, XlsxFormulaMetadata};

use super::format::Format;
use super::sheet::{self, Sheet, Tab, Workbook};
use super::xlsx_parts::Parts;
use crate::input::table::cell::{TABLE_TOTAL, UNCALCULATED};
use crate::{Error, Result};

pub(super) struct Xlsx<'a> {
    parts: Parts<'a>,
    file: &'a str,
    workbook: calamine::Xlsx<Cursor<&'a [u8]>>,
}

fn broken(file: &str, error: &XlsxError) -> Error {
    Error::syntax(format!("{file} cannot be read as an xlsx workbook: {error}"))
}

impl<'a> Xlsx<'a> {
    pub(super) fn open(bytes: &'a [u8], file: &'a str) -> Result<Self> {
        let workbook =
            calamine::Xlsx::new(Cursor::new(bytes)).map_err(|error| broken(file, &error))?;
        Ok(Self { parts: Parts::new(bytes, file)?, file, workbook })
    }
}

impl Workbook for Xlsx<'_> {
    fn tabs(&self) -> Vec<Tab> {
        self.workbook.sheets_metadata().iter().map(Tab::from).collect()
    }

    fn file(&self) -> &str {
        self.file
    }

    fn fill(&mut self, index: usize, sheet: &mut Sheet) -> Result<()> {
        let (entry, file) = (self.workbook.sheets_metadata()[index].clone(), self.file);

        if entry.typ != SheetType::WorkSheet {
            return Ok(());
        }
        let details = self.parts.details(&entry.name, sheet)?;
        let (plain, from_1904) = (Format::default(), self.workbook.has_1904_epoch());
        let mut reader = self
            .workbook
            .worksheet_cells_reader(&entry.name)
            .map_err(|error| broken(file, &error))?;
        // A formula that is filled along a row is stored once. If it summarises its own column, so do its copies.
        let mut shared: HashMap<usize, String> = HashMap::new();
        while let Some(cell) =
            reader.next_cell_with_formula_metadata().map_err(|error| broken(file, &error))?
        {
            let (line, column) = (cell.pos.0 as usize + 1, cell.pos.1 as usize);
            let summary = match &cell.formula {
                Some(XlsxFormulaMetadata::Normal { formula }) => sheet::summary(formula, column),
                Some(XlsxFormulaMetadata::Shared { shared_index, formula, .. }) => {
                    sheet::summary(formula, column)
                        .inspect(|text| drop(shared.insert(*shared_index, text.clone())))
                }
                Some(XlsxFormulaMetadata::SharedDerived { shared_index }) => {
                    shared.get(shared_index).cloned()
                }
                _ => None,
            };
            let is_total = cell.value != DataRef::Empty
                && details
                    .totals
                    .get(&line)
                    .is_some_and(|rows| rows.iter().any(|columns| columns.contains(&column)));
            let is_placeholder = self.parts.awaits_calculation && cell.value == DataRef::Float(0.0);
            let is_uncalculated = cell.formula.is_some()
                && (cell.value == DataRef::Empty || sheet.lacks_value(is_placeholder));
            let text = match summary {
                None if is_total => Some(TABLE_TOTAL.to_owned()),
                None if is_uncalculated => Some(UNCALCULATED.to_owned()),
                None => {
                    let style = details.styles.get(&(line, column));
                    sheet::text_of(
                        &cell.value,
                        style.map_or(&plain, |&style| &self.parts.formats[style]),
                        from_1904,
                    )
                }
                summary => summary,
            };
            if let Some(text) = text {
                sheet.set(line, column, text)?;
            }
        }
        Ok(())
    }
}
