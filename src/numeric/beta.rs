//! The regularised incomplete beta function.
//!
//! statrs' `beta_reg` loses accuracy above shapes of about 1e4, and cannot be given `1 - x` exactly,
//! which the upper tail needs.

use super::gamma::{continued_fraction, log_gap, stirling_remainder};
use super::{Chance, normal, roots};

/// `ln(x^a y^b / B(a, b))`, where `y = 1 - x`.
pub(crate) fn ln_kernel(a: f64, b: f64, x: f64, y: f64) -> f64 {
    let n = a + b;
    let excess = x * b - y * a;
    (a * b / n).ln() / 2.0 - normal::SQRT_TAU.ln() + stirling_remainder(n)
        - (stirling_remainder(a) + stirling_remainder(b))
        - (a * log_gap(excess / a, x * n / a) + b * log_gap(-excess / b, y * n / b))
}

/// The chance that a beta variable is at most `x`, where `y = 1 - x`.
pub(crate) fn below(a: f64, b: f64, x: f64, y: f64) -> Chance {
    if x <= 0.0 || y <= 0.0 {
        Chance::of(x > 0.0)
    } else if x * (b + 1.0) < y * (a + 1.0) {
        Chance::small(lower_tail(a, b, x, y))
    } else {
        Chance::small(lower_tail(b, a, y, x)).not()
    }
}

/// The continued fraction of Didonato and Morris, which stays accurate when one shape is huge.
fn lower_tail(a: f64, b: f64, x: f64, y: f64) -> f64 {
    let shift = a * y - b * x + 1.0;
    let fraction = continued_fraction(a * shift / (a + 1.0), |m| {
        let odd = a + 2.0 * m - 1.0;
        let numerator = (a + m - 1.0) * (a + b + m - 1.0) * m * (b - m) * x * x / (odd * odd);
        (numerator, m + m * (b - m) * x / odd + (a + m) * (shift + m * (1.0 + y)) / (odd + 2.0))
    });
    ln_kernel(a, b, x, y).exp() / fraction
}

/// The `p` quantile of a beta variable, with its complement. A shape of 0 puts all mass at that end.
pub(crate) fn quantile(a: f64, b: f64, p: f64) -> Chance {
    if a <= 0.0 || b <= 0.0 {
        return Chance::of(a > 0.0);
    }
    let from_logit = |t: f64| Chance { yes: 1.0 / (1.0 + (-t).exp()), no: 1.0 / (1.0 + t.exp()) };
    let miss = |t: f64| {
        let x = from_logit(t);
        below(a, b, x.yes, x.no).yes - p
    };
    let (centre, spread) = ((a / b).ln(), (1.0 / a + 1.0 / b).sqrt());
    let root = roots::rising(miss, centre, spread, 1e-14);
    root.map_or(Chance::of(a > b), from_logit)
}
