//! The estimate: factors are folded into tables, and the core that is left is integrated or sampled.

mod core;
mod curve;
mod fold;
mod law;
mod line;
mod map;
mod mixture;
mod quadrature;
mod sampling;
mod survey;
mod trapezoid;

use std::sync::Arc;

pub(in crate::model) use law::Law;

use self::core::{Core, Point};
use super::context::Context;
use super::reduce::Reduced;
use crate::formula::{Expr, Op, Rounding};
use crate::model::variable::Form;
use crate::model::{Memory, Model};
use crate::numeric::Chance;
use crate::{Compression, Result, Ugf};
use curve::Detail;
use fold::Folder;
use mixture::Tally;
use quadrature::Nest;
use sampling::{Landscape, Sampler};

/// The work that sampling may spend, in evaluations of one node.
const EFFORT: f64 = 3e8;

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

/// Estimates the chance that `margin` fails. Tails are followed further until they cover the answer,
/// or reach `least`.
pub(super) fn estimate(
    context: &Context<'_>,
    margin: &Expr,
    seed: u64,
    least: f64,
    thorough: bool,
) -> Estimate {
    let mut floor = 1e-7;
    loop {
        let (estimate, costly) =
            pass(context, margin, detail(context, floor, thorough), seed, EFFORT);
        let rarer = estimate.failure.yes.min(estimate.failure.no);
        if rarer > floor / 10.0
            || floor <= least.max(1e-290)
            || costly && rarer == 0.0 && floor < 1e-20
            || costly && floor < 1e-60
        {
            return estimate;
        }
        // A power of ten, so that the scenarios of a sweep share their tables.
        floor =
            if rarer > 1e-6 * floor { 10_f64.powf(rarer.log10().floor()) } else { floor.powi(3) }
                .max(1e-290);
    }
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
        1e-2
    } else if tabulated {
        3e-5
    } else {
        1e-9
    };
    let mut ranges = Vec::new();
    if !reduced.core.nodes.is_empty() {
        reduced.core.enclose(
            |input| crate::formula::Interval { doubtful: false, ..reduced.inputs[input].range() },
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

/// The model's own variables, each with its index, and its margin as it was written.
struct Plain<'a> {
    model: &'a Model,
    laws: Vec<(usize, Law)>,
    rounding: Rounding,
}

impl Landscape for Plain<'_> {
    type Scratch = (Vec<f64>, Vec<f64>);

    fn dimensions(&self) -> usize {
        self.laws.len()
    }

    fn branches(&self) -> usize {
        0
    }

    fn cost(&self) -> usize {
        self.model.margin.nodes.len()
    }

    fn scratch(&self) -> Self::Scratch {
        (vec![0.0; self.model.variables.len()], Vec::new())
    }

    fn margin(&self, scores: &[f64], _: Option<usize>, (x, values): &mut Self::Scratch) -> f64 {
        self.laws.iter().zip(scores).for_each(|((index, law), &z)| x[*index] = law.at_score(z));
        let margin = self.model.margin.eval(x, self.rounding, values);
        if margin.is_nan() { f64::NEG_INFINITY } else { margin }
    }
}

/// The variables' normal scores, given the rarer outcome.
pub(in crate::model) struct Scores {
    /// For each variable, its index, mean and mean square.
    pub(in crate::model) moments: Vec<(usize, f64, f64)>,
    /// The number of samples that these are worth.
    pub(in crate::model) effective: f64,
}

/// `None` if the rarer outcome was not found.
pub(in crate::model) fn failure_scores(model: &Model) -> Option<Scores> {
    let memory = Memory::default();
    let context = Context::new(model, &memory);
    let folder = Folder { context: &context, detail: detail(&context, 1e-12, false) };
    let law = |index: usize| match model.variables[index].form() {
        Form::Discrete(ugf) => Law::discrete(ugf),
        Form::Continuous(distribution) if distribution.is_quick() => Law::exact(distribution),
        Form::Continuous(distribution) => folder.table(distribution),
    };
    let laws: Vec<(usize, Law)> = model.used().map(|index| (index, law(index))).collect();
    (!laws.is_empty()).then_some(())?;
    let plain = Plain { model, laws, rounding: model.rounding() };
    let (_, hits) =
        Sampler::new(&plain, 0, (EFFORT / 8.0).min(3e6 * plain.laws.len() as f64)).adapt()?;
    let unit = hits.iter().map(|hit| hit.1).reduce(f64::max).filter(|&unit| unit > 0.0)?;
    let mut tally = Tally::new(plain.laws.len());
    hits.iter().for_each(|(scores, weight)| tally.add(scores, weight / unit));
    let moments = plain
        .laws
        .iter()
        .enumerate()
        .map(|(axis, law)| (law.0, tally.moments(axis).0, tally.moments(axis).1));
    Some(Scores { moments: moments.collect(), effective: tally.effective() })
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
