//! A defensive Gaussian mixture (Hesterberg), as a density to sample from in place of the standard normal.
//!
//! Invariant: the shares add up to 1, each component's directions are orthonormal, and a weight is the standard density
//! over the one that the draws follow. So weighted draws are unbiased, however poor the fit.

use rand_pcg::Pcg64Mcg;

use super::Points;
use crate::numeric::columns::{add_scaled, saturating_exp};
use crate::numeric::norm;
use crate::numeric::random::open_unit;

/// The share of each defensive component. No weight is then over 50, at the cost of 4% of the draws.
pub(in crate::solver::auto) const DEFENSIVE_SHARE: f64 = 0.02;
/// The standard deviation of the wide one, which meets a region at an index of 5 once in a hundred draws.
const WIDE_SD: f64 = 2.2;
/// With a standard deviation under this, a component's weights could have no variance: the limit is 0.71.
const NARROW_SD: f64 = 0.8;
/// Such a component gives this share to a copy that is not narrow, which caps those weights at five times the copy's.
const BROAD_COPY_SHARE: f64 = 0.2;
/// What a component adds to the cost of a weight, beside its products: one exponential, in evaluations of one node.
const COMPONENT_COST: usize = 8;
/// The most draws of one part that are taken together. Their scores stay in the processor's first cache.
const BATCH: usize = 256;

/// A unit vector, and the mean and the standard deviation along it.
#[derive(Clone)]
pub(super) struct Stretch {
    pub(super) direction: Vec<f64>,
    pub(super) mean: f64,
    pub(super) sd: f64,
}

/// A standard normal that is moved and stretched along the direction in which it enters failure, and a few others.
#[derive(Clone)]
pub(in crate::solver::auto) struct Component {
    pub(in crate::solver::auto) share: f64,
    /// The mean is this far along `direction`, where the standard deviation is `sd`.
    pub(in crate::solver::auto) distance: f64,
    pub(in crate::solver::auto) direction: Vec<f64>,
    pub(in crate::solver::auto) sd: f64,
    pub(super) across: Vec<Stretch>,
}

impl Component {
    /// A unit normal about `mean`.
    pub(super) fn at(mean: &[f64], share: f64) -> Self {
        let distance = norm(mean);
        let (distance, direction) = if distance.is_normal() {
            (distance, mean.iter().map(|z| z / distance).collect())
        } else {
            (0.0, (0..mean.len()).map(|axis| f64::from(u8::from(axis == 0))).collect())
        };
        Self { share, distance, direction, sd: 1.0, across: Vec::new() }
    }

    pub(super) fn mean(&self) -> Vec<f64> {
        let mut mean = vec![0.0; self.direction.len()];
        self.across.iter().for_each(|own| shift(&mut mean, &own.direction, own.mean));
        shift(&mut mean, &self.direction, self.distance);
        mean
    }

    /// Moves each point along this component's direction to the foot of its line, which is the line's nearest point to
    /// the origin. Returns how far along the lines they were.
    pub(in crate::solver::auto) fn move_to_feet(&self, points: &mut Points) -> Vec<f64> {
        let places = points.along(&self.direction);
        points.advance(&self.direction, &places.iter().map(|place| -place).collect::<Vec<_>>());
        places
    }

    /// Turns standard normal points into draws of this component: the feet of their lines, and their places along them.
    pub(in crate::solver::auto) fn shape_feet(&self, points: &mut Points) -> Vec<f64> {
        for Stretch { direction, mean, sd } in &self.across {
            let mut lengths = points.along(direction);
            lengths.iter_mut().for_each(|length| *length = mean + (sd - 1.0) * *length);
            points.advance(direction, &lengths);
        }
        let mut places = self.move_to_feet(points);
        places.iter_mut().for_each(|place| *place = self.distance + self.sd * *place);
        places
    }

    /// Its part of a mixture's density, over the standard density.
    fn ratio(&self) -> DensityRatio {
        let along = (&self.direction, self.distance, self.sd);
        let all = [along]
            .into_iter()
            .chain(self.across.iter().map(|own| (&own.direction, own.mean, own.sd)));
        let mut ratio = DensityRatio { constant: self.share.ln(), ..DensityRatio::default() };
        for (direction, mean, sd) in all {
            // t² / 2 − (t − mean)² / 2 sd², by powers of t.
            let precision = sd.powi(-2);
            ratio.constant -= sd.ln() + precision * mean * mean / 2.0;
            ratio.coefficients.push([precision * mean, (1.0 - precision) / 2.0]);
            ratio.directions.push(direction.clone());
        }
        ratio
    }
}

/// The exponential of a constant plus a quadratic along each of some directions.
#[derive(Clone, Default)]
struct DensityRatio {
    constant: f64,
    /// Those of t and of t², for each direction.
    coefficients: Vec<[f64; 2]>,
    directions: Vec<Vec<f64>>,
}

impl DensityRatio {
    fn at(&self, points: &Points) -> Vec<f64> {
        let mut exponents = vec![self.constant; points.len()];
        for (direction, [linear, square]) in self.directions.iter().zip(&self.coefficients) {
            let along = points.along(direction);
            exponents
                .iter_mut()
                .zip(along)
                .for_each(|(exponent, t)| *exponent += t * (linear + square * t));
        }
        saturating_exp(&mut exponents);
        exponents
    }
}

#[inline]
pub(super) fn shift(scores: &mut [f64], direction: &[f64], length: f64) {
    scores.iter_mut().zip(direction).for_each(|(z, part)| *z += length * part);
}

/// Fitted components, and two defensive ones about the origin: the standard normal itself, which bounds every
/// weight, and a wide one, which may meet what no search did. Those are its *parts*, in that order.
#[derive(Clone)]
pub(in crate::solver::auto) struct Mixture {
    components: Vec<Component>,
    ratios: Vec<DensityRatio>,
    /// The shares of the defensive ones, each with its standard deviation.
    defensive: [(f64, f64); 2],
    /// The logarithm of the wide one's share over the product of its standard deviations.
    ln_wide_peak: f64,
    dimensions: usize,
}

impl Mixture {
    /// The components' shares need only be in proportion. Without any, it is the standard normal.
    pub(super) fn new(components: Vec<Component>, dimensions: usize) -> Self {
        Self::with_defensive_share(components, dimensions, DEFENSIVE_SHARE)
    }

    /// The same, with this share for each defensive component.
    fn with_defensive_share(
        mut components: Vec<Component>,
        dimensions: usize,
        defensive: f64,
    ) -> Self {
        let total: f64 = components.iter().map(|component| component.share).sum();
        components.iter_mut().for_each(|own| own.share *= (1.0 - 2.0 * defensive) / total);
        let [plain, wide] = if components.is_empty() { [1.0, 0.0] } else { [defensive; 2] };
        Self {
            ratios: components.iter().map(Component::ratio).collect(),
            components,
            defensive: [(plain, 1.0), (wide, WIDE_SD)],
            ln_wide_peak: wide.ln() - dimensions as f64 * WIDE_SD.ln(),
            dimensions,
        }
    }

    pub(in crate::solver::auto) fn standard(dimensions: usize) -> Self {
        Self::new(Vec::new(), dimensions)
    }

    pub(in crate::solver::auto) fn components(&self) -> &[Component] {
        &self.components
    }

    /// No weight is greater than this.
    pub(in crate::solver::auto) fn greatest_weight(&self) -> f64 {
        self.defensive[0].0.recip()
    }

    /// The mixture to draw from: this one with longer tails, and this share for each defensive component.
    pub(in crate::solver::auto) fn for_draws(&self, defensive: f64) -> Self {
        self.with_broad_copies(|sd| sd, defensive)
    }

    /// The same with no standard deviation under 1 along a direction.
    pub(in crate::solver::auto) fn for_lines(&self, defensive: f64) -> Self {
        self.with_broad_copies(|sd| sd.max(1.0), defensive)
    }

    /// A component that is narrow across its direction gives part of its share to a copy that is not.
    fn with_broad_copies(&self, sd: fn(f64) -> f64, defensive: f64) -> Self {
        let mut components = Vec::new();
        for component in &self.components {
            let mut own = Component { sd: sd(component.sd), ..component.clone() };
            if own.across.iter().any(|stretch| stretch.sd < NARROW_SD) {
                let mut broad = Component { share: BROAD_COPY_SHARE * own.share, ..own.clone() };
                broad.across.iter_mut().for_each(|stretch| stretch.sd = stretch.sd.max(1.0));
                broad.across.retain(|stretch| stretch.sd > 1.0 || stretch.mean != 0.0);
                own.share -= broad.share;
                components.push(broad);
            }
            components.push(own);
        }
        Self::with_defensive_share(components, self.dimensions, defensive)
    }

    /// What one weight costs, in evaluations of one node.
    pub(in crate::solver::auto) fn cost(&self) -> f64 {
        let cost = |component: &Component| {
            (1 + component.across.len()) * component.direction.len() / 2 + COMPONENT_COST
        };
        self.components.iter().map(cost).sum::<usize>() as f64
    }

    /// The share of each part.
    pub(in crate::solver::auto) fn shares(&self) -> impl Iterator<Item = f64> {
        self.components.iter().map(|own| own.share).chain(self.defensive.map(|own| own.0))
    }

    /// Chooses a part for each of `count` draws, and groups them as parts with numbers of draws.
    pub(in crate::solver::auto) fn batches(
        &self,
        count: usize,
        rng: &mut Pcg64Mcg,
    ) -> Vec<(usize, usize)> {
        let totals = crate::numeric::running(self.shares());
        let mut counts = vec![0; totals.len() - 1];
        let bounds = &totals[1..counts.len()];
        for _ in 0..count {
            let level = open_unit(rng);
            counts[bounds.iter().filter(|&&bound| bound < level).count()] += 1;
        }
        let batches = |(part, count): (usize, usize)| {
            (0..count).step_by(BATCH).map(move |first| (part, BATCH.min(count - first)))
        };
        counts.into_iter().enumerate().flat_map(batches).collect()
    }

    /// Draws of one part.
    pub(in crate::solver::auto) fn draw(
        &self,
        part: usize,
        count: usize,
        rng: &mut Pcg64Mcg,
    ) -> Points {
        let Some(component) = self.components.get(part) else {
            return Points::normal(
                count,
                self.dimensions,
                self.defensive[part - self.components.len()].1,
                rng,
            );
        };
        let mut points = Points::normal(count, self.dimensions, 1.0, rng);
        let places = component.shape_feet(&mut points);
        points.advance(&component.direction, &places);
        points
    }

    /// For each part, its share times its density over the standard density, at each point.
    pub(in crate::solver::auto) fn ratios(
        &self,
        points: &Points,
    ) -> impl Iterator<Item = Vec<f64>> {
        let plain = std::iter::once_with(|| vec![self.defensive[0].0; points.len()]);
        let wide = std::iter::once_with(|| {
            let mut exponents = vec![self.ln_wide_peak; points.len()];
            add_scaled(&mut exponents, (1.0 - WIDE_SD.powi(-2)) / 2.0, &points.squared_norms());
            saturating_exp(&mut exponents);
            exponents
        });
        self.ratios.iter().map(|ratio| ratio.at(points)).chain(plain).chain(wide)
    }

    /// The standard density over this one, at each point.
    pub(in crate::solver::auto) fn weights(&self, points: &Points) -> Vec<f64> {
        let mut totals = vec![0.0; points.len()];
        self.ratios(points).for_each(|ratios| add_scaled(&mut totals, 1.0, &ratios));
        totals.iter_mut().for_each(|total| *total = total.recip());
        totals
    }
}

#[cfg(test)]
impl Mixture {
    pub(in crate::solver::auto) fn about(mean: &[f64]) -> Self {
        Self::new(vec![Component::at(mean, 1.0)], mean.len())
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::numeric::normal;
    use crate::solver::auto::testing::seeded;

    #[test]
    fn weights_are_unbiased_wherever_the_components_lie() {
        for mut rng in seeded(10) {
            let mut component = || {
                let mean = [rng.random_range(0.0..2.0), rng.random_range(-2.0..2.0)];
                let own = Component::at(&mean, rng.random_range(0.1..1.0));
                let direction = vec![own.direction[1], -own.direction[0]];
                let across = vec![Stretch {
                    direction,
                    mean: rng.random_range(-1.0..1.0),
                    sd: rng.random_range(0.3..2.0),
                }];
                Component { sd: rng.random_range(0.5..2.0), across, ..own }
            };
            let mixture =
                Mixture::new(vec![component(), component()], 2).for_draws(DEFENSIVE_SHARE);
            let weighted = |(part, count): (usize, usize)| {
                let points = mixture.draw(part, count, &mut rng);
                let all = points.column(0).iter().zip(mixture.weights(&points));
                all.filter(|point| *point.0 > 1.0).map(|point| point.1).collect::<Vec<f64>>()
            };
            let batches = mixture.batches(400_000, &mut crate::numeric::random::generator(1, 1));
            let weights: Vec<f64> = batches.into_iter().flat_map(weighted).collect();
            let (mean, error) = (weights.iter().sum::<f64>() / 4e5, norm(&weights) / 4e5);
            assert!(
                (mean - normal::cdf(-1.0)).abs() < 4.0 * error && error < 0.02 * mean,
                "{mean} ± {error}"
            );
        }
    }
}
