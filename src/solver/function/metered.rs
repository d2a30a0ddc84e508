//! A user's function that is never evaluated twice at one point, nor past a budget.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::HashMap;
use indexmap::IndexSet;

use crate::formula::{Custom, Operator};
use crate::{Result, Ugf, parallel};

/// A point's arguments, as bits.
type Key = Vec<u64>;

/// A point's value, once the thread that first asked for it has that.
type Slot = Arc<OnceLock<f64>>;

pub(super) struct Metered {
    function: Arc<dyn Operator>,
    most: u64,
    known: Mutex<HashMap<Key, Slot>>,
    is_overdrawn: AtomicBool,
}

/// The points that one thread is evaluating. If the function unwinds, they are left undefined, so that no other waits for ever.
struct Claimed(Vec<Slot>);

impl Drop for Claimed {
    fn drop(&mut self) {
        for slot in &self.0 {
            slot.get_or_init(|| f64::NAN);
        }
    }
}

impl Metered {
    pub(super) fn new(function: &Custom, most: u64) -> Self {
        let (known, is_overdrawn) = Default::default();
        Self { function: function.operator.clone(), most, known, is_overdrawn }
    }

    fn known(&self) -> MutexGuard<'_, HashMap<Key, Slot>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn calls(&self) -> u64 {
        self.known().len() as u64
    }

    pub(super) fn left(&self) -> u64 {
        self.most - self.calls()
    }

    /// Whether more calls were asked for than were left.
    pub(super) fn is_overdrawn(&self) -> bool {
        self.is_overdrawn.load(Ordering::Relaxed)
    }

    /// The function at some points, of which the new ones are one batch. If that is past the budget, they are NaN.
    /// A function of single points is run on all threads, if this is the `only_caller`.
    pub(super) fn at(&self, points: &[Vec<f64>], only_caller: bool) -> Vec<f64> {
        let keys: Vec<Key> = points
            .iter()
            .map(|point| point.iter().map(|x| (x + 0.0).to_bits()).collect())
            .collect();
        let mut known = self.known();
        let is_new = |key: &&Key| {
            !known.contains_key(*key) && !key.iter().any(|&bits| f64::from_bits(bits).is_nan())
        };
        let mut new: IndexSet<&Key> = keys.iter().filter(is_new).collect();
        if self.is_overdrawn() || (known.len() + new.len()) as u64 > self.most {
            self.is_overdrawn.store(true, Ordering::Relaxed);
            new.clear();
        }
        let claimed =
            Claimed(new.iter().map(|&key| known.entry(key.clone()).or_default().clone()).collect());
        let slots: Vec<Option<Slot>> = keys.iter().map(|key| known.get(key).cloned()).collect();
        drop(known);
        if !new.is_empty() {
            let rows: Vec<Vec<f64>> =
                new.iter().map(|key| key.iter().copied().map(f64::from_bits).collect()).collect();
            for (slot, value) in claimed.0.iter().zip(self.call(&rows, only_caller)) {
                slot.get_or_init(|| value);
            }
        }
        slots.iter().map(|slot| slot.as_ref().map_or(f64::NAN, |own| *own.wait())).collect()
    }

    fn call(&self, rows: &[Vec<f64>], only_caller: bool) -> Vec<f64> {
        if only_caller && !self.function.wants_blocks() {
            return parallel::map(rows, |row| self.function.apply(row));
        }
        let columns: Vec<Vec<f64>> =
            (0..rows[0].len()).map(|arg| rows.iter().map(|row| row[arg]).collect()).collect();
        let mut results = vec![f64::NAN; rows.len()];
        self.function
            .apply_to_block(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut results);
        results
    }
}

impl Operator for Arc<Metered> {
    fn apply(&self, args: &[f64]) -> f64 {
        self.at(&[args.to_vec()], false)[0]
    }

    fn apply_to_block(&self, columns: &[&[f64]], results: &mut [f64]) {
        let row = |point: usize| columns.iter().map(|column| column[point]).collect();
        results.copy_from_slice(&self.at(&(0..results.len()).map(row).collect::<Vec<_>>(), false));
    }

    fn wants_blocks(&self) -> bool {
        true
    }

    fn fold(&self, args: &[&Ugf]) -> Result<Ugf> {
        Ugf::tuples_in_blocks(args, &mut |columns, results| self.apply_to_block(columns, results))
    }
}
