//! Equal cells, each with its mass at its midpoint (An, Huang and Liu 2008, case 1).

use std::str::FromStr;

use super::{Discretization, Terms, cell_masses};
use crate::numeric::grid;
use crate::{Distribution, Error, Result};

/// What [`Discretizer::Midpoint`](crate::Discretizer::Midpoint) does with the mass outside its range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tails {
    /// Leave it out, as the paper does. The UGF is partial.
    Drop,
    /// Scale the cells up to a mass of 1.
    #[default]
    Normalize,
    /// Add it to the end cells.
    Fold,
}

impl FromStr for Tails {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let choices = [
            ("drop", Self::Drop),
            ("normalize", Self::Normalize),
            ("normalise", Self::Normalize),
            ("fold", Self::Fold),
        ];
        crate::error::choose("treatment of the tails", name, &choices)
    }
}

/// The quantiles at the normal scores ±`reach`, or the ends of the support where those are near.
pub(super) fn usual_range(distribution: &Distribution, reach: f64) -> (f64, f64) {
    let (least, greatest) = distribution.support();
    // A bound that is far from all the mass, as 0 is for a narrow Weibull, counts as unbounded.
    let (low, high) = (distribution.at_score(-reach), distribution.at_score(reach));
    let near = |bound: f64, quantile: f64| {
        if (bound - quantile).abs() < (high - low) / 4.0 { bound } else { quantile }
    };
    (near(least, low), near(greatest, high))
}

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    let (from, to) = how.range.unwrap_or_else(|| usual_range(distribution, 3.0));
    let edges: Vec<f64> = grid(from, to, how.points).collect();
    let mut masses: Vec<f64> =
        cell_masses(edges.iter().map(|&edge| distribution.below(edge))).collect();
    if how.tails == Some(Tails::Fold) {
        masses[1] += masses[0];
        masses[how.points] += masses[how.points + 1];
    }
    let inside = &masses[1..=how.points];
    if inside.iter().all(|&mass| mass == 0.0) {
        return Err(Error::invalid(format!(
            "{distribution} has no probability between {from} and {to}"
        )));
    }
    Ok(edges.windows(2).map(|cell| cell[0].midpoint(cell[1])).zip(inside.iter().copied()).collect())
}
