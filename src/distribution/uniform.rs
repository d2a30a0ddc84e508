//! The uniform family.

use super::Distribution;
use super::family::Family;
use crate::error::{finite, require};
use crate::numeric::Chance;
use crate::{Result, text};

/// A finite range. The beta and triangular families are built on it.
pub(super) struct Uniform {
    pub(super) min: f64,
    pub(super) max: f64,
}

impl Distribution {
    /// A uniform distribution.
    ///
    /// # Errors
    /// Unless `min` is below `max` and both are finite.
    pub fn uniform(min: f64, max: f64) -> Result<Self> {
        Self::new("uniform", &[("min", min), ("max", max)], Uniform::new(min, max)?)
    }
}

pub(super) fn from_moments(mean: f64, sd: f64) -> Result<Distribution> {
    Distribution::uniform(mean - sd * 3_f64.sqrt(), mean + sd * 3_f64.sqrt())
}

impl Uniform {
    pub(super) fn new(min: f64, max: f64) -> Result<Self> {
        require(
            finite("min", min)? < finite("max", max)?,
            "max",
            max,
            &format!("above min ({})", text::exact(min)),
        )?;
        finite("max - min", max - min)?;
        Ok(Self { min, max })
    }

    pub(super) fn width(&self) -> f64 {
        self.max - self.min
    }
}

impl Family for Uniform {
    fn support(&self) -> (f64, f64) {
        (self.min, self.max)
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.min)
    }

    fn pdf(&self, _: f64) -> f64 {
        self.width().recip()
    }

    fn below(&self, x: f64) -> Chance {
        Chance { yes: (x - self.min) / self.width(), no: (self.max - x) / self.width() }
    }

    fn locate(&self, chance: Chance) -> f64 {
        if chance.yes <= chance.no {
            self.min + self.width() * chance.yes
        } else {
            self.max - self.width() * chance.no
        }
    }

    fn moments(&self) -> (f64, f64) {
        (self.min.midpoint(self.max), self.width() / 12_f64.sqrt())
    }
}
