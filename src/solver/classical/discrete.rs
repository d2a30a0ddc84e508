//! Reliability from discretized variables. It equals full enumeration, but folds the variables' UGFs.

use std::sync::Arc;

use crate::cache::fingerprint;
use crate::exact::Fold;
use crate::formula::{Expr, Kind, Plan};
use crate::model::{MarginalLaw, Model};
use crate::solver::{Method, Solution, SolverCache, Warning, dependent};
use crate::{Copula, Discretization, Error, Result, Ugf};

/// The most pairs of terms in one step. The user chose the points, and there is no other way to the answer.
const MOST_PAIRS: f64 = 1e9;

/// A formula planned once, for any number of discretizers.
pub(crate) struct Planned<'a> {
    model: &'a Model,
    plan: Plan,
    fingerprints: Vec<u128>,
    dependent: Vec<(usize, Copula)>,
}

impl<'a> Planned<'a> {
    pub(crate) fn new(model: &'a Model, expr: &Expr) -> Self {
        let plan = Plan::new(expr, |_| Kind::Discrete);
        Self {
            model,
            dependent: model.dependent(expr),
            fingerprints: plan
                .fingerprints(|index| model.variables[index].marginal().fingerprint()),
            plan,
        }
    }

    fn fold<T>(
        &self,
        how: Discretization,
        cache: &SolverCache,
        finish: impl FnOnce(Fold<'_>) -> Result<T>,
    ) -> Result<T> {
        if !self.dependent.is_empty() {
            return Err(dependent::refusal(self.model, Method::Discretize(how), &self.dependent));
        }
        if how.is_partial() {
            return Err(Error::not_applicable(
                "a model's variables cannot drop their tails; normalize or fold them",
            ));
        }
        let variable = |index: usize| match &self.model.variables[index].marginal().law {
            MarginalLaw::Discrete(ugf) => Ok(ugf.clone().into()),
            MarginalLaw::Continuous(distribution) => Ugf::discretize(distribution, how)
                .map(|ugf| Arc::new(ugf).into())
                .map_err(|error| error.about(&self.model.names[index])),
        };
        let method = fingerprint(&format!("{how:?}"));
        let fingerprints: Vec<u128> = self.fingerprints.iter().map(|key| key ^ method).collect();

        finish(Fold {
            plan: &self.plan,
            fingerprints: &fingerprints,
            variable: &variable,
            names: &self.model.names,
            folds: &cache.folds,
            bounds_rounding: false,
            is_last_resort: false,
            group: None,
            most_pairs: MOST_PAIRS,
        })
    }

    pub(crate) fn solve(&self, how: Discretization, cache: &SolverCache) -> Result<Solution> {
        self.model.check_plain(Method::Discretize(how))?;
        let outcome = self.fold(how, cache, |fold| fold.outcome(self.plan.root()))?;
        let mut solution = Solution::new(Method::Discretize(how), outcome.failure());
        solution.undefined = Some(outcome.undefined.yes);
        let approximate =
            self.model.used().any(|index| self.model.variables[index].ugf().is_none());
        if approximate && solution.failure.rarer() == 0.0 {
            solution.warn([Warning::PointsReachOneOutcome]);
        }
        Ok(solution)
    }

    pub(crate) fn distribution(&self, how: Discretization) -> Result<Arc<Ugf>> {
        self.fold(how, &SolverCache::default(), |fold| fold.ugf(self.plan.root()))
    }
}
