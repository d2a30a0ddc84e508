//! The kernels behind ⊗, and the choice between them.
//!
//! Work is cut into pieces by its size alone and the pieces are added in order, so the bits of a result
//! do not depend on the number of threads.

pub(super) mod compound;
pub(crate) mod convolve;
pub(crate) mod fast;
mod hash;
pub(super) mod lattice;
mod merge;
mod pages;
mod ranges;
mod sort;
mod weighted_sum;

use std::ops::Range;

pub(super) use merge::{collect_like, merge, sorted};
pub(super) use ranges::gather as by_ranges;
pub(super) use weighted_sum::WeightedSum;

use super::Value;
use crate::{Error, Result, parallel};

pub(crate) const MAX_TERMS: usize = 1 << 25;
const MAX_COMBINATIONS: f64 = 1e11;
/// Up to this many combinations, choosing a kernel costs more than it saves.
const SMALL: usize = 1 << 15;

/// Up to this many, sorting them costs less than making a map.
const TINY: usize = 1 << 6;

pub(super) type Terms<V> = Vec<(V, f64)>;

/// The terms of a product before like terms are collected, in a fixed order.
pub(super) trait Product<V>: Sync {
    fn len(&self) -> usize;
    fn visit(&self, range: Range<usize>, sink: impl FnMut(V, f64));

    /// Whether only one operand has several terms. The results are then often in order already.
    fn is_one_line(&self) -> bool {
        false
    }

    /// What [`by_ranges`] makes of it, if it is a grid.
    fn by_ranges(&self, _sample: &[V]) -> Option<Terms<V>> {
        None
    }
}

/// Terms in lines, none of them empty. A product of two operands has a line for each value of one, with a place for each
/// value of the other.
pub(super) trait Grid<V>: Sync {
    fn lines(&self) -> usize;
    fn length(&self, line: usize) -> usize;
    fn at(&self, line: usize, place: usize) -> (V, f64);
}

pub(crate) fn too_many_terms() -> Error {
    Error::too_large(format!(
        "the result has more than {MAX_TERMS} terms, the limit; compress the operands first"
    ))
}

/// The number of combinations of operands of these sizes.
pub(super) fn combinations(sizes: impl Iterator<Item = usize>) -> Result<usize> {
    let count: f64 = sizes.map(|size| size as f64).product();
    if count > MAX_COMBINATIONS.min(usize::MAX as f64) {
        return Err(Error::too_large(format!(
            "the operands have {count:.1e} combinations, past the limit of {MAX_COMBINATIONS:e}; \
             compress them first, or compose them two at a time"
        )));
    }
    Ok(count as usize)
}

fn pieces(range: Range<usize>, size: usize) -> Vec<Range<usize>> {
    range.clone().step_by(size).map(|start| start..range.end.min(start + size)).collect()
}

/// The product's terms in key order, with equal values added.
pub(super) fn gather<V: Value>(product: &impl Product<V>) -> Result<Terms<V>> {
    let all = 0..product.len();
    if all.len() <= TINY || all.len() <= SMALL && V::SCALAR && product.is_one_line() {
        let mut terms = Vec::with_capacity(all.len());
        product.visit(all, |value, p| terms.push((value, p)));
        return Ok(sorted(terms));
    }
    if all.len() <= SMALL {
        return Ok(hash::gather(product, all, &(0..0)));
    }
    let sample = sample(product);
    let lone = sample.chunk_by(|a, b| a.key() == b.key()).filter(|run| run.len() == 1).count();
    let window = hash::window(&sample, all.len());
    // The share of values seen once estimates how often a new combination misses the map.
    let hashing = !window.is_empty() || 2 * lone < sample.len() || !V::SCALAR;
    if let Some(terms) = (!hashing).then(|| product.by_ranges(&sample)).flatten() {
        return Ok(terms);
    }
    let mut total = Vec::new();
    for block in pieces(all.clone(), 1 << 22) {
        let terms = if hashing {
            let size = (all.len() / 8).clamp(1 << 16, 1 << 20);
            let parts = parallel::map(&pieces(block, size), |piece| {
                hash::gather(product, piece.clone(), &window)
            });
            parts.into_iter().fold(Vec::new(), merge::merge)
        } else {
            sort::gather(product, block, &sample)
        };
        total = merge::merge(total, terms);
        if total.len() > MAX_TERMS {
            return Err(too_many_terms());
        }
    }
    Ok(total)
}

/// Sorted values from across the product.
fn sample<V: Value>(product: &impl Product<V>) -> Vec<V> {
    let count = (product.len() / 256).clamp(1 << 10, 1 << 14);
    let mut values = Vec::with_capacity(count);
    for i in 0..count as u64 {
        // Multiples of the golden ratio fall into step with no row length.
        let at = (u128::from(i.wrapping_mul(0x9E37_79B9_7F4A_7C15)) * product.len() as u128) >> 64;
        product.visit(at as usize..at as usize + 1, |value, _| values.push(value));
    }
    values.sort_unstable_by_key(V::key);
    values
}
