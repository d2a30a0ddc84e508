//! Any function of a few independent factors, by interval arithmetic on the Cartesian product of their cells.
//!
//! It needs no common scale, so it also serves heavy tails and poles, at the cost of coarser cells.
//!
//! Invariant: each combination's lower end is counted in a bin that starts at or below it, and its upper end in one
//! that ends at or above it. Where the bins lie decides only the width.

use super::cells::{Cell, Cells, UndefinedMass};
use super::effort::Effort;
use super::quantile_grid::{CdfBound, QuantileGrid};
use crate::numeric::{rank, sort_by_number};
use crate::parallel;
use crate::rigorous::allowance::LONG_SUMMATION;
use crate::rigorous::{Interval, compound, normalized_error};

/// The combinations that are sampled to lay out the bins: some sixty cells of each of two operands.
const BIN_SAMPLE: Effort<f64> = Effort::new(4000.0, &[1.0, 10.0]);
/// There is a bin for this many combinations, so that the bins add little to the cells' own width.
const COMBINATIONS_PER_BIN: Effort<usize> = Effort::new(16, &[1, 1 << 30]);
/// The fewest bins on a side, which give a few dozen to each power of two.
const LEAST_BINS: Effort<usize> = Effort::new(1 << 12, &[2, 30]);
/// The most, which take 8 MB for each task.
const MOST_BINS: Effort<usize> = Effort::new(1 << 18, &[2, 30]);
/// The finest bin at 0, as a share of the median, where values pile up there and small ones may decide failure.
const FINEST_BIN_AT_ZERO: Effort<f64> = Effort::new(1e-20, &[1.0, 1e-300]);
/// The finest bin at the median, as a share of the middle tenth's width, which is finer than any cell there.
const FINEST_BIN: Effort<f64> = Effort::new(1.0 / 1024.0, &[1.0, 1e-300]);
/// The least distance between the edges of bins, which keeps them from underflow.
const NEAREST: f64 = 1e-300;
/// The greatest, which keeps them from overflow.
const FARTHEST: f64 = 1e300;
/// The tasks that the combinations are shared among. Each needs its own bins.
const TASKS: usize = 4;

/// Results are counted in bins that are even in the bits of their distance from a centre, so that the
/// bins are narrow relative to that distance at every scale.
struct LogBins {
    centre: f64,
    /// The ranks of the least and the greatest distance that are told apart.
    near: u64,
    far: u64,
    shift: u32,
}

impl LogBins {
    fn new(sample: &mut [f64], most: usize) -> Self {
        crate::numeric::sort(sample);
        let at = |share: f64| {
            sample[(share * (sample.len() - 1) as f64) as usize].clamp(-FARTHEST, FARTHEST)
        };
        let (median, spread) = (at(0.5), (at(0.55) - at(0.45)).max(NEAREST));
        // Values that pile up at 0 from one side are best measured from there.
        let from_zero = at(0.0) == 0.0 && median > 0.0 || at(1.0) == 0.0 && median < 0.0;
        let centre = if from_zero { 0.0 } else { median };
        let far = (at(1.0) - centre).max(centre - at(0.0)).max(spread);
        let near = if from_zero {
            FINEST_BIN_AT_ZERO.get() * median.abs()
        } else {
            spread * FINEST_BIN.get()
        };
        let (near, far) = (rank(near.max(NEAREST)), rank(far));
        Self {
            centre,
            near,
            far,
            shift: 64 - (far.saturating_sub(near) / most as u64).leading_zeros(),
        }
    }

    /// The number of bins on each side of the centre.
    fn side(&self) -> usize {
        (self.far.saturating_sub(self.near) >> self.shift) as usize + 3
    }

    #[inline]
    fn of(&self, x: f64, side: usize) -> usize {
        let distance = x - self.centre;
        let steps = rank(distance.abs())
            .checked_sub(self.near)
            .map_or(0, |beyond| ((beyond >> self.shift) as usize + 1).min(side - 1));
        if distance < 0.0 { side - 1 - steps } else { side + steps }
    }

    fn range(&self, bin: usize) -> Interval {
        let side = self.side();
        let edge = |steps: usize| match steps {
            0 => 0.0,
            _ if steps == side => f64::INFINITY,
            _ => f64::from_bits((self.near + ((steps as u64 - 1) << self.shift)) ^ 1 << 63),
        };
        let steps = if bin < side { side - 1 - bin } else { bin - side };
        let distance = Interval::new(edge(steps), edge(steps + 1)).widened(f64::EPSILON);
        Interval::point(self.centre).plus(if bin < side { distance.negated() } else { distance })
    }
}

/// Given ranges for all inputs but the last, and the last one's cells, sets the list to the result for each of those.
type RowFunction<'a> = &'a (dyn Fn(&[Interval], &[Cell], &mut Vec<Interval>) + Sync);

/// Passes `take` the result and the mass of each combination of one cell from each of `inputs`, after those `chosen`.
fn visit(
    inputs: &[Vec<Cell>],
    f: RowFunction<'_>,
    chosen: &[Cell],
    take: &mut impl FnMut(Interval, f64),
) {
    match inputs {
        [] => {}
        [last] => {
            let (fixed, mut results): (Vec<Interval>, _) =
                (chosen.iter().map(Cell::range).collect(), Vec::new());
            f(&fixed, last, &mut results);
            let mass: f64 = chosen.iter().map(|cell| cell.mass).product();
            results.into_iter().zip(last).for_each(|(result, cell)| take(result, mass * cell.mass));
        }
        [first, rest @ ..] => {
            first.iter().for_each(|&cell| visit(rest, f, &[chosen, &[cell]].concat(), take))
        }
    }
}

/// Coarser inputs that have at most about `most` combinations. Those with few cells keep them all.
fn coarsened(inputs: &[&Cells], most: f64) -> Vec<Vec<Cell>> {
    let mut order: Vec<usize> = (0..inputs.len()).collect();
    sort_by_number(&mut order, |&i| inputs[i].cells.len() as f64);
    let (mut coarse, mut left) = (vec![Vec::new(); inputs.len()], most);
    for (done, &i) in order.iter().enumerate() {
        coarse[i] =
            inputs[i].coarse((left.powf(1.0 / (inputs.len() - done) as f64) as usize).max(2));
        left /= coarse[i].len() as f64;
    }
    coarse
}

/// The cells of `f`, which lies within `range`, from at most about `most` combinations of two inputs or more.
pub(super) fn apply(
    inputs: &[&Cells],
    f: RowFunction<'_>,
    most: f64,
    quantiles: &QuantileGrid,
    range: Interval,
) -> Cells {
    let mut sample = vec![];
    visit(&coarsened(inputs, most.min(BIN_SAMPLE.get())), f, &[], &mut |result, _| {
        sample.extend([result.lo, result.hi].into_iter().filter(|end| end.is_finite()));
    });
    sample.extend(sample.is_empty().then_some(0.0));
    let wanted =
        (most as usize / COMBINATIONS_PER_BIN.get()).max(LEAST_BINS.get()).min(MOST_BINS.get());
    let bins = LogBins::new(&mut sample, wanted);
    let (coarse, side) = (coarsened(inputs, most), bins.side());
    let count = |rows: &[Cell]| {
        let (mut masses, mut tally) = (vec![[0.0; 2]; 2 * side], UndefinedMass::default());
        for row in rows {
            visit(&coarse[1..], f, &[*row], &mut |result, mass| {
                if let Some(cell) = tally.keep(result, mass) {
                    masses[bins.of(cell.lo, side)][0] += mass;
                    masses[bins.of(cell.hi, side)][1] += mass;
                }
            });
        }
        (masses, tally)
    };
    let parts: Vec<_> = parallel::map_chunks(&coarse[0], coarse[0].len().div_ceil(TASKS), count);
    let tally = parts.iter().fold(UndefinedMass::default(), |sum, part| UndefinedMass {
        certain: sum.certain + part.1.certain,
        possible: sum.possible + part.1.possible,
    });
    let masses = |end: usize| {
        (0..2 * side)
            .map(|bin| (bin, parts.iter().map(|part| part.0[bin][end]).sum::<f64>()))
            .filter(|bin| bin.1 > 0.0)
            .collect::<Vec<_>>()
    };
    let (lower, upper) = (masses(0), masses(1));
    let error = inputs.iter().fold(LONG_SUMMATION, |error, input| compound(error, input.error));
    let (defined, kept_error) = if tally.certain > 0.0 {
        (lower.iter().map(|bin| bin.1).sum(), normalized_error(error))
    } else {
        (1.0, error)
    };
    let lower: Vec<(f64, f64)> =
        lower.iter().map(|&(bin, mass)| (bins.range(bin).lo, mass / defined)).collect();
    let negated: Vec<(f64, f64)> =
        upper.iter().rev().map(|&(bin, mass)| (-bins.range(bin).hi, mass / defined)).collect();
    let range = if range.is_undefined() { Interval::point(0.0) } else { range };
    let cells = quantiles.pair(
        &CdfBound::of_points(&lower, kept_error),
        &CdfBound::of_points(&negated, kept_error),
        range,
    );
    let unbounded_mass =
        cells.unbounded_mass + inputs.iter().map(|input| input.unbounded_mass).sum::<f64>();
    Cells { undefined: tally.bounds(error), unbounded_mass, ..cells }
}
