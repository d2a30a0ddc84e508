//! What each step counts as, in units of a nanosecond or two. None of these can make a bound false.

/// The work of a whole allocation: a few seconds.
pub(super) const MOST_WORK: f64 = 3e9;
/// The share of it that is kept back for finding the best design among the mixes listed, should there be no proof.
pub(super) const RESERVE: f64 = 0.25;
/// The share for finding the best availability at any cost, and for each point of a report's front.
pub(super) const SIDE_SHARE: f64 = 0.3;
#[cfg(feature = "report")]
pub(super) const FRONT_SHARE: f64 = 0.03;

/// The work of the first search, and the factor by which it grows while a search is cut short.
pub(super) const FIRST_EFFORT: f64 = 1e6;
pub(super) const EFFORT_GROWTH: f64 = 4.0;
/// The mixes that a stage lists at first, and the factor by which a list grows.
pub(super) const FIRST_MIXES: usize = 32;
pub(super) const LIST_GROWTH: usize = 3;

/// Making a mix, and each pair of terms in it.
pub(super) const MIX: f64 = 1000.0;
pub(super) const TERM: f64 = 25.0;
/// Asking whether one candidate dominates another.
pub(super) const COMPARISON: f64 = 5.0;
/// A unit of the work of building a diagram.
pub(super) const DIAGRAM: f64 = 8.0;
/// A product in a table of bounds, where they are taken several at a time.
pub(super) const BOUND: f64 = 0.3;
/// Trying a candidate, beside its products.
pub(super) const TRIAL: f64 = 30.0;
