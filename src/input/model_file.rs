//! Model files.

use std::path::Path;

use super::Files;
use super::document::{Document, Entry};
use super::long_lists::LongLists;
use super::variable::variable;
use crate::model::{Measure, Number};
use crate::{Coefficient, Dependence, Loads, Model, ModelBuilder, Result};

/// Reads a model file of up to 16 MiB, and any data files that it names.
///
/// # Errors
/// If a file cannot be read, or anything in one is invalid. The error has the [place](crate::Error::location).
pub fn read_model(path: impl AsRef<Path>) -> Result<Model> {
    parse_model(&Files::new().toml(path.as_ref())?, path)
}

/// [`read_model`] for a file that need not have a margin. See [`ModelBuilder::build_any`].
///
/// # Errors
/// As for `read_model`.
pub fn read_any_model(path: impl AsRef<Path>) -> Result<Model> {
    Files::new().any_model(path)
}

impl Files {
    /// [`read_any_model`] from these files.
    ///
    /// # Errors
    /// As for [`read_model`].
    pub fn any_model(&mut self, path: impl AsRef<Path>) -> Result<Model> {
        parse(&self.toml(path.as_ref())?, path.as_ref(), self, ModelBuilder::build_any)
    }

    /// [`parse_model_builder`] for one of these files.
    ///
    /// # Errors
    /// As for that.
    #[doc(hidden)]
    pub fn model_builder(&mut self, path: impl AsRef<Path>) -> Result<ModelBuilder> {
        parse(&self.toml(path.as_ref())?, path.as_ref(), self, Ok)
    }
}

/// Reads a model from the text of a model file. `path` names it in errors, and data files are relative to it.
///
/// # Errors
/// As for [`read_model`].
///
/// ```
/// let text = "margin = 'S - 3'\n[variables]\nS = 'normal(5, 1)'";
/// let model = ugf::input::parse_model(text, "example.toml")?;
/// assert!((model.solve()?.reliability_index() - 2.0).abs() < 1e-9);
/// # Ok::<(), ugf::Error>(())
/// ```
pub fn parse_model(text: &str, path: impl AsRef<Path>) -> Result<Model> {
    parse(text, path.as_ref(), &mut Files::new(), ModelBuilder::build)
}

/// Reads the text of a model file without building it, so that what no file can hold may be added: a closure for the
/// margin, or a variable made in code.
///
/// # Errors
/// If a key or a value is of the wrong kind, or a data file cannot be read. Formulas are checked when it is built.
pub fn parse_model_builder(text: &str, path: impl AsRef<Path>) -> Result<ModelBuilder> {
    parse(text, path.as_ref(), &mut Files::new(), Ok)
}

fn parse<T>(
    text: &str,
    path: &Path,
    files: &mut Files,
    build: fn(ModelBuilder) -> Result<T>,
) -> Result<T> {
    let text = text.trim_start_matches('\u{feff}');
    let long = LongLists::new(text);
    let document = Document::parse(path, text, &long)?;
    document.refuse("components", "this is a system file, not a model file; `ugf system` solves it, and its `--set` tries other constants")?;
    let root = document.root(&[
        "title",
        "margin",
        "strength",
        "stress",
        "constants",
        "definitions",
        "variables",
        "dependence",
        "given",
        "measurements",
        "loads",
    ])?;
    let mut builder = Model::builder();
    for entry in root.entries()? {
        builder = match entry.key {
            "title" => builder.title(entry.text()?),
            "margin" => builder.margin(entry.formula()?),
            "strength" => builder.strength(entry.formula()?),
            "stress" => builder.stress(entry.formula()?),
            _ => builder,
        };
    }
    for entry in root.section("constants")? {
        if entry.as_text().is_some() && entry.number().is_err() {
            return Err(
                entry.error("a constant must be a number; a formula belongs under [definitions]")
            );
        }
        builder = builder.constant(entry.key, entry.number()?);
    }
    for entry in root.section("definitions")? {
        builder = builder.definition(entry.key, entry.formula()?);
    }
    builder = with_variables(builder, root, files)?;
    for entry in root.get("dependence").map_or(Ok(Vec::new()), |entries| entries.tables())? {
        builder = builder.dependence(dependence(entry)?);
    }
    for entry in root.get("given").map_or(Ok(Vec::new()), one_or_many)? {
        builder = builder.given(entry.text()?);
    }
    for entry in root.get("measurements").map_or(Ok(Vec::new()), |entries| entries.tables())? {
        let entry = entry.only(&["of", "value", "error"])?;
        let formula = |key: &str| entry.require(key)?.formula();
        builder = builder.measurement(formula("of")?, formula("value")?, formula("error")?);
    }
    if let Some(entry) = root.get("loads") {
        builder = builder.loads(loads(entry)?);
    }
    build(builder).map_err(|error| document.relocate(error))
}

/// Adds those of a model file or a system file.
pub(super) fn with_variables(
    mut builder: ModelBuilder,
    root: Entry<'_>,
    files: &mut Files,
) -> Result<ModelBuilder> {
    for entry in root.section("variables")? {
        let variable = if entry.is_table() {
            variable(entry, files, true).map_err(|error| entry.blame(error))?
        } else {
            entry.formula()?.into()
        };
        builder = builder.variable(entry.key, variable);
    }
    Ok(builder)
}

fn one_or_many(entry: Entry<'_>) -> Result<Vec<Entry<'_>>> {
    if entry.is_list() { entry.items() } else { Ok(vec![entry]) }
}

fn loads(entry: Entry<'_>) -> Result<Loads> {
    let entry = entry.only(&["variables", "rate", "every", "over", "time"])?;
    let names: Vec<&str> =
        one_or_many(entry.require("variables")?)?.iter().map(Entry::text).collect::<Result<_>>()?;
    let (pace, over) = (entry.one_of(&["rate", "every"])?, entry.require("over")?.formula()?);
    let loads = match pace.key {
        "rate" => Loads::poisson(names, pace.formula()?, over),
        _ => Loads::periodic(names, pace.formula()?, over),
    };
    entry.get("time").map_or(Ok(loads.clone()), |time| Ok(loads.time(time.text()?)))
}

fn dependence(entry: Entry<'_>) -> Result<Dependence> {
    if let Some(stray) = ["pearson", "rho"].into_iter().find_map(|key| entry.get(key)) {
        return Err(stray.error("say which coefficient: `correlation` is Pearson's; the others are `spearman`, `kendall` and `normal_correlation`"));
    }
    entry.only(&[&["variables", "copula"][..], &Measure::KEYS.map(|key| key.0)].concat())?;
    let names: Vec<&str> =
        entry.require("variables")?.items()?.iter().map(Entry::text).collect::<Result<_>>()?;
    let copula = entry.get("copula").map(|copula| copula.parsed()).transpose()?;
    let mut dependence = Dependence::between(names).copula(copula.unwrap_or_default());
    let number = |entry: &Entry<'_>| match entry.as_text() {
        Some(formula) => Ok(Number::Formula(formula.to_owned())),
        None => entry.number().map(Number::Plain),
    };
    for (given, measure) in
        Measure::KEYS.into_iter().filter_map(|(key, measure)| Some((entry.get(key)?, measure)))
    {
        let coefficient = if given.is_list() {
            let row = |row: &Entry<'_>| {
                let flat = |_| {
                    row.error(format!(
                        "{} must be one number, or a full matrix: a list of rows",
                        given.key
                    ))
                };
                row.items().map_err(flat)?.iter().map(number).collect()
            };
            Coefficient::of_rows(given.items()?.iter().map(row).collect::<Result<_>>()?)
        } else {
            Coefficient::of_number(number(&given)?)
        };
        dependence = dependence.measured(measure, coefficient);
    }
    Ok(dependence)
}
