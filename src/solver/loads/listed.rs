//! A service as the least of its events' margins, each with loads of its own. This needs nothing of the margin, so it takes
//! closures too, but only so many events.

use crate::formula::{Expr, Id, Op};
use crate::model::{Events, Marginal, Pace};
use crate::solver::draft::Draft;
use crate::{Distribution, Error, Result, Ugf, text};

/// The most new variables: one for each load at each event, and one for each event's time. The default solver takes some
/// seconds on so many.
const MOST_VARIABLES: f64 = 400.0;
/// A Poisson process is followed until later events could add only this share to the failure probability.
pub(super) const LEFT_OUT: f64 = 1e-7;

/// The number of events of a Poisson process that must be listed.
///
/// Among n events, failure is at most n times as likely as in one, and one comes with the chance P(N ≥ 1). So the counts
/// past K add at most E[N; N > K] / P(N ≥ 1) of the failure probability, and E[N; N > K] is the mean times P(N ≥ K).
fn enough_events(count: &Ugf) -> f64 {
    let is_enough = |&most: &f64| count.mean() * count.at_least(most) <= LEFT_OUT * count.sf(0.0);
    count.values().find(is_enough).unwrap_or(f64::INFINITY).max(1.0)
}

/// `count` is the number of events, or its mean, and `margin` that at one of them.
pub(super) fn margin(
    events: &Events,
    count: f64,
    margin: &Expr,
    is_load: &dyn Fn(usize) -> bool,
    draft: &mut Draft,
) -> Result<Id> {
    let loads: Vec<usize> = margin.variables().filter(|&index| is_load(index)).collect();
    let random_count = matches!(events.pace, Pace::Rate(_)) && count <= MOST_VARIABLES;
    let random_count = random_count.then(|| Ugf::poisson(count)).transpose()?;
    let listed = random_count.as_ref().map_or(count, enough_events);
    let most = (MOST_VARIABLES
        / (loads.len() + usize::from(matches!(events.pace, Pace::Rate(_)))).max(1) as f64)
        .floor();
    if listed > most {
        return Err(Error::too_large(format!(
            "the margin cannot be solved for the loads ({}), so each event has variables of its own, and the service may \
             have more than the limit of {most} events; there is no limit for a formula (not a function) in which the loads \
             occur together and once, if only the location and the scale of their distributions vary, without truncation",
            text::list(loads.iter().map(|&index| &draft.model.names[index]))
        )));
    }
    let happened =
        random_count.map(|count| draft.variable("the number of events", Marginal::from(count)));
    let mut margins = Vec::new();
    for event in 1..=listed as usize {
        let time = match events.pace {
            Pace::Rate(_) => {
                draft.variable("the time", Marginal::from(Distribution::uniform(0.0, events.over)?))
            }
            Pace::Every(interval) => {
                let number = draft.builder.constant(event as f64);
                draft.builder.scaled(interval, number)
            }
        };
        let copy = |&index: &usize| {
            let (name, marginal) =
                (draft.model.names[index].clone(), draft.model.marginal(index).clone());
            (index, draft.variable(&name, marginal))
        };
        let new: Vec<(usize, Id)> = loads.iter().map(copy).chain([(events.time(), time)]).collect();
        let replace = |id: Id| {
            new.iter().find(|own| margin.nodes[id].op == Op::Variable(own.0)).map(|own| own.1)
        };
        let own = draft.builder.import(margin, &[margin.root()], |_, id| replace(id))[0];
        margins.push(happened.map_or(own, |happened| {
            let (test, safe) = (
                draft.builder.shifted(-(event as f64), happened),
                draft.builder.constant(f64::MAX.sqrt()),
            );
            draft.builder.node(Op::If { strict: true }, [test, safe, own])
        }));
    }
    Ok(draft.builder.smallest(&margins))
}
