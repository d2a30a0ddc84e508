//! The cheapest designs for the targets around a chosen one.

use super::Allocation;
use super::optimize::Optimizer;
use super::problem::Problem;
use super::search::Goal;
use super::work::{FRONT_SHARE, MOST_WORK};
use crate::Result;

/// The decades of unavailability on each side of the design, and the targets in each.
const DECADES: i32 = 2;
const TARGETS_IN_A_DECADE: i32 = 4;

pub(crate) struct FrontPoint {
    pub(crate) cost: f64,
    pub(crate) unavailability: f64,
    pub(crate) is_optimal: bool,
    /// Whether it is for a tenth of the chosen design's unavailability.
    pub(crate) is_next_nine: bool,
}

impl Allocation {
    /// In ascending order of target, as far as designs are found.
    pub(crate) fn front(&self) -> Result<Vec<FrontPoint>> {
        let problem = Problem::new(&self.problem)?;
        let mut optimizer = Optimizer::new(
            &problem.parts,
            &self.problem.demand,
            &problem.offers,
            self.options.mixing,
            MOST_WORK,
        )?;
        let mut points = Vec::new();
        for step in -DECADES * TARGETS_IN_A_DECADE..=DECADES * TARGETS_IN_A_DECADE {
            let most = self.unavailability()
                / 10_f64.powf(f64::from(step) / f64::from(TARGETS_IN_A_DECADE));
            if most >= 1.0 || optimizer.work > MOST_WORK {
                continue;
            }
            let outcome =
                optimizer.run(Goal::Unavailability(most), None, FRONT_SHARE * MOST_WORK, &|_| ());
            let Some((design, is_optimal)) =
                outcome.ok().and_then(|own| Some((own.design?, own.is_proved)))
            else {
                break;
            };
            points.push(FrontPoint {
                cost: problem.currency.amount(design.cost),
                unavailability: design.unavailability,
                is_optimal,
                is_next_nine: step == TARGETS_IN_A_DECADE,
            });
        }
        Ok(points)
    }
}
