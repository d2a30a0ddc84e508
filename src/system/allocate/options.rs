//! What an allocation aims for.

use std::fmt;
use std::sync::Arc;

use crate::study::Target;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Aim {
    Target(Target),
    Budget(f64),
}

/// The target or the budget of [`System::allocate`](crate::system::System::allocate), and its settings.
#[derive(Clone)]
#[must_use]
pub struct AllocationOptions {
    pub(crate) aim: Aim,
    pub(crate) mixing: bool,
    pub(super) progress: Option<Arc<dyn Fn(u64, u64) + Send + Sync>>,
}

impl AllocationOptions {
    /// Asks for the cheapest design with at least this availability, and of those the most available.
    pub fn target(availability: impl Into<Target>) -> Self {
        Self { aim: Aim::Target(availability.into()), mixing: true, progress: None }
    }

    /// Asks for the most available design that costs no more than this, and of those the cheapest.
    pub fn budget(cost: f64) -> Self {
        Self { aim: Aim::Budget(cost), mixing: true, progress: None }
    }

    /// Whether a stage may have units of several versions, as it may by default.
    pub fn mixing(self, mixing: bool) -> Self {
        Self { mixing, ..self }
    }

    /// Calls `report(done, total)` as the limit on work is used up. Most searches end long before it is.
    pub fn progress(self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(report)), ..self }
    }
}

impl fmt::Debug for AllocationOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AllocationOptions")
            .field("aim", &self.aim)
            .field("mixing", &self.mixing)
            .finish_non_exhaustive()
    }
}
