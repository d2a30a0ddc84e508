//! A margin as a function of independent standard normal scores (the isoprobabilistic transformation), evaluated in
//! blocks.

use std::sync::Arc;

use crate::formula::{Expr, Rounding};
use crate::model::QuantileTable;
use crate::rigorous::Interval;
use crate::solver::Problem;
use crate::solver::design_point::{Convergence, DesignPoint};

/// What a point costs for each dimension, in evaluations of one node: a normal draw and its quantile.
const DIMENSION_COST: usize = 6;
/// What it costs once: choosing a component, and keeping the result.
const POINT_COST: usize = 20;
/// What a function such as a sine costs, over the intervals that classify a draw.
const LIBRARY_COST: usize = 25;
/// Modes are sought within these scores. Beyond them a formula often leaves its domain, which hides its trends.
const MODE_REACH: f64 = 7.0;
/// The step in score over which a variable's slope is taken: far above the table's error, and far under its curvature.
const SLOPE_STEP: f64 = 1e-3;

/// What it costs to draw and evaluate one point, in evaluations of one node.
pub(in crate::solver::auto) fn point_cost(margin: &Expr, dimensions: usize) -> f64 {
    (margin.block_cost(LIBRARY_COST) + DIMENSION_COST * dimensions + POINT_COST) as f64
}

pub(in crate::solver::auto) struct ScoreSpace {
    /// Its variables are the axes.
    pub(super) margin: Expr,
    axes: Vec<Arc<QuantileTable>>,
    rounding: Rounding,
}

impl ScoreSpace {
    pub(in crate::solver::auto) fn new(
        margin: Expr,
        axes: Vec<Arc<QuantileTable>>,
        rounding: Rounding,
    ) -> Self {
        Self { margin, axes, rounding }
    }

    /// The margin with nothing folded. The axes are the variables that it uses, in that order.
    pub(in crate::solver::auto) fn as_written(problem: &Problem) -> Self {
        let axes = problem.shared_variables().iter().map(|own| own.table().clone()).collect();
        Self::new(problem.margin.numbered_by_use(), axes, problem.rounding())
    }

    pub(in crate::solver::auto) fn dimensions(&self) -> usize {
        self.axes.len()
    }

    pub(in crate::solver::auto) fn cost(&self) -> f64 {
        point_cost(&self.margin, self.dimensions())
    }

    /// The margins of the failure modes, if there are several.
    pub(super) fn modes(&self) -> Vec<Expr> {
        let facts = |axis: usize| {
            let table = &self.axes[axis];
            (Interval::new(table.at(-MODE_REACH), table.at(MODE_REACH)), table.kind)
        };
        self.margin.modes(&facts).iter().map(|mode| mode.margin()).collect()
    }

    /// The values of `margin` at `points`, whose scores follow each other. An undefined one is −∞.
    pub(super) fn evaluate(
        &self,
        margin: &Expr,
        points: &[f64],
        scratch: &mut Vec<f64>,
    ) -> Vec<f64> {
        let dimensions = self.dimensions();
        let mut margins = Vec::with_capacity(points.len() / dimensions);
        for block in points.chunks(margin.block_size() * dimensions) {
            let fill = |axis: usize, values: &mut [f64]| {
                let (quantiles, scores) = (&*self.axes[axis], block.chunks_exact(dimensions));
                values.iter_mut().zip(scores).for_each(|(x, z)| *x = quantiles.at(z[axis]));
            };
            let values = margin.eval_block(block.len() / dimensions, self.rounding, fill, scratch);
            margins.extend(values.iter().map(|&x| if x.is_nan() { f64::NEG_INFINITY } else { x }));
        }
        margins
    }

    /// The same for the whole margin.
    pub(in crate::solver::auto) fn values(
        &self,
        points: &[f64],
        scratch: &mut Vec<f64>,
    ) -> Vec<f64> {
        self.evaluate(&self.margin, points, scratch)
    }

    /// Roughly the point nearest the origin at which `margin` is 0.
    pub(super) fn design_point(&self, margin: &Expr) -> Option<DesignPoint> {
        let limit_state = |scores: &[f64]| {
            let at = |(axis, &z): (&Arc<QuantileTable>, &f64)| {
                (
                    axis.at(z),
                    (axis.at(z + SLOPE_STEP) - axis.at(z - SLOPE_STEP)) / (2.0 * SLOPE_STEP),
                )
            };
            let (values, slopes): (Vec<f64>, Vec<f64>) =
                self.axes.iter().zip(scores).map(at).unzip();
            let (value, gradient) = margin.gradient(&values, &slopes);
            (value, gradient.iter().zip(slopes).map(|(by_value, slope)| by_value * slope).collect())
        };
        DesignPoint::find(&limit_state, vec![0.0; self.dimensions()], Convergence::ROUGH)
    }
}
