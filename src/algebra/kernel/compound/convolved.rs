//! A random sum by convolutions, which evaluate the count's polynomial at the summand. Every step multiplies or adds
//! positive masses, so all keep their digits.

use super::{Compound, Masses};
use crate::algebra::kernel::{MAX_TERMS, convolve, fast, lattice};
use crate::{interrupt, numeric, parallel};

/// The most places in all the convolutions of Estrin's scheme together: about a minute.
const MOST_PLACES: f64 = 1e9;
/// The most multiplications in one of those, or in all of Horner's rule: some seconds.
const MOST_PRODUCTS: f64 = 2e11;
/// The halves of a split go on two threads if they are to make about this many places.
const PARALLEL_PLACES: usize = 1 << 14;
/// Horner's rule is for up to this many values. Their powers have deep valleys, which transforms cannot vouch for.
const FEW_VALUES: usize = 32;
/// That is so only if they are this many places apart, on average.
const FAR_APART: i64 = 4;

/// The masses of all places, or at least of those before `end`. `None` if that is too much work.
pub(super) fn sum(sum: Compound<'_>, end: Option<i64>) -> Option<Masses> {
    let (least, greatest) = (sum.summand.first()?.0, sum.summand.last()?.0);
    (greatest - least < MAX_TERMS as i64).then_some(())?;
    // If no value is negative, a partial sum that is past the end cannot come back.
    let end = end.filter(|_| least >= 0);
    let taps: Vec<(usize, f64)> =
        sum.summand.iter().map(|&(place, p)| ((place - least) as usize, p)).collect();
    if taps.len() <= FEW_VALUES && greatest - least >= FAR_APART * taps.len() as i64 {
        by_horner(sum, &taps, end.unwrap_or(i64::MAX))
    } else {
        by_estrin(sum, Masses { first: least, masses: lattice::spread(&taps) }, end)
    }
}

/// Horner's rule: one copy of the summand at a time, whose `taps` are its places above the least.
fn by_horner(sum: Compound<'_>, taps: &[(usize, f64)], end: i64) -> Option<Masses> {
    let (support, most) = (sum.support()?, sum.counts.last()?.0);
    let length = (support.end.min(end) - support.start.min(0)) as f64;
    (most as f64 * taps.len() as f64 * length <= MOST_PRODUCTS).then_some(())?;
    let mut counts = sum.counts.iter().rev().peekable();
    let (mut total, mut spare) = (Masses::NONE, Vec::new());
    for count in (0..=most).rev() {
        interrupt::check();
        convolve::sparse(&total.masses, taps, &mut spare);
        std::mem::swap(&mut total.masses, &mut spare);
        total.first += sum.summand[0].0;
        total = total.trimmed(end);
        if let Some(&(_, p)) = counts.next_if(|term| term.0 == count) {
            total = added(total, Masses { first: 0, masses: vec![p] })?;
        }
    }
    Some(total)
}

/// Estrin's scheme: the counts are split by their binary digits, and the upper half of each split is multiplied by a
/// power of the summand.
fn by_estrin(sum: Compound<'_>, summand: Masses, end: Option<i64>) -> Option<Masses> {
    let mut scheme = Scheme { powers: Vec::new(), end: end.unwrap_or(i64::MAX) };
    let (mut power, mut places) = (summand, 0.0);
    let digits = (sum.counts.last()?.0 + 1).next_power_of_two().ilog2();
    for digit in 0..digits {
        if let Some(half) = scheme.powers.last() {
            power = scheme.product(half, half)?;
        }
        // Squaring doubles the error of the total mass. A power that has been cut at the end has no known total.
        if end.is_none() {
            let total = numeric::sum(power.masses.iter().copied());
            power.masses.iter_mut().for_each(|p| *p /= total);
        }
        let splits = sum.counts.chunk_by(|a, b| a.0 >> digit == b.0 >> digit).count();
        places += splits as f64 * power.masses.len() as f64;
        (places <= MOST_PLACES).then_some(())?;
        scheme.powers.push(power.clone());
    }
    scheme.polynomial(sum.counts, scheme.powers.len())
}

struct Scheme {
    /// The summand to the powers 1, 2, 4 and so on.
    powers: Vec<Masses>,
    /// The first place that is not wanted.
    end: i64,
}

impl Scheme {
    /// Σ P(n) f(z)^m, where m is the last `digits` binary digits of n. The `counts` agree in all the others.
    fn polynomial(&self, counts: &[(usize, f64)], digits: usize) -> Option<Masses> {
        let Some(digit) = digits.checked_sub(1).filter(|_| !counts.is_empty()) else {
            return Some(Masses { first: 0, masses: counts.iter().map(|count| count.1).collect() });
        };
        interrupt::check();
        let power = &self.powers[digit];
        let (lower, upper) = counts.split_at(counts.partition_point(|own| own.0 >> digit & 1 == 0));
        let half = |is_upper: bool| match is_upper {
            false => self.polynomial(lower, digit),
            true => self.product(&self.polynomial(upper, digit)?, power),
        };
        let [lower, upper] = if power.masses.len() * digits < PARALLEL_PLACES {
            [false, true].map(half)
        } else {
            parallel::both(half)
        };
        added(lower?, upper?)
    }

    /// The convolution, up to the end. `None` if it is too much work.
    fn product(&self, a: &Masses, b: &Masses) -> Option<Masses> {
        let first = a.first + b.first;
        let wanted = usize::try_from(self.end.saturating_sub(first)).unwrap_or(0);
        let [a, b] = [a, b].map(|own| &own.masses[..own.masses.len().min(wanted)]);
        if a.is_empty() || b.is_empty() {
            return Some(Masses::NONE);
        }
        (a.len() + b.len() <= 2 * MAX_TERMS).then_some(())?;
        let masses = fast::within(a, b, MOST_PRODUCTS).or_else(|| {
            (a.len() as f64 * b.len() as f64 <= MOST_PRODUCTS).then(|| convolve::dense(a, b))
        })?;
        Some(Masses { first, masses }.trimmed(self.end))
    }
}

/// The sum of two polynomials. `None` if it is too long.
fn added(a: Masses, b: Masses) -> Option<Masses> {
    if a.masses.is_empty() || b.masses.is_empty() {
        return Some(if a.masses.is_empty() { b } else { a });
    }
    let (mut earlier, later) = if a.first <= b.first { (a, b) } else { (b, a) };
    let length = (earlier.places().end.max(later.places().end) - earlier.first) as usize;
    (length <= 2 * MAX_TERMS).then_some(())?;
    earlier.masses.resize(length, 0.0);
    let overlap = &mut earlier.masses[(later.first - earlier.first) as usize..];
    overlap.iter_mut().zip(&later.masses).for_each(|(to, p)| *to += p);
    Some(earlier)
}
