//! Work shared among threads, with results in order.
//!
//! Tasks reach rayon as trait objects, so that its machinery is compiled once and not for every closure.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

fn each(count: usize, task: &(dyn Fn(usize) + Sync)) {
    match count {
        1 => task(0),
        _ => (0..count).into_par_iter().for_each(task),
    }
}

/// `f` of each index below `count`.
pub(crate) fn tabulate<U: Send>(count: usize, f: impl Fn(usize) -> U + Sync) -> Vec<U> {
    let slots: Vec<Mutex<Option<U>>> = (0..count).map(|_| Mutex::new(None)).collect();
    each(count, &|i| {
        let result = f(i);
        *slots[i].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok().flatten()).collect()
}

pub(crate) fn map<'a, T: Sync, U: Send>(items: &'a [T], f: impl Fn(&'a T) -> U + Sync) -> Vec<U> {
    tabulate(items.len(), |i| f(&items[i]))
}

pub(crate) fn map_chunks<T: Sync, U: Send>(
    items: &[T],
    size: usize,
    f: impl Fn(&[T]) -> U + Sync,
) -> Vec<U> {
    tabulate(items.len().div_ceil(size), |i| f(&items[i * size..items.len().min((i + 1) * size)]))
}

/// `f(false)` and `f(true)`.
pub(crate) fn both<U: Send>(f: impl Fn(bool) -> U + Sync) -> [U; 2] {
    let mut results = tabulate(2, |i| f(i == 1));
    [results.remove(0), results.remove(0)]
}

/// Joins the leaves of `items`, which is not empty, in a balanced tree that depends on their number alone.
pub(crate) fn balanced<T: Sync, U: Send>(
    items: &[T],
    leaf: &(dyn Fn(&T) -> U + Sync),
    join: &(dyn Fn(&U, &U) -> U + Sync),
) -> U {
    if let [only] = items {
        return leaf(only);
    }
    let (first, second) = items.split_at(items.len() / 2);
    let [a, b] = both(|later| balanced(if later { second } else { first }, leaf, join));
    join(&a, &b)
}
