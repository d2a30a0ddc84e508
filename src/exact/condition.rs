//! Conditioning: which input of an entangled group to fix, and the formula that is left when it is.

use crate::Ugf;
use crate::cache::Print;
use crate::formula::{Builder, Constant, Expr, Op};
use crate::rigorous::Interval;

/// The input to fix: the most used one, then the one with fewest values, then the one nearest the middle,
/// which cuts a chain in two.
pub(super) fn pivot(expr: &Expr, inputs: &[&Ugf]) -> usize {
    let mut paths = vec![0.0; expr.nodes.len()];
    paths[expr.root()] = 1.0;
    let mut uses = vec![0.0; inputs.len()];
    for (id, node) in expr.nodes.iter().enumerate().rev() {
        node.args.iter().for_each(|&arg| paths[arg] += paths[id]);
        if let Op::Variable(index) = node.op {
            uses[index] = paths[id];
        }
    }
    let rank = |&i: &usize| {
        (std::cmp::Reverse(uses[i] as u64), inputs[i].len(), i.abs_diff(inputs.len() / 2))
    };
    (0..inputs.len()).min_by_key(rank).unwrap_or(0)
}

/// `expr` with whatever is settled replaced by its value, given every node's range with the input `fixed`
/// at `value`. `group` tells this group from others.
pub(super) fn settled(
    expr: &Expr,
    ranges: &[Interval],
    (fixed, value): (usize, f64),
    group: Print,
) -> Expr {
    let mut builder = Builder::default();
    let root = builder.import(expr, &[expr.root()], |builder, id| {
        let range = ranges[id];
        let origin = (group, value.to_bits(), id);
        let value = match expr.nodes[id].op {
            Op::Variable(index) if index == fixed => value,
            _ if range.is_undefined() => f64::NAN,
            _ => range.atom().filter(|_| !range.doubtful)?,
        };
        let is_known = expr.nodes[id].op.constant().is_some() && !range.is_point();
        (!is_known).then(|| builder.constant(Constant::within(range, value, origin)))
    });
    builder.finish(root[0])
}
