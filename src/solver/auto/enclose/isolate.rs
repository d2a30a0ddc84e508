//! Solves a margin for one of its independent parts, so that the part's own cdf can finish each box.
//!
//! Where h > 0, `X h + r <= 0` is `X + r / h <= 0`. That takes X out of the core, and gives the test a random offset,
//! over which a box is averaged far more closely than across a sharp edge.
//!
//! Invariant: while every variable is within its range, the new margin fails exactly where the old one does. The part
//! has no atom, so there is no tie to lose.

use crate::formula::{Builder, Expr, Id, Op};
use crate::numeric::Function;
use crate::rigorous::Interval;
use crate::solver::auto::context::{Context, Factor};

/// The parts that are compared, and the normal scores over which each one's influence is measured.
const MOST_PARTS: usize = 32;
const INFLUENCE_REACH: f64 = 3.0;

/// The margin of `root`, solved for the part that moves it the most, if there is any to solve for.
pub(super) fn solved_for_a_part(context: &Context<'_>, root: &Factor) -> Option<Expr> {
    let (plan, foldable) = (&root.part.plan, context.foldable(root, 1));
    let (mut open, mut found) = (vec![vec![root.id]], Vec::new());
    while let Some(path) = open.pop().filter(|_| found.len() < MOST_PARTS) {
        let id = path[path.len() - 1];
        if plan.is_module(id) && foldable[id] {
            found.extend(
                (root.part.has_continuous[id] && !root.part.may_have_atom[id]).then_some(path),
            );
            continue;
        }
        let inner =
            plan.random_args(id).filter(|&arg| !plan.is_shared(arg) && can_pass(root, id, arg));
        open.extend(inner.map(|arg| [&path[..], &[arg]].concat()));
    }
    let influence = |path: &Vec<Id>| {
        let own = plan.variables_under(path[path.len() - 1]);
        let range = |index: usize| {
            context.variable(index).range(if own.contains(&index) { INFLUENCE_REACH } else { 0.0 })
        };
        let values = plan.expr.enclose(range, &mut Vec::new());
        values.hi - values.lo
    };
    let influences = found.iter().map(|path| (path, influence(path)));
    let (path, _) = influences.max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(solved(root, path))
}

/// The arguments of `id` but for `arg`.
fn others(root: &Factor, id: Id, arg: Id) -> impl Iterator<Item = Id> {
    root.part.plan.args(id).iter().copied().filter(move |&other| other != arg)
}

/// Whether the other arguments of `id` can be moved across the inequality.
fn can_pass(root: &Factor, id: Id, arg: Id) -> bool {
    let mut ranges = others(root, id, arg).map(|other| root.part.ranges[other]);
    match root.part.plan.op(id) {
        Op::Sum => ranges.all(|range| !range.may_be_infinite()),
        Op::Product => ranges.all(|range| range.is_bounded() && !range.contains(0.0)),
        _ => false,
    }
}

/// At each node of the path, the margin fails where `sign × node + rest <= 0`.
fn solved(root: &Factor, path: &[Id]) -> Expr {
    let (expr, mut builder) = (&root.part.plan.expr, Builder::default());
    let (mut sign, mut rest) = (1.0, builder.constant(0.0));
    for step in path.windows(2) {
        let moved: Vec<Id> = others(root, step[0], step[1]).collect();
        let (op, copies) = (&expr.nodes[step[0]].op, builder.import(expr, &moved, |_, _| None));
        let whole = builder.node(op.clone(), copies);
        rest = if *op == Op::Sum {
            let signed = builder.scaled(sign, whole);
            builder.node(Op::Sum, [rest, signed])
        } else {
            let sign_of = |range: Interval| range.lo.signum();
            let own: f64 = moved.iter().map(|&other| sign_of(root.part.ranges[other])).product();
            sign *= own;
            let factors = [builder.constant(own), rest, builder.apply(Function::Reciprocal, whole)];
            builder.node(Op::Product, factors)
        };
    }
    let part = builder.import(expr, &path[path.len() - 1..], |_, _| None)[0];
    let signed = builder.scaled(sign, part);
    let margin = builder.node(Op::Sum, [signed, rest]);
    builder.finish(margin)
}
