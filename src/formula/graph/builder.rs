//! Builds a graph, merging equal subexpressions and folding constants.

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashMapExt};
use indexmap::IndexSet;
use smallvec::SmallVec;

use super::expr::Node;
use super::{Expr, Id, Op, Rounding};
use crate::numeric::Function;
use crate::{Error, Result};

/// The solvers recurse on the graph, so its depth is bounded.
const MAX_DEPTH: usize = 400;
const MAX_NODES: usize = 500_000;

#[derive(Default)]
pub(crate) struct Builder {
    nodes: IndexSet<Node, FixedState>,
    depths: Vec<usize>,
}

impl Builder {
    fn insert(&mut self, op: Op, args: SmallVec<[Id; 3]>) -> Id {
        let depth = 1 + args.iter().map(|&arg| self.depths[arg]).max().unwrap_or(0);
        let (id, new) = self.nodes.insert_full(Node { op, args });
        if new {
            self.depths.push(depth);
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

    pub(crate) fn constant(&mut self, value: f64) -> Id {
        self.insert(Op::Constant((value + 0.0).into()), SmallVec::new())
    }

    pub(crate) fn variable(&mut self, index: usize) -> Id {
        self.insert(Op::Variable(index), SmallVec::new())
    }

    pub(crate) fn value(&self, id: Id) -> Option<f64> {
        match self.nodes[id].op {
            Op::Constant(value) => Some(value.0),
            _ => None,
        }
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

    pub(crate) fn node(&mut self, op: Op, args: impl IntoIterator<Item = Id>) -> Id {
        let mut args: SmallVec<[Id; 3]> = args.into_iter().collect();
        let constants: SmallVec<[f64; 3]> =
            args.iter().filter_map(|&arg| self.value(arg)).collect();
        let folded = || op.on_numbers(constants.iter().copied(), Rounding::Decimal);
        match op {
            Op::Constant(_) | Op::Variable(_) => {}
            _ if constants.len() == args.len() => return self.constant(folded()),
            Op::Sum | Op::Product => {
                args.retain(|arg| self.value(*arg).is_none());
                args.sort_unstable();
                if op == Op::Sum {
                    self.cancel(&mut args);
                }
                if folded() != if op == Op::Sum { 0.0 } else { 1.0 } {
                    args.insert(0, self.constant(folded()));
                }
            }
            Op::Largest(_) => args.sort_unstable(),
            Op::Power => match self.value(args[1]) {
                Some(1.0) => return args[0],
                Some(-1.0) => return self.apply(Function::Reciprocal, args[0]),
                Some(0.5) => return self.apply(Function::Sqrt, args[0]),
                Some(exponent) if exponent.is_finite() && exponent != 0.0 => {
                    return self.apply(Function::Power(exponent.into()), args[0]);
                }
                _ => {}
            },
            Op::If { strict } => match self.value(args[0]) {
                Some(test) if test.is_nan() => return args[0],
                Some(test) => {
                    return args[if test < 0.0 || test == 0.0 && !strict { 1 } else { 2 }];
                }
                None => {}
            },
            Op::Apply(_) | Op::Custom(_) => {}
        }
        if args.len() == 1 && matches!(op, Op::Sum | Op::Product | Op::Largest(_)) {
            args[0]
        } else {
            self.insert(op, args)
        }
    }

    /// Writes `t - t` among sorted terms as `0 * t`, which intervals know to be 0 wherever it is defined.
    fn cancel(&mut self, terms: &mut SmallVec<[Id; 3]>) {
        let (mut spent, mut zeros) = (vec![false; terms.len()], Vec::new());
        for (i, &term) in terms.iter().enumerate() {
            if let (Op::Product, &[sign, inner]) =
                (&self.nodes[term].op, &self.nodes[term].args[..])
                && self.value(sign) == Some(-1.0)
                && let Ok(twin) = terms.binary_search(&inner)
                && !spent[twin]
            {
                (spent[i], spent[twin]) = (true, true);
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
        (Expr { nodes }, roots.iter().map(|&root| places[root]).collect())
    }
}

impl Expr {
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
