//! Drezner and Zerom's (2016) two-moment method.
//!
//! Its optimum is the Lloyd–Max quantizer, where each threshold is midway between its cells' means,
//! stretched about the mean to restore the variance. Each condition involves three thresholds, so
//! Newton's method needs only a tridiagonal solve. Thresholds are held as normal scores.

use super::{Discretization, Terms, cell_masses};
use crate::numeric::normal::{self, MAX_SCORE};
use crate::numeric::{Chance, grid, quadrature, running};
use crate::{Distribution, Error, Result};

struct Standard<'a> {
    distribution: &'a Distribution,
    mean: f64,
    sd: f64,
    /// Scores, and the integral of value × density from the nearer end of the line to each.
    anchors: Vec<(f64, f64)>,
}

/// The cells between a set of thresholds.
struct Cells {
    scores: Vec<f64>,
    thresholds: Vec<f64>,
    masses: Vec<f64>,
    means: Vec<f64>,
}

impl<'a> Standard<'a> {
    fn new(distribution: &'a Distribution) -> Result<Self> {
        let (mean, sd) = distribution.finite_moments()?;
        let mut standard = Self { distribution, mean, sd, anchors: Vec::new() };
        for side in [-1.0, 1.0] {
            let mut scores = vec![0.0_f64, 2.0 * side, 4.0 * side, 6.0 * side];
            let matters = |z: f64| {
                z.abs() < MAX_SCORE - 2.0 && standard.value(z).powi(2) * normal::pdf(z) > 1e-13
            };
            while let Some(&z) = scores.last().filter(|&&z| z.abs() < 8.0 || matters(z)) {
                scores.push(z + 2.0 * side);
            }
            scores.reverse();
            let totals = running(scores.windows(2).map(|end| standard.integral(end[0], end[1])));
            standard.anchors.extend(scores.into_iter().zip(totals));
        }
        Ok(standard)
    }

    fn value(&self, z: f64) -> f64 {
        (self.distribution.at_score(z) - self.mean) / self.sd
    }

    fn integral(&self, from: f64, to: f64) -> f64 {
        quadrature::nodes(from, to).map(|(z, weight)| weight * normal::pdf(z) * self.value(z)).sum()
    }

    /// The integral of value × density up to the score `z`. The whole line's is 0, so either end serves.
    fn up_to(&self, z: f64) -> f64 {
        if self.distribution.as_pair("normal").is_some() {
            return -normal::pdf(z);
        }
        let nearest =
            self.anchors.iter().min_by(|a, b| (a.0 - z).abs().total_cmp(&(b.0 - z).abs()));
        nearest.map_or(0.0, |&(anchor, total)| total + self.integral(anchor, z))
    }

    fn cells(&self, scores: Vec<f64>) -> Cells {
        let masses: Vec<f64> = cell_masses(scores.iter().map(|&z| Chance::from_score(z))).collect();
        let totals: Vec<f64> =
            [0.0].into_iter().chain(scores.iter().map(|&z| self.up_to(z))).chain([0.0]).collect();
        let means =
            totals.windows(2).zip(&masses).map(|(end, mass)| (end[1] - end[0]) / mass).collect();
        Cells { thresholds: scores.iter().map(|&z| self.value(z)).collect(), scores, masses, means }
    }

    /// Thresholds spaced as the cube root of the density, which is optimal in the limit of many points.
    fn start(&self, points: usize) -> Vec<f64> {
        let reach = self.anchors.iter().fold(0.0, |reach, anchor| anchor.0.abs().max(reach));
        let scores: Vec<f64> = grid(-reach, reach, 6 * reach as usize).collect();
        let values: Vec<f64> = scores.iter().map(|&z| self.value(z)).collect();
        let share = |i: usize| {
            (normal::pdf(scores[i].midpoint(scores[i + 1])) * (values[i + 1] - values[i]).powi(2))
                .cbrt()
        };
        let totals = running((0..scores.len() - 1).map(share));
        let at = |level: f64| {
            let i = totals.partition_point(|&total| total <= level).clamp(1, totals.len() - 1) - 1;
            scores[i]
                + (scores[i + 1] - scores[i]) * (level - totals[i]) / (totals[i + 1] - totals[i])
        };
        (1..points).map(|i| at(totals[totals.len() - 1] * i as f64 / points as f64)).collect()
    }

    /// The Newton step in the scores, by the Thomas algorithm.
    fn step(&self, cells: &Cells) -> Vec<f64> {
        let Cells { scores, thresholds, masses, means } = cells;
        // How fast the mean of `cell` moves with the score of threshold `i`.
        let pull = |i: usize, cell: usize| {
            normal::pdf(scores[i]) * (thresholds[i] - means[cell]).abs() / masses[cell] / 2.0
        };
        let (mut step, mut ratios): (Vec<f64>, Vec<f64>) = (Vec::new(), Vec::new());
        for (i, &z) in scores.iter().enumerate() {
            let slope = normal::pdf(z)
                / (self.sd * self.distribution.pdf(self.mean + self.sd * thresholds[i]));
            let (mut pivot, mut right) = (slope - pull(i, i) - pull(i, i + 1), -cells.miss(i));
            if i > 0 {
                pivot += pull(i - 1, i) * ratios[i - 1];
                right += pull(i - 1, i) * step[i - 1];
            }
            ratios.push(if i + 1 < scores.len() { -pull(i + 1, i + 1) / pivot } else { 0.0 });
            step.push(right / pivot);
        }
        for i in (1..step.len()).rev() {
            step[i - 1] -= ratios[i - 1] * step[i];
        }
        step
    }
}

impl Cells {
    fn miss(&self, i: usize) -> f64 {
        self.thresholds[i] - self.means[i].midpoint(self.means[i + 1])
    }

    /// The root sum of squared misses, each relative to the distance between its two means.
    fn error(&self) -> f64 {
        let relative = |i: usize| self.miss(i) / (self.means[i + 1] - self.means[i]);
        (0..self.scores.len()).map(|i| relative(i).powi(2)).sum::<f64>().sqrt()
    }
}

pub(super) fn terms(distribution: &Distribution, how: &Discretization) -> Result<Terms> {
    let standard = Standard::new(distribution)?;
    let mut cells = standard.cells(standard.start(how.points));
    for _ in 0..200 {
        if cells.error() < 1e-11 {
            break;
        }
        let step = standard.step(&cells);
        let shortened = (0..12).map(|halvings| {
            cells
                .scores
                .iter()
                .zip(&step)
                .map(|(z, step)| z + step * 0.5_f64.powi(halvings))
                .collect::<Vec<_>>()
        });
        let mut trials = shortened
            .filter(|scores| scores.is_sorted_by(|a, b| a < b))
            .map(|scores| standard.cells(scores));
        cells = match trials.find(|trial| trial.error() < cells.error()) {
            Some(better) => better,
            None if cells.error() < 1e-5 => break,
            // Lloyd's own step is slow, but always descends.
            None => {
                let middle = |pair: &[f64]| standard.mean + standard.sd * pair[0].midpoint(pair[1]);
                standard.cells(
                    cells
                        .means
                        .windows(2)
                        .map(|pair| distribution.below(middle(pair)).score())
                        .collect(),
                )
            }
        };
    }
    if cells.error() < 1e-4 {
        let terms = || cells.means.iter().zip(&cells.masses);
        let stretch =
            standard.sd / terms().map(|(mean, mass)| mass * mean * mean).sum::<f64>().sqrt();
        return Ok(terms().map(|(mean, &mass)| (standard.mean + stretch * mean, mass)).collect());
    }
    Err(Error::no_solution(format!(
        "the thresholds did not converge for {distribution}; use fewer points"
    )))
}
