//! The exact distribution of a formula of discrete variables, for models and systems alike.
//!
//! `fold` walks the plan, with `combine` for independent arguments, and a `diagram` or `condition` for entangled ones. For
//! a model, `drift` and `grain` also bound the rounding of the values. For a system, `backward` then passes the `loss`
//! down to each variable.

mod backward;
mod combine;
mod condition;
mod diagram;
mod drift;
mod fold;
mod grain;
mod loss;
mod memory;

pub(crate) use backward::losses;
pub(crate) use combine::{combine, split_undefined, sum_of_copies};
pub(crate) use diagram::Table;
pub(crate) use fold::{BUDGET, Fold, Folded, Outcome};
pub(crate) use loss::Loss;
pub(crate) use memory::Folds;
