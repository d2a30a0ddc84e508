//! Standard variables whose shape is no mere shift or scale: their quantiles and normal scores, with proved bounds.

use crate::numeric::normal::MAX_SCORE;
use crate::numeric::{Chance, beta, gamma};
use crate::rigorous::Interval;
use crate::rigorous::allowance::COUNT_SCORE;
use crate::{Distribution, Error, Result};

/// The incomplete gamma and beta functions have their stated accuracy up to this shape.
const LARGEST: f64 = 1e7;
/// Past this score a cdf is too near underflow to prove anything.
const LAST_PROVED_SCORE: f64 = MAX_SCORE - 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Gamma,
    Beta,
    StudentT,
    Gev,
    Pareto,
    Triangular,
    Poisson,
    Binomial,
}

impl Shape {
    /// Each parameter's name, and its least and greatest value.
    pub(super) fn parameters(self) -> &'static [(&'static str, (f64, f64))] {
        match self {
            Self::Gamma => &[("shape", (1e-3, 1e15))],
            Self::Beta => &[("alpha", (1e-3, LARGEST)), ("beta", (1e-3, LARGEST))],
            Self::StudentT => &[("dof", (0.1, LARGEST))],
            Self::Gev | Self::Pareto => &[("shape", (-20.0, 20.0))],
            Self::Triangular => &[("the mode's share of the way from min to max", (0.0, 1.0))],
            Self::Poisson => &[("mean", (0.0, LARGEST))],
            Self::Binomial => &[("trials", (0.0, LARGEST)), ("probability", (0.0, 1.0))],
        }
    }

    pub(super) fn is_discrete(self) -> bool {
        matches!(self, Self::Poisson | Self::Binomial)
    }

    /// Whether the quantile rises with a parameter, on the upper or the lower side of 0. It is monotone in each.
    pub(super) fn rises_with(self, parameter: usize, is_above_zero: bool) -> bool {
        match self {
            Self::Beta => parameter == 0,
            // Both tails draw in as the degrees of freedom grow.
            Self::StudentT => !is_above_zero,
            _ => true,
        }
    }

    pub(super) fn distribution(self, parameters: &[f64]) -> Result<Distribution> {
        let first = parameters[0];
        match self {
            Self::Gamma => Distribution::gamma(first, 1.0),
            Self::Beta => Distribution::beta(first, parameters[1], 0.0, 1.0),
            Self::StudentT => Distribution::student_t(first, 0.0, 1.0),
            Self::Gev => Distribution::gev(0.0, 1.0, first),
            Self::Pareto => Distribution::generalized_pareto(0.0, 1.0, first),
            Self::Triangular => Distribution::triangular(0.0, first, 1.0),
            Self::Poisson | Self::Binomial => Err(Error::not_applicable("a count has no density")),
        }
    }

    /// The value at a normal score. With a `side` of −1 or 1 it is a proved bound on that side, and with 0 as computed.
    pub(super) fn quantile(self, score: f64, parameters: &[f64], side: f64) -> f64 {
        if self.is_discrete() {
            return self.least_count_reaching(score + side * COUNT_SCORE, parameters, side != 0.0);
        }
        let Ok(distribution) = self.distribution(parameters) else { return f64::NAN };
        match side {
            0.0 => distribution.at_score(score.clamp(-MAX_SCORE, MAX_SCORE)),
            _ if side * score > LAST_PROVED_SCORE => end(distribution.support(), side),
            // Further in, on the other side, a nearer score gives a looser bound.
            _ => distribution.bound(score.clamp(-LAST_PROVED_SCORE, LAST_PROVED_SCORE), side),
        }
    }

    /// The normal score of the cdf at `value`, likewise.
    pub(super) fn score(self, value: f64, parameters: &[f64], side: f64) -> f64 {
        if self.is_discrete() {
            return moved(self.up_to(value.floor(), parameters).score(), side, COUNT_SCORE);
        }
        let Ok(distribution) = self.distribution(parameters) else { return f64::NAN };
        if side == 0.0 {
            return distribution.below(value).score();
        }
        let scores = distribution.scores_over(Interval::point(value));
        end((scores.lo, scores.hi), side)
    }

    /// The mean, the variance and the greatest value of a count.
    fn extent(self, parameters: &[f64]) -> (f64, f64, f64) {
        match *parameters {
            [trials, p] => {
                let trials = trials.floor();
                (trials * p, trials * p * (1.0 - p), if p > 0.0 { trials } else { 0.0 })
            }
            [mean, ..] => (mean, mean, if mean > 0.0 { f64::INFINITY } else { 0.0 }),
            [] => (0.0, 0.0, 0.0),
        }
    }

    /// The chance that a count is at most the whole number `count`.
    fn up_to(self, count: f64, parameters: &[f64]) -> Chance {
        match *parameters {
            _ if count < 0.0 || count >= self.extent(parameters).2 => Chance::of(count >= 0.0),
            [trials, p] => beta::below(count + 1.0, trials.floor() - count, p, 1.0 - p).not(),
            _ => gamma::below(count + 1.0, parameters[0]).not(),
        }
    }

    /// By steps that double from the normal approximation, and then by bisection.
    fn least_count_reaching(self, score: f64, parameters: &[f64], is_bound: bool) -> f64 {
        let (mean, variance, greatest) = self.extent(parameters);
        if is_bound && score.abs() > LAST_PROVED_SCORE {
            return if score > 0.0 { greatest } else { 0.0 };
        }
        let score = score.clamp(-MAX_SCORE, MAX_SCORE);
        let level = Chance::from_score(score);
        let reaches = |count: f64| {
            let chance = self.up_to(count, parameters);
            if score < 0.0 { chance.yes >= level.yes } else { chance.no <= level.no }
        };
        let guess = (mean + score * variance.sqrt()).round().clamp(0.0, greatest);
        let (mut short, mut enough, mut step) = (guess - 1.0, guess, 1.0);
        while !reaches(enough) {
            (short, enough, step) = (enough, enough + step, 2.0 * step);
        }
        while reaches(short) {
            (short, enough, step) = (short - step, short, 2.0 * step);
        }
        while enough - short > 1.0 {
            let middle = short.midpoint(enough).floor();
            *(if reaches(middle) { &mut enough } else { &mut short }) = middle;
        }
        enough
    }
}

fn end((least, greatest): (f64, f64), side: f64) -> f64 {
    if side < 0.0 { least } else { greatest }
}

/// A computed score that is good to `error`, as a bound on one `side`. A tail that may have underflowed has no score.
pub(super) fn moved(score: f64, side: f64, error: f64) -> f64 {
    match side * score {
        _ if side == 0.0 => score,
        outwards if outwards > LAST_PROVED_SCORE => side * f64::INFINITY,
        outwards => side * (outwards.max(-LAST_PROVED_SCORE) + error),
    }
}
