//! Cuts text into cells.

use std::borrow::Cow;
use std::ops::Range;

use smallvec::SmallVec;

use super::number::is_number;
use super::rows::{Delimiter, HEAD, Row, Table};
use crate::{Error, Location, Result};

/// Takes each row, and says whether to go on.
pub(super) type Visit<'a> = &'a mut dyn FnMut(Row<'_>) -> Result<bool>;

type Cells<'a> = SmallVec<[&'a str; 16]>;

/// The first `most` rows of `source`, after its first `skipped` lines.
pub(super) fn head<'a>(
    source: Cow<'a, str>,
    skipped: usize,
    file: &str,
    delimiter: Delimiter,
    most: usize,
) -> Result<Table<'a>> {
    // Fewer rows are held of a table so wide that they have this many cells.
    const MOST_CELLS: usize = 4_000_000;
    let mut table = Table::empty(file, Some(delimiter));
    split(&source, skipped, file, delimiter, &mut |row| {
        table.has_more = table.len() == most || table.size().0 > MOST_CELLS;
        if !table.has_more {
            table.push(row);
        }
        Ok(!table.has_more)
    })?;
    (table.source, table.skipped) = (source, skipped);
    Ok(table)
}

impl Table<'_> {
    /// Visits every row from `first` on. Those of a text are cut anew, and not kept.
    pub(super) fn each_row(&self, first: usize, visit: Visit<'_>) -> Result<()> {
        if let Some(delimiter) = self.delimiter.filter(|_| self.has_more) {
            let first_line =
                if first < self.len() { self.line(first) } else { self.line(self.len() - 1) + 1 };
            let from_first =
                &mut |row: Row<'_>| if row.line < first_line { Ok(true) } else { visit(row) };
            return split(&self.source, self.skipped, &self.file, delimiter, from_first);
        }
        for row in first..self.len() {
            if !visit(Row { line: self.line(row), cells: &self.cells(row).collect::<Cells<'_>>() })?
            {
                break;
            }
        }
        Ok(())
    }
}

fn split(
    source: &str,
    skipped: usize,
    file: &str,
    delimiter: Delimiter,
    visit: Visit<'_>,
) -> Result<()> {
    let lines = (1..).zip(source.lines()).skip(skipped);
    match delimiter {
        Delimiter::None => {
            for (number, line) in lines {
                if !Row::new(number, &mut [unquoted(line.trim())]).map_or(Ok(true), &mut *visit)? {
                    break;
                }
            }
            Ok(())
        }
        Delimiter::Spaces => spaced(lines, visit),
        Delimiter::Byte(byte) => delimited(source, skipped, file, byte, visit),
    }
}

fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(cell)
}

fn delimited(
    source: &str,
    skipped: usize,
    file: &str,
    delimiter: u8,
    visit: Visit<'_>,
) -> Result<()> {
    let start: usize = source.split_inclusive('\n').take(skipped).map(str::len).sum();
    let bytes = &source.as_bytes()[start..];
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(bytes);
    let (mut record, mut line, mut counted) = (csv::StringRecord::new(), 1 + skipped, 0);
    while reader
        .read_record(&mut record)
        .map_err(|error| Error::syntax(format!("{file}: {error}")))?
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
            let location = Location::new(Some(file), source, start + at..start + at + 1);
            return Err(Error::syntax("a quote opens here and swallows the rows below; close it")
                .located(location));
        }
        let mut cells: Cells<'_> = record.iter().map(|cell| unquoted(cell.trim())).collect();
        if !Row::new(line, &mut cells).map_or(Ok(true), &mut *visit)? {
            break;
        }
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

/// The same, with words that are one space apart taken as one.
fn phrases(line: &str) -> Vec<Range<usize>> {
    let mut joined = words(line);
    joined.dedup_by(|next, kept| {
        (&line[kept.end..next.start] == " ").then(|| kept.end = next.end).is_some()
    });
    joined
}

fn count_numbers(line: &str, cells: Vec<Range<usize>>) -> usize {
    cells.into_iter().filter(|cell| is_number(&line[cell.clone()])).count()
}

/// Whether every cell of a row starts or ends where its header does.
fn is_aligned(row: &[Range<usize>], header: &[Range<usize>]) -> bool {
    row.len() == header.len()
        && row
            .iter()
            .zip(header)
            .all(|(cell, name)| cell.start == name.start || cell.end == name.end)
}

/// Whether cells such as `heat treated` hold single spaces: the rows' words do not match the header's, in number or in
/// place, but they agree when cut only at wider gaps. A header may lack a name for the rows' own, as those of R and pandas do.
fn has_spaces_in_cells(lines: &[&str]) -> bool {
    let is_row = |line: &&str| count_numbers(line, phrases(line)) > 0;
    let above = &lines[..lines.iter().position(is_row).unwrap_or(0)];
    let Some(header) = above.iter().rfind(|line| line.contains(char::is_alphabetic)) else {
        return false;
    };
    let rows = || lines.iter().copied().filter(is_row);
    let most =
        |cut: fn(&str) -> Vec<Range<usize>>| rows().map(|line| cut(line).len()).max().unwrap_or(0);
    let joins_numbers = |line: &str| {
        phrases(line)
            .into_iter()
            .any(|cell| count_numbers(&line[cell.clone()], words(&line[cell])) > 1)
    };
    let (width, most_words) = (most(phrases), most(words));
    let has_varying_words =
        rows().any(|line| phrases(line).len() == width && words(line).len() < most_words);
    let align = |cut: fn(&str) -> Vec<Range<usize>>| {
        rows().all(|line| is_aligned(&cut(line), &cut(header)))
    };
    let only_phrases_align = width > 1 && width < most_words && align(phrases) && !align(words);
    width.checked_sub(phrases(header).len()).is_some_and(|unnamed| {
        unnamed <= 1
            && (most_words > words(header).len() + unnamed
                || has_varying_words
                || only_phrases_align)
    }) && !rows().any(joins_numbers)
}

/// Splits at runs of spaces. In a short row, the place of a word tells which column it belongs to.
fn spaced<'a>(
    lines: impl Iterator<Item = (usize, &'a str)> + Clone,
    visit: Visit<'_>,
) -> Result<()> {
    let head: Vec<&str> =
        lines.clone().take(HEAD).map(|line| line.1).filter(|line| !line.starts_with('#')).collect();
    let cut = if has_spaces_in_cells(&head) { phrases } else { words };
    let has_number = |line: &str| words(line).into_iter().any(|word| is_number(&line[word]));
    let numeric = |line: &str| count_numbers(line, cut(line));
    // The row with most numbers, and of those the one with fewest other words.
    let widest =
        head.into_iter().max_by_key(|line| (numeric(line), std::cmp::Reverse(cut(line).len())));
    let mut model = widest.map(cut).unwrap_or_default();
    for (number, line) in lines {
        let mut found = cut(line);
        // Headers with spaces in them, such as `10 mm`, are set apart by wider gaps.
        if found.len() > model.len()
            && phrases(line).len() == model.len()
            && numeric(line) < found.len()
        {
            found = phrases(line);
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
        if !Row::new(number, &mut cells).map_or(Ok(true), &mut *visit)? {
            break;
        }
    }
    Ok(())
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
