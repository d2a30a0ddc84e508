//! The regularised incomplete gamma function.
//!
//! statrs forms `x^a e^-x / Γ(a)` from logarithms that cancel, which costs a digit for each power of
//! ten in the shape. An enclosure needs one accuracy for every shape, so the factor is built here from
//! Stirling's remainder instead.

use super::{Chance, normal};

/// `d - ln(1 + d)`, given both `d` and `1 + d` to full precision.
pub(crate) fn log_gap(d: f64, ratio: f64) -> f64 {
    if d.abs() > 0.25 {
        return d - ratio.ln();
    }
    let v = d / (2.0 + d);
    let series = (1..=11).rev().fold(0.0, |rest, k| v * v * (1.0 / f64::from(2 * k + 1) + rest));
    v * (d - 2.0 * series)
}

/// `ln Γ(a + 1)` less Stirling's approximation of it.
pub(super) fn stirling_remainder(a: f64) -> f64 {
    if a < 15.0 {
        return libm::lgamma(a + 1.0) - (a + 0.5) * a.ln() + a - normal::SQRT_TAU.ln();
    }
    let r = 1.0 / (a * a);
    (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r * (1.0 / 1680.0 - r / 1188.0)))) / a
}

/// `ln(x^a e^-x / Γ(a))`.
pub(crate) fn ln_kernel(a: f64, x: f64) -> f64 {
    if a < 15.0 {
        return a * x.ln() - x - libm::lgamma(a);
    }
    (a.sqrt() / normal::SQRT_TAU).ln() - a * log_gap((x - a) / a, x / a) - stirling_remainder(a)
}

/// The chance that a gamma variable of shape `a` and scale 1 is at most `x`.
pub(crate) fn below(a: f64, x: f64) -> Chance {
    if x <= 0.0 || x == f64::INFINITY {
        Chance::of(x > 0.0)
    } else if a >= 1e4 {
        uniform_expansion(a, x)
    } else if x < a + 1.0 {
        let (mut term, mut total, mut k) = (1.0 / a, 1.0 / a, a);
        while term > total * 1e-17 {
            k += 1.0;
            term *= x / k;
            total += term;
        }
        Chance::small(ln_kernel(a, x).exp() * total)
    } else {
        Chance::small(ln_kernel(a, x).exp() * upper_fraction(a, x)).not()
    }
}

/// The logarithm of the upper tail, finite where the tail underflows.
pub(crate) fn ln_sf(a: f64, x: f64) -> f64 {
    match below(a, x) {
        chance if chance.yes < 0.5 => (-chance.yes).ln_1p(),
        chance if chance.no > 1e-290 => chance.no.ln(),
        _ => ln_kernel(a, x) + upper_fraction(a, x).ln(),
    }
}

/// Legendre's continued fraction.
fn upper_fraction(a: f64, x: f64) -> f64 {
    continued_fraction(x + 1.0 - a, |k| (k * (a - k), x + 1.0 - a + 2.0 * k)).recip()
}

/// `first + n₁/(d₁ + n₂/(d₂ + …))` by Lentz's method, where `term(k)` is `(nₖ, dₖ)`.
pub(super) fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let nonzero = |x: f64| if x == 0.0 { 1e-300 } else { x };
    let (mut value, mut c, mut d) = (nonzero(first), nonzero(first), 0.0);
    for k in 1..100_000 {
        let (numerator, denominator) = term(f64::from(k));
        d = nonzero(denominator + numerator * d).recip();
        c = nonzero(denominator + numerator / c);
        value *= c * d;
        if (c * d - 1.0).abs() <= 3e-16 || value.is_nan() {
            break;
        }
    }
    value
}

/// Temme's expansion (DLMF 8.12), whose cost does not grow with the shape.
fn uniform_expansion(a: f64, x: f64) -> Chance {
    let d = (x - a) / a;
    let eta = (2.0 * log_gap(d, x / a)).sqrt().copysign(d);
    let z = eta * a.sqrt();
    if z.abs() > 39.0 {
        return Chance::of(z > 0.0);
    }
    let series = |terms: &[f64]| terms.iter().rev().fold(0.0, |rest, term| term + eta * rest);
    let (c0, c1) = if eta.abs() < 0.02 {
        (
            series(&[
                -1.0 / 3.0,
                1.0 / 12.0,
                -2.0 / 135.0,
                1.0 / 864.0,
                1.0 / 2835.0,
                -139.0 / 777_600.0,
            ]),
            series(&[-1.0 / 540.0, -1.0 / 288.0, 1.0 / 378.0, -77.0 / 77_760.0]),
        )
    } else {
        (1.0 / d - 1.0 / eta, eta.powi(-3) - d.powi(-3) - d.powi(-2) - 1.0 / (12.0 * d))
    };
    let c2 = series(&[25.0 / 6048.0, -139.0 / 51_840.0, 1.0 / 1296.0]);
    let rest = normal::pdf(z) / a.sqrt() * (c0 + (c1 + c2 / a) / a);
    let leading = Chance::from_score(z);
    Chance { yes: (leading.yes - rest).max(0.0), no: (leading.no + rest).max(0.0) }
}

/// Below this size of `t`, ln Γ(1 + t) is summed as its series, since `1 + t` would lose the digits of `t`.
const SERIES_LIMIT: f64 = 0.01;

/// The terms ζ(k) (−t)ᵏ / k of that series from k = 2 on, each with its k.
fn zeta_terms(t: f64) -> impl Iterator<Item = (i32, f64)> {
    const ZETA: [f64; 8] = [
        1.644_934_066_848_226_4,
        1.202_056_903_159_594_3,
        1.082_323_233_711_138_2,
        1.036_927_755_143_37,
        1.017_343_061_984_449,
        1.008_349_277_381_923,
        1.004_077_356_197_944,
        1.002_008_392_826_082,
    ];
    (2..).zip(ZETA).map(move |(k, zeta)| (k, zeta * (-t).powi(k) / f64::from(k)))
}

/// `ln Γ(1 + t)`, with its digits at a small `t`.
pub(crate) fn ln_gamma_1p(t: f64) -> f64 {
    if t.abs() > SERIES_LIMIT {
        return libm::lgamma(1.0 + t);
    }
    zeta_terms(t).map(|term| term.1).sum::<f64>() - statrs::consts::EULER_MASCHERONI * t
}

/// `ln(E[X²] / E[X]²)` where X is a unit exponential variable to the power `t`, as a Weibull or a Fréchet one is.
pub(crate) fn log_moment_ratio(t: f64) -> f64 {
    if t.abs() > SERIES_LIMIT {
        return libm::lgamma(1.0 + 2.0 * t) - 2.0 * libm::lgamma(1.0 + t);
    }
    zeta_terms(t).map(|(k, term)| term * (2_f64.powi(k) - 2.0)).sum()
}
