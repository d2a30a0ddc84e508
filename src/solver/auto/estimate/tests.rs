//! Each piece of the estimate against a closed form or a plain scan, on random input.

use rand::RngExt;

use super::accuracy::Accuracy;
use super::cdf_table::CdfTable;
use super::fold_laws::LawFolder;
use super::integrand::Integrand;
use super::quadrature::NestedQuadrature;
use super::roots::RootIsolation;
use super::rounding::unresolved_share;
use super::*;
use crate::numeric::{grid, normal};
use crate::solver::SolverCache;
use crate::solver::auto::reduce::Reduced;

use crate::solver::auto::testing::{problem, seeded, solved};

/// Runs `test` on the core of a margin. With `folded` off, its inputs are the variables themselves.
fn with_core(
    margin: &str,
    folded: bool,
    test: impl FnOnce(&Context<'_>, &Integrand<'_>, Accuracy),
) {
    let (problem, cache) = (problem(margin), SolverCache::default());
    let context = Context::new(&problem, &cache);
    let accuracy = Accuracy::new(&context, 1e-7, false);
    let root = context.plan(&problem.margin, accuracy.reach);
    let reduced = Reduced::new(&context, &root, accuracy.reach, usize::from(folded));
    test(&context, &Integrand::new(&reduced, &LawFolder { context: &context, accuracy }), accuracy);
}

#[test]
fn each_integrator_finds_the_answer_within_its_error() {
    let (mut by_trapezoid, mut by_quadrature) = (0, 0);
    for mut rng in seeded(30) {
        let (margin, truth) = solved(&mut rng);
        with_core(&margin, true, |context, integrand, accuracy| {
            let check = |name: &str, (found, error): (Chance, f64), undefined: Chance| {
                let miss = (undefined.or(found).yes / truth - 1.0).abs();
                assert!(
                    miss <= 3.0 * error.max(1e-4),
                    "{name} on {margin}: off by {miss}, claims {error}"
                );
            };
            let undefined =
                integrand.laws.iter().fold(Chance::NEVER, |any, law| any.or(law.undefined));
            if let Some(nest) = NestedQuadrature::new(integrand, accuracy) {
                check("quadrature", nest.integrate(None), undefined);
                by_quadrature += 1;
            }
            let by_lines = |space: ScoreSpace| {
                let found =
                    line_sampling::of_space(space, 1, Budget { work: 4e6, standard_error: 0.02 });
                (found.failure, found.relative_error())
            };
            check("lines", by_lines(integrand.space()), undefined);
            check("plain lines", by_lines(ScoreSpace::as_written(context.problem)), Chance::NEVER);
            if let Some(found) = trapezoid::integrate(integrand, accuracy.reach) {
                check("trapezoid", found, undefined);
                by_trapezoid += 1;
            }
        });
    }
    assert!(by_trapezoid > 0 && by_quadrature > 20);
}

#[test]
fn a_table_follows_its_cdf_and_inverts_it() {
    for mut rng in seeded(20) {
        let (shape, scale) = (rng.random_range(0.3..9.0), 10_f64.powi(rng.random_range(-9..9)));
        let weibull = crate::Distribution::weibull(shape, scale).unwrap();
        let accuracy = Accuracy { floor: 1e-12, reach: 8.0, left_out: 1e-15, is_thorough: false };
        let seeds = [-8.0, 0.0, 8.0].map(|z| weibull.at_score(z)).to_vec();
        let table = CdfTable::new(|x| weibull.below(x).score(), seeds, accuracy);
        for z in grid(-6.0, 6.0, 57) {
            let (there, back) =
                (table.score(weibull.at_score(z)), weibull.below(table.value(z)).score());
            assert!((there - z).abs() < 3e-5 && (back - z).abs() < 3e-5, "{weibull} at {z}");
        }
    }
}

#[test]
fn a_function_with_turns_has_the_mass_that_a_scan_finds() {
    for mut rng in seeded(10) {
        let (rate, tilt, level) =
            (rng.random_range(0.5..4.0), rng.random_range(-1.0..1.0), rng.random_range(-0.9..0.9));
        let fails = |x: &f64| (rate * x).sin() + tilt * x <= level;
        let truth: f64 =
            grid(-8.0, 8.0, 160_000).filter(fails).map(|x| 1e-4 * normal::pdf(x)).sum();
        let margin = format!("sin({rate} * x) + {tilt} * x - {level}");
        with_core(&margin, true, |_, integrand, _| {
            assert!(
                (integrand.failure(&mut integrand.point()).yes - truth).abs() < 2e-4,
                "mapped: {margin}"
            );
        });
        with_core(&margin, false, |_, integrand, accuracy| {
            let point = &mut integrand.point();
            let mut line = RootIsolation {
                integrand,
                point,
                law: 0,
                only: None,
                single_root_width: 0.02,
                spare_looks: 48,
                negligible: 0.0,
                work: 0.0,
            };
            let mut mass = 0.0;
            line.cut(-accuracy.reach, accuracy.reach, &mut |fails, from, to| {
                mass += f64::from(u8::from(fails)) * normal::mass(from, to)
            });
            assert!((mass - truth).abs() < 2e-4, "cut: {margin}");
        });
    }
}

#[test]
fn rounding_is_blamed_where_it_hides_the_answer_and_nowhere_else() {
    for mut rng in seeded(20) {
        let (scale, level) = (rng.random_range(-17..-2), rng.random_range(1.0..4.0));
        let (problem, cache) = (
            problem(&format!("{level}e{scale} - (1 - exp(-x * 1e{scale}))")),
            SolverCache::default(),
        );
        let share = unresolved_share(&Context::new(&problem, &cache), Chance::from_score(-level));
        // One ulp of 1 moves the level by this many sd, and the probability by at least half as much of itself.
        let one_ulp = f64::EPSILON / 10_f64.powi(scale);
        assert!(
            (one_ulp / 2.0).min(1.0) <= share + 1e-8 && share <= 1e3 * one_ulp,
            "{scale}: {share}"
        );
    }
}
