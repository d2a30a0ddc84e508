//! Importance factors: each variable's share in failure, as FORM's α² or its sampled counterpart.

use super::{Method, Problem, Solution, SolverCache, auto};
use crate::model::{Layout, MarginalLaw, Model};
use crate::numeric::normal;

/// FORM's probability over the solution's, where FORM's design point can be taken to stand for the failures. It is
/// within a third either way, which moves a share by a point or two.
const FORM_AGREES: std::ops::RangeInclusive<f64> = 0.75..=1.33;

/// With more variables than this, each one's share is smaller than the noise of the sample.
const MOST_VARIABLES_TO_SAMPLE: usize = 200;

/// The failures that a dependent model's shares are averaged over, which gives them to a point or two.
const POINTS: usize = 2000;

/// `None` if they are all 0, or one is not finite.
fn normalized(shares: Vec<f64>) -> Option<Vec<f64>> {
    let total: f64 = shares.iter().sum();
    total.is_normal().then(|| shares.iter().map(|share| share / total).collect())
}

impl Model {
    /// Der Kiureghian's γ² at a point: the squares of the margin's slopes by each variable's own normal score, as
    /// shares. They do not depend on the order of a copula's variables, and for independent ones they are FORM's α².
    pub(super) fn shares_at(&self, point: &[f64]) -> Option<Vec<f64>> {
        let spread = |(variable, &x): (&crate::Variable, &f64)| match &variable.marginal().law {
            MarginalLaw::Continuous(distribution) => {
                normal::pdf(distribution.below(x).score()) / distribution.pdf(x)
            }
            MarginalLaw::Discrete(ugf) => ugf.sd(),
        };
        let spreads: Vec<f64> = self.variables.iter().zip(point).map(spread).collect();
        let slopes = self.margin.gradient(point, &spreads).1;
        normalized(
            slopes
                .iter()
                .zip(spreads)
                .map(|(&slope, spread)| if slope == 0.0 { 0.0 } else { (slope * spread).powi(2) })
                .collect(),
        )
    }

    fn mean_shares(&self, cache: &SolverCache, seed: u64) -> Option<Vec<f64>> {
        let (independent, mut totals) =
            (self.independent(&self.margin, Layout::Whole).ok()?, vec![0.0; self.names.len()]);
        for (point, weight) in
            auto::failure_points(&Problem::from(&independent), cache, seed, POINTS)
        {
            let shares = self.shares_at(&independent.original(&point)).unwrap_or_default();
            totals.iter_mut().zip(shares).for_each(|(total, share)| *total += weight * share);
        }
        normalized(totals)
    }

    /// Each variable's share in failure: FORM's α² where FORM agrees with this model's `solution`, else sampled.
    /// A model with evidence or loads has none.
    pub(crate) fn importance_factors(
        &self,
        solution: &Solution,
        cache: &SolverCache,
        seed: u64,
    ) -> Option<Vec<f64>> {
        let rarer = |solution: &Solution| solution.failure.rarer();
        let is_final = solution.importance_factors.is_some() || solution.is_budgeted;
        if is_final || self.is_in_service() || rarer(solution) == 0.0 {
            return solution.importance_factors.clone();
        }
        if let Ok(form) = self.solve_by_method(&Method::Form.into(), cache)
            && (FORM_AGREES.contains(&(rarer(&form) / rarer(solution)))
                || self.used().count() > MOST_VARIABLES_TO_SAMPLE)
        {
            return form.importance_factors;
        }
        if !self.dependent(&self.margin).is_empty() {
            return self.mean_shares(cache, seed);
        }
        let auto::FailureScores { moments, effective } =
            auto::failure_scores(&Problem::of_marginals(self, &self.margin), cache, seed)?;
        let mut shares = vec![0.0; self.names.len()];
        for (index, mean, square) in
            moments.into_iter().filter(|moment| self.variables[moment.0].sd() != Some(0.0))
        {
            // Less what sampling noise alone would give.
            shares[index] = (mean * mean - 1.0 / effective)
                .max((square - 1.0).abs() - 2.0 / effective.sqrt())
                .max(0.0);
        }
        normalized(shares)
    }
}
