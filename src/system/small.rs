//! Solves a small series-parallel structure as it stands, since planning it would take longer than that.

use std::borrow::Cow;
use std::sync::Arc;

use super::component::{Component, States};
use crate::Ugf;
use crate::algebra::Summing;
use crate::formula::{Expr, Id, Op};

/// Past this many nodes, the planner's regrouping and its sharing of like parts are worth their cost.
const MOST_NODES: usize = 128;

/// The performance, or `None` unless the structure is a small tree of sums and extremes over single units, whose sums
/// are all on a lattice.
pub(super) fn performance(structure: &Expr, components: &[Arc<Component>]) -> Option<Ugf> {
    (structure.nodes.len() <= MOST_NODES && structure.uses().iter().all(|&uses| uses <= 1))
        .then_some(())?;
    of_node(structure, structure.root(), components).map(Cow::into_owned)
}

fn of_node<'a>(structure: &Expr, id: Id, components: &'a [Arc<Component>]) -> Option<Cow<'a, Ugf>> {
    let node = &structure.nodes[id];
    if let Op::Variable(index) = node.op {
        let Component { states: States::Fixed(unit), count: 1, .. } = &*components[index] else {
            return None;
        };
        return Some(Cow::Borrowed(unit));
    }
    matches!(node.op, Op::Sum | Op::Largest(_)).then_some(())?;
    let parts = node.args.iter().map(|&arg| of_node(structure, arg, components));
    let parts: Vec<Cow<'_, Ugf>> = parts.collect::<Option<_>>()?;
    let parts: Vec<&Ugf> = parts.iter().map(|part| &**part).collect();
    Some(Cow::Owned(match node.op {
        Op::Largest(k) => Ugf::of_rank(k, &parts),
        _ => Ugf::sum_on_lattice(&parts, Summing::Fast)?,
    }))
}
