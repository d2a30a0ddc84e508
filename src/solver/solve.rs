//! Hands a model to the chosen method.

use std::sync::Arc;

use super::classical::{discrete, form, importance, monte_carlo, other_modes, sorm, taylor};
use super::evidence::Conditioned;
use super::{Method, Options, Problem, Quantity, Solution, SolverCache, Warning};
use super::{auto, class_bounds, dependent, evidence, function, loads, overflow};
use crate::formula::{self, Expr};
use crate::model::Model;
use crate::{Error, ErrorKind, Result, Ugf};

impl Model {
    /// Solves by the default method: an accurate estimate, and a [`Guarantee`](crate::Guarantee) on
    /// the true failure probability. A model of discrete variables is solved exactly.
    ///
    /// The work is bounded. If the guarantee could not be made narrow within it, a
    /// [warning](Solution::warnings) says why.
    ///
    /// # Errors
    /// If a closure of discrete variables has too many combinations to try.
    pub fn solve(&self) -> Result<Solution> {
        self.solve_with(Options::new())
    }

    /// Solves by any method.
    ///
    /// # Errors
    /// If an option is out of range, or the method does not apply or does not converge.
    ///
    /// ```
    /// use ugf::{Discretizer, Method, Model};
    ///
    /// let model = Model::pair("normal(5, 0.6)", "normal(2, 0.8)")?;
    /// assert!((model.solve_with(Method::Form)?.reliability_index() - 3.0).abs() < 1e-9);
    /// assert!(model.solve_with(Discretizer::DreznerZerom.points(11))?.reliability() > 0.99);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn solve_with(&self, options: impl Into<Options>) -> Result<Solution> {
        self.solve_in_full(&options.into(), &SolverCache::default())
    }

    /// With the class bounds, and the warnings about the inputs.
    pub(crate) fn solve_in_full(&self, options: &Options, cache: &SolverCache) -> Result<Solution> {
        let mut solution = match options.max_calls {
            Some(most) => function::solve_within(most, self, options, cache)?,
            None => self.solve_reusing(&options.with_hazard(), cache)?,
        };
        if solution.enclosure.is_some() && options.enclosure {
            class_bounds::add_to(&mut solution, self, options, cache)?;
        }
        solution.warnings.extend(self.input_warnings());
        if solution.failure.yes == 0.0
            && self.used().any(|index| self.variables[index].specimens().is_some())
        {
            solution.warn([Warning::DataDoNotOverlap]);
        }
        Ok(solution)
    }

    pub(crate) fn solve_reusing(&self, options: &Options, cache: &SolverCache) -> Result<Solution> {
        options.check()?;
        self.check_margin()?;
        function::solve_counting(self, options, cache)
    }

    /// Without counting the calls of a function.
    pub(super) fn solve_uncounted(
        &self,
        options: &Options,
        cache: &SolverCache,
    ) -> Result<Solution> {
        let overflow = overflow::check(&Problem::of_marginals(self, &self.margin))?;
        let mut solution = match &self.events {
            Some(events) => loads::solve(self, events, options, cache)?,
            None => self.solve_given_evidence(options, cache)?,
        };
        solution.warn(other_modes::warning(self, &solution)?);
        solution.design_point = solution.design_point.map(|point| self.values_at(&point));
        solution.warn(overflow);
        let undefined = solution.undefined.filter(|&probability| probability > 0.0);
        solution.warn(undefined.map(|probability| Warning::UndefinedMargin { probability }));
        Ok(solution)
    }

    /// For a model without loads.
    pub(super) fn solve_given_evidence(
        &self,
        options: &Options,
        cache: &SolverCache,
    ) -> Result<Solution> {
        if self.evidence.is_empty() {
            return self.solve_by_method(options, cache);
        }
        Conditioned::new(self, options, cache)?.solve(&self.margin, options, cache)
    }

    /// For a model with loads, an estimate of the failure probability if its service ended at `time`.
    #[cfg(feature = "report")]
    pub(crate) fn failure_by(&self, time: f64) -> Result<f64> {
        let events = self
            .events
            .as_deref()
            .map(|events| Arc::new(crate::model::Events { over: time, ..events.clone() }));
        Ok(Self { events, ..self.clone() }
            .solve_reusing(&Options::new().rough(), &SolverCache::default())?
            .failure
            .yes)
    }

    /// The error of a method that goes by the margin alone, if the model has more.
    pub(super) fn check_plain(&self, method: Method) -> Result<()> {
        match &self.events {
            Some(_) => Err(loads::refusal(method)),
            None if self.evidence.is_empty() => Ok(()),
            None => Err(evidence::refusal(self, method)),
        }
    }

    /// For a model without loads or evidence.
    pub(super) fn solve_by_method(
        &self,
        options: &Options,
        cache: &SolverCache,
    ) -> Result<Solution> {
        match &self.dependent(&self.margin)[..] {
            [] => self.solve_problem(&Problem::of_marginals(self, &self.margin), options, cache),
            dependent => dependent::solve(self, dependent, options, cache),
        }
    }

    /// Solves the `problem` that this model has been translated into. Taylor's method and the discretizers take the
    /// model itself, since they need its moments and its correlations.
    pub(super) fn solve_problem(
        &self,
        problem: &Problem,
        options: &Options,
        cache: &SolverCache,
    ) -> Result<Solution> {
        match options.method {
            Method::Auto => auto::solve(problem, options, cache),
            Method::Form => form::solve(problem),
            Method::Sorm => sorm::solve(problem),
            Method::MonteCarlo => monte_carlo::solve(problem, options),
            Method::Importance => importance::solve(problem, options),
            Method::Taylor => taylor::solve(self),
            Method::Discretize(how) => discrete::Planned::new(self, &self.margin).solve(how, cache),
        }
    }

    /// What is doubtful about the variables themselves, whatever the method.
    pub(crate) fn input_warnings(&self) -> Vec<String> {
        self.unused_warning().iter().map(Warning::to_string).chain(self.data_warnings()).collect()
    }

    pub(crate) fn data_warnings(&self) -> Vec<String> {
        let of_data = self.variables().flat_map(|(name, variable)| {
            let beyond = variable
                .conditions()
                .into_iter()
                .flatten()
                .filter_map(|condition| self.extrapolation(&condition));
            variable
                .warnings()
                .into_iter()
                .chain(beyond)
                .map(move |warning| format!("{name}: {warning}"))
        });
        of_data.chain(self.evidence_warnings().iter().map(Warning::to_string)).collect()
    }

    fn unused_warning(&self) -> Option<Warning> {
        let mut unused = vec![true; self.names.len()];
        self.used().for_each(|index| unused[index] = false);
        let names = self.names.iter().zip(unused).filter(|entry| entry.1);
        let names: Vec<String> = names.map(|entry| entry.0.clone()).collect();
        (!names.is_empty()).then_some(Warning::UnusedVariables(names))
    }

    /// The distribution of any formula of the model's names, for its quantiles or moments.
    ///
    /// A discretizer gives the exact distribution of the discretized variables. [`Method::Auto`] is exact
    /// for discrete variables, and otherwise gives a few thousand terms: by folding, on a grid for up to
    /// three entangled parts, and from a million samples for more. [`Method::MonteCarlo`] gives the samples'
    /// own distribution. The UGF is partial if the formula can be undefined.
    ///
    /// With evidence it is the posterior, which only the default method gives. With loads it is that at one event.
    ///
    /// # Errors
    /// For another method, a bad formula, or one that is infinite or nowhere defined.
    ///
    /// ```
    /// use ugf::{Method, Model};
    ///
    /// let model = Model::pair("normal(5, 0.6)", "normal(2, 0.8)")?;
    /// let total = model.ugf_of("strength + stress", Method::Auto)?;
    /// assert!((total.quantile(0.975)? - 8.96).abs() < 0.01);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn ugf_of(&self, formula: &str, options: impl Into<Options>) -> Result<Ugf> {
        self.ugf_by(&self.parsed(formula)?, &options.into())
    }

    pub(crate) fn parsed(&self, formula: &str) -> Result<Expr> {
        let mut names = self.read_names()?;
        let root = formula::parse(formula, &names.scope, &mut names.builder)?;
        let expr = names.builder.finish(root);
        self.check_timeless(&expr).map(|()| expr)
    }

    /// Fails for a formula that has another distribution at each time.
    pub(crate) fn check_timeless(&self, expr: &Expr) -> Result<()> {
        if expr.variables().all(|index| index < self.variables.len()) {
            return Ok(());
        }
        Err(Error::not_applicable(
            "this depends on the time of the `loads`, so it has no one distribution; give a formula with a number for the time",
        ))
    }

    /// The margin, if it is the same at every time.
    pub(crate) fn timeless_margin(&self) -> Result<&Expr> {
        self.events
            .as_ref()
            .map_or(Ok(()), |events| self.check_timeless(&events.margin))
            .map(|()| &self.margin)
    }

    /// The margin's distribution.
    ///
    /// # Errors
    /// As for [`ugf_of`](Self::ugf_of).
    pub fn margin_ugf(&self, options: impl Into<Options>) -> Result<Ugf> {
        self.check_margin()?;
        self.ugf_by(self.timeless_margin()?, &options.into())
    }

    /// The strength's distribution.
    ///
    /// # Errors
    /// If the model has only a margin, or as for [`ugf_of`](Self::ugf_of).
    pub fn strength_ugf(&self, options: impl Into<Options>) -> Result<Ugf> {
        self.ugf_by(self.side(0)?, &options.into())
    }

    /// The stress's distribution.
    ///
    /// # Errors
    /// If the model has only a margin, or as for [`ugf_of`](Self::ugf_of).
    pub fn stress_ugf(&self, options: impl Into<Options>) -> Result<Ugf> {
        self.ugf_by(self.side(1)?, &options.into())
    }

    fn side(&self, side: usize) -> Result<&Expr> {
        self.timeless_margin()?;
        self.sides
            .as_ref()
            .map(|sides| &sides[side])
            .ok_or_else(|| Error::not_applicable("the model has only a margin"))
    }

    fn ugf_by(&self, expr: &Expr, options: &Options) -> Result<Ugf> {
        options.check()?;
        if !self.evidence.is_empty() {
            (options.method == Method::Auto)
                .then_some(())
                .ok_or_else(|| evidence::refusal(self, options.method))?;
            return Quantity::new(self, expr, options)?.partial_ugf();
        }
        let cache = SolverCache::default();
        let problem = || dependent::smallest_problem(self, expr, &cache);
        let whole = match options.method {
            Method::Auto => auto::distribution(&problem()?, options, &cache)?,
            Method::MonteCarlo => Arc::new(monte_carlo::distribution(&problem()?, options)?),
            Method::Discretize(how) => discrete::Planned::new(self, expr).distribution(how)?,
            other => return Err(Error::not_applicable(format!("{other} gives no distribution"))),
        };
        let defined = whole.filter(|value| !value.is_nan());
        if defined.terms().is_empty() || defined.non_finite().is_some() {
            return Err(Error::new(
                ErrorKind::Undefined,
                "the formula is nowhere defined, or can be infinite",
            ));
        }
        Ok(defined)
    }
}
