//! Picks a workbook's sheet, in any of three formats.

mod format;
mod ods;
mod sheet;
mod xls;
mod xlsx;
mod xlsx_parts;
mod xml;

use sheet::{Tab, Workbook};

use super::layout::Layout;
use super::rows::{Table, is_named};
use crate::input::Column;
use crate::{Error, Result, text};

/// `None` if the bytes are not those of a workbook.
pub(super) fn read(bytes: &[u8], file: &str, column: &Column) -> Option<Result<Table<'static>>> {
    let picked = if bytes.starts_with(b"\xD0\xCF\x11\xE0") {
        xls::Xls::open(bytes, file).and_then(|mut workbook| pick(&mut workbook, file, column))
    } else if !bytes.starts_with(b"PK\x03\x04") {
        return None;
    } else if xml::has_part(bytes, ods::CONTENT) {
        ods::Ods::open(bytes, file).and_then(|mut workbook| pick(&mut workbook, file, column))
    } else {
        xlsx::Xlsx::open(bytes, file).and_then(|mut workbook| pick(&mut workbook, file, column))
    };
    Some(picked)
}

fn pick(workbook: &mut dyn Workbook, file: &str, column: &Column) -> Result<Table<'static>> {
    let tabs = workbook.tabs();
    let (visible, hidden): (Vec<usize>, Vec<usize>) =
        (0..tabs.len()).partition(|&index| !tabs[index].is_hidden);
    let Some(wanted) = column.sheet.as_deref() else {
        return search(workbook, &tabs, [&visible, &hidden], file, column);
    };
    let numbered = || visible.get(wanted.trim().parse::<usize>().ok()?.checked_sub(1)?).copied();
    let Some(index) = tabs.iter().position(|tab| is_named(&tab.name, wanted)).or_else(numbered)
    else {
        let names =
            |indices: &[usize]| text::choices(indices.iter().map(|&index| &tabs[index].name));
        let hidden = if hidden.is_empty() {
            String::new()
        } else {
            format!("; hidden, and so without a number: {}", names(&hidden))
        };
        let wanted = text::shorten(wanted);
        return Err(Error::invalid(format!(
            "{file} has no sheet `{wanted}`; its sheets are: {}{hidden}",
            names(&visible)
        )));
    };
    let mut table = workbook.sheet(index)?;
    table
        .warnings
        .extend(tabs[index].is_hidden.then(|| format!("sheet `{}` is hidden", tabs[index].name)));
    Ok(table)
}

/// Without a name, the sheet must be the only visible one that has the column.
fn search(
    workbook: &mut dyn Workbook,
    tabs: &[Tab],
    [visible, hidden]: [&[usize]; 2],
    file: &str,
    column: &Column,
) -> Result<Table<'static>> {
    let has_column = |table: &Table<'_>| {
        let name = column.name.as_deref();
        Layout::new(table, name)
            .is_ok_and(|layout| name.is_none_or(|name| layout.find(name).is_ok()))
    };
    let (mut best, mut found) = (None, Vec::new());
    for &index in visible {
        let table = workbook.sheet(index)?;
        if has_column(&table) {
            found.push(&tabs[index].name);
            best = Some(table);
        } else if table.len() > 0 {
            best.get_or_insert(table);
        }
    }
    if found.len() > 1 {
        let names = text::choices(found);
        return Err(Error::invalid(format!(
            "{file} has such data on several sheets; pick one with --sheet: {names}"
        )));
    }
    if found.is_empty() {
        for &index in hidden {
            if has_column(&workbook.sheet(index)?) {
                let name = text::shorten(&tabs[index].name);
                return Err(Error::invalid(format!(
                    "{file} has such data only on the hidden sheet `{name}`; to read that, name it with --sheet"
                )));
            }
        }
    }
    Ok(best.unwrap_or_else(|| Table::empty(file, None)))
}
