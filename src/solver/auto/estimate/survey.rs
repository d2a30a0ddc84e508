//! What quadrature learns of a core before it starts: which axis to put innermost, which tests can leap, and
//! where small regions lie. All of it is advice, which changes the cost and what is noticed.

use std::collections::VecDeque;
use std::sync::Arc;

use super::core::Core;
use crate::Ugf;
use crate::distribution::{gaussian, generator};
use crate::formula::Op;
use crate::numeric::{Function, grid, sort_by_number};
use crate::rigorous::Interval;
use crate::solver::tuning::estimate as tuning;

/// How often a line along an axis crosses into failure, less how often the margin turns on it. The best axis
/// goes innermost, since its roots then move smoothly with the others.
pub(super) fn straightness(core: &Core<'_>, reach: f64, law: usize) -> i32 {
    let (mut point, mut rng) = (core.point(), generator(0, 0));
    let mut line = || {
        for (x, law) in point.x.iter_mut().zip(&core.laws) {
            *x = law.at_score(tuning::SURVEY_SPREAD * gaussian(&mut rng));
        }
        let margin = |z: f64| {
            point.x[law] = core.laws[law].at_score(z);
            core.margin(&mut point, None)
        };
        let margins: Vec<f64> = grid(-reach, reach, tuning::SURVEY_STEPS).map(margin).collect();
        let turns = margins.windows(3).filter(|m| (m[1] - m[0]) * (m[2] - m[1]) < 0.0).count();
        i32::from(margins.windows(2).any(|m| (m[0] <= 0.0) != (m[1] <= 0.0))) - turns as i32
    };
    (0..tuning::SURVEY_LINES).map(|_| line()).sum()
}

/// The tests whose chance may leap within a short way: those decided outright, and all if the core has a pole,
/// a branch or a fold about zero.
pub(super) fn abrupt_tests(core: &Core<'_>) -> Vec<usize> {
    let (expr, mut ranges) = (&core.reduced.core, Vec::new());
    if !expr.nodes.is_empty() {
        expr.enclose(|input| core.reduced.inputs[input].range(), &mut ranges);
    }
    let is_rough = expr.nodes.iter().zip(&ranges).any(|(node, range)| match node.op {
        Op::Variable(_) => false,
        Op::If { .. } => true,
        Op::Apply(Function::Abs | Function::Power(_)) => {
            !range.is_tame() || ranges[node.args[0]].contains(0.0)
        }
        _ => !range.is_tame(),
    });
    if is_rough { (0..core.reduced.tests.len()).collect() } else { core.sharp_tests().collect() }
}

/// The edges, by axis, of each test's boundary. A small region that lies between nodes gets its own panel.
pub(super) fn islands(
    core: &Core<'_>,
    reach: f64,
    continuous: &[usize],
    discrete: &[(usize, Arc<Ugf>)],
) -> Vec<(usize, f64)> {
    let (mut point, mut edges) = (core.point(), Vec::new());
    discrete.iter().for_each(|(law, ugf)| point.x[*law] = ugf.mean());
    for test in
        core.sharp_tests().take(tuning::ISLAND_TESTS).filter(|_| !core.reduced.core.is_opaque())
    {
        let mut boxes = VecDeque::from([(vec![(-reach, reach); continuous.len()], 0)]);
        for _ in 0..tuning::ISLAND_BOXES {
            let Some((mut sides, depth)) = boxes.pop_front() else { break };
            let side = |law: usize, x: f64| {
                let axis = continuous.iter().position(|&other| other == law);
                axis.map_or(Interval::point(x), |axis| {
                    core.laws[law].between(sides[axis].0, sides[axis].1)
                })
            };
            if core.decide(&mut point, side, Some(test)).is_none() {
                let axis = depth % continuous.len();
                let (from, to) = sides[axis];
                for half in [(from, from.midpoint(to)), (from.midpoint(to), to)] {
                    sides[axis] = half;
                    boxes.push_back((sides.clone(), depth + 1));
                }
            }
        }
        for axis in 0..continuous.len() {
            let mut spans: Vec<(f64, f64)> = boxes.iter().map(|entry| entry.0[axis]).collect();
            sort_by_number(&mut spans, |span| span.0);
            spans.dedup_by(|next, kept| {
                let touches = next.0 <= kept.1;
                kept.1 = if touches { kept.1.max(next.1) } else { kept.1 };
                touches
            });
            let narrow = spans
                .into_iter()
                .filter(|span| span.1 - span.0 < tuning::ISLAND_WIDTH)
                .take(tuning::MOST_ISLANDS);
            edges.extend(narrow.flat_map(|span| [(axis, span.0), (axis, span.1)]));
        }
    }
    edges
}
