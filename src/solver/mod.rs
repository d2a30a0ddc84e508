//! The methods that solve a [`Model`](crate::Model): the default solver in `auto`, the others in `classical`.
//!
//! The engines see only a `Problem`. A model is translated into one in steps: `loads`, then `evidence`, then `dependent`.

mod auto;
mod cache;
mod class_bounds;
mod classical;
mod dependent;
mod design_point;
mod draft;
mod evidence;
mod extrapolation;
mod function;
mod importance_factors;
mod level;
mod loads;
mod options;
mod order_statistics;
mod overflow;
mod problem;
mod quantity;
mod serialize;
mod slopes;
mod solution;
mod solve;
mod warning;

pub(crate) use auto::{MomentRequest, Scale};
pub(crate) use cache::SolverCache;
pub(crate) use classical::discrete::Planned;
pub use level::ConfidenceLevel;
pub use options::{Method, Options};
use problem::Problem;
pub(crate) use quantity::{Quantity, Tail};
pub(crate) use serialize::Sourced;
pub(crate) use slopes::{Boundaries, Translator};
pub use solution::{Confidence, Enclosure, Guarantee, Solution};
pub(crate) use warning::{Moment, Warning};
