//! From one design to a local optimum, by SLSQP on forward differences of estimates.
//!
//! SLSQP comes to a target from either side, so its last point is then moved onto the safe side by Newton's method.

use std::rc::Rc;

use super::trials::{Trial, Trials};
use crate::numeric::minimize::{Linearized, minimize};
use crate::numeric::{dot, norm};

/// A difference aims to move an index by this many times its noise …
const RISE_OVER_NOISE: f64 = 200.0;
/// … but by no less than this …
const LEAST_RISE: f64 = 0.004;
/// … and no more than this, since the optimum is missed by about its square.
const GREATEST_RISE: f64 = 0.04;
/// Its step is at most this share of the rise, in units of the range, for the sake of the objective's own curvature.
const LONGEST_STEP_PER_RISE: f64 = 0.25;
/// A difference that moves an index this many times too far is taken again, shorter.
const MOST_OVERSHOOT: f64 = 10.0;
/// No step is shorter than this, so that a jump cannot shrink it away.
const SHORTEST_STEP: f64 = 1e-6;
/// An index this far above the least has no say in the step.
const IDLE_EXCESS: f64 = 1.0;
/// A descent has converged once it moves by under this share of each step, where its differences can tell no more.
const CONVERGED_MOVE: f64 = 0.5;
/// It is given up within this distance of an optimum that is known already.
const SAME_OPTIMUM: f64 = 0.03;
/// The points that it may ask for: this many, and as many again for each three constants.
const MOST_POINTS: usize = 25;
/// Newton's method aims this far past a target, in index, or else half the noise. That costs the objective under 1e-5.
const CLEARANCE: f64 = 1e-5;
/// Its steps, each from new estimates.
const RESTORING_STEPS: usize = 8;
/// The sweeps of Kaczmarz's method that meet several targets in one step.
const SWEEPS: usize = 30;
/// A design is stationary if its slopes promise under this share of the objective, within this share of the ranges.
const STATIONARY_GAIN: f64 = 5e-4;
const NEARBY: f64 = 0.005;

/// What a descent lowers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// The objective, under the targets.
    Objective,
    /// The shortfall from the targets, until there is none.
    Shortfall,
}

pub(super) struct Descent<'a> {
    trials: &'a Trials<'a>,
    /// The step of each constant's difference, in units of its range.
    steps: Vec<f64>,
}

impl Aim {
    /// What is lowered, and then the constraints, which hold at 0 or below.
    fn functions(self, trial: &Trial) -> Vec<f64> {
        match self {
            Self::Objective => {
                [trial.objective].into_iter().chain(trial.excesses.iter().map(|own| -own)).collect()
            }
            Self::Shortfall => {
                vec![
                    trial.excesses.iter().map(|own| own.min(0.0).powi(2)).sum::<f64>().sqrt()
                        - trial.least_excess().max(0.0),
                ]
            }
        }
    }
}

impl<'a> Descent<'a> {
    pub(super) fn new(trials: &'a Trials<'a>) -> Self {
        Self { trials, steps: vec![f64::INFINITY; trials.goal.ranges.len()] }
    }

    /// Returns where it ended, or `None` if it came to one of the `known` optima. Its first step is about `stride` long.
    pub(super) fn run(
        &mut self,
        aim: Aim,
        start: &Rc<Trial>,
        stride: f64,
        known: &[Rc<Trial>],
    ) -> Option<Rc<Trial>> {
        let first = self.linearized(aim, start);
        let unit = norm(&first[0].1) / stride;
        if unit == 0.0 {
            return Some(start.clone());
        }
        let (mut last, mut is_known) = (start.clone(), false);
        let mut at = |point: &[f64], needs_gradients: bool| {
            let Some(trial) = self.trials.at(point) else {
                // Far worse than the start, so that the step is shortened.
                let worse = |(own, _): &Linearized| (own.abs() / unit + 1e3, Vec::new());
                return Some(first.iter().map(worse).collect());
            };
            let moves = trial.point.iter().zip(&last.point).zip(&self.steps);
            let has_converged = !Rc::ptr_eq(&trial, &last)
                && moves
                    .into_iter()
                    .all(|((to, from), step)| (to - from).abs() < CONVERGED_MOVE * step);
            is_known = known.iter().any(|own| distance(own, &trial) < SAME_OPTIMUM);
            let is_done =
                has_converged || is_known || aim == Aim::Shortfall && trial.meets_target();
            if needs_gradients || is_done {
                last = trial.clone();
            }
            let mut functions = match needs_gradients {
                _ if is_done => return None,
                true => self.linearized(aim, &trial),
                false => aim.functions(&trial).into_iter().map(|own| (own, Vec::new())).collect(),
            };
            functions[0].0 = (functions[0].0 - first[0].0) / unit;
            functions[0].1.iter_mut().for_each(|slope| *slope /= unit);
            Some(functions)
        };
        let size = start.point.len();
        let most = MOST_POINTS * (1 + size.div_ceil(3));
        minimize(&mut at, &start.point, &vec![(0.0, 1.0); size], first.len() - 1, most);
        (!is_known).then(|| if aim == Aim::Objective { self.restored(last) } else { last })
    }

    /// Whether the slopes at a design promise no better one nearby, as at a smooth optimum: the Karush–Kuhn–Tucker conditions.
    pub(super) fn is_stationary(&mut self, trial: &Trial) -> bool {
        let functions = self.linearized(Aim::Objective, trial);
        let (unit, mut gain) = (norm(&functions[0].1), 0.0_f64);
        // The linear programme is solved in moves of that radius.
        let mut at = |moves: &[f64], _| {
            let rise = |gradient: &[f64]| NEARBY * dot(gradient, moves);
            if functions[1..].iter().all(|(value, gradient)| value + rise(gradient) <= CLEARANCE) {
                gain = gain.max(-rise(&functions[0].1));
            }
            let slopes: Vec<f64> = functions[0].1.iter().map(|slope| slope / unit).collect();
            let limits = functions[1..]
                .iter()
                .map(|(value, gradient)| (value / NEARBY + dot(gradient, moves), gradient.clone()));
            Some([(dot(&slopes, moves), slopes)].into_iter().chain(limits).collect())
        };
        let room = |place: &f64| ((-place / NEARBY).max(-1.0), ((1.0 - place) / NEARBY).min(1.0));
        let bounds: Vec<(f64, f64)> = trial.point.iter().map(room).collect();
        if unit > 0.0 {
            minimize(&mut at, &vec![0.0; bounds.len()], &bounds, functions.len() - 1, MOST_POINTS);
        }
        gain <= STATIONARY_GAIN * trial.objective.abs()
    }

    /// The aim's functions, with their gradients.
    pub(super) fn linearized(&mut self, aim: Aim, trial: &Trial) -> Vec<Linearized> {
        let rise = (RISE_OVER_NOISE * trial.noise).clamp(LEAST_RISE, GREATEST_RISE);
        let longest = LONGEST_STEP_PER_RISE * rise;
        self.steps.iter_mut().for_each(|step| *step = step.min(longest));
        let mut neighbours = self.neighbours(trial);
        let mut is_too_long = false;
        for (step, neighbour) in self.steps.iter_mut().zip(&neighbours) {
            let Some(moved) = neighbour.as_ref().map(|own| largest_rise(trial, own)) else {
                continue;
            };
            // Only a step that is far off is changed, so that a point's neighbours need not be estimated again.
            if moved > MOST_OVERSHOOT * rise || MOST_OVERSHOOT * moved < rise && *step < longest {
                is_too_long |= moved > rise;
                *step = (*step * rise / moved).clamp(SHORTEST_STEP, longest);
            }
        }
        if is_too_long {
            neighbours = self.neighbours(trial);
        }
        let mut functions: Vec<Linearized> = aim
            .functions(trial)
            .into_iter()
            .map(|own| (own, vec![0.0; self.steps.len()]))
            .collect();
        for (axis, neighbour) in neighbours.iter().enumerate() {
            let Some(neighbour) = neighbour else { continue };
            let step = neighbour.point[axis] - trial.point[axis];
            for ((value, gradient), moved) in functions.iter_mut().zip(aim.functions(neighbour)) {
                gradient[axis] = (moved - *value) / step;
            }
        }
        functions
    }

    /// A step along each axis: forwards, unless that leaves the range or the valid designs.
    fn neighbours(&self, trial: &Trial) -> Vec<Option<Rc<Trial>>> {
        let moved = |axis: usize, side: f64| {
            let (mut point, step) = (trial.point.clone(), side * self.steps[axis]);
            point[axis] += if (0.0..=1.0).contains(&(point[axis] + step)) { step } else { -step };
            point
        };
        let points: Vec<Vec<f64>> = (0..self.steps.len()).map(|axis| moved(axis, 1.0)).collect();
        let forwards = self.trials.at_each(&points).into_iter().enumerate();
        forwards.map(|(axis, own)| own.or_else(|| self.trials.at(&moved(axis, -1.0)))).collect()
    }

    /// The nearest design that meets every target, if one is found.
    fn restored(&mut self, mut trial: Rc<Trial>) -> Rc<Trial> {
        if trial.meets_target() {
            return trial;
        }
        let shortfalls = self.linearized(Aim::Objective, &trial).split_off(1);
        for attempt in 1..=RESTORING_STEPS {
            let clearance = attempt as f64 * CLEARANCE.max(trial.noise / 2.0);
            let mut point = trial.point.clone();
            for ((_, gradient), excess) in
                (0..SWEEPS).flat_map(|_| shortfalls.iter().zip(&trial.excesses))
            {
                let moved: Vec<f64> = point.iter().zip(&trial.point).map(|(a, b)| a - b).collect();
                let shortfall = clearance - excess + dot(gradient, &moved);
                // A constant that is at an end of its range stays there, if another can do.
                let is_free =
                    |place: f64| 0.0 < place && place < 1.0 || attempt > RESTORING_STEPS / 2;
                let free: Vec<f64> = gradient
                    .iter()
                    .zip(&point)
                    .map(|(&slope, &place)| if is_free(place) { slope } else { 0.0 })
                    .collect();
                let length = shortfall / dot(&free, &free);
                if length > 0.0 && length.is_finite() {
                    let all = point.iter_mut().zip(free);
                    all.for_each(|(place, slope)| {
                        *place = (*place - length * slope).clamp(0.0, 1.0)
                    });
                }
            }
            trial = self.trials.at(&point).unwrap_or(trial);
            if trial.meets_target() {
                break;
            }
        }
        trial
    }
}

/// The largest difference of any constant, in units of its range.
pub(super) fn distance(a: &Trial, b: &Trial) -> f64 {
    a.point.iter().zip(&b.point).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

/// The largest change of an index that matters.
fn largest_rise(from: &Trial, to: &Trial) -> f64 {
    let targeted = from.excesses.iter().zip(&to.excesses);
    let near = targeted.filter(|own| *own.0 < from.least_excess().max(0.0) + IDLE_EXCESS);
    near.chain(from.index.iter().zip(&to.index)).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
