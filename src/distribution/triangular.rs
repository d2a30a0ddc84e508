//! The triangular family.

use super::Distribution;
use super::family::Family;
use super::uniform::Uniform;
use crate::Result;
use crate::error::require;
use crate::numeric::Chance;

struct Triangular {
    range: Uniform,
    mode: f64,
    /// The shares of the range below and above the mode, which are also the chances of each side.
    peak: Chance,
}

impl Distribution {
    /// A triangular distribution.
    ///
    /// # Errors
    /// Unless `min <= mode <= max` and `min < max`.
    pub fn triangular(min: f64, mode: f64, max: f64) -> Result<Self> {
        let range = Uniform::new(min, max)?;
        require((min..=max).contains(&mode), "mode", mode, "from min to max")?;
        let family = Triangular { peak: range.below(mode), range, mode };
        Self::new("triangular", &[("min", min), ("mode", mode), ("max", max)], family)
    }
}

impl Triangular {
    /// Whether `x` is on the falling side, and its place and the mode's, measured from that side's end.
    fn side(&self, x: f64) -> (bool, Chance, Chance) {
        let falling = x > self.mode || self.peak.yes == 0.0;
        (falling, self.range.below(x).not_if(falling), self.peak.not_if(falling))
    }
}

impl Family for Triangular {
    fn support(&self) -> (f64, f64) {
        self.range.support()
    }

    fn turning_point(&self) -> Option<f64> {
        Some(self.mode)
    }

    fn pdf(&self, x: f64) -> f64 {
        let (_, t, peak) = self.side(x);
        2.0 * t.yes / peak.yes / self.range.width()
    }

    fn below(&self, x: f64) -> Chance {
        let (falling, t, peak) = self.side(x);
        let to_mode = (self.mode - x).abs() / self.range.width();
        Chance { yes: t.yes * (t.yes / peak.yes), no: peak.no + to_mode * (1.0 + t.yes / peak.yes) }
            .not_if(falling)
    }

    fn locate(&self, chance: Chance) -> f64 {
        let falling =
            if chance.yes <= 0.5 { chance.yes > self.peak.yes } else { chance.no < self.peak.no };
        let (chance, peak) = (chance.not_if(falling), self.peak.not_if(falling));
        let t = (chance.yes * peak.yes).sqrt();
        let rest = (chance.no + chance.yes * peak.no) / (1.0 + t);
        self.range.locate(Chance { yes: t, no: rest }.not_if(falling))
    }

    fn moments(&self) -> (f64, f64) {
        let width = self.range.width();
        let mean = self.range.min + width * (1.0 + self.peak.yes) / 3.0;
        (mean, width * ((1.0 - self.peak.yes * self.peak.no) / 18.0).sqrt())
    }
}
