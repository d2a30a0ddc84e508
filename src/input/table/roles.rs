//! Decides what each column is: the values, their status, their quantity, or something to warn of.

use super::cell::Flag;
use super::layout::Layout;
use super::survey::{Filter, MOST_LEVELS, Profile, Survey};
use super::words::{self, plain};
use crate::input::Column;
use crate::input::column::{NONE, Sense};
use crate::{Result, text};

/// Where the values are.
#[derive(Clone, Copy)]
pub(super) enum Values {
    One(usize),
    /// The start and the end of an interval.
    Between(usize, usize),
}

/// A column that tells failures from suspensions.
#[derive(Clone, Copy)]
pub(super) struct Status {
    pub(super) column: usize,
    /// What 1, true and yes mean. `None` if the column has words, and nothing says.
    pub(super) sense: Option<Sense>,
    /// Whether the column has true and false, so that its F is "false".
    pub(super) is_logical: bool,
    /// Whether it marks only the suspensions, so that a blank is a failure.
    pub(super) blank_is_failure: bool,
    pub(super) is_named: bool,
}

pub(super) struct Roles {
    pub(super) values: Values,
    /// A second column of values, of specimens that had not failed.
    pub(super) suspended: Option<usize>,
    pub(super) status: Option<Status>,
    pub(super) counts: Option<usize>,
    pub(super) filters: Vec<Filter>,
    pub(super) survey: Survey,
    pub(super) warnings: Vec<String>,
}

impl Values {
    pub(super) fn columns(self) -> Vec<usize> {
        match self {
            Self::One(column) => vec![column],
            Self::Between(from, to) => vec![from, to],
        }
    }
}

/// The columns, with what is known of each.
struct Judge<'a> {
    layout: &'a Layout<'a>,
    survey: &'a Survey,
}

impl Judge<'_> {
    fn name(&self, column: usize) -> &str {
        self.layout.header.name(column)
    }

    fn profile(&self, column: usize) -> &Profile {
        &self.survey.profiles[column]
    }

    /// What a header says that 1 means. It may be written `is_censored`, `Failed?` or `event (1 = yes)`.
    fn sense(&self, column: usize) -> Option<Sense> {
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

    fn hints_at_status(&self, column: usize) -> bool {
        let lists = [&words::STATUS_HEADERS, &words::FAILED_HEADERS, &words::SUSPENDED_HEADERS];
        lists.iter().any(|list| list.occur_in(self.name(column)))
    }

    fn status(&self, column: usize, sense: Option<Sense>, is_named: bool) -> Status {
        let profile = self.profile(column);
        let marks = profile.count(&[Flag::Suspended])
            + if sense == Some(Sense::Censored) { profile.count(&[Flag::True]) } else { 0 };
        let is_logical = profile.count(&[Flag::True, Flag::False]) > 0;
        Status {
            column,
            sense,
            is_logical,
            blank_is_failure: marks > 0 && marks == profile.filled,
            is_named,
        }
    }

    /// Whether a column is plainly a status: status words, or yes and no under a header that says what they mean.
    fn is_status(&self, column: usize) -> bool {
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

    fn is_quantity(&self, column: usize) -> bool {
        let profile = self.profile(column);
        // A `count` of 1, 2, 3, 4 … counts the rows.
        let counts_rows = profile.is_running() && profile.numbers > 3;
        words::QUANTITY_HEADERS.names(self.name(column))
            && profile.is_mostly(profile.whole)
            && !counts_rows
    }

    fn is_index(&self, column: usize) -> bool {
        let is_unnamed =
            column == 0 && self.layout.header.line.is_some() && self.name(0).is_empty();
        is_unnamed
            || self.profile(column).is_running() && words::ID_HEADERS.occur_in(self.name(column))
    }

    /// Whether a column could be what was measured.
    fn is_measured(&self, column: usize) -> bool {
        self.profile(column).is_numeric()
            && !self.is_index(column)
            && !self.is_status(column)
            && !self.is_quantity(column)
    }

    /// The one column of values, apart from those `taken`.
    fn only_values(&self, taken: &[usize]) -> Result<usize> {
        let free = || (0..self.layout.width).filter(|column| !taken.contains(column));
        let has_numbers = |column: usize| self.profile(column).numbers > 0;
        let is_other = |column: usize| {
            self.is_index(column) || self.is_status(column) || self.is_quantity(column)
        };
        let tiers: [Vec<usize>; 3] = [
            free().filter(|&column| has_numbers(column) && !is_other(column)).collect(),
            free().filter(|&column| self.is_measured(column)).collect(),
            free()
                .filter(|&column| has_numbers(column) && (column > 0 || !self.name(0).is_empty()))
                .collect(),
        ];
        match tiers.iter().find(|tier| !tier.is_empty()).map(Vec::as_slice) {
            Some(&[column]) => Ok(column),
            _ if self.layout.width == 1 => Ok(0),
            _ => Err(self.layout.error(format!(
                "name the column to read, as FILE#COLUMN; the columns are: {}",
                self.layout.columns()
            ))),
        }
    }

    /// Of the columns that play a role, the one that belongs to the values: the only one, or the next to their right.
    fn neighbour(&self, values: usize, candidates: &[usize], role: &str) -> Result<Option<usize>> {
        let is_next = |&&column: &&usize| {
            column > values && !(values + 1..column).any(|between| self.is_measured(between))
        };
        match (candidates, &candidates.iter().filter(is_next).collect::<Vec<_>>()[..]) {
            ([], _) => Ok(None),
            ([only], _) | (_, &[only]) => Ok(Some(*only)),
            _ => Err(self.layout.error(format!(
                "several columns could be the {role}: {}; name one, or give `{NONE}`",
                text::list(candidates.iter().map(|&column| self.layout.header.label(column)))
            ))),
        }
    }

    /// What a column without a role may mean for the values.
    fn warning(&self, column: usize, roles: &Roles, asked: &Column) -> Option<String> {
        let (profile, name, quoted) =
            (self.profile(column), self.name(column), self.layout.quoted(column));
        let (levels, rows) = (profile.levels.len(), self.survey.rows);
        let is_binary = levels == 2
            && profile.is_mostly(profile.count(&[Flag::True, Flag::False, Flag::LetterF]));
        let seeks_status = roles.status.is_none() && asked.status.is_none();
        if seeks_status
            && roles.suspended.is_none()
            && profile.is_numeric()
            && words::SUSPENDED_HEADERS.occur_in(name)
            && !is_binary
            && !self.is_status(column)
        {
            return Some(format!(
                "column {quoted} was not used; if it holds the values of specimens that had not failed, name it as `suspended`"
            ));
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
            return Some(format!(
                "column {quoted} may be a status, but was not used, so every row counts as a failure; if it is one, name it as \
                 `failed` (1 is a failure) or `censored` (1 is a suspension)"
            ));
        }
        let may_count =
            words::DOUBTFUL_QUANTITY_HEADERS.names(name) || words::QUANTITY_HEADERS.occur_in(name);
        let is_whole = profile.is_mostly(profile.whole)
            && (!profile.is_running() || words::QUANTITY_HEADERS.names(name))
            && profile.range != Some((1.0, 1.0));
        if roles.counts.is_none() && asked.counts.is_none() && may_count && is_whole {
            return Some(format!(
                "column {quoted} may be a quantity, but was not used, so each row is one specimen; if it is one, name it as `counts`"
            ));
        }
        let is_beside = roles.values.columns().contains(&column.wrapping_sub(1));
        if is_beside && name.is_empty() && profile.is_numeric() && self.layout.header.line.is_some()
        {
            return Some(format!(
                "column {quoted} has numbers but no header, and was not used; a merged header may span it too"
            ));
        }
        // Numbers that recur may only be coarse, so they must recur more often than words.
        let rows_in_a_group = if profile.is_numeric() { 4 } else { 2 };
        ((2..=MOST_LEVELS).contains(&levels) && profile.filled >= rows_in_a_group * levels).then(|| {
            format!("column {quoted} splits the rows into groups ({}), which were pooled; `where` picks one", text::list(&profile.levels))
        })
    }

    /// Finds the status and the quantity that were not named.
    fn complete(&self, roles: &mut Roles, asked: &Column) -> Result<()> {
        let values = roles.values.columns().into_iter().max().unwrap_or(0);
        let free = |roles: &Roles| {
            let taken = roles.columns();
            (0..self.layout.width).filter(move |column| !taken.contains(column))
        };
        let others: Vec<usize> = free(roles).filter(|&column| self.is_measured(column)).collect();
        let is_load = !others.is_empty() && words::LOAD_HEADERS.occur_in(self.name(values));
        if asked.status.is_none() && roles.suspended.is_none() {
            let candidates: Vec<usize> =
                free(roles).filter(|&column| self.is_status(column)).collect();
            let is_nearer =
                |status: usize| others.iter().any(|&other| (values < other) == (other < status));
            let own = |&status: &usize| {
                !is_load
                    || others.iter().all(|&other| words::LOAD_HEADERS.occur_in(self.name(other)))
                    || status == values + 1 && others.iter().all(|&other| other > status)
            };
            if let Some(column) = self.neighbour(values, &candidates, "status")?.filter(own) {
                roles.status = Some(self.status(column, self.sense(column), false));
                roles.warnings.extend(is_nearer(column).then(|| {
                    format!("column {} was used as the status, though it may belong to a nearer column; `censored = {NONE}` turns it off", self.layout.quoted(column))
                }));
            }
        }
        if asked.counts.is_none() && roles.suspended.is_none() {
            let candidates: Vec<usize> =
                free(roles).filter(|&column| self.is_quantity(column)).collect();
            roles.counts = self.neighbour(values, &candidates, "quantity")?;
        }
        let warnings: Vec<String> =
            free(roles).filter_map(|column| self.warning(column, roles, asked)).collect();
        // More than this would bury the others.
        const MOST_WARNINGS: usize = 6;
        let (groups, others): (Vec<String>, Vec<String>) =
            warnings.into_iter().partition(|warning| warning.contains("splits the rows"));
        roles.warnings.extend(others.into_iter().chain(groups).take(MOST_WARNINGS));
        Ok(())
    }
}

impl Roles {
    pub(super) fn new(layout: &Layout<'_>, asked: &Column) -> Result<Self> {
        let find = |name: Option<&String>| {
            name.filter(|name| !name.eq_ignore_ascii_case(NONE))
                .map(|name| layout.find(name))
                .transpose()
        };
        let filter = |(name, wanted): &(String, String)| {
            Ok(Filter { column: layout.find(name)?, wanted: wanted.clone() })
        };
        let filters: Vec<Filter> = asked.filters.iter().map(filter).collect::<Result<_>>()?;
        let survey = Survey::new(layout, &filters)?;
        let judge = Judge { layout, survey: &survey };
        if let Some(first) = filters.first().filter(|_| survey.rows == 0) {
            let wanted = filters.iter().map(|filter| {
                format!("{} = {}", layout.header.label(filter.column), filter.wanted)
            });
            return Err(layout.error(format!(
                "no row has {}; column {} has: {}",
                text::list(wanted),
                layout.quoted(first.column),
                text::list(&Survey::new(layout, &[])?.profiles[first.column].levels)
            )));
        }
        let (counts, suspended) = (find(asked.counts.as_ref())?, find(asked.suspended.as_ref())?);
        let status = find(asked.status.as_ref().map(|status| &status.1))?
            .map(|column| judge.status(column, asked.status.as_ref().map(|status| status.0), true));
        let taken: Vec<usize> =
            [counts, suspended, status.map(|status| status.column)].into_iter().flatten().collect();
        let values = match (&asked.name, &asked.to) {
            (Some(from), Some(to)) => Values::Between(layout.find(from)?, layout.find(to)?),
            (Some(name), None) => Values::One(layout.find(name)?),
            (None, _) => Values::One(
                judge.only_values(
                    &taken
                        .iter()
                        .copied()
                        .chain(filters.iter().map(|filter| filter.column))
                        .collect::<Vec<_>>(),
                )?,
            ),
        };
        let mut named = [values.columns(), taken].concat();
        named.sort_unstable();
        if let Some(pair) = named.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(layout
                .error(format!("column {} is named for two purposes", layout.quoted(pair[0]))));
        }
        let contradicted = status.filter(|status| {
            status.is_logical
                && judge.sense(status.column).is_some_and(|sense| Some(sense) != status.sense)
        });
        let warnings = contradicted.map(|status| {
            let (meaning, key) = if status.sense == Some(Sense::Censored) { ("suspension", "failed") } else { ("failure", "censored") };
            format!("1 in column {} was read as a {meaning}, though its header says the opposite; did you mean `{key}`?", layout.quoted(status.column))
        });
        let unsurveyed = Survey { rows: 0, profiles: Vec::new() };
        let mut roles = Self {
            values,
            suspended,
            status,
            counts,
            filters,
            survey: unsurveyed,
            warnings: warnings.into_iter().collect(),
        };
        if !asked.is_alone {
            judge.complete(&mut roles, asked)?;
        }
        Ok(Self { survey, ..roles })
    }

    /// The columns that have a role.
    pub(super) fn columns(&self) -> Vec<usize> {
        let others = [self.suspended, self.counts, self.status.map(|status| status.column)]
            .into_iter()
            .flatten();
        self.values
            .columns()
            .into_iter()
            .chain(others)
            .chain(self.filters.iter().map(|filter| filter.column))
            .collect()
    }
}
