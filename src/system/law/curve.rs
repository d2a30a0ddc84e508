//! A unit of which only the probability of having failed is known, as a function of time.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::Schedule;
use crate::numeric::Chance;
use crate::system::time::Moment;
use crate::{Error, Result};

/// A moment is moved this share of the way into its stretch, which puts it on its own side of a jump and changes no digit that counts.
const INTO_STRETCH: f64 = 1e-9;

pub(in crate::system) struct Curve {
    pub(in crate::system) failed_at: Box<dyn Fn(f64) -> Result<Chance> + Send + Sync>,
    pub(in crate::system) jumps: Schedule,
}

// Its function has no state that a panic could leave half changed.
impl UnwindSafe for Curve {}
impl RefUnwindSafe for Curve {}

impl Curve {
    pub(super) fn failed(&self, moment: Moment) -> Result<Chance> {
        let time = moment.age().ok_or_else(|| Error::not_applicable("it has no steady state"))?;
        (self.failed_at)(time + INTO_STRETCH * (moment.tested_until - time))
    }
}

impl std::fmt::Debug for Curve {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Curve").finish_non_exhaustive()
    }
}
