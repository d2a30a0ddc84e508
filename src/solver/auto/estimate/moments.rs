//! The mean and the standard deviation of a formula, where it is defined.
//!
//! A formula that folds whole is integrated along its law. Otherwise the laws of its independent parts are sampled by
//! randomized quasi-Monte Carlo, with self-normalized importance weights. Neither can tell whether a moment exists.

use std::sync::Arc;

use super::accuracy::{Accuracy, LAST_FLOOR};
use super::cdf_table::LARGEST;
use super::distribution::DISTRIBUTION_FLOOR;
use super::fold_laws::LawFolder;
use super::law::{Law, Precision};
use super::sobol::{self, Sobol};
use super::strata::{LEAST_SAMPLED, Strata};
use crate::formula::Expr;
use crate::numeric::normal;
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::random::generator;
use crate::parallel;
use crate::solver::auto::context::Context;
use crate::solver::auto::sampling::{Points, ScoreSpace};

/// The error aimed for, which leaves room under the 1e-4 that is promised.
const ERROR: f64 = 3e-5;
/// The error of an integral along a law, well under that of its table.
const INTEGRAL_ERROR: f64 = 1e-7;
/// The splits that it may take: enough to close in on some eighty atoms.
const SPLITS: usize = 2000;
/// A tail holds at most this many times its least value times its mass, if its power is 1% over the moment's.
const TAIL_MULTIPLE: f64 = 100.0;
/// A sample has met a tail if it holds all but this share of it, which allows for the tail's own rough estimate.
const TAIL_AGREEMENT: f64 = 0.03;
/// In up to this many dimensions, points are spread wider and weighted. The integrand then vanishes at the edges, and
/// its error falls faster. In more, the weights add more noise than that saves.
const MOST_WIDENED_DIMENSIONS: usize = 4;
/// How much wider. Sobol points then reach a score of 8.5.
const WIDENING: f64 = 1.6;
/// The share of the points that all the stratified factors together spread evenly. It adds about as much to the
/// variance.
const EVEN_SHARE: f64 = 0.2;
/// The points that are evaluated together, and so the fewest of one scrambling.
const BLOCK: usize = 256;
/// The first scramblings, whose scatter gives the error.
const FIRST_REPLICATES: usize = 8;
/// The most, which bounds the time for a short formula.
const MOST_REPLICATES: usize = 256;
/// In evaluations of one node: about two seconds.
const WORK: f64 = 3e9;

/// A mean and a standard deviation.
#[derive(Clone, Debug)]
pub(crate) struct Moments {
    pub(crate) mean: f64,
    pub(crate) sd: f64,
    /// An estimate of the error of each, in units of the scale that was given or of the sd, whichever is larger.
    pub(crate) errors: [f64; 2],
    /// `None` if they are integrated. If they are sampled, the sample's probability beyond each of the request's
    /// distances.
    sampled_tails: Option<Vec<f64>>,
}

impl Moments {
    pub(crate) fn is_sampled(&self) -> bool {
        self.sampled_tails.is_some()
    }

    /// Whether the integral for the mean (`order` 0) or the sd (1) outweighs its own last tail. A sample cannot tell.
    pub(crate) fn converges(&self, order: usize) -> bool {
        self.is_sampled() || self.errors[order] < 1.0
    }

    /// How much they leave out of the tail beyond the request's distance with this `number`, given its `probability`.
    pub(crate) fn missed(&self, number: usize, probability: f64) -> f64 {
        let tails = self.sampled_tails.as_ref().filter(|_| probability < LEAST_SAMPLED);
        tails.map_or(0.0, |tails| ((1.0 - TAIL_AGREEMENT) * probability - tails[number]).max(0.0))
    }
}

/// What is asked of the moments.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MomentRequest<'a> {
    pub(crate) scale: Scale,
    /// Only the first so many of the two need converge.
    pub(crate) wanted: usize,
    /// Rising distances from the centre, in widths, beyond which a sample's probability is recorded.
    pub(crate) distances: &'a [f64],
    /// Whether an infinite range of values may come of a remote pole, which is not to be followed.
    pub(crate) may_have_pole: bool,
    pub(crate) seed: u64,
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

/// Integrates with ever longer tails, until those left out cannot matter.
pub(in crate::solver::auto) fn moments(
    context: &Context<'_>,
    request: MomentRequest<'_>,
) -> Moments {
    let MomentRequest { scale, wanted, .. } = request;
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
            _ => MomentSampler::new(context, outer, &laws, accuracy, scale).moments(request),
        };
        let has_converged = |order: usize| {
            let size =
                ([found.mean - scale.centre, found.sd][order - 1] / scale.width).abs().max(1.0);
            found.errors[order - 1] <= ERROR
                && beyond_reach(context, request, accuracy.reach, order as i32)
                    <= ERROR * size.powi(order as i32)
        };
        if found.is_sampled() || (1..=wanted).all(has_converged) || floor <= LAST_FLOOR {
            let is_rough = laws.iter().any(|law| law.precision == Precision::Rough);
            let folding = if is_rough { Precision::Rough.relative_error() } else { 0.0 };
            found.errors = found
                .errors
                .map(|error| if error.is_nan() { f64::INFINITY } else { error.max(folding) });
            return found;
        }
        floor = floor.powi(3).max(LAST_FLOOR);
    }
}

/// A bound on what values beyond the normal scores ±`reach` add to a scaled moment. Where the farthest variable has a
/// score between z and z + 1, the formula is within its range at z + 1.
fn beyond_reach(context: &Context<'_>, request: MomentRequest<'_>, reach: f64, order: i32) -> f64 {
    let (problem, Scale { centre, width }) = (context.problem, request.scale);
    let tails = 2.0 * problem.used().count() as f64;
    let scores = std::iter::successors(Some(reach), |z| Some(z + 1.0));
    let shells = scores.take_while(|&z| normal::cdf(-z) > LAST_FLOOR).filter_map(|z| {
        let range = problem.range(z + 1.0);
        let farthest = (range.hi - centre).max(centre - range.lo) / width;
        (farthest.is_finite() || !request.may_have_pole)
            .then(|| (0..order).fold(tails * normal::cdf(-z), |product, _| product * farthest))
    });
    shells.sum()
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
    let [mean, sd] = scale.moments(sums);
    // A heavy tail holds more at the reach than at the floor. Where values overflow, all that is past there is in doubt.
    let overflowing = law.below(-LARGEST).yes + law.below(LARGEST).no;
    let tails = [
        (accuracy.floor, -normal::quantile(accuracy.floor)),
        (normal::cdf(-accuracy.reach).max(overflowing), accuracy.reach),
    ];
    let beyond = |power: i32| {
        let [near, far] = tails.map(|(mass, z)| {
            let farthest = scaled(z).abs().max(scaled(-z).abs());
            (0..power).fold(TAIL_MULTIPLE * mass, |product, _| product * farthest)
        });
        near.max(far)
    };
    Moments {
        mean,
        sd,
        errors: [beyond(1) / (1.0 + sums[1].abs()), beyond(2) / sums[2].max(1.0)],
        sampled_tails: None,
    }
}

struct MomentSampler {
    space: ScoreSpace,
    /// For each axis, its strata if it has any.
    strata: Vec<Option<Strata>>,
    scale: Scale,
}

impl MomentSampler {
    /// `outer` is a formula of the `laws`.
    fn new(
        context: &Context<'_>,
        outer: Expr,
        laws: &[Arc<Law>],
        accuracy: Accuracy,
        scale: Scale,
    ) -> Self {
        let edges = parallel::map(laws, |law| Strata::edges_for(law, accuracy.reach));
        let even_share = EVEN_SHARE / edges.iter().flatten().count() as f64;
        let strata =
            laws.iter().zip(edges).map(|(law, edges)| Some(Strata::new(law, edges?, even_share)));
        let axes = laws.iter().map(|law| Arc::new(law.clone().quantiles())).collect();
        Self {
            space: ScoreSpace::new(outer, axes, context.problem.rounding()),
            strata: strata.collect(),
            scale,
        }
    }

    /// The normal score for one axis's uniform number, and its weight up to a constant factor.
    #[inline]
    fn draw(&self, axis: usize, uniform: f64) -> (f64, f64) {
        match &self.strata[axis] {
            Some(strata) => strata.draw(uniform),
            None if self.strata.len() > MOST_WIDENED_DIMENSIONS => (normal::quantile(uniform), 1.0),
            None => {
                let z = normal::quantile(uniform);
                (WIDENING * z, (z * z * (1.0 - WIDENING * WIDENING) / 2.0).exp())
            }
        }
    }

    /// The sums over one scrambling of so many `points`, and their weight beyond each of the request's distances.
    fn replicate(
        &self,
        points: usize,
        request: MomentRequest<'_>,
        number: usize,
    ) -> (Sums, Vec<f64>) {
        let (dimensions, mut scratch) = (self.space.dimensions(), Vec::new());
        let sobol = Sobol::new(dimensions, &mut generator(request.seed, number as u64));
        let (mut sums, mut tails) = ([0.0; 3], vec![0.0; request.distances.len()]);
        for first in (0..points).step_by(BLOCK) {
            let (mut scores, mut weights) = (Points::zeros(BLOCK, dimensions), [1.0; BLOCK]);
            for (axis, column) in scores.columns_mut().enumerate() {
                sobol.fill(axis, first, column);
                for (coordinate, weight) in column.iter_mut().zip(&mut weights) {
                    let (score, factor) = self.draw(axis, *coordinate);
                    (*coordinate, *weight) = (score, *weight * factor);
                }
            }
            let values = self.space.values(&scores, &mut scratch).into_iter().zip(weights);
            for (value, weight) in values.filter(|point| point.0.is_finite()) {
                let scaled = (value - self.scale.centre) / self.scale.width;
                sums = [
                    sums[0] + weight,
                    sums[1] + weight * scaled,
                    sums[2] + weight * scaled * scaled,
                ];
                let passed =
                    request.distances.iter().take_while(|&&distance| scaled.abs() > distance);
                passed.zip(&mut tails).for_each(|(_, tail)| *tail += weight);
            }
        }
        (sums, tails)
    }

    /// Doubles the scramblings until the first `wanted` moments converge, or the work is spent.
    fn moments(&self, request: MomentRequest<'_>) -> Moments {
        let (scale, wanted, affordable) = (self.scale, request.wanted, WORK / self.space.cost());
        let points =
            (affordable / FIRST_REPLICATES as f64).clamp(BLOCK as f64, sobol::POINTS as f64);
        let points = (points as usize + 1).next_power_of_two() / 2;
        let mut all: Vec<(Sums, Vec<f64>)> = Vec::new();
        loop {
            let done = all.len();
            all.extend(parallel::tabulate(done.max(FIRST_REPLICATES), |i| {
                self.replicate(points, request, done + i)
            }));
            let whole =
                scale.moments([0, 1, 2].map(|power| all.iter().map(|own| own.0[power]).sum()));
            let error = |which: usize| {
                let deviations = all
                    .iter()
                    .map(|own| (scale.moments(own.0)[which] - whole[which]) / scale.width);
                let squares: f64 = deviations.map(|deviation| deviation * deviation).sum();
                let unit = if wanted == 2 { (whole[1] / scale.width).max(1.0) } else { 1.0 };
                2.0 * (squares / (all.len() * (all.len() - 1)) as f64).sqrt() / unit
            };
            let errors = [error(0), error(1)];
            let is_spent =
                all.len() >= MOST_REPLICATES || (2 * all.len() * points) as f64 > affordable;
            // An error that is small beside a huge sd may still be large beside the mean.
            let mean_error =
                errors[0] * whole[1].max(scale.width) / whole[0].abs().max(scale.width);
            let is_stratified = self.strata.iter().any(Option::is_some);
            let has_converged = errors[..wanted].iter().all(|&error| error <= ERROR)
                && (!is_stratified || wanted < 2 || mean_error <= ERROR);
            if is_spent || has_converged {
                let weight: f64 = all.iter().map(|own| own.0[0]).sum();
                let tail =
                    |number: usize| all.iter().map(|own| own.1[number]).sum::<f64>() / weight;
                let sampled_tails = Some((0..request.distances.len()).map(tail).collect());
                return Moments { mean: whole[0], sd: whole[1], errors, sampled_tails };
            }
        }
    }
}
