//! Evaluates a structure on batches of states, each given by its changes from one base state.

use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use rand_pcg::Pcg64Mcg;

use crate::exact::{Circuit, LANES, Lanes, Levels};
use crate::formula::{Expr, Op, Rounding};
use crate::numeric::sum;

/// Work is counted in about nanoseconds. These are for an argument of an operation on numbers, for one of an operator such as a
/// maximum flow, for an operation on [`Lanes`], and for drawing and applying one change.
const ARGUMENT_COST: f64 = 8.0;
const OPERATOR_ARGUMENT_COST: f64 = 30.0;
const LANES_COST: f64 = 4.0;
pub(super) const CHANGE_COST: f64 = 8.0;

/// Up to [`LANES`] states. Of two changes to one variable, the later holds.
#[derive(Default)]
pub(super) struct Batch {
    changes: Vec<u32>,
    ends: Vec<usize>,
}

impl Batch {
    pub(super) fn push(&mut self, state: impl IntoIterator<Item = u32>) {
        self.changes.extend(state);
        self.ends.push(self.changes.len());
    }

    pub(super) fn is_full(&self) -> bool {
        self.ends.len() == LANES
    }

    pub(super) fn states(&self) -> impl Iterator<Item = &[u32]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.changes[start..end])
    }
}

pub(super) struct Simulator<'a> {
    expr: &'a Expr,
    /// With each variable's levels, if every node has two values.
    circuit: Option<(Circuit, &'a [Levels])>,
    pub(super) base: Vec<f64>,
    /// A variable, and a value that it may change to.
    pub(super) changes: Vec<(usize, f64)>,
}

impl<'a> Simulator<'a> {
    /// Each variable stays within its `limits`.
    pub(super) fn new(
        expr: &'a Expr,
        limits: &'a [Levels],
        base: Vec<f64>,
        changes: Vec<(usize, f64)>,
    ) -> Self {
        let mut values = base.iter().copied().enumerate().chain(changes.iter().copied());
        let is_two_valued = values
            .all(|(variable, value)| value == limits[variable].0 || value == limits[variable].1);
        let circuit = is_two_valued.then(|| Circuit::new(expr, limits)).flatten();
        Self { expr, circuit: circuit.map(|own| (own.rewritten(), limits)), base, changes }
    }

    /// The work of evaluating one state of a full batch, apart from its changes.
    pub(super) fn cost(&self) -> f64 {
        let of_numbers = self.expr.nodes.iter().map(|node| match node.op {
            Op::Custom(_) => OPERATOR_ARGUMENT_COST * node.args.len() as f64,
            _ => ARGUMENT_COST * node.args.len().max(1) as f64,
        });
        CHANGE_COST
            + self.circuit.as_ref().map_or_else(
                || sum(of_numbers),
                |(circuit, _)| {
                    LANES_COST * (circuit.cost() + self.base.len()) as f64 / LANES as f64
                },
            )
    }

    /// The work of a batch that may not be full. A circuit takes as long for one state as for all.
    pub(super) fn cost_of(&self, batch: &Batch) -> f64 {
        let states = if self.circuit.is_some() { LANES } else { batch.ends.len() };
        states as f64 * self.cost() + CHANGE_COST * batch.changes.len() as f64
    }

    /// Every variable's value in a state.
    pub(super) fn point(&self, state: &[u32]) -> Vec<f64> {
        let mut point = self.base.clone();
        state
            .iter()
            .map(|&change| self.changes[change as usize])
            .for_each(|(variable, value)| point[variable] = value);
        point
    }

    pub(super) fn values(&self, batch: &Batch) -> Vec<f64> {
        crate::interrupt::check();
        let Some((circuit, limits)) = &self.circuit else {
            let mut nodes = Vec::new();
            return batch
                .states()
                .map(|state| self.expr.eval(&self.point(state), Rounding::Decimal, &mut nodes))
                .collect();
        };
        let mut inputs: Vec<Lanes> =
            self.base.iter().zip(*limits).map(|(&value, own)| Lanes::all(value > own.0)).collect();
        for (lane, state) in batch.states().enumerate() {
            for (variable, value) in state.iter().map(|&change| self.changes[change as usize]) {
                inputs[variable].set(lane, value > limits[variable].0);
            }
        }
        let (is_high, (low, high)) = (circuit.evaluate(&inputs), circuit.levels);
        (0..batch.ends.len()).map(|lane| if is_high.get(lane) { high } else { low }).collect()
    }
}

/// Draws states by Poissonization: each change comes a Poisson number of times, so a draw costs only as much as it has changes.
///
/// A variable whose changes have the total rate λ keeps its base value with probability exp(−λ). Otherwise it takes each other
/// value in proportion to that change's rate.
pub(super) struct Arrivals {
    which: WeightedAliasIndex<f64>,
    /// How many more than `least` come.
    more: WeightedAliasIndex<f64>,
    least: usize,
    /// The probability that at least that many come, on which the draws are conditioned.
    pub(super) probability: f64,
    pub(super) mean_count: f64,
}

impl Arrivals {
    /// `None` if so many changes never come.
    pub(super) fn new(rates: &[f64], least: usize) -> Option<Self> {
        // Counts are followed so many standard deviations past their mean, and so many further. The rest is under 1e-30 of them.
        const DEVIATIONS: f64 = 12.0;
        const FURTHER: usize = 40;
        let total = sum(rates.iter().copied());
        let counts = least..=least + (total + DEVIATIONS * total.sqrt()) as usize + FURTHER;
        let mass = |count: usize| {
            (count as f64 * total.ln() - total - libm::lgamma(count as f64 + 1.0)).exp()
        };
        let masses: Vec<f64> = counts.map(mass).collect();
        let probability =
            Some(sum(masses.iter().copied())).filter(|&own| own >= f64::MIN_POSITIVE)?;
        Some(Self {
            which: WeightedAliasIndex::new(rates.iter().map(|rate| rate / total).collect()).ok()?,
            more: WeightedAliasIndex::new(masses.iter().map(|own| own / probability).collect())
                .ok()?,
            least,
            probability,
            mean_count: total.max(least as f64),
        })
    }

    pub(super) fn batch(&self, size: usize, rng: &mut Pcg64Mcg) -> Batch {
        let mut batch = Batch::default();
        for _ in 0..size {
            let count = self.least + rng.sample(&self.more);
            batch.push((0..count).map(|_| rng.sample(&self.which) as u32));
        }
        batch
    }
}
