//! Numbers as people and spreadsheets write them.

use super::rows::NATIVE;
use crate::input::Decimal;

/// A cell's value under each decimal mark, where it has one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Readings {
    pub(super) point: Option<f64>,
    pub(super) comma: Option<f64>,
}

impl Readings {
    pub(super) fn of(cell: &str) -> Self {
        if let Some(native) = cell.strip_prefix(NATIVE) {
            let value = native.parse().ok().filter(|value: &f64| value.is_finite());
            return Self { point: value, comma: value };
        }
        if let Some(readings) = Self::of_plain(cell) {
            return readings;
        }
        // East Asian keyboards type digits and signs in full width.
        let narrow = |c: char| {
            if ('！'..='～').contains(&c) { char::from((u32::from(c) - 0xFEE0) as u8) } else { c }
        };
        if !cell.is_ascii() && cell.chars().any(|c| narrow(c) != c) {
            return Self::of(&cell.chars().map(narrow).collect::<String>());
        }
        // Spreadsheets mark a number as text with an apostrophe, or as ="123".
        let cell = cell
            .strip_prefix("=\"")
            .and_then(|inner| inner.strip_suffix('"'))
            .unwrap_or(cell)
            .trim_matches(['\'', '"'])
            .trim();
        if !cell.ends_with(|c: char| c.is_ascii_digit() || c == '.' || c == ',') {
            return Self::default();
        }
        let point = read(cell, '.', ',');
        Self { point, comma: if cell.contains(['.', ',']) { read(cell, ',', '.') } else { point } }
    }

    /// The quick way for most cells: digits with at most one point, which cannot be separating thousands.
    fn of_plain(cell: &str) -> Option<Self> {
        let digits = cell.strip_prefix('-').unwrap_or(cell);
        digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.').then_some(())?;
        let point = Some(cell.parse().ok().filter(|value: &f64| value.is_finite())?);
        match digits.split_once('.') {
            None => Some(Self { point, comma: point }),
            Some((_, fraction)) => (fraction.len() != 3).then_some(Self { point, comma: None }),
        }
    }

    pub(super) fn under(self, mark: Decimal) -> Option<f64> {
        if mark == Decimal::Point { self.point } else { self.comma }
    }

    /// The value under either mark, for a use where it hardly matters which.
    pub(super) fn either(self) -> Option<f64> {
        self.point.or(self.comma)
    }

    pub(super) fn is_number(self) -> bool {
        self.either().is_some()
    }

    /// The one mark under which the cell is a number, if there is just one.
    pub(super) fn proves(self) -> Option<Decimal> {
        match (self.point, self.comma) {
            (Some(_), None) => Some(Decimal::Point),
            (None, Some(_)) => Some(Decimal::Comma),
            _ => None,
        }
    }

    pub(super) fn is_ambiguous(self) -> bool {
        self.point.zip(self.comma).is_some_and(|(point, comma)| point != comma)
    }
}

fn read(cell: &str, mark: char, grouping: char) -> Option<f64> {
    let plain = |c: char| c.is_ascii_digit() || matches!(c, '+' | '-' | 'e' | 'E');
    if cell.chars().all(|c| plain(c) || c == '.' && mark == '.') {
        return cell.parse().ok().filter(|value: &f64| value.is_finite());
    }
    let (sign, rest) = cell
        .strip_prefix(['-', '−', '–'])
        .map_or(("", cell.strip_prefix('+').unwrap_or(cell)), |rest| ("-", rest));
    let (whole, fraction) = rest.split_once(mark).unwrap_or((rest, ""));
    let separator = whole.chars().find(|c| !c.is_ascii_digit());
    let is_separator = |c: &char| {
        *c == grouping || matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’')
    };
    let digits = match separator.filter(is_separator) {
        Some(separator) => is_grouped(whole, separator).then(|| whole.replace(separator, ""))?,
        None => whole.to_owned(),
    };
    // Fortran writes its exponents with a D.
    let text = format!("{sign}{digits}{}{fraction}", if rest.contains(mark) { "." } else { "" })
        .replace('−', "-");
    let text = if text.contains('.') { text.replace(['D', 'd'], "e") } else { text };
    (fraction.chars().all(|c| c != '.' && c != ',')
        && !digits.contains(['.', ','])
        && text.chars().all(|c| plain(c) || c == '.'))
    .then_some(())?;
    text.parse().ok().filter(|value: &f64| value.is_finite())
}

/// Whether the digits are in groups of three, or of two before the last, as in India.
fn is_grouped(whole: &str, separator: char) -> bool {
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return false };
    let even = middle.iter().all(|group| group.len() == 3)
        || separator == ',' && first.len() <= 2 && middle.iter().all(|group| group.len() == 2);
    let digits = groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()));
    digits && even && (1..=3).contains(&first.len()) && !first.starts_with('0') && last.len() == 3
}

pub(super) fn has_digit(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
}

pub(super) fn is_number(cell: &str) -> bool {
    Readings::of(cell).is_number()
}

/// The two ends of a class such as `710-740`, `710 to 740` or `[710; 740)`.
pub(super) fn ends(cell: &str) -> Option<(&str, &str)> {
    let inner = cell.trim_matches(['[', ']', '(', ')', ' ']);
    let splits = [" to ", "..", "–", "—", ";", ", ", "-", ","]
        .into_iter()
        .flat_map(|mark| inner.match_indices(mark));
    splits
        .map(|(at, mark)| {
            (inner[..at].trim(), inner[at + mark.len()..].trim().trim_start_matches('<'))
        })
        .find(|(from, to)| is_number(from) && is_number(to))
}
