//! What one solve can reuse from another.

use super::auto::Law;
use crate::Ugf;
use crate::cache::Cache;

/// Distributions of modules, by what they are made of. A sweep shares one among its points.
#[derive(Default)]
pub(crate) struct Memory {
    pub(super) ugfs: Cache<Ugf>,
    pub(super) laws: Cache<Law>,
}
