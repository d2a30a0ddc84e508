//! Inspects a core before quadrature starts: which axis to put innermost, which tests can jump, and where small regions
//! of failure ("islands") lie, by interval bisection. All of it is advice, which changes the cost and what is noticed.

use std::collections::VecDeque;
use std::sync::Arc;

use super::integrand::{Integrand, Point};
use crate::Ugf;
use crate::formula::Op;
use crate::numeric::random::{gaussian, generator};
use crate::numeric::{Function, grid, sort_by_number};
use crate::rigorous::Interval;

/// The random lines that rate an axis. A wrong choice costs only time, so a few will do.
const RATING_LINES: usize = 32;
/// Their standard deviation in scores, which takes them towards where failures are.
const RATING_SPREAD: f64 = 1.5;
/// The steps along each: about one to a unit of score.
const RATING_STEPS: usize = 20;
/// The most tests that are searched for islands, which bounds the time for a large system.
const ISLAND_TESTS: usize = 16;
/// The boxes for each search: under a millisecond.
const ISLAND_BOXES: usize = 600;
/// A region narrower than this in scores could lie between the nodes of a panel.
const ISLAND_WIDTH: f64 = 2.0;
/// The most islands on one axis that get their own panels, each of which multiplies the cost.
const MOST_ISLANDS: usize = 4;
/// How often the search may close in on each. Once narrows it some thirtyfold.
const ISLAND_ZOOMS: usize = 4;

/// How often a line along an axis crosses into failure, less how often the margin turns on it. The best axis
/// goes innermost, since its roots then move smoothly with the others.
pub(super) fn straightness(integrand: &Integrand<'_>, reach: f64, law: usize) -> i32 {
    let (mut point, mut rng) = (integrand.point(), generator(0, 0));
    let mut line = || {
        for (x, law) in point.x.iter_mut().zip(&integrand.laws) {
            *x = law.at_score(RATING_SPREAD * gaussian(&mut rng));
        }
        let margin = |z: f64| {
            point.x[law] = integrand.laws[law].at_score(z);
            integrand.margin(&mut point, None)
        };
        let margins: Vec<f64> = grid(-reach, reach, RATING_STEPS).map(margin).collect();
        let turns = margins.windows(3).filter(|m| (m[1] - m[0]) * (m[2] - m[1]) < 0.0).count();
        i32::from(margins.windows(2).any(|m| (m[0] <= 0.0) != (m[1] <= 0.0))) - turns as i32
    };
    (0..RATING_LINES).map(|_| line()).sum()
}

/// The tests whose chance may jump, or nearly so: those decided outright, and all if the core has a pole,
/// a branch or a kink at zero.
pub(super) fn abrupt_tests(integrand: &Integrand<'_>) -> Vec<usize> {
    let (expr, inputs) = (&integrand.reduced.core, &integrand.reduced.inputs);
    let ranges = integrand.reduced.node_ranges(|input| inputs[input].range());
    let is_rough = expr.nodes.iter().zip(&ranges).any(|(node, range)| match node.op {
        Op::Variable(_) => false,
        Op::If { .. } => true,
        Op::Map(ref map) if map.may_be_abrupt() => true,
        Op::Apply(Function::Abs | Function::Power(_)) => {
            !range.is_bounded() || ranges[node.args[0]].contains(0.0)
        }
        _ => !range.is_bounded(),
    });
    if is_rough {
        (0..integrand.reduced.tests.len()).collect()
    } else {
        integrand.sharp_tests().collect()
    }
}

/// The edges, by axis, of the boundary of each `abrupt` test. A small region that lies between nodes gets its own
/// panel.
pub(super) fn islands(
    integrand: &Integrand<'_>,
    abrupt: &[usize],
    reach: f64,
    continuous: &[usize],
    discrete: &[(usize, Arc<Ugf>)],
) -> Vec<(usize, f64)> {
    let (mut point, mut edges) = (integrand.point(), Vec::new());
    discrete.iter().for_each(|(law, ugf)| point.x[*law] = ugf.mean());
    let whole = vec![(-reach, reach); continuous.len()];
    // An offset is taken at its least, where the region in which a test can fail is whole.
    for law in (0..integrand.laws.len()).filter(|&law| integrand.is_integrated(law)) {
        point.x[law] = integrand.laws[law].at_score(-reach);
    }
    // On a single axis, the line finds every edge of a sharp test by itself.
    let is_searched =
        |test: &usize| continuous.len() > 1 || integrand.sharp_tests().all(|sharp| sharp != *test);
    let tests = abrupt.iter().copied().filter(is_searched).take(ISLAND_TESTS);
    for test in tests.filter(|_| !integrand.reduced.core.is_opaque()) {
        let mut boundary = Boundary { integrand, continuous, test, point: &mut point };
        let boxes = boundary.within(whole.clone());
        for axis in 0..continuous.len() {
            let narrow =
                projections(&boxes, axis).into_iter().filter(|span| span.1 - span.0 < ISLAND_WIDTH);
            for span in narrow.take(MOST_ISLANDS) {
                let (from, to) = boundary.closer(whole.clone(), axis, span);
                edges.extend([(axis, from), (axis, to)]);
            }
        }
    }
    edges
}

/// A range of scores for each continuous axis.
type Sides = Vec<(f64, f64)>;

/// Where one test changes its outcome.
struct Boundary<'a> {
    integrand: &'a Integrand<'a>,
    continuous: &'a [usize],
    test: usize,
    point: &'a mut Point,
}

impl Boundary<'_> {
    /// Boxes that cover it.
    fn within(&mut self, sides: Sides) -> Vec<Sides> {
        let mut boxes = VecDeque::from([(sides, 0)]);
        for _ in 0..ISLAND_BOXES {
            let Some((mut sides, depth)) = boxes.pop_front() else { break };
            let side = |law: usize, x: f64| {
                let axis = self.continuous.iter().position(|&other| other == law);
                axis.map_or(Interval::point(x), |axis| {
                    self.integrand.laws[law].between(sides[axis].0, sides[axis].1)
                })
            };
            if self.integrand.decide(self.point, side, Some(self.test)).is_none() {
                let axis = depth % self.continuous.len();
                let (from, to) = sides[axis];
                for half in [(from, from.midpoint(to)), (from.midpoint(to), to)] {
                    sides[axis] = half;
                    boxes.push_back((sides.clone(), depth + 1));
                }
            }
        }
        boxes.into_iter().map(|entry| entry.0).collect()
    }

    /// Closes in on the part within a `span` of one axis, until that fills most of it. A region that is long on
    /// another axis uses up the boxes while they are still far wider than it is.
    fn closer(&mut self, mut sides: Sides, axis: usize, mut span: (f64, f64)) -> (f64, f64) {
        for _ in 0..ISLAND_ZOOMS {
            sides[axis] = span;
            let inner = projections(&self.within(sides.clone()), axis);
            let Some((first, last)) = inner.first().zip(inner.last()) else { break };
            let has_shrunk = last.1 - first.0 < (span.1 - span.0) / 2.0;
            span = (first.0, last.1);
            if !has_shrunk {
                break;
            }
        }
        span
    }
}

/// The separate stretches of one axis that the boxes cover, ascending.
fn projections(boxes: &[Sides], axis: usize) -> Vec<(f64, f64)> {
    let mut spans: Vec<(f64, f64)> = boxes.iter().map(|sides| sides[axis]).collect();
    sort_by_number(&mut spans, |span| span.0);
    spans.dedup_by(|next, kept| {
        let touches = next.0 <= kept.1;
        kept.1 = if touches { kept.1.max(next.1) } else { kept.1 };
        touches
    });
    spans
}
