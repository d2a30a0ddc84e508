//! The families that can be fitted, and the estimators.

use std::fmt;
use std::str::FromStr;

use crate::distribution::shifted_weibull;
use crate::numeric::Chance;
use crate::{Distribution, Error, Result, text};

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
    /// The Weibull with a threshold: `shape`, `scale` and `location`. It is fitted only when asked for.
    Weibull3,
}

const FAMILIES: [(&str, Family); 8] = [
    ("normal", Family::Normal),
    ("lognormal", Family::Lognormal),
    ("weibull", Family::Weibull),
    ("gamma", Family::Gamma),
    ("exponential", Family::Exponential),
    ("gumbel_max", Family::GumbelMax),
    ("gumbel_min", Family::GumbelMin),
    ("weibull3", Family::Weibull3),
];

/// Something that can be fixed or bounded.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    /// The parameter that places the distribution: a location, a Weibull's scale, or a rate.
    Place,
    /// The other one.
    Spread,
    Quantile(Chance),
}

impl Family {
    /// Those that are ranked where none is asked for.
    pub(super) fn ranked() -> impl Iterator<Item = Self> {
        FAMILIES.into_iter().map(|entry| entry.1).filter(|&family| family != Self::Weibull3)
    }

    /// Whether the family has positive values only.
    pub(crate) fn is_positive(self) -> bool {
        matches!(self, Self::Lognormal | Self::Weibull | Self::Gamma | Self::Exponential)
    }

    /// Whether the logarithm of a value, less any threshold, is of a location–scale family.
    pub(crate) fn has_log_paper(self) -> bool {
        matches!(self, Self::Lognormal | Self::Weibull | Self::Weibull3 | Self::Exponential)
    }

    /// The parameters in order, apart from a threshold.
    pub(super) fn parameters(self) -> &'static [(&'static str, Quantity)] {
        use Quantity::{Place, Spread};
        match self {
            Self::Normal => &[("mean", Place), ("sd", Spread)],
            Self::Lognormal => &[("log_mean", Place), ("log_sd", Spread)],
            Self::Weibull | Self::Weibull3 => &[("shape", Spread), ("scale", Place)],
            Self::Gamma => &[("shape", Spread), ("rate", Place)],
            Self::Exponential => &[("rate", Place)],
            Self::GumbelMax | Self::GumbelMin => &[("location", Place), ("scale", Spread)],
        }
    }

    /// The distribution with these parameters, in order.
    pub(super) fn distribution(self, values: &[f64]) -> Result<Distribution> {
        match self {
            Self::Normal => Distribution::normal(values[0], values[1]),
            Self::Lognormal => Distribution::lognormal(values[0], values[1]),
            Self::Weibull => Distribution::weibull(values[0], values[1]),
            Self::Weibull3 => shifted_weibull(values[0], values[1], values[2]),
            Self::Gamma => Distribution::gamma(values[0], values[1]),
            Self::Exponential => Distribution::exponential(values[0]),
            Self::GumbelMax => Distribution::gumbel_max(values[0], values[1]),
            Self::GumbelMin => Distribution::gumbel_min(values[0], values[1]),
        }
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
        crate::error::choose("family to fit", name, &FAMILIES)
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
        crate::error::choose("estimator", name, &ESTIMATORS)
    }
}
