//! Reliability along a constant.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::algebra::like;
use crate::error::{count_within, finite, require};
use crate::model::Model;
use crate::numeric::sort_by_number;
use crate::solver::{Method, Options, Solution, SolverCache};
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

    /// Each value, with its solution.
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
    /// gives its estimates alone, which are **unchecked**: one may have missed a small region of failure. To check them,
    /// ask for [`proved_points`](Options::proved_points).
    ///
    /// # Errors
    /// If there is no such constant, or the model is invalid or cannot be solved at one of the values.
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
        let is_proved = spread(values, if can_prove { options.proved_points } else { 0 });
        let solve = |index: usize, is_proved: bool| {
            let (value, step) = (values[index], options.unreported().enclosure(is_proved));
            let solution = self.with_constant(constant, value)?.solve_reusing(&step, &cache);
            options.report(done.fetch_add(1, Ordering::Relaxed) + 1, values.len() as u64);
            let place = |error: Error| {
                error.about(format_args!("with {constant} = {}", text::exact(value)))
            };
            solution.map_err(place)
        };

        // The proofs go first, since they decide whether the other points need one.
        let proved =
            parallel::tabulate(values.len(), |i| is_proved[i].then(|| solve(i, true)).transpose());
        let proved: Vec<Option<Solution>> = proved.into_iter().collect::<Result<_>>()?;
        let overturned = proved
            .iter()
            .position(|solution| solution.as_ref().is_some_and(|own| own.was_overturned));
        let point = |i: usize| {
            Ok((values[i], proved[i].clone().map_or_else(|| solve(i, overturned.is_some()), Ok)?))
        };
        let points: Vec<(f64, Solution)> =
            parallel::tabulate(values.len(), point).into_iter().collect::<Result<_>>()?;

        let mut warnings = self.input_warnings();
        if let Some(index) = overturned.filter(|_| is_proved.contains(&false)) {
            let value = text::exact(values[index]);
            warnings.push(format!("with {constant} = {value} the guarantee overturned the first estimate, so every point was given one"));
        }
        let (first, varied) = (&points[0], values.iter().any(|&value| value != values[0]));
        if varied && points.iter().all(|point| point.1.failure == first.1.failure) {
            warnings.push(format!("{constant} makes no difference over these values"));
        }
        let warned: Vec<_> = points.iter().filter(|point| !point.1.warnings.is_empty()).collect();
        if let Some((value, solution)) = warned.first() {
            let others = if warned.len() > 1 {
                format!(" ({} more values have warnings)", warned.len() - 1)
            } else {
                String::new()
            };
            warnings.push(format!(
                "with {constant} = {}: {}{others}",
                text::exact(*value),
                solution.warnings[0]
            ));
        }
        Ok(Sweep { model: self.clone(), constant: constant.to_owned(), points, warnings })
    }
}

/// Marks up to `most` of the values, at even steps of their rank from the least to the greatest.
fn spread(values: &[f64], most: usize) -> Vec<bool> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    sort_by_number(&mut order, |&index| values[index]);
    let (count, mut marks) = (most.min(values.len()), vec![false; values.len()]);
    for step in 0..count {
        marks[order[step * (values.len() - 1) / (count - 1).max(1)]] = true;
    }
    marks
}
