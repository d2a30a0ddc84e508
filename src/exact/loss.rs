//! What the rest of a system requires of one part of it, as a distribution (the residual demand), and the loss of load
//! that this makes.
//!
//! The whole must meet the demand. A part of a sum must meet that less the other parts. A part of a minimum, or of any
//! k-out-of-n, must meet the same where the others leave it critical. All of these are sums of positive terms.

use std::sync::Arc;

use super::combine;
use crate::algebra::like;
use crate::formula::Op;
use crate::numeric::{Chance, sum};
use crate::rigorous::Interval;
use crate::{Result, Ugf};

/// The most pairs of terms in one step that has no lattice, which keeps within a gigabyte.
const MOST_PAIRS: f64 = 3e7;

/// A difference that is no short decimal keeps the rounding of the level that it came from, which may be far more than
/// the like-term rule forgives in it. So the level is first lowered by this share, and a sum that ties with it still
/// meets it.
const TIE: f64 = 8.0 * f64::EPSILON;

/// The system fails if the part is below `level`, or regardless with the chance `fails_regardless`. With the mass
/// that is left, it works regardless.
#[derive(Clone)]
pub(super) struct Requirement {
    pub(super) level: Arc<Ugf>,
    pub(super) fails_regardless: f64,
}

/// The chance that the system fails, as a function of one part's value: `at_best`, and every step whose level that is
/// below. Unlike a requirement's masses, a step is negative where the system gains by a lower value.
#[derive(Clone, Debug, Default)]
pub(crate) struct Loss {
    pub(crate) at_best: f64,
    /// Each level and its step, in any order.
    pub(crate) steps: Vec<(f64, f64)>,
}

impl Loss {
    pub(super) fn add(&mut self, other: &Self, weight: f64) {
        self.at_best += weight * other.at_best;
        self.steps.extend(other.steps.iter().map(|&(level, step)| (level, weight * step)));
    }

    /// The requirements, each with its sign, that this is the sum of.
    pub(super) fn requirements(&self) -> impl Iterator<Item = (f64, Requirement)> {
        [1.0, -1.0].into_iter().filter_map(|sign: f64| {
            let masses = self
                .steps
                .iter()
                .map(|&(level, step)| (level, sign * step))
                .filter(|term| term.1 > 0.0);
            let level = Arc::new(Ugf::from_terms(masses.collect()));
            (sign > 0.0 || !level.terms().is_empty()).then_some((
                sign,
                Requirement { level, fails_regardless: self.at_best * sign.max(0.0) },
            ))
        })
    }

    pub(crate) fn is_defined(&self) -> bool {
        !self.at_best.is_nan() && self.steps.iter().all(|step| !step.1.is_nan())
    }

    /// The loss at `from` less that at `to`.
    pub(crate) fn between(&self, from: f64, to: f64) -> f64 {
        let misses = |value: f64, level: f64| value < level && !like::alike(value, level);
        let (low, high, sign) = if from <= to { (from, to, 1.0) } else { (to, from, -1.0) };
        sign * sum(self
            .steps
            .iter()
            .filter(|step| misses(low, step.0) && !misses(high, step.0))
            .map(|step| step.1))
            + 0.0
    }

    /// By how much the expected loss of `part` exceeds `at_best`.
    pub(crate) fn excess(&self, part: &Ugf) -> f64 {
        let table = part.cumulative();
        sum(self.steps.iter().map(|&(level, step)| step * table[part.count_below(level)].yes))
    }

    /// The loss of a part within `range` that is added to an independent one, `other`.
    pub(crate) fn beside(&self, other: &Ugf, range: Interval) -> Result<Self> {
        let (mut loss, negated) = (Self::default(), [Arc::new(other.relabel(|x| -x))]);
        for (sign, requirement) in self.requirements() {
            loss.add(&requirement.less(&negated, range)?.into(), sign);
        }
        Ok(loss)
    }
}

impl From<Requirement> for Loss {
    fn from(requirement: Requirement) -> Self {
        Self { at_best: requirement.fails_regardless, steps: requirement.level.terms().to_vec() }
    }
}

impl Requirement {
    /// Settles the levels that a part within `range` always or never reaches.
    pub(super) fn new(level: &Ugf, fails_regardless: f64, range: Interval) -> Self {
        let (first, end) = (level.count_up_to(range.lo), level.count_up_to(range.hi));
        let beyond = sum(level.terms()[end..].iter().map(|term| term.1));
        let mut position = 0..;
        let kept = level.filter(|_| position.next().is_some_and(|at| (first..end).contains(&at)));
        Self { level: Arc::new(kept), fails_regardless: fails_regardless + beyond }
    }

    /// The requirement of the part within `range` that is added to the parts whose negations are `others`.
    pub(super) fn less(&self, others: &[Arc<Ugf>], range: Interval) -> Result<Self> {
        if self.level.terms().is_empty() {
            return Ok(self.clone());
        }
        let mut operands: Vec<Arc<Ugf>> =
            [self.level.clone()].into_iter().chain(others.iter().cloned()).collect();
        let values = operands.iter().flat_map(|operand| operand.values());
        if like::places(values.filter(|value| value.is_finite())).is_none() {
            operands[0] = Arc::new(self.level.relabel(|level| level * (1.0 - TIE.copysign(level))));
        }
        Ok(Self::new(
            &combine(&Op::Sum, &operands, crate::algebra::Summing::Fast, MOST_PAIRS)?,
            self.fails_regardless,
            range,
        ))
    }

    /// The requirement of each of `parts`, within its range, whose `k`-th largest has this requirement.
    pub(super) fn among(&self, k: usize, parts: &[Arc<Ugf>], ranges: &[Interval]) -> Vec<Self> {
        let count = parts.len();
        // Count whichever of hits and misses decides sooner. `decisive` of them settle the outcome.
        let misses = count + 1 - k < k;
        let decisive = k.min(count + 1 - k);
        let tables: Vec<Vec<Chance>> = parts.iter().map(|part| part.cumulative()).collect();
        let (mut levels, mut fails_regardless) =
            (vec![Vec::new(); count], vec![self.fails_regardless; count]);
        for &(level, mass) in self.level.terms() {
            let events: Vec<Chance> = parts
                .iter()
                .zip(&tables)
                .map(|(part, table)| table[part.count_below(level)].not_if(!misses))
                .collect();
            let (before, after) =
                (tallies(events.iter(), decisive), tallies(events.iter().rev(), decisive));
            for i in 0..count {
                let (before, after) = (
                    &before[i * (decisive + 1)..][..=decisive],
                    &after[(count - 1 - i) * (decisive + 1)..][..=decisive],
                );
                let deciding: f64 =
                    (0..decisive).map(|j| before[j] * after[decisive - 1 - j]).sum();
                let (mut partial, mut lost) = (0.0, 0.0);
                for j in 0..if misses { decisive + 1 } else { decisive - 1 } {
                    partial += after[if misses { decisive - j } else { j }];
                    lost += partial * before[if misses { j } else { decisive - 2 - j }];
                }
                fails_regardless[i] += mass * lost;
                if level > ranges[i].hi && !like::alike(level, ranges[i].hi) {
                    fails_regardless[i] += mass * deciding;
                } else if level > ranges[i].lo {
                    levels[i].push((level, mass * deciding));
                }
            }
        }
        levels
            .into_iter()
            .zip(fails_regardless)
            .zip(ranges)
            .map(|((level, fails_regardless), &range)| {
                Self::new(&Ugf::from_terms(level), fails_regardless, range)
            })
            .collect()
    }

    /// For each of the `values`, the mass of the levels that it misses and of those that it meets. NaN stays NaN.
    pub(super) fn at_each(&self, values: &[f64]) -> Vec<Chance> {
        let table = self.level.cumulative();
        let at = |&value: &f64| {
            if value.is_nan() {
                Chance { yes: value, no: value }
            } else {
                table[self.level.count_up_to(value)].not()
            }
        };
        values.iter().map(at).collect()
    }

    /// The loss at `from` less that at `to`, summed over the levels between them.
    pub(super) fn between(&self, from: f64, to: f64) -> f64 {
        let [first, last] = [from.min(to), from.max(to)].map(|value| self.level.count_up_to(value));
        sum(self.level.terms()[first..last].iter().map(|term| term.1)).copysign(to - from)
    }
}

/// For each prefix of `events`, the chances of exactly 0, 1, … `most - 1` of them, then of `most` or more.
fn tallies<'a>(events: impl Iterator<Item = &'a Chance>, most: usize) -> Vec<f64> {
    let mut table = vec![0.0; most + 1];
    table[0] = 1.0;
    for (i, event) in events.enumerate() {
        let last = i * (most + 1);
        for j in 0..=most {
            let stays = table[last + j] * if j == most { 1.0 } else { event.no };
            table.push(stays + if j > 0 { table[last + j - 1] * event.yes } else { 0.0 });
        }
    }
    table
}
