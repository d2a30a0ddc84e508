//! A user's function that counts the points at which it is evaluated.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::formula::{Custom, Operator};
use crate::{Result, Ugf};

/// Threads count apart, since one shared counter would take longer than a quick function does.
const COUNTERS: usize = 32;

/// On a line of the processor's cache by itself.
#[derive(Default)]
#[repr(align(128))]
struct Counter(AtomicU64);

#[derive(Default)]
pub(crate) struct Tally([Counter; COUNTERS]);

impl Tally {
    fn add(&self, points: usize) {
        let thread = rayon::current_thread_index().map_or(0, |index| index + 1);
        self.0[thread % COUNTERS].0.fetch_add(points as u64, Ordering::Relaxed);
    }

    pub(crate) fn total(&self) -> u64 {
        self.0.iter().map(|counter| counter.0.load(Ordering::Relaxed)).sum()
    }
}

pub(super) struct Counted {
    function: Arc<dyn Operator>,
    tally: Arc<Tally>,
}

impl Counted {
    pub(super) fn new(function: &Custom) -> (Self, Arc<Tally>) {
        let tally = Arc::<Tally>::default();
        (Self { function: function.operator.clone(), tally: tally.clone() }, tally)
    }
}

impl Operator for Counted {
    fn apply(&self, args: &[f64]) -> f64 {
        self.tally.add(1);
        self.function.apply(args)
    }

    fn apply_to_block(&self, columns: &[&[f64]], results: &mut [f64]) {
        self.tally.add(results.len());
        self.function.apply_to_block(columns, results);
    }

    fn wants_blocks(&self) -> bool {
        self.function.wants_blocks()
    }

    fn fold(&self, args: &[&Ugf]) -> Result<Ugf> {
        let folded = self.function.fold(args)?;
        self.tally.add(args.iter().map(|arg| arg.len()).product());
        Ok(folded)
    }
}
