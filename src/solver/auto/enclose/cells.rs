//! A factor as cells: with the cell's mass, the value lies somewhere within the cell's interval.

use super::levels::{Ends, Levels};
use crate::exact::split_undefined;
use crate::numeric::{Chance, grid, sum};
use crate::rigorous::Interval;
use crate::{Distribution, Ugf};

/// Covers the rounding of a sum of some millions of positive masses.
pub(super) const SUMMATION: f64 = 1e-9;
/// A cdf is accurate at some point this near, relatively, to the one asked for: 64 ulps.
pub(super) const NEARBY: f64 = 64.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub(super) lo: f64,
    pub(super) hi: f64,
    pub(super) mass: f64,
}

impl Cell {
    pub(super) fn new(range: Interval, mass: f64) -> Self {
        Self { lo: range.lo, hi: range.hi, mass }
    }

    pub(super) fn range(&self) -> Interval {
        Interval::new(self.lo, self.hi)
    }
}

/// Bounds on a probability.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Bounds {
    pub(super) lo: f64,
    pub(super) hi: f64,
}

impl Bounds {
    /// For a probability computed to within a relative `error`.
    pub(super) fn around(lo: f64, hi: f64, error: f64) -> Self {
        Self { lo: (lo * (1.0 - error)).clamp(0.0, 1.0), hi: (hi * (1.0 + error)).min(1.0) }
    }

    /// This event or an independent one.
    pub(super) fn or(self, other: Self) -> Self {
        Self::around(
            self.lo + (1.0 - self.lo) * other.lo,
            self.hi + (1.0 - self.lo) * other.hi,
            4.0 * f64::EPSILON,
        )
    }

    /// What both these and `other` allow.
    pub(super) fn within(self, other: Self) -> Self {
        Self { lo: self.lo.max(other.lo), hi: self.hi.min(other.hi) }
    }

    pub(super) fn gap(self) -> f64 {
        (self.hi - self.lo).max(0.0)
    }
}

/// The relative error of a product of two numbers with these.
pub(super) fn compound(a: f64, b: f64) -> f64 {
    a + b + a * b
}

/// The most that a computed value of a cdf adds to the error of a mass.
pub(super) fn doubt(distribution: &Distribution, chance: Chance) -> f64 {
    (distribution.accuracy() + f64::EPSILON) * chance.yes.min(chance.no)
        + f64::EPSILON * f64::from(u8::from((0.3..0.7).contains(&chance.yes)))
}

/// The distribution of a factor, given that it is not certainly undefined.
#[derive(Clone, Debug, Default)]
pub(super) struct Cells {
    pub(super) cells: Vec<Cell>,
    /// Each true mass is within this share of the listed one.
    pub(super) error: f64,
    /// The mass at either end whose cells reach far out, and are better given up than put on a lattice.
    pub(super) fringe: f64,
    /// The chance of being undefined. The upper bound includes cells that only may be.
    pub(super) undefined: Bounds,
}

impl Cells {
    pub(super) fn discrete(ugf: &std::sync::Arc<Ugf>) -> Self {
        let (defined, undefined) = split_undefined(ugf);
        let cells = defined.terms().iter().map(|&(x, mass)| Cell { lo: x, hi: x, mass }).collect();
        Self {
            cells,
            error: SUMMATION,
            fringe: 0.0,
            undefined: Bounds::around(undefined.yes, undefined.yes, SUMMATION),
        }
    }

    /// A variable held to `range`. Cells are merged where the cdf's error would exceed `limit` of their mass.
    pub(super) fn continuous(
        distribution: &Distribution,
        range: Interval,
        levels: &Levels,
        limit: f64,
    ) -> Self {
        // Any edges will do, since the masses come from the cdf. Slow quantiles are interpolated.
        let count = levels.count();
        let stride = if distribution.is_quick() { 1 } else { count / 256 };
        let knots: Vec<f64> = grid(-levels.reach, levels.reach, count / stride)
            .map(|z| distribution.at_score(z))
            .collect();
        let edges = knots.windows(2).flat_map(|knot| grid(knot[0], knot[1], stride).skip(1));
        let inner = edges.take(count - 1).map(|x| (x, distribution.below(x)));
        let (mut cells, mut error, mut last) =
            (Vec::with_capacity(count), 0.0_f64, (range.lo, Chance::NEVER));

        let inner = inner.filter(|edge| edge.0 < range.hi && edge.1.no > 0.0);
        for edge in inner.chain([(range.hi, Chance::ALWAYS)]) {
            let mass = edge.1.since(last.1);
            let share = (doubt(distribution, last.1) + doubt(distribution, edge.1)) / mass;
            if edge.1 == Chance::ALWAYS || edge.0 > last.0 && share <= limit {
                cells.push(Cell::new(
                    Interval::new(last.0, edge.0).widened(NEARBY).within(range),
                    mass,
                ));
                (error, last) = (error.max(share), edge);
            }
        }
        Self { cells, error: error + SUMMATION, fringe: 0.0, undefined: Bounds::default() }
    }

    /// Takes over the undefined mass of `sources`.
    pub(super) fn made_of<'a>(mut self, sources: impl IntoIterator<Item = &'a Self>) -> Self {
        self.undefined =
            sources.into_iter().fold(self.undefined, |any, source| any.or(source.undefined));
        self
    }

    /// The image of each cell. Those that are certainly undefined are taken out.
    pub(super) fn map(&self, mut f: impl FnMut(Interval) -> Interval) -> Self {
        let mut tally = Undefined::default();
        let images = self.cells.iter().filter_map(|cell| tally.keep(f(cell.range()), cell.mass));
        let mut image = Self { cells: images.collect(), undefined: Bounds::default(), ..*self };
        if tally.certain > 0.0 {
            let mass = sum(image.cells.iter().map(|cell| cell.mass));
            image.cells.iter_mut().for_each(|cell| cell.mass /= mass);
            (image.error, image.fringe) =
                (normalized_error(self.error), self.fringe / mass.max(0.5));
        }
        if image.cells.is_empty() {
            image.cells.push(Cell { lo: 0.0, hi: 0.0, mass: 1.0 });
        }
        image.undefined = tally.bounds(self.error);
        image.made_of([self])
    }

    /// The same bounds with both ends ascending, which the kernels and the final integral need.
    pub(super) fn sorted(mut self, levels: &Levels) -> Self {
        let ascending = |cells: &[Cell]| cells.is_sorted_by(|a, b| a.lo <= b.lo && a.hi <= b.hi);
        if !ascending(&self.cells) {
            self.cells.reverse();
        }
        if ascending(&self.cells) {
            return self;
        }
        let ends = |end: fn(&Cell) -> f64| {
            let mut points: Vec<(f64, f64)> =
                self.cells.iter().map(|cell| (end(cell), cell.mass)).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            Ends::of_points(&points, self.error)
        };
        let range =
            self.cells.iter().fold(self.cells[0].range(), |range, cell| range.hull(cell.range()));
        let paired = levels.pair(&ends(|cell| cell.lo), &ends(|cell| -cell.hi), range);
        Self { fringe: 2.0 * self.fringe + paired.fringe, undefined: self.undefined, ..paired }
    }

    /// At most about `count` cells, each the hull of a run.
    pub(super) fn coarse(&self, count: usize) -> Vec<Cell> {
        let hull = |run: &[Cell]| {
            run[1..].iter().fold(run[0], |all, cell| {
                Cell::new(all.range().hull(cell.range()), all.mass + cell.mass)
            })
        };
        self.cells.chunks(self.cells.len().div_ceil(count)).map(hull).collect()
    }

    /// The cells without `mass` or less at each end, and the mass left out.
    pub(super) fn trimmed(&self, mass: f64) -> (&[Cell], f64) {
        let (range, lost) = trim(self.cells.iter().map(|cell| cell.mass), mass + self.fringe);
        (&self.cells[range], lost * (1.0 + self.error))
    }

    /// The value with about this mass below it, for sorted cells.
    pub(super) fn quantile(&self, level: f64) -> f64 {
        let mut left = level;
        let found = self.cells.iter().find(|cell| {
            left -= cell.mass;
            left <= 0.0
        });
        found.or(self.cells.last()).map_or(0.0, |cell| cell.lo.midpoint(cell.hi))
    }
}

/// The range that is left after up to `most` mass goes from each end, and the mass that went. Never empty.
pub(super) fn trim(
    masses: impl DoubleEndedIterator<Item = f64> + ExactSizeIterator + Clone,
    most: f64,
) -> (std::ops::Range<usize>, f64) {
    let within = |masses: &mut dyn Iterator<Item = f64>| {
        let totals = masses.scan(0.0, |total, mass| {
            *total += mass;
            (*total <= most).then_some(*total)
        });
        totals.fold((0, 0.0), |(count, _), total| (count + 1, total))
    };
    let count = masses.len();
    let (front, first) = within(&mut masses.clone().take(count - 1));
    let (back, last) = within(&mut masses.rev().take(count - 1 - front));
    (front..count - back, first + last)
}

/// The error of masses that were divided by their own total.
pub(super) fn normalized_error(error: f64) -> f64 {
    2.0 * error / (1.0 - error).max(0.0) + SUMMATION
}

/// Counts the mass of undefined results.
#[derive(Clone, Copy, Default)]
pub(super) struct Undefined {
    pub(super) certain: f64,
    pub(super) possible: f64,
}

impl Undefined {
    /// The cell for a result, unless that is certainly undefined.
    #[inline]
    pub(super) fn keep(&mut self, range: Interval, mass: f64) -> Option<Cell> {
        if range.doubtful {
            self.possible += mass;
            if range.is_undefined() {
                self.certain += mass;
                return None;
            }
        }
        Some(Cell::new(range, mass))
    }

    pub(super) fn bounds(self, error: f64) -> Bounds {
        Bounds::around(self.certain, self.possible, error + SUMMATION)
    }
}
