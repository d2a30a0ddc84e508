//! From a distribution to a UGF, one method a file.

mod barbiero_cdf;
mod barbiero_density;
mod drezner_zerom;
mod english_sargent;
mod gauss;
mod ghosh_roy;
mod kennan;
mod midpoint;
mod recurrence;
mod roy_dasgupta;
mod taguchi;
mod tanaka_toda;

use std::fmt;
use std::str::FromStr;

pub use midpoint::Tails;

use crate::error::{count_within, finite, positive, require};
use crate::numeric::Chance;
use crate::{Distribution, Error, Result, Ugf};

type Terms = Vec<(f64, f64)>;

/// A way to replace a distribution by a few points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Discretizer {
    /// Equal cells, each with its mass at its midpoint (An, Huang and Liu).
    Midpoint,
    /// The mean and the mean ± √1.5 sd, a third each. Always 3 points.
    Taguchi,
    /// Gauss–Hermite nodes about the mean and sd, whatever the family. Up to 100 points.
    EnglishSargent,
    /// The distribution's own Gauss rule: k points that match 2k − 1 moments. Up to 100 points.
    Gauss,
    /// Unit steps of a standard form, each with its cell's mass. Normal (up to 75 points) and Weibull (9).
    RoyDasgupta,
    /// Quantiles at unit steps of the normal score, weighted by the density. Up to 75 points.
    BarbieroDensity,
    /// Quantiles at even steps of the normal score, with the mass between their midpoints.
    BarbieroCdf,
    /// Equally likely points, each the median of its slice.
    Kennan,
    /// The Lloyd–Max quantizer, stretched to keep the variance. Up to 1,000 points.
    DreznerZerom,
    /// Points one sd apart, with the weights that match k − 1 moments. Up to 25 points.
    GhoshRoy,
    /// Even points, with the weights nearest to the density that match the first moments. Up to 10,000 points.
    TanakaToda,
}

impl Discretizer {
    /// Every discretizer.
    pub const ALL: &'static [Self] = &[
        Self::Midpoint,
        Self::Taguchi,
        Self::EnglishSargent,
        Self::Gauss,
        Self::RoyDasgupta,
        Self::BarbieroDensity,
        Self::BarbieroCdf,
        Self::Kennan,
        Self::DreznerZerom,
        Self::GhoshRoy,
        Self::TanakaToda,
    ];

    /// This method with a number of points. Without it, a method takes 9 (Taguchi's takes 3).
    pub fn points(self, points: usize) -> Discretization {
        Discretization {
            method: self,
            points,
            range: None,
            tails: None,
            reach: None,
            moments: None,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.entry().0
    }

    /// The name, the fewest and most points, and the method itself.
    fn entry(self) -> (&'static str, usize, usize, Method) {
        const MANY: usize = 1_000_000;
        match self {
            Self::Midpoint => ("midpoint", 1, MANY, midpoint::terms),
            Self::Taguchi => ("taguchi", 3, 3, taguchi::terms),
            Self::EnglishSargent => ("english-sargent", 1, 100, english_sargent::terms),
            Self::Gauss => ("gauss", 1, 100, gauss::terms),
            Self::RoyDasgupta => ("roy-dasgupta", 1, 75, roy_dasgupta::terms),
            Self::BarbieroDensity => ("barbiero-density", 1, 75, barbiero_density::terms),
            Self::BarbieroCdf => ("barbiero-cdf", 2, MANY, barbiero_cdf::terms),
            Self::Kennan => ("kennan", 1, MANY, kennan::terms),
            Self::DreznerZerom => ("drezner-zerom", 2, 1000, drezner_zerom::terms),
            Self::GhoshRoy => ("ghosh-roy", 1, 25, ghosh_roy::terms),
            Self::TanakaToda => ("tanaka-toda", 3, 10_000, tanaka_toda::terms),
        }
    }
}

type Method = fn(&Distribution, &Discretization) -> Result<Terms>;

/// Prints the name that the command line takes, such as `drezner-zerom`.
impl fmt::Display for Discretizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Discretizer {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let choices: Vec<_> = Self::ALL.iter().map(|&method| (method.name(), method)).collect();
        crate::error::choose("discretizer", name, &choices)
    }
}

/// A [`Discretizer`] with its settings.
///
/// ```
/// use ugf::{Discretizer, Distribution, Tails, Ugf};
///
/// let stress = Distribution::exponential(1.0 / 50.0)?;
/// let cells = Ugf::discretize(&stress, Discretizer::Midpoint.points(6).range(0.0, 300.0).tails(Tails::Drop))?;
/// assert!((cells.mass() - stress.cdf(300.0)).abs() < 1e-15);
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Discretization {
    method: Discretizer,
    points: usize,
    range: Option<(f64, f64)>,
    tails: Option<Tails>,
    reach: Option<f64>,
    moments: Option<usize>,
}

impl From<Discretizer> for Discretization {
    fn from(method: Discretizer) -> Self {
        method.points(if method == Discretizer::Taguchi { 3 } else { 9 })
    }
}

impl Discretization {
    /// The range that `midpoint` cuts into cells, or that the points of `ghosh-roy` or `tanaka-toda` span.
    ///
    /// For `midpoint` it defaults to the quantiles of normal score ±3, each moved out to the end of the
    /// support if that is near.
    #[must_use]
    pub fn range(self, from: f64, to: f64) -> Self {
        Self { range: Some((from, to)), ..self }
    }

    /// What `midpoint` does with the mass outside its range.
    #[must_use]
    pub fn tails(self, tails: Tails) -> Self {
        Self { tails: Some(tails), ..self }
    }

    /// The normal score of the outermost points of `barbiero-cdf`: the paper's g, 2.5 by default.
    #[must_use]
    pub fn reach(self, score: f64) -> Self {
        Self { reach: Some(score), ..self }
    }

    /// How many moments `tanaka-toda` matches: 2 by default.
    #[must_use]
    pub fn moments(self, count: usize) -> Self {
        Self { moments: Some(count), ..self }
    }

    /// The method.
    pub fn discretizer(&self) -> Discretizer {
        self.method
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.points
    }

    pub(crate) fn with_points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// Whether the UGFs that this gives may have a mass below 1.
    pub(crate) fn is_partial(&self) -> bool {
        self.tails == Some(Tails::Drop)
    }

    pub(crate) fn check(&self) -> Result<()> {
        use Discretizer::{BarbieroCdf, GhoshRoy, Midpoint, TanakaToda};
        let (name, fewest, most, _) = self.method.entry();
        count_within("points", self.points, fewest, most).map_err(|error| error.about(name))?;
        let stray = [
            (
                "range",
                self.range.is_some() && !matches!(self.method, Midpoint | GhoshRoy | TanakaToda),
            ),
            ("tails", self.tails.is_some() && self.method != Midpoint),
            ("reach", self.reach.is_some() && self.method != BarbieroCdf),
            ("moments", self.moments.is_some() && self.method != TanakaToda),
        ];
        if let Some((setting, _)) = stray.iter().find(|setting| setting.1) {
            return Err(Error::invalid(format!("{name} has no setting `{setting}`")));
        }
        if let Some((from, to)) = self.range {
            positive(
                "the width of the range",
                finite("the range's end", to)? - finite("the range's start", from)?,
            )?;
        }
        self.reach.map_or(Ok(()), |g| {
            require(g > 0.0 && g <= 37.0, "reach", g, "above 0 and at most 37").map(drop)
        })
    }

    /// The scores -(k-1)/2 … (k-1)/2.
    fn unit_steps(&self) -> impl Iterator<Item = f64> {
        let centre = (self.points - 1) as f64 / 2.0;
        (0..self.points).map(move |i| i as f64 - centre)
    }
}

/// Prints as `gauss, 9 points`.
impl fmt::Display for Discretization {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {} points", self.method, self.points)
    }
}

impl Ugf {
    /// Replaces a distribution by a few points.
    ///
    /// # Errors
    /// If a setting is out of range, or the method is not defined for the distribution.
    ///
    /// ```
    /// use ugf::{Discretizer, Distribution, Ugf};
    ///
    /// let three = Ugf::discretize(&Distribution::normal(10.0, 2.0)?, Discretizer::Gauss.points(3))?;
    /// assert!((three.variance() - 4.0).abs() < 1e-12);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn discretize(distribution: &Distribution, how: impl Into<Discretization>) -> Result<Self> {
        let how = how.into();
        how.check()?;
        let (name, _, _, method) = how.method.entry();
        let build =
            |terms| if how.is_partial() { Self::partial(terms) } else { Self::from_weights(terms) };
        method(distribution, &how).and_then(build).map_err(|error| error.about(name))
    }
}

/// The masses of the cells that `cuts` divide the whole line into: one more than there are cuts.
pub(crate) fn cell_masses(cuts: impl IntoIterator<Item = Chance>) -> impl Iterator<Item = f64> {
    let mut last = Chance::NEVER;
    cuts.into_iter()
        .chain([Chance::ALWAYS])
        .map(move |cut| cut.since(std::mem::replace(&mut last, cut)))
}
