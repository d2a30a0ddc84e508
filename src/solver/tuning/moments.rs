//! The effort for the moments of a formula.

/// The error aimed for, which leaves room under the 1e-4 that is promised.
pub(crate) const ERROR: f64 = 3e-5;
/// The error of an integral along a law, well under that of its table, and the splits that it may take.
pub(crate) const INTEGRAL_ERROR: f64 = 1e-7;
pub(crate) const SPLITS: usize = 2000;
/// A tail holds at most this many times its least value times its mass, if its power is 1% over the moment's.
pub(crate) const TAIL_MULTIPLE: f64 = 100.0;

/// In up to so many dimensions, points are spread this much wider and weighted. The integrand then vanishes at the
/// edges, and its error falls faster. In more, the weights add more noise than that saves.
pub(crate) const MOST_STRETCHED: usize = 4;
pub(crate) const STRETCH: f64 = 1.6;
/// The fewest and the most points of one scrambling. The generator has no more.
pub(crate) const POINTS: (f64, f64) = (256.0, 65_536.0);
/// The first scramblings, whose scatter gives the error, and the most.
pub(crate) const REPLICATES: (usize, usize) = (8, 256);
/// In evaluations of one node: about two seconds.
pub(crate) const WORK: f64 = 3e9;
