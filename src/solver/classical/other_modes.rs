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
use crate::solver::{Problem, Solution, Warning};

/// The other modes get a warning once they add this share, which is about FORM's own error on a mild curve.
const WARNED_SHARE: f64 = 0.05;
/// Modes are sought this many scores past the index. Beyond that they hold under 1% of the probability.
const REACH_PAST_INDEX: f64 = 3.0;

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
    let probabilities = parallel::map(&modes, |mode| probability(model, mode));
    let own = probabilities[order[0]].unwrap_or(solution.failure_probability());
    // A mode without a design point may have any probability.
    let others: f64 = order[1..].iter().map(|&mode| probabilities[mode].unwrap_or(1.0)).sum();
    if others <= WARNED_SHARE * own {
        return Ok(None);
    }
    let mut named: Vec<_> = model.mode_names(&modes)?.into_iter().zip(probabilities).collect();
    let counted = named.remove(order[0]).0;
    sort_by_number(&mut named, |mode| -mode.1.unwrap_or(0.0));
    Ok(Some(Warning::OtherModes { counted, others: named }))
}

/// A mode is no likelier than the least likely of its tests. `None` if none has a design point.
fn probability(model: &Model, mode: &Mode) -> Option<f64> {
    let of_test = |test: &Expr| {
        let problem = Problem::from(&model.independent(test, Layout::Whole).ok()?);
        Some(normal::cdf(-LimitState::new(&problem).search(Convergence::ROUGH)?.index()))
    };
    mode.tests.iter().filter_map(of_test).reduce(f64::min)
}
