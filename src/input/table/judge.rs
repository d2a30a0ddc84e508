//! What a column may be, by its header and its cells together.

use super::cell::Flag;
use super::layout::Layout;
use super::survey::{Profile, Survey};
use super::words::{self, plain};
use crate::input::column::Sense;

/// The columns, with what is known of each.
pub(super) struct Judge<'a> {
    pub(super) layout: &'a Layout<'a>,
    pub(super) survey: &'a Survey,
}

impl Judge<'_> {
    pub(super) fn name(&self, column: usize) -> &str {
        self.layout.header.name(column)
    }

    pub(super) fn profile(&self, column: usize) -> &Profile {
        &self.survey.profiles[column]
    }

    /// What a header says that 1 means. It may be written `is_censored`, `Failed?` or `event (1 = yes)`.
    pub(super) fn sense(&self, column: usize) -> Option<Sense> {
        let name = plain(self.name(column));
        let (name, key) = name.split_once(['(', '[']).unwrap_or((&name, ""));
        let key: String = key.chars().filter(|c| c.is_alphanumeric()).collect();
        ["", "01", "10", "yn", "yesno", "1yes", "1yes0no", "0no1yes", "truefalse"]
            .contains(&&*key)
            .then_some(())?;
        let name = name.trim().trim_start_matches("is ").trim_start_matches("has ");
        let failed = words::FAILED_HEADERS.has(name).then_some(Sense::Failed);
        failed.or(words::SUSPENDED_HEADERS.has(name).then_some(Sense::Censored))
    }

    pub(super) fn hints_at_status(&self, column: usize) -> bool {
        let lists = [&words::STATUS_HEADERS, &words::FAILED_HEADERS, &words::SUSPENDED_HEADERS];
        lists.iter().any(|list| list.occur_in(self.name(column)))
    }

    /// Whether a column is plainly a status: status words, or yes and no under a header that says what they mean.
    pub(super) fn is_status(&self, column: usize) -> bool {
        let profile = self.profile(column);
        let (failed, suspended) =
            (profile.count(&[Flag::Failed, Flag::LetterF]), profile.count(&[Flag::Suspended]));
        if self.sense(column).is_some() {
            return profile
                .is_mostly(failed + suspended + profile.count(&[Flag::True, Flag::False]));
        }
        // Letters may also be lots or units: C and F, or S alone.
        let has = |test: fn(&str) -> bool| {
            profile
                .levels
                .iter()
                .any(|level| Flag::of(level) == Some(Flag::Suspended) && test(level))
        };
        let is_plain = has(|level| level.len() > 2)
            || failed > 0 && has(|level| level.eq_ignore_ascii_case("s"))
            || self.hints_at_status(column);
        let has_other_letters =
            profile.levels.iter().any(|level| level.len() == 1 && Flag::of(level).is_none());
        profile.is_mostly(failed + suspended)
            && suspended > 0
            && is_plain
            && (self.hints_at_status(column) || !has_other_letters)
    }

    pub(super) fn is_quantity(&self, column: usize) -> bool {
        let profile = self.profile(column);
        // A `count` of 1, 2, 3, 4 … counts the rows.
        let counts_rows = profile.is_running() && profile.numbers > 3;
        words::QUANTITY_HEADERS.names(self.name(column))
            && profile.is_mostly(profile.whole)
            && !counts_rows
    }

    pub(super) fn is_index(&self, column: usize) -> bool {
        let is_unnamed =
            column == 0 && self.layout.header.line.is_some() && self.name(0).is_empty();
        is_unnamed
            || self.profile(column).is_running() && words::ID_HEADERS.occur_in(self.name(column))
    }

    /// Whether a column could be what was measured.
    pub(super) fn is_measured(&self, column: usize) -> bool {
        self.profile(column).is_numeric()
            && !self.is_index(column)
            && !self.is_status(column)
            && !self.is_quantity(column)
    }
}
