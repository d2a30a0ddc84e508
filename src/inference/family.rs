//! The families that can be fitted, and the estimators.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result, text};

/// A family of distributions that can be fitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Family {
    /// Parameters `mean` and `sd`.
    Normal,
    /// Parameters `log_mean` and `log_sd`.
    Lognormal,
    /// Parameters `shape` and `scale`.
    Weibull,
    /// Parameters `shape` and `rate`.
    Gamma,
    /// Parameter `rate`.
    Exponential,
    /// The Gumbel distribution of maxima: `location` and `scale`.
    GumbelMax,
    /// The Gumbel distribution of minima: `location` and `scale`.
    GumbelMin,
}

pub(super) const FAMILIES: [(&str, Family); 7] = [
    ("normal", Family::Normal),
    ("lognormal", Family::Lognormal),
    ("weibull", Family::Weibull),
    ("gamma", Family::Gamma),
    ("exponential", Family::Exponential),
    ("gumbel_max", Family::GumbelMax),
    ("gumbel_min", Family::GumbelMin),
];

impl Family {
    /// Whether the family has positive values only.
    pub(crate) fn is_positive(self) -> bool {
        !matches!(self, Self::Normal | Self::GumbelMax | Self::GumbelMin)
    }
}

/// How to estimate the parameters. All but the first are for the Weibull alone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Estimator {
    /// Maximum likelihood.
    #[default]
    Mle,
    /// Least squares on Weibull paper, of the values on their exact median ranks.
    RankX,
    /// Least squares on Weibull paper, of the ranks on the values.
    RankY,
    /// The mean and standard deviation of the logarithms. For complete samples.
    LogMoments,
}

const ESTIMATORS: [(&str, Estimator); 4] = [
    ("mle", Estimator::Mle),
    ("rank-x", Estimator::RankX),
    ("rank-y", Estimator::RankY),
    ("log-moments", Estimator::LogMoments),
];

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(text::name_of(self, &FAMILIES))
    }
}

impl FromStr for Family {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        text::choose("family to fit", name, &FAMILIES)
    }
}

impl fmt::Display for Estimator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(text::name_of(self, &ESTIMATORS))
    }
}

impl FromStr for Estimator {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        text::choose("estimator", name, &ESTIMATORS)
    }
}
