//! Decides what each column is: the values, their status, or their quantity.

use super::cell::Flag;
use super::judge::Judge;
use super::layout::Layout;
use super::roles::{Roles, Status, Values};
use super::survey::{Filter, MOST_LEVELS, Survey};
use super::words::{self, plain};
use crate::input::Column;
use crate::input::column::{NONE, Sense};
use crate::{Result, text};

impl Judge<'_> {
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

    /// The columns that count the failures and the suspensions at each value, if there are both.
    fn life_table(&self, roles: &Roles) -> Option<[usize; 2]> {
        // Some count is this small. Under the same headers, columns of lives have no such number.
        const FEW: f64 = 3.0;
        let counting = |headers: &words::Words| {
            (0..self.layout.width).filter(|column| !roles.values.columns().contains(column)).find(
                |&column| {
                    let (name, profile) = (plain(self.name(column)), self.profile(column));
                    let what: Vec<&str> =
                        name.split(' ').filter(|word| !words::COUNTING.has(word)).collect();
                    headers.has(&what.join(" ")) && profile.is_mostly(profile.whole)
                },
            )
        };
        let table =
            [counting(&words::FAILURE_COUNT_HEADERS)?, counting(&words::SUSPENDED_HEADERS)?];
        table
            .iter()
            .any(|&column| self.profile(column).range.is_some_and(|range| range.0 <= FEW))
            .then_some(table)
    }

    /// Finds the status and the quantity that were not named.
    fn complete(&self, roles: &mut Roles, asked: &Column) -> Result<()> {
        let values = roles.values.columns().into_iter().max().unwrap_or(0);
        let free = |roles: &Roles| {
            let taken = roles.columns();
            (0..self.layout.width).filter(move |column| !taken.contains(column))
        };
        let others: Vec<usize> = free(roles).filter(|&column| self.is_measured(column)).collect();
        if asked.status.is_none()
            && roles.suspended.is_none()
            && let Some([failures, suspensions]) = self
                .life_table(roles)
                .filter(|table| asked.counts.is_none() || roles.counts == Some(table[0]))
        {
            (roles.counts, roles.suspension_counts) = (Some(failures), Some(suspensions));
        }
        let is_load = !others.is_empty() && words::LOAD_HEADERS.occur_in(self.name(values));
        if asked.status.is_none() && roles.suspended.is_none() && roles.suspension_counts.is_none()
        {
            let candidates: Vec<usize> =
                free(roles).filter(|&column| self.is_status(column)).collect();
            let own = |&status: &usize| {
                !is_load
                    || others.iter().all(|&other| words::LOAD_HEADERS.occur_in(self.name(other)))
                    || status == values + 1 && others.iter().all(|&other| other > status)
            };
            if let Some(column) = self.neighbour(values, &candidates, "status")?.filter(own) {
                roles.status = Some(self.status(column, self.sense(column), false));
                roles.warnings.extend(
                    roles.status.and_then(|status| self.doubt_of_status(status, values, &others)),
                );
            }
        }
        if asked.counts.is_none() && roles.suspended.is_none() && roles.counts.is_none() {
            let candidates: Vec<usize> =
                free(roles).filter(|&column| self.is_quantity(column)).collect();
            roles.counts = self.neighbour(values, &candidates, "quantity")?;
            roles.warnings.extend(roles.counts.and_then(|column| self.doubt_of_quantity(column)));
        }
        let warnings = self.warnings(free(roles), roles, asked);
        roles.warnings.extend(warnings);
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
            let levels = Survey::new(layout, &[])?.profiles.swap_remove(first.column).levels;
            return Err(layout.error(format!(
                "no row has {}; column {} has: {}{}",
                text::list(wanted),
                layout.quoted(first.column),
                text::list(&levels),
                if levels.len() > MOST_LEVELS { ", among others" } else { "" }
            )));
        }
        let (counts, suspended) = (find(asked.counts.as_ref())?, find(asked.suspended.as_ref())?);
        let status = find(asked.status.as_ref().map(|status| &status.1))?
            .map(|column| judge.status(column, asked.status.as_ref().map(|status| status.0), true));
        let conditions: Vec<usize> =
            asked.conditions.iter().map(|name| layout.find(name)).collect::<Result<_>>()?;
        let mut taken = conditions.clone();
        // Two spellings of one name are one column.
        taken.sort_unstable();
        taken.dedup();
        taken.extend([counts, suspended, status.map(|status| status.column)].into_iter().flatten());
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
        if counts.is_some() && suspended.is_some() {
            return Err(layout.error("`counts` cannot go with `suspended`, which names a column of values; in a table that counts failures and suspensions, head those columns so".into()));
        }
        let merged = filters
            .iter()
            .map(|filter| &survey.profiles[filter.column])
            .filter(|profile| profile.levels.len() > 1 && profile.is_numeric());
        let merged: Vec<String> = merged
            .map(|profile| {
                format!("`where` took these as one number: {}", text::list(&profile.levels))
            })
            .collect();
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
            suspension_counts: None,
            conditions,
            filters,
            survey: unsurveyed,
            warnings: warnings.into_iter().chain(merged).collect(),
        };
        if !asked.is_alone {
            judge.complete(&mut roles, asked)?;
        }
        Ok(Self { survey, ..roles })
    }
}
