//! Makes cells by outward discretization: from a variable's cdf, or from bounds on the cdf of a result (condensation).
//!
//! A cell stands for the quantiles between two levels. Its lower end is a value that the cdf bound shows all of them to
//! reach, and its upper end comes likewise from the negated variable. The masses are those of the levels, so errors in
//! the masses that went in come out as wider cells, and do not build up.

use super::cells::{Cell, Cells, cdf_error};
use super::effort::Effort;
use crate::Distribution;
use crate::numeric::{Chance, grid, remaining, running};
use crate::rigorous::allowance::{SUMMATION, TABLE_UNDERFLOW};
use crate::rigorous::{Bounds, Interval};

/// The fewest cells for a factor, below which a round is mostly overhead.
const LEAST_CELLS: Effort<f64> = Effort::new(1024.0, &[1.0]);
/// Unbounded outer cells of up to this mass are given up before a lattice. More would be better combined in pairs.
const MOST_UNBOUNDED_MASS: Effort<f64> = Effort::new(1e-3, &[0.0, 0.3]);
/// A cell may be widened by this share to put it in order. Sorting would widen all of them by about as much as they are.
const MOST_WIDENING_TO_ASCEND: Effort<f64> = Effort::new(0.05, &[0.0, 1e9]);

/// What is known of a variable from below. For upper ends, it is the negated variable's.
pub(super) struct CdfBound {
    /// Ascending.
    pub(super) values: Vec<f64>,
    /// For each value, `yes` is at least the chance of being below it, and `no` at most that of not.
    pub(super) chances: Vec<Chance>,
    /// Whether the lowest values were left unresolved on purpose.
    pub(super) is_cut: bool,
}

impl CdfBound {
    /// For sorted points whose masses have a relative `error`.
    pub(super) fn of_points(points: &[(f64, f64)], error: f64) -> Self {
        let (masses, error) = (|| points.iter().map(|point| point.1), error + SUMMATION);
        let sides = running(masses()).into_iter().zip(remaining(masses())).take(points.len());
        let chances = sides
            .map(|(yes, no)| Chance {
                yes: yes * (1.0 + error) + TABLE_UNDERFLOW,
                no: no * (1.0 - error),
            })
            .collect();
        Self { values: points.iter().map(|point| point.0).collect(), chances, is_cut: false }
    }
}

/// Cumulative masses at even steps of the normal score.
///
/// After each operation the result is cut at these levels. That turns the errors of all the masses that
/// went into it into slightly wider cells, whose own masses are exact.
pub(super) struct QuantileGrid {
    pub(super) reach: f64,
    chances: Vec<Chance>,
}

impl QuantileGrid {
    /// The quantiles that are computed for a family without a closed form. Edges between are interpolated.
    pub(super) const KNOTS: usize = 256;

    /// One of at least this many cells.
    pub(super) fn of_about(reach: f64, cells: f64) -> Self {
        Self::new(reach, (cells.max(LEAST_CELLS.get()) as usize).next_multiple_of(Self::KNOTS))
    }

    /// `count` must be a multiple of [`Self::KNOTS`].
    pub(super) fn new(reach: f64, count: usize) -> Self {
        let lower: Vec<Chance> = [Chance::NEVER]
            .into_iter()
            .chain(grid(-reach, 0.0, count / 2).skip(1).map(Chance::from_score))
            .collect();
        let upper = lower.iter().rev().skip(1).map(|chance| chance.not());
        Self { reach, chances: lower.iter().copied().chain(upper).collect() }
    }

    pub(super) fn count(&self) -> usize {
        self.chances.len() - 1
    }

    /// The mass of an outermost cell.
    pub(super) fn tail(&self) -> f64 {
        self.chances[1].yes
    }

    /// A variable held to `range`. Cells are merged where the cdf's error would exceed `limit` of their mass.
    pub(super) fn of_variable(
        &self,
        distribution: &Distribution,
        range: Interval,
        limit: f64,
    ) -> Cells {
        // Any edges will do, since the masses come from the cdf. Slow quantiles are interpolated.
        let count = self.count();
        let stride = if distribution.is_quick() { 1 } else { count / Self::KNOTS };
        let knots: Vec<f64> = grid(-self.reach, self.reach, count / stride)
            .map(|z| distribution.at_score(z))
            .collect();
        let edges = knots.windows(2).flat_map(|knot| grid(knot[0], knot[1], stride).skip(1));
        let inner = edges.take(count - 1).map(|x| (x, distribution.below(x)));
        let (mut cells, mut error, mut last) =
            (Vec::with_capacity(count), 0.0_f64, (range.lo, Chance::NEVER));

        let inner = inner.filter(|edge| edge.0 < range.hi && edge.1.no > 0.0);
        for edge in inner.chain([(range.hi, Chance::ALWAYS)]) {
            let mass = edge.1.since(last.1);
            let share = (cdf_error(distribution, last.1) + cdf_error(distribution, edge.1)) / mass;
            if edge.1 == Chance::ALWAYS || edge.0 > last.0 && share <= limit {
                cells.push(Cell::new(Interval::new(last.0, edge.0).nearby().within(range), mass));
                (error, last) = (error.max(share), edge);
            }
        }
        Cells { cells, error: error + SUMMATION, unbounded_mass: 0.0, undefined: Bounds::default() }
    }

    /// The same bounds with both ends ascending, which the kernels and the final integral need.
    pub(super) fn sorted(&self, mut given: Cells) -> Cells {
        let ends = |cell: Option<&Cell>| cell.map(|cell| (cell.lo, cell.hi));
        if ends(given.cells.first()) > ends(given.cells.last()) {
            given.cells.reverse();
        }
        if widen_to_ascend(&mut given.cells) {
            return given;
        }
        let ends = |end: fn(&Cell) -> f64| {
            let mut points: Vec<(f64, f64)> =
                given.cells.iter().map(|cell| (end(cell), cell.mass)).collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            CdfBound::of_points(&points, given.error)
        };
        let range =
            given.cells.iter().fold(given.cells[0].range(), |range, cell| range.hull(cell.range()));
        let paired = self.pair(&ends(|cell| cell.lo), &ends(|cell| -cell.hi), range);
        Cells {
            unbounded_mass: 2.0 * given.unbounded_mass + paired.unbounded_mass,
            undefined: given.undefined,
            ..paired
        }
    }

    /// For each cell, the highest value that the quantiles within it are certain to reach.
    fn floors(&self, ends: &CdfBound) -> Vec<f64> {
        let mut passed = 0;
        let floor = |level: &Chance| {
            let certain = |chance: &&Chance| {
                if level.yes <= 0.5 {
                    chance.yes <= level.yes
                } else {
                    chance.no >= level.no || chance.yes <= 0.5
                }
            };
            passed += ends.chances[passed..].iter().take_while(certain).count();
            passed.checked_sub(1).map_or(f64::NEG_INFINITY, |at| ends.values[at])
        };
        self.chances[..self.count()].iter().map(floor).collect()
    }

    /// The cells of a variable within `range`, from its lower ends and those of its negation.
    pub(super) fn pair(&self, lower: &CdfBound, negated: &CdfBound, range: Interval) -> Cells {
        let ends = self.floors(lower).into_iter().zip(self.floors(negated).into_iter().rev());
        let masses = self.chances.windows(2).map(|level| level[1].since(level[0]));
        let (mut cells, mut unbounded_mass): (Vec<Cell>, [f64; 2]) =
            (Vec::with_capacity(self.count()), [0.0; 2]);
        for ((lo, hi), mass) in ends.zip(masses) {
            unbounded_mass = [0, 1].map(|side| {
                unbounded_mass[side] + if [lo, hi][side] == f64::NEG_INFINITY { mass } else { 0.0 }
            });
            cells.push(Cell::new(Interval::new(lo, -hi).within(range), mass));
        }
        let sides = unbounded_mass.into_iter().zip([lower, negated]);
        let unbounded_mass = sides
            .filter(|(mass, ends)| *mass < MOST_UNBOUNDED_MASS.get() && !ends.is_cut)
            .fold(0.0, |most, side| side.0.max(most));
        Cells {
            cells,
            error: SUMMATION,
            unbounded_mass: unbounded_mass * (1.0 + SUMMATION),
            undefined: Bounds::default(),
        }
    }
}

/// Moves ends outwards until both kinds ascend, if that takes only a little, as after rounding. Returns whether it did.
fn widen_to_ascend(cells: &mut [Cell]) -> bool {
    let may_move = |cell: &Cell, by: f64| {
        by <= MOST_WIDENING_TO_ASCEND.get() * (cell.hi - cell.lo) && by.is_finite()
    };
    for i in 1..cells.len() {
        let (highest, cell) = (cells[i - 1].hi, &mut cells[i]);
        if cell.hi < highest {
            if !may_move(cell, highest - cell.hi) {
                return false;
            }
            cell.hi = highest;
        }
    }
    for i in (1..cells.len()).rev() {
        let (lowest, cell) = (cells[i].lo, &mut cells[i - 1]);
        if cell.lo > lowest {
            if !may_move(cell, cell.lo - lowest) {
                return false;
            }
            cell.lo = lowest;
        }
    }
    true
}
