//! A TOML file, read with the place of every value so that errors can show it.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::long_lists::LongLists;
use super::names::{self, Names};
use super::toml_faults::{check_tables, explain};
use super::{Column, decode};
use crate::{Error, Location, Result, text};

pub(super) struct Document<'a> {
    path: &'a Path,
    source: &'a str,
    root: Spanned<DeValue<'a>>,
    /// The long lists that the root holds as empty ones, by their places.
    lists: Option<&'a HashMap<usize, Vec<f64>>>,
}

/// A value, with its key.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    document: &'a Document<'a>,
    pub(super) key: &'a str,
    key_span: (usize, usize),
    value: &'a Spanned<DeValue<'a>>,
    /// With these, a number may be a formula.
    pub(super) names: Option<&'a Names>,
}

fn locate(path: &Path, source: &str, span: Range<usize>) -> Location {
    Location::new(Some(&decode::name(path)), source, span)
}

/// How many of the arrays in a value start at one of the `places`.
fn count_lists(value: &Spanned<DeValue<'_>>, places: &HashMap<usize, Vec<f64>>) -> usize {
    match value.get_ref() {
        DeValue::Table(table) => table.values().map(|value| count_lists(value, places)).sum(),
        DeValue::Array(_) => usize::from(places.contains_key(&value.span().start)),
        _ => 0,
    }
}

impl<'a> Document<'a> {
    /// `long` is made from `source`. Its lists are used only if each turns out to be the value of a key.
    pub(super) fn parse(path: &'a Path, source: &'a str, long: &'a LongLists<'a>) -> Result<Self> {
        let blanked = Self::parse_text(path, source, &long.blanked)?;
        if count_lists(&blanked.root, &long.lists) == long.lists.len() {
            Ok(Self { lists: Some(&long.lists), ..blanked })
        } else {
            Self::parse_text(path, source, source)
        }
    }

    fn parse_text(path: &'a Path, source: &'a str, text: &'a str) -> Result<Self> {
        check_tables(path, text)?;
        let table = DeTable::parse(text).map_err(|error| {
            let location = locate(path, source, error.span().unwrap_or(0..0));
            Error::syntax(explain(error.message().trim_end(), source, location.text()))
                .located(location)
        })?;
        Ok(Self {
            path,
            source,
            root: Spanned::new(0..0, DeValue::Table(table.into_inner())),
            lists: None,
        })
    }

    fn top(&self) -> Entry<'_> {
        Entry { document: self, key: "the file", key_span: (0, 0), value: &self.root, names: None }
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.top().get(key).is_some()
    }

    /// Fails with `message` if the file has the top-level `key`.
    pub(super) fn refuse(&self, key: &str, message: &str) -> Result<()> {
        self.top().get(key).map_or(Ok(()), |entry| Err(entry.error(message)))
    }

    /// The top table, which may have only the `known` keys and `version`.
    pub(super) fn root(&self, known: &[&str]) -> Result<Entry<'_>> {
        let root = self.top();
        if let Some(version) = root.get("version").filter(|version| version.number() != Ok(1.0)) {
            return Err(version.error("this release reads only version 1 of the format"));
        }
        root.only(&[known, &["version"]].concat())
    }

    /// Moves an error from a model's key and a place in its text to the place in the file.
    pub(super) fn relocate(&self, error: Error) -> Error {
        let root = self.top();
        let key = error.origin().0.unwrap_or_default();
        let within = |(table, name): (&str, &str)| match name.split_once('.') {
            // An entry of a list of tables is named by its place.
            Some((place, key))
                if let Ok(place) = place.parse::<usize>()
                    && root.get(table)?.get(name).is_none() =>
            {
                let entry = *root.get(table)?.tables().ok()?.get(place)?;
                entry.get(key).or(Some(entry))
            }
            None if let Ok(place) = name.parse::<usize>()
                && !root.get(table)?.is_table() =>
            {
                let list = root.get(table)?;
                list.items().ok().and_then(|items| items.get(place).copied()).or(Some(list))
            }
            _ => root.get(table)?.get(name),
        };
        let entry = key.split_once('.').map_or_else(|| root.get(key), within);
        entry.unwrap_or(root).blame(error)
    }
}

impl<'a> Entry<'a> {
    fn at(&self, error: Error, span: Range<usize>) -> Error {
        error.located(locate(self.document.path, self.document.source, span))
    }

    /// Places `error` at this value, or within it, unless it already has a place in some file.
    pub(super) fn blame(&self, error: Error) -> Error {
        if error.location().is_some_and(|location| location.file().is_some()) {
            return error;
        }
        let whole = self.value.span();
        let raw = self.document.source.get(whole.clone()).unwrap_or_default();
        // Escapes would shift the text, so a place within it is used only if it stands in the file as it is.
        let inner = error
            .origin()
            .1
            .zip(self.value.get_ref().as_str().and_then(|text| raw.get(1..)?.find(text)));
        let named =
            error.parameter().and_then(|(name, _)| self.get(name)).map(|entry| entry.value.span());
        let span = inner.map(|(span, offset)| {
            whole.start + 1 + offset + span.start..whole.start + 1 + offset + span.end
        });
        self.at(error, span.or(named).unwrap_or(whole))
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Error {
        self.blame(Error::syntax(message))
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        Err(self.error(format!(
            "{} must be {what}, but is of type {}",
            text::shorten(self.key),
            self.value.get_ref().type_str()
        )))
    }

    pub(super) fn with_names(self, names: &'a Names) -> Self {
        Self { names: Some(names), ..self }
    }

    /// The entries of a table, or the items of a list that is not one of bare numbers.
    pub(super) fn parts(&self) -> Vec<Self> {
        match self.value.get_ref() {
            DeValue::Table(_) => self.entries().unwrap_or_default(),
            DeValue::Array(items) => items.iter().map(|value| Self { value, ..*self }).collect(),
            _ => Vec::new(),
        }
    }

    /// As the file has it, on one line, with long values cut short.
    pub(super) fn written(&self) -> String {
        // Enough for the rates of a chain of some states.
        const MOST_CHARACTERS: usize = 400;
        if self.is_table() {
            let pair = |own: &Self| {
                if own.is_table() {
                    format!("{} = {{ {} }}", own.key, own.written())
                } else {
                    format!("{} = {}", own.key, own.written())
                }
            };
            return self.parts().iter().map(pair).collect::<Vec<_>>().join(", ");
        }
        let raw = self.document.source.get(self.value.span()).unwrap_or_default();
        match raw.char_indices().nth(MOST_CHARACTERS) {
            Some((end, _)) => format!("{} …", &raw[..end]),
            None => raw.to_owned(),
        }
    }

    pub(super) fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub(super) fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    /// The items of a list of tables, or one table by itself.
    pub(super) fn tables(&self) -> Result<Vec<Self>> {
        if self.is_table() { Ok(vec![*self]) } else { self.items() }
    }

    pub(super) fn entries(&self) -> Result<Vec<Self>> {
        let Some(table) = self.value.get_ref().as_table() else { return self.expected("a table") };
        let entry = |(key, value): (&'a Spanned<_>, _)| Self {
            key: std::borrow::Cow::as_ref(key.get_ref()),
            key_span: (key.span().start, key.span().end),
            value,
            ..*self
        };
        Ok(table.iter().map(entry).collect())
    }

    pub(super) fn get(&self, key: &str) -> Option<Self> {
        let (name, value) = self.value.get_ref().as_table()?.get_key_value(key)?;
        Some(Self {
            key: name.get_ref(),
            key_span: (name.span().start, name.span().end),
            value,
            ..*self
        })
    }

    /// The entries of the table under `key`; none if it is absent.
    pub(super) fn section(&self, key: &str) -> Result<Vec<Self>> {
        self.get(key).map_or(Ok(Vec::new()), |table| table.entries())
    }

    pub(super) fn require(&self, key: &str) -> Result<Self> {
        self.get(key)
            .ok_or_else(|| self.error(format!("{} needs the key `{key}`", text::shorten(self.key))))
    }

    /// This table, if it has only `known` keys.
    pub(super) fn only(self, known: &[&str]) -> Result<Self> {
        match self.entries()?.into_iter().find(|entry| !known.contains(&entry.key)) {
            Some(stray) => Err(self.at(
                Error::syntax(text::unknown("key", stray.key, known.iter().copied())),
                stray.key_span.0..stray.key_span.1,
            )),
            None => Ok(self),
        }
    }

    /// Whichever one of `keys` this table has.
    pub(super) fn one_of(&self, keys: &[&str]) -> Result<Self> {
        match keys.iter().filter_map(|key| self.get(key)).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            _ => Err(self.error(format!(
                "{} needs exactly one of: {}",
                text::shorten(self.key),
                keys.join(", ")
            ))),
        }
    }

    pub(super) fn as_text(&self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    pub(super) fn text(&self) -> Result<&'a str> {
        self.as_text().map_or_else(|| self.expected("text in quotes"), Ok)
    }

    /// A formula, which may be a bare number.
    pub(super) fn formula(&self) -> Result<String> {
        // An error takes a pass over the file to find its line, so none is made only to be dropped.
        match self.value.get_ref() {
            DeValue::Integer(_) | DeValue::Float(_) => {
                self.number().map(|number| number.to_string())
            }
            _ => self.text().map(str::to_owned),
        }
    }

    /// Text, or a number as its plainest text: a column, or a node of a network. `0x10` and `16.0` are `16`.
    pub(super) fn label(&self) -> Result<String> {
        match self.value.get_ref() {
            DeValue::Integer(_) => self
                .whole()
                .map_or_else(|| self.expected("a shorter number"), |whole| Ok(whole.to_string())),
            DeValue::Float(_) => self.number().map(text::exact),
            DeValue::Datetime(date) => Ok(date.to_string()),
            _ => self.text().map(str::to_owned),
        }
    }

    fn whole(&self) -> Option<i128> {
        let integer = self.value.get_ref().as_integer()?;
        i128::from_str_radix(integer.as_str(), integer.radix()).ok()
    }

    pub(super) fn parsed<T: std::str::FromStr<Err = Error>>(&self) -> Result<T> {
        self.label()?.parse().map_err(|error| self.blame(error))
    }

    pub(super) fn as_flag(&self) -> Option<bool> {
        self.value.get_ref().as_bool()
    }

    /// Whether its file has this top-level key.
    pub(super) fn is_beside(&self, key: &str) -> bool {
        self.document.has(key)
    }

    pub(super) fn flag(&self) -> Result<bool> {
        self.as_flag().map_or_else(|| self.expected("true or false"), Ok)
    }

    pub(super) fn number(&self) -> Result<f64> {
        let number = match self.value.get_ref() {
            DeValue::Integer(_) => self.whole().map(|whole| whole as f64),
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::String(text) if text.trim().parse::<f64>().is_ok_and(f64::is_finite) => {
                text.trim().parse().ok()
            }
            DeValue::String(formula) if let Some(names) = self.names => {
                let about = |error: Error| {
                    self.blame(error.about(format_args!(
                        "{} must be a number, or a formula of constants",
                        text::shorten(self.key)
                    )))
                };
                Some(names::number(names, formula).map_err(about)?)
            }
            _ => return self.expected("a number"),
        };
        number.filter(|number| number.is_finite()).ok_or_else(|| {
            self.error(format!("{} must be a finite number", text::shorten(self.key)))
        })
    }

    fn long_list(&self) -> Option<&'a Vec<f64>> {
        self.document.lists?.get(&self.value.span().start)
    }

    pub(super) fn items(&self) -> Result<Vec<Self>> {
        if self.long_list().is_some() {
            return Err(self
                .error(format!("{} must not be a list of bare numbers", text::shorten(self.key))));
        }
        let Some(array) = self.value.get_ref().as_array() else {
            return self.expected("a list in [ ]");
        };
        Ok(array.iter().map(|value| Self { value, ..*self }).collect())
    }

    pub(super) fn numbers(&self) -> Result<Vec<f64>> {
        match self.long_list() {
            Some(numbers) => Ok(numbers.clone()),
            None => self.items()?.iter().map(Self::number).collect(),
        }
    }

    /// This table's `values`, each with its number from whichever of `keys` it has, and that key.
    pub(super) fn terms(&self, keys: &[&str]) -> Result<(Vec<(f64, f64)>, &'a str)> {
        let (values, partner) = (self.require("values")?.numbers()?, self.one_of(keys)?);
        let numbers = partner.numbers()?;
        if values.len() != numbers.len() {
            return Err(partner.error(format!(
                "there are {} values but {} {}",
                values.len(),
                numbers.len(),
                partner.key
            )));
        }
        Ok((values.into_iter().zip(numbers).collect(), partner.key))
    }

    /// The keys that pick a column of a file.
    pub(super) const COLUMN_KEYS: [&'static str; 7] =
        ["file", "column", "where", "delimiter", "decimal", "sheet", "encoding"];

    /// The path that this text gives, relative to the document.
    pub(super) fn path(&self) -> Result<PathBuf> {
        // A model written on Windows opens everywhere.
        let file = self.text()?.replace('\\', "/");
        Ok(if file == "-" {
            file.into()
        } else {
            self.document.path.parent().unwrap_or(Path::new("")).join(file)
        })
    }

    /// The file that this table names, with its layout and the rows that it picks.
    pub(super) fn file(&self) -> Result<Column> {
        self.entries()?.iter().try_fold(
            Column::new(self.require("file")?.path()?),
            |column, entry| {
                Ok(match entry.key {
                    "where" => entry.entries()?.iter().try_fold(column, |column, filter| {
                        let flag = filter.as_flag();
                        let wanted =
                            flag.map_or_else(|| filter.label(), |flag| Ok(flag.to_string()));
                        Ok::<_, Error>(column.only_where(filter.key, wanted?))
                    })?,
                    "delimiter" => column.delimiter(entry.text()?),
                    "decimal" => column.decimal(entry.parsed()?),
                    "sheet" => column.sheet(entry.label()?),
                    "encoding" => column.encoding(entry.text()?),
                    _ => column,
                })
            },
        )
    }

    /// The column of that file.
    pub(super) fn column(&self) -> Result<Column> {
        self.entries()?.iter().try_fold(self.file()?, |column, entry| {
            Ok(match entry.key {
                "column" => column.named(entry.label()?),
                "censored" => column.censored(entry.label()?),
                "failed" => column.failed(entry.label()?),
                "counts" | "frequencies" => column.counts(entry.label()?),
                "suspended" => column.suspended(entry.label()?),
                "from" => column.between(entry.label()?, self.require("to")?.label()?),
                _ => column,
            })
        })
    }
}
