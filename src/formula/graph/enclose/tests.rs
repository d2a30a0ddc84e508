//! Each operation against its own values at points, over intervals that end at zeros, infinities and poles.

use std::f64::consts::{FRAC_PI_2, PI};

use super::*;
use crate::formula::{Builder, Scope, parse};
use crate::numeric::{Function, grid};
use crate::rigorous::Affine;

const INFINITY: f64 = f64::INFINITY;

const MARKS: [f64; 21] = [
    -INFINITY, -1e300, -800.0, -7.0, -PI, -2.0, -FRAC_PI_2, -1.0, -0.3, -1e-200, 0.0, 1e-200, 0.4,
    1.0, FRAC_PI_2, 2.0, PI, 6.5, 800.0, 1e300, INFINITY,
];

/// Every interval between marks, with points inside it.
fn intervals() -> Vec<(Interval, Vec<f64>)> {
    let pairs = (0..MARKS.len()).flat_map(|i| (i + 1..MARKS.len()).map(move |j| (i, j)));
    let with_points = |(i, j): (usize, usize)| {
        let between = grid(MARKS[i].max(-9.0), MARKS[j].min(9.0), 7)
            .filter(|x| (MARKS[i]..=MARKS[j]).contains(x));
        (Interval::new(MARKS[i], MARKS[j]), MARKS[i..=j].iter().copied().chain(between).collect())
    };
    pairs.map(with_points).collect()
}

fn holds(range: Interval, value: f64) -> bool {
    if value.is_nan() { range.may_be_undefined } else { range.contains(value) }
}

#[test]
fn functions_enclose_their_values() {
    let powers =
        [2.0, 3.0, 4.0, 7.0, -2.0, -3.0, 0.3, 2.5, -1.5].map(|p| Function::Power(p.into()));
    let named = Function::NAMED.map(|entry| entry.1);
    for function in named.into_iter().chain(powers).chain([Function::Reciprocal, Function::Defined])
    {
        for (range, points) in intervals() {
            let image = range.apply(function);
            for x in points {
                assert!(
                    holds(image, function.value(x)),
                    "{function:?} of {range:?} is {image:?}, missing {x}"
                );
            }
        }
    }
}

#[test]
fn binary_operations_enclose_their_values() {
    let mut all = intervals();
    all.extend([-1.0, 0.0, 2.0, 0.5, INFINITY].map(|x| (Interval::point(x), vec![x])));
    for op in [Op::Sum, Op::Product, Op::Gap, Op::Power, Op::Largest(1), Op::Largest(2)] {
        for ((a, xs), (b, ys)) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            let image = op.on_intervals([*a, *b].into_iter());
            for pair in xs.iter().flat_map(|&x| ys.iter().map(move |&y| [x, y])) {
                let rounding = Rounding::for_ties(a.is_point() && b.is_point());
                let value = op.on_numbers(pair.into_iter(), rounding);
                assert!(
                    holds(image, value),
                    "{op:?} of {a:?} and {b:?} is {image:?}, missing {pair:?}"
                );
            }
        }
    }
}

#[test]
fn rounding_is_outward_and_no_wider_than_needed() {
    let sum = Interval::new(1.0, 2.0).plus(Interval::new(-1e-30, 1e-30));
    assert!(sum.lo < 1.0 && sum.hi > 2.0 && sum.lo > 1.0 - 3e-15 && sum.hi < 2.0 + 5e-15);
    let underflow = Interval::new(1e-200, 2e-200).times(Interval::new(1e-200, 2e-200));
    assert!(underflow.lo == 0.0 && underflow.hi > 0.0);
    assert_eq!(Interval::new(-2.0, 3.0).apply(Function::Power(2.0.into())).lo, 0.0);
    assert!(Interval::new(-2.0, 3.0).times(Interval::point(0.0)).is_exactly(0.0));
    assert!(Interval::new(-2.0, -1.0).apply(Function::Sqrt).is_undefined());
    assert!(!Interval::new(0.0, 1.0).apply(Function::Sqrt).may_be_undefined);
}

#[test]
fn affine_forms_enclose_their_values() {
    let calls = Function::NAMED.map(|entry| format!("{}(x - 0.3 * y) * y", entry.0));
    let others = [
        "x / y",
        "interpolate(x, [-2, -1 / 3, 0, 0.05, 3], [1, 1, -2, 4, 0]) * y",
        "atan2(y, x) + sign(x)",
        "x^3 - x",
        "x^y",
        "max(x, y, x * y)",
        "min(x^2, y)",
        "if(x < y, x, 1 / y)",
        "x^-2 + y^2.5",
    ];
    for source in calls.iter().map(String::as_str).chain(others) {
        let mut builder = Builder::default();
        let scope: Scope =
            [("x".into(), builder.variable(0)), ("y".into(), builder.variable(1))].into();
        let root = parse(source, &scope, &mut builder).unwrap();
        let expr = builder.finish(root);
        let centres = grid(-3.3, 3.4, 22).flat_map(|x| grid(-2.0, 2.1, 6).map(move |y| [x, y]));
        for (centre, radius) in
            centres.flat_map(|centre| [1e-3, 0.1, 0.5, 2.0].map(|radius| (centre, radius)))
        {
            let input = |i: usize| Affine {
                range: Interval::new(centre[i] - radius, centre[i] + radius),
                centre: centre[i],
                slopes: std::array::from_fn(|j| if i == j { radius } else { 0.0 }),
                remainder: 1e-15,
                attribution: [0.0; 2],
            };
            let mut forms = Vec::new();
            expr.linearize(input, &mut forms);
            let form = forms[expr.root()];
            for at in grid(-1.0, 1.0, 6).flat_map(|s| grid(-1.0, 1.0, 4).map(move |t| [s, t])) {
                let x = [0, 1].map(|i| centre[i] + radius * at[i]);
                let value = expr.eval(&x, Rounding::Binary, &mut Vec::new());
                let line = form.centre + crate::numeric::dot(&form.slopes, &at);
                assert!(holds(form.range, value), "{source} at {x:?}: {form:?}");
                assert!(
                    value.is_nan() || (value - line).abs() <= form.remainder,
                    "{source} at {x:?}: {form:?}"
                );
            }
        }
    }
}
