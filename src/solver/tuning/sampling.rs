//! The effort that goes into finding where to sample. Work is counted in evaluations of one node.
//!
//! A comment covers the settings below it, in order.

// Costs

/// What a point costs for each dimension, and once, beside its nodes.
pub(crate) const DIMENSION_COST: usize = 6;
pub(crate) const POINT_COST: usize = 20;
/// What a function such as a sine costs, over the intervals that judge a draw.
pub(crate) const LIBRARY_COST: usize = 25;
/// What a component of a mixture adds to a weight, beside its products: one exponential.
pub(crate) const COMPONENT_COST: usize = 8;
/// Draws that share a generator, and that a thread takes at a time.
pub(crate) const PIECE: usize = 512;

// Design points

/// Modes are sought within these scores. Beyond them a formula often leaves its domain, which hides its trends.
pub(crate) const MODE_REACH: f64 = 7.0;
/// The steps of the iteration, and the length in scores at which it has settled. The refits do the rest.
pub(crate) const DESIGN_STEPS: usize = 40;
pub(crate) const DESIGN_TOLERANCE: f64 = 0.05;
/// A step is cut to this share, which damps the zigzag on a curved margin, and to the second length.
pub(crate) const DESIGN_DAMPING: f64 = 0.7;
pub(crate) const LONGEST_DESIGN_STEP: f64 = 2.0;
/// Up to this many modes are put in like units for the search for roots. More would cost more than that gains.
pub(crate) const MOST_GUIDING_MODES: usize = 16;

// Searching

/// Plain draws that tell which outcome is the rarer.
pub(crate) const PILOT_DRAWS: usize = 200;
/// Subset simulation has a particle for this many draws of the budget, within the bounds that follow.
pub(crate) const DRAWS_PER_PARTICLE: usize = 400;
pub(crate) const PARTICLES: (usize, usize) = (500, 1200);
/// It keeps one particle in this many at each level, for up to the second number of levels.
pub(crate) const THINNING: usize = 10;
pub(crate) const MOST_LEVELS: usize = 60;
/// Up to this many modes without a design point are searched alone, each with the particles over the second number.
pub(crate) const MOST_SEARCHED_MODES: usize = 32;
pub(crate) const MODE_PARTICLE_DIVISOR: usize = 4;
/// The first step of a chain: in subset simulation, and from a wide probe.
pub(crate) const FIRST_SUBSET_STEP: f64 = 0.6;
pub(crate) const FIRST_PROBE_STEP: f64 = 0.3;
/// Steps are tuned to be accepted this often, which mixes best, and kept above the second number.
pub(crate) const ACCEPTANCE: f64 = 0.4;
pub(crate) const LEAST_STEP: f64 = 1e-4;
/// The spreads of the wide probes.
pub(crate) const PROBE_SPREADS: [f64; 3] = [1.5, 2.5, 4.0];
/// Of each, one in this many is kept at most, and drifts for the second number of steps.
pub(crate) const PROBE_THINNING: usize = 40;
pub(crate) const PROBE_STEPS: usize = 60;

// New components

/// A point is not accounted for if its weight is this many times the probability. About a plane's design point, no
/// weight is over 15 times it.
pub(crate) const UNEXPLAINED_WEIGHT: f64 = 100.0;
/// Such points are put in up to this many clusters, by so many rounds of k-means.
pub(crate) const MOST_CLUSTERS: usize = 12;
pub(crate) const CLUSTER_ROUNDS: usize = 4;
/// Centres nearer than this are merged. The parts of one unit normal come out up to about 2.3 apart.
pub(crate) const MERGE_DISTANCE: f64 = 2.5;
/// So many centres may be parts of one shell or ridge, and all their points get one broad component too.
pub(crate) const SHELL_CENTRES: usize = 4;
/// The new components start with this much for each 1 of the old ones.
pub(crate) const NEW_SHARE: f64 = 0.5;

// Refitting

/// The rounds, and one more after new components.
pub(crate) const REFITS: usize = 2;
/// Each takes the budget over this, within the numbers of pieces that follow …
pub(crate) const REFIT_DIVISOR: usize = 24;
pub(crate) const REFIT_PIECES: (usize, usize) = (4, 20);
/// … unless that leaves each component fewer draws than this.
pub(crate) const DRAWS_PER_COMPONENT: usize = 100;
/// A point counts for a component that has this share of the density there.
pub(crate) const LEAST_MEMBERSHIP: f64 = 1e-3;
/// A component is dropped under this share of the probability.
pub(crate) const DROPPED_SHARE: f64 = 1e-6;
/// Otherwise it keeps the first share at least, or the second over the number of components.
pub(crate) const LEAST_SHARE: f64 = 0.01;
pub(crate) const MINOR_SHARES: f64 = 0.2;
/// One that met no failure keeps this much of its share.
pub(crate) const IDLE_DECAY: f64 = 0.1;
/// The old share, and a standard deviation of 1, count as this many points.
pub(crate) const PRIOR_POINTS: f64 = 20.0;
/// The noise in a mean's square and in a spread is taken as this many times what is expected of it.
pub(crate) const MEAN_NOISE: f64 = 1.3;
pub(crate) const SPREAD_NOISE: f64 = 1.3;
/// Stretches are sought in up to this many dimensions, if the noise in a spread is under the second number.
pub(crate) const MOST_STRETCHED_DIMENSIONS: usize = 32;
pub(crate) const MOST_SPREAD_NOISE: f64 = 0.6;
/// A stretch is worth its cost if it changes the spread by this share. There are at most the second number.
pub(crate) const LEAST_STRETCH: f64 = 0.1;
pub(crate) const MOST_STRETCHES: usize = 12;
/// A spread across the direction is widened by this factor, since too narrow costs more than too wide.
pub(crate) const STRETCH_MARGIN: f64 = 1.05;
/// Past a boundary the density falls exponentially, more slowly than a normal of the same spread. So that spread
/// is widened by this factor, and kept above the second number, or the third across the direction.
pub(crate) const SD_MARGIN: f64 = 1.3;
pub(crate) const LEAST_SD: f64 = 0.45;
pub(crate) const LEAST_SD_ACROSS: f64 = 0.1;
/// A spread under this across the direction marks a ridge.
pub(crate) const RIDGE_SD: f64 = 0.5;
/// A component with a spread under this across its direction gives the second share to a twin without it.
pub(crate) const NARROW_SD: f64 = 0.8;
pub(crate) const TWIN_SHARE: f64 = 0.2;

// The defensive components

/// The share of each, and the wide one's standard deviation.
pub(crate) const DEFENCE: f64 = 0.02;
pub(crate) const WIDE_SD: f64 = 2.2;
