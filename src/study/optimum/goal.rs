//! What an optimal design is asked for.

use std::ops::RangeInclusive;

use crate::error::{count_within, finite, fraction};
use crate::study::Target;
use crate::{Error, Model, Result, formula, text};

/// The name by which an objective uses the failure probability.
const FAILURE: &str = "failure_probability";
/// Each step of the search takes an estimate for each constant, and the steps grow with them too.
const MOST_CONSTANTS: usize = 30;

/// A formula to make least, the constants that may change for it, and any target reliability.
///
/// ```
/// use ugf::study::{Goal, Target};
///
/// let lightest = Goal::minimize("w * t").vary("w", 1.0..=5.0).vary("t", 1.0..=5.0);
/// let goal = lightest.target(Target::from_failure_probability(1e-5));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Goal {
    pub(crate) objective: String,
    pub(crate) ranges: Vec<(String, RangeInclusive<f64>)>,
    pub(crate) target: Option<Target>,
    pub(crate) each_mode: bool,
}

impl Goal {
    /// The objective: a formula of the model's constants. It may name `failure_probability`, as an expected cost does, and
    /// then needs no target.
    pub fn minimize(formula: impl Into<String>) -> Self {
        Self { objective: formula.into(), ranges: Vec::new(), target: None, each_mode: false }
    }

    /// A constant that may take any value in a range. There may be up to 30.
    pub fn vary(mut self, constant: impl Into<String>, range: RangeInclusive<f64>) -> Self {
        self.ranges.push((constant.into(), range));
        self
    }

    /// The reliability that the design must reach.
    pub fn target(self, target: impl Into<Target>) -> Self {
        Self { target: Some(target.into()), ..self }
    }

    /// Whether the target is for each argument of a margin that is a `min`, by itself, and not for the whole.
    pub fn each_mode(self, each_mode: bool) -> Self {
        Self { each_mode, ..self }
    }

    pub(super) fn names_failure(&self) -> bool {
        formula::names_in(&self.objective).is_ok_and(|names| names.contains(&FAILURE))
    }

    /// The objective for a model's constants and its failure probability. It may be NaN.
    pub(super) fn objective_of(&self, model: &Model, failure: f64) -> Result<f64> {
        let mut names = model.read_names()?;
        if names.scope.insert(FAILURE.into(), names.builder.constant(failure)).is_some()
            && self.names_failure()
        {
            return Err(Error::invalid(format!(
                "the model has a `{FAILURE}` of its own, so the formula to minimize is ambiguous; rename that"
            )));
        }
        let root = formula::parse(&self.objective, &names.scope, &mut names.builder)
            .map_err(|error| error.about("the formula to minimize"))?;
        names.builder.value(root).ok_or_else(|| {
            Error::invalid(
                "the formula to minimize depends on a random variable; write it with constants alone",
            )
        })
    }

    pub(super) fn check(&self, model: &Model) -> Result<()> {
        count_within("the number of constants to vary", self.ranges.len(), 1, MOST_CONSTANTS)?;
        for (place, (name, range)) in self.ranges.iter().enumerate() {
            let (start, shown) = (model.constant(name)?, text::shorten(name));
            let what = format!("the range of {shown}");
            let (from, to) = (finite(&what, *range.start())?, finite(&what, *range.end())?);
            let fault = if from >= to {
                format!(
                    "{what} must rise, but is from {} to {}",
                    text::exact(from),
                    text::exact(to)
                )
            } else if self.ranges[..place].iter().any(|earlier| earlier.0 == *name) {
                format!("{shown} is given two ranges")
            } else if model.spacing_of_valid_values(name, start).is_some() {
                format!(
                    "{shown} gives a count, which a search by slopes cannot vary; set it to each value in turn"
                )
            } else {
                continue;
            };
            return Err(Error::invalid(fault));
        }
        self.objective_of(model, 0.5)?;
        match self.target {
            Some(Target(chance)) if chance.rarer() <= 0.0 || chance.no.is_nan() => {
                fraction("the target", chance.no).map(drop)
            }
            None if self.each_mode || !self.names_failure() => Err(Error::invalid(format!(
                "give a target reliability{}",
                if self.each_mode {
                    " for each mode".into()
                } else {
                    format!(", or name `{FAILURE}` in the formula to minimize")
                }
            ))),
            _ if self.each_mode && model.written_modes().is_empty() => Err(Error::not_applicable(
                "a target for each mode needs a margin that is written as a `min` of them",
            )),
            _ => Ok(()),
        }
    }
}
