//! Turns bounds on a cdf back into cells.

use super::cells::{Bounds, Cell, Cells, SUMMATION};
use crate::numeric::{Chance, grid, remaining, running};
use crate::rigorous::Interval;

/// What is known of a variable from below. For upper ends, it is the negated variable's.
pub(super) struct Ends {
    /// Ascending.
    pub(super) values: Vec<f64>,
    /// For each value, `yes` is at least the chance of being below it, and `no` at most that of not.
    pub(super) chances: Vec<Chance>,
    /// Whether the lowest values were left unresolved on purpose.
    pub(super) is_cut: bool,
}

impl Ends {
    /// For sorted points whose masses have a relative `error`.
    pub(super) fn of_points(points: &[(f64, f64)], error: f64) -> Self {
        let (masses, error) = (|| points.iter().map(|point| point.1), error + SUMMATION);
        let sides = running(masses()).into_iter().zip(remaining(masses())).take(points.len());
        let chances = sides
            .map(|(yes, no)| Chance { yes: yes * (1.0 + error) + 1e-305, no: no * (1.0 - error) })
            .collect();
        Self { values: points.iter().map(|point| point.0).collect(), chances, is_cut: false }
    }
}

/// Cumulative masses at even steps of the normal score.
///
/// After each operation the result is cut at these levels. That turns the errors of all the masses that
/// went into it into slightly wider cells, whose own masses are exact.
pub(super) struct Levels {
    pub(super) reach: f64,
    chances: Vec<Chance>,
}

impl Levels {
    /// `count` must be a multiple of 256.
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

    /// For each cell, the highest value that the quantiles within it are certain to reach.
    fn floors(&self, ends: &Ends) -> Vec<f64> {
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
    pub(super) fn pair(&self, lower: &Ends, negated: &Ends, range: Interval) -> Cells {
        let ends = self.floors(lower).into_iter().zip(self.floors(negated).into_iter().rev());
        let masses = self.chances.windows(2).map(|level| level[1].since(level[0]));
        let (mut cells, mut fringe): (Vec<Cell>, [f64; 2]) =
            (Vec::with_capacity(self.count()), [0.0; 2]);
        for ((lo, hi), mass) in ends.zip(masses) {
            fringe = [0, 1].map(|side| {
                fringe[side] + if [lo, hi][side] == f64::NEG_INFINITY { mass } else { 0.0 }
            });
            cells.push(Cell::new(Interval::new(lo, -hi).within(range), mass));
        }
        let sides = fringe.into_iter().zip([lower, negated]);
        let fringe = sides
            .filter(|(mass, ends)| *mass < 1e-3 && !ends.is_cut)
            .fold(0.0, |most, side| side.0.max(most));
        Cells {
            cells,
            error: SUMMATION,
            fringe: fringe * (1.0 + SUMMATION),
            undefined: Bounds::default(),
        }
    }
}
