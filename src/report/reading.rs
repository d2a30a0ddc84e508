//! The record of how a file was read, as lines of a report.

use super::{Report, Section};
use crate::Reading;

impl Section {
    /// A note on some data, and below it the record of their reading.
    pub(super) fn data(&mut self, label: &str, note: &str, reading: Option<&Reading>) {
        let Some(reading) = reading else { return self.fact(label, note) };
        // The record has all that the note's remarks say.
        self.fact(label, note.strip_suffix(&reading.remarks).unwrap_or(note));
        let header = reading
            .header_line
            .map_or("no header".to_owned(), |line| format!("header on line {line}"));
        let mut parts = vec![header, format!("{} rows used", reading.rows_used)];
        parts.extend(reading.status_column.as_ref().map(|name| format!("status from `{name}`")));
        parts.extend(
            reading.quantity_column.as_ref().map(|name| format!("quantities from `{name}`")),
        );
        parts.extend(reading.unit.as_ref().map(|unit| format!("in {unit}")));
        self.fact("", parts.join(", "));
        reading.skipped.iter().for_each(|skipped| self.fact("", format!("skipped: {skipped}")));
    }
}

impl Report<'_> {
    /// Adds to the inputs a note on the data, the record of how they were read, and its warnings.
    #[must_use]
    pub fn with_data(mut self, note: &str, reading: Option<&Reading>) -> Self {
        self.inputs().data("data", note, reading);
        (self.note, self.reading) = (Some(note.to_owned()), reading.cloned());
        self.warnings.splice(..0, reading.into_iter().flat_map(|reading| reading.warnings.clone()));
        self
    }
}
