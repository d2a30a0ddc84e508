//! Measures how much of an estimate rests on differences that doubles cannot resolve.
//!
//! The margin is evaluated by interval arithmetic at points along a few lines near the medians, in normal scores. The
//! mass where its sign is undecided is compared with that of the rarer outcome. So this is an estimate too, from a few
//! dozen evaluations.

use super::cdf_table::LARGEST;
use crate::formula::Expr;
use crate::numeric::{Chance, grid, norm, normal, relative_to_least};
use crate::rigorous::Interval;
use crate::solver::auto::context::Context;

/// Lines are followed until their tails hold this share of the answer, which is under any error that gets a warning.
const TAIL_SHARE: f64 = 1e-4;
/// The even steps along a line. An odd number keeps them off the medians, where ties and poles tend to be.
const STEPS: usize = 9;
/// About how far the lines pass from the medians, in normal scores: too little to change the masses along them.
const OFFSET: f64 = 1e-3;
/// A change of outcome is placed to within this in scores, which is finer than any error that is claimed.
const FINEST_WIDTH: f64 = 1e-9;
/// The most evaluations on one line: enough to place ten such changes.
const MOST_PROBES: usize = 300;
/// Each variable's own axis is followed too, if there are no more than this many.
const MOST_AXES: usize = 3;

/// A normal score along a line, and whether the margin fails there, if that can be told.
type Probe = (f64, Option<bool>);

/// The mass along a line that fails, that is safe, and that is undecided.
#[derive(Default)]
struct LineMasses {
    decided: [f64; 2],
    undecided: f64,
}

struct Ray<'a> {
    context: &'a Context<'a>,
    margin: &'a Expr,
    /// Each variable's score at one unit along the line.
    direction: Vec<f64>,
    ranges: Vec<Interval>,
    probes_left: usize,
}

/// A variable's score where the lines cross. Each has its own, since a line through the medians themselves may lie
/// wholly in a pole, as that of `x / y` or `1 / (x - y)`. No two are in a simple ratio, which the
/// variables' own scales could cancel.
fn offset(index: usize) -> f64 {
    OFFSET / (index as f64 + std::f64::consts::PI).ln()
}

impl Ray<'_> {
    fn probe(&mut self, score: f64) -> Probe {
        let value = |index: usize| {
            self.context
                .variable(index)
                .near_score(offset(index) + score * self.direction[index], LARGEST)
        };
        self.probes_left = self.probes_left.saturating_sub(1);
        (score, self.margin.enclose(value, &mut self.ranges).fails())
    }

    /// Closes in on each change between two probes. What lies between like probes is taken to be like them.
    fn add(&mut self, from: Probe, to: Probe, masses: &mut LineMasses) {
        if from.1 == to.1 {
            let kind = from
                .1
                .map_or(&mut masses.undecided, |fails| &mut masses.decided[usize::from(fails)]);
            *kind += normal::mass(from.0, to.0);
        } else if to.0 - from.0 > FINEST_WIDTH && self.probes_left > 0 {
            let middle = self.probe(from.0.midpoint(to.0));
            self.add(from, middle, masses);
            self.add(middle, to, masses);
        }
    }
}

/// The margin's gradient in normal scores, at the medians. Where the variables are few, each one's own axis as well.
fn directions(context: &Context<'_>) -> Vec<Vec<f64>> {
    let problem = context.problem;
    let spreads: Vec<f64> =
        problem.variables.iter().map(|variable| variable.range(1.0)).map(|r| r.hi - r.lo).collect();
    let slopes = problem.margin.gradient(&problem.medians(), &spreads).1;
    let mut gradient: Vec<f64> =
        slopes.iter().zip(&spreads).map(|(slope, spread)| slope * spread).collect();
    let (length, count) = (norm(&gradient), problem.used().count());
    if length.is_normal() {
        gradient.iter_mut().for_each(|slope| *slope /= length);
    } else {
        gradient.fill((count as f64).sqrt().recip());
    }
    let axis = |index: usize| (0..spreads.len()).map(|i| f64::from(u8::from(i == index))).collect();

    [gradient]
        .into_iter()
        .chain(problem.used().filter(|_| (2..=MOST_AXES).contains(&count)).map(axis))
        .collect()
}

/// The share of the rarer side of `failure` that rounding leaves undecided, up to 1.
pub(super) fn unresolved_share(context: &Context<'_>, failure: Chance) -> f64 {
    let rarer = failure.rarer();
    if context.problem.margin.is_opaque() || context.problem.continuous_count() == 0 {
        return 0.0;
    }
    let reach = context.reach(TAIL_SHARE * rarer);
    let root = context.plan(&context.problem.margin, reach);
    let share = |direction: Vec<f64>| {
        let margin = &root.formula.plan.expr;
        let mut ray =
            Ray { context, margin, direction, ranges: Vec::new(), probes_left: MOST_PROBES };
        let probes: Vec<Probe> = grid(-reach, reach, STEPS).map(|score| ray.probe(score)).collect();
        let mut masses = LineMasses::default();
        probes.windows(2).for_each(|pair| ray.add(pair[0], pair[1], &mut masses));
        // A line can hold more of the rarer outcome than the whole space does, and then overstates its edge too.
        let size = masses.decided[0].min(masses.decided[1]).max(rarer);
        relative_to_least(masses.undecided, size)
    };
    directions(context).into_iter().map(share).fold(0.0, f64::max)
}
