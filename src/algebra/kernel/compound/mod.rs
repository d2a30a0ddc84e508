//! Random sums on a lattice: Σ P(n) f(z)ⁿ, for a summand f and a count P, with every mass keeping its digits.
//!
//! Panjer's recursion starts from P(0), which underflows for a large count, and takes only a few families of counts.
//! A plain FFT loses the tails. So a long sum is made by `tilted` transforms, each of which vouches for one stretch of
//! it. Whatever they leave, and any short sum, is `convolved`.
//!
//! Invariant: a mass is either vouched for or made by convolutions, so the choice of tilts decides only the time.

mod convolved;
mod cumulants;
mod tilted;

use std::ops::Range;

use super::{MAX_TERMS, Terms, lattice};
use crate::Scalar;
use cumulants::Cumulants;

/// Up to this many places, convolutions take less time than planning the tilts.
const SHORT: i64 = 1 << 15;
/// Adding copy by copy is left to do a sum if it makes no more than this many terms for each place of the lattice.
const SPARSE: f64 = 16.0;

/// The masses of consecutive places on the lattice.
#[derive(Clone)]
struct Masses {
    first: i64,
    masses: Vec<f64>,
}

impl Masses {
    const NONE: Self = Self { first: 0, masses: Vec::new() };

    /// Without the places from `end` on, and those on either side whose masses have underflowed.
    fn trimmed(self, end: i64) -> Self {
        let Self { first, mut masses } = self;
        masses.truncate(usize::try_from(end.saturating_sub(first)).unwrap_or(0));
        let is_held = |&p: &f64| p >= f64::MIN_POSITIVE;
        masses.truncate(masses.iter().rposition(is_held).map_or(0, |last| last + 1));
        let underflowed = masses.iter().position(is_held).unwrap_or(0);
        masses.drain(..underflowed);
        Self { first: first + underflowed as i64, masses }
    }

    fn places(&self) -> Range<i64> {
        self.first..self.first + self.masses.len() as i64
    }
}

/// A random sum. Both lists ascend, and each has a mass of 1.
#[derive(Clone, Copy)]
struct Compound<'a> {
    /// The summand's places and masses.
    summand: &'a [(i64, f64)],
    counts: &'a [(usize, f64)],
}

impl Compound<'_> {
    /// The places from the least possible sum to the greatest. `None` on overflow.
    fn support(self) -> Option<Range<i64>> {
        let [fewest, most] = [self.counts.first()?, self.counts.last()?].map(|own| own.0 as i64);
        let [least, greatest] = [self.summand.first()?, self.summand.last()?].map(|own| own.0);
        let first = least.checked_mul(if least < 0 { most } else { fewest })?;
        let last = greatest.checked_mul(if greatest < 0 { fewest } else { most })?;
        let end = last.checked_add(1)?;
        end.checked_sub(first).map(|_| first..end)
    }

    /// A bound on the terms of all the powers together: n copies of d values have at most C(n + d − 1, d − 1) sums.
    fn terms_of_powers(self) -> f64 {
        let most = self.counts.last().map_or(0.0, |count| count.0 as f64);
        let sums: f64 = (1..self.summand.len()).map(|i| (most + i as f64) / i as f64).product();
        sums * self.counts.len() as f64
    }

    /// `None` if the lattice is too long, or too empty, for this to pay.
    fn masses(self) -> Option<Masses> {
        let pays = |places: &Range<i64>| {
            let length = (places.end - places.start) as f64;
            length <= MAX_TERMS as f64 && SPARSE * length < self.terms_of_powers()
        };
        let support = self.support()?;
        if support.end - support.start <= SHORT {
            return pays(&support).then(|| convolved::sum(self, None))?;
        }
        let cumulants = Cumulants::new(self, support);
        let stretches = cumulants.stretches()?;
        let places = stretches.first()?.places.start..stretches.last()?.places.end;
        pays(&places).then_some(())?;
        let mut sum = tilted::sum(&cumulants, &stretches, places.clone());
        let Some(last_unknown) = sum.masses.iter().rposition(|&p| p == tilted::UNKNOWN) else {
            return Some(sum);
        };
        if 2 * last_unknown > sum.masses.len() {
            return convolved::sum(self, None);
        }
        // Few copies make a rough sum, so the start is what is most often left. Little need be convolved for that.
        let start = convolved::sum(self, Some(places.start + last_unknown as i64 + 1))?;
        for (place, mass) in places.zip(&mut sum.masses[..=last_unknown]) {
            let index = usize::try_from(place - start.first).ok();
            *mass = index.and_then(|index| start.masses.get(index)).map_or(0.0, |&p| p);
        }
        Some(sum)
    }
}

/// The terms of the random sum. `None` if the values are on no lattice that suits, or the count is certain.
pub(in crate::algebra) fn sum<V: Scalar>(
    terms: &[(V, f64)],
    counts: &[(usize, f64)],
) -> Option<Terms<V>> {
    (counts.len() > 1).then_some(())?;
    let decimals = V::places(terms.iter().map(|term| term.0))?;
    let units = || terms.iter().map(|&(value, p)| (value.to_units(decimals), p));
    let step = units().fold(0, |step, term| lattice::gcd(term.0.unsigned_abs() as usize, step));
    let step = step.max(1) as i64;
    let summand: Vec<(i64, f64)> = units().map(|(units, p)| (units / step, p)).collect();
    let sum = Compound { summand: &summand, counts }.masses()?;
    let mut terms = super::pages::room_for_terms(sum.masses.len());
    for (place, &p) in sum.places().zip(&sum.masses).filter(|point| *point.1 > 0.0) {
        terms.push((V::from_units(place.checked_mul(step)?, decimals)?, p));
    }
    Some(terms)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::*;
    use crate::Ugf;
    use crate::algebra::kernel::convolve;

    /// Σ P(n) f(z)ⁿ term by term, from the least possible sum on.
    fn by_definition(sum: Compound<'_>) -> Vec<f64> {
        let (support, least) = (sum.support().unwrap(), sum.summand[0].0);
        let taps: Vec<_> = sum.summand.iter().map(|&(at, p)| ((at - least) as usize, p)).collect();
        let mut total = vec![0.0; (support.end - support.start) as usize];
        let (mut power, mut next) = (vec![1.0], Vec::new());
        for count in 0..=sum.counts.last().unwrap().0 {
            if let Some(term) = sum.counts.iter().find(|term| term.0 == count) {
                let to = &mut total[(count as i64 * least - support.start) as usize..];
                to.iter_mut().zip(&power).for_each(|(to, p)| *to += term.1 * p);
            }
            convolve::sparse(&power, &taps, &mut next);
            std::mem::swap(&mut power, &mut next);
        }
        total
    }

    fn summand(rng: &mut Pcg64Mcg, shape: u64) -> Ugf<i64> {
        let first = [0, 1, 37, -20, -90][rng.random_range(..5_usize)];
        let weight = |i: i64| match shape {
            0 => rng.random_range(0.1..1.0),
            1 => (-0.02 * (i as f64 - 30.0).powi(2)).exp(),
            2 => (i as f64 + 1.0).powi(-4),
            3 => f64::from(u8::from(i % 7 == 0)),
            _ => (-40.0 * rng.random::<f64>()).exp(),
        };
        Ugf::from_weights((first..).zip((0..64).map(weight))).unwrap()
    }

    fn count(shape: u64) -> Ugf {
        match shape {
            0 => Ugf::poisson(150.0),
            1 => Ugf::binomial(700, 0.9),
            2 => Ugf::from_weights((0..700).map(|n| (f64::from(n), 0.4_f64.powi(n)))),
            _ => Ugf::new([(3.0, 0.5), (600.0, 0.25), (601.0, 0.25)]),
        }
        .unwrap()
    }

    #[test]
    fn every_mass_keeps_its_digits_and_zeros_stay() {
        let mut all_by_transforms = 0;
        for seed in 0..20 {
            let summand = summand(&mut Pcg64Mcg::seed_from_u64(seed), seed % 5);
            let counts: Vec<_> =
                count(seed / 5).into_iter().map(|(n, p)| (n as usize, p)).collect();
            let sum = Compound { summand: summand.terms(), counts: &counts };
            let (found, support) = (sum.masses().unwrap(), sum.support().unwrap());
            for (place, plain) in support.clone().zip(by_definition(sum)) {
                let index = usize::try_from(place - found.first).unwrap_or(usize::MAX);
                let found = found.masses.get(index).map_or(0.0, |&p| p);
                let is_near = (found - plain).abs() <= 1e-9 * plain + 1e-300;
                assert!(is_near && found >= 0.0, "seed {seed} at {place}: {found:e} for {plain:e}");
            }
            let cumulants = Cumulants::new(sum, support);
            let stretches = cumulants.stretches().unwrap();
            let places = stretches[0].places.start..stretches.last().unwrap().places.end;
            let masses = tilted::sum(&cumulants, &stretches, places).masses;
            all_by_transforms += usize::from(!masses.contains(&tilted::UNKNOWN));
        }
        assert!((4..20).contains(&all_by_transforms), "{all_by_transforms}");
    }
}
