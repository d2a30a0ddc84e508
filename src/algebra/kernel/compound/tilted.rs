//! A random sum by exponentially tilted FFTs.
//!
//! The transform of the sum is G(f̂), for the count's generating function G and the summand's transform f̂. Tilting the
//! summand by θ, and the count by the summand's K(θ), tilts the sum by θ. That makes one stretch its bulk, where the
//! transform's absolute error is a small share of each mass.
//!
//! Invariant: a mass is written only if the error bound is within [`RANDOM_SUM`] of it, or if it must underflow.

use std::f64::consts::TAU;
use std::ops::Range;

use realfft::num_complex::Complex64;

use super::Masses;
use super::cumulants::{Cumulants, Stretch, on_step};
use crate::algebra::kernel::MAX_TERMS;
use crate::algebra::kernel::fast::transform::{self, Plans};
use crate::rigorous::allowance::{
    DIRECT_SPECTRUM, GENERATING_FUNCTION, RANDOM_SUM, SPECTRUM_STAGE, TILTED_MASS,
};
use crate::{numeric, parallel};

/// A mass that is not known yet.
pub(super) const UNKNOWN: f64 = -1.0;
/// The binary logarithm of the tilted mass that may be left out in each of these ways: by wrapping round from either
/// side, by dropping rare counts, and by dropping the high powers of a small f̂.
const LOG_NEGLIGIBLE: f64 = -68.0;
/// Those ways, with as much again for the rounding of their bounds.
const WAYS_LEFT_OUT: f64 = 8.0;
/// A stretch of which a pass gave only a part is halved and tried again, up to this many times.
const MOST_HALVINGS: usize = 2;
/// A pass is given up if G would take more terms than this for each frequency. Convolutions are then quicker.
const MOST_TERMS_PER_FREQUENCY: usize = 128;
/// Up to this many frequencies are summed directly, which is thirty times as accurate as the FFT. A bell needs about ten.
const DIRECT_FREQUENCIES: usize = 32;
/// They are those at which G′ is over this share of its greatest, G′(1).
const DIRECT_SLOPE_SHARE: f64 = 0.01;
/// Powers of two for consecutive places are made from a table of this many.
const BLOCK: usize = 256;

/// The masses at `places`, which the `stretches` share out. Some may be [`UNKNOWN`].
pub(super) fn sum(cumulants: &Cumulants<'_>, stretches: &[Stretch], places: Range<i64>) -> Masses {
    let length = |places: &Range<i64>| (places.end - places.start) as usize;
    let (mut masses, plans) = (vec![UNKNOWN; length(&places)], Plans::default());
    let mut rest = masses.as_mut_slice();
    let homes = stretches.iter().filter_map(|own| rest.split_off_mut(..length(&own.places)));
    parallel::map_mut(homes, |i, home| fill(cumulants, &stretches[i], &plans, home, MOST_HALVINGS));
    Masses { first: places.start, masses }
}

/// Writes what it can vouch for among the unknown `masses`, which are those of the stretch.
fn fill(
    cumulants: &Cumulants<'_>,
    stretch: &Stretch,
    plans: &Plans,
    masses: &mut [f64],
    halvings: usize,
) {
    let unknown = |masses: &[f64]| masses.iter().filter(|&&p| p == UNKNOWN).count();
    let before = unknown(masses);
    if before == 0 {
        return;
    }
    Pass::new(cumulants, stretch).and_then(|pass| pass.run(plans, masses));
    if halvings > 0 && (1..before).contains(&unknown(masses)) {
        let [lower, upper] = cumulants.halves(stretch);
        let homes = masses.split_at_mut((lower.places.end - lower.places.start) as usize);
        fill(cumulants, &lower, plans, homes.0, halvings - 1);
        fill(cumulants, &upper, plans, homes.1, halvings - 1);
    }
}

/// `mass` times 2^`exponent`, which alone may be past the range of a double.
fn scaled(mass: f64, exponent: f64) -> f64 {
    let half = (exponent / 2.0).exp2();
    mass * half * half
}

/// One tilt.
struct Pass {
    places: Range<i64>,
    /// That of its transforms.
    size: usize,
    /// The mass at s is the tilted one times 2^(scale − tilt × s).
    tilt: f64,
    scale: f64,
    /// The tilted summand and count, each with a mass of about 1.
    summand: Vec<(i64, f64)>,
    counts: Vec<(usize, f64)>,
}

impl Pass {
    fn new(cumulants: &Cumulants<'_>, Stretch { places, tilts }: &Stretch) -> Option<Self> {
        let tilted = cumulants.at(on_step(tilts.0.midpoint(tilts.1)));
        cumulants.is_exact(tilted, places).then_some(())?;
        let (tilt, count_tilt, scale) =
            (tilted.tilt, on_step(tilted.of_summand), on_step(tilted.of_sum));
        // The result wraps round, so nothing that matters may be a whole size away from a place that is read.
        let reach = cumulants.reach(tilted, tilts.1 - tilts.0, LOG_NEGLIGIBLE);
        let least = (reach.end - places.start).max(places.end - reach.start);
        let least = usize::try_from(least.max(places.end - places.start)).ok()?;
        (least <= MAX_TERMS).then_some(())?;

        let (summand, counts) = (cumulants.sum.summand.iter(), cumulants.sum.counts.iter());
        let summand = summand.map(|&(at, p)| (at, scaled(p, tilt * at as f64 - count_tilt)));
        let rare = LOG_NEGLIGIBLE.exp2() / counts.len() as f64;
        let counts = counts.map(|&(n, p)| (n, scaled(p, count_tilt * n as f64 - scale)));
        Some(Self {
            places: places.clone(),
            size: transform::size(least),
            tilt,
            scale,
            summand: summand.filter(|term| term.1 > 0.0).collect(),
            counts: counts.filter(|term| term.1 > rare).collect(),
        })
    }

    /// `None` if the pass was given up.
    fn run(&self, plans: &Plans, masses: &mut [f64]) -> Option<()> {
        // A tilted mass of the summand is rounded, and is a factor of a result once for each copy.
        let tolerance = RANDOM_SUM - (self.counts.last()?.0 + 2) as f64 * TILTED_MASS;
        (tolerance > 0.0).then_some(())?;

        let plan = plans.of_size(self.size);
        let mut values = vec![0.0; self.size];
        self.summand.iter().for_each(|&(place, p)| values[self.wrapped(place)] += p);
        let mut spectrum = plan.forward(&mut values);
        let error = self.compound(&mut spectrum)?;
        plan.inverse(&mut spectrum, &mut values);

        // The inverse transform is not yet divided by its size.
        let (size, least) = (self.size as f64, error * (1.0 + tolerance.recip()));
        let (head, tail) = values.split_at(self.wrapped(self.places.start));
        let mut values = tail.iter().chain(head).map(|value| value / size);
        let steps: Vec<f64> = (0..BLOCK).map(|i| (-self.tilt * i as f64).exp2()).collect();
        // Under a steep tilt the table would leave the range of a double.
        let block = if steps[BLOCK - 1].log2().abs() < BLOCK as f64 { BLOCK } else { 1 };
        for (start, masses) in self.places.clone().step_by(block).zip(masses.chunks_mut(block)) {
            let half = ((self.scale - self.tilt * start as f64) / 2.0).exp2();
            for ((mass, step), value) in masses.iter_mut().zip(&steps).zip(&mut values) {
                if value >= least {
                    *mass = value * step * half * half;
                } else if (value.abs() + error) * step * half * half < f64::MIN_POSITIVE {
                    *mass = mass.max(0.0);
                }
            }
        }
        Some(())
    }

    fn wrapped(&self, place: i64) -> usize {
        place.rem_euclid(self.size as i64) as usize
    }

    /// Replaces f̂ by G(f̂), and returns a bound on the error of each tilted mass that its inverse will give.
    ///
    /// If f̂ is off by δ, G(f̂) is off by at most δ G′(|f̂| + δ), since G has no negative coefficient. The inverse
    /// transform averages those errors over all frequencies, and adds its own in proportion to the mean of |G(f̂)|.
    fn compound(&self, spectrum: &mut [Complex64]) -> Option<f64> {
        let span = self.summand.last()?.0 - self.summand.first()?.0;
        let wraps = (span / self.size as i64) as f64;
        let transform_error = SPECTRUM_STAGE * ((self.size as f64).log2() + wraps);
        // Where |f̂| is under this, even its least power is negligible.
        let least_modulus = (LOG_NEGLIGIBLE / self.counts[0].0 as f64).exp2() - transform_error;
        let least_square = least_modulus.max(0.0).powi(2);
        let direct_slope = DIRECT_SLOPE_SHARE * slope(&self.counts, 1.0);

        let (mut error, mut terms, mut direct) = (0.0, 0, 0);
        for (frequency, value) in spectrum.iter_mut().enumerate() {
            if value.norm_sqr() < least_square {
                *value = Complex64::ZERO;
                continue;
            }
            let modulus = value.norm_sqr().sqrt() + transform_error;
            let most_copies = LOG_NEGLIGIBLE / modulus.log2().min(-f64::MIN_POSITIVE);
            let kept = self.counts.partition_point(|count| count.0 as f64 <= most_copies);
            let counts = &self.counts[..kept];
            terms += kept;
            (terms <= MOST_TERMS_PER_FREQUENCY * self.size / 2).then_some(())?;

            let (slope, mut own_error) = (slope(counts, modulus), transform_error);
            if slope > direct_slope && direct < DIRECT_FREQUENCIES && 2 * frequency < self.size {
                (*value, own_error) = (self.directly(frequency), DIRECT_SPECTRUM);
                direct += 1;
            }
            *value = generating_function(counts, *value);
            error += slope * (own_error + GENERATING_FUNCTION) + transform_error * value.l1_norm();
        }
        // The spectrum has a mirror image, which is not stored.
        Some(2.0 * error / self.size as f64 + WAYS_LEFT_OUT * LOG_NEGLIGIBLE.exp2())
    }

    /// f̂ at one frequency, by its definition.
    fn directly(&self, frequency: usize) -> Complex64 {
        let size = self.size as u64;
        let term = |&(place, p): &(i64, f64)| {
            let steps = self.wrapped(place) as u64 * frequency as u64 % size;
            let shorter_way =
                if 2 * steps > size { steps as f64 - size as f64 } else { steps as f64 };
            Complex64::from_polar(p, -TAU * (shorter_way / size as f64))
        };
        let terms: Vec<Complex64> = self.summand.iter().map(term).collect();
        let parts = [|z: &Complex64| z.re, |z: &Complex64| z.im];
        let [re, im] = parts.map(|part| numeric::sum(terms.iter().map(part)));
        Complex64::new(re, im)
    }
}

/// G(z) = Σ P(n) zⁿ, by Horner's rule. The counts are under 2³², since a pass with more has no tolerance left.
fn generating_function(counts: &[(usize, f64)], z: Complex64) -> Complex64 {
    let (mut value, mut above) = (Complex64::ZERO, counts.last().map_or(0, |count| count.0));
    for &(count, p) in counts.iter().rev() {
        let power = if above == count + 1 { z } else { z.powu((above - count) as u32) };
        (value, above) = (value * power + p, count);
    }
    value * z.powu(above as u32)
}

/// G′(x) = Σ n P(n) xⁿ⁻¹, for x > 0.
fn slope(counts: &[(usize, f64)], x: f64) -> f64 {
    let (mut value, mut above) = (0.0, counts.last().map_or(0, |count| count.0));
    for &(count, p) in counts.iter().rev().filter(|count| count.0 > 0) {
        let power = if above == count + 1 { x } else { x.powi((above - count) as i32) };
        (value, above) = (value * power + count as f64 * p, count);
    }
    value * x.powi(above.saturating_sub(1) as i32)
}
