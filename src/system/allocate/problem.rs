//! A system with choices, checked and put in the terms of the search, and a design put back in the system's.

use std::sync::Arc;

use super::Purchase;
use super::cost::{Cost, Currency};
use super::mixes::Offer;
use super::parts::{Part, in_series};
use super::search::Design;
use crate::exact::sum_of_copies;
use crate::system::System;
use crate::system::cap::variable_caps;
use crate::system::component::{Component, States};
use crate::system::route::MOST_PAIRS;
use crate::system::time::Time;
use crate::{Error, Result, Ugf, text};

const MAX_STAGES: usize = 500;

pub(super) struct Problem<'a> {
    pub(super) system: &'a System,
    pub(super) currency: Currency,
    /// The stages' places among the components.
    places: Vec<usize>,
    pub(super) offers: Vec<Offer<'a>>,
    pub(super) parts: Vec<Part>,
}

/// A design in which some part has simply worn out is not what anyone asks for. The search needs independent stages, which
/// those with tests are only at one time.
fn check_lasts(component: &Component, system: &System) -> Result<()> {
    if component.only_wears() && system.time().is_none() {
        return Err(Error::invalid(format!(
            "{} is never repaired, so it has failed in the steady state; give the mission's time",
            text::shorten(&component.name)
        )));
    }
    if component.tests().is_some() && system.time().is_none() {
        return Err(Error::not_applicable(format!(
            "an allocation cannot allow for the mean over the proof tests of {}; give a time, such as that of a test",
            text::shorten(&component.name)
        )));
    }
    Ok(())
}

impl<'a> Problem<'a> {
    pub(super) fn new(system: &'a System) -> Result<Self> {
        let stages: Vec<_> = system
            .components
            .iter()
            .enumerate()
            .filter_map(|(index, own)| Some((index, own.stage()?)))
            .collect();
        if stages.is_empty() {
            return Err(Error::not_applicable(
                "there is nothing to allocate, since the system has no choices",
            ));
        }
        if let Time::Mission(_) = system.time {
            return Err(Error::not_applicable(
                "an allocation is for the steady state or for a time, and not for a mission",
            ));
        }
        crate::error::count_within("the number of stages", stages.len(), 1, MAX_STAGES)?;
        let costs: Vec<f64> =
            stages.iter().flat_map(|own| &own.1.versions).map(|version| version.1).collect();
        let (currency, limits) = (Currency::of(&costs)?, system.limits());
        let caps = variable_caps(&system.structure, &limits, system.demand.greatest());
        let polarities = system.structure.polarities(&limits);

        system.components.iter().try_for_each(|component| check_lasts(component, system))?;
        let mut offers = Vec::new();
        for &(index, stage) in &stages {
            let name = &*system.components[index].name;
            if system.structure.variables().all(|used| used != index) {
                return Err(Error::invalid(format!(
                    "the structure never uses the stage `{}`, so its units could only add cost",
                    text::shorten(name)
                )));
            }
            let unit = |(version, cost): &(Arc<Component>, f64)| {
                check_lasts(version, system).map_err(|error| error.about(name))?;
                Ok((
                    sum_of_copies(&version.unit(system.time.moment())?, version.count, MOST_PAIRS)?,
                    currency.within(*cost),
                ))
            };
            offers.push(Offer {
                name,
                stage,
                units: stage.versions.iter().map(unit).collect::<Result<_>>()?,
                cap: caps[index].clamp(0.0, limits[index].1),
                is_monotone: !polarities[index].may_fall,
            });
        }
        let places: Vec<usize> = stages.iter().map(|own| own.0).collect();
        Ok(Self { system, currency, parts: in_series(system, &places)?, places, offers })
    }

    pub(super) fn least_cost(&self) -> Cost {
        self.offers.iter().map(|offer| offer.stage.min_units as Cost * offer.cheapest_unit()).sum()
    }

    /// The counts of each stage's versions in a real design.
    fn counts<'d>(&self, design: &'d Design) -> Vec<&'d [u16]> {
        let mut counts = vec![&[][..]; self.offers.len()];
        design
            .picks
            .iter()
            .for_each(|pick| counts[pick.stage] = pick.counts.as_deref().unwrap_or_default());
        counts
    }

    pub(super) fn purchases(&self, design: &Design) -> Vec<Purchase> {
        let mut purchases = Vec::new();
        for (offer, counts) in self.offers.iter().zip(self.counts(design)) {
            for (version, &count) in counts.iter().enumerate().filter(|own| *own.1 > 0) {
                purchases.push(Purchase {
                    stage: offer.name.to_owned(),
                    version: offer.stage.versions[version].0.name.clone(),
                    count: count.into(),
                    cost: self.currency.amount(Cost::from(count) * offer.units[version].1),
                });
            }
        }
        purchases
    }

    /// The system with each stage as one component: the sum of its units, as far as that can matter.
    pub(super) fn built(&self, design: &Design) -> Result<System> {
        let mut components = self.system.components.to_vec();
        for ((offer, counts), &index) in
            self.offers.iter().zip(self.counts(design)).zip(&self.places)
        {
            let (mut total, cap) = (Ugf::certain(0.0), Ugf::certain(offer.cap));
            for ((unit, _), &count) in offer.units.iter().zip(counts) {
                for _ in 0..count {
                    total = total.checked_add(unit)?.min(&cap);
                }
            }
            let limits = (0.0, total.terms()[total.len() - 1].0);
            components[index] = Arc::new(Component {
                name: offer.name.to_owned(),
                states: States::Fixed(total),
                limits,
                count: 1,
                warnings: Vec::new(),
            });
        }
        Ok(self.system.with_components(components.into()))
    }
}
