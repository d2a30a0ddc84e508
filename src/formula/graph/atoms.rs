//! Which nodes can have atoms: single values that have a probability of their own.
//!
//! There are two questions, and they err in opposite directions. [`Expr::stepped`] finds the atoms that can be
//! computed, where a rewrite could lose a tie. [`Expr::surely`] proves that there is none of any kind, which
//! the first does not: `abs(x) - x` has no step in it, and is 0 half the time.

use super::expr::{Expr, Id, Op};
use crate::numeric::Function;

/// What is known of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Continuous,
    Discrete,
    /// Discrete, and the result of a formula, so that it may be infinite.
    Computed,
}

/// What holds of a node with probability 1, wherever it is defined.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sure {
    pub(crate) finite: bool,
    /// Finite, and not 0.
    pub(crate) regular: bool,
    /// It takes no one value, finite or not.
    pub(crate) diffuse: bool,
    /// A bit for each of its variables. Some share a bit, so nodes with no bit in common are independent.
    variables: u128,
}

impl Expr {
    /// For each node, whether a discrete variable, a constant or a step can give it an atom.
    pub(crate) fn stepped(&self, kind: impl Fn(usize) -> Kind) -> Vec<bool> {
        let mut stepped: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let is_stepped = |&arg: &Id| stepped[arg];
            // One argument at 0 settles a product or a power, whatever the others are.
            let may_settle =
                |&arg: &Id| stepped[arg] && self.constant(arg).is_none_or(|c| c == 0.0);
            stepped.push(match node.op {
                Op::Variable(index) => kind(index) != Kind::Continuous,
                Op::Apply(Function::Floor | Function::Ceil | Function::Defined) => true,
                Op::Map(ref map) if map.has_levels() => true,
                Op::Largest(_) => node.args.iter().any(is_stepped),
                Op::If { .. } => node.args[1..].iter().any(is_stepped),
                Op::Product | Op::Power if node.args.iter().any(may_settle) => true,
                _ => node.args.iter().all(is_stepped),
            });
        }
        stepped
    }

    /// Whether an atom can reach the root, a comparison, `floor` or `ceil`, where one ulp may decide its fate.
    pub(crate) fn may_tie(&self, stepped: &[bool]) -> bool {
        stepped[self.root()] || self.has_stepped_decision(stepped)
    }

    /// The same, leaving out the root.
    pub(crate) fn has_stepped_decision(&self, stepped: &[bool]) -> bool {
        let decides =
            |op: &Op| matches!(op, Op::If { .. } | Op::Apply(Function::Floor | Function::Ceil));
        self.nodes.iter().any(|node| decides(&node.op) && stepped[node.args[0]])
    }

    /// What can be proved of each node from its form alone.
    pub(crate) fn surely(&self, kind: impl Fn(usize) -> Kind) -> Vec<Sure> {
        let mut all: Vec<Sure> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let args = || node.args.iter().map(|&arg| all[arg]);
            let (variables, repeated) = args().fold((0, 0), |(seen, twice), arg| {
                (seen | arg.variables, twice | seen & arg.variables)
            });
            // Given the others, such an argument is still diffuse, and so is any one-to-one function of it.
            let has_lone_diffuse = args().any(|arg| arg.diffuse && arg.variables & repeated == 0);
            let (finite, regular) = (args().all(|arg| arg.finite), args().all(|arg| arg.regular));
            let nothing = Sure { variables, ..Sure::default() };
            let mut sure = match node.op {
                Op::Variable(index) => Sure {
                    finite: kind(index) != Kind::Computed,
                    regular: false,
                    diffuse: kind(index) == Kind::Continuous,
                    variables: 1 << (index % u128::BITS as usize),
                },
                Op::Constant(ref constant) => {
                    let (range, finite) = (constant.range(), !constant.range().may_be_infinite());
                    Sure { finite, regular: finite && !range.contains(0.0), ..nothing }
                }
                Op::Sum | Op::Gap => {
                    Sure { finite, diffuse: finite && has_lone_diffuse, ..nothing }
                }
                Op::Product => {
                    Sure { finite, regular, diffuse: regular && has_lone_diffuse, ..nothing }
                }
                Op::Apply(Function::Floor | Function::Ceil | Function::Defined) => {
                    Sure { finite, ..nothing }
                }
                // Every other function takes each value at countably many points.
                Op::Apply(function) => {
                    let keeps_off_zero = matches!(
                        function,
                        Function::Reciprocal | Function::Power(_) | Function::Sqrt | Function::Abs
                    );
                    let has_pole = function.has_pole_at_zero();
                    Sure {
                        finite: !function.has_other_poles()
                            && if has_pole { regular } else { finite },
                        regular: keeps_off_zero && regular
                            || matches!(
                                function,
                                Function::Exp | Function::Erfc | Function::NormalCdf
                            ) && finite,
                        diffuse: has_lone_diffuse,
                        variables,
                    }
                }
                Op::Map(ref map) => Sure {
                    finite: finite && map.keeps_finite(),
                    diffuse: has_lone_diffuse && map.keeps_finite() && !map.has_levels(),
                    ..nothing
                },
                // The result is one of the arguments.
                Op::Largest(_) => {
                    Sure { finite, regular, diffuse: args().all(|arg| arg.diffuse), variables }
                }
                Op::If { .. } => Sure {
                    finite: args().skip(1).all(|arg| arg.finite),
                    regular: args().skip(1).all(|arg| arg.regular),
                    ..nothing
                },
                Op::Power | Op::Custom(_) => nothing,
            };
            sure.regular |= sure.diffuse;
            sure.finite |= sure.regular;
            all.push(sure);
        }
        all
    }
}
