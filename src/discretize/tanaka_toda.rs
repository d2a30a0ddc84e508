//! Even points, with the weights nearest to the density (in Kullback–Leibler divergence) that match the
//! first moments (Tanaka and Toda 2013). Newton's method solves the convex dual.

use nalgebra::{DMatrix, DVector};

use super::{Discretization, Terms, gauss, midpoint};
use crate::error::count_within;
use crate::numeric::grid;
use crate::{Distribution, Error, Result};

/// Up to four standard deviations each way, as in the paper, and less for few points, which need to lie
/// closer to carry the variance. The density may be 0 or infinite at an end of the support, so points stay inside.
fn usual_points(distribution: &Distribution, count: usize) -> Vec<f64> {
    let reach = (2.0 * (count - 1) as f64).sqrt().min(4.0);
    let (from, to) = midpoint::usual_range(distribution, reach);
    let (least, greatest) = distribution.support();
    let inside =
        |end: f64, bound: f64| if end == bound { (to - from) / (4 * count) as f64 } else { 0.0 };
    grid(from + inside(from, least), to - inside(to, greatest), count - 1).collect()
}

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    let (mean, sd) = distribution.finite_moments()?;
    let moments = count_within("moments", how.moments.unwrap_or(2), 1, (how.points - 1).min(10))?;
    let points = how.range.map_or_else(
        || usual_points(distribution, how.points),
        |(from, to)| grid(from, to, how.points - 1).collect(),
    );
    let mut targets = vec![0.0, 1.0];
    if moments > 2 {
        let rule = gauss::standard_rule(distribution, moments)?;
        targets.extend(
            (3..=moments as i32)
                .map(|order| rule.iter().map(|(x, p)| p * x.powi(order)).sum::<f64>()),
        );
    }
    let misses = DMatrix::from_fn(moments, points.len(), |order, i| {
        (((points[i] - mean) / sd).powi(order as i32 + 1) - targets[order])
            / targets[order].abs().max(1.0)
    });
    let prior = DVector::from_iterator(
        points.len(),
        points.iter().map(|&x| (distribution.pdf(x) * sd).ln()),
    );
    let tilted = |tilt: &DVector<f64>| (&prior + misses.tr_mul(tilt)).map(f64::exp);

    let mut tilt = DVector::zeros(moments);
    for _ in 0..200 {
        let weights = tilted(&tilt);
        let gradient = &misses * &weights;
        if gradient.norm() < 1e-12 * weights.sum() {
            return Ok(points.into_iter().zip(weights.iter().copied()).collect());
        }
        let weighted =
            DMatrix::from_fn(points.len(), moments, |i, order| weights[i] * misses[(order, i)]);
        let Some(step) = (&misses * weighted).cholesky().map(|hessian| hessian.solve(&gradient))
        else {
            break;
        };
        let mut trials = (0..40).map(|halvings| &tilt - &step * 0.5_f64.powi(halvings));
        let Some(better) =
            trials.find(|trial| tilted(trial).sum() <= weights.sum() * (1.0 + 1e-14))
        else {
            break;
        };
        tilt = better;
    }
    Err(Error::not_applicable(format!(
        "no weights on these {} points match {moments} moments of {distribution}; use more points or another range",
        how.points
    )))
}
