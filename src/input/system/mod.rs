//! System files. `component` and `sheet` read the units, and `assemble` puts them together.

mod assemble;
mod component;
mod sheet;

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Files;
use super::document::{Document, Entry};
use super::long_lists::LongLists;
use super::names::Names;
use super::{decode, model_file, open_psa};
use crate::error::finite;
use crate::interference::Kind;
use crate::system::System;
use crate::{Error, Model, Result, Variable, text};
use assemble::Settled;

const KEYS: [&str; 12] = [
    "title",
    "structure",
    "network",
    "top",
    "gates",
    "demand",
    "definitions",
    "components",
    "choices",
    "constants",
    "variables",
    "common_cause",
];

/// The keys that say how the components combine.
const LAYOUTS: [&str; 3] = ["structure", "network", "gates"];

/// Reads a system file of up to 16 MiB, and any tables and models that it names. It may also be a fault tree in the
/// Open-PSA Model Exchange Format.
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
        self.system_from([path], None, [])
    }

    /// The same from one system file, or from all the Open-PSA files that hold a fault tree's gates and data.
    ///
    /// `top` picks a tree's top gate, which is needed if several are used by no other. `constants` gives other values to a system
    /// file's constants, or to Open-PSA parameters. In that format, if
    /// a probability depends on the mission time, the system is at the time 8760 until it is [given another](System::at_time).
    ///
    /// # Errors
    /// As for [`read_system`], or if there is no such gate or constant. An element that could change the answer, and is not read, is refused by its name and line.
    ///
    /// ```
    /// let tree = ugf::input::Files::new().system_from(["examples/systems/tank.xml"], Some("no-relief"), [])?;
    /// assert_eq!(tree.top_event(), Some("no-relief"));
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn system_from<'a>(
        &mut self,
        paths: impl IntoIterator<Item: AsRef<Path>>,
        top: Option<&str>,
        constants: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<System> {
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let texts: Vec<String> = paths.iter().map(|path| self.toml(path)).collect::<Result<_>>()?;
        let set: Vec<(&str, f64)> = constants.into_iter().collect();
        match (&paths[..], texts.iter().position(|text| !open_psa::is_xml(text))) {
            ([], _) => Err(Error::invalid("no file is given")),
            (_, None) => open_psa::read(
                paths.iter().map(|path| decode::name(path)).zip(texts).collect(),
                top,
                &set,
            ),
            ([path], _) => parse(&texts[0], path, top, &set, self),
            (_, Some(other)) => Err(Error::invalid(format!(
                "only Open-PSA files can be read together, and {} is not XML",
                decode::name(&paths[other])
            ))),
        }
    }
}

/// Reads a system from the text of a system file. `path` names it in errors, and other files are relative to it.
///
/// # Errors
/// As for [`read_system`].
pub fn parse_system(text: &str, path: impl AsRef<Path>) -> Result<System> {
    match open_psa::is_xml(text.trim_start_matches('\u{feff}')) {
        true => open_psa::read(vec![(decode::name(path.as_ref()), text.to_owned())], None, &[]),
        false => parse(text, path.as_ref(), None, &[], &mut Files::new()),
    }
}

fn parse(
    text: &str,
    path: &Path,
    top: Option<&str>,
    set: &[(&str, f64)],
    files: &mut Files,
) -> Result<System> {
    let text = text.trim_start_matches('\u{feff}');
    let long = LongLists::new(text);
    let document = Document::parse(path, text, &long)?;
    if !["components", "choices", "structure", "network", "gates"]
        .iter()
        .any(|key| document.has(key))
    {
        document.refuse("variables", "this is a model file, not a system file")?;
    }
    let root = document.root(&KEYS)?;
    if !document.has("gates") {
        document.refuse("top", "`top` names one of the [gates], and there are none")?;
    }
    if root.one_of(&LAYOUTS)?.key != "gates" && top.is_some() {
        return Err(root.error("a top gate is asked for, but this is not a fault tree"));
    }
    let (mut names, declared) = declared(&document, root, set, files)?;
    let (constants, mut variables) = (names.len(), Vec::new());
    for (entry, (_, variable)) in
        root.section("variables")?.iter().zip(declared.iter().flat_map(Model::variables))
    {
        let kind = uncertain(variable).map_err(|error| entry.blame(error))?;
        names.insert(
            entry.key.to_owned(),
            kind.mean().ok_or_else(|| {
                entry.error("the results are at the variables' means, but this one has none")
            })?,
        );
        variables.push(kind);
    }

    let is_variable = |name: &str| names.get_index_of(name).is_some_and(|place| place >= constants);
    let mut settled = Settled::new(root.with_names(&names), &is_variable, files)?;
    settled.top = top.map(str::to_owned);
    let mut system = settled.system(&document, root.with_names(&names))?;
    (system.layout, system.as_given) = (layout(root)?, as_given(root.with_names(&names))?.into());
    (system.reading, system.doubts) = (settled.reading.clone(), settled.doubts.clone());
    system.doubts.extend(declared.iter().flat_map(Model::data_warnings));
    let users: Vec<Entry<'_>> =
        root.entries()?.into_iter().filter(|own| own.key != "title").collect();
    let mentioned: HashSet<&str> =
        users.iter().filter(|_| !names.is_empty()).flat_map(Entry::mentioned).collect();
    let unused: Vec<&String> =
        names.keys().filter(|name| !mentioned.contains(name.as_str())).collect();
    system.doubts.extend(
        (!unused.is_empty())
            .then(|| format!("unused constants or variables: {}", text::list(unused))),
    );
    if let Some(title) = root.get("title") {
        system = system.with_title(title.text()?);
    }
    let (text, path) =
        (if variables.is_empty() { String::new() } else { text.to_owned() }, path.to_owned());
    system.with_variables(
        variables,
        Arc::new(move |borrower| {
            let long = LongLists::new(&text);
            let document = Document::parse(&path, &text, &long)?;
            let root = document.root(&KEYS)?;
            borrower(&|values| {
                let mut drawn = names.clone();
                drawn
                    .values_mut()
                    .skip(constants)
                    .zip(values)
                    .for_each(|(own, value)| *own = *value);
                settled.system(&document, root.with_names(&drawn))
            });
            Ok(())
        }),
    )
}

/// The constants, and a model that has the variables, if there are any.
fn declared(
    document: &Document<'_>,
    root: Entry<'_>,
    set: &[(&str, f64)],
    files: &mut Files,
) -> Result<(Names, Option<Model>)> {
    let mut constants = Names::new();
    for entry in root.section("constants")? {
        crate::formula::check_name(entry.key).map_err(|error| entry.blame(error))?;
        constants.insert(entry.key.to_owned(), entry.number()?);
    }
    for &(name, value) in set {
        if let Some(variable) = root.get("variables").and_then(|all| all.get(name)) {
            return Err(variable.error(format!(
                "`{}` is a variable, and only a constant can be set",
                text::shorten(name)
            )));
        }
        let unknown =
            Error::invalid(text::unknown("constant", name, constants.keys().map(String::as_str)));
        *constants.get_mut(name).ok_or(unknown)? = finite(name, value)?;
    }
    for entry in [root.section("constants")?, root.section("variables")?].concat() {
        if ["components", "choices", "definitions", "gates"]
            .iter()
            .any(|table| root.get(table).and_then(|all| all.get(entry.key)).is_some())
        {
            return Err(
                entry.error(format!("the name `{}` is defined twice", text::shorten(entry.key)))
            );
        }
    }
    if root.section("variables")?.is_empty() {
        return Ok((constants, None));
    }
    let builder = constants
        .iter()
        .fold(Model::builder(), |builder, (name, &value)| builder.constant(name, value));
    let model = model_file::with_variables(builder, root, files)?
        .build_any()
        .map_err(|error| document.relocate(error))?;
    Ok((constants, Some(model)))
}

fn uncertain(variable: &Variable) -> Result<Kind<'static>> {
    let kind = variable
        .distribution()
        .cloned()
        .map(Kind::Continuous)
        .or_else(|| Some(Kind::Discrete(Cow::Owned(variable.ugf()?.clone()))));
    kind.filter(|_| variable.varying.is_none()).ok_or_else(|| {
        Error::not_applicable(
            "a system's variables are independent, so the parameters of one cannot name another",
        )
    })
}

/// The structure in words, for reports.
fn layout(root: Entry<'_>) -> Result<Vec<(String, String)>> {
    if let Some(gates) = root.get("gates") {
        return gates
            .entries()?
            .iter()
            .map(|gate| Ok((gate.key.to_owned(), assemble::gate_formula(gate)?)))
            .collect();
    }
    let Some(network) = root.get("network") else {
        let formulas = [vec![root.require("structure")?], root.section("definitions")?].concat();
        return formulas.iter().map(|entry| Ok((entry.key.to_owned(), entry.formula()?))).collect();
    };
    let flow = format!(
        "from {} to {}",
        network.require("source")?.label()?,
        network.require("sink")?.label()?
    );
    let links =
        [root.section("components")?, root.section("choices")?].concat().into_iter().map(|entry| {
            let (from, to, both_ways) = assemble::ends(entry)?;
            Ok((entry.key.to_owned(), format!("{from} {} {to}", if both_ways { "↔" } else { "→" })))
        });
    [Ok(("maximum flow".to_owned(), flow))].into_iter().chain(links).collect()
}

/// Likewise the constants, the variables, the components and their common causes.
fn as_given(root: Entry<'_>) -> Result<Vec<(String, String)>> {
    let constants = root
        .names()
        .take(root.section("constants")?.len())
        .map(|(name, value)| (name.to_owned(), text::exact(value)));
    let groups = root.get("common_cause").map_or(Ok(Vec::new()), |groups| groups.tables())?;
    let entries = [root.section("variables")?, root.section("components")?, groups].concat();
    Ok(constants
        .chain(entries.iter().map(|entry| (entry.key.to_owned(), entry.written())))
        .collect())
}
