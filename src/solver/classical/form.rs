//! The first-order reliability method (FORM): the limit state is taken as flat at its design point.
//!
//! The search is local, so a few other directions are probed for a nearer or a second design point.

use super::secant;
use crate::formula::Rounding;
use crate::numeric::{Chance, dot, norm, normal, sort_by_number};
use crate::solver::design_point::{Convergence, DesignPoint};
use crate::solver::{Method, Problem, Solution, Warning};
use crate::{Distribution, Error, Result};

/// A margin that is flat or singular at the medians needs a start beside them: these are tried in turn, as normal
/// scores.
const STARTS: [f64; 3] = [0.0, 0.3, -0.7];
/// Other directions are probed in up to this many dimensions. There are three probes for each.
const MOST_PROBED_DIMENSIONS: usize = 30;
/// A probe lies this much further out than the design point, where a plane has about a tenth of its probability.
const PROBE_DISTANCE: f64 = 0.5;
/// A direction is probed if its cosine with the design point is under this. A nearer one would meet the same region.
const PROBE_COSINE: f64 = 0.5;
/// The search starts again from up to this many probes that cross the limit state.
const MOST_RESTARTS: usize = 4;
/// Another design point is distinct if its cosine with the nearest is under this: 25° or more.
const DISTINCT_COSINE: f64 = 0.9;
/// It matters if it is less than this much further out, where at an index of 2 it has a hundredth of the probability.
const RIVAL_DISTANCE: f64 = 1.5;
/// A design point is false if the limit state is crossed this much nearer the origin, which at an index of 5 is 5% of
/// the probability.
const NEARER_BY: f64 = 0.01;
/// Secants of these lengths in scores see a step that lies far out in a tail.
const LONG_STEPS: [f64; 2] = [2.5, 5.0];
/// The points on each arc, some 4° apart.
const ARC_POINTS: i32 = 24;

/// The margin as a function of the continuous variables' normal scores, by exact quantiles.
pub(super) struct LimitState<'a> {
    problem: &'a Problem,
    axes: Vec<(usize, &'a Distribution)>,
    /// Each variable's median, which is its value if it is fixed or unused.
    medians: Vec<f64>,
}

/// The nearest design point that was found.
pub(super) struct Linearization<'a> {
    pub(super) limit_state: LimitState<'a>,
    pub(super) point: DesignPoint,
    warnings: Vec<Warning>,
}

pub(in crate::solver) fn check_continuous(problem: &Problem, method: Method) -> Result<()> {
    let is_discrete =
        |&index: &usize| problem.variables[index].ugf().is_some_and(|ugf| ugf.len() > 1);
    problem.used().find(is_discrete).map_or(Ok(()), |index| {
        let name = &problem.names[index];
        Err(Error::not_applicable(format!(
            "{method} does not apply: {name} is discrete; use the default method"
        )))
    })
}

fn cosine(a: &[f64], b: &[f64]) -> f64 {
    dot(a, b) / (norm(a) * norm(b))
}

fn with_length(direction: &[f64], length: f64) -> Vec<f64> {
    let scale = length / norm(direction);
    direction.iter().map(|z| scale * z).collect()
}

impl<'a> LimitState<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let axis = |index: usize| Some((index, problem.variables[index].distribution()?));
        Self {
            problem,
            axes: problem.used().filter_map(axis).collect(),
            medians: problem.medians(),
        }
    }

    /// Every variable's value.
    pub(super) fn values(&self, scores: &[f64]) -> Vec<f64> {
        let mut values = self.medians.clone();
        for (&(index, distribution), &z) in self.axes.iter().zip(scores) {
            values[index] = distribution.at_score(z);
        }
        values
    }

    fn margin(&self, scores: &[f64]) -> f64 {
        self.problem.margin.eval(&self.values(scores), Rounding::Binary, &mut Vec::new())
    }

    /// The margin, and its derivative by each score.
    pub(super) fn gradient(&self, scores: &[f64]) -> (f64, Vec<f64>) {
        let x = self.values(scores);
        let mut slopes = vec![0.0; x.len()];
        for (&(index, distribution), &z) in self.axes.iter().zip(scores) {
            slopes[index] = normal::pdf(z) / distribution.pdf(x[index]);
        }
        let (value, gradient) = self.problem.margin.gradient(&x, &slopes);
        (value, self.axes.iter().map(|&(index, _)| gradient[index] * slopes[index]).collect())
    }

    fn search_from(&self, start: Vec<f64>, convergence: Convergence) -> Option<DesignPoint> {
        DesignPoint::find(&|scores| self.gradient(scores), start, convergence)
    }

    /// A design point, from a start at or beside the medians.
    pub(super) fn search(&self, convergence: Convergence) -> Option<DesignPoint> {
        // The scores differ a little, so that no start lies on a line of symmetry.
        let start =
            |size: f64| (0..self.axes.len()).map(move |i| size * (1.0 + (i % 7) as f64 / 10.0));
        STARTS.into_iter().find_map(|size| self.search_from(start(size).collect(), convergence))
    }

    /// Points a little beyond `design` that are across the limit state too. They are along the axes, or mirror images
    /// of it.
    fn probes(&self, design: &[f64]) -> Vec<Vec<f64>> {
        let size = if design.len() <= MOST_PROBED_DIMENSIONS { design.len() } else { 0 };
        let origin_fails = self.margin(&vec![0.0; design.len()]) <= 0.0;
        let along_axes = (0..2 * size).map(|i| {
            (0..size).map(|axis| if axis == i / 2 { [1.0, -1.0][i % 2] } else { 0.0 }).collect()
        });
        let mirrored = (0..=size).map(|i| {
            let scores = design.iter().enumerate();
            scores.map(|(axis, &z)| if axis == i || i == size { -z } else { z }).collect()
        });
        along_axes
            .chain(mirrored)
            .filter(|direction: &Vec<f64>| cosine(direction, design) < PROBE_COSINE)
            .map(|direction| with_length(&direction, norm(design) + PROBE_DISTANCE))
            .filter(|point| (self.margin(point) <= 0.0) != origin_fails)
            .collect()
    }
}

impl LimitState<'_> {
    /// A point across the limit state that is nearer the origin than the design point, and so refutes it. If steps in
    /// the margin could have misled the derivatives, it is looked for where the secants lead, and on the arcs from the
    /// design point to each axis.
    fn nearer_crossing(&self, design: &DesignPoint) -> Option<Vec<f64>> {
        let (index, margin) = (design.index(), &self.problem.margin);
        (margin.may_have_steps() && index.abs() > NEARER_BY).then_some(())?;
        let (point, radius) = (self.values(&design.scores), index.abs() - NEARER_BY);
        let along_secants = |step: f64| {
            let ends =
                self.axes.iter().zip(&design.scores).map(|(&(variable, distribution), z)| {
                    (variable, [z - step, z + step].map(|score| distribution.at_score(score)))
                });
            let uphill = secant::half_rises(margin, &point, &ends.collect::<Vec<_>>());
            with_length(&uphill, -radius.copysign(index))
        };
        let secants = secant::STEPS.into_iter().chain(LONG_STEPS).map(along_secants);
        let probed = if self.axes.len() <= MOST_PROBED_DIMENSIONS { self.axes.len() } else { 0 };
        let on_arc = |axis: usize, share: f64| {
            let mut direction = with_length(&design.scores, 1.0 - share.abs());
            direction[axis] += share;
            with_length(&direction, radius)
        };
        let shares =
            || (-ARC_POINTS..=ARC_POINTS).map(|step| f64::from(step) / f64::from(ARC_POINTS));
        let arcs = (0..probed).flat_map(|axis| shares().map(move |share| on_arc(axis, share)));
        secants.chain(arcs).find(|scores| self.margin(scores) * index < 0.0)
    }
}

pub(super) fn not_smooth(method: Method) -> Error {
    Error::not_applicable(format!(
        "{method} does not apply: the margin is not smooth, as where it is rounded or computed in single precision, so its \
         derivatives mislead; use the default method"
    ))
}

impl<'a> Linearization<'a> {
    pub(super) fn new(problem: &'a Problem, method: Method) -> Result<Self> {
        check_continuous(problem, method)?;
        let limit_state = LimitState::new(problem);
        let Some(first) = limit_state.search(Convergence::CLOSE) else {
            return Err(Error::no_solution(format!(
                "{method} did not converge: no design point was found. The margin may not be smooth there, or never \
                 reach 0; use the default method"
            )));
        };
        let probes = limit_state.probes(&first.scores).into_iter().take(MOST_RESTARTS);
        let restarts = probes.chain(limit_state.nearer_crossing(&first));
        let others =
            restarts.filter_map(|start| limit_state.search_from(start, Convergence::CLOSE));
        let mut found: Vec<DesignPoint> = [first].into_iter().chain(others).collect();
        // In single precision, so that the first of equally near points stays first.
        sort_by_number(&mut found, |point| f64::from(norm(&point.scores) as f32));
        let point = found.remove(0);
        let is_rival = |other: &DesignPoint| {
            cosine(&other.scores, &point.scores) < DISTINCT_COSINE
                && norm(&other.scores) < norm(&point.scores) + RIVAL_DISTANCE
        };
        let mut warnings =
            Vec::from_iter(found.iter().any(is_rival).then_some(Warning::SecondDesignPoint));
        if limit_state.nearer_crossing(&point).is_some() {
            // A sample about any point is still unbiased.
            if method != Method::Importance {
                return Err(not_smooth(method));
            }
            warnings.push(Warning::NotSmooth);
        }
        Ok(Self { limit_state, point, warnings })
    }

    pub(super) fn solution(&self, method: Method, failure: Chance) -> Solution {
        let Self { limit_state, point: DesignPoint { scores, gradient }, warnings } = self;
        let (mut factors, steepness) = (vec![0.0; limit_state.medians.len()], norm(gradient));
        for (&(index, _), slope) in limit_state.axes.iter().zip(gradient) {
            factors[index] = (slope / steepness).powi(2);
        }
        let mut solution = Solution {
            design_point: Some(limit_state.values(scores)),
            importance_factors: Some(factors),
            ..Solution::new(method, failure)
        };
        solution.warn(warnings.clone());
        solution
    }
}

pub(in crate::solver) fn solve(problem: &Problem) -> Result<Solution> {
    let linear = Linearization::new(problem, Method::Form)?;
    let index = linear.point.index();
    Ok(Solution { index: Some(index), ..linear.solution(Method::Form, Chance::from_score(-index)) })
}
