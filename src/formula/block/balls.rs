//! A program's values at a block of points, each with a running error bound: midpoint–radius ("ball") arithmetic.
//!
//! The radii are small, so each operation takes one evaluation and a bound on its slope, where an interval takes two.
//!
//! Invariant: where a radius is finite, the node is defined, and its ball holds all that
//! [`Expr::enclose`](crate::formula::Expr::enclose) allows for. A ball of radius 0 is the decimal that its midpoint
//! stands for. Anything else (a pole, an overflow, the edge of a domain) leaves a radius that is infinite or NaN.

use multiversion::multiversion;
use smallvec::SmallVec;

use super::{Coefficient, Instruction, Program, Step, is_small_power};
use crate::formula::graph::Op;
use crate::numeric::Function;
use crate::numeric::columns::{exp_or_nan, has_nan, kth_largest, ln_or_nan, only_if};
use crate::rigorous::Interval;
use crate::rigorous::allowance::{DECIMAL, ELEMENTARY, EXPONENT, OPERATION};

/// The tangent's bound holds while the radius, times 1 plus the tangent's size, is under this.
const TANGENT_RADIUS: f64 = 0.1;

/// A midpoint and a radius.
type Ball = (f64, f64);

const UNDECIDED: Ball = (f64::NAN, f64::NAN);

/// One node's balls, for a block.
#[derive(Clone, Default)]
pub(crate) struct Balls {
    pub(crate) midpoints: Vec<f64>,
    pub(crate) radii: Vec<f64>,
}

impl Program {
    /// The first output's balls at `size` points. `fill` writes one variable's. The program must be for binary rounding.
    pub(crate) fn balls<'a>(
        &self,
        size: usize,
        fill: &mut dyn FnMut(usize, &mut Balls),
        registers: &'a mut Vec<Balls>,
    ) -> &'a Balls {
        registers.resize(self.registers.max(registers.len()), Balls::default());
        for step in &self.steps {
            let mut out = std::mem::take(&mut registers[step.result]);
            out.midpoints.resize(size, 0.0);
            out.radii.resize(size, 0.0);
            match step.instruction {
                Instruction::Plain(Op::Variable(index)) => fill(index, &mut out),
                _ => execute(step, registers, &mut out),
            }
            registers[step.result] = out;
        }
        &registers[self.outputs[0]]
    }
}

impl Balls {
    /// Whether each is below zero, if its sign is plain.
    pub(crate) fn signs(&self) -> impl Iterator<Item = Option<bool>> {
        self.iter().map(|(value, radius)| (value.abs() > radius).then_some(value < 0.0))
    }

    /// Each as an interval, if its radius is under this share of its size.
    pub(crate) fn narrow_ranges(&self, share: f64) -> impl Iterator<Item = Option<Interval>> {
        self.iter().map(move |ball| {
            (ball.1 < share * ball.0.abs())
                .then(|| ends(ball))
                .map(|[lo, hi]| Interval::new(lo, hi))
        })
    }

    /// Sets each ball to hold an interval.
    pub(crate) fn set_ranges(&mut self, ranges: impl Iterator<Item = Interval>) {
        self.update(ranges, |_, range| of_interval(range));
    }

    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = Ball> {
        self.midpoints.iter().copied().zip(self.radii.iter().copied())
    }

    /// Replaces each ball by `f` of it and of its place's item.
    #[inline(always)]
    fn update<T>(&mut self, items: impl Iterator<Item = T>, f: impl Fn(Ball, T) -> Ball) {
        for ((midpoint, radius), item) in self.midpoints.iter_mut().zip(&mut self.radii).zip(items)
        {
            (*midpoint, *radius) = f((*midpoint, *radius), item);
        }
    }

    #[inline(always)]
    fn set(&mut self, arg: &Self, f: impl Fn(Ball) -> Ball) {
        self.update(arg.iter(), |_, ball| f(ball));
    }

    fn fill(&mut self, (midpoint, radius): Ball) {
        self.midpoints.fill(midpoint);
        self.radii.fill(radius);
    }

    /// Sets one ball to hold a lower and an upper end.
    pub(crate) fn set_ends(&mut self, place: usize, ends: [f64; 2]) {
        (self.midpoints[place], self.radii[place]) = of_ends(ends);
    }
}

#[inline(always)]
fn of_ends([lo, hi]: [f64; 2]) -> Ball {
    let (midpoint, half) = (0.5 * lo + 0.5 * hi, 0.5 * (hi - lo));
    if half == 0.0 { (lo, hi - lo) } else { rounded(midpoint, half, OPERATION) }
}

#[inline(always)]
fn ends((midpoint, radius): Ball) -> [f64; 2] {
    let radius = if radius == 0.0 { 0.0 } else { rounded(midpoint, radius, OPERATION).1 };
    [midpoint - radius, midpoint + radius]
}

#[inline(always)]
fn of_interval(range: Interval) -> Ball {
    if range.is_bounded() { of_ends([range.lo, range.hi]) } else { UNDECIDED }
}

impl From<Coefficient> for Ball {
    fn from(own: Coefficient) -> Self {
        (own.value, own.error)
    }
}

/// Adds an operation's own relative `error`. That acts on any value in the ball, and the radius itself has been rounded
/// a few times. The least normal double covers an underflow.
#[inline(always)]
fn rounded(midpoint: f64, radius: f64, error: f64) -> Ball {
    (midpoint, radius * (1.0 + 2.0 * error) + (error * midpoint.abs() + f64::MIN_POSITIVE))
}

/// The radius with the distance to the midpoint's decimal, for a function that may magnify that.
#[inline(always)]
fn with_decimal((midpoint, radius): Ball) -> f64 {
    radius + DECIMAL * midpoint.abs()
}

/// The operands' own errors count at their size, not the sum's.
#[inline(always)]
fn plus(a: Ball, b: Ball) -> Ball {
    rounded(a.0 + b.0, a.1 + b.1 + OPERATION * (a.0.abs() + b.0.abs()), OPERATION)
}

#[inline(always)]
fn times(a: Ball, b: Ball) -> Ball {
    rounded(a.0 * b.0, (a.0.abs() + a.1) * b.1 + b.0.abs() * a.1, OPERATION)
}

/// For a relative radius ρ up to 1/2, a bound on 1 / (1 − ρ) − 1. That bounds the change in the logarithm, the
/// relative change in the reciprocal, and twice that in the square root.
#[inline(always)]
fn relative_change(ball: Ball) -> f64 {
    let share = with_decimal(ball) / ball.0.abs();
    only_if(share <= 0.5, share * (1.0 + 2.0 * share))
}

#[inline(always)]
fn scaled_by_change(value: f64, change: f64) -> Ball {
    rounded(value, value.abs() * change, ELEMENTARY)
}

/// eʳ − 1 is at most r (1 + r), for r up to 1.
#[inline(always)]
fn exp(ball: Ball) -> Ball {
    let radius = with_decimal(ball);
    scaled_by_change(exp_or_nan(ball.0), only_if(radius <= 1.0, radius * (1.0 + radius)))
}

#[inline(always)]
fn ln(ball: Ball) -> Ball {
    rounded(ln_or_nan(ball.0), relative_change(ball), ELEMENTARY)
}

/// A sine or a cosine with this `value` has the slope √(1 − value²) at the midpoint, and that changes by the radius at
/// most.
fn sinusoid(ball: Ball, value: f64) -> Ball {
    let (radius, slope) = (with_decimal(ball), (1.0 - value * value + 4.0 * ELEMENTARY).sqrt());
    rounded(value, radius * (slope + radius), ELEMENTARY)
}

/// tan(x + r) − tan x is t (1 + tan² x) / (1 − t tan x), where t = tan r. With c = r (1 + |tan x|) under a tenth, that
/// is under r (1 + tan² x) (1 + 2c).
fn tan(ball: Ball) -> Ball {
    let (value, radius) = (ball.0.tan(), with_decimal(ball));
    let bend = radius * (1.0 + value.abs());
    let change = radius * (1.0 + value * value) * (1.0 + 2.0 * bend);
    rounded(value, only_if(bend < TANGENT_RADIUS, change), ELEMENTARY)
}

#[multiversion(targets("x86_64+avx2"))]
fn execute(step: &Step, registers: &[Balls], out: &mut Balls) {
    let args: SmallVec<[&Balls; 8]> = step.args.iter().map(|&arg| &registers[arg]).collect();
    match &step.instruction {
        Instruction::Linear { constant, weights } => {
            // No running sum is larger than the terms' sizes together, so each term bears every operation's error.
            let share = (weights.len() + 2) as f64 * OPERATION;
            let underflow = (weights.len() + 1) as f64 * f64::MIN_POSITIVE;
            out.fill((
                constant.value,
                (constant.error + share * constant.value.abs()) * (1.0 + share) + underflow,
            ));
            for (&Coefficient { value, error }, arg) in weights.iter().zip(args) {
                let (by_radius, by_size) = (
                    (value.abs() + error) * (1.0 + 2.0 * share),
                    (error + share * value.abs()) * (1.0 + share) + f64::MIN_POSITIVE,
                );
                out.update(arg.iter(), |sum, x| {
                    (sum.0 + value * x.0, sum.1 + (by_radius * x.1 + by_size * x.0.abs()))
                });
            }
            // An overflow must show in the radius.
            out.update(std::iter::repeat(()), |sum, ()| (sum.0, sum.1 + 0.0 * sum.0));
        }
        Instruction::Product { factor } => {
            out.fill((*factor).into());
            for arg in args {
                out.update(arg.iter(), times);
            }
        }
        Instruction::Plain(Op::Constant(constant)) => out.fill(of_interval(constant.range())),
        Instruction::Plain(op) => {
            vectorised(op, &args, out);
            if has_nan(&out.radii) {
                by_intervals(op, &args, out);
            }
        }
    }
}

/// Leaves a radius of NaN where intervals have to be used.
#[inline(always)]
fn vectorised(op: &Op, args: &[&Balls], out: &mut Balls) {
    match *op {
        Op::Apply(Function::Reciprocal) => {
            out.set(args[0], |x| scaled_by_change(x.0.recip(), relative_change(x)))
        }
        Op::Apply(Function::Sqrt) => {
            out.set(args[0], |x| scaled_by_change(x.0.sqrt(), 0.5 * relative_change(x)))
        }
        Op::Apply(Function::Abs) => out.set(args[0], |x| (x.0.abs(), x.1)),
        Op::Apply(Function::Exp) => out.set(args[0], exp),
        Op::Apply(Function::Ln) => out.set(args[0], ln),
        Op::Apply(Function::Power(p)) if is_small_power(p.0) => {
            out.set(args[0], |x| x);
            (1..p.0 as usize).for_each(|_| out.update(args[0].iter(), times));
        }
        Op::Apply(Function::Power(p)) => {
            out.set(args[0], ln);
            out.update(std::iter::repeat((p.0, EXPONENT * p.abs())), |log, exponent| {
                exp(times(log, exponent))
            });
        }
        Op::Power => {
            out.set(args[0], ln);
            out.update(args[1].iter(), |log, exponent| exp(times(log, exponent)));
        }
        Op::Apply(Function::Sin) => out.set(args[0], |x| sinusoid(x, x.0.sin())),
        Op::Apply(Function::Cos) => out.set(args[0], |x| sinusoid(x, x.0.cos())),
        Op::Apply(Function::Tan) => out.set(args[0], tan),
        Op::Map(ref map) => out.set(args[0], |x| {
            if x.1.is_finite() { of_ends(map.quick_image(ends(x))) } else { UNDECIDED }
        }),
        Op::Gap => out.update(args[0].iter().zip(args[1].iter()), |_, (a, b)| plus(a, (-b.0, b.1))),
        // An order statistic rises with each argument.
        Op::Largest(k) => {
            let [lo, hi] = [0, 1].map(|side| {
                let of_arg = |arg: &&Balls| {
                    arg.iter().map(|ball| only_if(ball.1.is_finite(), ends(ball)[side])).collect()
                };
                let columns: Vec<Vec<f64>> = args.iter().map(of_arg).collect();
                let mut ranked = vec![0.0; out.radii.len()];
                kth_largest(k, &columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut ranked);
                ranked
            });
            out.update(lo.into_iter().zip(hi), |_, ends| of_ends(ends.into()));
        }
        Op::If { .. } => {
            out.update(
                args[0].iter().zip(args[1].iter().zip(args[2].iter())),
                |_, (test, (then, otherwise))| {
                    if test.0 < -test.1 {
                        then
                    } else if test.0 > test.1 {
                        otherwise
                    } else {
                        UNDECIDED
                    }
                },
            );
        }
        _ => out.fill(UNDECIDED),
    }
}

/// Fills in the undecided places whose arguments are all bounded.
fn by_intervals(op: &Op, args: &[&Balls], out: &mut Balls) {
    for i in 0..out.radii.len() {
        if out.radii[i].is_nan() && args.iter().all(|arg| arg.radii[i].is_finite()) {
            let ranges = args.iter().map(|arg| ends((arg.midpoints[i], arg.radii[i])));
            let range = op.on_intervals(ranges.map(|[lo, hi]| Interval::new(lo, hi)));
            (out.midpoints[i], out.radii[i]) = of_interval(range);
        }
    }
}
