//! How much of an estimate rests on differences that doubles cannot resolve.
//!
//! In: a model and its estimate. Out: the mass where rounding hides the margin's sign, relative to the rarer
//! outcome. It is measured along a few lines near the medians, in normal scores, with the margin evaluated
//! over intervals. So it is an estimate too, and costs a few dozen evaluations.

use super::curve::LARGEST;
use crate::formula::Expr;
use crate::numeric::{Chance, grid, norm, normal, relative_to_least};
use crate::rigorous::Interval;
use crate::solver::auto::context::Context;
use crate::solver::tuning::estimate as tuning;

/// A normal score along a line, and whether the margin fails there, if that can be told.
type Probe = (f64, Option<bool>);

/// The mass along a line that fails, that is safe, and that is in doubt.
#[derive(Default)]
struct Masses {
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
/// wholly in a pole, as that of `x / y` or `1 / (x - y)`.
fn offset(index: usize) -> f64 {
    tuning::RESOLUTION_OFFSET / ((index + 2) as f64).ln()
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
    fn add(&mut self, from: Probe, to: Probe, masses: &mut Masses) {
        if from.1 == to.1 {
            let kind = from
                .1
                .map_or(&mut masses.undecided, |fails| &mut masses.decided[usize::from(fails)]);
            *kind += normal::mass(from.0, to.0);
        } else if to.0 - from.0 > tuning::RESOLUTION_WIDTH && self.probes_left > 0 {
            let middle = self.probe(from.0.midpoint(to.0));
            self.add(from, middle, masses);
            self.add(middle, to, masses);
        }
    }
}

/// The margin's gradient in normal scores, at the medians. Where it has none, or the variables are few, each
/// one's own axis as well.
fn directions(context: &Context<'_>) -> Vec<Vec<f64>> {
    let model = context.model;
    let spreads: Vec<f64> =
        model.variables.iter().map(|variable| variable.range(1.0)).map(|r| r.hi - r.lo).collect();
    let slopes = model.margin.gradient(&model.medians(), &spreads).1;
    let mut gradient: Vec<f64> =
        slopes.iter().zip(&spreads).map(|(slope, spread)| slope * spread).collect();
    let (length, count) = (norm(&gradient), model.used().count());
    if length.is_normal() {
        gradient.iter_mut().for_each(|slope| *slope /= length);
    } else {
        gradient.fill((count as f64).sqrt().recip());
    }
    let axis = |index: usize| (0..spreads.len()).map(|i| f64::from(u8::from(i == index))).collect();
    let most =
        if length.is_normal() { tuning::RESOLUTION_AXES } else { tuning::RESOLUTION_AXES_IF_FLAT };
    [gradient]
        .into_iter()
        .chain(model.used().filter(|_| (2..=most).contains(&count)).map(axis))
        .collect()
}

/// The share of the rarer side of `failure` that rounding leaves in doubt, up to 1.
pub(in crate::solver::auto) fn unresolved_share(context: &Context<'_>, failure: Chance) -> f64 {
    let rarer = failure.yes.min(failure.no);
    if context.model.margin.is_opaque() || context.continuous_count() == 0 {
        return 0.0;
    }
    let reach = context.reach(tuning::RESOLUTION_TAIL * rarer);
    let root = context.plan(&context.model.margin, reach);
    let share = |direction: Vec<f64>| {
        let margin = &root.part.plan.expr;
        let mut ray = Ray {
            context,
            margin,
            direction,
            ranges: Vec::new(),
            probes_left: tuning::RESOLUTION_PROBES,
        };
        let probes: Vec<Probe> =
            grid(-reach, reach, tuning::RESOLUTION_STEPS).map(|score| ray.probe(score)).collect();
        let mut masses = Masses::default();
        probes.windows(2).for_each(|pair| ray.add(pair[0], pair[1], &mut masses));
        // A line can hold more of the rarer outcome than the whole space does, and then overstates its edge too.
        let size = masses.decided[0].min(masses.decided[1]).max(rarer);
        relative_to_least(masses.undecided, size)
    };
    directions(context).into_iter().map(share).fold(0.0, f64::max)
}
