//! A likelihood of one or two free parameters about its maximum, and the bounds that it sets.
//!
//! A likelihood-ratio bound on a quantity is its extreme over all parameters whose *deviance*, twice the fall of
//! the log-likelihood, is within a limit.

use nalgebra::{Matrix2, Vector2};

use super::family::Quantity;
use super::likelihood::{Parameters, Pin, Surface};
use super::options::Known;
use super::{Family, Sample, maximize};
use crate::numeric::roots;

pub(super) struct Peak {
    pub(super) surface: Surface,
    pub(super) top: Parameters,
    pub(super) height: f64,
    known: Known,
    freedom: Freedom,
}

enum Freedom {
    /// Uncorrelated directions that are each one standard error long.
    Both(Matrix2<f64>),
    /// A path, the top's place on it, and the standard error of that.
    Path { pin: Pin, free: f64, error: f64 },
}

/// A quantity's measure at the top, with its standard error.
struct Profile {
    centre: f64,
    error: f64,
    /// How the other parameter drifts with each of those, and a short step in it.
    drift: f64,
    step: f64,
}

impl Peak {
    /// The maximum for a family that starts at `origin`, if there is one.
    pub(super) fn find(sample: &Sample, family: Family, known: Known, origin: f64) -> Option<Self> {
        let surface = Surface::new(sample, family, origin, known.pin(family).is_none());
        let (top, freedom) = match known.pin(family) {
            Some(pin) => {
                let (free, error) = maximize::pinned(&surface, sample, pin)?;
                (surface.on_path(pin, free), Freedom::Path { pin, free, error })
            }
            None => {
                maximize::free(&surface, sample).map(|(top, axes)| (top, Freedom::Both(axes)))?
            }
        };
        let height = surface.at(&top);
        height.is_finite().then_some(Self { surface, top, height, known, freedom })
    }

    /// The number of free parameters.
    pub(super) fn size(&self) -> usize {
        if matches!(self.freedom, Freedom::Both(_)) { 2 } else { 1 }
    }

    /// The parameters at a shift from the top, in standard errors.
    pub(super) fn moved(&self, shift: &[f64]) -> Parameters {
        match self.freedom {
            Freedom::Both(axes) => self.top + axes * Vector2::new(shift[0], shift[1]),
            Freedom::Path { pin, free, error } => {
                self.surface.on_path(pin, free + error * shift[0])
            }
        }
    }

    pub(super) fn deviance(&self, shift: &[f64]) -> f64 {
        2.0 * (self.height - self.surface.at(&self.moved(shift)))
    }

    fn fixed(&self, quantity: Quantity) -> Option<f64> {
        self.known.parameter.filter(|known| known.0 == quantity).map(|known| known.1)
    }

    fn value(&self, quantity: Quantity, theta: &Parameters) -> f64 {
        let computed = || self.surface.natural(quantity, self.surface.measure(quantity, theta));
        self.fixed(quantity).unwrap_or_else(computed)
    }

    /// All the family's parameters, in order.
    pub(super) fn values(&self, theta: &Parameters) -> Vec<f64> {
        let family = self.surface.family;
        let threshold = (family == Family::Weibull3).then_some(self.surface.origin);
        family
            .parameters()
            .iter()
            .map(|entry| self.value(entry.1, theta))
            .chain(threshold)
            .collect()
    }

    /// The least and greatest value of a quantity, where the deviance is at most `limit`.
    pub(super) fn bounds(&self, quantity: Quantity, limit: f64) -> (f64, f64) {
        self.bounds_within(quantity, [limit; 2])
    }

    /// The same, but a quantile's two bounds are corrected to miss equally often.
    pub(super) fn centred_bounds(&self, quantity: Quantity, limit: f64) -> (f64, f64) {
        let corrected =
            |extra: f64| if extra == 0.0 { limit } else { (limit.sqrt() + extra).powi(2) };
        self.bounds_within(quantity, self.root_corrections(quantity, limit).map(corrected))
    }

    /// What is added to the root of `limit` for a quantile's lower bound, and for its upper one: the signed root's mean.
    ///
    /// That mean is derived for complete samples. Where a test was stopped at a set time it is too large, so with suspensions it
    /// only ever widens a bound.
    fn root_corrections(&self, quantity: Quantity, limit: f64) -> [f64; 2] {
        // The correction is of the first order, and leaves each bound on its own side of the estimate.
        const LARGEST_SHARE: f64 = 0.5;
        let mean = match (&self.freedom, quantity) {
            (Freedom::Both(axes), Quantity::Quantile(_)) => self.mean_root(quantity, axes),
            _ => None,
        };
        let most = LARGEST_SHARE * limit.sqrt();
        let least =
            if self.surface.rows.iter().any(|row| row.is_suspension()) { 0.0 } else { -most };
        [-1.0, 1.0].map(|side| (side * mean.unwrap_or(0.0)).max(least).min(most))
    }

    /// The same for any quantity that rises along `direction` at `shift`: that of the quantile which changes in the same way.
    pub(super) fn root_correction(
        &self,
        shift: &[f64],
        direction: &[f64],
        limit: f64,
    ) -> Option<f64> {
        let Freedom::Both(axes) = self.freedom else { return None };
        let gradient = axes.transpose().try_inverse()? * Vector2::new(direction[0], direction[1]);
        let quantile = self
            .surface
            .family
            .quantile_with_slope(self.moved(shift)[1], gradient[1] / gradient[0])?;
        Some(self.root_corrections(quantile, limit)[usize::from(gradient[0] > 0.0)])
    }

    /// The mean of the signed root r, by Laplace's method.
    ///
    /// In a location–scale family, exact bounds are those of a flat prior on the level and the spread. The quantity ψ then has the
    /// density exp(−r² / 2) / √j, where j is the spread's information given ψ. If ψ = r + a r², that makes r normal about
    /// 2 a − ½ d ln j / dr. Both parts come from the profile one standard error to each side.
    fn mean_root(&self, quantity: Quantity, axes: &Matrix2<f64>) -> Option<f64> {
        let profile = self.profile(quantity, axes);
        let side = |side: f64| {
            let pin = (quantity, profile.centre + side * profile.error);
            let (free, height) = maximize::along(
                &self.surface,
                pin,
                self.top[1] + side * profile.drift,
                profile.step,
            )?;
            let at = |steps: f64| {
                self.surface.at(&self.surface.on_path(pin, free + steps * profile.step))
            };
            Some(((2.0 * (self.height - height)).sqrt(), (2.0 * at(0.0) - at(-1.0) - at(1.0)).ln()))
        };
        let (below, above) = (side(-1.0)?, side(1.0)?);
        let span = below.0 + above.0;
        // The parabola through the top and those two points, whose slope at the top is 1 to this order.
        let bend = (below.0 - above.0) * span / (below.0 * below.0 + above.0 * above.0);
        Some(bend - (above.1 - below.1) / (2.0 * span)).filter(|mean| mean.is_finite())
    }

    /// With a limit for each side.
    fn bounds_within(&self, quantity: Quantity, limits: [f64; 2]) -> (f64, f64) {
        let end = |side: f64, limit: f64| match self.freedom {
            // Along a path every quantity is monotone.
            Freedom::Path { .. } => {
                let distance = reach(|distance| self.deviance(&[side * distance]), limit);
                self.value(quantity, &self.moved(&[side * distance]))
            }
            Freedom::Both(axes) => {
                self.surface.natural(quantity, self.profile_end(quantity, &axes, side, limit))
            }
        };
        let (one, other) = (end(-1.0, limits[0]), end(1.0, limits[1]));
        // A bound that has run past the largest double is no bound.
        match (one.is_nan(), other.is_nan()) {
            (false, false) => (one.min(other), one.max(other)),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    fn profile(&self, quantity: Quantity, axes: &Matrix2<f64>) -> Profile {
        // A search along a path starts with steps of this many standard errors, which settle it at once if the
        // likelihood is near normal.
        const FIRST_STEP: f64 = 0.05;
        const SLOPE_STEP: f64 = 1e-3;
        let measure =
            |shift: Vector2<f64>| self.surface.measure(quantity, &(self.top + axes * shift));
        let slope = |axis: Vector2<f64>| {
            (measure(axis * SLOPE_STEP) - measure(axis * -SLOPE_STEP)) / (2.0 * SLOPE_STEP)
        };
        let gradient = Vector2::new(slope(Vector2::x()), slope(Vector2::y()));
        let (centre, error, ahead) =
            (measure(Vector2::zeros()), gradient.norm(), gradient.normalize());
        let other = usize::from(quantity != Quantity::Spread);
        let step = FIRST_STEP * (axes * Vector2::new(-ahead[1], ahead[0]))[other].abs();
        Profile { centre, error, drift: (axes * ahead)[other], step }
    }

    /// Pins the quantity ever further to one side, each time with the other parameter at its best.
    fn profile_end(&self, quantity: Quantity, axes: &Matrix2<f64>, side: f64, limit: f64) -> f64 {
        // The guess for the other parameter is extended no further than this many standard errors.
        const LONGEST_GUESS: f64 = 3.0;
        let Profile { centre, error, drift, step } = self.profile(quantity, axes);
        let (other, drift) = (usize::from(quantity != Quantity::Spread), side * drift);
        let mut last = (0.0, self.top[other]);
        let deviance = |distance: f64| {
            let guess = last.1 + drift * (distance - last.0).clamp(-LONGEST_GUESS, LONGEST_GUESS);
            let pin = (quantity, centre + side * error * distance);
            maximize::along(&self.surface, pin, guess, step).map_or(
                f64::INFINITY,
                |(free, height)| {
                    last = (distance, free);
                    2.0 * (self.height - height)
                },
            )
        };
        centre + side * error * reach(deviance, limit)
    }
}

/// The distance, in standard errors, at which a deviance rises to `limit`; infinite if it never does.
pub(super) fn reach(mut deviance: impl FnMut(f64) -> f64, limit: f64) -> f64 {
    // The deviance's root is nearly proportional to the distance. A correction this small leaves about its square.
    const SETTLED: f64 = 3e-3;
    const FARTHEST: f64 = 1e12;
    // Within so small a fall, the deviance is the distance squared to more digits than a search could find.
    const QUADRATIC: f64 = 1e-3;
    if limit < QUADRATIC {
        return limit.max(0.0).sqrt();
    }
    let mut log_distance = limit.ln() / 2.0;
    let mut excess = |log_distance: f64| match log_distance.exp() {
        distance if distance > FARTHEST => f64::NAN,
        distance => (deviance(distance).clamp(1e-300, 1e300) / limit).ln() / 2.0,
    };
    let mut correction = 0.0;
    for _ in 0..2 {
        correction = excess(log_distance).clamp(-1.0, 1.0);
        log_distance -= correction;
        if correction.abs() < SETTLED {
            return log_distance.exp();
        }
    }
    roots::rising(excess, log_distance, correction.abs(), 1e-5).map_or(f64::INFINITY, f64::exp)
}
