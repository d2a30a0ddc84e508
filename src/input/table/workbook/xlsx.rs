//! Excel's xlsx.
//!
//! Cells are streamed, since a calamine range would allocate the whole rectangle between the first used cell and
//! the last. calamine does not tell which rows are hidden, so that is read from the sheet's XML.

use std::collections::HashMap;
use std::io::Cursor;

use calamine::{Reader, SheetType, XlsxError, XlsxFormulaMetadata};

use super::sheet::{self, Sheet, Tab, Workbook};
use super::xml::{attribute, each_element};
use crate::input::table::rows::Table;
use crate::{Error, Result};

pub(super) struct Xlsx<'a> {
    bytes: &'a [u8],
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
        Ok(Self { bytes, file, workbook })
    }

    /// The workbook names each sheet's relationship, and that names its part.
    fn hidden_rows(&self, name: &str) -> Result<Vec<usize>> {
        let lookup = |part: &str,
                      element: &str,
                      [key, value]: [&str; 2],
                      is_wanted: &dyn Fn(&str) -> bool| {
            let mut found = None;
            each_element(self.bytes, self.file, part, element, &mut |element| {
                if attribute(element, key).is_some_and(|text| is_wanted(&text)) {
                    found = attribute(element, value);
                }
            })?;
            found.ok_or_else(|| {
                Error::syntax(format!("{} is damaged: {part} is incomplete", self.file))
            })
        };
        let main = lookup("_rels/.rels", "Relationship", ["Type", "Target"], &|kind| {
            kind.ends_with("/officeDocument")
        });
        let main = main.unwrap_or_else(|_| "xl/workbook.xml".to_owned());
        let main = main.trim_start_matches('/');
        let (folder, leaf) = main.split_at(main.rfind('/').map_or(0, |at| at + 1));
        let id = lookup(main, "sheet", ["name", "id"], &|text| text == name)?;
        let target = lookup(
            &format!("{folder}_rels/{leaf}.rels"),
            "Relationship",
            ["Id", "Target"],
            &|text| text == id,
        )?;
        let part =
            target.strip_prefix('/').map_or_else(|| format!("{folder}{target}"), str::to_owned);
        let (mut hidden, mut line) = (Vec::new(), 0_usize);
        each_element(self.bytes, self.file, &part, "row", &mut |row| {
            line = attribute(row, "r")
                .and_then(|number| number.parse().ok())
                .unwrap_or(line.saturating_add(1));
            let is_hidden =
                attribute(row, "hidden").is_some_and(|flag| flag == "1" || flag == "true");
            hidden.extend((is_hidden && hidden.len() < sheet::MAX_CELLS).then_some(line));
        })?;
        Ok(hidden)
    }
}

impl Workbook for Xlsx<'_> {
    fn tabs(&self) -> Vec<Tab> {
        self.workbook.sheets_metadata().iter().map(Tab::from).collect()
    }

    fn sheet(&mut self, index: usize) -> Result<Table<'static>> {
        let (entry, file) = (self.workbook.sheets_metadata()[index].clone(), self.file);
        let mut sheet = Sheet::new(file, &entry.name);
        if entry.typ != SheetType::WorkSheet {
            return Ok(sheet.finish());
        }
        sheet.table.hidden = self.hidden_rows(&entry.name)?;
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
            // A script can save formulas without their values, which must not pass for empty cells.
            let uncalculated = || {
                cell.formula.as_ref().map(|_| "<a formula that was never calculated>".to_owned())
            };
            if let Some(text) =
                summary.or_else(|| sheet::text_of(&cell.value)).or_else(uncalculated)
            {
                sheet.set(line, column, text)?;
            }
        }
        Ok(sheet.finish())
    }
}
