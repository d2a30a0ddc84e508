//! The parts that a table's columns play.

use super::survey::{Filter, Survey};
use crate::input::column::Sense;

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
    /// In a life table, where `counts` has the failures at each value, the suspensions there.
    pub(super) suspension_counts: Option<usize>,
    /// Those of a regression's terms, and its entry.
    pub(super) conditions: Vec<usize>,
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

impl Roles {
    /// The columns that have a role.
    pub(super) fn columns(&self) -> Vec<usize> {
        let others = [
            self.suspended,
            self.counts,
            self.suspension_counts,
            self.status.map(|status| status.column),
        ]
        .into_iter()
        .flatten();
        self.values
            .columns()
            .into_iter()
            .chain(others)
            .chain(self.conditions.iter().copied())
            .chain(self.filters.iter().map(|filter| filter.column))
            .collect()
    }
}
