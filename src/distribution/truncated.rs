//! Any distribution, kept to a range.

use super::Distribution;
use super::family::{Family, invert};
use crate::error::require;
use crate::numeric::Chance;
use crate::numeric::quadrature::{self, Goal};
use crate::rigorous::Interval;
use crate::{Error, Result, text};

/// A difference of two tails is used down to this share of them …
const LEAST_DIFFERENCE: f64 = 0.02;
/// … so it has up to 100 times their error, and a quotient of two differences this many times.
const CANCELLATION: f64 = 4.0 / LEAST_DIFFERENCE;

/// A point, and the whole distribution's chance of being below it.
type Mark = (f64, Chance);

struct Truncated {
    whole: Distribution,
    lower: Mark,
    upper: Mark,
    mass: f64,
}

impl Distribution {
    /// This distribution, given that the value is between `lower` and `upper`. Either may be infinite.
    ///
    /// # Errors
    /// Unless `lower < upper`, and the range has a probability of at least 1e-280.
    ///
    /// ```
    /// let positive = ugf::Distribution::normal(0.0, 1.0)?.truncate(0.0, f64::INFINITY)?;
    /// assert!((positive.sf(1.0) - 0.317_310_507_862_914).abs() < 1e-14);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn truncate(&self, lower: f64, upper: f64) -> Result<Self> {
        require(!lower.is_nan(), "lower", lower, "a number")?;
        require(lower < upper, "upper", upper, &format!("above lower ({})", text::exact(lower)))?;
        let (least, greatest) = self.support();
        if lower <= least && upper >= greatest {
            return Ok(self.clone());
        }
        let mark = |x: f64| (x, self.below(x));
        let (from, to) = (mark(lower.max(least)), mark(upper.min(greatest)));
        let mass = if from.0 < to.0 { between(self, from, to) } else { 0.0 };
        if mass < 1e-280 {
            let (lower, upper) = (text::exact(lower), text::exact(upper));
            return Err(Error::invalid(format!(
                "{self} has no probability between lower = {lower} and upper = {upper}"
            )));
        }
        let mut parameters = self.parameters().to_vec();
        // In text, `lower` and `upper` act before the repeats, so a later cut must not read as those.
        let names =
            if self.is_repeated() { ["then_lower", "then_upper"] } else { ["lower", "upper"] };
        for (name, bound, cuts) in
            [(names[0], lower, lower > least), (names[1], upper, upper < greatest)]
        {
            if cuts {
                parameters.retain(|parameter| self.is_repeated() || parameter.0 != name);
                parameters.push((name, bound));
            }
        }
        let family = Truncated { whole: self.clone(), lower: from, upper: to, mass };
        Self::with_serial(self.family(), &parameters, family, self.0.serial)
    }
}

/// The mass between two points. Where the difference of cdfs would cancel, the density is integrated.
fn between(whole: &Distribution, from: Mark, to: Mark) -> f64 {
    let difference = to.1.since(from.1);
    if difference >= LEAST_DIFFERENCE * to.1.yes.min(from.1.no) {
        return difference;
    }
    let goal = Goal { relative: 1e-13, absolute: 0.0, splits: 200 };
    quadrature::integrate(|x| whole.pdf(x), &[from.0, to.0], goal).value
}

impl Family for Truncated {
    fn support(&self) -> (f64, f64) {
        (self.lower.0, self.upper.0)
    }

    fn turning_point(&self) -> Option<f64> {
        self.whole.turning_point()
    }

    fn pdf(&self, x: f64) -> f64 {
        self.whole.pdf(x) / self.mass
    }

    fn below(&self, x: f64) -> Chance {
        let here = (x, self.whole.below(x));
        let share = |from, to| (between(&self.whole, from, to) / self.mass).min(1.0);
        Chance { yes: share(self.lower, here), no: share(here, self.upper) }
    }

    fn locate(&self, chance: Chance) -> f64 {
        let whole = Chance {
            yes: self.lower.1.yes + chance.yes * self.mass,
            no: self.upper.1.no + chance.no * self.mass,
        };
        let guess = self.whole.locate(whole);
        if chance.yes.min(chance.no) * self.mass > 1e-3 * whole.yes.min(whole.no) {
            return guess.clamp(self.lower.0, self.upper.0);
        }
        // Close to a cut, the sum above has lost the chance's digits.
        let (end, share) = if chance.yes < chance.no {
            (self.lower.0, chance.yes)
        } else {
            (self.upper.0, -chance.no)
        };
        let linear = end + share / self.pdf(end);
        if linear == end { end } else { invert(self, chance, linear) }
    }

    fn accuracy(&self) -> f64 {
        // The mass between the cuts is that between points nearby, and every chance is divided by it.
        let shifted = |(x, _): Mark| {
            let near = Interval::point(x).nearby();
            let is_cut = self.whole.support().0 < x && x < self.whole.support().1;
            if is_cut { (near.hi - near.lo) * self.pdf(x) } else { 0.0 }
        };
        CANCELLATION * self.whole.accuracy() + shifted(self.lower) + shifted(self.upper)
    }

    fn absolute_accuracy(&self) -> f64 {
        self.whole.absolute_accuracy() / self.mass
    }
}
