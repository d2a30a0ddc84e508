//! Isolates the roots of the margin along one axis, by interval bisection, so that no region of failure on it is
//! missed.
//!
//! All the other laws are fixed. The result is stretches of scores that cover the line once, each with its outcome.

use super::integrand::{Integrand, Point};
use crate::numeric::normal::mass;
use crate::numeric::{roots, sort_by_number};
use crate::rigorous::Interval;
use crate::solver::auto::reduce::Event;

/// Within this width in scores, the outcome is read at the ends where intervals cannot decide it.
pub(super) const PROBED_WIDTH: f64 = 0.3;
/// The error of a root in scores, which leaves nine digits of a probability.
pub(super) const ROOT_ERROR: f64 = 1e-10;
/// A panel ends this far to each side of a root, so that its last node is on the right side.
const ROOT_CLEARANCE: f64 = 1e-9;
/// Two points of one sign that are nearer than this, in scores, are taken to have no root between them.
const FINEST_WIDTH: f64 = 1e-6;
/// What an interval costs for each node, where a number costs 1.
const INTERVAL_COST: f64 = 6.0;

pub(super) struct RootIsolation<'a> {
    pub(super) integrand: &'a Integrand<'a>,
    /// The other laws' values.
    pub(super) point: &'a mut Point,
    pub(super) law: usize,
    /// One test, or else the whole event.
    pub(super) only: Option<usize>,
    /// Within this width a change of sign is taken for a single root.
    pub(super) single_root_width: f64,
    /// How many more times to look between two points of one sign.
    pub(super) spare_looks: usize,
    /// A stretch of less probability than this is not worth a look.
    pub(super) negligible: f64,
    /// In evaluations of one node.
    pub(super) work: f64,
}

impl RootIsolation<'_> {
    /// Passes `take` whether each stretch between two scores fails, and its ends.
    pub(super) fn cut(&mut self, from: f64, to: f64, take: &mut dyn FnMut(bool, f64, f64)) {
        let (integrand, law, only) = (self.integrand, self.law, self.only);
        self.work += INTERVAL_COST * integrand.reduced.core.nodes.len() as f64;
        let span = integrand.laws[law].between(from, to);
        let side = |input, x| if input == law { span } else { Interval::point(x) };
        if let Some(fails) = integrand.decide(self.point, side, only) {
            return take(fails, from, to);
        }
        if to - from < PROBED_WIDTH {
            let mut margin = |z: f64| {
                self.point.x[law] = integrand.laws[law].at_score(z);
                integrand.margin(self.point, only.map(Event::Test).as_ref())
            };
            let (first, last) = (margin(from), margin(to));
            if (first <= 0.0) != (last <= 0.0) && to - from < self.single_root_width {
                let root = roots::between(margin, (from, first), (to, last), ROOT_ERROR);
                take(first <= 0.0, from, root);
                return take(last <= 0.0, root, to);
            }
            if (first <= 0.0) == (last <= 0.0) {
                if self.spare_looks == 0
                    || to - from < FINEST_WIDTH
                    || mass(from, to) < self.negligible
                {
                    return take(first <= 0.0, from, to);
                }
                self.spare_looks -= 1;
            }
        }
        let middle = from.midpoint(to);
        // The half nearer the centre holds more mass, so it has first call on the spare evaluations.
        let mut halves = [(from, middle), (middle, to)];
        halves.rotate_left(usize::from(middle <= 0.0));
        halves.into_iter().for_each(|(from, to)| self.cut(from, to, take));
    }

    /// A score just before and just after each change of outcome within ± `reach`.
    pub(super) fn jumps(&mut self, reach: f64) -> Vec<f64> {
        let mut stretches = Vec::new();
        self.cut(-reach, reach, &mut |fails, from, to| {
            stretches.extend((from < to).then_some((from, fails)));
        });
        sort_by_number(&mut stretches, |stretch| stretch.0);
        let changes = stretches.windows(2).filter(|pair| pair[0].1 != pair[1].1);
        changes.flat_map(|pair| [pair[1].0 - ROOT_CLEARANCE, pair[1].0 + ROOT_CLEARANCE]).collect()
    }
}
