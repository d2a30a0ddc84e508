//! The closeness study of Barbiero and Hitaj: methods against a reference, over many scenarios.

use std::time::{Duration, Instant};

use super::sweep::MAX_VALUES;
use crate::error::count_within;
use crate::model::Model;
use crate::numeric::{Chance, dot, sum};
use crate::solver::{Method, Options, Planned, SolverCache, Warning};
use crate::{Error, Result, parallel};

/// How close one method came to the default solver. A deviation is its reliability less the reference's.
#[derive(Clone, Debug)]
pub struct Score {
    method: Method,
    deviations: Vec<f64>,
    correlation: Option<f64>,
    time: Duration,
}

impl Score {
    /// The method, with its number of points if it has one.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The deviation in each scenario.
    pub fn deviations(&self) -> &[f64] {
        &self.deviations
    }

    /// The mean deviation: positive if the method overstates the reliability.
    pub fn mean_deviation(&self) -> f64 {
        mean(self.deviations.iter().copied())
    }

    /// The mean absolute deviation.
    pub fn mean_absolute_deviation(&self) -> f64 {
        mean(self.deviations.iter().map(|deviation| deviation.abs()))
    }

    /// The largest absolute deviation.
    pub fn largest_deviation(&self) -> f64 {
        self.deviations.iter().fold(0.0, |largest, deviation| deviation.abs().max(largest))
    }

    /// Pearson's correlation with the reference, unless either is the same in every scenario.
    pub fn correlation(&self) -> Option<f64> {
        self.correlation
    }

    /// The wall time for all scenarios.
    pub fn time(&self) -> Duration {
        self.time
    }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    sum(values) / count
}

/// Methods measured against the default solver.
#[derive(Clone, Debug)]
pub struct Comparison {
    model: Model,
    reference: Vec<f64>,
    reference_time: Duration,
    scores: Vec<Score>,
    skipped: Vec<(Method, Error)>,
    warnings: Vec<String>,
}

impl Comparison {
    /// The model, with its constants at their own values.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The default solver's reliability in each scenario.
    pub fn reference(&self) -> &[f64] {
        &self.reference
    }

    /// The default solver's wall time for all scenarios.
    pub fn reference_time(&self) -> Duration {
        self.reference_time
    }

    /// The methods that solved every scenario, in the order given.
    pub fn scores(&self) -> &[Score] {
        &self.scores
    }

    /// The other methods, each with its first error.
    pub fn skipped(&self) -> &[(Method, Error)] {
        &self.skipped
    }

    /// Warnings about the model, and the first one from the reference.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Model {
    /// Measures `methods` against the default solver. `options` gives the sampling settings and the progress
    /// callback. A method that fails is [skipped](Comparison::skipped).
    ///
    /// # Errors
    /// If an option is out of range, or the default solver fails.
    pub fn compare(&self, methods: &[Method], options: impl Into<Options>) -> Result<Comparison> {
        self.compare_on(std::slice::from_ref(self), methods, &options.into())
    }

    /// [`compare`](Self::compare), with one scenario for each value of a constant.
    ///
    /// # Errors
    /// As for `compare`, or if there is no such constant, or a value makes the model invalid.
    pub fn compare_over(
        &self,
        constant: &str,
        values: &[f64],
        methods: &[Method],
        options: impl Into<Options>,
    ) -> Result<Comparison> {
        count_within("the number of values", values.len(), 1, MAX_VALUES)?;
        let scenarios = values.iter().map(|&value| self.with_constant(constant, value));
        self.compare_on(&scenarios.collect::<Result<Vec<_>>>()?, methods, &options.into())
    }

    fn compare_on(
        &self,
        scenarios: &[Self],
        methods: &[Method],
        options: &Options,
    ) -> Result<Comparison> {
        let plans: Vec<Planned<'_>> =
            parallel::map(scenarios, |model| Planned::new(model, &model.margin));
        let run = |method: Method| {
            let (started, options, cache) =
                (Instant::now(), options.quiet().method(method), SolverCache::default());
            let solve = |i: usize| match method {
                Method::Discretize(how) => how.check().and_then(|()| plans[i].solve(how, &cache)),
                _ => scenarios[i].solve_reusing(&options, &cache),
            };
            // The first goes alone: it fills the memory, and most methods that fail do so at once.
            let first = solve(0)?;
            let rest = parallel::tabulate(scenarios.len() - 1, |i| solve(i + 1));
            Ok((
                [Ok(first)].into_iter().chain(rest).collect::<Result<Vec<_>>>()?,
                started.elapsed(),
            ))
        };
        options.report(0, methods.len() as u64);
        let (solutions, reference_time) = run(Method::Auto)?;
        let truth: Vec<Chance> = solutions.iter().map(|solution| solution.failure).collect();
        let warned = solutions.iter().find_map(|solution| {
            solution
                .warnings
                .first()
                .map(|text| Warning::OfReference { first: text.clone() }.to_string())
        });
        let (mut scores, mut skipped) = (Vec::new(), Vec::new());
        for (done, &method) in (1..).zip(methods) {
            match run(method) {
                Ok((solutions, time)) => scores.push(score(
                    method,
                    solutions.iter().map(|s| s.failure).collect(),
                    &truth,
                    time,
                )),
                Err(error) => skipped.push((method, error)),
            }
            options.report(done, methods.len() as u64);
        }
        let warnings = self.input_warnings().into_iter().chain(warned).collect();
        Ok(Comparison {
            model: self.clone(),
            reference: truth.iter().map(|failure| failure.no).collect(),
            reference_time,
            scores,
            skipped,
            warnings,
        })
    }
}

fn score(method: Method, found: Vec<Chance>, truth: &[Chance], time: Duration) -> Score {
    let deviation = |(found, truth): (&Chance, &Chance)| {
        if truth.yes < 0.5 { truth.yes - found.yes } else { found.no - truth.no }
    };
    let [a, b] = [&found[..], truth].map(|failures| {
        let centre = mean(failures.iter().map(|failure| failure.yes));
        failures.iter().map(|failure| failure.yes - centre).collect::<Vec<f64>>()
    });
    let correlation =
        Some(dot(&a, &b) / dot(&a, &a).sqrt() / dot(&b, &b).sqrt()).filter(|r| r.is_finite());
    Score {
        method,
        deviations: found.iter().zip(truth).map(deviation).collect(),
        correlation,
        time,
    }
}
