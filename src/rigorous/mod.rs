//! What a proof rests on: intervals, affine forms, bounds on a mass, and every allowance for error.
//!
//! One invariant holds throughout: **a result contains the truth.** Nothing here chooses how hard to work.

mod affine;
pub(crate) mod allowance;
mod bounds;
mod chernoff;
mod decimal;
mod elementary;
mod fraction;
mod interval;
mod mean;
mod uniform_sum;

pub(crate) use affine::{Affine, LinearBound};
pub(crate) use bounds::{Bounds, compound, normalized_error};
pub(crate) use chernoff::chernoff_bounds;
pub(crate) use decimal::{is_exact_product, is_exact_sum, is_lost_in, last_digit};
pub(crate) use fraction::Fraction;
pub(crate) use interval::Interval;
pub(crate) use mean::BoundedSample;
pub(crate) use uniform_sum::UniformSum;
