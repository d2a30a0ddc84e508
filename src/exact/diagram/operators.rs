//! Builds the diagram of a formula that has operators among its operations, by spelling them out in the language.

use super::Diagram;
use crate::Result;
use crate::exact::fold::too_entangled;
use crate::formula::{Builder, Custom, Expr, Id, Layers, Op};

/// The most moves in the layers of one operator. Each becomes an operation.
const MOST_SPELT_OUT: usize = 400_000;

impl Diagram {
    /// As [`of_formula`](Self::of_formula), for any.
    pub(in crate::exact) fn of_any_formula(
        expr: &Expr,
        values: &[Vec<f64>],
        is_thorough: bool,
    ) -> Result<Self> {
        let plain = expr
            .operators()
            .next()
            .is_some()
            .then(|| without_operators(expr, values))
            .transpose()?;
        Self::of_formula(plain.as_ref().unwrap_or(expr), values, is_thorough)
            .ok_or_else(too_entangled)
    }
}

/// The same function on these values, with each operator spelt out in the language.
fn without_operators(expr: &Expr, values: &[Vec<f64>]) -> Result<Expr> {
    let (mut builder, mut copies) = (Builder::default(), Vec::<Id>::new());
    for node in &expr.nodes {
        let args: Vec<Id> = node.args.iter().map(|&arg| copies[arg]).collect();
        copies.push(match &node.op {
            Op::Custom(custom) => spelt_out(custom, &args, values, &mut builder)?,
            op => builder.node(op.clone(), args),
        });
    }
    Ok(builder.finish(copies[expr.root()]))
}

/// Each state of the operator's layers becomes a chain of tests of that layer's argument.
fn spelt_out(
    custom: &Custom,
    args: &[Id],
    values: &[Vec<f64>],
    builder: &mut Builder,
) -> Result<Id> {
    let taken = args
        .iter()
        .map(|&arg| Ok(Diagram::of_any_formula(&builder.finish(arg), values, false)?.results));
    let taken: Vec<Vec<f64>> = taken.collect::<Result<_>>()?;
    if taken.iter().flatten().any(|value| !value.is_finite()) {
        return Err(too_entangled());
    }
    let Layers { order, moves, results, .. } = custom.operator.layers(&taken)?;
    if moves.iter().map(|table| table.len()).sum::<usize>() > MOST_SPELT_OUT {
        return Err(too_entangled());
    }
    let results: Vec<Id> = results.into_iter().map(|value| builder.constant(value)).collect();
    let mut later: Vec<Id> = Vec::new();
    for (&argument, table) in order.iter().zip(&moves).rev() {
        let excess = |&value: &f64| {
            let value = builder.constant(value);
            builder.gap(args[argument], value)
        };
        let excesses: Vec<Id> = taken[argument].iter().map(excess).collect();
        let target = |next: u32| {
            next.checked_sub(Layers::SETTLED)
                .map_or_else(|| later[next as usize], |result| results[result as usize])
        };
        let chain = |row: &[u32]| {
            let mut rest = target(row[row.len() - 1]);
            for value in (0..row.len() - 1)
                .rev()
                .filter(|&value| target(row[value]) != target(row[value + 1]))
            {
                rest = builder
                    .node(Op::If { strict: false }, [excesses[value], target(row[value]), rest]);
            }
            rest
        };
        later = table.chunks(excesses.len()).map(chain).collect();
    }
    Ok(later[0])
}
