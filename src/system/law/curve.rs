//! A unit of which only the probability of having failed is known, as a function of time.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::Schedule;
use crate::numeric::Chance;
use crate::system::time::Moment;
use crate::{Error, Result};

/// A moment is moved by this share of its time, towards the inside of its stretch. That is past the rounding of a jump's time, so it
/// falls on its own side.
const INTO_STRETCH: f64 = 1e-13;

pub(in crate::system) struct Curve {
    pub(in crate::system) failed_at: Box<dyn Fn(f64) -> Result<Chance> + Send + Sync>,
    /// An error if their times are not known.
    pub(in crate::system) jumps: Result<Schedule>,
}

// Its function has no state that a panic could leave half changed.
impl UnwindSafe for Curve {}
impl RefUnwindSafe for Curve {}

impl Curve {
    pub(super) fn failed(&self, moment: Moment) -> Result<Chance> {
        let time = moment.age().ok_or_else(|| Error::not_applicable("it has no steady state"))?;
        let (inwards, shift) = (moment.tested_until - time, INTO_STRETCH * time);
        (self.failed_at)(if inwards.abs() > shift { time + shift.copysign(inwards) } else { time })
    }
}

impl std::fmt::Debug for Curve {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Curve").finish_non_exhaustive()
    }
}
