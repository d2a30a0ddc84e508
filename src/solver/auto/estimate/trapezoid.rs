//! The trapezoid rule in normal scores, which converges exponentially on a smooth core.
//!
//! Two grids with unrelated steps are summed, and their difference is the error that is reported.

use super::core::{Core, Point};
use super::survey::abrupt_tests;
use crate::numeric::{Chance, normal};
use crate::parallel;
use crate::solver::tuning::estimate as tuning;

/// A law, with the score, value and weight of each of its nodes.
type Axis = (usize, Vec<(f64, f64, f64)>);

/// The chance of failure, and how far a coarser grid is from its smaller side, relative to that. `None`
/// unless the core is smooth, continuous, and of two to four dimensions.
pub(super) fn integrate(core: &Core<'_>, reach: f64) -> Option<(Chance, f64)> {
    let laws: Vec<usize> = (0..core.laws.len()).filter(|&law| !core.is_integrated(law)).collect();
    let continuous = laws.iter().all(|&law| core.laws[law].atoms().is_none());
    let affordable = laws.len() == 2
        || laws.len() == 3 && reach < tuning::TRAPEZOID_REACH_IN_THREE
        || laws.len() == 4
            && reach < tuning::TRAPEZOID_REACH_IN_FOUR
            && core.reduced.core.nodes.len() < tuning::TRAPEZOID_NODES;
    (continuous && affordable && abrupt_tests(core).is_empty()).then_some(())?;
    let (steps, smaller) =
        (tuning::TRAPEZOID_STEPS[laws.len() / 4], |chance: Chance| chance.yes.min(chance.no));
    let coarse = on_grid(core, &laws, reach, steps[0], reach + tuning::TRAPEZOID_OVERHANG);
    let radius = (-2.0 * (tuning::TRAPEZOID_NEGLIGIBLE * smaller(coarse)).ln())
        .sqrt()
        .min(reach + tuning::TRAPEZOID_OVERHANG);
    let fine = on_grid(core, &laws, reach, steps[1], radius);
    let flip = fine.yes > fine.no;
    let error = (coarse.not_if(flip).yes / smaller(fine) - 1.0).abs().min(1.0);
    Some((Chance::small(smaller(fine)).not_if(flip), error))
}

/// Sums over the nodes within `radius` of the origin.
fn on_grid(core: &Core<'_>, laws: &[usize], reach: f64, step: f64, radius: f64) -> Chance {
    let count = (reach.min(radius) / step) as i32;
    let axis = |&law: &usize| {
        let node = |z: f64| (z, core.laws[law].at_score(z), step * normal::pdf(z));
        (law, (-count..=count).map(|i| node(step * f64::from(i))).collect())
    };
    let axes: Vec<Axis> = laws.iter().map(axis).collect();
    let (law, nodes) = &axes[0];
    let rows = |nodes: &[(f64, f64, f64)]| {
        (within(core, *law, nodes, &axes[1..], radius * radius, &mut core.point()), 1.0)
    };
    Chance::mixed(parallel::map_chunks(nodes, tuning::TRAPEZOID_ROWS, rows))
}

fn within(
    core: &Core<'_>,
    law: usize,
    nodes: &[(f64, f64, f64)],
    inner: &[Axis],
    room: f64,
    point: &mut Point,
) -> Chance {
    Chance::mixed(nodes.iter().filter(|node| node.0 * node.0 <= room).map(|&(z, x, weight)| {
        point.x[law] = x;
        let chance = match inner {
            [] => core.failure(point),
            [(law, nodes), inner @ ..] => within(core, *law, nodes, inner, room - z * z, point),
        };
        (chance, weight)
    }))
}
