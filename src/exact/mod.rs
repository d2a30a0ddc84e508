//! The exact distribution of a formula of discrete variables, for models and systems alike.

mod combine;
mod fold;

pub(crate) use combine::{combine, split_undefined};
pub(crate) use fold::{Fold, Outcome};
