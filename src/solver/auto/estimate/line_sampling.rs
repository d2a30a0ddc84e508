//! Line sampling with randomized quasi-Monte Carlo (scrambled Sobol) points, for cores of many dimensions.
//!
//! The probability is the mean importance weight of a mixture's draws that fail. Each component is sampled along lines
//! in its own direction. A line is cut near where the margin changes sign, and one draw stands for each side. That is
//! unbiased wherever the cut falls; at a root it also leaves a smooth integrand, on which Sobol points converge fast.
//!
//! The error comes from the scatter of independent scramblings. A region that the mixture seldom reaches shows in
//! neither the estimate nor its error; the guarantee looks for those.

use super::sobol::{self, Sobol};
use super::{Estimate, Source};
use crate::numeric::{Chance, normal};
use crate::parallel;
use crate::solver::auto::sampling::{
    Component, Mixture, PIECE, Performance, Points, Proposal, Purpose, Roots, ScoreSpace, Streams,
};

/// Once this share of the work is spent, a larger standard error will do.
const CHEAP_SHARE: f64 = 0.03;
/// It may then be this many times larger, which takes a third of the time.
const COSTLY_ERROR_FACTOR: f64 = 1.6;
/// The rest of the work is not spent if it would leave a standard error over this, since the guarantee then says as
/// much.
const USELESS_ERROR: f64 = 5e-3;
/// What a line costs, in points: its quantiles, its secant steps and its two draws.
const LINE_COST: f64 = 7.0;
/// The lines of the first round, which are enough for most smooth margins.
const FIRST_LINES: f64 = 32_768.0;
/// The independent scramblings that they are shared among. Fewer would give no usable scatter, and more a worse rule.
pub(super) const REPLICATES: usize = 8;
/// The error that is reported, in standard errors: Student's 97.5% quantile for those replicates.
const ERROR_MULTIPLE: f64 = 2.4;
/// No less error is claimed than this many lines' worth, since a rare kind of line may not have been met at all.
const UNSEEN_LINES: f64 = 5.0;
/// Nor less than this, which the defensive components could hide.
const LEAST_ERROR: f64 = 1e-4;
/// The share of each defensive component in the weights. It is small, since their draws are noisier than lines.
pub(super) const DEFENSIVE_SHARE: f64 = 1e-3;
/// No part of the mixture gets less than this share of the points, so that a minor one is not left to a handful.
pub(super) const LEAST_SHARE: f64 = 0.02;
/// The evaluations that place a cut. The secant is then within about 1e-3 of a smooth root.
const SECANT_STEPS: usize = 4;

/// How much sampling a question is worth.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// In evaluations of one node.
    pub(super) work: f64,
    /// Sampling stops early at this relative standard error.
    pub(super) standard_error: f64,
}

impl Budget {
    /// For the answer: about three seconds, and a fifth of the error that gets a warning.
    pub(super) const FULL: Self = Self { work: 5e9, standard_error: 2e-4 };
    /// For a second estimate after the guarantee's draws: a fifth of the work that those may take.
    pub(super) const SECOND: Self = Self { work: 7e8, ..Self::FULL };
    /// For a figure to 1%, such as the check of a rough table.
    pub(super) const CHECK: Self = Self { work: 1e8, standard_error: 3e-3 };
    /// For a figure of two digits, such as the undefined mass or a variable's importance.
    pub(super) const SIDE: Self = Self { work: 5e7, standard_error: 5e-3 };
    /// For one of the hundreds of designs that a search screens: some thousands of lines.
    pub(super) const SCREENING: Self = Self { work: 8e6, standard_error: 1.0 };
    /// For a margin that is largely rounding, whose error is 5% or more anyway.
    pub(super) const NOISY: Self = Self { work: 1e6, standard_error: 0.02 };

    pub(super) fn one_round(self) -> Self {
        Self { standard_error: 1.0, ..self }
    }
}

/// A run of points from one part of the mixture, in one replicate.
struct Task {
    replicate: usize,
    /// A component's place, or past those a defensive one's.
    part: usize,
    first: usize,
    count: usize,
    /// What each of its points stands for in the first round.
    share: f64,
}

struct LineSampler<'a> {
    performance: Performance<'a>,
    mixture: Mixture,
    /// The function at whose root a line is cut.
    in_like_units: Performance<'a>,
    dimensions: usize,
    streams: Streams,
}

/// Fits a proposal density, and samples along its lines.
pub(super) fn of_space(space: ScoreSpace, seed: u64, budget: Budget) -> Estimate {
    estimate(&Proposal::new(space, seed, budget.work), seed, budget)
}

/// The error is at about 95% confidence.
pub(super) fn estimate(
    proposal: &Proposal,
    seed: u64,
    Budget { work, standard_error }: Budget,
) -> Estimate {
    if proposal.mixture.components().is_empty() {
        return Estimate::new(Chance::of(proposal.seeks_success), 1.0, Source::Sampled);
    }
    let dimensions = proposal.space.dimensions();
    let mixture = proposal.mixture.for_lines(DEFENSIVE_SHARE);
    let sampler = LineSampler {
        performance: proposal.performance(),
        in_like_units: proposal.in_like_units(),
        mixture,
        dimensions,
        streams: Streams::new(seed, Purpose::Estimate, 0),
    };
    let affordable = work / (LINE_COST * proposal.space.cost() + sampler.mixture.cost());
    let size = FIRST_LINES.min(affordable / 2.0) / REPLICATES as f64;
    let (mut totals, mut drawn, mut round, mut relative) = ([0.0; REPLICATES], 0, 0, 0.0);
    loop {
        let tasks = sampler.tasks(size, round);
        for (task, sum) in tasks.iter().zip(parallel::map(&tasks, |task| sampler.sum(task))) {
            totals[task.replicate] += task.share * sum;
            drawn += task.count;
        }
        let total: f64 = totals.iter().sum();
        let count = REPLICATES as f64;
        let squares: f64 = totals.iter().map(|own| (count * own / total - 1.0).powi(2)).sum();
        let spread = if total > 0.0 { (squares / (count - 1.0) / count).sqrt() } else { 1.0 };
        // So few replicates often agree by luck, and twice the points can do little better than halve the error.
        relative = spread.max(relative / 2.0);
        let is_costly = drawn as f64 > CHEAP_SHARE * affordable;
        let enough = standard_error * if is_costly { COSTLY_ERROR_FACTOR } else { 1.0 };
        let is_futile = is_costly && relative * (drawn as f64 / affordable).sqrt() > USELESS_ERROR;
        if relative <= enough || is_futile || 2.0 * drawn as f64 > affordable {
            let rarer = (total / count / 2_f64.powi(round)).min(1.0);
            let unseen = (UNSEEN_LINES / drawn as f64).max(LEAST_ERROR);
            let error = (ERROR_MULTIPLE * relative).max(unseen).min(1.0);
            let failure = Chance::small(rarer).not_if(proposal.seeks_success);
            return Estimate::new(failure, error, Source::Sampled);
        }
        round += 1;
    }
}

impl LineSampler<'_> {
    /// The first round has about `size` points in each replicate, and each later one doubles the points so far.
    fn tasks(&self, size: f64, round: i32) -> Vec<Task> {
        let (mut tasks, least) = (Vec::new(), (self.mixture.components().len() as f64).recip());
        for (part, share) in self.mixture.shares().enumerate() {
            // Sobol points are even only in runs of a power of two.
            let base = 1_usize
                << (share.max(LEAST_SHARE.min(least)) * size).log2().round().max(0.0) as u32;
            let (from, to) = (if round == 0 { 0 } else { base << (round - 1) }, base << round);
            for replicate in 0..REPLICATES {
                tasks.extend((from..to).step_by(PIECE).map(|first| Task {
                    replicate,
                    part,
                    first,
                    count: PIECE.min(to - first),
                    share: share / base as f64,
                }));
            }
        }
        tasks
    }

    /// A generator for the run of this task's points that starts at `first`.
    fn generator(&self, task: &Task, first: usize) -> rand_pcg::Pcg64Mcg {
        self.streams.piece((task.part * REPLICATES + task.replicate) << 32 | first)
    }

    /// The sum of the task's estimates.
    fn sum(&self, task: &Task) -> f64 {
        let registers = &mut Vec::new();
        let Some(component) = self.mixture.components().get(task.part) else {
            let points =
                self.mixture.draw(task.part, task.count, &mut self.generator(task, task.first));
            return self.weighted_sum(&points, &vec![1.0; task.count], registers);
        };
        let (places, feet) = self.feet(task, component);
        let cuts = Roots::new(self.in_like_units, component, &feet, SECANT_STEPS, registers).places;
        let Component { distance, sd, .. } = *component;
        // Past its cut, a line is drawn from a normal about the origin, so that the weight hardly changes along it.
        let past = cuts.iter().zip(&places).map(|(cut, place)| {
            let (mass, depth) = in_tail(cut / sd, *place);
            (sd * depth, mass * (distance / sd * (depth - distance / sd / 2.0)).exp())
        });
        // Before it, where little fails, it is drawn from the component.
        let before = cuts.iter().zip(&places).map(|(cut, place)| {
            let (mass, depth) = in_tail((distance - cut) / sd, *place);
            (distance - sd * depth, mass)
        });
        let sum = |(along, masses): (Vec<f64>, Vec<f64>)| {
            self.weighted_sum(&feet.advanced(&component.direction, &along), &masses, registers)
        };
        [past.unzip(), before.unzip()].map(sum).iter().sum()
    }

    /// The total weight of the points that have the outcome sought, each times its mass.
    fn weighted_sum(&self, points: &Points, masses: &[f64], registers: &mut Vec<Vec<f64>>) -> f64 {
        let values = self.performance.at(points, registers);
        let failing: Vec<usize> = (0..points.len()).filter(|&i| values[i] <= 0.0).collect();
        let weights = self.mixture.weights(&points.selected(&failing));
        failing.iter().zip(weights).map(|(&i, weight)| masses[i] * weight).sum()
    }

    /// For each line, a uniform number that places its draws, and its point nearest the origin.
    fn feet(&self, task: &Task, component: &Component) -> (Vec<f64>, Points) {
        let mut rng = self.generator(task, task.first / sobol::POINTS * sobol::POINTS);
        let sobol = Sobol::new(self.dimensions + 1, &mut rng);
        let (mut places, mut feet) =
            (vec![0.0; task.count], Points::zeros(task.count, self.dimensions));
        sobol.fill(0, task.first, &mut places);
        for (axis, column) in feet.columns_mut().enumerate() {
            sobol.fill(axis + 1, task.first, column);
            sobol::to_scores(column);
        }
        component.shape_feet(&mut feet);
        (places, feet)
    }
}

/// The mass of a standard normal past `cut`, and the score that has the share `place` of that beyond it.
#[inline]
fn in_tail(cut: f64, place: f64) -> (f64, f64) {
    let mass = normal::cdf(-cut);
    (mass, -normal::quantile((mass * place).max(f64::MIN_POSITIVE)))
}
