//! Finds likely cut sets where there is no diagram. States are drawn with failures made so common that the system often fails, and
//! each that does is shrunk until every member is needed.

use foldhash::fast::FixedState;
use indexmap::IndexSet;
use rand_pcg::Pcg64Mcg;

use super::simulate::{Arrivals, Batch, CHANGE_COST, Simulator};
use crate::exact::{LANES, Levels};
use crate::formula::Expr;
use crate::numeric::{random, sort_by_number};
use crate::parallel;

/// The work of the search, in the unit of [`Simulator::cost`]: about a second on two cores.
const MOST_WORK: f64 = 2e9;
/// A piece may take about this share of it, so that there are many rounds.
const PIECE_SHARE: f64 = 0.004;
/// The evaluations that a draw takes on average, with the shrinking of those that fail.
const EVALUATIONS: f64 = 10.0;
const PIECES: usize = 4;
/// The share of failures that the rates are scaled for. With more, a state has so many cut sets that the likely ones are lost.
const FAILING: f64 = 0.1;
/// Until a draw fails, and while all do, the rates change by the first factor. Otherwise by the second.
const COARSE_STEP: f64 = 4.0;
const FINE_STEP: f64 = 1.2;
/// No rate is scaled past this, at which a unit has failed in 19 draws of 20.
const MOST_RATE: f64 = 3.0;
/// The search ends after so many rounds in a row that find nothing new. Scaling up a rate of 1e-18 takes 30.
const IDLE_ROUNDS: usize = 40;

/// A failing state that is being shrunk, by taking members out in runs that are halved when that mends it (delta debugging).
struct Shrinking {
    members: Vec<u32>,
    /// The first so many are needed.
    needed: usize,
    run: usize,
}

impl Shrinking {
    fn trial(&self) -> impl Iterator<Item = u32> {
        self.members[..self.needed].iter().chain(&self.members[self.needed + self.run..]).copied()
    }

    fn update(&mut self, still_fails: bool) {
        match (still_fails, self.run) {
            (true, run) => drop(self.members.drain(self.needed..self.needed + run)),
            (false, 1) => {
                (self.needed, self.run) =
                    (self.needed + 1, (self.members.len() - self.needed).div_ceil(4))
            }
            (false, run) => self.run = run / 2,
        }
        self.run = self.run.min(self.members.len() - self.needed);
    }
}

/// The cut sets within the failing states of a batch, one for each, and the work that they took.
fn shrunk(
    simulator: &Simulator<'_>,
    batch: &Batch,
    probabilities: &[f64],
    rng: &mut Pcg64Mcg,
) -> (Vec<Vec<usize>>, f64) {
    let failing = batch.states().zip(simulator.values(batch)).filter(|(_, value)| *value == 0.0);
    let start = |(state, _): (&[u32], f64)| {
        // Unlikely members are taken out first, with some scatter so that one state can lead to several sets.
        let members: IndexSet<u32, FixedState> = state.iter().copied().collect();
        let mut keyed: Vec<(f64, u32)> = members
            .into_iter()
            .map(|own| (probabilities[own as usize] * random::open_unit(rng), own))
            .collect();
        sort_by_number(&mut keyed, |own| own.0);
        Shrinking {
            run: keyed.len().div_ceil(2),
            members: keyed.into_iter().map(|own| own.1).collect(),
            needed: 0,
        }
    };
    let (mut open, mut sets, mut work) = (failing.map(start).collect::<Vec<_>>(), Vec::new(), 0.0);
    while !open.is_empty() && work < MOST_WORK {
        let mut trials = Batch::default();
        open.iter().for_each(|own| trials.push(own.trial()));
        work += simulator.cost_of(&trials);
        open.iter_mut()
            .zip(simulator.values(&trials))
            .for_each(|(own, value)| own.update(value == 0.0));
        for mut done in open.extract_if(.., |own| own.run == 0) {
            done.members.sort_unstable();
            sets.push(done.members.into_iter().map(|own| own as usize).collect());
        }
    }
    (sets, work)
}

/// Sets of variables that make `meets` 0 at their lower levels, while the others are at their higher. The likeliest come first.
/// They are minimal if the formula is monotone.
pub(in crate::system) fn find_cut_sets(
    meets: &Expr,
    levels: &[Levels],
    probabilities: &[f64],
) -> Vec<Vec<usize>> {
    let best = levels.iter().map(|own| own.1).collect();
    let simulator =
        Simulator::new(meets, levels, best, levels.iter().map(|own| own.0).enumerate().collect());
    let mut at_best = Batch::default();
    at_best.push([]);
    if simulator.values(&at_best)[0] == 0.0 {
        return vec![Vec::new()];
    }
    let size =
        ((PIECE_SHARE * MOST_WORK / (EVALUATIONS * simulator.cost())) as usize).clamp(1, LANES);
    let (mut found, mut scale) = (IndexSet::<Vec<usize>, FixedState>::default(), 1.0);
    let (mut work, mut round, mut idle) = (0.0, 0, 0);
    while work < MOST_WORK && idle < IDLE_ROUNDS {
        let rates: Vec<f64> =
            probabilities.iter().map(|own| (scale * own).min(MOST_RATE)).collect();
        let Some(arrivals) = Arrivals::new(&rates, 1) else { break };
        let pieces = parallel::tabulate(PIECES, |piece| {
            let mut rng = random::generator(round, piece as u64);
            shrunk(&simulator, &arrivals.batch(size, &mut rng), probabilities, &mut rng)
        });
        let (known, draws) = (found.len(), (PIECES * size) as f64);
        let failing = pieces.iter().map(|piece| piece.0.len()).sum::<usize>() as f64 / draws;
        work += draws * (simulator.cost() + CHANGE_COST * arrivals.mean_count);
        for (sets, spent) in pieces {
            found.extend(sets);
            work += spent;
        }
        let step = if failing == 0.0 || failing == 1.0 { COARSE_STEP } else { FINE_STEP };
        (round, idle) = (round + 1, if found.len() == known { idle + 1 } else { 0 });
        // Once the sets at one scale are known, larger ones are looked for.
        scale = if failing < FAILING || idle > 0 { scale * step } else { scale / step }
            .clamp(1.0, f64::MAX);
    }
    let mut sets: Vec<Vec<usize>> = found.into_iter().collect();
    sort_by_number(&mut sets, |set| {
        -set.iter().map(|&member| probabilities[member].ln()).sum::<f64>()
    });
    sets
}
