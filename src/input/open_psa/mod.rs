//! Fault trees in the Open-PSA Model Exchange Format.
//!
//! `xml` lists the elements, and `definitions` finds their names. `gates` makes the tree, and `events` its components, whose
//! numbers come from `expressions` and `laws`. Where the format leaves a doubt, this follows SCRAM.
//!
//! Invariant: an element that could change the answer is either read or refused.

mod definitions;
mod events;
mod expressions;
mod gates;
mod laws;
mod xml;

use std::collections::HashMap;
use std::sync::Arc;

use crate::error::finite;
use crate::interference::Kind;
use crate::system::{MOST_UNCERTAIN_VARIABLES, System};
use crate::{Distribution, Error, Result, text};
use definitions::Definitions;
use events::{Data, Draw};
use expressions::Expressions;
use gates::Gates;
use xml::{Place, Xml};

/// A year in hours, which is the format's custom.
const DEFAULT_MISSION_TIME: f64 = 8760.0;

/// Whether a file is XML. No TOML file starts so.
pub(super) fn is_xml(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// From each file's name and text. The parameters that are `set` have those values.
pub(super) fn read(
    files: Vec<(String, String)>,
    top: Option<&str>,
    set: &[(&str, f64)],
) -> Result<System> {
    let mut xml = Xml::default();
    files.into_iter().try_for_each(|(name, text)| xml.add_file(name, text))?;
    let definitions = Definitions::new(&xml)?;
    let gates = Gates::new(&xml, &definitions)?;
    // Expressions that the top event does not use are still checked for their form.
    let parameters = definitions.of_kind(definitions::Kind::Parameter).map(|own| own.0);
    let numbers = |events: &[events::Event]| {
        events.iter().flat_map(|own| own.numbers.clone()).collect::<Vec<_>>()
    };
    Expressions::new(
        &xml,
        &definitions,
        parameters.chain(numbers(&gates.events)).collect(),
        &HashMap::new(),
    )?;

    let (logic, events) = gates.under(top)?;
    let expressions = Expressions::new(
        &xml,
        &definitions,
        numbers(&events),
        &parameters_set(&definitions, set)?,
    )?;
    let mut doubts = doubts(&xml, &definitions, &expressions);
    let title = xml[xml.roots[0]].attribute("name").map(str::to_owned);
    let is_timed = numbers(&events)
        .into_iter()
        .any(|own| expressions.depends_on_time(expressions.term_of(own)));
    let data = Arc::new(Data { xml, expressions, events });
    let mut system = logic.system(Draw::components(&data, None)?)?;
    if data.expressions.deviates > MOST_UNCERTAIN_VARIABLES {
        doubts.push(format!(
            "the uncertainty is left out: there are more than {MOST_UNCERTAIN_VARIABLES} deviates"
        ));
    } else {
        system = with_deviates(system, data)?;
    }
    system.doubts = doubts;
    system = title.into_iter().fold(system, System::with_title);
    Ok(if is_timed { system.at_assumed_time(DEFAULT_MISSION_TIME) } else { system })
}

fn parameters_set(definitions: &Definitions, set: &[(&str, f64)]) -> Result<HashMap<Place, f64>> {
    let known = || definitions.of_kind(definitions::Kind::Parameter).map(|own| own.1);
    let found = |&(name, value): &(&str, f64)| {
        let place = definitions
            .global(name, true)
            .ok_or_else(|| Error::invalid(text::unknown("parameter", name, known())))?;
        Ok((place, finite(name, value)?))
    };
    set.iter().map(found).collect()
}

fn doubts(xml: &Xml, definitions: &Definitions, expressions: &Expressions) -> Vec<String> {
    let name = |&place: &Place| xml[place].attribute("name").unwrap_or(&xml[place].tag);
    let skipped = (!definitions.event_trees.is_empty()).then(|| {
        format!(
            "event trees are not read, so these are skipped: {}",
            text::list(definitions.event_trees.iter().map(name))
        )
    });
    let is_not_in_hours =
        |&place: &Place| matches!(xml[place].attribute("unit"), Some("years" | "years-1" | "fit"));
    let mut in_other_units: Vec<Place> = expressions.elements().filter(is_not_in_hours).collect();
    in_other_units.sort_unstable();
    let names: indexmap::IndexSet<&str> = in_other_units.iter().map(name).collect();
    let unconverted = (!names.is_empty()).then(|| {
        format!(
            "units are never converted, and these are in years or FIT, not hours: {}",
            text::list(&names)
        )
    });
    skipped.into_iter().chain(unconverted).collect()
}

/// Each deviate is a function of its own standard normal variable, since its arguments may be deviates too.
fn with_deviates(system: System, data: Arc<Data>) -> Result<System> {
    let scores = vec![Kind::Continuous(Distribution::normal(0.0, 1.0)?); data.expressions.deviates];
    let at_means = system.clone();
    system.with_variables(
        scores,
        Arc::new(move |borrower| {
            borrower(&|scores| Ok(at_means.with_blocks(&Draw::components(&data, Some(scores))?)));
            Ok(())
        }),
    )
}
