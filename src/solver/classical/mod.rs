//! The classical methods, one a file.

pub(super) mod discrete;
pub(super) mod form;
pub(super) mod importance;
pub(super) mod monte_carlo;
pub(super) mod sorm;
pub(super) mod taylor;
