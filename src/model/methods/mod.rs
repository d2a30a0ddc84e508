//! The classical methods, one a file.

pub(super) mod discrete;
pub(super) mod form;
pub(super) mod importance;
pub(super) mod monte_carlo;
pub(super) mod range;
pub(super) mod sorm;
pub(super) mod taylor;

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

/// The generator for one piece of a seeded run. Each piece has its own, so threads cannot change the result.
pub(super) fn generator(seed: u64, piece: u64) -> Pcg64Mcg {
    Pcg64Mcg::seed_from_u64(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(32) ^ piece)
}
