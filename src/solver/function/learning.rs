//! Spends a budget of calls on a surrogate, by active-learning Kriging in the manner of AK-IS (Echard and others, 2013), and
//! solves that. Distances are in normal scores: standard deviations of standard normal space.
//!
//! 1. The first region starts from the medians and a step along each axis.
//! 2. Each round evaluates a batch of points on the regions' limit states, shared by the error that each has left.
//! 3. Twice, a batch explores: it is drawn with a wide spread, where the surrogate is safe. A point that fails there starts a
//!    region of its own. Regions that turn out to be one are merged.

use std::f64::consts::GOLDEN_RATIO;

use super::features::Space;
use super::kriging::Observation;
use super::metered::Metered;
use super::region::{Region, Surrogate, Test, Uncertainty};
use crate::formula::Custom;
use crate::numeric::random::{gaussian, generator};
use crate::numeric::{dot, norm, normal, sort_by_number};
use crate::solver::{Method, Options, Problem, Solution, SolverCache, Warning, auto};
use crate::{Error, Result, parallel};

/// No more calls are made than this, since a fit takes time as the cube of its points.
const MOST_CALLS: u64 = 1000;
/// The most variables. Past that, so many calls cannot show how the function bends.
const MOST_DIMENSIONS: usize = 60;
/// With n variables, the fewest calls are this many times n + 1: for a first slope, a second, and two rounds of tests.
const LEAST_CALLS_PER_DIMENSION: u64 = 4;
/// A batch on the limit states is this share of the calls so far, and no fewer than so many points.
const BATCH_SHARE: f64 = 0.15;
const LEAST_BATCH: usize = 4;
/// The rounds stop once the relative error is under this.
const ENOUGH: f64 = 2e-3;
/// The share of the budget that is spent before each of two explorations. The first then knows roughly how rare failure is.
const BEFORE_EXPLORATIONS: [f64; 2] = [0.2, 0.55];
/// The share that each takes.
const EXPLORATIONS: [f64; 2] = [0.15, 0.1];
/// Their spread puts a mode as likely as the known ones at this many standard deviations, so that one point in nine meets it.
const EXPLORED_INDEX: f64 = 1.2;
/// It is sized for an index within these.
const EXPLORED_INDICES: [f64; 2] = [2.0, 7.0];
/// No score of theirs is further than this past the index, since a model may not run at absurd values.
const EXPLORED_REACH: f64 = 1.5;
/// The draws that are tried for each point, to find one that the surrogate takes for safe.
const DRAWS_PER_POINT: usize = 20;
/// No point on a limit state has a score past this, where a first, straight guess may put it.
const FURTHEST_SCORE: f64 = 8.5;
/// The steps that start a region, in scores: long at the medians, to see through rounding, and short at a failure, to stay
/// in its mode.
const FIRST_STEP: f64 = 1.0;
const FAILED_STEP: f64 = 0.2;
/// The most regions.
const MOST_REGIONS: usize = 12;
/// A region accounts for a point within this many of its standard deviations.
const PLAUSIBLE: f64 = 3.0;
/// A value this many scores under a tested region's prediction, and not plausible, is that of another mode.
const OTHER_MODE_MISS: f64 = 1.5;
/// Two regions are one if the older puts the newer's points within this many scores of their values …
const SAME_VALUE: f64 = 0.3;
/// … and within this many of its own limit state.
const SAME_PLACE: f64 = 1.2;
/// Two slopes are those of one mode within this ratio, and two gradients within this cosine.
const SAME_SLOPE: f64 = 3.0;
const SAME_DIRECTION: f64 = 0.9;
/// On the safe side the function may show only another mode. So a later region's point is placed this many of its limit
/// state's standard deviations within failure …
const DEPTH_IN_SDS: f64 = 1.5;
/// … but no more than this many scores.
const GREATEST_DEPTH: f64 = 0.7;
/// Each point is up to this much deeper, evenly spread. On the limit state alone, points would not show the slope across it,
/// and their rounding would not average out.
const STAGGER: f64 = 0.25;
/// A region that is not yet tested is taken to be up to this much likelier than it looks, and a tested one this much.
const UNTESTED_FACTOR: f64 = 100.0;
const TESTED_FACTOR: f64 = 10.0;

/// A surrogate is refused if it clearly fails at this share of the safe calls …
const MOST_CONTRADICTED: f64 = 0.25;
/// … or if it is still unsettled, and gives this probability to the outcome that the medians do not have.
const MOST_AGAINST_THE_MEDIANS: f64 = 0.5;

/// A call of the function.
#[derive(Clone)]
struct Call {
    scores: Vec<f64>,
    features: Vec<f64>,
    value: f64,
}

impl Call {
    fn fails(&self) -> bool {
        self.value <= 0.0 || self.value.is_nan()
    }

    fn observation(&self) -> Option<Observation> {
        self.value.is_finite().then(|| Observation {
            point: self.features.clone(),
            value: self.value,
            extra_sd: 0.0,
        })
    }
}

struct Learner<'a> {
    space: Space<'a>,
    meter: &'a Metered,
    budget: usize,
    options: &'a Options,
    regions: Vec<Region>,
    /// Every call so far.
    calls: Vec<Call>,
    /// Failures that no region predicted, and that have not been followed up.
    unpredicted: Vec<Call>,
    /// The points that the explorations have tried.
    explored: usize,
}

pub(super) fn solve(
    problem: &Problem,
    function: &Custom,
    meter: &Metered,
    options: &Options,
) -> Result<Solution> {
    let dimensions = problem.used().count();
    let least = LEAST_CALLS_PER_DIMENSION * (dimensions as u64 + 1);
    if dimensions > MOST_DIMENSIONS {
        return Err(Error::too_large(format!(
            "with `max_calls` a function may have up to {MOST_DIMENSIONS} variables, and this one has {dimensions}"
        )));
    } else if meter.left() < least {
        return Err(Error::invalid(format!(
            "`max_calls` must be at least {least} for {dimensions} variables, but is {}",
            meter.left()
        )));
    }
    let (space, budget) = (Space::new(problem, function), meter.left().min(MOST_CALLS) as usize);
    let (regions, calls, unpredicted) = Default::default();
    let mut learner =
        Learner { space, meter, budget, options, regions, calls, unpredicted, explored: 0 };
    learner.start()?;
    for (number, (before, share)) in BEFORE_EXPLORATIONS.into_iter().zip(EXPLORATIONS).enumerate() {
        learner.refine((before * budget as f64) as usize);
        learner.explore((share * budget as f64).ceil() as usize, number as u64);
    }
    learner.refine(budget);
    for region in &mut learner.regions {
        region.drop_unconfirmed_fit(&learner.space, options.seed);
    }
    learner.solution()
}

impl Learner<'_> {
    fn left(&self) -> usize {
        self.budget - self.meter.calls() as usize
    }

    /// One batch, cut to the budget.
    fn call(&mut self, mut points: Vec<Vec<f64>>) -> Vec<Call> {
        points.truncate(self.left());
        let arguments: Vec<Vec<f64>> =
            points.iter().map(|own| self.space.arguments_at(own)).collect();
        let call = |(scores, value): (Vec<f64>, f64)| Call {
            features: self.space.features_at(&scores),
            scores,
            value,
        };
        let calls: Vec<Call> =
            points.into_iter().zip(self.meter.at(&arguments, true)).map(call).collect();
        self.options.report(self.meter.calls(), self.budget as u64);
        self.calls.extend_from_slice(&calls);
        calls
    }

    fn start(&mut self) -> Result<()> {
        let medians = vec![0.0; self.space.dimensions()];
        let steps = (0..medians.len()).map(|axis| moved(&medians, axis, FIRST_STEP));
        let calls = self.call([medians.clone()].into_iter().chain(steps).collect());
        if !calls[0].value.is_finite() || self.space.features.count() == 0 {
            return Err(Error::no_solution(
                "no surrogate can be fitted: the function is undefined or infinite at the variables' medians, or none of its \
                 arguments varies",
            ));
        }
        self.add_region(&calls, FIRST_STEP);
        Ok(())
    }

    /// From a point, and then its neighbours at a `step` along each axis.
    fn add_region(&mut self, calls: &[Call], step: f64) {
        let observations: Vec<Observation> =
            calls.iter().filter_map(|own| own.observation()).collect();
        let rises: Vec<f64> = observations.iter().map(|own| own.value - calls[0].value).collect();
        let slope =
            [norm(&rises) / step, calls[0].value.abs()].into_iter().find(|own| own.is_normal());
        self.regions.extend(Region::new(
            observations,
            slope.unwrap_or(1.0),
            &self.space,
            self.options.seed,
        ));
    }

    /// Roughly the probability of the rarer outcome.
    fn probability(&self) -> f64 {
        self.regions.iter().filter(|own| own.is_tested()).map(|own| own.probability).sum()
    }

    fn uncertainties(&self) -> Vec<Uncertainty<'_>> {
        parallel::tabulate(self.regions.len(), |place| {
            let others =
                self.regions.iter().enumerate().filter(|own| own.0 != place && own.1.is_tested());
            let is_hidden = |point: &[f64]| {
                others
                    .clone()
                    .map(|own| own.1.kriging.predict(point))
                    .any(|(mean, sd)| mean + sd < 0.0)
            };
            self.regions[place].uncertainty(&self.space, is_hidden)
        })
    }

    /// Runs rounds on the limit states until the calls number `until`, or the error is small.
    fn refine(&mut self, until: usize) {
        while (self.meter.calls() as usize) < until {
            let before = self.meter.calls();
            self.start_region();
            // The last batches are small, so that a fault of one fit can be put right by the next.
            let size =
                LEAST_BATCH.max(((BATCH_SHARE * before as f64) as usize).min(self.left() / 2));
            let (proposers, points): (Vec<(usize, f64)>, Vec<Vec<f64>>) =
                self.batch(size.min(self.left())).into_iter().unzip();
            let calls = self.call(points);
            self.learn(&proposers, &calls);
            if self.meter.calls() == before {
                break;
            }
        }
    }

    /// Points on the limit states. Each comes with its region, and that one's slope there.
    fn batch(&self, size: usize) -> Vec<((usize, f64), Vec<f64>)> {
        let uncertainties = self.uncertainties();
        let of_tested = |(region, own): (&Region, &Uncertainty<'_>)| {
            own.error.min(TESTED_FACTOR * region.probability)
        };
        let mut needs: Vec<f64> = self.regions.iter().zip(&uncertainties).map(of_tested).collect();
        // A new region is tested at once.
        let greatest = needs.iter().copied().fold(self.probability(), f64::max);
        let new =
            needs.iter_mut().zip(&self.regions).filter(|own| *own.0 > 0.0 && !own.1.is_tested());
        new.for_each(|own| *own.0 = greatest);
        if needs.iter().sum::<f64>() <= ENOUGH * self.probability() {
            return Vec::new();
        }
        // By the root of the need, since the least known region may be far less likely than its error allows.
        let mut counts = vec![0; needs.len()];
        for _ in 0..size {
            let claim = |place: &usize| needs[*place].sqrt() / (counts[*place] + 1) as f64;
            let neediest = (0..needs.len()).max_by(|a, b| claim(a).total_cmp(&claim(b)));
            neediest.into_iter().for_each(|place| counts[place] += 1);
        }
        let mut batch = Vec::new();
        for (place, (uncertainty, count)) in uncertainties.into_iter().zip(counts).enumerate() {
            // Until it is tested, a region's limit state may move far with each batch.
            let count =
                if self.regions[place].is_tested() { count } else { count.min(LEAST_BATCH) };
            for (root, sd) in uncertainty.choose(count) {
                let depth = if place > 0 { (DEPTH_IN_SDS * sd).min(GREATEST_DEPTH) } else { 0.0 };
                let depth = depth
                    + STAGGER * ((self.calls.len() + batch.len()) as f64 * GOLDEN_RATIO).fract();
                let scores = root.scores.iter().zip(&root.normal);
                let point = scores
                    .map(|(z, normal)| (z - depth * normal).clamp(-FURTHEST_SCORE, FURTHEST_SCORE));
                batch.push(((place, root.steepness), point.collect()));
            }
        }
        batch
    }

    /// Gives each call to the region that proposed it, unless it shows another mode.
    fn learn(&mut self, proposers: &[(usize, f64)], calls: &[Call]) {
        let (count, slopes) =
            (self.regions.len(), Vec::from_iter(self.regions.iter().map(Region::slope)));
        // For each region, whether each other has predicted all its points. `None` if it had none.
        let (mut is_changed, mut agreed) = (vec![false; count], vec![vec![None; count]; count]);
        for (&(proposer, slope), call) in
            proposers.iter().zip(calls).filter(|own| own.1.value.is_finite())
        {
            let compared: Vec<(f64, f64)> =
                self.regions.iter().map(|own| own.compare(&call.features, call.value)).collect();
            for ((all, (mean, _)), own) in agreed[proposer].iter_mut().zip(&compared).zip(&slopes) {
                let is_same =
                    (call.value - mean).abs() < SAME_VALUE * own && mean.abs() < SAME_PLACE * own;
                *all = Some(all.unwrap_or(true) && is_same && are_alike(slopes[proposer], *own));
            }
            let (mean, residual) = compared[proposer];
            let miss = call.value - mean;
            let may_be_another =
                (0..count).any(|other| other != proposer && compared[other].1.abs() < PLAUSIBLE);
            let region = &mut self.regions[proposer];
            let is_far_under = region.is_tested() && miss < -OTHER_MODE_MISS * slope;
            is_changed[proposer] = true;
            if residual < -PLAUSIBLE
                && (is_far_under || may_be_another && miss < -SAME_VALUE * slope)
            {
                self.unpredicted.extend(call.fails().then(|| call.clone()));
                continue;
            }
            match proposer > 0 && !call.fails() {
                true => region.lower_bounds.extend(call.observation()),
                false => region.observe(call.observation()),
            }
            region.tests.push(Test { miss: miss / slope, residual });
        }
        for newer in (1..count).rev() {
            let is_same = |older: &usize| {
                agreed[newer][*older] == Some(true) && self.regions[newer].is_tested()
            };
            if let Some(older) = (0..newer).find(is_same) {
                let Region { observations, lower_bounds, .. } = self.regions.remove(newer);
                observations.into_iter().for_each(|own| self.regions[older].observe(Some(own)));
                self.regions[older].lower_bounds.extend(lower_bounds);
                is_changed.remove(newer);
                is_changed[older] = true;
            }
        }
        self.refit(|place| is_changed[place]);
    }

    fn refit(&mut self, is_due: impl Fn(usize) -> bool + Sync) {
        let seed = self.options.seed.wrapping_add(self.meter.calls());
        let (space, rounding) = (&self.space, self.resolution() / 12_f64.sqrt());
        let safe = self.calls.iter().filter(|call| !call.fails());
        let safe: Vec<Observation> = safe.filter_map(Call::observation).collect();
        parallel::map_mut(self.regions.chunks_mut(1), |place, own| {
            is_due(place).then(|| own[0].refit(space, &safe, rounding, seed))
        });
    }

    /// If different points gave one value, the output may be rounded to the least gap between values.
    /// Otherwise this is 0.
    fn resolution(&self) -> f64 {
        let mut calls: Vec<&Call> =
            self.calls.iter().filter(|call| call.value.is_finite()).collect();
        sort_by_number(&mut calls, |call| call.value);
        let pairs = calls.windows(2).filter(|pair| pair[0].features != pair[1].features);
        let gaps: Vec<f64> = pairs.map(|pair| pair[1].value - pair[0].value).collect();
        let least = gaps.iter().copied().filter(|&gap| gap > 0.0).reduce(f64::min);
        least.filter(|_| gaps.contains(&0.0)).unwrap_or(0.0)
    }

    /// Fails if the surrogate is wrong about the medians, or about many of the safe calls.
    fn check_against_calls(&self) -> Result<()> {
        let is_wrong = |call: &Call| self.is_safe(&call.features, 0.0) == call.fails();
        let is_clearly_wrong = |call: &&Call| !self.is_safe(&call.features, -PLAUSIBLE);
        let safe = || self.calls.iter().filter(|call| !call.fails());
        let has_many = safe().filter(is_clearly_wrong).count() as f64
            > MOST_CONTRADICTED * safe().count() as f64;
        let medians = &self.calls[0];
        if has_many || is_wrong(medians) && medians.value.abs() > self.resolution() {
            return Err(no_surrogate());
        }
        Ok(())
    }

    /// Whether every region is safe at a point, by this many of its standard deviations.
    fn is_safe(&self, features: &[f64], sds: f64) -> bool {
        self.regions
            .iter()
            .map(|own| own.kriging.predict(features))
            .all(|(mean, sd)| mean > sds * sd)
    }

    fn explore(&mut self, count: usize, number: u64) {
        let index = (-normal::quantile(self.probability().min(0.5)))
            .clamp(EXPLORED_INDICES[0], EXPLORED_INDICES[1]);
        let (sd, reach) = (index / EXPLORED_INDEX, index + EXPLORED_REACH);
        let mut rng = generator(self.options.seed, number);
        // In opposite pairs, which cover the directions more evenly.
        let pair = |_| {
            let point: Vec<f64> = (0..self.space.dimensions())
                .map(|_| (sd * gaussian(&mut rng)).clamp(-reach, reach))
                .collect();
            [point.iter().map(|z| -z).collect(), point]
        };
        let medians_fail = self.calls[0].fails();
        let is_unknown =
            |point: &Vec<f64>| self.is_safe(&self.space.features_at(point), 0.0) != medians_fail;
        let points =
            (0..DRAWS_PER_POINT * count).flat_map(pair).filter(is_unknown).take(count).collect();
        let calls = self.call(points);
        self.explored += calls.len();
        // Where it is survival that is rare, there are no modes to tell apart.
        if medians_fail {
            calls.iter().for_each(|call| self.regions[0].observe(call.observation()));
            return self.refit(|_| true);
        }
        self.unpredicted
            .extend(calls.into_iter().filter(|call| call.fails() && call.value.is_finite()));
    }

    /// Takes the slopes at the nearest failure that no region accounts for, and starts a region there unless they are those of a
    /// known one. It waits until the last new region has been tested.
    fn start_region(&mut self) {
        let is_new =
            |own: &&Region| !own.is_tested() && !own.roots.is_empty() && !own.tests.is_empty();
        let needed = 2 * self.space.dimensions() + 2 * LEAST_BATCH;
        if self.regions.iter().skip(1).any(|own| is_new(&own))
            || self.regions.len() >= MOST_REGIONS
            || self.left() < needed
        {
            return;
        }
        let mut unpredicted = std::mem::take(&mut self.unpredicted);
        unpredicted.retain(|failure| {
            self.is_safe(&failure.features, 0.0) || self.is_of_another_mode(failure)
        });
        sort_by_number(&mut unpredicted, |failure| -norm(&failure.scores));
        let Some(failure) = unpredicted.pop() else { return };
        self.unpredicted = unpredicted;
        // Outwards, and else inwards, so as to stay within failure.
        let step = |axis: usize, side: f64| {
            moved(&failure.scores, axis, side * FAILED_STEP.copysign(failure.scores[axis]))
        };
        let mut calls = self.call((0..failure.scores.len()).map(|axis| step(axis, 1.0)).collect());
        let safe = (0..calls.len()).filter(|&axis| !calls[axis].fails());
        calls.extend(self.call(safe.map(|axis| step(axis, -1.0)).collect()));
        calls.retain(|call| call.value <= 0.0 && call.value.is_finite());
        calls.insert(0, failure);

        let rises =
            |values: Vec<f64>| values.iter().map(|value| value - values[0]).collect::<Vec<f64>>();
        let found = rises(calls.iter().map(|call| call.value).collect());
        let has_those_slopes = |region: &Region| {
            let own =
                rises(calls.iter().map(|call| region.kriging.predict(&call.features).0).collect());
            are_alike(norm(&own), norm(&found))
                && dot(&own, &found) > SAME_DIRECTION * norm(&own) * norm(&found)
        };
        match self.regions.iter().position(has_those_slopes) {
            Some(known) => {
                calls.iter().for_each(|call| self.regions[known].observe(call.observation()));
                self.refit(|place| place == known);
            }
            None => self.add_region(&calls, FAILED_STEP),
        }
    }

    /// Whether a failure is far deeper than any region makes it.
    fn is_of_another_mode(&self, call: &Call) -> bool {
        self.regions.iter().all(|region| {
            let (mean, residual) = region.compare(&call.features, call.value);
            residual < -PLAUSIBLE && call.value - mean < -OTHER_MODE_MISS * region.slope()
        })
    }

    fn solution(&self) -> Result<Solution> {
        let parts = self.regions.iter().map(|own| own.kriging.clone()).collect();
        let has_zero = self.calls.iter().any(|call| call.value == 0.0);
        let threshold = if has_zero { self.resolution() / 2.0 } else { 0.0 };
        let surrogate =
            Custom::new(Surrogate { features: self.space.features.clone(), parts, threshold });
        let estimate = auto::solve(
            &self.space.with_operator(&surrogate),
            &self.options.quiet(),
            &SolverCache::default(),
        )?;
        let (rarer, medians_fail) = (estimate.failure.rarer(), self.calls[0].fails());
        self.check_against_calls()?;
        if estimate.failure.not_if(medians_fail).yes > MOST_AGAINST_THE_MEDIANS
            && self.regions.iter().any(|own| !own.is_settled())
        {
            return Err(no_surrogate());
        }
        let is_unexplained = |call: &&Call| match call.value {
            value if value.is_finite() => {
                let is_far_under = |region: &Region| {
                    let (mean, residual) = region.compare(&call.features, value);
                    residual < -PLAUSIBLE && value - mean < -SAME_VALUE * region.slope()
                };
                self.is_safe(&call.features, 0.0) && self.regions.iter().all(is_far_under)
            }
            _ => self.is_safe(&call.features, -PLAUSIBLE),
        };
        let unexplained: Vec<&Call> =
            self.calls.iter().filter(|call| call.fails()).filter(is_unexplained).collect();
        let errors: Vec<f64> = self.uncertainties().iter().map(|own| own.error).collect();
        let is_untested = self.regions.iter().zip(&errors).any(|(own, &error)| {
            !own.is_tested()
                && (error > 0.0 || own.roots.is_empty())
                && UNTESTED_FACTOR * own.probability > rarer
        });
        // The chance that the explorations have missed a mode as likely as all the others.
        let missed = normal::cdf(EXPLORED_INDEX).powi(self.explored as i32);
        let error =
            errors.iter().sum::<f64>() / rarer + missed + estimate.estimate_error.unwrap_or(1.0);
        let error = if unexplained.is_empty() && !is_untested && error < 1.0 { error } else { 1.0 };
        let mut solution = Solution {
            relative_error: Some(error),
            ..Solution::new(Method::Auto, estimate.failure)
        };
        let undefined = unexplained.iter().filter(|call| !call.value.is_finite()).count();
        solution.warn([Warning::FromSurrogate { calls: self.meter.calls(), error }]);
        solution.warn(
            (!unexplained.is_empty())
                .then_some(Warning::UnexplainedFailures { count: unexplained.len(), undefined }),
        );
        solution.warn((estimate.failure.yes == 0.0).then_some(Warning::NoFailureFound));
        Ok(solution)
    }
}

fn no_surrogate() -> Error {
    Error::no_solution(
        "no surrogate that was fitted agrees with the calls; the margin must be a smooth measure of the distance from failure, \
         so write one that spans many powers of ten as a logarithm, such as ln(life / needed)",
    )
}

fn moved(scores: &[f64], axis: usize, step: f64) -> Vec<f64> {
    let mut moved = scores.to_vec();
    moved[axis] += step;
    moved
}

fn are_alike(slope: f64, other: f64) -> bool {
    slope < SAME_SLOPE * other && other < SAME_SLOPE * slope
}
