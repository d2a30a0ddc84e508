//! Conditioning (Shannon's expansion, or the factoring theorem): which input of an entangled group to fix, and the
//! formula that is left when it is.

use super::diagram::is_ordinal;
use super::fold::BUDGET;
use crate::Ugf;
use crate::cache::Fingerprint;
use crate::formula::{Builder, Constant, Expr, Op};
use crate::rigorous::Interval;

/// The number of ways to take one value of each input.
pub(super) fn combinations(inputs: &[&Ugf]) -> f64 {
    inputs.iter().map(|input| input.len() as f64).product()
}

/// For each input, the number of ways in which it reaches the root.
fn paths(expr: &Expr, inputs: usize) -> Vec<f64> {
    let mut paths = vec![0.0; expr.nodes.len()];
    paths[expr.root()] = 1.0;
    let mut uses = vec![0.0; inputs];
    for (id, node) in expr.nodes.iter().enumerate().rev() {
        node.args.iter().for_each(|&arg| paths[arg] += paths[id]);
        if let Op::Variable(index) = node.op {
            uses[index] = paths[id];
        }
    }
    uses
}

/// The input to fix: the most used one, then the one with fewest values, then the one nearest the middle,
/// which cuts a chain in two.
pub(super) fn input_to_fix(expr: &Expr, inputs: &[&Ugf]) -> usize {
    let uses = paths(expr, inputs.len());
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
    group: Fingerprint,
) -> Expr {
    let mut builder = Builder::default();
    let root = builder.import(expr, &[expr.root()], |builder, id| {
        let range = ranges[id];
        let origin = (group, value.to_bits(), id);
        let value = match expr.nodes[id].op {
            Op::Variable(index) if index == fixed => value,
            _ if range.is_undefined() => f64::NAN,
            _ => range.atom().filter(|_| !range.may_be_undefined)?,
        };
        let is_known = expr.nodes[id].op.constant().is_some() && !range.is_point();
        (!is_known).then(|| builder.constant(Constant::within(range, value, origin)))
    });
    builder.finish(root[0])
}

/// Whether fixing the inputs that recur is the cheaper way.
pub(super) fn suits_conditioning(expr: &Expr, inputs: &[&Ugf]) -> bool {
    !is_ordinal(expr) && (has_few_cases(expr, inputs) || is_short_and_wide(expr, inputs))
}

/// A diagram of a long sum has a node for each partial sum at each level, where a few cases leave sums that convolve.
fn has_few_cases(expr: &Expr, inputs: &[&Ugf]) -> bool {
    // Each case is planned anew, which for this many takes a few milliseconds.
    const FEW_CASES: f64 = 256.0;
    let recurring = paths(expr, inputs.len()).into_iter().zip(inputs).filter(|input| input.0 > 1.0);
    recurring.map(|input| input.1.len() as f64).product::<f64>() <= FEW_CASES
}

/// Whether there are few inputs, of many values each, as raw samples are. A diagram of them has next to no equal parts
/// to share, and stores every combination, which cases only evaluate.
fn is_short_and_wide(expr: &Expr, inputs: &[&Ugf]) -> bool {
    /// The geometric mean of the inputs' numbers of values. Components seldom have so many states.
    const MANY_VALUES: f64 = 32.0;
    let combinations = combinations(inputs);
    combinations * expr.nodes.len() as f64 <= BUDGET as f64
        && combinations >= MANY_VALUES.powi(inputs.len() as i32)
}
