//! The estimate's effort, and the errors that it reports for each of its paths.
//!
//! A comment covers the settings below it, in order.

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

// Passes

/// The first pass keeps the digits of probabilities down to this, which covers most designs.
pub(crate) const FIRST_FLOOR: f64 = 1e-7;
/// The last one, near the end of the normal doubles.
pub(crate) const LAST_FLOOR: f64 = 1e-290;
/// A costly core is not searched below this if no failure was seen, nor below the second if one was.
pub(crate) const COSTLY_FLOOR_IF_UNSEEN: f64 = 1e-20;
pub(crate) const COSTLY_FLOOR: f64 = 1e-60;
/// The tails that a pass leaves out, as a share of its floor.
pub(crate) const TAIL_SHARE: f64 = 1e-7;
/// A result is accepted down to the floor over this.
pub(crate) const FLOOR_SLACK: f64 = 10.0;
/// One above this share of the floor has the right power of ten, and sets the next floor.
pub(crate) const TELLING_SHARE: f64 = 1e-6;
/// The trapezoid rule is accepted within this error if adaptive quadrature could take over, and else within the second.
pub(crate) const TRAPEZOID_ERROR: f64 = 1e-5;
pub(crate) const LAST_RESORT_TRAPEZOID_ERROR: f64 = 3e-4;
/// Adaptive quadrature is accepted within this, which is about what sampling would give.
pub(crate) const QUADRATURE_ERROR: f64 = 3e-3;
/// The error put on a result from tables, about ten times their tolerance …
pub(crate) const TABLE_ERROR: f64 = 3e-5;
/// … from tables that fell short of it, if sampling bears the result out …
pub(crate) const ROUGH_ERROR: f64 = 1e-2;
/// … and from a variable's own cdf, or from a sum over discrete values.
pub(crate) const DIRECT_ERROR: f64 = 1e-9;
/// Sampling overrules a rough table only if its own error is under this.
pub(crate) const USABLE_SAMPLING_ERROR: f64 = 0.5;
/// The error from a variable's own rounding, in ulps of its size over its spread.
pub(crate) const VARIABLE_ROUNDINGS: f64 = 100.0;

// What doubles can resolve

/// An atom in a table is taken for a tie within this share of the threshold: a few hundred roundings.
pub(crate) const TIE_WIDTH: f64 = 1e-13;
/// If rounding hides this share of an even chance, tables would follow only noise. The model is sampled instead,
/// with the work and to the standard error that follow.
pub(crate) const NOISY_SHARE: f64 = 0.05;
pub(crate) const NOISY_WORK: f64 = 1e6;
pub(crate) const NOISY_STANDARD_ERROR: f64 = 0.02;
/// Lines are followed until their tails hold this share of the answer.
pub(crate) const RESOLUTION_TAIL: f64 = 1e-4;
/// The even steps along a line. An odd number keeps them off the medians, where ties and poles like to be.
pub(crate) const RESOLUTION_STEPS: usize = 9;
/// About how far the lines pass from the medians, in normal scores: too little to change the masses along them.
pub(crate) const RESOLUTION_OFFSET: f64 = 1e-3;
/// A change is placed to within this in scores, finer than any error that is claimed, in so many probes a line.
pub(crate) const RESOLUTION_WIDTH: f64 = 1e-9;
pub(crate) const RESOLUTION_PROBES: usize = 300;
/// The variables' own axes are followed for up to this many, or the second number where there is no gradient.
pub(crate) const RESOLUTION_AXES: usize = 3;
pub(crate) const RESOLUTION_AXES_IF_FLAT: usize = 8;

// Tables of values against normal scores

/// The error allowed in a score, and the most that it grows to in a tail too light to matter.
pub(crate) const SCORE_TOLERANCE: f64 = 4e-6;
pub(crate) const LOOSEST_SCORE_TOLERANCE: f64 = 0.05;
/// A piece passes if it predicts a new point within this many tolerances. The point halves the spacing, which
/// cuts a cubic's error sixteenfold.
pub(crate) const PREDICTION_SLACK: f64 = 6.0;
/// A new point proves little unless it falls within this part of its piece's scores.
pub(crate) const CENTRAL_PART: std::ops::Range<f64> = 0.1..0.9;
/// Where a piece is cut: off centre, so that the new point cannot fall into step with a staircase.
pub(crate) const CUT_SHARE: f64 = 0.493_7;
/// The most points in a table, and rounds of cuts. Closing in on an atom takes 64 rounds.
pub(crate) const TABLE_POINTS: usize = 6000;
pub(crate) const TABLE_ROUNDS: usize = 100;
/// From this round a piece is cut by ratio, and from the second one at 0 is cut by its count of doubles.
/// Halving alone would take a thousand rounds to close in on 0.
pub(crate) const ROUND_FOR_RATIOS: usize = 6;
pub(crate) const ROUND_FOR_BITS: usize = 12;
/// A piece is down to rounding at this share of the table's width, or the second of its own value, unless its
/// scores leap by the third, as at an atom.
pub(crate) const FINEST_OF_WIDTH: f64 = 1e-9;
pub(crate) const FINEST_OF_VALUE: f64 = 1e-14;
pub(crate) const ATOM_LEAP: f64 = 0.05;
/// Scores are tabulated this far past the reach, so that the last piece has neighbours.
pub(crate) const SCORE_OVERHANG: f64 = 0.5;
/// A cubic skips neighbours nearer than its own width over this, and looks through the second number of them.
pub(crate) const STENCIL_CROWDING: f64 = 50.0;
pub(crate) const STENCIL_LOOKS: usize = 12;
/// Logarithms are tried where a stencil's values span this ratio. Within less, both forms are alike.
pub(crate) const LOGARITHMIC_RATIO: f64 = 1.02;
/// The first points of a table: for a variable, an order statistic, and any other result.
pub(crate) const VARIABLE_SEEDS: usize = 16;
pub(crate) const ORDER_SEEDS: usize = 32;
pub(crate) const RESULT_SEEDS: usize = 10;

// Folding tables

/// Discrete operands are compressed to this many terms before they meet a continuous one, or too many others.
pub(crate) const MOST_ATOMS: usize = 2000;
/// The steps on each operand of the grid that finds a result's first points.
pub(crate) const CLOUD_STEPS: usize = 14;
/// The integral behind each point of a sum or product: its panels' width in scores, its error, and its splits.
pub(crate) const JOIN_PANEL: f64 = 3.0;
pub(crate) const JOIN_ERROR: f64 = 1e-5;
pub(crate) const JOIN_SPLITS: usize = 60;
/// A tail that comes out above this was the larger one, and the other is integrated instead.
pub(crate) const LARGER_TAIL: f64 = 0.8;
/// The samples that look for a function's turns: of one monotone step, of any other, and in a thorough pass.
pub(crate) const SIMPLE_MAP_SAMPLES: usize = 1 << 8;
pub(crate) const MAP_SAMPLES: usize = 1 << 12;
pub(crate) const THOROUGH_MAP_SAMPLES: usize = 1 << 17;
/// More turns than this are not resolved by the samples, so a rough table is all that can be had.
pub(crate) const MOST_TURNS: usize = 400;
/// The roots that a function's table may find in all, and the fewest points that it gets.
pub(crate) const MAP_ROOTS: usize = 300_000;
pub(crate) const LEAST_MAP_POINTS: usize = 60;
/// Golden sections that place a turn, which shrink its bracket by 1e-14.
pub(crate) const TURN_STEPS: usize = 70;

// The trapezoid rule

/// Steps for the coarse and the fine grid, and the same for four dimensions. They share no multiple with each
/// other or with a round number, so no ripple falls into step with both grids.
pub(crate) const TRAPEZOID_STEPS: [[f64; 2]; 2] = [[0.409_3, 0.243_7], [0.587_1, 0.409_3]];
/// The reach that is affordable in three dimensions, and in four.
pub(crate) const TRAPEZOID_REACH_IN_THREE: f64 = 14.0;
pub(crate) const TRAPEZOID_REACH_IN_FOUR: f64 = 10.0;
/// The size of core that is affordable in four.
pub(crate) const TRAPEZOID_NODES: usize = 100;
/// The fine grid leaves out nodes whose density is under this share of the coarse result …
pub(crate) const TRAPEZOID_NEGLIGIBLE: f64 = 1e-8;
/// … and both leave out those more than this, about one step, past the reach.
pub(crate) const TRAPEZOID_OVERHANG: f64 = 0.4;
/// Rows of the grid that one thread takes at a time.
pub(crate) const TRAPEZOID_ROWS: usize = 4;

// Adaptive quadrature

/// Evaluations of one node that a pass may spend on each outermost panel.
pub(crate) const PANEL_WORK: f64 = 6e7;
/// The panels' worth of it for a whole pass: if threads share it, and for one thread at most.
pub(crate) const PANELS_PER_PASS: usize = 8;
pub(crate) const PANELS_PER_THREAD: f64 = 3.0;
/// What one point costs beside its nodes, and what an interval costs for each node.
pub(crate) const POINT_COST: f64 = 12.0;
pub(crate) const INTERVAL_COST: f64 = 6.0;
/// The points that a smooth continuous axis takes, and the most for all axes together.
pub(crate) const POINTS_PER_AXIS: f64 = 130.0;
pub(crate) const MOST_POINTS: f64 = 2e7;
/// The terms that a discrete axis keeps beside 0, 1, 2 and 3 continuous ones.
pub(crate) const ATOMS_BY_AXES: [usize; 4] = [usize::MAX, 4000, 128, 9];
/// The panels' width for 1, 2 and 3 axes, as a number of scores plus a share of the reach …
pub(crate) const PANEL_WIDTHS: [(f64, f64); 3] = [(0.25, 0.0), (3.0, 0.0), (0.0, 0.42)];
/// … and the same in a thorough pass, or for a closure, which intervals cannot search.
pub(crate) const THOROUGH_PANEL_WIDTHS: [(f64, f64); 3] = [(0.01, 0.0), (0.0, 0.03), (0.0, 0.2)];
/// A single axis beside so many discrete values that it has this many points gets panels this many times wider.
pub(crate) const CROWDED_POINTS: f64 = 1e4;
pub(crate) const CROWDED_WIDENING: f64 = 12.0;
/// The errors aimed for in turn: with one axis, two with and without a sharp edge, and three.
pub(crate) const QUADRATURE_TOLERANCES: [&[f64]; 4] = [&[1e-7], &[2e-5], &[4e-5], &[1e-2, 1e-4]];
/// A pass that runs out of work is tried again this many times coarser.
pub(crate) const COARSER_RETRY: f64 = 30.0;
/// A pass is repeated, up to this often, while its result is under its scale over the second number.
pub(crate) const RESCALINGS: usize = 3;
pub(crate) const SCALE_SLACK: f64 = 3.0;
/// A result under the floor over this is discarded, so it needs no digits of its own.
pub(crate) const DISCARDED_BELOW: f64 = 100.0;
/// A point is skipped if its density is under this share of the error allowed, or of the second times the result.
pub(crate) const NEGLIGIBLE_DENSITY: f64 = 1e-4;
pub(crate) const LOOSEST_TOLERANCE: f64 = 1e-2;
/// An inner error is spread over about this many units of score, on which the outer axes have mass.
pub(crate) const OUTER_WIDTH: f64 = 12.0;
/// One axis aims for the tolerance over this, which leaves room for the others.
pub(crate) const AXIS_TOLERANCE_DIVISOR: f64 = 4.0;
/// The splits for a single axis, and for one of several beyond two a panel.
pub(crate) const SINGLE_AXIS_SPLITS: usize = 1500;
pub(crate) const NESTED_SPLITS: usize = 40;

// Cutting a line where the outcome changes

/// Within this width in scores, the outcome is read at the ends where intervals cannot decide it.
pub(crate) const PROBED_WIDTH: f64 = 0.3;
/// Within this a change of sign is taken for a single root, unless there are three axes and time is short.
pub(crate) const SINGLE_ROOT_WIDTH: f64 = 0.02;
/// The error of a root in scores, and how far to each side of it a panel ends.
pub(crate) const ROOT_ERROR: f64 = 1e-10;
pub(crate) const ROOT_CLEARANCE: f64 = 1e-9;
/// How often a line looks between two points of one sign: usually, and in a thorough pass.
pub(crate) const SPARE_LOOKS: usize = 48;
pub(crate) const THOROUGH_SPARE_LOOKS: usize = 4000;
/// It does not look within this width, nor at a mass under the second share of the result.
pub(crate) const UNSEEN_WIDTH: f64 = 1e-6;
pub(crate) const UNSEEN_MASS: f64 = 1e-7;

// Surveying a core

/// The random lines that judge an axis, their spread in scores, and the steps along each.
pub(crate) const SURVEY_LINES: usize = 32;
pub(crate) const SURVEY_SPREAD: f64 = 1.5;
pub(crate) const SURVEY_STEPS: usize = 20;
/// The tests that are searched for islands, and the boxes for each.
pub(crate) const ISLAND_TESTS: usize = 16;
pub(crate) const ISLAND_BOXES: usize = 600;
/// A region narrower than this in scores could lie between nodes. Up to the second number get their own panels.
pub(crate) const ISLAND_WIDTH: f64 = 2.0;
pub(crate) const MOST_ISLANDS: usize = 4;
/// How often the search may close in on each. Once narrows it some thirtyfold.
pub(crate) const ISLAND_ZOOMS: usize = 4;

// Line sampling

/// The work that it may spend, in evaluations of one node: about three seconds.
pub(crate) const SAMPLING_WORK: f64 = 5e9;
/// The standard error at which it stops early: a fifth of the error that gets a warning.
pub(crate) const STANDARD_ERROR: f64 = 2e-4;
/// Past this share of the work, so many times that error will do.
pub(crate) const CHEAP_SHARE: f64 = 0.03;
pub(crate) const COSTLY_ERROR_FACTOR: f64 = 1.6;
/// Nor is the rest spent if it would leave a standard error over this.
pub(crate) const USELESS_ERROR: f64 = 5e-3;
/// The work over this goes to a side question, such as the undefined mass or the variables' importance.
pub(crate) const SIDE_WORK_DIVISOR: f64 = 100.0;
/// The undefined mass is sampled to this standard error.
pub(crate) const SIDE_STANDARD_ERROR: f64 = 5e-3;
/// Checking a rough table takes the work over this, and stops at the second standard error.
pub(crate) const CHECK_WORK_DIVISOR: f64 = 50.0;
pub(crate) const CHECK_STANDARD_ERROR: f64 = 3e-3;
/// What a line costs, in points: its quantiles and its evaluations.
pub(crate) const LINE_COST: f64 = 7.0;
/// The lines of the first round, which are shared among so many independent scramblings.
pub(crate) const FIRST_LINES: f64 = 32_768.0;
pub(crate) const REPLICATES: usize = 8;
/// The error that is reported, in standard errors: Student's 97.5% quantile for those replicates.
pub(crate) const ERROR_MULTIPLE: f64 = 2.4;
/// Whatever their spread says, no less error is claimed than so many lines' worth, which may have met nothing of some
/// rare kind, nor than the second number.
pub(crate) const UNSEEN_LINES: f64 = 5.0;
pub(crate) const LEAST_SAMPLED_ERROR: f64 = 1e-4;
/// The share of each defensive component in the weights. It is small, since their draws are noisier than lines.
pub(crate) const LINE_DEFENCE: f64 = 1e-3;
/// No part of the mixture gets less than this share of the points, unless there are too many parts for that.
pub(crate) const LEAST_LINE_SHARE: f64 = 0.02;
/// The evaluations that place a cut, the first step between them, and how far from the component's mean it may be.
pub(crate) const SECANT_STEPS: usize = 4;
pub(crate) const FIRST_SECANT_STEP: f64 = 0.4;
pub(crate) const CUT_REACH: f64 = 3.0;

// The distribution of a formula

/// Its terms, and the probability down to which its tails are tabulated.
pub(crate) const DISTRIBUTION_TERMS: usize = 4096;
pub(crate) const DISTRIBUTION_FLOOR: f64 = 1e-10;
/// The steps on each of 0, 1, 2 and 3 entangled parts: a million combinations at most.
pub(crate) const DISTRIBUTION_STEPS: [usize; 4] = [0, DISTRIBUTION_TERMS, 1000, 100];
/// The reach is cut so that there are this many steps for each unit of it.
pub(crate) const STEPS_PER_REACH: f64 = 15.0;
