//! Lists the mixes of one stage, the cheapest first, and only as far as the search needs.
//!
//! Invariant: every mix that is allowed is matched, at no greater cost and at every level, by one that is listed or by the
//! *stand-in*. That is a stage that never fails, at the cost of the cheapest mix that waits. So the best design over the
//! lists and their stand-ins is a bound on the true one, and if it uses no stand-in it is the true one.
//!
//! A mix that is dominated by one with no more units is not built upon: what is added to it can be added to the other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use foldhash::HashSet;
use ordered_float::OrderedFloat;

use super::candidate::{Candidate, NEIGHBOURS, Pick, Terms, dominates, undominated};
use super::cost::Cost;
use super::work::{COMPARISON, MIX, TERM};
use crate::algebra::like;
use crate::system::choice::Stage;
use crate::{Error, Result, Ugf};

/// The most terms in all the mixes of a stage, which bounds their memory.
const MOST_TERMS: usize = 3_000_000;

/// A stage as the search sees it.
#[derive(Clone)]
pub(super) struct Offer<'a> {
    pub(super) name: &'a str,
    pub(super) stage: &'a Stage,
    /// One unit of each version, and its cost.
    pub(super) units: Vec<(Ugf, Cost)>,
    /// A greater performance is worth no more than this one.
    pub(super) cap: f64,
    /// Whether more of it never does harm. Nothing is dominated otherwise, and there is no stand-in.
    pub(super) is_monotone: bool,
}

impl Offer<'_> {
    pub(super) fn cheapest_unit(&self) -> Cost {
        self.units.iter().map(|unit| unit.1).min().unwrap_or(0)
    }

    pub(super) fn cost_of(&self, counts: &[u16]) -> Cost {
        counts.iter().zip(&self.units).map(|(&count, unit)| Cost::from(count) * unit.1).sum()
    }
}

#[derive(Clone)]
struct Mix {
    counts: Arc<[u16]>,
    units: usize,
    cost: Cost,
    /// The mean before the cap. Among equal costs, a mix that dominates comes first by it.
    mean: f64,
    terms: Arc<Terms>,
}

/// One more unit of a version on a mix that was kept, by the least that it can cost once it has enough units.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    least_cost: Cost,
    units: usize,
    mean: Reverse<OrderedFloat<f64>>,
    parent: usize,
    version: usize,
}

pub(super) struct Mixes<'a> {
    place: usize,
    offer: Offer<'a>,
    /// Every count of one version alone. These are there from the start, so that a fair design always is.
    pure: Vec<Mix>,
    kept: Vec<Mix>,
    waiting: BinaryHeap<Reverse<Waiting>>,
    seen: HashSet<Arc<[u16]>>,
    terms: usize,
}

impl<'a> Mixes<'a> {
    /// The stage number `place`, with only its pure mixes listed.
    pub(super) fn new(
        place: usize,
        offer: Offer<'a>,
        mixing: bool,
        work: &mut f64,
    ) -> Result<Self> {
        let empty = Mix {
            counts: vec![0; offer.units.len()].into(),
            units: 0,
            cost: 0,
            mean: 0.0,
            terms: [(0.0, 1.0)].into(),
        };
        let (pure, kept, waiting, seen) = Default::default();
        let mut mixes = Self { place, offer, pure, kept, waiting, seen, terms: 0 };
        mixes.pure.push(empty.clone());
        for version in 0..mixes.offer.units.len() {
            let mut mix = empty.clone();
            for _ in 0..mixes.offer.stage.max_units {
                mix = mixes.with_one_more(&mix, version, work)?;
                mixes.pure.push(mix.clone());
            }
        }
        if mixing && mixes.offer.units.len() > 1 {
            mixes.keep(empty);
        }
        Ok(mixes)
    }

    fn with_one_more(&mut self, mix: &Mix, version: usize, work: &mut f64) -> Result<Mix> {
        let (unit, cost) = &self.offer.units[version];
        let pairs = mix.terms.len() * unit.len();
        if self.terms + pairs > MOST_TERMS {
            return Err(Error::too_large(format!(
                "the mixes of {} have more than the limit of {MOST_TERMS} performances in all",
                self.offer.name
            )));
        }
        let added = |&(more, chance): &(f64, f64)| {
            let cap = self.offer.cap;
            mix.terms
                .iter()
                .map(move |&(value, mass)| (like::add(value, more).min(cap), mass * chance))
        };
        let total = Ugf::from_terms(unit.terms().iter().flat_map(added).collect());
        let mut counts = mix.counts.to_vec();
        counts[version] += 1;
        self.terms += total.len();
        *work += MIX + TERM * pairs as f64;
        Ok(Mix {
            counts: counts.into(),
            units: mix.units + 1,
            cost: mix.cost + cost,
            mean: mix.mean + unit.mean(),
            terms: total.terms().into(),
        })
    }

    fn keep(&mut self, mix: Mix) {
        let Stage { min_units, max_units, .. } = *self.offer.stage;
        let still_needed =
            min_units.saturating_sub(mix.units + 1) as Cost * self.offer.cheapest_unit();
        for (version, (unit, cost)) in
            self.offer.units.iter().enumerate().filter(|_| mix.units < max_units)
        {
            let mut counts = mix.counts.to_vec();
            counts[version] += 1;
            if self.seen.insert(counts.into()) {
                self.waiting.push(Reverse(Waiting {
                    least_cost: mix.cost + cost + still_needed,
                    units: mix.units + 1,
                    mean: Reverse((mix.mean + unit.mean()).into()),
                    parent: self.kept.len(),
                    version,
                }));
            }
        }
        self.kept.push(mix);
    }

    /// How many mixes have been kept, which tells one state of the list from another.
    pub(super) fn len(&self) -> usize {
        self.kept.len()
    }

    pub(super) fn is_complete(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Whether a mix of this cost is so near the end of the list that the stand-in is likely to beat it next.
    pub(super) fn is_near_the_end(&self, cost: Cost) -> bool {
        !self.is_complete() && self.kept[self.kept.len() / 2].cost <= cost
    }

    /// Lists up to `count` mixes in all, or until the `work` has come to `most_work`.
    pub(super) fn extend(&mut self, count: usize, work: &mut f64, most_work: f64) -> Result<()> {
        while self.kept.len() < count && *work < most_work {
            let Some(Reverse(Waiting { parent, version, .. })) = self.waiting.peek() else { break };
            let mix = self.with_one_more(&self.kept[*parent].clone(), *version, work)?;
            self.waiting.pop();
            let enough = mix.units.min(self.offer.stage.min_units)..=mix.units;
            let mut nearest =
                self.kept.iter().rev().take(NEIGHBOURS).inspect(|_| *work += COMPARISON);
            let beats = |other: &Mix| {
                enough.contains(&other.units)
                    && other.cost <= mix.cost
                    && dominates(&other.terms, &mix.terms)
            };
            if self.offer.is_monotone && nearest.any(beats) {
                self.terms -= mix.terms.len();
            } else {
                self.keep(mix);
            }
        }
        Ok(())
    }

    /// The candidates among the first `count` mixes, by cost. The stand-in needs all that have been kept.
    pub(super) fn candidates(
        &self,
        count: usize,
        with_stand_in: bool,
        work: &mut f64,
    ) -> Vec<Candidate> {
        let candidate = |cost, terms, counts| Candidate {
            cost,
            terms,
            picks: [Pick { stage: self.place, cost, counts }].into(),
        };
        let listed = self
            .pure
            .iter()
            .chain(&self.kept[..count])
            .filter(|mix| mix.units >= self.offer.stage.min_units);
        let mut all: Vec<Candidate> = listed
            .map(|mix| candidate(mix.cost, mix.terms.clone(), Some(mix.counts.clone())))
            .collect();
        if let Some(Reverse(next)) = self.waiting.peek().filter(|_| with_stand_in) {
            all.push(candidate(next.least_cost, [(self.offer.cap, 1.0)].into(), None));
        }
        if !self.offer.is_monotone {
            all.sort_by_key(|candidate| candidate.cost);
            return all;
        }
        let costs: Vec<Cost> = all.iter().map(|candidate| candidate.cost).collect();
        let (kept, comparisons) = undominated(&costs, &|place| &all[place].terms);
        *work += COMPARISON * comparisons;
        kept.into_iter().map(|place| all[place].clone()).collect()
    }
}
