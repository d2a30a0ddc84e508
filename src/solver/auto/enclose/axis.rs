//! One input of the core, as a binary tree of spans, after the probability integral transform.
//!
//! It is made from a factor's sorted cells, or from a variable's own cdf, and grows on demand as finely as those
//! allow. Each span has bounds on its mass and an affine form of its values.
//!
//! Invariant: a span's halves share out its mass, and within a span the input stays within `remainder` of a straight
//! function of its cumulative mass. That mass is uniform, which is what lets a box be averaged over.

use std::ops::Range;
use std::sync::Arc;

use super::cells::{Cell, Cells, cdf_error};
use super::effort::Effort;
use crate::Distribution;
use crate::numeric::{Chance, grid};
use crate::rigorous::allowance::{
    FEW_ADDITIONS, FEW_PRODUCTS, NEARBY, PROBE_ERRORS, PROBE_SHIFTS, SUMMATION,
};
use crate::rigorous::{Affine, Bounds, Interval};

/// A span is not cut once the cdf's error is this share of its mass: a tenth of the usual tolerance.
const SPAN_MASS_ERROR: Effort<f64> = Effort::new(2e-3, &[1e-11, 0.1]);
/// The halves of a span that can be cut, but has not been.
const UNCUT: u32 = u32::MAX;
/// The steps at which a variable's cdf is compared with a straight line, within each span. More would
/// gain under 10% of its remainder.
const PROBES: usize = 8;
/// Stands in for the infinite normal score at the end of a support.
const LAST_SCORE: f64 = 38.0;
/// A narrower span is too near the subnormal numbers for a slope.
const LEAST_WIDTH: f64 = 1e-300;

/// A range of an input. Given that the input is there, it is within `remainder` of `centre + slope × ε`, for an
/// ε that is uniform on −1..1: its place in the span's cumulative mass.
#[derive(Clone, Copy)]
pub(super) struct Span {
    range: Interval,
    pub(super) mass: Bounds,
    centre: f64,
    slope: f64,
    remainder: f64,
    /// The first of its two halves, which are neighbours; 0 if it cannot be cut.
    halves: u32,
}

/// A value, and the chance of being at most that.
type CdfPoint = (f64, Chance);

pub(super) struct SpanTree {
    spans: Vec<Span>,
    source: Source,
    /// The chance of being undefined, which the spans' masses leave out.
    pub(super) undefined: Bounds,
}

enum Source {
    /// With the cells of each span.
    Cells(Arc<Cells>, Vec<Range<usize>>),
    Variable(CdfSource),
}

struct CdfSource {
    distribution: Distribution,
    /// The density is monotone on either side of this.
    turn: f64,
    range: Interval,
    /// The ends of each span.
    ends: Vec<[CdfPoint; 2]>,
}

impl SpanTree {
    pub(super) fn of_cells(cells: Arc<Cells>) -> Self {
        let (spans, whole) = (vec![Span::of_run(&cells.cells, cells.error)], 0..cells.cells.len());
        Self { spans, undefined: cells.undefined, source: Source::Cells(cells, vec![whole]) }
    }

    /// The part of a variable within `range`. `None` if the shape of its density is not known.
    pub(super) fn of_variable(distribution: &Distribution, range: Interval) -> Option<Self> {
        let ends = [range.lo, range.hi].map(|x| (x, distribution.below(x)));
        let variable = CdfSource {
            distribution: distribution.clone(),
            turn: distribution.turning_point()?,
            range,
            ends: vec![ends],
        };
        let spans = vec![variable.span(ends)];
        range.is_bounded().then_some(Self {
            spans,
            source: Source::Variable(variable),
            undefined: Bounds::default(),
        })
    }

    pub(super) fn is_folded(&self) -> bool {
        matches!(self.source, Source::Cells(..))
    }

    /// The cells that it is made from, or 1.
    pub(super) fn cells(&self) -> usize {
        if let Source::Cells(cells, _) = &self.source { cells.cells.len() } else { 1 }
    }

    pub(super) fn span(&self, index: u32) -> &Span {
        &self.spans[index as usize]
    }

    /// The first of the two halves of a span that [can be cut](Span::can_be_cut).
    pub(super) fn cut(&mut self, index: u32) -> u32 {
        let index = index as usize;
        if self.spans[index].halves != UNCUT {
            return self.spans[index].halves;
        }
        self.spans[index].halves = self.spans.len() as u32;
        match &mut self.source {
            Source::Cells(cells, runs) => {
                let Range { start, end } = runs[index];
                for run in [start..start.midpoint(end), start.midpoint(end)..end] {
                    self.spans.push(Span::of_run(&cells.cells[run.clone()], cells.error));
                    runs.push(run);
                }
            }
            Source::Variable(variable) => {
                let [from, to] = variable.ends[index];
                let middle = variable.middle(from, to);
                for ends in [[from, middle], [middle, to]] {
                    self.spans.push(variable.span(ends));
                    variable.ends.push(ends);
                }
            }
        }
        self.spans[index].halves
    }
}

impl CdfSource {
    fn middle(&self, from: CdfPoint, to: CdfPoint) -> CdfPoint {
        let [low, high] = [from, to].map(|end| end.1.score().clamp(-LAST_SCORE, LAST_SCORE));
        let by_score = || Some(self.distribution.at_score(low.midpoint(high)));
        let inside = |x: &f64| from.0 < *x && *x < to.0;
        let x = Some(self.turn).filter(inside).or_else(|| by_score().filter(inside));
        let x = x.unwrap_or(from.0.midpoint(to.0));
        (x, self.distribution.below(x))
    }

    fn span(&self, [from, to]: [CdfPoint; 2]) -> Span {
        let (range, width) =
            (Interval::new(from.0, to.0).nearby().within(self.range), to.0 - from.0);
        let mass = to.1.since(from.1);
        let error = |a: CdfPoint, b: CdfPoint| {
            cdf_error(&self.distribution, a.1) + cdf_error(&self.distribution, b.1)
        };
        let (share, argument_error) =
            (error(from, to) / mass, PROBE_SHIFTS * NEARBY * range.magnitude());
        let halves = if share < SPAN_MASS_ERROR.get() && width > argument_error.max(LEAST_WIDTH) {
            UNCUT
        } else {
            0
        };
        let bounds = Bounds { lo: (mass - error(from, to)).max(0.0), hi: mass + error(from, to) };
        if halves == 0 || from.0 < self.turn && self.turn < to.0 {
            return Span::new(range, bounds, halves, None);
        }
        // How far each probe is from the straight line, in widths. The density is monotone, so that is a
        // concave or a convex function, and no chord of it can be outrun beyond its ends.
        let mut deviations = [0.0; PROBES + 1];
        for (i, x) in grid(from.0, to.0, PROBES).enumerate().take(PROBES).skip(1) {
            deviations[i] =
                i as f64 / PROBES as f64 - self.distribution.below(x).since(from.1) / mass;
        }
        let farthest = |sign: f64| {
            let beyond =
                |three: &[f64]| 2.0 * sign * three[1] - (sign * three[0]).min(sign * three[2]);
            deviations.windows(3).map(beyond).fold(0.0, f64::max)
        };
        let (above, below) = (farthest(1.0), farthest(-1.0));
        // A probe's own error is at most that of the ends, and that of the median if it lies between.
        let probe =
            cdf_error(&self.distribution, Chance::small(from.1.no.min(to.1.yes).min(0.5))) / mass;
        let remainder = width
            * (above.midpoint(below) + PROBE_ERRORS * (share + probe) + FEW_PRODUCTS)
            + argument_error;
        let centre = from.0.midpoint(to.0) + width * (above - below) / 2.0;
        Span::new(range, bounds, halves, Some((centre, width / 2.0, remainder)))
    }
}

impl Span {
    /// Takes the `line` (centre, slope and remainder) if it says more than the range does.
    fn new(range: Interval, mass: Bounds, halves: u32, line: Option<(f64, f64, f64)>) -> Self {
        let flat = Affine::flat(range, []);
        let (centre, slope, remainder) = line.filter(|line| line.2 < flat.remainder).unwrap_or((
            flat.centre,
            0.0,
            flat.remainder,
        ));
        Self { range, mass, centre, slope, remainder, halves }
    }

    fn of_run(run: &[Cell], error: f64) -> Self {
        let range = match run[0].range().atom() {
            Some(_) => run.iter().fold(run[0].range(), |range, cell| range.hull(cell.range())),
            None => Interval::new(run[0].lo, run[run.len() - 1].hi),
        };
        let mass = run.iter().map(|cell| cell.mass).sum::<f64>();
        let slope = (range.hi - range.lo) / 2.0;
        let (mut least, mut most, mut line) = (f64::INFINITY, f64::NEG_INFINITY, -slope);
        let rate = 2.0 * slope / mass;
        for cell in run {
            most = most.max(cell.hi - line);
            line += rate * cell.mass;
            least = least.min(cell.lo - line);
        }
        // The line rose by a running sum of masses.
        let remainder =
            (most - least) / 2.0 + SUMMATION * slope + FEW_ADDITIONS * range.magnitude();
        let line = rate.is_finite().then_some((least.midpoint(most), slope, remainder));
        let mass = Bounds { lo: (mass * (1.0 - error)).max(0.0), hi: mass * (1.0 + error) };
        Self::new(range, mass, if run.len() > 1 { UNCUT } else { 0 }, line)
    }

    pub(super) fn can_be_cut(&self) -> bool {
        self.halves != 0
    }

    pub(super) fn range(&self) -> Interval {
        self.range
    }

    /// This span as coordinate `axis` of a box. An axis past the last coordinate has no slope.
    pub(super) fn form<const D: usize>(&self, axis: usize) -> Affine<D> {
        Affine::along(axis, self.range, (self.centre, self.slope, self.remainder))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variable_stays_near_the_line_of_each_span() {
        let specs = [
            "normal(1, 2)",
            "lognormal(log_mean = 1, log_sd = 0.8)",
            "weibull(shape = 0.6, scale = 2)",
            "weibull(shape = 3, scale = 2, location = 5)",
            "rayleigh(scale = 2)",
            "gamma(shape = 4, rate = 3)",
            "gumbel_max(location = 3, scale = 2)",
            "gumbel_min(location = 3, scale = 2)",
            "uniform(1, 2)",
            "triangular(min = 0, mode = 1, max = 5)",
            "beta(alpha = 0.5, beta = 0.8, min = 1, max = 3)",
            "beta(alpha = 3, beta = 6)",
            "beta(alpha = 0.7, beta = 1.1)",
            "student_t(dof = 3, location = 2, scale = 1)",
            "normal(1, 2, lower = 0)",
        ];
        for spec in specs {
            let distribution: Distribution = spec.parse().unwrap();
            let (turn, [lo, hi]) = (
                distribution.turning_point().unwrap(),
                [-4.0, 4.0].map(|z| distribution.at_score(z)),
            );
            for (from, to) in [(lo, turn.clamp(lo, hi)), (turn.clamp(lo, hi), hi)] {
                let densities: Vec<f64> =
                    grid(from, to, 5000).map(|x| distribution.pdf(x)).collect();
                assert!(densities.is_sorted() || densities.iter().rev().is_sorted(), "{spec}");
            }
            let mut axis = SpanTree::of_variable(&distribution, Interval::new(lo, hi)).unwrap();
            for index in 0..200 {
                let span = *axis.span(index);
                let [from, to] = [span.range.lo, span.range.hi].map(|x| distribution.below(x));
                for x in grid(span.range.lo, span.range.hi, 61) {
                    let place = 2.0 * distribution.below(x).since(from) / to.since(from) - 1.0;
                    assert!(
                        (x - span.centre - span.slope * place).abs() <= span.remainder,
                        "{spec} at {x}"
                    );
                }
                if span.can_be_cut() {
                    axis.cut(index);
                }
            }
        }
    }
}
