//! From test data to distributions, and to confidence bounds on a reliability.
//!
//! ```
//! use ugf::Model;
//! use ugf::inference::{Family, Sample};
//!
//! let strength = Sample::new([412.0, 398.0, 405.0, 431.0, 377.0, 420.0, 389.0, 409.0])?.fit(Family::Weibull)?;
//! let model = Model::pair(strength, "normal(mean = 300, sd = 20)")?;
//! let bounds = model.confidence(0.9)?.unwrap();
//! assert!(bounds.lower() < model.solve()?.reliability());
//! # Ok::<(), ugf::Error>(())
//! ```

mod assessment;
mod assure;
mod condense;
mod confidence;
mod empirical;
mod estimates;
mod family;
mod fit;
mod fitted;
mod histogram;
mod likelihood;
mod maximize;
mod observation;
mod options;
mod peak;
mod ranks;
pub(crate) mod regression;
mod sample;
mod serialize;
mod standard;
mod threshold;

pub use assessment::Assessment;
pub use estimates::{Estimate, Estimates};
pub use family::{Estimator, Family};
#[cfg(feature = "report")]
pub(crate) use fit::rivalry;
pub use fit::{Fit, Ranking};
#[cfg(feature = "input")]
pub(crate) use fitted::OUTSIDE_SUPPORT;
pub use histogram::{Bins, Histogram, Within};
pub use observation::Observation;
pub use options::FitOptions;
pub use regression::{Effect, Regression, RegressionOptions, TestData};
pub use sample::Sample;
#[cfg(feature = "input")]
pub(crate) use sample::Tally;
