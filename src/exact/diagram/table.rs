//! A formula's diagram with every level written out, for work that goes down it a level at a time.

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use super::{Diagram, Place};
use crate::Result;
use crate::exact::fold::{BUDGET, too_entangled};
use crate::formula::{Builder, Custom, Expr, Id, Layers, Op};

/// The most moves in a table, and in an operator that is spelt out.
const MOST_MOVES: usize = 8_000_000;
const MOST_SPELT_OUT: usize = 400_000;

pub(crate) struct Table {
    /// The input of each level.
    pub(crate) order: Vec<usize>,
    /// For each level, each of its states and each value in turn, a state of the next level. The first has one state.
    pub(crate) moves: Vec<Vec<u32>>,
    /// The result of each state after the last level.
    pub(crate) results: Vec<f64>,
    /// In the unit of [`BUDGET`].
    pub(crate) work: f64,
}

impl Table {
    /// The table of a formula, given each input's values in ascending order.
    pub(crate) fn new(expr: &Expr, values: &[Vec<f64>]) -> Result<Self> {
        let diagram = diagram_of(&without_operators(expr, values)?, values)?;
        let mut states = IndexSet::<Place, FixedState>::from_iter([diagram.root]);
        let (mut moves, mut count) = (Vec::new(), 0);
        for (level, &input) in (0..).zip(&diagram.order) {
            let (size, mut later) = (values[input].len(), IndexSet::default());
            count += states.len() * size;
            if count > MOST_MOVES {
                return Err(too_entangled());
            }
            let mut table = Vec::with_capacity(states.len() * size);
            for &place in &states {
                let node = diagram.nodes[place as usize];
                let child = |value| {
                    if node.level == level {
                        diagram.children[node.first as usize + value]
                    } else {
                        place
                    }
                };
                table.extend((0..size).map(|value| later.insert_full(child(value)).0 as u32));
            }
            moves.push(table);
            states = later;
        }
        let results = states.iter().map(|&place| diagram.results[place as usize]).collect();
        Ok(Self {
            order: diagram.order,
            moves,
            results,
            work: diagram.effort * BUDGET as f64 + count as f64,
        })
    }
}

fn diagram_of(expr: &Expr, values: &[Vec<f64>]) -> Result<Diagram> {
    Diagram::of_formula(expr, values, true).ok_or_else(too_entangled)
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
    let taken = args.iter().map(|&arg| Ok(diagram_of(&builder.finish(arg), values)?.results));
    let taken: Vec<Vec<f64>> = taken.collect::<Result<_>>()?;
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
