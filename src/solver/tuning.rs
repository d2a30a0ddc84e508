//! How much effort the default solver spends, and where. **No value here can make a bound false.**
//!
//! A setting chooses how finely to look; the bound is then computed from what was seen, with the allowances
//! in `rigorous/allowance.rs`. So a poor value costs width or time, and never truth. Work is counted in
//! operations, not seconds, so that results repeat.
//!
//! The enclosure takes its settings as a [`Tuning`], so that a test can solve with absurd ones. The
//! estimate proves nothing, and reaches the enclosure only as a guess of the answer's size.

pub(super) mod estimate;
pub(super) mod guarantee;
pub(super) mod moments;
pub(super) mod sampling;

/// Declares each setting with its value, and in brackets the absurd values that tests try.
macro_rules! settings {
    ($($(#[$reason:meta])* $name:ident: $kind:ty = $value:expr, $absurd:expr;)*) => {
        /// The enclosure's effort.
        #[derive(Clone, Debug)]
        pub(super) struct Tuning {
            $($(#[$reason])* pub(super) $name: $kind,)*
        }

        impl Tuning {
            pub(super) const DEFAULT: Self = Self { $($name: $value,)* };

            /// Each setting is absurd with probability `share`.
            #[cfg(test)]
            pub(super) fn absurd(rng: &mut rand_pcg::Pcg64Mcg, share: f64) -> Self {
                use rand::RngExt;
                Self {
                    $($name: if rng.random_bool(share) {
                        let choices: &[$kind] = &$absurd;
                        choices[rng.random_range(..choices.len())]
                    } else {
                        $value
                    },)*
                }
            }
        }
    };
}

settings! {
    // The range that variables are held to

    /// The share of the width aimed for that is given up to the tails beyond that range.
    tail_share: f64 = 2e-4, [1e-40, 1e9];
    /// The same with one continuous variable, where the bounds can be far narrower than was asked.
    single_tail_share: f64 = 1e-9, [1e-40, 1e9];

    // Which form of the model to bound

    /// Boxes can reach a narrow enclosure in up to this many dimensions.
    few_inputs: usize = 4, [0, 1, 12];
    /// A larger core is tried again with entangled groups of up to this many inputs folded.
    group_inputs: usize = 3, [1, 2];
    /// A model of a few more variables is still tried unfolded if its core has no more inputs than this.
    unfolding_inputs: usize = 2, [0, 12];

    /// A series system is bounded by its modes if each has a test with at most this many inputs …
    mode_inputs: usize = 2, [0, 12];
    /// … and there are no more unlike tests than this.
    most_mode_tests: usize = 32, [1, 1000];
    /// Each aims for the first share of the tolerance, or the second for every test: many modes overlap by more anyway.
    mode_tolerance: (f64, f64) = (0.7, 0.5), [(100.0, 0.0), (1.0, 10.0)];
    /// A window is used if it is under this share of a term's range: a tenth of its standard deviation or so.
    widest_window: f64 = 5e-3, [0.0, 1.0];
    /// The cells for the other terms, over the steps that fold them.
    window_cells: f64 = 32_768.0, [1.0];
    /// The share of the tolerance for the model within the window. The rest is for the density.
    window_tolerance: f64 = 0.4, [1.0, 40.0];

    // Work on boxes, in evaluations of one node

    /// All the work allowed: about a second.
    box_work: f64 = 1.8e7, [0.0, 1e3];
    /// The share of it for a core of 0, 1, 2, … inputs. Past four, more work buys less and less.
    work_by_inputs: &'static [f64] = &[1.0, 1.0, 1.0, 1.0, 0.8, 0.6, 0.6, 0.15, 0.15, 0.05], [&[0.0], &[1e-3, 0.1]];
    /// The share where the estimate found no failure, so that no width can be aimed for.
    work_without_failure: f64 = 0.1, [0.0];
    /// The share for a part of the total: one failure mode, or the less likely sign of a load.
    work_for_minor_part: f64 = 0.3, [0.0];
    /// A width of up to this many times the aim is worth more work, since that usually makes it usable.
    near_aim: f64 = 5.0, [0.0, 1e300];
    /// That extra work, as a share of what was allowed.
    overdraft: f64 = 0.7, [0.0, 2.0];
    /// The share of the work that is always spent.
    cheap_work: f64 = 0.3, [0.0, 1.0];
    /// More is spent if it would bring the width under this share of the lower bound, which fixes the first digit, or
    /// to a fair width, …
    useful_width: f64 = 0.85, [1e-9, 1e9];
    /// … or, within this share of the work, to the aim itself.
    work_for_aim: f64 = 0.6, [0.0, 2.0];
    /// Halving the width is taken to cost at most 2 to this power times the work, since few axes matter much.
    slowest_order: f64 = 2.5, [0.0, 100.0];
    /// The work may grow by this factor before that forecast is made again.
    forecast_growth: f64 = 1.25, [1.01, 100.0];
    /// What bounding one test costs with a fixed offset, and with a random one, which is sliced.
    test_cost: (usize, usize) = (3, 20), [(0, 0), (1000, 1)];
    /// What choosing, cutting and storing a box costs.
    box_cost: usize = 4, [1, 1000];
    /// What a round of cuts costs for each open box that it scans, and to start the threads.
    round_cost: (f64, f64) = (0.05, 20.0), [(0.0, 1.0), (100.0, 1e4)];
    /// Boxes that one thread takes at a time: enough to outweigh handing them over.
    boxes_per_task: usize = 128, [1, 1 << 20];

    // Which boxes to cut, and when to stop

    /// A round cuts the boxes whose gap is this many times the mean, or within this ratio of the widest.
    cut_ratio: f64 = 1.5, [1.0, 100.0];
    /// The share of a box's gap that is always blamed on the spread of its tests, to break ties between axes.
    spread_blame: f64 = 0.01, [0.0, 100.0];
    /// A box is left whole if its best axis causes less than this share of its gap …
    hopeless_blame: f64 = 0.03, [0.0, 2.0];
    /// … and its own bounds are within this ratio.
    hopeless_ratio: f64 = 1.5, [0.0, 1e300];
    /// Progress is first judged after this many boxes …
    first_checkpoint: usize = 64, [1, 1 << 30];
    /// … and then each time that their number has grown by this factor.
    checkpoint_growth: usize = 3, [1, 1000];
    /// Cutting has stalled if this share of the gap outlasts a checkpoint, so that cells must be the cause …
    stalled_gap: f64 = 0.85, [0.0, 10.0];
    /// … unless the bounds are still further apart than this ratio, where progress comes in leaps.
    stalled_ratio: f64 = 2.0, [0.0, 1e300];
    /// Cutting is futile if this share of the gap outlasts a checkpoint, as where rounding hides the margin's sign …
    futile_gap: f64 = 0.995, [0.0, 10.0];
    /// … but only after this many boxes times the second number for each axis, which would have found any slope.
    futile_boxes: (f64, f64) = (100.0, 12.0), [(0.0, 1.0), (1e300, 1.0)];
    /// That is never so for a sine of an angle that ranges over more than this, which may yet be resolved.
    rapid_angle: f64 = 100.0, [0.0, 1e300];
    /// Cutting ends when the boxes that can still be cut hold less than this share of the gap.
    least_open_gap: f64 = 0.02, [0.0, 0.99];
    /// Discrete inputs with up to this many combinations are followed to the end, for an exact answer.
    exhaustive_boxes: f64 = 1e4, [0.0, 1e300];

    // Spans of one variable

    /// A span wider than this in normal scores is halved by score, and else by value, which needs no quantile.
    halve_by_score: f64 = 0.1, [0.0, 1e3];
    /// A span is not cut once the cdf's error is this share of its mass.
    span_mass_error: f64 = 2e-3, [1e-11, 0.1];

    // Random offsets

    /// The slices, on each side of a box's centre, over which an offset's cdf is averaged.
    half_slices: usize = 6, [1, 40];
    /// The straight pieces that bound the logarithm of an offset's cdf.
    envelope_pieces: usize = 768, [1, 100_000];
    /// Across more of them than this, no one exponential is close.
    pieces_per_box: usize = 128, [0, 100_000];

    // The number of cells

    /// The fewest cells for a factor, below which a round is mostly overhead.
    least_cells: f64 = 1024.0, [1.0];
    /// The most for one factor, and for all of them together, which bound the memory.
    most_cells: f64 = (1 << 19) as f64, [1.0, 300.0];
    /// See `most_cells`.
    most_total_cells: f64 = 1.5e7, [1.0, 3e3];
    /// The most where no narrow enclosure can be had anyway.
    rough_cells: f64 = 4096.0, [1.0];
    /// The share of the width aimed for that the cells may take: beside boxes in several dimensions, and alone.
    cell_share: (f64, f64) = (0.5, 0.85), [(1e3, 1e3), (0.1, 0.1)];
    /// Another round is tried only below this share of the most cells …
    refinable_below: f64 = 0.7, [0.0];
    /// … and if the last one left less than this share of the gap.
    refinable_gap: f64 = 0.8, [0.0, 0.99];
    /// It takes this many times the cells that a width falling in proportion would need …
    refinement_margin: f64 = 1.6, [0.01, 100.0];
    /// … within these factors.
    refinement_range: (f64, f64) = (2.0, 64.0), [(1.5, 1.5), (1e3, 1e3)];
    /// Past this share of the most cells it takes them all: one round at the limit costs less than two near it.
    leap_to_most_cells: f64 = 0.4, [0.0, 1.0];
    /// A variable's cells are merged until the cdf's error is under the tolerance over this, for each variable …
    mass_error_divisor: usize = 20, [1, 1 << 40];
    /// … but not below this many times the cdf's accuracy, which would merge them all …
    least_mass_error: f64 = 100.0, [0.0, 1e4];
    /// … and not above this.
    most_mass_error: f64 = 1e-3, [1e-13, 0.1];

    // Sums and products of cells

    /// The multiplications that all the convolutions of one bound may take together: about a second.
    convolution_work: f64 = 3e9, [1.0, 1e4];
    /// For each cell, the multiplications that one convolution may take: about what its other work costs.
    convolution_work_per_cell: f64 = 2000.0, [1e-3, 1.0];
    /// A sparse multiplication costs about this many dense ones.
    sparse_cost: f64 = 8.0, [0.0, 1e9];
    /// The most points of a lattice, which bounds the memory.
    lattice_points: f64 = (1 << 20) as f64, [2.0, 100.0];
    /// A term's spread is a quarter of the distance between these quantiles: its sd, if it is normal.
    spread_quantiles: (f64, f64) = (0.02, 0.98), [(0.49, 0.51), (0.0, 1.0)];
    /// With fewer cells than this, a term is taken as discrete, and its spread as an eighth of its width at least.
    discrete_cells: usize = 200, [0, 1 << 30];
    /// Under a ceiling, the spread that matters is at most this many times each term's share of the room.
    spread_per_room: f64 = 5.0, [0.1, 1e6];
    /// A ceiling is used if the room under it is less than this many times the sum's width. One that cuts off
    /// little would only cost the bounds on the upper tail.
    ceiling_use: f64 = 1.01, [0.0, 1e3];
    /// The lattice runs past the ceiling by this factor and this many steps, since rounding moves mass across it.
    ceiling_margin: (f64, f64) = (1.05, 64.0), [(0.1, 1.0), (10.0, 1e3)];
    /// Averaging the terms' roundings gives up this many outermost cells for each term, some ten times their own tails.
    stray_cells: f64 = 20.0, [1e-9, 1e6];
    /// A lattice cell's mass is kept if the cdf's error is under this share of it, and else given up.
    lattice_mass_error: f64 = 1e-5, [1e-13, 0.1];
    /// A lattice that blurs this many times more than asked has met its limits, and finer cells cannot help it.
    blur_at_limit: f64 = 3.0, [0.0, 1e300];
    /// One that blurs at most this many times more is always preferred to combining cells in pairs …
    blur_accepted: f64 = 2.0, [0.0, 1e300];
    /// … which blurs by about this many cells a term.
    blur_of_pairs: f64 = 3.0, [0.0, 1e300];
    /// The combinations of cells that all operations off a lattice may visit together: about a second.
    combination_work: f64 = 6e7, [1.0, 1e4];
    /// The fewest that one operation visits, however many there are.
    least_combinations: f64 = 1e4, [1.0, 100.0];
    /// The combinations sampled to lay out the bins that their results are counted in.
    bin_sample: f64 = 4000.0, [1.0, 10.0];
    /// There is a bin for this many combinations, within `bin_range`.
    combinations_per_bin: usize = 16, [1, 1 << 30];
    /// The fewest and the most bins on a side.
    bin_range: (usize, usize) = (1 << 12, 1 << 18), [(2, 2), (30, 30)];
    /// Results are binned by their distance from 0, not from the median, if they come this many times nearer to it.
    pile_at_zero: f64 = 16.0, [1e-3, 1e300];
    /// The finest bin, as a share of the median where they start from 0, and else of the middle tenth's width.
    finest_bin: (f64, f64) = (1e-20, 1.0 / 1024.0), [(1.0, 1.0), (1e-300, 1e-300)];
    /// The bins reach this many times as far as the sample did.
    bin_reach: f64 = 4.0, [1e-3, 1e6];
    /// A product's part of one sign goes on a lattice if its mass is this many times an outermost cell's.
    lattice_part_mass: f64 = 1e3, [0.0, 1e300];
    /// The combinations for a lighter part, or one that touches 0.
    light_part_combinations: f64 = 1e5, [1.0, 100.0];
    /// The multiplications for all the order statistics of one bound.
    order_work: f64 = 2e8, [100.0, 1e4];
    /// Unbounded outer cells of up to this mass are given up before a lattice, in a whole factor …
    most_fringe: f64 = 1e-3, [0.0, 0.3];
    /// … and in its part of one sign.
    most_part_fringe: f64 = 1e-4, [0.0, 0.3];
}

// Shared by the estimate, the enclosure and the guarantee

/// A width of up to this many times the aim is *fair*: it is narrowed only while that is cheap, and gets no warning.
/// At the default tolerance that keeps the bounds within a ratio of 1.05, which takes a fifth of the draws that 1.02 does.
pub(super) const FAIR_EXCESS: f64 = 2.4;
/// Variables are followed to this normal score at least, so that a likely failure still sees their tails.
pub(super) const LEAST_REACH: f64 = 5.0;
/// The lightest tail that is followed. A lighter one is near the end of the normal doubles.
pub(super) const LEAST_TAIL: f64 = 1e-303;
/// The most pairs of terms in one exact step off a lattice. A model without continuous variables is worth the
/// longer wait, since its answer is then exact.
pub(super) const MOST_PAIRS_IF_DISCRETE: f64 = 3e7;
/// See [`MOST_PAIRS_IF_DISCRETE`].
pub(super) const MOST_PAIRS_IF_MIXED: f64 = 2e6;
/// A product of more factors than this that may change sign is folded, and not left to the core.
pub(super) const MOST_SIGNED_FACTORS: usize = 3;

// Proving failure impossible or certain

/// What a quantile or an interpolation costs over a box, in nodes, since it looks through a table.
pub(super) const MAP_COST: usize = 3;

/// The boxes to try once the estimate has met only one outcome, and the evaluations of one node that they may take.
pub(super) const VERDICT_BOXES: usize = 2000;
/// See [`VERDICT_BOXES`].
pub(super) const VERDICT_WORK: usize = 2_000_000;

// Solving for each sign of a load

/// It pays for a core of this size, which then becomes one that can be integrated.
pub(super) const SIGN_CORE: usize = 4;
/// Each variable is tried in turn, so there may be no more than these.
pub(super) const SIGN_VARIABLES: usize = 24;
/// The tails that are left out in judging the core's size.
pub(super) const SIGN_TAIL: f64 = 1e-14;
/// The share of the tolerance for the likelier sign. The rest is for the other.
pub(super) const MAJOR_TOLERANCE_SHARE: f64 = 0.85;
/// The other is resolved down to where it adds this share of the total …
pub(super) const MINOR_SHARE: f64 = 0.1;
/// … and is counted as all failed, without being solved, if even then it is this many times smaller.
pub(super) const MINOR_NEGLIGIBLE: f64 = 1e5;

// Class bounds

/// Tails that hold this share of the failure probability may be set aside to prove a trend.
pub(crate) const CLASS_TAIL: f64 = 1e-4;
/// Without a trend, a continuous variable is cut into so many cells within these normal scores: each holds under
/// 3% of the tail beyond it at a score of 6, and the last tails hold 1e-17.
pub(crate) const CLASS_CELLS: usize = 4096;
pub(crate) const CLASS_REACH: f64 = 8.5;
/// The operations over intervals in one search, about a tenth of a second.
pub(crate) const CLASS_WORK: usize = 3_000_000;
/// How often the classes of one box are halved, in all, to settle it.
pub(crate) const CLASS_PROBES: usize = 24;
