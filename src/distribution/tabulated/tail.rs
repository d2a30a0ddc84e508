//! The way out from the bulk of a density to one end of its support.

use super::{Density, stated};
use crate::Result;
use crate::numeric::Chance;

/// A density below this is taken as 0, since it is about to lose its digits.
pub(super) const LEAST_DENSITY: f64 = 1e-300;
/// No edge is farther out, or nearer to an end at 0.
const FARTHEST: f64 = 1e300;
/// No edge is nearer to an end than this share of that end: 256 ulps.
const NEAREST: f64 = 256.0 * f64::EPSILON;
/// The edges in one call. Some densities are slow, or fail, far beyond where they have come to 0.
const EDGES_IN_A_CALL: usize = 8;
/// Exponents that agree to this show a power law.
const SAME_EXPONENT: f64 = 1e-6;

/// What lies beyond the outermost edge: its `mass` times the `exponent`-th power of the distance from the `origin`, in
/// units of the edge's.
pub(super) struct Tail {
    origin: f64,
    edge: f64,
    exponent: f64,
    pub(super) mass: f64,
}

impl Tail {
    /// The edges from the `quartile` on this side of the `median` towards the `end`, and the tail beyond them. Each is
    /// twice as far from the median as the last, or half as far from a finite end.
    pub(super) fn walk(
        density: &mut Density<'_>,
        median: f64,
        quartile: f64,
        end: f64,
    ) -> Result<(Vec<f64>, Self)> {
        let origin = if end.is_finite() { end } else { median };
        let onward = |&x: &f64| {
            let (outwards, inwards) = (median + 2.0 * (x - median), end + (x - end) / 2.0);
            let next = if end.is_finite() && (inwards - x).abs() < (outwards - x).abs() {
                inwards
            } else {
                outwards
            };
            let gap = (next - end).abs();
            (next.abs() < FARTHEST
                && (end.is_infinite() || gap > (NEAREST * end.abs()).max(FARTHEST.recip())))
            .then_some(next)
        };
        let mut way = std::iter::successors(Some(quartile), onward);
        let (mut edges, mut densities) = (Vec::new(), Vec::new());
        // How many edges have mass beyond them by the source's own tail.
        let mut with_mass = 0;
        loop {
            let batch: Vec<f64> = way.by_ref().take(EDGES_IN_A_CALL).collect();
            let found = density.at(&batch)?;
            let stated =
                density.tails.as_mut().map(|tails| tails.below(&batch)).unwrap_or_default();
            let has_mass = |below: &Chance| {
                let tail = below.not_if(quartile > median).yes;
                tail > stated::noise(tail)
            };
            with_mass =
                stated.iter().rposition(has_mass).map_or(with_mass, |last| edges.len() + last + 1);
            let has_ended = found.iter().all(|&own| own == 0.0)
                && (batch.is_empty() || with_mass < edges.len() + batch.len());
            edges.extend(batch);
            densities.extend(found);
            if has_ended {
                break;
            }
        }

        let last = densities.iter().rposition(|&own| own > 0.0).unwrap_or(0);
        let exponent_at = |outer: usize| {
            let inner = outer.checked_sub(1)?;
            Some(
                1.0 + (densities[outer] / densities[inner]).ln()
                    / ((edges[outer] - origin) / (edges[inner] - origin)).ln(),
            )
        };
        // Within an overflowing formula's last decades, a power law is surer than its own values.
        let is_power = |&exponent: &f64| {
            let is_steady = exponent_at(last - 1)
                .is_some_and(|before| (before - exponent).abs() < SAME_EXPONENT);
            (last + 1 == edges.len() || is_steady)
                && exponent.is_normal()
                && (exponent > 0.0) == end.is_finite()
        };
        let exponent = exponent_at(last).filter(is_power);
        edges.truncate(if exponent.is_some() { last + 1 } else { (last + 2).max(with_mass + 1) });
        let edge = edges[edges.len() - 1];
        let mass =
            exponent.map_or(0.0, |exponent| densities[last] * ((edge - origin) / exponent).abs());
        Ok((edges, Self { origin, edge, exponent: exponent.unwrap_or(0.0), mass }))
    }

    pub(super) fn mass_beyond(&self, x: f64) -> f64 {
        self.mass * ((x - self.origin) / (self.edge - self.origin)).powf(self.exponent)
    }

    pub(super) fn pdf(&self, x: f64) -> f64 {
        let ratio = (x - self.origin) / (self.edge - self.origin);
        let at_edge = self.mass * (self.exponent / (self.edge - self.origin)).abs();
        if self.mass > 0.0 { at_edge * ratio.abs().powf(self.exponent - 1.0) } else { 0.0 }
    }

    /// The value beyond which lies this much of the tail's mass.
    pub(super) fn locate(&self, mass: f64) -> f64 {
        self.origin + (self.edge - self.origin) * (mass / self.mass).powf(self.exponent.recip())
    }
}
