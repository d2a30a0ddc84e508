//! Finds the inputs of which the probability is a step function, so that a slope would mislead.

use super::inputs::{Inputs, Slope};
use crate::model::Pace;
use crate::parallel;

/// A change is looked for this far to each side, as shares of the input's scale.
const DISTANCES: [f64; 4] = [0.01, 0.1, 0.5, 1.5];
/// The log odds have changed if they move by this many times their noise.
const CHANGE_OVER_NOISE: f64 = 10.0;
/// The stretch that holds a change is halved this often, to a 4000th.
const HALVINGS: usize = 12;
/// It is a jump if this share of the change is still within that.
const JUMP_SHARE: f64 = 0.05;

pub(super) fn mark(inputs: &Inputs<'_>, slopes: &mut [Slope]) {
    let may_jump = inputs.translator.may_have_atoms();
    let is_stepped = |input: usize| match slopes[input] {
        _ if changes_periodic_events(inputs, input) => true,
        Slope::Found { value, error }
            if value.abs() <= error && !inputs.is_of_continuous(input) =>
        {
            has_steps(inputs, input, may_jump)
        }
        _ => false,
    };
    let stepped = parallel::tabulate(slopes.len(), is_stepped);
    slopes.iter_mut().zip(stepped).filter(|own| own.1).for_each(|own| *own.0 = Slope::Step);
}

/// Periodic events come in whole numbers. With many, a difference can span several stairs and look smooth.
fn changes_periodic_events(inputs: &Inputs<'_>, input: usize) -> bool {
    let periods = |shift: f64| {
        let events = inputs.shifted(&[(input, shift)])?.events?;
        if let Pace::Every(interval) = events.pace { Some(events.over / interval) } else { None }
    };
    let has_events = inputs.model.events.is_some();
    has_events
        && periods(0.0)
            .zip(periods(DISTANCES[0] * inputs.scale(input)))
            .is_some_and(|(own, moved)| own != moved)
}

/// Without `may_jump`, only a formula of the constants such as `floor(n)` can make steps.
fn has_steps(inputs: &Inputs<'_>, input: usize, may_jump: bool) -> bool {
    let is_same = |shift: f64| {
        inputs.shifted(&[(input, shift)]).is_none_or(|own| inputs.translator.is_same(&own))
    };
    let shifts = DISTANCES.map(|distance| distance * inputs.scale(input));
    if !may_jump && !is_same(f64::EPSILON.sqrt() * inputs.scale(input)) {
        return false;
    }
    let shifts: Vec<f64> =
        shifts.iter().flat_map(|&own| [own, -own]).filter(|&shift| !is_same(shift)).collect();
    if inputs.translator.continuous_count() == 0 {
        return !shifts.is_empty();
    }
    // The arctangent of the change in the log odds, which stays finite where an outcome becomes impossible.
    let change = |shift: f64| {
        let estimate = inputs.estimate(&[(input, shift)])?;
        let noise =
            inputs.centre.noise + if estimate.value.is_finite() { estimate.noise } else { 0.0 };
        Some(((estimate.value - inputs.centre.value).atan(), noise))
    };
    let changed = shifts.into_iter().find_map(|shift| {
        let (change, noise) = change(shift)?;
        (change.abs() > CHANGE_OVER_NOISE * noise).then_some((shift, change))
    });
    let Some(furthest) = changed else { return false };
    let mut ends = [(0.0, 0.0), furthest];
    for _ in 0..HALVINGS {
        let middle = f64::midpoint(ends[0].0, ends[1].0);
        let Some((own, _)) = change(middle) else { return true };
        let is_in_first_half = (own - ends[0].1).abs() > (ends[1].1 - own).abs();
        ends[usize::from(is_in_first_half)] = (middle, own);
    }
    (ends[1].1 - ends[0].1).abs() > JUMP_SHARE * furthest.1.abs()
}
