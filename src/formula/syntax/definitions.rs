//! Named subformulas, which may use each other in any order. They are parsed in topological order.

use indexmap::IndexSet;

use super::{Scope, names_in, parse};
use crate::formula::graph::Builder;
use crate::{Error, Result, text};

/// Parses each `(name, formula)`, and adds it to the scope. The names must be new to it, and all different.
pub(crate) fn define(
    definitions: &[(String, String)],
    scope: &mut Scope,
    builder: &mut Builder,
) -> Result<()> {
    // Placeholders, so that a misspelt name is matched against the definitions too.
    scope.extend(definitions.iter().map(|entry| (entry.0.clone(), 0)));
    for (name, text) in order(definitions)?.into_iter().map(|index| &definitions[index]) {
        scope[name] = parse(text, scope, builder)
            .map_err(|error| error.under(&format!("definitions.{name}")))?;
    }
    Ok(())
}

/// The definitions, each after those that it uses.
fn order(definitions: &[(String, String)]) -> Result<Vec<usize>> {
    let names: IndexSet<&str> = definitions.iter().map(|entry| entry.0.as_str()).collect();
    let key = |index: usize| format!("definitions.{}", names[index]);
    let (mut uses, mut users) = (Vec::<Vec<usize>>::new(), vec![Vec::new(); names.len()]);
    for (index, (_, text)) in definitions.iter().enumerate() {
        let mentioned = names_in(text).map_err(|error| error.under(&key(index)))?;
        uses.push(mentioned.into_iter().filter_map(|name| names.get_index_of(name)).collect());
        uses[index].iter().for_each(|&used| users[used].push(index));
    }
    let mut waiting: Vec<usize> = uses.iter().map(Vec::len).collect();
    let mut order: Vec<usize> = (0..names.len()).filter(|&index| waiting[index] == 0).collect();
    let mut done = 0;
    while let Some(&ready) = order.get(done) {
        for &user in &users[ready] {
            waiting[user] -= 1;
            order.extend((waiting[user] == 0).then_some(user));
        }
        done += 1;
    }
    // Each one that still waits uses another that does, so following those must come round.
    let (mut path, mut next) =
        (IndexSet::new(), (0..names.len()).find(|&index| waiting[index] > 0));
    while let Some(index) = next {
        if let (start, false) = path.insert_full(index) {
            let circle = text::list(path.iter().skip(start).map(|&index| names[index]));
            return Err(Error::invalid(format!("these definitions run in a circle: {circle}"))
                .under(&key(index)));
        }
        next = uses[index].iter().copied().find(|&used| waiting[used] > 0);
    }
    Ok(order)
}
