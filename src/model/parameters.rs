//! The parameters of a model's distributions as they were written, and the model with those changed.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;

use super::{Model, ModelBuilder, Variable, builder};
use crate::distribution::positional;
use crate::{Distribution, Result, formula, text};

/// The name of the one parameter of a variable that is a plain number.
const OF_A_NUMBER: &str = "value";

/// A parameter that is a number, or a formula of constants.
pub(crate) struct Parameter {
    pub(crate) variable: usize,
    pub(crate) name: String,
    pub(crate) value: f64,
    /// The variable's text, and the parameter's place in it.
    text: Arc<str>,
    span: Range<usize>,
}

/// A variable's text. One that was given as a distribution or a fit has the text that reads back as that.
fn text_of(variable: &Variable) -> Option<Arc<str>> {
    match (&variable.text, variable.distribution(), variable.ugf()) {
        (Some(text), None, None) => Some(text.clone()),
        (_, Some(distribution), _) => {
            let text = distribution.to_string();
            text.parse::<Distribution>().is_ok().then(|| text.into())
        }
        (_, _, Some(ugf)) if ugf.len() == 1 && variable.provenance.is_none() => {
            Some(text::exact(ugf.mean()).into())
        }
        _ => None,
    }
}

impl Model {
    /// Those of every variable, in order. Data and tables have none.
    pub(crate) fn parameters(&self) -> Result<Vec<Parameter>> {
        let (mut names, mut parameters) = (self.read_names()?, Vec::new());
        for (variable, (_, given)) in self.source.variables.iter().enumerate() {
            let Some(text) = text_of(given.as_given()) else { continue };
            let (family, arguments) = formula::whole_call(&text)
                .filter(|call| !formula::is_function(call.0))
                .unwrap_or(("", vec![(Some(OF_A_NUMBER), 0..text.len())]));
            for (position, (keyword, span)) in arguments.into_iter().enumerate() {
                // A parameter that depends on a variable has no one value.
                let Ok(value) = names.number(&text[span.clone()]) else { continue };
                let name = keyword.map_or_else(|| positional(family, position), Ok)?.to_owned();
                parameters.push(Parameter { variable, name, value, text: text.clone(), span });
            }
        }
        parameters.retain(|own| own.value.is_finite());
        Ok(parameters)
    }

    /// This model with something added to some constants, by their places, and to some parameters, in their order.
    pub(crate) fn shifted(
        &self,
        constants: &[(usize, f64)],
        parameters: &[(&Parameter, f64)],
    ) -> Result<Self> {
        let mut texts = BTreeMap::<usize, String>::new();
        // From the end, so that the places of the others hold.
        for (Parameter { variable, text, span, .. }, shift) in parameters.iter().rev() {
            let shifted = format!("({}) + ({})", &text[span.clone()], text::exact(*shift));
            let whole = texts.entry(*variable).or_insert_with(|| text.to_string());
            whole.replace_range(span.clone(), &shifted);
        }
        if let ([], [(only, _)]) = (constants, parameters)
            && let Some(variable) = self.read_alone(only.variable, &texts[&only.variable])
        {
            return Ok(self.with_variable_at(only.variable, variable));
        }
        let mut values: IndexMap<String, f64> = self.constants.clone();
        constants.iter().for_each(|&(place, shift)| values[place] += shift);
        self.rewritten(texts.into_iter().map(|(index, text)| (index, text.into())), values)
    }

    /// This model with other texts for some variables, by their places. Their repeats stay.
    pub(crate) fn rewritten(
        &self,
        variables: impl IntoIterator<Item = (usize, Variable)>,
        constants: IndexMap<String, f64>,
    ) -> Result<Self> {
        let mut source = ModelBuilder::clone(&self.source);
        for (index, mut variable) in variables {
            let given = &mut source.variables[index].1;
            variable.pending_repeats = given.as_given().pending_repeats.clone();
            *given = variable;
        }
        builder::compile(Arc::new(source), constants, Some(self))
    }

    /// A new text for a variable, read without the rest of the model, if nothing else rests on its distribution. That
    /// keeps the cost of all the parameters from growing as the square of their number.
    fn read_alone(&self, index: usize, text: &str) -> Option<Variable> {
        let is_alone = self.source.variables[index].1.pending_repeats.is_empty()
            && self.variables.iter().all(|own| own.varying.is_none())
            && self.dependence().iter().all(|own| !own.indices.contains(&index));
        is_alone.then_some(())?;
        let mut alone = Self::builder().variable(&self.names[index], text);
        for name in formula::names_in(text).ok()?.into_iter().collect::<indexmap::IndexSet<_>>() {
            alone =
                self.constants.get(name).into_iter().fold(alone, |own, &x| own.constant(name, x));
        }
        alone.build_any().ok()?.variables.pop()
    }
}
