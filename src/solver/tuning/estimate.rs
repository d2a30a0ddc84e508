//! The estimate's effort, and the errors that it reports for each of its paths.

// The errors that are reported

/// For discrete variables: the rounding of sums of products of masses.
pub(crate) const EXACT_ERROR: f64 = 1e-12;
/// For one distribution against another, whose integral aims a hundred times closer.
pub(crate) const PAIR_ERROR: f64 = 1e-8;
/// An error past this gets a warning.
pub(crate) const WARNED_ERROR: f64 = 1e-3;

// The undefined mass

/// It is not looked for in tails lighter than this share of the failure probability …
pub(crate) const UNDEFINED_TAIL: f64 = 1e-4;
/// … and keeps its digits down to this share.
pub(crate) const UNDEFINED_FLOOR: f64 = 1e-2;
