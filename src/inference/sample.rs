//! Measurements, some of which may be censored.

use std::borrow::Borrow;
use std::sync::{Arc, OnceLock};

use super::Observation;
use crate::numeric::{extent, rank};
use crate::{Error, Result};

/// The most different observations in a sample. With the tables that a fit makes of them, they take about 1 GB.
const MAX_DISTINCT: usize = 1 << 24;

/// The most specimens, so that their counts add up exactly.
const MAX_SPECIMENS: f64 = 1e15;

/// The most specimens that are ever listed one by one.
pub(super) const MAX_LISTED: usize = 1 << 27;

/// Measured values. A censored one is known only to lie above a value, below one, or between two. Equal ones are
/// counted, so a billion like specimens cost no more than one. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Sample(Arc<Data>);

#[derive(Debug)]
struct Data {
    /// All different. Ascending by `last_seen`, with a failure before a suspension at the same value.
    groups: Arc<Vec<Observation>>,
    specimens: usize,
    failures: usize,
    has_intervals: bool,
    range: (f64, f64),
    listed: OnceLock<Vec<(f64, bool)>>,
    logarithms: OnceLock<Arc<Vec<Observation>>>,
}

/// Collects observations as they come, in memory that follows the number of different ones.
#[derive(Default)]
pub(crate) struct Tally {
    groups: Vec<Observation>,
    /// How many there were after the last merge.
    merged: usize,
}

impl Tally {
    /// Adds an observation that has been checked.
    pub(crate) fn add(&mut self, observation: Observation) -> Result<()> {
        // Merging at each doubling costs twice one sort, at most.
        const FIRST_MERGE: usize = 1 << 20;
        if self.groups.len() >= (2 * self.merged).clamp(FIRST_MERGE, MAX_DISTINCT / 4 * 5) {
            self.merge()?;
        }
        if self.groups.len() == MAX_DISTINCT {
            self.groups.reserve_exact(MAX_DISTINCT / 4);
        }
        self.groups.extend((observation.count > 0.0).then_some(observation));
        Ok(())
    }

    fn merge(&mut self) -> Result<()> {
        // Two plain sorts are much quicker than one by both keys, since few rows tie.
        self.groups.sort_unstable_by(|a, b| a.last_seen().total_cmp(&b.last_seen()));
        for tied in self.groups.chunk_by_mut(|a, b| a.last_seen() == b.last_seen()) {
            tied.sort_unstable_by_key(|group| (group.is_suspension(), rank(group.from)));
        }
        self.groups.dedup_by(|next, kept| {
            (next.limits() == kept.limits()).then(|| kept.count += next.count).is_some()
        });
        self.merged = self.groups.len();
        if self.merged > MAX_DISTINCT {
            return Err(Error::too_large(format!(
                "a sample is limited to {MAX_DISTINCT} different values; round them to fewer digits"
            )));
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<Sample> {
        self.merge()?;
        let mut groups = self.groups;
        groups.shrink_to_fit();
        let specimens: f64 = groups.iter().map(|group| group.count).sum();
        if specimens == 0.0 {
            return Err(Error::invalid("a sample needs at least one value"));
        }
        if specimens > MAX_SPECIMENS.min(usize::MAX as f64) {
            let message = format!("a sample is limited to {MAX_SPECIMENS:e} specimens");
            return Err(Error::too_large(message));
        }
        let failed = groups.iter().filter(|group| !group.is_suspension());
        Ok(Sample(Arc::new(Data {
            specimens: specimens as usize,
            failures: failed.map(|group| group.count as usize).sum(),
            has_intervals: groups.iter().any(Observation::is_interval),
            range: extent(groups.iter().flat_map(|group| [group.first_seen(), group.last_seen()])),
            groups: Arc::new(groups),
            listed: OnceLock::new(),
            logarithms: OnceLock::new(),
        })))
    }
}

impl Sample {
    /// A complete sample.
    ///
    /// # Errors
    /// If there is no value, or one is not finite.
    pub fn new(values: impl IntoIterator<Item: Borrow<f64>>) -> Result<Self> {
        Self::from_censored(values.into_iter().map(|value| (*value.borrow(), false)))
    }

    /// A sample of `(value, censored)` pairs, where a censored specimen had not failed by its value.
    ///
    /// # Errors
    /// If there is no value, or one is not finite.
    pub fn from_censored(observations: impl IntoIterator<Item = (f64, bool)>) -> Result<Self> {
        Self::from_observations(observations.into_iter().map(|(value, censored)| {
            if censored { Observation::above(value) } else { Observation::exact(value) }
        }))
    }

    /// A sample of any kinds of observations.
    ///
    /// # Errors
    /// If there is no specimen, an observation has no finite limit or runs backwards, or over 16,777,216 differ.
    pub fn from_observations(observations: impl IntoIterator<Item = Observation>) -> Result<Self> {
        let mut tally = Tally::default();
        for (i, observation) in observations.into_iter().enumerate() {
            observation.check().map_err(|error| error.about(format_args!("value {}", i + 1)))?;
            tally.add(observation)?;
        }
        tally.finish()
    }

    /// The different observations, each with its count, in ascending order.
    pub fn groups(&self) -> &[Observation] {
        &self.0.groups
    }

    /// A `(value, censored)` pair for each specimen, in ascending order. A failure within an interval is listed
    /// at the interval's end. Past 134 million specimens, equal ones are listed once: use [`groups`](Self::groups).
    pub fn observations(&self) -> &[(f64, bool)] {
        let pairs = |group: &Observation| {
            let repeats = if self.specimens() > MAX_LISTED { 1 } else { group.count as usize };
            std::iter::repeat_n((group.last_seen(), group.is_suspension()), repeats)
        };
        self.0.listed.get_or_init(|| self.groups().iter().flat_map(pairs).collect())
    }

    /// The number of specimens.
    pub fn specimens(&self) -> usize {
        self.0.specimens
    }

    /// The number that are known to have failed, whether or not it is known exactly where.
    pub fn failures(&self) -> usize {
        self.0.failures
    }

    pub(crate) fn has_intervals(&self) -> bool {
        self.0.has_intervals
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.failures() == self.specimens() && !self.has_intervals()
    }

    /// The values with their counts, for a use that has no place for censoring.
    pub(crate) fn complete(
        &self,
        purpose: &str,
    ) -> Result<impl Iterator<Item = (f64, f64)> + Clone> {
        if !self.is_complete() {
            return Err(Error::not_applicable(format!(
                "censored values cannot be used for {purpose}; fit them by maximum likelihood"
            )));
        }
        Ok(self.groups().iter().map(|group| (group.to, group.count)))
    }

    /// The least and greatest finite limits.
    pub(crate) fn range(&self) -> (f64, f64) {
        self.0.range
    }

    pub(super) fn shared_groups(&self) -> Arc<Vec<Observation>> {
        self.0.groups.clone()
    }

    /// The logarithms of the distances above `origin`. A suspension at or below it says nothing, and is left out.
    pub(super) fn logarithms(&self, origin: f64) -> Arc<Vec<Observation>> {
        let logged = |group: &Observation| {
            // Only an exponential may fail at the origin, and its density there is the limit from above.
            let least = if group.is_exact() { f64::MIN_POSITIVE } else { 0.0 };
            let from = (group.from - origin).max(least).ln();
            let to = match () {
                () if group.is_interval() => (group.to - origin).max(f64::MIN_POSITIVE).ln(),
                () if group.is_exact() => from,
                () => f64::INFINITY,
            };
            Observation { from, to, count: group.count }
        };
        let table = || {
            let mut rows = Vec::with_capacity(self.groups().len());
            rows.extend(self.groups().iter().map(logged).filter(|row| row.last_seen().is_finite()));
            Arc::new(rows)
        };
        if origin == 0.0 { self.0.logarithms.get_or_init(table).clone() } else { table() }
    }
}

impl PartialEq for Sample {
    fn eq(&self, other: &Self) -> bool {
        self.groups() == other.groups()
    }
}
