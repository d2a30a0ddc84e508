//! Splits a series system into its failure modes, each of which may fold though together they do not.

use std::collections::HashMap;

use super::{Case, Combination, ModeOfCases, Split};
use crate::cache::Fingerprint;
use crate::formula::Expr;
use crate::rigorous::Bounds;
use crate::solver::auto::enclose::Encloser;
use crate::solver::auto::reduce::Reduced;

/// The most tests of distinct distributions. Each takes an enclosure of its own.
const MOST_DISTINCT_TESTS: usize = 32;

/// `None` unless there are several modes, each with a test whose core has no more than `most_inputs`.
pub(in crate::solver::auto) fn by_modes(
    encloser: &Encloser<'_>,
    most_inputs: usize,
) -> Option<Split> {
    let (context, reach) = (encloser.context, encloser.reach);
    let problem = context.problem;
    let modes = problem.margin.modes(&|i| (problem.variables[i].range(reach), problem.kind(i)));
    (modes.len() > 1).then_some(())?;

    // Tests of the same distribution are one case.
    let (mut cases, mut known) = (Vec::new(), HashMap::<Fingerprint, Option<usize>>::new());
    let mut series = Vec::new();
    for mode in &modes {
        let case_of = |test: &Expr| {
            let root = context.plan(test, reach);
            *known.entry(root.fingerprint()).or_insert_with(|| {
                (Reduced::new(context, &root, reach, 1).inputs.len() <= most_inputs).then(|| {
                    let problem = problem.with_margin(test.clone());
                    cases.push(Case { weight: Bounds::certain(true), problem });
                    cases.len() - 1
                })
            })
        };
        let tests: Vec<Option<usize>> = mode.tests.iter().map(case_of).collect();
        (known.len() <= MOST_DISTINCT_TESTS && tests.iter().any(Option::is_some)).then_some(())?;
        let variables = mode.tests.iter().flat_map(Expr::variables).collect();
        series.push(ModeOfCases { tests, variables });
    }
    Some(Split { cases, combination: Combination::Series(series), left_out: encloser.outside })
}
