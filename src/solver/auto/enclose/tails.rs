//! Proved bounds on both tails of a formula that folds whole, at any level, from its cells.

use super::arithmetic::Arithmetic;
use super::fold_cells::{CellFolder, count_factors};
use super::lookup::Lookup;
use super::mass_outside;
use super::quantile_grid::QuantileGrid;
use crate::numeric::{remaining, running, sort_by_number};
use crate::rigorous::Bounds;
use crate::rigorous::allowance::LONG_SUMMATION;
use crate::solver::auto::context::Context;

/// The cells for each variable. Those of two variables then bound a tail of 1e-7 to about half a percent.
const CELLS: f64 = (1 << 17) as f64;
/// The most for all factors and steps together, which take about a second.
const MOST_TOTAL_CELLS: f64 = 1e7;
/// The tolerance that the cells' masses are held to, which leaves their errors far under their widths.
const MASS_TOLERANCE: f64 = 1e-3;

/// The lower or the upper ends of the cells, with the mass of those up to and beyond each.
struct Ends {
    values: Lookup,
    up_to: Vec<f64>,
    beyond: Vec<f64>,
}

pub(in crate::solver) struct TailBounds {
    /// The lower ends, and the upper.
    ends: [Ends; 2],
    /// The relative error of a sum of masses, and the mass that is in no cell.
    error: f64,
    unplaced: f64,
}

impl TailBounds {
    /// The variables are followed to the normal scores ±`reach`. `None` unless the margin folds.
    pub(in crate::solver::auto) fn new(context: &Context<'_>, reach: f64) -> Option<Self> {
        let root = context.plan(&context.problem.margin, reach);
        context.foldable(&root, 1)[root.id].then_some(())?;
        let (factors, steps) = count_factors(context, std::slice::from_ref(&root));
        let grid =
            QuantileGrid::of_about(reach, CELLS.min(MOST_TOTAL_CELLS / (factors as f64 + steps)));
        let cells = CellFolder::new(context, Arithmetic::new(grid, steps), MASS_TOLERANCE)
            .cells(&root, f64::INFINITY);
        let ends = [false, true].map(|is_upper| {
            let mut ends: Vec<(f64, f64)> = cells
                .cells
                .iter()
                .map(|cell| (if is_upper { cell.hi } else { cell.lo }, cell.mass))
                .collect();
            sort_by_number(&mut ends, |end| end.0);
            let masses = || ends.iter().map(|end| end.1);
            let values = Lookup::new(ends.iter().map(|end| end.0).collect());
            Ends { values, up_to: running(masses()), beyond: remaining(masses()) }
        });
        let unplaced = mass_outside(context, reach) + cells.undefined.hi;
        Some(Self { ends, error: cells.error + LONG_SUMMATION, unplaced })
    }

    /// The chance of being at `level` or beyond it, on the upper or the lower side. A cell that is wholly there counts
    /// towards both bounds, and one that only reaches there towards the upper.
    pub(in crate::solver) fn beyond(&self, level: f64, is_upper: bool) -> Bounds {
        let [of_lower_ends, of_upper_ends] = self.ends.each_ref().map(|ends| match is_upper {
            true => ends.beyond[ends.values.count_up_to(level.next_down())],
            false => ends.up_to[ends.values.count_up_to(level)],
        });
        let (sure, possible) =
            if is_upper { (of_lower_ends, of_upper_ends) } else { (of_upper_ends, of_lower_ends) };
        let Bounds { lo, hi } = Bounds::around(sure, possible, self.error);
        Bounds { lo: (lo - self.unplaced).max(0.0), hi: (hi + self.unplaced).min(1.0) }
    }
}
