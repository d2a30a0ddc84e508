//! Hands a model to the chosen method.

use std::sync::Arc;

use super::classical::{discrete, form, importance, monte_carlo, sorm, taylor};
use super::{Memory, Method, Options, Solution, auto, class_bounds, dependent, overflow};
use crate::formula::{self, Expr};
use crate::model::{Layout, Model};
use crate::{Error, ErrorKind, Result, Ugf, text};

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
        let (options, memory) = (options.into(), Memory::default());
        let mut solution = self.solve_reusing(&options, &memory)?;
        if solution.enclosure.is_some() && options.enclosure {
            match class_bounds::bounds(self, solution.failure, &options, &memory) {
                Err(error) if error.kind() == ErrorKind::NotApplicable => {
                    solution.warnings.push(error.to_string())
                }
                bounds => solution.class_bounds = bounds?,
            }
        }
        solution.warnings.extend(self.input_warnings());
        if solution.failure.yes == 0.0
            && self.used().any(|index| self.variables[index].specimens().is_some())
        {
            let advice = "the values observed do not overlap, but unseen ones may: the data cannot show more than the lower confidence bound";
            solution.warnings.push(advice.to_owned());
        }
        Ok(solution)
    }

    pub(crate) fn solve_reusing(&self, options: &Options, memory: &Memory) -> Result<Solution> {
        options.check()?;
        self.check_margin()?;
        let overflow = overflow::check(self)?;
        let solution = match &self.dependent(&self.margin)[..] {
            [] => self.solve_as_independent(options, memory),
            dependent => dependent::solve(self, dependent, options, memory),
        };
        solution.map(|mut solution| {
            solution.warnings.extend(overflow);
            if let Some(mass) = solution.undefined.filter(|&mass| mass > 0.0) {
                let mass = text::rounded(mass, 3);
                solution.warnings.push(format!(
                    "the margin is undefined with probability {mass}, which counts as failure"
                ));
            }
            solution
        })
    }

    pub(super) fn solve_as_independent(
        &self,
        options: &Options,
        memory: &Memory,
    ) -> Result<Solution> {
        match options.method {
            Method::Auto => auto::solve(self, options, memory),
            Method::Form => form::solve(self),
            Method::Sorm => sorm::solve(self),
            Method::Taylor => taylor::solve(self),
            Method::MonteCarlo => monte_carlo::solve(self, options),
            Method::Importance => importance::solve(self, options),
            Method::Discretize(how) => {
                discrete::Planned::new(self, &self.margin).solve(how, memory)
            }
        }
    }

    /// What is doubtful about the variables themselves, whatever the method.
    pub(crate) fn input_warnings(&self) -> Vec<String> {
        self.unused_warning().into_iter().chain(self.data_warnings()).collect()
    }

    pub(crate) fn data_warnings(&self) -> Vec<String> {
        let of_data = self.variables().flat_map(|(name, variable)| {
            variable.warnings().into_iter().map(move |warning| format!("{name}: {warning}"))
        });
        of_data.collect()
    }

    fn unused_warning(&self) -> Option<String> {
        let mut unused = vec![true; self.names.len()];
        self.used().for_each(|index| unused[index] = false);
        let names: Vec<&String> =
            self.names.iter().zip(unused).filter(|entry| entry.1).map(|entry| entry.0).collect();
        (!names.is_empty()).then(|| {
            format!("unused variables, which do not affect the margin: {}", text::list(names))
        })
    }

    /// The distribution of any formula of the model's names, for its quantiles or moments.
    ///
    /// A discretizer gives the exact distribution of the discretized variables. [`Method::Auto`] is exact
    /// for discrete variables, and otherwise gives a few thousand terms: by folding, on a grid for up to
    /// three entangled parts, and from a million samples for more. [`Method::MonteCarlo`] gives the samples'
    /// own distribution. The UGF is partial if the formula can be undefined.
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
        let (mut builder, scope) = self.source.scope(&self.constants)?;
        let root = formula::parse(formula, &scope, &mut builder)?;
        Ok(builder.finish(root))
    }

    /// The margin's distribution.
    ///
    /// # Errors
    /// As for [`ugf_of`](Self::ugf_of).
    pub fn margin_ugf(&self, options: impl Into<Options>) -> Result<Ugf> {
        self.check_margin()?;
        self.ugf_by(&self.margin, &options.into())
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
        self.sides
            .as_ref()
            .map(|sides| &sides[side])
            .ok_or_else(|| Error::not_applicable("the model has only a margin"))
    }

    fn ugf_by(&self, expr: &Expr, options: &Options) -> Result<Ugf> {
        options.check()?;
        if !matches!(options.method, Method::Discretize(_)) && !self.dependent(expr).is_empty() {
            let model = self.independent(expr, Layout::Fewest)?.model;
            return model.ugf_by(&model.margin, options);
        }
        let whole = match options.method {
            Method::Auto => auto::distribution(self, expr, options, &Memory::default())?,
            Method::MonteCarlo => Arc::new(monte_carlo::distribution(self, expr, options)?),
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
