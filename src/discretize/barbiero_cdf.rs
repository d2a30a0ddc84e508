//! Quantiles at even steps of the normal score, with the mass between their midpoints (Barbiero 2012).

use super::{Discretization, Terms, cell_masses};
use crate::numeric::grid;
use crate::{Distribution, Result};

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    let reach = how.reach.unwrap_or(2.5);
    let points: Vec<f64> =
        grid(-reach, reach, how.points - 1).map(|z| distribution.at_score(z)).collect();
    let masses =
        cell_masses(points.windows(2).map(|pair| distribution.below(pair[0].midpoint(pair[1]))));
    Ok(points.iter().copied().zip(masses).collect())
}
