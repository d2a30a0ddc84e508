//! Histograms whose values may lie anywhere within their classes.

use rand::RngExt;
use ugf::inference::{Histogram, Within};
use ugf::{Model, Ugf, Variable};

use crate::support::{assert_close, phi, seeds};

/// An, Huang and Liu's strength and stress.
fn published() -> [Histogram; 2] {
    let even = |from: f64, width: f64, counts: [f64; 7]| {
        Histogram::new(&(0..8).map(|i| from + width * f64::from(i)).collect::<Vec<_>>(), &counts)
            .unwrap()
    };
    [
        even(825.0, 50.0, [2.0, 6.0, 25.0, 39.0, 22.0, 5.0, 1.0]),
        even(710.0, 30.0, [1.0, 4.0, 24.0, 38.0, 25.0, 6.0, 2.0]),
    ]
}

fn model(margin: &str, x: impl Into<Variable>, y: impl Into<Variable>) -> Model {
    Model::builder().margin(margin).variable("x", x).variable("y", y).build().unwrap()
}

fn class_bounds(model: &Model) -> (f64, f64) {
    let bounds = model.solve().unwrap().class_bounds().unwrap();
    (bounds.lower(), bounds.upper())
}

/// Each class's ends and share.
fn classes(histogram: &Histogram) -> impl Iterator<Item = (f64, f64, f64)> {
    let total: f64 = histogram.counts().iter().sum();
    histogram
        .edges()
        .windows(2)
        .zip(histogram.counts())
        .map(move |(ends, count)| (ends[0], ends[1], count / total))
}

#[test]
fn the_published_histograms_allow_far_more_than_their_midpoints() {
    let [strength, stress] = published();
    // A margin whose trend cannot be proved takes the search, and must come to the same.
    for margin in ["x - y", "if(x > y, 1, -1)"] {
        let (lower, upper) = class_bounds(&model(margin, &strength, &stress));
        assert_close(lower, 0.0004, 1e-7);
        assert_close(upper, 0.019, 1e-7);
    }
    assert_eq!(
        Model::pair(strength.ugf(), stress.ugf()).unwrap().solve().unwrap().class_bounds(),
        None
    );
}

#[test]
fn beside_a_continuous_variable() {
    let stress = &published()[1];
    let at = |edge: fn((f64, f64, f64)) -> f64| {
        classes(stress).map(|class| class.2 * phi((edge(class) - 1050.0) / 63.0)).sum::<f64>()
    };
    // The second has a trend only outside the far tail of y, and the third has none that can be proved.
    for margin in ["y - x", "1 - x / y", "if(y > x, 1, -1)"] {
        let ((lower, upper), least, most) = (
            class_bounds(&model(margin, stress, "normal(1050, 63)")),
            at(|class| class.0),
            at(|class| class.1),
        );
        assert!(
            0.94 * least < lower && lower <= least && most <= upper && upper < 1.06 * most,
            "{margin}: {lower} to {upper}"
        );
    }
}

#[test]
fn no_placing_of_the_values_leaves_the_bounds() {
    const MARGINS: [&str; 10] = [
        "x - y",
        "x * y + 0.3",
        "1 / x - y",
        "x^2 - y - 1",
        "x^3 - x + y",
        "abs(x - y) - 0.4",
        "tan(x) - y",
        "sqrt(x) - y",
        "max(x, y) - floor(x * 2) + 0.1",
        "x / (3 + x) + exp(y) - 1",
    ];
    for (_, mut rng) in seeds(12) {
        let [x, y] = [(); 2].map(|()| {
            let (from, width) = (rng.random_range(-2.0..0.5), rng.random_range(0.1..0.8));
            Histogram::new(
                &[0.0, 1.0, 2.5, 3.0, 4.0].map(|i| from + width * i),
                &[(); 4].map(|()| rng.random_range(1.0..9.0)),
            )
            .unwrap()
        });
        for margin in MARGINS {
            let (lower, upper) = class_bounds(&model(margin, &x, &y));
            for _ in 0..12 {
                let [x, y] = [&x, &y].map(|histogram| {
                    let place = |(from, to, share): (f64, f64, f64)| {
                        (
                            (from + (to - from) * rng.random_range(-0.5..1.5_f64)).clamp(from, to),
                            share,
                        )
                    };
                    Ugf::from_weights(classes(histogram).map(place)).unwrap()
                });
                let failure = model(margin, x, y).solve().unwrap().failure_probability();
                assert!(
                    lower <= failure && failure <= upper,
                    "{margin}: {failure} outside {lower} to {upper}"
                );
            }
        }
    }
}

#[test]
fn classes_spread_evenly() {
    let [strength, stress] = published();
    // For two uniform variables, P(a ≤ b) is a second difference of the ramp's integral.
    let ramp = |t: f64| t.max(0.0).powi(2) / 2.0;
    let pair = |a: (f64, f64, f64), b: (f64, f64, f64)| {
        a.2 * b.2 * (ramp(b.1 - a.0) - ramp(b.1 - a.1) - ramp(b.0 - a.0) + ramp(b.0 - a.1))
            / ((a.1 - a.0) * (b.1 - b.0))
    };
    let truth: f64 =
        classes(&strength).flat_map(|a| classes(&stress).map(move |b| pair(a, b))).sum();
    let [x, y] = [&strength, &stress].map(|histogram| histogram.variable(Within::Uniform).unwrap());
    for (margin, error) in [("x - y", 1e-9), ("ln(x / y)", 1e-3)] {
        let spread = model(margin, x.clone(), y.clone());
        let solution = spread.solve().unwrap();
        assert_close(solution.failure_probability(), truth, error);
        assert!(
            solution
                .enclosure()
                .is_some_and(|bounds| bounds.lower() <= truth && truth <= bounds.upper())
        );
        assert!(spread.confidence(0.9).unwrap().unwrap().lower() < 1.0 - truth);
    }
    let gapped = Histogram::from_classes([(0.0, 1.0, 1.0), (3.0, 5.0, 3.0), (5.0, 6.0, 0.0)])
        .unwrap()
        .distribution()
        .unwrap();
    assert_eq!(
        (gapped.cdf(2.0), gapped.pdf(2.0), gapped.sf(4.0), gapped.support()),
        (0.25, 0.0, 0.375, (0.0, 5.0))
    );
    assert_eq!(
        (gapped.quantile(0.125), gapped.inverse_sf(0.375), gapped.mean()),
        (Ok(0.5), Ok(4.0), Some(3.125))
    );
}
