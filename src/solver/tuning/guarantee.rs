//! The effort that goes into a sampled guarantee. Work is counted in evaluations of one node in a block.
//!
//! A comment covers the settings below it, in order.

// When to stop

/// The work that may be spent: about three seconds.
pub(crate) const WORK: f64 = 3.5e9;
/// Bounds of a fair width are worth only this share of it.
pub(crate) const CHEAP_SHARE: f64 = 0.015;
/// The relative width from n draws is seldom under this over √n: twice seven standard errors of a unit variance.
pub(crate) const WIDTH_OF_ONE_DRAW: f64 = 14.0;
/// The share of it that a new estimate may take on top.
pub(crate) const ESTIMATE_SHARE: f64 = 0.2;
/// The share of it that sizes the search for failures.
pub(crate) const SURVEY_SHARE: f64 = 0.03;
/// The rest is not spent unless it promises bounds within this ratio.
pub(crate) const USEFUL_RATIO: f64 = 1.5;
/// No more is spent at all once the whole of it would leave this share of the width.
pub(crate) const FUTILE_SHARE: f64 = 0.8;
/// The first round of either kind of draws takes this share of the work, within the numbers of pieces that follow.
pub(crate) const FIRST_SHARE: f64 = 0.002;
pub(crate) const FIRST_PIECES: (usize, usize) = (2, 128);
/// Each later round adds the first share to the draws so far, or within so many times a fair width the second.
pub(crate) const GROWTH: (f64, f64) = (0.5, 0.15);
pub(crate) const NEAR_END: f64 = 1.3;

// Light and heavy failures

/// A weight is heavy past this many times the probability, or the second number of times the survey's heaviest, but
/// always past the third. A higher cap widens the bounds on light failures, and leaves fewer heavy ones.
pub(crate) const CAP: f64 = 100.0;
pub(crate) const CAP_OVER_SEEN: f64 = 4.0;
pub(crate) const MOST_CAP: f64 = 2000.0;
/// Heavy failures may take this share of the width aimed for. If more are seen, the mixture is mended and the draws
/// start again.
pub(crate) const HEAVY_SHARE: f64 = 0.25;
/// That takes so many heavy failures, and is not done for a tolerance under the second number.
pub(crate) const MENDING_FAILURES: usize = 3;
pub(crate) const LEAST_MENDED: f64 = 0.005;
/// The share of the miss probability for each attempt. Together they are at most 1.
pub(crate) const ATTEMPTS: [f64; 3] = [0.8, 0.1, 0.1];
/// The heavy failures that are kept for mending the mixture.
pub(crate) const KEPT_FAILURES: usize = 400;

// The cover

/// The share of the width aimed for that is given up to the tails beyond the boxes.
pub(crate) const TAIL_SHARE: f64 = 1e-3;
/// The probability that sets those tails where no failure was found.
pub(crate) const UNSEEN_PROBABILITY: f64 = 1e-25;
/// The share of the work that boxes may take, and the same where no failure was found.
pub(crate) const COVER_SHARE: f64 = 0.4;
pub(crate) const COVER_SHARE_IF_UNSEEN: f64 = 0.02;
/// The share that they may take while all the draws would leave heavy failures so many times the probability in doubt.
pub(crate) const HOPELESS_SHARE: f64 = 0.03;
pub(crate) const HOPELESS_SLACK: f64 = 3.0;
/// What a draw from the cover costs for each coordinate, beyond one from the mixture.
pub(crate) const SPAN_COST: f64 = 6.0;
/// What a box costs for each node, for each node and coordinate, and for each coordinate.
pub(crate) const BOX_COST: (f64, f64, f64) = (150.0, 8.0, 400.0);
/// The draws that bound heavy failures to a mass m, for each m in the cover: about ln(1e11).
pub(crate) const DRAWS_PER_MASS: f64 = 27.0;
/// Cutting goes on until it has cost this share of what those draws would.
pub(crate) const CUTTING_SHARE: f64 = 0.3;
/// A round cuts the heaviest boxes, up to this share of the mass.
pub(crate) const ROUND_SHARE: f64 = 0.6;
/// A box is left whole once remainders make its bound less than e to this power too high.
pub(crate) const SETTLED_EXCESS: f64 = 0.3;
/// Without a tilt, a remainder counts in standard deviations of its linear part, up to this many.
pub(crate) const MOST_BLAME: f64 = 10.0;
/// A long span is cut this far from where most of its draws fall, which leaves 1% of them in the far part.
pub(crate) const PEEL: f64 = 2.5;
/// Such a cut is rounded to this step, so that boxes share their spans. No span is narrower than the second.
pub(crate) const PEEL_STEP: f64 = 0.5;
pub(crate) const NARROWEST_SPAN: f64 = 1.0 / 64.0;
/// A variable is compared with a straight line at this many steps to a unit of score, and within a span at no fewer
/// than the second number.
pub(crate) const STEPS_PER_SCORE: f64 = 48.0;
pub(crate) const LEAST_STEPS: f64 = 16.0;
/// Newton's steps for one multiplier, and the gain in the bound's logarithm at which they stop.
pub(crate) const TILT_STEPS: usize = 12;
pub(crate) const TILT_GAIN: f64 = 0.02;
/// The sweeps over the multipliers of a mode with several tests.
pub(crate) const TILT_SWEEPS: usize = 3;

// Judging draws

/// A variable's values are bracketed within these scores, at so many to a unit. About 1% of draws then need more.
pub(crate) const BRACKET_REACH: f64 = 9.0;
pub(crate) const BRACKETS_PER_SCORE: f64 = 256.0;
/// The most brackets for all variables together, which bounds the memory and the time to make them.
pub(crate) const MOST_BRACKETS: f64 = 1e6;
/// What a draw that needs more costs, for each node and each variable.
pub(crate) const CLOSE_COST: (f64, f64) = (40.0, 400.0);
/// What a quantile costs for a closure: with a closed form, and without.
pub(crate) const QUANTILE_COST: (f64, f64) = (25.0, 1500.0);
