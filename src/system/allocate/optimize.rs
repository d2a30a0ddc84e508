//! Searches in rounds. A round whose best design has a stand-in is followed by longer lists, and one that is cut short by
//! more effort, until the best design is real and proved or the work runs out.

use std::sync::Arc;

use super::candidate::Candidate;
use super::mixes::{Mixes, Offer};
use super::parts::{Input, Part};
use super::search::{Corner, Design, Goal, search};
use super::trellis::Trellis;
use super::work::{EFFORT_GROWTH, FIRST_EFFORT, FIRST_MIXES, LIST_GROWTH, RESERVE};
use crate::formula::{Builder, Op};
use crate::system::demand::Load;
use crate::{Error, Result, text};

/// The most mixes of a stage in which the structure is not monotone. They are all listed.
const MOST_UNPRUNED: usize = 5000;
/// The most work, and the most terms, for which the stages of one part in series become one input. The bounds are far
/// closer then.
const MOST_MERGING: (f64, f64) = (3e8, 6e6);

pub(super) struct Outcome {
    pub(super) design: Option<Design>,
    /// Whether no design is better, or none meets the goal.
    pub(super) is_proved: bool,
    /// As for a [search](super::search::Searched::floor), over all designs.
    pub(super) floor: Corner,
}

/// How much of each stage's list is in use, and whether its stand-in is.
type Extent = Vec<(usize, bool)>;
type Candidates = Arc<[Candidate]>;

pub(super) struct Optimizer<'a> {
    parts: &'a [Part],
    demand: &'a Load,
    names: Vec<&'a str>,
    lists: Vec<Mixes<'a>>,
    /// For each part, its candidates as one input if it has those, and the extent of its stages that they are for.
    merged: Vec<Option<(Extent, Option<Candidates>)>>,
    pub(super) work: f64,
}

impl<'a> Optimizer<'a> {
    pub(super) fn new(
        parts: &'a [Part],
        demand: &'a Load,
        offers: &[Offer<'a>],
        mixing: bool,
        most_work: f64,
    ) -> Result<Self> {
        let (mut lists, mut work) = (Vec::new(), 0.0);
        for (place, offer) in offers.iter().enumerate() {
            let mut list = Mixes::new(place, offer.clone(), mixing, &mut work)?;
            list.extend(
                if offer.is_monotone { FIRST_MIXES } else { MOST_UNPRUNED },
                &mut work,
                most_work,
            )?;
            if !offer.is_monotone && !list.is_complete() {
                return Err(Error::too_large(format!(
                    "more of {} may lower the performance, so the structure is not monotone and every mix of that stage must be tried; it has more than the limit of {MOST_UNPRUNED}",
                    offer.name
                )));
            }
            if work > most_work {
                return Err(Error::too_large(format!(
                    "listing the units of the stages up to {} is past the limit on work; lower max_units",
                    offer.name
                )));
            }
            lists.push(list);
        }
        let names = offers.iter().map(|offer| offer.name).collect();
        Ok(Self { parts, demand, names, lists, merged: vec![None; parts.len()], work })
    }

    fn extent(&self, with_stand_ins: bool) -> Extent {
        self.lists.iter().map(|list| (list.len(), with_stand_ins && !list.is_complete())).collect()
    }

    fn inputs(&mut self, part: &Part, extent: &Extent) -> Vec<Candidates> {
        let candidates = |input: &Input| match *input {
            Input::Stage(place) => self.lists[place]
                .candidates(extent[place].0, extent[place].1, &mut self.work)
                .into(),
            Input::Fixed(ref ugf) => {
                [Candidate { cost: 0, terms: ugf.terms().into(), picks: Default::default() }].into()
            }
        };
        part.inputs.iter().map(candidates).collect()
    }

    /// A part's candidates as one input, unless they are too many or the search itself would go through the same.
    fn merge(&mut self, place: usize, extent: &Extent) -> Result<Option<Candidates>> {
        let part = &self.parts[place];
        let own: Extent = part.stages().map(|stage| extent[stage]).collect();
        if own.len() > 1 && own.len() == self.lists.len() {
            return Ok(None);
        }
        if let Some((_, known)) = self.merged[place].as_ref().filter(|known| known.0 == own) {
            return Ok(known.clone());
        }
        let trellis =
            Trellis::new(&part.expr, &self.inputs(part, extent), self.demand, &mut self.work)?;
        let (work, terms) = trellis.cost_of_merging();
        let merged = (work <= MOST_MERGING.0 && terms <= MOST_MERGING.1)
            .then(|| trellis.merged(&mut self.work).into());
        self.merged[place] = Some((own, merged.clone()));
        Ok(merged)
    }

    fn trellis(&mut self, extent: &Extent) -> Result<Trellis> {
        let (mut builder, mut inputs, mut links) = (Builder::default(), Vec::new(), Vec::new());
        for (place, part) in self.parts.iter().enumerate() {
            let first = inputs.len();
            if let Some(merged) =
                self.merge(place, extent).map_err(|error| self.about(error, part.stages()))?
            {
                inputs.push(merged);
                links.push(builder.variable(first));
                continue;
            }
            inputs.extend(self.inputs(part, extent));
            links.extend(builder.import(&part.expr, &[part.expr.root()], |builder, id| {
                match part.expr.nodes[id].op {
                    Op::Variable(index) => Some(builder.variable(first + index)),
                    _ => None,
                }
            }));
        }
        let root = builder.node(Op::Largest(links.len()), links);
        Trellis::new(&builder.finish(root), &inputs, self.demand, &mut self.work)
            .map_err(|error| self.about(error, 0..self.lists.len()))
    }

    fn about(&self, error: Error, stages: impl Iterator<Item = usize>) -> Error {
        if !error.is_entangled() {
            return error;
        }
        error.about(format_args!(
            "the part with the stages {}",
            text::list(stages.map(|place| self.names[place]))
        ))
    }

    /// Some design among the mixes listed so far that meets the goal, if a short search finds one.
    pub(super) fn first_design(&mut self, goal: Goal) -> Result<Option<Design>> {
        let trellis = self.trellis(&self.extent(false))?;
        Ok(search(&trellis, goal, None, FIRST_EFFORT, &mut self.work).real)
    }

    /// The best design, from one that is `known` to meet the goal, with `allowance` more work. `report` is told the
    /// share of that which is spent.
    pub(super) fn run(
        &mut self,
        goal: Goal,
        known: Option<Design>,
        allowance: f64,
        report: &dyn Fn(f64),
    ) -> Result<Outcome> {
        let (start, mut effort) = (self.work, FIRST_EFFORT);
        let end_of_proof = start + (1.0 - RESERVE) * allowance;
        let mut outcome = Outcome { design: known, is_proved: false, floor: (0, 0.0) };
        let mut extent = self.extent(true);
        let mut trellis = self.trellis(&extent)?;
        while self.work + effort < end_of_proof {
            report((self.work - start) / allowance);
            let searched = search(&trellis, goal, outcome.design.take(), effort, &mut self.work);
            let floor = match (&searched.best, goal) {
                (Some(best), Goal::Unavailability(_)) if searched.is_complete => (best.cost, 0.0),
                (Some(best), Goal::Budget(_)) if searched.is_complete => (0, best.unavailability),
                _ => searched.floor,
            };
            outcome.floor = (outcome.floor.0.max(floor.0), outcome.floor.1.max(floor.1));
            outcome.design = searched.real;
            match searched.best.filter(|best| !best.is_real()) {
                None if searched.is_complete => return Ok(Outcome { is_proved: true, ..outcome }),
                None => effort *= EFFORT_GROWTH,
                Some(best) => {
                    // Lists or a diagram past their limits end the proof, and leave what has been found.
                    let longer = self
                        .lengthen(&best, end_of_proof)
                        .and_then(|()| self.trellis(&self.extent(true)));
                    let Ok(longer) = longer else { break };
                    (trellis, extent) = (longer, self.extent(true));
                }
            }
        }

        extent.iter_mut().for_each(|own| own.1 = false);
        let (trellis, mut effort) = (self.trellis(&extent)?, FIRST_EFFORT);
        loop {
            report(((self.work - start) / allowance).min(1.0));
            let searched = search(&trellis, goal, outcome.design.take(), effort, &mut self.work);
            outcome.design = searched.real;
            effort *= EFFORT_GROWTH;
            if searched.is_complete || 2.0 * effort > RESERVE * allowance {
                return Ok(outcome);
            }
        }
    }

    fn lengthen(&mut self, design: &Design, most_work: f64) -> Result<()> {
        for pick in &design.picks {
            let list = &mut self.lists[pick.stage];
            if pick.counts.is_none() || list.is_near_the_end(pick.cost) {
                list.extend(LIST_GROWTH * list.len(), &mut self.work, most_work)?;
            }
        }
        Ok(())
    }
}
