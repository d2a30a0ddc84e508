//! Classifies draws as failing or safe, by interval arithmetic on the formula as it is written.
//!
//! Invariant: an outcome holds for the real values at the draw's scores; otherwise the draw is undecided. A closure has
//! no intervals, so its outcome is what it returns for the computed quantiles.

use std::sync::Arc;

use crate::formula::{Expr, Rounding};
use crate::model::Marginal;
use crate::solver::Problem;

/// What a draw that the tables leave undecided costs for each node, in evaluations of one node in a block.
const CLOSE_NODE_COST: f64 = 40.0;
/// And for each variable, whose quantile is then bracketed by its cdf.
const CLOSE_VARIABLE_COST: f64 = 400.0;
/// What a quantile costs for a closure, if it has a closed form.
const QUICK_QUANTILE_COST: f64 = 25.0;
/// And if it is found by iteration.
const SLOW_QUANTILE_COST: f64 = 1500.0;

pub(super) struct Classifier {
    /// Its variables are those of the problem that it uses, in that order.
    pub(super) margin: Expr,
    pub(super) variables: Vec<Arc<Marginal>>,
    rounding: Rounding,
}

impl Classifier {
    pub(super) fn new(problem: &Problem) -> Self {
        let (margin, variables) = (problem.margin.numbered_by_use(), problem.shared_variables());
        Self { margin, variables, rounding: problem.rounding() }
    }

    pub(super) fn dimensions(&self) -> usize {
        self.variables.len()
    }

    /// Whether each point fails, if that can be decided, and the work that this took beyond evaluating it once. The
    /// points' scores follow each other.
    pub(super) fn outcomes(&self, points: &[f64]) -> (Vec<Option<bool>>, f64) {
        if self.margin.is_opaque() {
            return self.outcomes_of_closure(points);
        }
        let dimensions = self.dimensions();
        let (mut outcomes, mut scratch) =
            (Vec::with_capacity(points.len() / dimensions), Vec::new());
        for block in points.chunks(self.margin.block_size() * dimensions) {
            let fill = |axis: usize, ends: &mut [[f64; 2]]| {
                let (variable, scores) = (&*self.variables[axis], block.chunks_exact(dimensions));
                ends.iter_mut()
                    .zip(scores)
                    .for_each(|(ends, z)| *ends = variable.bounds_at(z[axis]));
            };
            outcomes.extend(self.margin.block_signs(block.len() / dimensions, fill, &mut scratch));
        }
        let cost = CLOSE_NODE_COST * self.margin.nodes.len() as f64
            + CLOSE_VARIABLE_COST * dimensions as f64;
        let (mut ranges, mut work) = (Vec::new(), 0.0);
        let all = outcomes.iter_mut().zip(points.chunks_exact(dimensions));
        for (outcome, scores) in all.filter(|draw| draw.0.is_none()) {
            let range =
                self.margin.enclose(|axis| self.variables[axis].bracket(scores[axis]), &mut ranges);
            (*outcome, work) = (range.fails(), work + cost);
        }
        (outcomes, work)
    }

    fn outcomes_of_closure(&self, points: &[f64]) -> (Vec<Option<bool>>, f64) {
        let (dimensions, count) = (self.dimensions(), points.len() / self.dimensions());
        let fill = |axis: usize, values: &mut [f64]| {
            let all = values.iter_mut().zip(points.chunks_exact(dimensions));
            all.for_each(|(value, scores)| *value = self.variables[axis].at_score(scores[axis]));
        };
        let scratch = &mut Vec::new();
        let margins = self.margin.eval_block(count, self.rounding, fill, scratch);
        let cost = |variable: &Arc<Marginal>| match variable.distribution() {
            Some(distribution) if !distribution.is_quick() => SLOW_QUANTILE_COST,
            _ => QUICK_QUANTILE_COST,
        };
        (
            margins.iter().map(|&margin| Some(margin <= 0.0 || margin.is_nan())).collect(),
            count as f64 * self.variables.iter().map(cost).sum::<f64>(),
        )
    }
}
