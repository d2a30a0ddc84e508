//! Between Pearson's coefficient of two variables and the correlation r of their normal scores.
//!
//! Each standardised variable is a series in the orthonormal Hermite polynomials of its score, with coefficients aₖ
//! whose squares add up to 1. By Mehler's formula, Pearson's coefficient is Σ aₖ bₖ rᵏ. By Cauchy's inequality, what is
//! left after K terms is at most |r|ᴷ⁺¹ times the root of the product of the squares that are left.

use std::sync::Arc;

use crate::model::{Marginal, MarginalLaw, Variable};
use crate::numeric::normal::{self, MAX_SCORE};
use crate::numeric::{dot, quadrature, roots, sum};
use crate::{Error, Result, text};

/// The terms of the short and the long series, each with the width of the panels that it is integrated on. A polynomial
/// of degree K turns √K radians in a unit of score, and a panel can follow about five.
const EXPANSIONS: [(usize, f64); 2] = [(48, 0.5), (4096, 0.08)];
/// The error in the coefficient that the short series must show, and that which will do from the long one.
const AIMED_ERROR: f64 = 1e-9;
const LARGEST_ERROR: f64 = 1e-6;
/// The squares that are left are known only to this, from rounding and the error of the variance.
const NOISE: f64 = 1e-10;
/// Scores at which a variable's share of its variance has a density under this are left out.
const NEGLIGIBLE: f64 = 1e-24;
/// A panel's end nodes are moved in by this share of its width, to be on its own side of a jump.
const INSET: f64 = 1e-12;
/// Up to so many pairs of steps are integrated over directly, in a fraction of a second.
const MOST_STEP_PAIRS: usize = 2500;

/// A variable with a finite variance above 0.
pub(super) struct Standardised<'a> {
    name: &'a str,
    marginal: Arc<Marginal>,
    mean: f64,
    sd: f64,
    is_normal: bool,
}

impl<'a> Standardised<'a> {
    pub(super) fn new(name: &'a str, variable: &Variable) -> Result<Self> {
        let Some((mean, sd)) = variable.mean().zip(variable.sd()).filter(|moments| moments.1 > 0.0)
        else {
            let cause = if variable.marginal().is_random() {
                "no finite variance"
            } else {
                "only one value"
            };
            return Err(Error::invalid(format!(
                "{} has {cause}, and so no Pearson correlation; give a rank coefficient, `spearman` or `kendall`",
                text::shorten(name)
            )));
        };
        let is_normal = variable.distribution().is_some_and(|own| own.as_pair("normal").is_some());
        Ok(Self { name, marginal: variable.marginal().clone(), mean, sd, is_normal })
    }

    fn at(&self, score: f64) -> f64 {
        (self.marginal.at_score(score) - self.mean) / self.sd
    }

    /// The scores at which the variable jumps or has a kink, and those past which it does not matter.
    fn marks(&self) -> Vec<f64> {
        let mut marks: Vec<f64> = match &self.marginal.law {
            MarginalLaw::Discrete(_) => self.marginal.jumps().to_vec(),
            MarginalLaw::Continuous(own) => own
                .corners()
                .into_iter()
                .chain(own.turning_point())
                .map(|x| own.below(x).score())
                .collect(),
        };
        marks.retain(|score| score.abs() < MAX_SCORE);
        for side in [-1.0, 1.0] {
            let matters =
                |&score: &f64| normal::pdf(score) * (1.0 + self.at(score).powi(2)) > NEGLIGIBLE;
            let last =
                (0..MAX_SCORE as u32).rev().map(|score| side * f64::from(score)).find(matters);
            marks.push(last.unwrap_or(0.0) + side);
        }
        marks
    }

    /// A discrete variable's steps: each score, and the rise there.
    fn steps(&self) -> Option<Vec<(f64, f64)>> {
        let (ugf, scores) = (self.marginal.ugf()?, self.marginal.jumps());
        let rises = ugf.terms().windows(2).map(|pair| (pair[1].0 - pair[0].0) / self.sd);
        Some(scores.iter().copied().zip(rises).filter(|step| step.0.abs() < MAX_SCORE).collect())
    }

    /// a₁, a₂ and so on.
    fn expansion(&self, level: usize) -> &[f64] {
        self.marginal.expansions[level].get_or_init(|| {
            let (count, width) = EXPANSIONS[level];
            // By parts, a step of size s at the score c adds s φ(c) hₖ₋₁(c) / √k.
            if let Some(steps) = self.steps() {
                let sums = hermite_sums(
                    steps
                        .into_iter()
                        .map(|(score, rise)| (score, rise * normal::pdf(score)))
                        .collect(),
                    count,
                );
                return sums.iter().zip(1..).map(|(sum, k)| sum / f64::from(k).sqrt()).collect();
            }
            let weighted = |(score, weight): (f64, f64)| (score, weight * self.at(score));
            hermite_sums(nodes(self.marks(), width).into_iter().map(weighted).collect(), count + 1)
                .split_off(1)
        })
    }
}

/// Pearson's coefficient as a function of r, for two discrete variables with few steps. Their series is the slowest.
///
/// By Plackett's identity, the covariance of two steps grows with r as the normal density at their scores. In the angle
/// whose sine is r, that density has no pole.
fn of_steps(pair: [&Standardised<'_>; 2]) -> Option<impl Fn(f64) -> f64 + use<>> {
    let (ours, theirs) = pair[0]
        .steps()
        .zip(pair[1].steps())
        .filter(|(a, b)| a.len() * b.len() <= MOST_STEP_PAIRS)?;
    let growth = move |angle: f64| {
        let (sine, cosine) = angle.sin_cos();
        let density = |a: f64, b: f64| normal::pdf(b) * normal::pdf((a - sine * b) / cosine);
        ours.iter()
            .flat_map(|a| theirs.iter().map(move |b| a.1 * b.1 * density(a.0, b.0)))
            .sum::<f64>()
    };
    let goal = quadrature::Goal { relative: 0.0, absolute: NOISE, splits: 60 };
    Some(move |r: f64| {
        r.signum()
            * quadrature::integrate(|angle| growth(angle.copysign(r)), &[0.0, r.abs().asin()], goal)
                .value
    })
}

/// Scores and weights for a mean over a standard normal variable, with a panel's end at each of the `marks`.
fn nodes(marks: Vec<f64>, width: f64) -> Vec<(f64, f64)> {
    let (from, to) = crate::numeric::extent(marks.iter().copied());
    let panel = |ends: &[f64]| {
        let inset = INSET * (ends[1] - ends[0]);
        quadrature::nodes(ends[0] + inset, ends[1] - inset)
    };
    let breaks = quadrature::breaks(from, to, width, marks);
    breaks
        .windows(2)
        .flat_map(panel)
        .map(|(score, weight)| (score, weight * normal::pdf(score)))
        .collect()
}

/// Σ weight × hₖ(score) for k below `count`, by the polynomials' recurrence.
fn hermite_sums(points: Vec<(f64, f64)>, count: usize) -> Vec<f64> {
    let (scores, mut terms): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
    let mut earlier = vec![0.0; terms.len()];
    let advance = |k: usize| {
        let (total, root, next) =
            (terms.iter().sum(), (k as f64).sqrt(), (k as f64 + 1.0).sqrt().recip());
        for ((term, earlier), score) in terms.iter_mut().zip(&mut earlier).zip(&scores) {
            (*term, *earlier) = ((score * *term - root * *earlier) * next, *term);
        }
        total
    };
    (0..count).map(advance).collect()
}

/// Mehler's series for a pair.
struct Series {
    terms: Vec<f64>,
    /// The most that the terms left out can add at r = ±1.
    rest: f64,
}

impl Series {
    fn new(pair: [&Standardised<'_>; 2], level: usize) -> Self {
        let [a, b] = pair.map(|variable| variable.expansion(level));
        let [left_a, left_b] = [a, b].map(|own| (1.0 - dot(own, own) - NOISE).max(0.0));
        Self {
            terms: a.iter().zip(b).map(|(a, b)| a * b).collect(),
            rest: (left_a * left_b).sqrt(),
        }
    }

    fn at(&self, r: f64) -> f64 {
        self.terms.iter().rev().fold(0.0, |rest, term| r * (term + rest))
    }

    fn error(&self, r: f64) -> f64 {
        self.rest * r.abs().powi(self.terms.len() as i32 + 1)
    }
}

/// Pearson's coefficient where the scores are equal (`sign` 1) or opposite (−1). No copula gives more.
fn extreme([a, b]: [&Standardised<'_>; 2], sign: f64) -> f64 {
    let marks =
        a.marks().into_iter().chain(b.marks().into_iter().map(|score| sign * score)).collect();
    sum(nodes(marks, EXPANSIONS[0].1)
        .into_iter()
        .map(|(score, weight)| weight * a.at(score) * b.at(sign * score)))
    .clamp(-1.0, 1.0)
}

/// Pearson's coefficient at the normal correlation `r`.
pub(super) fn from_normal(pair: [&Standardised<'_>; 2], r: f64) -> f64 {
    if r == 0.0 || pair.iter().all(|variable| variable.is_normal) {
        return r;
    }
    match Series::new(pair, 0) {
        short if short.error(r) <= AIMED_ERROR => short.at(r),
        _ if r.abs() == 1.0 => extreme(pair, r),
        _ => of_steps(pair).map_or_else(|| Series::new(pair, 1).at(r), |exact| exact(r)),
    }
}

/// The normal correlation that gives Pearson's `coefficient`.
pub(super) fn to_normal(pair: [&Standardised<'_>; 2], coefficient: f64) -> Result<f64> {
    if coefficient == 0.0 || pair.iter().all(|variable| variable.is_normal) {
        return Ok(coefficient);
    }
    let (sign, names) =
        (coefficient.signum(), || pair.map(|variable| text::shorten(variable.name)).join(" and "));
    let short = Series::new(pair, 0);
    if coefficient.abs() > short.at(sign).abs() - short.rest - AIMED_ERROR {
        match coefficient.abs() - extreme(pair, sign).abs() {
            excess if excess < -AIMED_ERROR => {}
            ..AIMED_ERROR => return Ok(sign),
            _ => {
                // Rounded inwards, so that either end can be typed.
                let [least, most] = [-1.0, 1.0].map(|sign| {
                    ((extreme(pair, sign) + sign * AIMED_ERROR / 2.0) * 1e6).trunc() / 1e6
                });
                let requirement =
                    format!("from {least} to {most} for the distributions of {}", names());
                return Err(Error::parameter_must("correlation", coefficient, &requirement));
            }
        }
    }
    let root_of = |pearson: &dyn Fn(f64) -> f64| {
        let miss = |r: f64| pearson(r) - coefficient;
        (miss(sign) * sign >= 0.0)
            .then(|| roots::between(miss, (0.0, -coefficient), (sign, miss(sign)), 0.0))
    };
    let root = |series: &Series, allowed: f64| {
        root_of(&|r| series.at(r)).filter(|&r| series.error(r) <= allowed)
    };
    let found = root(&short, AIMED_ERROR).or_else(|| root_of(&of_steps(pair)?));
    found.or_else(|| root(&Series::new(pair, 1), LARGEST_ERROR)).ok_or_else(|| {
        Error::no_solution(format!(
            "this correlation is too near the most that {} can have to be matched precisely; give `normal_correlation`", names()
        ))
    })
}
