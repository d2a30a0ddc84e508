//! The components as small Markov chains, with like units lumped.

use foldhash::HashMap;
use indexmap::IndexSet;

use crate::algebra::like;
use crate::exact::sum_of_copies;
use crate::formula::Op;
use crate::system::System;
use crate::system::component::{Component, States};
use crate::system::law::{ConstantRate, Law, Schedule, ended_at_share};
use crate::system::markov::AgeingRate;
use crate::system::route::MOST_PAIRS;
use crate::{Error, Result, text};

/// A constant, or a multiple of a rate that changes with time.
#[derive(Clone, PartialEq)]
pub(super) struct Rate {
    pub(super) multiple: f64,
    pub(super) ageing: Option<AgeingRate>,
}

/// The chain of one unit.
#[derive(PartialEq)]
struct Unit {
    values: Vec<f64>,
    initial: Vec<f64>,
    transitions: Vec<(usize, usize, Rate)>,
    /// Its tests, and the state that one leaves each state in.
    tests: Option<(Schedule, Vec<usize>)>,
}

fn constant(from: usize, to: usize, multiple: f64) -> (usize, usize, Rate) {
    (from, to, Rate { multiple, ageing: None })
}

impl Unit {
    /// With the number of them in the component.
    fn of(component: &Component) -> Result<(Self, usize)> {
        let capacity = component.limits.1;
        let mut unit = match &component.states {
            States::Fixed(one) => {
                let all = sum_of_copies(one, component.count, MOST_PAIRS)?;
                let (values, initial) = all.terms().iter().copied().unzip();
                return Ok((Self { values, initial, transitions: Vec::new(), tests: None }, 1));
            }
            States::Markov(chain) => {
                let ageing = chain.ageing.iter().cloned().map(|(from, to, multiple, rate)| {
                    (from, to, Rate { multiple, ageing: Some(rate) })
                });
                Self {
                    values: chain.states.values().copied().collect(),
                    initial: chain
                        .initial()
                        .map_err(|error| error.about(&component.name))?
                        .to_vec(),
                    transitions: chain
                        .transitions()
                        .map(|(rate, from, to)| constant(from, to, rate))
                        .chain(ageing)
                        .collect(),
                    tests: None,
                }
            }
            States::TwoState(Law::ConstantRate(law)) => Self::of_constant_rate(law, capacity),
            States::TwoState(Law::Life { life, share }) => {
                let (failed, hazard) =
                    (ended_at_share(life, *share, 0.0), Some(AgeingRate::Hazard(life.clone())));
                let transitions = vec![(0, 1, Rate { multiple: *share, ageing: hazard })];
                Self {
                    values: vec![capacity, 0.0],
                    initial: vec![failed.no, failed.yes],
                    transitions,
                    tests: None,
                }
            }
            States::TwoState(Law::Curve(_)) => {
                return Err(Error::not_applicable(format!(
                    "{} has only a probability at each time, and no rates",
                    text::shorten(&component.name)
                )));
            }
            States::TwoState(Law::Renewal(_) | Law::ColdStandby(_)) | States::Choice(_) => {
                return Err(Error::not_applicable(format!(
                    "{} is renewed with a life that is not exponential, which makes no Markov chain",
                    text::shorten(&component.name)
                )));
            }
        };
        unit.transitions.retain(|own| own.2.multiple > 0.0);
        Ok((unit, component.count))
    }

    fn of_constant_rate(law: &ConstantRate, capacity: f64) -> Self {
        const UP: usize = 0;
        const FAILED: usize = 1;
        const IN_REPAIR: usize = 2;
        const NEVER_FOUND: usize = 3;
        let repair = law.repair.unwrap_or(0.0);
        if law.tests.is_empty() {
            let transitions = vec![constant(UP, FAILED, law.failure), constant(FAILED, UP, repair)];
            return Self {
                values: vec![capacity, 0.0],
                initial: vec![1.0, 0.0],
                transitions,
                tests: None,
            };
        }
        let mut transitions = vec![
            constant(UP, FAILED, law.coverage.yes * law.failure),
            constant(IN_REPAIR, UP, repair),
        ];
        transitions.extend(
            [UP, FAILED, IN_REPAIR]
                .map(|from| constant(from, NEVER_FOUND, law.coverage.no * law.failure)),
        );
        let found = if law.repair.is_some() { IN_REPAIR } else { UP };
        Self {
            values: vec![capacity, 0.0, 0.0, 0.0],
            initial: vec![1.0, 0.0, 0.0, 0.0],
            transitions,
            tests: Some((law.tests.clone(), vec![UP, found, IN_REPAIR, NEVER_FOUND])),
        }
    }
}

/// Like units that the structure cannot tell apart. Their state is the number in each of a unit's states, and is numbered when it is
/// first met.
pub(super) struct Lump {
    unit: Unit,
    /// Each component's place, and its number of units.
    members: Vec<(usize, usize)>,
    states: IndexSet<Vec<u32>>,
}

impl Lump {
    /// Those of all components that the structure uses.
    pub(super) fn all(system: &System) -> Result<Vec<Self>> {
        let (structure, uses) = (&system.structure, system.structure.uses());
        let mut parents = vec![None; uses.len()];
        for (id, node) in structure.nodes.iter().enumerate() {
            node.args.iter().for_each(|&arg| parents[arg] = Some(id).filter(|_| uses[arg] == 1));
        }
        let (mut lumps, mut by_parent) = (Vec::<Self>::new(), HashMap::<_, Vec<usize>>::default());
        for (id, node) in structure.nodes.iter().enumerate() {
            let Op::Variable(index) = node.op else { continue };
            let (unit, count) = Unit::of(&system.components[index])?;
            // A sum treats all its units alike, and a vote all its arguments.
            let is_symmetric = |&parent: &usize| match structure.nodes[parent].op {
                Op::Sum => true,
                Op::Largest(_) => count == 1,
                _ => false,
            };
            let rough = (
                unit.values[0].to_bits(),
                unit.transitions.first().map(|own| own.2.multiple.to_bits()),
            );
            let siblings =
                by_parent.entry((parents[id].filter(is_symmetric).ok_or(id), rough)).or_default();
            match siblings.iter().find(|&&other| lumps[other].unit == unit) {
                Some(&other) => lumps[other].members.push((index, count)),
                None => {
                    siblings.push(lumps.len());
                    lumps.push(Self {
                        unit,
                        members: vec![(index, count)],
                        states: IndexSet::new(),
                    });
                }
            }
        }
        Ok(lumps)
    }

    fn number(&mut self, counts: Vec<u32>) -> u32 {
        self.states.insert_full(counts).0 as u32
    }

    /// Its states at time 0, with their probabilities. `None` if it takes more than `most` steps to list them.
    pub(super) fn initial(&mut self, most: usize) -> Option<Vec<(u32, f64)>> {
        let units: usize = self.members.iter().map(|member| member.1).sum();
        let possible: Vec<(usize, f64)> =
            self.unit.initial.iter().copied().enumerate().filter(|own| own.1 > 0.0).collect();
        let (rounds, each) = if possible.len() == 1 { (1, units as u32) } else { (units, 1) };
        let (mut states, mut steps) =
            (indexmap::IndexMap::from([(vec![0; self.unit.values.len()], 1.0)]), 0);
        for _ in 0..rounds {
            steps += states.len() * possible.len() * self.unit.values.len();
            (steps <= most).then_some(())?;
            for (counts, chance) in std::mem::take(&mut states) {
                for &(state, own) in &possible {
                    let mut counts = counts.clone();
                    counts[state] += each;
                    *states.entry(counts).or_insert(0.0) += chance * own;
                }
            }
        }
        Some(states.into_iter().map(|(counts, chance)| (self.number(counts), chance)).collect())
    }

    /// The states that one leads to, each with its rate.
    pub(super) fn moves(&mut self, state: u32) -> Vec<(u32, Rate)> {
        let mut moves = Vec::new();
        for (from, to, rate) in &self.unit.transitions {
            let units = self.states[state as usize][*from];
            if units > 0 {
                let mut counts = self.states[state as usize].clone();
                (counts[*from], counts[*to]) = (units - 1, counts[*to] + 1);
                moves.push((
                    self.states.insert_full(counts).0 as u32,
                    Rate { multiple: f64::from(units) * rate.multiple, ..rate.clone() },
                ));
            }
        }
        moves
    }

    pub(super) fn tests(&self) -> Option<&Schedule> {
        self.unit.tests.as_ref().map(|own| &own.0)
    }

    /// The state that a test leaves one in, if it has tests.
    pub(super) fn after_test(&mut self, state: u32) -> Option<u32> {
        let mut counts = vec![0; self.unit.values.len()];
        self.unit
            .tests
            .as_ref()?
            .1
            .iter()
            .zip(&self.states[state as usize])
            .for_each(|(&to, units)| counts[to] += units);
        Some(self.number(counts))
    }

    /// Writes each member's performance in a state. It does not matter which units are whose.
    pub(super) fn write(&self, state: u32, performances: &mut [f64]) {
        let mut left =
            self.states[state as usize].iter().map(|&units| units as usize).zip(&self.unit.values);
        let mut current = (0, &0.0);
        for &(index, mut wanted) in &self.members {
            let mut total = 0.0;
            while wanted > 0 {
                if current.0 == 0 {
                    let Some(next) = left.next() else { break };
                    current = next;
                }
                let taken = wanted.min(current.0);
                (total, wanted, current.0) =
                    (total + taken as f64 * current.1, wanted - taken, current.0 - taken);
            }
            performances[index] = like::snap(total);
        }
    }
}
