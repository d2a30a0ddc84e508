//! From names and text to a [`Model`].

use std::collections::HashSet;
use std::fmt::Display;
use std::sync::Arc;

use indexmap::IndexMap;

use super::evidence::GivenMeasurement;
use super::names::Names;
use super::{Dependence, Events, Evidence, Joint, Loads, Model, Variable};
use crate::error::finite;
use crate::formula::{self, BlockClosure, Closure, Custom, Op};
use crate::{Error, Result, text};

/// Collects the parts of a [`Model`]. Nothing is checked until [`build`](Self::build).
///
/// Formulas have `+ - * / ^`, `pi`, `sqrt abs exp ln log10 sin cos tan asin acos atan sinh cosh tanh hypot floor ceil
/// min max sign radians degrees erf erfc normal_cdf normal_quantile gamma_function`, `atan2(y, x)`, `kth_largest(k,
/// …)`, `interpolate(x, [x1, x2, …], [y1, y2, …])` and `if(a <= b and not c == d, x, y)`. One may be 1 MiB long and
/// nest 100 deep.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelBuilder {
    pub(crate) title: Option<String>,
    pub(super) margin: Option<String>,
    strength: Option<String>,
    stress: Option<String>,
    /// With the names of its arguments, unless those are all the variables.
    pub(super) closure: Option<(Custom, Option<Vec<String>>)>,
    constants: Vec<(String, f64)>,
    pub(super) definitions: Vec<(String, String)>,
    pub(super) variables: Vec<(String, Variable)>,
    pub(super) dependence: Vec<Dependence>,
    pub(super) given: Vec<String>,
    pub(super) measurements: Vec<GivenMeasurement>,
    pub(super) loads: Option<Loads>,
}

impl ModelBuilder {
    /// A title for summaries and reports.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// The formula that fails at zero or below.
    pub fn margin(self, formula: impl Into<String>) -> Self {
        Self { margin: Some(formula.into()), ..self }
    }

    /// The strength's formula. With [`stress`](Self::stress), it replaces the margin.
    pub fn strength(self, formula: impl Into<String>) -> Self {
        Self { strength: Some(formula.into()), ..self }
    }

    /// The stress's formula.
    pub fn stress(self, formula: impl Into<String>) -> Self {
        Self { stress: Some(formula.into()), ..self }
    }

    /// The margin as a pure function of the variables' values, in the order they were given. NaN is undefined.
    ///
    /// To read constants too, use [`margin_of`](Self::margin_of).
    ///
    /// Every method takes a closure, but none can see into it: derivatives are differenced, discretized
    /// variables form their full grid, and unless all are discrete the default solver proves nothing.
    /// Its [`Guarantee`](crate::Guarantee) is then sampled, with up to some 20 million calls, and its upper end is
    /// seldom under 10⁻⁶. For a costly function, give [`max_calls`](crate::Options::max_calls).
    pub fn margin_fn(self, margin: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self { closure: Some((Custom::new(Closure(margin)), None)), ..self }
    }

    /// The same as a function of some of the model's names: variables, constants or definitions. So a sweep or a
    /// design reaches it, and a misspelt name is an error when the model is built.
    ///
    /// ```
    /// let model = ugf::Model::builder()
    ///     .margin_of(["k", "R", "S"], |[k, strength, stress]| k * strength - stress)
    ///     .variable("S", "normal(2, 0.8)")
    ///     .variable("R", "normal(2.5, 0.3)")
    ///     .constant("k", 1.0)
    ///     .build()?;
    /// let doubled = model.with_constant("k", 2.0)?.solve_with(ugf::Method::Form)?;
    /// assert!((doubled.reliability_index() - 3.0).abs() < 1e-6);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn margin_of<const N: usize>(
        self,
        names: [&str; N],
        margin: impl Fn([f64; N]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let closure = Closure(move |args: &[f64]| margin(std::array::from_fn(|i| args[i])));
        Self {
            closure: Some((Custom::new(closure), Some(names.map(str::to_owned).into()))),
            ..self
        }
    }

    /// [`margin_of`](Self::margin_of) for a function that takes many points at once, as vectorised or interpreted
    /// code should. It gets a column of values for each name, and writes a margin for each point. One that it leaves
    /// alone is undefined.
    ///
    /// The default solver then samples its estimate, to about 3e-4, since quadrature goes point by point. A search for
    /// a design point still makes some calls with a single point.
    ///
    /// ```
    /// let model = ugf::Model::builder()
    ///     .margin_in_blocks(["R", "S"], |columns, margins| {
    ///         for ((margin, strength), stress) in margins.iter_mut().zip(columns[0]).zip(columns[1]) {
    ///             *margin = strength - stress;
    ///         }
    ///     })
    ///     .variable("R", "normal(4, 0.6)")
    ///     .variable("S", "normal(2, 0.8)")
    ///     .build()?;
    /// assert!((model.solve()?.reliability_index() - 2.0).abs() < 1e-3);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn margin_in_blocks(
        self,
        names: impl IntoIterator<Item: Into<String>>,
        margin: impl Fn(&[&[f64]], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        let names = names.into_iter().map(Into::into).collect();
        Self { closure: Some((Custom::new(BlockClosure(Box::new(margin))), Some(names))), ..self }
    }

    /// A named number, which [`Model::with_constant`], a sweep or a design can vary.
    pub fn constant(mut self, name: impl Into<String>, value: f64) -> Self {
        self.constants.push((name.into(), value));
        self
    }

    /// A named subformula. Definitions may use each other, in any order.
    pub fn definition(mut self, name: impl Into<String>, formula: impl Into<String>) -> Self {
        self.definitions.push((name.into(), formula.into()));
        self
    }

    /// A random variable. It is independent of the others, unless a [`dependence`](Self::dependence) names it, or
    /// its text has a parameter that depends on them.
    ///
    /// ```
    /// let model = ugf::Model::builder()
    ///     .margin("R - 400")
    ///     .variable("batch", "normal(500, 15)")
    ///     .variable("R", "normal(mean = batch, sd = 20)")
    ///     .build()?;
    /// assert!((model.solve()?.reliability_index() - 4.0).abs() < 1e-4);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn variable(mut self, name: impl Into<String>, variable: impl Into<Variable>) -> Self {
        self.variables.push((name.into(), variable.into()));
        self
    }

    /// The same, at a `position` among the variables so far, from 0. Past their end it comes last.
    #[doc(hidden)]
    pub fn variable_at(
        mut self,
        position: usize,
        name: impl Into<String>,
        variable: impl Into<Variable>,
    ) -> Self {
        self.variables.insert(position.min(self.variables.len()), (name.into(), variable.into()));
        self
    }

    /// Makes some of the variables dependent.
    pub fn dependence(mut self, dependence: Dependence) -> Self {
        self.dependence.push(dependence);
        self
    }

    /// A condition that is known to hold, such as `R > proof_load`, written as that of an `if`. Every result is then
    /// conditional on it. Where it is undefined it does not hold.
    ///
    /// ```
    /// let tested = ugf::Model::builder()
    ///     .margin("R - 0.5")
    ///     .variable("R", "uniform(0, 1)")
    ///     .given("R > 0.4")
    ///     .build()?;
    /// assert!((tested.solve()?.failure_probability() - 1.0 / 6.0).abs() < 1e-6);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn given(mut self, condition: impl Into<String>) -> Self {
        self.given.push(condition.into());
        self
    }

    /// A measurement: the formula `of`, plus an `error` of any continuous distribution, was read as `value`. That is a
    /// number, or a formula of the constants. Every result is then conditional on it. The errors of several are
    /// independent.
    ///
    /// ```
    /// let measured = ugf::Model::builder()
    ///     .margin("R - 440")
    ///     .variable("R", "normal(500, 20)")
    ///     .measurement("R", 450.0, "normal(0, 15)")
    ///     .build()?;
    /// // The posterior is normal(468, 12).
    /// assert!((measured.solve()?.reliability_index() - 28.0 / 12.0).abs() < 1e-4);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn measurement(
        mut self,
        of: impl Into<String>,
        value: impl Display,
        error: impl Into<Variable>,
    ) -> Self {
        self.measurements.push(GivenMeasurement {
            of: of.into(),
            value: value.to_string(),
            error: error.into(),
        });
        self
    }

    /// Makes some of the variables repeated [`Loads`]. The failure probability is then that of the whole service.
    pub fn loads(self, loads: Loads) -> Self {
        Self { loads: Some(loads), ..self }
    }

    /// Reads the formulas and checks the model.
    ///
    /// # Errors
    /// On a syntax error, an unknown or repeated name, an invalid variable or dependence, a formula past the limits, or
    /// unless there is exactly one of: a margin, a closure, a strength with a stress.
    pub fn build(self) -> Result<Model> {
        let model = self.build_any()?;
        model.check_margin().map(|()| model)
    }

    /// The same for a model that need not have a margin. Without one it cannot be solved, but it gives the
    /// [distribution](Model::distribution) of any formula of its names.
    ///
    /// # Errors
    /// As for [`build`](Self::build).
    pub fn build_any(self) -> Result<Model> {
        let mut seen = HashSet::new();
        let constants = self.constants.iter().map(|entry| ("constants", &entry.0));
        let definitions = self.definitions.iter().map(|entry| ("definitions", &entry.0));
        for (table, name) in constants
            .chain(definitions)
            .chain(self.variables.iter().map(|entry| ("variables", &entry.0)))
        {
            let place = |error: Error| error.under(&format!("{table}.{name}"));
            formula::check_name(name).map_err(place)?;
            if !seen.insert(name) {
                return Err(place(Error::invalid(format!("the name `{name}` is defined twice"))));
            }
        }
        if let Some(loads) = &self.loads {
            loads.check_time(|name| seen.contains(&name.to_owned()))?;
        }
        for (name, value) in &self.constants {
            finite(name, *value).map_err(|error| error.under(&format!("constants.{name}")))?;
        }
        let constants = self.constants.iter().cloned().collect();
        compile(Arc::new(self), constants, None)
    }

    pub(super) fn has_margin(&self) -> bool {
        self.margin.is_some() || self.closure.is_some() || self.strength.is_some()
    }

    pub(crate) fn formulas(&self) -> impl Iterator<Item = (&str, &str)> {
        let main =
            [("strength", &self.strength), ("stress", &self.stress), ("margin", &self.margin)];
        let definitions =
            self.definitions.iter().map(|(name, formula)| (name.as_str(), formula.as_str()));
        main.into_iter()
            .filter_map(|(name, formula)| Some((name, formula.as_deref()?)))
            .chain(definitions)
    }
}

/// Builds the model for these constants. `earlier` is the same model with other constants, or other texts of its
/// variables.
pub(crate) fn compile(
    source: Arc<ModelBuilder>,
    constants: IndexMap<String, f64>,
    earlier: Option<&Model>,
) -> Result<Model> {
    let untouched = |index: usize| {
        let (model, variable) = (earlier?, source.variables[index].1.as_given());
        let is_same = |name: &str| {
            name == "pi" || constants.get(name).is_some_and(|value| model.constants[name] == *value)
        };
        let names = variable.text.as_deref().map_or(Ok(Vec::new()), formula::names_in).ok()?;
        let is_rewritten = variable.text != model.source.variables[index].1.as_given().text;
        (!is_rewritten && variable.pending_repeats.is_empty() && names.into_iter().all(is_same))
            .then(|| model.variables[index].clone())
    };
    let (Names { mut builder, scope }, variables) = Names::read(&source, &constants, untouched)?;
    let mut parse = |key: &str, text: &str| {
        formula::parse(text, &scope, &mut builder).map_err(|error| error.under(key))
    };
    let (margin, sides) = match (&source.margin, &source.closure, &source.strength, &source.stress)
    {
        (Some(margin), None, None, None) => (parse("margin", margin)?, None),
        (None, None, Some(strength), Some(stress)) => {
            let sides = [parse("strength", strength)?, parse("stress", stress)?];
            (builder.difference(sides[0], sides[1]), Some(sides))
        }
        (None, Some((closure, names)), None, None) => {
            let named = |name: &String| {
                let unknown = || {
                    Error::invalid(text::unknown("name", name, scope.keys().map(String::as_str)))
                };
                scope.get(name).copied().ok_or_else(|| unknown().under("margin"))
            };
            let args: Vec<_> = match names {
                Some(names) => names.iter().map(named).collect::<Result<_>>()?,
                None => source.variables.iter().map(|entry| scope[&entry.0]).collect(),
            };
            (builder.node(Op::Custom(closure.clone()), args), None)
        }
        (None, None, None, None) => (builder.constant(f64::NAN), None),
        (None, None, ..) => {
            let given = if source.stress.is_some() { "stress" } else { "strength" };
            return Err(no_margin().under(given));
        }
        _ => {
            return Err(Error::invalid("give `margin`, or `strength` and `stress`, but not both")
                .under("margin"));
        }
    };
    let names = earlier.map_or_else(
        || source.variables.iter().map(|entry| entry.0.clone()).collect(),
        |e| e.names.clone(),
    );
    let (margin, sides) =
        (builder.finish(margin), sides.map(|sides| sides.map(|side| builder.finish(side))));
    let (joint, evidence) = Default::default();
    let model =
        Model { source, constants, names, variables, joint, evidence, events: None, margin, sides };
    with_service(model, &mut Names { builder, scope })
}

/// Gives a model its dependence, its loads and its evidence.
fn with_service(mut model: Model, names: &mut Names) -> Result<Model> {
    model.joint =
        Arc::new(Joint::new(&model.source.dependence, &model, &mut |text| names.number(text))?);
    if let Some(loads) = &model.source.loads {
        let events = Events::read(loads, &model, names)?;
        model.margin = events.at(events.over, &model.margin);
        model.sides = model.sides.map(|sides| sides.map(|side| events.at(events.over, &side)));
        model.events = Some(Arc::new(events));
        model.check_loads_are_apart()?;
    }
    model.evidence = Arc::new(Evidence::read(&model, names)?);
    Ok(model)
}

pub(super) fn no_margin() -> Error {
    Error::invalid("a model needs both `strength` and `stress`, or else `margin`")
}
