//! Bounds on an offset's cdf by exponentials, whose average over a box is a moment generating function with a closed
//! form.
//!
//! In a tail the logarithm of a cdf is nearly straight, so these bounds are of second order in the box's size.
//!
//! Invariant: the upper polyline lies above the logarithm of the cdf, up to but not at its last knot, and the lower one below.

use multiversion::multiversion;

use super::cells::{Cell, Cells};
use super::effort::Effort;
use super::lookup::Lookup;
use crate::numeric::columns::{greatest, least};
use crate::rigorous::Bounds;
use crate::rigorous::allowance::{
    LARGEST_EXPONENT, LONG_SUMMATION, SINH_SERIES_LIMIT, TABLE_UNDERFLOW,
};

/// The straight pieces that bound the logarithm of the cdf. Each spans about 0.02 in normal score, and errs by its
/// square.
const PIECES: Effort<usize> = Effort::new(768, &[1, 100_000]);
/// A box that spans more of them than this is too wide for one exponential to be close.
const PIECES_PER_BOX: Effort<usize> = Effort::new(128, &[0, 100_000]);

/// A straight bound on the logarithm of the cdf, for values from `from` up to but not at `to`.
struct LogLine {
    from: f64,
    to: f64,
    level: f64,
    slope: f64,
}

impl LogLine {
    fn at(&self, x: f64) -> f64 {
        self.level + self.slope * (x - self.from)
    }
}

/// Pieces that are joined end to end.
struct Polyline {
    knots: Lookup,
    /// At each knot. NaN where there is no bound.
    logs: Vec<f64>,
}

/// The part of a polyline over a range: the knots within it, and its two ends.
struct Section<'a> {
    knots: &'a [f64],
    logs: &'a [f64],
    ends: [(f64, f64); 2],
}

pub(super) struct Envelope {
    lower: Polyline,
    upper: Polyline,
    error: f64,
}

/// The cdf's average over a box.
pub(super) struct Average {
    pub(super) bounds: Bounds,
    /// The shift of the argument that would cost as much as the logarithm's bending does.
    pub(super) bend: f64,
}

/// Bounds the steps that reach `logs[i]` at the `end` of cell `i`, from above (`sign` 1) or below (−1).
fn pieces(
    cells: &[Cell],
    logs: &[f64],
    end: fn(&Cell) -> f64,
    sign: f64,
    count: usize,
) -> Vec<LogLine> {
    let size = cells.len().div_ceil(count);
    let piece = |first: usize| {
        let last = (first + size).min(cells.len() - 1);
        let (from, to) = (end(&cells[first]), end(&cells[last]));
        let slope = (logs[last] - logs[first]) / (to - from);
        let mut piece = LogLine { from, to, level: logs[first], slope };
        // The line rises, so a step sticks out above it at its start, and below it at its end.
        let steps = (first..last).filter(|&i| end(&cells[i]) < end(&cells[i + 1]));
        let deviations =
            steps.map(|i| logs[i] - piece.at(end(&cells[i + usize::from(sign < 0.0)])));
        piece.level += sign * deviations.fold(0.0, |most, deviation| (sign * deviation).max(most));
        if !(piece.level + slope + (to - from)).is_finite() {
            (piece.level, piece.slope) = (f64::NAN, 0.0);
        }
        piece
    };
    (0..cells.len() - 1).step_by(size).map(piece).filter(|piece| piece.from < piece.to).collect()
}

impl Polyline {
    /// Where two pieces meet, it takes the higher of them (`sign` 1) or the lower (−1). `None` without any.
    fn new(pieces: &[LogLine], sign: f64) -> Option<Self> {
        let (first, last) = (pieces.first()?, pieces.last()?);
        let joint = |pair: &[LogLine]| {
            let (end, start) = (pair[0].at(pair[0].to), pair[1].level);
            if sign * end > sign * start || end.is_nan() { end } else { start }
        };
        let logs =
            [first.level].into_iter().chain(pieces.windows(2).map(joint)).chain([last.at(last.to)]);
        let knots = pieces.iter().map(|piece| piece.from).chain([last.to]);
        Some(Self { knots: Lookup::new(knots.collect()), logs: logs.collect() })
    }

    /// `None` if it does not cover the range, or has too many pieces there.
    #[inline]
    fn over(&self, (from, to): (f64, f64)) -> Option<Section<'_>> {
        let (knots, first, last) =
            (self.knots.values(), self.knots.count_up_to(from), self.knots.count_up_to(to));
        (0 < first && first <= last && last < knots.len() && last - first < PIECES_PER_BOX.get())
            .then_some(())?;
        let at = |x: f64, after: usize| {
            let share = (x - knots[after - 1]) / (knots[after] - knots[after - 1]);
            (x, self.logs[after - 1] + share * (self.logs[after] - self.logs[after - 1]))
        };
        Some(Section {
            knots: &knots[first..last],
            logs: &self.logs[first..last],
            ends: [at(from, first), at(to, last)],
        })
    }
}

/// The least and the greatest height of a section over the line of slope `rate` through (`centre`, 0), if it has them.
#[multiversion(targets("x86_64+avx2"))]
fn deviations(section: &Section<'_>, rate: f64, centre: f64) -> Option<(f64, f64)> {
    const LANES: usize = 4;
    let deviation = |x: f64, log: f64| log - rate * (x - centre);
    let [first, last] = section.ends.map(|(x, log)| deviation(x, log));
    // A NaN shows in the totals, so the extremes need not spend time on it.
    let [mut lowest, mut highest, mut totals] = [[first, last, first, last]; 3];
    let mut take = |lane: usize, deviation: f64| {
        (lowest[lane], highest[lane]) =
            (least(deviation, lowest[lane]), greatest(deviation, highest[lane]));
        totals[lane] += deviation;
    };
    let ((knots, last_knots), (logs, last_logs)) =
        (section.knots.as_chunks::<LANES>(), section.logs.as_chunks::<LANES>());
    for (knots, logs) in knots.iter().zip(logs) {
        (0..LANES).for_each(|lane| take(lane, deviation(knots[lane], logs[lane])));
    }
    last_knots.iter().zip(last_logs).for_each(|(&x, &log)| take(0, deviation(x, log)));
    let is_finite = totals.iter().sum::<f64>().is_finite();
    is_finite
        .then(|| (lowest.into_iter().fold(first, least), highest.into_iter().fold(first, greatest)))
}

impl Envelope {
    /// For sorted cells, and their running `totals`.
    pub(super) fn new(cells: &Cells, totals: &[f64]) -> Option<Self> {
        let logs: Vec<f64> = totals[1..].iter().map(|total| total.ln()).collect();
        let polyline = |end: fn(&Cell) -> f64, sign: f64| {
            Polyline::new(&pieces(&cells.cells, &logs, end, sign, PIECES.get()), sign)
        };
        let (lower, upper) = (polyline(|cell| cell.hi, -1.0)?, polyline(|cell| cell.lo, 1.0)?);
        Some(Self { lower, upper, error: cells.error + LONG_SUMMATION })
    }

    /// For an argument in `from..=to` that is within `remainder` of `centre` plus independent uniform variables,
    /// each on ± one of `widths`.
    pub(super) fn average(
        &self,
        (from, to): (f64, f64),
        centre: f64,
        widths: &[f64],
        remainder: f64,
    ) -> Option<Average> {
        let (lower, upper) = (self.lower.over((from, to))?, self.upper.over((from, to))?);
        let rate = (upper.ends[1].1 - upper.ends[0].1) / (to - from);
        let (least, (inner, most)) =
            (deviations(&lower, rate, centre)?.0, deviations(&upper, rate, centre)?);
        let reach = rate * (remainder + widths.iter().map(|width| width.abs()).sum::<f64>());
        (rate > 0.0 && reach < LARGEST_EXPONENT).then_some(())?;
        // The mean of exp(a ε) is sinh(a) / a.
        let mean = |width: &f64| match (rate * width).powi(2) {
            square @ ..SINH_SERIES_LIMIT => {
                1.0 + square / 6.0 * (1.0 + square / 20.0 * (1.0 + square / 42.0))
            }
            _ => {
                let (size, growth) = ((rate * width).abs(), (rate * width).abs().exp());
                (growth * growth - 1.0) / (2.0 * size * growth)
            }
        };
        let spread: f64 = widths.iter().map(mean).product();
        let (lo, hi) =
            ((least - rate * remainder).exp(), (most + rate * remainder).exp() + TABLE_UNDERFLOW);
        Some(Average {
            bounds: Bounds::around(spread * lo, spread * hi, self.error),
            bend: (most - inner) / rate,
        })
    }
}
