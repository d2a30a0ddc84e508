//! The format's built-in probabilities of failure at a time, and its random deviates.

use nalgebra::{Matrix3, RowVector3};

use crate::error::{fraction, non_negative, positive, probability, require};
use crate::numeric::{normal, running};
use crate::system::{after_repair, ended};
use crate::{Distribution, Error, Result};

/// `exponential(λ, t)`.
pub(super) fn exponential(args: &[f64]) -> Result<f64> {
    Ok(ended(non_negative("the failure rate", args[0])? * non_negative("the time", args[1])?).yes)
}

/// `GLM(γ, λ, μ, t)`: a repairable unit that has failed at time 0 with probability γ.
pub(super) fn repairable(args: &[f64]) -> Result<f64> {
    let (at_start, failure) = (
        probability("the probability at the start", args[0])?,
        non_negative("the failure rate", args[1])?,
    );
    let total = failure + non_negative("the repair rate", args[2])?;
    let exposure = total * non_negative("the time", args[3])?;
    Ok(at_start * (-exposure).exp()
        + if total > 0.0 { failure / total * ended(exposure).yes } else { 0.0 })
}

/// `Weibull(scale, shape, shift, t)`.
pub(super) fn weibull(args: &[f64]) -> Result<f64> {
    let age = (non_negative("the time", args[3])? - non_negative("the shift", args[2])?).max(0.0);
    Ok(ended((age / positive("the scale", args[0])?).powf(positive("the shape", args[1])?)).yes)
}

/// A unit that is tested periodically. Its states are: working, failed unseen, and in repair.
struct TestedUnit {
    failure: f64,
    failure_in_test: f64,
    repair: f64,
    /// The probabilities that a test breaks it, that a test finds a failure, and that a repair leaves it failed.
    broken_by_test: f64,
    detection: f64,
    bad_restart: f64,
}

impl TestedUnit {
    /// From each state to each, over a time with no test.
    fn in_service(&self, time: f64) -> Matrix3<f64> {
        let (working, failed_again) = after_repair(self.failure, self.repair, time);
        let restarted = (1.0 - self.bad_restart) * working;
        let failed = self.bad_restart * ended(self.repair * time).yes
            + (1.0 - self.bad_restart) * failed_again;
        Matrix3::from_rows(&[
            RowVector3::new((-self.failure * time).exp(), ended(self.failure * time).yes, 0.0),
            RowVector3::new(0.0, 1.0, 0.0),
            RowVector3::new(restarted, failed, (-self.repair * time).exp()),
        ])
    }

    /// The same over the first so much of a test. A unit in repair is not tested.
    fn in_test(&self, time: f64) -> Matrix3<f64> {
        let failed = self.broken_by_test
            + (1.0 - self.broken_by_test) * ended(self.failure_in_test * time).yes;
        let tested = RowVector3::new(0.0, 1.0 - self.detection, self.detection);
        let survived = RowVector3::new(
            (1.0 - self.broken_by_test) * (-self.failure_in_test * time).exp(),
            0.0,
            0.0,
        );
        Matrix3::from_rows(&[
            survived + failed * tested,
            tested,
            self.in_service(time).row(2).into(),
        ])
    }
}

/// The places of the interval, the first test and any duration among the arguments of a `periodic-test`.
pub(super) fn schedule_of(count: usize) -> (usize, usize, Option<usize>) {
    match count {
        4 => (1, 2, None),
        5 => (2, 3, None),
        _ => (3, 4, Some(6)),
    }
}

/// `periodic-test(λ, τ, θ, t)`, `(λ, μ, τ, θ, t)` or `(λ, λ*, μ, τ, θ, γ, π, x, σ, ω, t)`.
pub(super) fn periodic_test(args: &[f64]) -> Result<f64> {
    let (failure, time) = (
        non_negative("the failure rate", args[0])?,
        non_negative("the time", args[args.len() - 1])?,
    );
    let (interval, first, _) = schedule_of(args.len());
    let (interval, first) = (
        positive("the test interval", args[interval])?,
        non_negative("the first test", args[first])?,
    );
    let [
        _,
        failure_in_test,
        repair,
        _,
        _,
        broken_by_test,
        duration,
        is_available,
        detection,
        bad_restart,
        _,
    ] = args.try_into().unwrap_or([0.0, 0.0, args[1], 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0]);
    let unit = TestedUnit {
        failure,
        failure_in_test: non_negative("the failure rate in a test", failure_in_test)?,
        repair: non_negative("the repair rate", repair)?,
        broken_by_test: probability("the probability that a test breaks it", broken_by_test)?,
        detection: probability("the probability of detection", detection)?,
        bad_restart: probability("the probability of a bad restart", bad_restart)?,
    };
    require(
        (0.0..=interval).contains(&duration),
        "a test's duration",
        duration,
        "from 0 to the interval",
    )?;
    if time <= first {
        return Ok(ended(failure * time).yes);
    }
    // A test that takes no time comes just after the state at its own time; a longer form's has begun by then.
    let elapsed = Some((time - first) % interval)
        .filter(|&own| own > 0.0 || args.len() > 5)
        .unwrap_or(interval);
    if args.len() == 4 {
        return Ok(ended(failure * elapsed).yes);
    }
    let mut state = unit.in_service(first).row(0).into_owned();
    let mut periods = ((time - first - elapsed) / interval).round().min(f64::MAX);
    let mut power = unit.in_test(duration) * unit.in_service(interval - duration);
    while periods > 0.0 {
        if periods % 2.0 == 1.0 {
            state *= power;
        }
        (power, periods) = (power * power, (periods / 2.0).floor());
        power.row_iter_mut().for_each(|mut row| row /= row.sum());
    }
    let is_in_test = elapsed <= duration;
    let moves =
        unit.in_test(elapsed.min(duration)) * unit.in_service((elapsed - duration).max(0.0));
    let off_for_test =
        if is_in_test && is_available == 0.0 { state[0] * moves[(0, 0)] } else { 0.0 };
    state *= moves;
    Ok((state[1] + state[2] + off_for_test).min(1.0))
}

/// A deviate at a normal `score`, or else its mean.
pub(super) fn deviate(tag: &str, args: &[f64], score: Option<f64>) -> Result<f64> {
    let distribution = match (tag, args) {
        ("uniform-deviate", &[min, max]) => Distribution::uniform(min, max),
        ("normal-deviate", &[mean, sd]) => Distribution::normal(mean, sd),
        ("lognormal-deviate", &[log_mean, log_sd]) => Distribution::lognormal(log_mean, log_sd),
        ("lognormal-deviate", &[mean, factor, level]) => {
            require(factor >= 1.0, "the error factor", factor, "1 or more")?;
            require(fraction("the level", level)? > 0.5, "the level", level, "above 0.5")?;
            let (mean, log_sd) =
                (positive("the mean", mean)?, factor.ln() / normal::quantile(level));
            return Ok(score.map_or(mean, |score| mean * (log_sd * (score - log_sd / 2.0)).exp()));
        }
        ("gamma-deviate", &[shape, scale]) => {
            Distribution::gamma(shape, positive("the scale", scale)?.recip())
        }
        ("beta-deviate", &[alpha, beta]) => Distribution::beta(alpha, beta, 0.0, 1.0),
        _ => return histogram(args, score),
    }?;
    Ok(score.map_or(distribution.finite_moments()?.0, |score| distribution.at_score(score)))
}

/// Its arguments are its lower bound, and then each bin's upper bound and weight.
fn histogram(args: &[f64], score: Option<f64>) -> Result<f64> {
    let edges: Vec<f64> =
        [args[0]].into_iter().chain(args[1..].iter().copied().step_by(2)).collect();
    let weights: Vec<f64> = args[2..]
        .iter()
        .step_by(2)
        .map(|&own| non_negative("a bin's weight", own))
        .collect::<Result<_>>()?;
    if !edges.is_sorted_by(|a, b| a < b) {
        return Err(Error::invalid("the bins' bounds must rise"));
    }
    let below = running(weights.iter().copied());
    let total = positive("the total weight", below[weights.len()])?;
    let Some(wanted) = score.map(|score| total * normal::cdf(score)) else {
        return Ok(edges
            .windows(2)
            .zip(&weights)
            .map(|(bin, weight)| bin[0].midpoint(bin[1]) * weight / total)
            .sum());
    };
    let bin = below[1..].partition_point(|&own| own < wanted).min(weights.len() - 1);
    Ok(edges[bin]
        + (edges[bin + 1] - edges[bin]) * (wanted - below[bin])
            / weights[bin].max(f64::MIN_POSITIVE))
}
