//! Slopes by central differences of estimates, each with a step that balances their noise against their curvature.

use super::inputs::{Inputs, LogOdds, Slope};
use crate::parallel;

/// A step aims to move the log odds by this many times an estimate's noise …
const RISE_OVER_NOISE: f64 = 400.0;
/// … but by no less than this …
const LEAST_RISE: f64 = 0.004;
/// … and no more than this, past which they curve.
const GREATEST_RISE: f64 = 0.25;
/// A step that moves them this many times too far is taken again.
const MOST_OVERSHOOT: f64 = 5.0;
/// The first step is sized for this elasticity, which is usual for a strength or a load.
const USUAL_ELASTICITY: f64 = 20.0;
/// The longest step, as a share of the input's scale.
const LONGEST_STEP: f64 = 0.2;
/// What still moves the probability within this share of the scale is a jump.
const SHORTEST_STEP: f64 = 1e-9;
/// A step changes by up to this factor from one round to the next …
const MOST_RESCALING: f64 = 1e3;
/// … and by this where the curvature is to fall.
const CURVED_RESCALING: f64 = 4.0;
/// A longer step is worth two more estimates from this factor on.
const LEAST_GROWTH: f64 = 1.5;
/// A second difference that keeps this share of its size under such a step is a jump. At a kink it would keep a quarter.
const KEPT_BY_A_JUMP: f64 = 0.7;
/// It must be this many times the noise to tell.
const JUMP_OVER_NOISE: f64 = 10.0;
/// Slopes that were sampled too roughly are tried again if there are no more than this. Otherwise they are reported as rough, so
/// that the cost does not grow with the inputs.
const MOST_RETRIED: usize = 24;
/// Enough rounds to go from the first step to the shortest, or else to try a few about the best.
const MOST_ROUNDS: usize = 7;

/// The next difference to take for an input.
#[derive(Clone, Copy)]
struct Plan {
    input: usize,
    step: f64,
    /// The second difference of a longer step that was too curved.
    earlier_curvature: Option<f64>,
}

/// Takes differences for each input whose slope is not yet good enough.
pub(super) fn refine(inputs: &Inputs<'_>, slopes: &mut [Slope]) {
    let aim = (RISE_OVER_NOISE * inputs.centre.noise).clamp(LEAST_RISE, GREATEST_RISE);
    let first = |input: usize| {
        let guess = match slopes[input] {
            Slope::Found { value, error } => value.abs() + error,
            _ => USUAL_ELASTICITY / inputs.scale(input),
        };
        let step = (aim / guess).min(LONGEST_STEP * inputs.scale(input));
        Plan { input, step, earlier_curvature: None }
    };
    let largest = inputs.largest(slopes);
    let unsettled =
        (0..inputs.count()).filter(|&input| !inputs.is_settled(input, slopes[input], largest));
    let (mut wanted, rough): (Vec<usize>, Vec<usize>) =
        unsettled.partition(|&input| matches!(slopes[input], Slope::Unknown));
    if rough.len() <= MOST_RETRIED {
        wanted.extend(rough);
    }
    let mut plans: Vec<Plan> = wanted.into_iter().map(first).collect();
    for _ in 0..MOST_ROUNDS {
        let largest = inputs.largest(slopes);
        plans.retain(|plan| !inputs.is_settled(plan.input, slopes[plan.input], largest));
        let taken = parallel::map(&plans, |&plan| (plan.input, difference(inputs, plan, aim)));
        plans.clear();
        for (input, (slope, next)) in taken {
            slopes[input] = slopes[input].or_better(slope);
            plans.extend(next);
        }
    }
}

/// A slope, and a step that may give a better one.
fn difference(inputs: &Inputs<'_>, plan: Plan, aim: f64) -> (Slope, Option<Plan>) {
    let (Plan { input, step, earlier_curvature }, scale) = (plan, inputs.scale(plan.input));
    let rescaled =
        |factor: f64, earlier_curvature| Plan { input, step: step * factor, earlier_curvature };
    let is_idle = |side: f64| {
        inputs.shifted(&[(input, side * step)]).is_some_and(|own| inputs.translator.is_same(&own))
    };
    if is_idle(-1.0) && is_idle(1.0) {
        return (Slope::ZERO, None);
    }
    let differences = Differences::new(inputs, input, step);
    let size = differences.map_or(f64::INFINITY, |own| own.first.abs() + own.second.abs() / 2.0);
    let Some(Differences { first, second, noise }) =
        differences.filter(|_| size <= MOST_OVERSHOOT * aim)
    else {
        // A count is valid only at whole numbers, so no step is short enough for it.
        return match step < SHORTEST_STEP * scale {
            true => (Slope::Step, None),
            false => {
                let factor = (aim / size).max(MOST_RESCALING.recip());
                let curvature =
                    differences.map(|own| own.second.abs()).filter(|own| own.is_finite());
                let is_jump =
                    curvature.zip(earlier_curvature).is_some_and(|(now, before)| now == before);
                (
                    if is_jump { Slope::Step } else { Slope::Unknown },
                    Some(rescaled(factor, curvature)),
                )
            }
        };
    };
    let curvature = second.abs();
    if earlier_curvature
        .is_some_and(|own| curvature > (KEPT_BY_A_JUMP * own).max(JUMP_OVER_NOISE * noise))
    {
        return (Slope::Step, None);
    }
    // A central difference errs by a sixth of the third difference. That is not known, but is second² / first for an
    // exponential and twice that for a logarithm, so half of second² / first covers both. At a kink, the slopes on the two sides
    // are half the second difference away, which is the most that is claimed.
    let truncation = curvature.min(curvature * curvature / first.abs()) / 2.0;
    let slope = Slope::Found { value: first / step, error: (noise + truncation) / step };
    let growth = (aim / size).min(MOST_RESCALING).min(LONGEST_STEP * scale / step);
    let next = if truncation > CURVED_RESCALING * noise {
        Some(rescaled(CURVED_RESCALING.recip(), Some(curvature)))
    } else {
        // A step is lengthened until its truncation, which grows as its square, is as large as the noise.
        let growth = growth.min((noise / truncation).sqrt());
        (earlier_curvature.is_none() && growth > LEAST_GROWTH).then(|| rescaled(growth, None))
    };
    (slope, next)
}

/// The first and second differences of the log odds over one step.
#[derive(Clone, Copy)]
struct Differences {
    first: f64,
    second: f64,
    /// The error of the first that comes of the estimates' own.
    noise: f64,
}

impl Differences {
    /// At the end of an input's valid values, they come from two steps to one side. `None` if neither side is valid.
    fn new(inputs: &Inputs<'_>, input: usize, step: f64) -> Option<Self> {
        let (at, centre) = (|steps: f64| inputs.estimate(&[(input, steps * step)]), inputs.centre);
        let one_sided = |side: f64, near: LogOdds| {
            let far = at(2.0 * side)?;
            let second = far.value - 2.0 * near.value + centre.value;
            let noise = (3.0 * centre.noise + 4.0 * near.noise + far.noise) / 2.0;
            Some(Self { first: side * (near.value - centre.value - second / 2.0), second, noise })
        };
        match (at(-1.0), at(1.0)) {
            (Some(down), Some(up)) => Some(Self {
                first: (up.value - down.value) / 2.0,
                second: up.value - 2.0 * centre.value + down.value,
                noise: up.noise.midpoint(down.noise),
            }),
            (Some(down), None) => one_sided(-1.0, down),
            (None, up) => one_sided(1.0, up?),
        }
    }
}
