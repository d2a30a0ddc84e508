//! The values of a system file's names, by which any number in it may be a formula.

use indexmap::IndexMap;

use super::document::Entry;
use crate::formula::{self, Builder, Expr, Scope, Spec};
use crate::{Distribution, Error, Result};

/// The constants, and the variables at their means or as they were drawn.
pub(super) type Names = IndexMap<String, f64>;

/// The names as constants of a formula. Only those that it uses are added, unless it has an unknown one, whose error lists the rest.
fn scope(names: &Names, source: &str, builder: &mut Builder) -> Scope {
    let used = formula::names_in(source).unwrap_or_default();
    let known: Option<Vec<_>> = used.iter().map(|name| names.get_key_value(*name)).collect();
    let added = known.unwrap_or_else(|| names.iter().collect());
    added.into_iter().map(|(name, &value)| (name.clone(), builder.constant(value))).collect()
}

pub(super) fn number(names: &Names, source: &str) -> Result<f64> {
    let mut builder = Builder::default();
    formula::parse_number(source, &scope(names, source, &mut builder), &mut builder)
}

impl<'a> Entry<'a> {
    pub(super) fn names(&self) -> impl Iterator<Item = (&'a str, f64)> {
        self.names.into_iter().flatten().map(|(name, &value)| (name.as_str(), value))
    }

    /// Whether it is a call of something other than a function.
    pub(super) fn is_distribution(&self) -> bool {
        let callee = self.as_text().and_then(|text| text.split_once('(')).map(|call| call.0.trim());
        callee.is_some_and(|name| formula::check_name(name).is_ok() && !formula::is_function(name))
    }

    pub(super) fn distribution(&self) -> Result<Distribution> {
        let (source, mut builder) = (self.label()?, Builder::default());
        let scope = self.names.map_or_else(Scope::new, |names| scope(names, &source, &mut builder));
        formula::parse_spec(&source, &scope, &mut builder)
            .and_then(|spec: Spec<'_>| spec.continuous(&source))
            .map_err(|error| self.blame(error))
    }

    /// A formula whose one variable is `t`.
    pub(super) fn function_of_time(&self) -> Result<Expr> {
        let (source, mut builder) = (self.text()?, Builder::default());
        let mut scope =
            self.names.map_or_else(Scope::new, |names| scope(names, source, &mut builder));
        if scope.insert("t".to_owned(), builder.variable(0)).is_some() {
            return Err(self.blame(Error::invalid("in a rate, `t` is the time, so no constant or variable can have that name; rename it")));
        }
        let root =
            formula::parse(source, &scope, &mut builder).map_err(|error| self.blame(error))?;
        Ok(builder.finish(root))
    }

    /// The names in every text within it that is a formula.
    pub(super) fn mentioned(&self) -> Vec<&'a str> {
        match self.as_text() {
            Some(text) => formula::names_in(text).unwrap_or_default(),
            None => self.parts().iter().flat_map(Self::mentioned).collect(),
        }
    }
}
