//! Finds the sliding windows that a formula spells out, as in `min(a + b + c, b + c + d, c + d + e)`.
//!
//! Taken from one end, a row has the same states at every step. A diagram of the formula finds them anew each time.

use super::window::{Join, Window};
use crate::formula::{Builder, Custom, Expr, Id, Op, Plan};

/// A shorter row is as quick as it stands.
const FEWEST_RUNS: usize = 8;

/// The parts in order and the width of a run, if the node is the least of the sums of all runs of a row.
fn row(expr: &Expr, id: Id) -> Option<(Vec<Id>, usize)> {
    let node = &expr.nodes[id];
    (node.op == Op::Largest(node.args.len()) && node.args.len() >= FEWEST_RUNS).then_some(())?;
    let terms = |&run: &Id| (expr.nodes[run].op == Op::Sum).then(|| &expr.nodes[run].args[..]);
    let runs: Vec<&[Id]> = node.args.iter().map(terms).collect::<Option<_>>()?;

    // A part's place follows from the first and the last run that it is in.
    let mut spans = indexmap::IndexMap::<Id, (usize, usize)>::new();
    for (place, run) in runs.iter().enumerate() {
        run.iter().for_each(|&part| spans.entry(part).or_insert((place, place)).1 = place);
    }
    spans.sort_by_key(|_, span| *span);
    let (parts, width): (Vec<Id>, usize) = (spans.into_keys().collect(), runs[0].len());
    let is_run = |(window, run): (&[Id], &&[Id])| {
        run.len() == width && window.iter().all(|part| run.contains(part))
    };
    (parts.len() + 1 == runs.len() + width && parts.windows(width).zip(&runs).all(is_run))
        .then_some((parts, width))
}

/// The same function with each such row of independent parts as a window. `None` if there is none.
pub(super) fn with_windows(plan: &Plan) -> Option<Expr> {
    let (expr, mut builder, mut copies) = (&plan.expr, Builder::default(), Vec::<Id>::new());
    let mut is_changed = false;
    for (id, node) in expr.nodes.iter().enumerate() {
        let is_apart =
            |parts: &[Id]| plan.is_module(id) && parts.iter().all(|&part| plan.is_module(part));
        copies.push(match row(expr, id).filter(|(parts, _)| is_apart(parts)) {
            Some((parts, width)) => {
                is_changed = true;
                let window =
                    Window { width, within: Join::Sum, across: Join::Least, cap: f64::INFINITY };
                builder
                    .node(Op::Custom(Custom::new(window)), parts.iter().map(|&part| copies[part]))
            }
            None => builder.node(node.op.clone(), node.args.iter().map(|&arg| copies[arg])),
        });
    }
    is_changed.then(|| builder.finish(copies[expr.root()]))
}
