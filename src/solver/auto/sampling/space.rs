//! A margin as a function of independent standard normal scores, evaluated in blocks.

use std::sync::Arc;

use super::Quantiles;
use crate::formula::{Expr, Rounding};
use crate::numeric::{dot, norm};
use crate::solver::tuning::sampling as tuning;

/// The step in score over which a variable's slope is taken.
const SLOPE_STEP: f64 = 1e-3;

/// What it costs to draw and evaluate one point, in evaluations of one node.
pub(in crate::solver::auto) fn point_cost(margin: &Expr, dimensions: usize) -> f64 {
    (margin.block_cost(tuning::LIBRARY_COST)
        + tuning::DIMENSION_COST * dimensions
        + tuning::POINT_COST) as f64
}

pub(super) struct DesignPoint {
    pub(super) scores: Vec<f64>,
    /// The length of the margin's gradient there.
    pub(super) slope: f64,
}

pub(in crate::solver::auto) struct Space {
    /// Its variables are the axes.
    pub(super) margin: Expr,
    axes: Vec<Arc<Quantiles>>,
    rounding: Rounding,
}

impl Space {
    pub(in crate::solver::auto) fn new(
        margin: Expr,
        axes: Vec<Arc<Quantiles>>,
        rounding: Rounding,
    ) -> Self {
        Self { margin, axes, rounding }
    }

    pub(in crate::solver::auto) fn dimensions(&self) -> usize {
        self.axes.len()
    }

    pub(in crate::solver::auto) fn cost(&self) -> f64 {
        point_cost(&self.margin, self.dimensions())
    }

    /// The margins of the failure modes, if there are several.
    pub(super) fn modes(&self) -> Vec<Expr> {
        let facts = |axis: usize| (self.axes[axis].range(tuning::MODE_REACH), self.axes[axis].kind);
        self.margin.modes(&facts).iter().map(|mode| mode.margin()).collect()
    }

    /// The values of `margin` at `points`, whose scores follow each other. An undefined one is −∞.
    pub(super) fn evaluate(&self, margin: &Expr, points: &[f64], room: &mut Vec<f64>) -> Vec<f64> {
        let dimensions = self.dimensions();
        let mut margins = Vec::with_capacity(points.len() / dimensions);
        for block in points.chunks(margin.block_size() * dimensions) {
            let fill = |axis: usize, values: &mut [f64]| {
                let (quantiles, scores) = (&*self.axes[axis], block.chunks_exact(dimensions));
                values.iter_mut().zip(scores).for_each(|(x, z)| *x = quantiles.at(z[axis]));
            };
            let values = margin.eval_block(block.len() / dimensions, self.rounding, fill, room);
            margins.extend(values.iter().map(|&x| if x.is_nan() { f64::NEG_INFINITY } else { x }));
        }
        margins
    }

    /// The same for the whole margin.
    pub(in crate::solver::auto) fn values(&self, points: &[f64], room: &mut Vec<f64>) -> Vec<f64> {
        self.evaluate(&self.margin, points, room)
    }

    /// The point nearest the origin at which `margin` is 0, if Hasofer and Lind's iteration settles on one.
    pub(super) fn design_point(&self, margin: &Expr) -> Option<DesignPoint> {
        let mut point = vec![0.0; self.dimensions()];
        for _ in 0..tuning::DESIGN_STEPS {
            let (values, spreads): (Vec<f64>, Vec<f64>) = (self.axes.iter().zip(&point))
                .map(|(axis, &z)| {
                    let rise = axis.at(z + SLOPE_STEP) - axis.at(z - SLOPE_STEP);
                    (axis.at(z), rise / (2.0 * SLOPE_STEP))
                })
                .unzip();
            let (value, mut slopes) = margin.gradient(&values, &spreads);
            slopes.iter_mut().zip(&spreads).for_each(|(slope, spread)| *slope *= spread);
            let scale = (dot(&slopes, &point) - value) / dot(&slopes, &slopes);
            let step: Vec<f64> = slopes.iter().zip(&point).map(|(g, z)| scale * g - z).collect();
            let length = Some(norm(&step)).filter(|length| length.is_finite())?;
            if length < tuning::DESIGN_TOLERANCE {
                return Some(DesignPoint { scores: point, slope: norm(&slopes) });
            }
            let share = tuning::DESIGN_DAMPING.min(tuning::LONGEST_DESIGN_STEP / length);
            point.iter_mut().zip(step).for_each(|(z, step)| *z += share * step);
        }
        None
    }
}
