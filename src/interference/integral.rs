//! The interference of two distributions, by integration.
//!
//! The variable of integration is the stress's normal score. There every family is smooth and light-tailed,
//! whatever its own tails or density do.

use crate::numeric::Chance;
use crate::numeric::normal::{self, MAX_SCORE};
use crate::numeric::quadrature::{self, Goal};
use crate::{Distribution, Error, Result, text};

/// The chance that `strength` exceeds `stress`.
pub(super) fn success(strength: &Distribution, stress: &Distribution) -> Result<Chance> {
    let failure = at_most(strength, stress)?;
    Ok(if failure <= 0.5 {
        Chance::small(failure).not()
    } else {
        Chance::small(at_most(stress, strength)?)
    })
}

/// P(a ≤ b).
fn at_most(a: &Distribution, b: &Distribution) -> Result<f64> {
    let (low, high) = (Corner::new(a, b, false), Corner::new(a, b, true));
    let score = |x: f64| b.below(x).score().clamp(-MAX_SCORE, MAX_SCORE);
    let from = score(low.as_ref().map_or(a.support().0, |corner| corner.edge));
    let to = high.as_ref().map_or(MAX_SCORE, |corner| score(corner.edge));
    let landmarks =
        [-30.0, -20.0, -12.0, -8.0, -4.0, -2.0, 0.0, 2.0, 4.0, 8.0].map(|z| score(a.at_score(z)));
    let corners = a.corners().into_iter().chain(b.corners()).map(score);
    let breaks = quadrature::breaks(from, to.max(from), 4.0, landmarks.into_iter().chain(corners));
    let integrand = |z: f64| normal::pdf(z) * a.cdf(b.at_score(z));
    let integral = quadrature::integrate(
        integrand,
        &breaks,
        Goal { absolute: 1e-310, ..Goal::relative(1e-11) },
    );
    let value = integral.value
        + low.map_or(0.0, |corner| corner.share)
        + high.map_or(0.0, |corner| corner.share);
    if integral.error <= 1e-8 * value + 1e-305 {
        return Ok(value.min(1.0));
    }
    Err(Error::no_solution(format!(
        "the interference of {a} and {b} did not converge: it is {} ± {}; shift both so that they overlap near 0",
        text::rounded(value, 8),
        text::rounded(integral.error, 1)
    )))
}

/// An end of the support that both distributions share. Floats are too coarse to resolve it, but that
/// close to it both tails are powers of the distance, which settles the comparison.
struct Corner {
    edge: f64,
    /// P(a ≤ b, with b in the corner).
    share: f64,
}

impl Corner {
    fn new(a: &Distribution, b: &Distribution, upper: bool) -> Option<Self> {
        let end = |d: &Distribution| if upper { d.support().1 } else { d.support().0 };
        (end(a) == end(b) && end(a).is_finite()).then_some(())?;
        let at = |depth: f64| {
            end(a) + (if upper { -depth } else { depth }) * (3e-9 * end(a).abs()).max(1e-290)
        };
        let (edge, deeper) = (at(1.0), at(1.0 / 16.0));
        let tail = |d: &Distribution, x: f64| d.below(x).not_if(upper).yes;
        let power = |d: &Distribution| (tail(d, edge) / tail(d, deeper)).ln();
        let both = tail(a, edge) * tail(b, edge);
        let a_nearer = if both > 1e-300 { both / (1.0 + power(a) / power(b)) } else { 0.0 };
        let share = if upper { tail(b, edge) - a_nearer } else { a_nearer };
        share.is_finite().then_some(Self { edge, share })
    }
}
