//! Studies along one constant: a sweep, a comparison of methods, and design for a target.

mod compare;
mod design;
mod sweep;

pub use compare::{Comparison, Score};
pub use design::{Design, Target};
pub use sweep::{Sweep, steps};
