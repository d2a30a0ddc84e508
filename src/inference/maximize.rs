//! Finds the maximum of a likelihood, over both parameters or along a pin's path.

use nalgebra::{Matrix2, Vector2};
use statrs::function::gamma::digamma;

use super::family::Quantity;
use super::likelihood::{Parameters, Pin, Surface};
use super::standard::{Jet, NARROW, Standard};
use super::{Family, Observation, Sample};
use crate::numeric::{extent, gamma, roots, sum};

/// The maximum, and uncorrelated directions from it that are each one standard error long.
pub(super) type Top = (Parameters, Matrix2<f64>);

/// A height, its gradient, and the information: its second derivatives, negated.
type Local = (f64, Vector2<f64>, Matrix2<f64>);

/// The maximum over both parameters.
pub(super) fn free(surface: &Surface, sample: &Sample) -> Option<Top> {
    if let Some(standard) = surface.family.standard() {
        return location_scale(surface, standard);
    }
    let top = if sample.is_complete() {
        complete_gamma(surface, exposure_per_failure(sample))
    } else {
        censored_gamma(surface, sample)
    }?;
    let whiten = |axes: Matrix2<f64>| whitened(axes, surface.curvature(&top, &axes).1);
    Some((top, whiten(whiten(surface.rough_axes(&top))?)?))
}

fn exposure_per_failure(sample: &Sample) -> f64 {
    let failures = sample.failures() as f64;
    sum(sample.groups().iter().map(|group| group.last_seen() / failures * group.count))
}

/// Axes one standard error long, from the information along `axes`.
fn whitened(axes: Matrix2<f64>, information: Matrix2<f64>) -> Option<Matrix2<f64>> {
    let axes = axes * information.cholesky()?.l().transpose().try_inverse()?;
    axes.iter().all(|entry| entry.is_finite()).then_some(axes)
}

/// Newton's method with a line search. Returns the summit, and the information close by.
fn climb(
    mut at: Vector2<f64>,
    local: impl Fn(&Vector2<f64>) -> Local,
    step: impl Fn(&Local) -> Option<Vector2<f64>>,
) -> Option<(Vector2<f64>, Matrix2<f64>)> {
    // Within this squared distance in standard errors, rounding hides the rise, and the method needs no guard.
    const CLOSE: f64 = 1e-6;
    let (mut here, mut settling) = (local(&at), 0);
    for _ in 0..300 {
        let step = step(&here)?;
        if step.dot(&here.1) < CLOSE.max(1e-13 * here.0.abs()) {
            (at, settling) = (at + step, settling + 1);
            if settling == 2 {
                return Some((at, here.2));
            }
            here = local(&at);
            continue;
        }
        (at, here) = (0..50)
            .map(|halvings| at + step * 0.5_f64.powi(halvings))
            .map(|next| (next, local(&next)))
            .find(|next| next.1.0 > here.0)?;
    }
    None
}

/// The least and greatest finite limits of the rows.
fn span(surface: &Surface) -> (f64, f64) {
    extent(surface.rows.iter().flat_map(|row| [row.first_seen(), row.last_seen()]))
}

/// In a = location/scale and b = 1/scale the log-likelihood is concave, so the search cannot go astray.
fn location_scale(surface: &Surface, standard: Standard) -> Option<Top> {
    let (first, last) = span(surface);
    let (centre, unit) = (first.midpoint(last), last / 2.0 - first / 2.0);
    let local = |at: &Vector2<f64>| {
        let (mut gradient, mut information) = (Vector2::zeros(), Matrix2::zeros());
        let height = sum(surface.rows.iter().map(|row| {
            let ends = [row.from, row.to].map(|y| (y - centre) / unit);
            let term = row_term(standard, row, ends, at);
            gradient += term.1 * row.count;
            information += term.2 * row.count;
            term.0 * row.count
        }));
        let stretch = stretch(surface.exact, at[1]);
        (height + stretch.0, gradient + stretch.1, information + stretch.2)
    };
    let newton = |here: &Local| Some(here.2.cholesky()?.solve(&here.1));
    let (top, information) = climb(Vector2::new(0.0, 1.0), local, newton)?;
    let (a, b) = (top[0], top[1]);
    let jacobian = Matrix2::new(unit / b, -unit * a / (b * b), 0.0, -1.0 / b);
    Some((Vector2::new(centre + unit * a / b, (unit / b).ln()), whitened(jacobian, information)?))
}

/// The factor b in each of `count` densities. It has no height where b is negative.
fn stretch(count: f64, b: f64) -> Local {
    (count * b.ln(), Vector2::new(0.0, count / b), Matrix2::new(0.0, 0.0, 0.0, count / (b * b)))
}

/// One specimen's term at (a, b), where a value y has the score b y − a.
#[inline]
fn row_term(
    standard: Standard,
    row: &Observation,
    [from, to]: [f64; 2],
    at: &Vector2<f64>,
) -> Local {
    let (score, direction) = (|y: f64| at[1] * y - at[0], |y: f64| Vector2::new(-1.0, y));
    let single = |y: f64, [value, slope, bend]: Jet| {
        (value, direction(y) * slope, direction(y) * direction(y).transpose() * -bend)
    };
    if row.is_exact() {
        return single(to, standard.ln_density(score(to)));
    } else if row.is_suspension() {
        return single(from, standard.ln_above(score(from)));
    } else if row.from.is_infinite() {
        return single(to, standard.ln_below(score(to)));
    }
    let ln_mass = standard.ln_between(score(from), score(to));
    if score(to) - score(from) < NARROW {
        let middle = from.midpoint(to);
        let (density, stretch) =
            (single(middle, standard.ln_density(score(middle))), stretch(1.0, at[1]));
        return (ln_mass, density.1 + stretch.1, density.2 + stretch.2);
    }
    // With r = density / mass at each end, the gradient is the difference of r × direction, and so on.
    let end = |y: f64| {
        let [value, slope, _] = standard.ln_density(score(y));
        let ratio = (value - ln_mass).exp();
        single(y, [0.0, ratio, if ratio == 0.0 { 0.0 } else { ratio * slope }])
    };
    let (upper, lower) = (end(to), end(from));
    let gradient = upper.1 - lower.1;
    (ln_mass, gradient, upper.2 - lower.2 + gradient * gradient.transpose())
}

/// Solves ln a − ψ(a) = ln(mean) − mean(ln x), with both sides written so that they do not cancel.
fn complete_gamma(surface: &Surface, mean: f64) -> Option<Parameters> {
    let gap = sum(surface
        .rows
        .iter()
        .map(|row| row.count * gamma::log_gap((row.to - mean) / mean, row.to / mean)))
        / surface.failures;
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
            let fit = free(&Surface::new(sample, family, 0.0, true), sample)?.0;
            Some(Vector2::new(fit[0], (power * fit[1]).max(-4.0)))
        },
    );
    let start = starts.max_by(|a, b| surface.at(a).total_cmp(&surface.at(b)))?;
    // The search runs in rough standard errors from the start.
    let axes = surface.rough_axes(&start);
    let local = |shift: &Vector2<f64>| {
        let theta = start + axes * shift;
        let (gradient, information) = surface.curvature(&theta, &axes);
        (surface.at(&theta), gradient, information)
    };
    let uphill = |here: &Local| {
        here.2.iter().all(|entry| entry.is_finite()).then_some(())?;
        // Taking the curvatures' sizes keeps the step uphill where the surface is not concave.
        let mut eigen = here.2.symmetric_eigen();
        eigen.eigenvalues.apply(|value| *value = value.abs().max(1e-6).recip());
        let step = eigen.recompose() * here.1;
        Some(step * (2.0 / (axes * step).norm()).min(1.0))
    };
    Some(start + axes * climb(Vector2::zeros(), local, uphill)?.0)
}

/// A point of the path where the likelihood is far from overflowing.
fn safe_start(surface: &Surface, pin: Pin) -> f64 {
    let (first, last) = span(surface);
    match (pin.0, surface.family.standard()) {
        (Quantity::Spread, Some(Standard::Largest)) => first,
        (Quantity::Spread, Some(_)) => last,
        (Quantity::Spread, None) => last.ln(),
        (_, Some(_)) => (last - pin.1).max(pin.1 - first).ln(),
        (_, None) => (last.ln() - pin.1).max(0.0),
    }
}

/// The highest point of a pin's path, roughly, and its height, closely. `step` is well under a standard error.
pub(super) fn along(surface: &Surface, pin: Pin, guess: f64, step: f64) -> Option<(f64, f64)> {
    let height = |free: f64| surface.at(&surface.on_path(pin, free));
    roots::summit(height, guess, step)
        .or_else(|| roots::summit(height, safe_start(surface, pin), step))
}

/// The maximum along a pin's path: its free coordinate, and that one's standard error.
pub(super) fn pinned(surface: &Surface, sample: &Sample, pin: Pin) -> Option<(f64, f64)> {
    // A standard error this many times the rough one belongs to a plateau, not to a maximum.
    const PLATEAU: f64 = 1e3;
    if surface.family == Family::Exponential && !sample.has_intervals() {
        return Some((exposure_per_failure(sample).ln(), surface.failures.sqrt().recip()));
    }
    let rough_error = |free: f64| {
        let index = usize::from(pin.0 != Quantity::Spread);
        surface.rough_axes(&surface.on_path(pin, free))[(index, index)]
    };
    let start = safe_start(surface, pin);
    let mut free = along(surface, pin, start, rough_error(start))?.0;
    let mut error = rough_error(free);
    for _ in 0..4 {
        let step = surface.difference_step() * error.min(rough_error(free));
        let [below, here, above] =
            [-step, 0.0, step].map(|shift| surface.at(&surface.on_path(pin, free + shift)));
        let bend = 2.0 * here - below - above;
        (free, error) = (free + step * (above - below) / (2.0 * bend), step / bend.sqrt());
    }
    (error < PLATEAU * rough_error(free)).then_some((free, error))
}
