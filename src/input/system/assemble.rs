//! Puts a system file's components together, for one set of values of its constants and variables.

use std::collections::{HashMap, HashSet};

use super::component::{component, whole};
use super::sheet;
use crate::error::non_negative;
use crate::input::Files;
use crate::input::document::{Document, Entry};
use crate::system::{Block, Choice, CommonCause, Demand, FaultTree, Network, System};
use crate::{Error, Reading, Result, Ugf, text};

/// All that other files, or the constants alone, decide. It is made once, however often the variables are drawn.
#[derive(Default)]
pub(super) struct Settled {
    /// The blocks that each component is the sum of, by its name.
    components: HashMap<String, Vec<Block>>,
    demand: Option<Demand>,
    /// A top gate in place of the file's own.
    pub(super) top: Option<String>,
    pub(super) reading: Option<Reading>,
    pub(super) doubts: Vec<String>,
}

/// The keys that a component has for its place in the system.
fn link_keys(root: Entry<'_>) -> &'static [&'static str] {
    if root.get("network").is_some() { &["from", "to", "both_ways"] } else { &[] }
}

impl Settled {
    /// `is_variable` tells the names that are drawn.
    pub(super) fn new(
        root: Entry<'_>,
        is_variable: &dyn Fn(&str) -> bool,
        files: &mut Files,
    ) -> Result<Self> {
        let (mut settled, stages) = (Self::default(), root.section("choices")?);
        let fixed = match root.get("choices") {
            Some(choices) if stages.is_empty() => {
                return Err(choices.error("choices has no stage, such as [choices.pumps]"));
            }
            Some(_) => root.section("components")?,
            None => root.require("components")?.entries()?,
        };
        for entry in fixed {
            let blocks = match entry.get("file") {
                Some(_) => sheet::units(entry, link_keys(root), files, &mut settled.doubts),
                None if root.get("variables").is_some()
                    && entry.mentioned().into_iter().any(is_variable) =>
                {
                    continue;
                }
                None => component(entry, link_keys(root), Some(files)).map(|block| vec![block]),
            };
            settled
                .components
                .insert(entry.key.to_owned(), blocks.map_err(|error| entry.blame(error))?);
        }
        for entry in stages {
            if root.get("components").and_then(|all| all.get(entry.key)).is_some() {
                return Err(entry.error(format!(
                    "`{}` is both a component and a choice",
                    text::shorten(entry.key)
                )));
            }
            let stage =
                choice(entry, link_keys(root), files).map_err(|error| entry.blame(error))?;
            settled.components.insert(entry.key.to_owned(), vec![stage]);
        }
        if let Some(entry) = root.get("demand").filter(|own| own.get("file").is_some()) {
            settled.demand =
                Some(settled.demand_of_file(entry, files).map_err(|error| entry.blame(error))?);
        }
        Ok(settled)
    }

    fn demand_of_file(&mut self, entry: Entry<'_>, files: &mut Files) -> Result<Demand> {
        let (levels, periods) =
            entry.only(&Entry::COLUMN_KEYS)?.column()?.alone().read_in_order(files)?;
        self.reading = Some(levels.reading().clone());
        let rows = levels.complete("a demand")?;
        periods.map_or_else(|| Demand::from_durations(rows), Demand::from_periods)
    }

    /// `root` has the values of the names.
    pub(super) fn system(&self, document: &Document<'_>, root: Entry<'_>) -> Result<System> {
        let layout = root.one_of(&super::LAYOUTS)?;
        let entries = [root.section("components")?, root.section("choices")?].concat();
        let units = |&entry: &Entry<'_>| match self.components.get(entry.key) {
            Some(blocks) => Ok(blocks.clone()),
            None => component(entry, link_keys(root), None)
                .map(|block| vec![block])
                .map_err(|error| entry.blame(error)),
        };
        let mut units: Vec<Vec<Block>> = entries.iter().map(units).collect::<Result<_>>()?;
        check_names(&entries, &units)?;
        add_common_causes(root, &entries, &mut units)?;
        if layout.key == "gates" {
            return self.fault_tree(document, root, units.concat());
        }
        let joined = |(entry, mut units): (&Entry<'_>, Vec<Block>)| match entry.get("file") {
            Some(_) => Block::parallel(units).named(entry.key),
            None => units.swap_remove(0),
        };
        let blocks: Vec<Block> = entries.iter().zip(units).map(joined).collect();
        let structure = match layout.key {
            "network" => network(document, layout, &entries, blocks)?,
            _ => formula(document, root, layout, blocks)?,
        };
        let wanted = root.require("demand")?;
        let demand = self.demand.clone().map_or_else(|| demand(wanted), Ok);
        let demand = demand
            .and_then(|demand| demand.clone().checked().map(|_| demand))
            .map_err(|error| wanted.blame(error))?;
        System::new(structure, demand).map_err(|error| layout.blame(error))
    }

    /// Each row of a table is an event of its own.
    fn fault_tree(
        &self,
        document: &Document<'_>,
        root: Entry<'_>,
        events: Vec<Block>,
    ) -> Result<System> {
        document.refuse(
            "demand",
            "a fault tree has no demand: its result is the probability of the `top` event",
        )?;
        document.refuse("definitions", "a fault tree has no definitions: write them as gates")?;
        document.refuse(
            "choices",
            "a fault tree's events have two states, so none can be a stage with choices",
        )?;
        let top = self.top.as_deref().map_or_else(|| root.require("top")?.text(), Ok)?;
        let mut tree = FaultTree::new(top).events(events);
        for gate in root.section("gates")? {
            tree = tree.gate(gate.key, gate_formula(&gate)?);
        }
        tree.system().map_err(|error| match error.origin().0 {
            Some("top") if self.top.is_some() => error,
            _ => document.relocate(error),
        })
    }
}

/// A house event may be a bare `true` or `false`.
pub(super) fn gate_formula(gate: &Entry<'_>) -> Result<String> {
    match gate.as_flag() {
        Some(flag) => Ok(flag.to_string()),
        None => gate.text().map(str::to_owned),
    }
}

/// Refuses a row of a table that has the name of some other unit.
fn check_names(entries: &[Entry<'_>], units: &[Vec<Block>]) -> Result<()> {
    if entries.iter().all(|entry| entry.get("file").is_none()) {
        return Ok(());
    }
    let mut owners = HashMap::new();
    for (entry, name) in entries
        .iter()
        .zip(units)
        .flat_map(|(entry, units)| units.iter().filter_map(move |unit| Some((entry, unit.name()?))))
    {
        if let Some(other) = owners.insert(name, entry.key) {
            let [one, other, name] = [entry.key, other, name].map(text::shorten);
            return Err(entry.error(format!("{other} and {one} both have a unit named `{name}`; give each its own name, or leave `name` out")));
        }
    }
    Ok(())
}

fn formula(
    document: &Document<'_>,
    root: Entry<'_>,
    layout: Entry<'_>,
    blocks: Vec<Block>,
) -> Result<Block> {
    let entries = root.section("definitions")?;
    let mentioned: HashSet<&str> =
        entries.iter().chain([&layout]).flat_map(Entry::mentioned).collect();
    let with_names = |is_wanted: &dyn Fn(&str) -> bool| {
        let named = root
            .names()
            .filter(|own| is_wanted(own.0))
            .map(|(name, value)| Ok((name.to_owned(), text::exact(value))));
        let definitions = entries.iter().map(|entry| Ok((entry.key.to_owned(), entry.formula()?)));
        Block::formula_with(
            layout.text()?,
            &named.chain(definitions).collect::<Result<Vec<_>>>()?,
            blocks.clone(),
        )
        .map_err(|error| document.relocate(error.under("structure")))
    };
    // A drawn value has 17 digits, and is slow to read exactly. So the names that are not used are added only to suggest one in an error.
    with_names(&|name| mentioned.contains(name)).or_else(|_| with_names(&|_| true))
}

fn network(
    document: &Document<'_>,
    layout: Entry<'_>,
    entries: &[Entry<'_>],
    blocks: Vec<Block>,
) -> Result<Block> {
    document
        .refuse("definitions", "definitions are parts of a `structure`, and a network has none")?;
    layout.only(&["source", "sink"])?;
    let mut network =
        Network::new(layout.require("source")?.label()?, layout.require("sink")?.label()?);
    for (&entry, block) in entries.iter().zip(blocks) {
        network = match ends(entry)? {
            (from, to, true) => network.link_both_ways(from, to, block),
            (from, to, false) => network.link(from, to, block),
        };
    }
    Ok(network.into())
}

/// A link's nodes, and whether it goes both ways.
pub(super) fn ends(entry: Entry<'_>) -> Result<(String, String, bool)> {
    let both_ways = entry.get("both_ways").map_or(Ok(false), |flag| flag.flag())?;
    Ok((entry.require("from")?.label()?, entry.require("to")?.label()?, both_ways))
}

fn demand(entry: Entry<'_>) -> Result<Demand> {
    const LISTED: [&str; 3] = ["values", "probabilities", "durations"];
    if entry.is_table() {
        return match entry.only(&LISTED)?.terms(&LISTED[1..])? {
            (rows, "durations") => Demand::from_durations(rows),
            (terms, _) => Ugf::new(terms).map(Demand::from),
        };
    }
    if entry.is_distribution() {
        entry.distribution().map(Demand::from)
    } else {
        entry.number().map(Demand::from)
    }
}

fn choice(entry: Entry<'_>, link_keys: &[&str], files: &mut Files) -> Result<Block> {
    entry.only(&[&["max_units", "min_units", "versions"], link_keys].concat())?;
    let mut choice =
        Choice::new(entry.key, whole("max_units", entry.require("max_units")?.number()?, 1)?);
    if let Some(fewest) = entry.get("min_units") {
        choice = choice.min_units(whole("min_units", fewest.number()?, 0)?);
    }
    for version in entry.require("versions")?.entries()? {
        let blame = |error| version.blame(error);
        let unit = component(version, &["cost"], Some(files)).map_err(blame)?;
        choice = choice.version(
            unit,
            non_negative("cost", version.require("cost")?.number()?).map_err(blame)?,
        );
    }
    choice.build()
}

/// Puts each member of a group, with its common events, in its own place among the `units` of the `entries`.
fn add_common_causes(
    root: Entry<'_>,
    entries: &[Entry<'_>],
    units: &mut [Vec<Block>],
) -> Result<()> {
    let Some(groups) = root.get("common_cause") else { return Ok(()) };
    // A name is that of a unit, or of a table and so of all its rows.
    let mut places: HashMap<String, Vec<(usize, usize)>> = HashMap::new();
    for (at, (entry, own)) in entries.iter().zip(&*units).enumerate() {
        places.extend(
            own.iter()
                .enumerate()
                .filter_map(|(row, unit)| Some((unit.name()?.to_owned(), vec![(at, row)]))),
        );
        places.insert(entry.key.to_owned(), (0..own.len()).map(|row| (at, row)).collect());
    }
    let mut taken = HashSet::new();
    for group in groups.tables()? {
        let (factors, mut members) = (factors(group)?, Vec::new());
        for member in group.require("components")?.items()? {
            let name = member.text()?;
            let own = places.get(name).ok_or_else(|| {
                member.error(text::unknown("component", name, entries.iter().map(|own| own.key)))
            })?;
            if !own.iter().all(|&place| taken.insert(place)) {
                return Err(member.error(format!(
                    "{} is in a common-cause group already, and can be in only one",
                    text::shorten(name)
                )));
            }
            members.extend(own);
        }
        let joined = factors
            .among(members.iter().map(|&(at, row): &(usize, usize)| &units[at][row]))
            .map_err(|error| group.blame(error))?;
        members.into_iter().zip(joined).for_each(|((at, row), block)| units[at][row] = block);
    }
    Ok(())
}

fn factors(group: Entry<'_>) -> Result<CommonCause> {
    let given = group
        .only(&["components", "beta", "mgl", "alpha", "staggered"])?
        .one_of(&["beta", "mgl", "alpha"])?;
    Ok(match (given.key, group.get("staggered")) {
        ("alpha", Some(flag)) if flag.flag()? => CommonCause::staggered_alpha(given.numbers()?),
        ("alpha", _) => CommonCause::alpha(given.numbers()?),
        (_, Some(flag)) => return Err(flag.blame(Error::syntax(
            "`staggered` goes only with `alpha`; to stagger tests, give each unit its `first_test`",
        ))),
        ("mgl", None) => CommonCause::greek_letters(given.numbers()?),
        (_, None) => CommonCause::beta(given.number()?),
    })
}
