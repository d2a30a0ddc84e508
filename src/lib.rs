//! Universal generating functions for reliability.

mod algebra;
mod discretize;
mod distribution;
mod error;
mod formula;
pub mod inference;
#[cfg(feature = "input")]
pub mod input;
pub mod interference;
mod model;
mod numeric;
#[cfg(feature = "report")]
pub mod report;
pub mod system;
mod text;

pub use algebra::{Compression, Scalar, Ugf, Value};
pub use discretize::{Discretization, Discretizer, Tails};
pub use distribution::{Continuous, Distribution};
pub use error::{Error, ErrorKind, Location, Result};
pub use model::{
    Confidence, Enclosure, Method, Model, ModelBuilder, Options, Solution, Variable, study,
};
