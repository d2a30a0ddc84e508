//! Bounds a series system by its failure modes, each of which may fold though together they do not.
//!
//! The system's probability is at most the sum of the modes', and at least that of any set of independent ones. A
//! mode's is at most that of any one of its tests, and by Fréchet's bound at least 1 less the chances that each is safe.

use indexmap::IndexMap;

use super::{Aim, Encloser};
use crate::cache::Fingerprint;
use crate::formula::{Expr, Mode};
use crate::numeric::sort_by_number;
use crate::parallel;
use crate::rigorous::Bounds;
use crate::rigorous::allowance::{FRECHET, SUMMATION};
use crate::solver::auto::context::Context;
use crate::solver::auto::reduce::Reduced;

impl Encloser<'_> {
    /// `None` unless there are several modes, each with a test that is quick to bound.
    pub(super) fn by_modes(&self) -> Option<Bounds> {
        let Self { context, tuning, aim, reach, outside } = *self;
        let facts =
            |index: usize| (context.variable(index).range(reach), context.variable(index).kind());
        let modes = Some(context.model.margin.modes(&facts)).filter(|modes| modes.len() > 1)?;

        // Tests of the same distribution are bounded once.
        let mut distinct: IndexMap<Fingerprint, Option<&Expr>> = IndexMap::new();
        let mut places: Vec<Vec<usize>> = Vec::new();
        for mode in &modes {
            let place = |test| {
                let root = context.plan(test, reach);
                let entry = distinct.entry(root.fingerprint());
                let place = entry.index();
                entry.or_insert_with(|| {
                    (Reduced::new(context, &root, reach, 1).inputs.len() <= tuning.mode_inputs)
                        .then_some(test)
                });
                place
            };
            let own: Vec<usize> = mode.tests.iter().map(place).collect();
            (distinct.len() <= tuning.most_mode_tests
                && own.iter().any(|&place| distinct[place].is_some()))
            .then_some(())?;
            places.push(own);
        }

        let tests: Vec<Option<&Expr>> = distinct.into_values().collect();
        let (least, each) = tuning.mode_tolerance;
        let aim = Aim {
            tolerance: (aim.tolerance * least.max(each * tests.len() as f64)).min(1.0),
            floor: self.guess() / modes.len() as f64,
            ..aim
        };
        let bounds = parallel::map(&tests, |test| {
            let Some(margin) = test.cloned() else { return Bounds::UNKNOWN };
            let model = context.model.with_margin(margin);
            Encloser::new(&Context::new(&model, context.memory), aim, tuning)
                .as_one(Bounds::UNKNOWN)
                .bounds
        });
        let of_mode = |places: &Vec<usize>| all_of(places.iter().map(|&place| bounds[place]));
        let any = any_of(
            modes.iter().zip(places.iter().map(of_mode)).collect(),
            context.model.names.len(),
        );
        Some(any.widened(outside))
    }
}

fn all_of(tests: impl Iterator<Item = Bounds>) -> Bounds {
    let both = |a: Bounds, b: Bounds| Bounds {
        lo: (a.lo + b.lo - 1.0 - FRECHET).max(0.0),
        hi: a.hi.min(b.hi),
    };
    tests.reduce(both).unwrap_or(Bounds::UNKNOWN)
}

/// The independent modes are picked greedily, the likeliest first.
fn any_of(mut modes: Vec<(&Mode, Bounds)>, variables: usize) -> Bounds {
    sort_by_number(&mut modes, |mode| -mode.1.lo);
    let (mut is_taken, mut independent) = (vec![false; variables], Bounds::default());
    for (mode, bounds) in &modes {
        let own = || mode.tests.iter().flat_map(Expr::variables);
        if own().all(|index| !is_taken[index]) {
            own().for_each(|index| is_taken[index] = true);
            independent = independent.or(*bounds);
        }
    }
    Bounds::around(independent.lo, modes.iter().map(|mode| mode.1.hi).sum(), SUMMATION)
}
