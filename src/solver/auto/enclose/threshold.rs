//! Bounds on the chance that one test fails, given that the inputs are within a box.

use std::sync::Arc;

use super::cells::{Bounds, Cell, Cells, SUMMATION};
use super::envelope::Envelope;
use super::scaled::Scaled;
use super::slant::Slant;
use crate::algebra::like;
use crate::numeric::running;
use crate::rigorous::{Affine, Interval};

/// The slices that a box is cut into along its gradient, to average a random offset's cdf over it.
const SLICES: usize = 12;

/// A test's offset.
pub(super) enum Threshold {
    Fixed(f64),
    Exact(Scaled),
    Table(Table),
}

/// Sorted cells, made ready for many lookups.
pub(super) struct Table {
    pub(super) cells: Arc<Cells>,
    totals: Vec<f64>,
    /// The lower ends, then the upper ones.
    ends: [Sorted; 2],
    has_points: bool,
    envelope: Option<Envelope>,
}

/// Ascending numbers with an index of even buckets, which spares most of a binary search's cache misses.
struct Sorted {
    values: Vec<f64>,
    origin: f64,
    rate: f64,
    /// Where each bucket starts, and where the last ends.
    starts: Vec<u32>,
}

impl Sorted {
    fn new(values: Vec<f64>) -> Self {
        let (origin, last) = (values[values.len() / 8], values[values.len() * 7 / 8]);
        let (origin, width) = (origin - (last - origin) / 4.0, 1.5 * (last - origin));
        let mut sorted = Self {
            origin,
            rate: values.len() as f64 / width,
            starts: vec![0; values.len() + 2],
            values,
        };
        if !(origin.is_finite() && sorted.rate.is_normal()) {
            (sorted.origin, sorted.rate) = (0.0, 0.0);
        }
        for i in 0..sorted.values.len() {
            let bucket = sorted.bucket(sorted.values[i]);
            sorted.starts[bucket + 1] += 1;
        }
        (1..sorted.starts.len()).for_each(|i| sorted.starts[i] += sorted.starts[i - 1]);
        sorted
    }

    #[inline]
    fn bucket(&self, x: f64) -> usize {
        (((x - self.origin) * self.rate) as usize).min(self.values.len())
    }

    #[inline]
    fn count_up_to(&self, x: f64) -> usize {
        let bucket = self.bucket(x);
        let (from, to) = (self.starts[bucket] as usize, self.starts[bucket + 1] as usize);
        from + self.values[from..to].partition_point(|&value| value <= x)
    }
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
    /// An envelope pays only if there will be many lookups.
    pub(super) fn table(cells: Arc<Cells>, few_lookups: bool) -> Self {
        let totals = running(cells.cells.iter().map(|cell| cell.mass));
        let ends = [|cell: &Cell| cell.lo, |cell: &Cell| cell.hi]
            .map(|end: fn(&Cell) -> f64| Sorted::new(cells.cells.iter().map(end).collect()));
        let has_points = cells.cells.iter().any(|cell| cell.lo == cell.hi);
        let envelope = (!few_lookups && !has_points).then(|| Envelope::new(&cells, &totals));
        Self::Table(Table { cells, totals, ends, has_points, envelope })
    }

    /// A lower or an `upper` bound on the chance that `x + offset <= 0`.
    fn fails(&self, x: f64, upper: bool) -> f64 {
        let (mass, error) = match self {
            Self::Fixed(shift) => return f64::from(u8::from(x <= -shift)),
            Self::Exact(scaled) => {
                (scaled.below(-x, upper), scaled.distribution.accuracy() + f64::EPSILON)
            }
            Self::Table(Table { cells, totals, ends, has_points, .. }) => {
                let mut count = ends[usize::from(!upper)].count_up_to(-x);
                if *has_points {
                    count += cells.cells[count..]
                        .partition_point(|cell| cell.lo == cell.hi && like::alike(cell.lo, -x));
                }
                (totals[count], cells.error + SUMMATION)
            }
        };
        if upper { (mass * (1.0 + error)).min(1.0) } else { mass * (1.0 - error) }
    }

    /// Bounds for `sign × form + offset <= 0`, and how much of their gap each coordinate causes.
    pub(super) fn bound<const D: usize>(&self, sign: f64, form: &Affine<D>) -> (Local, [f64; D]) {
        let range = if sign < 0.0 { form.range.negated() } else { form.range };
        if let Some(found) = self.enveloped(sign, form, range) {
            return found;
        }
        let point = match *self {
            Self::Fixed(shift) if range.is_point() => {
                let fails = f64::from(u8::from(like::add(range.lo, shift) <= 0.0));
                Bounds { lo: fails, hi: fails }
            }
            _ => Bounds { lo: self.fails(range.hi, false), hi: self.fails(range.lo, true) },
        };
        let mut local = Local { mean: point, point };
        let line = (point.gap() > 0.0 && form.rest.is_finite()).then(|| Slant::new(form.slopes));
        let Some(line) = line.filter(|line| line.unit.is_normal()) else {
            return (local, form.blame);
        };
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

    /// [`Self::bound`] from the envelope, where that is closer than slices would be.
    fn enveloped<const D: usize>(
        &self,
        sign: f64,
        form: &Affine<D>,
        range: Interval,
    ) -> Option<(Local, [f64; D])> {
        let Self::Table(Table { envelope: Some(envelope), .. }) = self else { return None };
        let average = envelope.average(
            (-range.hi, -range.lo),
            -sign * form.centre,
            &form.slopes,
            form.rest,
        )?;
        let share = average.bend / (2.0 * form.reach());
        // Slices cover four coordinates at most.
        (share < 1.0 / SLICES as f64 || D > 4 && share < 1.0).then_some(())?;
        let point = Bounds { lo: self.fails(range.hi, false), hi: self.fails(range.lo, true) };
        let blame = std::array::from_fn(|i| form.blame[i] + share * form.slopes[i].abs());
        Some((Local { mean: average.bounds.within(point), point }, blame))
    }

    /// Bounds for `|form| <= radius`, as the difference of two tests that have no kink.
    pub(super) fn band<const D: usize>(radius: f64, form: &Affine<D>) -> (Bounds, [f64; D]) {
        let below = |level: f64| Self::Fixed(-level).bound(1.0, form);
        let (inner, outer) = (radius * (1.0 - 1e-14), radius * (1.0 + 1e-14));
        let (top, blame) = below(outer);
        let lo = below(inner).0.mean.lo - below(-inner).0.mean.hi - f64::EPSILON;
        (Bounds { lo, hi: top.mean.hi - below(-outer).0.mean.lo + f64::EPSILON }, blame)
    }
}
