//! Pairs of distributions whose interference has a closed form.

use std::f64::consts::SQRT_2;

use crate::Distribution;
use crate::numeric::{Chance, normal};

/// The chance that `strength` exceeds `stress`.
pub(super) fn success(strength: &Distribution, stress: &Distribution) -> Option<Chance> {
    for family in ["normal", "lognormal"] {
        if let Some((strength, stress)) = strength.as_pair(family).zip(stress.as_pair(family)) {
            return Some(Chance::from_score((strength.0 - stress.0) / strength.1.hypot(stress.1)));
        }
    }
    let (strength, stress) = strength.as_weibull().zip(stress.as_weibull())?;
    if strength.0 == stress.0 {
        let odds = |a: f64, b: f64| (a / b).powf(stress.0);
        Some(Chance {
            yes: 1.0 / (1.0 + odds(stress.1, strength.1)),
            no: 1.0 / (1.0 + odds(strength.1, stress.1)),
        })
    } else if strength.0 == 2.0 * stress.0 {
        Some(steeper_wins(strength.1, stress))
    } else {
        (stress.0 == 2.0 * strength.0).then(|| steeper_wins(stress.1, strength).not())
    }
}

/// The chance that a Weibull of this `scale` exceeds one of half its shape. With the flatter one's hazard
/// `t` as the variable it is ∫ exp(−t − t²/2z²) dt, which is `z` times Mills' ratio.
fn steeper_wins(scale: f64, (flatter_shape, flatter_scale): (f64, f64)) -> Chance {
    let z = ((scale / flatter_scale).powf(flatter_shape) / SQRT_2).min(1e300);
    Chance { yes: (z * normal::mills(z)).min(1.0), no: normal::mills_complement(z) }
}
