//! Flattens (coalesces) nested sums, products, minima and maxima, unless the inner one is used elsewhere too.
//!
//! Invariant: with probability 1 the result has the same real value as the formula, and is undefined where it
//! is. Constants combine through `Constant`, which carries their rounding. A sum that may have an atom is
//! rewritten only in ways that keep its ties.

use foldhash::{HashMap, HashMapExt};

use crate::formula::graph::{AlmostSure, Builder, Constant, Expr, Id, Kind, Op};
use crate::numeric::Function;

pub(crate) fn flatten(expr: &Expr, kind: &dyn Fn(usize) -> Kind) -> Expr {
    let mut flattener = Flattener {
        expr,
        uses: expr.uses(),
        has_continuous: expr
            .reaches(|op| matches!(*op, Op::Variable(index) if kind(index) == Kind::Continuous)),
        may_have_atom: expr.may_have_atom(kind),
        facts: expr.almost_surely(kind),
        builder: Builder::default(),
        copies: HashMap::new(),
    };
    let root = flattener.copy(expr.root());
    flattener.builder.finish(root)
}

struct Flattener<'a> {
    expr: &'a Expr,
    uses: Vec<u32>,
    /// Whether a node depends on a continuous variable.
    has_continuous: Vec<bool>,
    may_have_atom: Vec<bool>,
    facts: Vec<AlmostSure>,
    builder: Builder,
    copies: HashMap<Id, Id>,
}

impl Flattener<'_> {
    fn copy(&mut self, id: Id) -> Id {
        if let Some(&copy) = self.copies.get(&id) {
            return copy;
        }
        let node = &self.expr.nodes[id];
        let mut args = Vec::new();
        let copy = match node.op {
            Op::Sum => {
                node.args.iter().for_each(|&arg| self.terms(id, arg, &1.0.into(), &mut args));
                self.builder.node(Op::Sum, args)
            }
            // Unless both sides can be infinite, their gap is their difference.
            Op::Gap if node.args.iter().any(|&arg| self.facts[arg].finite) => {
                self.terms(id, node.args[0], &1.0.into(), &mut args);
                self.terms(id, node.args[1], &(-1.0).into(), &mut args);
                self.builder.node(Op::Sum, args)
            }
            Op::Product | Op::Apply(Function::Reciprocal | Function::Abs) => {
                self.factors(id, true, &mut Vec::new(), &mut args);
                self.product(args)
            }
            // `if(abs(x) <= 0, y, x)` is x, unless that can be 0.
            Op::If { .. }
                if self.is_size_of(node.args[0], node.args[2])
                    && self.facts[node.args[2]].nonzero =>
            {
                self.copy(node.args[2])
            }
            Op::Largest(k) if node.is_associative() => {
                node.args.iter().for_each(|&arg| self.extremes(arg, k == 1, &mut args));
                self.builder.regrouped(node, args)
            }
            ref op => {
                args.extend(node.args.iter().map(|&arg| self.copy(arg)));
                self.builder.node(op.clone(), args)
            }
        };
        self.copies.insert(id, copy);
        copy
    }

    fn is_size_of(&self, size: Id, id: Id) -> bool {
        self.expr.nodes[size].op == Op::Apply(Function::Abs) && self.expr.nodes[size].args[0] == id
    }

    /// Writes `x * x` as a square, which intervals know to be positive.
    fn product(&mut self, mut factors: Vec<Id>) -> Id {
        factors.sort_unstable();
        let pairs = factors.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(2));
        let squared = |pair: &[Id]| match *pair {
            [factor, _] if self.builder.value(factor).is_some() => {
                self.builder.node(Op::Product, [factor; 2])
            }
            [factor, _] => self.builder.apply(Function::Power(2.0.into()), factor),
            _ => pair[0],
        };
        let factors: Vec<Id> = pairs.map(squared).collect();
        self.builder.node(Op::Product, factors)
    }

    /// Adds the terms of `scale` times `id`, which is part of the node `sum`.
    fn terms(&mut self, sum: Id, id: Id, scale: &Constant, terms: &mut Vec<Id>) {
        let node = &self.expr.nodes[id];
        if self.uses[id] == 1 && node.op == Op::Sum && self.may_merge(sum, id) {
            return node.args.iter().for_each(|&arg| self.terms(sum, arg, scale, terms));
        }
        if let Some(scale) = self.spread(sum, id, scale) {
            return self.terms(sum, node.args[1], &scale, terms);
        }
        let mut factors = vec![self.builder.constant(scale.clone())];
        self.factors(id, false, &mut Vec::new(), &mut factors);
        terms.push(self.product(factors));
    }

    /// Merging two sums adds their constants. If one is rounded, a tie beside it would be lost.
    fn may_merge(&self, sum: Id, inner: Id) -> bool {
        let adds_exactly =
            |id: Id| self.expr.leading_constant(id).is_none_or(Constant::is_rational);
        let loses_nothing =
            self.expr.leading_constant(inner).is_none() || adds_exactly(sum) && adds_exactly(inner);
        loses_nothing || !self.may_have_atom[sum] || !self.has_continuous[sum]
    }

    /// The scale for the terms of `x`, if `id` is `c × x` and `c` may be spread over them. That is exact for a
    /// finite `c` other than 0, but rounds each term, so beside an atom only a sign is spread.
    fn spread(&self, sum: Id, id: Id, scale: &Constant) -> Option<Constant> {
        let node = &self.expr.nodes[id];
        (node.op == Op::Product && node.args.len() == 2 && self.uses[id] == 1).then_some(())?;
        let factor = self.expr.leading_constant(id)?;
        (factor.range().is_exactly(-1.0) || self.has_continuous[id] && !self.may_have_atom[sum])
            .then_some(())?;
        let scale = Constant::of(&Op::Product, &[scale, factor]);
        let range = scale.range();
        (scale.value().is_normal() && range.is_bounded() && !range.contains(0.0)).then_some(scale)
    }

    /// Whether 1 / (a b) is (1 / a) (1 / b). Where a is 0 the first is +∞, and the second has the sign of b.
    fn may_divide_apart(&self, factors: &[Id]) -> bool {
        let is_positive_constant = |id: Id| {
            self.facts[id].nonzero && self.expr.constant(id).is_some_and(|value| value > 0.0)
        };
        factors.iter().all(|&factor| self.facts[factor].nonzero)
            || matches!(*factors, [constant, _] if is_positive_constant(constant))
    }

    /// `wrappers` are the functions around `id`, outermost first, that distribute over a product.
    fn factors(&mut self, id: Id, top: bool, wrappers: &mut Vec<Function>, factors: &mut Vec<Id>) {
        let (node, open) = (&self.expr.nodes[id], top || self.uses[id] == 1);
        let distributes = || {
            self.has_continuous[id]
                && (!wrappers.contains(&Function::Reciprocal) || self.may_divide_apart(&node.args))
        };
        match node.op {
            Op::Product if open && (wrappers.is_empty() || distributes()) => {
                node.args.iter().for_each(|&arg| self.factors(arg, false, wrappers, factors));
            }
            Op::Apply(function @ (Function::Reciprocal | Function::Abs)) if open => {
                wrappers.push(function);
                self.factors(node.args[0], false, wrappers, factors);
                wrappers.pop();
            }
            _ => {
                let inner = self.copy(id);
                factors.push(
                    wrappers
                        .iter()
                        .rev()
                        .fold(inner, |arg, &function| self.builder.apply(function, arg)),
                );
            }
        }
    }

    fn extremes(&mut self, id: Id, maximum: bool, args: &mut Vec<Id>) {
        let node = &self.expr.nodes[id];
        if self.uses[id] == 1 && node.op == Op::Largest(if maximum { 1 } else { node.args.len() }) {
            node.args.iter().for_each(|&arg| self.extremes(arg, maximum, args));
        } else {
            args.push(self.copy(id));
        }
    }
}
