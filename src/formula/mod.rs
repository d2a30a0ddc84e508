//! Formulas: one graph of operations, parsed from text and evaluated over numbers, derivatives, intervals
//! and UGFs.

mod affine;
mod builder;
mod cache;
mod eval;
mod expr;
mod flatten;
mod fold;
mod function;
mod gradient;
mod interval;
mod lexer;
mod parser;
mod plan;
mod spec;

pub(crate) use affine::Affine;
pub(crate) use builder::Builder;
pub(crate) use cache::{Cache, Print, fingerprint};
pub(crate) use eval::Rounding;
pub(crate) use expr::{Closure, Custom, Expr, Id, Op, Operator};
pub(crate) use fold::{Fold, Outcome, combine, split_undefined};
pub(crate) use function::Function;
pub(crate) use interval::Interval;
pub(crate) use lexer::names_in;
pub(crate) use parser::{Scope, check_name, parse};
pub(crate) use plan::Plan;
pub(crate) use spec::{Spec, parse_spec};
