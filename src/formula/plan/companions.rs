//! Gathers variables that only ever occur together, as terms of the same sums with the same weights.
//!
//! In `if(x + y > 0, …, x + y + 6)` both variables recur, yet the formula depends on their sum alone, which is a module.
//!
//! Invariant: the result has the same real value as the formula. The variables are continuous, so no tie is lost.

use foldhash::HashMap;
use indexmap::IndexMap;

use crate::formula::graph::{Builder, Constant, Expr, Id, Kind, Op};

/// The sums that a variable is a term of, each with its weight there. They are all negated if the first is negative.
type Signature = Vec<(Id, Constant)>;

/// A term that is a variable times a finite constant other than 0.
fn as_weighted_variable(expr: &Expr, term: Id) -> Option<(Constant, Id)> {
    let (weight, inner) = match (&expr.nodes[term].op, &expr.nodes[term].args[..]) {
        (Op::Product, &[scale, inner]) => (expr.nodes[scale].op.constant()?.clone(), inner),
        _ => (1.0.into(), term),
    };
    let is_plain = weight.range().is_bounded() && !weight.range().contains(0.0);
    (is_plain && matches!(expr.nodes[inner].op, Op::Variable(_))).then_some((weight, inner))
}

/// The groups of two variables or more that have one signature, each variable with its sign.
fn groups(expr: &Expr, kind: &dyn Fn(usize) -> Kind) -> Vec<(Signature, Vec<(f64, Id)>)> {
    let (mut terms, mut occurs_otherwise) =
        (IndexMap::<Id, Signature>::new(), vec![false; expr.nodes.len()]);
    for (id, node) in expr.nodes.iter().enumerate() {
        // A weighted variable is judged by the nodes that use it.
        if as_weighted_variable(expr, id).is_none() {
            for (weight, variable) in
                node.args.iter().filter_map(|&arg| as_weighted_variable(expr, arg))
            {
                occurs_otherwise[variable] |= node.op != Op::Sum;
                terms.entry(variable).or_default().push((id, weight));
            }
        }
    }
    let mut groups = IndexMap::<Signature, Vec<(f64, Id)>>::new();
    for (variable, mut signature) in terms {
        let is_continuous = matches!(expr.nodes[variable].op, Op::Variable(index) if kind(index) == Kind::Continuous);
        let is_once_in_each = signature.windows(2).all(|pair| pair[0].0 != pair[1].0);
        if is_continuous && is_once_in_each && signature.len() > 1 && !occurs_otherwise[variable] {
            let sign = signature[0].1.value().signum();
            if sign < 0.0 {
                signature
                    .iter_mut()
                    .for_each(|own| own.1 = Constant::of(&Op::Product, &[&sign.into(), &own.1]));
            }
            groups.entry(signature).or_default().push((sign, variable));
        }
    }
    groups.into_iter().filter(|group| group.1.len() > 1).collect()
}

pub(super) fn with_companions_gathered(expr: Expr, kind: &dyn Fn(usize) -> Kind) -> Expr {
    let groups = groups(&expr, kind);
    if groups.is_empty() {
        return expr;
    }
    let (mut builder, mut is_gathered) = (Builder::default(), vec![false; expr.nodes.len()]);
    let mut new_terms = HashMap::<Id, Vec<Id>>::default();
    for (signature, members) in groups {
        let signed = |&(sign, variable): &(f64, Id)| {
            is_gathered[variable] = true;
            let copy = builder.node(expr.nodes[variable].op.clone(), []);
            builder.scaled(sign, copy)
        };
        let members: Vec<Id> = members.iter().map(signed).collect();
        let total = builder.node(Op::Sum, members);
        for (sum, weight) in signature {
            let weight = builder.constant(weight);
            new_terms.entry(sum).or_default().push(builder.node(Op::Product, [weight, total]));
        }
    }
    let mut copies: Vec<Id> = Vec::with_capacity(expr.nodes.len());
    for (id, node) in expr.nodes.iter().enumerate() {
        let added = new_terms.remove(&id).unwrap_or_default();
        let is_replaced = |arg: Id| {
            !added.is_empty()
                && as_weighted_variable(&expr, arg).is_some_and(|own| is_gathered[own.1])
        };
        let kept = node.args.iter().filter(|&&arg| !is_replaced(arg)).map(|&arg| copies[arg]);
        let args: Vec<Id> = kept.chain(added.iter().copied()).collect();
        copies.push(builder.node(node.op.clone(), args));
    }
    builder.finish(copies[expr.root()])
}
