//! The two halves of Nataf's marginal transformation, as operations of a formula: from a normal score to a variable's
//! value, and back. They join a variable to a copula.

use std::sync::Arc;

use super::Marginal;
use super::quantile_table::{QuantileTable, deviation_from_chord, normal_density, quotient};
use crate::Distribution;
use crate::cache::fingerprint;
use crate::formula::{Builder, Id, Kind, Map, Mapping, Op, Rounding};
use crate::numeric::{Function, grid, normal};
use crate::rigorous::{Interval, LinearBound};

/// A tabulated score is checked at this distance, which is past the width of the proved quantiles up to a score of 5.
const SCORE_CLEARANCE: f64 = 5e-4;
/// The table gives values if it is within this in score, which is about the error of a table of quantiles.
const TABLE_ERROR: f64 = 1e-6;
/// That is checked at this many even scores, which fall at no fixed place within its steps.
const TABLE_CHECKS: usize = 97;

/// From a normal score to the variable.
struct Quantile(Arc<Marginal>);

/// From a continuous variable to its normal score.
struct Score {
    marginal: Arc<Marginal>,
    distribution: Distribution,
    /// The score at `origin + unit × t`, as a function of t. It proves nothing.
    table: QuantileTable,
    origin: f64,
    unit: f64,
    /// Whether the table is close enough to give values.
    is_close: bool,
}

impl Marginal {
    /// A node for the variable's value at a normal score. Where that is plain arithmetic, the solver can see into it.
    pub(crate) fn at_score_in(self: &Arc<Self>, builder: &mut Builder, score: Id) -> Id {
        let pair = |family: &str| self.distribution()?.as_pair(family);
        let Some((mean, sd)) = pair("normal").or(pair("lognormal")) else {
            return builder.node(Op::Map(Map::quantile(self.clone())), [score]);
        };
        let terms = [builder.constant(mean), builder.scaled(sd, score)];
        let normal = builder.node(Op::Sum, terms);
        if pair("normal").is_some() { normal } else { builder.apply(Function::Exp, normal) }
    }
}

impl Map {
    fn quantile(marginal: Arc<Marginal>) -> Self {
        Self::new(fingerprint(&("quantile", marginal.fingerprint())), Quantile(marginal))
    }

    pub(crate) fn score(distribution: Distribution) -> Self {
        let (marginal, own) =
            (Arc::new(Marginal::from(distribution.clone())), distribution.clone());
        let (origin, unit) = (own.at_score(0.0), own.at_score(1.0) - own.at_score(-1.0));
        let table =
            QuantileTable::new(move |t| score_at(&own, origin + unit * t), Kind::Continuous);
        // Beside an end of the support the table's argument loses digits, and a sharp bend may fall between its steps.
        let is_close_at =
            |z: f64| (table.at((distribution.at_score(z) - origin) / unit) - z).abs() < TABLE_ERROR;
        let is_close = distribution.support() == (f64::NEG_INFINITY, f64::INFINITY)
            && grid(-6.0, 6.0, TABLE_CHECKS).all(is_close_at);
        Self::new(
            fingerprint(&("score", marginal.fingerprint())),
            Score { marginal, distribution, table, origin, unit, is_close },
        )
    }
}

fn score_at(distribution: &Distribution, x: f64) -> f64 {
    distribution.below(x).score().clamp(-normal::MAX_SCORE, normal::MAX_SCORE)
}

impl Mapping for Quantile {
    fn value(&self, score: f64, _: Rounding) -> f64 {
        self.0.table().at(score)
    }

    fn values(&self, scores: &[f64], out: &mut [f64]) {
        self.0.table().fill(scores, out);
    }

    fn slope(&self, score: f64) -> f64 {
        let slope = |own: &Distribution| normal::pdf(score) / own.pdf(self.0.table().at(score));
        self.0.distribution().map_or(0.0, slope)
    }

    fn image(&self, range: Interval) -> Interval {
        self.0.values_over(range)
    }

    fn quick_image(&self, [lo, hi]: [f64; 2]) -> [f64; 2] {
        [self.0.bounds_at(lo)[0], self.0.bounds_at(hi)[1]]
    }

    fn line(&self, range: Interval) -> Option<LinearBound> {
        self.0.linear_bound(range)
    }

    fn slopes(&self, _: Interval) -> Interval {
        Interval::new(0.0, f64::INFINITY)
    }

    fn has_levels(&self) -> bool {
        self.0.ugf().is_some()
    }

    fn inverse(&self) -> Option<Map> {
        Some(Map::score(self.0.distribution()?.clone()))
    }
}

impl Mapping for Score {
    fn value(&self, x: f64, _: Rounding) -> f64 {
        score_at(&self.distribution, x)
    }

    fn values(&self, column: &[f64], out: &mut [f64]) {
        if !self.is_close {
            return out
                .iter_mut()
                .zip(column)
                .for_each(|(out, &x)| *out = score_at(&self.distribution, x));
        }
        let places: Vec<f64> = column.iter().map(|x| (x - self.origin) / self.unit).collect();
        self.table.fill(&places, out);
    }

    fn slope(&self, x: f64) -> f64 {
        self.distribution.pdf(x) / normal::pdf(self.value(x, Rounding::Binary))
    }

    fn image(&self, range: Interval) -> Interval {
        let (least, greatest) = self.distribution.support();
        let is_inside = self.keeps_finite() && !range.may_be_infinite()
            || least < range.lo && range.hi < greatest;
        self.distribution.scores_over(range).known_finite(is_inside)
    }

    /// The table's scores are moved outwards, and kept if the proved quantiles there lie outside the range.
    fn quick_image(&self, [lo, hi]: [f64; 2]) -> [f64; 2] {
        let [first, last] = [lo, hi].map(|x| self.table.at((x - self.origin) / self.unit));
        let [first, last] = [first - SCORE_CLEARANCE, last + SCORE_CLEARANCE];
        let holds = self.marginal.bounds_at(first)[1] < lo && hi < self.marginal.bounds_at(last)[0];
        if holds { [first, last] } else { [f64::NAN; 2] }
    }

    fn line(&self, range: Interval) -> Option<LinearBound> {
        let [first, last] = [range.lo, range.hi].map(|x| (x, self.image(Interval::point(x))));
        let (scores, chord) =
            (first.1.hull(last.1), LinearBound::through(first, std::iter::empty(), last)?);
        let slopes = self
            .distribution
            .density_over(range.nearby())
            .map(|density| quotient(density, normal_density(scores)));
        let deviation = deviation_from_chord(scores, slopes, range.hi - range.lo);
        Some(LinearBound { start: chord.start.plus(Interval::new(-deviation, deviation)), ..chord })
    }

    fn slopes(&self, _: Interval) -> Interval {
        Interval::new(0.0, f64::INFINITY)
    }

    /// A density of unknown shape may be 0 over a stretch.
    fn has_levels(&self) -> bool {
        self.distribution.turning_point().is_none()
    }

    fn keeps_finite(&self) -> bool {
        self.distribution.support() == (f64::NEG_INFINITY, f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    use crate::numeric::random::generator;

    /// Images and lines over ranges of every width hold the plain values at points within them.
    fn check(map: &Map, plain: impl Fn(f64) -> f64, argument: impl Fn(f64) -> f64, name: &str) {
        let mut rng = generator(1, 0);
        for _ in 0..150 {
            let (from, width) =
                (rng.random_range(-7.0..5.0), 10_f64.powf(rng.random_range(-6.0..0.5)));
            let range = Interval::new(argument(from), argument(from + width));
            let (image, line) = (map.image(range), map.line(range));
            for x in grid(range.lo, range.hi, 13) {
                assert!(image.contains(plain(x)), "{name} at {x}: {image:?}");
                let ([lo, hi], mut in_column) = (map.quick_image([range.lo, range.hi]), [0.0]);
                assert!(!(plain(x) < lo || plain(x) > hi), "{name} at {x}: {lo} to {hi}");
                map.values(&[x], &mut in_column);
                assert!(
                    (in_column[0] - plain(x)).abs() < 1e-5 * (1.0 + plain(x).abs()),
                    "{name} at {x}"
                );
                let left = |line: LinearBound| {
                    line.start.widened(1e-13).contains(plain(x) - line.slope * (x - range.lo))
                };
                assert!(line.is_none_or(left), "{name} at {x} of {range:?}: {line:?}");
            }
        }
    }

    #[test]
    fn tables_hold_the_quantiles_and_scores_that_they_stand_for() {
        let specs = [
            "gumbel_max(location = 3, scale = 2)",
            "weibull(shape = 0.6, scale = 2)",
            "uniform(-1, 0)",
            "triangular(min = 0, mode = 1, max = 5)",
            "beta(alpha = 0.5, beta = 3)",
            "student_t(dof = 2)",
            "gev(location = 0, scale = 1, shape = -0.3)",
            "loglogistic(shape = 3, scale = 1, location = -2)",
            "normal(0, 1, largest_of = 50)",
            "logistic(location = 0, scale = 1, largest_of = 0.01)",
        ];
        let internal =
            [Distribution::frank_sum(30.0).unwrap(), Distribution::gumbel_radius(1.5).unwrap()];
        for own in
            specs.map(|spec| spec.parse::<Distribution>().unwrap()).into_iter().chain(internal)
        {
            let (quantile, name) = (Map::quantile(Arc::new(own.clone().into())), own.to_string());
            check(&quantile, |z| own.at_score(z), |z| z, &name);
            check(
                &quantile.inverse().unwrap(),
                |x| own.below(x).score(),
                |z| own.at_score(z),
                &name,
            );
            for z in grid(-5.0, 5.0, 997) {
                assert!(
                    (own.below(quantile.value(z, Rounding::Binary)).score() - z).abs() < 1e-6,
                    "{name} at {z}"
                );
            }
        }
    }
}
