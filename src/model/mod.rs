//! What a model is: named variables, their dependence, and a margin. It solves nothing.

mod builder;
mod dependence;
mod evidence;
mod loads;
mod marginal;
mod mode_names;
mod names;
mod normal_family;
mod parameters;
mod quantile_table;
mod reading;
mod repeats;
mod surprisal;
mod transform;
mod variable;
mod varying;

use std::fmt;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

pub use builder::ModelBuilder;
pub use dependence::{Coefficient, Copula, Coupling, Dependence};
pub(crate) use dependence::{Independent, Joint, Layout};
#[cfg(feature = "input")]
pub(crate) use dependence::{Measure, Number};
pub(crate) use evidence::{Evidence, Measurement};
pub use loads::Loads;
pub(crate) use loads::{Events, Pace};
pub(crate) use marginal::{Marginal, MarginalLaw};
pub(crate) use parameters::Parameter;
pub(crate) use quantile_table::{QuantileTable, deviation_from_chord};
pub use reading::{Reading, Skipped};
pub(crate) use surprisal::GREATEST_SURPRISAL;
pub use variable::Variable;
pub(crate) use variable::{Classes, Condition, Likelihood, Provenance};

use crate::error::finite;
use crate::formula::{Custom, Expr, Rounding};
use crate::{Error, Result, text};

/// A margin as a formula of named random variables, which are independent unless a [`Dependence`] joins them. It fails
/// at zero or below.
///
/// **One name is one variable**, however often it occurs: `X - X` is 0. Where the formula is undefined, as
/// at the square root of a negative number, the part counts as failed.
///
/// ```
/// use ugf::Model;
///
/// let shaft = Model::builder()
///     .strength("X")
///     .stress("16 * M * a / (pi * (a^4 - b^4))")
///     .variable("a", "normal(2.4, 0.02)")
///     .variable("b", "normal(2, 0.02)")
///     .variable("M", "normal(1200, 60)")
///     .variable("X", "normal(1400, 55)")
///     .build()?;
/// let solution = shaft.solve()?;
/// let guarantee = solution.guarantee().unwrap();
/// assert!(guarantee.lower() < 5.052_937e-7 && 5.052_937e-7 < guarantee.upper());
/// assert!(guarantee.upper() <= 1.02 * guarantee.lower());
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone)]
pub struct Model {
    pub(crate) source: Arc<ModelBuilder>,
    pub(crate) constants: IndexMap<String, f64>,
    pub(crate) names: Arc<[String]>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) joint: Arc<Joint>,
    pub(crate) evidence: Arc<Evidence>,
    /// The repeated loads, if there are any.
    pub(crate) events: Option<Arc<Events>>,
    /// Undefined if none was given. With loads it is that of one event, at the end of service.
    pub(crate) margin: Expr,
    /// The strength and the stress, if the margin was given as those.
    pub(crate) sides: Option<[Expr; 2]>,
}

impl Model {
    /// Starts an empty model.
    pub fn builder() -> ModelBuilder {
        ModelBuilder::default()
    }

    /// The model of one strength against one stress, as variables of those names.
    ///
    /// # Errors
    /// If either is not a valid variable.
    pub fn pair(strength: impl Into<Variable>, stress: impl Into<Variable>) -> Result<Self> {
        Self::builder()
            .strength("strength")
            .stress("stress")
            .variable("strength", strength)
            .variable("stress", stress)
            .build()
    }

    /// The title, if one was given.
    pub fn title(&self) -> Option<&str> {
        self.source.title.as_deref()
    }

    /// The formulas as given, by name: `strength` and `stress` or else `margin`, then the definitions.
    pub fn formulas(&self) -> impl Iterator<Item = (&str, &str)> {
        self.source.formulas()
    }

    /// The constants and their values.
    pub fn constants(&self) -> impl Iterator<Item = (&str, f64)> {
        self.constants.iter().map(|(name, &value)| (name.as_str(), value))
    }

    /// The variables, in the order they were given.
    pub fn variables(&self) -> impl Iterator<Item = (&str, &Variable)> {
        self.names.iter().map(String::as_str).zip(&self.variables)
    }

    /// The dependences as they were understood, in the order they were given.
    pub fn dependence(&self) -> &[Coupling] {
        &self.joint.couplings
    }

    /// This model with one more dependence.
    ///
    /// # Errors
    /// As for [`ModelBuilder::build`].
    pub fn with_dependence(&self, dependence: Dependence) -> Result<Self> {
        let source = ModelBuilder::clone(&self.source).dependence(dependence);
        builder::compile(Arc::new(source), self.constants.clone(), Some(self))
    }

    /// This model with a new value for one constant.
    ///
    /// # Errors
    /// If there is no such constant, or the value makes a distribution invalid.
    pub fn with_constant(&self, name: &str, value: f64) -> Result<Self> {
        self.with_constants([(name, value)])
    }

    /// This model with new values for several constants at once.
    ///
    /// # Errors
    /// As for [`with_constant`](Self::with_constant).
    pub fn with_constants<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<Self> {
        let (mut constants, mut changes) = (self.constants.clone(), Vec::new());
        for (name, value) in values {
            self.constant(name)?;
            constants[name] = finite(name, value)?;
            changes.push(format!("{name} = {}", text::exact(value)));
        }
        if changes.is_empty() {
            return Ok(self.clone());
        }
        builder::compile(self.source.clone(), constants, Some(self))
            .map_err(|error| error.about(format_args!("with {}", changes.join(", "))))
    }

    /// This model with another variable in the place of one. Text may use the constants, as when it was built.
    ///
    /// # Errors
    /// If there is no such variable, or the new one is invalid.
    ///
    /// ```
    /// let model = ugf::Model::pair("normal(5, 0.6)", "normal(2, 0.8)")?;
    /// let proof_test = model.with_variable("stress", 3.2)?;
    /// assert!((proof_test.solve()?.reliability_index() - 3.0).abs() < 1e-9);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn with_variable(&self, name: &str, variable: impl Into<Variable>) -> Result<Self> {
        let names = || self.names.iter().map(String::as_str);
        let unknown = || Error::invalid(text::unknown("variable", name, names()));
        let mut source = ModelBuilder::clone(&self.source);
        source.variables[names().position(|own| own == name).ok_or_else(unknown)?].1 =
            variable.into();
        builder::compile(Arc::new(source), self.constants.clone(), None)
    }

    /// Fails for a model that has only variables and definitions.
    pub(crate) fn check_margin(&self) -> Result<()> {
        if self.source.has_margin() { Ok(()) } else { Err(builder::no_margin()) }
    }

    pub(crate) fn constant(&self, name: &str) -> Result<f64> {
        let unknown = || {
            Error::invalid(text::unknown(
                "constant",
                name,
                self.constants.keys().map(String::as_str),
            ))
        };
        self.constants.get(name).copied().ok_or_else(unknown)
    }

    /// [`Self::with_variable`] for a step of a solve. The copulas stay as they are, and a change of constant may undo
    /// it.
    pub(crate) fn with_variable_at(&self, index: usize, variable: Variable) -> Self {
        let mut changed = self.clone();
        changed.variables[index] = variable;
        changed
    }

    /// The indices of the variables that the answer depends on: those of the margin at any time, and of the evidence.
    pub(crate) fn used(&self) -> impl Iterator<Item = usize> {
        let margin = self.events.as_ref().map_or(&self.margin, |events| &events.margin);
        let all = margin.variables().chain(self.evidence.variables());
        all.filter(|&index| index < self.variables.len()).collect::<IndexSet<_>>().into_iter()
    }

    pub(crate) fn marginal(&self, index: usize) -> &Arc<Marginal> {
        self.variables[index].marginal()
    }

    /// Whether it has evidence or loads, and so is more than its margin.
    pub(crate) fn is_in_service(&self) -> bool {
        self.events.is_some() || !self.evidence.is_empty()
    }

    /// The user's function, if the margin is one.
    pub(crate) fn function(&self) -> Option<&Custom> {
        self.source.closure.as_ref().map(|closure| &closure.0)
    }

    /// For a step of a solve: this model with another operator in the place of that.
    pub(crate) fn with_function(&self, old: &Custom, new: &Custom) -> Self {
        let events = self.events.as_deref().map(|events| {
            Arc::new(Events { margin: events.margin.with_operator(old, new), ..events.clone() })
        });
        Self { margin: self.margin.with_operator(old, new), events, ..self.clone() }
    }

    pub(crate) fn without_evidence(&self) -> Self {
        Self { evidence: Arc::default(), ..self.clone() }
    }

    /// The dependences among some of the variables. None joins those to the others.
    pub(crate) fn joint_among(&self, is_among: &dyn Fn(usize) -> bool) -> Result<Arc<Joint>> {
        let entries = self.source.dependence.iter().zip(self.dependence());
        let kept: Vec<Dependence> = entries
            .filter(|entry| is_among(entry.1.indices[0]))
            .map(|entry| entry.0.clone())
            .collect();
        if kept.len() == self.dependence().len() {
            return Ok(self.joint.clone());
        }
        let mut names = self.read_names()?;
        Joint::new(&kept, self, &mut |text| names.number(text)).map(Arc::new)
    }

    /// The variables' values, given those of their marginals. They differ where parameters vary.
    pub(crate) fn values_at(&self, point: &[f64]) -> Vec<f64> {
        let value = |(variable, &own): (&Variable, &f64)| {
            let formula = variable.varying.as_ref().map(|varying| &varying.value);
            formula.map_or(own, |formula| formula.eval(point, Rounding::Binary, &mut Vec::new()))
        };
        self.variables.iter().zip(point).map(value).collect()
    }

    pub(crate) fn medians(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.marginal().median()).collect()
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map()
            .entries(self.formulas())
            .entries(self.constants())
            .entries(self.variables())
            .finish()
    }
}
