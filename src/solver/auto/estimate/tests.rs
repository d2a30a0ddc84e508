//! Each piece of the estimate against a closed form or a plain scan, on random input.

use rand::RngExt;

use super::curve::Curve;
use super::line::Line;
use super::*;
use crate::numeric::{grid, normal};
use crate::solver::Memory;
use crate::solver::auto::sampling::Space;
use crate::solver::auto::testing::{model, seeded, solved};

/// Runs `test` on the core of a margin. With `folded` off, its inputs are the variables themselves.
fn with_core(margin: &str, folded: bool, test: impl FnOnce(&Context<'_>, &Core<'_>, Detail)) {
    let (model, memory) = (model(margin), Memory::default());
    let context = Context::new(&model, &memory);
    let detail = Detail::new(&context, 1e-7, false);
    let root = context.plan(&model.margin, detail.reach);
    let reduced = Reduced::new(&context, &root, detail.reach, usize::from(folded));
    test(&context, &Core::new(&reduced, &LawFolder { context: &context, detail }), detail);
}

#[test]
fn each_integrator_finds_the_answer_within_its_error() {
    let (mut by_trapezoid, mut by_quadrature) = (0, 0);
    for mut rng in seeded(30) {
        let (margin, truth) = solved(&mut rng);
        with_core(&margin, true, |context, core, detail| {
            let check = |name: &str, (found, error): (Chance, f64), undefined: Chance| {
                let miss = (undefined.or(found).yes / truth - 1.0).abs();
                assert!(
                    miss <= 3.0 * error.max(1e-4),
                    "{name} on {margin}: off by {miss}, claims {error}"
                );
            };
            let undefined = core.laws.iter().fold(Chance::NEVER, |any, law| any.or(law.undefined));
            if let Some(nest) = Nest::new(core, detail) {
                check("quadrature", nest.integrate(None), undefined);
                by_quadrature += 1;
            }
            let by_lines =
                |space: Space| lines::estimate(&Survey::new(&space, 1, 4e6), 1, 4e6, 0.02);
            check("lines", by_lines(core.space()), undefined);
            check("plain lines", by_lines(plain::space(context.model)), Chance::NEVER);
            if let Some(found) = trapezoid::integrate(core, detail.reach) {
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
        let detail = Detail { floor: 1e-12, reach: 8.0, thorough: false };
        let seeds = [-8.0, 0.0, 8.0].map(|z| weibull.at_score(z)).to_vec();
        let curve = Curve::new(|x| weibull.below(x).score(), seeds, detail);
        for z in grid(-6.0, 6.0, 57) {
            let (there, back) =
                (curve.score(weibull.at_score(z)), weibull.below(curve.value(z)).score());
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
        with_core(&margin, true, |_, core, _| {
            assert!((core.failure(&mut core.point()).yes - truth).abs() < 2e-4, "mapped: {margin}");
        });
        with_core(&margin, false, |_, core, detail| {
            let point = &mut core.point();
            let mut line = Line {
                core,
                point,
                law: 0,
                only: None,
                narrow: 0.02,
                spare: 48,
                negligible: 0.0,
                work: 0.0,
            };
            let mut mass = 0.0;
            line.cut(-detail.reach, detail.reach, &mut |fails, from, to| {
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
        let (model, memory) =
            (model(&format!("{level}e{scale} - (1 - exp(-x * 1e{scale}))")), Memory::default());
        let share = unresolved_share(&Context::new(&model, &memory), Chance::from_score(-level));
        // One ulp of 1 moves the level by this many sd, and the probability by at least half as much of itself.
        let one_ulp = f64::EPSILON / 10_f64.powi(scale);
        assert!(
            (one_ulp / 2.0).min(1.0) <= share + 1e-8 && share <= 1e3 * one_ulp,
            "{scale}: {share}"
        );
    }
}
