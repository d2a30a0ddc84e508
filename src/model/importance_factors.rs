//! Which variables matter.

use super::methods::form;
use super::{Model, Solution, auto};

impl Model {
    /// Each variable's share, in the order they were given, of what it takes to fail. The shares sum to 1.
    ///
    /// Where FORM agrees with `solution` they are its α². Elsewhere they are sampled, to a point or two:
    /// each is how far failure moves the variable's mean squared normal score, which is α² again for a
    /// linear margin. `None` if one outcome is impossible, or the rarer one was not found.
    ///
    /// ```
    /// let model = ugf::Model::pair("normal(5, 0.6)", "normal(2, 0.8)")?;
    /// let shares = model.importance_factors(&model.solve()?).unwrap();
    /// assert!((shares[1] - 0.64).abs() < 1e-6);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn importance_factors(&self, solution: &Solution) -> Option<Vec<f64>> {
        let rarer = |solution: &Solution| solution.failure.yes.min(solution.failure.no);
        if solution.importance_factors.is_some() || rarer(solution) == 0.0 {
            return solution.importance_factors.clone();
        }
        if let Ok(form) = form::solve(self)
            && ((0.75..=1.33).contains(&(rarer(&form) / rarer(solution)))
                || self.used().count() > 200)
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
