//! Reliability by universal generating functions, with answers that say how far they can be trusted.
//!
//! A [`Ugf`] writes a discrete random variable as a polynomial Σ pᵢ z^xᵢ, and the operator ⊗ combines
//! UGFs through any function.
//!
//! **UGFs from measured histograms.** Will the strength exceed the stress?
//!
//! ```
//! use ugf::Ugf;
//!
//! let stress = Ugf::from_histogram(&[710.0, 740.0, 770.0, 800.0], &[30.0, 60.0, 10.0])?;
//! let strength = Ugf::from_histogram(&[750.0, 800.0, 850.0], &[20.0, 80.0])?;
//! assert!(((&strength - &stress).reliability() - 0.98).abs() < 1e-12);
//! # Ok::<(), ugf::Error>(())
//! ```
//!
//! **A strength folded from factors.** Rounding down and up keeps it small, and brackets the answer.
//!
//! ```
//! use ugf::{Compression, Distribution, Ugf};
//!
//! let factor = |seed| Ugf::from_samples(Distribution::uniform(0.8, 1.2)?.samples(seed).take(100));
//! let factors = (0..6).map(factor).collect::<ugf::Result<Vec<_>>>()?;
//! let strength = |rounding| Ugf::fold_compressed(&factors, |a, b| a * b, 2000, rounding);
//! let (low, high) = (strength(Compression::RoundDown)?, strength(Compression::RoundUp)?);
//! let stress = 0.5;
//! assert!(high.cdf(stress) < low.cdf(stress) && low.cdf(stress) < 1.1 * high.cdf(stress));
//! # Ok::<(), ugf::Error>(())
//! ```
//!
//! **A multi-state system composed in code.** Will three pumps and a pipe meet a demand of 800?
//!
//! ```
//! use ugf::Ugf;
//!
//! let pump = Ugf::new([(0.0, 0.1), (400.0, 0.9)])?;
//! let pipe = Ugf::new([(0.0, 0.01), (600.0, 0.09), (1200.0, 0.9)])?;
//! let flow = pump.sum_of_copies(3)?.min(&pipe);
//! assert!((flow.at_least(800.0) - 0.972 * 0.9).abs() < 1e-12);
//! # Ok::<(), ugf::Error>(())
//! ```
//!
//! # Where to look
//!
//! | to | use |
//! |---|---|
//! | compute with discrete random variables | [`Ugf`] |
//! | compare one strength with one stress | [`interference`] |
//! | solve a formula of random variables, with guaranteed bounds | [`Model`], [`study`] |
//! | find what matters, or the best design | [`Model::sensitivity`], [`Model::design`], [`Model::optimize`] |
//! | solve a costly function within a budget | [`Options::max_calls`] |
//! | make its variables dependent, or find the distribution of a result | [`Dependence`], [`Model::distribution`] |
//! | allow for evidence, or for repeated loads on a part that ages | [`ModelBuilder::given`], [`ModelBuilder::measurement`], [`Loads`] |
//! | fit test data, alone or against stress, and get confidence bounds | [`inference`] |
//! | find the availability of a multi-state system, or its best design | [`system`] |
//! | solve a fault tree, and list its cut sets | [`system::FaultTree`] |
//! | read model files, Open-PSA files, CSV and xlsx | `input` (a feature) |
//! | write summaries, HTML reports and plots | `report` (a feature) |
//!
//! # Calls that look alike
//!
//! | call | gives |
//! |---|---|
//! | [`Model::solve`] | the failure probability and its guarantee. [`Model::solve_with`] takes [`Options`]. |
//! | [`Model::assess`] | that, with confidence bounds and each variable's importance: what `ugf solve` prints |
//! | [`Model::design`] | the value of one constant that meets a target |
//! | [`Model::optimize`] | the cheapest values of several constants |
//! | [`System::analyze`](system::System::analyze) | all that `ugf system` prints. It gets past the limits of an exact solve, and says so. Start here. |
//! | [`System::solve`](system::System::solve) | only the whole distribution of the performance and its indices, exactly, or else an error |
//! | [`System::solve_at_demand`](system::System::solve_at_demand) | only the availability and the deficit, which is far less work for a large network |
//!
//! # Two kinds of bounds
//!
//! A [`Guarantee`] bounds the **failure probability**. It covers the computation, and takes the distributions as given.
//! A [`Confidence`] interval bounds the **reliability**. It covers the limited number of specimens behind those distributions.
//! So the cautious end is the upper of the first, and the lower of the second.
//!
//! # One name, or two copies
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
//! - Every result is `Serialize`, with the fields of its command's JSON.
//! - Only the arithmetic operators on UGFs, and their `sum` and `product`, panic. Each has a `checked_` twin.

// Each layer uses only those before it.
mod text;

mod error;

mod fields;

mod interrupt;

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

pub use algebra::{Compression, Label, Scalar, Ugf, Value};
pub use discretize::{Discretization, Discretizer, Tails};
pub use distribution::{Continuous, Distribution};
pub use error::{Error, ErrorKind, Location, Result};
pub use interrupt::interruptible;
pub use model::{
    Coefficient, Copula, Coupling, Dependence, Loads, Model, ModelBuilder, Reading, Skipped,
    Variable,
};
pub use solver::{Confidence, ConfidenceLevel, Enclosure, Guarantee, Method, Options, Solution};

/// Runs the manual's Rust snippets as doctests.
#[cfg(all(doctest, feature = "input"))]
#[doc = concat!(include_str!("../README.md"), include_str!("../docs/guides/test-data.md"), include_str!("../docs/guides/algebra.md"), include_str!("../docs/guides/availability.md"))]
struct Manual;
