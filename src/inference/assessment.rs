//! Everything that a summary of one model says.

use super::confidence::{intervals, obstacle};
use crate::model::Provenance;
use crate::solver::SolverCache;
use crate::{Confidence, Model, Options, Result, Solution, text};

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
    /// [importance factors](Assessment::importance_factors). The options set the confidence level.
    ///
    /// # Errors
    /// As for [`solve_with`](Self::solve_with).
    pub fn assess(&self, options: impl Into<Options>) -> Result<Assessment> {
        let Some((counting, tally)) = self.counting_calls() else {
            return self.assessment(options.into());
        };
        let mut assessment =
            Assessment { model: self.clone(), ..counting.assessment(options.into())? };
        // The bounds and the factors call the function too, unless there is a budget.
        if !assessment.solution.is_budgeted {
            assessment.solution.calls = Some(tally.total());
        }
        Ok(assessment)
    }

    fn assessment(&self, options: Options) -> Result<Assessment> {
        let (level, cache) = (options.level(), SolverCache::default());
        let solution = self.solve_in_full(&options, &cache)?;
        let multiples: Vec<f64> = [1].into_iter().chain(MULTIPLES).map(f64::from).collect();
        let has_data = self.used().any(|index| self.variables[index].specimens().is_some());
        let obstacle = match solution.is_budgeted {
            true => has_data.then(|| "there are no confidence bounds: they would take more calls than `max_calls` allows".into()),
            false => obstacle(self),
        };
        let intervals =
            if obstacle.is_some() { Vec::new() } else { intervals(self, level, &multiples)? };
        let mut warnings = solution.warnings().to_vec();
        warnings.extend(obstacle);
        let variables: Vec<_> = self.variables().collect();
        let uncounted = self
            .used()
            .map(|index| variables[index])
            .filter(|entry| matches!(entry.1.provenance, Some(Provenance::Frequencies)));
        let uncounted: Vec<&str> = uncounted.map(|entry| entry.0).collect();
        if !intervals.is_empty() && !uncounted.is_empty() {
            let names = text::list(uncounted);
            warnings.push(format!("the confidence bounds take these histograms as exact, since they have no counts of specimens: {names}"));
        }
        let is_fitted = |entry: &(usize, _)| {
            matches!(self.variables[entry.0].provenance, Some(Provenance::Fitted(_)))
        };
        if !intervals.is_empty() && self.dependent(&self.margin).iter().any(is_fitted) {
            warnings.push("the confidence bounds take the copula as exact, and the fits as coming from separate specimens".into());
        }
        Ok(Assessment {
            model: self.clone(),
            importance_factors: self.importance_factors(&solution, &cache, options.seed),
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

    /// Each variable's share, in the model's order, of what it takes to fail. The shares sum to 1.
    ///
    /// Where FORM agrees with the solution they are its α². Elsewhere they are sampled, to a point or two:
    /// each is how far failure moves the variable's mean squared normal score, which is α² again for a
    /// linear margin. `None` if one outcome is impossible, or the rarer one was not found.
    ///
    /// Under dependence they are Der Kiureghian's γ², from the margin's slope by each variable's own normal score: at the
    /// design point, or else averaged over sampled failures.
    ///
    /// ```
    /// let assessment = ugf::Model::pair("normal(5, 0.6)", "normal(2, 0.8)")?.assess(ugf::Method::Auto)?;
    /// assert!((assessment.importance_factors().unwrap()[1] - 0.64).abs() < 1e-6);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn importance_factors(&self) -> Option<&[f64]> {
        self.importance_factors.as_deref()
    }

    /// The solution's warnings, and any about the data.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
