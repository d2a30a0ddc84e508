//! A factor as cells: intervals, each with a mass. That is a Dempster–Shafer structure, or a discretized probability
//! box.
//!
//! Invariant: there is a random choice of cell, with each cell's chance within `error` of its listed mass, such that
//! the factor always lies within the chosen cell. So any function's cells are the images of these, and the cells of
//! independent factors combine as if they were their values.

use crate::Distribution;
use crate::exact::{Folded, split_undefined};
use crate::numeric::{Chance, sum};
use crate::rigorous::allowance::SUMMATION;
use crate::rigorous::{Bounds, Interval, normalized_error};

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub(super) lo: f64,
    pub(super) hi: f64,
    pub(super) mass: f64,
    /// See [`Interval::atom`]. NaN if there is none.
    atom: f64,
}

impl Cell {
    pub(super) fn new(range: Interval, mass: f64) -> Self {
        Self { lo: range.lo, hi: range.hi, mass, atom: range.atom().unwrap_or(f64::NAN) }
    }

    pub(super) fn range(&self) -> Interval {
        Interval::new(self.lo, self.hi).with_atom(self.atom)
    }
}

/// The most that a computed value of a cdf adds to the error of a mass. A mass is a difference of the smaller
/// tails; near the median it may be taken from the larger one, which has an absolute rounding of its own.
pub(super) fn cdf_error(distribution: &Distribution, chance: Chance) -> f64 {
    (distribution.accuracy() + f64::EPSILON) * chance.rarer()
        + f64::EPSILON * f64::from(u8::from((0.3..0.7).contains(&chance.yes)))
}

/// The distribution of a factor, given that it is not certainly undefined.
#[derive(Clone, Debug, Default)]
pub(super) struct Cells {
    pub(super) cells: Vec<Cell>,
    /// Each true mass is within this share of the listed one.
    pub(super) error: f64,
    /// The mass at either end whose cells reach far out, and are better given up than put on a lattice.
    pub(super) unbounded_mass: f64,
    /// The chance of being undefined. The upper bound includes cells that only may be.
    pub(super) undefined: Bounds,
}

impl Cells {
    pub(super) fn discrete(folded: &Folded) -> Self {
        let (defined, undefined) = split_undefined(&folded.ugf);
        let cells = defined
            .terms()
            .iter()
            .map(|&(x, mass)| Cell::new(folded.rounding.around(x), mass))
            .collect();
        Self {
            cells,
            error: SUMMATION,
            unbounded_mass: 0.0,
            undefined: Bounds::around(undefined.yes, undefined.yes, SUMMATION),
        }
    }

    /// A constant, which may be undefined.
    pub(super) fn constant(range: Interval) -> Self {
        Self { cells: vec![Cell::new(Interval::point(0.0), 1.0)], ..Self::default() }.map(|_| range)
    }

    /// Takes over the undefined mass of `sources`.
    pub(super) fn function_of<'a>(mut self, sources: impl IntoIterator<Item = &'a Self>) -> Self {
        self.undefined =
            sources.into_iter().fold(self.undefined, |any, source| any.or(source.undefined));
        self
    }

    /// The image of each cell. Those that are certainly undefined are taken out.
    pub(super) fn map(&self, f: impl FnMut(Interval) -> Interval) -> Self {
        self.with_ranges(self.cells.iter().map(Cell::range).map(f))
    }

    /// The same, given the images.
    pub(super) fn with_ranges(&self, images: impl Iterator<Item = Interval>) -> Self {
        let (mut tally, mut cells) =
            (UndefinedMass::default(), Vec::with_capacity(self.cells.len()));
        cells.extend(
            images.zip(&self.cells).filter_map(|(range, cell)| tally.keep(range, cell.mass)),
        );
        let mut image = Self { cells, undefined: Bounds::default(), ..*self };
        if tally.certain > 0.0 {
            let mass = sum(image.cells.iter().map(|cell| cell.mass));
            image.cells.iter_mut().for_each(|cell| cell.mass /= mass);
            (image.error, image.unbounded_mass) =
                (normalized_error(self.error), self.unbounded_mass / mass.max(0.5));
        }
        if image.cells.is_empty() {
            image.cells.push(Cell::new(Interval::point(0.0), 1.0));
        }
        image.undefined = tally.bounds(self.error);
        image.function_of([self])
    }

    /// The range of sorted cells.
    pub(super) fn span(&self) -> Interval {
        Interval::new(self.cells[0].lo, self.cells[self.cells.len() - 1].hi)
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
        let (range, lost) =
            trim(self.cells.iter().map(|cell| cell.mass), mass + self.unbounded_mass);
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

/// A factor's cells, and its number of independent copies.
pub(super) type RepeatedCells<'a> = (&'a Cells, usize);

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

/// Counts the mass of undefined results.
#[derive(Clone, Copy, Default)]
pub(super) struct UndefinedMass {
    pub(super) certain: f64,
    pub(super) possible: f64,
}

impl UndefinedMass {
    /// The cell for a result, unless that is certainly undefined.
    #[inline]
    pub(super) fn keep(&mut self, range: Interval, mass: f64) -> Option<Cell> {
        if range.may_be_undefined {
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
