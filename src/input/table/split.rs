//! Cuts text into cells.

use std::ops::Range;

use super::Table;
use super::number::is_number;
use crate::{Error, Location, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Delimiter {
    Byte(u8),
    Spaces,
    /// Each line is one cell.
    None,
}

/// The cells of `source`, after its first `skipped` lines.
pub(super) fn split(
    source: &str,
    skipped: usize,
    file: &str,
    delimiter: Delimiter,
) -> Result<Table> {
    let mut table = Table::empty(file, Some(delimiter));
    let lines = (1..).zip(source.lines()).skip(skipped);
    match delimiter {
        Delimiter::None => {
            lines.for_each(|(number, line)| table.push(number, [unquoted(line.trim())]))
        }
        Delimiter::Spaces => spaced(lines, &mut table),
        Delimiter::Byte(byte) => {
            let start: usize = source.split_inclusive('\n').take(skipped).map(str::len).sum();
            delimited(source, start, skipped, byte, &mut table)?;
        }
    }
    Ok(table)
}

fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(cell)
}

fn delimited(
    source: &str,
    start: usize,
    skipped: usize,
    delimiter: u8,
    table: &mut Table,
) -> Result<()> {
    let bytes = &source.as_bytes()[start..];
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(bytes);
    let (mut record, mut line, mut counted) = (csv::StringRecord::new(), 1 + skipped, 0);
    while reader
        .read_record(&mut record)
        .map_err(|error| Error::syntax(format!("{}: {error}", table.file)))?
    {
        // The reader's position is before any blank lines that it skipped.
        let before = record.position().map_or(0, |position| position.byte() as usize).max(counted);
        let at = before + bytes[before..].iter().take_while(|&&byte| byte == b'\n').count();
        line += bytes[counted..at].iter().filter(|&&byte| byte == b'\n').count();
        counted = at;
        let is_row =
            |line: &str| line.split(char::from(delimiter)).any(|cell| is_number(cell.trim()));
        if record.as_slice().contains('\n')
            && record.iter().any(|cell| cell.lines().skip(1).any(is_row))
        {
            let location = Location::new(Some(&table.file), source, start + at..start + at + 1);
            return Err(Error::syntax("a quote opens here and swallows the rows below; close it")
                .located(location));
        }
        table.push(line, record.iter().map(|cell| unquoted(cell.trim())));
    }
    Ok(())
}

/// Where the words of a line are. Text in quotes is one word.
fn words(line: &str) -> Vec<Range<usize>> {
    let (mut words, mut start, mut quoted) = (Vec::new(), None, false);
    for (at, c) in line.char_indices().chain([(line.len(), ' ')]) {
        quoted = (quoted != (c == '"')) && at < line.len();
        match start {
            Some(from) if matches!(c, ' ' | '\t') && !quoted => {
                words.push(from..at);
                start = None;
            }
            None if !matches!(c, ' ' | '\t') => start = Some(at),
            _ => {}
        }
    }
    words
}

/// Splits at runs of spaces. In a short row, the place of a word tells which column it belongs to.
fn spaced<'a>(lines: impl Iterator<Item = (usize, &'a str)> + Clone, table: &mut Table) {
    let has_number = |line: &str| words(line).into_iter().any(|word| is_number(&line[word]));
    let numeric =
        |line: &str| words(line).into_iter().filter(|word| is_number(&line[word.clone()])).count();
    // The row with most numbers, and of those the one with fewest other words.
    let widest = lines
        .clone()
        .take(1000)
        .map(|line| line.1)
        .filter(|line| !line.starts_with('#'))
        .max_by_key(|line| (numeric(line), std::cmp::Reverse(words(line).len())));
    let mut model = widest.map(words).unwrap_or_default();
    for (number, line) in lines {
        let mut found = words(line);
        if found.len() > model.len() {
            // Headers with spaces in them, such as `10 mm`, are set apart by wider gaps.
            let mut joined = found.clone();
            joined.dedup_by(|next, kept| {
                (&line[kept.end..next.start] == " ").then(|| kept.end = next.end).is_some()
            });
            found = if joined.len() == model.len() && numeric(line) < found.len() {
                joined
            } else {
                found
            };
        }
        let mut cells: Vec<&str> = found.iter().map(|word| unquoted(&line[word.clone()])).collect();
        if found.len() == model.len() && has_number(line) {
            model = found;
        } else if found.len() < model.len() && has_number(line) {
            let aligned = model[0].start > 0
                || model.windows(2).any(|pair| pair[1].start - pair[0].end > 1)
                || line.starts_with("   ");
            cells = if aligned {
                placed(&cells, &found, &model)
            } else {
                line.split([' ', '\t']).collect()
            };
        }
        table.push(number, cells);
    }
}

/// Each cell under the nearest column of `model`, keeping their order.
fn placed<'a>(cells: &[&'a str], found: &[Range<usize>], model: &[Range<usize>]) -> Vec<&'a str> {
    let (mut row, mut next) = (vec![""; model.len()], 0);
    for (i, (cell, word)) in cells.iter().zip(found).enumerate() {
        let distance = |&column: &usize| {
            word.start.abs_diff(model[column].start).min(word.end.abs_diff(model[column].end))
        };
        let column = (next..=model.len() - (cells.len() - i)).min_by_key(distance).unwrap_or(next);
        (row[column], next) = (cell, column + 1);
    }
    row
}
