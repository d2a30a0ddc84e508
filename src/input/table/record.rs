//! What a pass over a table used, skipped and doubted.

use super::layout::Layout;
use super::roles::Roles;
use crate::input::Decimal;
use crate::{Location, Reading, Skipped, text};

/// Labels past this many, for one reason, are counted together.
const MOST_LABELS: usize = 12;

#[derive(Clone, Debug, Default)]
pub(in crate::input) struct Record {
    pub(in crate::input) reading: Reading,
    /// Such as ``column `hours` of t.csv``.
    pub(in crate::input) source: String,
    pub(in crate::input) mark: Option<Decimal>,
    /// The first negative value, the first failure at exactly 0, and the first failure before 0.
    pub(in crate::input) negative: Option<Location>,
    pub(in crate::input) at_zero: Option<Location>,
    pub(in crate::input) by_zero: Option<Location>,
    /// The first censored value, and the first that is not an interval with two ends.
    pub(in crate::input) censored: Option<Location>,
    pub(in crate::input) unclassed: Option<Location>,
    /// For a regression: each of its columns' value for each observation, and the observation's line.
    pub(in crate::input) conditions: Vec<Vec<f64>>,
    pub(in crate::input) lines: Vec<usize>,
    /// For a table of units: each row's name, and how the values and each of those columns are written.
    pub(in crate::input) row_names: Vec<String>,
    pub(in crate::input) units: Vec<Percent>,
    /// The kinds of warning that have been given.
    warned: Vec<&'static str>,
}

/// Where a column has a per cent sign.
#[derive(Clone, Copy, Debug)]
pub(in crate::input) enum Percent {
    None,
    InCells,
    InHeaderAlone,
}

impl Record {
    pub(super) fn new(layout: &Layout<'_>, roles: &Roles) -> Self {
        let (table, header) = (layout.table, &layout.header);
        let columns: Vec<usize> =
            roles.values.columns().into_iter().chain(roles.suspended).collect();
        let names =
            columns.iter().map(|&column| layout.quoted(column)).collect::<Vec<_>>().join(" and ");
        let sheet =
            table.sheet.as_ref().map_or(String::new(), |sheet| format!("sheet `{sheet}` of "));
        let mut record = Self {
            source: format!(
                "column{} {names} of {sheet}{}",
                if columns.len() > 1 { "s" } else { "" },
                table.file
            ),
            conditions: vec![Vec::new(); roles.conditions.len()],
            ..Self::default()
        };
        record.reading = Reading {
            file: table.file.clone(),
            sheet: table.sheet.clone(),
            header_line: header.line,
            columns: columns.iter().map(|&column| header.label(column)).collect(),
            status_column: roles
                .status
                .map(|status| status.column)
                .or(roles.suspension_counts)
                .map(|column| header.label(column)),
            quantity_column: roles.counts.map(|column| header.label(column)),
            warnings: table
                .warnings
                .iter()
                .chain(&header.warnings)
                .chain(&roles.warnings)
                .cloned()
                .collect(),
            ..Reading::default()
        };
        if let Some((line, text)) = &header.units {
            record.skip("units", text, *line);
        }
        record
    }

    /// How many values were read from where, and what was decided or skipped on the way.
    pub(in crate::input) fn note(&self, specimens: usize, failures: usize) -> String {
        let mut note = format!("{specimens} values from {}", self.source);
        if self.reading.status_column.is_some() || failures < specimens {
            note += &format!(" ({failures} failed, {} censored)", specimens - failures);
        }
        if self.mark == Some(Decimal::Comma) {
            note += ", with decimal commas";
        }
        note + &self.reading.remarks
    }

    pub(super) fn skip(&mut self, reason: &'static str, label: &str, line: usize) {
        let skipped = &mut self.reading.skipped;
        let is_known = |label: &str| {
            skipped.iter().position(|entry| entry.reason == reason && entry.label == label)
        };
        let is_full =
            || skipped.iter().filter(|entry| entry.reason == reason).count() >= MOST_LABELS;
        let label = if is_known(label).is_none() && is_full() { "…" } else { label };
        match is_known(label) {
            Some(at) => skipped[at].rows += 1,
            None => {
                skipped.push(Skipped { reason, label: label.to_owned(), rows: 1, first_line: line })
            }
        }
    }

    /// Adds a warning, unless one of its kind has been given.
    pub(super) fn warn(&mut self, kind: &'static str, warning: impl FnOnce() -> String) {
        if !self.warned.contains(&kind) {
            self.warned.push(kind);
            self.reading.warnings.push(warning());
        }
    }

    /// Puts into words whatever was decided without being asked for.
    pub(super) fn finish(&mut self, layout: &Layout<'_>, roles: &Roles, counts_were_named: bool) {
        let reading = &mut self.reading;
        let mut remarks = Vec::new();
        if let Some(status) = roles.status.filter(|status| !status.is_named) {
            remarks.push(format!("status from column {}", layout.quoted(status.column)));
        }
        remarks.extend(
            roles.suspension_counts.map(|column| {
                format!("numbers of suspensions from column {}", layout.quoted(column))
            }),
        );
        if let Some(column) = roles.counts.filter(|_| !counts_were_named) {
            remarks.push(format!("quantities from column {}", layout.quoted(column)));
        }
        remarks.extend(reading.unit.as_ref().map(|unit| format!("in {unit}")));
        if !reading.skipped.is_empty() {
            remarks.push(format!(
                "skipped: {}",
                reading.skipped.iter().map(Skipped::to_string).collect::<Vec<_>>().join(", ")
            ));
        }
        reading.remarks = remarks.iter().map(|remark| format!("; {remark}")).collect();
        if reading.hidden_rows > 0 {
            reading.warnings.push(format!(
                "{} of the rows that were used are hidden in sheet `{}`; if they are not meant to count, delete them, or pick rows with `where`",
                reading.hidden_rows,
                text::shorten(reading.sheet.as_deref().unwrap_or_default())
            ));
        }
    }
}
