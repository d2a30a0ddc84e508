//! Taguchi's three equally likely levels, which keep the mean and the variance.

use super::{Discretization, Terms};
use crate::{Distribution, Result};

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    let (mean, sd) = distribution.finite_moments()?;
    Ok(how.unit_steps().map(|step| (mean + 1.5_f64.sqrt() * sd * step, 1.0)).collect())
}
