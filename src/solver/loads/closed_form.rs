//! The distribution of a formula of loads, where that has a closed form: a sum of normal variables is normal, and a product
//! of powers of lognormal ones is lognormal.

use crate::Distribution;
use crate::formula::{Expr, Id, Op};
use crate::model::Model;

pub(super) fn of(formula: &Expr, model: &Model) -> Option<Distribution> {
    if let Op::Variable(index) = formula.nodes[formula.root()].op {
        return model.marginal(index).distribution().cloned();
    }
    // Parts that share no node are independent.
    let uses = formula.uses();
    (0..uses.len()).all(|id| uses[id] <= 1 || formula.constant(id).is_some()).then_some(())?;
    let of_normal = moments(formula, formula.root(), model, false)
        .map(|(mean, sd)| Distribution::normal(mean, sd));
    let of_lognormal = || {
        moments(formula, formula.root(), model, true)
            .map(|(mean, sd)| Distribution::lognormal(mean, sd))
    };
    of_normal.or_else(of_lognormal)?.ok()
}

/// The mean and the standard deviation of a node, or of its logarithm, if that is normal.
fn moments(formula: &Expr, id: Id, model: &Model, of_logarithm: bool) -> Option<(f64, f64)> {
    let node = &formula.nodes[id];
    let of_arg = |&arg: &Id| moments(formula, arg, model, of_logarithm);
    let scaled =
        |factor: f64, arg: &Id| of_arg(arg).map(|(mean, sd)| (factor * mean, factor.abs() * sd));
    match (&node.op, of_logarithm) {
        (Op::Constant(constant), false) => Some((constant.value(), 0.0)),
        (Op::Constant(constant), true) => {
            (constant.value() > 0.0).then(|| (constant.value().ln(), 0.0))
        }
        (&Op::Variable(index), _) => model
            .marginal(index)
            .distribution()?
            .as_pair(if of_logarithm { "lognormal" } else { "normal" }),
        (Op::Sum, false) | (Op::Product, true) => {
            node.args.iter().map(of_arg).try_fold((0.0, 0.0), |total: (f64, f64), own| {
                own.map(|(mean, sd)| (total.0 + mean, total.1.hypot(sd)))
            })
        }
        (Op::Product, false) if node.args.len() == 2 => {
            scaled(formula.constant(node.args[0])?, &node.args[1])
        }
        (Op::Apply(function), true) => scaled(function.exponent()?, &node.args[0]),
        _ => None,
    }
}
