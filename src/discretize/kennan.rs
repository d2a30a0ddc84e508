//! Equally likely points, each the median of its slice (Kennan 2006).

use super::{Discretization, Terms};
use crate::numeric::Chance;
use crate::{Distribution, Result};

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    let count = how.points as f64;
    let median = |step: f64| {
        distribution
            .locate(Chance { yes: (count / 2.0 + step) / count, no: (count / 2.0 - step) / count })
    };
    Ok(how.unit_steps().map(|step| (median(step), 1.0)).collect())
}
