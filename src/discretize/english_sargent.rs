//! Gauss–Hermite nodes about the mean and sd (English, Sargent and Landers 1996). With three points it is
//! D'Errico and Zaino's rule.

use super::recurrence::Recurrence;
use super::{Discretization, Terms};
use crate::{Distribution, Result};

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    let (mean, sd) = distribution.finite_moments()?;
    let rule = Recurrence::hermite(how.points).rule()?;
    // Averaging with the mirror image makes the rule exactly symmetric.
    let pairs = rule.iter().zip(rule.iter().rev());
    Ok(pairs.map(|(a, b)| (mean + sd * (a.0 - b.0) / 2.0, a.1 + b.1)).collect())
}
