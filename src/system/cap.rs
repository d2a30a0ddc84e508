//! Caps a structure's parts at the most that can matter, so that their higher values merge.
//!
//! Invariant: a node with the cap c becomes one that lies between min(node, c) and the node itself. A maximum, a minimum or
//! a k-th largest keeps that if its arguments do, with c lowered to its own greatest value. So does a sum, a window or a
//! flow of arguments that are never negative. The arguments of anything else have no cap.

use crate::formula::{Builder, Expr, Id, Op};

/// Each node's cap, and the cheaper operator that it allows, given the nodes' `ranges` and the root's `cap`.
fn caps(structure: &Expr, ranges: &[(f64, f64)], cap: f64) -> (Vec<f64>, Vec<Option<Op>>) {
    let mut caps = vec![f64::NEG_INFINITY; ranges.len()];
    caps[structure.root()] = cap;
    let mut operators = vec![None; ranges.len()];
    for (id, node) in structure.nodes.iter().enumerate().rev() {
        let only_adds = caps[id] >= 0.0 && node.args.iter().all(|&arg| ranges[arg].0 >= 0.0);
        if let Op::Custom(custom) = &node.op
            && only_adds
            && caps[id] < ranges[id].1
        {
            operators[id] = custom.operator.capped(caps[id]).map(Op::Custom);
        }
        let below = match node.op {
            Op::Largest(_) => caps[id].min(ranges[id].1),
            Op::Sum if only_adds => caps[id],
            _ if operators[id].is_some() => caps[id],
            _ => f64::INFINITY,
        };
        node.args.iter().for_each(|&arg| caps[arg] = caps[arg].max(below));
    }
    (caps, operators)
}

/// The most that each variable need be, given their `limits`.
pub(super) fn variable_caps(structure: &Expr, limits: &[(f64, f64)], cap: f64) -> Vec<f64> {
    let mut found = vec![f64::INFINITY; limits.len()];
    for (node, own) in structure.nodes.iter().zip(caps(structure, &structure.ranges(limits), cap).0)
    {
        if let Op::Variable(index) = node.op {
            found[index] = own;
        }
    }
    found
}

/// The structure as far as its performance is up to `cap`, given the `limits` of its variables. With no cap it is the same
/// function, in which a network in series with a narrow link is cheaper.
pub(super) fn capped(structure: &Expr, limits: &[(f64, f64)], cap: f64) -> Expr {
    let ranges = structure.ranges(limits);
    let (caps, operators) = caps(structure, &ranges, cap);
    let (mut builder, mut copies) = (Builder::default(), Vec::<Id>::new());
    for ((id, node), operator) in structure.nodes.iter().enumerate().zip(operators) {
        let is_kept = operator.is_some() || matches!(node.op, Op::Largest(_) | Op::Constant(_));
        let copy = builder.node(
            operator.unwrap_or_else(|| node.op.clone()),
            node.args.iter().map(|&arg| copies[arg]),
        );
        copies.push(if cap.is_finite() && caps[id] < ranges[id].1 && !is_kept {
            let cap = builder.constant(caps[id]);
            builder.node(Op::Largest(2), [cap, copy])
        } else {
            copy
        });
    }
    builder.finish(copies[structure.root()])
}

/// What is 1 where the structure is at least `level`, and else 0, given the `limits` of its variables.
///
/// The k-th largest of some parts meets a level if k of them do. So the test goes down as far as there are only such nodes.
pub(super) fn meets_level(structure: &Expr, limits: &[(f64, f64)], level: f64) -> Expr {
    let (structure, mut builder) = (capped(structure, limits, level), Builder::default());
    let [zero, one, level] = [0.0, 1.0, level].map(|value| builder.constant(value));
    let (mut copies, mut tests) = (Vec::<Id>::new(), Vec::<Id>::new());
    for node in &structure.nodes {
        let copy = builder.node(node.op.clone(), node.args.iter().map(|&arg| copies[arg]));
        copies.push(copy);
        tests.push(match node.op {
            Op::Largest(_) => {
                builder.node(node.op.clone(), node.args.iter().map(|&arg| tests[arg]))
            }
            _ => {
                let surplus = builder.gap(copy, level);
                builder.node(Op::If { strict: true }, [surplus, zero, one])
            }
        });
    }
    builder.finish(tests[structure.root()])
}
