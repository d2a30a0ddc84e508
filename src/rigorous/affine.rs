//! Affine arithmetic, in the reduced form with one remainder for all nonlinear parts (Messine's AF1).
//!
//! An affine form keeps the linear dependence on each coordinate of a box, so its excess width is of second order even
//! where a variable recurs. A function is replaced by its tangent at the middle of the range, or across a kink by its
//! chord.

use std::f64::consts::{FRAC_PI_2, PI};

use super::allowance::{AFFINE, DIGAMMA, SPECIAL, TANGENT_WEIGHT};
use super::elementary::relative_error;
use super::interval::Interval;
use crate::numeric::{Function, softplus};

/// The remainder of a value that may be undefined or unbounded is attributed at this many times its size, which
/// outweighs any bounded value's.
const UNBOUNDED_WEIGHT: f64 = 1e6;
/// That size counts up to this, which keeps sums of such weights finite.
const LARGEST_WEIGHED_SIZE: f64 = 1e30;
/// A range narrower than this holds at most one inflection of a sine, cosine or tangent, which are π apart.
const ONE_INFLECTION: f64 = 1.5;
/// Past this size of argument, the place of that inflection is no longer known to 1e-9.
const LARGEST_ANGLE: f64 = 1e6;

/// Over a shorter range than this, a chord's slope is mostly rounding.
const SHORTEST_CHORD: f64 = 1e-6;

/// A sum in four running totals, which vectorises.
#[inline]
fn total<const D: usize>(values: [f64; D]) -> f64 {
    let mut lanes = [0.0; 4];
    values.iter().enumerate().for_each(|(i, value)| lanes[i % 4] += value);
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

/// Over some range, a function less `slope` times the distance from the range's lower end is within `start`, but for
/// the rounding of that product and that difference.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LinearBound {
    pub(crate) slope: f64,
    pub(crate) start: Interval,
}

impl LinearBound {
    /// The line from the first of `points` to the last, for a function that is straight between neighbours. Each is a
    /// place and the values there.
    pub(crate) fn through(
        first: (f64, Interval),
        points: impl Iterator<Item = (f64, Interval)>,
        last: (f64, Interval),
    ) -> Option<Self> {
        let middle = |values: Interval| values.lo.midpoint(values.hi);
        let slope = Some((middle(last.1) - middle(first.1)) / (last.0 - first.0))
            .filter(|slope| slope.is_finite())?;
        let (mut lo, mut hi) = (first.1.lo, first.1.hi);
        for (place, values) in points.chain([last]) {
            let rise = slope * (place - first.0);
            (lo, hi) = (lo.min(values.lo - rise), hi.max(values.hi - rise));
        }
        Some(Self { slope, start: Interval::new(lo, hi) }).filter(|line| line.start.is_bounded())
    }
}

/// A value within `remainder` of `centre + Σ slopes[i] εᵢ`, where each εᵢ is in −1..1, and also within `range`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Affine<const D: usize> {
    pub(crate) range: Interval,
    pub(crate) centre: f64,
    pub(crate) slopes: [f64; D],
    /// Infinite if the range is unbounded.
    pub(crate) remainder: f64,
    /// Roughly how much of `remainder` each coordinate causes. It guides subdivision, and proves nothing.
    pub(crate) attribution: [f64; D],
}

impl<const D: usize> Affine<D> {
    /// A form without slopes, whose width is attributed to the coordinates in proportion to `shares`.
    pub(crate) fn flat(range: Interval, shares: [f64; D]) -> Self {
        let width = range.hi - range.lo;
        let (centre, remainder) = match range {
            // The decimal of a point is allowed for by whatever uses it.
            _ if range.is_point() && range.lo.is_finite() => (range.lo, 0.0),
            _ if width.is_finite() => {
                (range.lo + width / 2.0, width / 2.0 + AFFINE * range.magnitude())
            }
            _ => (0.0, f64::INFINITY),
        };
        // Where the value may be undefined or unbounded, nothing else is worth splitting for.
        let weight = if range.is_bounded() {
            remainder
        } else {
            UNBOUNDED_WEIGHT * (1.0 + centre.abs() + remainder).min(LARGEST_WEIGHED_SIZE)
        };
        Self {
            range,
            centre,
            slopes: [0.0; D],
            remainder,
            attribution: shares.map(|share| share * weight),
        }
    }

    /// The form of one coordinate, from its centre, slope and remainder. Past the last coordinate it has no slope.
    pub(crate) fn along(
        axis: usize,
        range: Interval,
        (centre, slope, remainder): (f64, f64, f64),
    ) -> Self {
        let only = |value: f64| std::array::from_fn(|i| if i == axis { value } else { 0.0 });
        if axis >= D || !range.is_bounded() {
            return Self::flat(range, only(1.0));
        }
        Self { range, centre, slopes: only(slope), remainder, attribution: only(remainder) }
    }

    /// The most that the linear part adds to the centre.
    #[inline]
    pub(crate) fn linear_radius(&self) -> f64 {
        total(self.slopes.map(f64::abs))
    }

    /// Each coordinate's share of the width.
    #[inline]
    pub(crate) fn shares(&self) -> [f64; D] {
        let widths: [f64; D] = std::array::from_fn(|i| self.slopes[i].abs() + self.attribution[i]);
        let total = total(widths);
        if total.is_normal() { widths.map(|width| width * total.recip()) } else { [0.0; D] }
    }

    /// `a x + b y + shift`, give or take `extra`, which is attributed in proportion to `shares`.
    #[inline]
    fn linear_combination(
        (a, x): (f64, &Self),
        (b, y): (f64, &Self),
        shift: f64,
        extra: f64,
        shares: [f64; D],
    ) -> Self {
        let size = a.abs() * (x.centre.abs() + x.linear_radius())
            + b.abs() * (y.centre.abs() + y.linear_radius())
            + shift.abs();
        let remainder = a.abs() * x.remainder + b.abs() * y.remainder + extra;
        Self {
            range: x.range,
            centre: a * x.centre + b * y.centre + shift,
            slopes: std::array::from_fn(|i| a * x.slopes[i] + b * y.slopes[i]),
            remainder: remainder + AFFINE * (size + remainder) + f64::MIN_POSITIVE,
            attribution: std::array::from_fn(|i| {
                a.abs() * x.attribution[i] + b.abs() * y.attribution[i] + extra * shares[i]
            }),
        }
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        Self::linear_combination((1.0, self), (1.0, other), 0.0, 0.0, [0.0; D])
    }

    pub(crate) fn negated(&self) -> Self {
        Self {
            range: self.range.negated(),
            centre: -self.centre,
            slopes: self.slopes.map(|slope| -slope),
            ..*self
        }
    }

    pub(crate) fn minus(&self, other: &Self) -> Self {
        Self::linear_combination((1.0, self), (-1.0, other), 0.0, 0.0, [0.0; D])
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let cross =
            (self.linear_radius() + self.remainder) * (other.linear_radius() + other.remainder);
        // A constant's only width is its rounding, which no coordinate causes.
        let is_scaling = self.attribution == [0.0; D] && self.slopes == [0.0; D];
        let (mine, theirs) =
            if is_scaling { ([0.0; D], [0.0; D]) } else { (self.shares(), other.shares()) };
        let shares = std::array::from_fn(|i| (mine[i] + theirs[i]) / 2.0);
        Self::linear_combination(
            (other.centre, self),
            (self.centre, other),
            -self.centre * other.centre,
            cross,
            shares,
        )
    }

    /// The image under a function that is bounded and defined on all of the range.
    pub(crate) fn apply(&self, function: Function) -> Option<Self> {
        let unit = matches!(function, Function::Asin | Function::Acos | Function::NormalQuantile);
        let (lo, hi) = self.range.in_doubles(if unit { (-1.0, 1.0) } else { (f64::MIN, f64::MAX) });
        let mut middle = lo.midpoint(hi);
        let mut slope = function.slope(middle);
        let inflection = match function {
            Function::Floor | Function::Ceil | Function::Defined => return None,
            Function::Abs if lo < 0.0 && hi > 0.0 => {
                (middle, slope) = (0.0, (hi + lo) / (hi - lo));
                None
            }
            Function::Sin | Function::Cos | Function::Tan => {
                (hi - lo < ONE_INFLECTION && self.range.magnitude() < LARGEST_ANGLE)
                    .then_some(())?;
                let phase = if function == Function::Cos { FRAC_PI_2 } else { 0.0 };
                self.range.meets(phase, PI).then(|| phase + PI * ((middle - phase) / PI).round())
            }
            Function::Power(p) if p.0 % 2.0 == 0.0 => None,
            Function::Gamma if lo <= 0.0 => return None,
            Function::Abs | Function::Exp | Function::Cosh | Function::Sqrt | Function::Gamma => {
                None
            }
            Function::NormalQuantile => (lo < 0.5 && hi > 0.5).then_some(0.5),
            _ => (lo < 0.0 && hi > 0.0).then_some(0.0),
        };
        // What is left of the function after taking away the line `slope × (x - middle)`. Without an
        // inflection it is extreme at the middle, where its slope is 0, and at the ends.
        let values = [lo, middle, hi].map(|x| function.value(x));
        let left =
            [values[0] - slope * (lo - middle), values[1], values[2] - slope * (hi - middle)];
        // A subnormal slope has too few digits to place that extreme.
        (left.iter().all(|x| x.is_finite()) && !slope.is_subnormal()).then_some(())?;
        let (mut least, mut most) = crate::numeric::extent(left);
        if let Some(turn) = inflection {
            let steepest = [lo, turn, hi]
                .map(|x| (function.slope(x) - slope).abs())
                .into_iter()
                .fold(0.0, f64::max);
            (least, most) =
                (left[1] - steepest * (hi - lo) / 2.0, left[1] + steepest * (hi - lo) / 2.0);
        }
        // The error of a value is largest at an end, or else within that of the values near 1.
        let own = values.map(|value| value.abs() * relative_error(function, value));
        // A slope that is off misplaces the extreme, by no more than its error times the width.
        let slope_error = match function {
            Function::Gamma => DIGAMMA * (slope.abs() + values[1]),
            _ if function.is_special() => {
                SPECIAL * (slope.abs() + (most - least) / (hi - lo).max(f64::MIN_POSITIVE))
            }
            _ => 0.0,
        };
        let rounding = own[0].max(own[2])
            + slope_error * (hi - lo)
            + AFFINE
                * (least.abs()
                    + most.abs()
                    + TANGENT_WEIGHT * slope.abs() * self.range.magnitude());
        let shift = least.midpoint(most) - slope * middle;
        Some(Self::linear_combination(
            (slope, self),
            (0.0, self),
            shift,
            (most - least) / 2.0 + rounding,
            self.shares(),
        ))
    }

    /// The image under a function that stays near `line` on all of the range.
    pub(crate) fn along_line(&self, LinearBound { slope, start }: LinearBound) -> Self {
        let rounding =
            AFFINE * (start.magnitude() + TANGENT_WEIGHT * slope.abs() * self.range.magnitude());
        let (shift, extra) = (
            start.lo.midpoint(start.hi) - slope * self.range.lo,
            (start.hi - start.lo) / 2.0 + rounding,
        );
        Self::linear_combination((slope, self), (0.0, self), shift, extra, self.shares())
    }

    /// The larger (`sign` 1) or smaller (−1) of two, as (x + y ± |x − y|) / 2.
    pub(crate) fn extreme(&self, other: &Self, sign: f64) -> Option<Self> {
        let gap = self.minus(other).bounded(self.range.plus(other.range.negated()));
        let chosen = match gap.range.below_zero(false) {
            Some(below) if below == (sign < 0.0) => *self,
            Some(_) => *other,
            None => Self::linear_combination(
                (0.5, &self.plus(other)),
                (0.5 * sign, &gap.apply(Function::Abs)?),
                0.0,
                0.0,
                [0.0; D],
            ),
        };
        let pick = if sign > 0.0 { f64::max } else { f64::min };
        let (mine, theirs) = (self.range, other.range);
        Some(Self {
            range: Interval::new(pick(mine.lo, theirs.lo), pick(mine.hi, theirs.hi)),
            ..chosen
        })
    }

    /// ln(eˣ + eʸ), for forms with bounded ranges.
    ///
    /// It is (1 − k) x + k y + f(y − x), where f(d) = ln(1 + eᵈ) − k d, for any k. As f is convex, it is greatest at
    /// an end of the range of d. For k in 0..1 its least value anywhere is the entropy −k ln k − (1 − k) ln(1 − k).
    pub(crate) fn log_sum_exp(&self, other: &Self) -> Self {
        let gap = other.minus(self).bounded(other.range.plus(self.range.negated()));
        let Interval { lo, hi, .. } = gap.range;
        let (first, last) = (softplus(lo), softplus(hi));
        // The chord's slope gives the least error. Over a short range it has no digits, and the tangent's will do.
        let k =
            if hi - lo > SHORTEST_CHORD { (last - first) / (hi - lo) } else { (lo - first).exp() };
        let k = k.clamp(f64::MIN_POSITIVE, 1.0 - f64::EPSILON);
        let (least, most) =
            (-k * k.ln() - (1.0 - k) * (-k).ln_1p(), (first - k * lo).max(last - k * hi));
        let rounding = AFFINE * (1.0 + self.range.magnitude() + other.range.magnitude());
        let extra = (most - least).abs() / 2.0 + 2.0 * rounding;
        // It rises with both, so its range is that of their ends.
        let at = |x: f64, y: f64| x + softplus(y - x);
        let (mine, theirs) = (self.range, other.range);
        let range = Interval::new(
            at(mine.lo, theirs.lo) - 2.0 * rounding,
            at(mine.hi, theirs.hi) + 2.0 * rounding,
        );
        Self::linear_combination(
            (1.0 - k, self),
            (k, other),
            least.midpoint(most),
            extra,
            gap.shares(),
        )
        .bounded(range)
    }

    /// The same values, give or take `error`.
    pub(crate) fn padded(self, error: f64) -> Self {
        Self {
            remainder: self.remainder + error,
            range: self.range.plus(Interval::new(-error, error)),
            ..self
        }
    }

    /// Sets the range to what both `range` and the form allow.
    #[inline]
    pub(crate) fn bounded(self, range: Interval) -> Self {
        let radius =
            (self.linear_radius() + self.remainder) * (1.0 + AFFINE) + AFFINE * self.centre.abs();
        let own = Interval::new(self.centre - radius, self.centre + radius);
        Self { range: if own.is_bounded() { own.within(range) } else { range }, ..self }
    }
}
