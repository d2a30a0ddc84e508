//! Work shared among threads, with results in order.
//!
//! Tasks reach rayon as trait objects, so that its machinery is compiled once and not for every closure.

use std::error::Error;
use std::sync::{Mutex, OnceLock, PoisonError};

use rayon::prelude::*;

use crate::interrupt;

/// Whether there are threads to share work with. Where the system refuses to start them, rayon would panic.
/// A forked process has none of its parent's, and would wait for them for ever.
fn has_threads() -> bool {
    static STARTED_IN: OnceLock<Option<u32>> = OnceLock::new();
    // The only error without a cause is that the pool had been started already.
    let start = || {
        rayon::ThreadPoolBuilder::new()
            .build_global()
            .err()
            .is_none_or(|error| error.source().is_none())
            .then(std::process::id)
    };
    rayon::current_thread_index().is_some()
        || *STARTED_IN.get_or_init(start) == Some(std::process::id())
}

/// Runs `task` on each index below `count`, in any order.
pub(crate) fn each(count: usize, task: &(dyn Fn(usize) + Sync)) {
    let task = |index: usize| {
        interrupt::check();
        task(index);
    };
    if count > 1 && has_threads() {
        let flag = interrupt::flag();
        // The fuse drops the pieces that are left once one has unwound.
        (0..count)
            .into_par_iter()
            .panic_fuse()
            .for_each(|index| interrupt::under(flag.clone(), || task(index)));
    } else {
        (0..count).for_each(task);
    }
}

/// `f` of each of `pieces` and its index, which may change it.
pub(crate) fn map_mut<'a, T: Send + 'a, U: Send>(
    pieces: impl IntoIterator<Item = &'a mut [T]>,
    f: impl Fn(usize, &mut [T]) -> U + Sync,
) -> Vec<U> {
    let pieces: Vec<Mutex<&mut [T]>> = pieces.into_iter().map(Mutex::new).collect();
    tabulate(pieces.len(), |i| f(i, &mut pieces[i].lock().unwrap_or_else(PoisonError::into_inner)))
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

/// The results of two unlike tasks.
pub(crate) fn join<A: Send, B: Send>(
    first: impl Fn() -> A + Sync,
    second: impl Fn() -> B + Sync,
) -> (A, B) {
    match both(|is_second| if is_second { (None, Some(second())) } else { (Some(first()), None) }) {
        [(Some(a), _), (_, Some(b))] => (a, b),
        _ => unreachable!("each task fills its own side"),
    }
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
