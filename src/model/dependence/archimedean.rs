//! The Clayton, Gumbel and Frank copulas of a pair.
//!
//! Each is written so that a variable's place in its distribution is the cdf of a plain sum of independent terms. No
//! power of θ is ever formed, so nothing overflows, and both tails keep their digits.

use super::entry::{Copula, Measure};
use super::independent::Rewrite;
use crate::error::require;
use crate::formula::{Constant, Id, Map, Op};
use crate::model::Variable;
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::{Function, roots};
use crate::{Distribution, Error, Result};

/// The least distance of θ from independence, other than none, and its greatest size. Kendall's τ is then within about
/// 1e-6 of 0 or ±1.
const LEAST_THETA: f64 = 1e-6;
const LARGEST_THETA: f64 = 1e6;
/// Clayton's θ may be −1 itself, but no nearer to it than this, where a term's quantiles would underflow.
const LEAST_CLAYTON: f64 = -0.98;

/// θ at independence.
pub(super) fn neutral(copula: Copula) -> f64 {
    f64::from(u8::from(copula == Copula::Gumbel))
}

/// θ from the coefficient that was given.
pub(super) fn theta(copula: Copula, measure: Measure, coefficient: f64) -> Result<f64> {
    let theta = match (measure, copula) {
        (Measure::Theta, _) => crate::error::finite("theta", coefficient)?,
        (_, Copula::Clayton) => 2.0 * coefficient / (1.0 - coefficient),
        (_, Copula::Gumbel) => (1.0 - coefficient).recip(),
        _ => frank_theta(coefficient.abs()).copysign(coefficient),
    };
    let (key, is_theta) = (measure.key(), measure == Measure::Theta);
    match copula {
        Copula::Gumbel if theta < 1.0 => {
            let requirement = format!(
                "at least {} for a gumbel copula, which has no negative dependence",
                u8::from(is_theta)
            );
            return Err(Error::parameter_must(key, coefficient, &requirement));
        }
        Copula::Clayton if theta < LEAST_CLAYTON && theta != -1.0 => {
            let least = if is_theta { "-1, or at least -0.98," } else { "-1, or at least -0.96," };
            return Err(Error::parameter_must(
                key,
                coefficient,
                &format!("{least} for a clayton copula"),
            ));
        }
        _ => {}
    }
    let distance = (theta - neutral(copula)).abs();
    let is_plain = distance == 0.0
        || distance.is_infinite()
        || (LEAST_THETA..=LARGEST_THETA).contains(&distance);
    require(
        is_plain,
        key,
        coefficient,
        "such that theta is from 1e-6 to 1e6 away from independence, or at it",
    )
    .map(|_| theta)
}

/// Solves τ = 1 − (4 / θ) (1 − D(θ)) for τ ≥ 0, where Debye's D is the mean of t / (eᵗ − 1) from 0 to θ.
fn frank_theta(tau: f64) -> f64 {
    // Below this θ the series is good to 1e-13. Past the other, the integrand is under 1e-20.
    const SERIES_LIMIT: f64 = 0.1;
    const LAST: f64 = 50.0;
    let tau_of = |theta: f64| {
        if theta < SERIES_LIMIT {
            let square = theta * theta;
            return theta
                * (1.0 / 9.0
                    - square * (1.0 / 900.0 - square * (1.0 / 52_920.0 - square / 2_721_600.0)));
        }
        let integrand = |t: f64| if t > 0.0 { t / t.exp_m1() } else { 1.0 };
        let integral =
            quadrature::integrate(integrand, &[0.0, theta.min(LAST)], Goal::relative(1e-14)).value;
        1.0 - 4.0 / theta * (1.0 - integral / theta)
    };
    match tau {
        0.0 => 0.0,
        1.0 => f64::INFINITY,
        _ => roots::rising(|log| tau_of(log.exp()) - tau, (9.0 * tau).ln(), 0.5, 1e-15)
            .map_or(f64::MAX, f64::exp),
    }
}

impl Rewrite<'_> {
    /// The normal scores of a pair, in terms of two new variables that are named after them.
    pub(super) fn archimedean(
        &mut self,
        copula: Copula,
        theta: f64,
        names: [&str; 2],
    ) -> Result<[Id; 2]> {
        let first = self.standard_normal(names[0]);
        let opposite = self.builder.scaled(-1.0, first);
        match copula {
            _ if theta == f64::INFINITY => Ok([first, first]),
            _ if theta == f64::NEG_INFINITY || theta == -1.0 && copula == Copula::Clayton => {
                Ok([first, opposite])
            }
            Copula::Gumbel => self.gumbel(theta, [first, opposite], names[1]),
            // Given the first place u, the second v has the cdf w, where logit w = y − θ u and v is the cdf at y of the
            // sum of those two terms. A negative θ is the mirror image.
            Copula::Frank => {
                let place = self
                    .builder
                    .apply(Function::NormalCdf, if theta > 0.0 { first } else { opposite });
                let terms = [
                    self.builder.scaled(theta.abs(), place),
                    self.latent(names[1], Distribution::logistic(0.0, 1.0)?),
                ];
                Ok([first, self.score_of_sum(Distribution::frank_sum(theta.abs())?, terms)])
            }
            // The conditional cdf gives v^(−θ) − 1 = u^(−θ) (w^(−θ / (1 + θ)) − 1). In logarithms that is a sum, of
            // variables whose cdfs are powers of the logistic one, or for a negative θ of the exponential one.
            _ => {
                let base = if theta > 0.0 {
                    Distribution::logistic(0.0, 1.0)?
                } else {
                    Distribution::exponential(1.0)?
                };
                let hazard = self.hazard(first)?;
                let terms = [
                    self.builder.scaled(-theta, hazard),
                    self.latent(names[1], base.largest_of((1.0 + theta) / theta.abs())?),
                ];
                Ok([first, self.score_of_sum(base.largest_of(theta.abs().recip())?, terms)])
            }
        }
    }

    /// By Genest and Rivest's theorem, −ln u = R S^(1/θ) and −ln v = R (1 − S)^(1/θ), for a uniform S and an
    /// independent R. Minus the logarithm of either is a standard Gumbel variable. `shares` are the normal scores of S
    /// and 1 − S.
    fn gumbel(&mut self, theta: f64, shares: [Id; 2], name: &str) -> Result<[Id; 2]> {
        let radius = self.latent(name, Distribution::gumbel_radius(theta)?);
        let log = self.builder.apply(Function::Ln, radius);
        let common = self.builder.scaled(-1.0, log);
        let inverse =
            self.builder.constant(Constant::of(&Op::Apply(Function::Reciprocal), &[&theta.into()]));
        let mut score = |share: Id| {
            let hazard = self.hazard(share)?;
            let own = self.builder.node(Op::Product, [inverse, hazard]);
            Ok::<Id, Error>(self.score_of_sum(Distribution::gumbel_max(0.0, 1.0)?, [common, own]))
        };
        Ok([score(shares[0])?, score(shares[1])?])
    }

    /// −ln Φ(score), which is a unit exponential variable.
    fn hazard(&mut self, score: Id) -> Result<Id> {
        let opposite = self.builder.scaled(-1.0, score);
        Ok(self.at_score(&Distribution::exponential(1.0)?.into(), opposite))
    }

    /// The normal score of a sum whose `distribution` is known.
    fn score_of_sum(&mut self, distribution: Distribution, terms: [Id; 2]) -> Id {
        let sum = self.builder.node(Op::Sum, terms);
        let key = Variable::from(&distribution).marginal().fingerprint();
        let score = self.scores.entry(key).or_insert_with(|| Map::score(distribution)).clone();
        self.builder.node(Op::Map(score), [sum])
    }
}
