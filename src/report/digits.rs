//! Probabilities written with the digits that are known, and no more.

use crate::numeric::Chance;
use crate::text;

/// The significant digits that survive a relative error.
pub(super) fn known(relative_error: f64) -> usize {
    (-relative_error.log10()).clamp(1.0, 8.0) as usize
}

pub(super) fn probability(chance: Chance, digits: usize) -> String {
    chance.written(digits)
}

/// `x >= 0` rounded up or down to `digits` significant digits.
fn directed(x: f64, digits: usize, up: bool) -> f64 {
    let read = |text: String| text.parse().unwrap_or(x);
    let nearest: f64 = read(text::rounded(x, digits));
    if nearest == x || (nearest > x) == up {
        return nearest;
    }
    let unit = 10_f64.powf(x.log10().floor() + 1.0 - digits as f64);
    read(text::rounded(if up { nearest + unit } else { nearest - unit }, digits))
}

/// Bounds on a probability, rounded outwards.
pub(super) fn range(lower: Chance, upper: Chance, digits: usize) -> String {
    let end = |chance: Chance, up: bool| {
        let flip = chance.yes > 0.5;
        probability(
            Chance::small(directed(chance.not_if(flip).yes, digits, up != flip)).not_if(flip),
            digits,
        )
    };
    format!("{} to {}", end(lower, false), end(upper, true))
}

/// A number to six digits, or a dash.
pub(super) fn number(x: impl Into<Option<f64>>) -> String {
    short(x, 6)
}

pub(super) fn short(x: impl Into<Option<f64>>, digits: usize) -> String {
    x.into().filter(|x| x.is_finite()).map_or("-".to_owned(), |x| text::rounded(x, digits))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reliability_never_rounds_to_one() {
        let shown = |failure: f64| probability(Chance::small(failure).not(), 4);
        assert_eq!(
            [0.0, 1.4251e-21, 5.05294e-7, 0.0275].map(shown),
            ["1", "1 - 1.425e-21", "0.9999994947", "0.9725"]
        );
    }

    #[test]
    fn bounds_round_outwards() {
        assert_eq!(range(Chance::small(0.012_39), Chance::small(0.012_41), 3), "0.0123 to 0.0125");
        assert_eq!(range(Chance::small(0.987_69), Chance::small(0.999_121), 2), "0.987 to 0.99913");
    }
}
