//! A variable that is written as a table, in a model file or on its own.

use std::path::Path;

use super::document::{Document, Entry};
use super::long_lists::LongLists;
use super::{Column, Files};
use crate::distribution::{Counts, Repeats};
use crate::inference::{Bins, FitOptions, Histogram, RegressionOptions, Within};
use crate::model::Provenance;
use crate::{Result, Ugf, Variable};

const LISTED: [&str; 3] = ["values", "probabilities", "weights"];
const BINNED: [&str; 4] = ["edges", "within", "counts", "frequencies"];
/// The keys of a file's other columns, and of what to make of its values.
const ROLES: [&str; 7] = ["censored", "failed", "suspended", "from", "to", "counts", "frequencies"];
const USES: [&str; 8] = ["bins", "within", "fit", "estimator", "fix", "against", "at", "entry"];

impl Files {
    /// Reads a variable from an inline table with a model file's keys, such as
    /// `{ file = "t.csv", column = "MPa", failed = "broke", fit = "weibull" }`.
    ///
    /// # Errors
    /// If the text is not such a table, or as for [`read_model`](super::read_model).
    pub fn variable(&mut self, table: &str) -> Result<Variable> {
        let text = format!("variable = {}", table.trim());
        let long = LongLists::new(&text);
        let document = Document::parse(Path::new("inline table"), &text, &long)?;
        let entry = document.root(&["variable"])?.require("variable")?;
        variable(entry, self, false).map_err(|error| entry.blame(error))
    }
}

/// `in_a_model` allows a count of repeats to be a formula of its names.
pub(super) fn variable(entry: Entry<'_>, files: &mut Files, in_a_model: bool) -> Result<Variable> {
    let one = one_repeat(entry, files)?;
    let count = match Repeats::KEYS.map(|key| entry.get(key)) {
        [None, None] => return Ok(one),
        [Some(_), Some(second)] => {
            return Err(second.error("give `largest_of` or `smallest_of`, not both"));
        }
        [Some(count), None] | [None, Some(count)] => count,
    };
    let is_largest = count.key == Repeats::KEYS[0];
    match count.as_text().filter(|_| in_a_model) {
        Some(formula) => Ok(one.repeated_when_built(is_largest, formula)),
        None => one.repeated(Repeats::new(is_largest, count.number()?)?),
    }
}

fn one_repeat(entry: Entry<'_>, files: &mut Files) -> Result<Variable> {
    let only = |keys: &[&str]| entry.only(&[keys, &Repeats::KEYS].concat());
    let of_a_file = [&Entry::COLUMN_KEYS[..], &ROLES, &USES].concat();
    only(&[&LISTED[..], &BINNED[..1], &of_a_file].concat())?;
    let within = entry.get("within").map(|within| within.parsed()).transpose()?.unwrap_or_default();
    let variable = match entry.one_of(&["values", "edges", "file"])?.key {
        "values" => {
            let (terms, key) = only(&LISTED)?.terms(&LISTED[1..])?;
            match key {
                "weights" => Variable::new(Counts::from_weights(&terms)?),
                _ => Ugf::new(terms)?.into(),
            }
        }
        "edges" => {
            let amounts = only(&BINNED)?.one_of(&BINNED[2..])?;
            Histogram::new(&entry.require("edges")?.numbers()?, &amounts.numbers()?)?
                .variable(within)?
        }
        _ => measured(only(&of_a_file)?, within, files)?,
    };
    Ok(if entry.get("frequencies").is_some() {
        variable.with_provenance(Provenance::Frequencies)
    } else {
        variable
    })
}

/// Fails if keys are given that exclude each other, or one without another that it needs.
fn check_together(entry: Entry<'_>) -> Result<()> {
    const EXCLUSIVE: [[&str; 2]; 7] = [
        ["fit", "bins"],
        ["fit", "within"],
        ["fit", "frequencies"],
        ["bins", "frequencies"],
        ["counts", "frequencies"],
        ["censored", "failed"],
        ["column", "from"],
    ];
    const NEEDS: [[&str; 2]; 7] = [
        ["estimator", "fit"],
        ["fix", "fit"],
        ["to", "from"],
        ["against", "fit"],
        ["entry", "fit"],
        ["against", "at"],
        ["at", "against"],
    ];
    for [one, other] in EXCLUSIVE {
        if let Some(second) = entry.get(one).and(entry.get(other)) {
            return Err(second.error(format!("give `{one}` or `{other}`, not both")));
        }
    }
    match NEEDS.iter().find(|[one, other]| entry.get(one).is_some() && entry.get(other).is_none()) {
        Some([one, other]) => Err(entry.error(format!("`{one}` needs `{other}`"))),
        None => Ok(()),
    }
}

fn measured(entry: Entry<'_>, within: Within, files: &mut Files) -> Result<Variable> {
    check_together(entry)?;
    let (column, has) = (entry.column()?, |key: &str| entry.get(key).is_some());
    if let Some(family) = entry.get("fit") {
        let estimator = entry.get("estimator").map(|estimator| estimator.parsed()).transpose()?;
        let mut options =
            FitOptions::new(family.parsed()?).estimator(estimator.unwrap_or_default());
        for fixed in entry.section("fix")? {
            options = options.fix(fixed.key, fixed.number()?);
        }
        if has("against") || has("entry") {
            return regressed(entry, &column, options, files);
        }
        return files.read(&column)?.fitted_as(options);
    }
    if let Some(bins) = entry.get("bins") {
        let bins = if bins.is_list() { Bins::Edges(bins.numbers()?) } else { bins.parsed()? };
        return files.read(&column)?.binned_within(bins, within);
    }
    let may_be_classes = has("from") || has("counts") || has("frequencies");
    if may_be_classes
        && let Some(classes) =
            column.read_classes(files.bytes(column.path())?, within, !has("frequencies"))?
    {
        return Ok(classes);
    }
    if let Some(stray) = entry.get("within") {
        return Err(stray.error("`within` is for a histogram; give `bins`, or a table of classes"));
    }
    files.read(&column)?.raw()
}

fn regressed(
    entry: Entry<'_>,
    column: &Column,
    family: FitOptions,
    files: &mut Files,
) -> Result<Variable> {
    let mut options = RegressionOptions::new().family(family);
    if let Some(against) = entry.get("against") {
        for term in if against.is_list() { against.items()? } else { vec![against] } {
            options = options.against(term.text()?);
        }
    }
    options = entry
        .get("entry")
        .map(|own| own.label())
        .transpose()?
        .into_iter()
        .fold(options, RegressionOptions::entry);
    let at = entry.section("at")?.into_iter().map(|own| Ok((own.key.to_owned(), own.formula()?)));
    files.relation(column, &options, &at.collect::<Result<Vec<_>>>()?)
}
