//! The least unavailability that the remaining layers can give, from each state and for each amount of money.
//!
//! A design fixes its candidates before any state is known. Here each layer's is chosen afresh for each state, which can
//! only do better, and is a plain recursion:
//!
//! V(state, money) = min over candidates of Σ P(next state) V(next state, money − cost).
//!
//! Money is what is spent above each layer's cheapest candidate, in steps. Every cost is rounded down to a step, so a
//! design that the money covers is covered after rounding too. The bound needs no monotone structure. It is close when one
//! state has nearly all the mass, as in a series that is seldom down.

use super::cost::Cost;
use super::trellis::Trellis;
use super::work::BOUND;

/// The most entries in all the tables: 128 MB.
const MOST_ENTRIES: f64 = 16e6;

pub(super) struct Bounds {
    /// A step is 2 to this power.
    shift: u32,
    steps: usize,
    /// For each depth, the cost of the cheapest candidates from there on.
    least_costs: Vec<Cost>,
    /// For each depth, state and number of steps in turn.
    tables: Vec<Vec<f64>>,
}

impl Bounds {
    /// For designs that cost up to `ceiling`, in steps as fine as `effort` pays for.
    pub(super) fn new(trellis: &Trellis, ceiling: Cost, effort: f64, work: &mut f64) -> Self {
        let layers = &trellis.layers;
        let mut least_costs = vec![0; layers.len() + 1];
        for (depth, layer) in layers.iter().enumerate().rev() {
            least_costs[depth] = least_costs[depth + 1] + layer.candidates[0].cost;
        }
        let dearest: Cost =
            layers.iter().filter_map(|layer| layer.candidates.last()).map(|own| own.cost).sum();
        let range = ceiling.min(dearest).saturating_sub(least_costs[0]);
        let products: usize = layers.iter().map(|layer| layer.states() * layer.terms()).sum();
        let states: usize = (0..=layers.len()).map(|depth| trellis.width(depth)).sum();
        let most_steps =
            (effort / (BOUND * products as f64)).min(MOST_ENTRIES / states as f64).max(1.0) as Cost;
        let shift = (0..Cost::BITS).find(|&shift| range >> shift < most_steps).unwrap_or(0);
        let steps = (range >> shift) as usize + 1;

        let mut tables = vec![
            trellis
                .losses
                .iter()
                .flat_map(|&loss| std::iter::repeat_n(loss, steps))
                .collect::<Vec<_>>(),
        ];
        let mut expected = vec![0.0; steps];
        for layer in layers.iter().rev() {
            let (later, mut table) =
                (&tables[tables.len() - 1], vec![f64::INFINITY; layer.states() * steps]);
            for (state, least) in table.chunks_mut(steps).enumerate() {
                for (place, candidate) in layer.candidates.iter().enumerate() {
                    let spent = (candidate.cost - layer.candidates[0].cost) >> shift;
                    let Some(left) = (steps as Cost).checked_sub(spent).filter(|&left| left > 0)
                    else {
                        break;
                    };
                    let expected = &mut expected[..left as usize];
                    expected.fill(0.0);
                    for (next, mass) in layer.branches(state, place) {
                        expected
                            .iter_mut()
                            .zip(&later[next * steps..])
                            .for_each(|(sum, loss)| *sum += mass * loss);
                        *work += 1.0 + BOUND * left as f64;
                    }
                    for (least, &own) in least[spent as usize..].iter_mut().zip(&*expected) {
                        *least = if own < *least { own } else { *least };
                    }
                }
            }
            tables.push(table);
        }
        tables.reverse();
        Self { shift, steps, least_costs, tables }
    }

    fn at(&self, depth: usize, masses: &[f64], step: usize) -> f64 {
        let column = self.tables[depth][step..].iter().step_by(self.steps);
        masses.iter().zip(column).map(|(mass, loss)| mass * loss).sum()
    }

    pub(super) fn least_cost(&self, depth: usize) -> Cost {
        self.least_costs[depth]
    }

    /// No choice from `depth` on that costs up to `money` has less unavailability, from these `masses` of the states.
    pub(super) fn unavailability(&self, depth: usize, masses: &[f64], money: Cost) -> Option<f64> {
        let step = money.checked_sub(self.least_costs[depth])? >> self.shift;
        Some(self.at(depth, masses, step.min(self.steps as Cost - 1) as usize))
    }

    /// No choice from `depth` on that brings the unavailability down to `most` costs less.
    pub(super) fn cost(&self, depth: usize, masses: &[f64], most: f64) -> Cost {
        let (mut fewest, mut enough) = (0, self.steps);
        while fewest < enough {
            let middle = fewest.midpoint(enough);
            if self.at(depth, masses, middle) <= most {
                enough = middle;
            } else {
                fewest = middle + 1;
            }
        }
        self.least_costs[depth] + ((fewest as Cost) << self.shift)
    }
}
