//! Median ranks, and the Weibull estimators that need no likelihood.

use std::f64::consts::PI;

use statrs::consts::EULER_MASCHERONI;

use super::sample::MAX_LISTED;
use super::standard::Standard;
use super::{Estimator, Sample};
use crate::numeric::{Chance, beta, sum};
use crate::{Error, Result};

/// Failures at one value. Their order numbers follow `before`, in steps of `increment`.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    pub(crate) value: f64,
    pub(crate) count: usize,
    before: f64,
    increment: f64,
    specimens: f64,
}

impl Run {
    /// The median rank of one of the failures, counted from 0.
    pub(crate) fn median_rank(&self, index: usize) -> Chance {
        // This far from the ends, Kerman's formula is the median to 1e-8, and far cheaper.
        const INNER: f64 = 1500.0;
        let a = self.before + self.increment * (index + 1) as f64;
        let (b, total) = (self.specimens + 1.0 - a, self.specimens + 1.0 / 3.0);
        if a.min(b) > INNER {
            Chance { yes: (a - 1.0 / 3.0) / total, no: (b - 1.0 / 3.0) / total }
        } else {
            beta::quantile(a, b, 0.5)
        }
    }
}

impl Sample {
    /// The failures in order, for a sample without intervals. Johnson's method adjusts their order numbers for
    /// suspensions.
    pub(crate) fn runs(&self) -> impl Iterator<Item = Run> {
        let specimens = self.specimens() as f64;
        let (mut order, mut passed) = (0.0, 0.0);
        self.groups().iter().filter_map(move |group| {
            let (before, increment) =
                (order, (specimens + 1.0 - order) / (specimens + 1.0 - passed));
            passed += group.count;
            group.is_exact().then(|| {
                order += increment * group.count;
                Run { value: group.to, count: group.count as usize, before, increment, specimens }
            })
        })
    }
}

/// The shape and the scale.
pub(super) fn weibull(sample: &Sample, estimator: Estimator) -> Result<(f64, f64)> {
    match estimator {
        Estimator::LogMoments => by_log_moments(sample),
        _ => by_regression(sample, estimator),
    }
}

fn by_log_moments(sample: &Sample) -> Result<(f64, f64)> {
    let (values, n) = (sample.complete("log-moments")?, sample.specimens() as f64);
    let mean = sum(values.clone().map(|(value, count)| count * value.ln())) / n;
    let variance =
        sum(values.map(|(value, count)| count * (value.ln() - mean).powi(2))) / (n - 1.0);
    let shape = PI / (6.0 * variance).sqrt();
    Ok((shape, (mean + EULER_MASCHERONI / shape).exp()))
}

fn by_regression(sample: &Sample, estimator: Estimator) -> Result<(f64, f64)> {
    if sample.has_intervals() {
        return Err(Error::not_applicable("failures within intervals have no ranks; use mle"));
    }
    if sample.failures() > MAX_LISTED {
        return Err(Error::too_large(format!(
            "rank regression is limited to {MAX_LISTED} failures; use mle"
        )));
    }
    if sample.runs().nth(1).is_none() {
        return Err(Error::not_applicable("rank regression needs two different failures"));
    }
    // Welford's running means and sums of products, of the points on Weibull paper.
    let [mut n, mut x_mean, mut y_mean, mut xx, mut xy, mut yy] = [0.0; 6];
    for (run, index) in sample.runs().flat_map(|run| (0..run.count).map(move |index| (run, index)))
    {
        let height = Standard::Smallest.quantile(run.median_rank(index));
        let (dx, dy) = (run.value.ln() - x_mean, height - y_mean);
        let weight = n / (n + 1.0);
        (xx, xy, yy) = (xx + weight * dx * dx, xy + weight * dx * dy, yy + weight * dy * dy);
        n += 1.0;
        (x_mean, y_mean) = (x_mean + dx / n, y_mean + dy / n);
    }
    let shape = if estimator == Estimator::RankX { yy / xy } else { xy / xx };
    Ok((shape, (x_mean - y_mean / shape).exp()))
}
