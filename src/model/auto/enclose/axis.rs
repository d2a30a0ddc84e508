//! One input of the core, as a binary tree over its cells.

use super::cells::{Cell, Cells};
use crate::formula::{Affine, Interval};

/// A run of cells. Given that the input is among them, it is within `rest` of `centre + slope × ε`, for an
/// ε that is uniform on −1..1: its place in the run's cumulative mass.
#[derive(Clone, Copy)]
pub(super) struct Span {
    range: Interval,
    pub(super) mass: f64,
    centre: f64,
    slope: f64,
    rest: f64,
    /// The first of its two halves, which are neighbours; 0 for a single cell.
    pub(super) halves: u32,
}

pub(super) struct Axis(pub(super) Vec<Span>);

impl Axis {
    pub(super) fn new(cells: &Cells) -> Self {
        let mut runs = vec![&cells.cells[..]];
        let mut spans = Vec::with_capacity(2 * cells.cells.len());
        while let Some(&run) = runs.get(spans.len()) {
            let halves = if run.len() > 1 { runs.len() as u32 } else { 0 };
            if run.len() > 1 {
                runs.extend(<[_; 2]>::from(run.split_at(run.len() / 2)));
            }
            spans.push(Span::fit(run, halves));
        }
        Self(spans)
    }
}

impl Span {
    fn fit(run: &[Cell], halves: u32) -> Self {
        let range = Interval::new(run[0].lo, run[run.len() - 1].hi);
        let (mass, flat) = (run.iter().map(|cell| cell.mass).sum::<f64>(), Affine::flat(range, []));
        let slope = (range.hi - range.lo) / 2.0;
        let (mut least, mut most, mut line) = (f64::INFINITY, f64::NEG_INFINITY, -slope);
        let rate = 2.0 * slope / mass;
        for cell in run {
            most = most.max(cell.hi - line);
            line += rate * cell.mass;
            least = least.min(cell.lo - line);
        }
        let rest = (most - least) / 2.0 + 1e-9 * slope + 8.0 * f64::EPSILON * range.magnitude();
        let (centre, slope, rest) = if rest < flat.rest && rate.is_finite() {
            (least.midpoint(most), slope, rest)
        } else {
            (flat.centre, 0.0, flat.rest)
        };
        Self { range, mass, centre, slope, rest, halves }
    }

    /// This span as coordinate `axis` of a box. An axis past the last coordinate has no slope.
    pub(super) fn form<const D: usize>(&self, axis: usize) -> Affine<D> {
        let only = |value: f64| std::array::from_fn(|i| if i == axis { value } else { 0.0 });
        if axis >= D || !self.range.is_tame() {
            return Affine::flat(self.range, only(1.0));
        }
        Affine {
            range: self.range,
            centre: self.centre,
            slopes: only(self.slope),
            rest: self.rest,
            blame: only(self.rest),
        }
    }
}
