//! Operations on the cells of independent factors, within a shared allowance of work. Sums are here;
//! `product` and `largest` add the others.
//!
//! In and out: sorted cells. An operation keeps the invariant of [`Cells`], whichever kernel it picks.

use std::sync::atomic::{AtomicBool, Ordering};

use super::cells::{Cells, Term};
use super::combinations;
use super::lattice::Layout;
use super::levels::Levels;
use super::scaled::ScaledVariable;
use crate::rigorous::Interval;
use crate::solver::auto::join::joined;
use crate::solver::tuning::Tuning;

pub(super) struct Arithmetic<'a> {
    pub(super) levels: Levels,
    pub(super) tuning: &'a Tuning,
    /// The number of two-operand steps that the work is shared among.
    pub(super) steps: f64,
    /// Whether some step spent its whole share of the work.
    at_limit: AtomicBool,
}

impl<'a> Arithmetic<'a> {
    pub(super) fn new(levels: Levels, steps: f64, tuning: &'a Tuning) -> Self {
        Self { levels, tuning, steps, at_limit: AtomicBool::new(false) }
    }

    /// Whether finer cells would gain little for their cost.
    pub(super) fn is_at_limit(&self) -> bool {
        self.at_limit.load(Ordering::Relaxed)
    }

    /// The combinations of cells that one step may visit.
    pub(super) fn combinations(&self) -> f64 {
        (self.tuning.combination_work / self.steps)
            .min((self.levels.count() as f64).powi(2))
            .max(self.tuning.least_combinations)
    }

    /// The width, in units of a factor's spread, of one cell.
    fn cell(&self) -> f64 {
        2.0 * self.levels.reach / self.levels.count() as f64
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
            |args, _| op(args[0], args[1]),
            most,
            &self.levels,
            op(a.span(), b.span()),
            self.tuning,
        )
    }

    /// Joins the terms two at a time, keeping only the undefined mass that arises on the way.
    pub(super) fn in_pairs(
        terms: &[Term<'_>],
        join: impl Fn(&Cells, &Cells) -> Cells + Sync,
    ) -> Cells {
        let defined = |cells: &&Cells| Cells { undefined: Default::default(), ..(*cells).clone() };
        joined(terms, &defined, &|a, b| join(a, b).made_of([a, b]))
    }

    /// A sum, unless its terms are too unlike in scale for one lattice.
    pub(super) fn on_lattice(
        &self,
        terms: &[Term<'_>],
        own: &[Option<ScaledVariable>],
        ceiling: f64,
    ) -> Option<Cells> {
        let count = terms.iter().map(|term| term.1).sum::<usize>() as f64;
        let blur = self.cell() * count.sqrt().max(2.0);
        let work = (self.tuning.convolution_work / self.steps)
            .min(self.tuning.convolution_work_per_cell * self.levels.count() as f64);
        let layout = Layout::new(terms, &self.levels, blur, work, ceiling, self.tuning);
        let blur_in_pairs = 2.0 * self.levels.reach / self.combinations().sqrt()
            * self.tuning.blur_of_pairs
            * count.sqrt();
        let spans =
            terms.iter().flat_map(|&(cells, copies)| std::iter::repeat_n(cells.span(), copies));
        let range = spans.fold(Interval::point(0.0), Interval::plus);
        self.at_limit.fetch_or(
            layout.as_ref().is_none_or(|layout| layout.blur > self.tuning.blur_at_limit * blur),
            Ordering::Relaxed,
        );
        let layout = layout.filter(|layout| {
            layout.blur <= blur_in_pairs.max(self.tuning.blur_accepted * blur)
                && !range.may_be_undefined
        })?;
        Some(layout.sum(terms, own, &self.levels, range))
    }

    pub(super) fn sum_in_pairs(&self, terms: &[Term<'_>]) -> Cells {
        Self::in_pairs(terms, |a, b| self.pairwise(a, b, Interval::plus, self.combinations()))
    }
}
