//! A setting of how hard the enclosure works. **No value of one can make a bound false.**
//!
//! A setting chooses how finely to look. The bound is then computed from what was seen, with the allowances in
//! `rigorous/allowance.rs`, so a poor value costs width or time, and never truth. To check that, each setting lists
//! some absurd values, which a test tries. Work is counted in operations and not in seconds, so that results repeat.

pub(super) struct Effort<T: 'static> {
    usual: T,
    /// What stands for the usual value in that test.
    #[cfg_attr(not(test), expect(dead_code))]
    in_trials: T,
    #[cfg_attr(not(test), expect(dead_code))]
    absurd: &'static [T],
}

impl<T: Copy + std::fmt::Debug> Effort<T> {
    pub(super) const fn new(usual: T, absurd: &'static [T]) -> Self {
        Self { usual, in_trials: usual, absurd }
    }

    /// A smaller value, which keeps the test quick.
    pub(super) const fn in_trials(self, in_trials: T) -> Self {
        Self { in_trials, ..self }
    }

    #[inline]
    pub(super) fn get(&self) -> T {
        #[cfg(test)]
        if let Some((seed, share)) = TRIAL.get() {
            let hash =
                crate::cache::fingerprint(&(seed, format!("{:?}", (self.usual, self.absurd))));
            let (draw, choice) =
                (f64::from(hash as u32) / f64::from(u32::MAX), (hash >> 64) as usize);
            return if draw < share {
                self.absurd[choice % self.absurd.len()]
            } else {
                self.in_trials
            };
        }
        self.usual
    }
}

#[cfg(test)]
thread_local!(static TRIAL: std::cell::Cell<Option<(u64, f64)>> = const { std::cell::Cell::new(None) });

/// Runs `work` on a thread of its own, where each setting is absurd with probability `share`.
#[cfg(test)]
pub(super) fn trial<T: Send>(seed: u64, share: f64, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        TRIAL.set(Some((seed, share)));
        work()
    })
}
