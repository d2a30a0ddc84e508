//! Estimates of designs, each made once.
//!
//! A design is a point of the unit cube. A range of positive values is laid out by its logarithm, in which powers of sizes are
//! straight. Any other is laid out by its inverse hyperbolic sine, so that a very wide one still resolves small values.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::IndexMap;

use super::Goal;
use crate::formula::Rounding;
use crate::numeric::normal::MAX_SCORE;
use crate::solver::SolverCache;
use crate::{Error, Model, Options, Result, parallel};

/// A place this near the end of its range is at the end.
const END: f64 = 1e-7;
/// About how many trials a search takes for each constant, for its progress.
const USUAL_TRIALS: usize = 40;

pub(super) struct Trial {
    pub(super) point: Vec<f64>,
    pub(super) objective: f64,
    /// How far each reliability index that has a target is above it.
    pub(super) excesses: Vec<f64>,
    /// The index of the whole, if the objective depends on that.
    pub(super) index: Option<f64>,
    /// The largest error of those indices.
    pub(super) noise: f64,
}

impl Trial {
    /// Infinite without a target.
    pub(super) fn least_excess(&self) -> f64 {
        self.excesses.iter().copied().fold(f64::INFINITY, f64::min)
    }

    pub(super) fn meets_target(&self) -> bool {
        self.least_excess() >= 0.0
    }
}

pub(super) struct Trials<'a> {
    pub(super) goal: &'a Goal,
    estimator: Estimator<'a>,
    /// For progress.
    reported: &'a Options,
    /// By their points' bits, in the order they were made.
    made: RefCell<IndexMap<Vec<u64>, Result<Rc<Trial>>>>,
}

struct Estimator<'a> {
    model: &'a Model,
    goal: &'a Goal,
    axes: Vec<Axis>,
    options: Options,
    cache: &'a SolverCache,
}

/// A constant's range, laid out from 0 to 1.
struct Axis {
    from: f64,
    to: f64,
    /// If the range reaches 0: the size within which it is laid out evenly.
    unit: Option<f64>,
}

impl Axis {
    fn new(from: f64, to: f64, own_value: f64) -> Self {
        let usual = (to / 10.0 - from / 10.0).min(1.0);
        Self { from, to, unit: (from <= 0.0).then(|| own_value.abs().max(usual)) }
    }

    fn stretched(&self, value: f64) -> f64 {
        self.unit.map_or(value.ln(), |unit| (value / unit).asinh())
    }

    fn place(&self, value: f64) -> f64 {
        let [from, own, to] =
            [self.from, value.clamp(self.from, self.to), self.to].map(|x| self.stretched(x));
        (own - from) / (to - from)
    }

    fn value(&self, place: f64) -> f64 {
        let own = (1.0 - place) * self.stretched(self.from) + place * self.stretched(self.to);
        match place {
            0.0 => self.from,
            1.0 => self.to,
            _ => self.unit.map_or(own.exp(), |unit| unit * own.sinh()).clamp(self.from, self.to),
        }
    }
}

impl<'a> Trials<'a> {
    pub(super) fn new(
        model: &'a Model,
        goal: &'a Goal,
        options: Options,
        reported: &'a Options,
        cache: &'a SolverCache,
    ) -> Self {
        let axes = goal
            .ranges
            .iter()
            .map(|(name, own)| Axis::new(*own.start(), *own.end(), model.constants[name]));
        let estimator = Estimator { model, goal, axes: axes.collect(), options, cache };
        Self { goal, estimator, reported, made: RefCell::default() }
    }

    pub(super) fn seed(&self) -> u64 {
        self.reported.seed
    }

    pub(super) fn model_at(&self, point: &[f64]) -> Result<Model> {
        self.estimator.model_at(point)
    }

    /// The model's own values, or the nearest within the ranges.
    pub(super) fn own_point(&self) -> Vec<f64> {
        let own = self.goal.ranges.iter().map(|(name, _)| self.estimator.model.constants[name]);
        self.estimator.axes.iter().zip(own).map(|(axis, value)| axis.place(value)).collect()
    }

    /// `None` where the model or the objective is not valid.
    pub(super) fn at(&self, point: &[f64]) -> Option<Rc<Trial>> {
        self.at_each(&[point.to_vec()]).pop().flatten()
    }

    /// The same for several points at once.
    pub(super) fn at_each(&self, points: &[Vec<f64>]) -> Vec<Option<Rc<Trial>>> {
        let snap = |&place: &f64| {
            if place < END {
                0.0
            } else if place > 1.0 - END {
                1.0
            } else {
                place
            }
        };
        let key = |point: &Vec<f64>| point.iter().map(|own| snap(own).to_bits()).collect();
        let keys: Vec<Vec<u64>> = points.iter().map(key).collect();
        let new: Vec<&Vec<u64>> =
            keys.iter().filter(|key| !self.made.borrow().contains_key(*key)).collect();
        let estimator = &self.estimator;
        let trials = parallel::map(&new, |key| {
            estimator.trial(key.iter().copied().map(f64::from_bits).collect())
        });
        let mut made = self.made.borrow_mut();
        made.extend(new.into_iter().cloned().zip(trials.into_iter().map(|own| own.map(Rc::new))));
        // A search that runs long stays short of the end.
        let usual = USUAL_TRIALS * self.goal.ranges.len();
        self.reported.report(made.len() as u64, usual.max(made.len() + usual / 5) as u64);
        keys.iter().map(|key| made[key].clone().ok()).collect()
    }

    /// The valid ones so far.
    fn all(&self) -> Vec<Rc<Trial>> {
        self.made.borrow().values().flatten().cloned().collect()
    }

    /// The best so far of those that meet the target.
    pub(super) fn best(&self) -> Option<Rc<Trial>> {
        let meeting = self.all().into_iter().filter(|trial| trial.meets_target());
        meeting.min_by(|a, b| a.objective.total_cmp(&b.objective))
    }

    /// The one that comes nearest to the target, or passes it by most.
    pub(super) fn nearest(&self) -> Option<Rc<Trial>> {
        self.all().into_iter().max_by(|a, b| a.least_excess().total_cmp(&b.least_excess()))
    }

    pub(super) fn count(&self) -> usize {
        self.made.borrow().len()
    }

    pub(super) fn first_error(&self) -> Option<Error> {
        self.made.borrow().values().find_map(|trial| trial.clone().err())
    }
}

impl Estimator<'_> {
    fn model_at(&self, point: &[f64]) -> Result<Model> {
        let values = self.axes.iter().zip(point).map(|(axis, &place)| axis.value(place));
        self.model.with_constants(self.goal.ranges.iter().map(|own| own.0.as_str()).zip(values))
    }

    fn trial(&self, point: Vec<f64>) -> Result<Trial> {
        let (model, goal) = (self.model_at(&point)?, self.goal);
        let needs_whole = goal.names_failure() || !goal.each_mode;
        let whole = needs_whole.then(|| self.estimate(&model)).transpose()?;
        let targeted: Vec<Estimate> = if goal.each_mode {
            let of_mode = |mode: &str| self.estimate(&model.with_only_mode(mode)?);
            model.written_modes().into_iter().map(of_mode).collect::<Result<_>>()?
        } else {
            goal.target.and(whole).into_iter().collect()
        };
        let objective = goal.objective_of(&model, whole.map_or(0.0, |own| own.failure))?;
        if !objective.is_finite() {
            return Err(Error::invalid("the formula to minimize is undefined or infinite"));
        }
        let target = goal.target.map_or(0.0, |target| -target.0.score());
        // A mode that is far from its target has no bearing on the search, however rough its estimate.
        let near = targeted.iter().filter(|own| own.index < target + 1.0).chain(&whole);
        Ok(Trial {
            point,
            objective,
            excesses: targeted.iter().map(|own| own.index - target).collect(),
            index: whole.filter(|_| goal.names_failure()).map(|own| own.index),
            noise: near.map(|own| own.noise).fold(0.0, f64::max),
        })
    }

    fn estimate(&self, model: &Model) -> Result<Estimate> {
        // A mode of constants alone is a plain constraint, whose own value shows how far it is from being met.
        if let Some((margin, target)) =
            model.margin.constant(model.margin.root()).zip(self.goal.target)
        {
            let excess = if margin.is_nan() { -MAX_SCORE } else { margin.next_down().asinh() };
            return Ok(Estimate {
                failure: f64::from(excess < 0.0),
                index: excess - target.0.score(),
                noise: 0.0,
            });
        }
        let solution = model.solve_reusing(&self.options, self.cache)?;
        let index = solution.reliability_index();
        let error = solution.estimate_error.or(solution.relative_error).unwrap_or(0.0);
        // Where failure is certain to every digit, the margin at the medians still shows the way out.
        let guide = || {
            let margin = model.margin.eval(&model.medians(), Rounding::Binary, &mut Vec::new());
            if margin.is_finite() { margin.min(0.0).asinh() } else { -MAX_SCORE }
        };
        Ok(Estimate {
            failure: solution.failure_probability(),
            index: if index < -MAX_SCORE { guide() - MAX_SCORE } else { index.min(MAX_SCORE) },
            // A tail's logarithm changes by about 1 + |index| for each unit of index.
            noise: error / (1.0 + index.abs()),
        })
    }
}

#[derive(Clone, Copy)]
struct Estimate {
    failure: f64,
    index: f64,
    /// The error of the index.
    noise: f64,
}
