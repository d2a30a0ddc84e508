//! Minimal cut sets: the least sets of units that miss the demand at their worst, while all the others are at their best.

use std::sync::Arc;

use super::cap::meets_level;
use super::component::Component;
use super::sampled::find_cut_sets;
use super::{Analysis, Block, System};
use crate::error::count_within;
use crate::exact::{Levels, MinimalSets};
use crate::formula::{Builder, Expr, Id, Op};
use crate::{Error, Result, text};

/// The most cut sets that may be listed, and the most units, each of which becomes a variable.
const MOST_LISTED: usize = 100_000;
const MOST_UNITS: usize = 200_000;

/// One minimal cut set.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct CutSet {
    components: Vec<String>,
    probability: f64,
}

impl CutSet {
    /// Its members, sorted by their bytes. A unit of a count is `pump#2`, and a common event `pump_a+pump_b`.
    pub fn components(&self) -> &[String] {
        &self.components
    }

    /// The product of its members' probabilities of their worst state.
    pub fn probability(&self) -> f64 {
        self.probability
    }
}

/// The minimal cut sets of a system: the least sets of units that miss the demand at their worst, while all the others are at
/// their best. They are [asked for](super::AnalysisOptions::cut_sets) with an analysis.
#[derive(Clone, Debug, PartialEq)]
pub struct CutSets {
    /// From order 0.
    counts: Option<Vec<f64>>,
    likeliest: Vec<CutSet>,
}

impl CutSets {
    /// How many there are, unless that is out of reach. It is exact up to 2⁵³.
    pub fn count(&self) -> Option<f64> {
        Some(self.counts.as_ref()?.iter().sum::<f64>() + 0.0)
    }

    /// How many have 1 member, 2 members, and so on up to the largest.
    pub fn by_order(&self) -> Option<&[f64]> {
        Some(self.counts.as_ref()?.get(1..).unwrap_or_default())
    }

    /// The likeliest first. Without a [`count`](Self::count), they are the best that a search found.
    pub fn likeliest(&self) -> &[CutSet] {
        &self.likeliest
    }
}

/// The units of all components, in order.
#[derive(Default)]
struct Units {
    names: Vec<String>,
    levels: Vec<Levels>,
    /// Of the worst state.
    probabilities: Vec<f64>,
}

impl System {
    /// The level that cut sets are of, if so many can be listed.
    pub(super) fn level_for_cut_sets(&self, listed: usize) -> Result<f64> {
        count_within("the number of cut sets to list", listed, 0, MOST_LISTED)?;
        let units = self.components.iter().map(|own| own.count).sum();
        count_within("the number of units, for cut sets,", units, 0, MOST_UNITS)?;
        match self.demand.is_constant() {
            true => Ok(self.demand.greatest()),
            false => Err(Error::not_applicable("cut sets need a number as the demand")),
        }
    }

    /// With proof tests, it is the mean over their period.
    fn probability_of_worst(&self, component: &Component) -> Result<f64> {
        let unit = match component.tests().is_some() && self.time().is_none() {
            true => Block::of(Component { count: 1, ..component.clone() }).ugf()?,
            false => component.unit(self.time.moment())?,
        };
        Ok(unit.probability(|value| value <= component.limits.0))
    }

    /// The structure with a variable for each unit.
    fn over_units(&self) -> Result<(Expr, Units)> {
        let (mut builder, mut units) = (Builder::default(), Units::default());
        let total = |component: &Arc<Component>| {
            let (first, probability) = (units.names.len(), self.probability_of_worst(component)?);
            units.names.extend((0..component.count).map(|unit| component.unit_name(unit)));
            units.levels.resize(units.names.len(), component.limits);
            units.probabilities.resize(units.names.len(), probability);
            let own: Vec<Id> =
                (first..units.names.len()).map(|unit| builder.variable(unit)).collect();
            Ok(builder.node(Op::Sum, own))
        };
        let totals: Vec<Id> = self.components.iter().map(total).collect::<Result<_>>()?;
        let root = self.structure.substituted(&mut builder, |_, index| totals[index]);
        Ok((builder.finish(root), units))
    }
}

impl Analysis {
    pub(super) fn add_cut_sets(&mut self, listed: usize) -> Result<()> {
        let system = self.system.clone();
        let (level, (structure, units)) =
            (system.level_for_cut_sets(listed)?, system.over_units()?);
        let meets = meets_level(&structure, &units.levels, level);
        let (counts, sets) = match MinimalSets::new(&meets, &units.levels) {
            Ok(all) => {
                let counts = Some(all.by_size()).filter(|own| own.iter().sum::<f64>().is_finite());
                self.warnings.extend(
                    counts.is_none().then(|| "the cut sets are too many to count".to_owned()),
                );
                (counts, all.likeliest(&units.probabilities, listed))
            }
            Err(error) if error.is_entangled() => {
                let is_monotone = meets.polarities(&units.levels).iter().all(|own| !own.may_fall);
                self.warnings.push(format!(
                    "the cut sets are too entangled to count: those listed are the likeliest that a search found, and it may have missed some{}",
                    if is_monotone { "" } else { "; since the structure is not monotone, some may not be minimal" }
                ));
                (None, find_cut_sets(&meets, &units.levels, &units.probabilities))
            }
            Err(error) => return Err(error),
        };
        let named = |set: &Vec<usize>| {
            let mut members: Vec<(&String, f64)> =
                set.iter().map(|&unit| (&units.names[unit], units.probabilities[unit])).collect();
            members.sort_by_key(|member| member.0);
            CutSet {
                components: members.iter().map(|member| member.0.clone()).collect(),
                probability: members.iter().map(|member| member.1).product(),
            }
        };
        let mut likeliest: Vec<CutSet> = sets.iter().take(listed).map(named).collect();
        likeliest.sort_by(|a, b| {
            b.probability.total_cmp(&a.probability).then_with(|| a.components.cmp(&b.components))
        });
        let has_empty_set = counts
            .as_ref()
            .map_or(sets.first().is_some_and(Vec::is_empty), |own| own.first() == Some(&1.0));
        if has_empty_set {
            let event = match system.top_event() {
                Some(_) => "the top event happens with no component failed".to_owned(),
                None => format!(
                    "the demand of {} is missed with every component at its best",
                    text::exact(level)
                ),
            };
            self.warnings.push(format!("{event}, so the one cut set is empty"));
        }
        self.warnings.extend(system.names_of(|own| own.values().len() > 2 && own.two_levels().is_none()).map(|names| {
            format!("cut sets take these only at their worst, with all units down, though a partial failure may miss the demand too: {names}")
        }));
        if counts.is_none() && sets.is_empty() {
            self.warnings.push("the search found no cut set within the limit on work".to_owned());
        }
        if system.is_periodic() && !likeliest.is_empty() {
            self.warnings.push(
                "a cut set's probability is the product of its members' means over time, which is too low for units that are tested \
                 together; the unavailability does not rest on it"
                    .to_owned(),
            );
        }
        self.cut_sets = Some(CutSets { counts, likeliest });
        Ok(())
    }
}
