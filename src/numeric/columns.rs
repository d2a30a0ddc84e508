//! Arithmetic on whole columns of numbers, in loops that vectorise.
//!
//! The system's `exp` and `ln` take one number at a time, and the crates that take several choose their instructions
//! when they are compiled. These are the usual argument reductions and series, without branches. They use no fused
//! multiply-add, so their bits do not depend on the instructions chosen. Both are within 4 ulps.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use multiversion::multiversion;

/// ln 2 in two parts. The first has 32 bits, so that its product with an exponent is exact.
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// 1.5 × 2⁵². Adding it rounds a small number to a whole one, which the sum's last bits then hold.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// Within this size of argument, an exponential is a normal double.
pub(crate) const LARGEST_EXPONENT: f64 = 700.0;
/// The terms of the exponential's series. Within ±(ln 2) / 2, the first that is left out is under 5e-18.
const EXP_TERMS: usize = 14;
/// The terms of the series of artanh s / s, in s². For s within ±0.172, the first that is left out is under 1e-18.
const LN_TERMS: usize = 11;
/// An order statistic within this many places of an end is found by comparing whole columns.
const MOST_RANKS: usize = 8;

/// eˣ, for x within ±[`LARGEST_EXPONENT`].
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    const COEFFICIENTS: [f64; EXP_TERMS] = {
        let (mut all, mut factorial, mut k) = ([1.0; EXP_TERMS], 1.0, 1);
        while k < EXP_TERMS {
            factorial *= k as f64;
            all[k] = 1.0 / factorial;
            k += 1;
        }
        all
    };
    let shifted = x * LOG2_E + ROUNDER;
    let doublings = shifted - ROUNDER;
    let rest = (x - doublings * LN_2[0]) - doublings * LN_2[1];
    let power_of_two = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    polynomial(&COEFFICIENTS, rest) * power_of_two
}

/// ln x, for a positive normal double. With x = m 2ᵏ and m near 1, ln m is 2 artanh((m − 1) / (m + 1)).
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    const COEFFICIENTS: [f64; LN_TERMS] = {
        let (mut all, mut k) = ([2.0; LN_TERMS], 1);
        while k < LN_TERMS {
            all[k] = 2.0 / (2 * k + 1) as f64;
            k += 1;
        }
        all
    };
    const FRACTION: u64 = (1 << 52) - 1;
    // The exponent then steps at √2, and not at 2.
    let moved = x.to_bits().wrapping_add(1_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let doublings = f64::from_bits(ROUNDER.to_bits() + (moved >> 52)) - (ROUNDER + 1023.0);
    let near_one = f64::from_bits((moved & FRACTION) + FRAC_1_SQRT_2.to_bits());
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    doublings * LN_2[0] + (doublings * LN_2[1] + ratio * polynomial(&COEFFICIENTS, ratio * ratio))
}

/// Horner's rule on the even and on the odd terms, which halves the chain of operations that wait for each other.
#[inline(always)]
pub(crate) fn polynomial<const N: usize>(coefficients: &[f64; N], x: f64) -> f64 {
    let (square, mut sums) = (x * x, [coefficients[N - 2], coefficients[N - 1]]);
    for k in (0..N - 2).rev() {
        sums[(k + N) % 2] = sums[(k + N) % 2] * square + coefficients[k];
    }
    sums[N % 2] + x * sums[(N + 1) % 2]
}

/// The start of the unit step that holds `x`, as an index and as a double. At a whole number it is either neighbour.
/// A negative or huge `x`, or NaN, gives a huge index. This is quicker than a cast, which has to saturate.
#[inline(always)]
pub(crate) fn floor_and_value(x: f64) -> (usize, f64) {
    let shifted = (x - 0.5) + ROUNDER;
    let index = shifted.to_bits().wrapping_sub(ROUNDER.to_bits());
    (usize::try_from(index).unwrap_or(usize::MAX), shifted - ROUNDER)
}

/// `f64::min` would spend time on NaN. This gives `b` if either is.
#[inline(always)]
pub(crate) fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(crate) fn greatest(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// `value` where `condition` holds, and else NaN.
#[inline(always)]
pub(crate) fn only_if(condition: bool, value: f64) -> f64 {
    if condition { value } else { f64::NAN }
}

/// [`exp`], or NaN outside its range.
#[inline(always)]
pub(crate) fn exp_or_nan(x: f64) -> f64 {
    only_if(x.abs() < LARGEST_EXPONENT, exp(x))
}

/// [`ln`], or NaN outside its range.
#[inline(always)]
pub(crate) fn ln_or_nan(x: f64) -> f64 {
    only_if((x >= f64::MIN_POSITIVE) & x.is_finite(), ln(x))
}

/// Without the early exit, which would keep the loop from vectorising.
#[inline(always)]
pub(crate) fn has_nan(column: &[f64]) -> bool {
    column.iter().fold(false, |any, x| any | x.is_nan())
}

/// Replaces each number by its exponential, with an argument that is out of range taken at the nearest end.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn saturating_exp(column: &mut [f64]) {
    for x in column {
        *x = exp(least(LARGEST_EXPONENT, greatest(-LARGEST_EXPONENT, *x)));
    }
}

/// Adds `factor` times `column` to `totals`.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn add_scaled(totals: &mut [f64], factor: f64, column: &[f64]) {
    totals.iter_mut().zip(column).for_each(|(total, x)| *total += factor * x);
}

/// In each place, the `k`-th largest of the columns' numbers, or NaN if any is.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn kth_largest(k: usize, columns: &[&[f64]], out: &mut [f64]) {
    let from_least = columns.len() + 1 - k;
    let (sign, rank) = if k <= from_least { (1.0, k) } else { (-1.0, from_least) };
    if rank > MOST_RANKS {
        for (i, out) in out.iter_mut().enumerate() {
            let mut row: Vec<f64> = columns.iter().map(|column| column[i]).collect();
            *out = *row.select_nth_unstable_by(k - 1, |a, b| b.total_cmp(a)).1;
        }
    } else {
        // Each column is inserted into the leading ones, which are kept in order.
        let mut leading = vec![f64::NEG_INFINITY; rank * out.len()];
        for column in columns {
            out.iter_mut().zip(*column).for_each(|(out, x)| *out = sign * x);
            for leader in leading.chunks_exact_mut(out.len().max(1)) {
                for (leader, x) in leader.iter_mut().zip(&mut *out) {
                    (*leader, *x) = (greatest(*leader, *x), least(*leader, *x));
                }
            }
        }
        let last = &leading[(rank - 1) * out.len()..];
        out.iter_mut().zip(last).for_each(|(out, x)| *out = sign * x);
    }
    for column in columns {
        out.iter_mut().zip(*column).for_each(|(out, x)| *out = only_if(!x.is_nan(), *out));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::grid;

    #[test]
    fn the_series_are_within_four_ulps_of_libm() {
        let is_near =
            |found: f64, plain: f64| (found - plain).abs() <= 3.0 * f64::EPSILON * plain.abs();
        for x in grid(-699.0, 699.0, 200_003).chain(grid(-1.0, 1.0, 200_003)) {
            assert!(is_near(exp(x), libm::exp(x)), "exp({x})");
            assert!(is_near(ln(x.exp()), libm::log(x.exp())), "ln({})", x.exp());
        }
        assert_eq!([exp(0.0), ln(1.0)], [1.0, 0.0]);
        let outside = [0.0, -1.0, 1e-310, f64::INFINITY, f64::NAN].map(ln_or_nan);
        assert!(outside.into_iter().chain([-701.0, 701.0].map(exp_or_nan)).all(f64::is_nan));
    }
}
