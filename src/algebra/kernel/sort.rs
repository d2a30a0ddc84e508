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

/// A counting sort of `from` into `to`. Returns where each of the `classes` ends.
fn deal<'a, V: Value>(
    from: impl Iterator<Item = &'a [(V, f64)]> + Clone,
    to: &mut [(V, f64)],
    classes: usize,
    class: impl Fn(u64) -> usize,
) -> Vec<u32> {
    let mut next = vec![0_u32; classes];
    from.clone().flatten().for_each(|term| next[class(term.0.rank())] += 1);
    let mut start = 0;
    for count in &mut next {
        start += std::mem::replace(count, start);
    }
    from.flatten().for_each(|term| {
        let at = &mut next[class(term.0.rank())];
        to[*at as usize] = term.clone();
        *at += 1;
    });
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

    let dealt: Vec<(Terms<V>, Vec<u32>)> = parallel::map(&pieces(range.clone(), PIECE), |piece| {
        let mut raw = Vec::with_capacity(piece.len());
        product.visit(piece.clone(), |value, p| raw.push((value, p)));
        let mut terms = vec![(V::blank(), 0.0); raw.len()];
        let class = |rank| usize::from(bucket_of[slots.of(rank)]);
        let ends = deal(std::iter::once(raw.as_slice()), &mut terms, buckets, class);
        (terms, ends)
    });
    let parts = |bucket: usize| {
        dealt.iter().map(move |(terms, ends)| {
            &terms[bucket.checked_sub(1).map_or(0, |before| ends[before]) as usize
                ..ends[bucket] as usize]
        })
    };

    let mut terms = vec![(V::blank(), 0.0); range.len()];
    let mut rest = terms.as_mut_slice();
    let homes: Vec<_> = (0..buckets)
        .filter_map(|bucket| rest.split_off_mut(..parts(bucket).map(<[_]>::len).sum()))
        .collect();
    parallel::map_mut(homes, |bucket, home| sort_bucket(parts(bucket), home));
    super::merge::add_equal(&mut terms);
    terms
}

fn sort_bucket<'a, V: Value>(
    parts: impl Iterator<Item = &'a [(V, f64)]> + Clone,
    home: &mut [(V, f64)],
) {
    if home.is_empty() {
        return;
    }
    let ranks = parts.clone().flatten().map(|term| term.0.rank());
    let (first, last) =
        ranks.fold((u64::MAX, 0), |(first, last), rank| (first.min(rank), last.max(rank)));
    let slots = Slots::new(first, last, 8 * home.len());
    let ends = deal(parts, home, slots.last + 1, |rank| slots.of(rank));
    let mut start = 0;
    for end in ends {
        if end - start > 16 {
            home[start as usize..end as usize].sort_by_key(|term| term.0.rank());
        }
        start = end;
    }
    // What is left out of order is at most 16 places from home.
    let mut highest = 0;
    for i in 0..home.len() {
        let rank = home[i].0.rank();
        if rank < highest {
            let mut at = i;
            while at > 0 && home[at - 1].0.rank() > rank {
                home.swap(at - 1, at);
                at -= 1;
            }
        }
        highest = highest.max(rank);
    }
}
