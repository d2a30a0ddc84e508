//! Where parallel lines enter failure, by the secant method on all of them at once.
//!
//! Each search is kept between the points that are known to flank its root. A root is never trusted: it only places
//! draws.

use multiversion::multiversion;

use super::{Component, Performance, Points};
use crate::numeric::columns::{greatest, least};

/// The step in scores between the first two points, about the scatter of the roots from line to line.
const FIRST_STEP: f64 = 0.3;
/// A root is sought within this many scores of the component's mean, where nearly all of its draws fall.
const REACH: f64 = 3.0;
/// After a step this short the two values are mostly rounding, and the search stays where it is.
const SHORTEST_STEP: f64 = 1e-10;
/// A line whose slope changes by more than this share from one secant to the next is not taken for smooth.
const MOST_BEND: f64 = 1.0;

/// For each line, the search so far.
pub(in crate::solver::auto) struct Roots {
    /// How far along the line the root is taken to be.
    pub(in crate::solver::auto) places: Vec<f64>,
    /// The last point that was tried, and the value there; NaN at first.
    last_places: Vec<f64>,
    last_values: Vec<f64>,
    /// The slope of the last secant, and how far that was from the one before, relative to the lesser.
    slopes: Vec<f64>,
    bends: Vec<f64>,
    /// The furthest point that is known to come before the root, and the nearest past it.
    before: Vec<f64>,
    past: Vec<f64>,
}

impl Roots {
    /// For the lines through `feet` in the component's direction, after so many `evaluations` of each.
    pub(in crate::solver::auto) fn new(
        performance: Performance<'_>,
        component: &Component,
        feet: &Points,
        evaluations: usize,
        registers: &mut Vec<Vec<f64>>,
    ) -> Self {
        let (all, start) = (|value: f64| vec![value; feet.len()], component.distance);
        let mut roots = Self {
            places: all(start),
            last_places: all(f64::NAN),
            last_values: all(f64::NAN),
            slopes: all(f64::NAN),
            bends: all(f64::NAN),
            before: all(start - REACH),
            past: all(start + REACH),
        };
        for _ in 0..evaluations {
            let points = feet.advanced(&component.direction, &roots.places);
            step(&mut roots, &performance.at(&points, registers));
        }
        roots
    }

    /// For each line, how far before its place the root may well be. On a smooth line that is about the last step times
    /// the change in slope. Across a kink or a jump, the secant says nothing, and it is the distance to the bracket.
    pub(in crate::solver::auto) fn doubts(&self) -> impl Iterator<Item = f64> {
        (0..self.places.len()).map(|i| {
            let (step, room) =
                ((self.places[i] - self.last_places[i]).abs(), self.places[i] - self.before[i]);
            if self.bends[i] < MOST_BEND { least(step * self.bends[i], room) } else { room }
        })
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn step(roots: &mut Roots, values: &[f64]) {
    let last = roots.last_places.iter_mut().zip(&mut roots.last_values);
    let brackets = roots.before.iter_mut().zip(&mut roots.past);
    let all = roots
        .places
        .iter_mut()
        .zip(values)
        .zip(last)
        .zip(brackets)
        .zip(roots.slopes.iter_mut().zip(&mut roots.bends));
    for ((((place, &value), (last_place, last_value)), (before, past)), (last_slope, bend)) in all {
        let (here, is_before) = (*place, value > 0.0);
        (*before, *past) =
            (if is_before { here } else { *before }, if is_before { *past } else { here });
        let slope = (value - *last_value) / (here - *last_place);
        (*bend, *last_slope) =
            ((slope - *last_slope).abs() / least(slope.abs(), last_slope.abs()), slope);
        let secant = here - value / slope;
        let is_within = greatest(*before, least(*past, secant)) == secant;
        let first = here + if is_before { FIRST_STEP } else { -FIRST_STEP };
        let halfway =
            if (here - *last_place).abs() < SHORTEST_STEP { here } else { 0.5 * (*before + *past) };
        let otherwise = if last_place.is_nan() { first } else { halfway };
        (*place, *last_place, *last_value) =
            (if is_within { secant } else { otherwise }, here, value);
    }
}
