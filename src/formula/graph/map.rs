//! Functions of one argument that carry data of their own: a table of points, or a variable's distribution.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::Rounding;
use crate::cache::Fingerprint;
use crate::rigorous::{Interval, LinearBound};

/// A function that is defined on the whole line. It is never given NaN, or an interval that is wholly undefined.
pub(crate) trait Mapping: Send + Sync {
    fn value(&self, x: f64, rounding: Rounding) -> f64;

    /// The values at many points, with binary rounding. NaN stays NaN.
    fn values(&self, column: &[f64], out: &mut [f64]) {
        for (out, &x) in out.iter_mut().zip(column) {
            *out = if x.is_nan() { x } else { self.value(x, Rounding::Binary) };
        }
    }

    fn slope(&self, x: f64) -> f64;

    /// Holds the real values over `range`.
    fn image(&self, range: Interval) -> Interval;

    /// The same for a narrow range, where speed matters more than the last digits. An end may be NaN.
    fn quick_image(&self, [lo, hi]: [f64; 2]) -> [f64; 2] {
        let image = self.image(Interval::new(lo, hi));
        [image.lo, image.hi]
    }

    /// A line that it stays near over a bounded `range`.
    fn line(&self, range: Interval) -> Option<LinearBound>;

    /// Holds every difference quotient within `range`.
    fn slopes(&self, range: Interval) -> Interval;

    /// Whether it may be level somewhere, and so make an atom of a continuous argument.
    fn has_levels(&self) -> bool;

    /// Whether an integral over it should look for steps, and not trust an even grid.
    fn may_be_abrupt(&self) -> bool {
        self.has_levels()
    }

    /// What its [`line`](Self::line) costs, where that of a table of quantiles costs 1.
    fn cost(&self) -> usize {
        1
    }

    /// The arguments at which it may turn, however near each other, in ascending order.
    fn turns(&self) -> Vec<f64> {
        Vec::new()
    }

    /// Whether it is finite wherever its argument is.
    fn keeps_finite(&self) -> bool {
        true
    }

    /// For one that rises strictly, the greatest argument at which it is at most a given value.
    fn inverse(&self) -> Option<Map> {
        None
    }
}

/// A [`Mapping`] as part of a graph. Two are equal if their fingerprints are.
#[derive(Clone)]
pub(crate) struct Map(Arc<(Fingerprint, Box<dyn Mapping>)>);

impl Map {
    pub(crate) fn new(key: Fingerprint, mapping: impl Mapping + 'static) -> Self {
        Self(Arc::new((key, Box::new(mapping))))
    }
}

impl std::ops::Deref for Map {
    type Target = dyn Mapping;

    fn deref(&self) -> &Self::Target {
        &*self.0.1
    }
}

impl PartialEq for Map {
    fn eq(&self, other: &Self) -> bool {
        self.0.0 == other.0.0
    }
}

impl Eq for Map {}

impl Hash for Map {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.0.hash(state);
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("map")
    }
}
