//! Line sampling on scrambled Sobol points, for cores of many dimensions.
//!
//! The probability is the mean weight of a mixture's draws that fail. Each component is sampled along lines in its
//! own direction. A line is cut near where the margin changes sign, and one draw stands for each side. That is
//! unbiased wherever the cut falls; at a root it also leaves a smooth integrand, on which Sobol points converge fast.
//!
//! Out: an estimate, with an error from the spread of independent scramblings. A region that the mixture seldom
//! reaches shows in neither; the guarantee looks for those.

use super::sobol::{self, Sobol};
use crate::distribution::gaussian;
use crate::numeric::{Chance, dot, normal};
use crate::parallel;
use crate::solver::auto::sampling::{Component, Mixture, Purpose, Streams, Survey, Terrain};
use crate::solver::tuning::estimate as tuning;
use crate::solver::tuning::sampling::PIECE;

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

struct Lines<'a> {
    terrain: Terrain<'a>,
    mixture: Mixture,
    /// What lines are cut at the root of.
    guide: Terrain<'a>,
    dimensions: usize,
    streams: Streams,
}

/// The chance of failure, and the relative error of its smaller side at about 95% confidence. It stops at
/// `standard_error`, or before the `work` would run out.
pub(super) fn estimate(
    survey: &Survey<'_>,
    seed: u64,
    work: f64,
    standard_error: f64,
) -> (Chance, f64) {
    if survey.mixture.components().is_empty() {
        return (Chance::of(survey.safe), 1.0);
    }
    let dimensions = survey.space.dimensions();
    let mixture = survey.mixture.for_lines(tuning::LINE_DEFENCE);
    let lines = Lines {
        terrain: survey.terrain(),
        guide: survey.guide(),
        mixture,
        dimensions,
        streams: Streams::new(seed, Purpose::Estimate, 0),
    };
    let affordable = work / (tuning::LINE_COST * survey.space.cost() + lines.mixture.cost());
    let size = tuning::FIRST_LINES.min(affordable / 2.0) / tuning::REPLICATES as f64;
    let (mut totals, mut drawn, mut round, mut relative) = ([0.0; tuning::REPLICATES], 0, 0, 0.0);
    loop {
        let tasks = lines.tasks(size, round);
        for (task, sum) in tasks.iter().zip(parallel::map(&tasks, |task| lines.sum(task))) {
            totals[task.replicate] += task.share * sum;
            drawn += task.count;
        }
        let total: f64 = totals.iter().sum();
        let count = tuning::REPLICATES as f64;
        let squares: f64 = totals.iter().map(|own| (count * own / total - 1.0).powi(2)).sum();
        let spread = if total > 0.0 { (squares / (count - 1.0) / count).sqrt() } else { 1.0 };
        // So few replicates often agree by luck, and twice the points can do little better than halve the error.
        relative = spread.max(relative / 2.0);
        let is_costly = drawn as f64 > tuning::CHEAP_SHARE * affordable;
        let enough = standard_error * if is_costly { tuning::COSTLY_ERROR_FACTOR } else { 1.0 };
        let is_futile =
            is_costly && relative * (drawn as f64 / affordable).sqrt() > tuning::USELESS_ERROR;
        if relative <= enough || is_futile || 2.0 * drawn as f64 > affordable {
            let rarer = (total / count / 2_f64.powi(round)).min(1.0);
            let unseen = (tuning::UNSEEN_LINES / drawn as f64).max(tuning::LEAST_SAMPLED_ERROR);
            let error = (tuning::ERROR_MULTIPLE * relative).max(unseen).min(1.0);
            return (Chance::small(rarer).not_if(survey.safe), error);
        }
        round += 1;
    }
}

impl Lines<'_> {
    /// The first round has about `size` points in each replicate, and each later one doubles the points so far.
    fn tasks(&self, size: f64, round: i32) -> Vec<Task> {
        let fitted = self.mixture.components().iter().map(|component| component.share);
        let shares = fitted.chain(self.mixture.defence().map(|defence| defence.0));
        let (mut tasks, least) = (Vec::new(), (self.mixture.components().len() as f64).recip());
        for (part, share) in shares.enumerate() {
            // Sobol points are even only in runs of a power of two.
            let base = 1_usize
                << (share.max(tuning::LEAST_LINE_SHARE.min(least)) * size).log2().round().max(0.0)
                    as u32;
            let (from, to) = (if round == 0 { 0 } else { base << (round - 1) }, base << round);
            for replicate in 0..tuning::REPLICATES {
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
        self.streams.piece((task.part * tuning::REPLICATES + task.replicate) << 32 | first)
    }

    /// The sum of the task's estimates.
    fn sum(&self, task: &Task) -> f64 {
        let (components, room) = (self.mixture.components(), &mut Vec::new());
        let Some(component) = components.get(task.part) else {
            let (sd, mut rng) = (
                self.mixture.defence()[task.part - components.len()].1,
                self.generator(task, task.first),
            );
            let draws = (0..task.count * self.dimensions).map(|_| sd * gaussian(&mut rng));
            return self.weighted_sum(&draws.collect::<Vec<f64>>(), &vec![1.0; task.count], room);
        };
        let (places, feet) = self.feet(task, component);
        let cuts = self.cuts(component, &feet, room);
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
            self.weighted_sum(&self.moved(component, &feet, along.into_iter()), &masses, room)
        };
        [past.unzip(), before.unzip()].map(sum).iter().sum()
    }

    /// The total weight of the points that have the outcome sought, each times its mass.
    fn weighted_sum(&self, points: &[f64], masses: &[f64], room: &mut Vec<f64>) -> f64 {
        let all =
            points.chunks(self.dimensions).zip(masses).zip(self.terrain.heights(points, room));
        let hits = all.filter(|point| point.1 <= 0.0);
        hits.map(|((scores, mass), _)| mass * self.mixture.weight(scores)).sum()
    }

    /// For each line, a uniform number that places its draws, and its point nearest the origin.
    fn feet(&self, task: &Task, component: &Component) -> (Vec<f64>, Vec<f64>) {
        let mut rng = self.generator(task, task.first / sobol::POINTS * sobol::POINTS);
        let mut sobol = Sobol::new(self.dimensions + 1, &mut rng);
        let (mut places, mut feet) = (Vec::new(), vec![0.0; task.count * self.dimensions]);
        for (index, foot) in (task.first..).zip(feet.chunks_mut(self.dimensions)) {
            let coordinates = sobol.point(index);
            places.push(coordinates[0]);
            foot.iter_mut().zip(&coordinates[1..]).for_each(|(z, &u)| *z = normal::quantile(u));
            component.shape(foot);
            component.advance(foot, -dot(&component.direction, foot));
        }
        (places, feet)
    }

    fn moved(
        &self,
        component: &Component,
        feet: &[f64],
        along: impl Iterator<Item = f64>,
    ) -> Vec<f64> {
        let mut points = feet.to_vec();
        let all = points.chunks_mut(self.dimensions).zip(along);
        all.for_each(|(point, length)| component.advance(point, length));
        points
    }

    /// Where along each line the height is about 0.
    fn cuts(&self, component: &Component, feet: &[f64], room: &mut Vec<f64>) -> Vec<f64> {
        let mut searches = vec![Secant::new(component.distance); feet.len() / self.dimensions];
        for _ in 0..tuning::SECANT_STEPS {
            let points = self.moved(component, feet, searches.iter().map(|search| search.next));
            let heights = self.guide.heights(&points, room);
            searches.iter_mut().zip(heights).for_each(|(search, height)| search.update(height));
        }
        searches.iter().map(|search| search.next).collect()
    }
}

/// The mass of a standard normal past `cut`, and the score that has the share `place` of that beyond it.
#[inline]
fn in_tail(cut: f64, place: f64) -> (f64, f64) {
    let mass = normal::cdf(-cut);
    (mass, -normal::quantile((mass * place).max(f64::MIN_POSITIVE)))
}

/// A secant search for the root of a falling function, kept between the points that are known to flank it.
#[derive(Clone)]
struct Secant {
    next: f64,
    /// The last point and its height; NaN at first.
    last: (f64, f64),
    flanks: (f64, f64),
}

impl Secant {
    fn new(start: f64) -> Self {
        let flanks = (start - tuning::CUT_REACH, start + tuning::CUT_REACH);
        Self { next: start, last: (f64::NAN, f64::NAN), flanks }
    }

    #[inline]
    fn update(&mut self, height: f64) {
        let (here, is_before) = (self.next, height > 0.0);
        *(if is_before { &mut self.flanks.0 } else { &mut self.flanks.1 }) = here;
        let secant = here - height * (here - self.last.0) / (height - self.last.1);
        self.next = if (self.flanks.0..=self.flanks.1).contains(&secant) {
            secant
        } else if self.last.0.is_nan() {
            here + tuning::FIRST_SECANT_STEP * if is_before { 1.0 } else { -1.0 }
        } else if (here - self.last.0).abs() < tuning::ROOT_ERROR {
            here
        } else {
            self.flanks.0.midpoint(self.flanks.1)
        };
        self.last = (here, height);
    }
}
