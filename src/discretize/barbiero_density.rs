//! Quantiles at unit steps of the normal score, weighted by the density (Barbiero's first method).

use super::{Discretization, Terms};
use crate::{Distribution, Error, Result};

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    let terms: Terms = how
        .unit_steps()
        .map(|z| distribution.at_score(z))
        .map(|x| (x, distribution.pdf(x)))
        .collect();
    match terms.iter().find(|term| !term.1.is_finite()) {
        Some((x, _)) => {
            Err(Error::not_applicable(format!("the density of {distribution} is infinite at {x}")))
        }
        None => Ok(terms),
    }
}
