//! Warnings about columns that were used, or not used, on less than certainty.

use super::cell::{Flag, UNCALCULATED};
use super::judge::Judge;
use super::roles::{Roles, Status, Values};
use super::survey::MOST_LEVELS;
use super::words;
use crate::input::Column;
use crate::input::column::NONE;
use crate::text;

/// What a column without a role may mean for the values.
enum Doubt {
    /// It may be a status. The likelier, the more signs of that it has.
    Status {
        signs: usize,
    },
    Other(String),
}

impl Judge<'_> {
    fn doubt(&self, column: usize, roles: &Roles, asked: &Column) -> Option<Doubt> {
        let (profile, name, quoted) =
            (self.profile(column), self.name(column), self.layout.quoted(column));
        if profile.levels.iter().any(|level| level == UNCALCULATED) {
            return Some(Doubt::Other(format!(
                "column {quoted} was not used, since its formulas were saved without their values; if it matters, recalculate the workbook and save it"
            )));
        }
        let (levels, rows) = (profile.levels.len(), self.survey.rows);
        let is_binary = levels == 2
            && profile.is_mostly(profile.count(&[Flag::True, Flag::False, Flag::LetterF]));
        let may_count = words::DOUBTFUL_QUANTITY_HEADERS.names(name)
            || words::QUANTITY_HEADERS.occur_in(name)
            || words::FAILURE_COUNT_HEADERS.names(name) && !is_binary;
        let seeks_status = roles.status.is_none()
            && asked.status.is_none()
            && roles.suspension_counts.is_none()
            && !(may_count && profile.is_numeric() && !is_binary);
        if matches!(roles.values, Values::One(_))
            && profile.is_numeric()
            && words::INSPECTION_HEADERS.occur_in(name)
        {
            return Some(Doubt::Other(format!(
                "column {quoted} was not used, so failures count as exact; if it has the start of each one's interval, read them with `from` and `to`"
            )));
        }
        if seeks_status
            && roles.suspended.is_none()
            && profile.is_numeric()
            && words::SUSPENDED_HEADERS.occur_in(name)
            && !is_binary
            && !self.is_status(column)
        {
            return Some(Doubt::Other(format!(
                "column {quoted} was not used; if it holds the values of specimens that had not failed, name it as `suspended`"
            )));
        }
        let has_status_words = profile.levels.iter().any(|level| {
            level.len() > 2 && words::SUSPENDED.occur_in(level)
                || Flag::of(level) == Some(Flag::Suspended) && level.len() > 2
        });
        // A lone lower-case s is seconds.
        let has_status_letters = profile.count(&[Flag::Suspended]) > 0
            && profile.is_mostly(profile.count(&[Flag::Suspended, Flag::LetterF]))
            && profile.levels != ["s"];
        let is_mixed = levels > 1
            || levels == 1 && profile.filled < rows
            || profile.count(&[Flag::Suspended]) > 0;
        if seeks_status
            && (is_binary
                || has_status_words
                || has_status_letters
                || is_mixed && levels <= MOST_LEVELS && self.hints_at_status(column))
        {
            let is_logical = profile.count(&[Flag::True, Flag::False]) > 0;
            let has_words = has_status_words || has_status_letters;
            // A header or words that say so outweigh two values alone, and two whose meaning is known outweigh any others.
            let signs = 2 * usize::from(self.hints_at_status(column))
                + 2 * usize::from(has_words)
                + usize::from(is_logical);
            return Some(Doubt::Status { signs });
        }

        let is_whole = profile.is_mostly(profile.whole)
            && (!profile.is_running() || words::QUANTITY_HEADERS.names(name))
            && profile.range != Some((1.0, 1.0));
        if roles.counts.is_none() && asked.counts.is_none() && may_count && is_whole {
            return Some(Doubt::Other(format!(
                "column {quoted} may be a quantity, but was not used, so each row is one specimen; if it is one, name it as `counts`"
            )));
        }
        let is_beside = roles.values.columns().contains(&column.wrapping_sub(1));
        if is_beside && name.is_empty() && profile.is_numeric() && self.layout.header.line.is_some()
        {
            return Some(Doubt::Other(format!(
                "column {quoted} has numbers but no header, and was not used; a merged header may span it too"
            )));
        }
        None
    }

    fn is_grouping(&self, column: usize) -> bool {
        let profile = self.profile(column);
        let levels = profile.levels.len();
        // Numbers that recur may only be coarse, so they must recur more often than words.
        let rows_in_a_group = if profile.is_numeric() { 4 } else { 2 };
        (2..=MOST_LEVELS).contains(&levels) && profile.filled >= rows_in_a_group * levels
    }

    fn groups_warning(&self, columns: &[usize]) -> Option<String> {
        let (&first, others) = columns.split_first()?;
        let others = text::list(others.iter().map(|&column| self.layout.quoted(column)));
        let others = if others.is_empty() { others } else { format!(". So do: {others}") };
        let are_numbers =
            self.profile(first).levels.iter().all(|level| level.parse::<f64>().is_ok());
        let regression =
            if are_numbers { ", or `--against` fits the values against it" } else { "" };
        Some(format!(
            "column {} splits the rows into groups ({}), which were pooled; `where` picks one{regression}{others}",
            self.layout.quoted(first),
            text::list(&self.profile(first).levels)
        ))
    }

    /// What speaks against a status that was found for the `values`, beside `others` that were measured.
    pub(super) fn doubt_of_status(
        &self,
        status: Status,
        values: usize,
        others: &[usize],
    ) -> Option<String> {
        let column = status.column;
        let is_nearer = |&other: &usize| {
            (values < other) == (other < column) || column < values && other + 1 == column
        };
        let doubt = match () {
            () if others.iter().any(is_nearer) => "it may belong to another column",
            () if !self.name(column).is_empty() && !self.hints_at_status(column) => {
                "its header does not say that it is one"
            }

            () => return None,
        };
        Some(format!(
            "column {} was used as the status, though {doubt}; `{NONE}` for `censored` turns it off",
            self.layout.quoted(column)
        ))
    }

    pub(super) fn doubt_of_quantity(&self, column: usize) -> Option<String> {
        // Life data have some row of few specimens.
        const MANY: f64 = 50.0;
        self.profile(column).range.filter(|range| range.0 >= MANY).map(|_| {
            format!("column {} was used as the number of specimens in each row; if it counts something else, `{NONE}` for `counts` turns it off", self.layout.quoted(column))
        })
    }

    /// One warning for all the columns that may be a status, given with their signs of that.
    fn status_warning(&self, mut candidates: Vec<(usize, usize)>) -> Option<String> {
        candidates.sort_by_key(|&(_, signs)| std::cmp::Reverse(signs));
        let mut names = candidates.iter().map(|&(column, _)| self.layout.quoted(column));
        let (likeliest, others) = (names.next()?, text::list(names));
        let others =
            if others.is_empty() { others } else { format!(". Others that may be: {others}") };
        Some(format!(
            "column {likeliest} may be a status, but was not used, so every row counts as a failure; if it is one, name it as \
         `failed` (1 is a failure) or `censored` (1 is a suspension){others}"
        ))
    }

    /// The warnings about the `unused` columns, the gravest first.
    pub(super) fn warnings(
        &self,
        unused: impl Iterator<Item = usize>,
        roles: &Roles,
        asked: &Column,
    ) -> Vec<String> {
        // More than this would bury the others.
        const MOST_WARNINGS: usize = 6;
        let values = roles.values.columns().into_iter().max().unwrap_or(0);
        let (mut statuses, mut others, mut groups, mut rest) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for column in unused {
            match self
                .doubt(column, roles, asked)
                .or_else(|| self.entry_warning(column, values).map(Doubt::Other))
            {
                Some(Doubt::Status { signs }) => statuses.push((column, signs)),
                Some(Doubt::Other(warning)) => others.push(warning),
                None if self.is_grouping(column) => groups.push(column),
                None => rest.push(column),
            }
        }
        let warnings =
            self.status_warning(statuses).into_iter().chain(self.dependence_warning(&rest, values));
        warnings.chain(others).chain(self.groups_warning(&groups)).take(MOST_WARNINGS).collect()
    }
}
