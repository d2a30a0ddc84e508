//! Reliability along a constant.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::algebra::like;
use crate::error::{count_within, finite, require};
use crate::model::Model;
use crate::numeric::sort_by_number;
use crate::solver::{Method, Options, Solution, SolverCache, Warning};
use crate::{Error, Result, parallel, text};

/// The [points with a guarantee](Options::proved_points) that the program gives a sweep, unless all are asked for.
pub const PROVED_POINTS: usize = 16;

pub(super) const MAX_VALUES: usize = 100_000;

/// `from`, `from + step`, … up to and including `to`, with decimals kept exact.
///
/// # Errors
/// If the step does not lead from `from` to `to`, or gives more than 100,000 values.
///
/// ```
/// assert_eq!(ugf::study::steps(0.1, 0.4, 0.1)?, [0.1, 0.2, 0.3, 0.4]);
/// # Ok::<(), ugf::Error>(())
/// ```
pub fn steps(from: f64, to: f64, step: f64) -> Result<Vec<f64>> {
    let count =
        like::add(finite("the end", to)?, -finite("the start", from)?) / finite("the step", step)?;
    require(
        count >= 0.0 && step != 0.0,
        "the step",
        step,
        "in the direction from the start to the end",
    )?;
    let count = count_within(
        "the number of values",
        ((count + 1e-9) as usize).saturating_add(1),
        1,
        MAX_VALUES,
    )?;
    Ok((0..count).map(|i| like::add(from, like::snap(step * i as f64))).collect())
}

/// A model solved at each value of a constant.
#[derive(Clone, Debug)]
pub struct Sweep {
    model: Model,
    pub(super) constant: String,
    pub(super) points: Vec<(f64, Solution)>,
    pub(super) warnings: Vec<String>,
}

impl Sweep {
    /// The model, with the constant at its own value.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The constant's name.
    pub fn constant(&self) -> &str {
        &self.constant
    }

    /// Each value that could be solved, with its solution.
    pub fn points(&self) -> &[(f64, Solution)] {
        &self.points
    }

    /// Warnings about the model, and the first one from the solutions.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Model {
    /// Solves at each value of a constant, reusing whatever the constant does not touch. The default solver
    /// gives its estimates alone, which are **unchecked**: one may have missed a small region of failure. To check
    /// them, ask for [`proved_points`](Options::proved_points). A value at which the model is invalid or cannot be
    /// solved is left out, with a warning.
    ///
    /// # Errors
    /// If there is no such constant, or that is so at every value.
    ///
    /// ```
    /// use ugf::{Method, Model};
    ///
    /// let model = Model::builder().margin("mu - L").constant("mu", 0.0).variable("L", "normal(0, 1)").build()?;
    /// let sweep = model.sweep("mu", &[1.0, 2.0, 3.0], Method::Auto)?;
    /// assert!((sweep.points()[2].1.reliability_index() - 3.0).abs() < 1e-9);
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn sweep(
        &self,
        constant: &str,
        values: &[f64],
        options: impl Into<Options>,
    ) -> Result<Sweep> {
        self.constant(constant)?;
        count_within("the number of values", values.len(), 1, MAX_VALUES)?;
        let (options, cache, done) = (options.into(), SolverCache::default(), AtomicU64::new(0));
        options.check()?;
        let can_prove = options.enclosure && options.method == Method::Auto;
        let most_proved = if can_prove { options.proved_points } else { 0 };
        // The proofs are spread over the valid values, so that the curve's own ends get one.
        let is_valid =
            |&value: &f64| most_proved == 0 || self.with_constant(constant, value).is_ok();
        let is_proved = spread(values, &parallel::map(values, is_valid), most_proved);
        let solve = |index: usize, is_proved: bool| {
            let (value, step) =
                (values[index], options.unreported().enclosure(is_proved).with_hazard());
            let solution = self.with_constant(constant, value)?.solve_reusing(&step, &cache);
            options.report(done.fetch_add(1, Ordering::Relaxed) + 1, values.len() as u64);
            let place = |error: Error| {
                error.about(format_args!("with {constant} = {}", text::exact(value)))
            };
            solution.map_err(place)
        };

        // The proofs go first, since they decide whether the other points need one.
        let proved = parallel::tabulate(values.len(), |i| is_proved[i].then(|| solve(i, true)));
        let overturned = proved
            .iter()
            .position(|own| matches!(own, Some(Ok(solution)) if solution.was_overturned));
        let solved = parallel::tabulate(values.len(), |i| {
            proved[i].clone().unwrap_or_else(|| solve(i, overturned.is_some()))
        });
        let (mut points, mut refused) = (Vec::new(), Vec::new());
        for (&value, outcome) in values.iter().zip(solved) {
            match outcome {
                Ok(solution) => points.push((value, solution)),
                Err(error) => refused.push((value, error)),
            }
        }
        if points.is_empty() {
            return Err(refused.swap_remove(0).1);
        }
        let overturned = overturned.filter(|_| is_proved.contains(&false)).map(|i| values[i]);
        let mut warnings = self.input_warnings();
        warnings.extend(
            sweep_warnings(constant, &points, &refused, overturned).map(|own| own.to_string()),
        );
        Ok(Sweep { model: self.clone(), constant: constant.to_owned(), points, warnings })
    }
}

fn sweep_warnings(
    constant: &str,
    points: &[(f64, Solution)],
    refused: &[(f64, Error)],
    overturned_at: Option<f64>,
) -> impl Iterator<Item = Warning> {
    let name = || constant.to_owned();
    let left_out = refused.first().map(|(_, error)| Warning::ValuesLeftOut {
        constant: name(),
        values: refused.iter().map(|own| own.0).collect(),
        first_cause: error.message().to_owned(),
    });
    let proved = overturned_at
        .map(|overturned_at| Warning::EveryPointProved { constant: name(), overturned_at });
    let is_idle = points.iter().any(|point| point.0 != points[0].0)
        && points.iter().all(|point| point.1.failure == points[0].1.failure);
    let mut warned = points.iter().filter(|point| !point.1.warnings.is_empty());
    let at_value = warned.next().map(|(value, solution)| Warning::AtValue {
        constant: name(),
        value: *value,
        first: solution.warnings[0].clone(),
        others: warned.count(),
    });
    let idle = is_idle.then(|| Warning::IdleConstant { constant: name() });
    [left_out, proved, idle, at_value].into_iter().flatten()
}

/// Marks up to `most` of the valid values, at even steps of their rank from the least to the greatest.
fn spread(values: &[f64], is_valid: &[bool], most: usize) -> Vec<bool> {
    let mut order: Vec<usize> = (0..values.len()).filter(|&i| is_valid[i]).collect();
    sort_by_number(&mut order, |&index| values[index]);
    let (count, mut marks) = (most.min(order.len()), vec![false; values.len()]);
    for step in 0..count {
        marks[order[step * (order.len() - 1) / (count - 1).max(1)]] = true;
    }
    marks
}
