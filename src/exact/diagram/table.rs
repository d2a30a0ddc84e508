//! A formula's diagram with every level written out (quasi-reduced), for work that goes down it a level at a time.

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use super::{Diagram, NodeId};
use crate::Result;
use crate::exact::fold::{BUDGET, too_entangled};
use crate::formula::Expr;

/// The most moves in all the layers: 32 MB.
const MOST_MOVES: usize = 8_000_000;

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
        let diagram = Diagram::of_any_formula(expr, values, true)?;
        let mut states = IndexSet::<NodeId, FixedState>::from_iter([diagram.root]);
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
