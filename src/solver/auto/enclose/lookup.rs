//! Counts the values up to a number, in a long ascending list, by a guide table (indexed search).
//!
//! The bucket of a value never falls as the value rises, so any origin and rate give the right count.

/// Ascending numbers with an index of even buckets, which spares most of a binary search's cache misses.
pub(super) struct Lookup {
    values: Vec<f64>,
    origin: f64,
    rate: f64,
    /// Where each bucket starts, and where the last ends.
    starts: Vec<u32>,
}

impl Lookup {
    pub(super) fn new(values: Vec<f64>) -> Self {
        // The buckets span the middle three quarters of the values, and a quarter as much on each side.
        let (origin, last) = (values[values.len() / 8], values[values.len() * 7 / 8]);
        let (origin, width) = (origin - (last - origin) / 4.0, 1.5 * (last - origin));
        let mut sorted = Self {
            origin,
            rate: values.len() as f64 / width,
            starts: vec![0; values.len() + 2],
            values,
        };
        if !(origin.is_finite() && sorted.rate.is_normal()) {
            (sorted.origin, sorted.rate) = (0.0, 0.0);
        }
        for i in 0..sorted.values.len() {
            let bucket = sorted.bucket(sorted.values[i]);
            sorted.starts[bucket + 1] += 1;
        }
        (1..sorted.starts.len()).for_each(|i| sorted.starts[i] += sorted.starts[i - 1]);
        sorted
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    fn bucket(&self, x: f64) -> usize {
        (((x - self.origin) * self.rate) as usize).min(self.values.len())
    }

    #[inline]
    pub(super) fn count_up_to(&self, x: f64) -> usize {
        let bucket = self.bucket(x);
        let (from, to) = (self.starts[bucket] as usize, self.starts[bucket + 1] as usize);
        from + self.values[from..to].partition_point(|&value| value <= x)
    }
}
