//! Remembers the distributions of modules by what they are made of.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

/// A 128-bit hash, long enough that equal prints can be taken for equal things.
pub(crate) type Print = u128;

pub(crate) fn fingerprint(thing: &impl Hash) -> Print {
    let mut state = DefaultHasher::new();
    thing.hash(&mut state);
    let first = state.finish();
    state.write_u8(1);
    Print::from(first) << 64 | Print::from(state.finish())
}

/// Holds results up to a fixed total size, then forgets them all. What is in steady use is soon back.
pub(crate) struct Cache<T>(Mutex<(HashMap<Print, Arc<T>>, usize)>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    /// The most terms, nodes or cells held.
    const CAPACITY: usize = 1 << 20;

    pub(crate) fn get_or<E>(
        &self,
        print: Print,
        size: impl FnOnce(&T) -> usize,
        make: impl FnOnce() -> Result<Arc<T>, E>,
    ) -> Result<Arc<T>, E> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = lock().0.get(&print) {
            return Ok(found.clone());
        }
        let made = make()?;
        let (map, held) = &mut *lock();
        if *held > Self::CAPACITY {
            map.clear();
            *held = 0;
        }
        *held += 8 + size(&made);
        map.insert(print, made.clone());
        Ok(made)
    }
}
