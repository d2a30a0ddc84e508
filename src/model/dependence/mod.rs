//! Dependence between variables, by copulas.
//!
//! `entry` is what a user writes. `joint` checks it and turns it into normal correlations and θs, with the help of
//! `pearson` and `factor`. `independent` then rewrites a formula over new, independent variables, by `gaussian` and
//! `archimedean`, so that no method of solution needs to know of dependence.

mod archimedean;
mod coupling;
mod entry;
mod factor;
mod gaussian;
mod independent;
mod joint;
mod pearson;

pub use coupling::Coupling;
pub use entry::{Coefficient, Copula, Dependence};
#[cfg(feature = "input")]
pub(crate) use entry::{Measure, Number};
pub(crate) use independent::{Independent, Layout};
pub(crate) use joint::Joint;
