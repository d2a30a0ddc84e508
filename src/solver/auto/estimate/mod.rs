//! The estimate: factors are folded into tables, and the core that is left is integrated or sampled.

mod core;
mod curve;
mod fold;
mod law;
mod line;
mod map;
mod mixture;
mod plain;
mod quadrature;
mod sampling;
mod survey;
mod trapezoid;

use std::sync::Arc;

pub(in crate::solver) use law::Law;
pub(in crate::solver) use plain::{Scores, failure_scores};

use self::core::{Core, Point};
use super::context::Context;
use super::reduce::Reduced;
use crate::formula::{Expr, Op, Rounding};

use crate::numeric::Chance;
use crate::{Compression, Result, Ugf};
use curve::Detail;
use fold::Folder;

use quadrature::Nest;
use sampling::{Landscape, Sampler};

/// The work that sampling may spend, in evaluations of one node.
const EFFORT: f64 = 3e8;
/// The error put on an estimate from tables that fell short of their tolerance, if sampling bears it out.
const ROUGH: f64 = 1e-2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) failure: Chance,
    pub(super) relative_error: f64,
    pub(super) sampled: bool,
    /// The chance that the margin is undefined, if that came out along the way.
    pub(super) undefined: Option<f64>,
}

impl Estimate {
    pub(super) fn none() -> Self {
        Self { failure: Chance::NEVER, relative_error: 1.0, sampled: false, undefined: None }
    }
}

fn detail(context: &Context<'_>, floor: f64, thorough: bool) -> Detail {
    Detail { floor, reach: context.reach(1e-7 * floor), thorough }
}

/// Estimates the chance that the model fails. Tails are followed further until they cover the answer,
/// or reach `least`.
pub(super) fn estimate(context: &Context<'_>, seed: u64, least: f64, thorough: bool) -> Estimate {
    let mut floor = 1e-7;
    loop {
        let (estimate, costly) =
            pass(context, &context.model.margin, detail(context, floor, thorough), seed, EFFORT);
        let rarer = estimate.failure.yes.min(estimate.failure.no);
        if rarer > floor / 10.0
            || floor <= least.max(1e-290)
            || costly && rarer == 0.0 && floor < 1e-20
            || costly && floor < 1e-60
        {
            return if estimate.relative_error == ROUGH {
                checked(context, estimate, floor, seed)
            } else {
                estimate
            };
        }
        // A power of ten, so that the scenarios of a sweep share their tables.
        floor =
            if rarer > 1e-6 * floor { 10_f64.powf(rarer.log10().floor()) } else { floor.powi(3) }
                .max(1e-290);
    }
}

/// A rough estimate, or a sampled one if the two disagree.
fn checked(context: &Context<'_>, rough: Estimate, floor: f64, seed: u64) -> Estimate {
    let (failure, relative_error) = plain::sample(context, floor, seed);
    let flip = failure.yes > failure.no;
    let miss = (rough.failure.not_if(flip).yes / failure.not_if(flip).yes - 1.0).abs();
    if relative_error < 0.5 && miss > ROUGH + 2.0 * relative_error {
        return Estimate { failure, relative_error, sampled: true, undefined: rough.undefined };
    }
    rough
}

/// The chance that `margin` fails, to a few digits if it is above `floor`.
pub(super) fn roughly(context: &Context<'_>, margin: &Expr, seed: u64, floor: f64) -> f64 {
    pass(context, margin, detail(context, floor.clamp(1e-290, 1e-7), false), seed, EFFORT / 8.0)
        .0
        .failure
        .yes
}

/// Also says whether another pass would be costly.
fn pass(
    context: &Context<'_>,
    margin: &Expr,
    detail: Detail,
    seed: u64,
    effort: f64,
) -> (Estimate, bool) {
    let root = context.plan(margin, detail.reach);
    let reduced = Reduced::new(context, &root, detail.reach, 1);
    let core = Core::new(&reduced, &Folder { context, detail });
    let nest = Nest::new(&core, detail);
    let costly = nest.as_ref().is_none_or(|nest| nest.dimensions() > 1)
        || core.laws.iter().any(|law| law.rough);
    let even = (!detail.thorough).then(|| trapezoid::integrate(&core, detail.reach)).flatten();
    let adaptive =
        || Some(nest.as_ref()?.integrate(even.map(|found| found.0))).filter(|found| found.1 < 3e-3);
    let integrated =
        even.filter(|found| found.1 < if nest.is_some() { 1e-5 } else { 3e-4 }).or_else(adaptive);
    let (shortfall, error) = integrated.unwrap_or_else(|| {
        Sampler::new(&core, seed, effort).estimate(1.8e-3 * (EFFORT / effort).sqrt())
    });
    let undefined = core.laws.iter().fold(Chance::NEVER, |any, law| any.or(law.undefined));
    let tabulated = context.continuous_count() > 1
        || margin.nodes.iter().any(|node| matches!(node.op, Op::Apply(_) | Op::Largest(_)));
    let folding = if core.laws.iter().any(|law| law.rough) {
        ROUGH
    } else if tabulated {
        3e-5
    } else {
        1e-9
    };
    let mut ranges = Vec::new();
    if !reduced.core.nodes.is_empty() {
        reduced.core.enclose(
            |input| crate::rigorous::Interval { doubtful: false, ..reduced.inputs[input].range() },
            &mut ranges,
        );
    }
    let settled =
        reduced.tests.iter().filter_map(|test| test.node).all(|node| !ranges[node].doubtful);
    // A variable that is narrow beside its size has few digits of its own in a double.
    let spans = context.model.used().filter_map(|index| {
        context.variable(index).distribution().map(|_| context.variable(index).range(1.0))
    });
    let rounding = spans
        .map(|span| 100.0 * f64::EPSILON * span.magnitude() / (span.hi - span.lo))
        .fold(0.0, f64::max);
    let (relative_error, sampled) =
        (error.max(folding).max(rounding.min(1.0)), integrated.is_none());
    (
        Estimate {
            failure: undefined.or(shortfall),
            relative_error,
            sampled,
            undefined: settled.then_some(undefined.yes),
        },
        costly,
    )
}

impl Landscape for Core<'_> {
    type Scratch = Point;

    fn dimensions(&self) -> usize {
        self.laws.len()
    }

    fn branches(&self) -> usize {
        self.reduced.event.branches().len()
    }

    fn cost(&self) -> usize {
        self.reduced.core.nodes.len()
    }

    fn scratch(&self) -> Point {
        self.point()
    }

    fn margin(&self, scores: &[f64], branch: Option<usize>, point: &mut Point) -> f64 {
        point
            .x
            .iter_mut()
            .zip(&self.laws)
            .zip(scores)
            .for_each(|((x, law), &z)| *x = law.at_score(z));
        Core::margin(self, point, branch.map(|branch| &self.reduced.event.branches()[branch]))
    }
}

/// The distribution of `expr`, with NaN for its undefined mass. `None` if too many parts are entangled.
pub(super) fn distribution(context: &Context<'_>, expr: &Expr) -> Option<Result<Arc<Ugf>>> {
    const TERMS: usize = 4096;
    let detail = detail(context, 1e-10, false);
    let root = context.plan(expr, detail.reach);
    if let Some(ugf) = context.exact(&root) {
        return Some(Ok(ugf));
    }
    let foldable = context.foldable(&root, 1);
    let (outer, _, inputs) = root.part.plan.expr.extract(&[root.id], |id| foldable[id]);
    let steps = *[0, TERMS, 1000, 100].get(inputs.len())?;
    let folder = Folder { context, detail };
    let laws: Vec<Arc<Law>> = inputs.iter().map(|&id| folder.law(&root.at(id))).collect();
    let points = |law: &Arc<Law>| match law.atoms() {
        Some(ugf) if ugf.non_finite().is_none() => ugf.compress(steps, Compression::Moments),
        Some(ugf) => Ok((**ugf).clone()),
        None => Ok(law.on_grid(detail.reach.min(steps as f64 / 15.0), steps)),
    };
    let compose = || {
        let operands: Vec<Ugf> = laws.iter().map(points).collect::<Result<_>>()?;
        let on = |x: &[f64]| outer.eval(x, Rounding::Decimal, &mut Vec::new());
        let mut whole = Ugf::tuples(&operands.iter().collect::<Vec<_>>(), on, None)?;
        if whole.non_finite().is_none() && inputs.len() > 1 {
            whole = whole.compress(TERMS, Compression::Moments)?;
        }
        let undefined = laws.iter().fold(Chance::NEVER, |any, law| any.or(law.undefined));
        Ok(Arc::new(Ugf::blend([(&whole, undefined.no), (&Ugf::certain(f64::NAN), undefined.yes)])))
    };
    Some(compose())
}
