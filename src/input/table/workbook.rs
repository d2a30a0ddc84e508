//! Sheets of an xlsx workbook.
//!
//! Cells are streamed, since a calamine range would allocate the whole rectangle between the first used
//! cell and the last, and would lose their row numbers.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::{Layout, NATIVE, Table, is_named};
use crate::input::Column;
use crate::{Error, Result, text};

/// The most cells, empty ones within a row included, and the most bytes of text in one sheet.
const MAX_CELLS: usize = 20_000_000;
const MAX_TEXT: usize = 256 << 20;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn read(bytes: &[u8], file: &str, column: &Column) -> Result<Table> {
    let broken = |error: XlsxError| {
        Error::syntax(format!("{file} cannot be read as an xlsx workbook: {error}"))
    };
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let sheets: Vec<_> = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .cloned()
        .collect();
    let names = || sheets.iter().map(|sheet| sheet.name.as_str());
    if let Some(wanted) = column.sheet.as_deref() {
        let numbered = || names().nth(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        let name = names().find(|name| is_named(name, wanted)).or_else(numbered);
        let name = name.ok_or_else(|| {
            Error::invalid(format!("{file}: {}", text::unknown("sheet", wanted, names())))
        })?;
        return sheet(&mut workbook, name, file).map_err(broken)?;
    }
    // Without a name, the sheet must be the only one that has the column.
    let (mut first, mut found) = (None, Vec::new());
    for entry in sheets.iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let table = sheet(&mut workbook, &entry.name, file).map_err(broken)??;
        let layout = Layout::new(&table, column.name.as_deref());
        if layout
            .is_ok_and(|layout| column.name.as_deref().is_none_or(|name| layout.find(name).is_ok()))
        {
            found.push(table);
        } else if !table.rows.is_empty() {
            first.get_or_insert(table);
        }
    }
    if found.len() > 1 {
        let names = text::list(found.iter().filter_map(|table| table.sheet.as_ref()));
        return Err(Error::invalid(format!(
            "{file} has such data on several sheets; pick one with --sheet: {names}"
        )));
    }
    Ok(found.pop().or(first).unwrap_or_else(|| Table::empty(file, None)))
}

fn sheet(workbook: &mut Workbook<'_>, name: &str, file: &str) -> Result<Result<Table>, XlsxError> {
    let mut table = Table { sheet: Some(name.to_owned()), ..Table::empty(file, None) };

    let mut reader = workbook.worksheet_cells_reader(name)?;
    let (mut line, mut row) = (0, Vec::<String>::new());
    while let Some(cell) = reader.next_cell_with_formula_metadata()? {
        let (at, column) = (cell.pos.0 as usize + 1, cell.pos.1 as usize);
        let text = match &cell.value {
            // A script can save formulas without their values, which must not pass for empty cells.
            DataRef::Empty if cell.formula.is_some() => {
                "<a formula that was never calculated>".to_owned()
            }
            DataRef::Empty => continue,
            DataRef::Int(whole) => format!("{NATIVE}{whole}"),
            DataRef::Float(number) => format!("{NATIVE}{number}"),
            DataRef::String(text) => text.replace(NATIVE, ""),
            DataRef::SharedString(text) => text.replace(NATIVE, ""),
            DataRef::Bool(flag) => flag.to_string(),
            DataRef::Error(error) => error.to_string(),
            // A spreadsheet turns some typed numbers, such as 1.5, into dates. They must not pass as numbers.
            DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
                "<a date or time>".to_owned()
            }
        };
        if at != line {
            table.push(line, row.iter().map(String::as_str));
            (line, row) = (at, Vec::new());
        }
        if table.ends.len() + column > MAX_CELLS || table.text.len() > MAX_TEXT {
            return Ok(Err(Error::too_large(format!(
                "sheet `{name}` of {file} is past the limit of {MAX_CELLS} cells or 256 MiB of text"
            ))));
        }
        row.resize(row.len().max(column + 1), String::new());
        row[column] = text;
    }
    table.push(line, row.iter().map(String::as_str));
    Ok(Ok(table))
}
