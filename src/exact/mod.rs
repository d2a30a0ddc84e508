//! The exact distribution of a formula of discrete variables, for models and systems alike.
//!
//! `fold` walks the plan, with `combine` for independent arguments and `condition` for entangled ones. For a
//! model, `drift` and `grain` also bound the rounding of the values.

mod combine;
mod condition;
mod drift;
mod fold;
mod grain;

pub(crate) use combine::{combine, split_undefined, sum_of_copies};
pub(crate) use fold::{BUDGET, Fold, Folded, Folds, Outcome};
