//! The exact distribution of a formula of discrete variables, for models and systems alike.
//!
//! `fold` walks the plan, with `combine` for independent arguments, and a `diagram` or `condition` for entangled ones.
//! For a model, `rounding_error` and `fixed_point` also bound the rounding of the values. For a system, `backward` then
//! passes the `loss` down to each variable. A formula of two values throughout is a `circuit`, which can be rewritten.

mod backward;
mod cache;
mod circuit;
mod combine;
mod condition;
mod diagram;
mod fixed_point;
mod fold;
mod loss;
mod rounding_error;

pub(crate) use backward::losses;
pub(crate) use cache::FoldCache;
pub(crate) use circuit::{Circuit, LANES, Lanes, Levels};
pub(crate) use combine::{combine, split_undefined, sum_of_copies};
pub(crate) use diagram::{MinimalSets, Table};
pub(crate) use fold::{BUDGET, Fold, Folded, Outcome, distribution_by_diagram};
pub(crate) use loss::Loss;
