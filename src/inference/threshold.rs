//! The likelihood of a Weibull with an unknown threshold.
//!
//! At each threshold it is an ordinary [`Peak`]: a *slice*. Thresholds are placed by their *depth*, the logarithm of
//! their distance below the first failure. As the depth falls the likelihood can rise without bound (once the shape
//! is under 1), and as it grows the family becomes a Gumbel. Only a maximum between the two is an estimate.

use std::f64::consts::PI;

use super::family::Quantity;
use super::options::Known;
use super::peak::Peak;
use super::{Family, Sample};
use crate::numeric::{grid, roots};
use crate::{Error, Result, parallel, text};

/// The depths that are searched, about the logarithm of the sample's range, and the steps between them.
const DEPTHS: (f64, f64) = (-16.0, 7.0);
const STEPS: usize = 46;

/// The slices from which a bound is taken, less one.
const BOUND_STEPS: usize = 16;

pub(super) struct Ridge {
    sample: Sample,
    known: Known,
    /// The least value by which some specimen had failed.
    first: f64,
    /// The depths between which the likelihood falls away from the maximum.
    hill: (f64, f64),
    depth: f64,
    /// The depth's standard error.
    error: f64,
    pub(super) best: Peak,
}

fn slice(sample: &Sample, known: Known, first: f64, depth: f64) -> Option<Peak> {
    let origin = first - depth.exp();
    (origin < first).then(|| Peak::find(sample, Family::Weibull3, known, origin))?
}

impl Ridge {
    pub(super) fn find(sample: &Sample, known: Known) -> Result<Self> {
        let first = sample.groups().iter().map(|group| group.to).fold(f64::INFINITY, f64::min);
        let height = |depth: f64| {
            slice(sample, known, first, depth).map_or(f64::NEG_INFINITY, |peak| peak.height)
        };
        let unit = (sample.range().1 - sample.range().0).ln();
        let depths: Vec<f64> = grid(unit + DEPTHS.0, unit + DEPTHS.1, STEPS).collect();
        let heights = parallel::map(&depths, |&depth| height(depth));
        // A rise that rounding could have made is no maximum.
        let rises = |from: usize, to: usize| {
            heights[from].is_finite()
                && heights[to] - heights[from] > 1e-10 * (1.0 + heights[to].abs())
        };
        let summit = (1..STEPS)
            .filter(|&i| rises(i - 1, i) && rises(i + 1, i))
            .max_by(|&i, &j| heights[i].total_cmp(&heights[j]));
        let Some(summit) = summit else {
            let (trend, advice) = if rises(STEPS - 4, STEPS - 3) {
                ("falls without end".to_owned(), "fit gumbel_min")
            } else {
                (format!("nears the first failure, {}", text::exact(first)), "fit weibull")
            };
            return Err(Error::no_solution(format!(
                "the likelihood has no maximum, but keeps rising as the location {trend}; fix the location, or {advice}"
            )));
        };
        let falls = |from: usize, to: usize| heights[to].is_finite() && !rises(from, to);
        let shallowest = (1..=summit).rev().find(|&i| !falls(i, i - 1)).unwrap_or(0);
        let deepest = (summit..STEPS).find(|&i| !falls(i, i + 1)).unwrap_or(STEPS);

        // Golden sections bring Newton's method, on differences, near enough to be safe.
        const SECTIONS: usize = 14;
        const DIFFERENCE: f64 = 2e-3;
        let (lo, hi) = (depths[summit - 1], depths[summit + 1]);
        let mut search = roots::Peak { lo, best: (depths[summit], heights[summit]), hi };
        (0..SECTIONS).for_each(|_| search.update((search.next(), height(search.next()))));
        let (near, here) = search.best;
        let (below, above) = (height(near - DIFFERENCE), height(near + DIFFERENCE));
        let bend = 2.0 * here - below - above;
        let depth = near + DIFFERENCE * ((above - below) / (2.0 * bend)).clamp(-1.0, 1.0);
        let error = DIFFERENCE / bend.sqrt();
        let best = slice(sample, known, first, depth).filter(|_| error.is_normal());
        let best = best.ok_or_else(|| {
            Error::no_solution(
                "the likelihood hardly depends on the location; fix it, or fit weibull",
            )
        })?;
        let hill = (depths[shallowest], depths[deepest]);
        Ok(Self { sample: sample.clone(), known, first, hill, depth, error, best })
    }

    fn slice(&self, depth: f64) -> Option<Peak> {
        slice(&self.sample, self.known, self.first, depth)
    }

    fn fall(&self, slice: &Peak) -> f64 {
        (2.0 * (self.best.height - slice.height)).max(0.0)
    }

    /// The slice at a shift of the depth in standard errors, and the deviance of its top. Past the hill's foot the
    /// slice stays as it is and the deviance climbs a wall, so that a search ends there.
    pub(super) fn moved(&self, shift: f64) -> Option<(Peak, f64)> {
        let wanted = self.depth + self.error * shift;
        let depth = wanted.clamp(self.hill.0, self.hill.1);
        let slice = self.slice(depth)?;
        let deviance = self.fall(&slice) + ((wanted - depth) / self.error).powi(2);
        Some((slice, deviance))
    }

    /// The depths at which the deviance reaches `limit`. `None` on a side where it does not within the hill.
    fn ends(&self, limit: f64) -> [Option<f64>; 2] {
        let excess =
            |depth: f64| self.slice(depth).map_or(f64::INFINITY, |slice| self.fall(&slice) - limit);
        [self.hill.0, self.hill.1].map(|foot| {
            let foot = (foot, excess(foot));
            (foot.1 > 0.0)
                .then(|| roots::between(excess, (self.depth, -limit), foot, 1e-5 * self.error))
        })
    }

    /// Bounds on the threshold, and on each quantity: its extremes over the slices, each with what it leaves of
    /// the limit.
    pub(super) fn bounds(
        &self,
        quantities: &[Quantity],
        limit: f64,
    ) -> ((f64, f64), Vec<(f64, f64)>) {
        let [shallow, deep] = self.ends(limit);
        let (from, to) = (shallow.unwrap_or(self.hill.0), deep.unwrap_or(self.hill.1));
        // The region is rounded at its ends, so the slices crowd there.
        let angles: Vec<f64> = grid(0.0, PI, BOUND_STEPS).collect();
        let by_slice = parallel::map(&angles, |angle| {
            let slice = self.slice(from.midpoint(to) + angle.cos() * (to - from) / 2.0)?;
            let left = limit - self.fall(&slice);
            Some(
                quantities.iter().map(|&quantity| slice.bounds(quantity, left)).collect::<Vec<_>>(),
            )
        });
        let extremes = quantities.iter().enumerate().map(|(i, &quantity)| {
            let side = |end: fn((f64, f64)) -> f64| {
                highest(&by_slice.iter().flatten().map(|bounds| end(bounds[i])).collect::<Vec<_>>())
            };
            // On the way to the Gumbel, the shape and the scale grow without bound.
            let is_free = self.known.parameter.is_none();
            let escapes = deep.is_none() && is_free && !matches!(quantity, Quantity::Quantile(_));
            (-side(|ends| -ends.0), if escapes { f64::INFINITY } else { side(|ends| ends.1) })
        });
        let threshold = |depth: f64| self.first - depth.exp();
        (
            (deep.map_or(f64::NEG_INFINITY, threshold), shallow.map_or(self.first, threshold)),
            extremes.collect(),
        )
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        // Smith (1985), "Maximum likelihood estimation in a class of nonregular cases".
        const LEAST_REGULAR_SHAPE: f64 = 2.0;
        let values = self.best.values(&self.best.top);
        let irregular = (values[0] <= LEAST_REGULAR_SHAPE).then_some(
            "with a fitted location and a shape under 2, standard errors and bounds are only rough",
        );
        let negative = (values[2] < 0.0 && self.sample.range().0 >= 0.0)
            .then_some("the location is negative, so this fit allows values below 0");
        irregular.into_iter().chain(negative).map(str::to_owned).collect()
    }
}

/// The top of a smooth curve, from its heights at even steps.
fn highest(heights: &[f64]) -> f64 {
    let Some(at) = (0..heights.len()).max_by(|&i, &j| heights[i].total_cmp(&heights[j])) else {
        return f64::INFINITY;
    };
    let gain = heights.get(at.wrapping_sub(1)).zip(heights.get(at + 1)).map(|(before, after)| {
        (after - before).powi(2) / (8.0 * (2.0 * heights[at] - before - after))
    });
    heights[at] + gain.filter(|gain| gain.is_finite()).unwrap_or(0.0)
}
