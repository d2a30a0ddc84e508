//! OpenDocument spreadsheets.
//!
//! calamine's reader is not used: it allocates each sheet's whole rectangle, which one stray cell makes enormous, and
//! does not tell which rows are hidden.

use std::collections::HashMap;

use quick_xml::events::{BytesStart, Event};

use super::format::mark_in;
use super::sheet::{self, Sheet, Tab, Workbook};
use super::xml::{attribute, each_event, has_part, text_in};
use crate::Result;
use crate::input::table::cell::{Bound, UNCALCULATED, Written, is_measurement};
use crate::input::table::rows::NATIVE;
use crate::numeric::sort_by_number;

/// The part that holds every sheet.
pub(super) const CONTENT: &str = "content.xml";

/// More columns than any spreadsheet program allows.
const MAX_COLUMNS: usize = 1 << 16;

pub(super) struct Ods<'a> {
    bytes: &'a [u8],
    file: &'a str,
    tabs: Vec<Tab>,
    /// The cell styles that show every number with a mark.
    marks: HashMap<String, Bound>,
}

impl<'a> Ods<'a> {
    /// A sheet is hidden by its style.
    pub(super) fn open(bytes: &'a [u8], file: &'a str) -> Result<Self> {
        let (mut tabs, mut hidden_styles, mut style) = (Vec::new(), Vec::new(), None);
        each_event(bytes, file, CONTENT, &mut |event| {
            let Event::Start(element) = event else { return Ok(true) };
            match element.local_name().into_inner() {
                "style" => style = attribute(&element, "name"),
                "table-properties"
                    if attribute(&element, "display").as_deref() == Some("false") =>
                {
                    hidden_styles.push(style.take())
                }
                "table" => tabs.push(Tab {
                    name: attribute(&element, "name").unwrap_or_default(),
                    is_hidden: hidden_styles.contains(&attribute(&element, "style-name")),
                }),
                _ => {}
            }
            Ok(true)
        })?;
        Ok(Self { bytes, file, tabs, marks: marked_styles(bytes, file)? })
    }
}

/// A spreadsheet program stores what each cell shows, but a script may give only its style.
fn marked_styles(bytes: &[u8], file: &str) -> Result<HashMap<String, Bound>> {
    let (mut formats, mut styles) = (HashMap::new(), Vec::new());
    for part in ["styles.xml", CONTENT].into_iter().filter(|part| has_part(bytes, part)) {
        // The number style at hand, with what it shows of 0. One with conditions is dropped.
        let mut open: Option<(String, String)> = None;
        each_event(bytes, file, part, &mut |event| {
            let mut shown = text_in(&event);
            match &event {
                Event::Start(element) => match element.local_name().into_inner() {
                    "number-style" => open = attribute(element, "name").zip(Some(String::new())),
                    "number" => shown = "0".to_owned(),
                    "map" => open = None,
                    "style" => styles.extend(
                        attribute(element, "name").zip(attribute(element, "data-style-name")),
                    ),
                    "body" => return Ok(false),
                    _ => {}
                },
                Event::End(element) if element.local_name().into_inner() == "number-style" => {
                    formats.extend(open.take().map(|(name, shown)| (name, mark_in(shown.trim()))));
                }
                _ => {}
            }
            open.iter_mut().for_each(|style| style.1 += &shown);
            Ok(true)
        })?;
    }
    let marks =
        styles.into_iter().filter_map(|(style, format)| Some((style, *formats.get(&format)?)));
    Ok(marks.filter(|style| style.1 != Bound::Exact).collect())
}

/// Like rows and cells are stored once, with a count.
fn repeats(element: &BytesStart<'_>, name: &str) -> usize {
    attribute(element, name)
        .and_then(|count| count.parse::<u32>().ok())
        .map_or(1, |count| count as usize)
}

/// A cell's value, unless it is the text within it.
fn value(element: &BytesStart<'_>, column: usize) -> Option<String> {
    if let Some(summary) =
        attribute(element, "formula").and_then(|formula| sheet::summary(&formula, column))
    {
        return Some(summary);
    }
    match &*attribute(element, "value-type")? {
        "float" | "percentage" | "currency" => {
            attribute(element, "value")?.parse().ok().map(sheet::number)
        }
        "boolean" => attribute(element, "boolean-value"),
        "time" => attribute(element, "time-value").map(|iso| sheet::iso_duration(&iso)),
        "date" => attribute(element, "date-value").map(|iso| sheet::date(&iso)),
        _ => None,
    }
}

/// The number that a cell shows with its mark, if that is a fixed limit and not its `value` rounded.
fn limit_in(shown: &str, value: &str) -> Option<String> {
    let shown = Written::of(shown.trim())
        .filter(|own| own.bound != Bound::Exact && !own.digits.contains(['e', 'E']))?;
    let (value, unit) =
        (Written::of(value)?.readings.either()?, if shown.unit == "%" { 0.01 } else { 1.0 });
    let decimals = shown.digits.rsplit_once(['.', ',']).map_or(0, |parts| parts.1.len());
    // `1,000` has two readings, and a format may show thousands or millions.
    let mut readings: Vec<f64> =
        [shown.readings.point, shown.readings.comma].into_iter().flatten().collect();
    sort_by_number(&mut readings, |own| (own * unit / value).ln().abs());
    let limit = *readings.first()?;
    let last_digit = if limit.fract() == 0.0 && shown.readings.is_ambiguous() {
        1.0
    } else {
        0.1_f64.powi(decimals as i32)
    };
    let is_rounded =
        [unit, 1e3, 1e6].iter().any(|scale| (limit - value / scale).abs() <= last_digit / 2.0);
    (!is_rounded).then(|| sheet::number(limit * unit))
}

/// The state of a pass through one sheet.
#[derive(Default)]
struct Pass {
    sheet: Sheet,
    /// The row at hand: its line, its repeats, whether it is hidden, and its cells with their columns.
    line: usize,
    rows: usize,
    is_hidden: bool,
    cells: Vec<(usize, String)>,
    /// The cell at hand: its column, its repeats, and its value or else its text.
    column: usize,
    columns: usize,
    value: Option<String>,
    text: String,
    /// What the cell's style shows, its formula, and the rows that it spans.
    style_mark: Option<Bound>,
    formula: Option<String>,
    spanned: usize,
    /// How deep the pass is within paragraphs, and within comments, whose text is no part of the cell's.
    paragraphs: usize,
    comments: usize,
    bytes: usize,
}

impl Pass {
    fn start(&mut self, element: &BytesStart<'_>, marks: &HashMap<String, Bound>) {
        match element.local_name().into_inner() {
            "table-row" => {
                (self.rows, self.column, self.bytes) =
                    (repeats(element, "number-rows-repeated"), 0, 0);
                self.is_hidden =
                    attribute(element, "visibility").is_some_and(|state| state != "visible");
            }
            "table-cell" | "covered-table-cell" => {
                (self.columns, self.value) =
                    (repeats(element, "number-columns-repeated"), value(element, self.column));
                self.style_mark =
                    attribute(element, "style-name").and_then(|style| marks.get(&style).copied());
                self.formula = attribute(element, "formula");
                self.spanned = repeats(element, "number-rows-spanned");
            }
            "annotation" => self.comments += 1,
            "p" => {
                self.paragraphs += 1;
                self.add(" ");
            }
            "s" | "tab" | "line-break" => self.add(" "),
            _ => {}
        }
    }

    fn add(&mut self, text: &str) {
        if self.paragraphs > 0 && self.comments == 0 && self.text.len() < sheet::MAX_TEXT {
            self.text += &text.replace(NATIVE, "");
        }
    }

    fn end(&mut self, name: &str) -> Result<()> {
        match name {
            "annotation" => self.comments = self.comments.saturating_sub(1),
            "p" => self.paragraphs = self.paragraphs.saturating_sub(1),
            "table-cell" | "covered-table-cell" => {
                let shown = std::mem::take(&mut self.text);
                let is_blank = self.value.is_none() && shown.trim().is_empty();
                // A formula with empty quotes may well mean to give no text.
                let is_uncalculated = self.formula.take().is_some_and(|formula| {
                    self.sheet.lacks_value(is_blank) && !formula.contains(r#""""#)
                });
                let text = match self.value.take() {
                    Some(value) if is_measurement(&value) => sheet::marked(
                        limit_in(&shown, &value).unwrap_or(value),
                        self.style_mark.unwrap_or_else(|| mark_in(&shown)),
                    ),
                    Some(value) => value,
                    None if is_uncalculated => UNCALCULATED.to_owned(),
                    None => shown,
                };
                let columns = self.column..self.column + self.columns;
                self.column = columns.end;
                if !text.trim().is_empty() {
                    self.bytes += text.len().saturating_mul(self.columns);
                    if columns.end > MAX_COLUMNS || self.bytes > sheet::MAX_TEXT {
                        return Err(self.sheet.too_large());
                    }
                    columns.clone().try_for_each(|column| {
                        self.sheet.merge(
                            column,
                            self.line,
                            (self.line + self.spanned).saturating_sub(1),
                        )
                    })?;
                    self.cells.extend(columns.map(|column| (column, text.clone())));
                }
            }
            "table-row" => {
                if self.rows.saturating_mul(self.cells.len()) > sheet::MAX_CELLS {
                    return Err(self.sheet.too_large());
                }
                for line in
                    (self.line..self.line + self.rows).take_while(|_| !self.cells.is_empty())
                {
                    self.cells.iter().try_for_each(|(column, text)| {
                        self.sheet.set(line, *column, text.clone())
                    })?;
                    self.sheet.table.hidden.extend(self.is_hidden.then_some(line));
                }
                self.line += self.rows;
                self.cells.clear();
            }
            _ => {}
        }
        Ok(())
    }
}

impl Workbook for Ods<'_> {
    fn tabs(&self) -> Vec<Tab> {
        self.tabs.clone()
    }

    fn file(&self) -> &str {
        self.file
    }

    fn fill(&mut self, index: usize, sheet: &mut Sheet) -> Result<()> {
        let mut pass = Pass { sheet: std::mem::take(sheet), line: 1, ..Pass::default() };
        let mut opened = 0;
        each_event(self.bytes, self.file, CONTENT, &mut |event| {
            match event {
                Event::Start(element) if element.local_name().into_inner() == "table" => {
                    opened += 1
                }
                _ if opened != index + 1 => {}
                Event::Start(element) => pass.start(&element, &self.marks),
                Event::End(element) => pass.end(element.local_name().into_inner())?,
                event => pass.add(&text_in(&event)),
            }
            Ok(opened <= index + 1)
        })?;
        *sheet = pass.sheet;
        Ok(())
    }
}
