//! What every format of workbook provides, and a sheet as it is put together.

use calamine::{DataRef, SheetVisible};

use crate::input::table::cell::is_aggregate;
use crate::input::table::rows::{NATIVE, Row, Table};
use crate::{Error, Result};

/// The most cells, empty ones within a row included, and the most bytes of text in one sheet.
pub(super) const MAX_CELLS: usize = 20_000_000;
pub(super) const MAX_TEXT: usize = 256 << 20;

/// A spreadsheet turns some typed numbers, such as 1.5, into dates. They must not pass as numbers.
pub(super) const DATE: &str = "<a date or time>";

#[derive(Clone)]
pub(super) struct Tab {
    pub(super) name: String,
    pub(super) is_hidden: bool,
}

impl From<&calamine::Sheet> for Tab {
    fn from(sheet: &calamine::Sheet) -> Self {
        Self { name: sheet.name.clone(), is_hidden: sheet.visible != SheetVisible::Visible }
    }
}

pub(super) trait Workbook {
    /// Every sheet, in order. A chart is one, without cells.
    fn tabs(&self) -> Vec<Tab>;
    fn sheet(&mut self, index: usize) -> Result<Table<'static>>;
}

/// Takes cells row by row.
#[derive(Default)]
pub(super) struct Sheet {
    pub(super) table: Table<'static>,
    line: usize,
    row: Vec<String>,
    row_bytes: usize,
}

impl Sheet {
    pub(super) fn new(file: &str, name: &str) -> Self {
        let mut table = Table::empty(file, None);
        table.sheet = Some(name.to_owned());
        Self { table, ..Self::default() }
    }

    pub(super) fn set(&mut self, line: usize, column: usize, text: String) -> Result<()> {
        if line != self.line {
            self.end_row();
            if line < self.line {
                return Err(Error::syntax(format!(
                    "{} is damaged: its rows are out of order",
                    self.table.file
                )));
            }
            self.line = line;
        }
        let (cells, bytes) = self.table.size();
        if cells + column > MAX_CELLS
            || bytes + self.row_bytes + text.len() > MAX_TEXT
            || line > u32::MAX as usize
        {
            return Err(self.too_large());
        }
        self.row.resize(self.row.len().max(column + 1), String::new());
        self.row_bytes += text.len();
        self.row[column] = text;
        Ok(())
    }

    pub(super) fn too_large(&self) -> Error {
        let (name, file) = (self.table.sheet.as_deref().unwrap_or_default(), &self.table.file);
        Error::too_large(format!(
            "sheet `{name}` of {file} is past the limit of {MAX_CELLS} cells or 256 MiB of text"
        ))
    }

    fn end_row(&mut self) {
        let mut cells: Vec<&str> = self.row.iter().map(String::as_str).collect();
        Row::new(self.line, &mut cells).into_iter().for_each(|row| self.table.push(row));
        self.row.clear();
        self.row_bytes = 0;
    }

    pub(super) fn finish(mut self) -> Table<'static> {
        self.end_row();
        self.table.hidden.sort_unstable();
        self.table
    }
}

pub(super) fn number(value: f64) -> String {
    format!("{NATIVE}{value}")
}

/// A duration as `h:mm:ss`, to the millisecond.
pub(super) fn duration(hours: f64) -> String {
    let milliseconds = (hours * 3.6e6).round() as u64;
    let (minutes, seconds) = (milliseconds / 60_000, (milliseconds % 60_000) as f64 / 1e3);
    if hours >= 0.0 {
        format!("{}:{:02}:{seconds:06.3}", minutes / 60, minutes % 60)
    } else {
        DATE.to_owned()
    }
}

/// `None` for an empty cell.
pub(super) fn text_of(value: &DataRef<'_>) -> Option<String> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(whole) => number(*whole as f64),
        DataRef::Float(value) => number(*value),
        DataRef::String(text) => text.replace(NATIVE, ""),
        DataRef::SharedString(text) => text.replace(NATIVE, ""),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(days) if days.is_duration() => duration(24.0 * days.as_f64()),
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => DATE.to_owned(),
    })
}

/// A formula as its cell's text, if it summarises a range of its own column.
pub(super) fn summary(formula: &str, column: usize) -> Option<String> {
    let letters = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let name: String = letters
        .map(|rest| char::from(b'A' + (rest % 26) as u8))
        .collect::<Vec<_>>()
        .into_iter()
        .rev()
        .collect();
    // OpenDocument writes `of:=SUM([.A2:.A8])`.
    let formula = formula
        .trim_start_matches("of:")
        .trim_start_matches('=')
        .replace("[.", "")
        .replace(":.", ":")
        .replace(['$', ']'], "");
    let is_own = |range: &str| {
        range.split_once(':').is_some_and(|(from, to)| {
            [from, to].iter().all(|end| end.trim_end_matches(|c: char| c.is_ascii_digit()) == name)
        })
    };
    let text = format!("={formula}");
    (formula.split(['(', ')', ',', ';']).any(is_own) && is_aggregate(&text)).then_some(text)
}
