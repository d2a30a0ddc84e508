//! Merges nested sums, products, minima and maxima, unless the inner one is used elsewhere too.

use foldhash::{HashMap, HashMapExt};

use crate::formula::graph::{Builder, Expr, Id, Op};
use crate::numeric::Function;

/// Rewrites that could move a tie are kept to the parts that have a `continuous` variable.
pub(super) fn flatten(expr: &Expr, continuous: impl Fn(usize) -> bool) -> Expr {
    let smooth = expr.reaches(|op| matches!(*op, Op::Variable(index) if continuous(index)));
    let stepped = expr.reaches(|op| match *op {
        Op::Variable(index) => !continuous(index),
        Op::Constant(value) => value == 0.0,
        Op::Largest(_) | Op::If { .. } | Op::Apply(Function::Floor | Function::Ceil) => true,
        _ => false,
    });
    let mut flattener = Flattener {
        expr,
        uses: expr.uses(),
        smooth,
        stepped,
        builder: Builder::default(),
        copies: HashMap::new(),
    };
    let root = flattener.copy(expr.root());
    flattener.builder.finish(root)
}

struct Flattener<'a> {
    expr: &'a Expr,
    uses: Vec<u32>,
    smooth: Vec<bool>,
    /// Whether a node may be exactly 0 with some probability. Then 1 / (a b) is not (1 / a) (1 / b): signs differ.
    stepped: Vec<bool>,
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
                node.args.iter().for_each(|&arg| self.terms(arg, 1.0, &mut args));
                self.builder.node(Op::Sum, args)
            }
            Op::Product | Op::Apply(Function::Reciprocal | Function::Abs) => {
                self.factors(id, true, &mut Vec::new(), &mut args);
                self.product(args)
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

    /// Writes `x * x` as a square, which intervals know to be positive.
    fn product(&mut self, mut factors: Vec<Id>) -> Id {
        factors.sort_unstable();
        let pairs = factors.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(2));
        let squared = |pair: &[Id]| match *pair {
            [factor, _] => self.builder.apply(Function::Power(2.0.into()), factor),
            _ => pair[0],
        };
        let factors: Vec<Id> = pairs.map(squared).collect();
        self.builder.node(Op::Product, factors)
    }

    fn terms(&mut self, id: Id, scale: f64, terms: &mut Vec<Id>) {
        let node = &self.expr.nodes[id];
        let factor = node.args.first().and_then(|&first| self.expr.constant(first));
        let spreads =
            |factor: f64| factor == -1.0 || self.smooth[id] && (factor * scale).is_normal();
        match (&node.op, factor) {
            (Op::Sum, _) if self.uses[id] == 1 => {
                node.args.iter().for_each(|&arg| self.terms(arg, scale, terms))
            }
            (Op::Product, Some(factor))
                if self.uses[id] == 1 && node.args.len() == 2 && spreads(factor) =>
            {
                self.terms(node.args[1], scale * factor, terms);
            }
            _ => {
                let mut factors = vec![self.builder.constant(scale)];
                self.factors(id, false, &mut Vec::new(), &mut factors);
                terms.push(self.product(factors));
            }
        }
    }

    /// `wrappers` are the functions around `id`, outermost first, that distribute over a product.
    fn factors(&mut self, id: Id, top: bool, wrappers: &mut Vec<Function>, factors: &mut Vec<Id>) {
        let (node, open) = (&self.expr.nodes[id], top || self.uses[id] == 1);
        match node.op {
            Op::Product
                if open
                    && (wrappers.is_empty()
                        || self.smooth[id]
                            && !(self.stepped[id] && wrappers.contains(&Function::Reciprocal))) =>
            {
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
