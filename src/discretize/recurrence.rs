//! Gaussian quadrature rules, from the recurrence of a distribution's orthonormal polynomials.

use nalgebra::DMatrix;

use super::Terms;
use crate::numeric::normal::{self, MAX_SCORE};
use crate::numeric::{dot, grid, norm};
use crate::{Distribution, Error, Result};

/// The three-term recurrence of orthonormal polynomials: `links[i] p[i+1] = (x - centres[i]) p[i] - links[i-1] p[i-1]`.
pub(super) struct Recurrence {
    centres: Vec<f64>,
    links: Vec<f64>,
}

impl Recurrence {
    pub(super) fn hermite(points: usize) -> Self {
        Self { centres: vec![0.0; points], links: (1..points).map(|i| (i as f64).sqrt()).collect() }
    }

    /// The recurrence of the standardised distribution, by the trapezoid rule in the normal score.
    pub(super) fn of(distribution: &Distribution, points: usize) -> Result<Self> {
        let (mean, sd) = distribution.finite_moments()?;
        let (least, greatest) = distribution.support();
        // Polynomials crowd their roots into a few scores where the support ends, and so does a kink.
        let density = if distribution.family() == "triangular" { 200 } else { 4 + points / 2 };
        let reach = |bound: f64| {
            let near = (bound - mean).abs() < 10.0 * sd;
            (if near { 9.0 + points as f64 / 4.0 } else { 10.0 + points as f64 }).min(MAX_SCORE)
        };
        let mut reaches = (reach(least), reach(greatest));
        loop {
            let steps = (density as f64 * (reaches.0 + reaches.1)) as usize;
            let scores = || grid(-reaches.0, reaches.1, steps);
            let values: Vec<f64> =
                scores().map(|z| (distribution.at_score(z) - mean) / sd).collect();
            if let Some(recurrence) =
                Self::stieltjes(&values, scores().map(|z| normal::pdf(z).sqrt()).collect(), points)
            {
                return Ok(recurrence);
            }
            if reaches == (MAX_SCORE, MAX_SCORE) {
                return Err(Error::not_applicable(format!(
                    "{points} points need {} moments, and those of {distribution} are infinite or out of range; \
                     use fewer points",
                    2 * points - 1
                )));
            }
            reaches = (MAX_SCORE, MAX_SCORE);
        }
    }

    /// `None` if the ends of the grid carry weight: the moments have not converged on it.
    fn stieltjes(values: &[f64], mut current: Vec<f64>, points: usize) -> Option<Self> {
        let (mut centres, mut links) = (Vec::new(), Vec::new());
        let mut previous = vec![0.0; values.len()];
        for _ in 0..points {
            let link = norm(&current);
            current.iter_mut().for_each(|p| *p /= link);
            let mut next: Vec<f64> =
                (0..values.len()).map(|i| values[i] * current[i] - link * previous[i]).collect();
            let centre = dot(&next, &current);
            next.iter_mut().zip(&current).for_each(|(next, p)| *next -= centre * p);
            let spill =
                [0, values.len() - 1].map(|end| current[end].powi(2) * (1.0 + values[end].abs()));
            (spill[0] + spill[1] < 1e-13 * (1.0 + centre.abs())).then_some(())?;
            centres.push(centre);
            links.push(link);
            previous = std::mem::replace(&mut current, next);
        }
        Some(Self { centres, links: links.split_off(1) })
    }

    /// The nodes, ascending, and their weights.
    pub(super) fn rule(&self) -> Result<Terms> {
        let size = self.centres.len();
        let jacobi = DMatrix::from_fn(size, size, |i, j| match i.abs_diff(j) {
            0 => self.centres[i],
            1 => self.links[i.min(j)],
            _ => 0.0,
        });
        let mut nodes: Vec<f64> = jacobi.symmetric_eigenvalues().iter().copied().collect();
        crate::numeric::sort(&mut nodes);
        // Eigenvectors would lose the small weights; the Christoffel function keeps them.
        let weight = |x: f64| {
            let (mut previous, mut current, mut total) = (0.0, 1.0, 1.0);
            for (i, link) in self.links.iter().enumerate() {
                let back = if i == 0 { 0.0 } else { self.links[i - 1] * previous };
                (previous, current) = (current, ((x - self.centres[i]) * current - back) / link);
                total += current * current;
            }
            f64::recip(total)
        };
        let rule: Terms = nodes.into_iter().map(|x| (x, weight(x))).collect();
        if (rule.iter().map(|term| term.1).sum::<f64>() - 1.0).abs() < 1e-8 {
            return Ok(rule);
        }
        Err(Error::not_applicable(format!(
            "the tail is too heavy for an accurate rule of {size} points; use fewer"
        )))
    }
}
