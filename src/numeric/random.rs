//! Seeded random numbers.

use rand::{Rng, SeedableRng};
use rand_distr::{Distribution as _, StandardNormal};
use rand_pcg::Pcg64Mcg;

/// The generator for one piece of a seeded run. Each piece has its own, so threads cannot change the result.
pub(crate) fn generator(seed: u64, piece: u64) -> Pcg64Mcg {
    Pcg64Mcg::seed_from_u64(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(32) ^ piece)
}

/// A uniform draw that is neither 0 nor 1.
pub(crate) fn open_unit(rng: &mut Pcg64Mcg) -> f64 {
    ((rng.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
}

#[inline]
pub(crate) fn gaussian(rng: &mut Pcg64Mcg) -> f64 {
    StandardNormal.sample(rng)
}
