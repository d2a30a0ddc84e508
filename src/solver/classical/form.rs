//! The first-order reliability method: the failure point nearest the origin of standard normal space.

use crate::formula::Rounding;
use crate::model::Model;
use crate::numeric::normal::{self, MAX_SCORE};
use crate::numeric::{Chance, dot, norm, sort_by_number};
use crate::solver::{Method, Solution};
use crate::{Distribution, Error, Result};

/// The margin as a function of the continuous variables' normal scores.
pub(super) struct Space<'a> {
    model: &'a Model,
    axes: Vec<(usize, &'a Distribution)>,
    /// Each variable's median, which is its value if it is fixed or unused.
    medians: Vec<f64>,
}

pub(super) struct DesignPoint<'a> {
    pub(super) space: Space<'a>,
    pub(super) scores: Vec<f64>,
    pub(super) gradient: Vec<f64>,
    /// The distance from the origin, negative if the origin is on the failing side.
    pub(super) index: f64,
    /// Whether another design point was found at a similar distance.
    has_rival: bool,
}

pub(in crate::solver) fn check_continuous(model: &Model, method: Method) -> Result<()> {
    let is_discrete =
        |&index: &usize| model.variables[index].ugf().is_some_and(|ugf| ugf.len() > 1);
    model.used().find(is_discrete).map_or(Ok(()), |index| {
        let name = &model.names[index];
        Err(Error::not_applicable(format!(
            "{method} does not apply: {name} is discrete; use the default method"
        )))
    })
}

impl<'a> Space<'a> {
    fn new(model: &'a Model, method: Method) -> Result<Self> {
        check_continuous(model, method)?;
        let axes = model
            .used()
            .filter_map(|index| Some((index, model.variables[index].distribution()?)))
            .collect();
        Ok(Self { model, axes, medians: model.medians() })
    }

    pub(super) fn point(&self, scores: &[f64]) -> Vec<f64> {
        let mut x = self.medians.clone();
        self.axes
            .iter()
            .zip(scores)
            .for_each(|(&(index, distribution), &z)| x[index] = distribution.at_score(z));
        x
    }

    pub(super) fn gradient(&self, scores: &[f64]) -> (f64, Vec<f64>) {
        let x = self.point(scores);
        let mut slopes = vec![0.0; x.len()];
        for (&(index, distribution), &z) in self.axes.iter().zip(scores) {
            slopes[index] = normal::pdf(z) / distribution.pdf(x[index]);
        }
        let (value, gradient) = self.model.margin.gradient(&x, &slopes);
        (value, self.axes.iter().map(|&(index, _)| gradient[index] * slopes[index]).collect())
    }

    /// Points a little beyond `design`, in other directions, that are across the surface too. They are along
    /// the axes, or mirror images of it. Many dimensions are not searched.
    fn suspects(&self, design: &[f64]) -> Vec<Vec<f64>> {
        let size = if design.len() <= 30 { design.len() } else { 0 };
        let (radius, mut values) = (norm(design) + 0.5, Vec::new());
        let mut fails = |scores: &[f64]| {
            self.model.margin.eval(&self.point(scores), Rounding::Binary, &mut values) <= 0.0
        };
        let origin_fails = fails(&vec![0.0; design.len()]);
        let along = (0..2 * size).map(|i| {
            (0..size).map(|axis| if axis == i / 2 { [1.0, -1.0][i % 2] } else { 0.0 }).collect()
        });
        let mirrored = (0..=size).map(|i| {
            design
                .iter()
                .enumerate()
                .map(|(axis, &z)| if axis == i || i == size { -z } else { z })
                .collect()
        });
        let apart = along.chain(mirrored).filter(|direction: &Vec<f64>| {
            dot(direction, design) < 0.5 * norm(direction) * norm(design)
        });
        apart
            .map(|direction| {
                direction.iter().map(|z| z * radius / norm(&direction)).collect::<Vec<f64>>()
            })
            .filter(|point| fails(point) != origin_fails)
            .collect()
    }

    /// The improved HL-RF iteration of Zhang and Der Kiureghian: a line search on ½|u|² + c|g|.
    fn descend(&self, mut u: Vec<f64>) -> Option<(Vec<f64>, Vec<f64>)> {
        let (mut value, mut gradient) = self.gradient(&u);
        for _ in 0..1000 {
            let steepness = norm(&gradient);
            (steepness > 0.0 && steepness.is_finite() && value.is_finite()).then_some(())?;
            let along = (dot(&gradient, &u) - value) / steepness / steepness;
            let direction: Vec<f64> =
                gradient.iter().zip(&u).map(|(slope, u)| along * slope - u).collect();
            let (off_surface, off_axis) =
                ((value / steepness).abs(), norm(&direction) / (1.0 + norm(&u)));
            if off_surface < 1e-10 && off_axis < 1e-7 {
                return Some((u, gradient));
            }
            let penalty = (2.0 * norm(&u) + 10.0) / steepness;
            let merit = |u: &[f64], value: f64| dot(u, u) / 2.0 + penalty * value.abs();
            let slope = dot(&u, &direction) - penalty * value.abs();
            let better = (0..40).map(|halvings| 0.5_f64.powi(halvings)).find_map(|step| {
                let next: Vec<f64> = u.iter().zip(&direction).map(|(u, d)| u + step * d).collect();
                next.iter().all(|z| z.abs() < MAX_SCORE).then_some(())?;
                let (next_value, next_gradient) = self.gradient(&next);
                (merit(&next, next_value) < merit(&u, value) + 0.1 * step * slope).then_some((
                    next,
                    next_value,
                    next_gradient,
                ))
            });
            // Rounding stops the descent a little short of the tolerance above.
            let Some(better) = better else {
                return (off_surface < 1e-7 && off_axis < 1e-4).then_some((u, gradient));
            };
            (u, value, gradient) = better;
        }
        None
    }
}

pub(super) fn design_point(model: &Model, method: Method) -> Result<DesignPoint<'_>> {
    let space = Space::new(model, method)?;
    // A margin that is flat or singular at the medians needs a start beside them.
    let starts = [0.0, 0.3, -0.7]
        .map(|size| (0..space.axes.len()).map(|i| size * (1.0 + (i % 7) as f64 / 10.0)).collect());
    let Some((scores, gradient)) = starts.into_iter().find_map(|start| space.descend(start)) else {
        return Err(Error::no_solution(format!(
            "{method} did not converge: no design point was found. The margin may have a kink there, or never \
             reach 0; use the default method"
        )));
    };
    let mut found = vec![(scores, gradient)];
    let others: Vec<_> = space
        .suspects(&found[0].0)
        .into_iter()
        .take(4)
        .filter_map(|start| space.descend(start))
        .collect();
    found.extend(others);
    sort_by_number(&mut found, |point| f64::from(norm(&point.0) as f32));
    let (scores, gradient) = found.remove(0);
    let is_rival = |other: &[f64]| {
        dot(other, &scores) < 0.9 * norm(other) * norm(&scores) && norm(other) < norm(&scores) + 1.5
    };
    let has_rival = found.iter().any(|other| is_rival(&other.0));
    Ok(DesignPoint {
        index: -dot(&gradient, &scores) / norm(&gradient),
        space,
        scores,
        gradient,
        has_rival,
    })
}

impl DesignPoint<'_> {
    pub(super) fn solution(&self, method: Method, failure: Chance) -> Solution {
        let mut factors = vec![0.0; self.space.medians.len()];
        let steepness = norm(&self.gradient);
        for (&(index, _), slope) in self.space.axes.iter().zip(&self.gradient) {
            factors[index] = (slope / steepness).powi(2);
        }
        let design_point = Some(self.space.point(&self.scores));
        let rival = "there is more than one design point, and this method counts only one; use the default method";
        let warnings = self.has_rival.then(|| rival.to_owned()).into_iter().collect();
        Solution {
            design_point,
            warnings,
            importance_factors: Some(factors),
            ..Solution::new(method, failure)
        }
    }
}

pub(in crate::solver) fn solve(model: &Model) -> Result<Solution> {
    let design = design_point(model, Method::Form)?;
    Ok(Solution {
        index: Some(design.index),
        ..design.solution(Method::Form, Chance::from_score(-design.index))
    })
}
