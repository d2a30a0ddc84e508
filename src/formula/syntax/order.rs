//! Puts named formulas, which may use each other in any order, in a topological order.

use indexmap::IndexSet;

use super::{Scope, names_in, parse};
use crate::formula::graph::Builder;
use crate::{Error, Result, text};

/// Something with a name, whose `texts` may name others. It stands under `table` in a file.
pub(crate) struct Entry<'a> {
    pub(crate) table: &'a str,
    pub(crate) name: &'a str,
    pub(crate) texts: Vec<&'a str>,
}

impl<'a> Entry<'a> {
    pub(crate) fn definition((name, text): &'a (String, String)) -> Self {
        Self { table: "definitions", name, texts: vec![text] }
    }
}

/// Parses each `(name, formula)`, and adds it to the scope. The names must be new to it, and all different.
pub(crate) fn define(
    definitions: &[(String, String)],
    scope: &mut Scope,
    builder: &mut Builder,
) -> Result<()> {
    // Placeholders, so that a misspelt name is matched against the definitions too.
    scope.extend(definitions.iter().map(|entry| (entry.0.clone(), 0)));
    let entries: Vec<_> = definitions.iter().map(Entry::definition).collect();
    for (name, text) in in_order(&entries)?.into_iter().map(|index| &definitions[index]) {
        scope[name] = parse(text, scope, builder)
            .map_err(|error| error.under(&format!("definitions.{name}")))?;
    }
    Ok(())
}

/// The places of the entries, each after those that it uses. Their names must all differ.
pub(crate) fn in_order(entries: &[Entry<'_>]) -> Result<Vec<usize>> {
    let names: IndexSet<&str> = entries.iter().map(|entry| entry.name).collect();
    // A text that cannot be split into tokens is refused when it is parsed.
    let used_by = |entry: &Entry<'_>| {
        let mentioned = entry.texts.iter().flat_map(|text| names_in(text).unwrap_or_default());
        mentioned.filter_map(|name| names.get_index_of(name)).collect()
    };
    let uses: Vec<Vec<usize>> = entries.iter().map(used_by).collect();
    topological_order(&uses.iter().map(Vec::as_slice).collect::<Vec<_>>()).map_err(|circle| {
        let Entry { table, name, .. } = entries[circle[0]];
        let circle = || circle.iter().map(|&index| &entries[index]);
        let kind = if circle().all(|own| own.table == table) { table } else { "names" };
        let circle = text::list(circle().map(|own| own.name));
        Error::invalid(format!("these {kind} run in a circle: {circle}"))
            .under(&format!("{table}.{name}"))
    })
}

/// The places of some things, each after those that it `uses` (Kahn's algorithm). Failing that, some that run in a circle.
pub(crate) fn topological_order(uses: &[&[usize]]) -> Result<Vec<usize>, Vec<usize>> {
    let mut users = vec![Vec::new(); uses.len()];
    for (index, own) in uses.iter().enumerate() {
        own.iter().for_each(|&used| users[used].push(index));
    }
    let mut waiting: Vec<usize> = uses.iter().map(|own| own.len()).collect();
    let mut order: Vec<usize> = (0..uses.len()).filter(|&index| waiting[index] == 0).collect();
    let mut done = 0;
    while let Some(&ready) = order.get(done) {
        for &user in &users[ready] {
            waiting[user] -= 1;
            order.extend((waiting[user] == 0).then_some(user));
        }
        done += 1;
    }
    // Each one that still waits uses another that does, so following those must come round.
    let (mut path, mut next) = (IndexSet::new(), (0..uses.len()).find(|&index| waiting[index] > 0));
    while let Some(index) = next {
        if let (start, false) = path.insert_full(index) {
            return Err(path.into_iter().skip(start).collect());
        }
        next = uses[index].iter().copied().find(|&used| waiting[used] > 0);
    }
    Ok(order)
}
