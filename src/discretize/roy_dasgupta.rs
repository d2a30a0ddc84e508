//! Unit cells of a standard form (Roy and Dasgupta 2001 for the normal, 2002 for the Weibull).

use super::{Discretization, Terms, cell_masses};
use crate::numeric::Chance;
use crate::{Distribution, Error, Result};

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    if let Some((mean, sd)) = distribution.as_pair("normal") {
        let masses = cell_masses(how.unit_steps().skip(1).map(|z| Chance::from_score(z - 0.5)));
        return Ok(how.unit_steps().map(|z| mean + sd * z).zip(masses).collect());
    }
    if !(matches!(distribution.family(), "weibull" | "exponential" | "rayleigh")
        && distribution.is_quick()
        && !distribution.is_repeated())
    {
        return Err(Error::not_applicable(format!(
            "it is defined for normal and Weibull variables, not {distribution}"
        )));
    }
    if how.points != 9 {
        return Err(Error::not_applicable(format!(
            "for a Weibull it is defined for 9 points, not {}",
            how.points
        )));
    }
    let standard = Distribution::weibull(3.5, 5.0)?;
    let masses = cell_masses((1..9).map(|edge| standard.below(f64::from(edge))));
    Ok((0..9)
        .map(|cell| distribution.locate(standard.below(f64::from(cell) + 0.5)))
        .zip(masses)
        .collect())
}
