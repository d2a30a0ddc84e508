//! A margin as a function of independent standard normal scores (the isoprobabilistic transformation), evaluated in
//! blocks.

use std::sync::Arc;

use super::Points;
use crate::formula::{Expr, Kind, Program, Rounding, flatten};
use crate::model::QuantileTable;
use crate::rigorous::Interval;
use crate::solver::Problem;
use crate::solver::design_point::{Convergence, DesignPoint};

/// What a variable's quantile costs, in evaluations of one node.
const QUANTILE_COST: usize = 4;
/// What its normal draw costs.
const DRAW_COST: usize = 8;
/// What a point costs once: choosing a component, and keeping the result.
const POINT_COST: usize = 20;
/// Modes are sought within these scores. Beyond them a formula often leaves its domain, which hides its trends.
const MODE_REACH: f64 = 7.0;
/// The step in score over which a variable's slope is taken: far above the table's error, and far under its curvature.
const SLOPE_STEP: f64 = 1e-3;

#[derive(Clone)]
pub(in crate::solver::auto) struct ScoreSpace {
    /// Its variables are the axes.
    pub(super) margin: Expr,
    pub(super) program: Program,
    axes: Vec<Arc<QuantileTable>>,
    rounding: Rounding,
}

impl ScoreSpace {
    pub(in crate::solver::auto) fn new(
        margin: Expr,
        axes: Vec<Arc<QuantileTable>>,
        rounding: Rounding,
    ) -> Self {
        Self { program: Program::new(&margin, rounding), margin, axes, rounding }
    }

    /// The margin with nothing folded. The axes are the variables that it uses, in that order.
    pub(in crate::solver::auto) fn as_written(problem: &Problem) -> Self {
        let axes = problem.shared_variables().iter().map(|own| own.table().clone()).collect();
        Self::new(problem.margin.numbered_by_use(), axes, problem.rounding())
    }

    /// The same with its sums and products merged, so that constants which cancel do so exactly.
    pub(in crate::solver::auto) fn flattened(problem: &Problem) -> Self {
        let Self { margin, axes, rounding, .. } = Self::as_written(problem);
        Self::new(flatten(&margin, &|axis| axes[axis].kind), axes, rounding)
    }

    pub(in crate::solver::auto) fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// The axes of discrete variables, unless they are all so.
    pub(super) fn discrete_axes(&self) -> Vec<usize> {
        let axes: Vec<usize> =
            (0..self.axes.len()).filter(|&axis| self.axes[axis].kind == Kind::Discrete).collect();
        if axes.len() < self.axes.len() { axes } else { Vec::new() }
    }

    /// What it costs to evaluate a point that is drawn already, in evaluations of one node.
    pub(in crate::solver::auto) fn evaluation_cost(&self) -> f64 {
        (self.program.cost() + QUANTILE_COST * self.dimensions()) as f64
    }

    /// The same with drawing it.
    pub(in crate::solver::auto) fn cost(&self) -> f64 {
        self.evaluation_cost() + (DRAW_COST * self.dimensions() + POINT_COST) as f64
    }

    /// For another margin of the same axes.
    pub(super) fn compile(&self, margin: &Expr) -> Program {
        Program::new(margin, self.rounding)
    }

    /// The margins of the failure modes, if there are several.
    pub(super) fn modes(&self) -> Vec<Expr> {
        let facts = |axis: usize| {
            let table = &self.axes[axis];
            (Interval::new(table.at(-MODE_REACH), table.at(MODE_REACH)), table.kind)
        };
        self.margin.modes(&facts).iter().map(|mode| mode.margin()).collect()
    }

    /// The values of a `program` at some points. An undefined one is −∞.
    pub(super) fn evaluate(
        &self,
        program: &Program,
        points: &Points,
        registers: &mut Vec<Vec<f64>>,
    ) -> Vec<f64> {
        let mut margins = Vec::with_capacity(points.len());
        while margins.len() < points.len() {
            let (first, size) =
                (margins.len(), program.block_size().min(points.len() - margins.len()));
            let mut fill = |axis: usize, values: &mut [f64]| {
                self.axes[axis].fill(&points.column(axis)[first..first + size], values);
            };
            let values = program.values(size, &mut fill, registers);
            margins.extend(values.iter().map(|&x| if x.is_nan() { f64::NEG_INFINITY } else { x }));
        }
        margins
    }

    /// The same for the whole margin.
    pub(in crate::solver::auto) fn values(
        &self,
        points: &Points,
        registers: &mut Vec<Vec<f64>>,
    ) -> Vec<f64> {
        self.evaluate(&self.program, points, registers)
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
