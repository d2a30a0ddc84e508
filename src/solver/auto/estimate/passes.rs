//! One pass of the estimate, and the loop that repeats it with longer tails.
//!
//! A pass keeps the digits of probabilities down to its *floor*, and cuts the distributions off beyond that. A result
//! under the floor only sets the floor of the next pass.

use super::accuracy::{Accuracy, LAST_FLOOR};
use super::fold_laws::LawFolder;
use super::integrand::Integrand;
use super::law::Precision;
use super::line_sampling::{self, Budget};
use super::quadrature::NestedQuadrature;
use super::{Estimate, Source, trapezoid};
use crate::formula::Rounding;
use crate::numeric::Chance;
use crate::solver::Problem;
use crate::solver::auto::context::Context;
use crate::solver::auto::reduce::Reduced;
use crate::solver::auto::sampling::Proposal;

/// The floor of the first pass, which covers most designs.
const FIRST_FLOOR: f64 = 1e-7;

/// A costly core is not searched below this floor if no failure has been seen. No design needs more.
const COSTLY_FLOOR_IF_UNSEEN: f64 = 1e-20;
/// Nor below this one if some has, since the cost of a grid grows as a power of its reach.
const COSTLY_FLOOR: f64 = 1e-60;
/// The trapezoid rule is accepted if its two grids agree to this, which is within the tables' own error.
const TRAPEZOID_ERROR: f64 = 1e-5;
/// Adaptive quadrature is accepted within this relative error. Past it, sampling would do better.
const QUADRATURE_ERROR: f64 = 3e-3;
/// A variable that is narrow beside its size has few digits of its own. This many ulps of its size, over its spread,
/// are counted as error: a few roundings, times an index of up to 37.
const VARIABLE_ROUNDINGS: f64 = 100.0;
/// A margin is sampled without folding if that adds no more dimensions than this. They cost less than a second fit.
const MOST_SPARE_VARIABLES: usize = 4;

pub(super) struct Pass {
    pub(super) estimate: Estimate,
    /// The probability that the margin is undefined, if that came out along the way.
    pub(super) undefined: Option<f64>,
    /// Whether another pass would be costly.
    is_costly: bool,
    /// Whether it rests on tables, which have a floor.
    has_floor: bool,
}

/// The first pass whose floor is under its result, or under `least`.
pub(super) fn until_covered(
    context: &Context<'_>,
    seed: u64,
    least: f64,
    budget: Budget,
    is_thorough: bool,
) -> Pass {
    let mut floor = FIRST_FLOOR;
    loop {
        let accuracy = Accuracy::new(context, floor, is_thorough);
        let pass = pass(context, accuracy, seed, budget);
        let rarer = pass.estimate.failure.rarer();
        let deepest = match (pass.is_costly, rarer > 0.0) {
            (true, false) => COSTLY_FLOOR_IF_UNSEEN,
            (true, true) => COSTLY_FLOOR,
            (false, _) => LAST_FLOOR,
        };
        if rarer > accuracy.least_accepted() || floor <= least.max(deepest) || !pass.has_floor {
            return pass;
        }
        // A power of ten, so that the points of a sweep share their tables.
        floor = if rarer > 0.0 { 10_f64.powf(rarer.log10().floor()) } else { floor.powi(3) };
        floor = floor.max(LAST_FLOOR);
    }
}

/// The failure probability to a few digits, if it is above `floor`.
pub(super) fn roughly(context: &Context<'_>, seed: u64, floor: f64) -> f64 {
    let accuracy = Accuracy::new(context, floor.clamp(LAST_FLOOR, FIRST_FLOOR), false);
    pass(context, accuracy, seed, Budget::SIDE).estimate.failure.yes
}

fn pass(context: &Context<'_>, accuracy: Accuracy, seed: u64, budget: Budget) -> Pass {
    let problem = context.problem;
    let unfolded = || {
        let estimate = line_sampling::estimate(&Proposal::shared(context, seed), seed, budget);
        Pass { estimate, undefined: None, is_costly: true, has_floor: false }
    };
    // Quadrature would ask such a closure for one point at a time.
    if problem.margin.wants_blocks() {
        return unfolded();
    }
    let root = context.plan(&problem.margin, accuracy.reach);
    let reduced = Reduced::new(context, &root, accuracy.reach, 1);
    let folding_gains_little = budget.work >= Budget::FULL.work && gains_little(problem, &reduced);
    if folding_gains_little && reduced.inputs.len() > trapezoid::MOST_DIMENSIONS {
        return unfolded();
    }
    // Before the costliest grids, the guarantee's proposal density shows whether the floor is low enough.
    if folding_gains_little && reduced.inputs.len() == trapezoid::MOST_DIMENSIONS {
        let proposal = Proposal::shared(context, seed);
        let guess = Chance::small(proposal.probability());
        if 0.0 < guess.yes && guess.yes < 2.0 * least_needed(accuracy) {
            let estimate =
                Estimate::new(guess.not_if(proposal.seeks_success), 1.0, Source::Sampled);
            return Pass { estimate, undefined: None, is_costly: true, has_floor: true };
        }
    }
    let integrand = Integrand::new(&reduced, &LawFolder { context, accuracy });
    let quadrature = NestedQuadrature::new(&integrand, accuracy);
    let of_core = match integrated(&integrand, quadrature.as_ref(), accuracy) {
        Some(estimate) => estimate,
        None if folding_gains_little => return unfolded(),
        None => sampled(&integrand, accuracy, seed, budget),
    };

    let undefined = integrand.laws.iter().fold(Chance::NEVER, |any, law| any.or(law.undefined));
    let failure = undefined.or(of_core.failure);
    // The error of an inner integral does not show in the outer one's, and is about that of a table.
    let nested =
        if problem.continuous_count() > 1 { Precision::Tabulated } else { Precision::Direct };
    let precision = integrand.laws.iter().map(|law| law.precision).fold(nested, Precision::max);
    let of_inputs = precision.relative_error().max(variable_rounding(context));
    let error = of_core.error.max(of_inputs * failure.rarer().max(accuracy.least_accepted()));
    let is_rough = precision == Precision::Rough;
    let source = if is_rough { of_core.source.max(Source::RoughTables) } else { of_core.source };
    Pass {
        estimate: Estimate { failure, error: error + accuracy.left_out, source, ..of_core },
        undefined: (!core_may_be_undefined(&reduced)).then_some(undefined.yes),
        is_costly: is_rough || quadrature.is_none_or(|own| own.dimensions() > 1),
        has_floor: true,
    }
}

/// Whether the variables themselves are about as easy to sample as the factors. Those of a margin that is continuous
/// and has few to spare are, and the guarantee then shares their proposal density.
fn gains_little(problem: &Problem, reduced: &Reduced) -> bool {
    let count = problem.used().count();
    count == problem.continuous_count()
        && count <= reduced.inputs.len() + reduced.tests.len() + MOST_SPARE_VARIABLES
        && problem.rounding() == Rounding::Binary
}

/// A first, rough figure under this only sets the floor of the next pass, even if it is off by a factor of two. So it is
/// not worth refining.
fn least_needed(accuracy: Accuracy) -> f64 {
    if accuracy.floor <= COSTLY_FLOOR { 0.0 } else { accuracy.least_accepted() / 2.0 }
}

/// `None` if no rule converges.
fn integrated(
    integrand: &Integrand<'_>,
    quadrature: Option<&NestedQuadrature<'_>>,
    accuracy: Accuracy,
) -> Option<Estimate> {
    // An even grid would pass over the narrow features that a thorough pass is for.
    let on_grid =
        (!accuracy.is_thorough).then(|| trapezoid::integrate(integrand, accuracy.reach)).flatten();
    let (failure, error) = on_grid.filter(|found| found.1 < TRAPEZOID_ERROR).or_else(|| {
        let adaptive = quadrature?.integrate(on_grid.map(|found| found.0));
        (adaptive.1 < QUADRATURE_ERROR).then_some(adaptive)
    })?;
    Some(Estimate::new(failure, error, Source::Integrated))
}

fn sampled(integrand: &Integrand<'_>, accuracy: Accuracy, seed: u64, budget: Budget) -> Estimate {
    let proposal = Proposal::new(integrand.space(), seed, budget.work);
    let is_kept = proposal.probability() >= least_needed(accuracy);
    line_sampling::estimate(&proposal, seed, if is_kept { budget } else { budget.one_round() })
}

fn core_may_be_undefined(reduced: &Reduced) -> bool {
    let ranges = reduced.node_ranges(|input| reduced.inputs[input].range().defined());
    reduced.tests.iter().filter_map(|test| test.node).any(|node| ranges[node].may_be_undefined)
}

/// The relative error that comes of the variables' own rounding.
fn variable_rounding(context: &Context<'_>) -> f64 {
    let continuous = context.problem.used_variables().filter(|own| own.distribution().is_some());
    let errors = continuous.map(|variable| {
        let span = variable.range(1.0);
        VARIABLE_ROUNDINGS * f64::EPSILON * span.magnitude() / (span.hi - span.lo)
    });
    errors.fold(0.0, f64::max).min(1.0)
}
