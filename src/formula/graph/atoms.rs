//! Which nodes can have atoms (single values with a probability of their own), by abstract interpretation of the
//! formula.
//!
//! There are two questions, and they err in opposite directions. [`Expr::may_have_atom`] finds the atoms that can be
//! computed, where a rewrite could lose a tie. [`Expr::almost_surely`] proves that there is none of any kind, which the
//! first does not: `abs(x) - x` has no step in it, and is 0 half the time.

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
pub(crate) struct AlmostSure {
    pub(crate) finite: bool,
    /// Finite, and not 0.
    pub(crate) nonzero: bool,
    /// It takes no one value, finite or not.
    pub(crate) atomless: bool,
    /// A bit for each of its variables. Some share a bit, so nodes with no bit in common are independent.
    variables: u128,
}

impl Expr {
    /// For each node, whether a discrete variable, a constant or a step can give it an atom.
    pub(crate) fn may_have_atom(&self, kind: impl Fn(usize) -> Kind) -> Vec<bool> {
        let mut may_have_atom: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let of_arg = |&arg: &Id| may_have_atom[arg];
            // One argument at 0 settles a product or a power, whatever the others are.
            let may_settle =
                |&arg: &Id| may_have_atom[arg] && self.constant(arg).is_none_or(|c| c == 0.0);
            may_have_atom.push(match node.op {
                Op::Variable(index) => kind(index) != Kind::Continuous,
                Op::Apply(Function::Floor | Function::Ceil | Function::Defined) => true,
                Op::Map(ref map) if map.has_levels() => true,
                Op::Largest(_) => node.args.iter().any(of_arg),
                Op::If { .. } => node.args[1..].iter().any(of_arg),
                Op::Product | Op::Power if node.args.iter().any(may_settle) => true,
                _ => node.args.iter().all(of_arg),
            });
        }
        may_have_atom
    }

    /// Whether an atom can reach the root, a comparison, `floor` or `ceil`, where one ulp may decide its fate.
    pub(crate) fn may_tie(&self, may_have_atom: &[bool]) -> bool {
        may_have_atom[self.root()] || self.may_tie_in_a_decision(may_have_atom)
    }

    /// The same, leaving out the root.
    pub(crate) fn may_tie_in_a_decision(&self, may_have_atom: &[bool]) -> bool {
        let decides =
            |op: &Op| matches!(op, Op::If { .. } | Op::Apply(Function::Floor | Function::Ceil));
        self.nodes.iter().any(|node| decides(&node.op) && may_have_atom[node.args[0]])
    }

    /// What can be proved of each node from its form alone.
    pub(crate) fn almost_surely(&self, kind: impl Fn(usize) -> Kind) -> Vec<AlmostSure> {
        let mut all: Vec<AlmostSure> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let args = || node.args.iter().map(|&arg| all[arg]);
            let (variables, repeated) = args().fold((0, 0), |(seen, twice), arg| {
                (seen | arg.variables, twice | seen & arg.variables)
            });
            // Given the others, such an argument is still atomless, and so is any one-to-one function of it.
            let has_independent_atomless =
                args().any(|arg| arg.atomless && arg.variables & repeated == 0);
            let (finite, nonzero) = (args().all(|arg| arg.finite), args().all(|arg| arg.nonzero));
            let nothing = AlmostSure { variables, ..AlmostSure::default() };
            let mut facts = match node.op {
                Op::Variable(index) => AlmostSure {
                    finite: kind(index) != Kind::Computed,
                    nonzero: false,
                    atomless: kind(index) == Kind::Continuous,
                    variables: 1 << (index % u128::BITS as usize),
                },
                Op::Constant(ref constant) => {
                    let (range, finite) = (constant.range(), !constant.range().may_be_infinite());
                    AlmostSure { finite, nonzero: finite && !range.contains(0.0), ..nothing }
                }
                Op::Sum | Op::Gap => {
                    AlmostSure { finite, atomless: finite && has_independent_atomless, ..nothing }
                }
                Op::Product => AlmostSure {
                    finite,
                    nonzero,
                    atomless: nonzero && has_independent_atomless,
                    ..nothing
                },
                Op::Apply(Function::Floor | Function::Ceil | Function::Defined) => {
                    AlmostSure { finite, ..nothing }
                }
                // Every other function takes each value at countably many points.
                Op::Apply(function) => {
                    let keeps_off_zero = matches!(
                        function,
                        Function::Reciprocal | Function::Power(_) | Function::Sqrt | Function::Abs
                    );
                    let has_pole = function.has_pole_at_zero();
                    AlmostSure {
                        finite: !function.has_other_poles()
                            && if has_pole { nonzero } else { finite },
                        nonzero: keeps_off_zero && nonzero
                            || matches!(
                                function,
                                Function::Exp | Function::Erfc | Function::NormalCdf
                            ) && finite,
                        atomless: has_independent_atomless,
                        variables,
                    }
                }
                Op::Map(ref map) => AlmostSure {
                    finite: finite && map.keeps_finite(),
                    atomless: has_independent_atomless && map.keeps_finite() && !map.has_levels(),
                    ..nothing
                },
                // The result is one of the arguments.
                Op::Largest(_) => AlmostSure {
                    finite,
                    nonzero,
                    atomless: args().all(|arg| arg.atomless),
                    variables,
                },
                Op::If { .. } => AlmostSure {
                    finite: args().skip(1).all(|arg| arg.finite),
                    nonzero: args().skip(1).all(|arg| arg.nonzero),
                    ..nothing
                },
                Op::Power | Op::Custom(_) => nothing,
            };
            facts.nonzero |= facts.atomless;
            facts.finite |= facts.nonzero;
            all.push(facts);
        }
        all
    }
}
