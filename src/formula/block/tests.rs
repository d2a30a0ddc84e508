//! Each kind of block against the plain evaluation, on formulas with every operation.

use rand::RngExt;

use super::*;
use crate::formula::{Builder, Scope, parse};
use crate::numeric::random::generator;
use crate::numeric::{dot, grid};
use crate::rigorous::{Affine, Interval};

fn formulas() -> Vec<(String, Expr)> {
    let calls = Function::NAMED.map(|entry| format!("{}(x - 0.3 * y) * y", entry.0));
    let others = [
        "3 - x / y + pi * x",
        "2 * x * y * (x + y) * (x - 3) - x * x",
        "x^2 + y^3 - x^4 + x^5 - y^-2 + y^2.5",
        "x^y - exp(300 * x) + 0 * y",
        "max(x, y, x * y) - min(x^2, y) + kth_largest(2, x, y, 0.3, x + y)",
        "if(x < y, sqrt(y - x), 1 / y)",
        "if(x^2 > 1 / y, 1, 2) + interpolate(x, [-2, 0, 3], [1, -2, 4])",
        "1e-200 * x * 1e-200 * y * 1e300 + (x + 1e9) - 1e9",
    ];
    let many: Vec<String> = (1..25).map(|i| format!("sin({i} * x) + y")).collect();
    let ranked = format!("kth_largest(11, {})", many.join(", "));
    let parsed = |source: String| {
        let mut builder = Builder::default();
        let scope: Scope =
            [("x".into(), builder.variable(0)), ("y".into(), builder.variable(1))].into();
        let root = parse(&source, &scope, &mut builder).unwrap();
        (source, builder.finish(root))
    };
    calls.into_iter().chain(others.map(String::from)).chain([ranked]).map(parsed).collect()
}

fn points(count: usize) -> Vec<[f64; 2]> {
    let mut rng = generator(3, 0);
    let marks = [[0.0, 0.0], [1.0, 1.0], [0.0, -1.0], [2.0, 0.0]];
    marks
        .into_iter()
        .chain(std::iter::repeat_with(|| [0; 2].map(|_| rng.random_range(-3.0..3.0))))
        .take(count)
        .collect()
}

fn plain(expr: &Expr, point: [f64; 2]) -> f64 {
    expr.eval(&point, Rounding::Binary, &mut Vec::new())
}

#[test]
fn values_are_those_at_single_points() {
    let points = points(200);
    for (source, expr) in formulas() {
        for rounding in [Rounding::Binary, Rounding::Decimal] {
            let mut fill = |axis: usize, column: &mut [f64]| {
                column.iter_mut().zip(&points).for_each(|(x, own)| *x = own[axis])
            };
            let values = Program::new(&expr, rounding)
                .values(points.len(), &mut fill, &mut Vec::new())
                .to_vec();
            for (point, found) in points.iter().zip(values) {
                let expected = expr.eval(point, rounding, &mut Vec::new());
                let is_same = found == expected || found.is_nan() && expected.is_nan();
                assert!(
                    is_same || (found / expected - 1.0).abs() < 1e-11,
                    "{source} at {point:?}: {found}, {expected}"
                );
            }
        }
    }
}

#[test]
fn balls_hold_every_value_within_their_arguments_and_are_narrow() {
    let (points, mut narrow, mut all) = (points(200), 0, 0);
    for (source, expr) in formulas() {
        for radius in [0.0, 1e-6, 1e-3, 0.2] {
            let mut fill = |axis: usize, balls: &mut Balls| {
                balls.midpoints = points.iter().map(|point| point[axis]).collect();
                balls.radii.fill(radius);
            };
            let balls = Program::new(&expr, Rounding::Binary)
                .balls(points.len(), &mut fill, &mut Vec::new())
                .clone();
            for (i, &[x, y]) in
                points.iter().enumerate().filter(|point| balls.radii[point.0].is_finite())
            {
                let steps = || grid(-0.999_999 * radius, 0.999_999 * radius, 4);
                for point in steps().flat_map(|dx| steps().map(move |dy| [x + dx, y + dy])) {
                    let off = (plain(&expr, point) - balls.midpoints[i]).abs();
                    assert!(off <= balls.radii[i], "{source} at {point:?}, within {radius}");
                }
                if radius == 1e-6 {
                    let range = expr.enclose(
                        |axis| Interval::new([x, y][axis] - radius, [x, y][axis] + radius),
                        &mut Vec::new(),
                    );
                    (narrow, all) = (
                        narrow
                            + usize::from(
                                2.0 * balls.radii[i] < 1.01 * (range.hi - range.lo) + 1e-12,
                            ),
                        all + 1,
                    );
                }
            }
        }
    }
    assert!(all > 4500 && narrow > all * 9 / 10, "{narrow} of {all}");
}

#[test]
fn forms_hold_every_value_and_are_as_close_as_the_plain_ones() {
    let (mut close, mut all) = (0, 0);
    for (source, expr) in formulas() {
        let (program, mut registers) =
            (Program::new(&expr, Rounding::Binary), Vec::<Forms<2>>::new());
        for (centres, radius) in points(4 * BOXES_PER_BLOCK)
            .chunks(BOXES_PER_BLOCK)
            .flat_map(|own| [1e-3, 0.1, 1.0].map(|radius| (own, radius)))
        {
            let line = |centre: f64| {
                (Interval::new(centre - radius, centre + radius), (centre, radius, 1e-15))
            };
            program.linearize(
                |axis, lane| {
                    let (range, own) = line(centres[lane][axis]);
                    Affine::along(0, range, own)
                },
                &mut registers,
            );
            for (lane, centre) in centres.iter().enumerate() {
                let Some(form) = program.form(0, lane, &registers) else { continue };
                for at in grid(-1.0, 1.0, 6).flat_map(|s| grid(-1.0, 1.0, 4).map(move |t| [s, t])) {
                    let value = plain(&expr, [0, 1].map(|i| centre[i] + radius * at[i]));
                    let off = (value - form.centre - dot(&form.slopes, &at)).abs();
                    assert!(
                        form.range.contains(value) && off <= form.remainder,
                        "{source} at {centre:?}: {form:?}"
                    );
                }
                let mut forms = Vec::<Affine<2>>::new();
                expr.linearize(
                    |axis| {
                        let (range, own) = line(centre[axis]);
                        Affine::along(axis, range, own)
                    },
                    &mut forms,
                );
                (close, all) = (
                    close
                        + usize::from(form.remainder < 1.01 * forms[expr.root()].remainder + 1e-9),
                    all + 1,
                );
            }
        }
    }
    assert!(all > 3500 && close > all * 19 / 20, "{close} of {all}");
}
