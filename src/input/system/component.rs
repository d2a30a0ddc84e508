//! The keys of one component.

use crate::error::{non_negative, positive, probability};
use crate::formula::names_in;
use crate::input::Files;
use crate::input::document::Entry;
use crate::numeric::Chance;
use crate::system::{Block, Equipment, MarkovChain};
use crate::{Distribution, Error, Result, Ugf};

/// What may be said of a unit that fails in time.
const SERVICE_KEYS: [&str; 8] =
    ["mttr", "test_interval", "first_test", "coverage", "spares", "switch", "idle", "crews"];
/// All the keys of a two-state unit that are numbers.
pub(super) const NUMBER_KEYS: [&str; 14] = [
    "capacity",
    "availability",
    "unavailability",
    "mttf",
    "failure_rate",
    "count",
    "mttr",
    "test_interval",
    "first_test",
    "coverage",
    "spares",
    "switch",
    "idle",
    "crews",
];
/// The key that tells each kind of component, and its other keys.
const KINDS: [(&str, &[&str]); 8] = [
    ("availability", &["capacity"]),
    ("mttf", &["capacity"]),
    ("values", &["probabilities", "weights"]),
    ("states", &["rates", "initial"]),
    ("unavailability", &["capacity"]),
    ("life", &["capacity"]),
    ("failure_rate", &["capacity"]),
    ("model", &["capacity"]),
];

pub(super) fn whole(key: &str, number: f64, least: u8) -> Result<usize> {
    match number.fract() == 0.0 && number >= least.into() {
        true => Ok(number as usize),
        false => {
            Err(Error::parameter_must(key, number, &format!("a whole number, {least} or more")))
        }
    }
}

/// Refuses the keys of a unit in service on a `kind` that does not fail in time.
pub(super) fn check_keys(entry: Entry<'_>, kind: &str) -> Result<()> {
    match SERVICE_KEYS
        .iter()
        .find_map(|key| entry.get(key))
        .filter(|_| !["mttf", "failure_rate", "life"].contains(&kind))
    {
        Some(stray) => Err(stray.error(format!(
            "the key `{}` needs `mttf`, `failure_rate` or `life`, and cannot go with `{kind}`",
            stray.key
        ))),
        None => Ok(()),
    }
}

/// `other_keys` are read by the caller. Without `files` it cannot name a model.
pub(super) fn component(
    entry: Entry<'_>,
    other_keys: &[&str],
    files: Option<&mut Files>,
) -> Result<Block> {
    let known = |kinds: &[(&'static str, &'static [&'static str])]| {
        let of_kinds =
            kinds.iter().flat_map(|kind| [kind.0].into_iter().chain(kind.1.iter().copied()));
        of_kinds
            .chain(["count"])
            .chain(SERVICE_KEYS)
            .chain(other_keys.iter().copied())
            .collect::<Vec<&str>>()
    };
    entry.only(&known(&KINDS))?;
    let (name, kind) = (entry.key, entry.one_of(&KINDS.map(|kind| kind.0))?);
    check_keys(entry, kind.key)?;
    KINDS
        .iter()
        .filter(|own| own.0 == kind.key)
        .try_for_each(|own| entry.only(&known(&[*own])).map(drop))?;
    let number = |key: &str| number_under(entry, key);
    let capacity = || number("capacity")?.map_or_else(|| entry.require("capacity")?.number(), Ok);
    let unit = match (kind.key, files) {
        ("values", _) => match entry.terms(&["probabilities", "weights"])? {
            (terms, "weights") => Block::from_ugf(name, &Ugf::from_weights(terms)?)?,
            (terms, _) => Block::multi_state(name, terms)?,
        },
        ("states", _) => Block::markov(name, chain(entry)?),
        ("model", Some(files)) => {
            let solved = files.any_model(kind.path()?).and_then(|model| model.solve());
            Block::from_solution(name, capacity()?, &solved.map_err(|error| kind.blame(error))?)?
        }
        ("model", None) => {
            return Err(
                kind.error("a component with a `model` cannot depend on the system's `variables`")
            );
        }
        (key, _) => {
            capacity()?;
            return two_state(
                name,
                &number,
                (key == "life").then(|| kind.distribution()).transpose()?,
            );
        }
    };
    counted(unit, &number)
}

/// An event of a fault tree needs no capacity, and then has 1.
pub(super) fn number_under(entry: Entry<'_>, key: &str) -> Result<Option<f64>> {
    let given = entry.get(key).map(|own| own.number()).transpose()?;
    Ok(given.or_else(|| (key == "capacity" && entry.is_beside("gates")).then_some(1.0)))
}

/// The number under a key, if there is one.
type Numbers<'a> = &'a dyn Fn(&str) -> Result<Option<f64>>;

fn counted(unit: Block, number: Numbers<'_>) -> Result<Block> {
    number("count")?.map_or(Ok(unit.clone()), |count| unit.count(whole("count", count, 1)?))
}

/// It has a `life`, or else one of the keys that stand for one or give an availability.
pub(super) fn two_state(
    name: &str,
    number: Numbers<'_>,
    life: Option<Distribution>,
) -> Result<Block> {
    let capacity =
        number("capacity")?.ok_or_else(|| Error::syntax("a unit needs the key `capacity`"))?;
    if let Some(availability) = number("availability")? {
        return counted(Block::two_state(name, capacity, availability)?, number);
    } else if let Some(unavailability) = number("unavailability")? {
        let down = Chance::from_decimal(probability("unavailability", unavailability)?);
        return counted(
            Block::multi_state(
                name,
                [(0.0, down.yes), (non_negative("capacity", capacity)?, down.no)],
            )?,
            number,
        );
    }
    let mut units = match (life, number("mttf")?) {
        (Some(life), _) => Equipment::with_life(name, capacity, life),
        (None, Some(mttf)) => {
            Equipment::with_failure_rate(name, capacity, positive("mttf", mttf)?.recip())
        }
        (None, None) => Equipment::with_failure_rate(
            name,
            capacity,
            number("failure_rate")?.unwrap_or(f64::NAN),
        ),
    };
    for key in SERVICE_KEYS.into_iter().chain(["count"]) {
        let Some(value) = number(key)? else { continue };
        units = match key {
            "mttr" => units.mttr(value),
            "test_interval" => units.test_interval(value),
            "first_test" => units.first_test(value),
            "coverage" => units.coverage(value),
            "spares" => units.spares(whole(key, value, 0)?),
            "switch" => units.switch(value),
            "idle" => units.idle(value),
            "crews" => units.crews(whole(key, value, 1)?),
            _ => units.count(whole(key, value, 1)?),
        };
    }
    units.build()
}

fn chain(entry: Entry<'_>) -> Result<MarkovChain> {
    let numbers = |table: &str| {
        entry
            .section(table)?
            .iter()
            .map(|own| Ok((own.key, own.number()?)))
            .collect::<Result<Vec<_>>>()
    };
    let (mut constant, mut ageing) = (Vec::new(), Vec::new());
    for rate in entry.require("rates")?.items()? {
        let [from, to, value] = rate.items()?[..] else {
            return Err(rate.error("a rate is written [\"from\", \"to\", rate]"));
        };
        match value
            .as_text()
            .is_some_and(|formula| names_in(formula).is_ok_and(|names| names.contains(&"t")))
        {
            true => ageing.push((from.label()?, to.label()?, value)),
            false => constant.push((from.label()?, to.label()?, value.number()?)),
        }
    }
    let mut chain = MarkovChain::new(
        numbers("states")?,
        constant.iter().map(|(from, to, rate)| (&**from, &**to, *rate)),
    )?;
    for (from, to, rate) in ageing {
        chain = chain
            .with_rate_of_time(&from, &to, rate.function_of_time()?)
            .map_err(|error| rate.blame(error))?;
    }
    let Some(initial) = entry.get("initial") else { return Ok(chain) };
    let started = if initial.is_table() {
        chain.with_initial_probabilities(numbers("initial")?)
    } else {
        chain.with_initial(&initial.label()?)
    };
    started.map_err(|error| initial.blame(error))
}
