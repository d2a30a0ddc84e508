//! Cuts one axis where the outcome changes. Intervals isolate the roots, so no region along it is missed.
//!
//! In: a core with all laws but one fixed. Out: stretches of scores that cover the line once, each with its outcome.

use super::core::{Core, Point};
use crate::numeric::normal::mass;
use crate::numeric::{roots, sort_by_number};
use crate::rigorous::Interval;
use crate::solver::auto::reduce::Event;
use crate::solver::tuning::estimate as tuning;

pub(super) struct Line<'a> {
    pub(super) core: &'a Core<'a>,
    /// The other laws' values.
    pub(super) point: &'a mut Point,
    pub(super) law: usize,
    /// One test, or else the whole model.
    pub(super) only: Option<usize>,
    /// Within this width a change of sign is taken for a single root.
    pub(super) narrow: f64,
    /// How many more times to look between two points of one sign, and the mass that is not worth it.
    pub(super) spare: usize,
    pub(super) negligible: f64,
    /// In evaluations of one node.
    pub(super) work: f64,
}

impl Line<'_> {
    /// Passes `take` whether each stretch between two scores fails, and its ends.
    pub(super) fn cut(&mut self, from: f64, to: f64, take: &mut dyn FnMut(bool, f64, f64)) {
        let (core, law, only) = (self.core, self.law, self.only);
        self.work += tuning::INTERVAL_COST * core.reduced.core.nodes.len() as f64;
        let span = core.laws[law].between(from, to);
        let side = |input, x| if input == law { span } else { Interval::point(x) };
        if let Some(fails) = core.decide(self.point, side, only) {
            return take(fails, from, to);
        }
        if to - from < tuning::PROBED_WIDTH {
            let mut margin = |z: f64| {
                self.point.x[law] = core.laws[law].at_score(z);
                core.margin(self.point, only.map(Event::Test).as_ref())
            };
            let (first, last) = (margin(from), margin(to));
            if (first <= 0.0) != (last <= 0.0) && to - from < self.narrow {
                let root = roots::between(margin, (from, first), (to, last), tuning::ROOT_ERROR);
                take(first <= 0.0, from, root);
                return take(last <= 0.0, root, to);
            }
            if (first <= 0.0) == (last <= 0.0) {
                if self.spare == 0
                    || to - from < tuning::UNSEEN_WIDTH
                    || mass(from, to) < self.negligible
                {
                    return take(first <= 0.0, from, to);
                }
                self.spare -= 1;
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
        changes
            .flat_map(|pair| {
                [pair[1].0 - tuning::ROOT_CLEARANCE, pair[1].0 + tuning::ROOT_CLEARANCE]
            })
            .collect()
    }
}
