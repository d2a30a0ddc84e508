//! What the rest of a system needs from one part of it, as a distribution.
//!
//! The whole needs the demand. A part of a sum needs that less the other parts. A part of a minimum, or of
//! any k-out-of-n, needs the same where the others leave it deciding. Passing this down once gives every
//! component's importance from sums of positive terms, without solving again.

use std::sync::Arc;

use crate::algebra::like;
use crate::exact::combine;
use crate::formula::Op;
use crate::numeric::{Chance, sum};
use crate::rigorous::Interval;
use crate::{Result, Ugf};

/// The system fails if the part is below `level`, or regardless with the chance `hopeless`. With the mass
/// that is left, it works regardless.
#[derive(Clone)]
pub(super) struct Need {
    pub(super) level: Arc<Ugf>,
    pub(super) hopeless: f64,
}

impl Need {
    /// Settles the levels that a part within `range` always or never reaches.
    pub(super) fn new(level: &Ugf, hopeless: f64, range: Interval) -> Self {
        let (first, end) = (level.count_up_to(range.lo), level.count_up_to(range.hi.min(f64::MAX)));
        let beyond = sum(level.terms()[end..].iter().map(|term| term.1));
        let mut position = 0..;
        let kept = level.filter(|_| position.next().is_some_and(|at| (first..end).contains(&at)));
        Self { level: Arc::new(kept), hopeless: hopeless + beyond }
    }

    /// The need of the part within `range` that is added to the parts whose negations are `others`.
    pub(super) fn less(&self, others: &[Arc<Ugf>], range: Interval) -> Result<Self> {
        if self.level.terms().is_empty() {
            return Ok(self.clone());
        }
        let operands: Vec<Arc<Ugf>> =
            [self.level.clone()].into_iter().chain(others.iter().cloned()).collect();
        Ok(Self::new(
            &combine(
                &Op::Sum,
                &operands,
                crate::algebra::Summing::Fast,
                10.0 * super::solve::MOST_PAIRS,
            )?,
            self.hopeless,
            range,
        ))
    }

    /// The need of each of `parts`, within its range, whose `k`-th largest has this need.
    pub(super) fn among(&self, k: usize, parts: &[Arc<Ugf>], ranges: &[Interval]) -> Vec<Self> {
        let count = parts.len();
        // Count whichever of hits and misses decides sooner. `decisive` of them settle the outcome.
        let misses = count + 1 - k < k;
        let decisive = k.min(count + 1 - k);
        let tables: Vec<Vec<Chance>> = parts.iter().map(|part| part.cumulative()).collect();
        let (mut levels, mut hopeless) = (vec![Vec::new(); count], vec![self.hopeless; count]);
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
                hopeless[i] += mass * lost;
                if level > ranges[i].hi && !like::alike(level, ranges[i].hi) {
                    hopeless[i] += mass * deciding;
                } else if level > ranges[i].lo {
                    levels[i].push((level, mass * deciding));
                }
            }
        }
        levels
            .into_iter()
            .zip(hopeless)
            .zip(ranges)
            .map(|((level, hopeless), &range)| Self::new(&Ugf::from_terms(level), hopeless, range))
            .collect()
    }

    /// The chance that a part with this distribution falls short of a level.
    pub(super) fn unmet(&self, part: &Ugf) -> f64 {
        self.level.exceeds(part).yes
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
