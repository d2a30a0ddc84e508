//! The design point of a limit state g(u) in standard normal space: the point of g = 0 that is nearest the origin.
//!
//! The method is the Hasofer–Lind–Rackwitz–Fiessler iteration, with Zhang and Der Kiureghian's line search on the merit
//! function ½|u|² + c|g| ("improved HL-RF").

use crate::numeric::normal::MAX_SCORE;
use crate::numeric::{dot, norm};

/// The merit function falls along the step if c is over |u| / |∇g|. So c is this many times |u| …
const PENALTY_PER_DISTANCE: f64 = 2.0;
/// … plus this, which lets a full step from the origin pass up to an index of about 18, all over |∇g|.
const LEAST_PENALTY: f64 = 10.0;
/// Armijo's rule: a step must give this share of the fall that the merit function's slope promises.
const SUFFICIENT_DECREASE: f64 = 0.1;
/// Where rounding stops the descent, a point this near the surface is accepted. It moves the probability by under 1e-6.
const STALLED_DISTANCE: f64 = 1e-7;
/// Its step must then be this short too, relative to 1 + |u|. The index errs by only the square of that.
const STALLED_STEP: f64 = 1e-4;

/// A limit state g, with its gradient, at some normal scores.
type ValueAndGradient<'a> = &'a dyn Fn(&[f64]) -> (f64, Vec<f64>);

pub(super) struct DesignPoint {
    pub(super) scores: Vec<f64>,
    pub(super) gradient: Vec<f64>,
}

/// When the iteration ends.
#[derive(Clone, Copy)]
pub(super) struct Convergence {
    /// From the surface, in normal scores.
    distance: f64,
    /// The length of the next step, relative to 1 + |u|.
    step: f64,
    iterations: usize,
    /// Of one step.
    halvings: i32,
}

impl Convergence {
    /// For an index that is reported: to about ten digits.
    pub(super) const CLOSE: Self =
        Self { distance: 1e-10, step: 1e-7, iterations: 1000, halvings: 40 };
    /// For the centre of a sample, which is refitted anyway. It gives up soon, since there may be a thousand modes.
    pub(super) const ROUGH: Self = Self { distance: 0.02, step: 0.01, iterations: 40, halvings: 8 };
}

impl DesignPoint {
    /// `None` if the iteration does not converge.
    pub(super) fn find(
        limit_state: ValueAndGradient<'_>,
        start: Vec<f64>,
        convergence: Convergence,
    ) -> Option<Self> {
        let ((mut value, mut gradient), mut u) = (limit_state(&start), start);
        for _ in 0..convergence.iterations {
            let steepness = norm(&gradient);
            (steepness > 0.0 && steepness.is_finite() && value.is_finite()).then_some(())?;
            // The step goes to the nearest point of the tangent plane.
            let along = (dot(&gradient, &u) - value) / steepness / steepness;
            let step: Vec<f64> =
                gradient.iter().zip(&u).map(|(slope, u)| along * slope - u).collect();
            let (distance, length) = ((value / steepness).abs(), norm(&step) / (1.0 + norm(&u)));
            if distance < convergence.distance && length < convergence.step {
                return Some(Self { scores: u, gradient });
            }
            let penalty = (PENALTY_PER_DISTANCE * norm(&u) + LEAST_PENALTY) / steepness;
            let merit = |u: &[f64], value: f64| dot(u, u) / 2.0 + penalty * value.abs();
            let slope = dot(&u, &step) - penalty * value.abs();
            let better = (0..convergence.halvings).find_map(|halvings| {
                let share = 0.5_f64.powi(halvings);
                let next: Vec<f64> =
                    u.iter().zip(&step).map(|(u, step)| u + share * step).collect();
                next.iter().all(|z| z.abs() < MAX_SCORE).then_some(())?;
                let at_next = limit_state(&next);
                let enough = merit(&u, value) + SUFFICIENT_DECREASE * share * slope;
                (merit(&next, at_next.0) < enough).then_some((next, at_next))
            });
            let Some(better) = better else {
                let is_near = distance < STALLED_DISTANCE && length < STALLED_STEP;
                return is_near.then_some(Self { scores: u, gradient });
            };
            (u, (value, gradient)) = better;
        }
        None
    }

    /// Hasofer and Lind's index: the distance from the origin, negative if the origin is on the failing side.
    pub(super) fn index(&self) -> f64 {
        -dot(&self.gradient, &self.scores) / norm(&self.gradient)
    }
}
