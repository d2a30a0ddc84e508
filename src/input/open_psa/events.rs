//! Basic events and the events of common-cause groups, as components.

use std::sync::Arc;

use super::definitions::{Definitions, not_read};
use super::expressions::Expressions;
use super::laws;
use super::xml::{Place, Xml};
use crate::error::{count_within, probability};
use crate::numeric::{Chance, sum};
use crate::system::{Block, CommonCause, Equipment, MOST_GROUP_UNITS, SUM_SLACK};
use crate::{Distribution, Error, Result, text};

#[derive(Clone, Copy, PartialEq)]
enum Factors {
    Beta,
    GreekLetters,
    Alpha,
    Phi,
}

/// A common-cause group.
pub(super) struct Group {
    model: Factors,
    pub(super) members: Vec<Place>,
    /// The expressions of a member's whole probability, and of the factors from the lowest level up.
    numbers: Vec<Place>,
    element: Place,
}

impl Group {
    pub(super) fn new(xml: &Xml, element: Place) -> Result<Self> {
        let models = [
            ("beta-factor", Factors::Beta),
            ("MGL", Factors::GreekLetters),
            ("alpha-factor", Factors::Alpha),
            ("phi-factor", Factors::Phi),
        ];
        let model = crate::error::choose("model", xml.require(element, "model")?, &models)
            .map_err(|error| xml.blame(element, error))?;
        let &[members, distribution, ref factors @ ..] = xml.children(element, 3..=3)? else {
            return Err(not_read(xml, element));
        };
        let factors = if xml[factors[0]].tag == "factors" {
            xml.children(factors[0], 1..=usize::MAX)?
        } else {
            factors
        };
        let expected = [(members, "members"), (distribution, "distribution")]
            .into_iter()
            .chain(factors.iter().map(|&own| (own, "factor")));
        expected.into_iter().try_for_each(|(place, tag)| {
            (xml[place].tag == tag).then_some(()).ok_or_else(|| not_read(xml, place))
        })?;

        let count = xml.children(members, 2..=usize::MAX)?.len();
        let lowest = match model {
            Factors::Beta => count,
            Factors::GreekLetters => 2,
            Factors::Alpha | Factors::Phi => 1,
        };
        let (mut by_level, mut level) = (std::collections::BTreeMap::new(), lowest - 1);
        for &factor in factors {
            level = xml[factor]
                .attribute("level")
                .map_or(Ok(level + 1), |_| xml.parsed(factor, "level", "a whole number"))?;
            count_within("its level", level, lowest, count)
                .map_err(|error| xml.blame(factor, error))?;
            if by_level.insert(level, xml.children(factor, 1..=1)?[0]).is_some() {
                return Err(xml.error(factor, format!("level {level} has a factor already")));
            }
        }
        if let Some(missing) =
            (lowest..lowest + by_level.len()).find(|level| !by_level.contains_key(level))
        {
            return Err(xml.error(element, format!("it has no factor for level {missing}")));
        }
        let numbers = [xml.children(distribution, 1..=1)?[0]]
            .into_iter()
            .chain(by_level.into_values())
            .collect();
        Ok(Self { model, members: xml[members].children.clone(), numbers, element })
    }

    /// The sets of members that have an event, each as their places in the group.
    pub(super) fn sets(&self, xml: &Xml) -> Result<Vec<Vec<usize>>> {
        let count = self.members.len();
        if self.model == Factors::Beta {
            return Ok((0..count).map(|own| vec![own]).chain([(0..count).collect()]).collect());
        }
        count_within(
            "the number of members, unless it has a beta factor,",
            count,
            2,
            MOST_GROUP_UNITS,
        )
        .map_err(|error| xml.blame(self.element, error))?;
        let largest = self.numbers.len() - usize::from(self.model != Factors::GreekLetters);
        let members =
            |set: usize| (0..count).filter(|place| set >> place & 1 == 1).collect::<Vec<_>>();
        Ok((1..1 << count).map(members).filter(|set| set.len() <= largest).collect())
    }

    /// The share of one set of this size. Factors that are drawn need not add up.
    fn share(&self, size: usize, factors: &[f64], are_drawn: bool) -> Result<f64> {
        factors.iter().try_for_each(|&factor| probability("a factor", factor).map(drop))?;
        let (count, total) = (self.members.len(), sum(factors.iter().copied()));
        if matches!(self.model, Factors::Alpha | Factors::Phi)
            && !are_drawn
            && (total - 1.0).abs() > SUM_SLACK
        {
            return Err(Error::invalid(format!(
                "the factors must sum to 1, but their sum is {}",
                text::rounded(total, 10)
            )));
        }
        let padded =
            |length: usize| factors.iter().copied().chain(std::iter::repeat(0.0)).take(length);
        let model = match self.model {
            Factors::Phi => return Ok(factors[size - 1]),
            Factors::Beta => {
                return Ok(if size == 1 {
                    Chance::from_decimal(factors[0]).no
                } else {
                    factors[0]
                });
            }
            Factors::GreekLetters => CommonCause::greek_letters(padded(count - 1)),
            Factors::Alpha => CommonCause::alpha(padded(count).map(|own| own / total)),
        };
        Ok(model.shares(count)?[size - 1])
    }
}

/// What fails independently.
pub(super) struct Event {
    pub(super) name: String,
    /// Its definition, or its group's.
    element: Place,
    /// The group, and how many of its members this fails.
    share: Option<(Arc<Group>, usize)>,
    /// The expression of its probability, and then its group's factors.
    pub(super) numbers: Vec<Place>,
}

impl Event {
    pub(super) fn basic(xml: &Xml, definitions: &Definitions, element: Place) -> Result<Self> {
        let numbers = xml.children(element, 0..=1)?.to_vec();
        Ok(Self { name: definitions.all[&element].name.clone(), element, share: None, numbers })
    }

    pub(super) fn common(definitions: &Definitions, group: &Arc<Group>, set: &[usize]) -> Self {
        let names: Vec<&str> =
            set.iter().map(|&own| definitions.all[&group.members[own]].name.as_str()).collect();
        Self {
            name: names.join("+"),
            element: group.element,
            share: Some((group.clone(), set.len())),
            numbers: group.numbers.clone(),
        }
    }

    pub(super) fn check_defined(&self, xml: &Xml) -> Result<()> {
        self.numbers
            .first()
            .map(drop)
            .ok_or_else(|| xml.error(self.element, "its probability is not defined"))
    }
}

/// All that the components are made from.
pub(super) struct Data {
    pub(super) xml: Xml,
    pub(super) expressions: Expressions,
    pub(super) events: Vec<Event>,
}

/// The data, with their deviates at some normal scores, or else at their means.
pub(super) struct Draw {
    data: Arc<Data>,
    scores: Option<Vec<f64>>,
    values: Vec<f64>,
}

impl Draw {
    /// A component for each event.
    pub(super) fn components(data: &Arc<Data>, scores: Option<&[f64]>) -> Result<Vec<Block>> {
        let values = data.expressions.values(&data.xml, scores)?;
        let draw = Arc::new(Self { data: data.clone(), scores: scores.map(Vec::from), values });
        let component = |(place, event): (usize, &Event)| {
            draw.component(place).map_err(|error| data.xml.blame(event.element, error))
        };
        data.events.iter().enumerate().map(component).collect()
    }

    /// From the values of an event's numbers. A deviate that is drawn past 0 or 1 counts as that.
    fn probability(&self, event: &Event, mut numbers: Vec<f64>) -> Result<Chance> {
        if self.scores.is_some() {
            numbers.iter_mut().for_each(|own| *own = own.clamp(0.0, 1.0));
        }
        let share = event.share.as_ref().map_or(Ok(1.0), |(group, size)| {
            group.share(*size, &numbers[1..], self.scores.is_some())
        })?;
        Ok(Chance::from_decimal(share * probability("its probability", numbers[0])?))
    }

    fn component(self: &Arc<Self>, place: usize) -> Result<Block> {
        let (event, expressions) = (&self.data.events[place], &self.data.expressions);
        let roots: Vec<usize> = event.numbers.iter().map(|&own| expressions.term_of(own)).collect();
        let timed = expressions.timed_terms(&roots);
        if timed.is_empty() {
            let failed =
                self.probability(event, roots.iter().map(|&root| self.values[root]).collect())?;
            return Block::multi_state(&event.name, [(0.0, failed.yes), (1.0, failed.no)]);
        }
        let (law, jumps) = (
            expressions.as_law(roots[0]).filter(|_| event.share.is_none()),
            self.jumps(&event.name, &timed),
        );
        let draw = self.clone();
        let curve = move |time: f64| {
            let Data { xml, expressions, events } = &*draw.data;
            let numbers = expressions.at_time(
                xml,
                (&roots, &timed),
                &draw.values,
                draw.scores.as_deref(),
                time,
            )?;
            draw.probability(&events[place], numbers)
                .map_err(|error| xml.blame(events[place].element, error))
        };
        let Some((element, args)) = law else {
            return Ok(Block::from_curve(&event.name, curve, jumps));
        };
        // This checks the law's arguments.
        curve(0.0)?;
        let args: Vec<f64> = args.iter().map(|&arg| self.values[arg]).collect();
        self.with_rates(&event.name, element, &args)
            .map_or_else(|| Ok(Block::from_curve(&event.name, curve, jumps)), |own| own?.build())
    }

    /// The laws that say how a unit fails and is repaired, and so give a frequency and a mission's reliability too.
    fn with_rates(&self, name: &str, law: Place, args: &[f64]) -> Option<Result<Equipment>> {
        let failing = |rate: f64| Equipment::with_failure_rate(name, 1.0, rate);
        Some(Ok(match (self.data.xml[law].tag.as_str(), args) {
            ("exponential", &[rate]) | ("GLM", &[0.0, rate, 0.0]) => failing(rate),
            ("GLM", &[0.0, rate, repair]) => failing(rate).mttr(repair.recip()),
            ("periodic-test", &[rate, interval, first]) => {
                failing(rate).test_interval(interval).first_test(first)
            }
            ("periodic-test", &[rate, repair, interval, first]) if repair > 0.0 => {
                failing(rate).test_interval(interval).first_test(first).mttr(repair.recip())
            }
            ("Weibull", &[scale, shape, shift]) => {
                let life = Distribution::from_parameters(
                    "weibull",
                    &[("shape", shape), ("scale", scale), ("location", shift)],
                );
                return Some(life.map(|life| Equipment::with_life(name, 1.0, life)));
            }
            _ => return None,
        }))
    }

    /// The first time and the interval of each series of jumps that the periodic tests among some terms make.
    /// Other jumps cannot be placed, and a mean over time could step over them.
    fn jumps(&self, name: &str, timed: &[usize]) -> Result<Vec<(f64, f64)>> {
        const STEPPED: [&str; 13] = [
            "eq",
            "df",
            "lt",
            "gt",
            "leq",
            "geq",
            "not",
            "and",
            "or",
            "mod",
            "floor",
            "ceil",
            "periodic-test",
        ];
        let others = timed.iter().filter(|&&term| self.data.expressions.as_law(term).is_none());
        let mut tags =
            others.map(|&term| self.data.xml[self.data.expressions.element_of(term)].tag.as_str());
        if let Some(tag) = tags.find(|tag| STEPPED.contains(tag)) {
            return Err(Error::not_applicable(format!(
                "{} jumps at times that cannot be placed, by a <{tag}>, so it has no mean over a mission; ask for a curve with --time",
                text::shorten(name)
            )));
        }
        let laws = timed.iter().filter_map(|&term| self.data.expressions.as_law(term));
        let tests = laws.filter(|(element, _)| self.data.xml[*element].tag == "periodic-test");
        let starts_and_ends = tests.flat_map(|(_, args)| {
            let ((interval, first, duration), value) =
                (laws::schedule_of(args.len() + 1), |place: usize| self.values[args[place]]);
            [0.0, duration.map_or(0.0, value)].map(|delay| (value(first) + delay, value(interval)))
        });
        Ok(starts_and_ends.filter(|&(first, interval)| first >= 0.0 && interval > 0.0).collect())
    }
}
