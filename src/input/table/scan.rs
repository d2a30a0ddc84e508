//! The pass over a table's body, one for each column of values.
//! Every row with a value is used, refused, or recorded as skipped.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::cell::{Bound, Flag, Label, Written, is_aggregate, is_measurement, is_missing, is_unit};
use super::layout::Layout;
use super::number::{has_digit, is_number};
use super::record::Record;
use super::roles::{Roles, Values};
use super::rows::{Delimiter, NATIVE, Row, shown};
use super::summary::{Above, Apart, Labels, Moments, Verdict, is_footer};
use super::values::Observer;
use super::words::SENTINELS;
use crate::Result;
use crate::inference::Observation;
use crate::input::Column;

/// The most rows in a footer that has no known labels. So many are held back until their block ends.
const LONGEST_FOOTER: usize = 10;

/// A last row that does not stand out gets a warning if it equals a statistic against these odds.
const SUSPICIOUS: f64 = 0.03;

/// A row that is a specimen, unless it turns out to be part of a footer.
struct Held {
    line: usize,
    value: Option<f64>,
    apart: Apart,
    label: Option<String>,
    above: Above,
    follows_summary: bool,
    /// With the number of suspensions at the same value, in a life table.
    observation: Result<(Observation, f64)>,
    conditions: Result<SmallVec<[f64; 4]>>,
    name: Option<String>,
}

struct Scan<'a> {
    layout: &'a Layout<'a>,
    roles: &'a Roles,
    record: &'a mut Record,
    sink: &'a mut dyn FnMut(Observation) -> Result<()>,
    /// The first and last column of values, which may be the same.
    columns: [usize; 2],
    observer: Observer<'a>,
    labels: Labels,
    held: VecDeque<Held>,
    above: Above,
    /// The last row's line, and the least step from one row to the next. Some files space every row.
    spacing: Option<(usize, usize)>,
    /// How the next value stands out, by the rows since the last.
    apart: Apart,
    follows_summary: bool,
    /// A label that stood alone in the column, and so belongs to the number below it.
    heading: Option<String>,
    /// Whether these rows have been passed over before, for another column.
    is_repeat: bool,
    /// For a table of units, the column of their names if there is one.
    row_names: Option<Option<usize>>,
}

pub(super) fn scan(
    layout: &Layout<'_>,
    asked: &Column,
    sink: &mut dyn FnMut(Observation) -> Result<()>,
) -> Result<Record> {
    let roles = Roles::new(layout, asked)?;
    let mut record = Record::new(layout, &roles);
    let row_names = asked
        .row_names
        .as_ref()
        .map(|own| own.as_ref().map(|name| layout.find(name)).transpose())
        .transpose()?;
    for (values, are_suspended) in [(roles.values, false)]
        .into_iter()
        .chain(roles.suspended.map(|column| (Values::One(column), true)))
    {
        let columns = values.columns();
        let mut scan = Scan {
            layout,
            roles: &roles,
            record: &mut record,
            sink,
            columns: [columns[0], columns[columns.len() - 1]],
            observer: Observer::new(layout, asked, &roles, values, are_suspended),
            labels: Labels::new(layout, &roles, columns[0]),
            held: VecDeque::new(),
            above: Above::default(),
            spacing: None,
            apart: Apart::No,
            follows_summary: false,
            heading: None,
            is_repeat: are_suspended,
            row_names,
        };
        layout.each_row(&mut |row| scan.row(row).map(|()| true))?;
        scan.end_block()?;
        scan.record.units = scan.observer.percents();
        let (mark, unit) = (scan.observer.numbers.mark, scan.observer.numbers.unit_in_words());
        if let Some((one, other)) =
            record.reading.unit.as_ref().zip(unit.as_ref()).filter(|units| units.0 != units.1)
        {
            return Err(layout.error(format!("the failures are in {one} and the suspensions in {other}; write them all in one unit")));
        }
        (record.mark, record.reading.unit) =
            (record.mark.or(mark), record.reading.unit.take().or(unit));
    }
    record.finish(layout, &roles, asked.counts.is_some());
    if record.reading.rows_used == 0 {
        return Err(
            layout.error(format!("{} has no values{}", record.source, record.reading.remarks))
        );
    }
    Ok(record)
}

impl Scan<'_> {
    fn row(&mut self, row: Row<'_>) -> Result<()> {
        let (last, usual) = self.spacing.unwrap_or((row.line, usize::MAX));
        if row.line - last > usual {
            self.end_block()?;
            self.apart = Apart::Clearly;
        }
        self.spacing =
            Some((row.line, if row.line > last { usual.min(row.line - last) } else { usual }));
        if row.cell(0).starts_with("# ") && self.layout.table.delimiter.is_some()
            || row.cells == ["```"]
        {
            self.skip_row("comment", "", row.line);
            return Ok(());
        }
        if self.layout.repeats_header(row) {
            self.skip_row("header", "", row.line);
            return self.end_block();
        }
        self.check_width(row)?;
        let cells = self.columns.map(|column| row.cell(column));
        if let Some(filter) = self.roles.filters.iter().find(|filter| !filter.passes(row)) {
            let name = self.layout.header.label(filter.column);
            if row.cell(filter.column).is_empty() && is_measurement(cells[0]) {
                self.record.warn("blank group", || format!("line {} has a value but no `{name}`, so `where` left it out; if it belongs to the group above, fill that in", row.line));
            }
            self.skip_row("where", &format!("{name} = {}", shown(&filter.wanted)), row.line);
            return Ok(());
        }
        if !self.layout.table.merged.is_empty()
            && is_measurement(cells[0])
            && let Some(is_specimen) = self.layout.shares_merged_value(row.line, self.columns[0])
        {
            let counted =
                if is_specimen { "was counted for each of its rows" } else { "was counted once" };
            self.record.warn(counted, || format!("the merged value that reaches line {} {counted}; if that is wrong, unmerge it and write one value for each specimen", row.line));
            if !is_specimen {
                return Ok(());
            }
        }
        if let Some(column) = self.roles.counts
            && !self.layout.table.merged.is_empty()
            && !row.cell(column).is_empty()
            && self.layout.shares_merged_value(row.line, column).is_some()
        {
            self.record.warn("merged quantity", || format!("the merged quantity that reaches line {} was applied to each of its rows; if it is their total, give `none` for `counts`", row.line));
        }
        if let Some(cell) =
            cells.iter().find(|cell| cell.starts_with(NATIVE) && cell[1..].starts_with(['<', '>']))
        {
            self.record.warn("marked by format", || format!("line {} was read as it is shown, `{}`, and so as censored; the mark comes from the cell's number format", row.line, shown(cell)));
        }
        match Written::of(cells[0]) {
            Some(written) => self.with_value(row, Some(written)),
            None if cells.iter().all(|cell| cell.is_empty()) => self.without_value(row),
            None if cells.iter().all(|cell| cell.is_empty() || is_missing(cell)) => {
                self.skip_missing(row, cells[usize::from(cells[0].is_empty())]);
                Ok(())
            }
            None if is_aggregate(cells[0]) => self.skip_summary(row.line, &shown(cells[0])),
            None if Label::of(cells[0])
                .is_some_and(|label| label.is_plain || self.follows_summary) =>
            {
                let is_alone = !row.cells.iter().any(|cell| has_digit(cell));
                self.heading = is_alone.then(|| shown(cells[0]));
                self.skip_summary(row.line, &shown(cells[0]))
            }
            None if self.record.reading.rows_used + self.held.len() == 0
                && !cells[0].is_empty()
                && row.cells.iter().all(|cell| is_unit(cell)) =>
            {
                self.record.skip("units", &shown(cells[0]), row.line);
                Ok(())
            }
            None => self.with_value(row, None),
        }
    }

    /// A number past the header's last column shows that some number was cut in two.
    fn check_width(&self, row: Row<'_>) -> Result<()> {
        let named = self.layout.header.names.len();
        let can_spill =
            matches!(self.layout.table.delimiter, Some(Delimiter::Byte(b',') | Delimiter::Spaces));
        // A summary beside the table has its label before it.
        let is_cut = || is_number(row.cell(named)) && Label::of(row.cell(named - 1)).is_none();
        if can_spill
            && named > 1
            && row.cells.len() > named
            && is_cut()
            && Label::of(row.cell(0)).is_none()
        {
            let remedy = match self.layout.table.delimiter {
                Some(Delimiter::Spaces) => {
                    "if a cell holds a space, put it in quotes, or put two spaces between all columns; and give each column a name"
                }
                _ => "a number with a comma or a space in it needs quotes, and each column a name",
            };
            let message = format!(
                "this row has {} cells, but the header has {named}; {remedy}",
                row.cells.len()
            );
            return Err(self.layout.table.error(row.line, "", message));
        }
        Ok(())
    }

    /// Records a row that is skipped whatever the column.
    fn skip_row(&mut self, reason: &'static str, label: &str, line: usize) {
        if !self.is_repeat {
            self.record.skip(reason, label, line);
        }
    }

    fn skip_missing(&mut self, row: Row<'_>, mark: &str) {
        self.record.skip("missing", &shown(mark), row.line);
        if self.status_of(row) == Some(Flag::Suspended) {
            self.record.warn("lost suspension", || format!("the suspension on line {} has no value, and was skipped; that makes lives look shorter", row.line));
        }
    }

    fn skip_summary(&mut self, line: usize, label: &str) -> Result<()> {
        if let Some(line) = self
            .held
            .front()
            .filter(|first| first.follows_summary && self.held.len() == 1)
            .map(|first| first.line)
        {
            self.record.warn("between summaries", || {
                format!(
                    "line {line} was used as a specimen, though it stands between two summaries"
                )
            });
        }
        self.end_block()?;
        self.record.skip("summary", label, line);
        (self.apart, self.follows_summary) = (Apart::Clearly, true);
        Ok(())
    }

    fn status_of(&self, row: Row<'_>) -> Option<Flag> {
        Flag::of(row.cell(self.roles.status?.column))
    }

    /// An empty cell is no specimen, unless the row has a status or a quantity for one.
    fn without_value(&mut self, row: Row<'_>) -> Result<()> {
        if self.apart < Apart::BlankCell {
            self.apart = Apart::BlankCell;
        }
        let has_cell = |column: usize| !row.cell(column).is_empty();
        // A name alone may head a group of rows, unless there is nothing else to tell a unit by.
        if let Some(name) = self.row_names
            && self
                .roles
                .conditions
                .iter()
                .copied()
                .chain(name.filter(|_| self.roles.conditions.is_empty()))
                .any(has_cell)
        {
            self.record.skip("missing", "", row.line);
        }
        let is_counted = self.roles.counts.is_some_and(|column| is_number(row.cell(column)));
        if self.roles.suspended.is_some() || !is_counted && self.status_of(row).is_none() {
            return Ok(());
        }
        if let Verdict::Summary(label, _) =
            self.labels.judge(row, None, &self.above, self.apart, self.follows_summary)
        {
            return self.skip_summary(row.line, &label);
        }
        if self.roles.status.is_some_and(|status| status.is_named) && self.status_of(row).is_some()
        {
            self.end_block()?;
            let message = "this specimen has a status but no value; give the value at which it failed or was suspended, or write NA if that is lost";
            return Err(self.layout.table.error(row.line, "", message));
        }
        self.record.skip("missing", "", row.line);
        self.record.warn("no value", || {
            format!("line {} has a status or a quantity but no value, and was skipped", row.line)
        });
        Ok(())
    }

    /// Whether a number such as −999 stands for a missing value. It must lie far outside the others.
    fn is_sentinel(&mut self, line: usize, value: f64) -> bool {
        let others = self.roles.survey.profiles[self.columns[0]].range;
        if !SENTINELS.contains(&value)
            || others.is_none_or(|(least, greatest)| {
                value.abs() < 3.0 * if value < 0.0 { -least } else { greatest }
            })
        {
            return false;
        }
        // A large one may be a real life, or the end of a test.
        self.record.warn(if value < 0.0 { "low sentinel" } else { "high sentinel" }, || {
            if value < 0.0 {
                format!("{value} on line {line} was taken as a mark for a missing value, and skipped; if it is a value, write it as {}", value - 1e-4)
            } else {
                format!("{value} on line {line} was taken as a value; if it marks a missing one, write NA, and if a runout, >{value}")
            }
        });
        value < 0.0
    }

    fn with_value(&mut self, row: Row<'_>, written: Option<Written<'_>>) -> Result<()> {
        let is_plain = |written: &Written<'_>| {
            written.bound == Bound::Exact && self.columns[0] == self.columns[1]
        };
        let value = written
            .filter(is_plain)
            .map_or(Ok(None), |written| self.observer.numbers.value(written))?;
        if let Some(label) = self.heading.take().filter(|_| value.is_some()) {
            return self.skip_summary(row.line, &label);
        }
        let (apart, label) = match self.labels.judge(
            row,
            value,
            &self.above,
            self.apart,
            self.follows_summary,
        ) {
            Verdict::Specimen(apart, label) => (apart, label),
            Verdict::Summary(label, is_sure) => {
                if !is_sure {
                    self.record.warn("summary", || format!("line {}, `{label}`, was skipped as a summary, though its number does not follow from the rows above; if it is a specimen, rename it", row.line));
                }
                return self.skip_summary(row.line, &label);
            }
        };
        if let Some(label) =
            label.as_ref().filter(|_| self.follows_summary && self.row_names.is_none())
        {
            self.record.warn("summary's sequel", || format!("line {}, `{label}`, was skipped as part of the summary above it; if it is a specimen, move it above that", row.line));
            return self.skip_summary(row.line, label);
        }
        if value.is_some_and(|value| self.is_sentinel(row.line, value)) {
            self.skip_missing(row, row.cell(self.columns[0]));
            return Ok(());
        }
        if self.follows_summary
            && value.is_some_and(|value| self.above[0].is_far_from(value))
            && apart != Apart::Identified
        {
            self.record.warn("after a summary", || format!("line {} was used as a specimen, though it follows a summary and is far from the rest", row.line));
        }
        let observation = self.observer.observe(row, written);
        self.held.push_back(Held {
            line: row.line,
            value,
            apart,
            label,
            above: self.above,
            follows_summary: self.follows_summary,
            observation,
            conditions: self.observer.conditions(row),
            name: self
                .row_names
                .flatten()
                .map(|column| row.cell(column).trim_start_matches(NATIVE).to_owned()),
        });
        if self.apart == Apart::Clearly {
            self.above[1] = Moments::default();
        }
        self.above
            .iter_mut()
            .for_each(|moments| value.into_iter().for_each(|value| moments.add(value)));
        (self.apart, self.follows_summary) = (Apart::No, false);
        self.release(LONGEST_FOOTER)
    }

    /// Drops a footer from the rows that are held, and uses the rest.
    fn end_block(&mut self) -> Result<()> {
        let rows: Vec<(Option<f64>, Apart)> =
            self.held.iter().map(|held| (held.value, held.apart)).collect();
        let footer = (0..rows.len()).find(|&from| is_footer(&rows[from..], &self.held[from].above));
        if let Some(name) = self.row_names {
            // The last of a few units often equals a statistic of the others, and to drop it would change the plant.
            if let Some(line) = footer.filter(|_| name.is_none()).map(|from| self.held[from].line) {
                self.record.warn("footer", || format!("line {line} was used as a unit, though it equals a statistic of the rows above; if it is a summary, label it `Total`"));
            }
        } else if let Some(from) = footer {
            let line = self.held[from].line;
            (self.above, self.apart, self.follows_summary) =
                (self.held[from].above, Apart::Clearly, true);
            self.record.warn("footer", || format!("line {line} was skipped as the start of a summary, since the numbers there are statistics of the rows above; if it is a specimen, move it among them"));
            for held in self.held.drain(from..) {
                self.record.skip("summary", held.label.as_deref().unwrap_or_default(), held.line);
            }
        } else if let Some(last) = self.held.back().filter(|last| last.apart != Apart::Identified)
            && last
                .value
                .and_then(|value| last.above[0].coincidence(value))
                .is_some_and(|chance| chance < SUSPICIOUS)
        {
            let line = last.line;
            self.record.warn("suspicious", || format!("line {line} was used as a specimen, though it equals a statistic of the rows above; if it is a summary, put a blank line before it"));
        }
        self.release(0)
    }

    /// Uses all but the last `kept` of the rows that are held.
    fn release(&mut self, kept: usize) -> Result<()> {
        while self.held.len() > kept
            && let Some(Held { line, observation, conditions, apart, label, name, .. }) =
                self.held.pop_front()
        {
            let ((observation, suspensions), table, record) =
                (observation?, self.layout.table, &mut *self.record);
            if let Some(label) =
                label.filter(|_| apart == Apart::Labelled && self.row_names.is_none())
            {
                record.warn("odd label", || {
                    format!("line {line} was used as a specimen, though it is labelled `{label}`")
                });
            }
            let places = [
                (&mut record.negative, observation.first_seen() < 0.0),
                (&mut record.at_zero, observation.limits() == (0.0, 0.0)),
                (&mut record.by_zero, observation.to == 0.0 && !observation.is_exact()),
                (&mut record.censored, !observation.is_exact() || suspensions > 0.0),
                (
                    &mut record.unclassed,
                    observation.is_exact()
                        || observation.is_suspension()
                        || observation.from.is_infinite(),
                ),
            ];
            for (place, applies) in places {
                if applies && place.is_none() && observation.count + suspensions > 0.0 {
                    *place = Some(table.locate(line, ""));
                }
            }
            record.reading.rows_used += 1;
            record.reading.hidden_rows += usize::from(table.hidden.binary_search(&line).is_ok());
            let suspended = (suspensions > 0.0).then(|| Observation {
                count: suspensions,
                ..Observation::above(observation.last_seen())
            });
            let conditions = conditions?;
            record.row_names.extend(name);
            for _ in (0..=usize::from(suspended.is_some()))
                .filter(|_| !conditions.is_empty() || self.row_names.is_some())
            {
                record
                    .conditions
                    .iter_mut()
                    .zip(&conditions)
                    .for_each(|(column, &value)| column.push(value));
                record.lines.push(line);
            }
            [observation]
                .into_iter()
                .chain(suspended)
                .try_for_each(&mut *self.sink)
                .map_err(|error| error.about(&table.file))?;
        }
        Ok(())
    }
}
