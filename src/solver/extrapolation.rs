//! Whether a model takes a fitted relation outside the range of its tests.

use super::{Method, Options, SolverCache};
use crate::formula::Rounding;
use crate::model::{Condition, Model};

/// Without a design point, each variable is tried at this many standard deviations to either side.
const FAR_SCORE: f64 = 3.0;

impl Model {
    /// The warning for a regression's column that is outside its tested range: at the variables' medians, or where the part fails.
    pub(super) fn extrapolation(&self, condition: &Condition<'_>) -> Option<String> {
        let (formula, medians) = (self.parsed(condition.formula).ok()?, self.medians());
        let warning = |point: &[f64]| {
            condition.warning(formula.eval(point, Rounding::Binary, &mut Vec::new()))
        };
        if warning(&medians).is_some() || formula.variables().next().is_none() {
            return warning(&medians);
        }
        if let Some(point) = self.likeliest_failure() {
            return warning(&point).map(|own| format!("at the likeliest failure, {own}"));
        }
        let moved = |(index, score): (usize, f64)| {
            let mut point = medians.clone();
            point[index] = self.marginal(index).at_score(score);
            warning(&point)
        };
        let mut moves =
            formula.variables().flat_map(|index| [(index, FAR_SCORE), (index, -FAR_SCORE)]);
        moves.find_map(moved).map(|own| format!("with a variable {FAR_SCORE} sd out, {own}"))
    }

    /// FORM's design point, if that applies and calls no function of the user's.
    fn likeliest_failure(&self) -> Option<Vec<f64>> {
        self.check_margin()
            .and_then(|()| self.check_plain(Method::Form))
            .ok()
            .filter(|()| !self.margin.is_opaque())?;
        self.solve_by_method(&Options::from(Method::Form), &SolverCache::default())
            .ok()?
            .design_point
    }
}
