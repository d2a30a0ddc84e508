//! Studies along one constant: a sweep, a comparison of methods, and design for a target.

mod bracket;
mod compare;
mod design;
mod serialize;
mod sweep;
mod target;

pub use compare::{Comparison, Score};
pub use design::Design;
pub(crate) use design::Index;
pub use sweep::{Sweep, steps};
pub use target::Target;
