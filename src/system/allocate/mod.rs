//! Redundancy allocation: the best design, with a proof.
//!
//! `problem` checks the choices, and `parts` takes the structure apart. `mixes` lists each stage's candidates, and a
//! `trellis` lays them on the structure's diagram. `search` goes down that, cut off by `bounds`, and `optimize` repeats
//! it with longer lists and more effort. To check the proof, read the heads of `mixes` and `bounds`.

mod bounds;
mod candidate;
mod cost;
#[cfg(feature = "report")]
mod front;
mod mixes;
mod optimize;
mod options;
mod parts;
mod problem;
mod result;
mod search;
mod trellis;
mod work;

pub(crate) use options::Aim;
pub use options::AllocationOptions;
pub use result::{Allocation, Purchase};

use optimize::{Optimizer, Outcome};
use problem::Problem;
use search::{Design, Goal};
use work::{MOST_WORK, SIDE_SHARE};

use super::System;
use crate::error::{non_negative, require};
use crate::{Error, Result, text};

impl System {
    /// Chooses the units of each [`Choice`](super::Choice) in this system, for a target or within a budget.
    ///
    /// The design is proved to be the best, unless a limit on work ends the search first. Costs add as the decimals that
    /// they are. Unavailabilities within 10⁻¹² of each other are equal, and ties are broken the same way every time.
    ///
    /// # Errors
    /// If no design reaches the target, or the budget buys none; the message has the best availability, or the least cost.
    /// Also if the structure never uses a stage, or is too entangled.
    ///
    /// ```
    /// use ugf::system::{AllocationOptions, Block, Choice, System};
    ///
    /// let pumps = Choice::new("pumps", 6)
    ///     .version(Block::two_state("small", 50.0, 0.9)?, 1.0)
    ///     .version(Block::two_state("large", 100.0, 0.9)?, 1.7);
    /// let best = System::new(pumps.build()?, 100.0)?.allocate(AllocationOptions::target(0.99))?;
    /// assert_eq!((best.design()[0].version(), best.design()[0].count()), ("large", 2));
    /// assert!(best.cost() == 3.4 && best.is_optimal());
    /// # Ok::<(), ugf::Error>(())
    /// ```
    pub fn allocate(&self, options: AllocationOptions) -> Result<Allocation> {
        self.allocate_within(options, MOST_WORK)
    }

    fn allocate_within(&self, options: AllocationOptions, most_work: f64) -> Result<Allocation> {
        let problem = Problem::new(self)?;
        let goal = goal(&problem, options.aim)?;
        let outcome = optimum(&problem, goal, &options, most_work)?;
        let Some(design) = &outcome.design else {
            return Err(Error::no_solution("no design was found within the limit on work"));
        };

        let chosen = problem.built(design)?.solve_at_demand()?;
        let mut warnings = self.warnings();
        warnings.extend(self.uncertain.as_ref().map(|_| "the design is for the means of the `variables`, and makes no allowance for their uncertainty".to_owned()));
        warnings.extend(chosen.enclosure().map(|_| {
            "the design's availability is approximate, since its capacities share no lattice"
                .to_owned()
        }));
        warnings.extend((!outcome.is_proved).then(|| "the limit on work ended the search, so a better design may exist; none is better than the bound".to_owned()));
        let floor = match goal {
            Goal::Unavailability(_) => problem.currency.amount(outcome.floor.0.min(design.cost)),
            Goal::Budget(_) => outcome.floor.1.min(chosen.unavailability()),
        };
        Ok(Allocation {
            problem: self.clone(),
            // A progress bar ends when its callback is dropped.
            options: AllocationOptions { progress: None, ..options },
            chosen,
            design: problem.purchases(design),
            cost: crate::error::finite("the design's cost", problem.currency.amount(design.cost))?,
            is_optimal: outcome.is_proved,
            floor,
            warnings,
        })
    }
}

fn goal(problem: &Problem<'_>, aim: Aim) -> Result<Goal> {
    match aim {
        Aim::Target(target) => {
            let (availability, most) = (target.reliability(), target.failure_probability());
            require(
                availability > 0.0 && most >= 0.0,
                "the target",
                availability,
                "an availability above 0 and at most 1",
            )?;
            Ok(Goal::Unavailability(most))
        }
        Aim::Budget(budget)
            if problem.currency.within(non_negative("the budget", budget)?)
                < problem.least_cost() =>
        {
            Err(Error::no_solution(format!(
                "a budget of {} buys no design; the least cost is {}",
                text::exact(budget),
                text::exact(problem.currency.amount(problem.least_cost()))
            )))
        }
        Aim::Budget(budget) => Ok(Goal::Budget(problem.currency.within(budget))),
    }
}

fn optimum(
    problem: &Problem<'_>,
    goal: Goal,
    options: &AllocationOptions,
    most_work: f64,
) -> Result<Outcome> {
    const TICKS: u64 = 1000;
    let report = |share: f64| {
        options.progress.iter().for_each(|report| report((share * TICKS as f64) as u64, TICKS))
    };
    let mut optimizer = Optimizer::new(
        &problem.parts,
        &problem.system.demand,
        &problem.offers,
        options.mixing,
        MOST_WORK,
    )?;
    if let Some(first) = optimizer.first_design(goal)? {
        return optimizer.run(goal, Some(first), most_work, &report);
    }
    let (best, is_proved) = most_available(problem, options.mixing, SIDE_SHARE * most_work)?;
    let outcome = match goal.is_met_by(&best) {
        false if is_proved => return Err(out_of_reach(&best, true)),
        is_met => optimizer.run(goal, is_met.then(|| best.clone()), most_work, &report)?,
    };
    if outcome.design.is_some() { Ok(outcome) } else { Err(out_of_reach(&best, false)) }
}

/// The best design at any cost, and whether that is proved. With every unit free, far more mixes are dominated.
fn most_available(problem: &Problem<'_>, mixing: bool, most_work: f64) -> Result<(Design, bool)> {
    let mut free = problem.offers.clone();
    free.iter_mut().flat_map(|offer| &mut offer.units).for_each(|unit| unit.1 = 0);
    let mut optimizer =
        Optimizer::new(&problem.parts, &problem.system.demand, &free, mixing, MOST_WORK)?;
    let outcome = optimizer.run(Goal::Budget(0), None, most_work, &|_| ())?;
    let mut design = outcome
        .design
        .ok_or_else(|| Error::no_solution("no design was found within the limit on work"))?;
    for pick in &mut design.picks {
        pick.cost = problem.offers[pick.stage].cost_of(pick.counts.as_deref().unwrap_or_default());
    }
    design.cost = design.picks.iter().map(|pick| pick.cost).sum();
    Ok((design, outcome.is_proved))
}

fn out_of_reach(best: &Design, is_proved: bool) -> Error {
    const DIGITS: usize = 6;
    let unmet = crate::numeric::Chance::small(best.unavailability);
    let figures = format!(
        "{} (an unavailability of {})",
        unmet.not().written(DIGITS),
        text::rounded(unmet.yes, DIGITS)
    );
    Error::no_solution(if is_proved {
        format!("no design reaches the target; the best availability is {figures}")
    } else {
        format!(
            "no design that reaches the target was found within the limit on work; the best availability found is {figures}"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::{Block, Choice};

    #[test]
    fn a_search_that_is_cut_short_says_so_and_bounds_the_optimum() {
        let stage = |stage: u32| {
            let versions = (1..8).map(|version| {
                let size = f64::from(10 + (stage * 7 + version * 13) % 50);
                (
                    Block::two_state(version.to_string(), size, 0.9 + f64::from(version) / 100.0)
                        .unwrap(),
                    size + f64::from(3 * version),
                )
            });
            versions
                .fold(Choice::new(format!("s{stage}"), 12), |choice, (unit, cost)| {
                    choice.version(unit, cost)
                })
                .build()
                .unwrap()
        };
        let system = System::new(Block::series((0..8).map(stage)), 150.0).unwrap();
        let both = |options: AllocationOptions| {
            [MOST_WORK, 5e6].map(|work| system.allocate_within(options.clone(), work).unwrap())
        };

        let [proved, hurried] = both(AllocationOptions::target(0.999));
        assert!(
            proved.is_optimal()
                && !hurried.is_optimal()
                && hurried.warnings()[0].contains("limit on work")
        );
        assert!(
            0.0 < hurried.bound()
                && hurried.bound() <= proved.cost()
                && proved.cost() <= hurried.cost()
                && hurried.availability() >= 0.999
        );

        let [proved, hurried] = both(AllocationOptions::budget(2500.0));
        assert!(proved.is_optimal() && !hurried.is_optimal() && hurried.cost() <= 2500.0);
        assert!(
            hurried.availability() <= proved.availability()
                && proved.availability() <= hurried.bound()
        );
    }
}
