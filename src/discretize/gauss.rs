//! A distribution's own Gauss rule.
//!
//! Raw moments are too ill-conditioned for narrow distributions, so the orthogonal polynomials come from
//! Stieltjes' procedure on the standardised variable.

use super::recurrence::Recurrence;
use super::{Discretization, Terms, english_sargent};
use crate::{Distribution, Result};

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    if distribution.as_pair("normal").is_some() {
        return english_sargent::terms(distribution, how);
    }
    let (mean, sd) = distribution.finite_moments()?;
    let rule = Recurrence::of(distribution, how.points)?.rule()?;
    Ok(rule.into_iter().map(|(x, weight)| (mean + sd * x, weight)).collect())
}

/// Standardised points with the same moments as `distribution`, up to order `moments`.
pub(super) fn standard_rule(distribution: &Distribution, moments: usize) -> Result<Terms> {
    Recurrence::of(distribution, moments / 2 + 1)?.rule()
}
