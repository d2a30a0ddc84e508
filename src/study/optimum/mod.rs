//! The values of several constants that make a formula least, with a target reliability or for the least expected cost.
//!
//! `trials` estimates designs, `descent` goes from one to a local optimum, and `search` chooses the starts. Those
//! go by quick estimates, and only the best is polished on full ones. Where the slopes mislead, `poll` goes on without them.

mod descent;
mod goal;
mod poll;
mod search;
mod trials;

pub use goal::Goal;
use trials::{Trial, Trials};

use super::modes;
use crate::solver::{SolverCache, Warning};
use crate::{Confidence, Error, Model, Options, Result, Solution};

/// A target binds if the index is within this of it, which is some 2% of the probability.
const BINDING_EXCESS: f64 = 0.005;

/// A limit that an [`Optimum`] has reached, so that easing it would give a better design.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Binding {
    /// The target of the whole.
    Target,
    /// The target of this failure mode.
    Mode(String),
    /// The lower end of this constant's range.
    Lower(String),
    /// The upper end of this constant's range.
    Upper(String),
}

/// The best design that was found for a [`Goal`]. It is not proved to be the best there is.
#[derive(Clone, Debug)]
pub struct Optimum {
    pub(crate) goal: Goal,
    objective: f64,
    binding: Vec<Binding>,
    model: Model,
    solution: Solution,
    confidence: Option<Confidence>,
    modes: Vec<(String, Solution)>,
    warnings: Vec<String>,
}

impl Optimum {
    pub(crate) const NOTE: &str =
        "the optimum is the best found from several starts, and is not proved";

    /// The constants that were varied, with their values.
    pub fn values(&self) -> impl Iterator<Item = (&str, f64)> {
        self.goal.ranges.iter().map(|(name, _)| (name.as_str(), self.model.constants[name]))
    }

    /// The least value that was found of the formula.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The limits that it has reached.
    pub fn binding(&self) -> &[Binding] {
        &self.binding
    }

    /// The model with those values.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The solution with those values.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The bounds that the data allow there, if any variable comes from data.
    pub fn confidence(&self) -> Option<Confidence> {
        self.confidence
    }

    /// With a target for each mode, the solution of each alone.
    pub fn modes(&self) -> &[(String, Solution)] {
        &self.modes
    }

    /// The solution's warnings, those of the modes, and any about the search.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The solutions that the target is for.
    fn targeted(&self) -> impl Iterator<Item = &Solution> {
        let whole = (!self.goal.each_mode).then_some(&self.solution);
        whole.into_iter().chain(self.modes.iter().map(|mode| &mode.1))
    }
}

impl Model {
    /// Finds the values of some constants, within their ranges, that make a formula least.
    ///
    /// The search goes by estimates, from several starts, and finds the formula's value to about 2e-4. Its answer is then
    /// solved with a [guarantee](Solution::guarantee). If that overturns the estimate, the search goes on with one at every step.
    ///
    /// # Errors
    /// If the goal is not valid for this model, all its variables are discrete, or no design is found that meets the target.
    ///
    /// ```
    /// use ugf::study::{Goal, Target};
    /// use ugf::{Method, Model};
    ///
    /// let model = Model::builder().margin("a * b - L").constant("a", 1.0).constant("b", 1.0);
    /// let model = model.variable("L", "normal(10, 2)").build()?;
    /// let goal = Goal::minimize("a + 4 * b").vary("a", 1.0..=20.0).vary("b", 1.0..=20.0);
    /// let best = model.optimize(goal.target("beta=3".parse::<Target>()?), Method::Auto)?;
    /// // a * b must be 16, so a is 8 and b is 2.
    /// assert!((best.objective() - 16.0).abs() < 1e-3);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn optimize(&self, goal: Goal, options: impl Into<Options>) -> Result<Optimum> {
        let (options, cache) = (options.into(), SolverCache::default());
        options.check()?;
        self.check_margin()?;
        goal.check(self)?;
        if self.used().all(|index| self.marginal(index).ugf().is_some()) {
            return Err(Error::not_applicable(
                "every variable is discrete, so the reliability moves in steps, which a search by slopes cannot follow; \
                 design for one constant at a time",
            ));
        }
        let screening = Trials::new(self, &goal, options.screening(), &options, &cache);
        let start = search::from_several_starts(&screening)?;
        let unreported = options.unreported();
        let trials = Trials::new(self, &goal, options.quiet(), &unreported, &cache);
        let (best, is_settled) = search::polished(&trials, &start.point)?;
        let optimum = finished(&trials, &best, is_settled, &options, &cache)?;
        if !optimum.targeted().any(|solution| solution.was_overturned) {
            return Ok(optimum);
        }
        let checked = Trials::new(self, &goal, options.unreported(), &unreported, &cache);
        let (best, is_settled) = search::polished(&checked, &best.point)?;
        finished(&checked, &best, is_settled, &options, &cache)
    }
}

/// Solves the best trial in full.
fn finished(
    trials: &Trials<'_>,
    best: &Trial,
    is_settled: bool,
    options: &Options,
    cache: &SolverCache,
) -> Result<Optimum> {
    let (goal, model) = (trials.goal, trials.model_at(&best.point)?);
    let solution = model.solve_in_full(options, cache)?;
    let (modes, mut warnings) =
        if goal.each_mode { modes::solve(&model, options, cache)? } else { Default::default() };
    let reached =
        best.excesses.iter().enumerate().filter(|own| *own.1 < BINDING_EXCESS + best.noise);
    let targets = reached.map(|(place, _)| {
        modes.get(place).map_or(Binding::Target, |mode| Binding::Mode(mode.0.clone()))
    });
    let ends = goal.ranges.iter().zip(&best.point).filter_map(|((name, _), &place)| match place {
        0.0 => Some(Binding::Lower(name.clone())),
        1.0 => Some(Binding::Upper(name.clone())),
        _ => None,
    });
    let mut optimum = Optimum {
        goal: goal.clone(),
        objective: goal.objective_of(&model, solution.failure_probability())?,
        binding: targets.chain(ends).collect(),
        confidence: model.confidence_at(options.level())?,
        warnings: solution.warnings().to_vec(),
        model,
        solution,
        modes,
    };
    if let Some(target) = goal.target {
        // An estimate that is at the end of a very narrow guarantee may be a rounding past the target.
        let most = target.failure_probability() * (1.0 + BINDING_EXCESS);
        let misses = |own: &Solution| own.guarantee().is_some_and(|bounds| bounds.lower() > most);
        warnings.extend(optimum.targeted().any(misses).then_some(Warning::TargetRuledOut));
        warnings.extend((target.reliability() < 0.5).then_some(Warning::TargetUnderHalf));
    }
    warnings.extend((!is_settled).then_some(Warning::SearchUnsettled));
    optimum.warnings.extend(warnings.iter().map(Warning::to_string));
    Ok(optimum)
}
