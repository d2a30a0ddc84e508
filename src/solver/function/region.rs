//! The surrogate of one region of failure, and the choice of points that improve it.
//!
//! A margin with several failure modes is the least of smooth functions, often of unlike size, which no one smooth surrogate
//! can follow. So each region has a Kriging model of its own, fitted where its own limit state is likeliest, and the surrogate
//! of the whole is the least of them.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::features::{Features, Space};
use super::kriging::{Hyperparameters, Kriging, Observation};
use crate::formula::{Custom, Operator};
use crate::numeric::{norm, normal, sort};
use crate::solver::SolverCache;
use crate::solver::auto::{Boundary, Root};

/// The lines whose roots are the candidates for new points. They also weigh the error, to about a tenth of itself.
const LINES: usize = 256;
/// The surrogate's errors are scaled by how it did on so many of the last points, each before it knew them.
const RECENT: usize = 10;
/// With fewer such points than this, its probability may be off by a large factor.
const FEWEST_TESTED: usize = 6;
/// The error that is claimed, in standard deviations.
const ERROR_MULTIPLE: f64 = 2.5;
/// A region's rough probability moves by up to this share from one sample to the next, with no change of its limit state.
const SAMPLING_MOVE: f64 = 0.3;
/// A prediction agrees closely with a value within this many scores.
const CLOSE: f64 = 0.1;
/// A fit is in doubt if its probability is this many times the median of so many before it.
const LEAP: f64 = 3.0;
const RECENT_FITS: usize = 5;
/// What one point costs for each observation, beside its coordinates, in evaluations of one node.
const OBSERVATION_COST: usize = 12;

/// The least of some Kriging models, as a function of the arguments.
pub(super) struct Surrogate {
    pub(super) features: Features,
    pub(super) parts: Vec<Arc<Kriging>>,
    /// What is taken from it, so that values which round to 0 fail.
    pub(super) threshold: f64,
}

impl Operator for Surrogate {
    fn apply(&self, args: &[f64]) -> f64 {
        let mut result = [0.0];
        self.apply_to_block(
            &args.iter().map(std::slice::from_ref).collect::<Vec<_>>(),
            &mut result,
        );
        result[0]
    }

    fn apply_to_block(&self, columns: &[&[f64]], results: &mut [f64]) {
        let columns = self.features.of_columns(columns);
        results.fill(f64::INFINITY);
        for part in &self.parts {
            results
                .iter_mut()
                .zip(part.means(&columns))
                .for_each(|(least, own)| *least = least.min(own - self.threshold));
        }
    }

    fn wants_blocks(&self) -> bool {
        true
    }

    fn cost(&self) -> usize {
        let observations: usize = self.parts.iter().map(|part| part.size()).sum();
        observations * (OBSERVATION_COST + self.features.count()) / 4
    }
}

/// How a prediction on the limit state turned out.
#[derive(Clone, Copy)]
pub(super) struct Test {
    /// The value less the prediction, in normal scores across the limit state.
    pub(super) miss: f64,
    /// The same in the prediction's own standard deviations.
    pub(super) residual: f64,
}

pub(super) struct Region {
    pub(super) observations: Vec<Observation>,
    /// Safe values, which may be those of another mode. They show only that this one's is no lower.
    pub(super) lower_bounds: Vec<Observation>,
    pub(super) tests: Vec<Test>,
    pub(super) kriging: Arc<Kriging>,
    hyperparameters: Hyperparameters,
    /// A sample of its limit state, and roughly the probability of its rarer side.
    pub(super) roots: Vec<Root>,
    pub(super) probability: f64,
    /// How far the last fit moved the logarithm of that, which no test has checked yet.
    last_move: f64,
    /// The models before this one, each with its probability.
    earlier: Vec<(Arc<Kriging>, f64)>,
}

/// What is still unknown of a region, where its limit state is that of the whole.
pub(super) struct Uncertainty<'a> {
    roots: Vec<&'a Root>,
    /// Of the margin at those, over the square of `unit`.
    covariance: DMatrix<f64>,
    noise: f64,
    unit: f64,
    /// The absolute error of the probability.
    pub(super) error: f64,
}

impl Region {
    /// From a point and its neighbours, which give the `slope` there.
    pub(super) fn new(
        observations: Vec<Observation>,
        slope: f64,
        space: &Space<'_>,
        seed: u64,
    ) -> Option<Self> {
        let mut hyperparameters = Hyperparameters::new(space.features.count());
        let kriging = Arc::new(Kriging::fit(&observations, slope, &mut hyperparameters)?);
        let mut region = Self {
            observations,
            lower_bounds: Vec::new(),
            tests: Vec::new(),
            kriging,
            hyperparameters,
            roots: Vec::new(),
            probability: 0.0,
            last_move: 0.0,
            earlier: Vec::new(),
        };
        region.sample(space, seed);
        Some(region)
    }

    /// Adds an observation, unless it has one at that point.
    pub(super) fn observe(&mut self, observation: Option<Observation>) {
        let is_new = |new: &Observation| self.observations.iter().all(|own| own.point != new.point);
        self.observations.extend(observation.filter(is_new));
    }

    /// Takes in the observations that have been added. `rounding` is the standard deviation of their rounding, if that is known.
    /// `safe` are all the calls that did not fail, at which no region may.
    pub(super) fn refit(
        &mut self,
        space: &Space<'_>,
        safe: &[Observation],
        rounding: f64,
        seed: u64,
    ) {
        let all = self.observations.iter_mut().chain(&mut self.lower_bounds);
        all.for_each(|own| own.extra_sd = rounding);
        let (slope, mut used) = (self.slope(), self.observations.clone());
        let mut fitted = Kriging::fit(&used, slope, &mut self.hyperparameters);
        if let Some(kriging) = &fitted {
            // A bound is taken as a value where the fit falls under it, or agrees with it closely.
            let is_met = |bound: &&Observation| {
                let (mean, sd) = kriging.predict(&bound.point);
                mean < bound.value + (ERROR_MULTIPLE * sd.max(rounding)).min(CLOSE * slope)
            };
            used.extend(self.lower_bounds.iter().filter(is_met).cloned());
            let is_refuting = |own: &&Observation| {
                kriging.predict(&own.point).0 < 0.0
                    && used.iter().all(|other| other.point != own.point)
            };
            let loosely =
                |own: &Observation| Observation { extra_sd: CLOSE * slope, ..own.clone() };
            used.extend(safe.iter().filter(is_refuting).map(loosely).collect::<Vec<_>>());
        }
        if used.len() > self.observations.len() {
            fitted = Kriging::fit(&used, slope, &mut self.hyperparameters.clone());
        }
        self.earlier.push((self.kriging.clone(), self.probability));
        self.kriging = fitted.map_or_else(|| self.kriging.clone(), Arc::new);
        let earlier = self.probability;
        self.sample(space, seed);
        self.last_move = (self.probability / earlier).ln().abs();
    }

    /// A fit can make up a region of failure far from its points. The next batch would refute that, but the last has no next.
    /// So if the last fit is far likelier than its recent forerunners, the latest that is not takes its place.
    pub(super) fn drop_unconfirmed_fit(&mut self, space: &Space<'_>, seed: u64) {
        let recent = &self.earlier[self.earlier.len().saturating_sub(RECENT_FITS)..];
        let mut probabilities: Vec<f64> = recent.iter().map(|own| own.1).collect();
        sort(&mut probabilities);
        let most = probabilities.get(recent.len() / 2).map_or(f64::INFINITY, |own| LEAP * own);
        let confirmed = recent.iter().rev().find(|own| 0.0 < own.1 && own.1 <= most);
        if let Some((kriging, _)) =
            confirmed.filter(|_| self.probability > most && self.is_tested())
        {
            self.kriging = kriging.clone();
            self.sample(space, seed);
        }
    }

    /// The function's mean rise over one score across the limit state, or without that the size of its values.
    pub(super) fn slope(&self) -> f64 {
        let slope = self.area() / self.roots.iter().map(|root| root.weight).sum::<f64>();
        let values: Vec<f64> = self.observations.iter().map(|own| own.value).collect();
        if slope.is_normal() { slope } else { norm(&values) / (values.len() as f64).sqrt() }
    }

    /// The prediction at a point, and by how many of its standard deviations a `value` there is above it.
    pub(super) fn compare(&self, point: &[f64], value: f64) -> (f64, f64) {
        let (mean, sd) = self.kriging.predict(point);
        (mean, (value - mean) / sd)
    }

    fn sample(&mut self, space: &Space<'_>, seed: u64) {
        let surrogate = Surrogate {
            features: space.features.clone(),
            parts: vec![self.kriging.clone()],
            threshold: 0.0,
        };
        let problem = space.with_operator(&Custom::new(surrogate));
        let boundary = Boundary::new(&problem, &SolverCache::default(), seed, LINES);
        (self.probability, self.roots) = (boundary.rarer, boundary.roots);
    }

    /// The probability that a shift of the limit state by one score would add, at its present rate.
    fn area(&self) -> f64 {
        self.roots.iter().map(|root| root.weight * root.steepness).sum()
    }

    /// Whether its limit state was found, and its last predictions there were within a score.
    pub(super) fn is_settled(&self) -> bool {
        let mut recent = self.tests.iter().rev().take(FEWEST_TESTED);
        !self.roots.is_empty() && self.is_tested() && recent.all(|test| test.miss.abs() < 1.0)
    }

    pub(super) fn is_tested(&self) -> bool {
        self.tests.len() >= FEWEST_TESTED
    }

    /// `is_hidden` tells the points, by their features, at which another region has failed already.
    pub(super) fn uncertainty(
        &self,
        space: &Space<'_>,
        is_hidden: impl Fn(&[f64]) -> bool,
    ) -> Uncertainty<'_> {
        let all = self.roots.iter().map(|root| (root, space.features_at(&root.scores)));
        let (roots, points): (Vec<&Root>, Vec<Vec<f64>>) =
            all.filter(|own| !is_hidden(&own.1)).unzip();
        let (covariance, noise, unit) = self.kriging.covariance(&points);
        let mut uncertainty = Uncertainty { roots, covariance, noise, unit, error: 0.0 };
        let area: f64 = uncertainty.roots.iter().map(|root| root.weight * root.steepness).sum();
        if area > 0.0 {
            // A shift of the limit state by s scores multiplies its probability by about exp(hazard × s).
            let hazard =
                (self.area() / self.probability).clamp(normal::pdf(0.0), normal::MAX_SCORE);
            uncertainty.error = area / hazard
                * (hazard * self.shift(&uncertainty, area, hazard)).min(normal::MAX_SCORE).exp_m1();
        }
        uncertainty
    }

    /// How far the limit state may be off on average, in scores: by the Kriging model's own variance, scaled up if its
    /// recent predictions were worse than that. It is no more than those missed by, and no less than the error of their mean.
    fn shift(&self, uncertainty: &Uncertainty<'_>, area: f64, hazard: f64) -> f64 {
        let recent = &self.tests[self.tests.len().saturating_sub(RECENT)..];
        let mean = |of: &dyn Fn(&Test) -> f64| {
            recent.iter().map(of).sum::<f64>() / recent.len().max(1) as f64
        };
        let inflation = mean(&|test| test.residual.powi(2)).max(1.0);
        let Uncertainty { roots, covariance, unit, .. } = uncertainty;
        let weights =
            DVector::from_iterator(roots.len(), roots.iter().map(|root| root.weight / area * unit));
        let common = (inflation * (covariance * &weights).dot(&weights).max(0.0)).sqrt();
        // Errors of either sign do not cancel, since the tail is convex.
        let local = roots
            .iter()
            .enumerate()
            .map(|(i, root)| weights[i] * covariance[(i, i)].max(0.0) * unit / root.steepness);
        let by_model = ERROR_MULTIPLE * common + hazard * inflation * local.sum::<f64>() / 2.0;
        let scatter = mean(&|test| test.miss.powi(2)).sqrt();
        let by_tests = ERROR_MULTIPLE * scatter / (recent.len().max(1) as f64).sqrt();
        let by_model =
            if self.is_tested() { by_model.min(ERROR_MULTIPLE * scatter) } else { by_model };
        by_model.max(by_tests).max((self.last_move - SAMPLING_MOVE) / hazard)
    }
}

impl<'a> Uncertainty<'a> {
    /// Up to `count` roots to evaluate, each with the standard deviation of the limit state there, in scores. Each in turn is
    /// the one that most lowers the variance that is left, averaged over the limit state.
    pub(super) fn choose(mut self, count: usize) -> Vec<(&'a Root, f64)> {
        let sd = |i: usize| {
            self.covariance[(i, i)].max(0.0).sqrt() * self.unit / self.roots[i].steepness
        };
        let sds: Vec<f64> = (0..self.roots.len()).map(sd).collect();
        let heaviest = self.roots.iter().map(|root| root.weight).fold(0.0, f64::max);
        let mut chosen: Vec<usize> = Vec::new();
        for _ in 0..count {
            let variance =
                |covariance: &DMatrix<f64>, i: usize| covariance[(i, i)].max(0.0) + self.noise;
            let gain = |i: usize| {
                let all = self.covariance.column(i).into_iter().zip(&self.roots);
                all.map(|(own, root)| root.weight / heaviest * own * own).sum::<f64>()
                    / variance(&self.covariance, i)
            };
            let gains = (0..self.roots.len()).filter(|i| !chosen.contains(i)).map(|i| (i, gain(i)));
            let Some((best, _)) = gains.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let column = self.covariance.column(best).into_owned();
            self.covariance.ger(-variance(&self.covariance, best).recip(), &column, &column, 1.0);
            chosen.push(best);
        }
        chosen.into_iter().map(|i| (self.roots[i], sds[i])).collect()
    }
}
