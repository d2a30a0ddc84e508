//! Solves a margin for one of its independent parts, so that the part's own cdf can finish each box.
//!
//! Where h > 0, `X h + r <= 0` is `X + r / h <= 0`. That takes X out of the core, and gives the test a random offset,
//! over which a box is averaged far more closely than across a sharp edge. The part has no atom, so there is no tie to
//! lose.

use crate::formula::{Builder, Expr, Id, Op};
use crate::solver::auto::context::{Context, Factor};
use crate::solver::auto::inequality::Inequality;

/// The most parts that are compared. Each takes an evaluation of the whole margin.
const MOST_PARTS: usize = 32;
/// A part's influence is the margin's range while its variables cover these normal scores, about those of a design
/// point.
const INFLUENCE_REACH: f64 = 3.0;

/// The margin of `root`, solved for a part. In a system of modes each is solved for a part of its own, since only
/// their signs matter. `None` if there is nothing to solve for.
pub(super) fn solved_for_parts(context: &Context<'_>, root: &Factor) -> Option<Expr> {
    let (plan, foldable) = (&root.formula.plan, context.foldable(root, 1));
    if !matches!(root.op(), Op::Largest(_)) || root.args().len() > MOST_PARTS {
        return solved_for_a_part(context, root, &foldable);
    }
    let mut builder = Builder::default();
    let mode = |mode: &Factor| {
        let solved = (!plan.is_shared(mode.id))
            .then(|| solved_for_a_part(context, mode, &foldable))
            .flatten();
        solved.unwrap_or_else(|| plan.expr.with_root(mode.id)).copy_into(&mut builder)
    };
    let modes: Vec<Id> = root.args().iter().map(mode).collect();
    let whole = builder.node(root.op().clone(), modes);
    Some(builder.finish(whole))
}

/// The formula of `root`, solved for the part that moves it the most.
fn solved_for_a_part(context: &Context<'_>, root: &Factor, foldable: &[bool]) -> Option<Expr> {
    let (plan, whole) = (&root.formula.plan, root.formula.plan.expr.with_root(root.id));
    let mut inequality = Inequality::new(&root.formula, 1.0, &0.0.into());
    let can_move_all_but = |id: Id, arg: Id| match plan.op(id) {
        Op::Sum => others(root, id, arg).all(|term| !root.formula.ranges[term].may_be_infinite()),
        Op::Product => others(root, id, arg).all(|factor| inequality.can_divide_by(factor)),
        _ => false,
    };
    let (mut open, mut found) = (vec![vec![root.id]], Vec::new());
    while let Some(path) = open.pop().filter(|_| found.len() < MOST_PARTS) {
        let id = path[path.len() - 1];
        if plan.is_module(id) && foldable[id] {
            found.extend(
                (root.formula.has_continuous[id] && !root.formula.may_have_atom[id])
                    .then_some(path),
            );
            continue;
        }
        let inner =
            plan.random_args(id).filter(|&arg| !plan.is_shared(arg) && can_move_all_but(id, arg));
        open.extend(inner.map(|arg| [&path[..], &[arg]].concat()));
    }
    let influence = |path: &Vec<Id>| {
        let own = plan.variables_under(path[path.len() - 1]);
        let range = |index: usize| {
            context.variable(index).range(if own.contains(&index) { INFLUENCE_REACH } else { 0.0 })
        };
        let values = whole.enclose(range, &mut Vec::new());
        values.hi - values.lo
    };
    let influences = found.iter().map(|path| (path, influence(path)));
    let (path, _) = influences.max_by(|a, b| a.1.total_cmp(&b.1))?;
    for step in path.windows(2) {
        let moved: Vec<Id> = others(root, step[0], step[1]).collect();
        match plan.op(step[0]) {
            Op::Sum => inequality.move_term(Op::Sum, &moved),
            _ => inequality.move_factors(&moved),
        }
    }
    // With the part itself moved too, the offset is the whole margin.
    inequality.move_term(Op::Sum, &path[path.len() - 1..]);
    Some(inequality.offset())
}

/// The arguments of `id` but for `arg`.
fn others(root: &Factor, id: Id, arg: Id) -> impl Iterator<Item = Id> {
    root.formula.plan.args(id).iter().copied().filter(move |&other| other != arg)
}
