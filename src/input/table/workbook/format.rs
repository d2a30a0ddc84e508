//! What a number format makes of a cell's number: a date, a duration, or a value with a mark such as `>1000`.
//!
//! The codes are those of ECMA-376, part 1, section 18.8.31. calamine's own test is not used, since it takes the
//! letters in `0.0 MPa` or `Standard` for a date's.

use calamine::{ExcelDateTime, ExcelDateTimeType};

use super::sheet;
use crate::input::table::cell::{Bound, Flag, split_mark};

/// A time of day on a day with a greater number, after 1927, is a moment and no duration.
const MOST_DAYS_OF_A_CLOCK: f64 = 10_000.0;
/// The number of the day after 9999-12-31.
const END_OF_THE_CALENDAR: f64 = 2_958_466.0;

/// How one section of a format shows a number.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Shown {
    Number,
    /// A limit in place of the number, as by `[<5]"<5"`.
    Limit(f64),
    /// `h:mm` or `d:hh:mm`, which start again each day or month.
    Clock,
    /// `[h]:mm`.
    Elapsed,
    Date,
}

#[derive(Clone, Debug)]
struct Section {
    /// The orderings against a number under which the section applies: less, equal and greater.
    condition: Option<([bool; 3], f64)>,
    shown: Shown,
    bound: Bound,
}

/// Without sections it shows the plain number.
#[derive(Clone, Debug, Default)]
pub(super) struct Format(Vec<Section>);

/// A section's code, taken apart.
#[derive(Default)]
struct Parts {
    /// The literal text, with a 0 wherever the number stands.
    text: String,
    /// The letters outside quotes, in lower case.
    letters: String,
    brackets: Vec<String>,
    has_digits: bool,
}

fn sections(code: &str) -> Vec<Parts> {
    let (mut all, mut parts, mut chars) = (Vec::new(), Parts::default(), code.chars().peekable());
    while let Some(c) = chars.next() {
        match c {
            ';' => all.push(std::mem::take(&mut parts)),
            '"' => parts.text.extend(chars.by_ref().take_while(|&c| c != '"')),
            '[' => parts.brackets.push(chars.by_ref().take_while(|&c| c != ']').collect()),
            '\\' => parts.text.extend(chars.next()),
            // Padding, by the width or by repeats of the next character.
            '_' | '*' => drop(chars.next()),
            // A fraction of a second.
            '.' | ',' if !parts.has_digits && parts.letters.ends_with('s') => {
                while chars.next_if_eq(&'0').is_some() {}
            }
            '0' | '#' | '?' => {
                parts.has_digits = true;
                parts.text.push('0');
            }
            _ if c.is_ascii_alphabetic() => {
                parts.letters.push(c.to_ascii_lowercase());
                parts.text.push(c);
            }
            _ => parts.text.push(c),
        }
    }
    all.push(parts);
    all
}

fn condition(bracket: &str) -> Option<([bool; 3], f64)> {
    let (operator, number) =
        bracket.split_at(bracket.find(|c| !"<=>".contains(c)).filter(|&at| at > 0)?);
    Some((['<', '=', '>'].map(|c| operator.contains(c)), number.trim().parse().ok()?))
}

/// The mark in what a cell shows, such as `> 1,000 h`, `1000+` or `1000 (runout)`.
pub(super) fn mark_in(shown: &str) -> Bound {
    let suffix = shown.rsplit(|c: char| c.is_ascii_digit()).next().unwrap_or_default();
    // A letter or two is a unit, such as s or C.
    let is_flag = |word: &str| word.len() > 2 || word == "S" && shown.contains("(S)");
    let says_runout = |word: &str| is_flag(word) && Flag::of(word) == Some(Flag::Suspended);
    let phrases = shown.split(|c: char| c.is_ascii_digit() || "()".contains(c)).map(str::trim);
    let is_runout = phrases.flat_map(|phrase| phrase.split(' ').chain([phrase])).any(says_runout);
    let has_plus = suffix
        .trim_start_matches([' ', '('])
        .strip_prefix('+')
        .is_some_and(|rest| !rest.starts_with(['/', '-']));
    if is_runout || has_plus { Bound::Above } else { split_mark(shown.trim()).1 }
}

impl Section {
    fn new(parts: &Parts) -> Self {
        let is_made_of = |text: &str, letters: &str| text.chars().all(|c| letters.contains(c));
        let is_elapsed = |bracket: &String| !bracket.is_empty() && is_made_of(bracket, "hmsHMS");
        let (letters, bound) = (&parts.letters, mark_in(&parts.text));
        let condition = parts.brackets.iter().find_map(|own| condition(own));
        // A limit that is written out is that of the condition, in whatever unit and spelling.
        let is_written_out =
            bound != Bound::Exact && parts.text.contains(|c: char| c.is_ascii_digit());
        let limit = condition
            .map(|own| own.1)
            .filter(|_| is_written_out || bound != Bound::Exact && letters.is_empty());
        let limit = split_mark(parts.text.trim())
            .0
            .parse()
            .ok()
            .filter(|_| is_written_out && condition.is_none())
            .or(limit);
        let shown = match () {
            () if parts.brackets.iter().any(is_elapsed) => Shown::Elapsed,
            () if parts.has_digits => Shown::Number,
            () if is_made_of(letters, "dhmsap") && letters.contains(['h', 's']) => Shown::Clock,
            // Beside the usual letters, those of eras, weekdays and ISO 8601. `General` has others in any language.
            () if is_made_of(letters, "ymdhsapbegtz") && letters.contains(['y', 'm', 'd', 'a']) => {
                Shown::Date
            }
            () => limit.map_or(Shown::Number, Shown::Limit),
        };
        Self { condition, shown, bound }
    }
}

impl Format {
    pub(super) fn new(code: &str) -> Self {
        // A fourth section is for text.
        Self(sections(code).iter().take(3).map(Section::new).collect())
    }

    /// One that a file names by its number alone. Those from 27 to 36 and from 50 to 58 are East Asian.
    pub(super) fn built_in(id: usize) -> Self {
        match id {
            18..=21 | 32 | 33 | 45 | 47 => Self::new("h:mm"),
            46 => Self::new("[h]:mm"),
            14..=17 | 22 | 27..=36 | 50..=58 => Self::new("yyyy-mm-dd"),
            _ => Self::default(),
        }
    }

    pub(super) fn has_mark(&self) -> bool {
        self.0.iter().any(|section| section.bound != Bound::Exact)
    }

    /// Whether every number is read as it is held.
    pub(super) fn is_plain(&self) -> bool {
        !self.has_mark() && self.0.iter().all(|section| section.shown == Shown::Number)
    }

    /// Without conditions, the sections are for positive numbers, negative ones and 0.
    fn section(&self, value: f64) -> Option<&Section> {
        if self.0.iter().all(|section| section.condition.is_none()) {
            let place = if value < 0.0 { 1 } else { 2 * usize::from(value == 0.0) };
            return self.0.get(place).or(self.0.first());
        }
        let applies = |section: &&Section| {
            section.condition.is_none_or(|(orderings, limit)| {
                orderings[usize::from(value >= limit) + usize::from(value > limit)]
            })
        };
        self.0.iter().find(applies)
    }

    /// The text of a cell with this number. `from_1904` says that days count from that year, and not from 1900.
    pub(super) fn show(&self, value: f64, from_1904: bool) -> String {
        let Some(section) = self.section(value) else { return sheet::number(value) };
        let text = match section.shown {
            Shown::Number => sheet::number(value),
            Shown::Limit(limit) => sheet::number(limit),
            Shown::Elapsed => sheet::duration(24.0 * value),
            Shown::Clock if value < MOST_DAYS_OF_A_CLOCK => sheet::duration(24.0 * value),
            Shown::Clock | Shown::Date => return date(value, from_1904),
        };
        sheet::marked(text, section.bound)
    }
}

fn date(days: f64, from_1904: bool) -> String {
    if !(0.0..END_OF_THE_CALENDAR).contains(&days) {
        return sheet::INVALID_TIME.to_owned();
    }
    let moment = ExcelDateTime::new(days, ExcelDateTimeType::DateTime, from_1904);
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    sheet::date(&format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::table::rows::shown;

    #[test]
    fn a_number_is_shown_as_the_standard_says() {
        let cases = [
            ("0.0 MPa", 611.5, "611.5"),
            ("G/標準", 611.5, "611.5"),
            ("Standard", 611.5, "611.5"),
            ("Estándar", 611.5, "611.5"),
            ("General\\ \"h\"", 611.5, "611.5"),
            ("0.00E+00", 611.5, "611.5"),
            ("+0;-0", 5.0, "5"),
            ("0 s", 5.0, "5"),
            ("_(* #,##0_);_(* (#,##0);_(* \"-\"_);_(@_)", 0.0, "0"),
            ("\">\"General", 1000.0, ">1000"),
            ("[Red]\\≥\\ #,##0 \"h\"", 1000.0, ">1000"),
            ("0+", 1000.0, ">1000"),
            ("General\"+\"", 1000.0, ">1000"),
            ("0\" (runout)\"", 1000.0, ">1000"),
            ("[>=1000]\">\"0;0", 1000.0, ">1000"),
            ("[>=1000]\">\"0;0", 999.0, "999"),
            ("[<5]\"<5\";0.0", 1.5, "<5"),
            ("[<5]\"<LOD\";0", 0.0, "<5"),
            ("0\" h (runout)\"", 1000.0, ">1000"),
            ("\"runout \"0", 1000.0, ">1000"),
            ("0\"+h\"", 1000.0, ">1000"),
            ("0\" (S)\"", 1000.0, ">1000"),
            ("0\" (s)\"", 1000.0, "1000"),
            ("[>1000]\">1,000 h\";0", 1220.0, ">1000"),
            ("[<0.05]\"<5%\";0.0%", 0.04, "<0.05"),
            ("0\" +/-\"", 5.0, "5"),
            ("d:hh:mm", 1.25, "30:00:00.000"),
            ("h:mm", 1.25, "30:00:00.000"),
            ("mm:ss.0", 0.25, "6:00:00.000"),
            ("[$-409]h:mm\\ AM/PM;@", 0.25, "6:00:00.000"),
            ("\">\"[h]:mm", 5.0, ">120:00:00.000"),
            ("h:mm", 45413.5, "2024-05-01 12:00:00"),
            ("dd.mm.yyyy", 45413.0, "2024-05-01"),
            ("d-mmm", 1e300, sheet::INVALID_TIME),
        ];
        for (code, value, expected) in cases {
            assert_eq!(shown(&Format::new(code).show(value, false)), expected, "{code}");
        }
    }
}
