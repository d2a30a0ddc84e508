//! Reads a model's definitions and variables, each after the names that it uses.

use indexmap::IndexMap;

use super::varying::{MOST_VARYING, Translation, Varying};
use super::{Model, ModelBuilder, Variable};
use crate::distribution::{Named, Repeats};
use crate::error::finite;
use crate::formula::{self, Builder, Id, Scope, Spec};
use crate::rigorous::Interval;
use crate::{Error, Result};

/// A graph, and the node in it of each of a model's names.
#[derive(Default)]
pub(crate) struct Names {
    pub(crate) builder: Builder,
    pub(crate) scope: Scope,
}

impl Names {
    /// With each variable as its own place, and the definitions not yet read.
    fn of_places(source: &ModelBuilder, constants: &IndexMap<String, f64>) -> Self {
        let Self { mut builder, mut scope } = Self::default();
        let variables = source.variables.iter().enumerate();
        scope.extend(variables.map(|(index, entry)| (entry.0.clone(), builder.variable(index))));
        scope
            .extend(constants.iter().map(|(name, &value)| (name.clone(), builder.constant(value))));
        let time = source.loads.as_ref().map(|loads| loads.time_name().to_owned());
        scope.extend(time.map(|name| (name, builder.variable(source.variables.len()))));
        // Placeholders, so that a misspelt name is matched against the definitions too.
        scope.extend(source.definitions.iter().map(|entry| (entry.0.clone(), 0)));
        Self { builder, scope }
    }

    /// Reads them all. `known` gives a variable that has been read before, and would be the same now.
    pub(super) fn read(
        source: &ModelBuilder,
        constants: &IndexMap<String, f64>,
        known: impl Fn(usize) -> Option<Variable>,
    ) -> Result<(Self, Vec<Variable>)> {
        let mut names = Self::of_places(source, constants);
        let mut variables: Vec<Variable> =
            source.variables.iter().map(|own| own.1.clone()).collect();
        let mut varying = 0;
        for entry in in_order(source)? {
            let Some(index) = entry.checked_sub(source.definitions.len()) else {
                let (name, text) = &source.definitions[entry];
                names.scope[name] = names.parse(&format!("definitions.{name}"), text)?;
                continue;
            };
            let name = &source.variables[index].0;
            let place = |error: Error| error.about(name).under(&format!("variables.{name}"));
            variables[index] = match known(index) {
                Some(variable) => variable,
                None => names.resolve(index, &variables).map_err(place)?,
            };
            if let Some(own) = &variables[index].varying {
                names.scope[name] = own.value.copy_into(&mut names.builder);
                varying += 1;
            }
            if varying > MOST_VARYING {
                return Err(place(Error::too_large(format!(
                    "more variables have parameters that vary than the limit of {MOST_VARYING}"
                ))));
            }
        }
        Ok((names, variables))
    }

    /// Adds a formula. `key` is its place in a model file.
    pub(crate) fn parse(&mut self, key: &str, text: &str) -> Result<Id> {
        formula::parse(text, &self.scope, &mut self.builder).map_err(|error| error.under(key))
    }

    /// A formula of the constants.
    pub(super) fn number(&mut self, text: &str) -> Result<f64> {
        formula::parse_number(text, &self.scope, &mut self.builder)
    }

    /// Reads a variable's text, and applies its repeats. Those that it names have been read.
    fn resolve(&mut self, index: usize, variables: &[Variable]) -> Result<Variable> {
        let (given, own) = (variables[index].as_given(), self.builder.variable(index));
        let support = &|index: usize| match variables.get(index) {
            Some(variable) => (variable.possible_values(), variable.marginal().ugf().is_some()),
            // The time.
            None => (Interval::new(0.0, f64::INFINITY).known_finite(true), true),
        };
        let (mut resolved, mut value) = (given.clone(), None);
        if let Some(text) = given.text.as_deref().filter(|_| given.value.is_none()) {
            resolved =
                given.resolved(match formula::parse_spec(text, &self.scope, &mut self.builder)? {
                    Spec::Number(number) => number.into(),
                    Spec::Family(Named::Continuous(distribution)) => distribution.into(),
                    Spec::Family(Named::Discrete(counts)) => Variable::new(counts),
                    Spec::Varying(call) => {
                        let mut translation =
                            Translation { builder: &mut self.builder, own, support };
                        let translated = translation.of_family(call.family, &call.parameters);
                        let (marginal, node) = translated.map_err(|error| call.blame(error))?;
                        value = Some(node);
                        Variable::of_marginal(marginal)
                    }
                });
        } else if let Some(ugf) = given.ugf() {
            ugf.non_finite().map_or(Ok(0.0), |&value| finite("the value", value))?;
            ugf.check_whole()?;
        }
        let mut description = None;
        for (is_largest, text) in std::mem::take(&mut resolved.pending_repeats) {
            let count = formula::parse(&text, &self.scope, &mut self.builder)?;
            if self.builder.value(count).is_some() && value.is_none() {
                let count = self.number(&text)?;
                resolved = resolved.repeated(Repeats::new(is_largest, count)?)?;
                continue;
            }
            let key = Repeats::KEYS[usize::from(!is_largest)];
            if value.is_some() {
                return Err(Error::invalid(format!(
                    "its parameters vary, so write `{key}` among them, in the brackets"
                )));
            }
            if resolved.midpoints_of().is_some() {
                return Err(Error::invalid(format!(
                    "class bounds cannot allow for a `{key}` that varies; give the histogram `within`"
                )));
            }
            let mut translation = Translation { builder: &mut self.builder, own, support };
            let (marginal, node) = translation.repeated(resolved.marginal(), is_largest, count)?;
            description = Some(format!("{resolved}, {key} = {text}"));
            (resolved, value) = (resolved.resolved(Variable::of_marginal(marginal)), Some(node));
        }
        let Some(value) = value else { return Ok(resolved) };
        Ok(resolved.varying_as(Varying {
            value: self.builder.finish(self.builder.check_limits(value)?),
            source: given.clone(),
            description: description.unwrap_or_else(|| given.to_string()),
        }))
    }
}

/// The definitions, and after them in number the variables, each after those that it names.
fn in_order(source: &ModelBuilder) -> Result<Vec<usize>> {
    let definitions = source.definitions.iter().map(formula::Entry::definition);
    let variables = source.variables.iter().map(|(name, variable)| formula::Entry {
        table: "variables",
        name,
        texts: variable.as_given().formulas().collect(),
    });
    formula::in_order(&definitions.chain(variables).collect::<Vec<_>>())
}

impl Model {
    /// The graph and names that any formula of the model is read against.
    pub(crate) fn read_names(&self) -> Result<Names> {
        let known = |index: usize| Some(self.variables[index].clone());
        Ok(Names::read(&self.source, &self.constants, known)?.0)
    }
}
