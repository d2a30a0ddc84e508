//! System files.

use std::path::Path;

use super::Files;
use super::document::{Document, Entry};
use super::long_lists::LongLists;
use crate::error::{non_negative, positive, probability};
use crate::numeric::Chance;
use crate::system::{Block, Choice, Demand, MarkovChain, Network, System};
use crate::{Distribution, Reading, Result, Ugf, text};

/// Reads a system file of up to 16 MiB, and the demand's file if it names one.
///
/// # Errors
/// If a file cannot be read, or anything in one is invalid. The error has the [place](crate::Error::location).
pub fn read_system(path: impl AsRef<Path>) -> Result<System> {
    Files::new().system(path)
}

impl Files {
    /// [`read_system`] from these files.
    ///
    /// # Errors
    /// As for that.
    pub fn system(&mut self, path: impl AsRef<Path>) -> Result<System> {
        parse(&self.toml(path.as_ref())?, path.as_ref(), self)
    }
}

/// Reads a system from the text of a system file. `path` names it in errors, and a demand file is relative to it.
///
/// # Errors
/// As for [`read_system`].
pub fn parse_system(text: &str, path: impl AsRef<Path>) -> Result<System> {
    parse(text, path.as_ref(), &mut Files::new())
}

fn parse(text: &str, path: &Path, files: &mut Files) -> Result<System> {
    let text = text.trim_start_matches('\u{feff}');
    let long = LongLists::new(text);
    let document = Document::parse(path, text, &long)?;
    document.refuse("variables", "this is a model file, not a system file")?;
    let root = document.root(&[
        "title",
        "structure",
        "network",
        "demand",
        "definitions",
        "components",
        "choices",
    ])?;
    let (layout, stages) = (root.one_of(&["structure", "network"])?, root.section("choices")?);
    let is_network = layout.key == "network";
    let link_keys: &[&str] = if is_network { &["from", "to", "both_ways"] } else { &[] };
    let fixed = match root.get("choices") {
        Some(choices) if stages.is_empty() => {
            return Err(choices.error("choices has no stage, such as [choices.pumps]"));
        }
        Some(_) => root.section("components")?,
        None => root.require("components")?.entries()?,
    };
    if let Some(twice) = stages
        .iter()
        .find(|stage| root.get("components").and_then(|all| all.get(stage.key)).is_some())
    {
        return Err(
            twice.error(format!("`{}` is both a component and a choice", text::shorten(twice.key)))
        );
    }
    let components =
        fixed.iter().map(|&entry| component(entry, link_keys).map_err(|error| entry.blame(error)));
    let choices =
        stages.iter().map(|&entry| choice(entry, link_keys).map_err(|error| entry.blame(error)));
    let blocks: Vec<Block> = components.chain(choices).collect::<Result<_>>()?;
    let entries = [fixed, stages].concat();
    let mut described = Vec::new();
    let structure = if is_network {
        document.refuse(
            "definitions",
            "definitions are parts of a `structure`, and a network has none",
        )?;
        layout.only(&["source", "sink"])?;
        let (source, sink) = (layout.require("source")?.label()?, layout.require("sink")?.label()?);
        let mut network = Network::new(&source, &sink);
        described.push(("maximum flow".to_owned(), format!("from {source} to {sink}")));
        for (entry, block) in entries.iter().zip(blocks) {
            let (from, to) = (entry.require("from")?.label()?, entry.require("to")?.label()?);
            let both_ways = entry.get("both_ways").map_or(Ok(false), |flag| flag.flag())?;
            described.push((
                entry.key.to_owned(),
                format!("{from} {} {to}", if both_ways { "↔" } else { "→" }),
            ));
            network = if both_ways {
                network.link_both_ways(from, to, block)
            } else {
                network.link(from, to, block)
            };
        }
        network.into()
    } else {
        described.push(("structure".to_owned(), layout.text()?.to_owned()));
        let definition = |entry: &Entry<'_>| Ok((entry.key.to_owned(), entry.formula()?));
        let definitions: Vec<(String, String)> =
            root.section("definitions")?.iter().map(definition).collect::<Result<_>>()?;
        described.extend(definitions.iter().cloned());
        Block::formula_with(layout.text()?, &definitions, blocks)
            .map_err(|error| document.relocate(error.under("structure")))?
    };
    let wanted = root.require("demand")?;
    let mut reading = None;
    let demand = demand(wanted, files, &mut reading)
        .and_then(|demand| demand.clone().checked().map(|_| demand))
        .map_err(|error| wanted.blame(error))?;
    let mut system = System::new(structure, demand).map_err(|error| layout.blame(error))?;
    (system.layout, system.reading) = (described, reading);
    Ok(match root.get("title") {
        Some(title) => system.with_title(title.text()?),
        None => system,
    })
}

/// The record of reading a file goes to `reading`.
fn demand(entry: Entry<'_>, files: &mut Files, reading: &mut Option<Reading>) -> Result<Demand> {
    const LISTED: [&str; 3] = ["values", "probabilities", "durations"];
    if !entry.is_table() {
        return if entry.as_text().is_some() && entry.number().is_err() {
            entry.parsed::<Distribution>().map(Demand::from)
        } else {
            entry.number().map(Demand::from)
        };
    }
    if entry.get("file").is_some() {
        let (levels, periods) =
            entry.only(&Entry::COLUMN_KEYS)?.column()?.alone().read_in_order(files)?;
        *reading = Some(levels.reading().clone());
        let rows = levels.complete("a demand")?;
        return periods.map_or_else(|| Demand::from_durations(rows), Demand::from_periods);
    }
    match entry.only(&LISTED)?.terms(&LISTED[1..])? {
        (rows, "durations") => Demand::from_durations(rows),
        (terms, _) => Ugf::new(terms).map(Demand::from),
    }
}

fn choice(entry: Entry<'_>, link_keys: &[&str]) -> Result<Block> {
    entry.only(&[&["max_units", "min_units", "versions"], link_keys].concat())?;
    let mut choice = Choice::new(entry.key, whole(entry.require("max_units")?, 1)?);
    if let Some(fewest) = entry.get("min_units") {
        choice = choice.min_units(whole(fewest, 0)?);
    }
    for version in entry.require("versions")?.entries()? {
        let blame = |error| version.blame(error);
        let unit = component(version, &["cost"]).map_err(blame)?;
        choice = choice.version(
            unit,
            non_negative("cost", version.require("cost")?.number()?).map_err(blame)?,
        );
    }
    choice.build()
}

fn whole(entry: Entry<'_>, least: u8) -> Result<usize> {
    match entry.number()? {
        number if number.fract() == 0.0 && number >= least.into() => Ok(number as usize),
        _ => Err(entry.error(format!("{} must be a whole number, {least} or more", entry.key))),
    }
}

/// `other_keys` are read by the caller.
fn component(entry: Entry<'_>, other_keys: &[&str]) -> Result<Block> {
    const FORMS: [&[&str]; 6] = [
        &["availability", "capacity"],
        &["mttf", "mttr", "capacity"],
        &["values", "probabilities", "weights"],
        &["states", "rates", "initial"],
        &["unavailability", "capacity"],
        &["life", "capacity"],
    ];
    let common: &[&str] = &[&["count"], other_keys].concat();
    entry.only(&[&FORMS.concat(), common].concat())?;
    let (name, kind) = (entry.key, entry.one_of(&FORMS.map(|form| form[0]))?);
    FORMS
        .iter()
        .filter(|form| form[0] == kind.key)
        .try_for_each(|form| entry.only(&[form, common].concat()).map(drop))?;
    let number = |key: &str| entry.require(key)?.number();
    let unit = match kind.key {
        "availability" => Block::two_state(name, number("capacity")?, kind.number()?)?,
        "unavailability" => {
            let down = Chance::from_decimal(probability("unavailability", kind.number()?)?);
            Block::multi_state(
                name,
                [(0.0, down.yes), (non_negative("capacity", number("capacity")?)?, down.no)],
            )?
        }
        "life" => Block::non_repairable(name, number("capacity")?, kind.parsed()?)?,
        "mttf" if entry.get("mttr").is_none() => {
            let life = Distribution::exponential(positive("mttf", kind.number()?)?.recip())?;
            Block::non_repairable(name, number("capacity")?, life)?
        }
        "mttf" => Block::repairable(name, number("capacity")?, kind.number()?, number("mttr")?)?,
        "values" => match entry.terms(&FORMS[2][1..])? {
            (terms, "weights") => Block::from_ugf(name, &Ugf::from_weights(terms)?)?,
            (terms, _) => Block::multi_state(name, terms)?,
        },
        _ => Block::markov(name, chain(entry)?),
    };
    match entry.get("count") {
        Some(count) => unit.count(whole(count, 1)?),
        None => Ok(unit),
    }
}

fn chain(entry: Entry<'_>) -> Result<MarkovChain> {
    let states: Vec<(&str, f64)> = entry
        .section("states")?
        .iter()
        .map(|state| Ok((state.key, state.number()?)))
        .collect::<Result<_>>()?;
    let rates = entry.require("rates")?.items()?.into_iter().map(|rate| match rate.items()?[..] {
        [from, to, value] => Ok((from.label()?, to.label()?, value.number()?)),
        _ => Err(rate.error("a rate is written [\"from\", \"to\", rate]")),
    });
    let rates: Vec<(String, String, f64)> = rates.collect::<Result<_>>()?;
    let chain =
        MarkovChain::new(states, rates.iter().map(|(from, to, rate)| (&**from, &**to, *rate)))?;
    match entry.get("initial") {
        Some(initial) => {
            chain.with_initial(&initial.label()?).map_err(|error| initial.blame(error))
        }
        None => Ok(chain),
    }
}
