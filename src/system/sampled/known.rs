//! The likeliest cut sets of a monotone system, with the exact probability that some one of them has failed.

use std::sync::Arc;

use super::search::find_cut_sets;
use crate::Ugf;
use crate::exact::{Circuit, Levels, distribution_by_diagram};
use crate::formula::{Builder, Id, Op};
use crate::interference::Kind;
use crate::numeric::sum;
use crate::system::System;
use crate::system::cap::meets_level;

/// The union is found for so many sets, and then for `GROWTH` times as many, until its diagram is out of reach.
const FIRST_SETS: usize = 16;
const GROWTH: usize = 4;
/// It also stops where the sets that are left add up to less than this share of it.
const NEGLIGIBLE: f64 = 1e-4;

#[derive(Default)]
pub(super) struct KnownCuts {
    /// The likeliest first.
    sets: Vec<Vec<usize>>,
    /// For each variable, the sets in which it is the least likely member that has not failed in the base state.
    watched: Vec<Vec<usize>>,
    /// Each variable's worst value, and whether the base state has that.
    worst: Vec<(f64, bool)>,
    pub(super) probability: f64,
}

/// The probability that all the members of some set have failed.
fn probability_of_union(sets: &[Vec<usize>], works: &[Arc<Ugf>]) -> Option<f64> {
    let mut builder = Builder::default();
    let some_member_works = |set: &Vec<usize>| {
        let members: Vec<Id> = set.iter().map(|&member| builder.variable(member)).collect();
        builder.node(Op::Largest(1), members)
    };
    let clauses: Vec<Id> = sets.iter().map(some_member_works).collect();
    let root = builder.node(Op::Largest(clauses.len()), clauses);
    let factored = Circuit::new(&builder.finish(root), &vec![(0.0, 1.0); works.len()])?.rewritten();
    Some(distribution_by_diagram(&factored.formula(), works)?.probability(|value| value == 0.0))
}

impl KnownCuts {
    /// None are known unless a state that contains one surely misses the demand: the structure must be monotone, and they are
    /// those of the demand's lowest level.
    pub(super) fn new(
        system: &System,
        limits: &[Levels],
        totals: &[Arc<Ugf>],
        base: &[f64],
    ) -> Self {
        let lowest = match &system.demand.level {
            Kind::Discrete(demand) => demand.terms()[0].0,
            Kind::Continuous(demand) => demand.support().0,
        };
        if !lowest.is_finite() || system.structure.polarities(limits).iter().any(|own| own.may_fall)
        {
            return Self::default();
        }
        let works: Vec<Arc<Ugf>> = totals
            .iter()
            .zip(limits)
            .map(|(total, own)| Arc::new(total.relabel(|value| f64::from(value > own.0))))
            .collect();
        let failed: Vec<f64> =
            works.iter().map(|own| own.probability(|value| value == 0.0)).collect();
        let worst: Vec<(f64, bool)> =
            limits.iter().zip(base).map(|(own, &value)| (own.0, value <= own.0)).collect();
        let mut sets =
            find_cut_sets(&meets_level(&system.structure, limits, lowest), limits, &failed);
        sets.retain(|set| set.iter().any(|&member| !worst[member].1));

        let (mut count, mut probability) = (0, 0.0);
        let alone = |set: &Vec<usize>| set.iter().map(|&member| failed[member]).product::<f64>();
        while sum(sets[count..].iter().map(alone)) > NEGLIGIBLE * probability {
            let more = (GROWTH * count).max(FIRST_SETS).min(sets.len());
            let Some(union) = probability_of_union(&sets[..more], &works) else { break };
            (count, probability) = (more, union);
        }
        sets.truncate(count);
        let mut watched = vec![Vec::new(); limits.len()];
        for (place, set) in sets.iter().enumerate() {
            let members = set.iter().copied().filter(|&member| !worst[member].1);
            members
                .min_by(|&a, &b| failed[a].total_cmp(&failed[b]))
                .into_iter()
                .for_each(|own| watched[own].push(place));
        }
        Self { sets, watched, worst, probability }
    }

    /// Whether a state contains one of the sets, given its changes from the base state, in order of their variables.
    pub(super) fn cover(&self, changed: &[(usize, f64)]) -> bool {
        let has_failed = |&member: &usize| match changed.binary_search_by_key(&member, |own| own.0)
        {
            Ok(place) => changed[place].1 <= self.worst[member].0,
            Err(_) => self.worst[member].1,
        };
        let mut candidates = changed.iter().filter_map(|own| self.watched.get(own.0)).flatten();
        candidates.any(|&place| self.sets[place].iter().all(has_failed))
    }

    /// The state in which just the likeliest set has failed.
    pub(super) fn likeliest_state(&self, limits: &[Levels]) -> Option<Vec<f64>> {
        let mut point: Vec<f64> = limits.iter().map(|own| own.1).collect();
        self.sets.first()?.iter().for_each(|&member| point[member] = limits[member].0);
        Some(point)
    }
}
