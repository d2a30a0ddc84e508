//! Warnings about unused columns that show the rows not to be like specimens, watched from new.

use super::judge::Judge;
use super::words;
use crate::numeric::{dot, sort_by_number};
use crate::text;

/// Fewer rows than this fall into order too often by chance.
const FEWEST_ROWS: usize = 6;
/// One fewer will do for a column whose header names a condition of the test.
const FEWEST_ROWS_IF_NAMED: usize = 5;
/// A rank correlation under this explains less than a tenth of the scatter.
const LEAST_CORRELATION: f64 = 0.3;
/// Above this the two columns are in one order, ties apart: each was sorted by itself, or they are one quantity twice.
const SAME_ORDER: f64 = 0.999;
/// The standard errors by which a correlation must differ from 0. One unrelated column in 400 passes.
const SIGNIFICANT: f64 = 3.0;
/// The same for a column whose header names a condition of the test.
const SIGNIFICANT_IF_NAMED: f64 = 2.0;

/// Ranks about their mean. Ties share theirs.
fn centred_ranks(numbers: &[f64]) -> Vec<f64> {
    let mut sorted = numbers.to_vec();
    crate::numeric::sort(&mut sorted);
    let rank = |&x: &f64| {
        let (below, up_to) = (
            sorted.partition_point(|&other| other < x),
            sorted.partition_point(|&other| other <= x),
        );
        ((below + up_to) as f64 - numbers.len() as f64) / 2.0
    };
    numbers.iter().map(rank).collect()
}

impl Judge<'_> {
    /// The numbers of two columns, from the rows that have both.
    fn paired(&self, one: usize, other: usize) -> (Vec<f64>, Vec<f64>) {
        let others = &self.profile(other).first_numbers;
        let partner =
            |row: usize| Some(others[others.binary_search_by_key(&row, |own| own.0).ok()?].1);
        self.profile(one)
            .first_numbers
            .iter()
            .filter_map(|&(row, x)| Some((x, partner(row)?)))
            .unzip()
    }

    /// The warning for a column that may hold the ages at which the `values` came under watch.
    pub(super) fn entry_warning(&self, column: usize, values: usize) -> Option<String> {
        let (name, profile) = (self.name(column), self.profile(column));
        let is_alike = (profile.with_units > 0) == (self.profile(values).with_units > 0);
        ((words::ENTRY_HEADERS.occur_in(name) || words::ENTRY_HEADERS.names(name))
            && !words::CONDITION_HEADERS.occur_in(name)
            && is_alike
            && !profile.is_running())
        .then_some(())?;
        let (ages, lives) = self.paired(column, values);
        let earlier =
            ages.iter().zip(&lives).filter(|(age, life)| (0.0..=**life).contains(*age)).count();
        (self.profile(column).is_mostly(earlier) && ages.iter().any(|&age| age > 0.0)).then(|| {
            format!(
                "column {} was not used. If it has the age from which each specimen was watched, those that failed \
                 before are missing, and lives look too long until it is named by `--entry` (the key `entry`); if it has the start of an interval, read the rows with \
                 `from` and `to`",
                self.layout.quoted(column)
            )
        })
    }

    /// Spearman's coefficient of a column with the `values`, if it is plainly not 0. Fisher's transform of it has the
    /// variance 1.06 / (n − 3) (Fieller, Hartley and Pearson, 1957).
    fn plain_correlation(&self, column: usize, values: usize) -> Option<f64> {
        let is_condition = words::CONDITION_HEADERS.occur_in(self.name(column));
        (is_condition || !words::RESULT_HEADERS.occur_in(self.name(column))).then_some(())?;
        // The rows of a sorted file rise with their numbers.
        let numbers_rows =
            self.is_index(column) || self.profile(column).is_running() && !is_condition;
        let (own, measured) = self.paired(column, values);
        let fewest = if is_condition { FEWEST_ROWS_IF_NAMED } else { FEWEST_ROWS };
        (!numbers_rows && self.profile(column).is_numeric() && own.len() >= fewest).then_some(())?;
        let (own, measured) = (centred_ranks(&own), centred_ranks(&measured));
        let correlation =
            dot(&own, &measured) / (dot(&own, &own) * dot(&measured, &measured)).sqrt();
        let score =
            correlation.abs().clamp(0.0, 1.0).atanh() * ((own.len() - 3) as f64 / 1.06).sqrt();
        let needed = if is_condition { SIGNIFICANT_IF_NAMED } else { SIGNIFICANT };
        (correlation.abs() >= LEAST_CORRELATION
            && (correlation < SAME_ORDER || is_condition)
            && score > needed)
            .then_some(correlation)
    }

    /// One warning for all of the `columns` that the `values` depend on, the strongest first.
    pub(super) fn dependence_warning(&self, columns: &[usize], values: usize) -> Option<String> {
        let correlated = |&column: &usize| Some((column, self.plain_correlation(column, values)?));
        let mut found: Vec<(usize, f64)> = columns.iter().filter_map(correlated).collect();
        sort_by_number(&mut found, |own| -own.1.abs());
        let described = found.iter().map(|&(column, correlation)| {
            format!("{} (rank correlation {correlation:.2})", self.layout.quoted(column))
        });
        (!found.is_empty()).then(|| {
            format!(
                "the values go with column {}, but all rows were pooled; if that is a condition of the test, such as a \
                 stress or a temperature, the result holds at no one level of it. `--against` (the key `against`) fits the values against it",
                text::list_in_full(described)
            )
        })
    }
}
