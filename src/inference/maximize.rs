//! Finds the maximum of a likelihood.

use nalgebra::{Matrix2, Vector2};
use statrs::function::gamma::digamma;

use super::likelihood::{Parameters, Surface};
use super::{Family, Sample};
use crate::numeric::{gamma, roots, sum};

pub(super) fn maximum(surface: &Surface, sample: &Sample) -> Option<Parameters> {
    let mean = || {
        sum(sample
            .observations()
            .iter()
            .map(|observation| observation.0 / sample.failures() as f64))
    };
    match surface.family {
        Family::Exponential => Some(Vector2::new(mean().ln(), 0.0)),
        Family::Gamma if sample.failures() == sample.specimens() => complete_gamma(surface, mean()),
        Family::Gamma => censored_gamma(surface, sample),
        _ => location_scale(surface),
    }
}

/// Newton's method with a line search. `step` gives the move from a point and its squared length in
/// standard errors.
fn climb(
    mut at: Vector2<f64>,
    height: impl Fn(&Vector2<f64>) -> f64,
    step: impl Fn(&Vector2<f64>) -> Option<(Vector2<f64>, f64)>,
) -> Option<Vector2<f64>> {
    let mut settling = 0;
    for _ in 0..300 {
        let (step, length) = step(&at)?;
        // This close, rounding hides the rise, and Newton's method needs no guard.
        if length < 1e-6 {
            (at, settling) = (at + step, settling + 1);
            if settling == 2 {
                return Some(at);
            }
            continue;
        }
        let here = height(&at);
        at = (0..50)
            .map(|halvings| at + step * 0.5_f64.powi(halvings))
            .find(|next| height(next) > here)?;
    }
    None
}

/// In a = location/scale and b = 1/scale the log-likelihood is concave, so the search cannot go astray.
fn location_scale(surface: &Surface) -> Option<Parameters> {
    let (first, last) = (surface.rows[0].y, surface.rows[surface.rows.len() - 1].y);
    let (centre, unit, failures) =
        (first.midpoint(last), last / 2.0 - first / 2.0, surface.failures());
    let terms = |at: Vector2<f64>| {
        surface.rows.iter().map(move |row| {
            let y = (row.y - centre) / unit;
            (y, surface.standard(at[1] * y - at[0], row.censored).map(|term| row.count * term))
        })
    };
    let height = |at: &Vector2<f64>| failures * at[1].ln() + sum(terms(*at).map(|term| term.1[0]));
    let step = |at: &Vector2<f64>| {
        let mut gradient = Vector2::new(0.0, failures / at[1]);
        let mut information = Matrix2::new(0.0, 0.0, 0.0, failures / at[1].powi(2));
        for (y, [_, slope, bend]) in terms(*at) {
            let direction = Vector2::new(-1.0, y);
            gradient += direction * slope;
            information -= direction * direction.transpose() * bend;
        }
        let step = information.cholesky()?.solve(&gradient);
        Some((step, step.dot(&gradient)))
    };
    let top = climb(Vector2::new(0.0, 1.0), height, step)?;
    Some(Vector2::new(centre + unit * top[0] / top[1], (unit / top[1]).ln()))
}

/// Solves ln a − ψ(a) = ln(mean) − mean(ln x), with both sides written so that they do not cancel.
fn complete_gamma(surface: &Surface, mean: f64) -> Option<Parameters> {
    let gap = sum(surface
        .rows
        .iter()
        .map(|row| row.count * gamma::log_gap((row.y - mean) / mean, row.y / mean)))
        / surface.failures();
    let left = |a: f64| {
        let r = a.powi(-2);
        if a < 30.0 {
            a.ln() - digamma(a)
        } else {
            0.5 / a + r * (1.0 / 12.0 - r * (1.0 / 120.0 - r / 252.0))
        }
    };
    let log_shape = roots::rising(
        |log_shape| (gap / left(log_shape.exp())).ln(),
        (0.6 / gap).ln(),
        0.3,
        1e-14,
    )?;
    Some(Vector2::new(mean.ln(), log_shape))
}

/// Starts from the Weibull and lognormal fits, which a gamma lies between, and differences the likelihood.
fn censored_gamma(surface: &Surface, sample: &Sample) -> Option<Parameters> {
    let starts = [(Family::Weibull, -1.0), (Family::Lognormal, -2.0)].into_iter().filter_map(
        |(family, power)| {
            let fit = location_scale(&Surface::new(sample, family))?;
            Some(Vector2::new(fit[0], (power * fit[1]).max(-4.0)))
        },
    );
    let start = starts.max_by(|a, b| surface.at(a).total_cmp(&surface.at(b)))?;
    let step = |theta: &Parameters| {
        let axes = surface.rough_axes(theta);
        let (gradient, information) = surface.curvature(theta, &axes);
        information.iter().all(|entry| entry.is_finite()).then_some(())?;
        // Taking the curvatures' sizes keeps the step uphill where the surface is not concave.
        let mut eigen = information.symmetric_eigen();
        eigen.eigenvalues.apply(|value| *value = value.abs().max(1e-6).recip());
        let step = eigen.recompose() * gradient;
        Some(((axes * step).cap_magnitude(2.0), step.dot(&gradient)))
    };
    climb(start, |theta| surface.at(theta), step)
}
