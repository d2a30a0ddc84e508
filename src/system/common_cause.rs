//! Common-cause failures. Each set of a group's units gets an independent event that fails them all, and a unit is in series with
//! the events of its sets. So the events are components like any other.

use std::borrow::Borrow;
use std::sync::Arc;

use super::Block;
use super::block::Shape;
use super::component::{Component, States};
use super::law::{ConstantRate, Law, Schedule};
use crate::error::{count_within, probability};
use crate::numeric::{Chance, sum};
use crate::{Error, Result, Ugf, text};

/// A group with a factor for each size has an event for each of its sets: 247 for this many units.
pub(crate) const MOST_GROUP_UNITS: usize = 8;
/// Alpha factors are typed to a few digits, so their sum may miss 1 by this. They are then scaled.
pub(crate) const SUM_SLACK: f64 = 1e-3;
/// An `mttf` and a `failure_rate` that are meant to be the same may differ by this share.
const SAME: f64 = 1e-9;

/// How the failures of a group of like units are shared between each alone and several together.
///
/// The share is of the unavailability where that was given, and else of the failure rate. A common event is then tested and repaired
/// as the units are, and any of their tests finds it. It has an [importance](super::Importance) under its units' names, as in `a+b`.
///
/// ```
/// use ugf::system::{Block, CommonCause, System};
///
/// let pumps = Block::two_state("pump", 1.0, 0.99)?.copies(2)?;
/// let pair = System::new(Block::parallel(CommonCause::beta(0.1).among(&pumps)?), 1.0)?;
/// assert!((pair.solve()?.unavailability() - (0.001 + 0.999 * 0.009 * 0.009)).abs() < 1e-15);
/// assert_eq!(pair.importance()?[0].name(), "pump_1+pump_2");
/// # Ok::<(), ugf::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct CommonCause(Factors);

#[derive(Clone, Debug, PartialEq)]
enum Factors {
    Beta(f64),
    GreekLetters(Vec<f64>),
    Alpha { factors: Vec<f64>, is_staggered: bool },
}

/// The number of ways to choose `k` of `n`.
fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |ways, i| ways * (n - i) as f64 / (i + 1) as f64)
}

impl CommonCause {
    /// The beta-factor model: this share fails all the units together, and the rest each alone. The group may have any size.
    pub fn beta(beta: f64) -> Self {
        Self(Factors::Beta(beta))
    }

    /// Multiple Greek letters β, γ, …: one fewer than there are units, of which there may be up to 8.
    pub fn greek_letters(letters: impl IntoIterator<Item = f64>) -> Self {
        Self(Factors::GreekLetters(letters.into_iter().collect()))
    }

    /// Alpha factors α₁, α₂, …, for units that are tested together: one for each unit, of which there may be up to 8.
    pub fn alpha(factors: impl IntoIterator<Item = f64>) -> Self {
        Self(Factors::Alpha { factors: factors.into_iter().collect(), is_staggered: false })
    }

    /// The same for units whose tests are staggered.
    pub fn staggered_alpha(factors: impl IntoIterator<Item = f64>) -> Self {
        Self(Factors::Alpha { factors: factors.into_iter().collect(), is_staggered: true })
    }

    /// The `members` with their common events, in the same order and under the same names. Use these in their place.
    ///
    /// A member with a [count](Block::count) is that many units.
    ///
    /// # Errors
    /// Unless the members are different two-state components with one law of failure, and without spares or crews. Their capacities
    /// and their tests may differ. Also if the factors are not probabilities, or do not suit the number of units.
    pub fn among(&self, members: impl IntoIterator<Item: Borrow<Block>>) -> Result<Vec<Block>> {
        let members: Vec<Arc<Component>> =
            members.into_iter().map(|own| member(own.borrow())).collect::<Result<_>>()?;
        check_alike(&members)?;
        let Factors::Beta(beta) = self.0 else { return self.with_every_set(&members) };
        let common = Chance::from_decimal(probability("beta", beta)?);
        let event = event(&members.iter().map(|own| &**own).collect::<Vec<_>>(), common.yes)?;
        let joined = |own: &Arc<Component>| {
            let alone =
                Block::of(Component { states: shared(own, &[own], common.no)?, ..(**own).clone() });
            Ok(Block::series([alone].into_iter().chain(event.clone())).named(&own.name))
        };
        members.iter().map(joined).collect()
    }

    /// The share of one set of each size, from 1 to the number of `units`.
    pub(crate) fn shares(&self, units: usize) -> Result<Vec<f64>> {
        let checked = |key: &str, factors: &[f64], wanted: usize| {
            factors.iter().try_for_each(|&factor| probability(key, factor).map(drop))?;
            match factors.len() {
                given if given == wanted => Ok(()),
                given => Err(Error::invalid(format!(
                    "a group of {units} units needs {wanted} factors in `{key}`, but there are {given}"
                ))),
            }
        };
        let of_sizes: Vec<f64> = match &self.0 {
            Factors::Beta(beta) => (1..=units)
                .map(|size| {
                    if size == 1 {
                        1.0 - beta
                    } else if size == units {
                        *beta
                    } else {
                        0.0
                    }
                })
                .collect(),
            Factors::GreekLetters(letters) => {
                checked("mgl", letters, units - 1)?;
                let no_more = |size: usize| {
                    letters.get(size - 1).map_or(1.0, |&next| Chance::from_decimal(next).no)
                };
                (1..=units)
                    .map(|size| letters[..size - 1].iter().product::<f64>() * no_more(size))
                    .collect()
            }
            Factors::Alpha { factors, is_staggered } => {
                checked("alpha", factors, units)?;
                let total = sum(factors.iter().copied());
                if (total - 1.0).abs() > SUM_SLACK {
                    return Err(Error::invalid(format!(
                        "the `alpha` factors must sum to 1, but their sum is {}",
                        text::rounded(total, 10)
                    )));
                }
                let weighted = (1..).zip(factors).map(|(size, factor)| {
                    if *is_staggered { *factor } else { f64::from(size) * factor }
                });
                let total = sum(weighted.clone());
                weighted.map(|own| own / total).collect()
            }
        };
        Ok(of_sizes
            .iter()
            .enumerate()
            .map(|(others, share)| share / binomial(units - 1, others))
            .collect())
    }

    fn with_every_set(&self, members: &[Arc<Component>]) -> Result<Vec<Block>> {
        let total = members.iter().map(|own| own.count).sum();
        let shares = self.shares(count_within(
            "the number of units in a group with `mgl` or `alpha`",
            total,
            2,
            MOST_GROUP_UNITS,
        )?)?;
        let single = |own: &Component, unit: usize| Component {
            name: own.unit_name(unit),
            count: 1,
            ..own.clone()
        };
        let units: Vec<Component> =
            members.iter().flat_map(|own| (0..own.count).map(|unit| single(own, unit))).collect();
        let alone = |own: &Component| {
            Ok(vec![Block::of(Component {
                states: shared(own, &[own], shares[0])?,
                ..own.clone()
            })])
        };
        let mut causes: Vec<Vec<Block>> = units.iter().map(alone).collect::<Result<_>>()?;
        for set in (0..1_usize << total).filter(|set| set.count_ones() > 1) {
            let places = || (0..total).filter(|place| set >> place & 1 == 1);
            let failed: Vec<&Component> = places().map(|place| &units[place]).collect();
            let event = event(&failed, shares[failed.len() - 1])?;
            places().for_each(|place| causes[place].extend(event.clone()));
        }
        let mut units = causes.into_iter().map(Block::series);
        let joined =
            |own: &Arc<Component>| match &units.by_ref().take(own.count).collect::<Vec<_>>()[..] {
                [only] => only.named(&own.name),
                several => Block::parallel(several).named(&own.name),
            };
        Ok(members.iter().map(joined).collect())
    }
}

fn member(block: &Block) -> Result<Arc<Component>> {
    let name = text::shorten(block.name().unwrap_or("a structure"));
    let Shape::Component(component) = &block.0.shape else {
        return Err(Error::invalid(format!(
            "{name} cannot have a common cause: it must be one component, and in no other group"
        )));
    };
    shared(component, &[component], 1.0).map(|_| component.clone())
}

/// The unavailability of a component that was given one.
fn fixed_unavailability(component: &Component) -> Option<f64> {
    let (States::Fixed(ugf), (0.0, best)) = (&component.states, component.limits) else {
        return None;
    };
    (best > 0.0 && ugf.values().all(|value| value == 0.0 || value == best))
        .then(|| ugf.probability(|value| value == 0.0))
}

fn check_alike(members: &[Arc<Component>]) -> Result<()> {
    if members.iter().map(|own| own.count).sum::<usize>() < 2 {
        return Err(Error::invalid("a common cause needs at least two units"));
    }
    let close = |a: f64, b: f64| (a - b).abs() <= SAME * a.max(b);
    let (first, mut names) = (&members[0], std::collections::HashSet::new());
    for other in members {
        let is_alike = match (&first.states, &other.states) {
            (States::TwoState(Law::ConstantRate(a)), States::TwoState(Law::ConstantRate(b))) => {
                close(a.failure, b.failure)
                    && close(a.repair.unwrap_or(0.0), b.repair.unwrap_or(0.0))
                    && (a.coverage, a.tests.is_empty()) == (b.coverage, b.tests.is_empty())
            }
            (
                States::TwoState(Law::Life { life: a, .. }),
                States::TwoState(Law::Life { life: b, .. }),
            ) => a.to_string() == b.to_string(),
            _ => fixed_unavailability(first)
                .zip(fixed_unavailability(other))
                .is_some_and(|(a, b)| close(a, b)),
        };
        let (one, other) = (text::shorten(&first.name), &other.name);
        if !names.insert(other) {
            return Err(Error::invalid(format!("{} is in the group twice", text::shorten(other))));
        } else if !is_alike {
            return Err(Error::invalid(format!(
                "{one} and {} have different laws of failure or repair, but a common cause is a share of one law",
                text::shorten(other)
            )));
        }
    }
    Ok(())
}

/// The states of an event with a `share` of the law of the `units`, and with the capacity of `like`.
fn shared(like: &Component, units: &[&Component], share: f64) -> Result<States> {
    if let Some(unavailability) = fixed_unavailability(like) {
        let failed = Chance::small(share * unavailability);
        return Ok(States::Fixed(Ugf::new([(0.0, failed.yes), (like.limits.1, failed.no)])?));
    }
    Ok(States::TwoState(match &like.states {
        States::TwoState(Law::ConstantRate(own)) => {
            let tests = Schedule::union(units.iter().filter_map(|unit| unit.tests()));
            Law::ConstantRate(ConstantRate { failure: share * own.failure, tests, ..own.clone() })
        }
        States::TwoState(Law::Life { life, share: whole }) => {
            Law::Life { life: life.clone(), share: share * whole }
        }
        _ => {
            return Err(Error::not_applicable(format!(
                "{} cannot have a common cause: that needs two states, and an unavailability, a failure rate, or a life that is never \
                 repaired; and no `spares` or `crews`",
                text::shorten(&like.name)
            )));
        }
    }))
}

/// The event that fails all these units, unless it has no share. While it has not happened, it limits none of them.
fn event(units: &[&Component], share: f64) -> Result<Option<Block>> {
    // More names than this are cut short.
    const MOST_NAMES: usize = 12;
    let names = || units.iter().flat_map(|own| (0..own.count).map(|unit| own.unit_name(unit)));
    let mut shown: Vec<String> = names().take(MOST_NAMES + 1).collect();
    if shown.len() > MOST_NAMES {
        let last = units[units.len() - 1];
        shown.splice(1.., ["…".to_owned(), last.unit_name(last.count - 1)]);
    }
    let capacity = units.iter().map(|own| own.total_limits().1).fold(0.0, f64::max);
    let mut like =
        Component { name: shown.join("+"), count: 1, warnings: Vec::new(), ..units[0].clone() };
    like.states = match shared(&like, units, share)? {
        States::Fixed(ugf) => {
            States::Fixed(ugf.relabel(|value| if value > 0.0 { capacity } else { 0.0 }))
        }
        other => other,
    };
    Ok((share > 0.0).then(|| Block::of(Component { limits: (0.0, capacity), ..like })))
}
