//! What the search chooses among, and which candidates it can do without.

use std::sync::Arc;

use smallvec::SmallVec;

use super::cost::Cost;

/// A distribution as `(value, mass)` in ascending order.
pub(super) type Terms = [(f64, f64)];

/// Cumulative masses that are this close, as a share of themselves, count as equal. The unavailability is a sum of
/// positive multiples of them, so it moves by no greater a share.
const ROUNDING: f64 = 1e-14;

/// What beats a candidate nearly always costs about the same, so only this many are asked. One that stays needlessly
/// costs time, and never the proof.
pub(super) const NEIGHBOURS: usize = 256;

/// The units of one stage.
#[derive(Clone)]
pub(super) struct Pick {
    pub(super) stage: usize,
    pub(super) cost: Cost,
    /// Of each version. `None` stands for all the mixes that have not been listed yet.
    pub(super) counts: Option<Arc<[u16]>>,
}

/// One way to make an input of the structure: a stage, several together, or a fixed part.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) cost: Cost,
    pub(super) terms: Arc<Terms>,
    pub(super) picks: SmallVec<[Pick; 1]>,
}

/// Whether `a` is at least as likely as `b` to reach every level (stochastic dominance).
pub(super) fn dominates(a: &Terms, b: &Terms) -> bool {
    let (mut below_a, mut below_b, mut taken) = (0.0, 0.0, 0);
    a.iter().all(|&(value, mass)| {
        below_a += mass;
        while let Some(term) = b.get(taken).filter(|term| term.0 <= value) {
            (below_b, taken) = (below_b + term.1, taken + 1);
        }
        below_a <= below_b * (1.0 + ROUNDING)
    })
}

/// The places of the candidates that none as cheap dominates, by cost, and the comparisons that this took.
pub(super) fn undominated<'a>(
    costs: &[Cost],
    terms: &dyn Fn(usize) -> &'a Terms,
) -> (Vec<usize>, f64) {
    let mut order: Vec<usize> = (0..costs.len()).collect();
    order.sort_by_key(|&place| costs[place]);
    let (mut kept, mut comparisons) = (Vec::<usize>::new(), 0.0);
    for place in order {
        let own = terms(place);
        let mut nearest = kept.iter().rev().take(NEIGHBOURS).inspect(|_| comparisons += 1.0);
        if !nearest.any(|&other| dominates(terms(other), own)) {
            while kept
                .pop_if(|&mut last| costs[last] == costs[place] && dominates(own, terms(last)))
                .is_some()
            {}
            kept.push(place);
        }
    }
    (kept, comparisons)
}
