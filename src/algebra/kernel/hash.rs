//! Collects terms in a map: the definition of ⊗, and the fast path when many combinations collide.

use std::ops::Range;

use foldhash::quality::FixedState;
use indexmap::IndexMap;

use super::{Product, Terms};
use crate::Value;

/// The whole numbers that are worth an array in front of the map: none, unless all of `sample` are.
pub(super) fn window<V: Value>(sample: &[V], combinations: usize) -> Range<i64> {
    let wholes: Option<Vec<i64>> = sample.iter().map(V::whole).collect();
    let Some(&[first, .., last]) = wholes.as_deref() else { return 0..0 };
    if last.abs_diff(first) > (combinations as u64 / 16).min(1 << 18) {
        return 0..0;
    }
    let margin = 1 + (last - first) / 8;
    first.saturating_sub(margin)..last.saturating_add(margin)
}

pub(super) fn gather<V: Value>(
    product: &impl Product<V>,
    range: Range<usize>,
    window: &Range<i64>,
) -> Terms<V> {
    let mut map: IndexMap<V::Key, (V, f64), FixedState> = IndexMap::default();
    let mut insert = |value: V, p: f64| map.entry(value.key()).or_insert((value, 0.0)).1 += p;
    let mut slots = vec![0.0; window.end.abs_diff(window.start) as usize];
    if slots.is_empty() {
        product.visit(range, insert);
    } else {
        let (start, slots, insert) = (window.start, slots.as_mut_slice(), &mut insert);
        product.visit(range, move |value, p| {
            match value.whole().and_then(|whole| slots.get_mut(whole.wrapping_sub(start) as usize))
            {
                Some(slot) => *slot += p,
                None => rarely(insert, value, p),
            }
        });
    }
    let wholes = window
        .clone()
        .zip(slots)
        .filter(|slot| slot.1 > 0.0)
        .filter_map(|(whole, p)| Some((V::from_whole(whole)?, p)));
    let mut terms: Terms<V> = map.into_values().collect();
    terms.sort_unstable_by_key(|term| term.0.key());
    super::merge::merge(terms, wholes.collect())
}

/// Keeps the map's code out of the inner loop.
#[cold]
#[inline(never)]
fn rarely<V>(insert: &mut impl FnMut(V, f64), value: V, p: f64) {
    insert(value, p);
}
