//! Any function of a few independent factors, by interval arithmetic on every combination of their cells.
//!
//! It needs no common scale, so it also serves heavy tails and poles, at the cost of coarser cells.
//!
//! Invariant: each combination's lower end is counted in a bin that starts at or below it, and its upper end in
//! one that ends at or above it. Where the bins lie decides only the width.

use super::cells::{Cell, Cells, Undefined};
use super::levels::{CdfBound, Levels};
use crate::numeric::{rank, sort_by_number};
use crate::parallel;
use crate::rigorous::allowance::LONG_SUMMATION;
use crate::rigorous::{Interval, compound, normalized_error};
use crate::solver::tuning::Tuning;

/// Bins keep to these distances, so that their edges neither underflow nor overflow.
const NEAREST: f64 = 1e-300;
const FARTHEST: f64 = 1e300;
/// The tasks that the combinations are shared among. Each needs its own bins.
const TASKS: usize = 4;

/// Results are counted in bins that are even in the bits of their distance from a centre, so that the
/// bins are narrow relative to that distance at every scale.
struct Bins {
    centre: f64,
    /// The ranks of the least and the greatest distance that are told apart.
    near: u64,
    far: u64,
    shift: u32,
}

impl Bins {
    fn new(sample: &mut [f64], most: usize, tuning: &Tuning) -> Self {
        crate::numeric::sort(sample);
        let at = |share: f64| {
            sample[(share * (sample.len() - 1) as f64) as usize].clamp(-FARTHEST, FARTHEST)
        };
        let (median, spread) = (at(0.5), (at(0.55) - at(0.45)).max(NEAREST));
        // Values that pile up at 0 from one side are best measured from there.
        let from_zero = at(0.0) >= 0.0 && at(0.0) < median / tuning.pile_at_zero
            || at(1.0) <= 0.0 && at(1.0) > median / tuning.pile_at_zero;
        let centre = if from_zero { 0.0 } else { median };
        let far = tuning.bin_reach * (at(1.0) - centre).max(centre - at(0.0)).max(spread);
        let near = if from_zero {
            at(0.0).abs().min(at(1.0).abs()).max(tuning.finest_bin.0 * median.abs())
        } else {
            spread * tuning.finest_bin.1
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

/// Visits each combination of one cell from each of `inputs`, with `args` holding those chosen so far.
fn visit(
    inputs: &[Vec<Cell>],
    args: &mut Vec<Interval>,
    mass: f64,
    take: &mut impl FnMut(&[Interval], f64),
) {
    let Some((cells, rest)) = inputs.split_first() else { return take(args, mass) };
    args.push(Interval::point(0.0));
    let at = args.len() - 1;
    for cell in cells {
        args[at] = cell.range();
        if rest.is_empty() {
            take(args, mass * cell.mass)
        } else {
            visit(rest, args, mass * cell.mass, take)
        }
    }
    args.pop();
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

/// The cells of `f`, which lies within `range`, from at most about `most` combinations.
pub(super) fn apply(
    inputs: &[&Cells],
    f: impl Fn(&[Interval], &mut Vec<Interval>) -> Interval + Sync,
    most: f64,
    levels: &Levels,
    range: Interval,
    tuning: &Tuning,
) -> Cells {
    let mut sample = vec![];
    visit(&coarsened(inputs, most.min(tuning.bin_sample)), &mut Vec::new(), 1.0, &mut |args, _| {
        let result = f(args, &mut Vec::new());
        sample.extend([result.lo, result.hi].into_iter().filter(|end| end.is_finite()));
    });
    sample.extend(sample.is_empty().then_some(0.0));
    let wanted =
        (most as usize / tuning.combinations_per_bin).clamp(tuning.bin_range.0, tuning.bin_range.1);
    let bins = Bins::new(&mut sample, wanted, tuning);
    let (coarse, side) = (coarsened(inputs, most), bins.side());
    let count = |rows: &[Cell]| {
        let (mut masses, mut tally, mut scratch) =
            (vec![[0.0; 2]; 2 * side], Undefined::default(), Vec::new());
        for row in rows {
            visit(&coarse[1..], &mut vec![row.range()], row.mass, &mut |args, mass| {
                if let Some(cell) = tally.keep(f(args, &mut scratch), mass) {
                    masses[bins.of(cell.lo, side)][0] += mass;
                    masses[bins.of(cell.hi, side)][1] += mass;
                }
            });
        }
        (masses, tally)
    };
    let parts: Vec<_> = parallel::map_chunks(&coarse[0], coarse[0].len().div_ceil(TASKS), count);
    let tally = parts.iter().fold(Undefined::default(), |sum, part| Undefined {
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
    let cells = levels.pair(
        &CdfBound::of_points(&lower, kept_error),
        &CdfBound::of_points(&negated, kept_error),
        range,
    );
    let fringe = cells.fringe + inputs.iter().map(|input| input.fringe).sum::<f64>();
    Cells { undefined: tally.bounds(error), fringe, ..cells }
}
