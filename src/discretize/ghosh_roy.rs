//! Fixed points, with the weights that match as many moments as they can (Ghosh and Roy 2011).

use super::{Discretization, Terms, gauss};
use crate::numeric::grid;
use crate::{Distribution, Error, Result, text};

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    let (mean, sd) = distribution.finite_moments()?;
    let points: Vec<f64> = match how.range {
        Some((from, to)) => grid((from - mean) / sd, (to - mean) / sd, how.points - 1).collect(),
        None => how.unit_steps().collect(),
    };
    // A point's weight is the mean of its Lagrange polynomial, which spares solving a Vandermonde system.
    let rule = gauss::standard_rule(distribution, how.points - 1)?;
    let term = |&point: &f64| {
        let others = || points.iter().filter(move |&&other| other != point);
        let lagrange =
            |x: f64| others().map(|other| (x - other) / (point - other)).product::<f64>();
        let (value, weight) =
            (mean + sd * point, rule.iter().map(|&(x, p)| p * lagrange(x)).sum::<f64>());
        if weight < -1e-12 {
            let (value, weight) = (text::rounded(value, 6), text::rounded(weight, 3));
            return Err(Error::not_applicable(format!(
                "the weight at {value} is negative ({weight}) for {distribution}; try other points or tanaka-toda"
            )));
        }
        Ok((value, if weight < 1e-14 { 0.0 } else { weight }))
    };
    points.iter().map(term).collect()
}
