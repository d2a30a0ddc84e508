//! Whether a result has a mean and a standard deviation, and how well they are known.
//!
//! Where the chance of being further than t from the middle falls as t⁻ᵅ, the k-th moment exists only if α > k. So the
//! tails are solved ever further out, until they are negligible or their power α settles.

use super::{NEGLIGIBLE, VALUE_ERROR, percent};
use crate::solver::{Quantity, Scale};
use crate::{Options, Result, text};

/// The first distance in widths, and the ratio of each to the one before.
const FIRST_DISTANCE: f64 = 30.0;
const RATIO: f64 = 300.0;
/// These reach 1e30 widths. A lognormal tail with a log_sd of 5 has passed the power 2 by then.
const MOST_DISTANCES: i32 = 12;
/// A power has settled once it grows by less than this share, and must pass a moment's order by as much.
const POWER_MARGIN: f64 = 0.01;
/// Values within these normal scores are all but 1e-30 of the mass. Within the second, all that a double can tell of.
const REACH: f64 = 11.5;
const LAST_REACH: f64 = 37.0;
/// A tail with an error under this is good enough to take a power from.
const SURE_ERROR: f64 = 0.5;
/// Sampling meets a tail this likely often enough to see its own error.
const LEAST_SAMPLED: f64 = 1e-5;

/// What the far tails show.
struct Tails {
    /// Each distance in widths, with the probability beyond it.
    probes: Vec<(f64, f64)>,
    /// How many of the two moments exist.
    existing: usize,
    /// NaN if it could not be measured.
    power: f64,
}

fn tails(quantity: &Quantity, scale: Scale, options: &Options) -> Result<Tails> {
    let (range, has_pole) = (quantity.range(REACH), quantity.may_have_pole(REACH));
    let mut tails = Tails { probes: Vec::new(), existing: 2, power: 0.0 };
    for distance in (0..MOST_DISTANCES).map(|step| FIRST_DISTANCE * RATIO.powi(step)) {
        let (mut beyond, mut is_sure) = (0.0, true);
        for (upper, level) in [
            (false, scale.centre - distance * scale.width),
            (true, scale.centre + distance * scale.width),
        ] {
            if range.contains(level) && level.is_finite() {
                let tail = quantity.tail(level, upper, options)?;
                (beyond, is_sure) =
                    (beyond + tail.probability, is_sure && tail.relative_error < SURE_ERROR);
            }
        }
        let power = tails.probes.last().map_or(0.0, |last| (last.1 / beyond).ln() / RATIO.ln());
        // Beside a pole, a far tail is a thin band that an estimate may lose. A simple pole's power is 1.
        if let Some(&(nearer, mass)) =
            tails.probes.last().filter(|_| has_pole && (!is_sure || power > 2.0))
        {
            tails.probes.push((distance, mass * nearer / distance));
            return Ok(Tails { existing: 0, power: f64::NAN, ..tails });
        }
        tails.probes.push((distance, beyond));
        // A level stretch is a rare value that lies further out, and no power at all.
        let has_settled = power > POWER_MARGIN
            && tails.power > POWER_MARGIN
            && power < (1.0 + POWER_MARGIN) * tails.power;
        if beyond == 0.0
            || power > 2.0 * (1.0 + POWER_MARGIN)
                && beyond * distance * distance < VALUE_ERROR * VALUE_ERROR
        {
            return Ok(tails);
        }
        tails.power = power;
        if has_settled {
            break;
        }
    }
    tails.existing =
        [1.0, 2.0].iter().filter(|&&order| tails.power > order * (1.0 + POWER_MARGIN)).count();
    Ok(tails)
}

/// The mean and the standard deviation, where they exist.
pub(super) fn of(
    quantity: &Quantity,
    scale: Scale,
    options: &Options,
    warnings: &mut Vec<String>,
) -> Result<[Option<f64>; 2]> {
    let mut tails = tails(quantity, scale, options)?;
    // A normal divisor can always be 0, yet nobody would be served by having no mean where that takes ten of its sds.
    let (first, power) =
        (tails.probes.get(1).map_or(0.0, |probe| probe.1), text::rounded(tails.power, 2));
    if first < NEGLIGIBLE {
        if tails.existing < 2 || quantity.may_have_pole(LAST_REACH) {
            warnings.push(format!(
                "the formula may have a pole far out in a variable's tail, and then its moments strictly do not exist; those given leave out a probability under {}", text::exact(NEGLIGIBLE)
            ));
        }
        tails.existing = 2;
    } else if tails.power.is_nan() {
        warnings.push("the mean and the standard deviation are taken not to exist: a divisor can be 0, and the tails are long".into());
    } else if tails.existing < 2 {
        let subject = if tails.existing == 0 {
            "the mean and the standard deviation do not"
        } else {
            "the standard deviation does not"
        };
        warnings.push(format!(
            "{subject} exist: the chance of a value beyond x falls only as x^-{power}"
        ));
    }
    if tails.existing == 0 {
        return Ok([None; 2]);
    }
    let moments = quantity.moments(scale, tails.existing, options.seed);
    let unit = if tails.existing == 2 { (moments.sd / scale.width).max(1.0) } else { 1.0 };
    let mut found = [None; 2];
    for (order, (name, value)) in [("mean", moments.mean), ("standard deviation", moments.sd)]
        .into_iter()
        .enumerate()
        .take(tails.existing)
    {
        let unseen = tails
            .probes
            .iter()
            .filter(|probe| moments.is_sampled && probe.1 < LEAST_SAMPLED && first >= NEGLIGIBLE);
        let missed = unseen
            .map(|&(distance, beyond)| beyond * (distance / unit).powi(order as i32 + 1))
            .fold(0.0, f64::max);
        let error =
            moments.errors[order].max(missed) / (value.abs() / (unit * scale.width)).max(1.0);
        found[order] = value.is_finite().then_some(value);
        if found[order].is_none() {
            warnings.push(format!("the {name} overflows double precision"));
        } else if error > VALUE_ERROR {
            warnings.push(format!("the {name} may be {}", percent(error)));
        }
    }
    Ok(found)
}
