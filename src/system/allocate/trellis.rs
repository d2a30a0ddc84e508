//! A structure as layers of states, with one input's candidates on each layer.
//!
//! A state is all that the inputs so far mean for the demand. So choosing a candidate moves a distribution over the
//! states of one layer to those of the next, and the last layer's states are the demand's levels.

use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use super::candidate::{Candidate, undominated};
use super::cost::Cost;
use super::work::{COMPARISON, DIAGRAM, TRIAL};
use crate::exact::Table;
use crate::formula::Expr;
use crate::numeric::sort_by_number;
use crate::system::demand::Load;
use crate::system::route::not_finite;
use crate::{Result, Ugf};

pub(super) struct Layer {
    /// For each state and each value of the input in turn, a state of the next layer.
    moves: Vec<u32>,
    values: usize,
    /// In ascending order of cost.
    pub(super) candidates: Arc<[Candidate]>,
    /// Each candidate's terms, by the places of their values.
    masses: Vec<Vec<(usize, f64)>>,
}

impl Layer {
    pub(super) fn states(&self) -> usize {
        self.moves.len() / self.values
    }

    /// The terms of all its candidates.
    pub(super) fn terms(&self) -> usize {
        self.masses.iter().map(Vec::len).sum()
    }

    /// Where a candidate leads from a state, and with what chances.
    #[inline]
    pub(super) fn branches(
        &self,
        state: usize,
        candidate: usize,
    ) -> impl Iterator<Item = (usize, f64)> {
        let row = &self.moves[state * self.values..][..self.values];
        self.masses[candidate].iter().map(|&(value, mass)| (row[value] as usize, mass))
    }

    /// Sets `after` to the distribution that a candidate makes of `before`, and returns the work.
    pub(super) fn step(&self, before: &[f64], candidate: usize, after: &mut [f64]) -> f64 {
        after.fill(0.0);
        let mut products = before.len() + after.len();
        for (state, &chance) in before.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            self.branches(state, candidate).for_each(|(next, mass)| after[next] += chance * mass);
            products += self.masses[candidate].len();
        }
        TRIAL + products as f64
    }
}

pub(super) struct Trellis {
    /// The first has one state.
    pub(super) layers: Vec<Layer>,
    /// The performance of each final state, in ascending order, and the chance that the demand exceeds it.
    classes: Vec<f64>,
    pub(super) losses: Vec<f64>,
}

/// The distinct numbers, in ascending order.
fn distinct(numbers: impl Iterator<Item = f64>) -> Vec<f64> {
    let bits: IndexSet<u64, FixedState> = numbers.map(|number| (number + 0.0).to_bits()).collect();
    let mut distinct: Vec<f64> = bits.into_iter().map(f64::from_bits).collect();
    sort_by_number(&mut distinct, |&number| number);
    distinct
}

fn place_of(number: f64, distinct: &[f64]) -> usize {
    distinct.partition_point(|&other| other < number || number.is_nan() && !other.is_nan())
}

impl Trellis {
    /// Of a formula whose variables have these candidates.
    pub(super) fn new(
        expr: &Expr,
        inputs: &[Arc<[Candidate]>],
        demand: &Load,
        work: &mut f64,
    ) -> Result<Self> {
        let values_of = |candidates: &Arc<[Candidate]>| {
            distinct(candidates.iter().flat_map(|own| own.terms.iter().map(|term| term.0)))
        };
        let values: Vec<Vec<f64>> = inputs.iter().map(values_of).collect();
        let table = Table::new(expr, &values)?;
        *work += DIAGRAM * table.work;
        if let Some(&wild) = table.results.iter().find(|result| !result.is_finite()) {
            return Err(not_finite(wild));
        }
        let classes = distinct(table.results.iter().map(|&result| demand.class_of(result)));
        let losses = classes.iter().map(|&class| demand.unmet(&Ugf::certain(class)).yes).collect();

        // States that differ only in what the demand cannot tell apart become one, from the last layer back.
        let mut merged: Vec<u32> = table
            .results
            .iter()
            .map(|&result| place_of(demand.class_of(result), &classes) as u32)
            .collect();
        let mut layers = Vec::new();
        for (input, mut moves) in table.order.into_iter().zip(table.moves).rev() {
            let (values, candidates) = (&values[input], inputs[input].clone());
            moves.iter_mut().for_each(|next| *next = merged[*next as usize]);
            let mut rows = IndexSet::<&[u32], FixedState>::default();
            merged = moves.chunks(values.len()).map(|row| rows.insert_full(row).0 as u32).collect();
            let placed = |own: &Candidate| {
                own.terms.iter().map(|&(value, mass)| (place_of(value, values), mass)).collect()
            };
            let masses = candidates.iter().map(placed).collect();
            let layer = Layer {
                moves: rows.into_iter().flatten().copied().collect(),
                values: values.len(),
                candidates,
                masses,
            };
            *work += TRIAL * layer.terms() as f64;
            layers.push(layer);
        }
        layers.reverse();
        Ok(Self { layers, classes, losses })
    }

    /// The number of states before the layer at `depth`, or at the end.
    pub(super) fn width(&self, depth: usize) -> usize {
        self.layers.get(depth).map_or(self.classes.len(), Layer::states)
    }

    /// About the work of [`merged`](Self::merged), and the terms that it would hold.
    pub(super) fn cost_of_merging(&self) -> (f64, f64) {
        let (mut combinations, mut work) = (1.0, 0.0);
        for layer in &self.layers {
            work += combinations * (layer.states() * layer.terms()) as f64;
            combinations *= layer.candidates.len() as f64;
        }
        (work, combinations * self.classes.len() as f64)
    }

    /// Every combination of candidates as one, but for those that a cheaper one beats at every level of the demand.
    pub(super) fn merged(&self, work: &mut f64) -> Vec<Candidate> {
        let (mut costs, mut terms) = (Vec::new(), Vec::new());
        self.each_combination(0, 0, &[1.0], work, &mut |cost, masses| {
            costs.push(cost);
            terms.extend(self.classes.iter().copied().zip(masses.iter().copied()));
        });
        let terms_of = |place: usize| &terms[place * self.classes.len()..][..self.classes.len()];
        let (kept, comparisons) = undominated(&costs, &terms_of);
        *work += COMPARISON * comparisons + TRIAL * costs.len() as f64;
        let candidate = |place: usize| {
            let (mut rest, mut picks) = (place, smallvec::SmallVec::new());
            for layer in self.layers.iter().rev() {
                picks.extend(layer.candidates[rest % layer.candidates.len()].picks.iter().cloned());
                rest /= layer.candidates.len();
            }
            Candidate {
                cost: costs[place],
                terms: terms_of(place).iter().copied().filter(|term| term.1 > 0.0).collect(),
                picks,
            }
        };
        kept.into_iter().map(candidate).collect()
    }

    /// Visits them in the order of an odometer whose last digit is the last layer's.
    fn each_combination(
        &self,
        depth: usize,
        cost: Cost,
        before: &[f64],
        work: &mut f64,
        visit: &mut dyn FnMut(Cost, &[f64]),
    ) {
        let Some(layer) = self.layers.get(depth) else { return visit(cost, before) };
        let mut after = vec![0.0; self.width(depth + 1)];
        for (place, candidate) in layer.candidates.iter().enumerate() {
            *work += layer.step(before, place, &mut after);
            self.each_combination(depth + 1, cost + candidate.cost, &after, work, visit);
        }
    }
}
