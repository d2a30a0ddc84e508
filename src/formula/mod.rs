//! Formulas: text becomes a graph (`syntax`), which is evaluated over numbers, derivatives and intervals
//! (`graph`) or in blocks of those (`block`), and taken apart into independent modules (`plan`).

mod block;
mod graph;
mod plan;
mod syntax;

pub(crate) use block::{BOXES_PER_BLOCK, Balls, Forms, Program};
pub(crate) use graph::{
    Automaton, BlockClosure, Builder, Closure, Constant, Custom, Expr, Id, Kind, Layers, LogAffine,
    Map, Mapping, Next, Node, Op, Operator, Polarity, Rounding, Total, Trend, Unplanned,
};
pub(crate) use plan::{Mode, Plan, flatten};
pub(crate) use syntax::{
    Connective, Entry, Scope, Spec, Term, arguments_of_extremes, check_name, define, in_order,
    is_function, names_in, parse, parse_condition, parse_gate, parse_number, parse_spec,
    topological_order, whole_call,
};
