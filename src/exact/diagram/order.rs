//! Orders of a formula's inputs that may keep its diagram small. Each keeps together the inputs that meet in it.

use crate::formula::{Expr, Id, Op};
use crate::numeric::sort_by_number;

/// The pulls settle within a few dozen rounds.
const PULL_ROUNDS: usize = 60;

/// Depth first with the largest part first, or the smallest; and the second of those after its nodes have pulled together.
pub(super) fn proposals(expr: &Expr, inputs: usize) -> [Vec<usize>; 3] {
    // The leaves of each node, were it written out as a tree.
    let mut sizes: Vec<f64> = Vec::new();
    expr.nodes
        .iter()
        .for_each(|node| sizes.push(node.args.iter().map(|&arg| sizes[arg]).sum::<f64>().max(1.0)));
    let [largest, smallest] = [-1.0, 1.0].map(|sign| depth_first(expr, &|id| sign * sizes[id]));
    let pulled = pulled_together(expr, &smallest);
    [largest, smallest, pulled].map(|nodes| {
        let input =
            |id: Id| if let Op::Variable(input) = expr.nodes[id].op { Some(input) } else { None };
        let mut order: indexmap::IndexSet<usize> = nodes.into_iter().filter_map(input).collect();
        order.extend(0..inputs);
        order.into_iter().collect()
    })
}

/// The nodes as a walk from the root first meets them, with each one's arguments in ascending order of `key`.
fn depth_first(expr: &Expr, key: &dyn Fn(Id) -> f64) -> Vec<Id> {
    let (mut is_met, mut met, mut stack) =
        (vec![false; expr.nodes.len()], Vec::new(), vec![expr.root()]);
    while let Some(id) = stack.pop() {
        if !std::mem::replace(&mut is_met[id], true) {
            met.push(id);
            let mut args = expr.nodes[id].args.to_vec();
            sort_by_number(&mut args, |&arg| key(arg));
            stack.extend(args.into_iter().rev());
        }
    }
    met
}

/// Aloul, Markov and Sakallah's FORCE: each operation pulls itself and its arguments towards their centre, and the nodes
/// are then put in order again. One of many arguments pulls weakly, since it says little of which belong together.
fn pulled_together(expr: &Expr, start: &[Id]) -> Vec<Id> {
    let (mut order, mut places) = (start.to_vec(), vec![0.0; expr.nodes.len()]);
    for _ in 0..PULL_ROUNDS {
        order.iter().enumerate().for_each(|(place, &id)| places[id] = place as f64);
        let mut pulls = vec![(0.0, 0.0); places.len()];
        for (id, node) in expr.nodes.iter().enumerate().filter(|node| !node.1.args.is_empty()) {
            let members = || {
                node.args.iter().copied().filter(|&arg| expr.constant(arg).is_none()).chain([id])
            };
            let count = members().count() as f64;
            let (centre, weight) =
                (members().map(|member| places[member]).sum::<f64>() / count, count.powi(-2));
            members().for_each(|member| {
                pulls[member] = (pulls[member].0 + weight * centre, pulls[member].1 + weight)
            });
        }
        sort_by_number(&mut order, |&id| {
            if pulls[id].1 > 0.0 { pulls[id].0 / pulls[id].1 } else { places[id] }
        });
    }
    order
}
