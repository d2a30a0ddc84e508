//! A variable's value at a normal score, from a table where its quantile function is smooth.

use std::sync::Arc;

use crate::formula::Kind;
use crate::rigorous::Interval;

/// The table covers these scores on each side, which hold the failures of any probability over 1e-19 …
const REACH: f64 = 10.0;
/// … with this many pieces to a unit of score.
const PIECES_PER_SCORE: f64 = 32.0;
/// A cubic is used if the fourth difference is under this share of the first. It is then within 1e-5 in score.
const SMOOTH_SHARE: f64 = 0.01;

type Exact = Arc<dyn Fn(f64) -> f64 + Send + Sync>;

pub(in crate::solver::auto) struct Quantiles {
    exact: Exact,
    /// For each piece, a cubic in the share of the way along it. NaN where none will do.
    pieces: Vec<[f64; 4]>,
    pub(super) kind: Kind,
}

impl Quantiles {
    /// `exact` never falls.
    pub(in crate::solver::auto) fn new(exact: Exact, kind: Kind) -> Self {
        let count = (2.0 * REACH * PIECES_PER_SCORE) as i32;
        let knots: Vec<f64> =
            (-1..count + 3).map(|i| exact(f64::from(i) / PIECES_PER_SCORE - REACH)).collect();
        let cubic = |x: &[f64]| {
            let [before, first, after, later] = [0, 1, 2, 3].map(|i| x[i + 1] - x[i]);
            let (second, third) = (first - before, after - 2.0 * first + before);
            let fourth = later - 3.0 * after + 3.0 * first - before;
            if first == 0.0 {
                [x[1], 0.0, 0.0, 0.0]
            } else if kind == Kind::Continuous && fourth.abs() < SMOOTH_SHARE * first {
                [x[1], first - second / 2.0 - third / 6.0, second / 2.0, third / 6.0]
            } else {
                [f64::NAN; 4]
            }
        };
        Self { pieces: knots.windows(5).map(cubic).collect(), exact, kind }
    }

    #[inline]
    pub(super) fn at(&self, z: f64) -> f64 {
        let place = (z + REACH) * PIECES_PER_SCORE;
        let index = place as i32;
        match self.pieces.get(index as usize) {
            Some(&[a, b, c, d]) if place >= 0.0 && !a.is_nan() => {
                let t = place - f64::from(index);
                a + t * (b + t * (c + t * d))
            }
            _ => (self.exact)(z),
        }
    }

    /// The values within ± `reach`.
    pub(super) fn range(&self, reach: f64) -> Interval {
        Interval::new(self.at(-reach), self.at(reach))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Distribution;
    use crate::numeric::grid;

    #[test]
    fn a_table_gives_the_score_back() {
        let specs = [
            "lognormal(log_mean = 1, log_sd = 2)",
            "gumbel_max(location = 3, scale = 2)",
            "uniform(0, 2)",
            "triangular(min = 0, mode = 1, max = 5)",
            "beta(alpha = 0.5, beta = 3)",
            "student_t(dof = 2)",
        ];
        for spec in specs {
            let distribution: Distribution = spec.parse().unwrap();
            let own = distribution.clone();
            let table = Quantiles::new(Arc::new(move |z| own.at_score(z)), Kind::Continuous);
            for z in grid(-12.0, 6.0, 4999) {
                assert!(
                    (distribution.below(table.at(z)).score() - z).abs() < 3e-5,
                    "{spec} at {z}"
                );
            }
        }
    }
}
