//! A large joint chain with constant rates, by iteration. Every term is positive.

use super::{Edge, FAILED, JointChain};
use crate::numeric::{dot, extent};
use crate::{Error, Result, Ugf, parallel};

/// The states that a thread takes at a time.
const PIECE: usize = 1 << 14;
/// The relative error that each early stop may leave.
const AIM: f64 = 2e-7;
/// Changes under this share are rounding.
const ROUNDING: f64 = 1e-14;
/// The pace is this many times the fastest exit, so that no state is left at every jump and the jumps have no period.
const PACE_MARGIN: f64 = 1.02;
/// The Gauss–Seidel method stops once no state changes by this share in a sweep. A mode that it hides is slower than this over `AIM`.
const SETTLED: f64 = 1e-12;
/// Each sweep keeps this share of the last, which damps a cycle.
const KEPT: f64 = 0.05;
/// A probability under this has too few digits for its change to mean anything.
const LEAST: f64 = 1e-280;

/// The transitions by the state that they lead to.
pub(super) struct Sparse {
    rates: Vec<f64>,
    arrivals: Vec<Edge>,
    ends: Vec<usize>,
    /// Each state's whole rate of leaving, and that of failing.
    exits: Vec<f64>,
    leaks: Vec<f64>,
    /// The passes over all transitions that are still allowed.
    passes_left: usize,
}

impl Sparse {
    pub(super) fn new(chain: &JointChain) -> Self {
        let (size, rates) =
            (chain.size(), chain.rates.iter().map(|rate| rate.multiple).collect::<Vec<_>>());
        let (mut exits, mut leaks, mut ends) =
            (vec![0.0; size], vec![0.0; size], vec![0; size + 2]);
        for (from, edge) in chain.transitions() {
            exits[from] += rates[edge.rate as usize];
            match edge.other {
                FAILED => leaks[from] += rates[edge.rate as usize],
                to => ends[to as usize + 2] += 1,
            }
        }
        (2..ends.len()).for_each(|place| ends[place] += ends[place - 1]);
        let mut arrivals = vec![Edge { other: 0, rate: 0 }; ends[size + 1]];
        for (from, edge) in chain.transitions().filter(|own| own.1.other != FAILED) {
            let next = &mut ends[edge.other as usize + 1];
            arrivals[*next] = Edge { other: from as u32, ..edge };
            *next += 1;
        }
        let passes_left = chain.effort.most_products() / (arrivals.len() + 4 * size + 1);
        Self { rates, arrivals, ends, exits, leaks, passes_left }
    }

    fn spend_pass(&mut self) -> Result<()> {
        crate::interrupt::check();
        let slow = || {
            Error::too_large(
                "the joint chain has rates too far apart, for so many states, to solve within the limit on work",
            )
        };
        self.passes_left = self.passes_left.checked_sub(1).ok_or_else(slow)?;
        Ok(())
    }

    fn inflow(&self, state: usize, chances: &[f64]) -> f64 {
        let arrivals = &self.arrivals[self.ends[state]..self.ends[state + 1]];
        arrivals
            .iter()
            .map(|edge| chances[edge.other as usize] * self.rates[edge.rate as usize])
            .sum()
    }

    /// The probabilities a time after `start`, the last being that of having failed, by uniformization.
    ///
    /// After some repair times the survivors' distribution stops changing (it is quasi-stationary), and each further jump fails the
    /// same share of them. The rest of the series is then geometric.
    pub(super) fn advance(&mut self, start: &[f64], time: f64) -> Result<Vec<f64>> {
        let size = self.exits.len();
        let pace = (PACE_MARGIN * extent(self.exits.iter().copied()).1).max(f64::MIN_POSITIVE);
        let jumps = Ugf::poisson(pace * time)?;
        let (mut alive, mut next, mut failed) =
            (start[..size].to_vec(), vec![0.0; size], start[size]);
        let (mut sum, mut weights, mut count) = (vec![0.0; size + 1], jumps.terms(), 0.0);
        // The chance of each number of jumps or more.
        let later = crate::numeric::remaining(jumps.probabilities());
        loop {
            if let Some((&(_, weight), rest)) = weights.split_first().filter(|own| own.0.0 == count)
            {
                crate::numeric::columns::add_scaled(&mut sum[..size], weight, &alive);
                (sum[size], weights) = (sum[size] + weight * failed, rest);
            }
            if weights.is_empty() || later[jumps.len() - weights.len()] <= ROUNDING * sum[size] {
                return Ok(sum);
            }
            self.spend_pass()?;
            let changes = parallel::map_mut(next.chunks_mut(PIECE), |piece, own| {
                let changes = (piece * PIECE..).zip(own).filter_map(|(state, own)| {
                    *own = alive[state] * (1.0 - self.exits[state] / pace)
                        + self.inflow(state, &alive) / pace;
                    (own.max(alive[state]) > LEAST).then(|| *own / alive[state])
                });
                (
                    extent(changes),
                    dot(
                        &alive[piece * PIECE..][..PIECE.min(size - piece * PIECE)],
                        &self.leaks[piece * PIECE..],
                    ),
                )
            });
            let (least, most) = changes
                .iter()
                .fold((f64::MAX, 0.0_f64), |all, (own, _)| (all.0.min(own.0), all.1.max(own.1)));
            std::mem::swap(&mut alive, &mut next);
            (failed, count) =
                (failed + changes.iter().map(|own| own.1).sum::<f64>() / pace, count + 1.0);
            // No later jump changes the shape by more than this one did (Collatz and Wielandt).
            if most - least <= ROUNDING.max(AIM / (pace * time - count).max(count)) {
                let survivors: f64 = alive.iter().sum();
                let decay = if survivors > 0.0 {
                    (-dot(&alive, &self.leaks) / pace / survivors).ln_1p()
                } else {
                    0.0
                };
                let total = |of: &dyn Fn(f64) -> f64| {
                    weights
                        .iter()
                        .map(|&(own, weight)| weight * of((own - count) * decay))
                        .sum::<f64>()
                };
                crate::numeric::columns::add_scaled(&mut sum[..size], total(&f64::exp), &alive);
                sum[size] += total(&|exponent| failed - survivors * exponent.exp_m1());
                return Ok(sum);
            }
        }
    }

    /// The mean time to failure from `start`, which every state leads to.
    ///
    /// If the system started again at each failure, it would fail at the reciprocal of that time. The steady state of that chain is
    /// found by the Gauss–Seidel method.
    pub(super) fn mean_life(&mut self, start: &[f64]) -> Result<f64> {
        let (working, mut chances) = (start.iter().sum::<f64>(), start.to_vec());
        loop {
            self.spend_pass()?;
            let (restarts, mut change) = (dot(&chances, &self.leaks) / working, 0.0_f64);
            for state in 0..chances.len() {
                let balanced =
                    (self.inflow(state, &chances) + restarts * start[state]) / self.exits[state];
                change = change.max((balanced - chances[state]).abs() / balanced.max(LEAST));
                chances[state] = KEPT * chances[state] + (1.0 - KEPT) * balanced;
            }
            let total: f64 = chances.iter().sum();
            chances.iter_mut().for_each(|own| *own /= total);
            if change <= SETTLED {
                return Ok(working / dot(&chances, &self.leaks));
            }
        }
    }

    /// Whether every state leads to a failure.
    pub(super) fn always_fails(&self) -> bool {
        let mut leads: Vec<bool> = self.leaks.iter().map(|&leak| leak > 0.0).collect();
        let mut waiting: Vec<usize> = (0..leads.len()).filter(|&state| leads[state]).collect();
        while let Some(state) = waiting.pop() {
            for edge in &self.arrivals[self.ends[state]..self.ends[state + 1]] {
                if !std::mem::replace(&mut leads[edge.other as usize], true) {
                    waiting.push(edge.other as usize);
                }
            }
        }
        leads.into_iter().all(|leads| leads)
    }
}
