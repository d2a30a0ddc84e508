//! Studies of a model: a sweep along a constant, a comparison of methods, sensitivities, design for a target or for
//! least cost, and the distribution of a result.

mod bracket;
mod compare;
mod design;
mod distribution;
mod modes;
mod optimum;
mod sensitivity;
mod serialize;
mod sweep;
mod target;

pub use compare::{Comparison, Score};
pub use design::Design;
pub(crate) use design::Index;
pub use distribution::{DistributionOptions, ResultDistribution};
pub use optimum::{Binding, Goal, Optimum};
pub use sensitivity::{Influence, Sensitivity};
pub use sweep::{PROVED_POINTS, Sweep, steps};
pub use target::Target;
