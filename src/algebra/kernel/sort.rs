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

/// A counting sort of `from` into `to`, given each term's class. Leaves in `next` where each of the `count` classes
/// ends, and returns the size of the largest.
#[inline]
fn deal<'a, V: Value>(
    from: impl Iterator<Item = &'a [(V, f64)]>,
    mut classes: impl Iterator<Item = usize> + Clone,
    to: &mut [(V, f64)],
    (count, next): (usize, &mut Vec<u32>),
) -> u32 {
    next.clear();
    next.resize(count, 0);
    let next = &mut next[..];
    classes.clone().for_each(|class| next[class] += 1);
    let (mut start, mut most) = (0, 0);
    for size in next.iter_mut() {
        most = most.max(*size);
        start += std::mem::replace(size, start);
    }
    for part in from {
        for (term, class) in part.iter().zip(&mut classes) {
            to[next[class] as usize] = term.clone();
            next[class] += 1;
        }
    }
    most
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
        let (mut terms, mut ends) = (vec![blank.clone(); raw.len()], Vec::new());
        let classes = raw.iter().map(|term| usize::from(bucket_of[slots.of(term.0.rank())]));
        deal(std::iter::once(raw.as_slice()), classes, &mut terms, (buckets, &mut ends));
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
    parallel::map_mut(homes, |bucket, home| Sorter::default().sort(parts(bucket), home));
    super::merge::add_equal(&mut terms);
    terms
}

/// Sorts terms that fit in the cache, and keeps its room from one call to the next.
#[derive(Default)]
pub(super) struct Sorter {
    ranks: Vec<u64>,
    ends: Vec<u32>,
}

impl Sorter {
    /// A term has up to this many slots, and at least a quarter as many, so that few share one.
    const SLOTS_PER_TERM: usize = 6;
    /// A slot with more terms than this is sorted by itself, and the rest by one pass of insertions.
    const CROWDED: u32 = 16;

    /// Puts all of `parts` in `home`, in a stable order. Returns whether two values are equal.
    pub(super) fn sort<'a, V: Value>(
        &mut self,
        parts: impl Iterator<Item = &'a [(V, f64)]> + Clone,
        home: &mut [(V, f64)],
    ) -> bool {
        if home.is_empty() {
            return false;
        }
        self.ranks.clear();
        parts.clone().for_each(|part| self.ranks.extend(part.iter().map(|term| term.0.rank())));
        let (first, last) = self
            .ranks
            .iter()
            .fold((u64::MAX, 0), |(first, last), &rank| (first.min(rank), last.max(rank)));
        let slots = Slots::new(first, last, Self::SLOTS_PER_TERM * home.len());
        let classes = self.ranks.iter().map(|&rank| slots.of(rank));
        let most = deal(parts, classes, home, (slots.last + 1, &mut self.ends));
        if most > Self::CROWDED {
            let mut start = 0;
            for &end in &self.ends {
                if end - start > Self::CROWDED {
                    home[start as usize..end as usize].sort_by_key(|term| term.0.rank());
                }
                start = end;
            }
        }
        let (mut highest, mut has_equals) = (home[0].0.rank(), false);
        for i in 1..home.len() {
            let rank = home[i].0.rank();
            if rank <= highest {
                let mut at = i;
                while at > 0 && home[at - 1].0.rank() > rank {
                    home.swap(at - 1, at);
                    at -= 1;
                }
                has_equals |= at > 0 && home[at - 1].0.rank() == rank;
            }
            highest = highest.max(rank);
        }
        has_equals
    }
}
