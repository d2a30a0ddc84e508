//! Model files.

use std::path::Path;

use super::document::{self, Document, Entry};
use crate::inference::{Bins, Estimator, Histogram};
use crate::model::Evidence;
use crate::{Model, Result, Ugf, Variable};

/// Reads a model file of up to 16 MiB, and any data files that it names.
///
/// # Errors
/// If a file cannot be read, or anything in one is invalid. The error has the [place](crate::Error::location).
pub fn read_model(path: impl AsRef<Path>) -> Result<Model> {
    parse_model(&document::read(path.as_ref())?, path)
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
    let document = Document::parse(path.as_ref(), text.trim_start_matches('\u{feff}'))?;
    document.refuse("components", "this is a system file, not a model file")?;
    let root = document.root(&[
        "title",
        "margin",
        "strength",
        "stress",
        "constants",
        "definitions",
        "variables",
    ])?;
    let formula = |entry: &Entry<'_>| {
        entry
            .number()
            .map_or_else(|_| entry.text().map(str::to_owned), |number| Ok(number.to_string()))
    };
    let mut builder = Model::builder();
    for entry in root.entries()? {
        builder = match entry.key {
            "title" => builder.title(entry.text()?),
            "margin" => builder.margin(formula(&entry)?),
            "strength" => builder.strength(formula(&entry)?),
            "stress" => builder.stress(formula(&entry)?),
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
        builder = builder.definition(entry.key, formula(&entry)?);
    }
    for entry in root.section("variables")? {
        let variable = if entry.is_table() {
            variable(entry).map_err(|error| entry.blame(error))?
        } else {
            formula(&entry)?.into()
        };
        builder = builder.variable(entry.key, variable);
    }
    builder.build().map_err(|error| document.relocate(error))
}

fn variable(entry: Entry<'_>) -> Result<Variable> {
    const LISTED: [&str; 3] = ["values", "probabilities", "weights"];
    const BINNED: [&str; 3] = ["edges", "counts", "frequencies"];
    const MEASURED: [&str; 4] = ["censored", "bins", "fit", "estimator"];
    const CLASSES: [&str; 4] = ["from", "to", "counts", "frequencies"];
    entry.only(&[&LISTED[..], &BINNED, &MEASURED, &CLASSES[..2], &Entry::COLUMN_KEYS].concat())?;
    let histogram = |histogram: Histogram, amounts: Entry<'_>| {
        if amounts.key == "counts" {
            histogram.into()
        } else {
            Variable::from(histogram.ugf()).with_evidence(Evidence::Frequencies)
        }
    };
    match entry.one_of(&["values", "edges", "file"])?.key {
        "values" => {
            let (terms, key) = entry.only(&LISTED)?.terms(&LISTED[1..])?;
            Ok(if key == "weights" { Ugf::from_weights(terms) } else { Ugf::new(terms) }?.into())
        }
        "edges" => {
            let amounts = entry.only(&BINNED)?.one_of(&BINNED[1..])?;
            Ok(histogram(
                Histogram::new(&entry.require("edges")?.numbers()?, &amounts.numbers()?)?,
                amounts,
            ))
        }
        _ if CLASSES.iter().any(|key| entry.get(key).is_some()) => {
            let amounts =
                entry.only(&[&CLASSES[..], &Entry::COLUMN_KEYS].concat())?.one_of(&CLASSES[2..])?;
            let (column, to) = match entry.one_of(&["column", "from"])? {
                from if from.key == "from" => {
                    (entry.column()?.named(from.label()?), Some(entry.require("to")?.label()?))
                }
                _ => (entry.column()?, None),
            };
            let (classes, note) = column.read_classes(to.as_deref(), &amounts.label()?)?;
            Ok(histogram(classes, amounts).with_note(note))
        }
        _ => measured(entry.only(&[&MEASURED[..], &Entry::COLUMN_KEYS].concat())?),
    }
}

fn measured(entry: Entry<'_>) -> Result<Variable> {
    let estimator =
        entry.get("estimator").map(|estimator| estimator.parsed::<Estimator>()).transpose()?;
    match (entry.get("fit"), entry.get("bins")) {
        (Some(_), Some(bins)) => Err(bins.error("give `fit` or `bins`, not both")),
        (Some(family), None) => {
            entry.column()?.read()?.fitted(family.parsed()?, estimator.unwrap_or_default())
        }
        (None, _) if estimator.is_some() => Err(entry.error("`estimator` needs `fit`")),
        (None, Some(bins)) => entry
            .column()?
            .read()?
            .binned(bins.numbers().map(Bins::Edges).or_else(|_| bins.parsed())?),
        (None, None) => entry.column()?.read()?.raw(),
    }
}
