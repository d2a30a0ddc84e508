//! Everything that a summary of one model says.

use super::confidence::intervals;
use crate::{Confidence, Model, Options, Result, Solution};

/// How many times as many specimens the outlook considers.
const MULTIPLES: [u32; 3] = [2, 4, 10];

/// A model with its solution, the confidence that its data allow, and which variables matter.
#[derive(Clone, Debug)]
pub struct Assessment {
    model: Model,
    solution: Solution,
    intervals: Vec<Confidence>,
    importance_factors: Option<Vec<f64>>,
    warnings: Vec<String>,
}

impl Model {
    /// Solves the model, and adds its [confidence bounds](Self::confidence) and
    /// [importance factors](Self::importance_factors).
    ///
    /// # Errors
    /// As for [`solve_with`](Self::solve_with).
    pub fn assess(&self, options: impl Into<Options>) -> Result<Assessment> {
        let options = options.into();
        let level = options.confidence;
        let solution = self.solve_with(options)?;
        let multiples: Vec<f64> = [1].into_iter().chain(MULTIPLES).map(f64::from).collect();
        let intervals = intervals(self, level, &multiples)?;
        let mut warnings = solution.warnings().to_vec();
        if !intervals.is_empty() && solution.failure_probability() == 0.0 {
            let advice = "the values observed do not overlap, but unseen ones may: the data cannot show more than the lower confidence bound";
            warnings.push(advice.to_owned());
        }
        Ok(Assessment {
            model: self.clone(),
            importance_factors: self.importance_factors(&solution),
            solution,
            intervals,
            warnings,
        })
    }
}

impl Assessment {
    /// The model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Its solution.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The bounds that the data allow, if any variable comes from data.
    pub fn confidence(&self) -> Option<Confidence> {
        self.intervals.first().copied()
    }

    /// The bounds to expect from several times as many specimens, if they looked like those tested.
    pub fn outlook(&self) -> impl Iterator<Item = (u32, Confidence)> {
        MULTIPLES.into_iter().zip(self.intervals.iter().skip(1).copied())
    }

    /// Each variable's share in failure, in the model's order.
    pub fn importance_factors(&self) -> Option<&[f64]> {
        self.importance_factors.as_deref()
    }

    /// The solution's warnings, and any about the data.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
