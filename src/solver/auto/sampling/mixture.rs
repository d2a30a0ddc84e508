//! A defensive Gaussian mixture (Hesterberg), as a density to sample from in place of the standard normal.
//!
//! Invariant: the shares add up to 1, each component's directions are orthonormal, and `weight` is the standard density
//! over the one that `draw` follows. So weighted draws are unbiased, however poor the fit.

use rand_pcg::Pcg64Mcg;

use crate::distribution::{gaussian, open_unit};
use crate::numeric::{dot, norm};

/// The share of each defensive component. No weight is then over 50, at the cost of 4% of the draws.
pub(super) const DEFENSIVE_SHARE: f64 = 0.02;
/// The standard deviation of the wide one, which meets a region at an index of 5 once in a hundred draws.
const WIDE_SD: f64 = 2.2;
/// With a standard deviation under this, a component's weights could have no variance: the limit is 0.71.
const NARROW_SD: f64 = 0.8;
/// Such a component gives this share to a copy that is not narrow, which caps those weights at five times the copy's.
const BROAD_COPY_SHARE: f64 = 0.2;
/// What a component adds to the cost of a weight, beside its products: one exponential, in evaluations of one node.
const COMPONENT_COST: usize = 8;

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
        self.shape(&mut mean);
        mean
    }

    /// Turns a standard normal point into one of this component.
    #[inline]
    pub(in crate::solver::auto) fn shape(&self, scores: &mut [f64]) {
        for Stretch { direction, mean, sd } in &self.across {
            shift(scores, direction, mean + (sd - 1.0) * dot(direction, scores));
        }
        let along = dot(&self.direction, scores);
        self.advance(scores, self.distance + (self.sd - 1.0) * along);
    }

    /// Moves a point along this component's direction.
    #[inline]
    pub(in crate::solver::auto) fn advance(&self, scores: &mut [f64], length: f64) {
        shift(scores, &self.direction, length);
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
            ratio.directions.extend(direction);
        }
        ratio
    }
}

/// The exponential of a constant plus a quadratic along each of some directions.
#[derive(Clone, Default)]
struct DensityRatio {
    constant: f64,
    /// Those of t and of t², and the directions one after another.
    coefficients: Vec<[f64; 2]>,
    directions: Vec<f64>,
}

impl DensityRatio {
    #[inline]
    fn at(&self, scores: &[f64]) -> f64 {
        let all = self.directions.chunks_exact(scores.len()).zip(&self.coefficients);
        let terms = all.map(|(direction, [linear, square])| {
            let along = dot(direction, scores);
            along * (linear + square * along)
        });
        (self.constant + terms.sum::<f64>()).exp()
    }
}

#[inline]
pub(super) fn shift(scores: &mut [f64], direction: &[f64], length: f64) {
    scores.iter_mut().zip(direction).for_each(|(z, part)| *z += length * part);
}

/// Fitted components, and two defensive ones about the origin: the standard normal itself, which bounds every
/// weight, and a wide one, which may meet what no search did.
#[derive(Clone)]
pub(in crate::solver::auto) struct Mixture {
    components: Vec<Component>,
    ratios: Vec<DensityRatio>,
    /// The shares of the defensive ones, each with its standard deviation.
    defensive: [(f64, f64); 2],
    /// The logarithm of the wide one's share over the product of its standard deviations.
    ln_wide_peak: f64,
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
        }
    }

    pub(in crate::solver::auto) fn standard() -> Self {
        Self::new(Vec::new(), 0)
    }

    pub(in crate::solver::auto) fn components(&self) -> &[Component] {
        &self.components
    }

    /// The share and the standard deviation of each defensive component.
    pub(in crate::solver::auto) fn defensive(&self) -> [(f64, f64); 2] {
        self.defensive
    }

    /// No weight is greater than this.
    pub(in crate::solver::auto) fn greatest_weight(&self) -> f64 {
        self.defensive[0].0.recip()
    }

    /// The mixture to draw from: this one with longer tails.
    pub(in crate::solver::auto) fn for_draws(&self) -> Self {
        self.with_broad_copies(|sd| sd, DEFENSIVE_SHARE)
    }

    /// The same with no standard deviation under 1 along a direction, and this share for each defensive component.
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
        let dimensions = components.first().map_or(0, |component| component.direction.len());
        Self::with_defensive_share(components, dimensions, defensive)
    }

    /// What one weight costs, in evaluations of one node.
    pub(in crate::solver::auto) fn cost(&self) -> f64 {
        let cost = |component: &Component| {
            (1 + component.across.len()) * component.direction.len() / 2 + COMPONENT_COST
        };
        self.components.iter().map(cost).sum::<usize>() as f64
    }

    #[inline]
    pub(in crate::solver::auto) fn draw(&self, rng: &mut Pcg64Mcg, scores: &mut [f64]) {
        // A local copy of the generator stays in registers.
        let mut local = rng.clone();
        scores.iter_mut().for_each(|z| *z = gaussian(&mut local));
        *rng = local;
        let mut left = open_unit(rng);
        let mut is_chosen = |share: f64| {
            left -= share;
            left <= 0.0
        };
        if let Some(component) = self.components.iter().find(|own| is_chosen(own.share)) {
            component.shape(scores);
        } else if is_chosen(self.defensive[1].0) {
            scores.iter_mut().for_each(|z| *z *= WIDE_SD);
        }
    }

    /// Each fitted component's part of the density, over the standard density.
    #[inline]
    pub(super) fn ratios(&self, scores: &[f64]) -> impl Iterator<Item = f64> {
        self.ratios.iter().map(|ratio| ratio.at(scores))
    }

    #[inline]
    pub(in crate::solver::auto) fn weight(&self, scores: &[f64]) -> f64 {
        let wide = self.ln_wide_peak + dot(scores, scores) * (1.0 - WIDE_SD.powi(-2)) / 2.0;
        (self.defensive[0].0 + wide.exp() + self.ratios(scores).sum::<f64>()).recip()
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
            let (mixture, mut scores) =
                (Mixture::new(vec![component(), component()], 2).for_draws(), [0.0; 2]);
            let mut weighted = || {
                mixture.draw(&mut rng, &mut scores);
                if scores[0] > 1.0 { mixture.weight(&scores) } else { 0.0 }
            };
            let mean = (0..200_000).map(|_| weighted()).sum::<f64>() / 2e5;
            assert!((mean / normal::cdf(-1.0) - 1.0).abs() < 0.03, "{mean}");
        }
    }
}
