//! Works out what separates a file's cells.

use super::cell::{is_measurement, is_value};
use super::number::{Readings, is_number};
use super::rows::{Delimiter, Table, is_named};
use super::split;
use crate::input::{Column, Decimal};
use crate::{Error, Result};

fn named(name: &str) -> Result<Delimiter> {
    match name {
        "comma" => Ok(Delimiter::Byte(b',')),
        "semicolon" => Ok(Delimiter::Byte(b';')),
        "tab" | "\\t" => Ok(Delimiter::Byte(b'\t')),
        "space" | " " => Ok(Delimiter::Spaces),
        _ if name.len() == 1 && !name.contains(['"', '\n']) => {
            Ok(Delimiter::Byte(name.as_bytes()[0]))
        }
        _ => Err(Error::invalid(
            "the delimiter must be one character, or comma, semicolon, tab or space",
        )),
    }
}

/// The delimiter, and the number of lines that declared it.
pub(super) fn choose(source: &str, file: &str, column: &Column) -> Result<(Delimiter, usize)> {
    let first = source.lines().next().unwrap_or_default().trim_start_matches('"');
    let declared = first
        .get(..4)
        .filter(|start| start.eq_ignore_ascii_case("sep="))
        .and_then(|_| first.get(4..5));
    if let Some(name) = column.delimiter.as_deref().or(declared) {
        return Ok((named(name)?, usize::from(declared.is_some())));
    }
    let head = &source[..source.floor_char_boundary(
        source.split_inclusive('\n').take(2000).map(str::len).sum::<usize>().min(1 << 20),
    )];
    // A stray quote is reported once the delimiter is known, and must not hide it.
    let cut = |delimiter| {
        let table = split::head(head.into(), 0, file, delimiter, usize::MAX)
            .or_else(|_| split::head(head.replace('"', "").into(), 0, file, delimiter, usize::MAX));
        table.unwrap_or_else(|_| Table::empty(file, Some(delimiter)))
    };
    let lines = cut(Delimiter::None);
    let raw: Vec<&str> = head.lines().collect();
    let candidates = [
        Delimiter::Byte(b'\t'),
        Delimiter::Byte(b';'),
        Delimiter::Byte(b'|'),
        Delimiter::Byte(b','),
        Delimiter::Spaces,
    ]
    .map(|delimiter| (delimiter, cut(delimiter)));
    let most = candidates.iter().map(|entry| data_rows(&entry.1).count()).max().unwrap_or(0);

    // A delimiter must leave nearly as many rows of numbers as any, and occur in some of them.
    let fits = |(delimiter, table): &&(Delimiter, Table<'_>)| {
        let occurs = |&row: &usize| {
            let line = raw.get(table.line(row) - 1).copied().unwrap_or_default();
            let unquoted =
                |byte: u8| line.split('"').step_by(2).any(|part| part.contains(char::from(byte)));
            table.cells(row).len() > 1
                || matches!(*delimiter, Delimiter::Byte(byte) if unquoted(byte))
        };
        10 * data_rows(table).count() >= 8 * most
            && data_rows(table).filter(occurs).count() >= most.clamp(1, 2)
    };
    // Spaces win over commas where they leave every cell a number, as in `1,5 2,5`.
    let all_numbers = |table: &Table<'_>| {
        data_rows(table)
            .filter(|&row| table.cells(row).all(|cell| is_number(cell) && !cell.ends_with(',')))
            .count()
    };
    let mut fitting = candidates.iter().filter(fits);
    let Some(mut best) = fitting.next() else { return Ok((Delimiter::None, 0)) };
    if let (Delimiter::Byte(b','), Some(spaces)) = (best.0, fitting.next())
        && all_numbers(&spaces.1) > all_numbers(&best.1)
        && !has_header(&best.1, column)
    {
        best = spaces;
    }
    let could_be_one = matches!(best.0, Delimiter::Byte(b',') | Delimiter::Spaces)
        && 10 * data_rows(&lines).count() >= 9 * most;
    if could_be_one && is_one_column(&lines, &best.1, column)? {
        Ok((Delimiter::None, 0))
    } else {
        Ok((best.0, 0))
    }
}

fn data_rows(table: &Table<'_>) -> impl Iterator<Item = usize> {
    (0..table.len()).filter(|&row| {
        !table.cell(row, 0).starts_with("# ") && table.cells(row).any(is_measurement)
    })
}

/// Whether a row of several cells has the name that was asked for.
fn has_header(table: &Table<'_>, column: &Column) -> bool {
    let name = column.name.as_deref().filter(|_| column.number().is_none());
    name.is_some_and(|name| {
        (0..table.len().min(200)).any(|row| {
            table.cells(row).len() > 1 && table.cells(row).any(|cell| is_named(cell, name))
        })
    })
}

/// Settles a file whose lines, such as `17,987`, could each be one number or several cells.
fn is_one_column(lines: &Table<'_>, cells: &Table<'_>, column: &Column) -> Result<bool> {
    let Some(first) = data_rows(lines).next() else { return Ok(false) };
    if has_header(cells, column)
        || column.has_others()
        || column.number().is_some_and(|number| number > 1)
    {
        return Ok(false);
    }
    // The space in `412 MPa` or `≥ 1000` separates nothing.
    let is_plain = |row: usize| is_number(lines.cell(row, 0));
    let has_two = |row: usize| cells.cells(row).filter(|cell| is_value(cell)).count() > 1;
    if cells.delimiter == Some(Delimiter::Spaces)
        && !data_rows(lines).all(is_plain)
        && !data_rows(cells).any(has_two)
    {
        return Ok(true);
    }
    let header = first.checked_sub(1).map(|row| lines.cell(row, 0));
    let is_comma = cells.delimiter == Some(Delimiter::Byte(b','));
    // `Strength, MPa` is prose, unlike `strength,load`.
    let splits = |header: &str| {
        if is_comma { header.replace(", ", "").contains(',') } else { header.contains(' ') }
    };
    let asked_whole =
        header.zip(column.name.as_deref()).is_some_and(|(header, name)| is_named(header, name));
    let by_number = column.number().is_some();
    if asked_whole
        || header
            .is_some_and(|header| !(splits(header) || by_number && header.contains([',', ' '])))
    {
        return Ok(true);
    }
    if header.is_some() {
        return Ok(false);
    }
    let readings: Vec<(&str, Readings)> = data_rows(lines)
        .map(|row| (lines.cell(row, 0), Readings::of(lines.cell(row, 0))))
        .collect();
    let decimals = |cell: &str| cell.rsplit_once(',').map_or(0, |parts| parts.1.len());
    let padded = readings.iter().any(|(cell, _)| {
        cell.rsplit_once([',', ' ']).is_some_and(|parts| {
            parts.1.len() > 1 && parts.1.starts_with('0') && !parts.1.contains('.')
        })
    });
    let short = is_comma && readings.iter().all(|(cell, _)| decimals(cell) <= 2);
    let long = is_comma && readings.iter().any(|(cell, _)| decimals(cell) > 3);
    match () {
        () if by_number && long && !padded && column.decimal != Some(Decimal::Comma) => Ok(false),
        () if column.decimal.is_some() || padded || short && !by_number => Ok(true),
        () => {
            let cell = readings[0].0;
            let message = if is_comma {
                format!(
                    "the comma in `{cell}` is ambiguous: it may be a decimal comma (--decimal comma), separate \
                     thousands (--decimal point), or separate two columns (--delimiter comma)"
                )
            } else {
                format!(
                    "the space in `{cell}` is ambiguous: it may separate thousands (--decimal point) or two columns (--delimiter space)"
                )
            };
            Err(lines.error(lines.line(first), cell, message))
        }
    }
}
