//! Classifies draws as failing or safe, by ball arithmetic, or else intervals, on the formula as it is written.
//!
//! Invariant: an outcome holds for the real values at the draw's scores; otherwise the draw is undecided. A closure has
//! no intervals, so its outcome is what it returns for the computed quantiles.

use std::sync::Arc;

use crate::formula::{Balls, Expr, Program, Rounding};
use crate::model::Marginal;
use crate::solver::Problem;
use crate::solver::auto::sampling::Points;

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
    program: Program,
}

impl Classifier {
    pub(super) fn new(problem: &Problem) -> Self {
        let (margin, variables) = (problem.margin.numbered_by_use(), problem.shared_variables());
        // Balls allow for either rounding.
        let rounding = if margin.is_opaque() { problem.rounding() } else { Rounding::Binary };
        Self { program: Program::new(&margin, rounding), margin, variables }
    }

    pub(super) fn dimensions(&self) -> usize {
        self.variables.len()
    }

    /// Whether each point fails, if that can be decided, and the work that this took beyond evaluating it once.
    pub(super) fn outcomes(
        &self,
        points: &Points,
        registers: &mut Vec<Balls>,
    ) -> (Vec<Option<bool>>, f64) {
        if self.margin.is_opaque() {
            return self.outcomes_of_closure(points);
        }
        let mut outcomes = Vec::with_capacity(points.len());
        while outcomes.len() < points.len() {
            let (first, size) =
                (outcomes.len(), self.program.block_size().min(points.len() - outcomes.len()));
            let mut fill = |axis: usize, balls: &mut Balls| {
                self.variables[axis].fill_balls(&points.column(axis)[first..first + size], balls);
            };
            outcomes.extend(self.program.balls(size, &mut fill, registers).signs());
        }
        let cost = CLOSE_NODE_COST * self.margin.nodes.len() as f64
            + CLOSE_VARIABLE_COST * self.dimensions() as f64;
        let (mut ranges, mut work) = (Vec::new(), 0.0);
        for (i, outcome) in outcomes.iter_mut().enumerate().filter(|draw| draw.1.is_none()) {
            let bracket = |axis: usize| self.variables[axis].bracket(points.column(axis)[i]);
            (*outcome, work) = (self.margin.enclose(bracket, &mut ranges).fails(), work + cost);
        }
        (outcomes, work)
    }

    fn outcomes_of_closure(&self, points: &Points) -> (Vec<Option<bool>>, f64) {
        let mut fill = |axis: usize, values: &mut [f64]| {
            let all = values.iter_mut().zip(points.column(axis));
            all.for_each(|(value, &score)| *value = self.variables[axis].at_score(score));
        };
        let (count, registers) = (points.len(), &mut Vec::new());
        let margins =
            if count > 0 { self.program.values(count, &mut fill, registers) } else { &[] };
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
