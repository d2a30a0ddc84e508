//! Rewrites a formula so that it is defined everywhere, with a second one that says where the first was not.
//!
//! An undefined margin is a failure, but an undefined condition must not hold. No operation turns NaN into a number, so
//! each argument is moved into its function's domain instead, and the distance moved is kept.
//!
//! What this cannot see stays undefined: 0 / 0 between discrete values, and whatever a closure returns.

use super::{Builder, Expr, Id, Kind, Op};
use crate::numeric::Function;
use crate::rigorous::Interval;

#[derive(Clone, Copy)]
pub(crate) struct Total {
    /// The formula's value, wherever it has one.
    pub(crate) value: Id,
    /// Above 0 exactly where it has none. `None` if that is nowhere.
    pub(crate) violation: Option<Id>,
}

/// The closed range of arguments at which a function is defined.
fn domain(function: Function) -> (f64, f64) {
    match function {
        Function::Sqrt | Function::Ln | Function::Log10 => (0.0, f64::INFINITY),
        Function::Power(exponent) if exponent.fract() != 0.0 => (0.0, f64::INFINITY),
        Function::Asin | Function::Acos => (-1.0, 1.0),
        Function::NormalQuantile => (0.0, 1.0),
        _ => (f64::NEG_INFINITY, f64::INFINITY),
    }
}

impl Builder {
    /// Adds `expr`, made total while its variables are within their `range`. Nodes that are `exempt` stay as they are.
    pub(crate) fn total(
        &mut self,
        expr: &Expr,
        range: impl Fn(usize) -> Interval,
        kind: impl Fn(usize) -> Kind,
        exempt: impl Fn(Id) -> bool,
    ) -> Total {
        let (mut ranges, may_have_atom) = (Vec::new(), expr.may_have_atom(kind));
        expr.enclose(range, &mut ranges);
        let mut totals: Vec<Total> = Vec::with_capacity(expr.nodes.len());
        for (id, node) in expr.nodes.iter().enumerate() {
            let args: Vec<Total> = node.args.iter().map(|&arg| totals[arg]).collect();
            let mut values: Vec<Id> = args.iter().map(|arg| arg.value).collect();
            let mut violations: Vec<Id> = args.iter().filter_map(|arg| arg.violation).collect();
            let (least, most) = match node.op {
                _ if exempt(id) => (f64::NEG_INFINITY, f64::INFINITY),
                Op::Apply(function) => domain(function),
                // A negative base has a power only at a whole exponent.
                Op::Power if !may_have_atom[node.args[1]] => (0.0, f64::INFINITY),
                _ => (f64::NEG_INFINITY, f64::INFINITY),
            };
            if let Some(range) = node.args.first().map(|&arg| ranges[arg]) {
                let argument = values[0];
                if range.lo < least {
                    let end = self.constant(least);
                    violations.push(self.difference(end, argument));
                    // A logarithm stays finite, so that 0 times it is defined.
                    let is_logarithm = matches!(node.op, Op::Apply(Function::Ln | Function::Log10));
                    values[0] = self
                        .at_least(if is_logarithm { f64::MIN_POSITIVE } else { least }, values[0]);
                }
                if range.hi > most {
                    violations.push(self.shifted(-most, argument));
                    values[0] = self.at_most(most, values[0]);
                }
            }
            if let (Op::If { .. }, [test, then, otherwise]) = (&node.op, &args[..])
                && then.violation.or(otherwise.violation).is_some()
            {
                let none = self.constant(-1.0);
                let branches = [then, otherwise].map(|branch| branch.violation.unwrap_or(none));
                let taken = self.node(node.op.clone(), [test.value, branches[0], branches[1]]);
                violations = test.violation.into_iter().chain([taken]).collect();
            }
            totals.push(if node.args.is_empty() && ranges[id].is_undefined() {
                Total { value: self.constant(1.0), violation: Some(self.constant(1.0)) }
            } else {
                violations.sort_unstable();
                violations.dedup();
                let violation = (!violations.is_empty()).then(|| self.largest(&violations));
                Total { value: self.node(node.op.clone(), values), violation }
            });
        }
        totals[expr.root()]
    }
}
