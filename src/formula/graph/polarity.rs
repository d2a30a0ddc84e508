//! Which way a structure moves with each of its variables, read off its form in one pass (the chain rule
//! on signs).
//!
//! Unlike `trend`, this follows the values as computed, and passes through poles, branches and the operators of
//! systems.

use super::eval::Rounding;
use super::expr::{Expr, Node, Op};
use super::trend::slopes;
use crate::numeric::Function;
use crate::rigorous::Interval;

/// What a result may do as one argument rises and the others stay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Polarity {
    pub(crate) may_rise: bool,
    pub(crate) may_fall: bool,
}

/// The least and the greatest value of a node.
type Extent = (f64, f64);

impl Polarity {
    const RISING: Self = Self { may_rise: true, may_fall: false };
    const FALLING: Self = Self { may_rise: false, may_fall: true };
    const MIXED: Self = Self { may_rise: true, may_fall: true };

    pub(crate) fn is_mixed(self) -> bool {
        self == Self::MIXED
    }

    fn of_slopes((lo, hi): Extent) -> Self {
        if lo <= hi { Self { may_rise: hi > 0.0, may_fall: lo < 0.0 } } else { Self::MIXED }
    }

    /// The chain rule.
    fn times(self, other: Self) -> Self {
        Self {
            may_rise: self.may_rise && other.may_rise || self.may_fall && other.may_fall,
            may_fall: self.may_rise && other.may_fall || self.may_fall && other.may_rise,
        }
    }

    fn or(self, other: Self) -> Self {
        Self {
            may_rise: self.may_rise || other.may_rise,
            may_fall: self.may_fall || other.may_fall,
        }
    }
}

/// The polarity of a node in its argument number `place`.
fn in_argument(node: &Node, place: usize, ranges: &[Extent]) -> Polarity {
    let range = |place: usize| ranges[node.args[place]];
    let first = Interval::new(range(0).0, range(0).1);
    let of = |slopes: Interval| Polarity::of_slopes((slopes.lo, slopes.hi));
    match node.op {
        Op::Sum | Op::Largest(_) => Polarity::RISING,
        Op::Gap => [Polarity::RISING, Polarity::FALLING][place],
        Op::Product => {
            let others = (0..node.args.len()).filter(|&other| other != place);
            others
                .map(|other| Polarity::of_slopes(range(other)))
                .fold(Polarity::RISING, Polarity::times)
        }
        // 1 / 0 is +∞, so the pole is at the end of the range.
        Op::Apply(Function::Reciprocal) if first.lo >= 0.0 => Polarity::FALLING,
        Op::Apply(Function::Power(exponent)) if first.lo >= 0.0 => {
            Polarity::of_slopes((exponent.0, exponent.0))
        }
        Op::Apply(function) => {
            slopes(function, first, first.apply(function)).map_or(Polarity::MIXED, of)
        }
        Op::Map(ref map) => of(map.slopes(first)),
        Op::If { .. } if place > 0 => Polarity::RISING,
        // A rising test leads from the first branch to the second.
        Op::If { .. } => Polarity::of_slopes((range(2).0 - range(1).1, range(2).1 - range(1).0)),
        Op::Custom(ref custom) if custom.operator.rises() => Polarity::RISING,
        Op::Custom(_) | Op::Power | Op::Constant(_) | Op::Variable(_) => Polarity::MIXED,
    }
}

/// A monotone node has its extremes at two corners.
fn range_of(node: &Node, ranges: &[Extent]) -> Extent {
    const ANY: Extent = (f64::NEG_INFINITY, f64::INFINITY);
    let polarities: Vec<Polarity> =
        (0..node.args.len()).map(|place| in_argument(node, place, ranges)).collect();
    let args = node.args.iter().map(|&arg| ranges[arg]);
    let range = if polarities.iter().any(|polarity| polarity.is_mixed()) {
        let range = node.op.on_intervals(args.map(|(lo, hi)| Interval::new(lo, hi)));
        (range.lo, range.hi)
    } else {
        let corner = |is_top: bool| {
            let ends = args
                .clone()
                .zip(&polarities)
                .map(|((lo, hi), polarity)| if is_top == polarity.may_fall { lo } else { hi });
            node.op.on_numbers(ends, Rounding::Decimal)
        };
        (corner(false), corner(true))
    };
    if range.0 <= range.1 { range } else { ANY }
}

impl Expr {
    /// The least and the greatest value of each node, given those of each variable. They may be too wide.
    pub(crate) fn ranges(&self, variables: &[Extent]) -> Vec<Extent> {
        let mut ranges: Vec<Extent> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            ranges.push(match node.op {
                Op::Variable(index) => variables[index],
                Op::Constant(ref constant) => (constant.value(), constant.value()),
                _ => range_of(node, &ranges),
            });
        }
        ranges
    }

    /// The root's polarity in each of the `variables`, within their ranges. It is mixed wherever the form does not show
    /// otherwise.
    pub(crate) fn polarities(&self, variables: &[Extent]) -> Vec<Polarity> {
        let ranges = self.ranges(variables);
        let (mut of_nodes, mut found) = (
            vec![Polarity::default(); self.nodes.len()],
            vec![Polarity::default(); variables.len()],
        );
        of_nodes[self.root()] = Polarity::RISING;
        for (id, node) in self.nodes.iter().enumerate().rev() {
            for (place, &arg) in node.args.iter().enumerate() {
                of_nodes[arg] =
                    of_nodes[arg].or(of_nodes[id].times(in_argument(node, place, &ranges)));
            }
            if let Op::Variable(index) = node.op {
                found[index] = of_nodes[id];
            }
        }
        found
    }
}
