//! A factor that is one variable, scaled and shifted. Its own cdf serves better than cells.
//!
//! Invariant: a value is carried back to the variable by interval arithmetic, and the cdf is then taken at the
//! end that errs to the side asked for.

use super::cells::cdf_error;
use crate::Distribution;
use crate::formula::{Constant, Op};
use crate::numeric::{Chance, Function};
use crate::rigorous::Interval;
use crate::rigorous::allowance::{NEARBY, UNEVEN_CELLS};
use crate::solver::auto::context::{Context, Factor};

/// A variable's masses on a lattice.
pub(super) struct LatticeMasses {
    pub(super) masses: Vec<f64>,
    /// Where the first cell starts.
    pub(super) origin: Interval,
    /// The relative error of each mass, and the total of those too light to have digits of their own.
    pub(super) error: f64,
    pub(super) lost: f64,
    /// With all but this probability, the place within a cell is uniform. `None` if that is not known.
    pub(super) uneven: Option<f64>,
}

/// `scale × variable + shift`.
pub(super) struct ScaledVariable {
    pub(super) distribution: Distribution,
    scale: Interval,
    shift: Interval,
    /// What the variable is held to.
    pub(super) range: Interval,
}

impl ScaledVariable {
    pub(super) fn new(context: &Context<'_>, factor: &Factor) -> Option<Self> {
        let (mut factor, mut constants) = (factor.clone(), [0.0, 1.0].map(Interval::point));
        for (op, constant) in [Op::Sum, Op::Product].iter().zip(&mut constants) {
            if let (true, Some(c), [_, inner]) =
                (factor.op() == op, factor.constant().map(Constant::range), &factor.args()[..])
            {
                (factor, *constant) = (inner.clone(), c);
            }
        }
        let (&Op::Variable(index), [shift, scale]) = (factor.op(), constants) else { return None };
        let distribution = context.variable(index).distribution()?.clone();
        (shift.is_bounded() && scale.is_bounded() && scale.lo.is_normal() && !scale.contains(0.0))
            .then(|| Self { distribution, scale, shift, range: factor.range() })
    }

    /// A term of a sum, if its cdf is quick enough to take at every point of a lattice.
    pub(super) fn term(context: &Context<'_>, factor: &Factor) -> Option<Self> {
        Self::new(context, factor)
            .filter(|term| term.distribution.is_quick() && factor.range().is_bounded())
    }

    /// The factor's values where the variable is within `range`.
    pub(super) fn image(&self, range: Interval) -> Interval {
        self.scale.times(range).plus(self.shift)
    }

    /// The variable's values where the factor is within `values`, and those that a computed cdf could take for them.
    fn preimage(&self, values: Interval) -> Interval {
        values.plus(self.shift.negated()).times(self.scale.apply(Function::Reciprocal)).nearby()
    }

    /// Bounds on the factor's density over `values`, if the shape of that density is known.
    pub(super) fn density(&self, values: Interval) -> Option<Interval> {
        let own = self.distribution.density_over(self.preimage(values))?;
        Some(own.times(self.scale.apply(Function::Abs).apply(Function::Reciprocal)))
    }

    /// A lower or an `upper` estimate of the chance of a value up to `x`, good to the cdf's accuracy.
    pub(super) fn below(&self, x: f64, upper: bool) -> f64 {
        let level = self.preimage(Interval::point(x));
        let at = if upper == (self.scale.lo > 0.0) { level.hi } else { level.lo };
        self.distribution.below(at).not_if(self.scale.lo < 0.0).yes
    }

    /// The masses of the first `most` cells of width `step`. One whose error is past `mass_error` of it is lost.
    pub(super) fn on_lattice(&self, step: f64, most: usize, mass_error: f64) -> LatticeMasses {
        let (falling, stride) = (self.scale.lo < 0.0, step / self.scale.lo);
        let start = if falling { self.range.hi } else { self.range.lo };
        let count = (((self.range.hi - self.range.lo) / stride.abs()) as usize).saturating_add(1);
        let (mut last, mut worst, mut lost) = (Chance::NEVER, 0.0, 0.0);
        let mass = |i: usize| {
            let edge = || self.distribution.below(start + i as f64 * stride).not_if(falling);
            let here = if i == count { Chance::ALWAYS } else { edge() };
            let (mass, error) = (
                here.since(last),
                cdf_error(&self.distribution, here) + cdf_error(&self.distribution, last),
            );
            last = here;
            if error < mass_error * mass {
                worst = (error / mass).max(worst);
                return mass;
            }
            lost += mass + error;
            0.0
        };
        let masses: Vec<f64> = (1..count.min(most) + 1).map(mass).collect();
        let heaviest = masses.iter().fold(0.0, |most, mass| mass.max(most));
        let uneven = self
            .distribution
            .turning_point()
            .filter(|_| count <= most)
            .map(|_| UNEVEN_CELLS * (heaviest * (1.0 + worst) + lost));
        // The edges were laid out for one end of the scale, and drift from the lattice as far as the real one differs.
        let scale_error =
            (self.scale.hi - self.scale.lo) / self.scale.lo.abs().min(self.scale.hi.abs());
        let slack = 2.0 * (NEARBY + scale_error) * self.range.magnitude() + f64::MIN_POSITIVE;
        LatticeMasses {
            masses,
            origin: self.image(Interval::new(start - slack, start + slack)),
            error: worst,
            lost,
            uneven,
        }
    }
}
