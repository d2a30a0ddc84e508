//! Sums of whole numbers and decimals, done exactly on a lattice of integers.

use super::{MAX_TERMS, Terms, convolve};
use crate::Scalar;
use crate::numeric::sort_by_number;

/// One operand, and whether it is subtracted.
pub(in crate::algebra) type Addend<'a, V> = (&'a [(V, f64)], bool);

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The sum of the addends. `None` if they share no lattice, or fill too little of one for it to pay.
pub(in crate::algebra) fn sum<V: Scalar>(addends: &[Addend<'_, V>]) -> Option<Terms<V>> {
    let places = V::places(addends.iter().flat_map(|addend| addend.0).map(|term| term.0))?;
    let mut lines: Vec<Vec<(i64, f64)>> = Vec::with_capacity(addends.len());
    let (mut origin, mut top, mut step) = (0_i64, 0_i64, 0);
    for &(terms, subtract) in addends {
        let sign = if subtract { -1 } else { 1 };
        let mut line: Vec<(i64, f64)> =
            terms.iter().map(|&(value, p)| (sign * value.to_units(places), p)).collect();
        if subtract {
            line.reverse();
        }
        let first = line.first()?.0;
        (origin, top) = (origin.checked_add(first)?, top.checked_add(line.last()?.0)?);
        for point in &mut line {
            point.0 -= first;
            step = if step == 1 { 1 } else { gcd(point.0, step) };
        }
        lines.push(line);
    }
    V::from_units(origin, places).and(V::from_units(top, places))?;
    let step = step.max(1);
    let span = (top.checked_sub(origin)? / step) as f64;
    let combinations: f64 = lines.iter().map(|line| line.len() as f64).product();
    let work: f64 = lines.iter().map(|line| span * line.len() as f64).sum();
    if span >= MAX_TERMS as f64
        || span > 16.0 * combinations + 64.0
        || work.min(combinations) > 2e12
    {
        return None;
    }

    // The longest goes first, as it costs only a copy.
    sort_by_number(&mut lines, |line| -(line.len() as f64));
    let (mut masses, mut spare) = (vec![1.0], Vec::new());
    let mut live = 0..1;
    for line in lines {
        let taps: Vec<(usize, f64)> =
            line.into_iter().map(|(units, p)| ((units / step) as usize, p)).collect();
        add(&masses[live], &taps, &mut spare);
        std::mem::swap(&mut masses, &mut spare);
        // Underflowed ends would cost most of the time in a long sum.
        let held = |&p: &f64| p >= f64::MIN_POSITIVE;
        live = masses.iter().position(held)?..masses.iter().rposition(held)? + 1;
        origin += live.start as i64 * step;
    }
    let points = (0..).zip(&masses[live]).filter(|point| *point.1 > 0.0);
    points.map(|(i, &p)| Some((V::from_units(origin + i * step, places)?, p))).collect()
}

/// Convolves by whichever of three loops does the least work. The weights are their measured costs.
fn add(masses: &[f64], taps: &[(usize, f64)], out: &mut Vec<f64>) {
    let width = taps.last().map_or(0, |tap| tap.0) + 1;
    let occupied = |masses: &[f64]| masses.iter().filter(|&&p| p > 0.0).count();
    if taps.len() > 16
        && masses.len() > 16
        && width < 4 * taps.len()
        && masses.len() < 32 * occupied(masses)
    {
        let mut spread = vec![0.0; width];
        taps.iter().for_each(|&(at, p)| spread[at] = p);
        *out = convolve::dense(masses, &spread);
    } else if masses.len() <= 16 || taps.len() > 16 && masses.len() >= 8 * occupied(masses) {
        out.clear();
        out.resize(masses.len() + width - 1, 0.0);
        for (i, &p) in masses.iter().enumerate().filter(|point| *point.1 > 0.0) {
            taps.iter().for_each(|&(at, q)| out[i + at] += p * q);
        }
    } else {
        convolve::sparse(masses, taps, out);
    }
}
