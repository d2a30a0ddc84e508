//! Adds up weighted polynomials as they arrive, in memory that follows the result.
//!
//! Parts wait in a batch, which the kernels of ⊗ then collect together with the total so far. A batch ends by the
//! numbers of terms alone, so the bits do not depend on how the parts were made.

use std::ops::Range;

use super::{Grid, Product, Terms};
use crate::{Result, Value};

/// The terms of a batch where most collide: 2 MB of numbers, which stays in the caches.
const SMALL_BATCH: usize = 1 << 17;
/// The terms of a batch where most are distinct. The result then needs that memory anyway, and is written less often.
const LARGE_BATCH: usize = 1 << 22;

pub(in crate::algebra) struct WeightedSum<V> {
    /// Each polynomial's sorted terms, and its weight. The first may be the total of earlier batches.
    parts: Vec<(Terms<V>, f64)>,
    /// Where each part ends, if they are laid end to end.
    ends: Vec<usize>,
    /// The number of terms at which the batch is collected.
    limit: usize,
}

impl<V> Default for WeightedSum<V> {
    fn default() -> Self {
        Self { parts: Vec::new(), ends: Vec::new(), limit: SMALL_BATCH }
    }
}

impl<V: Value> WeightedSum<V> {
    /// The terms that would fill the batch.
    pub(in crate::algebra) fn room(&self) -> usize {
        self.limit - self.len()
    }

    pub(in crate::algebra) fn add(&mut self, terms: Terms<V>, weight: f64) -> Result<()> {
        self.push(terms, weight);
        if self.len() < self.limit {
            return Ok(());
        }
        let total = super::gather(self)?;
        let are_distinct = 2 * total.len() > self.len();
        // A batch is at least as long as the total, so that carrying the total along at most doubles the work.
        let batch = total.len().max(if are_distinct { LARGE_BATCH } else { SMALL_BATCH });
        *self = Self { limit: total.len() + batch, ..Self::default() };
        self.push(total, 1.0);
        Ok(())
    }

    fn push(&mut self, terms: Terms<V>, weight: f64) {
        if !terms.is_empty() {
            self.ends.push(self.len() + terms.len());
            self.parts.push((terms, weight));
        }
    }

    /// The sum's terms, under the like-term rule.
    pub(in crate::algebra) fn finish(self) -> Result<Terms<V>> {
        let total = super::gather(&self)?;
        drop(self);
        Ok(super::merge::join_like(total))
    }
}

impl<V: Value> Product<V> for WeightedSum<V> {
    fn len(&self) -> usize {
        self.ends.last().map_or(0, |&end| end)
    }

    #[inline]
    fn visit(&self, range: Range<usize>, mut sink: impl FnMut(V, f64)) {
        let (mut at, mut part) =
            (range.start, self.ends.partition_point(|&end| end <= range.start));
        while at < range.end {
            let ((terms, weight), end) = (&self.parts[part], self.ends[part]);
            let start = end - terms.len();
            for (value, p) in &terms[at - start..end.min(range.end) - start] {
                sink(value.clone(), weight * p);
            }
            (at, part) = (end, part + 1);
        }
    }

    fn by_ranges(&self, sample: &[V]) -> Option<Terms<V>> {
        super::by_ranges(self, sample)
    }
}

impl<V: Value> Grid<V> for WeightedSum<V> {
    fn lines(&self) -> usize {
        self.parts.len()
    }

    fn length(&self, line: usize) -> usize {
        self.parts[line].0.len()
    }

    #[inline]
    fn at(&self, line: usize, place: usize) -> (V, f64) {
        let (terms, weight) = &self.parts[line];
        (terms[place].0.clone(), weight * terms[place].1)
    }
}
