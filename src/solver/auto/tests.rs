//! The rewrites against the formula as written, at random points of random models.

use super::certain;
use super::context::Context;
use super::reduce::{Offset, Reduced};
use super::testing::{formula, pick, point, problem, seeded, value};
use crate::solver::SolverCache;

/// Whether rounding could put a margin on either side, which the tests of ties are there for.
fn is_near_zero(margin: f64) -> bool {
    margin.abs() < 1e-9
}

#[test]
fn planning_keeps_every_value() {
    for mut rng in seeded(1000) {
        let (problem, cache) = (problem(&formula(&mut rng, 3)), SolverCache::default());
        let root = Context::new(&problem, &cache).plan(&problem.margin, 5.0);
        for _ in 0..10 {
            let point = point(&mut rng, &problem);
            let (written, planned) =
                (value(&problem.margin, &point), value(&root.formula.plan.expr, &point));
            let is_same = written == planned || written.is_nan() && planned.is_nan();
            assert!(
                is_same || is_near_zero((written - planned) / (1.0 + written.abs())),
                "{problem:?} at {point:?}"
            );
        }
    }
}

#[test]
fn a_reduced_model_fails_where_the_margin_does() {
    let mut moved = 0;
    for mut rng in seeded(1000) {
        let (problem, cache) =
            (problem(&format!("{} - 1.1", formula(&mut rng, 3))), SolverCache::default());
        let context = Context::new(&problem, &cache);
        let reduced = Reduced::new(
            &context,
            &context.plan(&problem.margin, 5.0),
            5.0,
            pick(&mut rng, &[0, 1, 3]),
        );
        moved +=
            usize::from(reduced.tests.iter().any(|test| matches!(test.offset, Offset::Random(_))));
        let proved = certain::by_bisection(&context);
        for _ in 0..10 {
            let point = point(&mut rng, &problem);
            let of = |factor: &super::context::Factor| {
                let mut values = Vec::new();
                factor.formula.plan.expr.eval(
                    &point,
                    crate::formula::Rounding::Binary,
                    &mut values,
                );
                values[factor.id]
            };
            let (inputs, mut nodes): (Vec<f64>, _) =
                (reduced.inputs.iter().map(of).collect(), Vec::new());
            if !reduced.core.nodes.is_empty() {
                reduced.core.eval(&inputs, crate::formula::Rounding::Binary, &mut nodes);
            }
            let sides = |test: usize| {
                let test = &reduced.tests[test];
                let offset = match &test.offset {
                    Offset::Fixed(shift) => shift.value(),
                    Offset::Random(factor) => of(factor),
                };
                [test.node.map_or(0.0, |node| test.sign * nodes[node]), offset]
            };
            let is_undefined =
                (0..reduced.tests.len()).flat_map(sides).chain(inputs).any(f64::is_nan);
            let test = |test: usize| {
                sides(test).iter().sum::<f64>().partial_cmp(&0.0).is_none_or(|order| order.is_le())
            };
            let fails = is_undefined
                || reduced
                    .event
                    .fold(&test, &|k, hits| hits.iter().filter(|&&hit| hit).count() >= k);
            let margin = value(&problem.margin, &point);
            let truth = margin.is_nan() || margin <= 0.0;
            assert!(
                is_near_zero(margin) || fails == truth && proved != Some(!truth),
                "{problem:?} at {point:?}"
            );
        }
    }
    assert!(moved > 200, "{moved}");
}

#[test]
fn a_margin_fails_where_all_the_tests_of_some_mode_do() {
    let mut split = 0;
    for mut rng in seeded(1000) {
        let shape = pick(
            &mut rng,
            &["@ - 1.1", "@ - 1.1", "@ - 1.1", "-(@ - 1.1) * (x - y) * a", "(@) * z * (d - w)"],
        );
        let problem = problem(&shape.replace('@', &formula(&mut rng, 3)));
        let facts =
            |index: usize| (problem.variables[index].range(3.0), problem.variables[index].kind());
        let modes: Vec<_> =
            problem.margin.modes(&facts).iter().map(|mode| mode.in_parts(&facts)).collect();
        split += usize::from(modes.iter().map(|mode| mode.tests.len()).sum::<usize>() > 1);
        for _ in 0..10 {
            let point = point(&mut rng, &problem);
            let fails = |test: &crate::formula::Expr| {
                value(test, &point).partial_cmp(&0.0).is_none_or(|order| order.is_le())
            };
            let by_modes = modes.iter().any(|mode| mode.tests.iter().all(fails));
            let by_margins = modes.iter().any(|mode| fails(&mode.margin()));
            let agrees = [by_modes, by_margins] == [fails(&problem.margin); 2];
            assert!(
                agrees || is_near_zero(value(&problem.margin, &point)),
                "{problem:?} at {point:?}"
            );
        }
    }
    assert!(split > 100, "{split}");
}

#[test]
fn variables_that_always_occur_together_become_one_input() {
    let cases = [
        ("sin(x + y) + 2 * x + 2 * y", 1),
        ("sin(x - y + z) * (3 * y - 3 * x + w)", 1),
        ("sin(x + y) + 2 * x + 3 * y", 2),
        ("sin(x + y) + x + y + x^2", 2),
    ];
    for ((margin, recurring), mut rng) in cases.into_iter().zip(seeded(9)) {
        let (problem, cache) = (problem(margin), SolverCache::default());
        let root = Context::new(&problem, &cache).plan(&problem.margin, 5.0);
        let (plan, point) = (&root.formula.plan, point(&mut rng, &problem));
        let inputs = plan.group(root.id).1;
        assert_eq!(
            inputs.iter().filter(|&&input| plan.is_shared(input)).count(),
            recurring,
            "{margin}"
        );
        assert!(
            is_near_zero(value(&plan.expr, &point) - value(&problem.margin, &point)),
            "{margin}"
        );
    }
}
