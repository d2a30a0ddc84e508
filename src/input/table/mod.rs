//! A file as rows of cells, and what they mean.
//!
//! `split` and `workbook` give the rows. From the first of them, `shape` and `layout` find the header and `assign`
//! decides what each column is. `scan` then passes once over the body, and records what it used and skipped.

mod assign;
mod cell;
mod covariates;
mod delimiter;
mod doubts;
mod header;
mod judge;
mod layout;
mod mark;
mod merged;
mod number;
mod odd_headers;
mod record;
mod roles;
mod rows;
mod scan;
mod shape;
mod split;
mod summary;
mod survey;
mod values;
mod words;
mod workbook;

use layout::Layout;
pub(super) use record::{Percent, Record};
use rows::{HEAD, Table};

use super::{Column, decode};
use crate::inference::Observation;
use crate::{Error, Result};

/// No table has lines this long, and the cells of one would take many times its memory.
const MAX_LINE_MEGABYTES: usize = 1;

/// Passes each observation of a column to `sink`, in the file's order.
pub(super) fn read(
    bytes: &[u8],
    column: &Column,
    sink: &mut dyn FnMut(Observation) -> Result<()>,
) -> Result<Record> {
    let table = open(bytes, column)?;
    let layout = Layout::new(&table, column.telling_name())?;
    scan::scan(&layout, column, sink)
}

/// A line of a column's file, for an error that is found after it was read.
pub(super) fn locate(bytes: &[u8], column: &Column, line: usize) -> Option<crate::Location> {
    Some(open(bytes, column).ok()?.locate(line, ""))
}

fn open<'a>(bytes: &'a [u8], column: &Column) -> Result<Table<'a>> {
    let file = column.file_name();
    if let Some(sheet) = workbook::read(bytes, &file, column) {
        return sheet;
    }
    if column.sheet.is_some() {
        return Err(Error::invalid(format!("{file} is text, and has no sheets")));
    }
    let source = decode::decode(bytes, &file, column.encoding.as_deref())?;
    if let Some(index) = source.split('\n').position(|line| line.len() > MAX_LINE_MEGABYTES << 20) {
        return Err(Error::too_large(format!(
            "{file}:{}: the line is longer than the limit of {MAX_LINE_MEGABYTES} MiB; put each value on a line of its own",
            index + 1
        )));
    }
    let (delimiter, skipped) = delimiter::choose(&source, &file, column)?;
    split::head(source, skipped, &file, delimiter, 2 * HEAD)
}
