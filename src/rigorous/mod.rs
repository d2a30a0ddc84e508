//! What a proof rests on.

mod affine;
mod interval;

pub(crate) use affine::Affine;
pub(crate) use interval::Interval;
