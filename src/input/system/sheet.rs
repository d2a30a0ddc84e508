//! A component that is the sum of a table's rows.

use std::collections::HashMap;

use super::component::{self, NUMBER_KEYS};
use crate::input::document::Entry;
use crate::input::table::{self, Record};
use crate::input::{Column, Files};
use crate::system::Block;
use crate::{Error, Result, text};

/// A sum of so many units takes minutes.
const MOST_ROWS: usize = 100_000;
/// The keys whose column may be in per cent.
const SHARES: [&str; 5] = ["availability", "unavailability", "coverage", "switch", "idle"];

/// A block for each row. What is doubtful about the table is added to `doubts`.
pub(super) fn units(
    entry: Entry<'_>,
    other_keys: &[&str],
    files: &mut Files,
    doubts: &mut Vec<String>,
) -> Result<Vec<Block>> {
    let of_file = Entry::COLUMN_KEYS.into_iter().filter(|key| *key != "column");
    entry.only(
        &of_file
            .chain(["name"])
            .chain(NUMBER_KEYS)
            .chain(other_keys.iter().copied())
            .collect::<Vec<_>>(),
    )?;
    let kind = entry.one_of(&["availability", "unavailability", "mttf", "failure_rate"])?.key;
    component::check_keys(entry, kind)?;
    let named: Vec<(&str, &str)> =
        NUMBER_KEYS.iter().filter_map(|&key| Some((key, entry.get(key)?.as_text()?))).collect();
    let mut columns: Vec<&str> = Vec::new();
    named.iter().for_each(|own| columns.extend(Some(own.1).filter(|name| !columns.contains(name))));
    let Some(first) = columns.first() else {
        return Err(
            entry.error("beside `file`, some key such as `capacity` must name a column, in quotes")
        );
    };
    let mut column = entry.file()?.named(*first).alone();
    column.conditions = columns[1..].iter().map(|&name| name.to_owned()).collect();
    column.row_names = Some(entry.get("name").map(|name| name.label()).transpose()?);

    let (bytes, mut values) = (files.bytes(column.path())?, Vec::new());
    let mut record = table::read(bytes, &column, &mut |observation| {
        values.push(observation.to);
        if values.len() > MOST_ROWS {
            Err(Error::too_large(format!("a table of units is limited to {MOST_ROWS} rows")))
        } else {
            Ok(())
        }
    })?;
    check_whole(&record, bytes, &column)?;
    record.conditions.insert(0, values);
    let place = |name: &str| columns.iter().position(|own| *own == name).unwrap_or(0);
    let divisor = |&(key, name): &(&str, &str)| match record.units[place(name)] {
        table::Percent::InCells if SHARES.contains(&key) => Ok(100.0),
        table::Percent::None => Ok(1.0),
        _ => Err(entry.require(key)?.error(format!(
            "column `{}` seems to be in per cent; {}",
            text::shorten(name),
            if SHARES.contains(&key) {
                "write % in each cell, or give shares from 0 to 1 under a header without it"
            } else {
                "give plain numbers"
            }
        ))),
    };
    let divisors: Vec<f64> = named.iter().map(divisor).collect::<Result<_>>()?;

    let mut lines_by_name = HashMap::new();
    let unit = |(row, &line): (usize, &usize)| {
        let name = record
            .row_names
            .get(row)
            .cloned()
            .unwrap_or_else(|| format!("{}#{}", entry.key, row + 1));
        let number = |key: &str| match named.iter().position(|own| own.0 == key) {
            Some(at) => Ok(Some(crate::algebra::like::snap(
                record.conditions[place(named[at].1)][row] / divisors[at],
            ))),
            None => component::number_under(entry, key),
        };
        let made = match lines_by_name.insert(name.clone(), line) {
            _ if name.is_empty() => Err(Error::invalid("this unit has no name")),
            Some(other) => Err(Error::invalid(format!(
                "line {other} has the name `{}` too, and each unit needs its own",
                text::shorten(&name)
            ))),
            None => component::two_state(&name, &number, None),
        };
        made.map_err(|error| at_line(error, bytes, &column, line))
    };
    let units = record.lines.iter().enumerate().map(unit).collect::<Result<_>>()?;
    doubts.extend(
        ["crews", "spares"]
            .into_iter()
            .filter(|key| entry.get(key).is_some_and(|own| own.as_text().is_none()))
            .map(|key| {
                format!(
                    "{}: each row has its own `{key}`, and the rows do not share them",
                    text::shorten(entry.key)
                )
            }),
    );
    let summaries = record
        .reading
        .skipped
        .iter()
        .filter(|own| own.reason == "summary")
        .map(|own| format!("skipped: {own}"));
    doubts.extend(
        record
            .reading
            .warnings
            .iter()
            .cloned()
            .chain(summaries)
            .map(|own| format!("{}: {own}", text::shorten(entry.key))),
    );
    Ok(units)
}

fn at_line(error: Error, bytes: &[u8], column: &Column, line: usize) -> Error {
    match table::locate(bytes, column, line) {
        Some(place) if error.location().is_none() => error.located(place),
        _ => error,
    }
}

/// A sample may lack a specimen, but a plant that lacks a unit is another plant.
fn check_whole(record: &Record, bytes: &[u8], column: &Column) -> Result<()> {
    let fault = || Error::invalid(format!("each unit needs a plain number in {}", record.source));
    if let Some(missing) = record.reading.skipped.iter().find(|own| own.reason == "missing") {
        return Err(at_line(fault(), bytes, column, missing.first_line));
    }
    record.censored.clone().map_or(Ok(()), |place| Err(fault().located(place)))
}
