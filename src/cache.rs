//! Remembers the distributions of modules by what they are made of.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

/// A 128-bit hash, long enough that equal fingerprints can be taken for equal things.
pub(crate) type Fingerprint = u128;

pub(crate) fn fingerprint(thing: &impl Hash) -> Fingerprint {
    let mut state = DefaultHasher::new();
    thing.hash(&mut state);
    let first = state.finish();
    state.write_u8(1);
    Fingerprint::from(first) << 64 | Fingerprint::from(state.finish())
}

/// Holds results up to a fixed total size, then forgets them all. What is in steady use is soon back.
pub(crate) struct Cache<T>(Mutex<(HashMap<Fingerprint, Arc<T>>, usize)>);

impl<T> Default for Cache<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cache<T> {
    /// The most terms, nodes or cells held.
    const CAPACITY: usize = 1 << 20;

    /// What an entry counts as beside its own size.
    const OVERHEAD: usize = 8;

    fn lock(&self) -> MutexGuard<'_, (HashMap<Fingerprint, Arc<T>>, usize)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn get(&self, key: Fingerprint) -> Option<Arc<T>> {
        self.lock().0.get(&key).cloned()
    }

    pub(crate) fn insert(&self, key: Fingerprint, size: usize, made: Arc<T>) {
        let (map, held) = &mut *self.lock();
        if *held > Self::CAPACITY {
            map.clear();
            *held = 0;
        }
        *held += Self::OVERHEAD + size;
        map.insert(key, made);
    }

    /// What is held for `key`, or else what `make` gives. The lock is not held while it runs.
    pub(crate) fn get_or(
        &self,
        key: Fingerprint,
        size: fn(&T) -> usize,
        make: impl FnOnce() -> T,
    ) -> Arc<T> {
        self.get(key).unwrap_or_else(|| {
            let made = Arc::new(make());
            self.insert(key, size(&made), made.clone());
            made
        })
    }
}
