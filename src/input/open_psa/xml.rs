//! The elements of some XML files, with their places, in one list. Nothing recurses, so they may nest to any depth.

use std::ops::Range;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::{Error, Location, Result, text};

/// The elements of all files together, which take some 200 MB.
const MOST_ELEMENTS: usize = 1_000_000;
/// The parser's messages quote names, which may be of any length.
const MOST_MESSAGE: usize = 200;

pub(super) struct Element {
    pub(super) tag: String,
    pub(super) attributes: Vec<(String, String)>,
    pub(super) parent: Option<usize>,
    /// Without its label and its `attributes`, which only describe it.
    pub(super) children: Vec<usize>,
    pub(super) label: Option<String>,
    file: usize,
    /// Of its start tag.
    span: Range<usize>,
}

impl Element {
    pub(super) fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|own| own.0 == name).map(|own| own.1.trim())
    }
}

/// An element's place in the list. It comes after its parent's.
pub(super) type Place = usize;

#[derive(Default)]
pub(super) struct Xml {
    /// Each file's name and text.
    files: Vec<(String, String)>,
    pub(super) elements: Vec<Element>,
    pub(super) roots: Vec<Place>,
}

impl std::ops::Index<Place> for Xml {
    type Output = Element;

    fn index(&self, place: Place) -> &Element {
        &self.elements[place]
    }
}

fn attributes(start: &BytesStart<'_>) -> Result<Vec<(String, String)>, quick_xml::Error> {
    let pairs = start.attributes().map(|attribute| {
        let attribute = attribute?;
        Ok((
            attribute.key.into_inner().to_owned(),
            attribute.normalized_value(XmlVersion::Implicit1_0)?.into_owned(),
        ))
    });
    pairs.collect()
}

impl Xml {
    pub(super) fn location(&self, place: Place) -> Location {
        let (name, source) = &self.files[self[place].file];
        Location::new(Some(name), source, self[place].span.clone())
    }

    /// Places `error` at an element, and names that, unless it already has a place.
    pub(super) fn blame(&self, place: Place, error: Error) -> Error {
        if error.location().is_some() {
            return error;
        }
        let name = self[place]
            .attribute("name")
            .map_or(String::new(), |name| format!(" name=\"{}\"", text::shorten(name)));
        error
            .about(format_args!("<{}{name}>", text::shorten(&self[place].tag)))
            .located(self.location(place))
    }

    pub(super) fn error(&self, place: Place, message: impl Into<String>) -> Error {
        self.blame(place, Error::syntax(message))
    }

    pub(super) fn require(&self, place: Place, attribute: &str) -> Result<&str> {
        let value = self[place].attribute(attribute).filter(|value| !value.is_empty());
        value.ok_or_else(|| self.error(place, format!("it needs the attribute `{attribute}`")))
    }

    pub(super) fn parsed<T: std::str::FromStr>(
        &self,
        place: Place,
        attribute: &str,
        what: &str,
    ) -> Result<T> {
        let value = self.require(place, attribute)?;
        value.parse().map_err(|_| {
            self.error(
                place,
                format!("`{attribute}` must be {what}, but is `{}`", text::shorten(value)),
            )
        })
    }

    /// The attribute `value` of a Boolean constant.
    pub(super) fn flag(&self, place: Place) -> Result<bool> {
        match self.require(place, "value")? {
            "1" => Ok(true),
            "0" => Ok(false),
            _ => self.parsed(place, "value", "true or false"),
        }
    }

    /// An element's children, if their number is one of `counts`.
    pub(super) fn children(
        &self,
        place: Place,
        counts: std::ops::RangeInclusive<usize>,
    ) -> Result<&[Place]> {
        let (children, (least, most)) = (&self[place].children, counts.clone().into_inner());
        let wanted = || match most {
            usize::MAX => format!("at least {least}"),
            _ if least == most => least.to_string(),
            _ => format!("{least} to {most}"),
        };
        match counts.contains(&children.len()) {
            true => Ok(children),
            false => Err(self.error(
                place,
                format!(
                    "the number of elements in it must be {}, but is {}",
                    wanted(),
                    children.len()
                ),
            )),
        }
    }

    pub(super) fn add_file(&mut self, name: String, source: String) -> Result<()> {
        let mut reader = Reader::from_str(&source);
        let (mut open, roots) = (Vec::<Place>::new(), self.roots.len());
        let fault = |message: String, span: Range<usize>| {
            Error::syntax(message).located(Location::new(Some(&name), &source, span))
        };
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| {
                let at = reader.error_position() as usize;
                fault(
                    format!(
                        "this is not well-formed XML: {}",
                        error.to_string().chars().take(MOST_MESSAGE).collect::<String>()
                    ),
                    at..at + 1,
                )
            })?;
            let span = start..reader.buffer_position() as usize;
            let characters = match &event {
                Event::Start(tag) | Event::Empty(tag) => {
                    let attributes = attributes(tag).map_err(|error| {
                        fault(format!("an attribute cannot be read: {error}"), span.clone())
                    })?;
                    if self.elements.len() == MOST_ELEMENTS {
                        let error = Error::too_large(format!(
                            "the files are limited to {MOST_ELEMENTS} elements"
                        ));
                        return Err(error.located(Location::new(Some(&name), &source, span)));
                    }
                    let (tag, parent, file) = (
                        tag.name().into_inner().to_owned(),
                        open.last().copied(),
                        self.files.len(),
                    );
                    let place = self.elements.len();
                    match parent {
                        Some(_) if tag == "label" || tag == "attributes" => {}
                        Some(parent) => self.elements[parent].children.push(place),
                        None if self.roots.len() > roots => {
                            return Err(fault(
                                "a file has one root element, and this is a second".into(),
                                span,
                            ));
                        }
                        None => self.roots.push(place),
                    }
                    open.extend(matches!(event, Event::Start(_)).then_some(place));
                    self.elements.push(Element {
                        tag,
                        attributes,
                        parent,
                        children: Vec::new(),
                        label: None,
                        file,
                        span,
                    });
                    continue;
                }
                Event::End(_) => {
                    open.pop();
                    continue;
                }
                Event::Text(own) => own.xml10_content().into_owned(),
                Event::CData(own) => own.xml10_content().into_owned(),
                Event::GeneralRef(own) => {
                    let reference = format!("&{};", own.xml10_content());
                    let known =
                        quick_xml::escape::unescape(&reference).map(std::borrow::Cow::into_owned);
                    known.map_err(|_| {
                        fault(
                            format!(
                                "entities such as `{}` are never expanded",
                                text::shorten(&reference)
                            ),
                            span.clone(),
                        )
                    })?
                }
                // Its declarations could give attributes default values.
                Event::DocType(_) if source[span.clone()].contains('[') => {
                    return Err(fault(
                        "a DOCTYPE with declarations is not read, and entities are never expanded"
                            .into(),
                        span,
                    ));
                }
                Event::Eof => break,
                _ => continue,
            };
            match open
                .last()
                .map(|&place| (&self.elements[place].tag[..], self.elements[place].parent))
            {
                Some(("label", Some(owner))) => {
                    self.elements[owner].label.get_or_insert_default().push_str(&characters)
                }
                _ if characters.trim().is_empty() => {}
                _ => {
                    let start = span.start + characters.len() - characters.trim_start().len();
                    return Err(fault(
                        format!(
                            "the text `{}` stands outside a <label>",
                            text::shorten(characters.trim())
                        ),
                        start..span.end,
                    ));
                }
            }
        }
        let is_empty = self.roots.len() == roots;
        let ending = is_empty.then(|| fault("the file has no <opsa-mef> element".into(), 0..0));
        self.files.push((name, source));
        let unclosed =
            open.last().map(|&place| self.error(place, "the file ends before it is closed"));
        ending.or(unclosed).map_or(Ok(()), Err)
    }
}
