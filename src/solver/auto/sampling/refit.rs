//! Fits a Gaussian mixture to weighted draws, by one step of expectation–maximisation.
//!
//! A change that sampling noise could explain is not made: means are shrunk (James–Stein), and only the principal axes
//! that stand out from a unit normal's (Marchenko–Pastur) are kept.

use nalgebra::DMatrix;

use super::mixture::{Component, Mixture, Stretch, shift};
use super::{Points, ScoreSpace};
use crate::numeric::{dot, norm, sort_by_number};
use crate::parallel;

/// A point counts for a component that has this share of the density there. Less would change no moment.
const LEAST_MEMBERSHIP: f64 = 1e-3;
/// A component is dropped under this share of the probability, a hundredth of the least error that is claimed.
pub(super) const DROPPED_SHARE: f64 = 1e-6;
/// Otherwise it keeps this share at least, so that it gets the draws to show whether it was underrated.
const LEAST_SHARE: f64 = 0.01;
/// Among many components those least shares shrink, so that together they take no more than this.
const MINOR_SHARES: f64 = 0.2;
/// The old share, and a standard deviation of 1, count as this many points, so that a handful cannot collapse a
/// component.
const PRIOR_POINTS: f64 = 20.0;
/// Noise is taken as this many times what is expected of it, since the effective sample size is itself overrated.
const NOISE_FACTOR: f64 = 1.3;
/// Principal axes are sought in up to this many dimensions. The covariance costs their square for each point.
const MOST_STRETCHED_DIMENSIONS: usize = 32;
/// They are not sought if the noise in a standard deviation is over this, which would hide all but the widest.
const MOST_SPREAD_NOISE: f64 = 0.6;
/// A stretch is worth its cost in each weight if it changes the standard deviation by this share.
const LEAST_STRETCH: f64 = 0.1;
/// Past the limit state the density falls exponentially, more slowly than a normal of the same spread. So the spread
/// along a component's direction is widened by this factor.
const SD_MARGIN: f64 = 1.3;
/// It is kept above this, or the weights deep within failure would be large.
const LEAST_SD: f64 = 0.45;
/// A spread across the direction is kept above this, since a curved ridge is wider than it looks near its peak.
const LEAST_SD_ACROSS: f64 = 0.1;
/// A spread under this across the direction marks a ridge. The curvature of an ordinary limit state gives more.
const RIDGE_SD: f64 = 0.5;

/// A draw that met the outcome sought.
#[derive(Clone)]
pub(in crate::solver::auto) struct WeightedPoint {
    pub(in crate::solver::auto) scores: Vec<f64>,
    /// The probability that it stands for.
    pub(in crate::solver::auto) weight: f64,
}

/// Weighted points, of which moments are taken.
pub(in crate::solver::auto) struct WeightedSample<'a> {
    /// The weights add up to 1.
    points: Vec<(&'a [f64], f64)>,
    total: f64,
}

impl<'a> WeightedSample<'a> {
    /// `None` if there is no weight.
    pub(in crate::solver::auto) fn new(mut points: Vec<(&'a [f64], f64)>) -> Option<Self> {
        let total: f64 = points.iter().map(|point| point.1).sum();
        points.iter_mut().for_each(|point| point.1 /= total);
        total.is_normal().then_some(Self { points, total })
    }

    /// Kish's effective sample size: the number of equally weighted points that these are worth.
    pub(in crate::solver::auto) fn effective(&self) -> f64 {
        self.points.iter().map(|point| point.1 * point.1).sum::<f64>().recip()
    }

    pub(in crate::solver::auto) fn mean_of(&self, f: impl Fn(&[f64]) -> f64) -> f64 {
        self.points.iter().map(|&(scores, weight)| weight * f(scores)).sum()
    }

    /// The mean, moved from `old` only as far as it stands out from the noise: James and Stein's estimate.
    fn shrunk_mean(&self, mut old: Vec<f64>) -> Vec<f64> {
        let mut change: Vec<f64> = old.iter().map(|z| -z).collect();
        self.points.iter().for_each(|&(scores, weight)| shift(&mut change, scores, weight));
        let noise = NOISE_FACTOR * old.len() as f64 / self.effective();
        shift(&mut old, &change, (1.0 - noise / dot(&change, &change)).max(0.0));
        old
    }

    /// The sample sds of a unit normal reach 1 ± √(dimensions / points), by Marchenko and Pastur's law.
    fn spread_noise(&self, dimensions: usize) -> f64 {
        NOISE_FACTOR * (dimensions as f64 / self.effective()).sqrt()
    }

    /// The directions across `direction` and the `discrete` axes along which the spread is plainly not 1.
    fn stretches(&self, direction: &[f64], discrete: &[usize]) -> Vec<Stretch> {
        let dimensions = direction.len();
        let noise = self.spread_noise(dimensions);
        if dimensions > MOST_STRETCHED_DIMENSIONS || noise > MOST_SPREAD_NOISE {
            return Vec::new();
        }
        // With 1 along the direction itself, which is then no stretch.
        let mut squares =
            DMatrix::from_fn(dimensions, dimensions, |i, j| direction[i] * direction[j]);
        discrete.iter().for_each(|&axis| squares[(axis, axis)] = 1.0);
        let mut across = vec![0.0; dimensions];
        for &(scores, weight) in &self.points {
            across.copy_from_slice(scores);
            discrete.iter().for_each(|&axis| across[axis] = 0.0);
            shift(&mut across, direction, -dot(direction, scores));
            for (column, part) in squares.as_mut_slice().chunks_mut(dimensions).zip(&across) {
                shift(column, &across, weight * part);
            }
        }
        let eigen = squares.symmetric_eigen();
        let vectors = eigen.eigenvectors.as_slice().chunks(dimensions);
        let mut found: Vec<(Vec<f64>, f64)> = (vectors.zip(eigen.eigenvalues.iter()))
            .map(|(vector, variance)| (vector.to_vec(), variance.max(0.0).sqrt()))
            .filter(|stretch| (stretch.1 - 1.0).abs() > noise.max(LEAST_STRETCH))
            .collect();
        sort_by_number(&mut found, |stretch| -stretch.1.ln().abs());

        // The mixture's weights rest on these being orthonormal, so that is not left to the eigensolver.
        let mut stretches: Vec<Stretch> = Vec::new();
        for (mut vector, sd) in found {
            discrete.iter().for_each(|&axis| vector[axis] = 0.0);
            for other in stretches.iter().map(|own| &own.direction[..]).chain([direction]) {
                let overlap = dot(other, &vector);
                shift(&mut vector, other, -overlap);
            }
            let length = norm(&vector);
            vector.iter_mut().for_each(|part| *part /= length);
            stretches.extend((length > 0.5).then(|| Stretch {
                direction: vector,
                mean: 0.0,
                sd: sd.max(LEAST_SD_ACROSS),
            }));
        }
        stretches
    }

    /// `old`, fitted to these points, which are `share` of all. Its direction leaves the `discrete` axes alone, so that
    /// the margin does not jump along its lines.
    pub(super) fn component(&self, old: &Component, share: f64, discrete: &[usize]) -> Component {
        let effective = self.effective();
        let trust = effective / (effective + PRIOR_POINTS);
        let share = old.share.powf(1.0 - trust) * share.powf(trust);
        // Too few points to find a shape by are no reason to give up the one that is known.
        if !old.across.is_empty() && self.spread_noise(old.direction.len()) > MOST_SPREAD_NOISE {
            return Component { share, ..old.clone() };
        }
        let mean = self.shrunk_mean(old.mean());
        let mut continuous = mean.clone();
        discrete.iter().for_each(|&axis| continuous[axis] = 0.0);
        let (discrete, along) =
            if norm(&continuous).is_normal() { (discrete, &continuous) } else { (&[][..], &mean) };
        let mut new = Component::at(along, share);
        new.across = self.stretches(&new.direction, discrete);
        self.follow_ridge(&mut new);
        for &axis in discrete {
            let direction: Vec<f64> =
                (0..mean.len()).map(|own| f64::from(u8::from(own == axis))).collect();
            let sd = (1.0 - trust + trust * self.spread(&direction, mean[axis])).max(LEAST_SD);
            let stands_out = mean[axis].abs().max((sd - 1.0).abs()) > LEAST_STRETCH;
            new.across.extend(stands_out.then_some(Stretch { direction, mean: mean[axis], sd }));
        }
        let sd = self.spread(&new.direction, new.distance);
        new.sd = (1.0 - trust + trust * SD_MARGIN * sd).max(LEAST_SD);
        new
    }

    /// The root mean square of the points' distances from `mean` along a direction.
    fn spread(&self, direction: &[f64], mean: f64) -> f64 {
        self.mean_of(|scores| (dot(direction, scores) - mean).powi(2)).sqrt()
    }

    /// Where failure is a narrow ridge, as at a resonance, turns the component's direction to run along it. A line
    /// that crossed the ridge would leave failure again.
    fn follow_ridge(&self, component: &mut Component) {
        let Component { direction, distance, across, .. } = component;
        let Some(ridge) = across.first_mut().filter(|narrowest| narrowest.sd < RIDGE_SD) else {
            return;
        };
        // How far the ridge moves across for each unit along, by least squares.
        let moment = self
            .mean_of(|scores| (dot(direction, scores) - *distance) * dot(&ridge.direction, scores));
        let angle = Some((moment / self.spread(direction, *distance).powi(2)).atan())
            .filter(|angle| angle.is_finite());
        let (sin, cos) = angle.unwrap_or(0.0).sin_cos();
        for (along, across) in direction.iter_mut().zip(&mut ridge.direction) {
            (*along, *across) = (cos * *along + sin * *across, cos * *across - sin * *along);
        }
        (*distance, ridge.mean) = (cos * *distance, -sin * *distance);
        ridge.sd = self.spread(&ridge.direction, ridge.mean).max(LEAST_SD_ACROSS);
    }
}

impl Mixture {
    /// One step of expectation–maximisation, on weighted draws.
    pub(super) fn refitted(&self, points: &[WeightedPoint], space: &ScoreSpace) -> Self {
        let (old, dimensions, discrete) =
            (self.components(), space.dimensions(), space.discrete_axes());
        let mut members = vec![Vec::new(); old.len()];
        let rows: Vec<f64> = points.iter().flat_map(|point| &point.scores).copied().collect();
        let ratios: Vec<Vec<f64>> =
            self.ratios(&Points::of_rows(&rows, dimensions)).take(old.len()).collect();
        for (i, WeightedPoint { scores, weight }) in points.iter().enumerate() {
            let total: f64 = ratios.iter().map(|ratios| ratios[i]).sum();
            for (members, ratios) in members.iter_mut().zip(&ratios) {
                if ratios[i] / total > LEAST_MEMBERSHIP {
                    members.push((&scores[..], weight * (ratios[i] / total)));
                }
            }
        }
        let samples: Vec<Option<WeightedSample<'_>>> =
            members.into_iter().map(WeightedSample::new).collect();
        let total: f64 = samples.iter().flatten().map(|sample| sample.total).sum();
        let least = LEAST_SHARE.min(MINOR_SHARES / old.len() as f64);
        let refit = |i: usize| {
            let mut new = match &samples[i] {
                Some(sample) if sample.total < DROPPED_SHARE * total => return None,
                Some(sample) => sample.component(&old[i], sample.total / total, &discrete),
                None => old[i].clone(),
            };
            new.share = new.share.max(least);
            Some(new)
        };
        Self::new(parallel::tabulate(old.len(), refit).into_iter().flatten().collect(), dimensions)
    }
}
