//! The published tables.

use ugf::interference::{Interference, ResistorBounds, common_weibull_shape};
use ugf::{Discretizer, Distribution, Method, Model, Tails, Ugf};

use crate::closeness_study;
use crate::support::{assert_close, distribution, model, path, reference};

#[test]
fn an_case_1() {
    let (strength, stress) =
        (distribution("normal(100, 10)"), distribution("exponential(mean = 50)"));
    assert_close(
        Interference::new(&strength, &stress).unwrap().reliability(),
        0.861_930_762_7,
        1e-10,
    );
    for (cells, expected) in [
        (6, ["0.85735", "0.86253", "0.86181", "0.85937"]),
        (12, ["0.85690", "0.86207", "0.86135", "0.85918"]),
    ] {
        let [dropped, normalized, folded] =
            [Tails::Drop, Tails::Normalize, Tails::Fold].map(|tails| {
                Ugf::discretize(
                    &strength,
                    Discretizer::Midpoint.points(6).range(70.0, 130.0).tails(tails),
                )
                .unwrap()
                    - Ugf::discretize(
                        &stress,
                        Discretizer::Midpoint.points(cells).range(0.0, 300.0).tails(tails),
                    )
                    .unwrap()
            });
        let found = [
            dropped.reliability(),
            1.0 - dropped.failure_probability(),
            normalized.reliability(),
            folded.reliability(),
        ];
        assert_eq!(found.map(|reliability| format!("{reliability:.5}")), expected);
    }
}

#[test]
fn barbieros_four_applications() {
    for row in reference("applications") {
        let model = match row.text("family") {
            "gamma" => closeness_study::cylinder("gamma"),
            _ => {
                ugf::input::read_model(path(&format!("examples/models/{}.toml", row.text("model"))))
            }
        };
        let model = model.unwrap().with_constant("mu", row.number("strength_mean")).unwrap();
        let found = if row.text("method") == "exact" {
            let strength =
                model.variables().find(|entry| entry.0 == "X").unwrap().1.distribution().unwrap();
            Interference::new(strength, model.stress_ugf(Discretizer::Gauss.points(14)).unwrap())
                .unwrap()
                .reliability()
        } else {
            model
                .solve_with(
                    row.text("method")
                        .parse::<Discretizer>()
                        .unwrap()
                        .points(row.number("points") as usize),
                )
                .unwrap()
                .reliability()
        };
        let place = format!(
            "table {}, {} at {}",
            row.text("table"),
            row.text("method"),
            row.text("strength_mean")
        );
        // An `exact` row was printed from a simulation.
        let (computed, printed) =
            if row.text("method") == "exact" { (2e-5, 2e-3) } else { (1e-9, 1e-4) };
        assert!((found - row.number("computed")).abs() < computed, "{place}: {found}");
        assert!(
            !row.text("note").is_empty()
                || row.text("printed").is_empty()
                || (found - row.number("printed")).abs() < printed,
            "{place}: {found}"
        );
    }
}

#[test]
fn barbiero_and_hitajs_closeness_study() {
    for rows in reference("closeness").chunk_by(|a, b| a.text("family") == b.text("family")) {
        let study = closeness_study::study(rows[0].text("family")).unwrap();
        assert_eq!(study.scores().len(), rows.len());
        for (score, row) in study.scores().iter().zip(rows) {
            assert_eq!(score.method().to_string(), row.text("method"));
            for (found, column) in [
                (score.mean_deviation(), "md_x1000"),
                (score.mean_absolute_deviation(), "mad_x1000"),
            ] {
                assert!(
                    (1e3 * found - row.number(column)).abs() < 2e-3,
                    "{:?}: {found}",
                    score.method()
                );
            }
            assert!(
                score.correlation().unwrap() > 0.99
                    && score.largest_deviation() > score.mean_absolute_deviation()
            );
        }
    }
}

#[test]
fn barbiero_and_hitajs_quantiles_of_a_sum_of_gammas() {
    let gammas = model(
        "a + b + c",
        &[
            "a: gamma(shape = 3, rate = 2)",
            "b: gamma(shape = 6, rate = 2)",
            "c: gamma(shape = 9, rate = 2)",
        ],
    );
    let table: [(Method, _); 5] = [
        (Method::Auto, [11.80, 12.75, 13.61, 14.65]),
        (Discretizer::Gauss.points(7).into(), [11.85, 12.92, 13.53, 14.90]),
        (Discretizer::BarbieroCdf.points(7).into(), [11.75, 12.79, 13.38, 14.60]),
        (Discretizer::Kennan.points(7).into(), [11.48, 12.20, 12.82, 13.46]),
        (Discretizer::DreznerZerom.points(7).into(), [11.83, 12.69, 13.63, 14.60]),
    ];
    for (method, printed) in table {
        let sum = gammas.margin_ugf(method).unwrap();
        for (p, printed) in [0.9, 0.95, 0.975, 0.99].into_iter().zip(printed) {
            assert!(
                (sum.quantile(p).unwrap() - printed).abs()
                    < if method == Method::Auto { 0.012 } else { 0.0051 },
                "{method} at {p}"
            );
        }
    }
}

#[test]
fn nayak_and_roys_resistor_bounds() {
    let weibull = |rate: f64| Distribution::weibull(3.0, rate.powf(-1.0 / 3.0)).unwrap();
    for row in reference("resistor_bounds") {
        let bounds = ResistorBounds::new(
            &weibull(row.number("strength_rate")),
            &weibull(25.0),
            [&weibull(4.0), &weibull(5.0)],
        )
        .unwrap();
        assert_close(bounds.midpoint(), row.number("midpoint"), 1e-9);
        assert_close(bounds.error(), row.number("error"), 1e-9);
        assert!(
            (bounds.midpoint() - row.number("printed_midpoint")).abs() < 2e-5
                || !row.text("note").is_empty()
        );
    }
    let rates = [("S", 0.0009), ("V", 25.0), ("R1", 4.0), ("R2", 5.0)];
    let resistor = rates
        .iter()
        .fold(Model::builder().margin("S - V^2 * (1/R1 + 1/R2)"), |builder, &(name, rate)| {
            builder.variable(name, weibull(rate))
        });
    assert_close(resistor.build().unwrap().solve().unwrap().reliability(), 0.999_480_51, 2e-8);
}

#[test]
fn baro_tijerinas_weibull_pairs() {
    for row in reference("weibull_pairs") {
        let [strength, stress] = ["strength", "stress"].map(|side| {
            Distribution::weibull(
                row.number(&format!("{side}_shape")),
                row.number(&format!("{side}_scale")),
            )
            .unwrap()
        });
        let (reliability, shape) = (
            Interference::new(&strength, &stress).unwrap().reliability(),
            common_weibull_shape(&strength, &stress).unwrap(),
        );
        assert_close(reliability, row.number("reliability"), 1e-9);
        assert_close(shape, row.number("common_shape"), 1e-8);
        assert!(
            (100.0 * reliability - row.number("printed_percent")).abs() < 0.01
                && (shape - row.number("printed_common_shape")).abs() < 0.003
        );
    }
}
