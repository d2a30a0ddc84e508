//! What every format of workbook provides, and a sheet as it is put together.

use calamine::{DataRef, SheetVisible};

use super::format::Format;
use crate::input::table::cell::{Bound, is_aggregate};
use crate::input::table::merged::Merge;
use crate::input::table::rows::{NATIVE, Row, Table};
use crate::{Error, Result};

/// The most cells, empty ones within a row included, and the most bytes of text in one sheet.
pub(super) const MAX_CELLS: usize = 20_000_000;
pub(super) const MAX_TEXT: usize = 256 << 20;

/// A negative duration, or a date outside the calendar, as a spreadsheet shows it.
pub(super) const INVALID_TIME: &str = "#TIME!";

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
    /// Puts the cells of one into `sheet`.
    fn fill(&mut self, index: usize, sheet: &mut Sheet) -> Result<()>;
    fn file(&self) -> &str;

    /// A script saves 0 or empty text in place of a formula's value. Those are real only if some formula has another.
    fn sheet(&mut self, index: usize) -> Result<Table<'static>> {
        let empty = |own: &Self| Sheet::new(own.file(), &own.tabs()[index].name);
        let mut sheet = empty(self);
        self.fill(index, &mut sheet)?;
        if sheet.has_placeholder && sheet.has_result {
            sheet = Sheet { is_calculated: true, ..empty(self) };
            self.fill(index, &mut sheet)?;
        }
        sheet.finish()
    }
}

/// Takes cells row by row.
#[derive(Default)]
pub(super) struct Sheet {
    pub(super) table: Table<'static>,
    line: usize,
    row: Vec<String>,
    row_bytes: usize,
    /// Whether some formula so far may lack its value, and whether some plainly has one.
    has_placeholder: bool,
    has_result: bool,
    /// Whether an earlier pass has shown the latter.
    is_calculated: bool,
}

impl Sheet {
    fn new(file: &str, name: &str) -> Self {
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

    /// Takes note of a formula, and says whether its value is lacking.
    pub(super) fn lacks_value(&mut self, may_be_placeholder: bool) -> bool {
        self.has_placeholder |= may_be_placeholder;
        self.has_result |= !may_be_placeholder;
        may_be_placeholder && !self.is_calculated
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

    /// Notes a merged cell, by its first column and its first and last line.
    pub(super) fn merge(&mut self, column: usize, first: usize, last: usize) -> Result<()> {
        if self.table.merged.len() > MAX_CELLS {
            return Err(self.too_large());
        }
        self.table.merged.extend((first < last).then_some(Merge { first, last, column }));
        Ok(())
    }

    fn finish(mut self) -> Result<Table<'static>> {
        self.end_row();
        self.table.hidden.sort_unstable();
        self.table.merged.sort_unstable();
        let spanned = self.table.merged.iter().map(|merge| merge.column + 1).max().unwrap_or(0);
        if spanned.saturating_mul(self.table.len()) > MAX_CELLS {
            return Err(self.too_large());
        }
        Ok(self.table)
    }
}

pub(super) fn number(value: f64) -> String {
    format!("{NATIVE}{value}")
}

/// A number or a duration, with the mark that its format shows.
pub(super) fn marked(text: String, bound: Bound) -> String {
    let mark = match bound {
        Bound::Exact => return text,
        Bound::Above => '>',
        Bound::Below => '<',
    };
    format!("{NATIVE}{mark}{}", text.trim_start_matches(NATIVE))
}

/// A date from its form in ISO 8601, without the time if that is midnight.
pub(super) fn date(iso: &str) -> String {
    iso.replace(NATIVE, "").trim_end_matches("T00:00:00").replace('T', " ")
}

/// A duration in ISO 8601, such as `PT120H30M00S` or `P5DT30M`.
pub(super) fn iso_duration(iso: &str) -> String {
    let part_in_hours = |part: &str| {
        let (count, unit) = part.split_at_checked(part.len().checked_sub(1)?)?;
        let units = [("D", 24.0), ("H", 1.0), ("M", 1.0 / 60.0), ("S", 1.0 / 3600.0)];
        Some(count.parse::<f64>().ok()? * units.iter().find(|known| known.0 == unit)?.1)
    };
    let hours = || {
        let (days, time) =
            iso.strip_prefix('P').map(|rest| rest.split_once('T').unwrap_or((rest, "")))?;
        let days = days.trim_start_matches("0Y").trim_start_matches("0M");
        (!days.contains('M')).then_some(())?;
        days.split_inclusive('D')
            .chain(time.split_inclusive(['H', 'M', 'S']))
            .map(part_in_hours)
            .sum::<Option<f64>>()
    };
    hours().map_or_else(|| INVALID_TIME.to_owned(), duration)
}

/// A duration as `h:mm:ss`, to the millisecond.
pub(super) fn duration(hours: f64) -> String {
    let milliseconds = (hours * 3.6e6).round() as u64;
    let (minutes, seconds) = (milliseconds / 60_000, (milliseconds % 60_000) as f64 / 1e3);
    if hours >= 0.0 {
        format!("{}:{:02}:{seconds:06.3}", minutes / 60, minutes % 60)
    } else {
        INVALID_TIME.to_owned()
    }
}

/// `None` for an empty cell.
pub(super) fn text_of(value: &DataRef<'_>, format: &Format, from_1904: bool) -> Option<String> {
    Some(match value {
        DataRef::Empty => return None,
        DataRef::Int(whole) => format.show(*whole as f64, from_1904),
        DataRef::Float(value) => format.show(*value, from_1904),
        DataRef::String(text) => text.replace(NATIVE, ""),
        DataRef::SharedString(text) => text.replace(NATIVE, ""),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(days) => format.show(days.as_f64(), from_1904),
        DataRef::DateTimeIso(iso) => date(iso),
        DataRef::DurationIso(iso) => iso_duration(iso),
    })
}

/// Whether a formula is one function of a whole column of an Excel table, such as `SUBTOTAL(104,Table1[hours])`.
fn is_of_table_column(formula: &str) -> bool {
    let call = formula.trim_start_matches("of:").trim_start_matches('=').split_once('(');
    let is_name = |name: &str| name.chars().all(|c| c.is_ascii_alphabetic() || "._".contains(c));
    let Some((_, arguments)) = call.filter(|call| is_name(call.0)) else { return false };
    // `SUBTOTAL` and `AGGREGATE` take the number of their function first.
    let arguments = arguments.trim_start_matches(|c: char| c.is_ascii_digit() || ",; ".contains(c));
    // LibreOffice saves a column that it does not know as text.
    arguments.replace('"', "").strip_suffix("])").and_then(|own| own.split_once('[')).is_some_and(
        |(table, column)| {
            // OpenDocument has every reference to a cell in brackets, with a point.
            let is_cell = table.is_empty() && formula.starts_with("of:") && column.contains('.');
            !is_cell
                && table.chars().all(|c| c.is_alphanumeric() || c == '_')
                && !column.contains(['[', '@', '#'])
        },
    )
}

/// A function of one named range, such as `MAX(life)`, with that name in brackets like a table's column.
fn with_range_in_brackets(formula: &str) -> Option<String> {
    let (function, name) = formula.strip_suffix(')')?.split_once('(')?;
    let is_name = !name.is_empty() && name.chars().all(|c| c.is_alphabetic() || c == '_');
    is_name.then(|| format!("{function}([{name}])"))
}

/// A formula as its cell's text, if it summarises a range of its own column, a named range or a column of a table.
pub(super) fn summary(formula: &str, column: usize) -> Option<String> {
    let bracketed = with_range_in_brackets(formula);
    let formula = bracketed.as_deref().unwrap_or(formula);
    let is_of_table = is_of_table_column(formula);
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
        .replace('$', "");
    let is_own = |range: &str| {
        range.split_once(':').is_some_and(|(from, to)| {
            [from, to].iter().all(|end| end.trim_end_matches(|c: char| c.is_ascii_digit()) == name)
        })
    };
    let formula = if is_of_table { formula } else { formula.replace(']', "") };
    let text = format!("={formula}");
    ((is_of_table || formula.split(['(', ')', ',', ';']).any(is_own)) && is_aggregate(&text))
        .then_some(text)
}

#[cfg(test)]
mod tests {
    use super::summary;

    #[test]
    fn a_function_of_a_named_range_is_a_summary() {
        assert!(summary("MAX(life)", 0).is_some());
        assert!(
            ["MAX(B2)", "MAX(low,B2)", "SQRT(area)"].iter().all(|own| summary(own, 0).is_none())
        );
    }
}
