//! Writes measurements as events.
//!
//! A reading v of h(X), with an error of density f, weighs each X by f(v − h(X)). A unit exponential variable E exceeds the
//! surprisal −ln(f / max f) with just that chance, up to a constant. So the measurements are the event that E exceeds
//! the sum of their surprisals (after Straub, 2011).
//!
//! For a fine reading that event is a thin band. But where h = c X + r, for a variable X that occurs nowhere else in it,
//! the integral over X can be taken over the error e instead, with X = (v − e − r) / c. The weight is then X's own density,
//! which is the wider of the two, and the Jacobian is a constant.

use super::changed;
use crate::formula::{Expr, Id, Op, Rounding};
use crate::model::{Marginal, Measurement, Variable};
use crate::solver::draft::Draft;
use crate::{Distribution, Error, Result, numeric};

/// The changes of variable, and the tests that together are the event.
type Translated = (Vec<(usize, Expr)>, Vec<Id>);

pub(super) fn translate(measurements: &[Measurement], draft: &mut Draft) -> Result<Translated> {
    let mut measurements = pooled(measurements)?;
    numeric::sort_by_number(&mut measurements, |own| own.error.width());
    // Each weight is a density at a formula's value, and `tests` keep those formulas defined.
    let (mut changes, mut weights, mut tests) =
        (Vec::new(), Vec::<(Distribution, Expr)>::new(), Vec::new());
    for measurement in &measurements {
        let total = draft.total(&changed(&measurement.of, &changes));
        tests.extend(total.violation.map(|id| draft.builder.finish(id)));
        let of = draft.builder.finish(total.value);
        let is_free = |index: usize| changes.iter().all(|change: &(usize, Expr)| change.0 != index);
        let Some((index, prior, path)) =
            widest_linear_variable(&of, &measurement.error, draft, &is_free)
        else {
            let value = draft.builder.constant(measurement.value);
            let error = draft.builder.difference(value, total.value);
            measurement.error.peak().ok_or_else(|| no_peak(measurement))?;
            weights.push((measurement.error.clone(), draft.builder.finish(error)));
            continue;
        };
        draft.model.variables[index] = Variable::new(measurement.error.clone());
        let solved = solved_for(index, &of, &path, measurement.value, draft);
        let held = held_within(prior.support(), solved, draft);
        let change = [(index, draft.builder.finish(held))];
        let earlier = weights.iter_mut().map(|weight| &mut weight.1).chain(&mut tests);
        earlier.for_each(|expr| *expr = changed(expr, &change));
        weights.push((prior, draft.builder.finish(solved)));
        changes.extend(change);
    }

    let mut tests: Vec<Id> = tests.iter().map(|test| test.copy_into(&mut draft.builder)).collect();
    let mut surprisals = Vec::new();
    for (distribution, value) in weights {
        let typical = value.eval(&draft.model.medians(), Rounding::Binary, &mut Vec::new());
        let value = value.copy_into(&mut draft.builder);
        let (range, (least, greatest)) = (draft.range(value), distribution.support());
        for (is_passed, sign, end) in
            [(range.lo < least, -1.0, least), (range.hi > greatest, 1.0, greatest)]
        {
            // If the density is 0 at this end, the likelihood rules out what lies past it, and a test would only slow the solver.
            if is_passed && (distribution.pdf(end) > 0.0 || !(least..=greatest).contains(&typical))
            {
                let beyond = draft.builder.shifted(-end, value);
                tests.push(draft.builder.scaled(sign, beyond));
            }
        }
        surprisals.extend(distribution.surprisal_in(&mut draft.builder, value));
    }
    if !surprisals.is_empty() {
        let allowed = draft.variable(
            "the measurements' likelihood",
            Marginal::from(Distribution::exponential(1.0)?),
        );
        let total = draft.builder.node(Op::Sum, surprisals);
        tests.push(draft.builder.difference(total, allowed));
    }
    Ok((changes, tests))
}

fn no_peak(measurement: &Measurement) -> Error {
    Error::not_applicable(format!(
        "the error of {} needs a density with one finite peak, which {} lacks",
        measurement.in_words(),
        measurement.error
    ))
}

/// With all the readings of one formula that have normal errors as one: their mean, weighted by precision, says as much
/// as they all do.
fn pooled(measurements: &[Measurement]) -> Result<Vec<Measurement>> {
    let mut pooled: Vec<Measurement> = Vec::new();
    for next in measurements {
        let is_like =
            |own: &&mut Measurement| own.of == next.of && own.error.as_pair("normal").is_some();
        let earlier = pooled.iter_mut().find(is_like);
        let Some(((bias, sd), earlier)) = next.error.as_pair("normal").zip(earlier) else {
            pooled.push(next.clone());
            continue;
        };
        let (earlier_bias, earlier_sd) = earlier.error.as_pair("normal").unwrap_or((bias, sd));
        let (so_far, spread) = (earlier.value - earlier_bias, earlier_sd.hypot(sd));
        earlier.value = so_far + (next.value - bias - so_far) * (earlier_sd / spread).powi(2);
        earlier.error = Distribution::normal(0.0, earlier_sd * (sd / spread))?;
    }
    Ok(pooled)
}

/// Of the variables in which `of` is linear, the one that spreads it most, if that is more than the error does. Gives its
/// place, its distribution and the nodes from the root down to it.
fn widest_linear_variable(
    of: &Expr,
    error: &Distribution,
    draft: &Draft,
    is_free: &dyn Fn(usize) -> bool,
) -> Option<(usize, Distribution, Vec<Id>)> {
    let is_coupled =
        |index: usize| draft.model.dependence().iter().any(|own| own.indices.contains(&index));
    let (uses, mut open, mut found) = (of.uses(), vec![(vec![of.root()], 1.0)], None);
    // An error without a peak cannot be a weight, so any variable is better.
    let mut widest = if error.peak().is_some() { error.width() } else { 0.0 };
    while let Some((path, slope)) = open.pop() {
        let node = &of.nodes[path[path.len() - 1]];
        let factor = match (&node.op, &node.args[..]) {
            (&Op::Variable(index), _) if is_free(index) && !is_coupled(index) => {
                let prior =
                    draft.model.marginal(index).distribution().filter(|own| own.peak().is_some());
                if let Some(prior) = prior.filter(|prior| slope * prior.width() > widest) {
                    (widest, found) = (slope * prior.width(), Some((index, prior.clone(), path)));
                }
                continue;
            }
            (Op::Sum, _) => 1.0,
            (Op::Product, &[first, _]) if let Some(factor) = of.constant(first) => factor.abs(),
            _ => continue,
        };
        let alone = node.args.iter().filter(|&&arg| uses[arg] == 1);
        open.extend(alone.map(|&arg| ([&path[..], &[arg]].concat(), slope * factor)));
    }
    found
}

/// The variable at the end of `path`, given that `of` plus the error is `value`. The error has taken its place.
fn solved_for(index: usize, of: &Expr, path: &[Id], value: f64, draft: &mut Draft) -> Id {
    let builder = &mut draft.builder;
    let (value, error) = (builder.constant(value), builder.variable(index));
    let mut level = builder.difference(value, error);
    for step in path.windows(2) {
        let node = &of.nodes[step[0]];
        let others: Vec<Id> = node.args.iter().copied().filter(|&arg| arg != step[1]).collect();
        let others = builder.import(of, &others, |_, _| None);
        let rest = builder.node(node.op.clone(), others);
        level = if node.op == Op::Sum {
            builder.difference(level, rest)
        } else {
            builder.over(level, rest)
        };
    }
    level
}

/// A value outside a support has no weight, but must not make other formulas undefined.
fn held_within((least, greatest): (f64, f64), value: Id, draft: &mut Draft) -> Id {
    let range = draft.range(value);
    let value = if range.lo < least { draft.builder.at_least(least, value) } else { value };
    if range.hi > greatest { draft.builder.at_most(greatest, value) } else { value }
}

/// A margin that fails where a new reading would be no more than the one that was made.
pub(super) fn reading_less_value(measurement: &Measurement, draft: &mut Draft) -> Id {
    let of = draft.total(&measurement.of).value;
    let error = draft.variable("the error", Marginal::from(measurement.error.clone()));
    let reading = draft.builder.plus(of, error);
    draft.builder.shifted(-measurement.value, reading)
}
