//! Says whether the formula, as it is written, fails at each of many draws.
//!
//! Invariant: an outcome holds for the real values at the draw's scores; otherwise the draw is in doubt. A closure
//! has no intervals, so its outcome is what it returns for the computed quantiles.

use std::sync::Arc;

use super::brackets::Brackets;
use crate::cache::Cache;
use crate::formula::{Expr, Kind, Rounding};
use crate::model::Model;
use crate::parallel;
use crate::solver::tuning::guarantee as tuning;

pub(super) struct Judge {
    /// Its variables are those of the model that it uses, in that order.
    pub(super) margin: Expr,
    pub(super) brackets: Vec<Arc<Brackets>>,
    pub(super) kinds: Vec<Kind>,
    rounding: Rounding,
    /// What a draw costs that is judged by itself.
    close_cost: f64,
}

impl Judge {
    pub(super) fn new(model: &Model) -> Self {
        let variables: Vec<_> = model.used().map(|index| &model.variables[index]).collect();
        let margin = model.margin.numbered_by_use();
        let affordable =
            tuning::MOST_BRACKETS / (2.0 * tuning::BRACKET_REACH * variables.len() as f64);
        let per_score = tuning::BRACKETS_PER_SCORE.min(affordable.log2().floor().exp2());
        let quantile_cost = |variable: &&crate::Variable| match variable.distribution() {
            Some(distribution) if !distribution.is_quick() => tuning::QUANTILE_COST.1,
            _ => tuning::QUANTILE_COST.0,
        };
        let (per_score, close_cost) = if margin.is_opaque() {
            (0.0, variables.iter().map(quantile_cost).sum())
        } else {
            let (node, variable) = tuning::CLOSE_COST;
            (
                per_score.max(1.0),
                node * margin.nodes.len() as f64 + variable * variables.len() as f64,
            )
        };
        let tables = Cache::default();
        let brackets = parallel::map(&variables, |variable| {
            tables.get_or(variable.fingerprint(), |_| 1, || Brackets::new(variable, per_score))
        });
        let kinds = variables.iter().map(|variable| variable.kind()).collect();
        Self { margin, brackets, kinds, rounding: model.rounding(), close_cost }
    }

    pub(super) fn dimensions(&self) -> usize {
        self.brackets.len()
    }

    /// Whether each point fails, if that is not in doubt, and the work that this took beyond evaluating it once.
    /// The points' scores follow each other.
    pub(super) fn outcomes(&self, points: &[f64]) -> (Vec<Option<bool>>, f64) {
        let dimensions = self.dimensions();
        let (mut outcomes, mut room) = (Vec::with_capacity(points.len() / dimensions), Vec::new());
        if self.margin.is_opaque() {
            let fill = |axis: usize, values: &mut [f64]| {
                let all = values.iter_mut().zip(points.chunks_exact(dimensions));
                all.for_each(|(value, scores)| *value = self.brackets[axis].computed(scores[axis]));
            };
            let nodes = &mut Vec::new();
            let margins =
                self.margin.eval_block(points.len() / dimensions, self.rounding, fill, nodes);
            outcomes.extend(margins.iter().map(|&margin| Some(margin <= 0.0 || margin.is_nan())));
            let work = self.close_cost * outcomes.len() as f64;
            return (outcomes, work);
        }
        for block in points.chunks(self.margin.block_size() * dimensions) {
            let fill = |axis: usize, ends: &mut [[f64; 2]]| {
                let (brackets, scores) = (&*self.brackets[axis], block.chunks_exact(dimensions));
                ends.iter_mut().zip(scores).for_each(|(ends, z)| *ends = brackets.near(z[axis]));
            };
            outcomes.extend(self.margin.block_signs(block.len() / dimensions, fill, &mut room));
        }
        let (mut ranges, mut work) = (Vec::new(), 0.0);
        let all = outcomes.iter_mut().zip(points.chunks_exact(dimensions));
        for (outcome, scores) in all.filter(|draw| draw.0.is_none()) {
            let range =
                self.margin.enclose(|axis| self.brackets[axis].at(scores[axis]), &mut ranges);
            (*outcome, work) = (range.fails(), work + self.close_cost);
        }
        (outcomes, work)
    }
}
