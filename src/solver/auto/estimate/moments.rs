//! The mean and the standard deviation of a formula, where it is defined.
//!
//! A formula that folds whole is integrated along its law. Otherwise the laws of its independent parts are sampled at
//! scrambled Sobol points. Neither can tell whether a moment exists.

use std::sync::Arc;

use super::detail::Detail;
use super::fold_laws::LawFolder;
use super::law::Law;
use super::sobol::Sobol;
use crate::distribution::generator;
use crate::formula::{Expr, Rounding};
use crate::numeric::quadrature::{self, Goal};
use crate::numeric::{dot, normal};
use crate::parallel;
use crate::solver::auto::context::Context;
use crate::solver::auto::sampling::Space;
use crate::solver::tuning::estimate as estimating;
use crate::solver::tuning::moments as tuning;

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
    let mut floor = estimating::DISTRIBUTION_FLOOR;
    loop {
        let detail = Detail::new(context, floor, false);
        let root = context.plan(&context.model.margin, detail.reach);
        let foldable = context.foldable(&root, 1);
        let (outer, _, inputs) = root.part.plan.expr.extract(&[root.id], |id| foldable[id]);
        let laws: Vec<Arc<Law>> =
            parallel::map(&inputs, |&id| LawFolder { context, detail }.law(&root.at(id)));
        let mut found = match &laws[..] {
            [law] if foldable[root.id] => integrated(law, scale, detail),
            _ => sampled(outer, &laws, scale, wanted, seed, context.model.rounding()),
        };
        if found.is_sampled
            || found.errors[wanted - 1] <= tuning::ERROR
            || floor <= estimating::LAST_FLOOR
        {
            let folding =
                if laws.iter().any(|law| law.rough) { estimating::ROUGH_ERROR } else { 0.0 };
            found.errors = found.errors.map(|error| error.max(folding));
            return found;
        }
        floor = floor.powi(3).max(estimating::LAST_FLOOR);
    }
}

/// The error is what the tails beyond the pass's floor may hold.
fn integrated(law: &Law, scale: Scale, detail: Detail) -> Moments {
    let scaled = |z: f64| (law.at_score(z) - scale.centre) / scale.width;
    let sums: Sums = [0, 1, 2].map(|power| match law.atoms() {
        Some(ugf) => ugf.expectation(|x| ((x - scale.centre) / scale.width).powi(power)),
        None => {
            let goal = Goal {
                relative: tuning::INTEGRAL_ERROR,
                absolute: tuning::INTEGRAL_ERROR,
                splits: tuning::SPLITS,
            };
            // The density goes in first, so that a huge value is not squared.
            let integrand =
                |z: f64| (0..power).fold(normal::pdf(z), |product, _| product * scaled(z));
            quadrature::integrate(
                integrand,
                &quadrature::breaks(-detail.reach, detail.reach, 1.0, []),
                goal,
            )
            .value
        }
    });
    let ([mean, sd], last) = (scale.moments(sums), normal::quantile(detail.floor));
    let farthest = scaled(last).abs().max(scaled(-last).abs());
    let beyond = tuning::TAIL_MULTIPLE * detail.floor * farthest;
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
    let space =
        Space::new(outer, parallel::map(laws, |law| Arc::new(law.clone().quantiles())), rounding);
    let dimensions = space.dimensions();
    let stretch = if dimensions <= tuning::MOST_STRETCHED { tuning::STRETCH } else { 1.0 };
    let affordable = tuning::WORK / space.cost();
    let points =
        (affordable / tuning::REPLICATES.0 as f64).clamp(tuning::POINTS.0, tuning::POINTS.1);
    let points = (points as usize + 1).next_power_of_two() / 2;
    let replicate = |number: usize| {
        let (mut sums, mut room) = ([0.0; 3], Vec::new());
        let mut sobol = Sobol::new(dimensions, &mut generator(seed, number as u64));
        for first in (0..points).step_by(tuning::POINTS.0 as usize) {
            let mut scores = Vec::new();
            for index in first..first + tuning::POINTS.0 as usize {
                scores.extend(
                    sobol.point(index)[..dimensions].iter().map(|&u| stretch * normal::quantile(u)),
                );
            }
            let values =
                space.values(&scores, &mut room).into_iter().zip(scores.chunks_exact(dimensions));
            for (value, z) in values.filter(|point| point.0.is_finite()) {
                let (weight, scaled) = (
                    (dot(z, z) * (stretch.powi(-2) - 1.0) / 2.0).exp(),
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
        all.extend(parallel::tabulate(done.max(tuning::REPLICATES.0), |number| {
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
        let is_spent =
            all.len() >= tuning::REPLICATES.1 || (2 * all.len() * points) as f64 > affordable;
        if is_spent || errors[..wanted].iter().all(|&error| error <= tuning::ERROR) {
            return Moments { mean: whole[0], sd: whole[1], errors, is_sampled: true };
        }
    }
}
