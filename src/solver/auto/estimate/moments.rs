//! The mean and the standard deviation of a formula, where it is defined.
//!
//! A formula that folds whole is integrated along its law. Otherwise the laws of its independent parts are sampled at
//! scrambled Sobol points. Neither can tell whether a moment exists.

use std::sync::Arc;

use super::accuracy::{Accuracy, LAST_FLOOR};
use super::distribution::DISTRIBUTION_FLOOR;
use super::fold_laws::LawFolder;
use super::law::{Law, Precision};
use super::sobol::{self, Sobol};
use crate::distribution::generator;
use crate::formula::{Expr, Rounding};
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::{dot, normal};
use crate::parallel;
use crate::solver::auto::context::Context;
use crate::solver::auto::sampling::ScoreSpace;

/// The error aimed for, which leaves room under the 1e-4 that is promised.
const ERROR: f64 = 3e-5;
/// The error of an integral along a law, well under that of its table.
const INTEGRAL_ERROR: f64 = 1e-7;
/// The splits that it may take: enough to close in on some eighty atoms.
const SPLITS: usize = 2000;
/// A tail holds at most this many times its least value times its mass, if its power is 1% over the moment's.
const TAIL_MULTIPLE: f64 = 100.0;
/// In up to this many dimensions, points are spread wider and weighted. The integrand then vanishes at the edges, and its
/// error falls faster. In more, the weights add more noise than that saves.
const MOST_WIDENED_DIMENSIONS: usize = 4;
/// How much wider. Sobol points then reach a score of 8.5.
const WIDENING: f64 = 1.6;
/// The points that are evaluated together, and so the fewest of one scrambling.
const BLOCK: usize = 256;
/// The first scramblings, whose scatter gives the error.
const FIRST_REPLICATES: usize = 8;
/// The most, which bounds the time for a short formula.
const MOST_REPLICATES: usize = 256;
/// In evaluations of one node: about two seconds.
const WORK: f64 = 3e9;

/// A mean and a standard deviation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moments {
    pub(crate) mean: f64,
    pub(crate) sd: f64,
    /// An estimate of the error of each, in units of the scale that was given or of the sd, whichever is larger.
    pub(crate) errors: [f64; 2],
    /// Whether they are from points that cannot reach a rare value.
    pub(crate) is_sampled: bool,
}

/// A value in the middle of a distribution, and its width there. Sums are taken in these units, so nothing cancels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    pub(crate) centre: f64,
    pub(crate) width: f64,
}

/// The integrals of 1, of the scaled value and of its square.
type Sums = [f64; 3];

impl Scale {
    fn moments(self, [mass, first, second]: Sums) -> [f64; 2] {
        let shift = first / mass;
        [
            self.centre + self.width * shift,
            self.width * (second / mass - shift * shift).max(0.0).sqrt(),
        ]
    }
}

/// Only the first `wanted` of the two moments need converge.
pub(in crate::solver::auto) fn moments(
    context: &Context<'_>,
    scale: Scale,
    wanted: usize,
    seed: u64,
) -> Moments {
    let mut floor = DISTRIBUTION_FLOOR;
    loop {
        let accuracy = Accuracy::new(context, floor, false);
        let root = context.plan(&context.problem.margin, accuracy.reach);
        let foldable = context.foldable(&root, 1);
        let (outer, _, inputs) = root.formula.plan.expr.extract(&[root.id], |id| foldable[id]);
        let laws: Vec<Arc<Law>> =
            parallel::map(&inputs, |&id| LawFolder { context, accuracy }.law(&root.at(id)));
        let mut found = match &laws[..] {
            [law] if foldable[root.id] => integrated(law, scale, accuracy),
            _ => sampled(outer, &laws, scale, wanted, seed, context.problem.rounding()),
        };
        if found.is_sampled || found.errors[wanted - 1] <= ERROR || floor <= LAST_FLOOR {
            let is_rough = laws.iter().any(|law| law.precision == Precision::Rough);
            let folding = if is_rough { Precision::Rough.relative_error() } else { 0.0 };
            found.errors = found.errors.map(|error| error.max(folding));
            return found;
        }
        floor = floor.powi(3).max(LAST_FLOOR);
    }
}

/// The error is what the tails beyond the pass's floor may hold.
fn integrated(law: &Law, scale: Scale, accuracy: Accuracy) -> Moments {
    let scaled = |z: f64| (law.at_score(z) - scale.centre) / scale.width;
    let sums: Sums = [0, 1, 2].map(|power| match law.atoms() {
        Some(ugf) => ugf.expectation(|x| ((x - scale.centre) / scale.width).powi(power)),
        None => {
            let goal = Goal { relative: INTEGRAL_ERROR, absolute: INTEGRAL_ERROR, splits: SPLITS };
            // The density goes in first, so that a huge value is not squared.
            let integrand =
                |z: f64| (0..power).fold(normal::pdf(z), |product, _| product * scaled(z));
            quadrature::integrate(
                integrand,
                &quadrature::breaks(-accuracy.reach, accuracy.reach, 1.0, []),
                goal,
            )
            .value
        }
    });
    let ([mean, sd], last) = (scale.moments(sums), normal::quantile(accuracy.floor));
    let farthest = scaled(last).abs().max(scaled(-last).abs());
    let beyond = TAIL_MULTIPLE * accuracy.floor * farthest;
    Moments {
        mean,
        sd,
        errors: [beyond / (1.0 + sums[1].abs()), beyond * farthest / sums[2].max(1.0)],
        is_sampled: false,
    }
}

fn sampled(
    outer: Expr,
    laws: &[Arc<Law>],
    scale: Scale,
    wanted: usize,
    seed: u64,
    rounding: Rounding,
) -> Moments {
    let space = ScoreSpace::new(
        outer,
        parallel::map(laws, |law| Arc::new(law.clone().quantiles())),
        rounding,
    );
    let dimensions = space.dimensions();
    let widening = if dimensions <= MOST_WIDENED_DIMENSIONS { WIDENING } else { 1.0 };
    let affordable = WORK / space.cost();
    let points = (affordable / FIRST_REPLICATES as f64).clamp(BLOCK as f64, sobol::POINTS as f64);
    let points = (points as usize + 1).next_power_of_two() / 2;
    let replicate = |number: usize| {
        let (mut sums, mut scratch) = ([0.0; 3], Vec::new());
        let mut sobol = Sobol::new(dimensions, &mut generator(seed, number as u64));
        for first in (0..points).step_by(BLOCK) {
            let mut scores = Vec::new();
            for index in first..first + BLOCK {
                scores.extend(
                    sobol.point(index)[..dimensions]
                        .iter()
                        .map(|&u| widening * normal::quantile(u)),
                );
            }
            let values = space
                .values(&scores, &mut scratch)
                .into_iter()
                .zip(scores.chunks_exact(dimensions));
            for (value, z) in values.filter(|point| point.0.is_finite()) {
                let (weight, scaled) = (
                    (dot(z, z) * (widening.powi(-2) - 1.0) / 2.0).exp(),
                    (value - scale.centre) / scale.width,
                );
                sums = [
                    sums[0] + weight,
                    sums[1] + weight * scaled,
                    sums[2] + weight * scaled * scaled,
                ];
            }
        }
        sums
    };
    let mut all: Vec<Sums> = Vec::new();
    loop {
        let done = all.len();
        all.extend(parallel::tabulate(done.max(FIRST_REPLICATES), |number| {
            replicate(done + number)
        }));
        let whole = scale.moments([0, 1, 2].map(|power| all.iter().map(|sums| sums[power]).sum()));
        let error = |which: usize| {
            let squares: f64 = all
                .iter()
                .map(|&sums| ((scale.moments(sums)[which] - whole[which]) / scale.width).powi(2))
                .sum();
            let unit = if wanted == 2 { (whole[1] / scale.width).max(1.0) } else { 1.0 };
            2.0 * (squares / (all.len() * (all.len() - 1)) as f64).sqrt() / unit
        };
        let errors = [error(0), error(1)];
        let is_spent = all.len() >= MOST_REPLICATES || (2 * all.len() * points) as f64 > affordable;
        if is_spent || errors[..wanted].iter().all(|&error| error <= ERROR) {
            return Moments { mean: whole[0], sd: whole[1], errors, is_sampled: true };
        }
    }
}
