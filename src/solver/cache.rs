//! Memoization across solves.

use super::auto::Law;
use crate::cache::Cache;
use crate::exact::FoldCache;

/// Distributions of modules, by what they are made of. A sweep shares one among its points.
#[derive(Default)]
pub(crate) struct SolverCache {
    pub(super) folds: FoldCache,
    pub(super) laws: Cache<Law>,
}
