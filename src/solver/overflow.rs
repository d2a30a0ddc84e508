//! Catches a formula that leaves the range of double precision at ordinary values.

use crate::formula::Op;
use crate::model::Model;
use crate::numeric::Function;
use crate::{Error, ErrorKind, Result};

/// A warning if the margin overflows at the medians, and an error if that or an underflow decides it there.
pub(in crate::solver) fn check(model: &Model) -> Result<Option<String>> {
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
    let margin = model.margin.eval(&model.medians(), model.rounding(), &mut values);
    let lost = model.margin.nodes.iter().zip(&values).filter(|(node, value)| {
        !value.is_normal()
            && !value.is_nan()
            && grows(&node.op)
            && node.args.iter().all(|&arg| values[arg].is_normal())
    });
    let Some(overflows) = lost.map(|entry| entry.1.is_infinite()).max() else { return Ok(None) };
    let message = format!(
        "at the variables' medians the formula {} double precision; rescale it, or compare logarithms",
        if overflows { "overflows" } else { "underflows" }
    );
    if margin.is_nan() || margin == 0.0 {
        Err(Error::new(ErrorKind::Undefined, message))
    } else {
        Ok(overflows.then_some(message))
    }
}
