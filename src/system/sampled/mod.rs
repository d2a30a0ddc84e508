//! A guarantee on the unavailability of a system that is too entangled for an exact answer.
//!
//! The states are split in three, and only the last part rests on draws:
//! 1. those that contain one of the likeliest cut sets that `search` finds. The probability of their union is exact;
//! 2. of the rest, those in which few components are away from their likeliest values. They are enumerated;
//! 3. all others. They are drawn, and Chernoff's bound holds their mean.
//!
//! So the better the search, the less is left to chance; a poor one costs width and never truth.

mod known;
mod search;
mod simulate;

use std::sync::Arc;

use super::cap::{capped, meets_level};
use super::route::not_finite;
use super::{Analysis, Performance, System};
use crate::exact::LANES;
use crate::formula::{Expr, Rounding};
use crate::interference::Kind;
use crate::numeric::{Chance, random, sum};
use crate::rigorous::allowance::{MISS_PROBABILITY, SUMMATION, SYSTEM_UNIT};
use crate::rigorous::{Bounds, chernoff_bounds};
use crate::{Guarantee, Result, Ugf, parallel, text};
use known::KnownCuts;
pub(super) use search::find_cut_sets;
use simulate::{Arrivals, Batch, CHANGE_COST, Simulator};

/// The draws stop once the upper bound is within this factor of the lower, as a model's do.
const AIM: f64 = 1.02;
/// Wider bounds than this get a warning of their own.
const WIDE: f64 = 1.25;
/// The work of the enumeration and of the draws, in the unit of [`Simulator::cost`]: about one and three seconds on two cores.
const ENUMERATION_WORK: f64 = 2e9;
const DRAWING_WORK: f64 = 5e9;
/// The draws are doubled up to so many times. The bounds are looked at after each, so each has this share of the miss probability.
const ROUNDS: u32 = 11;
/// What it costs to look a failing state up among the known cut sets.
const FAILURE_COST: f64 = 200.0;
/// The pieces of a round, each with its own generator.
const PIECES: usize = 16;
/// No more components than this are changed at once in the enumeration, which recurses on them.
const MOST_CHANGED: usize = 12;

/// Weighted sums over some states. A state's loss is the probability that it misses the demand.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// Of those states alone that are in the part being summed.
    remainder: f64,
    /// Of all, for the ratio of the two.
    loss: f64,
    deficit: f64,
}

impl Tally {
    fn plus(self, other: Self, weight: f64) -> Self {
        Self {
            remainder: self.remainder + weight * other.remainder,
            loss: self.loss + weight * other.loss,
            deficit: self.deficit + weight * other.deficit,
        }
    }

    fn total(parts: Vec<Self>) -> Self {
        parts.into_iter().fold(Self::default(), |all, own| all.plus(own, 1.0))
    }
}

struct Estimator<'a> {
    system: &'a System,
    /// Of the system's [formula to draw](System::formula_to_draw).
    simulator: Simulator<'a>,
    known: KnownCuts,
    /// For each change, its probability over that of its variable's base value, and its rate for [`Arrivals`].
    odds: Vec<f64>,
    rates: Vec<f64>,
}

impl Estimator<'_> {
    fn deficit(&self, point: &[f64]) -> f64 {
        let performance = self.system.structure.eval(point, Rounding::Decimal, &mut Vec::new());
        self.system.demand.deficit(&Ugf::certain(performance))
    }

    /// The work of one state with so many changes. Against a random demand it needs its performance twice, and each level.
    fn cost(&self, changes: f64) -> f64 {
        // As costly as a continuous demand's cdf and deficit, roughly.
        const CONTINUOUS_LEVELS: usize = 2000;
        let levels = match &self.system.demand.level {
            Kind::Discrete(demand) => demand.len(),
            Kind::Continuous(_) => CONTINUOUS_LEVELS,
        };
        let of_demand = if levels > 1 {
            self.simulator.cost() + FAILURE_COST + CHANGE_COST * levels as f64
        } else {
            0.0
        };
        self.simulator.cost() + CHANGE_COST * changes + of_demand
    }

    /// States with fewer than `least` variables changed are not in the remainder.
    fn tally(&self, batch: &Batch, weights: &[f64], least: usize) -> Tally {
        let (demand, mut tally, mut deficit_per_loss) =
            (&self.system.demand, Tally::default(), None);
        let is_constant = demand.is_constant();
        for ((state, value), weight) in
            batch.states().zip(self.simulator.values(batch)).zip(weights)
        {
            let loss = match is_constant || value.is_nan() {
                true => 1.0 - value,
                false => demand.unmet(&Ugf::certain(value)).yes.min(1.0),
            };
            if loss == 0.0 {
                continue;
            }
            // The latest change to each variable, by variable.
            let mut changed: Vec<(usize, f64)> =
                state.iter().rev().map(|&own| self.simulator.changes[own as usize]).collect();
            changed.sort_by_key(|own| own.0);
            changed.dedup_by_key(|own| own.0);
            if changed.len() >= least && !self.known.cover(&changed) {
                tally.remainder += weight * loss;
            }
            // A performance costs far more than a bit of a word, so against a constant demand the first failure stands for the batch.
            let ratio = deficit_per_loss
                .filter(|_| is_constant)
                .unwrap_or_else(|| self.deficit(&self.simulator.point(state)) / loss);
            deficit_per_loss = Some(ratio);
            tally = tally.plus(Tally { remainder: 0.0, loss, deficit: loss * ratio }, *weight);
        }
        tally
    }

    /// The most variables that the enumeration can change at once, within its work.
    fn affordable_changes(&self) -> usize {
        // The states with each number of variables changed: the elementary symmetric polynomials of their numbers of changes.
        let mut states = [0.0; MOST_CHANGED + 1];
        states[0] = 1.0;
        for own in self.simulator.changes.chunk_by(|a, b| a.0 == b.0) {
            (1..=MOST_CHANGED)
                .rev()
                .for_each(|count| states[count] += own.len() as f64 * states[count - 1]);
        }
        let works = (0..)
            .zip(states)
            .map(|(count, own)| own * (self.cost(f64::from(count)) + FAILURE_COST));
        crate::numeric::running(works)[2..].partition_point(|&work| work <= ENUMERATION_WORK)
    }

    /// Visits a state, and those that add up to `more` changes of later variables.
    fn visit(
        &self,
        state: &mut Vec<u32>,
        weight: f64,
        more: usize,
        visit: &mut dyn FnMut(&[u32], f64),
    ) {
        visit(state, weight);
        let (changes, last) = (&self.simulator.changes, state[state.len() - 1] as usize);
        for next in (last + 1..changes.len())
            .take_while(|_| more > 0)
            .filter(|&next| changes[next].0 != changes[last].0)
        {
            state.push(next as u32);
            self.visit(state, weight * self.odds[next], more - 1, visit);
            state.pop();
        }
    }

    /// All states with up to `most` variables changed, weighted by their probabilities.
    fn enumerated(&self, most: usize) -> Tally {
        let (mut base, at_base) = (Batch::default(), (-sum(self.rates.iter().copied())).exp());
        base.push([]);
        let from_each = parallel::tabulate(if most > 0 { self.odds.len() } else { 0 }, |first| {
            let (mut batch, mut weights, mut tally) =
                (Batch::default(), Vec::new(), Tally::default());
            self.visit(
                &mut vec![first as u32],
                at_base * self.odds[first],
                most - 1,
                &mut |state, weight| {
                    batch.push(state.iter().copied());
                    weights.push(weight);
                    if batch.is_full() {
                        tally = tally.plus(
                            self.tally(
                                &std::mem::take(&mut batch),
                                &std::mem::take(&mut weights),
                                0,
                            ),
                            1.0,
                        );
                    }
                },
            );
            tally.plus(self.tally(&batch, &weights, 0), 1.0)
        });
        Tally::total(from_each).plus(self.tally(&base, &[at_base], 0), 1.0)
    }

    /// The states with at least `least` variables changed, and bounds on their remainder. `settled` is the exact part beside it.
    ///
    /// Each has at least that many arrivals. So its probability is that of so many, times a mean over draws that have them.
    fn drawn(&self, least: usize, settled: f64) -> (Tally, Bounds) {
        let Some(arrivals) = Arrivals::new(&self.rates, least) else {
            return (Tally::default(), Bounds { lo: 0.0, hi: f64::MIN_POSITIVE });
        };
        let affordable = DRAWING_WORK / self.cost(arrivals.mean_count);
        let first = ((affordable as usize >> (ROUNDS - 1)) / PIECES).max(1);
        let (mut tally, mut draws, mut bounds) = (Tally::default(), 0, Bounds { lo: 0.0, hi: 1.0 });
        for round in 0..ROUNDS {
            let each = first << round.saturating_sub(1);
            let pieces = parallel::tabulate(PIECES, |piece| {
                // The search has the small seeds.
                let mut rng = random::generator(u64::MAX - u64::from(round), piece as u64);
                let sizes = (0..each).step_by(LANES).map(|start| LANES.min(each - start));
                Tally::total(
                    sizes
                        .map(|size| {
                            self.tally(&arrivals.batch(size, &mut rng), &[1.0; LANES], least)
                        })
                        .collect(),
                )
            });
            (tally, draws) = (tally.plus(Tally::total(pieces), 1.0), draws + PIECES * each);
            let mean = chernoff_bounds(
                tally.remainder,
                draws as f64,
                MISS_PROBABILITY / f64::from(ROUNDS),
            );
            bounds =
                Bounds { lo: arrivals.probability * mean.lo, hi: arrivals.probability * mean.hi };
            let is_spent = FAILURE_COST * tally.loss > DRAWING_WORK / 2.0;
            if tally.remainder.is_nan()
                || is_spent
                || settled + bounds.hi <= AIM * (settled + bounds.lo)
            {
                break;
            }
        }
        (Tally::default().plus(tally, arrivals.probability / draws as f64), bounds)
    }
}

impl System {
    fn totals_now(&self) -> Result<Vec<Arc<Ugf>>> {
        let units = self.components.iter().map(|own| own.unit(self.time.moment()));
        self.totals(&units.collect::<Result<Vec<_>>>()?)
    }

    /// Whether a constant demand is met, or else the performance as far as the demand can tell.
    fn formula_to_draw(&self) -> Expr {
        let form = if self.demand.is_constant() { meets_level } else { capped };
        form(&self.structure, &self.limits(), self.demand.greatest())
    }

    /// An estimate at the system's moment, with its guarantee.
    pub(super) fn sampled(&self) -> Result<Analysis> {
        let (expr, limits, totals) = (self.formula_to_draw(), self.limits(), self.totals_now()?);
        let estimator = self.estimator(&expr, &limits, &totals);
        let most = estimator.affordable_changes();
        let enumerated = estimator.enumerated(most);
        let settled = estimator.known.probability + enumerated.remainder;
        let (drawn, bounds) = estimator.drawn(most + 1, settled);

        let Tally { remainder, loss, deficit } = enumerated.plus(drawn, 1.0);
        if remainder.is_nan() {
            return Err(not_finite("undefined"));
        }
        let allowance = SUMMATION
            + SYSTEM_UNIT * self.components.iter().map(|own| own.count as f64).sum::<f64>();
        let Bounds { lo: lower, hi: upper } =
            Bounds::around(settled + bounds.lo, (settled + bounds.hi).min(1.0), allowance);
        let estimate = (estimator.known.probability + remainder).clamp(lower, upper);
        let deficit_per_loss = match loss > 0.0 {
            true => deficit / loss,
            false => estimator
                .known
                .likeliest_state(&limits)
                .map_or(0.0, |point| estimator.deficit(&point)),
        };
        let found = Performance::estimated(
            Chance::small(estimate),
            estimate * deficit_per_loss,
            &self.demand,
            self.time(),
        );
        let mut analysis = Analysis::from_parts(self, found, Vec::new());
        analysis.is_whole = false;
        analysis.guarantee = Some(Guarantee { lower, upper, miss_probability: MISS_PROBABILITY });
        analysis.warnings.push(
            "the system is too entangled to solve exactly, so the results are estimates; the guarantee holds the true unavailability".to_owned(),
        );
        analysis.warnings.extend((upper > WIDE * lower).then(|| {
            format!(
                "the guarantee is wide: the unavailability may be as high as {}",
                text::rounded(upper, 3)
            )
        }));
        Ok(analysis)
    }

    fn estimator<'a>(
        &'a self,
        expr: &'a Expr,
        limits: &'a [(f64, f64)],
        totals: &[Arc<Ugf>],
    ) -> Estimator<'a> {
        let (mut base, mut changes, mut odds, mut rates) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut is_used = vec![false; totals.len()];
        expr.variables().for_each(|variable| is_used[variable] = true);
        for (variable, total) in totals.iter().enumerate() {
            let likeliest = total
                .terms()
                .iter()
                .fold(total.terms()[0], |best, &own| if own.1 >= best.1 { own } else { best });
            let others =
                || total.terms().iter().filter(|own| own.0 != likeliest.0 && is_used[variable]);
            let away = sum(others().map(|own| own.1));
            base.push(likeliest.0);
            changes.extend(others().map(|own| (variable, own.0)));
            odds.extend(others().map(|own| own.1 / likeliest.1));
            rates.extend(others().map(|own| -(-away).ln_1p() * (own.1 / away)));
        }
        let known = KnownCuts::new(self, limits, totals, &base);
        Estimator {
            system: self,
            simulator: Simulator::new(expr, limits, base, changes),
            known,
            odds,
            rates,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::system::{Block, Demand};

    /// Each of the three parts, by itself and together, against the exact solve of a system that is small enough for one.
    #[test]
    fn the_parts_of_an_estimate_add_up_to_the_exact_answer() {
        let structures = [
            "min(max(a, b, c), max(c, d), kth_largest(2, a, d, e))",
            "min(a + b + c, c + d + e)",
            "abs(a - b) + min(c, d) + e * a",
        ];
        for seed in 0..5 {
            let mut rng = random::generator(seed, 0);
            let units = ["a", "b", "c", "d", "e"].map(|name| {
                let (failed, derated) =
                    (rng.random_range(0.01..0.6), if seed % 3 == 0 { 0.0 } else { 0.2 });
                Block::multi_state(
                    name,
                    [(0.0, failed), (1.0, derated), (2.0, 1.0 - failed - derated)],
                )
                .unwrap()
            });
            let demand = if seed < 3 {
                Demand::from(2.0)
            } else {
                Ugf::new([(1.0, 0.6), (2.0, 0.4)]).unwrap().into()
            };
            let system =
                System::new(Block::formula(structures[seed as usize % 3], units).unwrap(), demand)
                    .unwrap();
            let truth = system.solve().unwrap().unavailability();
            let (expr, limits, totals) =
                (system.formula_to_draw(), system.limits(), system.totals_now().unwrap());
            let mut estimator = system.estimator(&expr, &limits, &totals);
            for has_cut_sets in [true, false] {
                if !has_cut_sets {
                    estimator.known = KnownCuts::default();
                }
                assert!(
                    ((estimator.known.probability + estimator.enumerated(5).remainder) / truth
                        - 1.0)
                        .abs()
                        < 1e-12
                );
                let settled = estimator.known.probability + estimator.enumerated(1).remainder;
                let bounds = estimator.drawn(2, settled).1;
                assert!(
                    settled + bounds.lo <= truth * (1.0 + 1e-12) && truth <= settled + bounds.hi,
                    "seed {seed}"
                );
                assert!(bounds.gap() < 0.05 * truth, "seed {seed}");
            }
        }
    }
}
