//! Passes over sorted terms that collect equal and like values.

use std::cmp::Ordering;

use crate::{Value, parallel};

use super::Terms;
use crate::algebra::like::{self, Residue};

fn join<V>(terms: &mut Terms<V>, same: impl Fn(&V, &V) -> bool) {
    terms.dedup_by(|next, kept| {
        let same = same(&kept.0, &next.0);
        if same {
            kept.1 += next.1;
        }
        same
    });
}

pub(super) fn add_equal<V: Value>(terms: &mut Terms<V>) {
    join(terms, |a, b| a.key() == b.key());
}

/// Any terms in key order, with equal values added.
pub(in crate::algebra) fn sorted<V: Value>(mut terms: Terms<V>) -> Terms<V> {
    if V::SCALAR {
        terms.sort_by_key(|term| term.0.rank());
    } else {
        terms.sort_by_key(|term| term.0.key());
    }
    add_equal(&mut terms);
    terms
}

/// Merges two sorted lists.
pub(in crate::algebra) fn merge<V: Value>(a: Terms<V>, b: Terms<V>) -> Terms<V> {
    if a.is_empty() || b.is_empty() {
        return if a.is_empty() { b } else { a };
    }
    let mut merged = Vec::with_capacity(a.len() + b.len());
    let mut b = b.into_iter().peekable();
    for (value, mut p) in a {
        let key = value.key();
        while let Some(other) = b.next_if(|other| other.0.key() <= key) {
            match other.0.key().cmp(&key) {
                Ordering::Equal => p += other.1,
                _ => merged.push(other),
            }
        }
        merged.push((value, p));
    }
    merged.extend(b);
    merged
}

/// Applies the like-term rule to sorted terms, and drops those without mass.
pub(in crate::algebra) fn collect_like<V: Value>(
    terms: Terms<V>,
    residue: Option<Residue>,
) -> Terms<V> {
    snap_and_join(terms, &|piece| match &residue {
        Some(residue) => piece.iter_mut().for_each(|term| term.0.snap(Some(residue))),
        None => piece.iter_mut().for_each(|term| term.0.snap(None)),
    })
}

/// The same for values that come from UGFs, and so are snapped already.
pub(super) fn join_like<V: Value>(terms: Terms<V>) -> Terms<V> {
    snap_and_join(terms, &|_| ())
}

type Snap<'a, V> = dyn Fn(&mut [(V, f64)]) + Sync + 'a;

fn snap_and_join<V: Value>(mut terms: Terms<V>, snap_piece: &Snap<'_, V>) -> Terms<V> {
    // Returns whether the piece is already as it should be, which spares most large results a pass.
    let snap = |piece: &mut [(V, f64)]| {
        snap_piece(piece);
        // Without a branch for each term, this vectorises.
        let pairs = piece.iter().zip(piece.iter().skip(1));
        let first = piece.first().is_none_or(|term| term.1 > 0.0);
        pairs.fold(first, |all, (term, next)| all & (next.1 > 0.0) & term.0.is_well_below(&next.0))
    };
    const PIECE: usize = 1 << 13;
    let clean = if terms.len() <= 4 * PIECE {
        snap(&mut terms)
    } else {
        !parallel::map_mut(terms.chunks_mut(PIECE), |_, piece| snap(piece)).contains(&false)
            && terms.windows(2).skip(PIECE - 1).step_by(PIECE).all(apart)
    };
    if !clean || !V::SCALAR {
        terms.retain(|term| term.1 > 0.0);
        if !V::SCALAR {
            align_coordinates(&mut terms);
        }
        if !terms.is_sorted_by_key(|term| term.0.key()) {
            terms.sort_by_key(|term| term.0.key());
        }
        join(&mut terms, V::alike);
    }
    if terms.len() < terms.capacity() / 2 {
        terms.shrink_to_fit();
    }
    terms
}

#[inline]
fn apart<V: Value>(pair: &[(V, f64)]) -> bool {
    pair[0].0.is_well_below(&pair[1].0)
}

/// Gives like floats in the same coordinate one value, since like vectors need not be neighbours.
fn align_coordinates<V: Value>(terms: &mut Terms<V>) {
    let mut rewrite_all = |change: &mut dyn FnMut(usize, f64, bool) -> f64| {
        for term in terms.iter_mut() {
            let mut coordinates = 0..;
            term.0.rewrite(&mut |x, single| change(coordinates.next().unwrap_or(0), x, single));
        }
    };
    let mut columns: Vec<(Vec<f64>, bool)> = Vec::new();
    rewrite_all(&mut |coordinate, x, single| {
        if coordinate == columns.len() {
            columns.push((Vec::new(), single));
        }
        columns[coordinate].0.push(x);
        x
    });
    for (column, single) in &mut columns {
        column.retain(|x| !x.is_nan());
        crate::numeric::sort(column);
        column.dedup_by(|a, b| {
            if *single { like::alike(*a as f32, *b as f32) } else { like::alike(*a, *b) }
        });
    }
    rewrite_all(&mut |coordinate, x, _| {
        let column = &columns[coordinate].0;
        column.partition_point(|&kept| kept <= x).checked_sub(1).map_or(x, |at| column[at])
    });
}
