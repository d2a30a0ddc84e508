//! Static variable orderings that may keep a diagram small: depth-first traversals, refined by the FORCE heuristic.
//! Each keeps together the inputs that meet in the formula.

use crate::cache::fingerprint;
use crate::formula::{Expr, Id, Op};
use crate::numeric::sort_by_number;
use crate::parallel;

/// The rounds of FORCE for a first proposal. Neighbours have met by then.
const FIRST_ROUNDS: usize = 40;
/// The most rounds for a searched one. A long chain takes hundreds to straighten.
const MOST_ROUNDS: usize = 600;
/// The most nodes that those rounds may move in all: a tenth of a second.
const MOST_MOVES: usize = 2_000_000;
/// The traversals that a search starts from. FORCE may leave any one of them in a local optimum.
const STARTS: usize = 8;

/// Depth first with the largest part first, or the smallest; and both after some rounds of FORCE. The most
/// promising come first.
pub(super) fn proposals(expr: &Expr, inputs: usize) -> Vec<Vec<usize>> {
    let walks = [0, 1].map(|start| walk(expr, start));
    let pulled = walks.iter().flat_map(|nodes| both_ways(force(expr, nodes, FIRST_ROUNDS)));
    let all = [(0..expr.nodes.len()).collect()].into_iter().chain(walks.clone()).chain(pulled);
    ranked(expr, inputs, all)
}

/// Depth first with the largest part first. It is the best for some deep fault trees, whose likely size says otherwise.
pub(super) fn largest_first(expr: &Expr, inputs: usize) -> Vec<usize> {
    ranked(expr, inputs, [walk(expr, 0)].into_iter()).remove(0)
}

/// The same as [`proposals`], from more starts and with far more rounds.
pub(super) fn searched(expr: &Expr, inputs: usize) -> Vec<Vec<usize>> {
    let rounds = MOST_ROUNDS.min(MOST_MOVES / expr.nodes.len());
    let pulled = parallel::tabulate(STARTS, |start| force(expr, &walk(expr, start), rounds));
    ranked(expr, inputs, pulled.into_iter().flat_map(both_ways))
}

fn both_ways(nodes: Vec<Id>) -> [Vec<Id>; 2] {
    let reversed = nodes.iter().rev().copied().collect();
    [nodes, reversed]
}

/// The distinct orders of the inputs that these orders of the nodes give, by their likely sizes.
fn ranked(expr: &Expr, inputs: usize, of_nodes: impl Iterator<Item = Vec<Id>>) -> Vec<Vec<usize>> {
    let input =
        |id: Id| if let Op::Variable(input) = expr.nodes[id].op { Some(input) } else { None };
    let of_inputs = |nodes: Vec<Id>| {
        let order: indexmap::IndexSet<usize> =
            nodes.into_iter().filter_map(input).chain(0..inputs).collect();
        order.into_iter().collect()
    };
    let orders: indexmap::IndexSet<Vec<usize>> = of_nodes.map(of_inputs).collect();
    let mut sized: Vec<(f64, Vec<usize>)> =
        orders.into_iter().map(|order| (likely_size(expr, &order), order)).collect();
    sized.sort_by(|a, b| a.0.total_cmp(&b.0));
    sized.into_iter().map(|own| own.1).collect()
}

/// A level's nodes must tell apart the states of the operations that have some arguments settled and others not. On
/// fault trees, two of those about double them.
fn likely_size(expr: &Expr, order: &[usize]) -> f64 {
    let mut levels = vec![0; order.len()];
    order.iter().enumerate().for_each(|(level, &input)| levels[input] = level);
    let (mut settled_at, mut opened) = (Vec::<Option<usize>>::new(), vec![0; order.len()]);
    for node in &expr.nodes {
        let args = node.args.iter().filter_map(|&arg| settled_at[arg]);
        let (first, last) = (args.clone().min(), args.max());
        if let Some((first, last)) = first.zip(last) {
            opened[first] += 1;
            opened[last] -= 1;
        }
        settled_at.push(if let Op::Variable(input) = node.op { Some(levels[input]) } else { last });
    }
    let open = opened.into_iter().scan(0, |open, change: i32| {
        *open += change;
        Some(*open)
    });
    open.map(|open| (f64::from(open) / 2.0).exp2()).sum()
}

/// Start 0 takes the largest part first, start 1 the smallest, and each later one a fixed shuffle.
fn walk(expr: &Expr, start: usize) -> Vec<Id> {
    // The leaves of each node, were it written out as a tree.
    let mut sizes: Vec<f64> = Vec::new();
    expr.nodes
        .iter()
        .for_each(|node| sizes.push(node.args.iter().map(|&arg| sizes[arg]).sum::<f64>().max(1.0)));
    depth_first(expr, &|id| match start {
        0 => -sizes[id],
        1 => sizes[id],
        _ => fingerprint(&(start, id)) as f64,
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

/// Aloul, Markov and Sakallah's FORCE: each operation pulls itself and its arguments towards their centre, and the
/// nodes are then put in order again. One of many arguments pulls weakly, since it says little of which belong
/// together.
fn force(expr: &Expr, start: &[Id], rounds: usize) -> Vec<Id> {
    let (mut order, mut places) = (start.to_vec(), vec![0.0; expr.nodes.len()]);
    for _ in 0..rounds {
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
        let pulled = |(&(pull, weight), &place): (&(f64, f64), &f64)| {
            if weight > 0.0 { pull / weight } else { place }
        };
        let targets: Vec<f64> = pulls.iter().zip(&places).map(pulled).collect();
        if order.is_sorted_by_key(|&id| targets[id]) {
            break;
        }
        sort_by_number(&mut order, |&id| targets[id]);
    }
    order
}
