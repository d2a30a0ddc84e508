//! The graph of a formula, in which equal subformulas are one node, and the ways to evaluate it.

mod atoms;
mod builder;
mod constant;
mod enclose;
mod eval;
mod expr;
mod gradient;
mod interpolation;
mod layers;
mod linearize;
mod logarithms;
mod map;
mod operator;
mod polarity;
mod shorthand;
mod total;
mod trend;

pub(crate) use atoms::{AlmostSure, Kind};
pub(crate) use builder::Builder;
pub(crate) use constant::Constant;
pub(crate) use eval::Rounding;
pub(super) use eval::closure_result;
pub(crate) use expr::{Expr, Id, Node, Op};
pub(crate) use layers::{Automaton, Layers, Next};
pub(crate) use logarithms::LogAffine;
pub(crate) use map::{Map, Mapping};
pub(crate) use operator::{BlockClosure, Closure, Custom, Operator, Unplanned};
pub(crate) use polarity::Polarity;
pub(crate) use total::Total;
pub(crate) use trend::Trend;
