//! Probabilistic arithmetic on the cells of independent factors, within a shared budget. Sums are here; `product` and
//! `largest` add the other operations.
//!
//! An operation takes and gives sorted cells, and keeps the invariant of [`Cells`] whichever kernel it picks.

use super::effort::Effort;
use std::sync::atomic::{AtomicBool, Ordering};

use super::cells::{Cells, RepeatedCells};
use super::combinations;
use super::lattice::Lattice;
use super::quantile_grid::QuantileGrid;
use super::scaled::ScaledVariable;
use crate::rigorous::Interval;
use crate::solver::auto::join::joined;

/// The multiplications that all the convolutions of one bound may take together: about a second.
const CONVOLUTION_WORK: Effort<f64> = Effort::new(3e9, &[1.0, 1e4]);
/// For each cell, the multiplications that one convolution may take: about what its other work costs.
const CONVOLUTION_WORK_PER_CELL: Effort<f64> = Effort::new(2000.0, &[1e-3, 1.0]);
/// A lattice that widens a sum this many times more than was asked has met its limits, and finer cells cannot help it.
const WIDENING_AT_LIMIT: Effort<f64> = Effort::new(3.0, &[0.0, 1e300]);
/// Combining cells in pairs widens a sum by about this many cells for each term: one for each operand, and one for the
/// bins.
const WIDENING_OF_PAIRS: Effort<f64> = Effort::new(3.0, &[0.0, 1e300]);
/// The combinations of cells that all operations off a lattice may visit together: about a second.
const COMBINATION_WORK: Effort<f64> = Effort::new(6e7, &[1.0, 1e4]);

pub(super) struct Arithmetic {
    pub(super) quantiles: QuantileGrid,
    /// The number of two-operand steps that the work is shared among.
    pub(super) steps: f64,
    /// Whether some step spent its whole share of the work.
    at_limit: AtomicBool,
}

impl Arithmetic {
    pub(super) fn new(quantiles: QuantileGrid, steps: f64) -> Self {
        Self { quantiles, steps, at_limit: AtomicBool::new(false) }
    }

    /// Whether finer cells would gain little for their cost.
    pub(super) fn is_at_limit(&self) -> bool {
        self.at_limit.load(Ordering::Relaxed)
    }

    /// The combinations of cells that one step may visit.
    pub(super) fn combinations(&self) -> f64 {
        (COMBINATION_WORK.get() / self.steps).min((self.quantiles.count() as f64).powi(2))
    }

    /// The width, in units of a factor's spread, of one cell.
    fn cell(&self) -> f64 {
        2.0 * self.quantiles.reach / self.quantiles.count() as f64
    }

    /// Two operands through [`combinations::apply`]. Their own undefined mass is left to the caller.
    pub(super) fn pairwise(
        &self,
        a: &Cells,
        b: &Cells,
        op: impl Fn(Interval, Interval) -> Interval + Sync,
        most: f64,
    ) -> Cells {
        combinations::apply(
            &[a, b],
            &|first, cells, images| {
                images.clear();
                images.extend(cells.iter().map(|cell| op(first[0], cell.range())));
            },
            most,
            &self.quantiles,
            op(a.span(), b.span()),
        )
    }

    /// Joins the terms two at a time, keeping only the undefined mass that arises on the way.
    pub(super) fn in_pairs(
        terms: &[RepeatedCells<'_>],
        join: impl Fn(&Cells, &Cells) -> Cells + Sync,
    ) -> Cells {
        let defined = |cells: &&Cells| Cells { undefined: Default::default(), ..(*cells).clone() };
        joined(terms, &defined, &|a, b| join(a, b).function_of([a, b]))
    }

    /// A sum, unless its terms are too unlike in scale for one lattice.
    pub(super) fn on_lattice(
        &self,
        terms: &[RepeatedCells<'_>],
        own: &[Option<ScaledVariable>],
        ceiling: f64,
    ) -> Option<Cells> {
        let count = terms.iter().map(|term| term.1).sum::<usize>() as f64;
        let widening = self.cell() * count.sqrt().max(2.0);
        let work = (CONVOLUTION_WORK.get() / self.steps)
            .min(CONVOLUTION_WORK_PER_CELL.get() * self.quantiles.count() as f64);
        let lattice = Lattice::new(terms, &self.quantiles, widening, work, ceiling);
        let widening_in_pairs = 2.0 * self.quantiles.reach / self.combinations().sqrt()
            * WIDENING_OF_PAIRS.get()
            * count.sqrt();
        let spans =
            terms.iter().flat_map(|&(cells, copies)| std::iter::repeat_n(cells.span(), copies));
        let range = spans.fold(Interval::point(0.0), Interval::plus);
        self.at_limit.fetch_or(
            lattice
                .as_ref()
                .is_none_or(|lattice| lattice.widening > WIDENING_AT_LIMIT.get() * widening),
            Ordering::Relaxed,
        );
        let lattice = lattice.filter(|lattice| {
            lattice.widening <= widening_in_pairs.max(widening) && !range.may_be_undefined
        })?;
        Some(lattice.sum(terms, own, &self.quantiles, range))
    }

    pub(super) fn sum_in_pairs(&self, terms: &[RepeatedCells<'_>]) -> Cells {
        Self::in_pairs(terms, |a, b| self.pairwise(a, b, Interval::plus, self.combinations()))
    }
}
