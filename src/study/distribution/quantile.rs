//! A quantile, by the secant method on the normal score of the tail, from the UGF's own as a start.

use super::VALUE_ERROR;
use crate::numeric::{Chance, middle_float};
use crate::solver::{Quantity, Scale};
use crate::{Options, Result};

/// A step is at least this much score: a multiple of a tail's noise, so that the secant has digits, within these
/// limits.
const NOISE_MULTIPLE: f64 = 5.0;
const PROBE: (f64, f64) = (3e-4, 0.02);
/// The search ends on a secant over up to so many such steps. Its own error is then of their square.
const NEARBY_PROBES: f64 = 10.0;
/// A term of the UGF with this much mass is an atom, whatever the formula's form.
const ATOM_MASS: f64 = 0.01;
/// A bracket this narrow, beside its size or at an atom beside the distribution's width, is a single value.
const PRECISION: f64 = 1e-9;
/// Enough to step out to any double and then halve down to one, though a smooth tail takes three or four.
const MOST_TRIALS: usize = 200;
/// The secant is trusted for so many trials. After that every other one halves the bracket.
const SECANT_TRIALS: usize = 6;
/// The UGF's slope is taken over this much score on either side, and no further out than it has terms.
const SLOPE_REACH: f64 = 0.25;
const LAST_SCORE: f64 = 4.0;

/// A value, and how far its score is over the one sought.
type Trial = (f64, f64);

/// The least value whose cdf reaches `p`, and an estimate of its error.
pub(super) fn find(
    quantity: &Quantity,
    p: f64,
    scale: Scale,
    options: &Options,
) -> Result<(f64, f64)> {
    let (level, upper, defined) = (Chance::from_decimal(p), p > 0.5, 1.0 - quantity.undefined);
    let target = level.score();
    // The miss at a value, and its noise.
    let miss_of = |value: f64| {
        let tail = quantity.tail(value, upper, options)?;
        let score = Chance::small((tail.probability / defined).min(1.0)).not_if(upper).score();
        Ok((score - target, tail.relative_error * crate::numeric::normal::mills(score.abs())))
    };
    let rough = |score: f64| quantity.ugf.quantile(Chance::from_score(score).yes);
    let (mut value, near) = (quantity.ugf.quantile(p)?, target.clamp(-LAST_SCORE, LAST_SCORE));
    let has_atom =
        quantity.may_have_atom() || quantity.ugf.probability(|own| own == value) > ATOM_MASS;
    if has_atom {
        let step = PRECISION * scale.width.max(value.abs());
        if miss_of(value - step)?.0 < 0.0 && miss_of(value + step)?.0 >= 0.0 {
            return Ok((shortest_within(value - step, value), 0.0));
        }
    }
    // The rise in value for a unit of score.
    let rise = (rough(near + SLOPE_REACH)? - rough(near - SLOPE_REACH)?) / (2.0 * SLOPE_REACH);
    let mut slope = if rise > 0.0 { rise } else { scale.width };
    let (mut below, mut above, mut last) = (f64::NEG_INFINITY, f64::INFINITY, None::<Trial>);
    for count in 0..MOST_TRIALS {
        let (miss, noise): (f64, f64) = miss_of(value)?;
        (below, above) =
            if miss >= 0.0 { (below, above.min(value)) } else { (below.max(value), above) };
        let size = if has_atom { scale.width.max(value.abs()) } else { value.abs() };
        if (0.0..=PRECISION * size).contains(&(above - below)) || above == below.next_up() {
            return Ok((
                shortest_within(below, above),
                if has_atom { above - below } else { noise * slope },
            ));
        }
        let probe = (NOISE_MULTIPLE * noise).clamp(PROBE.0, PROBE.1);
        let secant = last
            .map(|last| (value - last.0) / (miss - last.1))
            .filter(|secant| secant.is_normal() && *secant > 0.0);
        if let Some((secant, last)) = secant.zip(last)
            && miss.abs().min(last.1.abs()) <= probe
            && (probe / 2.0..=NEARBY_PROBES * probe).contains(&(miss - last.1).abs())
            && (!has_atom || (value - last.0).abs() <= VALUE_ERROR * size)
        {
            return Ok((value - miss * secant, noise * secant));
        }
        // Without a secant the tail is level or has ended, and the steps grow.
        slope = secant.unwrap_or(if last.is_some() { 4.0 * slope } else { slope });
        let next = value
            - slope
                * if miss.is_finite() {
                    miss.abs().max(probe).copysign(miss)
                } else {
                    miss.signum()
                };
        let is_bracketed = (above - below).is_finite();
        let is_usable = count < SECANT_TRIALS
            && next.is_finite()
            && (below < next && next < above || miss.abs() <= probe)
            || below < next && next < above && (count % 2 == 0 || !is_bracketed);
        last = Some((value, miss));
        value = match () {
            () if is_usable => next,
            () if is_bracketed && (count < SECANT_TRIALS || has_atom) => below.midpoint(above),
            () => middle_float(below.max(f64::MIN), above.min(f64::MAX)),
        };
    }
    Ok((value, (above - below).abs()))
}

/// The number with the fewest digits that is about within a bracket, which is where an atom would be.
fn shortest_within(below: f64, above: f64) -> f64 {
    let (slack, rounded) =
        (above - below, |digits| crate::text::rounded(above, digits).parse().ok());
    [0.0]
        .into_iter()
        .chain((1..17).filter_map(rounded))
        .find(|x| (below - slack..=above + slack).contains(x))
        .unwrap_or(above)
}
