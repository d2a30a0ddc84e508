//! OpenDocument spreadsheets.
//!
//! calamine's reader is not used: it allocates each sheet's whole rectangle, which one stray cell makes enormous, and
//! does not tell which rows are hidden.

use quick_xml::events::{BytesStart, Event};

use super::sheet::{self, Sheet, Tab, Workbook};
use super::xml::{attribute, each_event};
use crate::Result;
use crate::input::table::rows::{NATIVE, Table};

/// The part that holds every sheet.
pub(super) const CONTENT: &str = "content.xml";

/// More columns than any spreadsheet program allows.
const MAX_COLUMNS: usize = 1 << 16;

pub(super) struct Ods<'a> {
    bytes: &'a [u8],
    file: &'a str,
    tabs: Vec<Tab>,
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
        Ok(Self { bytes, file, tabs })
    }
}

/// Like rows and cells are stored once, with a count.
fn repeats(element: &BytesStart<'_>, name: &str) -> usize {
    attribute(element, name)
        .and_then(|count| count.parse::<u32>().ok())
        .map_or(1, |count| count as usize)
}

/// A duration such as `PT120H30M00S`, in hours.
fn hours(duration: &str) -> Option<f64> {
    let (hours, rest) = duration.strip_prefix("PT")?.split_once('H')?;
    let (minutes, seconds) = rest.strip_suffix('S')?.split_once('M')?;
    Some(
        hours.parse::<f64>().ok()?
            + minutes.parse::<f64>().ok()? / 60.0
            + seconds.parse::<f64>().ok()? / 3600.0,
    )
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
        "time" => Some(
            hours(&attribute(element, "time-value")?)
                .map_or(sheet::DATE.to_owned(), sheet::duration),
        ),
        "date" => Some(sheet::DATE.to_owned()),
        _ => None,
    }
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
    /// How deep the pass is within paragraphs, and within comments, whose text is no part of the cell's.
    paragraphs: usize,
    comments: usize,
    bytes: usize,
}

impl Pass {
    fn start(&mut self, element: &BytesStart<'_>) {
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
                let text = std::mem::take(&mut self.text);
                let text = self.value.take().unwrap_or(text);
                let columns = self.column..self.column + self.columns;
                self.column = columns.end;
                if !text.trim().is_empty() {
                    self.bytes += text.len().saturating_mul(self.columns);
                    if columns.end > MAX_COLUMNS || self.bytes > sheet::MAX_TEXT {
                        return Err(self.sheet.too_large());
                    }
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

    fn sheet(&mut self, index: usize) -> Result<Table<'static>> {
        let mut pass = Pass {
            sheet: Sheet::new(self.file, &self.tabs[index].name),
            line: 1,
            ..Pass::default()
        };
        let mut opened = 0;
        each_event(self.bytes, self.file, CONTENT, &mut |event| {
            match event {
                Event::Start(element) if element.local_name().into_inner() == "table" => {
                    opened += 1
                }
                _ if opened != index + 1 => {}
                Event::Start(element) => pass.start(&element),
                Event::End(element) => pass.end(element.local_name().into_inner())?,
                Event::Text(text) => pass.add(&text.xml10_content()),
                Event::GeneralRef(name) => {
                    pass.add(
                        &quick_xml::escape::unescape(&format!("&{};", name.xml10_content()))
                            .unwrap_or_default(),
                    );
                }
                _ => {}
            }
            Ok(opened <= index + 1)
        })?;
        Ok(pass.sheet.finish())
    }
}
