//! Which variables matter.

use super::classical::form;
use super::{Solution, auto};
use crate::model::Model;

/// FORM's probability over the solution's, where FORM's design point can be taken to stand for the failures.
const FORM_AGREES: std::ops::RangeInclusive<f64> = 0.75..=1.33;

/// With more variables than this, each one's share is smaller than the noise of the sample.
const MOST_VARIABLES_TO_SAMPLE: usize = 200;

impl Model {
    /// Each variable's share in failure: FORM's α² where FORM agrees with this model's `solution`, else sampled.
    pub(crate) fn importance_factors(&self, solution: &Solution) -> Option<Vec<f64>> {
        let rarer = |solution: &Solution| solution.failure.yes.min(solution.failure.no);
        if solution.importance_factors.is_some() || rarer(solution) == 0.0 {
            return solution.importance_factors.clone();
        }
        if let Ok(form) = form::solve(self)
            && (FORM_AGREES.contains(&(rarer(&form) / rarer(solution)))
                || self.used().count() > MOST_VARIABLES_TO_SAMPLE)
        {
            return form.importance_factors;
        }
        let auto::Scores { moments, effective } = auto::failure_scores(self)?;
        let mut shares = vec![0.0; self.names.len()];
        for (index, mean, square) in
            moments.into_iter().filter(|moment| self.variables[moment.0].sd() != Some(0.0))
        {
            // Less what sampling noise alone would give.
            shares[index] = (mean * mean - 1.0 / effective)
                .max((square - 1.0).abs() - 2.0 / effective.sqrt())
                .max(0.0);
        }
        let total: f64 = shares.iter().sum();
        (total > 0.0).then(|| shares.iter().map(|share| share / total).collect())
    }
}
