//! A mixture of axis-aligned normals, as a density to sample from in place of the standard normal.
//!
//! Invariant: the shares add up to 1, and `weight` is the standard density over the one that `draw` follows. So
//! weighted samples are unbiased, however poor the fit.

use rand_pcg::Pcg64Mcg;

use crate::distribution::{gaussian, open_unit};
use crate::solver::tuning::estimate as tuning;

/// Normal scores, and the standard density there over the mixture's.
pub(super) type Weighted = (Vec<f64>, f64);

#[derive(Clone)]
struct Component {
    share: f64,
    means: Vec<f64>,
    /// Reciprocals of the standard deviations.
    precisions: Vec<f64>,
    /// `ln(share)` plus the logarithm of the normalising factor.
    ln_scale: f64,
}

impl Component {
    fn new(share: f64, means: Vec<f64>, precisions: Vec<f64>) -> Self {
        Self {
            share,
            ln_scale: share.ln() + precisions.iter().map(|precision| precision.ln()).sum::<f64>(),
            means,
            precisions,
        }
    }

    /// This component's part of the mixture's density, over the standard density.
    fn ratio(&self, scores: &[f64]) -> f64 {
        let terms = scores.iter().zip(&self.means).zip(&self.precisions);
        let exponent: f64 =
            terms.map(|((z, mean), precision)| z * z - ((z - mean) * precision).powi(2)).sum();
        (self.ln_scale + exponent / 2.0).exp()
    }
}

/// The first two components are the defensive ones.
pub(super) struct Mixture(Vec<Component>);

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

impl Mixture {
    fn new(dimensions: usize, fitted: Vec<(f64, Vec<f64>, Vec<f64>)>) -> Self {
        let total: f64 = fitted.iter().map(|part| part.0).sum();
        let defensive = [1.0, tuning::WIDE_PRECISION].map(|precision| {
            Component::new(tuning::DEFENCE, vec![0.0; dimensions], vec![precision; dimensions])
        });
        let fitted = fitted.into_iter().map(|(share, means, precisions)| {
            Component::new((1.0 - 2.0 * tuning::DEFENCE) * share / total, means, precisions)
        });
        Self(defensive.into_iter().chain(fitted).collect())
    }

    /// Unit normals on up to `count` clusters of `points`, seeded farthest first so that each region gets one.
    pub(super) fn around(points: &[Vec<f64>], count: usize) -> Option<Self> {
        let mut centres = vec![points.first()?.clone()];
        let nearest = |centres: &[Vec<f64>], point: &[f64]| {
            centres
                .iter()
                .map(|centre| distance(centre, point))
                .enumerate()
                .fold((0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a })
        };
        while centres.len() < count.min(points.len()) {
            let farthest = points
                .iter()
                .map(|point| (point, nearest(&centres, point).1))
                .max_by(|a, b| a.1.total_cmp(&b.1))?;
            centres.push(farthest.0.clone());
        }
        for _ in 0..tuning::CLUSTER_ROUNDS {
            let mut sums = vec![(0.0, vec![0.0; centres[0].len()]); centres.len()];
            for point in points {
                let (members, sum) = &mut sums[nearest(&centres, point).0];
                *members += 1.0;
                sum.iter_mut().zip(point).for_each(|(sum, z)| *sum += z);
            }
            sums.retain(|sum| sum.0 > 0.0);
            centres = sums
                .into_iter()
                .map(|(members, sum)| sum.iter().map(|sum| sum / members).collect())
                .collect();
        }
        let dimensions = centres[0].len();
        Some(Self::new(
            dimensions,
            centres.into_iter().map(|centre| (1.0, centre, vec![1.0; dimensions])).collect(),
        ))
    }

    pub(super) fn draw(&self, rng: &mut Pcg64Mcg, scores: &mut [f64]) {
        let mut left = open_unit(rng);
        let chosen = self.0.iter().find(|component| {
            left -= component.share;
            left <= 0.0
        });
        let Component { means, precisions, .. } = chosen.unwrap_or(&self.0[0]);
        for (i, z) in scores.iter_mut().enumerate() {
            *z = means[i] + gaussian(rng) / precisions[i];
        }
    }

    pub(super) fn weight(&self, scores: &[f64]) -> f64 {
        self.0.iter().map(|component| component.ratio(scores)).sum::<f64>().recip()
    }

    /// One step of expectation–maximisation. Estimates are shrunk by how few samples carry them.
    pub(super) fn refit(&mut self, hits: &[Weighted]) {
        let (fitted, dimensions) = (&self.0[2..], self.0[0].means.len());
        let unit = hits.iter().fold(0.0, |most, hit| hit.1.max(most));
        let mut tallies = vec![Tally::new(dimensions); fitted.len()];
        for (scores, weight) in hits {
            let ratios: Vec<f64> = fitted.iter().map(|component| component.ratio(scores)).collect();
            let total: f64 = ratios.iter().sum();
            for (tally, ratio) in
                tallies.iter_mut().zip(ratios).filter(|_| total.is_normal() && unit > 0.0)
            {
                tally.add(scores, weight / unit * ratio / total);
            }
        }
        let total: f64 = tallies.iter().map(|tally| tally.weight).sum();
        let parts = fitted
            .iter()
            .zip(&tallies)
            .filter(|part| part.1.weight > tuning::DROPPED_SHARE * total)
            .map(|(old, tally)| {
                let effective = tally.effective();
                let trust = effective
                    / (effective
                        + dimensions as f64 / tuning::DIMENSIONS_PER_PRIOR_SAMPLE
                        + tuning::PRIOR_SAMPLES);
                let means = (0..dimensions)
                    .map(|i| old.means[i] + trust * (tally.moments(i).0 - old.means[i]))
                    .collect();
                let precision = |i: usize| {
                    let (mean, square) = tally.moments(i);
                    let excess = square - mean * mean - 1.0;
                    (1.0 + excess * excess.powi(2)
                        / (excess.powi(2) + tuning::VARIANCE_NOISE / effective))
                        .max(tuning::LEAST_VARIANCE)
                        .sqrt()
                        .recip()
                };
                (
                    (tally.weight / total).max(tuning::LEAST_SHARE),
                    means,
                    (0..dimensions).map(precision).collect(),
                )
            });
        if total > 0.0 {
            *self = Self::new(dimensions, parts.collect());
        }
    }
}

/// Weighted moments of normal scores.
#[derive(Clone)]
pub(super) struct Tally {
    weight: f64,
    squared_weight: f64,
    sums: Vec<(f64, f64)>,
}

impl Tally {
    pub(super) fn new(dimensions: usize) -> Self {
        Self { weight: 0.0, squared_weight: 0.0, sums: vec![(0.0, 0.0); dimensions] }
    }

    pub(super) fn add(&mut self, scores: &[f64], weight: f64) {
        self.weight += weight;
        self.squared_weight += weight * weight;
        self.sums
            .iter_mut()
            .zip(scores)
            .for_each(|(sum, z)| *sum = (sum.0 + weight * z, sum.1 + weight * z * z));
    }

    /// The number of equally weighted samples that these are worth.
    pub(super) fn effective(&self) -> f64 {
        self.weight * self.weight / self.squared_weight
    }

    /// The mean and the mean square along an axis.
    pub(super) fn moments(&self, axis: usize) -> (f64, f64) {
        (self.sums[axis].0 / self.weight, self.sums[axis].1 / self.weight)
    }
}
