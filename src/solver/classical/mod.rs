//! The classical methods, one a file, and the checks that say when one does not suit a margin.

pub(super) mod discrete;
pub(super) mod form;
pub(super) mod importance;
pub(super) mod monte_carlo;
pub(super) mod other_modes;
mod secant;
pub(super) mod sorm;
pub(super) mod taylor;
