//! A quadratic form of many normal scores that a part of a test cannot be below, with its moment generating function
//! and its exponentially tilted draws.
//!
//! Boxes bound a sum of many curved terms poorly: each adds its remainder, and cutting them all takes too many boxes.
//! Parabolas under the terms add up to one quadratic form. In its principal axes u it is `level + Σ (b u + c u²)`. Under
//! the weight exp(−λ × that), each u is normal with the precision P = 1 + 2λc and the mean −λb / P, and
//!
//! ```text
//! ln E exp(−λ × form)  =  −λ level + Σ ((λb)² / 2P − (ln P) / 2).
//! ```
//!
//! Invariant: while every score and every term's argument is within the reach, the part is at least the form.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::ridge::{Parabola, RidgeTerms};
use crate::formula::Expr;
use crate::model::Marginal;
use crate::numeric::columns::add_scaled;
use crate::rigorous::allowance::{HALF_SPACE, ROTATION};
use crate::solver::auto::sampling::Points;

/// With fewer curved terms than this, boxes do better.
const LEAST_CURVED_TERMS: usize = 8;
/// The most variables. A draw costs their square.
const MOST_VARIABLES: usize = 128;
/// A tilt leaves each axis this precision at least. The bound grows without limit as that nears 0.
const LEAST_PRECISION: f64 = 0.01;

pub(super) struct QuadraticForm {
    /// The variables that it depends on.
    axes: Vec<usize>,
    /// Each column is a principal axis, in terms of those.
    rotation: DMatrix<f64>,
    level: f64,
    /// For each principal axis, b and c.
    coefficients: Vec<[f64; 2]>,
    /// How many arguments of terms have to be within the reach.
    pub(super) terms: usize,
}

/// The form under the weight exp(−λ × form).
#[derive(Clone, Copy, Default)]
pub(super) struct Cumulants {
    /// The logarithm of that weight's mean.
    pub(super) ln_mass: f64,
    pub(super) mean: f64,
    pub(super) variance: f64,
}

impl QuadraticForm {
    /// Takes the ridge functions out of a `test`, if they are many, and returns the rest of it with their form. That is
    /// closest near the point `centre`.
    pub(super) fn split_off(
        test: &Expr,
        variables: &[Arc<Marginal>],
        reach: f64,
        centre: &[f64],
    ) -> Option<(Expr, Self)> {
        let count = test.variables().count();
        (count >= LEAST_CURVED_TERMS && variables.len() <= MOST_VARIABLES).then_some(())?;
        let terms = RidgeTerms::new(test, variables, reach)
            .filter(|own| own.curved() >= LEAST_CURVED_TERMS)?;
        Some((terms.rest(), Self::of_parabolas(&terms.parabolas(centre)?, reach)?))
    }

    fn of_parabolas(parabolas: &[Parabola], reach: f64) -> Option<Self> {
        let is_used = |&axis: &usize| parabolas.iter().any(|own| own.direction[axis] != 0.0);
        let axes: Vec<usize> = (0..parabolas.first()?.direction.len()).filter(is_used).collect();
        let count = axes.len();
        // No point within the reach is further than this from the origin.
        let radius = reach * (count as f64).sqrt();
        let (mut level, mut linear, mut square, mut size) =
            (0.0, DVector::zeros(count), DMatrix::zeros(count, count), 0.0);
        for Parabola { direction, coefficients: [a, b, c] } in parabolas {
            let direction = DVector::from_iterator(count, axes.iter().map(|&axis| direction[axis]));
            (level, size) = (level + a, size + a.abs() + radius * (b.abs() + radius * c.abs()));
            linear.axpy(*b, &direction, 1.0);
            square.ger(*c, &direction, &direction, 1.0);
        }

        // The eigensolver is not trusted: its axes are checked, and what they leave off the diagonal lowers the level.
        let rotation = square.clone().try_symmetric_eigen(f64::EPSILON, 100 * count)?.eigenvectors;
        ((rotation.tr_mul(&rotation) - DMatrix::identity(count, count)).norm() < ROTATION)
            .then_some(())?;
        let (linear, mut square) =
            (rotation.tr_mul(&linear), rotation.tr_mul(&square.tr_mul(&rotation)));
        let coefficients = (0..count).map(|axis| [linear[axis], square[(axis, axis)]]).collect();
        square.fill_diagonal(0.0);
        level -=
            square.norm() * radius * radius + (count + parabolas.len()) as f64 * HALF_SPACE * size;
        level.is_finite().then_some(Self {
            axes,
            rotation,
            level,
            coefficients,
            terms: parabolas.len(),
        })
    }

    /// The mean and the variance of a principal axis under a tilt.
    fn tilted([b, c]: [f64; 2], multiplier: f64) -> (f64, f64) {
        let precision = 1.0 + 2.0 * multiplier * c;
        (-multiplier * b / precision, precision.recip())
    }

    /// `None` if the `multiplier` λ is too large.
    pub(super) fn cumulants(&self, multiplier: f64) -> Option<Cumulants> {
        let mut total =
            Cumulants { ln_mass: -multiplier * self.level, mean: self.level, variance: 0.0 };
        for &[b, c] in &self.coefficients {
            (1.0 + 2.0 * multiplier * c >= LEAST_PRECISION).then_some(())?;
            let (mean, variance) = Self::tilted([b, c], multiplier);
            total.ln_mass += (mean * mean / variance + variance.ln()) / 2.0;
            total.mean += b * mean + c * (mean * mean + variance);
            total.variance += variance * ((b + 2.0 * c * mean).powi(2) + 2.0 * c * c * variance);
        }
        Some(total)
    }

    /// Turns the standard normal scores of its variables, in a `run` of the points, into tilted draws. Adds λ × form to
    /// the logarithms of their weights.
    pub(super) fn tilt(
        &self,
        multiplier: f64,
        points: &mut Points,
        run: Range<usize>,
        ln_weights: &mut [f64],
    ) {
        ln_weights.iter_mut().for_each(|own| *own += multiplier * self.level);
        let principal = |(&axis, &[b, c]): (&usize, &[f64; 2])| {
            let (mean, variance) = Self::tilted([b, c], multiplier);
            let scores: Vec<f64> = points.column(axis)[run.clone()]
                .iter()
                .map(|z| mean + variance.sqrt() * z)
                .collect();
            ln_weights
                .iter_mut()
                .zip(&scores)
                .for_each(|(own, u)| *own += multiplier * u * (b + c * u));
            scores
        };
        let principal: Vec<Vec<f64>> =
            self.axes.iter().zip(&self.coefficients).map(principal).collect();
        for (row, &axis) in self.axes.iter().enumerate() {
            let scores = &mut points.column_mut(axis)[run.clone()];
            scores.fill(0.0);
            principal
                .iter()
                .enumerate()
                .for_each(|(column, own)| add_scaled(scores, self.rotation[(row, column)], own));
        }
    }

    #[cfg(test)]
    pub(super) fn at(&self, scores: &[f64]) -> f64 {
        let own =
            DVector::from_iterator(self.axes.len(), self.axes.iter().map(|&axis| scores[axis]));
        let principal = self.rotation.tr_mul(&own);
        self.level
            + principal
                .iter()
                .zip(&self.coefficients)
                .map(|(u, [b, c])| u * (b + c * u))
                .sum::<f64>()
    }
}
