//! What calamine does not tell of an xlsx workbook: number formats, hidden rows, merged cells and tables' total rows.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use quick_xml::events::{BytesStart, Event};

use super::format::Format;
use super::sheet::{MAX_CELLS, Sheet};
use super::xml::{attribute, each_element, each_event, has_part};
use crate::{Error, Result};

/// A cell's line, from 1, and its column, from 0.
pub(super) type Place = (usize, usize);

/// One part's reference to another.
struct Relationship {
    id: String,
    /// The last word of its type.
    kind: String,
    part: String,
}

pub(super) struct Parts<'a> {
    bytes: &'a [u8],
    file: &'a str,
    /// Each sheet's part, by its name.
    sheets: HashMap<String, String>,
    /// By the number of a cell's style.
    pub(super) formats: Vec<Format>,
    /// Whether a conditional format can show a mark such as `>`.
    has_conditional_mark: bool,
    /// Whether the program that wrote the file asks for every formula to be calculated.
    pub(super) awaits_calculation: bool,
}

#[derive(Default)]
pub(super) struct SheetDetails {
    /// The styles of those cells whose format is not plain.
    pub(super) styles: HashMap<Place, usize>,
    /// The columns of the total rows on each line.
    pub(super) totals: HashMap<usize, Vec<RangeInclusive<usize>>>,
}

/// Reads a reference such as `B12`.
fn place(reference: &str) -> Option<Place> {
    let (letters, digits) = reference.split_at(reference.find(|c: char| c.is_ascii_digit())?);
    (1..=3).contains(&letters.len()).then_some(())?;
    let digit = |letter: char| Some(letter.to_digit(36)?.checked_sub(9)? as usize);
    let column = letters.chars().try_fold(0, |sum, letter| Some(26 * sum + digit(letter)?))?;
    Some((digits.parse().ok()?, column.checked_sub(1)?))
}

/// The first and the last cell of an element's range.
fn corners(element: &BytesStart<'_>) -> Option<[Place; 2]> {
    let range = attribute(element, "ref")?;
    let (first, last) = range.split_once(':')?;
    Some([place(first)?, place(last)?])
}

fn whole_number(element: &BytesStart<'_>, name: &str) -> Option<usize> {
    attribute(element, name)?.parse().ok()
}

fn is_set(element: &BytesStart<'_>, name: &str) -> bool {
    attribute(element, name).is_some_and(|flag| flag == "1" || flag == "true")
}

impl<'a> Parts<'a> {
    pub(super) fn new(bytes: &'a [u8], file: &'a str) -> Result<Self> {
        let mut parts = Self {
            bytes,
            file,
            sheets: HashMap::new(),
            formats: Vec::new(),
            has_conditional_mark: false,
            awaits_calculation: false,
        };
        let main = parts
            .relationships("")
            .unwrap_or_default()
            .into_iter()
            .find(|own| own.kind == "officeDocument");
        let main = main.map_or_else(|| "xl/workbook.xml".to_owned(), |own| own.part);
        let related = parts.relationships(&main)?;
        let by_id: HashMap<&str, &String> =
            related.iter().map(|own| (&*own.id, &own.part)).collect();
        each_element(bytes, file, &main, &mut |name, element| {
            if name == "sheet" {
                let part = attribute(element, "id").and_then(|id| by_id.get(&*id).copied());
                parts.sheets.extend(attribute(element, "name").zip(part.cloned()));
            }
            parts.awaits_calculation |= name == "calcPr" && is_set(element, "fullCalcOnLoad");
            Ok(())
        })?;
        let styles = related
            .iter()
            .find(|own| own.kind == "styles")
            .map_or("xl/styles.xml", |own| &own.part);
        if has_part(bytes, styles) {
            parts.read_formats(styles)?;
        }
        Ok(parts)
    }

    /// Those of a part, or with no name, those of the package.
    fn relationships(&self, part: &str) -> Result<Vec<Relationship>> {
        let (folder, leaf) = part.split_at(part.rfind('/').map_or(0, |at| at + 1));
        let resolve = |target: &str| {
            let mut steps = Vec::new();
            for step in (if target.starts_with('/') { "" } else { folder })
                .split('/')
                .chain(target.split('/'))
            {
                match step {
                    "" | "." => {}
                    ".." => drop(steps.pop()),
                    _ => steps.push(step),
                }
            }
            steps.join("/")
        };
        let mut found = Vec::new();
        each_element(
            self.bytes,
            self.file,
            &format!("{folder}_rels/{leaf}.rels"),
            &mut |_, element| {
                if let [Some(id), Some(kind), Some(target)] =
                    ["Id", "Type", "Target"].map(|key| attribute(element, key))
                {
                    let kind = kind.rsplit('/').next().unwrap_or_default().to_owned();
                    found.push(Relationship { id, kind, part: resolve(&target) });
                }
                Ok(())
            },
        )?;
        Ok(found)
    }

    fn read_formats(&mut self, part: &str) -> Result<()> {
        let (mut custom, mut list) = (HashMap::new(), String::new());
        each_event(self.bytes, self.file, part, &mut |event| {
            let Event::Start(element) = event else { return Ok(true) };
            let id = || whole_number(&element, "numFmtId").unwrap_or(0);
            let format = || Format::new(&attribute(&element, "formatCode").unwrap_or_default());
            match (element.local_name().into_inner(), &*list) {
                (name @ ("numFmts" | "cellStyleXfs" | "cellXfs" | "dxfs"), _) => {
                    list = name.to_owned()
                }
                ("numFmt", "numFmts") => drop(custom.insert(id(), format())),
                ("numFmt", "dxfs") => self.has_conditional_mark |= format().has_mark(),
                ("xf", "cellXfs") => self
                    .formats
                    .push(custom.get(&id()).cloned().unwrap_or_else(|| Format::built_in(id()))),
                _ => {}
            }
            Ok(self.formats.len() < MAX_CELLS)
        })
    }

    /// Notes the hidden rows and the merged cells in `sheet`, and returns what its cells' texts depend on.
    pub(super) fn details(&self, name: &str, sheet: &mut Sheet) -> Result<SheetDetails> {
        let part = self.sheets.get(name).ok_or_else(|| {
            Error::syntax(format!("{} is damaged: its list of sheets is incomplete", self.file))
        })?;
        let has_formats = !self.formats.iter().all(Format::is_plain);
        let (mut details, mut has_tables, mut has_conditions) =
            (SheetDetails::default(), false, false);
        // A row or a cell without a reference follows the one before.
        let (mut line, mut next_column) = (0_usize, 0);
        each_element(self.bytes, self.file, part, &mut |name, element| {
            match name {
                "row" => {
                    (line, next_column) =
                        (whole_number(element, "r").unwrap_or(line.saturating_add(1)), 0);
                    sheet.table.hidden.extend(is_set(element, "hidden").then_some(line));
                }
                "c" if has_formats => {
                    let own = attribute(element, "r")
                        .and_then(|own| place(&own))
                        .unwrap_or((line, next_column));
                    next_column = own.1 + 1;
                    let style = whole_number(element, "s").unwrap_or(0);
                    if self.formats.get(style).is_some_and(|format| !format.is_plain()) {
                        details.styles.insert(own, style);
                    }
                }
                "mergeCell" => corners(element)
                    .map_or(Ok(()), |[first, last]| sheet.merge(first.1, first.0, last.0))?,
                "tablePart" => has_tables = true,
                "cfRule" => has_conditions = true,
                _ => {}
            }
            if details.styles.len().max(sheet.table.hidden.len()) > MAX_CELLS {
                Err(sheet.too_large())
            } else {
                Ok(())
            }
        })?;
        if has_conditions && self.has_conditional_mark {
            sheet.table.warnings.push("conditional formatting may show some numbers with a mark such as >, which was not read; give the runouts a status column".into());
        }
        let related = if has_tables { self.relationships(part)? } else { Vec::new() };
        for table in related.iter().filter(|own| own.kind == "table") {
            each_element(self.bytes, self.file, &table.part, &mut |name, element| {
                if name == "table"
                    && is_set(element, "totalsRowCount")
                    && let Some([first, last]) = corners(element)
                {
                    details.totals.entry(last.0).or_default().push(first.1..=last.1);
                }
                Ok(())
            })?;
        }
        Ok(details)
    }
}
