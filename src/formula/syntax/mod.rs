//! From the text of a formula or a distribution to a graph.

mod call;
mod condition;
mod gate;
mod lexer;
mod order;
mod parser;
mod spec;

pub(crate) use call::is_function;
pub(crate) use condition::parse_condition;
pub(crate) use gate::{Connective, Term, parse_gate};
pub(crate) use lexer::{arguments_of_extremes, names_in, whole_call};
pub(crate) use order::{Entry, define, in_order, topological_order};
pub(crate) use parser::{Scope, check_name, parse};
pub(crate) use spec::{Spec, parse_number, parse_spec};
