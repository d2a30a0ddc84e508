//! The XML parts of a zipped workbook, as a stream.

use std::io::{BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use zip::ZipArchive;

use crate::{Error, Result};

/// The most that one part may unpack to. A sheet at the limit of cells stays within it.
const MAX_GIGABYTES: u64 = 2;

pub(super) fn has_part(bytes: &[u8], part: &str) -> bool {
    ZipArchive::new(Cursor::new(bytes)).is_ok_and(|archive| archive.index_for_name(part).is_some())
}

/// Passes each event of a part to `visit`, until that returns false. An empty element gives a start and an end.
pub(super) fn each_event(
    bytes: &[u8],
    file: &str,
    part: &str,
    visit: &mut dyn FnMut(Event<'_>) -> Result<bool>,
) -> Result<()> {
    let broken = |error: &dyn std::fmt::Display| {
        Error::syntax(format!("{file} cannot be read as a workbook: {part}: {error}"))
    };
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| broken(&error))?;
    let count = archive.len();
    // Some programs write paths in another case, or with backslashes.
    let is_part = |&index: &usize| {
        archive.by_index_raw(index).is_ok_and(|entry| {
            String::from_utf8_lossy(entry.name_raw()).replace('\\', "/").eq_ignore_ascii_case(part)
        })
    };
    let index = (0..count).find(is_part).ok_or_else(|| broken(&"it is missing"))?;
    let entry = archive.by_index(index).map_err(|error| broken(&error))?;
    if entry.size() > MAX_GIGABYTES << 30 {
        return Err(Error::too_large(format!(
            "{file} unpacks to more than the limit of {MAX_GIGABYTES} GiB"
        )));
    }
    let mut reader = Reader::from_reader(BufReader::new(entry.take(MAX_GIGABYTES << 30)));
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        match reader.read_event_into(&mut buffer).map_err(|error| broken(&error))? {
            Event::Eof => return Ok(()),
            event => {
                if !visit(event)? {
                    return Ok(());
                }
            }
        }
    }
}

/// The characters that an event stands for, if any.
pub(super) fn text_in(event: &Event<'_>) -> String {
    match event {
        Event::Text(text) => text.xml10_content().into_owned(),
        Event::GeneralRef(name) => {
            quick_xml::escape::unescape(&format!("&{};", name.xml10_content()))
                .unwrap_or_default()
                .into_owned()
        }
        _ => String::new(),
    }
}

/// An attribute's value, by its name without the prefix.
pub(super) fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let found = element
        .attributes()
        .flatten()
        .find(|attribute| attribute.key.local_name().into_inner() == name)?;
    Some(found.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}

/// Calls `visit` with each element, and its name without the prefix.
pub(super) fn each_element(
    bytes: &[u8],
    file: &str,
    part: &str,
    visit: &mut dyn FnMut(&str, &BytesStart<'_>) -> Result<()>,
) -> Result<()> {
    each_event(bytes, file, part, &mut |event| {
        if let Event::Start(element) = event {
            visit(element.local_name().into_inner(), &element)?;
        }
        Ok(true)
    })
}
