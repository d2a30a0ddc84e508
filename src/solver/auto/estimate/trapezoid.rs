//! The trapezoid rule in normal scores, which converges exponentially on a smooth core.
//!
//! Two grids with unrelated steps are summed, and their difference is the error that is reported.

use super::inspect::abrupt_tests;
use super::integrand::{Integrand, Point};
use crate::numeric::{Chance, normal};
use crate::parallel;

/// A grid in more dimensions would take longer than sampling.
pub(super) const MOST_DIMENSIONS: usize = 4;
/// The steps of the coarse and the fine grid, in scores. They share no multiple with each other or with a round number,
/// so no ripple falls into step with both.
const STEPS: [f64; 2] = [0.409_3, 0.243_7];
/// The same in four dimensions, where a finer grid would take seconds.
const STEPS_IN_FOUR: [f64; 2] = [0.587_1, 0.409_3];
/// The reach that keeps a grid of three dimensions under a million nodes.
const MOST_REACH_IN_THREE: f64 = 14.0;
/// The reach that keeps one of four dimensions under two million.
const MOST_REACH_IN_FOUR: f64 = 10.0;
/// The size of core for which those take under a second.
const MOST_NODES_IN_FOUR: usize = 100;
/// The fine grid leaves out nodes whose density is under this share of the coarse result: a thousandth of the
/// tolerance.
const NEGLIGIBLE_DENSITY: f64 = 1e-8;
/// Rows of the grid that one thread takes at a time: enough to outweigh handing them over.
const ROWS_PER_TASK: usize = 4;

/// A law, with the score, value and weight of each of its nodes.
type GridAxis = (usize, Vec<(f64, f64, f64)>);

/// The chance of failure, and how far a coarser grid is from its smaller side, relative to that. `None`
/// unless the core is smooth, continuous, and of two to four dimensions.
pub(super) fn integrate(integrand: &Integrand<'_>, reach: f64) -> Option<(Chance, f64)> {
    let laws: Vec<usize> =
        (0..integrand.laws.len()).filter(|&law| !integrand.is_integrated(law)).collect();
    let continuous = laws.iter().all(|&law| integrand.laws[law].atoms().is_none());
    let affordable = laws.len() == 2
        || laws.len() == 3 && reach < MOST_REACH_IN_THREE
        || laws.len() == 4
            && reach < MOST_REACH_IN_FOUR
            && integrand.reduced.core.nodes.len() < MOST_NODES_IN_FOUR;
    (continuous && affordable && abrupt_tests(integrand).is_empty()).then_some(())?;
    let steps = if laws.len() == 4 { STEPS_IN_FOUR } else { STEPS };
    let coarse = on_grid(integrand, &laws, steps[0], reach);
    let radius = (-2.0 * (NEGLIGIBLE_DENSITY * coarse.rarer()).ln()).sqrt().min(reach);
    let fine = on_grid(integrand, &laws, steps[1], radius);
    let flip = fine.yes > fine.no;
    let error = (coarse.not_if(flip).yes / fine.rarer() - 1.0).abs().min(1.0);
    Some((Chance::small(fine.rarer()).not_if(flip), error))
}

/// Sums over the nodes within `radius` of the origin.
fn on_grid(integrand: &Integrand<'_>, laws: &[usize], step: f64, radius: f64) -> Chance {
    let count = (radius / step) as i32;
    let axis = |&law: &usize| {
        let node = |z: f64| (z, integrand.laws[law].at_score(z), step * normal::pdf(z));
        (law, (-count..=count).map(|i| node(step * f64::from(i))).collect())
    };
    let axes: Vec<GridAxis> = laws.iter().map(axis).collect();
    let (law, nodes) = &axes[0];
    let rows = |nodes: &[(f64, f64, f64)]| {
        (within(integrand, *law, nodes, &axes[1..], radius * radius, &mut integrand.point()), 1.0)
    };
    Chance::mixed(parallel::map_chunks(nodes, ROWS_PER_TASK, rows))
}

fn within(
    integrand: &Integrand<'_>,
    law: usize,
    nodes: &[(f64, f64, f64)],
    inner: &[GridAxis],
    room: f64,
    point: &mut Point,
) -> Chance {
    Chance::mixed(nodes.iter().filter(|node| node.0 * node.0 <= room).map(|&(z, x, weight)| {
        point.x[law] = x;
        let chance = match inner {
            [] => integrand.failure(point),
            [(law, nodes), inner @ ..] => {
                within(integrand, *law, nodes, inner, room - z * z, point)
            }
        };
        (chance, weight)
    }))
}
