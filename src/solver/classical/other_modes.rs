//! Looks for failure modes that a method about one design point has passed over.
//!
//! A series system has a design point for each mode. Each mode gets a rough FORM probability of its own, and the
//! others' total is compared with that of the mode on which the method's design point lies.

use super::form::LimitState;
use crate::Result;
use crate::formula::{Expr, Mode, Rounding};
use crate::model::{Layout, Model};
use crate::numeric::{normal, sort_by_number};
use crate::parallel;
use crate::solver::design_point::Convergence;
use crate::solver::{Options, Problem, Solution, SolverCache, Warning, auto};

/// The other modes get a warning once they add this share, which is about FORM's own error on a mild curve.
const WARNED_SHARE: f64 = 0.05;
/// Modes are sought this many scores past the index. Beyond that they hold under 1% of the probability.
const REACH_PAST_INDEX: f64 = 3.0;
/// Up to this many modes of which FORM tells little get the default solver's rough estimate, at up to a second each.
const MOST_ESTIMATED: usize = 8;

pub(in crate::solver) fn warning(model: &Model, solution: &Solution) -> Result<Option<Warning>> {
    let Some(point) = solution.design_point() else { return Ok(None) };
    let reach = (solution.reliability_index().abs() + REACH_PAST_INDEX).min(normal::MAX_SCORE);
    let modes = model.margin.modes(&|index| {
        let variable = model.variables[index].marginal();
        (variable.range(reach), variable.kind())
    });
    if modes.len() < 2 {
        return Ok(None);
    }
    let at_point = |mode: &Mode| mode.margin().eval(point, Rounding::Binary, &mut Vec::new());
    let mut order: Vec<usize> = (0..modes.len()).collect();
    sort_by_number(&mut order, |&mode| at_point(&modes[mode]));
    let mut probabilities = parallel::map(&modes, |mode| probability(model, mode));
    let own = probabilities[order[0]].unwrap_or(solution.failure_probability());
    // A mode without a design point may have any probability.
    let are_minor = |probabilities: &[Option<f64>]| {
        order[1..].iter().map(|&mode| probabilities[mode].unwrap_or(1.0)).sum::<f64>()
            <= WARNED_SHARE * own
    };
    if are_minor(&probabilities) {
        return Ok(None);
    }
    let is_doubtful = |&mode: &usize| probabilities[mode].is_none() || modes[mode].tests.len() > 1;
    let doubtful: Vec<usize> = order[1..].iter().copied().filter(is_doubtful).collect();
    for &mode in doubtful.iter().take(MOST_ESTIMATED) {
        probabilities[mode] = estimated(model, &modes[mode]).or(probabilities[mode]);
    }
    if are_minor(&probabilities) {
        return Ok(None);
    }
    let mut named: Vec<_> = model.mode_names(&modes)?.into_iter().zip(probabilities).collect();
    let counted = named.remove(order[0]).0;
    named.retain(|mode| mode.1 != Some(0.0));
    sort_by_number(&mut named, |mode| -mode.1.unwrap_or(0.0));
    Ok(Some(Warning::OtherModes { counted, others: named }))
}

fn estimated(model: &Model, mode: &Mode) -> Option<f64> {
    let problem = Problem::from(&model.independent(&mode.margin(), Layout::Whole).ok()?);
    let solution = auto::solve(&problem, &Options::default().rough(), &SolverCache::default());
    Some(solution.ok()?.failure_probability())
}

/// A mode is no likelier than the least likely of its tests. `None` if none has a design point.
fn probability(model: &Model, mode: &Mode) -> Option<f64> {
    let of_test = |test: &Expr| {
        let problem = Problem::from(&model.independent(test, Layout::Whole).ok()?);
        Some(normal::cdf(-LimitState::new(&problem).search(Convergence::ROUGH)?.index()))
    };
    mode.tests.iter().filter_map(of_test).reduce(f64::min)
}
