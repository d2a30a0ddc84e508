//! The surprisal of a value, −ln(density / greatest density), as a formula. A measurement's likelihood is made of it.

use crate::Distribution;
use crate::cache::fingerprint;
use crate::formula::{Builder, Id, Map, Mapping, Op, Rounding};
use crate::model::Marginal;
use crate::rigorous::allowance::ELEMENTARY;
use crate::rigorous::{Interval, LinearBound};

/// A surprisal is cut off here, short of where the density would underflow.
pub(crate) const GREATEST_SURPRISAL: f64 = 600.0;
/// A slope is differenced over this share of the distribution's width, which balances rounding against curvature.
const SLOPE_STEP: f64 = 1e-5;

struct Surprisal {
    distribution: Distribution,
    /// At least the greatest density.
    peak: f64,
}

impl Distribution {
    /// The greatest density or a little more. `None` if that is infinite, or the density's shape is not known.
    pub(crate) fn peak(&self) -> Option<f64> {
        let (least, greatest) = self.support();
        Some(self.density_over(Interval::new(least, greatest))?.hi).filter(|peak| peak.is_normal())
    }

    /// The distance between the quantiles at the normal scores ±1.
    pub(crate) fn width(&self) -> f64 {
        self.at_score(1.0) - self.at_score(-1.0)
    }

    /// A node for the surprisal of `value`, which is within the support. `None` if there is no [`peak`](Self::peak).
    pub(crate) fn surprisal_in(&self, builder: &mut Builder, value: Id) -> Option<Id> {
        if let Some((mean, sd)) = self.as_pair("normal") {
            let (deviation, sd) = (builder.shifted(-mean, value), builder.constant(sd));
            let score = builder.over(deviation, sd);
            let square = builder.squared(score);
            return Some(builder.scaled(0.5, square));
        }
        if self.as_pair("uniform").is_some() {
            return Some(builder.constant(0.0));
        }
        let key = fingerprint(&("surprisal", Marginal::from(self.clone()).fingerprint()));
        let map = Map::new(key, Surprisal { distribution: self.clone(), peak: self.peak()? });
        Some(builder.node(Op::Map(map), [value]))
    }
}

impl Surprisal {
    fn of_density(&self, density: f64) -> f64 {
        (self.peak / density).ln().clamp(0.0, GREATEST_SURPRISAL)
    }
}

impl Mapping for Surprisal {
    fn value(&self, x: f64, _: Rounding) -> f64 {
        self.of_density(self.distribution.pdf(x))
    }

    fn slope(&self, x: f64) -> f64 {
        let step = SLOPE_STEP * self.distribution.width();
        (self.value(x + step, Rounding::Binary) - self.value(x - step, Rounding::Binary))
            / (2.0 * step)
    }

    fn image(&self, range: Interval) -> Interval {
        let Some(density) = self.distribution.density_over(range.nearby()) else {
            return Interval::new(0.0, GREATEST_SURPRISAL);
        };
        // The quotient's rounding is an absolute error of the logarithm, whose own is relative.
        let slack = ELEMENTARY * (1.0 + GREATEST_SURPRISAL);
        Interval::new(
            (self.of_density(density.hi) - slack).max(0.0),
            self.of_density(density.lo) + slack,
        )
    }

    fn line(&self, _: Interval) -> Option<LinearBound> {
        None
    }

    fn slopes(&self, _: Interval) -> Interval {
        Interval::new(f64::NEG_INFINITY, f64::INFINITY)
    }

    fn has_levels(&self) -> bool {
        true
    }

    /// Where the density jumps at an end of its support, the evidence has a test for that end.
    fn may_be_abrupt(&self) -> bool {
        false
    }

    fn turns(&self) -> Vec<f64> {
        self.distribution.turning_point().into_iter().filter(|x| x.is_finite()).collect()
    }
}
