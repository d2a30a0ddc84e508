//! Whether a result has a mean and a standard deviation, and how well they are known.
//!
//! Interval arithmetic often shows that they exist. Otherwise the tail index decides: where the chance of being further
//! than t from the middle falls as t⁻ᵅ, the k-th moment exists only if α > k. So the tails are solved ever further out,
//! until they are negligible or as far as an estimate can see.

use super::{NEGLIGIBLE, VALUE_ERROR};
use crate::numeric::normal;
use crate::solver::{Moment, MomentRequest, Quantity, Scale, Warning};
use crate::{Options, Result};

/// The first distance, in widths. A sample of the bulk sees what is nearer.
const FIRST_DISTANCE: f64 = 30.0;
/// Each distance is this many times the one before, so that an error of 0.3% in a tail moves the index by under 0.001.
const RATIO: f64 = 300.0;
/// These reach 1e30 widths. A lognormal tail with a log_sd of 5 has passed the index 2 by then.
const MOST_DISTANCES: i32 = 12;
/// An index has stopped rising once it grows by less than this share, and must pass a moment's order by as much.
const INDEX_MARGIN: f64 = 0.01;
/// An index that has stopped rising is followed down to this probability, which every kind of estimate still sees.
const LEAST_TAIL: f64 = 1e-20;
/// Values within these normal scores are all but 1e-30 of the mass.
const REACH: f64 = 11.5;
/// Values within these are all that a double's probability can tell of.
const LAST_REACH: f64 = 37.0;
/// A tail with a relative error under this is good enough to take an index from.
const USABLE_ERROR: f64 = 0.5;

/// A distance from the middle in widths, and the probability beyond it.
type Probe = (f64, f64);

/// How fast the far tails fall.
enum Decay {
    /// They end, or become negligible beside the variance.
    Fast,
    Power {
        index: f64,
    },
    /// A divisor can be 0, and the tails are too thin a band beside it to measure.
    Pole,
}

/// How many of the two moments the range of values shows to exist: even its far end, at the probability of passing it,
/// adds nothing to them.
fn shown_to_exist(quantity: &Quantity, scale: Scale) -> usize {
    let farthest = (quantity.range(LAST_REACH).magnitude() + scale.centre.abs()) / scale.width;
    (1..=2).filter(|&order| farthest.powi(order) * normal::cdf(-LAST_REACH) < NEGLIGIBLE).count()
}

/// The index between two probes, and the logarithm of the distance at which it holds.
fn local_index(near: Probe, far: Probe) -> (f64, f64) {
    ((near.1 / far.1).ln() / RATIO.ln(), (near.0 * far.0).ln() / 2.0)
}

/// The index at infinite distance. A tail t⁻ᵅ (ln t)⁻ᵝ, such as that of `exp(x * y)`, has the local index α + β / ln t,
/// so one that is still falling is extrapolated in 1 / ln t.
fn limiting_index(probes: &[Probe]) -> f64 {
    let mut indices = probes.windows(2).rev().map(|pair| local_index(pair[0], pair[1]));
    let (last, far) = indices.next().unwrap_or_default();
    let extrapolated = |(earlier, near): (f64, f64)| (last * far - earlier * near) / (far - near);
    indices.nth(1).map(extrapolated).map_or(last, |limit| limit.min(last)).max(0.0)
}

fn distances() -> Vec<f64> {
    (0..MOST_DISTANCES).map(|step| FIRST_DISTANCE * RATIO.powi(step)).collect()
}

fn far_tails(quantity: &Quantity, scale: Scale, options: &Options) -> Result<(Vec<Probe>, Decay)> {
    let (range, has_pole) = (quantity.range(REACH), quantity.may_have_pole(REACH));
    let (mut probes, mut last_index) = (Vec::<Probe>::new(), 0.0);
    for distance in distances() {
        let (mut beyond, mut is_usable) = (0.0, true);
        for side in [-1.0, 1.0] {
            let level = scale.centre + side * distance * scale.width;
            if range.contains(level) && level.is_finite() {
                let tail = quantity.tail(level, side > 0.0, &options.rough())?;
                beyond += tail.probability;
                is_usable &= tail.relative_error < USABLE_ERROR;
            }
        }
        let last = probes.last().copied();
        let index = last.map_or(0.0, |last| local_index(last, (distance, beyond)).0);
        // Beside a pole, a far tail is a thin band that an estimate may lose. A simple pole's index is 1.
        if let Some((nearer, mass)) = last.filter(|_| has_pole && (!is_usable || index > 2.0)) {
            probes.push((distance, mass * nearer / distance));
            return Ok((probes, Decay::Pole));
        }
        probes.push((distance, beyond));
        let is_negligible = index > 2.0 * (1.0 + INDEX_MARGIN)
            && beyond * distance * distance < VALUE_ERROR * VALUE_ERROR;
        if beyond == 0.0 || is_negligible {
            return Ok((probes, Decay::Fast));
        }
        // A level stretch is a rare value that lies further out, and has no index at all.
        let is_steady = last_index > INDEX_MARGIN
            && index > INDEX_MARGIN
            && index < (1.0 + INDEX_MARGIN) * last_index;
        // Further out, the band beside a pole would be lost.
        if is_steady && (has_pole || beyond * RATIO.powf(-index) < LEAST_TAIL) {
            break;
        }
        last_index = index;
    }
    let index = limiting_index(&probes);
    Ok((probes, Decay::Power { index }))
}

/// How many of the two moments exist, by the tails, with a warning unless both plainly do.
fn existing(
    quantity: &Quantity,
    probes: &[Probe],
    decay: &Decay,
    shown: usize,
) -> (usize, Option<Warning>) {
    let count = shown.max(match *decay {
        Decay::Fast => 2,
        Decay::Power { index } => {
            (1..=2).filter(|&order| index > f64::from(order) * (1.0 + INDEX_MARGIN)).count()
        }
        Decay::Pole => 0,
    });
    // A normal divisor can always be 0, yet nobody would be served by having no mean where that takes ten of its sds.
    if is_remote(probes) {
        let has_pole = count < 2 || quantity.may_have_pole(LAST_REACH);
        return (2, has_pole.then_some(Warning::RemotePole { probability: NEGLIGIBLE }));
    }
    let moment = if count == 0 { Moment::Mean } else { Moment::StandardDeviation };
    let warning = match *decay {
        Decay::Power { index } => Warning::NoMoment { moment, power: index },
        _ => Warning::NoMomentsBesidePole,
    };
    (count, (count < 2).then_some(warning))
}

/// Whether what lies past the second distance is too unlikely to count.
fn is_remote(probes: &[Probe]) -> bool {
    probes.get(1).is_none_or(|probe| probe.1 < NEGLIGIBLE)
}

/// How far out the mass beyond the last of these probes lies. A falling tail is near its start. One that has stayed
/// level is a rare value, which may be anywhere up to the next distance.
fn typical_distance(probes: &[Probe]) -> f64 {
    match *probes {
        [.., near, far] if local_index(near, far).0 < INDEX_MARGIN => far.0 * RATIO,
        [.., last] => last.0,
        [] => 0.0,
    }
}

/// Those of a posterior's UGF, with its `error`, where they exist. `shown` of them are known to.
fn of_posterior(
    quantity: &Quantity,
    scale: Scale,
    (shown, error): (usize, f64),
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<[Option<f64>; 2]> {
    let mut count = shown;
    if shown < 2 {
        let (probes, decay) = far_tails(quantity, scale, options)?;
        let (existing, warning) = existing(quantity, &probes, &decay, shown);
        warnings.extend(warning);
        count = existing;
    }
    let (mean, sd) = (quantity.ugf.mean(), quantity.ugf.sd());
    let errors =
        [(Moment::Mean, error * sd / sd.max(mean.abs())), (Moment::StandardDeviation, error)];
    let rough = errors.into_iter().take(count).filter(|own| own.1 > VALUE_ERROR);
    warnings.extend(rough.map(|(moment, error)| Warning::RoughMoment { moment, error }));
    Ok([(count > 0).then_some(mean), (count > 1).then_some(sd)])
}

/// The mean and the standard deviation, where they exist.
pub(super) fn of(
    quantity: &Quantity,
    scale: Scale,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<[Option<f64>; 2]> {
    let shown = shown_to_exist(quantity, scale);
    if let Some(error) = quantity.posterior_error {
        return of_posterior(quantity, scale, (shown, error), options, warnings);
    }
    let (distances, may_have_pole) = (&distances(), quantity.may_have_pole(LAST_REACH));
    let first = |wanted: usize| {
        quantity.moments(MomentRequest {
            scale,
            wanted,
            distances,
            may_have_pole,
            seed: options.seed,
        })
    };
    let both = (shown == 2).then(|| first(2));
    // An integral goes on until the range of values shows that the rest cannot matter, but a sample may miss a tail.
    let (probes, count) = if both.as_ref().is_some_and(|moments| !moments.is_sampled()) {
        (Vec::new(), 2)
    } else {
        let (probes, decay) = far_tails(quantity, scale, options)?;
        let (count, warning) = existing(quantity, &probes, &decay, shown);
        warnings.extend(warning);
        (probes, count)
    };
    if count == 0 {
        return Ok([None; 2]);
    }
    let moments = both.unwrap_or_else(|| first(count));
    let values = [(Moment::Mean, moments.mean), (Moment::StandardDeviation, moments.sd)];
    // An integral that is still growing where the tails underflow is no moment.
    let converges = |&order: &usize| order < shown || moments.converges(order);
    let converging = (0..count).take_while(converges).count();
    warnings.extend((converging < count).then(|| Warning::MomentDiverges(values[converging].0)));

    let unit = if converging == 2 { (moments.sd / scale.width).max(1.0) } else { 1.0 };
    let counted_probes = if shown == 2 || !is_remote(&probes) { &probes[..] } else { &[] };
    let mut found = [None; 2];
    for (order, (moment, value)) in values.into_iter().enumerate().take(converging) {
        let missed = counted_probes.iter().enumerate().map(|(number, &(_, beyond))| {
            let distance = typical_distance(&probes[..=number]);
            moments.missed(number, beyond) * (distance / unit).powi(order as i32 + 1)
        });
        let error = missed.fold(moments.errors[order], f64::max)
            / (value.abs() / (unit * scale.width)).max(1.0);
        found[order] = value.is_finite().then_some(value);
        if found[order].is_none() {
            warnings.push(Warning::MomentOverflows(moment));
        } else if error > VALUE_ERROR {
            warnings.push(Warning::RoughMoment { moment, error });
        }
    }
    Ok(found)
}
