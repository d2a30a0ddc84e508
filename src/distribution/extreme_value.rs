//! The generalized extreme-value and generalized Pareto families.

use std::f64::consts::PI;

use statrs::consts::EULER_MASCHERONI;

use super::family::{Family, FarTail, from_hazard, hazard};
use super::{Distribution, Repeats};
use crate::Result;
use crate::error::{finite, positive, require};
use crate::numeric::Chance;
use crate::numeric::gamma::{ln_gamma_1p, log_moment_ratio};

/// Past this size of shape, nearly all the mass is within rounding of one end.
const LARGEST_SHAPE: f64 = 20.0;
/// A product of the shape that is smaller than this changes no digit, and may have underflowed.
const NEGLIGIBLE: f64 = 1e-17;

/// The map from x to y = ln(1 + shape t) / shape, where t = (x − location) / scale. It makes one family Gumbel's, and
/// the other the unit exponential.
#[derive(Clone, Copy)]
struct Reduction {
    location: f64,
    scale: f64,
    shape: f64,
}

struct Gev(Reduction);
struct GeneralizedPareto(Reduction);

impl Distribution {
    /// A generalized extreme-value distribution, with `cdf(x) = exp(-(1 + shape t)^(-1 / shape))` for
    /// `t = (x - location) / scale`. A positive shape is the heavy tail; SciPy's `genextreme` has the other sign.
    ///
    /// # Errors
    /// Unless `location` is finite, `scale` is positive and `shape` is from −20 to 20.
    pub fn gev(location: f64, scale: f64, shape: f64) -> Result<Self> {
        let reduction = Reduction::new(location, scale, shape)?;
        Self::new("gev", &reduction.parameters(), Gev(reduction))
    }

    /// A generalized Pareto distribution, with `sf(x) = (1 + shape t)^(-1 / shape)` for `t = (x - location) / scale`.
    ///
    /// # Errors
    /// As for [`gev`](Self::gev).
    pub fn generalized_pareto(location: f64, scale: f64, shape: f64) -> Result<Self> {
        let reduction = Reduction::new(location, scale, shape)?;
        Self::new("generalized_pareto", &reduction.parameters(), GeneralizedPareto(reduction))
    }
}

impl Reduction {
    fn new(location: f64, scale: f64, shape: f64) -> Result<Self> {
        Ok(Self {
            location: finite("location", location)?,
            scale: positive("scale", scale)?,
            shape: require(shape.abs() <= LARGEST_SHAPE, "shape", shape, "from -20 to 20")?,
        })
    }

    fn parameters(self) -> [(&'static str, f64); 3] {
        [("location", self.location), ("scale", self.scale), ("shape", self.shape)]
    }

    /// Where 1 + shape t is 0.
    fn end(self) -> f64 {
        self.location - self.scale / self.shape
    }

    fn reduced(self, x: f64) -> f64 {
        let t = (x - self.location) / self.scale;
        match self.shape * t {
            product if self.shape == 0.0 || product.abs() < NEGLIGIBLE => t,
            // Near the end, the distance to it has digits that 1 + shape t has lost.
            ..-0.5 => ((x - self.end()) / self.scale * self.shape).abs().ln() / self.shape,
            f64::INFINITY => {
                ((x - self.location).abs().ln() - (self.scale / self.shape).abs().ln()) / self.shape
            }
            product => product.ln_1p() / self.shape,
        }
    }

    fn value(self, y: f64) -> f64 {
        match self.shape * y {
            product if product.abs() < NEGLIGIBLE => self.location + self.scale * y,
            product @ ..-0.7 => self.end() + self.scale / self.shape * product.exp(),
            product => self.location + self.scale * (product.exp_m1() / self.shape),
        }
    }

    /// The logarithm of exp(−y) dy/dt, which is level at a shape of −1 even where y is infinite.
    fn ln_decay(self, y: f64) -> f64 {
        if self.shape == -1.0 { 0.0 } else { -(1.0 + self.shape) * y }
    }

    fn greatest(self) -> f64 {
        if self.shape < 0.0 { self.end() } else { f64::INFINITY }
    }
}

impl Family for Gev {
    fn support(&self) -> (f64, f64) {
        (if self.0.shape > 0.0 { self.0.end() } else { f64::NEG_INFINITY }, self.0.greatest())
    }

    fn turning_point(&self) -> Option<f64> {
        self.turning_point_of(Repeats { count: 1.0, is_largest: true })
    }

    fn turning_point_of(&self, repeats: Repeats) -> Option<f64> {
        // The density is n exp(−(1 + shape) y − n exp(−y)). From a shape of −1 down it rises to the end.
        let y = repeats.count.ln() - self.0.shape.max(-1.0).ln_1p();
        repeats.is_largest.then(|| self.0.value(y))
    }

    fn far_tail(&self, x: f64, upper: bool) -> Option<FarTail> {
        let y = self.0.reduced(x);
        (!upper)
            .then(|| FarTail { hazard: (-y).exp(), rate: self.0.ln_decay(y).exp() / self.0.scale })
    }

    fn pdf(&self, x: f64) -> f64 {
        let y = self.0.reduced(x).max(-700.0);
        (self.0.ln_decay(y) - (-y).exp()).exp() / self.0.scale
    }

    fn below(&self, x: f64) -> Chance {
        from_hazard((-self.0.reduced(x)).exp()).not()
    }

    fn locate(&self, chance: Chance) -> f64 {
        self.0.value(-hazard(chance.not()).ln())
    }

    fn moments(&self) -> (f64, f64) {
        let Reduction { location, scale, shape } = self.0;
        if shape.abs() < NEGLIGIBLE {
            return (location + scale * EULER_MASCHERONI, scale * PI / 6_f64.sqrt());
        }
        // 1 + shape t is a unit exponential variable to the power −shape.
        let log_mean = if shape < 1.0 { ln_gamma_1p(-shape) } else { f64::NAN };
        let cv = if shape < 0.5 { log_moment_ratio(-shape).exp_m1().sqrt() } else { f64::NAN };
        (location + scale * log_mean.exp_m1() / shape, scale * log_mean.exp() * cv / shape.abs())
    }

    fn accuracy(&self) -> f64 {
        // As Gumbel's, and the end is rounded: that moves 1 + shape t by ε where the two formulas meet.
        3e-11
    }
}

impl Family for GeneralizedPareto {
    fn support(&self) -> (f64, f64) {
        (self.0.location, self.0.greatest())
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.0.location)
    }

    fn far_tail(&self, x: f64, upper: bool) -> Option<FarTail> {
        let y = self.0.reduced(x);
        upper.then(|| FarTail { hazard: y, rate: (-self.0.shape * y).exp() / self.0.scale })
    }

    fn pdf(&self, x: f64) -> f64 {
        self.0.ln_decay(self.0.reduced(x)).exp() / self.0.scale
    }

    fn below(&self, x: f64) -> Chance {
        from_hazard(self.0.reduced(x))
    }

    fn locate(&self, chance: Chance) -> f64 {
        self.0.value(hazard(chance))
    }

    fn moments(&self) -> (f64, f64) {
        let Reduction { location, scale, shape } = self.0;
        let excess = if shape < 1.0 { scale / (1.0 - shape) } else { f64::NAN };
        (location + excess, excess / (1.0 - 2.0 * shape).sqrt())
    }

    fn accuracy(&self) -> f64 {
        3e-12
    }
}
