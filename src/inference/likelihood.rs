//! The log-likelihood of a censored sample, for a family of two parameters.
//!
//! Parameters are held in a form without bounds: a *level* and a *spread*. They are a location and the logarithm
//! of a scale, of the values or of their logarithms. For the gamma they are the logarithms of the mean and of the
//! shape. The exponential is the Weibull with its spread known.

use std::sync::Arc;

use nalgebra::{Matrix2, Vector2};

use super::condense::condensed;
use super::family::Quantity;
use super::standard::Standard;
use super::{Family, Observation, Sample};
use crate::Distribution;
use crate::numeric::{Chance, gamma, roots, sum};

/// The level and the spread.
pub(super) type Parameters = Vector2<f64>;

/// A quantity held at a *measure*: its value, on a scale without bounds.
/// That leaves a path through the parameters, with one free coordinate.
pub(super) type Pin = (Quantity, f64);

pub(super) struct Surface {
    pub(super) family: Family,
    /// The values, or their logarithms for a family that is location–scale in those.
    pub(super) rows: Arc<Vec<Observation>>,
    /// Where a Weibull starts.
    pub(super) origin: f64,
    pub(super) failures: f64,
    /// The number of failures whose values are exact.
    pub(super) exact: f64,
    /// The sum of their logarithms, by which a density of logarithms exceeds that of values.
    jacobian: f64,
}

impl Surface {
    /// If both parameters `are_free`, the scale follows the data, and a long sample can be condensed.
    pub(super) fn new(sample: &Sample, family: Family, origin: f64, are_free: bool) -> Self {
        let logged = family.has_log_paper();
        let rows = if logged { sample.logarithms(origin) } else { sample.shared_groups() };
        let rows = (are_free && family != Family::Gamma)
            .then(|| condensed(&rows))
            .flatten()
            .map_or(rows, Arc::new);
        let exact = || rows.iter().filter(|row| row.is_exact());
        Self {
            family,
            origin,
            failures: sample.failures() as f64,
            exact: exact().map(|row| row.count).sum(),
            jacobian: if logged { sum(exact().map(|row| row.count * row.to)) } else { 0.0 },
            rows,
        }
    }

    /// The log-likelihood. It is −∞ wherever it cannot be computed.
    pub(super) fn at(&self, theta: &Parameters) -> f64 {
        let total = match self.family.standard() {
            Some(standard) => {
                let inverse_scale = (-theta[1]).exp();
                let score = |y: f64| (y - theta[0]) * inverse_scale;
                let term = |row: &Observation| match () {
                    () if row.is_exact() => standard.ln_density(score(row.to))[0],
                    () if row.is_suspension() => standard.ln_above(score(row.from))[0],
                    () if row.from.is_infinite() => standard.ln_below(score(row.to))[0],
                    () => standard.ln_between(score(row.from), score(row.to)),
                };
                sum(self.rows.iter().map(|row| row.count * term(row)))
                    - self.exact * theta[1]
                    - self.jacobian
            }
            None => {
                let (shape, rate) = (theta[1].exp(), (theta[1] - theta[0]).exp());
                if !(shape.is_normal() && rate.is_normal()) {
                    return f64::NEG_INFINITY;
                }
                sum(self.rows.iter().map(|row| row.count * gamma_term(row, shape, rate)))
            }
        };
        if total.is_finite() { total } else { f64::NEG_INFINITY }
    }

    pub(super) fn measure(&self, quantity: Quantity, theta: &Parameters) -> f64 {
        match quantity {
            Quantity::Spread => theta[1],
            _ => theta[0] + self.family.offset(quantity, theta[1]),
        }
    }

    /// The point of a pin's path whose free coordinate is `free`: the level if the spread is pinned, else the spread.
    pub(super) fn on_path(&self, (quantity, value): Pin, free: f64) -> Parameters {
        match quantity {
            Quantity::Spread => Vector2::new(free, value),
            _ => Vector2::new(value - self.family.offset(quantity, free), free),
        }
    }

    /// A quantity as users know it, from its measure.
    pub(super) fn natural(&self, quantity: Quantity, measure: f64) -> f64 {
        let value = self.family.natural(quantity, measure);
        if matches!(quantity, Quantity::Quantile(_)) { self.origin + value } else { value }
    }

    /// A parameter's measure, from its value. It is not finite if the value is out of range.
    pub(super) fn unbounded(family: Family, parameter: Quantity, value: f64) -> f64 {
        match Link::of(family, parameter) {
            Link::Same => value,
            Link::Log => value.ln(),
            Link::MinusLog => -value.ln(),
        }
    }

    /// Columns that are each about one standard error long, before the curvature is known.
    pub(super) fn rough_axes(&self, theta: &Parameters) -> Matrix2<f64> {
        let spread = (if self.family == Family::Gamma { -theta[1] / 2.0 } else { theta[1] }).exp();
        Matrix2::from_diagonal(&Vector2::new(spread, 1.0)) / self.failures.sqrt()
    }

    /// A step for differences, in standard errors. It grows with the likelihood's own rounding.
    pub(super) fn difference_step(&self) -> f64 {
        3e-4 * self.failures.sqrt().min(1e3)
    }

    /// The gradient and the information along `axes`, by central differences.
    pub(super) fn curvature(
        &self,
        theta: &Parameters,
        axes: &Matrix2<f64>,
    ) -> (Vector2<f64>, Matrix2<f64>) {
        let step = self.difference_step();
        let at = |a: f64, b: f64| self.at(&(theta + axes * Vector2::new(a, b) * step));
        let (centre, first, second) =
            (at(0.0, 0.0), [at(1.0, 0.0), at(-1.0, 0.0)], [at(0.0, 1.0), at(0.0, -1.0)]);
        let bend = |ends: [f64; 2]| (2.0 * centre - ends[0] - ends[1]) / (step * step);
        let mixed = (bend([at(1.0, 1.0), at(-1.0, -1.0)]) - bend(first) - bend(second)) / 2.0;
        (
            Vector2::new(first[0] - first[1], second[0] - second[1]) / (2.0 * step),
            Matrix2::new(bend(first), mixed, mixed, bend(second)),
        )
    }
}

impl Family {
    /// `None` for the gamma, which is not a location–scale family.
    pub(super) fn standard(self) -> Option<Standard> {
        match self {
            Family::Gamma => None,
            Family::Normal | Family::Lognormal => Some(Standard::Normal),
            Family::GumbelMax => Some(Standard::Largest),
            _ => Some(Standard::Smallest),
        }
    }

    /// What a quantity other than the spread has over the level. It depends on the spread alone.
    pub(super) fn offset(self, quantity: Quantity, spread: f64) -> f64 {
        match (quantity, self.standard()) {
            (Quantity::Quantile(chance), Some(standard)) => {
                standard.quantile(chance) * spread.exp()
            }
            (Quantity::Quantile(chance), None) => Distribution::gamma(spread.exp(), 1.0)
                .map_or(f64::NAN, |unit| unit.locate(chance).ln() - spread),
            (_, Some(_)) => 0.0,
            (_, None) => -spread,
        }
    }

    /// The quantile whose [`offset`](Self::offset) changes with the spread at this `slope`, or the nearest within 8 sd.
    pub(super) fn quantile_with_slope(self, spread: f64, slope: f64) -> Option<Quantity> {
        const LAST_SCORE: f64 = 8.0;
        const STEP: f64 = 1e-4;
        let quantile = |score: f64| Quantity::Quantile(Chance::from_score(score));
        let excess = |score: f64| {
            let [below, above] =
                [-STEP, STEP].map(|step| self.offset(quantile(score), spread + step));
            (above - below) / (2.0 * STEP) - slope
        };
        let [low, high] = [-LAST_SCORE, LAST_SCORE].map(|score| (score, excess(score)));
        let score = match () {
            () if !(low.1 + high.1).is_finite() => return None,
            () if (low.1 > 0.0) != (high.1 > 0.0) => roots::between(excess, low, high, 1e-4),
            () if low.1.abs() < high.1.abs() => low.0,
            () => high.0,
        };
        Some(quantile(score))
    }

    /// A quantity from its measure, apart from any threshold.
    pub(super) fn natural(self, quantity: Quantity, measure: f64) -> f64 {
        match Link::of(self, quantity) {
            Link::Same => measure,
            Link::Log => measure.exp(),
            Link::MinusLog => (-measure).exp(),
        }
    }
}

/// How a quantity's measure follows from its value.
enum Link {
    Same,
    Log,
    MinusLog,
}

impl Link {
    fn of(family: Family, quantity: Quantity) -> Self {
        match (quantity, family) {
            (Quantity::Spread, Family::Weibull | Family::Weibull3)
            | (Quantity::Place, Family::Gamma | Family::Exponential) => Self::MinusLog,
            (Quantity::Place, Family::Lognormal) => Self::Same,
            (Quantity::Spread, _) => Self::Log,
            _ if family.has_log_paper() || family == Family::Gamma => Self::Log,
            _ => Self::Same,
        }
    }
}

pub(super) fn gamma_term(row: &Observation, shape: f64, rate: f64) -> f64 {
    // Under this width, as a share of its end, an interval's mass is its width times the density.
    const NARROW_SHARE: f64 = 1e-7;
    let ln_density = |x: f64| gamma::ln_kernel(shape, rate * x) - x.ln();
    match () {
        () if row.is_exact() => ln_density(row.to),
        () if row.is_suspension() => gamma::ln_sf(shape, rate * row.from),
        () if row.to - row.from < NARROW_SHARE * row.to => {
            ln_density(row.from.midpoint(row.to)) + (row.to - row.from).ln()
        }
        () => gamma::below(shape, rate * row.to).since(gamma::below(shape, rate * row.from)).ln(),
    }
}
