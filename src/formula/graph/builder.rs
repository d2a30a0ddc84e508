//! Builds a graph, by hash-consing (equal subexpressions become one node) and constant folding.
//!
//! Invariant: a node has the real value of what was asked for. Each simplification holds exactly, and tests a constant
//! by its range, never by its rounded value.

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashMapExt};
use indexmap::IndexSet;
use smallvec::SmallVec;

use super::expr::Node;
use super::{Constant, Expr, Id, Op};
use crate::numeric::Function;
use crate::{Error, Result};

/// The solvers recurse on the graph, so its depth is bounded.
const MAX_DEPTH: usize = 400;
/// Twice what a formula of the greatest length can usually have, and some 50 MB.
const MAX_NODES: usize = 500_000;

#[derive(Default)]
pub(crate) struct Builder {
    nodes: IndexSet<Node, FixedState>,
    depths: Vec<usize>,
    /// For each node, whether its form shows that it is never undefined.
    totals: Vec<bool>,
}

impl Builder {
    fn insert(&mut self, op: Op, args: SmallVec<[Id; 3]>) -> Id {
        let depth = 1 + args.iter().map(|&arg| self.depths[arg]).max().unwrap_or(0);
        let is_total = args.iter().all(|&arg| self.totals[arg])
            && match op {
                Op::Constant(ref constant) => constant.range().is_bounded(),
                Op::Apply(function) => {
                    function.is_analytic()
                        || matches!(function, Function::Abs | Function::Floor | Function::Ceil)
                }
                Op::Map(ref map) => map.keeps_finite(),
                Op::Power | Op::Custom(_) => false,
                Op::Variable(_)
                | Op::Sum
                | Op::Product
                | Op::Gap
                | Op::Largest(_)
                | Op::If { .. } => true,
            };
        let (id, new) = self.nodes.insert_full(Node { op, args });
        if new {
            self.depths.push(depth);
            self.totals.push(is_total);
        }
        id
    }

    /// Refuses a graph that is too deep at `id`, or too large.
    pub(crate) fn check_limits(&self, id: Id) -> Result<Id> {
        if self.depths[id] > MAX_DEPTH {
            Err(Error::too_large(format!(
                "operations are nested deeper than the limit of {MAX_DEPTH}"
            )))
        } else if self.nodes.len() > MAX_NODES {
            Err(Error::too_large(format!(
                "there are more operations than the limit of {MAX_NODES}"
            )))
        } else {
            Ok(id)
        }
    }

    pub(crate) fn constant(&mut self, constant: impl Into<Constant>) -> Id {
        self.insert(Op::Constant(constant.into()), SmallVec::new())
    }

    pub(crate) fn variable(&mut self, index: usize) -> Id {
        self.insert(Op::Variable(index), SmallVec::new())
    }

    pub(crate) fn as_constant(&self, id: Id) -> Option<&Constant> {
        self.nodes[id].op.constant()
    }

    /// Whether a node is finite for all finite values of the variables. It may be so even if this says not.
    pub(crate) fn is_total(&self, id: Id) -> bool {
        self.totals[id]
    }

    /// The computed value of a constant.
    pub(crate) fn value(&self, id: Id) -> Option<f64> {
        self.as_constant(id).map(Constant::value)
    }

    /// Whether a node's real value is `value`.
    pub(crate) fn is_exactly(&self, id: Id, value: f64) -> bool {
        self.as_constant(id).is_some_and(|constant| constant.range().is_exactly(value))
    }

    pub(crate) fn apply(&mut self, function: Function, arg: Id) -> Id {
        self.node(Op::Apply(function), [arg])
    }

    pub(crate) fn scaled(&mut self, factor: f64, arg: Id) -> Id {
        let factor = self.constant(factor);
        self.node(Op::Product, [factor, arg])
    }

    pub(crate) fn difference(&mut self, a: Id, b: Id) -> Id {
        let negated = self.scaled(-1.0, b);
        self.node(Op::Sum, [a, negated])
    }

    /// The operation of the associative `like` on other arguments.
    pub(crate) fn regrouped(&mut self, like: &Node, args: Vec<Id>) -> Id {
        let op = match like.op {
            Op::Largest(2..) => Op::Largest(args.len()),
            ref op => op.clone(),
        };
        self.node(op, args)
    }

    /// What is below zero where `a` is below `b`.
    pub(crate) fn gap(&mut self, a: Id, b: Id) -> Id {
        let is_finite =
            |id: Id| self.as_constant(id).is_some_and(|constant| constant.range().is_bounded());
        if is_finite(a) || is_finite(b) {
            self.difference(a, b)
        } else {
            self.node(Op::Gap, [a, b])
        }
    }

    pub(crate) fn node(&mut self, op: Op, args: impl IntoIterator<Item = Id>) -> Id {
        let mut args: SmallVec<[Id; 3]> = args.into_iter().collect();
        let constants: SmallVec<[&Constant; 3]> =
            args.iter().filter_map(|&arg| self.as_constant(arg)).collect();
        let folds = match op {
            Op::Constant(_) | Op::Variable(_) => false,
            Op::Sum | Op::Product => !constants.is_empty(),
            // A branch that is certain stays as it is, and so keeps its fraction.
            Op::If { strict } if self.branch(&args, strict).is_some() => false,
            _ => constants.len() == args.len(),
        };
        let folded = folds.then(|| match constants[..] {
            [only] if matches!(op, Op::Sum | Op::Product) => only.clone(),
            _ => Constant::of(&op, &constants),
        });
        let is_whole = constants.len() == args.len();
        drop(constants);
        match op {
            _ if is_whole && let Some(folded) = folded => return self.constant(folded),
            Op::Sum | Op::Product => {
                args.retain(|arg| self.as_constant(*arg).is_none());
                args.sort_unstable();
                if op == Op::Sum {
                    self.cancel(&mut args);
                }
                let neutral = if op == Op::Sum { 0.0 } else { 1.0 };
                if let Some(folded) = folded.filter(|folded| !folded.range().is_exactly(neutral)) {
                    args.insert(0, self.constant(folded));
                }
            }
            Op::Largest(_) => args.sort_unstable(),
            Op::Power if self.is_exactly(args[1], 0.5) => {
                return self.apply(Function::Sqrt, args[0]);
            }
            Op::Power => {
                match self.as_constant(args[1]).and_then(|exponent| exponent.range().as_exponent())
                {
                    Some(Function::Power(p)) if p == 1.0 => return args[0],
                    Some(Function::Power(p)) if p == -1.0 => {
                        return self.apply(Function::Reciprocal, args[0]);
                    }
                    Some(function) => return self.apply(function, args[0]),
                    None => {}
                }
            }
            Op::If { strict } if let Some(branch) = self.branch(&args, strict) => return branch,
            _ => {}
        }
        if args.len() == 1 && matches!(op, Op::Sum | Op::Product | Op::Largest(_)) {
            args[0]
        } else {
            self.insert(op, args)
        }
    }

    /// What an `if` comes to, where its test is a constant whose sign is decided.
    fn branch(&self, args: &[Id], strict: bool) -> Option<Id> {
        let test = self.as_constant(args[0])?.range();
        if test.is_undefined() {
            return Some(args[0]);
        }
        test.below_zero(strict)
            .filter(|_| !test.may_be_undefined)
            .map(|below| args[if below { 1 } else { 2 }])
    }

    /// Writes `t - t` among sorted terms as `0 * t`, which intervals know to be 0 wherever it is defined.
    fn cancel(&mut self, terms: &mut SmallVec<[Id; 3]>) {
        let (mut spent, mut zeros) = (vec![false; terms.len()], Vec::new());
        for (i, &term) in terms.iter().enumerate() {
            if let (Op::Product, &[sign, inner]) =
                (&self.nodes[term].op, &self.nodes[term].args[..])
                && self.is_exactly(sign, -1.0)
                && let Ok(opposite) = terms.binary_search(&inner)
                && !spent[opposite]
            {
                (spent[i], spent[opposite]) = (true, true);
                zeros.push(self.scaled(0.0, inner));
            }
        }
        *terms = terms
            .iter()
            .zip(spent)
            .filter(|term| !term.1)
            .map(|term| *term.0)
            .chain(zeros)
            .collect();
        terms.sort_unstable();
    }

    /// Copies the nodes `roots` of `from`. Where `replace` gives a node, it stands for the whole subexpression.
    pub(crate) fn import(
        &mut self,
        from: &Expr,
        roots: &[Id],
        mut replace: impl FnMut(&mut Self, Id) -> Option<Id>,
    ) -> Vec<Id> {
        let mut copies = HashMap::new();
        roots
            .iter()
            .map(|&root| self.copy(&|id| &from.nodes[id], root, &mut replace, &mut copies))
            .collect()
    }

    fn copy<'a>(
        &mut self,
        from: &impl Fn(Id) -> &'a Node,
        id: Id,
        replace: &mut impl FnMut(&mut Self, Id) -> Option<Id>,
        copies: &mut HashMap<Id, Id>,
    ) -> Id {
        if let Some(&copy) = copies.get(&id) {
            return copy;
        }
        let copy = replace(self, id).unwrap_or_else(|| {
            let args: SmallVec<[Id; 3]> =
                from(id).args.iter().map(|&arg| self.copy(from, arg, replace, copies)).collect();
            self.node(from(id).op.clone(), args)
        });
        copies.insert(id, copy);
        copy
    }

    /// The expression of `root`, without the nodes that it does not use.
    pub(crate) fn finish(&self, root: Id) -> Expr {
        self.finish_all(&[root]).0
    }

    /// The expression of several results, and their new places.
    pub(crate) fn finish_all(&self, roots: &[Id]) -> (Expr, Vec<Id>) {
        let (expr, places) = self.finish_with_places(roots);
        (expr, roots.iter().filter_map(|&root| places[root]).collect())
    }

    /// The same, with the new place of every node that is kept.
    pub(crate) fn finish_with_places(&self, roots: &[Id]) -> (Expr, Vec<Option<Id>>) {
        let mut used = vec![false; self.nodes.len()];
        roots.iter().for_each(|&root| used[root] = true);
        for id in (0..used.len()).rev() {
            if used[id] {
                self.nodes[id].args.iter().for_each(|&arg| used[arg] = true);
            }
        }
        let (mut nodes, mut places) = (Vec::new(), vec![0; used.len()]);
        for (id, node) in self.nodes.iter().enumerate().filter(|node| used[node.0]) {
            places[id] = nodes.len();
            nodes.push(Node {
                op: node.op.clone(),
                args: node.args.iter().map(|&arg| places[arg]).collect(),
            });
        }
        (
            Expr { nodes },
            used.into_iter().zip(places).map(|(used, place)| used.then_some(place)).collect(),
        )
    }
}

impl Expr {
    /// Copies the whole expression, and returns its root.
    pub(crate) fn copy_into(&self, builder: &mut Builder) -> Id {
        builder.import(self, &[self.root()], |_, _| None)[0]
    }

    /// The same with what `variable` gives for each variable. It does not recurse, and so takes any depth.
    pub(crate) fn substituted(
        &self,
        builder: &mut Builder,
        mut variable: impl FnMut(&mut Builder, usize) -> Id,
    ) -> Id {
        let mut copies: Vec<Id> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            copies.push(match node.op {
                Op::Variable(index) => variable(builder, index),
                ref op => builder.node(op.clone(), node.args.iter().map(|&arg| copies[arg])),
            });
        }
        copies[self.root()]
    }

    /// The most nodes on a path from the root down.
    pub(crate) fn depth(&self) -> usize {
        let mut depths: Vec<usize> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            depths.push(1 + node.args.iter().map(|&arg| depths[arg]).max().unwrap_or(0));
        }
        depths[self.root()]
    }

    /// The subexpression of one node.
    pub(crate) fn with_root(&self, id: Id) -> Self {
        let mut builder = Builder::default();
        let root = builder.import(self, &[id], |_, _| None)[0];
        builder.finish(root)
    }

    /// This expression with what `part` builds in place of the node `id`.
    pub(crate) fn replaced(&self, id: Id, part: impl Fn(&mut Builder) -> Id) -> Self {
        let mut builder = Builder::default();
        let root = builder
            .import(self, &[self.root()], |builder, at| (at == id).then(|| part(builder)))[0];
        builder.finish(root)
    }

    /// This expression with its variables numbered from 0, in order of first appearance.
    pub(crate) fn numbered_by_use(&self) -> Self {
        let mut numbered = self.clone();
        let variables = numbered.nodes.iter_mut().filter(|node| matches!(node.op, Op::Variable(_)));
        variables.enumerate().for_each(|(number, node)| node.op = Op::Variable(number));
        numbered
    }

    /// The nodes `roots` as an expression whose variables are the highest nodes that `is_input` picks.
    /// Returns it, the roots' places in it, and the inputs in the order of its variables.
    pub(crate) fn extract(
        &self,
        roots: &[Id],
        is_input: impl Fn(Id) -> bool,
    ) -> (Expr, Vec<Id>, Vec<Id>) {
        let (mut builder, mut inputs) = (Builder::default(), Vec::new());
        let roots = builder.import(self, roots, |builder, id| {
            is_input(id).then(|| {
                inputs.push(id);
                builder.variable(inputs.len() - 1)
            })
        });
        let (expr, roots) = builder.finish_all(&roots);
        (expr, roots, inputs)
    }
}
