//! Collects scalar terms by sorting: the fast path when few combinations collide.
//!
//! Pieces of the product are dealt into buckets of values, then each bucket is sorted in cache. Both
//! steps are stable, which fixes the order in which equal values are added.

use std::ops::Range;

use crate::{Value, parallel};

use super::{Product, Terms, pieces};

const PIECE: usize = 1 << 16;
const BUCKET: usize = 1 << 13;

/// Maps a range of ranks onto slots, in order.
struct Slots {
    first: u64,
    shift: u32,
    last: usize,
}

impl Slots {
    fn new(first: u64, last: u64, most: usize) -> Self {
        let shift = (64 - (last - first).leading_zeros()).saturating_sub(most.max(2).ilog2());
        Self { first, shift, last: ((last - first) >> shift) as usize }
    }

    #[inline]
    fn of(&self, rank: u64) -> usize {
        (rank.saturating_sub(self.first) >> self.shift).min(self.last as u64) as usize
    }
}

/// Replaces the size of each class by the place where it starts.
fn sizes_to_starts(sizes: &mut [u32]) {
    let mut start = 0;
    for size in sizes {
        start += std::mem::replace(size, start);
    }
}

/// A counting sort of `from` into `to`, given each term's class. Returns where each of the `count` classes ends.
#[inline]
fn deal<V: Value>(
    from: &[(V, f64)],
    classes: impl Iterator<Item = usize> + Clone,
    to: &mut [(V, f64)],
    count: usize,
) -> Vec<u32> {
    let mut next = vec![0; count];
    classes.clone().for_each(|class| next[class] += 1);
    sizes_to_starts(&mut next);
    for (term, class) in from.iter().zip(classes) {
        to[next[class] as usize] = term.clone();
        next[class] += 1;
    }
    next
}

pub(super) fn gather<V: Value>(
    product: &impl Product<V>,
    range: Range<usize>,
    sample: &[V],
) -> Terms<V> {
    let buckets = range.len().div_ceil(BUCKET);
    let slots = Slots::new(sample[0].rank(), sample[sample.len() - 1].rank(), 1 << 18);
    let mut seen = 0;
    let bucket_of: Vec<u16> = (0..=slots.last)
        .map(|slot| {
            seen += sample[seen..].iter().take_while(|value| slots.of(value.rank()) < slot).count();
            (seen * buckets / (sample.len() + 1)) as u16
        })
        .collect();

    let blank = (V::blank().unwrap_or_else(|| sample[0].clone()), 0.0);
    let dealt: Vec<(Terms<V>, Vec<u32>)> = parallel::map(&pieces(range.clone(), PIECE), |piece| {
        let mut raw = Vec::with_capacity(piece.len());
        product.visit(piece.clone(), |value, p| raw.push((value, p)));
        let mut terms = vec![blank.clone(); raw.len()];
        let classes = raw.iter().map(|term| usize::from(bucket_of[slots.of(term.0.rank())]));
        let ends = deal(&raw, classes, &mut terms, buckets);
        (terms, ends)
    });
    let parts = |bucket: usize| {
        dealt.iter().map(move |(terms, ends)| {
            &terms[bucket.checked_sub(1).map_or(0, |before| ends[before]) as usize
                ..ends[bucket] as usize]
        })
    };

    let mut terms = super::pages::blank_terms(blank.0, range.len());
    let mut rest = terms.as_mut_slice();
    let homes: Vec<_> = (0..buckets)
        .filter_map(|bucket| rest.split_off_mut(..parts(bucket).map(<[_]>::len).sum()))
        .collect();
    parallel::map_mut(homes, |bucket, home| {
        Sorter::default().sort(&parts(bucket).collect::<Vec<_>>().concat(), home)
    });
    super::merge::add_equal(&mut terms);
    terms
}

/// Sorts terms that fit in the cache, and keeps its room from one call to the next.
///
/// It is a radix sort of two digits on each term's slot. There are hundreds of slots to a term, so few terms share one and
/// have to be compared.
#[derive(Default)]
pub(super) struct Sorter {
    /// Each term's slot in the upper half, and its index in the lower.
    keys: Vec<u64>,
    spare: Vec<u64>,
}

impl Sorter {
    /// The values of one digit, whose counters stay in the first-level cache.
    const RADIX: usize = 1 << 11;

    /// Puts `terms` in `home`, in a stable order. Returns whether two values are equal.
    pub(super) fn sort<V: Value>(&mut self, terms: &[(V, f64)], home: &mut [(V, f64)]) -> bool {
        let (mut first, mut last) = (u64::MAX, 0);
        self.keys.resize(terms.len(), 0);
        for (key, term) in self.keys.iter_mut().zip(terms) {
            *key = term.0.rank();
            (first, last) = (first.min(*key), last.max(*key));
        }
        self.sort_keys(first.min(last), last);
        for (to, &key) in home.iter_mut().zip(&self.keys) {
            *to = terms[key as u32 as usize].clone();
        }
        let (mut start, mut has_equals) = (0, false);
        let is_shared = |pair: &[u64]| pair[0] >> 32 == pair[1] >> 32;
        while let Some(skipped) = self.keys[start..].windows(2).position(is_shared) {
            start += skipped;
            let count =
                1 + self.keys[start..].windows(2).take_while(|pair| is_shared(pair)).count();
            let slot = &mut home[start..start + count];
            slot.sort_by_key(|term| term.0.rank());
            has_equals |= slot.windows(2).any(|pair| pair[0].0.rank() == pair[1].0.rank());
            start += count;
        }
        has_equals
    }

    /// Turns ranks, which are from `first` to `last`, into keys, and sorts those by slot.
    fn sort_keys(&mut self, first: u64, last: u64) {
        let shift = Slots::new(first, last, Self::RADIX * Self::RADIX).shift;
        let low = |key: u64| (key >> 32) as usize % Self::RADIX;
        let high = |key: u64| (key >> 32) as usize / Self::RADIX % Self::RADIX;
        let (mut lows, mut highs) = ([0_u32; Self::RADIX], [0_u32; Self::RADIX]);
        for (index, key) in (0..).zip(&mut self.keys) {
            *key = (*key - first) >> shift << 32 | index;
            lows[low(*key)] += 1;
            highs[high(*key)] += 1;
        }
        sizes_to_starts(&mut lows);
        sizes_to_starts(&mut highs);
        self.spare.resize(self.keys.len(), 0);
        let (keys, spare) = (&mut self.keys[..], &mut self.spare[..]);
        for &key in &*keys {
            spare[lows[low(key)] as usize] = key;
            lows[low(key)] += 1;
        }
        for &key in &*spare {
            keys[highs[high(key)] as usize] = key;
            highs[high(key)] += 1;
        }
    }
}
