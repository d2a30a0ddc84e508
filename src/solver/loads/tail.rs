//! The chance that a load passes a level, and the hazard that goes with a chance, as operations of a formula.

use std::sync::Arc;

use crate::cache::{Fingerprint, fingerprint};
use crate::formula::{Map, Mapping, Rounding};
use crate::model::deviation_from_chord;
use crate::numeric::{Chance, grid};
use crate::rigorous::allowance::{COMBINED_LOAD, ELEMENTARY, SUMMATION};
use crate::rigorous::{Bounds, Interval, LinearBound};
use crate::solver::auto::{Law, TailBounds};
use crate::{Distribution, Ugf};

/// A line for a tabulated tail is fitted to so many steps, along each of which it is known only to be monotone.
const LINE_STEPS: usize = 8;
/// A line for a closed form takes six values of the cdf and two of the density, which cost this many of a table's.
const CLOSED_FORM_COST: usize = 3;
/// A table's slope is differenced over this share of the level's size.
const SLOPE_STEP: f64 = 1e-6;
/// The hazard of an event that is sure to fail. No exponential variable passes it, short of underflow.
const SURE_HAZARD: f64 = 750.0;

/// The distribution of a load, or of a formula of loads alone.
pub(super) enum Load {
    Continuous(Distribution),
    /// With the chance of being among the first so many terms.
    Discrete(Arc<Ugf>, Vec<Chance>),
    /// Without bounds, the table is taken as exact. That will do for an estimate.
    Folded(Arc<Law>, Option<Box<TailBounds>>),
}

/// The chance that the load is at a level or beyond it.
struct Tail {
    load: Arc<Load>,
    is_upper: bool,
}

/// `key` identifies the load.
pub(super) fn tail(key: Fingerprint, load: Arc<Load>, is_upper: bool) -> Map {
    Map::new(fingerprint(&("tail", key, is_upper)), Tail { load, is_upper })
}

impl Tail {
    /// Bounds on the tail's probability at one level, which allow for the error of computing it.
    fn bounds(&self, level: f64) -> Bounds {
        let chance = self.value(level, Rounding::Binary);
        match &*self.load {
            Load::Continuous(own) => {
                let (least, greatest) = own.support();
                let underflow =
                    if least < level && level < greatest { own.absolute_accuracy() } else { 0.0 };
                let error = (2.0 * own.accuracy() + COMBINED_LOAD) * chance + underflow;
                Bounds { lo: (chance - error).max(0.0), hi: (chance + error).min(1.0) }
            }
            Load::Folded(_, Some(bounds)) => bounds.beyond(level, self.is_upper),
            Load::Discrete(..) | Load::Folded(_, None) => {
                Bounds { lo: chance * (1.0 - SUMMATION), hi: (chance * (1.0 + SUMMATION)).min(1.0) }
            }
        }
    }

    fn sign(&self) -> f64 {
        if self.is_upper { -1.0 } else { 1.0 }
    }
}

impl Mapping for Tail {
    fn value(&self, level: f64, _: Rounding) -> f64 {
        let below = match &*self.load {
            Load::Continuous(own) => own.below(level),
            Load::Discrete(ugf, cumulative) if self.is_upper => cumulative[ugf.count_below(level)],
            Load::Discrete(ugf, cumulative) => cumulative[ugf.count_up_to(level)],
            Load::Folded(law, _) => law.below(level),
        };
        below.not_if(self.is_upper).yes.min(1.0)
    }

    fn slope(&self, level: f64) -> f64 {
        match &*self.load {
            Load::Continuous(own) => self.sign() * own.pdf(level),
            Load::Discrete(..) => 0.0,
            Load::Folded(..) => {
                let step = SLOPE_STEP * level.abs().max(f64::MIN_POSITIVE.sqrt());
                (self.value(level + step, Rounding::Binary)
                    - self.value(level - step, Rounding::Binary))
                    / (2.0 * step)
            }
        }
    }

    fn image(&self, range: Interval) -> Interval {
        // A discrete load ties with a level that is a decimal.
        let atom = range.atom().filter(|_| matches!(*self.load, Load::Discrete(..)));
        let near = atom.map_or(range.nearby(), Interval::point);
        let (nearest, farthest) =
            if self.is_upper { (near.lo, near.hi) } else { (near.hi, near.lo) };
        Interval::new(self.bounds(farthest).lo, self.bounds(nearest).hi)
    }

    fn line(&self, range: Interval) -> Option<LinearBound> {
        let at = |level: f64| (level, self.image(Interval::new(level, level).nearby()));
        let (first, last) = (at(range.lo), at(range.hi));
        let Load::Continuous(own) = &*self.load else {
            // Between two levels the tail is within the hull of its values at both, and a line is extreme at one.
            let levels: Vec<_> = grid(range.lo, range.hi, LINE_STEPS).map(at).collect();
            let steps = levels
                .windows(2)
                .flat_map(|ends| [0, 1].map(|i| (ends[i].0, ends[0].1.hull(ends[1].1))));
            return LinearBound::through(first, steps, last);
        };
        let chord = LinearBound::through(first, std::iter::empty(), last)?;
        let deviation = deviation_from_chord(
            first.1.hull(last.1),
            own.density_over(range.nearby()),
            range.hi - range.lo,
        );
        Some(LinearBound { start: chord.start.plus(Interval::new(-deviation, deviation)), ..chord })
    }

    fn slopes(&self, _: Interval) -> Interval {
        if self.is_upper {
            Interval::new(f64::NEG_INFINITY, 0.0)
        } else {
            Interval::new(0.0, f64::INFINITY)
        }
    }

    fn has_levels(&self) -> bool {
        match &*self.load {
            Load::Continuous(own) => own.support() != (f64::NEG_INFINITY, f64::INFINITY),
            _ => true,
        }
    }

    fn may_be_abrupt(&self) -> bool {
        matches!(*self.load, Load::Discrete(..))
    }

    fn cost(&self) -> usize {
        if matches!(*self.load, Load::Continuous(_)) { CLOSED_FORM_COST } else { LINE_STEPS }
    }
}

/// −ln(1 − p), so that the chances of surviving several events add up.
struct Hazard;

pub(super) fn hazard() -> Map {
    Map::new(fingerprint(&"hazard"), Hazard)
}

impl Mapping for Hazard {
    fn value(&self, p: f64, _: Rounding) -> f64 {
        (-(-p.clamp(0.0, 1.0)).ln_1p()).min(SURE_HAZARD)
    }

    fn slope(&self, p: f64) -> f64 {
        if p < 1.0 { (1.0 - p).recip() } else { 0.0 }
    }

    fn image(&self, range: Interval) -> Interval {
        let [lo, hi] =
            [range.nearby().lo, range.nearby().hi].map(|p| self.value(p, Rounding::Binary));
        Interval::new(lo, hi).rounded(ELEMENTARY, (0.0, SURE_HAZARD))
    }

    fn line(&self, range: Interval) -> Option<LinearBound> {
        let near = Some(range.nearby()).filter(|near| near.hi < 1.0)?;
        let [first, last] = [range.lo, range.hi].map(|p| (p, self.image(Interval::new(p, p))));
        let chord = LinearBound::through(first, std::iter::empty(), last)?;
        let gentlest = if near.lo < 0.0 { 0.0 } else { self.slope(near.lo) };
        let slopes = Interval::new(gentlest, self.slope(near.hi).max(1.0)).widened(ELEMENTARY);
        let deviation =
            deviation_from_chord(first.1.hull(last.1), Some(slopes), range.hi - range.lo);
        Some(LinearBound { start: chord.start.plus(Interval::new(-deviation, deviation)), ..chord })
    }

    fn slopes(&self, _: Interval) -> Interval {
        Interval::new(0.0, f64::INFINITY)
    }

    /// A chance is seldom outside 0 to 1, where it would be level.
    fn may_be_abrupt(&self) -> bool {
        false
    }

    fn has_levels(&self) -> bool {
        true
    }
}
