//! Every slope from one sample of the limit state, checked by one difference of estimates.

use super::inputs::{Inputs, Slope};
use crate::numeric::norm;
use crate::numeric::random::{generator, open_unit};
use crate::solver::Boundaries;
use crate::{Result, parallel};

/// The lines of a first sample, which is enough for most smooth margins, and of those that follow where it is not.
const LINES: [usize; 3] = [4096, 32_768, 262_144];
/// The steps that are tried to each side of an input, as shares of its scale. The short one keeps each root within its own
/// failure mode, however unlike their units are. The long one rises above the error of a table.
const STEPS: [f64; 2] = [1e-8, 1e-4];
/// A model that folds to one dimension, with up to this many inputs, takes less time by differences.
const FEW_INPUTS: usize = 12;
/// The check moves the log odds by about this many times an estimate's noise …
const CHECK_OVER_NOISE: f64 = 400.0;
/// … but by no less than this …
const SMALLEST_CHECK: f64 = 0.02;
/// … and no more than this, past which they curve.
const LARGEST_CHECK: f64 = 0.2;
/// No input moves the limit state by more than this many scores in it, nor itself by more than this share.
const MOST_CHECK_MOTION: f64 = 0.03;

/// An input's slope, and how many scores the limit state moves for each unit of it.
type Sampled = (Slope, f64);

/// The same for an input whose slope was found.
struct Known {
    input: usize,
    slope: f64,
    motion: f64,
}

/// They are unknown where the sample cannot give them, or fails its check.
pub(super) fn slopes(inputs: &Inputs<'_>) -> Result<Vec<Slope>> {
    let translator = &inputs.translator;
    let is_small = inputs.count() <= FEW_INPUTS && translator.core_dimensions() <= 1;
    if translator.continuous_count() == 0 || is_small {
        return Ok(vec![Slope::Unknown; inputs.count()]);
    }
    checked_slopes(inputs)
}

pub(super) fn checked_slopes(inputs: &Inputs<'_>) -> Result<Vec<Slope>> {
    let mut found = vec![(Slope::Unknown, 0.0); inputs.count()];
    let mut wanted: Vec<usize> = (0..inputs.count()).collect();
    let only_slopes = |found: &[Sampled]| found.iter().map(|own| own.0).collect::<Vec<_>>();
    let mut drawn = 0;
    for lines in LINES {
        let lines = lines.min(inputs.translator.most_lines());
        if wanted.is_empty() || lines < 2 * drawn {
            break;
        }
        drawn = lines;
        let sample =
            Boundaries::new(&inputs.translator, inputs.failure.yes, lines, &inputs.options)?;
        let own = parallel::map(&wanted, |&input| {
            STEPS
                .iter()
                .find_map(|share| of_input(inputs, &sample, input, share * inputs.scale(input)))
        });
        wanted.iter().zip(own).for_each(|(&input, own)| found[input] = own.unwrap_or(found[input]));
        let largest = inputs.largest(&only_slopes(&found));
        wanted.retain(|&input| {
            let slope = found[input].0;
            matches!(slope, Slope::Found { .. }) && !inputs.is_settled(input, slope, largest)
        });
    }
    let mut slopes = only_slopes(&found);
    let known = found.iter().enumerate().filter_map(|(input, own)| match *own {
        (Slope::Found { value, .. }, motion) => Some(Known { input, slope: value, motion }),
        _ => None,
    });
    let (known, largest) = (known.collect::<Vec<_>>(), inputs.largest(&slopes));
    let is_confirmed = |group: &[Known]| group.is_empty() || is_confirmed(inputs, group, largest);
    // One input may be at fault, as at a kink. The suspects are halved for as long as one half is confirmed.
    let mut suspects = if is_confirmed(&known) { &[] } else { &known[..] };
    while suspects.len() > 1 {
        let halves: [&[Known]; 2] = suspects.split_at(suspects.len() / 2).into();
        match halves.map(is_confirmed) {
            [true, false] => suspects = halves[1],
            [false, true] => suspects = halves[0],
            _ => break,
        }
    }
    suspects.iter().for_each(|own| slopes[own.input] = Slope::Unknown);
    Ok(slopes)
}

fn of_input(
    inputs: &Inputs<'_>,
    sample: &Boundaries<'_>,
    input: usize,
    step: f64,
) -> Option<Sampled> {
    let sides = [inputs.shifted(&[(input, -step)])?, inputs.shifted(&[(input, step)])?];
    let change = sample.change(&sides)?;
    // From the logarithm of the probability to the log odds.
    let unit = step * inputs.failure.no;
    let (value, error) = (change.logarithm / unit, change.error / unit);
    (value + error).is_finite().then_some((Slope::Found { value, error }, change.motion / step))
}

/// Moves some inputs at once, each by a random amount, and compares what their slopes predict with two
/// estimates. A part of the limit state that the sample has missed shows as a difference.
fn is_confirmed(inputs: &Inputs<'_>, known: &[Known], largest: f64) -> bool {
    let elasticities: Vec<f64> =
        known.iter().map(|own| own.slope * inputs.scale(own.input)).collect();
    let size = (CHECK_OVER_NOISE * inputs.centre.noise).clamp(SMALLEST_CHECK, LARGEST_CHECK);
    let share = (size / norm(&elasticities)).min(MOST_CHECK_MOTION);
    let mut rng = generator(inputs.options.seed, 0);
    let (mut shifts, mut predicted, mut allowed) = (Vec::new(), 0.0, Vec::new());
    for &Known { input, slope, motion } in known {
        let longest = (share * inputs.scale(input)).min(MOST_CHECK_MOTION / motion);
        // From a half to the whole of that, in either direction.
        let draw = open_unit(&mut rng) - 0.5;
        let shift = longest * (draw + 0.5_f64.copysign(draw));
        shifts.push((input, shift));
        predicted += slope * shift;
        allowed.push(inputs.allowed_error(input, slope, largest) * shift);
    }
    let side = |is_up: bool| {
        let sign = if is_up { 1.0 } else { -1.0 };
        inputs.estimate(&shifts.iter().map(|own| (own.0, sign * own.1)).collect::<Vec<_>>())
    };
    let [Some(down), Some(up)] = parallel::both(side) else { return false };
    let (miss, noise) = ((up.value - down.value) / 2.0 - predicted, up.noise.midpoint(down.noise));
    miss.abs() <= noise + norm(&allowed)
}
