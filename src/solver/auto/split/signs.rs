//! Conditions on the sign of one variable, where that takes it out of a core too large to integrate.
//!
//! A factor can be moved out of `X - M * g` only if its sign is known, and a normal load with a large spread has a tail
//! below zero. Each sign is a case, in which the variable is truncated at 0.

use super::{Case, Combination, Split};
use crate::numeric::sort_by_number;
use crate::rigorous::Bounds;
use crate::rigorous::allowance::SIGN_MASS;
use crate::solver::auto::context::Context;
use crate::solver::auto::{certain, reduce};

/// The size of core for which it pays: one dimension less can be integrated adaptively, and enclosed narrowly.
const CORE_DIMENSIONS: usize = 4;
/// Each continuous variable is tried in turn, and each try plans the whole margin, so there may be no more than these.
const MOST_VARIABLES: usize = 24;

/// The cases of the two signs, the likelier first.
pub(in crate::solver::auto) fn by_sign(context: &Context<'_>) -> Option<Split> {
    let problem = context.problem;
    let pays = (CORE_DIMENSIONS..=MOST_VARIABLES).contains(&problem.continuous_count())
        && reduce::dimensions(context) == CORE_DIMENSIONS
        && certain::over_supports(context).is_none();
    pays.then_some(())?;
    problem.used().find_map(|index| {
        let distribution = problem.variables[index].distribution()?;
        (distribution.accuracy() < SIGN_MASS / 2.0).then_some(())?;
        let case = |from: f64, to: f64, mass: f64| {
            Some(Case {
                weight: Bounds { lo: mass * (1.0 - SIGN_MASS), hi: mass * (1.0 + SIGN_MASS) },
                problem: problem.with_variable(index, distribution.truncate(from, to).ok()?),
            })
        };
        let negative = distribution.below(0.0);
        let mut cases = vec![
            case(0.0, f64::INFINITY, negative.no)?,
            case(f64::NEG_INFINITY, 0.0, negative.yes)?,
        ];
        sort_by_number(&mut cases, |case| -case.weight.hi);
        let left = reduce::dimensions(&Context::new(&cases[0].problem, context.cache));
        (left < CORE_DIMENSIONS).then_some(Split {
            cases,
            combination: Combination::Exclusive,
            left_out: 0.0,
        })
    })
}
