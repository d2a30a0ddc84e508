//! Bounds on the chance that one test fails, given that the inputs are within a box.

use std::sync::Arc;

use super::cells::{Bounds, Cells, NEARBY, SUMMATION};
use crate::Distribution;
use crate::algebra::like;
use crate::formula::{Affine, Interval};
use crate::numeric::running;

/// The slices that a box is cut into along its gradient, to average a random offset's cdf over it.
const SLICES: usize = 12;

/// A test's offset.
pub(super) enum Threshold {
    Fixed(f64),
    /// `scale × variable + shift`.
    Exact {
        distribution: Distribution,
        scale: f64,
        shift: f64,
    },
    /// Sorted cells, and their cumulative masses.
    Table(Arc<Cells>, Vec<f64>),
}

/// The chance of an event within a box.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Local {
    /// Averaged over the box.
    pub(super) mean: Bounds,
    /// At any one point of it.
    pub(super) point: Bounds,
}

impl Threshold {
    pub(super) fn table(cells: Arc<Cells>) -> Self {
        let totals = running(cells.cells.iter().map(|cell| cell.mass));
        Self::Table(cells, totals)
    }

    /// A lower or an `upper` bound on the chance that `x + offset <= 0`.
    fn fails(&self, x: f64, upper: bool) -> f64 {
        let (mass, error) = match self {
            Self::Fixed(shift) => return f64::from(u8::from(x <= -shift)),
            Self::Exact { distribution, scale, shift } => {
                let level = Interval::point(-x).plus(Interval::point(-shift));
                let level = level
                    .times(Interval::point(*scale).apply(crate::formula::Function::Reciprocal))
                    .widened(NEARBY);
                let at = if upper == (*scale > 0.0) { level.hi } else { level.lo };
                (
                    distribution.below(at).not_if(*scale < 0.0).yes,
                    distribution.accuracy() + f64::EPSILON,
                )
            }
            Self::Table(cells, totals) => {
                let reaches =
                    |end: f64, is_point: bool| end <= -x || is_point && like::alike(end, -x);
                let count = cells.cells.partition_point(|cell| {
                    reaches(if upper { cell.lo } else { cell.hi }, cell.lo == cell.hi)
                });
                (totals[count], cells.error + SUMMATION)
            }
        };
        if upper { (mass * (1.0 + error)).min(1.0) } else { mass * (1.0 - error) }
    }

    /// Bounds for `sign × form + offset <= 0`, and how much of their gap each coordinate causes.
    pub(super) fn bound<const D: usize>(&self, sign: f64, form: &Affine<D>) -> (Local, [f64; D]) {
        let range = if sign < 0.0 { form.range.negated() } else { form.range };
        let point = match *self {
            Self::Fixed(shift) if range.is_point() => {
                let fails = f64::from(u8::from(like::add(range.lo, shift) <= 0.0));
                Bounds { lo: fails, hi: fails }
            }
            _ => Bounds { lo: self.fails(range.hi, false), hi: self.fails(range.lo, true) },
        };
        let mut local = Local { mean: point, point };
        let line = Line::new(form.slopes);
        if point.gap() == 0.0 || line.reach <= 0.0 || !form.rest.is_finite() {
            return (local, form.blame);
        }
        let centre = sign * form.centre;
        let rest = form.rest
            + line.dropped
            + 1e-9 * line.reach
            + 8.0 * f64::EPSILON * (centre.abs() + form.rest);
        let (mean, share) = match *self {
            Self::Fixed(shift) => {
                let (level, rest) = (-shift - centre, rest + 4.0 * f64::EPSILON * shift.abs());
                (Bounds { lo: line.cdf(level - rest), hi: line.cdf(level + rest) }, 0.0)
            }
            _ => {
                let edge = |i: usize| line.reach * (2.0 * i as f64 / SLICES as f64 - 1.0);
                let (mut mean, mut passed) = (Bounds::default(), 0.0);
                for i in 0..SLICES / 2 {
                    let mass = (line.cdf(edge(i + 1)) - passed).max(0.0);
                    passed += mass;
                    // The line is symmetric, so the mirrored slice has the same mass.
                    for slice in [i, SLICES - 1 - i] {
                        mean.lo += mass
                            * self.fails((centre + edge(slice + 1) + rest).min(range.hi), false);
                        mean.hi +=
                            mass * self.fails((centre + edge(slice) - rest).max(range.lo), true);
                    }
                }
                (mean, 1.0 / SLICES as f64)
            }
        };
        let slack = 1e-6 * point.hi.min(if share > 0.0 { 1.0 } else { mean.hi });
        local.mean = Bounds {
            lo: (mean.lo * (1.0 - 1e-6) - share * slack).max(point.lo),
            hi: (mean.hi + slack).min(point.hi),
        };
        let blame = |i: usize| {
            form.blame[i]
                + form.slopes[i].abs() * if form.slopes[i].abs() < line.least { 1.0 } else { share }
        };
        (local, std::array::from_fn(blame))
    }
}

/// The sum of up to four independent uniform variables on ±`widths[i]`.
struct Line {
    widths: [f64; 4],
    count: usize,
    reach: f64,
    /// The least width kept, and the total of those left out. Tiny ones would make the formula cancel.
    least: f64,
    dropped: f64,
}

impl Line {
    fn new<const D: usize>(slopes: [f64; D]) -> Self {
        let mut sizes = slopes.map(f64::abs);
        sizes.sort_unstable_by(|a, b| b.total_cmp(a));
        let count = sizes.iter().take(4).take_while(|&&size| size > sizes[0] / 256.0).count();
        let widths = std::array::from_fn(|i| if i < count { sizes[i] } else { 0.0 });
        let least = if count > 0 { widths[count - 1] } else { 0.0 };
        Self {
            widths,
            count,
            reach: sizes[..count].iter().sum(),
            least,
            dropped: sizes[count..].iter().sum(),
        }
    }

    /// The cdf, by inclusion and exclusion over the corners of the box, to a relative 1e-7.
    fn cdf(&self, t: f64) -> f64 {
        if t > 0.0 {
            return 1.0 - self.cdf(-t);
        }
        let (unit, widths) = (2.0 * self.widths[0], &self.widths[..self.count]);
        let corner = |mask: u32| {
            let passed: f64 =
                (0..self.count).filter(|i| mask >> i & 1 == 1).map(|i| 2.0 * widths[i]).sum();
            let volume = ((t + self.reach - passed) / unit).max(0.0).powi(self.count as i32);
            if mask.count_ones() % 2 == 0 { volume } else { -volume }
        };
        let scale: f64 =
            (1..).zip(widths).map(|(i, width)| f64::from(i) * 2.0 * width / unit).product();
        ((0..1 << self.count).map(corner).sum::<f64>() / scale).clamp(0.0, 0.5)
    }
}
