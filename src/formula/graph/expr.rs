//! A formula as a directed acyclic graph of operations.

use smallvec::SmallVec;

use super::constant::Constant;
use super::map::Map;
use super::operator::Custom;
use crate::numeric::Function;

/// A node's place in its [`Expr`].
pub(crate) type Id = usize;

/// An operation. NaN stands for an undefined value, and spreads through all but the branch not taken.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Constant(Constant),
    Variable(usize),
    /// At most one argument is a constant, and it is the first. Likewise for `Product`.
    Sum,
    Product,
    /// The first argument less the second, but 0 if they are the same infinity: the test of a comparison.
    Gap,
    Power,
    Apply(Function),
    Map(Map),
    /// The k-th largest argument: 1 is the maximum.
    Largest(usize),
    /// The second argument if the first is below zero (or at zero, unless strict), and else the third.
    If {
        strict: bool,
    },
    Custom(Custom),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub(crate) op: Op,
    pub(crate) args: SmallVec<[Id; 3]>,
}

/// Nodes in an order where arguments come first. Equal subexpressions are one node.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Expr {
    pub(crate) nodes: Vec<Node>,
}

impl Expr {
    /// The last node, which is the result of an expression that has one.
    pub(crate) fn root(&self) -> Id {
        self.nodes.len() - 1
    }

    /// The computed value of a constant. Its real one is in [`Constant::range`].
    pub(crate) fn constant(&self, id: Id) -> Option<f64> {
        self.nodes[id].op.constant().map(Constant::value)
    }

    /// The constant of a sum or a product.
    pub(crate) fn leading_constant(&self, id: Id) -> Option<&Constant> {
        self.nodes[*self.nodes[id].args.first()?].op.constant()
    }

    /// The variables that occur, in order of first appearance.
    pub(crate) fn variables(&self) -> impl Iterator<Item = usize> {
        self.nodes.iter().filter_map(|node| match node.op {
            Op::Variable(index) => Some(index),
            _ => None,
        })
    }

    /// Whether some operation is a closure, which only numbers can pass through.
    pub(crate) fn is_opaque(&self) -> bool {
        self.operators().any(|custom| custom.operator.is_opaque())
    }

    /// Its operations from outside the formula language.
    pub(crate) fn operators(&self) -> impl Iterator<Item = &Custom> {
        self.nodes.iter().filter_map(|node| match &node.op {
            Op::Custom(custom) => Some(custom),
            _ => None,
        })
    }

    /// The same with one of those in the place of another.
    pub(crate) fn with_operator(&self, old: &Custom, new: &Custom) -> Self {
        let (mut replaced, old) = (self.clone(), Op::Custom(old.clone()));
        let nodes = replaced.nodes.iter_mut().filter(|node| node.op == old);
        nodes.for_each(|node| node.op = Op::Custom(new.clone()));
        replaced
    }

    /// What the lines of its maps cost together. See [`Mapping::cost`](super::Mapping::cost).
    pub(crate) fn cost_of_maps(&self) -> usize {
        self.nodes.iter().map(|node| if let Op::Map(map) = &node.op { map.cost() } else { 0 }).sum()
    }

    /// Whether it has an `abs`, a `min` or the like, by which a continuous variable can give it an atom.
    pub(crate) fn is_kinked(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node.op, Op::Largest(_) | Op::Apply(Function::Abs)))
    }

    /// Whether the value may jump or be level, so that its derivative says little of where it goes.
    pub(crate) fn may_have_steps(&self) -> bool {
        self.nodes.iter().any(|node| match node.op {
            Op::Apply(Function::Floor | Function::Ceil) | Op::If { .. } => true,
            Op::Custom(ref custom) => custom.operator.is_opaque(),
            Op::Map(ref map) => map.has_levels(),
            _ => false,
        })
    }

    /// Whether some operation is a closure that should be given whole blocks of points.
    pub(crate) fn wants_blocks(&self) -> bool {
        self.operators().any(|custom| custom.operator.wants_blocks())
    }

    /// For each node, how often it is an argument.
    pub(crate) fn uses(&self) -> Vec<u32> {
        let mut uses = vec![0; self.nodes.len()];
        self.nodes.iter().flat_map(|node| &node.args).for_each(|&arg| uses[arg] += 1);
        uses
    }

    /// For each node, whether it is or depends on a node that `test` picks.
    pub(crate) fn reaches(&self, test: impl Fn(&Op) -> bool) -> Vec<bool> {
        let mut marks: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            marks.push(test(&node.op) || node.args.iter().any(|&arg| marks[arg]));
        }
        marks
    }
}

impl Op {
    pub(crate) fn constant(&self) -> Option<&Constant> {
        if let Self::Constant(constant) = self { Some(constant) } else { None }
    }
}

impl Node {
    /// Whether the arguments may be regrouped freely.
    pub(crate) fn is_associative(&self) -> bool {
        match self.op {
            Op::Sum | Op::Product => true,
            Op::Largest(k) => k == 1 || k == self.args.len(),
            _ => false,
        }
    }
}
