//! Piecewise linear interpolation between given points, level beyond the first and the last.

use std::ops::Range;

use super::{Constant, Map, Mapping, Op, Rounding};
use crate::cache::fingerprint;
use crate::numeric::Function;
use crate::rigorous::{Interval, LinearBound};

/// A constant's computed value, and its range.
type Coordinate = (f64, Interval);

/// A point, with the slope from it to the next.
struct Knot {
    x: Coordinate,
    y: Coordinate,
    slope: Coordinate,
}

struct Interpolation(Vec<Knot>);

impl Map {
    /// There is a finite `y` for each finite `x`, at least one, and the ranges of the `xs` rise without overlapping.
    pub(crate) fn interpolation(xs: &[Constant], ys: &[Constant]) -> Self {
        let number = |constant: &Constant| (constant.value(), constant.range());
        let knot = |i: usize| {
            let next = (i + 1).min(xs.len() - 1);
            let [run, rise] = [xs, ys].map(|list| Constant::of(&Op::Gap, &[&list[next], &list[i]]));
            let slope = if ys[next] == ys[i] {
                0.0.into()
            } else {
                Constant::of(
                    &Op::Product,
                    &[&rise, &Constant::of(&Op::Apply(Function::Reciprocal), &[&run])],
                )
            };
            Knot { x: number(&xs[i]), y: number(&ys[i]), slope: number(&slope) }
        };
        Self::new(fingerprint(&(xs, ys)), Interpolation((0..xs.len()).map(knot).collect()))
    }
}

impl Interpolation {
    /// The knots that may be within `range`.
    fn inside(&self, range: Interval) -> Range<usize> {
        self.0.partition_point(|knot| knot.x.1.hi < range.lo)
            ..self.0.partition_point(|knot| knot.x.1.lo <= range.hi)
    }

    /// The values on the line that starts at knot `i`, for arguments in `range` as far as that line goes.
    fn on_piece(&self, i: usize, range: Interval) -> Interval {
        let (Knot { x, y, slope }, Some(next)) = (&self.0[i], self.0.get(i + 1)) else {
            return self.0[i].y.1;
        };
        if slope.1.is_exactly(0.0) {
            return y.1;
        }
        let at = |place: Interval| {
            let run = Op::Sum.on_intervals([place, x.1.negated()].into_iter());
            let rise = Op::Product.on_intervals([slope.1, run].into_iter());
            Op::Sum.on_intervals([y.1, rise].into_iter())
        };
        // Cutting a single value to the piece would lose its claim to a tie.
        match range.atom() {
            Some(_) => at(range),
            None => at(range.within(x.1.hull(next.x.1))).within(y.1.hull(next.y.1)),
        }
    }

    fn piece_at(&self, x: f64) -> Option<&Knot> {
        self.0[..self.0.partition_point(|knot| knot.x.0 <= x)].last()
    }
}

impl Mapping for Interpolation {
    fn value(&self, x: f64, rounding: Rounding) -> f64 {
        let Some(knot) = self.piece_at(x) else { return self.0[0].y.0 };
        if knot.slope.0 == 0.0 {
            return knot.y.0;
        }
        let run = Op::Sum.on_numbers([x, -knot.x.0].into_iter(), rounding);
        let rise = Op::Product.on_numbers([knot.slope.0, run].into_iter(), rounding);
        Op::Sum.on_numbers([knot.y.0, rise].into_iter(), rounding)
    }

    fn slope(&self, x: f64) -> f64 {
        self.piece_at(x).map_or(0.0, |knot| knot.slope.0)
    }

    /// The extremes are on the pieces at the two ends of the range, or at a knot between.
    fn image(&self, range: Interval) -> Interval {
        let Range { start, end } = self.inside(range);
        if start < end && self.0[start].x.1.is_point() && range.is_exactly(self.0[start].x.0) {
            return self.0[start].y.1;
        }
        let before =
            |knot: usize| knot.checked_sub(1).map_or(self.0[0].y.1, |i| self.on_piece(i, range));
        let ends = if start == end { before(start) } else { before(start).hull(before(end)) };
        self.0[start..end].iter().fold(ends, |image, knot| image.hull(knot.y.1))
    }

    fn line(&self, range: Interval) -> Option<LinearBound> {
        let [first, last] = [range.lo, range.hi].map(|x| (x, self.image(Interval::point(x))));
        let knots = self.0[self.inside(range)].iter();
        LinearBound::through(
            first,
            knots.flat_map(|knot| [(knot.x.1.lo, knot.y.1), (knot.x.1.hi, knot.y.1)]),
            last,
        )
    }

    fn slopes(&self, range: Interval) -> Interval {
        let Range { start, end } = self.inside(range);
        let first = start.checked_sub(1).map_or(Interval::point(0.0), |i| self.0[i].slope.1);
        self.0[start..end].iter().fold(first, |slopes, knot| slopes.hull(knot.slope.1))
    }

    fn turns(&self) -> Vec<f64> {
        self.0.iter().map(|knot| knot.x.0).collect()
    }

    fn has_levels(&self) -> bool {
        true
    }
}
