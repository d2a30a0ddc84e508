//! Tells summary rows from specimens, by their labels and by their numbers.
//!
//! A word is not enough: an operator may be called Max, and a mean may have no label, or one in any language. So a
//! row is also compared with the statistics of those above it.

use super::cell::{Label, is_measurement, is_missing};
use super::layout::Layout;
use super::number::has_digit;
use super::roles::Roles;
use super::rows::{Row, shown};
use super::words::Statistic;

/// The chance that a specimen ties with the least or the greatest. One such row is no evidence of a summary, and two are.
const EXTREME: f64 = 0.6;

/// Running statistics, by Welford's method.
#[derive(Clone, Copy, Default)]
pub(super) struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
    range: (f64, f64),
}

impl Moments {
    pub(super) fn add(&mut self, value: f64) {
        self.range = if self.count == 0.0 {
            (value, value)
        } else {
            (self.range.0.min(value), self.range.1.max(value))
        };
        let deviation = value - self.mean;
        self.count += 1.0;
        self.mean += deviation / self.count;
        self.squares += deviation * (value - self.mean);
    }

    /// Whether `value` is this statistic, to the digits that it has.
    fn has(&self, statistic: Statistic, value: f64) -> bool {
        // However few its digits, a statistic is not rounded by more than this share.
        const COARSEST: f64 = 0.05;
        let variances = [self.count - 1.0, self.count].map(|divisor| self.squares / divisor);
        let ratios = variances.map(|variance| variance.sqrt() / self.mean.abs());
        let ways: &[f64] = match statistic {
            Statistic::Mean => &[self.mean],
            Statistic::Sd => &variances.map(f64::sqrt),
            Statistic::Variance => &variances,
            Statistic::Variation => &[ratios[0], ratios[1], 100.0 * ratios[0], 100.0 * ratios[1]],
            Statistic::Count => return value == self.count,
            Statistic::Sum => &[self.mean * self.count],
            Statistic::Least => &[self.range.0],
            Statistic::Greatest => &[self.range.1],
            Statistic::Range => &[self.range.1 - self.range.0],
            Statistic::Other => &[],
        };
        let agrees = |&truth: &f64| {
            let error = (value - truth).abs() - 1e-9 * truth.abs();
            error <= COARSEST * truth.abs() && error <= last_place(value) / 2.0
        };
        self.count > 1.0 && ways.iter().any(agrees)
    }

    /// Whether `value` lies further from the rest than they do from each other.
    pub(super) fn is_far_from(&self, value: f64) -> bool {
        let width = self.range.1 - self.range.0;
        self.count > 2.0 && (value < self.range.0 - width || value > self.range.1 + width)
    }

    /// If `value` is one of the statistics, about the chance that a specimen would have been so by accident.
    pub(super) fn coincidence(&self, value: f64) -> Option<f64> {
        use Statistic::{Count, Greatest, Least, Mean, Range, Sd, Sum, Variance, Variation};
        // However far out a value lies, a slip could have put a specimen there with this chance.
        const SLIP: f64 = 1e-3;
        let width = self.range.1 - self.range.0;
        (self.count > 2.0 && width > 0.0).then_some(())?;
        if ![Mean, Sd, Count, Sum, Variance, Variation]
            .into_iter()
            .any(|statistic| self.has(statistic, value))
        {
            return [Least, Greatest, Range]
                .into_iter()
                .any(|statistic| self.has(statistic, value))
                .then_some(EXTREME);
        }
        let by_digits = last_place(value) / (self.squares / self.count).sqrt();
        // The next specimen lies outside the others with a chance of about 1 / n, and seldom many widths outside.
        let distance = (self.range.0 - value).max(value - self.range.1);
        let by_place = if distance > width {
            ((width / distance).powi(2) / self.count).max(SLIP)
        } else {
            1.0
        };
        Some(by_digits.min(0.5) * by_place)
    }
}

/// One unit in the last decimal that a number needs.
fn last_place(value: f64) -> f64 {
    10_f64.powi(-(value.to_string().split_once('.').map_or(0, |parts| parts.1.len()) as i32))
}

/// The statistics of all the rows so far, and of the latest lot of them.
pub(super) type Above = [Moments; 2];

/// How a row stands out from those above it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Apart {
    /// It has a specimen's number or name, as they do.
    Identified,
    No,
    /// The cell above it is empty.
    BlankCell,
    /// It follows a blank line or a summary, or lacks the identifier that they have.
    Clearly,
    /// It has a word where they have none.
    Labelled,
}

/// Whether the last rows of a block, each with its value, summarise those `above` them.
pub(super) fn is_footer(rows: &[(Option<f64>, Apart)], above: &Above) -> bool {
    // The chance of an accident that is accepted for rows that do not stand out, or only by a blank cell.
    const UNMARKED: f64 = 1e-4;
    const AFTER_A_BLANK: f64 = 0.01;
    let accepted = match rows[0].1 {
        _ if rows.iter().any(|row| row.1 == Apart::Identified) => return false,
        Apart::Identified | Apart::No => UNMARKED,
        Apart::BlankCell => AFTER_A_BLANK,
        Apart::Clearly | Apart::Labelled => 0.5,
    };
    // Nothing says which statistic such a row would be, so it has this many tries at an accident.
    const STATISTICS: f64 = 6.0;
    let tries = if accepted == UNMARKED { STATISTICS } else { 1.0 };
    above.iter().any(|moments| {
        let chances: Vec<Option<f64>> =
            rows.iter().map(|row| moments.coincidence(row.0?)).collect();
        let are_labelled = rows.iter().all(|row| row.1 == Apart::Labelled);
        // Only a mark can start a footer with a number that might as well be a specimen's.
        let starts =
            chances[0].is_some_and(|chance| chance < EXTREME) || rows[0].1 >= Apart::Clearly;
        // Rows that stand apart may include some statistics that are not computed here.
        let agreeing = chances.iter().flatten().count();
        let enough_agree =
            agreeing == rows.len() || rows[0].1 >= Apart::Clearly && 2 * agreeing > rows.len();
        starts
            && (are_labelled || enough_agree)
            && chances.iter().flatten().map(|chance| (tries * chance).min(1.0)).product::<f64>()
                <= accepted
    })
}

/// What a column to the left of the values holds in a specimen's row.
#[derive(Clone, Copy, PartialEq)]
enum Holds {
    Nothing,
    Numbers,
    /// A running number, or text with digits such as `B-17`.
    Identifiers,
    Letters,
    Words,
}

pub(super) enum Verdict {
    Specimen(Apart, Option<String>),
    /// With its label, and whether it is beyond doubt.
    Summary(String, bool),
}

/// Reads the cells beside the values for labels.
pub(super) struct Labels {
    left: Vec<(usize, Holds)>,
    right: Vec<usize>,
    /// Whether identifiers have spaces in them, as in `Bar 12`.
    has_spaces: bool,
    /// Whether they are a running number, so that `Q1` is none.
    are_numbered: bool,
    /// The labels that have stood beside a specimen.
    innocent: Vec<String>,
}

impl Labels {
    /// Only the values' own table counts: the columns out to the nearest that is blank, header and all.
    pub(super) fn new(layout: &Layout<'_>, roles: &Roles, values: usize) -> Self {
        let profiles = &roles.survey.profiles;
        let is_blank = |&column: &usize| {
            layout.header.name(column).is_empty() && 2 * profiles[column].filled < roles.survey.rows
        };
        let from = (0..values).rev().find(is_blank).unwrap_or(0);
        let to = (values + 1..layout.width).find(is_blank).unwrap_or(layout.width);
        let holds = |column: usize| match &profiles[column] {
            _ if is_blank(&column) => Holds::Nothing,
            profile if profile.is_running() => Holds::Identifiers,
            profile if profile.is_numeric() => Holds::Numbers,
            profile if 2 * profile.with_digits > profile.filled => Holds::Identifiers,
            profile if profile.levels.iter().take(3).all(|level| level.chars().count() == 1) => {
                Holds::Letters
            }
            _ => Holds::Words,
        };
        let is_status = |column: usize| roles.status.is_some_and(|status| status.column == column);
        let left = (from..values)
            .map(|column| (column, if is_status(column) { Holds::Letters } else { holds(column) }));
        let right = (values + 1..=to).filter(|column| {
            !roles.columns().contains(column)
                && profiles.get(*column).is_none_or(|profile| !profile.is_numeric())
        });
        let has_spaces = (from..values).any(|column| {
            holds(column) == Holds::Identifiers
                && 2 * profiles[column].levels.iter().filter(|level| level.contains(' ')).count()
                    >= profiles[column].levels.len()
        });
        let are_numbered = (from..values)
            .find(|&column| holds(column) == Holds::Identifiers)
            .is_some_and(|column| profiles[column].is_running());
        Self {
            has_spaces,
            are_numbered,
            left: left.collect(),
            right: right.collect(),
            innocent: Vec::new(),
        }
    }

    /// `apart` is what the lines above say, and `follows_summary` that the last row was one.
    pub(super) fn judge(
        &mut self,
        row: Row<'_>,
        value: Option<f64>,
        above: &Above,
        apart: Apart,
        follows_summary: bool,
    ) -> Verdict {
        let id_column =
            self.left.iter().find(|entry| entry.1 == Holds::Identifiers).map(|entry| entry.0);
        let identifier = id_column.map(|column| row.cell(column));
        // `95% CI` and `Mean + 3s` have digits, but name no specimen.
        let identifies = |cell: &str| {
            let starts_as_they_do = !self.are_numbered || !cell.starts_with(char::is_alphabetic);
            has_digit(cell)
                && starts_as_they_do
                && !cell.contains(['%', '+', '±', 'σ'])
                && (self.has_spaces || !cell.contains(' '))
        };
        let is_identified = identifier.is_some_and(identifies);
        let is_far = value.is_some_and(|value| above[0].is_far_from(value));
        let mut odd = None;
        for &(column, holds) in &self.left {
            let cell = row.cell(column);
            if !cell.contains(|c: char| c.is_alphabetic() || matches!(c, '∑' | '%'))
                || holds == Holds::Numbers && is_measurement(cell)
                || is_missing(cell)
            {
                continue;
            }
            let is_out_of_place = !matches!(holds, Holds::Letters | Holds::Words);
            let agrees = |label: &Label| {
                value.is_some_and(|value| {
                    above.iter().any(|moments| moments.has(label.statistic, value))
                })
            };
            let Some(label) = Label::of(cell).filter(|label| !label.is_remote || agrees(label))
            else {
                odd = odd.or((is_out_of_place && !identifies(cell)).then_some(cell));
                continue;
            };
            let agrees = agrees(&label);
            let (is_letter, is_innocent) =
                (cell.chars().count() == 1, self.innocent.iter().any(|seen| seen == cell));
            let is_summary = match () {
                () if is_identified && Some(column) != id_column => {
                    label.is_plain && agrees && !is_innocent
                }
                () if is_out_of_place => {
                    label.is_plain || !is_letter || agrees || apart >= Apart::Clearly
                }
                () if agrees && is_far => true,
                () if is_innocent
                    || is_letter
                        && holds == Holds::Letters
                        && !follows_summary
                        && apart < Apart::Clearly =>
                {
                    false
                }
                () => label.is_plain || agrees || follows_summary && !is_letter,
            };
            if is_summary {
                return Verdict::Summary(
                    shown(cell),
                    agrees
                        || is_out_of_place && (label.is_plain || apart >= Apart::Clearly || is_far)
                        || label.statistic == Statistic::Other && follows_summary,
                );
            }
            if !is_innocent && self.innocent.len() < 100 {
                self.innocent.push(cell.to_owned());
            }
        }
        // A label to the right that has its own number is a summary beside the table.
        let is_own_label = |&&column: &&usize| {
            row.cell(column).len() > 1
                && !has_digit(row.cell(column + 1))
                && Label::of(row.cell(column)).is_some()
        };
        let odd =
            odd.or_else(|| self.right.iter().find(is_own_label).map(|&column| row.cell(column)));
        let apart = match identifier {
            _ if is_identified => Apart::Identified,
            _ if odd.is_some() => Apart::Labelled,
            Some("") => Apart::Clearly,
            _ => apart,
        };
        Verdict::Specimen(apart, odd.filter(|_| !is_identified).map(shown))
    }
}
