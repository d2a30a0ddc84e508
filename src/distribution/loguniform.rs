//! The loguniform family.

use super::Distribution;
use super::family::Family;
use super::uniform::Uniform;
use crate::Result;
use crate::error::{finite, positive};
use crate::numeric::Chance;

/// Below this logarithm of `max / min`, the variance is summed as a series, whose next term is under 1e-12 of it.
const SERIES_LIMIT: f64 = 0.05;

struct LogUniform {
    range: Uniform,
    /// ln(max / min).
    span: f64,
}

impl Distribution {
    /// A distribution whose logarithm is uniform. `min` and `max` are those of the variable itself.
    ///
    /// # Errors
    /// Unless `0 < min < max`, and their ratio is finite.
    pub fn loguniform(min: f64, max: f64) -> Result<Self> {
        let range = Uniform::new(positive("min", min)?, max)?;
        let span = finite("max / min", range.width() / min)?.ln_1p();
        Self::new("loguniform", &[("min", min), ("max", max)], LogUniform { range, span })
    }
}

impl Family for LogUniform {
    fn support(&self) -> (f64, f64) {
        self.range.support()
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.range.min)
    }

    fn pdf(&self, x: f64) -> f64 {
        (x * self.span).recip()
    }

    fn below(&self, x: f64) -> Chance {
        let share = |from: f64, to: f64| ((to - from) / from).ln_1p() / self.span;
        Chance { yes: share(self.range.min, x), no: share(x, self.range.max) }
    }

    fn locate(&self, chance: Chance) -> f64 {
        if chance.yes <= chance.no {
            self.range.min * (self.span * chance.yes).exp()
        } else {
            self.range.max * (-self.span * chance.no).exp()
        }
    }

    fn moments(&self) -> (f64, f64) {
        let (mean, half) = (self.range.width() / self.span, self.span / 2.0);
        // The squared coefficient of variation is h coth h − 1, for half the span h.
        let square = half * half;
        let cv_squared = if self.span < SERIES_LIMIT {
            square * (1.0 / 3.0 - square * (1.0 / 45.0 - square * 2.0 / 945.0))
        } else {
            half / half.tanh() - 1.0
        };
        (mean, mean * cv_squared.sqrt())
    }
}
