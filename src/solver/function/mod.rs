//! A margin that is a user's function: its calls are counted, and may have a budget.
//!
//! With a budget the default method translates the model into one whose margin is a surrogate, which `learning` fits, and
//! solves that. Any other method runs on the function itself, and is refused if it needs more calls.

mod counted;
mod features;
mod kriging;
mod learning;
mod metered;
mod region;

use std::sync::Arc;

use counted::{Counted, Tally};
use metered::Metered;

use super::{Method, Options, Problem, Solution, SolverCache};
use crate::formula::Custom;
use crate::model::{Layout, Model};
use crate::{Error, Result};

/// What a classical method advises when it fails, and what it should advise for a function.
const ADVICE: &str = "use the default method";
const ADVICE_FOR_A_FUNCTION: &str =
    "give `max_calls` and no method, which fits a surrogate within that many calls of the function";

impl Model {
    /// If the margin is a function: this model with its calls counted.
    pub(crate) fn counting_calls(&self) -> Option<(Self, Arc<Tally>)> {
        let margin = self.events.as_ref().map_or(&self.margin, |events| &events.margin);
        // The margin's own may be counting already, for a larger piece of work.
        let given = self.function()?;
        let function = margin.operators().find(|own| *own == given).unwrap_or(given);
        let (counted, tally) = Counted::new(function);
        Some((self.with_function(function, &function.wrapped_in(counted)), tally))
    }
}

/// Solves without a budget.
pub(super) fn solve_counting(
    model: &Model,
    options: &Options,
    cache: &SolverCache,
) -> Result<Solution> {
    let Some((counting, tally)) = model.counting_calls() else {
        return model.solve_uncounted(options, cache);
    };
    let solution = advised(counting.solve_uncounted(options, cache), model)?;
    Ok(Solution { calls: Some(tally.total()), ..solution })
}

pub(super) fn solve_within(
    most: u64,
    model: &Model,
    options: &Options,
    cache: &SolverCache,
) -> Result<Solution> {
    let mut options = options.clone();
    options.max_calls = None;
    options.check()?;
    let function = model.function().ok_or_else(|| {
        Error::not_applicable(
            "`max_calls` is for a margin that is a function, and this one is a formula",
        )
    })?;
    if model.is_in_service() {
        let key = if model.events.is_some() {
            "`loads`".into()
        } else {
            model.evidence.keys().to_string()
        };
        return Err(Error::not_applicable(format!("`max_calls` cannot allow for {key}")));
    }
    let meter = Arc::new(Metered::new(function, most));
    // Where there are so few combinations, the exact answer is within the budget.
    let terms =
        |index: usize| model.marginal(index).ugf().map_or(f64::INFINITY, |own| own.len() as f64);
    let is_enumerable = model.used().map(terms).product::<f64>() <= most as f64
        && model.dependent(&model.margin).is_empty();
    let solution = if options.method == Method::Auto && !is_enumerable {
        if model.used().all(|index| model.marginal(index).ugf().is_some()) {
            return Err(Error::not_applicable(
                "every variable is discrete, so there is no limit state to fit a surrogate to, and `max_calls` is too few for all \
                 their combinations",
            ));
        }
        let independent = model.independent(&model.margin, Layout::Whole)?;
        learning::solve(&Problem::from(&independent), function, &meter, &options)?
    } else {
        solve_metered(function, &meter, model, options, cache)?
    };
    Ok(Solution { calls: Some(meter.calls()), is_budgeted: true, ..solution })
}

fn solve_metered(
    function: &Custom,
    meter: &Arc<Metered>,
    model: &Model,
    mut options: Options,
    cache: &SolverCache,
) -> Result<Solution> {
    let (method, most) = (options.method, meter.left());
    let too_few = || {
        Error::no_solution(format!(
            "{method} needs more than the {most} calls that `max_calls` allows; without a method, a surrogate is fitted within them"
        ))
    };
    // One call goes to the medians.
    let spare = most.saturating_sub(1).max(1);
    match (method, options.samples) {
        (Method::MonteCarlo, None) => options.samples = Some(spare),
        (Method::MonteCarlo | Method::Importance, Some(samples)) if samples > spare => {
            return Err(too_few());
        }
        (Method::Importance, None) => {
            return Err(Error::invalid(
                "with `max_calls`, give importance sampling its `samples` too",
            ));
        }
        _ => {}
    }
    let metered = model.with_function(function, &Custom::new(meter.clone()));
    let solution = metered.solve_uncounted(&options, cache);
    if meter.is_overdrawn() {
        return Err(too_few());
    }
    advised(solution, model)
}

/// Without a budget the default method makes millions of calls, so it is no advice for a function that may be costly.
fn advised(solution: Result<Solution>, model: &Model) -> Result<Solution> {
    let advice = match model.is_in_service() {
        true => "the default method applies, but calls the function millions of times",
        false => ADVICE_FOR_A_FUNCTION,
    };
    let reword = |message: &str| message.replace(ADVICE, advice);
    let mut solution = solution.map_err(|error| error.reworded(reword))?;
    solution.warnings.iter_mut().for_each(|warning| *warning = reword(warning));
    Ok(solution)
}
