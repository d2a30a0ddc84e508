//! Median ranks, and the Weibull estimators that need no likelihood.

use std::f64::consts::PI;

use statrs::consts::EULER_MASCHERONI;

use super::{Estimator, Sample};
use crate::numeric::{Chance, beta, dot, sum};
use crate::{Distribution, Error, Result};

impl Sample {
    /// Each failure with its median rank. Johnson's method adjusts the order numbers for suspensions.
    pub(crate) fn median_ranks(&self) -> Vec<(f64, Chance)> {
        let (count, mut order) = (self.specimens() as f64, 0.0);
        let failures = (0..).zip(self.observations()).filter(|(_, observation)| !observation.1);
        let ranked = failures.map(|(before, &(value, _))| {
            order += (count + 1.0 - order) / (count + 1.0 - f64::from(before));
            let (a, b) = (order, count + 1.0 - order);
            // Far from the ends this is the median to 1e-8, and far cheaper.
            let rough = Chance {
                yes: (a - 1.0 / 3.0) / (count + 1.0 / 3.0),
                no: (b - 1.0 / 3.0) / (count + 1.0 / 3.0),
            };
            (value, if a.min(b) > 1500.0 { rough } else { beta::quantile(a, b, 0.5) })
        });
        ranked.collect()
    }
}

fn centred(values: impl Iterator<Item = f64>) -> (f64, Vec<f64>) {
    let values: Vec<f64> = values.collect();
    let mean = sum(values.iter().copied()) / values.len() as f64;
    (mean, values.iter().map(|value| value - mean).collect())
}

pub(super) fn weibull(sample: &Sample, estimator: Estimator) -> Result<Distribution> {
    if estimator == Estimator::LogMoments {
        let (mean, logs) = centred(sample.complete("log-moments")?.into_iter().map(f64::ln));
        let shape = PI / (6.0 * dot(&logs, &logs) / (logs.len() - 1) as f64).sqrt();
        return Distribution::weibull(shape, (mean + EULER_MASCHERONI / shape).exp());
    }
    let points = sample.median_ranks();
    if points[0].0 == points[points.len() - 1].0 {
        return Err(Error::not_applicable("rank regression needs two different failures"));
    }
    let (x_mean, x) = centred(points.iter().map(|point| point.0.ln()));
    let (y_mean, y) = centred(points.iter().map(|point| (-point.1.no.ln()).ln()));
    let shape = if estimator == Estimator::RankX {
        dot(&y, &y) / dot(&x, &y)
    } else {
        dot(&x, &y) / dot(&x, &x)
    };
    Distribution::weibull(shape, (x_mean - y_mean / shape).exp())
}
