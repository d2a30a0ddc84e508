//! Proves that a formula is monotone in a variable, by interval slopes (forward-mode differentiation over intervals).
//!
//! Invariant: a node's interval of slopes contains its difference quotient between any two points of the box that
//! differ in that variable alone. A jump upwards is a slope of +∞.

use super::expr::{Expr, Op};
use crate::numeric::Function;
use crate::rigorous::Interval;

/// A little over 2 / √π, the slope of erf at 0.
const STEEPEST_ERF: f64 = 1.129;
/// A little over 1 / √(2π).
const STEEPEST_NORMAL_CDF: f64 = 0.399;
/// The gamma function of a positive argument falls up to somewhere between these, and then rises.
const GAMMA_TURN: (f64, f64) = (1.4616, 1.4617);

/// Whether the value never falls, or never rises, as a variable rises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Trend {
    Rising,
    Falling,
}

/// The slopes of a function, over arguments within its domain.
pub(super) fn slopes(function: Function, argument: Interval, value: Interval) -> Option<Interval> {
    let square = |x: Interval| x.apply(Function::Power(2.0.into()));
    let (one, reciprocal) = (Interval::point(1.0), |x: Interval| x.apply(Function::Reciprocal));
    let rising = Interval::new(0.0, f64::INFINITY);
    Some(match function {
        // A pole is a jump against the slope.
        Function::Reciprocal if argument.contains(0.0) => return None,
        Function::Power(exponent) if exponent.0 < 0.0 && argument.contains(0.0) => return None,
        Function::Tan if !value.is_bounded() => return None,
        Function::Reciprocal => square(value).negated(),
        Function::Power(exponent) => {
            // x^(k − 1), by way of the value, so that k − 1 need not be rounded. At 0 only its sign is known.
            let lowered = match () {
                () if !argument.contains(0.0) => value.times(reciprocal(argument)),
                () if argument.lo >= 0.0 || exponent.0 % 2.0 == 1.0 => rising,
                () => return None,
            };
            Interval::point(exponent.0).nearby().times(lowered)
        }
        Function::Sqrt if value.lo > 0.0 => reciprocal(value.plus(value)),
        Function::Ln if argument.lo > 0.0 => reciprocal(argument),
        Function::Abs if argument.lo >= 0.0 => one,
        Function::Abs if argument.hi <= 0.0 => one.negated(),
        Function::Abs | Function::Defined => Interval::new(-1.0, 1.0),
        Function::Exp => value,
        Function::Sin => argument.apply(Function::Cos),
        Function::Cos => argument.apply(Function::Sin).negated(),
        Function::Tan => one.plus(square(value)),
        Function::Sinh => argument.apply(Function::Cosh),
        Function::Cosh => argument.apply(Function::Sinh),
        Function::Atan | Function::Tanh => Interval::new(0.0, 1.0),
        Function::Acos => rising.negated(),
        Function::Erf => Interval::new(0.0, STEEPEST_ERF),
        Function::Erfc => Interval::new(-STEEPEST_ERF, 0.0),
        Function::NormalCdf => Interval::new(0.0, STEEPEST_NORMAL_CDF),
        Function::NormalQuantile => rising,
        Function::Gamma if argument.lo > GAMMA_TURN.1 => rising,
        Function::Gamma if argument.lo > 0.0 && argument.hi < GAMMA_TURN.0 => rising.negated(),
        Function::Gamma => return None,
        Function::Sqrt
        | Function::Ln
        | Function::Log10
        | Function::Asin
        | Function::Floor
        | Function::Ceil => rising,
    })
}

/// Only the ends of a slope count: it has no ties, and an infinite slope times a level argument is level.
fn ends(slope: Interval) -> Interval {
    Interval::new(slope.lo, slope.hi).known_finite(true)
}

impl Expr {
    /// The root's trend in one variable over a box, if it can be proved. `ranges` are every node's, from
    /// [`enclose`](Self::enclose).
    pub(crate) fn trend(&self, variable: usize, ranges: &[Interval]) -> Option<Trend> {
        let depends = self.reaches(|op| *op == Op::Variable(variable));
        let mut all: Vec<Interval> = Vec::with_capacity(self.nodes.len());
        for (id, node) in self.nodes.iter().enumerate() {
            if !depends[id] {
                all.push(Interval::point(0.0));
                continue;
            }
            let mut involved = node.args.iter().chain([&id]).map(|&id| ranges[id]);
            involved
                .all(|range| !range.may_be_undefined && !range.may_be_infinite())
                .then_some(())?;
            let (args, moving) =
                (&node.args, || node.args.iter().copied().filter(|&arg| depends[arg]));
            let chain = |function: Function| {
                Some(ends(slopes(function, ranges[args[0]], ranges[id])?).times(all[args[0]]))
            };
            let slope = match node.op {
                Op::Variable(_) => Interval::point(1.0),
                Op::Sum => moving().map(|arg| all[arg]).reduce(Interval::plus)?,
                Op::Gap => all[args[0]].plus(all[args[1]].negated()),
                // The product rule holds for differences too, with each other factor at one point or the other.
                Op::Product => {
                    let term = |i: usize| {
                        let others =
                            (0..args.len()).filter(|&j| j != i).map(|j| ends(ranges[args[j]]));
                        others.fold(all[args[i]], Interval::times)
                    };
                    (0..args.len())
                        .filter(|&i| depends[args[i]])
                        .map(term)
                        .reduce(Interval::plus)?
                }
                Op::Apply(function) => chain(function)?,
                Op::Map(ref map) => ends(map.slopes(ranges[args[0]])).times(all[args[0]]),
                // a^b is exp(b ln a).
                Op::Power if ranges[args[0]].lo > 0.0 => {
                    let (base, exponent) = (ranges[args[0]], ends(ranges[args[1]]));
                    let by_base =
                        exponent.times(ends(base.apply(Function::Reciprocal))).times(all[args[0]]);
                    let by_exponent = ends(base.apply(Function::Ln)).times(all[args[1]]);
                    ends(ranges[id]).times(by_base.plus(by_exponent))
                }
                Op::Largest(_) => args.iter().map(|&arg| all[arg]).reduce(Interval::hull)?,
                Op::If { strict } => match ranges[args[0]].below_zero(strict) {
                    Some(below) => all[args[if below { 1 } else { 2 }]],
                    None if !depends[args[0]] => all[args[1]].hull(all[args[2]]),
                    None => return None,
                },
                Op::Power | Op::Constant(_) | Op::Custom(_) => return None,
            };
            all.push(ends(slope));
        }
        match all[self.root()] {
            slope if slope.lo >= 0.0 => Some(Trend::Rising),
            slope if slope.hi <= 0.0 => Some(Trend::Falling),
            _ => None,
        }
    }
}
