//! The methods that solve a [`Model`](crate::Model): the default solver in `auto`, the others in `classical`.

mod auto;
mod class_bounds;
mod classical;
mod dependent;
mod importance_factors;
mod level;
mod memory;
mod options;
mod overflow;
mod quantity;
mod serialize;
mod solution;
mod solve;
mod tuning;

pub(crate) use auto::Scale;
pub(crate) use classical::discrete::Planned;
pub use level::ConfidenceLevel;
pub(crate) use memory::Memory;
pub use options::{Method, Options};
pub(crate) use quantity::{Quantity, Tail};
pub(crate) use serialize::Sourced;
pub use solution::{Confidence, Enclosure, Guarantee, Solution};
