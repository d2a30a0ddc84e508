//! Memoization across solves.

use super::auto::{Law, Proposal};
use crate::cache::Cache;
use crate::exact::FoldCache;

/// Distributions of modules, and proposal densities, by what they are made of. A sweep shares one among its points.
#[derive(Default)]
pub(crate) struct SolverCache {
    pub(super) folds: FoldCache,
    pub(super) laws: Cache<Law>,
    /// The estimate, the guarantee and the importance factors share one fit.
    pub(super) proposals: Cache<Proposal>,
}
