//! Functions of several arguments that are monotone in each, as operations of a formula.
//!
//! Invariant: over a box, such a function is least at one corner and greatest at the opposite one. So a bound at each of
//! those two encloses it.

use smallvec::SmallVec;

use super::shape::{Shape, moved};
use crate::Distribution;
use crate::formula::{Custom, Op, Operator};
use crate::numeric::Chance;
use crate::rigorous::Interval;
use crate::rigorous::allowance::{COUNT_SCORE, SHAPE_FROM_MOMENTS};

/// The coefficients of variation from which the shape of a Weibull or a Fréchet distribution is found.
pub(super) const CV_RANGE: (f64, f64) = (1e-12, 1e3);
/// What a value costs, in sums or products of two: a few microseconds for a search on an incomplete function.
const SEARCH_COST: usize = 5000;
/// And for three normal cdfs and a quantile.
const CLOSED_FORM_COST: usize = 200;

#[derive(Clone, Copy)]
enum Monotone {
    /// Of a normal score, and then the shape's parameters.
    Quantile(Shape),
    /// Its inverse: of a value, and then those.
    Score(Shape),
    /// Of a score within a truncated distribution, and those of the two cuts: the score within the whole.
    Truncation,
    /// Of a coefficient of variation: the reciprocal of the shape that has it.
    Spread { is_weibull: bool },
}

/// For a count it gives half more, which is far from a whole number, so that its floor is sure.
pub(super) fn quantile(shape: Shape) -> Op {
    Op::Custom(Custom::new(Monotone::Quantile(shape)))
}

pub(super) fn score(shape: Shape) -> Op {
    Op::Custom(Custom::new(Monotone::Score(shape)))
}

pub(super) fn truncation() -> Op {
    Op::Custom(Custom::new(Monotone::Truncation))
}

pub(super) fn spread(is_weibull: bool) -> Op {
    Op::Custom(Custom::new(Monotone::Spread { is_weibull }))
}

impl Monotone {
    /// With a `side` of −1 or 1 a proved bound on that side, and with 0 the computed value. A parameter that is out of
    /// range is taken at the nearest end, since the formula makes it undefined before it comes here.
    fn at(self, args: &[f64], side: f64) -> f64 {
        let parameters = |shape: Shape| -> SmallVec<[f64; 2]> {
            let all = args[1..].iter().zip(shape.parameters());
            all.map(|(value, &(_, (least, most)))| value.clamp(least, most)).collect()
        };
        match self {
            Self::Quantile(shape) => {
                shape.quantile(args[0], &parameters(shape), side)
                    + 0.5 * f64::from(shape.is_discrete())
            }
            Self::Score(shape) => shape.score(args[0], &parameters(shape), side),
            Self::Truncation => {
                // The cdf is a mean of those at the cuts, so that nothing cancels in either tail.
                let (share, cuts) = (Chance::from_score(args[0]), [args[1], args[1].max(args[2])]);
                let [lower, upper] = cuts.map(Chance::from_score);
                moved(
                    Chance::mixed([(lower, share.no), (upper, share.yes)]).score(),
                    side,
                    COUNT_SCORE,
                )
            }
            Self::Spread { is_weibull } => {
                let (family, cv) = (
                    if is_weibull { "weibull" } else { "frechet" },
                    args[0].clamp(CV_RANGE.0, CV_RANGE.1),
                );
                let found = Distribution::from_moments(family, 1.0, cv).ok();
                let shape =
                    found.and_then(|own| own.as_pair(family)).map_or(f64::NAN, |pair| pair.0);
                (1.0 + side * SHAPE_FROM_MOMENTS) / shape
            }
        }
    }

    /// Whether it rises with an argument, where its first is `first`. It always rises with that one.
    fn rises_with(self, argument: usize, first: f64) -> bool {
        match (self, argument.checked_sub(1)) {
            (Self::Quantile(shape), Some(parameter)) => shape.rises_with(parameter, first > 0.0),
            (Self::Score(shape), Some(parameter)) => !shape.rises_with(parameter, first > 0.0),
            _ => true,
        }
    }
}

impl Operator for Monotone {
    fn apply(&self, args: &[f64]) -> f64 {
        self.at(args, 0.0)
    }

    fn is_opaque(&self) -> bool {
        false
    }

    fn image(&self, args: &[Interval]) -> Interval {
        let [lo, hi] = [-1.0, 1.0].map(|side| {
            let end = |arg: &Interval, is_upper: bool| if is_upper { arg.hi } else { arg.lo };
            let first = end(&args[0].nearby(), side > 0.0);
            let corner = |(i, arg): (usize, &Interval)| {
                // Arguments are widened for their rounding, except a whole number, which a count of trials must stay.
                let arg = if arg.is_point() && arg.lo.fract() == 0.0 { *arg } else { arg.nearby() };
                end(&arg, (side > 0.0) == self.rises_with(i, first))
            };
            self.at(&args.iter().enumerate().map(corner).collect::<SmallVec<[f64; 3]>>(), side)
        });
        if lo.is_nan() || hi.is_nan() {
            return Interval::ANY.or_undefined_if(true);
        }
        let is_finite = !matches!(self, Self::Score(_)) && !args[0].may_be_infinite();
        Interval::new(lo, hi).known_finite(is_finite)
    }

    fn cost(&self) -> usize {
        if matches!(self, Self::Truncation) { CLOSED_FORM_COST } else { SEARCH_COST }
    }
}
