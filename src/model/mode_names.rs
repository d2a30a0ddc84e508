//! Names the failure modes of a margin in the user's own words.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::names::Names;
use super::{Model, ModelBuilder, builder};
use crate::Result;
use crate::formula::{self, Id, Mode};

impl Model {
    /// The arguments of a margin that is written as a `min`, itself or through definitions. Equal ones come once.
    pub(crate) fn written_modes(&self) -> Vec<&str> {
        let definition = |text: &str| {
            self.source.definitions.iter().find(|own| own.0 == text.trim()).map(|own| &*own.1)
        };
        let margin = std::iter::successors(self.source.margin.as_deref(), |text| definition(text));
        let margin = margin.last().unwrap_or_default();
        let Some(("min", arguments)) = formula::whole_call(margin) else { return Vec::new() };
        let texts = arguments.into_iter().map(|argument| &margin[argument.1]);
        texts.collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }

    /// This model with one of those for its margin.
    pub(crate) fn with_only_mode(&self, mode: &str) -> Result<Self> {
        let source = ModelBuilder::clone(&self.source).margin(mode);
        builder::compile(Arc::new(source), self.constants.clone(), Some(self))
    }

    /// For each mode, the argument of a `min` or a `max` that sets it apart from the others, as that was written. A
    /// mode without one, such as a side of an `abs` or an `if`, is numbered as a branch.
    pub(crate) fn mode_names(&self, modes: &[Mode]) -> Result<Vec<String>> {
        // Equal subformulas are one node of a builder, so a mode's parts can be looked up among the arguments.
        let Names { mut builder, scope } = self.read_names()?;
        let mut arguments = BTreeMap::<Id, &str>::new();
        for (_, source) in self.formulas() {
            for text in formula::arguments_of_extremes(source)? {
                arguments.entry(formula::parse(text, &scope, &mut builder)?).or_insert(text);
            }
        }
        arguments.retain(|&id, _| builder.as_constant(id).is_none());
        let arguments_in = |mode: &Mode| -> Vec<Id> {
            let margin = mode.margin();
            let nodes =
                builder.import(&margin, &Vec::from_iter(0..margin.nodes.len()), |_, _| None);
            nodes.into_iter().filter(|id| arguments.contains_key(id)).collect()
        };
        let contained: Vec<Vec<Id>> = modes.iter().map(arguments_in).collect();
        let name = |(own, number): (&Vec<Id>, usize)| {
            let distinctive =
                own.iter().filter(|id| !contained.iter().all(|other| other.contains(id)));
            // The last node is the outermost.
            distinctive.max().map_or_else(
                || format!("(branch {number} of an if, an abs or a product)"),
                |id| arguments[id].to_owned(),
            )
        };
        Ok(contained.iter().zip(1..).map(name).collect())
    }
}
