//! Catches a formula that leaves the range of double precision at ordinary values.

use super::{Problem, Warning};
use crate::formula::Op;
use crate::numeric::Function;
use crate::{Error, ErrorKind, Result};

/// A warning if the margin overflows at the medians, and an error if that or an underflow decides it there.
pub(super) fn check(problem: &Problem) -> Result<Option<Warning>> {
    let grows = |op: &Op| {
        matches!(
            op,
            Op::Product
                | Op::Power
                | Op::Apply(
                    Function::Exp
                        | Function::Sinh
                        | Function::Cosh
                        | Function::Gamma
                        | Function::Power(_)
                )
        )
    };
    let mut values = Vec::new();
    let margin = problem.margin.eval(&problem.medians(), problem.rounding(), &mut values);
    let lost = problem.margin.nodes.iter().zip(&values).filter(|(node, value)| {
        !value.is_normal()
            && !value.is_nan()
            && grows(&node.op)
            && node.args.iter().all(|&arg| values[arg].is_normal())
    });
    let Some(overflows) = lost.map(|entry| entry.1.is_infinite()).max() else { return Ok(None) };
    if margin.is_nan() || margin == 0.0 {
        let leaves = if overflows { "overflows" } else { "underflows" };
        let message = format!(
            "at the variables' medians the formula {leaves} double precision; rescale it, or compare logarithms"
        );
        return Err(Error::new(ErrorKind::Undefined, message));
    }
    Ok(overflows.then_some(Warning::Overflow))
}
