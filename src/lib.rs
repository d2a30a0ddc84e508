//! Reliability by universal generating functions, with answers that say how far they can be trusted.
//!
//! A [`Ugf`] writes a discrete random variable as a polynomial Σ pᵢ z^xᵢ, and the operator ⊗ combines
//! UGFs through any function.
//!
//! | to | use |
//! |---|---|
//! | compute with discrete random variables | [`Ugf`] |
//! | compare one strength with one stress | [`interference`] |
//! | solve a formula of random variables, with guaranteed bounds | [`Model`], [`study`] |
//! | fit test data, and get confidence bounds | [`inference`] |
//! | find the availability of a multi-state system | [`system`] |
//! | read model files, CSV and xlsx | `input` (a feature) |
//! | write summaries, HTML reports and plots | `report` (a feature) |
//!
//! # Two things that look alike
//!
//! In the algebra, operands are independent: `&x - &x` is the difference of two copies. In a formula, one
//! name is one variable: `x - x` is 0.
//!
//! ```
//! use ugf::{Model, Ugf};
//!
//! let x = Ugf::from_samples([1.0, 2.0])?;
//! assert_eq!((&x - &x).reliability(), 0.25);
//! let model = Model::builder().margin("x - x").variable("x", x).build()?;
//! assert_eq!(model.solve()?.reliability(), 0.0);
//! # Ok::<(), ugf::Error>(())
//! ```
//!
//! # What holds everywhere
//!
//! - A probability and its complement are each computed from their own side, so a tiny one keeps its digits.
//! - A strength equal to the stress fails. A system's performance equal to its demand succeeds.
//! - The same input gives the same bits on one machine, with any number of threads. Sampling is seeded.
//! - Only the arithmetic operators on UGFs panic, and each has a `checked_` twin.

// Each layer uses only those before it.
mod text;

mod error;

mod parallel;

mod cache;

mod numeric;

mod rigorous;

mod algebra;

mod distribution;

mod discretize;

pub mod interference;

mod formula;

mod exact;

mod model;

mod solver;

pub mod study;

pub mod inference;

pub mod system;

#[cfg(feature = "input")]
pub mod input;

#[cfg(feature = "report")]
pub mod report;

pub use algebra::{Compression, Scalar, Ugf, Value};
pub use discretize::{Discretization, Discretizer, Tails};
pub use distribution::{Continuous, Distribution};
pub use error::{Error, ErrorKind, Location, Result};
pub use model::{Model, ModelBuilder, Reading, Skipped, Variable};
pub use solver::{Confidence, ConfidenceLevel, Enclosure, Guarantee, Method, Options, Solution};

/// Runs the manual's Rust snippets as doctests.
#[cfg(all(doctest, feature = "input"))]
#[doc = concat!(include_str!("../README.md"), include_str!("../docs/tutorial.md"), include_str!("../docs/systems.md"))]
struct Manual;
