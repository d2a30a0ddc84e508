//! The design matrix of a regression, with its columns made orthonormal.
//!
//! A term such as 1 / T barely varies, and T and T² vary nearly alike. The modified Gram–Schmidt process centres and scales
//! each, and takes out what the earlier ones explain, so the fit is well conditioned whatever the units.

use nalgebra::{DMatrix, DVector};

use super::data::Blame;
use super::terms::Terms;
use crate::numeric::{dot, extent};
use crate::{Error, Result, text};

/// A term is told from the earlier ones if this share of its spread is its own. Less would be mostly rounding.
const LEAST_OWN_SHARE: f64 = 1e-7;
/// It varies if its range is this share of its size.
const LEAST_RANGE: f64 = 1e-12;

pub(super) struct Design {
    /// The coordinates of each row in turn. The first is 1, and each has a mean square of 1 over the specimens.
    pub(super) rows: Vec<f64>,
    pub(super) width: usize,
    /// Turns 1 and the terms' values into those coordinates. It is lower triangular.
    pub(super) transform: DMatrix<f64>,
}

impl Design {
    /// For the intercept alone.
    pub(super) fn constant(rows: usize) -> Self {
        Self { rows: vec![1.0; rows], width: 1, transform: DMatrix::identity(1, 1) }
    }

    /// `counts` are the specimens of each row.
    pub(super) fn new(
        terms: &Terms,
        columns: &[&[f64]],
        counts: &[f64],
        blame: Blame<'_>,
    ) -> Result<Self> {
        let (width, total) = (1 + terms.terms.len(), counts.iter().sum::<f64>());
        let mean_product = |a: &[f64], b: &[f64]| {
            a.iter().zip(b).zip(counts).map(|((a, b), count)| a * b * count).sum::<f64>() / total
        };
        let (mut axes, mut transform) =
            (vec![vec![1.0; counts.len()]], DMatrix::identity(width, width));
        for (place, term) in (1..).zip(&terms.terms) {
            let (shown, mut point, mut nodes) =
                (text::shorten(&term.text), vec![0.0; columns.len()], Vec::new());
            let value = |row: usize| {
                point.iter_mut().zip(columns).for_each(|(own, column)| *own = column[row]);
                let value = term.at(&point, &mut nodes);
                let undefined = || {
                    blame(
                        row,
                        Error::invalid(format!("the term `{shown}` is undefined or infinite here")),
                    )
                };
                value.is_finite().then_some(value).ok_or_else(undefined)
            };
            let mut axis: Vec<f64> = (0..counts.len()).map(value).collect::<Result<_>>()?;
            let (least, most) =
                extent(axis.iter().zip(counts).filter(|own| *own.1 > 0.0).map(|own| *own.0));
            let size = least.abs().max(most.abs());
            if most - least <= LEAST_RANGE * size {
                return Err(Error::invalid(format!(
                    "the term `{shown}` is {} for every specimen, so the data say nothing of its effect",
                    text::rounded(most, 6)
                )));
            }
            axis.iter_mut().for_each(|value| *value /= size);
            transform[(place, place)] = size.recip();
            // Twice, since once leaves the rounding of what was taken out.
            for earlier in (0..place).chain(0..place) {
                let share = mean_product(&axis, &axes[earlier]);
                axis.iter_mut().zip(&axes[earlier]).for_each(|(own, other)| *own -= share * other);
                transform.set_row(place, &(transform.row(place) - share * transform.row(earlier)));
            }
            let spread = mean_product(&axis, &axis).sqrt();
            if place > 1 && spread < LEAST_OWN_SHARE * (most - least) / size {
                let earlier = text::list(
                    terms.terms[..place - 1].iter().map(|own| format!("`{}`", own.text)),
                );
                return Err(Error::invalid(format!(
                    "the term `{shown}` cannot be told apart from {earlier} in these data; leave one out, or test at more levels"
                )));
            }
            axis.iter_mut().for_each(|value| *value /= spread);
            transform.row_mut(place).unscale_mut(spread);
            axes.push(axis);
        }
        let rows =
            (0..counts.len()).flat_map(|row| axes.iter().map(move |axis| axis[row])).collect();
        Ok(Self { rows, width, transform })
    }

    /// The coordinates for these values of the terms.
    pub(super) fn coordinates(&self, terms: &[f64]) -> DVector<f64> {
        &self.transform * DVector::from_iterator(self.width, [1.0].iter().chain(terms).copied())
    }

    /// The location of each row, for these coefficients of the coordinates.
    pub(super) fn locations(&self, coefficients: &[f64]) -> impl Iterator<Item = f64> {
        self.rows.chunks_exact(self.width).map(move |row| dot(row, coefficients))
    }
}
