//! Tells when arithmetic on short decimals has left no error, by redoing it in fixed point, so that a result stays a
//! point.

use super::allowance::LEAST_DETAIL;
use crate::numeric::POWERS_OF_TEN;

/// Every whole number up to this is a double, and is its own shortest decimal.
const WHOLE: f64 = (1_u64 << 53) as f64;
/// The place of the last digit tried, below the first. No two decimals of 15 digits share a double, and the
/// first digit's place is known only to within one.
const LAST_DIGIT: i32 = 13;

/// The decimal that `x` stands for, as units of 10 to the minus so many places, if it is short.
#[inline]
fn digits(x: f64) -> Option<(i128, u32)> {
    if x.abs() <= WHOLE && x == (x as i64) as f64 {
        return Some((i128::from(x as i64), 0));
    }
    // 1233 / 4096 is log10(2).
    let first = (((x.abs().to_bits() >> 52) as i32 - 1023) * 1233) >> 12;
    let places = usize::try_from(LAST_DIGIT - first).ok()?.min(POWERS_OF_TEN.len() - 1);
    let units = (x * POWERS_OF_TEN[places] + 0.5_f64.copysign(x)) as i64;
    (units as f64 / POWERS_OF_TEN[places] == x).then_some((i128::from(units), places as u32))
}

/// The size of the last digit of `x`, if it is a decimal of up to 12 digits. Infinite for 0.
pub(crate) fn last_digit(x: f64) -> Option<f64> {
    let (mut units, mut places) =
        digits(x).map(|(units, places)| ((units as i64).abs(), places as i32))?;
    if units == 0 {
        return Some(f64::INFINITY);
    }
    while units % 10 == 0 {
        (units, places) = (units / 10, places - 1);
    }
    (units < 1_000_000_000_000).then(|| 10_f64.powi(-places))
}

/// Whether a rounded sum of this `size` could lose something of its term `x`: its last digit if it is a short
/// decimal and `is_exact`, and else all of it.
#[inline]
pub(crate) fn is_lost_in(x: f64, is_exact: bool, size: f64) -> bool {
    x != 0.0 && is_exact.then(|| last_digit(x)).flatten().unwrap_or(x.abs()) < LEAST_DETAIL * size
}

/// The units of a decimal at no fewer `places` than its own.
fn at_places((units, own): (i128, u32), places: u32) -> Option<i128> {
    units.checked_mul(10_i128.checked_pow(places - own)?)
}

/// Whether the decimals of `a` and `b` add up to exactly that of `sum`.
pub(crate) fn is_exact_sum(a: f64, b: f64, sum: f64) -> bool {
    let check = || {
        let (sum, a, b) = (digits(sum)?, digits(a)?, digits(b)?);
        let places = a.1.max(b.1).max(sum.1);
        Some(at_places(a, places)?.checked_add(at_places(b, places)?)? == at_places(sum, places)?)
    };
    check() == Some(true)
}

/// Whether the decimals of `a` and `b` multiply to exactly that of `product`.
pub(crate) fn is_exact_product(a: f64, b: f64, product: f64) -> bool {
    let check = || {
        let (product, a, b) = (digits(product)?, digits(a)?, digits(b)?);
        let exact = (a.0 * b.0, a.1 + b.1);
        let places = exact.1.max(product.1);
        Some(at_places(exact, places)? == at_places(product, places)?)
    };
    check() == Some(true)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::*;

    #[test]
    fn short_decimals_are_exact_and_their_neighbours_are_not() {
        let mut rng = Pcg64Mcg::seed_from_u64(1);
        let typed = |units: i64, places: u32| format!("{units}e-{places}").parse::<f64>().unwrap();
        for _ in 0..5000 {
            let [(a, p), (b, q)] =
                [(); 2].map(|()| (rng.random_range(1..99_999), rng.random_range(0..7)));
            let (x, y) = (typed(a, p), typed(-b, q));
            let sum = typed(a * 10_i64.pow(q) - b * 10_i64.pow(p), p + q);
            let product = typed(-a * b, p + q);
            assert!(is_exact_sum(x, y, sum) && is_exact_product(x, y, product), "{x} {y}");
            assert!(
                !is_exact_sum(x, y, sum.next_up()) && !is_exact_product(x, y, product.next_down())
            );
        }
        assert!(!is_exact_sum(1e15, 1e-5, 1e15) && !is_exact_product(3.0, 1.0 / 3.0, 1.0));
    }
}
