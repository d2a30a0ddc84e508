//! Bounds on an offset's cdf by exponentials, whose average over a box is a moment generating function with a closed
//! form.
//!
//! In a tail the logarithm of a cdf is nearly straight, so these bounds are of second order in the box's size.
//!
//! Invariant: each upper piece lies above the logarithm of the cdf on all of its range, and each lower piece below.

use super::cells::{Cell, Cells};
use super::effort::Effort;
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

pub(super) struct Envelope {
    lower: Vec<LogLine>,
    upper: Vec<LogLine>,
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

/// The pieces that cover a range, if `most` or fewer do.
fn covering(pieces: &[LogLine], (from, to): (f64, f64), most: usize) -> Option<&[LogLine]> {
    let after = &pieces[pieces.partition_point(|piece| piece.to <= from)..];
    let last = after.iter().take(most).position(|piece| to < piece.to)?;
    (after[0].from <= from).then(|| &after[..=last])
}

impl Envelope {
    /// For sorted cells, and their running `totals`.
    pub(super) fn new(cells: &Cells, totals: &[f64]) -> Self {
        let logs: Vec<f64> = totals[1..].iter().map(|total| total.ln()).collect();
        Self {
            lower: pieces(&cells.cells, &logs, |cell| cell.hi, -1.0, PIECES.get()),
            upper: pieces(&cells.cells, &logs, |cell| cell.lo, 1.0, PIECES.get()),

            error: cells.error + LONG_SUMMATION,
        }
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
        let (lower, upper) = (
            covering(&self.lower, (from, to), PIECES_PER_BOX.get())?,
            covering(&self.upper, (from, to), PIECES_PER_BOX.get())?,
        );
        let rate = (upper[upper.len() - 1].at(to) - upper[0].at(from)) / (to - from);
        let deviations = |pieces: &[LogLine]| {
            let (mut least, mut most, mut total) = (f64::INFINITY, f64::NEG_INFINITY, 0.0);
            for piece in pieces {
                let first = if piece.from > from { piece.from } else { from };
                for x in [first, if piece.to < to { piece.to } else { to }] {
                    let deviation = piece.at(x) - rate * (x - centre);
                    // A NaN shows in the total, so these need not spend time on it.
                    least = if deviation < least { deviation } else { least };
                    most = if deviation > most { deviation } else { most };
                    total += deviation;
                }
            }
            total.is_finite().then_some((least, most))
        };
        let (least, (inner, most)) = (deviations(lower)?.0, deviations(upper)?);
        let reach = rate * (remainder + widths.iter().map(|width| width.abs()).sum::<f64>());
        (rate > 0.0 && reach < LARGEST_EXPONENT).then_some(())?;
        // The mean of exp(a ε) is sinh(a) / a.
        let mean = |width: &f64| match (rate * width).powi(2) {
            square @ ..SINH_SERIES_LIMIT => {
                1.0 + square / 6.0 * (1.0 + square / 20.0 * (1.0 + square / 42.0))
            }
            square => square.sqrt().sinh() / square.sqrt(),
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
