//! From the text of a formula or a distribution to a graph.

mod call;
mod condition;
mod definitions;
mod lexer;
mod parser;
mod spec;

pub(crate) use definitions::define;
pub(crate) use lexer::{arguments_of_extremes, names_in};
pub(crate) use parser::{Scope, check_name, parse};
pub(crate) use spec::{Spec, parse_number, parse_spec};
