//! Each failure mode of a margin that is a `min`, solved by itself.

use crate::numeric::sort_by_number;
use crate::solver::{SolverCache, Warning};
use crate::{Model, Options, Result, Solution, parallel};

/// Only so many modes, the likeliest, get a guarantee. Each takes a solve of its own.
const MOST_PROVED: usize = 32;

/// A mode's name and solution.
type Mode = (String, Solution);

/// The modes, in the order written, and their warnings.
pub(super) fn solve(
    model: &Model,
    options: &Options,
    cache: &SolverCache,
) -> Result<(Vec<Mode>, Vec<Warning>)> {
    let (names, options) = (model.written_modes(), options.unreported());
    let solve = |mode: usize, options: &Options| {
        let solution = model.with_only_mode(names[mode])?.solve_reusing(options, cache);
        solution.map_err(|error| error.about(crate::text::shorten(names[mode])))
    };
    let has_many = options.enclosure && names.len() > MOST_PROVED;
    let first = if has_many { options.rough() } else { options.clone() };
    let mut solutions: Vec<Solution> = parallel::tabulate(names.len(), |mode| solve(mode, &first))
        .into_iter()
        .collect::<Result<_>>()?;
    if has_many {
        let mut order: Vec<usize> = (0..names.len()).collect();
        sort_by_number(&mut order, |&mode| -solutions[mode].failure_probability());
        for &mode in &order[..MOST_PROVED] {
            solutions[mode] = solve(mode, &options)?;
        }
    }
    let modes: Vec<_> = names.iter().map(|&name| name.to_owned()).zip(solutions).collect();
    let of_modes = modes.iter().filter(|mode| !has_many || mode.1.guarantee().is_some());
    let of_modes = of_modes.flat_map(|(mode, solution)| {
        let warnings = solution.warnings().iter().cloned();
        warnings.map(|warning| Warning::OfMode { mode: mode.clone(), warning })
    });
    let warnings = of_modes
        .chain(has_many.then_some(Warning::ModesNotProved { limit: MOST_PROVED }))
        .collect();
    Ok((modes, warnings))
}
