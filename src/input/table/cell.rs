//! What one cell says: a value with its mark and unit, a status, or a summary's label.

use super::number::{Readings, has_digit, is_number};
use super::rows::NATIVE;
use super::words::{self, Statistic};

/// How a value is marked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Bound {
    Exact,
    /// `>1000`, `≥ 1000` or `1000+`.
    Above,
    /// `<5` or `≤ 5`.
    Below,
}

/// The unit of a duration such as `120:30`, which is read as hours.
pub(super) const DURATION: &str = "h:mm";

/// Stands for a workbook's formula that was saved without its value.
pub(super) const UNCALCULATED: &str = "<a formula that was never calculated>";
/// Stands for a number in the total row of a workbook's table.
pub(super) const TABLE_TOTAL: &str = "<a table's total>";

/// A value as it is written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Written<'a> {
    pub(super) readings: Readings,
    /// The number alone.
    pub(super) digits: &'a str,
    pub(super) bound: Bound,
    /// Empty if there is none.
    pub(super) unit: &'a str,
}

impl<'a> Written<'a> {
    pub(super) fn of(cell: &'a str) -> Option<Self> {
        let bare = |digits: &'a str, bound, unit| {
            let readings = Readings::of(digits);
            readings.is_number().then_some(Self { readings, digits, bound, unit })
        };
        if let Some(number) = bare(cell, Bound::Exact, "") {
            return Some(number);
        }
        let (rest, bound) = split_mark(cell.trim_start_matches(NATIVE));
        if let Some(hours) = duration(rest) {
            let readings = Readings { point: Some(hours), comma: Some(hours) };
            return Some(Self { readings, digits: "", bound, unit: DURATION });
        }
        if cell.starts_with(NATIVE) {
            let value = Some(rest.parse().ok().filter(|value: &f64| value.is_finite())?);
            return Some(Self {
                readings: Readings { point: value, comma: value },
                digits: rest,
                bound,
                unit: "",
            });
        }
        rest.starts_with(|c: char| c.is_ascii_digit() || "+-−.,".contains(c)).then_some(())?;
        bare(rest, bound, "").or_else(|| {
            // A unit may end in a digit, but none starts with one.
            let starts =
                rest.char_indices().filter(|entry| !entry.1.is_ascii_digit()).map(|entry| entry.0);
            let at = starts.take(20).find(|&at| words::UNITS.has(&rest[at..]))?;
            bare(rest[..at].trim_end(), bound, &rest[at..])
        })
    }
}

/// A cell without its mark, and what that says.
pub(super) fn split_mark(cell: &str) -> (&str, Bound) {
    let after = |marks: [&str; 4]| marks.iter().find_map(|mark| cell.strip_prefix(mark));
    let above = after([">=", ">", "≥", "＞"]).or(cell.strip_suffix('+'));
    let below = after(["<=", "<", "≤", "＜"]);
    let marked = above.map(|rest| (rest.trim(), Bound::Above));
    marked.or(below.map(|rest| (rest.trim(), Bound::Below))).unwrap_or((cell, Bound::Exact))
}

/// Whether a cell starts with a date such as `2024-05-01`, as those of a workbook do.
pub(super) fn is_date(cell: &str) -> bool {
    let fits =
        |(byte, pattern): (u8, u8)| byte == pattern || pattern == b'0' && byte.is_ascii_digit();
    cell.len() >= 10 && cell.bytes().zip(*b"0000-00-00").all(fits)
}

/// `h:mm` or `h:mm:ss`, in hours.
fn duration(cell: &str) -> Option<f64> {
    let (hours, rest) = cell.trim_start_matches(NATIVE).split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "00"));
    let sixtieths = |part: &str| {
        let has_two_digits = part.bytes().take_while(u8::is_ascii_digit).count() == 2;
        part.replace(',', ".").parse().ok().filter(|value: &f64| has_two_digits && *value < 60.0)
    };
    (minutes.len() == 2).then_some(())?;
    Some(
        f64::from(hours.parse::<u32>().ok()?)
            + (sixtieths(minutes)? + sixtieths(seconds)? / 60.0) / 60.0,
    )
}

/// Whether a cell is a number, with or without a mark, but with no unit.
pub(super) fn is_value(cell: &str) -> bool {
    Written::of(cell).is_some_and(|written| written.unit.is_empty())
}

/// Whether it is one with or without a unit.
pub(super) fn is_measurement(cell: &str) -> bool {
    Written::of(cell).is_some()
}

pub(super) fn is_missing(cell: &str) -> bool {
    cell.len() < 10 && words::MISSING.has(&cell.to_lowercase())
}

/// Whether a cell that is not a number stands where one was meant: a slip such as `4o5`, or a mark for a
/// missing value. It cannot be a header.
pub(super) fn is_botched(cell: &str) -> bool {
    let digits = cell.chars().filter(char::is_ascii_digit).count();
    let is_error = cell.starts_with('#') && cell.ends_with(['!', '?']);
    let starts_as_number =
        cell.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '<' | '>' | '~' | '-'));
    is_error
        || cell == UNCALCULATED
        || is_missing(cell)
        || is_infinity(cell)
        || digits > 0
            && 2 * digits >= cell.len() + usize::from(!starts_as_number || cell.len() > 2)
            && (starts_as_number || cell.starts_with(['O', 'o', 'l', 'I']))
}

pub(super) fn is_infinity(cell: &str) -> bool {
    let word = cell.trim_start_matches(['+', '-', '−']);
    ["inf", "infinity", "∞"].iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// Whether a cell could stand in a row of units.
pub(super) fn is_unit(cell: &str) -> bool {
    matches!(cell, "" | "-" | "–") || cell.starts_with(['[', '(']) || words::UNITS.has(cell)
}

/// What a cell of a status column says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Flag {
    Failed,
    Suspended,
    True,
    False,
    /// "Failed", unless the column also has T for "true".
    LetterF,
}

impl Flag {
    pub(super) fn of(cell: &str) -> Option<Self> {
        match Readings::of(cell).either() {
            Some(1.0) => return Some(Self::True),
            Some(0.0) => return Some(Self::False),
            Some(_) => return None,
            None => {}
        }
        let word = words::plain(cell);
        let kinds = [
            (&words::FAILED, Self::Failed),
            (&words::SUSPENDED, Self::Suspended),
            (&words::TRUE, Self::True),
            (&words::FALSE, Self::False),
        ];
        kinds
            .iter()
            .find(|kind| kind.0.has(&word))
            .map(|kind| kind.1)
            .or((word == "f").then_some(Self::LetterF))
    }
}

/// A cell that may name a summary.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub(super) statistic: Statistic,
    /// Whether the word can hardly be anything else.
    pub(super) is_plain: bool,
    /// Whether it looks more like a specimen's name, as `Total-1` and `R=-1` do.
    pub(super) is_remote: bool,
}

impl Label {
    /// Reads `Mean`, `CoV (%)`, `Average strength` and `Mean: 412` alike.
    pub(super) fn of(cell: &str) -> Option<Self> {
        let name = cell.split(['(', '[', ':', '=', '%', ',']).next()?;
        if name.starts_with(|c: char| c.is_ascii_digit() || c == NATIVE) || is_number(name) {
            return None;
        }
        let name = words::plain(name);
        // The digit in `Mean + 3s` is no serial number.
        let is_numbered = has_digit(cell) && !cell.contains(['+', '±', 'σ', '%']);
        let whole = words::SUMMARIES.iter().find_map(|(statistic, plain, doubtful)| {
            let is_plain = plain.has(&name);
            (is_plain || doubtful.has(&name)).then_some(Self {
                statistic: *statistic,
                is_plain,
                is_remote: is_numbered && !is_plain,
            })
        });
        whole.or_else(|| {
            let mut starts = name.match_indices(' ').map(|(at, _)| &name[..at]);
            let entry = starts
                .find_map(|start| words::SUMMARIES.iter().find(|entry| entry.1.has(start)))?;
            Some(Self { statistic: entry.0, is_plain: !is_numbered, is_remote: is_numbered })
        })
    }
}

/// Whether a cell is the text of a formula that summarises a range, such as `=AVERAGE(A2:A8)`.
pub(super) fn is_aggregate(cell: &str) -> bool {
    let names = cell
        .strip_prefix('=')
        .filter(|formula| formula.contains([':', '[']))
        .into_iter()
        .flat_map(|formula| formula.split(|c: char| !c.is_ascii_alphabetic() && c != '.'));
    cell == TABLE_TOTAL
        || names.into_iter().any(|name| words::AGGREGATES.names(name.trim_start_matches("xlfn.")))
}
