//! The two halves of Nataf's marginal transformation, as operations of a formula: from a normal score to a variable's
//! value, and back. They join a variable to a copula.

use std::sync::Arc;

use super::Marginal;
use super::quantile_table::{deviation_from_chord, normal_density, quotient};
use crate::Distribution;
use crate::cache::{Fingerprint, fingerprint};
use crate::formula::{Map, Mapping, Rounding};
use crate::numeric::normal;
use crate::rigorous::{Interval, LinearBound};

/// From a normal score to the variable.
struct Quantile(Arc<Marginal>);

/// From a continuous variable to its normal score.
struct Score(Distribution);

impl Map {
    pub(super) fn quantile(marginal: Arc<Marginal>) -> Self {
        Self::new(fingerprint(&("quantile", marginal.fingerprint())), Quantile(marginal))
    }

    /// `key` is the variable's fingerprint.
    pub(super) fn score(distribution: Distribution, key: Fingerprint) -> Self {
        Self::new(fingerprint(&("score", key)), Score(distribution))
    }
}

impl Mapping for Quantile {
    fn value(&self, score: f64, _: Rounding) -> f64 {
        self.0.table().at(score)
    }

    fn slope(&self, score: f64) -> f64 {
        let slope = |own: &Distribution| normal::pdf(score) / own.pdf(self.0.table().at(score));
        self.0.distribution().map_or(0.0, slope)
    }

    fn image(&self, range: Interval) -> Interval {
        self.0.values_over(range)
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
        Some(Map::score(self.0.distribution()?.clone(), self.0.fingerprint()))
    }
}

impl Mapping for Score {
    fn value(&self, x: f64, _: Rounding) -> f64 {
        self.0.below(x).score().clamp(-normal::MAX_SCORE, normal::MAX_SCORE)
    }

    fn slope(&self, x: f64) -> f64 {
        self.0.pdf(x) / normal::pdf(self.value(x, Rounding::Binary))
    }

    fn image(&self, range: Interval) -> Interval {
        let (least, greatest) = self.0.support();
        let is_inside = self.keeps_finite() && !range.may_be_infinite()
            || least < range.lo && range.hi < greatest;
        self.0.scores_over(range).known_finite(is_inside)
    }

    fn line(&self, range: Interval) -> Option<LinearBound> {
        let [first, last] = [range.lo, range.hi].map(|x| (x, self.image(Interval::point(x))));
        let (scores, chord) =
            (first.1.hull(last.1), LinearBound::through(first, std::iter::empty(), last)?);
        let slopes = self
            .0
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
        self.0.turning_point().is_none()
    }

    fn keeps_finite(&self) -> bool {
        self.0.support() == (f64::NEG_INFINITY, f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    use crate::distribution::generator;
    use crate::numeric::grid;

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
